//! Reads only those chunks of a dataset that hold wanted entries.
//!
//! The library can read a range of the slowest axis, but a slice along any other would have it
//! unpack, and hold, the whole stack.

use std::collections::HashMap;
use std::io::Read;
use std::rc::Rc;

use flate2::bufread::ZlibDecoder;
use hdf5_pure::{Chunk, ChunkIndex, Dataset, Layout};
use num_complex::Complex64;
use risqc_base::{Result, refuse};

use super::element::to_lengths;
use super::guard::guarded;
use crate::arrays::limits;
use crate::arrays::storage::{Bytes, EntryType, FileBytes, StridedEntries, damaged};
use crate::arrays::value::EntryRequest;

const DEFLATE: u16 = 1;
const SHUFFLE: u16 = 2;
const FLETCHER32: u16 = 3;

/// Refuses to unpack more than the limit in one piece.
pub(super) fn check_size(bytes: u64) -> Result<()> {
    if bytes > limits::HDF5_CHUNK_BYTES as u64 {
        refuse!(
            "{bytes} bytes would have to be unpacked in one piece, past the limit of {}",
            limits::HDF5_CHUNK_BYTES;
            "save it in smaller chunks, with gzip or no compression"
        );
    }
    Ok(())
}

pub(super) struct Chunked {
    source: FileBytes,
    element: EntryType,
    /// For each axis, slowest first, its length in the dataset and in a chunk.
    axes: Vec<(usize, usize)>,
    chunk_bytes: usize,
    /// In the order in which they were applied.
    filters: Vec<u16>,
    /// By the position in the dataset of their first entry.
    chunks: HashMap<usize, Chunk>,
}

impl Chunked {
    /// `None` for a dataset that is not chunked in one of the usual ways.
    pub fn open(source: FileBytes, dataset: &Dataset, element: EntryType) -> Result<Option<Self>> {
        let filters = guarded(|| Ok(dataset.filters()))?;
        let Layout::Chunked { chunk_shape, index } = guarded(|| dataset.layout())? else {
            return Ok(None);
        };
        let is_usual = |filter| [DEFLATE, SHUFFLE, FLETCHER32].contains(filter);
        if index == ChunkIndex::BTreeV2 || filters.len() > 3 || !filters.iter().all(is_usual) {
            return Ok(None);
        }
        let lengths = to_lengths(&guarded(|| dataset.shape())?)?;
        let chunk = to_lengths(&chunk_shape)?;
        if chunk.len() != lengths.len() || chunk.contains(&0) {
            return Err(damaged("its chunks do not match its axes"));
        }
        let chunk_bytes = chunk.iter().product::<usize>().saturating_mul(element.width());
        check_size(chunk_bytes as u64)?;
        let corner = |chunk: &Chunk| {
            chunk.offset.iter().zip(&lengths).try_fold(0, |position, (&index, &length)| {
                (index < length as u64).then(|| position * length + index as usize)
            })
        };
        let chunks = guarded(|| dataset.chunks())?.into_iter();
        let chunks = chunks.filter_map(|chunk| Some((corner(&chunk)?, chunk))).collect();
        let axes = lengths.into_iter().zip(chunk).collect();
        Ok(Some(Self { source, element, axes, chunk_bytes, filters, chunks }))
    }

    /// The first entry of the chunk that holds `position`, and the position within that chunk.
    fn locate(&self, mut position: usize) -> (usize, usize) {
        let (mut corner, mut inside, mut stride, mut chunk_stride) = (0, 0, 1, 1);
        for &(length, chunk) in self.axes.iter().rev() {
            let index = position % length;
            corner += (index - index % chunk) * stride;
            inside += index % chunk * chunk_stride;
            (position, stride, chunk_stride) =
                (position / length, stride * length, chunk_stride * chunk);
        }
        (corner, inside)
    }

    fn unpack(&self, chunk: &Chunk) -> Result<Vec<u8>> {
        let broken = |cause: &str| damaged(format!("the chunk at byte {} {cause}", chunk.address));
        check_size(chunk.storage_size / 2)?;
        self.source.count_unpacked(chunk.storage_size.max(self.chunk_bytes as u64))?;
        let mut bytes = self.source.read_vec(chunk.address, chunk.storage_size as usize)?;
        for (place, &filter) in self.filters.iter().enumerate().rev() {
            match filter {
                _ if chunk.filter_mask >> place & 1 == 1 => {}
                DEFLATE => {
                    // Allow four bytes for a checksum, and one more to notice an overrun.
                    let mut inflated = Vec::with_capacity(self.chunk_bytes + 5);
                    let mut reader = ZlibDecoder::new(&bytes[..]).take(self.chunk_bytes as u64 + 5);
                    let outcome = reader.read_to_end(&mut inflated);
                    outcome.map_err(|cause| broken(&format!("is corrupt: {cause}")))?;
                    bytes = inflated;
                }
                SHUFFLE => bytes = unshuffle(&bytes, self.element.width()),
                _ => match bytes.split_last_chunk() {
                    Some((data, &sum)) if fletcher32(data) == u32::from_le_bytes(sum) => {
                        bytes.truncate(bytes.len() - 4);
                    }
                    _ => return Err(broken("does not match its checksum")),
                },
            }
        }
        if bytes.len() == self.chunk_bytes { Ok(bytes) } else { Err(broken("has the wrong size")) }
    }

    pub fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        // Indices into `wanted` are a quarter of the size of a second copy of it.
        let mut order: Vec<u32> = (0..wanted.len() as u32).collect();
        let corner = |at: &u32| self.locate(wanted[*at as usize].position).0;
        order.sort_by_cached_key(corner);
        for run in order.chunk_by(|a, b| corner(a) == corner(b)) {
            let Some(chunk) = self.chunks.get(&corner(&run[0])) else {
                refuse!(
                    "entry {} in storage order was never written", wanted[run[0] as usize].position;
                    "select a part that was written, or save the file again"
                );
            };
            let inside = run.iter().map(|&at| wanted[at as usize]);
            let inside =
                inside.map(|at| EntryRequest { position: self.locate(at.position).1, ..at });
            let bytes = Rc::new(FileBytes::from(self.unpack(chunk)?));
            let stored = StridedEntries::packed(bytes, 0, self.element);
            stored.fetch(&inside.collect::<Vec<_>>(), values)?;
        }
        Ok(())
    }
}

/// The shuffle filter stores all first bytes, then all second bytes, and so on.
fn unshuffle(shuffled: &[u8], width: usize) -> Vec<u8> {
    let mut bytes = shuffled.to_vec();
    let count = bytes.len() / width;
    for (index, element) in bytes.chunks_exact_mut(width).enumerate() {
        element.iter_mut().enumerate().for_each(|(at, byte)| *byte = shuffled[at * count + index]);
    }
    bytes
}

/// Fletcher's checksum over big-endian words, in one's complement arithmetic.
fn fletcher32(bytes: &[u8]) -> u32 {
    let add = |a: u32, b: u32| ((a + b) & 0xffff) + ((a + b) >> 16);
    let (mut low, mut high) = (0, 0);
    for word in bytes.chunks(2) {
        low = add(low, u16::from_be_bytes([word[0], word.get(1).copied().unwrap_or(0)]).into());
        high = add(high, low);
    }
    high << 16 | low
}
