//! What is to be solved, and what an answer is worth. Nothing here knows of gates or devices.
//!
//! `problem` turns a channel into a cost, and `solve` optimises that classically. `shots` holds
//! measured states, and `score` sets them beside the classical answer.

pub mod estimate;
pub mod problem;
pub mod score;
pub mod setting;
pub mod shots;
pub mod solve;
pub mod tally;
pub mod testing;
