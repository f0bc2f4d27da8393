//! Octave's text format.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let opening: &[u8] = if file.starts_with(b"#") { b"" } else { b"# name: H\n# type: " };
    risqc::fuzzing::list_and_read(&[opening, file].concat());
});
