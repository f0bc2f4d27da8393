//! NumPy's `.npy`: a Python dictionary that gives the type and shape, then the raw entries.
//!
//! The header is parsed here because `npyz` and `ndarray-npy` allocate and recurse as far as a
//! header tells them to, and read neither `longdouble` nor the `3L` of Python 2.

use std::rc::Rc;

use ndarray::{ArrayViewD, ShapeBuilder};
use risqc_base::{Error, Result, refuse};

use crate::arrays::storage::{
    Bytes, Endian, EntryType, FileBytes, NumberType, StridedEntries, damaged,
};
use crate::arrays::value::{Array, Document, FileValue, MemoryOrder, Notation};
use crate::arrays::{limits, quote, shape};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn open(source: &FileBytes) -> Result<Document> {
    Ok(Document::new("NumPy .npy", Notation::NumPy, read(Rc::new(source.clone()))?))
}

/// Reads one array, from a file or from a member of an archive.
pub(super) fn read(bytes: Rc<dyn Bytes>) -> Result<FileValue> {
    let (header, start) = NpyHeader::read(&*bytes)?;
    let count = shape::checked_count(&header.shape)? as u64;
    let NpyHeader { shape, order, columns } = header;
    if columns.iter().any(|(_, kind)| kind.code == 'O') {
        let why = Error::input("it holds pickled Python objects, which risqc never loads")
            .with_hint(super::SAVE_NUMBERS);
        return Ok(FileValue::refused("pickled object", Some(shape), why));
    }
    let stride: usize = columns.iter().map(|(_, kind)| kind.width).sum();
    let length = count.saturating_mul(stride as u64);
    bytes.require(start, length)?;
    let end = start + length;
    if end < bytes.size() {
        refuse!(
            "the array ends at byte {end}, but {} more bytes follow", bytes.size() - end;
            "if several arrays were saved to one file, use np.savez; if not, the file is damaged"
        );
    }

    let mut members = Vec::new();
    let mut start = start;
    for (_, kind) in &columns {
        members.push(match kind.entry_type() {
            Some(entry_type @ EntryType { complex, .. }) => {
                let stored = StridedEntries { bytes: Rc::clone(&bytes), start, stride, entry_type };
                let entries = stored.into_entries(None);
                FileValue::Array(Array::new(shape.clone(), order, kind.name(), complex, entries)?)
            }
            None => FileValue::other(kind.name(), Some(shape.clone())),
        });
        start += kind.width as u64;
    }
    match columns.into_iter().map(|(name, _)| name).collect::<Option<Vec<String>>>() {
        Some(names) => FileValue::record(names, move |field| Ok(members[field].clone())),
        None => Ok(members.swap_remove(0)),
    }
}

/// The entries of a file in memory, if it is a whole array of `uint8`.
pub fn npy_bytes(file: &[u8]) -> Option<ArrayViewD<'_, u8>> {
    let head = &file[..file.len().min(limits::NPY_HEADER_BYTES + 12)];
    let (header, start) = NpyHeader::read(&FileBytes::from(head.to_vec())).ok()?;
    let [(None, Dtype { code: 'u' | 'b', width: 1, .. })] = header.columns[..] else { return None };
    let shape = header.shape.set_f(header.order == MemoryOrder::ColumnMajor);
    ArrayViewD::from_shape(shape, &file[start as usize..]).ok()
}

struct NpyHeader {
    shape: Vec<usize>,
    order: MemoryOrder,
    /// The named fields of a structured array, or the one unnamed type of a plain one.
    columns: Vec<(Option<String>, Dtype)>,
}

impl NpyHeader {
    /// The header, and the offset of the first entry.
    fn read(bytes: &dyn Bytes) -> Result<(Self, u64)> {
        let prefix = bytes.read_vec(0, 12)?;
        let start = match prefix.strip_prefix(MAGIC) {
            Some([1, ..]) => 10,
            Some([2 | 3, ..]) => 12,
            Some([version, ..]) => refuse!(
                "byte 6 gives .npy version {version}, and risqc reads 1 to 3";
                "save it again with np.save"
            ),
            _ => return Err(damaged("byte 0 does not begin a .npy array")),
        };
        let length = Endian::Little.unsigned(&prefix[8..start]) as usize;
        if length > limits::NPY_HEADER_BYTES {
            return Err(damaged(format!(
                "byte 8 gives a header of {length} bytes, past the limit of {}",
                limits::NPY_HEADER_BYTES
            )));
        }
        let text = bytes.read_vec(start as u64, length)?;
        let text = String::from_utf8_lossy(&text);
        let header = Self::parse(&text).ok_or_else(|| {
            let shown = quote::excerpt(text.trim());
            Error::input(format!("the .npy header at byte {start} is not understood: {shown}"))
                .with_hint("save a plain numeric array again with np.save")
        })?;
        Ok((header, (start + length) as u64))
    }

    fn parse(mut text: &str) -> Option<Self> {
        let Literal::Items(entries) = Literal::parse(&mut text, 0)? else { return None };
        let entry = |key| {
            let pair = entries.chunks_exact(2).find(|pair| pair[0] == Literal::Text(key))?;
            Some(&pair[1])
        };
        let length = |literal: &Literal| match literal {
            Literal::Word(word) => word.trim_end_matches('L').parse().ok(),
            _ => None,
        };
        let Literal::Items(lengths) = entry("shape")? else { return None };
        let order = match entry("fortran_order")? {
            Literal::Word("True") => MemoryOrder::ColumnMajor,
            Literal::Word("False") => MemoryOrder::RowMajor,
            _ => return None,
        };
        let column = |field: &Literal| match field {
            Literal::Items(parts) => match parts[..] {
                [Literal::Text(name), Literal::Text(kind)] => {
                    Some((Some(name.to_owned()), Dtype::parse(kind)?))
                }
                _ => None,
            },
            _ => None,
        };
        let columns = match entry("descr")? {
            Literal::Text(kind) => vec![(None, Dtype::parse(kind)?)],
            Literal::Items(fields) => fields.iter().map(column).collect::<Option<_>>()?,
            Literal::Word(_) => return None,
        };
        Some(Self { shape: lengths.iter().map(length).collect::<Option<_>>()?, order, columns })
    }
}

/// As much of Python as a header uses. A dictionary is its keys and values in turn.
#[derive(PartialEq)]
enum Literal<'a> {
    Text(&'a str),
    Word(&'a str),
    Items(Vec<Self>),
}

impl<'a> Literal<'a> {
    fn parse(text: &mut &'a str, depth: usize) -> Option<Self> {
        let first = text.chars().next()?;
        if let Some(rest) = text.strip_prefix(['\'', '"']) {
            let inside;
            (inside, *text) = rest.split_once(first)?;
            return Some(Self::Text(inside));
        }
        let Some(bracket) = "([{".find(first).filter(|_| depth < limits::NESTING) else {
            let word;
            (word, *text) = text.split_at(text.find(|next: char| !next.is_ascii_alphanumeric())?);
            return (!word.is_empty()).then_some(Self::Word(word));
        };
        *text = &text[1..];
        let mut items = Vec::new();
        loop {
            *text = text.trim_start_matches([' ', '\n', ',', ':']);
            if let Some(rest) = text.strip_prefix([')', ']', '}'][bracket]) {
                *text = rest;
                return Some(Self::Items(items));
            }
            items.push(Self::parse(text, depth + 1)?);
        }
    }
}

/// A type string such as `<c16`.
struct Dtype {
    endian: Endian,
    code: char,
    width: usize,
}

impl Dtype {
    fn parse(text: &str) -> Option<Self> {
        let endian = if text.starts_with('>') { Endian::Big } else { Endian::Little };
        let mut characters = text.trim_start_matches(['<', '>', '|', '=']).chars();
        let code = characters.next().filter(|code| "biufcOSUVMma".contains(*code))?;
        let size = characters.as_str().split('[').next()?;
        let size = if code == 'O' { 0 } else { size.parse::<u32>().ok()? as usize };
        Some(Self { endian, code, width: if code == 'U' { size.checked_mul(4)? } else { size } })
    }

    /// `None` unless it is a type of number.
    fn entry_type(&self) -> Option<EntryType> {
        let scalar = match (self.code, self.width) {
            ('i', width @ (1 | 2 | 4 | 8)) => NumberType::Signed(width as u8),
            ('u' | 'b', width @ (1 | 2 | 4 | 8)) => NumberType::Unsigned(width as u8),
            ('f', 2) => NumberType::Half,
            ('f', 4) | ('c', 8) => NumberType::Single,
            ('f', 8) | ('c', 16) => NumberType::Double,
            ('f', 12) | ('c', 24) => NumberType::Extended(12),
            ('f', 16) | ('c', 32) => NumberType::Extended(16),
            _ => return None,
        };
        Some(EntryType { scalar, endian: self.endian, complex: self.code == 'c' })
    }

    fn name(&self) -> String {
        match (self.code, self.entry_type()) {
            ('b', _) => "bool".to_owned(),
            (_, Some(entry_type)) => entry_type.name(),
            ('M' | 'm', _) => "time".to_owned(),
            ('S' | 'U' | 'a', _) => "text".to_owned(),
            _ => "raw bytes".to_owned(),
        }
    }
}
