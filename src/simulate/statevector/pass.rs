//! One trip through memory: the work done on each tile while it is in cache.
//!
//! Mixers on different qubits commute. A tile can therefore end one layer's mixer on its qubits,
//! take the next cost, and begin the next mixer. With two groups, p layers need p + 1 passes.

use rayon::prelude::*;

use super::diagonal::{Diagonal, DiagonalScratch};
use super::kernels::{self, Block};
use super::lanes::{InstructionSet, Kernel, Lanes, Line};
use super::storage::{Storage, Tile};
use super::tiling::Tiling;

/// The blocks that share one weight for sampling, as a power of two.
const SEGMENT_BITS: usize = 4;

/// What a pass does to each tile, in this order.
pub(super) struct Pass<'a> {
    pub tiling: &'a Tiling,
    /// The tangent of the mixer angle of the layer that is under way.
    pub finish_mixer: Option<f64>,
    pub then: Step,
}

/// What follows the mixer in a pass.
pub(super) enum Step {
    /// Other groups have yet to finish the layer.
    Nothing,
    /// Applies a cost given in turns, scales the state, and begins the layer's mixer.
    Layer { turns: Diagonal, scale: f64, tangent: f64, from_uniform: bool },
    /// Sums the probabilities and the cost.
    Measure(Diagonal),
}

/// What [`Step::Measure`] finds in one tile.
#[derive(Default)]
pub(super) struct Tally {
    /// The squared norm of each equal segment of the tile.
    pub weights: Vec<f64>,
    /// The sum of `|amplitude|^2 * cost`.
    pub moment: f64,
}

#[derive(Default)]
struct Scratch {
    tile: Vec<Block>,
    diagonal: DiagonalScratch,
}

impl Pass<'_> {
    /// Returns a tally for each tile, in order, so that sums do not depend on the threads.
    pub(super) fn run(&self, storage: &mut Storage, instructions: InstructionSet) -> Vec<Tally> {
        let tiles = storage.tiles(self.tiling);
        // Few, long shares: each one allocates its own scratch memory.
        let share = tiles.len().div_ceil(4 * rayon::current_num_threads());
        let visit = |scratch: &mut Scratch, tile| {
            let mut tally = Tally::default();
            instructions.run(Visit { pass: self, tile, scratch, tally: &mut tally });
            tally
        };
        tiles.into_par_iter().with_min_len(share).map_init(Scratch::default, visit).collect()
    }
}

struct Visit<'a, 'state> {
    pass: &'a Pass<'a>,
    tile: Tile<'state>,
    scratch: &'a mut Scratch,
    tally: &'a mut Tally,
}

impl Kernel for Visit<'_, '_> {
    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { pass: Pass { tiling, finish_mixer, then }, mut tile, scratch, tally } = self;
        let (_, across_chunks) = tiling.mixed_bits();
        if let Step::Layer { turns: diagonal, .. } | Step::Measure(diagonal) = then {
            diagonal.enter::<V>(tile.first_block(), &mut scratch.diagonal);
        }
        let blocks = tile.open::<V>(&mut scratch.tile);
        if let Some(tangent) = *finish_mixer {
            kernels::mix::<V>(blocks, across_chunks.clone(), tangent);
        }
        for (index, chunk) in blocks.chunks_exact_mut(1 << tiling.chunk_bits).enumerate() {
            if let Some(tangent) = *finish_mixer {
                mix_chunk::<V>(chunk, tiling, tangent);
            }
            match then {
                Step::Nothing => {}
                Step::Layer { turns, scale, tangent, from_uniform } => {
                    if *from_uniform {
                        chunk.fill([Line::splat(1.0), Line::splat(0.0)]);
                    }
                    kernels::rotate::<V>(
                        chunk,
                        turns.chunk::<V>(index, &mut scratch.diagonal),
                        *scale,
                    );
                    mix_chunk::<V>(chunk, tiling, *tangent);
                }
                Step::Measure(costs) => {
                    let done = tally.weights.len();
                    tally.weights.resize(done + (chunk.len() >> SEGMENT_BITS).max(1), 0.0);
                    let costs = costs.chunk::<V>(index, &mut scratch.diagonal);
                    tally.moment += kernels::weigh::<V>(chunk, costs, &mut tally.weights[done..]);
                }
            }
        }
        if let Step::Layer { tangent, .. } = then {
            kernels::mix::<V>(blocks, across_chunks, *tangent);
        }
        tile.close::<V>(&scratch.tile);
    }
}

#[inline(always)]
fn mix_chunk<V: Lanes>(chunk: &mut [Block], tiling: &Tiling, tangent: f64) {
    if tiling.is_first() {
        kernels::mix_lanes::<V>(chunk, tangent);
    }
    kernels::mix::<V>(chunk, tiling.mixed_bits().0, tangent);
}
