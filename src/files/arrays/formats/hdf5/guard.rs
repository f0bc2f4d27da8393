//! Stands between `hdf5-pure` and a file that may be old or damaged.

use std::fmt::Display;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use hdf5_pure::FormatError;
use risqc_base::{Error, Result};

use crate::arrays::storage::{Bytes, Endian, FileBytes};
use crate::arrays::{limits, quote};

/// Runs a call into the library, which was not written for damaged files and may panic on one.
pub(super) fn guarded<T>(call: impl FnOnce() -> Result<T, hdf5_pure::Error>) -> Result<T> {
    let broken = |cause: &dyn Display| {
        let cause = quote::printable(&cause.to_string());
        Error::input(format!("the HDF5 structure cannot be read: {cause}")).with_hint(
            "the file is damaged, or too new a kind of HDF5; save it again, with -v7 in MATLAB or \
             without libver=\"latest\" in h5py",
        )
    };
    match panic::catch_unwind(AssertUnwindSafe(call)) {
        Ok(outcome) => outcome.map_err(|cause| broken(&cause)),
        Err(_) => Err(broken(&"it is inconsistent")),
    }
}

/// The file as the library sees it. The bytes read are limited, which ends any loop in the file's links.
pub(super) struct GuardedFile {
    source: FileBytes,
    spent: AtomicU64,
    /// Whether the last block was the header of a group's heap of names, which is read next.
    heap_is_next: AtomicBool,
    longest_name: AtomicU64,
}

impl GuardedFile {
    pub fn new(source: &FileBytes) -> Self {
        let (spent, heap_is_next, longest_name) = Default::default();
        Self { source: source.clone(), spent, heap_is_next, longest_name }
    }

    fn spend(&self, cost: u64, offset: u64) -> Result<(), FormatError> {
        let limit = limits::hdf5_metadata_bytes(self.source.size());
        if self.spent.fetch_add(cost, Relaxed) + cost > limit {
            let cause = format!("at byte {offset}, its links pass the limit of {limit} bytes read");
            return Err(FormatError::Source(cause));
        }
        Ok(())
    }

    /// The bytes that the library may copy for the names in `block`. Every entry of a symbol table
    /// node gets a copy of its name, and all of them may point at the same long one.
    fn name_bytes(&self, block: &[u8]) -> u64 {
        if self.heap_is_next.swap(block.starts_with(b"HEAP"), Relaxed) {
            let longest = block.split(|&byte| byte == 0).map(<[u8]>::len).max();
            self.longest_name.store(longest.unwrap_or(0) as u64, Relaxed);
        }
        match *block {
            [b'S', b'N', b'O', b'D', _, _, low, high, ..] => {
                u64::from(u16::from_le_bytes([low, high])) * self.longest_name.load(Relaxed)
            }
            _ => 0,
        }
    }
}

impl hdf5_pure::Source for GuardedFile {
    fn len(&self) -> u64 {
        self.source.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), FormatError> {
        // A read costs time however short it is.
        self.spend(buffer.len() as u64 + 64, offset)?;
        let outcome = self.source.read_at(offset, buffer);
        outcome.map_err(|error| FormatError::Source(error.cause().to_owned()))
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        let mut block = self.read_exact_at(offset, length)?;
        self.spend(self.name_bytes(&block), offset)?;
        for body in old_layouts(&block).unwrap_or_default() {
            if let Some(upgraded) = upgrade_layout(&block[body.clone()]) {
                block[body][..upgraded.len()].copy_from_slice(&upgraded);
            }
        }
        Ok(block)
    }
}

/// The layout messages of versions 1 and 2 in `block`, if it is exactly a run of object header
/// messages. MATLAB wrote such layouts until about 2008, and the library reads version 3 onwards.
fn old_layouts(block: &[u8]) -> Option<Vec<Range<usize>>> {
    const LAYOUT: u8 = 8;
    let (mut bodies, mut at) = (Vec::new(), 0);
    while at < block.len() {
        let &[kind @ 0..=24, 0, low, high, _flags, 0, 0, 0] = block.get(at..at + 8)? else {
            return None;
        };
        let body = at + 8..at + 8 + usize::from(u16::from_le_bytes([low, high]));
        at = body.end;
        if kind == LAYOUT && matches!(block.get(body.clone())?, [1 | 2, ..]) {
            bodies.push(body);
        }
    }
    (at == block.len()).then_some(bodies)
}

/// The same layout in version 3, which is never longer. Addresses have 8 bytes, as in all MAT-files.
fn upgrade_layout(old: &[u8]) -> Option<Vec<u8>> {
    let (&[_version, axes, class, ..], rest) = old.split_first_chunk::<8>()?;
    let (address, rest) = rest.split_at_checked(if class == 0 { 0 } else { 8 })?;
    // The last "axis" is the size of an element.
    let (lengths, rest) = rest.split_at_checked(4 * usize::from(axes))?;
    let upgraded = match class {
        0 => [&[3, 0], rest.get(..2)?, rest.get(4..)?].concat(),
        1 => {
            let mut lengths = lengths.chunks(4).map(|raw| Endian::Little.word(raw, 0).into());
            [&[3, 1], address, &lengths.try_fold(1, u64::checked_mul)?.to_le_bytes()].concat()
        }
        2 => [&[3, 2, axes], address, lengths].concat(),
        _ => return None,
    };
    (upgraded.len() <= old.len()).then_some(upgraded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_layouts_of_each_class_are_upgraded() {
        let address = 4096_u64.to_le_bytes();
        let lengths = [9_u32, 8].map(u32::to_le_bytes).concat();
        let old =
            |class, rest: &[&[u8]]| [&[2, 2, class, 0, 0, 0, 0, 0], &rest.concat()[..]].concat();
        let compact = old(0, &[&lengths, &[3, 0, 0, 0], b"abc"]);
        assert_eq!(upgrade_layout(&compact).unwrap(), b"\x03\0\x03\0abc");
        let contiguous = [&[3, 1][..], &address, &72_u64.to_le_bytes()].concat();
        assert_eq!(upgrade_layout(&old(1, &[&address, &lengths])), Some(contiguous));
        let chunked = [&[3, 2, 2][..], &address, &lengths].concat();
        assert_eq!(upgrade_layout(&old(2, &[&address, &lengths])), Some(chunked));
    }

    #[test]
    fn only_whole_runs_of_messages_are_touched() {
        let message = [8, 0, 8, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0];
        assert_eq!(old_layouts(&[message; 2].concat()), Some(vec![8..16, 24..32]));
        assert_eq!(old_layouts(&[&message[..], b"HEAP"].concat()), None);
    }
}
