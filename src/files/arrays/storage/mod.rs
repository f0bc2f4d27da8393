//! Bytes, and the numbers in them: what the binary formats have in common.

mod scalar;
mod source;
mod sparse;
mod stream;

use std::rc::Rc;

use num_complex::Complex64;
use risqc_base::{Error, Result};

pub(super) use self::scalar::{Endian, EntryType, NumberType};
pub(super) use self::source::FileBytes;
pub(super) use self::sparse::{Sparse, check_sparse_size};
pub(super) use self::stream::{Compression, Stream};
use super::value::{Entries, EntryRequest};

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

/// Evenly spaced entries of one type.
pub(super) struct StridedEntries {
    pub bytes: Rc<dyn Bytes>,
    pub start: u64,
    /// Bytes from one entry to the next.
    pub stride: usize,
    pub entry_type: EntryType,
}

impl StridedEntries {
    /// Entries with nothing between them.
    pub fn packed(bytes: Rc<dyn Bytes>, start: u64, entry_type: EntryType) -> Self {
        Self { bytes, start, stride: entry_type.width(), entry_type }
    }

    /// The entries of an array. MATLAB keeps their `imaginary` parts after all the real ones.
    pub fn into_entries(self, imaginary: Option<Self>) -> Entries {
        Entries::new(move |wanted, values| {
            self.fetch(wanted, values)?;
            if let Some(imaginary) = &imaginary {
                imaginary.fetch_as_imaginary(wanted, values)?;
            }
            self.bytes.verify()
        })
    }

    pub fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        self.for_each(wanted, |slot, value| values[slot] = value)
    }

    pub fn fetch_as_imaginary(
        &self,
        wanted: &[EntryRequest],
        values: &mut [Complex64],
    ) -> Result<()> {
        self.for_each(wanted, |slot, part| values[slot].im = part.re)
    }

    /// Hands each wanted entry to `put` with its slot, reading neighbours in one go.
    fn for_each(
        &self,
        mut wanted: &[EntryRequest],
        mut put: impl FnMut(usize, Complex64),
    ) -> Result<()> {
        const BLOCK_BYTES: usize = 1 << 16;
        let Self { ref bytes, start, stride, entry_type } = *self;
        let (width, reach) = (entry_type.width(), BLOCK_BYTES / stride);
        let mut block = Vec::new();
        while let Some(&EntryRequest { position: first, .. }) = wanted.first() {
            let near = wanted.iter().take_while(|entry| entry.position - first <= reach).count();
            let (batch, rest) = wanted.split_at(near);
            block.resize((batch[near - 1].position - first) * stride + width, 0);
            let offset = (first as u64).saturating_mul(stride as u64).saturating_add(start);
            bytes.read_at(offset, &mut block)?;
            for entry in batch {
                let raw = &block[(entry.position - first) * stride..][..width];
                put(entry.slot, entry_type.decode(raw));
            }
            wanted = rest;
        }
        Ok(())
    }
}
