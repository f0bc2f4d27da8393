//! Tables of states, and Touchstone files.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| risqc::fuzzing::read_states(file));
