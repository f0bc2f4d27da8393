//! What is to be solved, and what an answer is worth. Nothing here knows of gates or devices.
//!
//! `problem` turns a channel into a cost, and `solve` optimises that classically. `shots` holds
//! measured states, and `score` sets them beside the classical answer.

pub(crate) mod angles;
pub(crate) mod estimate;
pub(crate) mod problem;
pub(crate) mod score;
pub(crate) mod setting;
pub(crate) mod shots;
pub(crate) mod solve;
