//! The memory that holds the amplitudes, and the copying of tiles out of it and back.

use std::marker::PhantomData;

use memmap2::MmapMut;

use super::kernels::Block;
use super::lanes::Lanes;
use super::tiling::Tiling;
use crate::runtime::describe_bytes;
use crate::{Error, Result};

const HUGE_PAGE: usize = 1 << 21;

/// How many rows ahead of the copy the memory is asked for. Rows are too short and too far apart
/// for the processor to foresee.
const PREFETCH_ROWS: usize = 8;

/// Zeroed blocks, on huge pages where the system has them.
pub(super) struct Storage {
    memory: MmapMut,
    start: usize,
    bytes: usize,
}

impl Storage {
    pub(super) fn new(blocks: usize) -> Result<Self> {
        let bytes = blocks * size_of::<Block>();
        let slack = if bytes >= HUGE_PAGE { HUGE_PAGE } else { 0 };
        let memory = MmapMut::map_anon(bytes + slack).map_err(|cause| {
            Error::input(format!(
                "cannot allocate {} for the state: {cause}",
                describe_bytes(bytes as f64)
            ))
            .with_hint("select fewer elements, or raise the process's memory limit")
        })?;
        // Small pages only make the run slower, so a refusal is no error.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        let start = memory.as_ptr().align_offset(slack.max(1));
        Ok(Self { memory, start, bytes })
    }

    pub(super) fn blocks(&self) -> &[Block] {
        bytemuck::cast_slice(&self.memory[self.start..][..self.bytes])
    }

    /// Every tile of one group, each of which may go to its own thread.
    pub(super) fn tiles<'a>(&'a mut self, tiling: &'a Tiling) -> Vec<Tile<'a>> {
        let blocks: &mut [Block] =
            bytemuck::cast_slice_mut(&mut self.memory[self.start..][..self.bytes]);
        assert_eq!(blocks.len(), tiling.stored_blocks());
        let state = blocks.as_mut_ptr();
        (0..tiling.tile_count())
            .map(|index| Tile { state, tiling, index, borrow: PhantomData })
            .collect()
    }
}

/// Sole access to one tile's rows.
pub(super) struct Tile<'a> {
    state: *mut Block,
    tiling: &'a Tiling,
    index: usize,
    borrow: PhantomData<&'a mut [Block]>,
}

// SAFETY: a tile stands for `&mut` borrows of its rows, which are plain data.
unsafe impl Send for Tile<'_> {}

impl Tile<'_> {
    /// The index in the whole state of the tile's first block.
    pub(super) fn first_block(&self) -> usize {
        self.tiling.block_index(self.index, 0)
    }

    /// The row that starts at `position`, and whether it is stored mirrored.
    #[inline(always)]
    fn row(&mut self, position: usize) -> (&mut [Block], bool) {
        let length = self.tiling.row_length();
        assert!(position.is_multiple_of(length) && position >> self.tiling.tile_bits() == 0);
        let (place, mirrored) =
            self.tiling.stored_at(self.tiling.block_index(self.index, position));
        let start = place & !(length - 1);
        // SAFETY: a group's tiles partition the stored blocks into whole rows, `Storage::tiles`
        // hands out each tile once under one exclusive borrow, and the slice borrows this tile.
        (unsafe { std::slice::from_raw_parts_mut(self.state.add(start), length) }, mirrored)
    }

    /// The tile as one slice: itself if it is one run of memory, and otherwise a copy in `buffer`.
    #[inline(always)]
    pub(super) fn open<'b, V: Lanes>(&'b mut self, buffer: &'b mut Vec<Block>) -> &'b mut [Block] {
        if self.tiling.is_first() {
            return self.row(0).0;
        }
        let (length, size) = (self.tiling.row_length(), 1 << self.tiling.tile_bits());
        buffer.resize(size, Block::default());
        for (row, copy) in buffer.chunks_exact_mut(length).enumerate() {
            let ahead = self.row((row + PREFETCH_ROWS) * length % size).0;
            ahead.as_flattened().iter().take(16).for_each(|line| V::prefetch(line));
            let (stored, mirrored) = self.row(row * length);
            copy_row::<V>(stored, copy, mirrored);
        }
        buffer
    }

    /// Stores what [`Self::open`] copied to `buffer`.
    #[inline(always)]
    pub(super) fn close<V: Lanes>(mut self, buffer: &[Block]) {
        if self.tiling.is_first() {
            return;
        }
        let length = self.tiling.row_length();
        for (row, copy) in buffer.chunks_exact(length).enumerate() {
            let ahead = self.row((row + PREFETCH_ROWS) * length % buffer.len()).0;
            ahead.as_flattened().iter().take(16).for_each(|line| V::prefetch(line));
            let (stored, mirrored) = self.row(row * length);
            copy_row::<V>(copy, stored, mirrored);
        }
    }
}

#[inline(always)]
fn copy_row<V: Lanes>(from: &[Block], to: &mut [Block], mirrored: bool) {
    let last = from.len() - 1;
    for (position, to) in to.iter_mut().enumerate() {
        for part in 0..2 {
            to[part] = match mirrored {
                true => V::load(&from[last - position][part]).exchange::<7>().line(),
                false => V::load(&from[position][part]).line(),
            };
        }
    }
}
