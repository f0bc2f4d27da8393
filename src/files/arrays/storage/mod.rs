//! Bytes, and the numbers in them: what the binary formats have in common.

mod scalar;
mod source;
mod sparse;
mod stream;

use std::rc::Rc;

use num_complex::Complex64;

pub(super) use self::scalar::{Endian, NumberType};
pub(super) use self::source::FileBytes;
pub(super) use self::sparse::{Sparse, check_sparse_size};
pub(super) use self::stream::{Compression, Stream, UnpackBudget};
use super::value::{Entries, EntryRequest};
use risqc_base::{Error, Result};

/// Bytes that can be read at any offset, though reading forwards may be much cheaper.
pub(super) trait Bytes {
    fn size(&self) -> u64;

    /// Fills `buffer`, or says that the bytes end too soon.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Checks the checksum, where the format keeps one.
    fn verify(&self) -> Result<()> {
        Ok(())
    }

    /// Refuses a range that reaches past the end.
    fn require(&self, offset: u64, length: u64) -> Result<()> {
        if offset.checked_add(length).is_some_and(|end| end <= self.size()) {
            return Ok(());
        }
        let size = self.size();
        Err(damaged(format!(
            "truncated: {length} bytes are needed at byte {offset}, but the data end at byte {size}"
        )))
    }

    /// Reads a range. The caller has bounded `length`.
    fn read_vec(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        self.require(offset, length as u64)?;
        let mut buffer = vec![0; length];
        self.read_at(offset, &mut buffer)?;
        Ok(buffer)
    }
}

/// The error for bytes that no writer would have produced.
pub(super) fn damaged(cause: impl Into<String>) -> Error {
    Error::input(cause).with_hint("the file is damaged or incomplete; copy or save it again")
}

/// Evenly spaced numbers of one type.
#[derive(Clone, Copy, Debug)]
pub(super) struct StridedNumbers {
    pub start: u64,
    /// Bytes from one number to the next.
    pub stride: usize,
    pub scalar: NumberType,
    pub endian: Endian,
}

impl StridedNumbers {
    /// Numbers with nothing between them.
    pub fn packed(start: u64, scalar: NumberType, endian: Endian) -> Self {
        Self { start, stride: scalar.width(), scalar, endian }
    }

    /// Hands each wanted number to `put`, with its slot.
    pub fn fetch(
        &self,
        bytes: &dyn Bytes,
        wanted: &[EntryRequest],
        mut put: impl FnMut(usize, f64),
    ) -> Result<()> {
        for_each_record(bytes, self.start, self.stride, self.scalar.width(), wanted, |slot, raw| {
            put(slot, self.scalar.decode(raw, self.endian));
        })
    }
}

/// Visits `width` bytes of each wanted record, reading neighbours in one go.
fn for_each_record(
    bytes: &dyn Bytes,
    start: u64,
    stride: usize,
    width: usize,
    mut wanted: &[EntryRequest],
    mut visit: impl FnMut(usize, &[u8]),
) -> Result<()> {
    const BLOCK_BYTES: usize = 1 << 16;
    let reach = BLOCK_BYTES / stride;
    let mut block = Vec::new();
    while let Some(&EntryRequest { position: first, .. }) = wanted.first() {
        let near = wanted.iter().take_while(|entry| entry.position - first <= reach).count();
        let (batch, rest) = wanted.split_at(near);
        block.resize((batch[near - 1].position - first) * stride + width, 0);
        let offset = (first as u64).saturating_mul(stride as u64).saturating_add(start);
        bytes.read_at(offset, &mut block)?;
        for entry in batch {
            visit(entry.slot, &block[(entry.position - first) * stride..][..width]);
        }
        wanted = rest;
    }
    Ok(())
}

/// An array whose entries lie one after another, each real part followed by its imaginary part.
pub(super) struct Interleaved {
    pub bytes: Rc<dyn Bytes>,
    pub real: StridedNumbers,
    pub complex: bool,
}

impl Entries for Interleaved {
    fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        let StridedNumbers { start, stride, scalar, endian } = self.real;
        let width = scalar.width() * if self.complex { 2 } else { 1 };
        for_each_record(&*self.bytes, start, stride, width, wanted, |slot, raw| {
            let (real, imaginary) = raw.split_at(scalar.width());
            values[slot].re = scalar.decode(real, endian);
            if self.complex {
                values[slot].im = scalar.decode(imaginary, endian);
            }
        })?;
        self.bytes.verify()
    }
}
