//! MAT-files of level 5, which MATLAB writes for `-v6` and, with each variable compressed, `-v7`.
//!
//! The layout is that of MathWorks' "MAT-File Format". No crate serves: `matfile` leaves out
//! structs, cells and sparse arrays without a word, `matrw` fails on big-endian files, and both
//! load every variable whole.

mod array;
mod element;

use std::rc::Rc;

use risqc_base::Result;

use self::array::MatHeader;
use self::element::{COMPRESSED, MATRIX, MatBody};
use crate::arrays::storage::{Bytes, Compression, Endian, FileBytes, Stream};
use crate::arrays::value::{self, Document, FileValue, Notation};

const HEADER_BYTES: u64 = 128;

/// The byte order of a file that begins with a level 5 header.
pub(super) fn byte_order(head: &[u8]) -> Option<Endian> {
    match head.get(124..128)? {
        b"\x00\x01IM" => Some(Endian::Little),
        b"\x01\x00MI" => Some(Endian::Big),
        _ => None,
    }
}

pub(super) fn open(source: &FileBytes, endian: Endian) -> Result<Document> {
    let range = HEADER_BYTES..source.size();
    let mut elements = MatBody { bytes: Rc::new(source.clone()), endian, range };
    // The tags come first, so that a truncated file is refused before anything is unpacked.
    let mut stored = Vec::new();
    while !elements.range.is_empty() {
        stored.push(elements.take()?);
        value::check_names(stored.len())?;
    }
    let compressed = stored.iter().any(|(tag, _)| *tag == COMPRESSED);

    let (mut names, mut variables) = (Vec::new(), Vec::new());
    for (tag, body) in stored {
        let place = format!("the variable at byte {}", body.range.start - 8);
        let header = unpacked(source, tag, &body).and_then(|mut body| MatHeader::read(&mut body));
        let name = header.map_err(|error| error.within(place))?.name;
        // The one variable without a name is MATLAB's private store for the objects in the file.
        if !name.is_empty() {
            names.push(name);
            variables.push((tag, body));
        }
    }
    let source = source.clone();
    let root = FileValue::record(names, move |index| {
        let (tag, body) = &variables[index];
        let mut body = unpacked(&source, *tag, body)?;
        if let Err(why) = source.check_unpacked(body.length()) {
            let header = MatHeader::read(&mut body)?;
            return Ok(FileValue::refused(header.class_name(), Some(header.shape), why));
        }
        array::read(body)
    })?;
    Ok(Document::new(if compressed { "MAT v7" } else { "MAT v5" }, Notation::Matlab, root))
}

/// The elements that make up a variable, unpacked if need be.
fn unpacked(source: &FileBytes, tag: u32, body: &MatBody) -> Result<MatBody> {
    let endian = body.endian;
    match tag {
        MATRIX => Ok(body.clone()),
        COMPRESSED => {
            let stream = Stream::new(source, body.range.clone(), Compression::Zlib, 8);
            let inner_tag = stream.read_vec(0, 8)?;
            if endian.word(&inner_tag, 0) != MATRIX {
                return Err(body.malformed("does not unpack to an array"));
            }
            let size = 8 + u64::from(endian.word(&inner_tag, 1));
            Ok(MatBody { bytes: Rc::new(stream.with_size(size)), endian, range: 8..size })
        }
        _ => Err(body.malformed(&format!("has type {tag}, which is no array"))),
    }
}
