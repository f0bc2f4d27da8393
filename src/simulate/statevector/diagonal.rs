//! The cost of each basis state, computed a chunk at a time and never stored.
//!
//! The costs are the Walsh-Hadamard transform of the coefficients. A tile fixes the spins outside
//! it, which only changes signs. The transform then runs in two steps: across the tile's chunks, on
//! the few masks inside a chunk that terms have, and inside a chunk just before it is used.

use itertools::Itertools;

use super::kernels::walsh;
use super::lanes::{LANE_BITS, LANES, Lanes, Line};
use super::tiling::Tiling;

/// A cost, laid out for one group's tiles.
pub(super) struct Diagonal {
    terms: Vec<PlacedTerm>,
    /// The distinct masks inside a chunk.
    columns: Vec<usize>,
    chunk_bits: usize,
    upper_bits: usize,
}

struct PlacedTerm {
    /// The coefficient with the signs that the qubits inside a block give it.
    lanes: Line,
    block_mask: usize,
    /// Its place in the table of chunks by columns.
    slot: usize,
}

/// One thread's working memory for a [`Diagonal`].
#[derive(Default)]
pub(super) struct DiagonalScratch {
    table: Vec<Line>,
    chunk: Vec<Line>,
}

fn sign(bits: usize) -> f64 {
    if bits.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Diagonal {
    /// Each term is a mask over qubits and a coefficient.
    pub(super) fn new(terms: &[(usize, f64)], tiling: &Tiling) -> Self {
        let chunk_bits = tiling.chunk_bits;
        let position = |mask: usize| tiling.position_mask(mask >> LANE_BITS);
        let column = |mask: usize| position(mask) % (1 << chunk_bits);
        let columns = terms.iter().map(|&(mask, _)| column(mask)).sorted().dedup().collect_vec();
        let place = |&(mask, coefficient): &(usize, f64)| PlacedTerm {
            lanes: Line(std::array::from_fn(|lane| coefficient * sign(lane & (mask % LANES)))),
            block_mask: mask >> LANE_BITS,
            slot: (position(mask) >> chunk_bits) * columns.len()
                + columns.partition_point(|&other| other < column(mask)),
        };
        let terms = terms.iter().map(place).collect();
        Self { terms, columns, chunk_bits, upper_bits: tiling.tile_bits() - chunk_bits }
    }

    /// Starts on the tile whose first block has this index.
    #[inline(always)]
    pub(super) fn enter<V: Lanes>(&self, first_block: usize, scratch: &mut DiagonalScratch) {
        scratch.chunk.resize(1 << self.chunk_bits, Line::default());
        scratch.table.clear();
        scratch.table.resize(self.columns.len() << self.upper_bits, Line::default());
        for term in &self.terms {
            let sign = V::splat(sign(term.block_mask & first_block));
            let entry = &mut scratch.table[term.slot];
            *entry = V::load(entry).plus(sign, V::load(&term.lanes)).line();
        }
        walsh::<V>(&mut scratch.table, self.columns.len().max(1), 0..self.upper_bits);
    }

    /// The costs in one chunk of the tile that was last entered.
    #[inline(always)]
    pub(super) fn chunk<'a, V: Lanes>(
        &self,
        chunk: usize,
        scratch: &'a mut DiagonalScratch,
    ) -> &'a [Line] {
        scratch.chunk.fill(Line::default());
        let row = &scratch.table[chunk * self.columns.len()..];
        for (&column, line) in self.columns.iter().zip(row) {
            scratch.chunk[column] = *line;
        }
        walsh::<V>(&mut scratch.chunk, 1, 0..self.chunk_bits);
        &scratch.chunk
    }
}
