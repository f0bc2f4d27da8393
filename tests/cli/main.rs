//! The `risqc` binary, run as a user runs it.

mod bad_input;
mod devices;
mod gate_counts;
mod invariance;
mod offline;
mod programs;
mod reference;
mod samples;
mod studies;
mod support;
