//! The tagged elements that a level 5 MAT-file is made of.

use std::ops::Range;
use std::rc::Rc;

use risqc_base::{Error, Result};

use crate::arrays::storage::{Bytes, Endian, EntryType, NumberType, StridedEntries, damaged};

/// The tag of an array, whose body is more elements.
pub(super) const MATRIX: u32 = 14;
/// The tag of a zlib stream that holds one array.
pub(super) const COMPRESSED: u32 = 15;

/// The body of a file or of an element. Any elements in it are read from the front.
#[derive(Clone)]
pub(super) struct MatBody {
    pub bytes: Rc<dyn Bytes>,
    pub endian: Endian,
    pub range: Range<u64>,
}

impl MatBody {
    pub fn length(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub fn malformed(&self, what: &str) -> Error {
        damaged(format!("the element at byte {} {what}", self.range.start))
    }

    /// The tag and the body of the next element.
    pub fn take(&mut self) -> Result<(u32, Self)> {
        let at = self.range.start;
        let mut raw = [0; 8];
        self.check_fits(at, at + 8)?;
        self.bytes.read_at(at, &mut raw)?;
        let (tag, length) = (self.endian.word(&raw, 0), u64::from(self.endian.word(&raw, 1)));
        // Up to four bytes may share the tag's eight, with their length in its upper half.
        let (tag, range, padded) = match u64::from(tag >> 16) {
            0 if tag == COMPRESSED => (tag, at + 8..at + 8 + length, length),
            0 => (tag, at + 8..at + 8 + length, length.next_multiple_of(8)),
            small @ 1..=4 => (tag & 0xffff, at + 4..at + 4 + small, 0),
            _ => return Err(damaged(format!("byte {at} does not begin a MAT element"))),
        };
        self.check_fits(at, range.end)?;
        self.range.start = self.range.end.min(at + 8 + padded);
        Ok((tag, Self { range, ..self.clone() }))
    }

    fn check_fits(&self, start: u64, end: u64) -> Result<()> {
        let limit = self.range.end;
        if end > limit {
            return Err(damaged(format!(
                "truncated: the element at byte {start} runs to byte {end}, but the data end at \
                 byte {limit}"
            )));
        }
        Ok(())
    }

    /// The body of the next element, which is part of a header and so at most `limit` bytes.
    pub fn take_bytes(&mut self, what: &str, limit: usize) -> Result<Vec<u8>> {
        let (_, body) = self.take()?;
        let length = body.length();
        if length > limit as u64 {
            let cause = format!("gives {length} bytes of {what}, past the limit of {limit}");
            return Err(body.malformed(&cause));
        }
        self.bytes.read_vec(body.range.start, length as usize)
    }

    /// The next element as numbers, and how many it holds. MATLAB may store them in a narrower
    /// type than the array's class, when that loses nothing.
    pub fn take_numbers(&mut self) -> Result<(StridedEntries, usize)> {
        let (tag, body) = self.take()?;
        let scalar = match tag {
            1 => NumberType::Signed(1),
            2 => NumberType::Unsigned(1),
            3 => NumberType::Signed(2),
            4 => NumberType::Unsigned(2),
            5 => NumberType::Signed(4),
            6 => NumberType::Unsigned(4),
            7 => NumberType::Single,
            9 => NumberType::Double,
            12 => NumberType::Signed(8),
            13 => NumberType::Unsigned(8),
            tag => return Err(body.malformed(&format!("has type {tag}, which is no number"))),
        };
        let entry_type = EntryType { scalar, endian: self.endian, complex: false };
        let numbers = StridedEntries::packed(self.bytes.clone(), body.range.start, entry_type);
        Ok((numbers, body.length() as usize / entry_type.width()))
    }
}
