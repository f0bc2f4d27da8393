//! What is to be solved, and what an answer is worth. Nothing here knows of gates or devices.
//!
//! `problem` turns a channel into a cost, `solve` maximises that classically, `angles` chooses the
//! circuit's angles, and `shots` scores measured states.

pub(crate) mod angles;
pub(crate) mod problem;
pub(crate) mod setting;
pub(crate) mod shots;
pub(crate) mod solve;
