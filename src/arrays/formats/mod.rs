//! One reader for each file format, and the choice among them, which goes by the bytes alone.

mod mat5;
mod matlab;
mod npy;

use std::path::Path;

use super::storage::{Bytes, Source};
use super::value::Document;
use crate::Result;
use crate::error::refuse;

/// Opens a file of any format that we read.
pub(super) fn open(path: &Path) -> Result<Document> {
    parse(&Source::open(path)?).map_err(|error| error.within(path.display()))
}

pub(super) fn parse(source: &Source) -> Result<Document> {
    let head = source.read_vec(0, source.size().min(1024) as usize)?;
    if head.starts_with(npy::MAGIC) {
        npy::open(source)
    } else if let Some(endian) = mat5::byte_order(&head) {
        mat5::open(source, endian)
    } else {
        refuse!("this is not a MAT or NumPy file")
    }
}
