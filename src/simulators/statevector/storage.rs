//! The memory that holds the amplitudes, and the copying of tiles out of it and back.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::Zeroable;
use memmap2::MmapMut;
use num_complex::Complex64;
use risqc_base::runtime::describe_bytes;
use risqc_base::simd::Vector;
use risqc_base::{Error, Result};

use super::format::{Buffer, CacheLine, VectorFormat};
use super::kernels::AmplitudeBlock;
use super::tiling::Tiling;
use crate::precision::Precision;

const HUGE_PAGE: usize = 1 << 21;

/// The bytes left free after each tile of the first group. The rows of other groups would otherwise
/// lie a power of two apart, and all compete for the same few sets of every cache.
const GAP: usize = 512;

/// How many rows ahead of the copy the memory is asked for. Rows are too short and too far apart
/// for the processor to foresee.
const PREFETCH_ROWS: usize = 8;

/// The blocks of a state, which start as zeros.
pub(super) struct Storage {
    memory: Memory,
    layout: BlockOffsets,
    pub format: VectorFormat,
}

enum Memory {
    /// A small state comes from the allocator, which reuses it: fresh pages cost more than its run.
    Heap(Vec<CacheLine>),
    /// A large one lies on huge pages where the system has them, in this range of the map.
    Mapped(MmapMut, Range<usize>),
}

#[derive(Clone, Copy)]
struct BlockOffsets {
    blocks: usize,
    block_bytes: usize,
    /// A gap follows each run of this many blocks, as a power of two.
    run_bits: usize,
}

impl BlockOffsets {
    #[inline(always)]
    fn offset(self, block: usize) -> usize {
        block * self.block_bytes + (block >> self.run_bits) * GAP
    }
}

impl Storage {
    /// `tiling` is that of any group.
    pub(super) fn new(tiling: &Tiling, format: VectorFormat) -> Result<Self> {
        let (blocks, block_bytes) =
            (tiling.stored_blocks(), 2 * format.instructions.vector_bytes());
        let layout = BlockOffsets { blocks, block_bytes, run_bits: tiling.tile_bits() };
        let bytes = layout.offset(blocks);
        if bytes < HUGE_PAGE {
            let memory = Memory::Heap(vec![CacheLine::zeroed(); bytes / size_of::<CacheLine>()]);
            return Ok(Self { memory, layout, format });
        }
        let map = MmapMut::map_anon(bytes + HUGE_PAGE).map_err(|cause| {
            Error::input(format!(
                "cannot allocate {} for the state: {cause}",
                describe_bytes(bytes as f64)
            ))
            .with_hint("select fewer elements, or raise the process's memory limit")
        })?;
        // Small pages only make the run slower, so a refusal is no error.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        Ok(Self { memory: Memory::Mapped(map, start..start + bytes), layout, format })
    }

    /// The stored amplitude in one lane of one block.
    pub(super) fn amplitude(&self, block: usize, lane: usize) -> Complex64 {
        let bytes: &[u8] = match &self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice(lines),
            Memory::Mapped(map, range) => &map[range.clone()],
        };
        let block = &bytes[self.layout.offset(block)..][..self.layout.block_bytes];
        let [re, im] = [lane, lane + (1 << self.format.lane_bits())].map(|place| {
            match self.format.precision {
                Precision::Double => bytemuck::cast_slice::<u8, f64>(block)[place],
                Precision::Single => bytemuck::cast_slice::<u8, f32>(block)[place].into(),
            }
        });
        Complex64::new(re, im)
    }

    /// Every tile of one group, each of which may go to its own thread.
    pub(super) fn tiles<'a>(&'a mut self, tiling: &'a Tiling) -> Vec<Tile<'a>> {
        let bytes: &mut [u8] = match &mut self.memory {
            Memory::Heap(lines) => bytemuck::cast_slice_mut(lines),
            Memory::Mapped(map, range) => &mut map[range.clone()],
        };
        let (state, layout) = (bytes.as_mut_ptr(), self.layout);
        assert!(layout.blocks == tiling.stored_blocks() && layout.run_bits == tiling.tile_bits());
        (0..tiling.tile_count())
            .map(|index| Tile { state, layout, tiling, index, borrow: PhantomData })
            .collect()
    }
}

/// Sole access to one tile's rows.
pub(super) struct Tile<'a> {
    state: *mut u8,
    layout: BlockOffsets,
    tiling: &'a Tiling,
    index: usize,
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: a tile stands for `&mut` borrows of its rows, which are plain data.
unsafe impl Send for Tile<'_> {}

impl Tile<'_> {
    /// The index in the whole state of the tile's first block.
    pub(super) fn first_block(&self) -> usize {
        self.tiling.block_index(self.index, 0)
    }

    /// Where the aligned run of `length` blocks from `position` is, and whether it is mirrored.
    #[inline(always)]
    fn locate(&self, position: usize, length: usize) -> (*mut u8, bool) {
        let (place, mirrored) =
            self.tiling.stored_at(self.tiling.block_index(self.index, position));
        (self.state.wrapping_add(self.layout.offset(place & !(length - 1))), mirrored)
    }

    #[inline(always)]
    fn prefetch<V: Vector>(&self, position: usize, length: usize) {
        let start = self.locate(position, length).0.cast::<CacheLine>();
        for line in 0..length * size_of::<AmplitudeBlock<V>>() / size_of::<CacheLine>() {
            V::prefetch(start.wrapping_add(line).cast());
        }
    }

    /// The row that starts at `position`, and whether it is stored mirrored.
    #[inline(always)]
    fn row<V: Vector>(&mut self, position: usize) -> (&mut [AmplitudeBlock<V>], bool) {
        let length = self.tiling.row_length();
        assert!(position.is_multiple_of(length) && position >> self.tiling.tile_bits() == 0);
        assert_eq!(size_of::<AmplitudeBlock<V>>(), self.layout.block_bytes);
        let (start, mirrored) = self.locate(position, length);
        // SAFETY: a group's tiles partition the stored blocks into whole rows, none of which spans a
        // gap, and all offsets are whole lines. `Storage::tiles` hands out each tile once under one
        // exclusive borrow, and the slice borrows this tile.
        (unsafe { std::slice::from_raw_parts_mut(start.cast(), length) }, mirrored)
    }

    /// The tile as one slice: itself if it is one run of memory, and otherwise `buffer`. That gets a
    /// copy unless the contents are `unwanted`.
    #[inline(always)]
    pub(super) fn open<'b, V: Vector>(
        &'b mut self,
        buffer: &'b mut Buffer,
        unwanted: bool,
    ) -> &'b mut [AmplitudeBlock<V>] {
        if self.tiling.is_first() {
            return self.row(0).0;
        }
        let blocks = buffer.take(1 << self.tiling.tile_bits());
        if !unwanted {
            self.exchange_rows(blocks, false);
        }
        blocks
    }

    /// Stores what [`Self::open`] gave in `buffer`.
    #[inline(always)]
    pub(super) fn close<V: Vector>(mut self, buffer: &mut Buffer) {
        if !self.tiling.is_first() {
            self.exchange_rows::<V>(buffer.take(1 << self.tiling.tile_bits()), true);
        }
    }

    #[inline(always)]
    fn exchange_rows<V: Vector>(&mut self, blocks: &mut [AmplitudeBlock<V>], is_store: bool) {
        let (length, last) = (self.tiling.row_length(), blocks.len() - 1);
        for (row, copy) in blocks.chunks_exact_mut(length).enumerate() {
            self.prefetch::<V>(((row + PREFETCH_ROWS) * length) & last, length.min(8));
            let (stored, mirrored) = self.row::<V>(row * length);
            let (from, to) = if is_store { (copy, stored) } else { (stored, copy) };
            if mirrored {
                for (to, from) in to.iter_mut().zip(from.iter().rev()) {
                    *to = [from[0].reversed(), from[1].reversed()];
                }
            } else {
                to.copy_from_slice(from);
            }
        }
    }
}
