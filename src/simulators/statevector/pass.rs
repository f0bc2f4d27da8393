//! One trip through memory: the work done on each tile while it is in cache.
//!
//! Mixers on different qubits commute. A tile can therefore end one layer's mixer on its qubits,
//! take the next cost, and begin the next mixer. With two groups, p layers need p + 1 passes.

use rayon::prelude::*;

use super::diagonal::Diagonal;
use super::format::Buffer;
use super::kernels::{self, Block};
use super::phases::{PhaseScratch, Phases};
use super::storage::{Storage, Tile};
use super::tiling::Tiling;
use crate::base::simd::{Kernel, Vector};

/// The bytes of the state that share one weight for sampling.
const SEGMENT_BYTES: usize = 2048;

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
    /// Applies a cost, and begins the layer's mixer.
    Layer { phases: Phases, tangent: f64, from_uniform: bool },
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
    tile: Buffer,
    cost: PhaseScratch,
}

impl Pass<'_> {
    /// Returns a tally for each tile, in order, so that sums do not depend on the threads.
    pub(super) fn run(&self, storage: &mut Storage) -> Vec<Tally> {
        let (format, tiles) = (storage.format, storage.tiles(self.tiling));
        // Few, long shares: each one allocates its own scratch memory.
        let share = tiles.len().div_ceil(4 * rayon::current_num_threads());
        let visit = |scratch: &mut Scratch, tile| {
            let mut tally = Tally::default();
            format.run(Visit { pass: self, tile, scratch, tally: &mut tally });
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
    fn run<V: Vector>(self) {
        let Self { pass: Pass { tiling, finish_mixer, then }, mut tile, scratch, tally } = self;
        let (_, across_chunks) = tiling.mixed_bits();
        match then {
            Step::Nothing => {}
            Step::Layer { phases, .. } => phases.enter::<V>(tile.first_block(), &mut scratch.cost),
            Step::Measure(costs) => {
                costs.enter::<V>(tile.first_block(), &mut scratch.cost.diagonal)
            }
        }
        let is_new = matches!(then, Step::Layer { from_uniform: true, .. });
        let blocks = tile.open::<V>(&mut scratch.tile, is_new);
        if let Some(tangent) = *finish_mixer {
            kernels::mix(blocks, across_chunks.clone(), tangent);
        }
        for (index, chunk) in blocks.chunks_exact_mut(1 << tiling.chunk_bits).enumerate() {
            if let Some(tangent) = *finish_mixer {
                mix_chunk(chunk, tiling, tangent);
            }
            match then {
                Step::Nothing => {}
                Step::Layer { phases, tangent, .. } => {
                    if is_new {
                        chunk.fill([V::splat(1.0), V::splat(0.0)]);
                    }
                    phases.apply(index, chunk, &mut scratch.cost);
                    mix_chunk(chunk, tiling, *tangent);
                }
                Step::Measure(costs) => {
                    let done = tally.weights.len();
                    tally.weights.resize(done + size_of_val(chunk).div_ceil(SEGMENT_BYTES), 0.0);
                    let costs = costs.chunk(index, &mut scratch.cost.diagonal);
                    tally.moment += kernels::weigh(chunk, costs, &mut tally.weights[done..]);
                }
            }
        }
        if let Step::Layer { tangent, .. } = then {
            kernels::mix(blocks, across_chunks, *tangent);
        }
        tile.close::<V>(&mut scratch.tile);
    }
}

#[inline(always)]
pub(super) fn mix_chunk<V: Vector>(chunk: &mut [Block<V>], tiling: &Tiling, tangent: f64) {
    if tiling.is_first() {
        kernels::mix_lanes::<V>(chunk, tangent);
    }
    kernels::mix::<V>(chunk, tiling.mixed_bits().0, tangent);
}
