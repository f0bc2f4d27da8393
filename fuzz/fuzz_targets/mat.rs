//! MAT-files of levels 4 and 5.

#![no_main]

use std::io::Read;

use flate2::Compression;
use flate2::read::ZlibEncoder;
use risqc::fuzzing::list_and_read;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if file.iter().take(4).any(|&byte| byte == 0) || file.starts_with(b"MATLAB") {
        list_and_read(file);
    }
    // A mutation of compressed bytes seldom gets past their checksum, so compress after mutating.
    if let Some((header, variable)) =
        file.split_at_checked(128).filter(|(header, _)| header.ends_with(b"IM"))
    {
        let mut packed = Vec::new();
        ZlibEncoder::new(variable, Compression::none()).read_to_end(&mut packed).unwrap();
        let tag = [15, packed.len() as u32].map(u32::to_le_bytes);
        list_and_read(&[header, tag.as_flattened(), &packed].concat());
    }
});
