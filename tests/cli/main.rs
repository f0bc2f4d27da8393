//! The `risqc` binary, run as a user runs it.

mod bad_input;
mod devices;
mod gate_counts;
mod invariance;
mod manual;
mod offline;
mod programs;
mod reference;
mod released;
mod samples;
mod studies;
mod support;
