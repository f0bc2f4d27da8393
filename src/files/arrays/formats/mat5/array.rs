//! One array of a level 5 MAT-file: a header, then numbers or more arrays.

use std::cell::Cell;

use risqc_base::Result;

use super::element::{MATRIX, MatBody};
use crate::arrays::formats::matlab;
use crate::arrays::storage::{Sparse, damaged};
use crate::arrays::value::{self, Array, Collection, Entries, FileValue, MemoryOrder};
use crate::arrays::{limits, shape};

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
    pub fn read(body: &mut MatBody) -> Result<Self> {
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
pub(super) fn read(mut body: MatBody) -> Result<FileValue> {
    // MATLAB writes a cell or field that was never set as an array with no body at all.
    if body.range.is_empty() {
        return matlab::numeric(vec![0, 0], "double", false, Entries::dense(Vec::new()));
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
            matlab::numeric(shape, class, complex, sparse(body, rows, columns, complex))
        }
        6..=15 => {
            let entries = dense(body, shape.iter().product(), complex)?;
            matlab::numeric(shape, class, complex, entries)
        }
        OPAQUE => {
            body.take()?;
            let class = matlab::name(&body.take_bytes("a class name", limits::NAME_BYTES)?);
            Ok(matlab::object(&class))
        }
        _ => Ok(FileValue::other(class, Some(shape))),
    }
}

fn field_names(body: &mut MatBody) -> Result<Vec<String>> {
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

fn collection(shape: Vec<usize>, fields: Option<Vec<String>>, body: MatBody) -> Result<FileValue> {
    let members = shape.iter().product::<usize>() as u64;
    let members = members.saturating_mul(fields.as_ref().map_or(1, Vec::len) as u64);
    let start = body.range.start;
    if members > body.length() / 8 {
        return Err(damaged(format!("truncated: {members} members cannot fit at byte {start}")));
    }
    // Members differ in size and are found by skipping, so go on from the last one if possible.
    let bookmark = Cell::new((0, start));
    let open = move |index: usize| {
        let (next, offset) = bookmark.get();
        let (next, offset) = if next <= index { (next, offset) } else { (0, start) };
        let mut rest = MatBody { range: offset..body.range.end, ..body.clone() };
        for _ in next..index {
            rest.take()?;
        }
        let (tag, member) = rest.take()?;
        bookmark.set((index + 1, rest.range.start));
        match tag {
            MATRIX => read(member),
            _ => Err(member.malformed("is not an array")),
        }
    };
    Collection::new(shape, fields, open).map(FileValue::Collection)
}

/// `body` holds all real parts, then all imaginary parts.
fn dense(body: MatBody, count: usize, complex: bool) -> Result<Entries> {
    let take_part = move |rest: &mut MatBody| match rest.take_numbers()? {
        (part, found) if found == count => Ok(part),
        (part, found) => Err(damaged(format!(
            "byte {} begins {found} numbers, where the shape calls for {count}",
            part.start
        ))),
    };
    take_part(&mut body.clone())?;
    // The imaginary parts are looked for only after the real ones have been read, so that a
    // compressed stream is unpacked once.
    Ok(Entries::new(move |wanted, values| {
        let mut rest = body.clone();
        take_part(&mut rest)?.fetch(wanted, values)?;
        if complex {
            take_part(&mut rest)?.fetch_as_imaginary(wanted, values)?;
        }
        body.bytes.verify()
    }))
}

/// `body` holds row indices, column starts, real parts, and imaginary parts.
fn sparse(body: MatBody, rows: usize, columns: usize, complex: bool) -> Entries {
    let take_vector = |rest: &mut MatBody, complex: bool| {
        let (real, count) = rest.take_numbers()?;
        let imaginary = complex.then(|| rest.take_numbers()).transpose()?;
        let count = imaginary.as_ref().map_or(count, |(_, other)| count.min(*other));
        let entries = real.into_entries(imaginary.map(|(part, _)| part));
        Array::new(vec![count], MemoryOrder::ColumnMajor, "double", complex, entries)
    };
    Entries::new(move |wanted, values| {
        let rest = &mut body.clone();
        let (row_indices, column_starts) = (take_vector(rest, false)?, take_vector(rest, false)?);
        let stored = take_vector(rest, complex)?;
        Sparse { rows, columns, row_indices, column_starts, stored }.fetch(wanted, values)
    })
}
