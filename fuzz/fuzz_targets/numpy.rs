//! `.npy` and `.npz`.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if file.starts_with(b"\x93NUMPY") || file.starts_with(b"PK") {
        risqc::fuzzing::list_and_read(file);
    }
});
