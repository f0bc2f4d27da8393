//! Counts and shots, as tables and as the SDKs save them.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| risqc::fuzzing::read_counts(file));
