//! Graphs, QUBOs, LP files and Pauli lists.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| risqc::fuzzing::read_cost(file));
