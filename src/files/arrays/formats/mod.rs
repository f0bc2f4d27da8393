//! One reader for each file format, and the choice among them, which goes by the bytes alone.

mod hdf5;
mod json;
mod mat4;
mod mat5;
mod matlab;
pub(super) mod npy;
mod npz;
pub(crate) mod number;
mod octave;
pub mod table;

use std::path::Path;

use risqc_base::{Result, refuse};

use super::storage::{Bytes, FileBytes, damaged};
use super::value::Document;
use crate::text;

/// Files that turn up in place of a channel: how each begins, what it is, and the way out.
const FOREIGN: [(&[u8], &str, &str); 12] = [
    (b"Octave-1-", "Octave's own binary format", "save it again with save -v7"),
    (b"\x1f\x8b", "compressed with gzip", "unpack it with gunzip, or in Octave use save -v7"),
    (b"\x80\x02", PICKLE, SAVE_NUMBERS),
    (b"\x80\x03", PICKLE, SAVE_NUMBERS),
    (b"\x80\x04", PICKLE, SAVE_NUMBERS),
    (b"\x80\x05", PICKLE, SAVE_NUMBERS),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook or other Office file", "save the sheet as CSV"),
    (b"%%MatrixMarket", "a Matrix Market file", "load it with scipy.io.mmread, and use np.save"),
    (b"PAR1", "a Parquet file", "save it with to_csv or np.save"),
    (b"version https://git-lfs", "a Git LFS pointer, not the data", "run git lfs pull"),
    (b"<!DOCTYPE html", "a web page", "download the raw file, not the page that shows it"),
    (b"<!doctype html", "a web page", "download the raw file, not the page that shows it"),
];
const PICKLE: &str = "a Python pickle, which risqc never loads";
const SAVE_NUMBERS: &str = "save plain numbers: np.save(file, np.asarray(H, dtype=complex))";

const MAT_BANNERS: [&[u8]; 3] =
    [b"MATLAB 5.0 MAT-file", b"MATLAB 7.0 MAT-file", b"MATLAB 7.3 MAT-file"];

/// Opens a file of any format that we read.
pub(super) fn open(path: &Path) -> Result<Document> {
    parse(&FileBytes::open(path)?).map_err(|error| error.within(path.display()))
}

pub(super) fn parse(source: &FileBytes) -> Result<Document> {
    let head = source.read_vec(0, source.size().min(1024) as usize)?;
    let foreign = FOREIGN.iter().find(|(start, ..)| head.trim_ascii_start().starts_with(start));
    if head.is_empty() {
        refuse!("the file is empty"; "save or copy it again");
    } else if head.starts_with(npy::MAGIC) {
        npy::open(source)
    } else if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        npz::open(source)
    } else if let Some(endian) = mat5::byte_order(&head) {
        mat5::open(source, endian)
    } else if let Some(writer) = hdf5::writer(source, &head) {
        hdf5::open(source, writer)
    } else if mat4::begins(&head) {
        mat4::open(source)
    } else if let Some((_, what, way_out)) = foreign {
        refuse!("it is {what}"; "{way_out}")
    } else if MAT_BANNERS.iter().any(|banner| banner.iter().zip(&head).all(|(a, b)| a == b)) {
        let end = head.len();
        Err(damaged(format!("the MAT-file header is truncated or corrupt before byte {end}")))
    } else {
        parse_text(&text::read_from(source.reader(0), source.size())?)
    }
}

fn parse_text(text: &str) -> Result<Document> {
    if json::begins(text) {
        json::parse(text)
    } else if octave::begins(text) {
        octave::parse(text)
    } else {
        table::parse(text)
    }
}
