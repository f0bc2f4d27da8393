//! An HDF5 dataset as an array of numbers.

use std::rc::Rc;

use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, FloatingPointLayout, Layout};
use num_complex::Complex64;

use super::chunks::{self, Chunked};
use super::guard::ask;
use crate::Result;
use crate::arrays::formats::matlab;
use crate::arrays::shape;
use crate::arrays::storage::{
    Allowance, Bytes, Endian, Interleaved, Lane, Scalar, Source, damaged,
};
use crate::arrays::value::{Array, Entries, Notation, Order, Value, Wanted};
use crate::error::refuse;

/// The shape as its owner sees it. MATLAB's is the reverse of the stored one, with at least two axes.
pub(super) fn lengths(dataset: &Dataset, notation: Notation) -> Result<Vec<usize>> {
    let mut lengths = to_lengths(&ask(|| dataset.shape())?)?;
    if notation == Notation::Matlab {
        lengths.reverse();
        lengths.resize(lengths.len().max(2), 1);
    }
    Ok(lengths)
}

pub(super) fn to_lengths(stored: &[u64]) -> Result<Vec<usize>> {
    let lengths: Vec<_> = stored.iter().map(|&at| at.try_into().unwrap_or(usize::MAX)).collect();
    shape::checked_count(&lengths).map(|_| lengths)
}

/// The file that the numbers lie in.
#[derive(Clone)]
pub(super) struct Store {
    pub source: Source,
    pub allowance: Allowance,
}

impl Store {
    pub fn array(
        &self,
        dataset: &Dataset,
        notation: Notation,
        class: Option<&str>,
    ) -> Result<Value> {
        let lengths = lengths(dataset, notation)?;
        let datatype = ask(|| dataset.datatype())?;
        let Some(element) = Element::of(&datatype) else {
            let is_text =
                matches!(datatype, Datatype::String { .. } | Datatype::VariableLength { .. });
            return Ok(Value::other(if is_text { "text" } else { "HDF5 record" }, Some(lengths)));
        };
        let name = match datatype {
            Datatype::Enumeration { .. } => "bool".to_owned(),
            _ => element.scalar.name(element.complex),
        };
        let bytes = shape::checked_count(&lengths)? as u64 * element.width() as u64;
        if let Err(why) = self.allowance.admit(bytes) {
            return Ok(Value::refused(name, Some(lengths), why));
        }
        let entries = Stored { store: self.clone(), dataset: dataset.clone(), element, bytes };
        match (notation, class) {
            (_, Some(class)) => matlab::numeric(lengths, class, element.complex, entries),
            (Notation::Matlab, None) => {
                Array::new(lengths, Order::ColumnMajor, name, element.complex, entries)
                    .map(Value::Array)
            }
            (Notation::NumPy, None) => {
                Array::new(lengths, Order::RowMajor, name, element.complex, entries)
                    .map(Value::Array)
            }
        }
    }

    /// Refuses a dataset that is too large for the library to unpack in one piece.
    pub fn check_whole(&self, dataset: &Dataset) -> Result<()> {
        let mut lengths = ask(|| dataset.shape())?;
        for (length, chunk) in
            lengths.iter_mut().zip(ask(|| dataset.chunk_shape())?.unwrap_or_default())
        {
            *length = (*length).max(1).checked_next_multiple_of(chunk).unwrap_or(u64::MAX);
        }
        let width = ask(|| dataset.element_size())?;
        let bytes = lengths.into_iter().fold(width, u64::saturating_mul);
        chunks::check_size(bytes)?;
        self.allowance.spend(bytes)
    }
}

/// One number, or a real and an imaginary part side by side.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Element {
    scalar: Scalar,
    endian: Endian,
    complex: bool,
}

impl Element {
    fn of(datatype: &Datatype) -> Option<Self> {
        let (scalar, order) = match datatype {
            Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), byte_order, layout }
                if layout.bit_offset == 0 && u32::from(layout.bit_precision) == 8 * size =>
            {
                let kind = if layout.signed { Scalar::Signed } else { Scalar::Unsigned };
                (kind(*size as u8), byte_order)
            }
            Datatype::FloatingPoint { size, byte_order, layout } => match (size, *layout) {
                (8, FloatingPointLayout::IEEE754_BINARY64) => (Scalar::Double, byte_order),
                (4, FloatingPointLayout::IEEE754_BINARY32) => (Scalar::Single, byte_order),
                (2, FloatingPointLayout { exponent_bias: 15, .. }) => (Scalar::Half, byte_order),
                _ => return None,
            },
            Datatype::Enumeration { base_type, .. } => return Self::of(base_type),
            Datatype::Compound { size, members } => {
                let [real, imaginary] = &members[..] else { return None };
                let part = Self::of(&real.datatype).filter(|part| !part.complex)?;
                let names = [real, imaginary].map(|member| member.name.to_ascii_lowercase());
                let known = [["real", "imag"], ["r", "i"], ["re", "im"]];
                let width = part.width() as u64;
                let is_pair = known.iter().any(|known| names == *known)
                    && Self::of(&imaginary.datatype) == Some(part)
                    && [real.byte_offset, imaginary.byte_offset, (*size).into()]
                        == [0, width, 2 * width];
                return is_pair.then_some(Self { complex: true, ..part });
            }
            _ => return None,
        };
        let endian = match order {
            DatatypeByteOrder::LittleEndian => Endian::Little,
            DatatypeByteOrder::BigEndian => Endian::Big,
            _ => return None,
        };
        Some(Self { scalar, endian, complex: false })
    }

    pub fn width(self) -> usize {
        self.scalar.width() * if self.complex { 2 } else { 1 }
    }

    /// Elements that follow one another from `start`.
    pub fn run(self, bytes: Source, start: u64) -> Interleaved {
        let real = Lane { start, stride: self.width(), scalar: self.scalar, endian: self.endian };
        Interleaved { bytes: Rc::new(bytes), real, complex: self.complex }
    }
}

struct Stored {
    store: Store,
    dataset: Dataset,
    element: Element,
    bytes: u64,
}

impl Entries for Stored {
    fn fetch(&self, wanted: &[Wanted], values: &mut [Complex64]) -> Result<()> {
        let Self { store, dataset, element, bytes } = self;
        match ask(|| dataset.layout())? {
            Layout::Contiguous { address: Some(start), size } => {
                if size != *bytes {
                    return Err(damaged(format!(
                        "byte {start} begins {size} bytes, where the shape calls for {bytes}"
                    )));
                }
                store.source.require(start, size)?;
                element.run(store.source.clone(), start).fetch(wanted, values)
            }
            Layout::Contiguous { .. } | Layout::Virtual => refuse!(
                "its numbers are not in this file";
                "if they lie in another file, name that one; if they were never written, save it again"
            ),
            _ => match Chunked::open(store, dataset, *element)? {
                Some(chunked) => chunked.fetch(wanted, values),
                // Small datasets kept in their header, and rare filters and indices.
                None => {
                    store.check_whole(dataset)?;
                    element.run(ask(|| dataset.read_raw())?.into(), 0).fetch(wanted, values)
                }
            },
        }
    }
}
