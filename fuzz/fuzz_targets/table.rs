//! Text tables, with the decoding of text and the parsing of numbers.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| risqc::fuzzing::list_and_read(file));
