//! MAT-files of level 5, which MATLAB writes for `-v6` and, with each variable compressed, `-v7`.
//!
//! The layout is that of MathWorks' "MAT-File Format". No crate serves: `matfile` leaves out
//! structs, cells and sparse arrays without a word, `matrw` fails on big-endian files, and both
//! load every variable whole.

mod array;
mod element;

use std::ops::Range;
use std::rc::Rc;

use self::array::MatHeader;
use self::element::{COMPRESSED, MATRIX, MatElement, MatElements};
use crate::arrays::storage::{Bytes, Compression, Endian, FileBytes, Stream};
use crate::arrays::value::{self, Document, FileValue, Notation};
use risqc_base::Result;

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
    let file = MatFile { source: source.clone(), endian };
    let mut elements = file.elements(HEADER_BYTES..source.size());
    // The tags come first, so that a truncated file is refused before anything is unpacked.
    let mut stored = Vec::new();
    while !elements.range.is_empty() {
        stored.push(elements.take()?);
        value::check_names(stored.len())?;
    }
    let compressed = stored.iter().any(|element| element.tag == COMPRESSED);

    let (mut names, mut variables) = (Vec::new(), Vec::new());
    for element in stored {
        let place = format!("the variable at byte {}", element.body.start - 8);
        let header = file.body(&element).and_then(|mut body| MatHeader::read(&mut body));
        let name = header.map_err(|error| error.within(place))?.name;
        // The one variable without a name is MATLAB's private store for the objects in the file.
        if !name.is_empty() {
            names.push(name);
            variables.push(element);
        }
    }
    let root = FileValue::record(names, move |index| file.variable(&variables[index]))?;
    Ok(Document::new(if compressed { "MAT v7" } else { "MAT v5" }, Notation::Matlab, root))
}

struct MatFile {
    source: FileBytes,
    endian: Endian,
}

impl MatFile {
    fn elements(&self, range: Range<u64>) -> MatElements {
        MatElements { bytes: Rc::new(self.source.clone()), endian: self.endian, range }
    }

    fn variable(&self, element: &MatElement) -> Result<FileValue> {
        let mut body = self.body(element)?;
        match self.source.check_unpacked(body.range.end - body.range.start) {
            Ok(()) => array::read(body),
            Err(why) => {
                let header = MatHeader::read(&mut body)?;
                Ok(FileValue::refused(header.class_name(), Some(header.shape), why))
            }
        }
    }

    /// The elements that make up a variable, unpacked if need be.
    fn body(&self, element: &MatElement) -> Result<MatElements> {
        let (endian, range) = (self.endian, element.body.clone());
        match element.tag {
            MATRIX => Ok(self.elements(range)),
            COMPRESSED => {
                let stream = Stream::new(&self.source, range, Compression::Zlib, 8);
                let tag = stream.read_vec(0, 8)?;
                if endian.word(&tag, 0) != MATRIX {
                    return Err(element.malformed("does not unpack to an array"));
                }
                let size = 8 + u64::from(endian.word(&tag, 1));
                Ok(MatElements { bytes: Rc::new(stream.with_size(size)), endian, range: 8..size })
            }
            tag => Err(element.malformed(&format!("has type {tag}, which is no array"))),
        }
    }
}
