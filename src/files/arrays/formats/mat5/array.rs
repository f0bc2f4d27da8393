//! One array of a level 5 MAT-file: a header, then numbers or more arrays.

use std::cell::Cell;

use num_complex::Complex64;

use super::element::{MATRIX, MatElements};
use crate::arrays::formats::matlab;
use crate::arrays::storage::{Interleaved, Sparse, StridedNumbers, damaged};
use crate::arrays::value::{
    self, Array, Collection, Entries, EntryRequest, FileValue, MemoryOrder,
};
use crate::arrays::{limits, shape};
use risqc_base::Result;

const CELL: u8 = 1;
const STRUCT: u8 = 2;
const OBJECT: u8 = 3;
const SPARSE: u8 = 5;
/// A `classdef` object such as a string or table. It has no shape in its header.
const OPAQUE: u8 = 17;

/// The names of the classes, whose numbers start at 1.
const CLASSES: [&str; 17] = [
    "cell",
    "struct",
    "object",
    "char",
    "sparse",
    "double",
    "single",
    "int8",
    "uint8",
    "int16",
    "uint16",
    "int32",
    "uint32",
    "int64",
    "uint64",
    "function handle",
    "object",
];

pub(super) struct MatHeader {
    class: u8,
    complex: bool,
    logical: bool,
    pub shape: Vec<usize>,
    pub name: String,
}

impl MatHeader {
    pub fn read(body: &mut MatElements) -> Result<Self> {
        let (start, endian) = (body.range.start, body.endian);
        let malformed = |what| damaged(format!("the array at byte {start} has {what}"));
        let flags = body.take_bytes("flags", 8)?;
        let flags = endian.word(flags.get(..4).ok_or_else(|| malformed("no flags"))?, 0);
        let class = flags as u8;
        if !(1..=CLASSES.len()).contains(&class.into()) {
            return Err(malformed("an unknown class"));
        }
        let mut shape = Vec::new();
        if class != OPAQUE {
            for raw in body.take_bytes("axis lengths", 4 * limits::AXES)?.chunks_exact(4) {
                let length = usize::try_from(endian.word(raw, 0) as i32);
                shape.push(length.map_err(|_| malformed("an axis of negative length"))?);
            }
            shape::checked_count(&shape)?;
        }
        let name = matlab::name(&body.take_bytes("a name", limits::NAME_BYTES)?);
        Ok(Self { class, complex: flags & 0x800 != 0, logical: flags & 0x200 != 0, shape, name })
    }

    pub fn class_name(&self) -> &'static str {
        if self.logical { "logical" } else { CLASSES[usize::from(self.class) - 1] }
    }
}

/// Reads the header of the array that `body` holds, and leaves the rest for later.
pub(super) fn read(mut body: MatElements) -> Result<FileValue> {
    // MATLAB writes a cell or field that was never set as an array with no body at all.
    if body.range.is_empty() {
        return matlab::numeric(vec![0, 0], "double", false, Vec::new());
    }
    let header = MatHeader::read(&mut body)?;
    let class = header.class_name();
    let MatHeader { shape, complex, .. } = header;
    match header.class {
        CELL => collection(shape, None, body),
        STRUCT => collection(shape, Some(field_names(&mut body)?), body),
        OBJECT => {
            body.take()?;
            collection(shape, Some(field_names(&mut body)?), body)
        }
        // MATLAB tags the flags of a logical sparse array as doubles, whatever it stores.
        SPARSE if header.logical => Ok(FileValue::other("sparse logical", Some(shape))),
        SPARSE => {
            let &[rows, columns] = &shape[..] else {
                return Err(damaged("a sparse array does not have two axes"));
            };
            matlab::numeric(shape, class, complex, SparseBody { body, rows, columns, complex })
        }
        6..=15 => {
            let count = shape.iter().product();
            let dense = DenseBody { body, count, complex };
            dense.lane(&mut dense.body.clone())?;
            matlab::numeric(shape, class, complex, dense)
        }
        OPAQUE => {
            body.take()?;
            let class = matlab::name(&body.take_bytes("a class name", limits::NAME_BYTES)?);
            Ok(matlab::object(&class))
        }
        _ => Ok(FileValue::other(class, Some(shape))),
    }
}

fn field_names(body: &mut MatElements) -> Result<Vec<String>> {
    let width = body.take_bytes("a name length", 4)?;
    let width = body.endian.unsigned(&width) as usize;
    let names = body.take_bytes("field names", limits::NAMES * 64)?;
    if names.is_empty() {
        return Ok(Vec::new());
    } else if !(1..=limits::NAME_BYTES).contains(&width) || names.len() % width != 0 {
        let end = body.range.start;
        return Err(damaged(format!("the field names before byte {end} have no common length")));
    }
    value::check_names(names.len() / width)?;
    Ok(names.chunks(width).map(matlab::name).collect())
}

fn collection(
    shape: Vec<usize>,
    fields: Option<Vec<String>>,
    body: MatElements,
) -> Result<FileValue> {
    let members = shape.iter().product::<usize>() as u64;
    let members = members.saturating_mul(fields.as_ref().map_or(1, Vec::len) as u64);
    let MatElements { range, .. } = &body;
    if members > (range.end - range.start) / 8 {
        let start = range.start;
        return Err(damaged(format!("truncated: {members} members cannot fit at byte {start}")));
    }
    // Members differ in size and are found by skipping, so go on from the last one if possible.
    let bookmark = Cell::new((0, range.start));
    let open = move |index: usize| {
        let (next, offset) = bookmark.get();
        let (next, offset) = if next <= index { (next, offset) } else { (0, body.range.start) };
        let mut rest = MatElements { range: offset..body.range.end, ..body.clone() };
        for _ in next..index {
            rest.take()?;
        }
        let member = rest.take()?;
        bookmark.set((index + 1, rest.range.start));
        match member.tag {
            MATRIX => read(rest.inside(&member)),
            _ => Err(member.malformed("is not an array")),
        }
    };
    Collection::new(shape, fields, open).map(FileValue::Collection)
}

/// All real parts, then all imaginary parts.
struct DenseBody {
    body: MatElements,
    count: usize,
    complex: bool,
}

impl DenseBody {
    fn lane(&self, rest: &mut MatElements) -> Result<StridedNumbers> {
        match rest.take_numbers()? {
            (lane, count) if count == self.count => Ok(lane),
            (StridedNumbers { start, .. }, count) => Err(damaged(format!(
                "byte {start} begins {count} numbers, where the shape calls for {}",
                self.count
            ))),
        }
    }
}

impl Entries for DenseBody {
    fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        let (mut rest, bytes) = (self.body.clone(), &*self.body.bytes);
        self.lane(&mut rest)?.fetch(bytes, wanted, |slot, part| values[slot].re = part)?;
        if self.complex {
            self.lane(&mut rest)?.fetch(bytes, wanted, |slot, part| values[slot].im = part)?;
        }
        bytes.verify()
    }
}

/// Row indices, column starts, real parts, and imaginary parts.
struct SparseBody {
    body: MatElements,
    rows: usize,
    columns: usize,
    complex: bool,
}

impl Entries for SparseBody {
    fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        let mut rest = self.body.clone();
        let mut next = || {
            let (real, count) = rest.take_numbers()?;
            let entries = Interleaved { bytes: rest.bytes.clone(), real, complex: false };
            Array::new(vec![count], MemoryOrder::ColumnMajor, "double", false, entries)
        };
        let (row_indices, column_starts, stored) = (next()?, next()?, next()?);
        let imaginary = self.complex.then(next).transpose()?;
        let Self { rows, columns, .. } = *self;
        Sparse { rows, columns, row_indices, column_starts, stored, imaginary }
            .fetch(wanted, values)
    }
}
