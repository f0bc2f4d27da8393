//! A damaged file is refused, and never read as some other matrix.

use std::io::{Cursor, Write};

use risqc_base::ErrorKind;
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::mat::MAT;
use super::{Sample, assert_refused, channel};

const OCTAVE: &str = "# name: H\n# type: complex matrix\n# rows: 2\n# columns: 3\n \
                      (1.5,2) (-3,0.25) (5e-7,-6)\n (7,-8.5) (0,1) (-2.5,-4)\n";

fn written(name: &str) -> Vec<u8> {
    let sample = Sample::named(name, "");
    crate::arrays::write_matrix(sample.path.as_ref(), "H", &channel()).unwrap();
    std::fs::read(&sample.path).unwrap()
}

fn archive(name: &str, method: CompressionMethod) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
    zip.write_all(&written("h.npy")).unwrap();
    zip.finish().unwrap().into_inner()
}

fn checksummed() -> [Vec<u8>; 4] {
    [
        archive("H.npy", CompressionMethod::STORE),
        archive("H.npy", CompressionMethod::DEFLATE),
        MAT.file(&[MAT.compressed(&MAT.channel("H"))]),
        MAT.file(&[MAT.compressed(&MAT.nested())]),
    ]
}

#[test]
fn every_truncation_is_refused() {
    let json = written("h.json").trim_ascii_end().to_vec();
    let plain = [written("h.npy"), written("h.mat"), json, MAT.level_4(), OCTAVE.into()];
    for file in plain.into_iter().chain(checksummed()) {
        assert_eq!(Sample::new(&file).values(""), channel());
        for length in 0..file.len() {
            let error = Sample::new(&file[..length]).read("").expect_err(&length.to_string());
            assert_eq!(error.kind(), ErrorKind::Input);
        }
    }
}

#[test]
fn no_flipped_bit_gets_past_a_checksum() {
    for file in checksummed() {
        for at in 0..file.len() {
            let mut flipped = file.clone();
            flipped[at] ^= 1 << (at % 8);
            match Sample::new(flipped).read("") {
                Ok(selected) => assert_eq!(selected.values, channel(), "byte {at}"),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
    }
}

#[test]
fn npy_headers_are_not_trusted() {
    let with = |descr: &str, shape: &str| {
        let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}\n");
        let length = (header.len() as u16).to_le_bytes();
        Sample::new([b"\x93NUMPY\x01\0", &length[..], header.as_bytes(), &[1; 6]].concat())
    };
    assert_eq!(with("'|u1'", "(2L, 3L)").values("").dim(), (2, 3));
    for (descr, shape, words) in [
        ("'<c16'", "(100000, 100000)", "truncated"),
        ("'<c16'", "(4294967296, 4294967296)", "limit"),
        ("'|u1'", "(2, 2)", "2 more bytes follow"),
        ("'|u1'", "(-2, 3)", "not understood"),
        ("'|O'", "(2, 3)", "pickle"),
        ("'|S1'", "(2, 3)", "text"),
        (&"[".repeat(50_000), "()", "not understood"),
    ] {
        assert_refused(with(descr, shape).read(""), words);
    }
}

#[test]
fn faults_in_octave_text_name_their_line() {
    let deep = "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n".repeat(40);
    for (text, words) in [
        (OCTAVE.replace("(0,1)", "(0,x)"), "H: line 6: `(0,x)` is not a number"),
        (OCTAVE.replace("rows: 2", "rows: 1"), "line 6"),
        (OCTAVE.replace("rows: 2", "rows: 99999999999"), "truncated"),
        (format!("{OCTAVE}\n# name: G\n"), "line 9"),
        (deep, "limit of 32"),
    ] {
        assert_refused(Sample::new(text).read(""), words);
    }
}

#[test]
fn other_formats_are_named() {
    for (file, words) in [
        (archive("[Content_Types].xml", CompressionMethod::STORE), "save the sheet as CSV"),
        (archive("model/data.pkl", CompressionMethod::STORE), "PyTorch"),
        (b"\x1f\x8b\x08\0".to_vec(), "gunzip"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n".to_vec(), "git lfs pull"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0".to_vec(), "binary"),
    ] {
        assert_refused(Sample::new(file).read(""), words);
    }
}
