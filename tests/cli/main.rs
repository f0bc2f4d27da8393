//! The `risqc` binary, run as a user runs it.

mod angles;
mod bad_input;
mod costs;
mod devices;
mod files;
mod gate_counts;
mod inspect;
mod interface;
mod invariance;
mod library;
mod manual;
mod noisy_chips;
mod offline;
mod programs;
mod pruning;
mod reference;
mod released;
mod samples;
mod simulators;
mod solvers;
mod studies;
mod support;
mod surfaces;
mod values;
