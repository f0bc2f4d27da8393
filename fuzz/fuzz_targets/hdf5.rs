//! MAT v7.3 and plain HDF5. It needs sound files as seeds.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if file.windows(4).any(|bytes| bytes == b"\x89HDF") {
        risqc::fuzzing::list_and_read(file);
    }
});
