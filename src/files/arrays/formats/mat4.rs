//! MAT-files of level 4: matrices one after another, each behind five integers and a name.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::matlab;
use crate::arrays::storage::{self, Bytes, Endian, FileBytes, NumberType, StridedNumbers, damaged};
use crate::arrays::value::{self, Document, Entries, EntryRequest, FileValue, Notation};
use crate::arrays::{limits, shape};
use risqc_base::Result;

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
        let name = source.read_vec(name_start, (matrix.real.start - name_start) as usize)?;
        shape::checked_count(&[matrix.rows, matrix.columns])?;
        let length = matrix.part_bytes() * if matrix.complex { 2 } else { 1 };
        source.require(matrix.real.start, length)?;
        offset = matrix.real.start + length;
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
    real: StridedNumbers,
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
        let types = [
            NumberType::Double,
            NumberType::Single,
            NumberType::Signed(4),
            NumberType::Signed(2),
            NumberType::Unsigned(2),
            NumberType::Unsigned(1),
        ];
        let scalar = *types.get(code as usize / 10)?;
        let kind = *[Mat4Kind::Full, Mat4Kind::Text, Mat4Kind::Sparse].get(code as usize % 10)?;
        let [rows, columns, complex, name] = [1, 2, 3, 4].map(|at| endian.word(raw, at) as usize);
        let real =
            StridedNumbers::packed(offset + HEADER_BYTES as u64 + name as u64, scalar, endian);
        let is_sound = complex <= 1 && (1..=limits::NAME_BYTES).contains(&name);
        is_sound.then_some(Self { kind, rows, columns, complex: complex == 1, real })
    }

    fn part_bytes(&self) -> u64 {
        (self.rows * self.columns) as u64 * self.real.stride as u64
    }

    fn value(self, source: &FileBytes) -> Result<FileValue> {
        let shape = vec![self.rows, self.columns];
        let full = Mat4Entries { source: source.clone(), matrix: self };
        match self.kind {
            Mat4Kind::Full => matlab::numeric(shape, "double", self.complex, full),
            Mat4Kind::Text => Ok(FileValue::other("char", Some(shape))),
            Mat4Kind::Sparse => full.as_sparse(),
        }
    }
}

struct Mat4Entries {
    source: FileBytes,
    matrix: Mat4Header,
}

impl Entries for Mat4Entries {
    fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        let real = self.matrix.real;
        real.fetch(&self.source, wanted, |slot, part| values[slot].re = part)?;
        if self.matrix.complex {
            let imaginary = StridedNumbers { start: real.start + self.matrix.part_bytes(), ..real };
            imaginary.fetch(&self.source, wanted, |slot, part| values[slot].im = part)?;
        }
        Ok(())
    }
}

impl Mat4Entries {
    /// A sparse matrix is stored as rows of (row, column, real, perhaps imaginary), and a last row
    /// that gives its shape.
    fn as_sparse(&self) -> Result<FileValue> {
        let Mat4Header { rows: stored, columns: width, real, .. } = self.matrix;
        let broken = || damaged(format!("the sparse matrix at byte {} is malformed", real.start));
        if stored == 0 || !(3..=4).contains(&width) {
            return Err(broken());
        }
        storage::check_sparse_size(stored)?;
        let table = self.first(stored * width)?;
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
        matlab::numeric(lengths.to_vec(), "sparse", width == 4, entries)
    }
}
