//! An HDF5 dataset as an array of numbers.

use std::rc::Rc;

use hdf5_pure::{Dataset, Datatype, Layout};
use risqc_base::{Result, refuse};

use super::chunks::{self, Chunked};
use super::element::{entry_type, to_lengths};
use super::guard::guarded;
use crate::arrays::formats::matlab;
use crate::arrays::shape;
use crate::arrays::storage::{Bytes, EntryType, FileBytes, StridedEntries, damaged};
use crate::arrays::value::{Array, Entries, FileValue, MemoryOrder, Notation};

/// The shape as its owner sees it. MATLAB's is the reverse of the stored one, with at least two axes.
pub(super) fn lengths(dataset: &Dataset, notation: Notation) -> Result<Vec<usize>> {
    let mut lengths = to_lengths(&guarded(|| dataset.shape())?)?;
    if notation == Notation::Matlab {
        lengths.reverse();
        lengths.resize(lengths.len().max(2), 1);
    }
    Ok(lengths)
}

/// `class` is the MATLAB class that the attributes name, if any.
pub(super) fn array(
    source: &FileBytes,
    dataset: &Dataset,
    notation: Notation,
    class: Option<&str>,
) -> Result<FileValue> {
    let lengths = lengths(dataset, notation)?;
    let datatype = guarded(|| dataset.datatype())?;
    let Some(element) = entry_type(&datatype) else {
        let is_text = matches!(datatype, Datatype::String { .. } | Datatype::VariableLength { .. });
        let class = if is_text { "text" } else { "HDF5 record" };
        return Ok(FileValue::other(class, Some(lengths)));
    };
    let name = match datatype {
        Datatype::Enumeration { .. } => "bool".to_owned(),
        _ => element.name(),
    };
    let bytes = shape::checked_count(&lengths)? as u64 * element.width() as u64;
    if let Err(why) = source.check_unpacked(bytes) {
        return Ok(FileValue::refused(name, Some(lengths), why));
    }
    let entries = entries(source.clone(), dataset.clone(), element, bytes);
    let order = match (class, notation) {
        (Some(class), _) => return matlab::numeric(lengths, class, element.complex, entries),
        (None, Notation::Matlab) => MemoryOrder::ColumnMajor,
        (None, Notation::NumPy) => MemoryOrder::RowMajor,
    };
    Array::new(lengths, order, name, element.complex, entries).map(FileValue::Array)
}

/// Refuses a dataset that is too large for the library to unpack in one piece.
pub(super) fn check_whole(source: &FileBytes, dataset: &Dataset) -> Result<()> {
    let mut lengths = guarded(|| dataset.shape())?;
    for (length, chunk) in
        lengths.iter_mut().zip(guarded(|| dataset.chunk_shape())?.unwrap_or_default())
    {
        *length = (*length).max(1).checked_next_multiple_of(chunk).unwrap_or(u64::MAX);
    }
    let width = guarded(|| dataset.element_size())?;
    let bytes = lengths.into_iter().fold(width, u64::saturating_mul);
    chunks::check_size(bytes)?;
    source.count_unpacked(bytes)
}

/// The entries of a dataset whose shape calls for this many `bytes`.
fn entries(source: FileBytes, dataset: Dataset, element: EntryType, bytes: u64) -> Entries {
    Entries::new(move |wanted, values| {
        let (stored, start) = match guarded(|| dataset.layout())? {
            Layout::Contiguous { address: Some(start), size } => {
                if size != bytes {
                    return Err(damaged(format!(
                        "byte {start} begins {size} bytes, where the shape calls for {bytes}"
                    )));
                }
                source.require(start, size)?;
                (source.clone(), start)
            }
            Layout::Contiguous { .. } | Layout::Virtual => refuse!(
                "its numbers are not in this file";
                "if they lie in another file, name that one; if they were never written, save it again"
            ),
            _ => {
                if let Some(chunked) = Chunked::open(source.clone(), &dataset, element)? {
                    return chunked.fetch(wanted, values);
                }
                // Small datasets kept in their header, and rare filters and indices.
                check_whole(&source, &dataset)?;
                (FileBytes::from(guarded(|| dataset.read_raw())?), 0)
            }
        };
        StridedEntries::packed(Rc::new(stored), start, element).fetch(wanted, values)
    })
}
