//! The `risqc` binary, run as a user runs it.

mod bad_input;
mod devices;
mod gate_counts;
mod inspect;
mod invariance;
mod manual;
mod offline;
mod programs;
mod reference;
mod released;
mod samples;
mod simulators;
mod studies;
mod support;
