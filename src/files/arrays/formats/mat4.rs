//! MAT-files of level 4: matrices one after another, each behind five integers and a name.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_complex::Complex64;
use risqc_base::Result;

use super::matlab;
use crate::arrays::storage::NumberType::{Double, Signed, Single, Unsigned};
use crate::arrays::storage::{self, Bytes, Endian, EntryType, FileBytes, StridedEntries, damaged};
use crate::arrays::value::{self, Document, Entries, FileValue, Notation};
use crate::arrays::{limits, shape};

const HEADER_BYTES: usize = 20;

/// There is no signature, but few other files begin with five integers that make sense.
pub(super) fn begins(head: &[u8]) -> bool {
    Mat4Header::parse(head, 0).is_some()
}

pub(super) fn open(source: &FileBytes) -> Result<Document> {
    let (mut names, mut matrices, mut offset) = (Vec::new(), Vec::new(), 0);
    while offset < source.size() {
        let matrix = Mat4Header::parse(&source.read_vec(offset, HEADER_BYTES)?, offset)
            .ok_or_else(|| damaged(format!("byte {offset} does not begin a MAT v4 matrix")))?;
        let name_start = offset + HEADER_BYTES as u64;
        let name = source.read_vec(name_start, (matrix.start - name_start) as usize)?;
        shape::checked_count(&[matrix.rows, matrix.columns])?;
        let length = matrix.part_bytes() * if matrix.complex { 2 } else { 1 };
        source.require(matrix.start, length)?;
        offset = matrix.start + length;
        names.push(matlab::name(&name));
        matrices.push(matrix);
        value::check_names(names.len())?;
    }
    let source = source.clone();
    let root = FileValue::record(names, move |index| matrices[index].value(&source))?;
    Ok(Document::new("MAT v4", Notation::Matlab, root))
}

#[derive(Clone, Copy)]
enum Mat4Kind {
    Full,
    Text,
    Sparse,
}

#[derive(Clone, Copy)]
struct Mat4Header {
    kind: Mat4Kind,
    rows: usize,
    columns: usize,
    complex: bool,
    /// Where the real parts begin. Any imaginary parts follow them.
    start: u64,
    entry_type: EntryType,
}

impl Mat4Header {
    /// The decimal digits of the first integer give the byte order, a zero, the type and the kind.
    fn parse(raw: &[u8], offset: u64) -> Option<Self> {
        let raw = raw.get(..HEADER_BYTES)?;
        let (endian, code) = match (Endian::Little.word(raw, 0), Endian::Big.word(raw, 0)) {
            (code @ 0..100, _) => (Endian::Little, code),
            (_, code @ 1000..1100) => (Endian::Big, code - 1000),
            _ => return None,
        };
        let types = [Double, Single, Signed(4), Signed(2), Unsigned(2), Unsigned(1)];
        let entry_type =
            EntryType { scalar: *types.get(code as usize / 10)?, endian, complex: false };
        let kind = *[Mat4Kind::Full, Mat4Kind::Text, Mat4Kind::Sparse].get(code as usize % 10)?;
        let [rows, columns, complex, name] = [1, 2, 3, 4].map(|at| endian.word(raw, at) as usize);
        let start = offset + HEADER_BYTES as u64 + name as u64;
        let is_sound = complex <= 1 && (1..=limits::NAME_BYTES).contains(&name);
        is_sound.then_some(Self { kind, rows, columns, complex: complex == 1, start, entry_type })
    }

    fn part_bytes(&self) -> u64 {
        (self.rows * self.columns) as u64 * self.entry_type.width() as u64
    }

    fn value(self, source: &FileBytes) -> Result<FileValue> {
        let shape = vec![self.rows, self.columns];
        let part = |start| StridedEntries::packed(Rc::new(source.clone()), start, self.entry_type);
        let imaginary = self.complex.then(|| part(self.start + self.part_bytes()));
        let entries = part(self.start).into_entries(imaginary);
        match self.kind {
            Mat4Kind::Full => matlab::numeric(shape, "double", self.complex, entries),
            Mat4Kind::Text => Ok(FileValue::other("char", Some(shape))),
            Mat4Kind::Sparse => self.sparse(&entries),
        }
    }

    /// A sparse matrix is stored as rows of (row, column, real, perhaps imaginary), and a last row
    /// that gives its shape.
    fn sparse(self, table: &Entries) -> Result<FileValue> {
        let Self { rows: stored, columns: width, start, .. } = self;
        let broken = || damaged(format!("the sparse matrix at byte {start} is malformed"));
        if stored == 0 || !(3..=4).contains(&width) {
            return Err(broken());
        }
        storage::check_sparse_size(stored)?;
        let table = table.first(stored * width)?;
        let cell =
            |row, column| table.get(column * stored + row).map_or(0.0, |at: &Complex64| at.re);
        let lengths = [0, 1].map(|column| cell(stored - 1, column) as usize);
        shape::checked_count(&lengths)?;
        let mut entries = BTreeMap::new();
        for row in 0..stored - 1 {
            let position = matlab::position([cell(row, 0), cell(row, 1)], lengths);
            let value = Complex64::new(cell(row, 2), cell(row, 3));
            *entries.entry(position.ok_or_else(broken)?).or_insert(Complex64::ZERO) += value;
        }
        matlab::numeric(lengths.to_vec(), "sparse", width == 4, Entries::sparse(entries))
    }
}
