//! Cuts the state into tiles that fit in cache.
//!
//! The qubits are split into groups. A tile of a group holds every value of that group's qubits,
//! so it can take their mixers alone. All positions here count blocks, of as many amplitudes as a
//! vector has lanes.

use std::ops::Range;

/// Sizes, as powers of two, in amplitudes. They fix the order in which a shot meets the states, so
/// they must not depend on the instructions.
#[derive(Clone, Copy, Debug)]
pub(super) struct CacheSizes {
    /// A chunk and its costs fit in the first-level cache.
    pub chunk: usize,
    /// A tile fits in the second-level cache.
    pub tile: usize,
    /// The shortest run of memory that is worth fetching.
    pub row: usize,
}

impl Default for CacheSizes {
    fn default() -> Self {
        Self { chunk: 10, tile: 15, row: 5 }
    }
}

/// How the state is cut for one group of qubits.
///
/// A tile is made of rows. The low bits of a position in it run along a row, and the high bits,
/// the group's own, choose the row. The first group has one row, and owns all its bits.
#[derive(Clone, Debug)]
pub(super) struct Tiling {
    /// The bits of a block's index in the whole state, with no use of symmetry.
    state_bits: usize,
    row_bits: usize,
    /// The bits of the block index that choose a row.
    rows: Range<usize>,
    pub chunk_bits: usize,
    /// The qubits inside a block.
    pub lane_bits: usize,
    /// Whether only the states whose last qubit is 0 are stored.
    pub halved: bool,
}

impl Tiling {
    /// The fewest groups that cover a state.
    pub(super) fn groups(
        qubits: usize,
        lane_bits: usize,
        symmetric: bool,
        sizes: CacheSizes,
    ) -> Vec<Self> {
        let [state_bits, chunk, tile, row] =
            [qubits, sizes.chunk, sizes.tile, sizes.row].map(|bits| bits - lane_bits);
        let first = state_bits.min(tile);
        let halved = symmetric && state_bits > first;
        let group = |row_bits: usize, rows: Range<usize>| {
            let chunk_bits = chunk.min(row_bits + rows.len());
            Self { state_bits, row_bits, rows, chunk_bits, lane_bits, halved }
        };
        let mut groups = vec![group(first, first..first)];
        let mut left = first..state_bits;
        while !left.is_empty() {
            let now = left.len().div_ceil(left.len().div_ceil(tile - row));
            groups.push(group(tile - now, left.start..left.start + now));
            left.start += now;
        }
        groups
    }

    /// Whether a tile is one run of memory. This group also owns the qubits inside a block.
    pub(super) fn is_first(&self) -> bool {
        self.rows.is_empty()
    }

    pub(super) fn tile_bits(&self) -> usize {
        self.row_bits + self.rows.len()
    }

    pub(super) fn row_length(&self) -> usize {
        1 << self.row_bits
    }

    pub(super) fn stored_blocks(&self) -> usize {
        1 << (self.state_bits - usize::from(self.halved))
    }

    /// With half the state stored, the upper half of the tiles would repeat the lower.
    pub(super) fn tile_count(&self) -> usize {
        self.stored_blocks() >> self.tile_bits()
    }

    /// The bits of a position that this group mixes: those inside a chunk, and those across chunks.
    pub(super) fn mixed_bits(&self) -> (Range<usize>, Range<usize>) {
        let first = if self.is_first() { 0 } else { self.row_bits };
        (first..self.chunk_bits, first.max(self.chunk_bits)..self.tile_bits())
    }

    /// The qubit of a bit of a position, which is one of those that this group mixes.
    pub(super) fn qubit(&self, bit: usize) -> usize {
        self.lane_bits + bit + self.rows.start - self.row_bits
    }

    /// The qubits that this group mixes.
    pub(super) fn qubits(&self) -> Range<usize> {
        (if self.is_first() { 0 } else { self.qubit(self.row_bits) })..self.qubit(self.tile_bits())
    }

    /// The index in the whole state of a tile's block.
    #[inline(always)]
    pub(super) fn block_index(&self, tile: usize, position: usize) -> usize {
        let between = self.rows.start - self.row_bits;
        (position % self.row_length())
            | (tile % (1 << between)) << self.row_bits
            | (position >> self.row_bits) << self.rows.start
            | (tile >> between) << self.rows.end
    }

    /// The bits of a mask over block indices that vary within a tile, as a mask over positions.
    pub(super) fn position_mask(&self, mask: usize) -> usize {
        (mask % self.row_length())
            | ((mask % (1 << self.rows.end)) >> self.rows.start) << self.row_bits
    }

    /// Where a block is stored, and whether it is stored as its mirror image: the block with every
    /// spin flipped, which has the same amplitudes in reverse order.
    #[inline(always)]
    pub(super) fn stored_at(&self, block_index: usize) -> (usize, bool) {
        match block_index < self.stored_blocks() {
            true => (block_index, false),
            false => (2 * self.stored_blocks() - 1 - block_index, true),
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;

    /// Tiles are written from several threads at once, which is sound only if they never overlap.
    #[test]
    fn the_tiles_of_each_group_partition_the_stored_blocks() {
        let sizes = CacheSizes { chunk: 5, tile: 7, row: 4 };
        for (bits, symmetric) in iproduct!(3..16, [false, true]) {
            for tiling in Tiling::groups(bits, 3, symmetric, sizes) {
                let places = iproduct!(0..tiling.tile_count(), 0..1 << tiling.tile_bits())
                    .map(|(tile, position)| tiling.stored_at(tiling.block_index(tile, position)).0);
                assert!(places.sorted().eq(0..tiling.stored_blocks()), "{tiling:?}");
            }
        }
    }
}
