//! One pass through memory: the work done on each tile while it is in cache.
//!
//! Mixers on different qubits commute. A tile can therefore end one layer's mixer on its qubits,
//! take the next cost, and begin the next mixer. With two groups, p layers need p + 1 passes.

use rayon::prelude::*;
use risqc_base::simd::{Kernel, Vector};

use super::diagonal::Diagonal;
use super::format::Buffer;
use super::kernels::{self, AmplitudeBlock};
use super::phases::{PhaseScratch, Phases};
use super::storage::{Storage, Tile};
use super::tiling::Tiling;

/// The bytes of the state that share one weight for sampling.
const SEGMENT_BYTES: usize = 2048;

/// What a pass does to each tile, in this order.
pub(super) struct TilePass<'a> {
    pub tiling: &'a Tiling,
    /// The tangent of each qubit's mixer angle in the layer that is under way.
    pub finish_mixer: Option<&'a [f64]>,
    pub then: PassStep<'a>,
}

/// What follows the mixer in a pass.
pub(super) enum PassStep<'a> {
    /// Other groups have yet to finish the layer.
    Nothing,
    /// Applies a cost, and begins the layer's mixer. The first layer has a `start`: the amplitudes of
    /// each qubit, or none of them for `|+..+>`.
    Layer { phases: Phases, tangents: &'a [f64], start: Option<&'a [[f64; 2]]> },
    /// Sums the probabilities and the cost.
    Measure(Diagonal),
}

/// What [`PassStep::Measure`] finds in one tile.
#[derive(Default)]
pub(super) struct TileSums {
    /// The squared norm of each equal segment of the tile.
    pub weights: Vec<f64>,
    /// The sum of `|amplitude|^2 * cost`.
    pub moment: f64,
}

#[derive(Default)]
struct PassScratch {
    tile: Buffer,
    cost: PhaseScratch,
}

impl TilePass<'_> {
    /// Returns the sums of each tile, in order, so that their total does not depend on the threads.
    pub(super) fn run(&self, storage: &mut Storage) -> Vec<TileSums> {
        let (format, tiles) = (storage.format, storage.tiles(self.tiling));
        // Few, long shares: each one allocates its own scratch memory.
        let share = tiles.len().div_ceil(4 * rayon::current_num_threads());
        let visit = |scratch: &mut PassScratch, tile| {
            let mut sums = TileSums::default();
            format.run(PassKernel { pass: self, tile, scratch, sums: &mut sums });
            sums
        };
        tiles.into_par_iter().with_min_len(share).map_init(PassScratch::default, visit).collect()
    }
}

struct PassKernel<'a, 'state> {
    pass: &'a TilePass<'a>,
    tile: Tile<'state>,
    scratch: &'a mut PassScratch,
    sums: &'a mut TileSums,
}

impl Kernel for PassKernel<'_, '_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { pass: TilePass { tiling, finish_mixer, then }, mut tile, scratch, sums } = self;
        let first_block = tile.first_block();
        match then {
            PassStep::Nothing => {}
            PassStep::Layer { phases, .. } => phases.enter::<V>(first_block, &mut scratch.cost),
            PassStep::Measure(costs) => costs.enter::<V>(first_block, &mut scratch.cost.diagonal),
        }
        let is_new = matches!(then, PassStep::Layer { start: Some(_), .. });
        let blocks = tile.open::<V>(&mut scratch.tile, is_new);
        if let Some(tangents) = finish_mixer {
            mix_across_chunks(blocks, tiling, tangents);
        }
        for (index, chunk) in blocks.chunks_exact_mut(1 << tiling.chunk_bits).enumerate() {
            if let Some(tangents) = finish_mixer {
                mix_chunk(chunk, tiling, tangents);
            }
            match then {
                PassStep::Nothing => {}
                PassStep::Layer { phases, tangents, start } => {
                    match start {
                        None => {}
                        Some([]) => chunk.fill([V::splat(1.0), V::splat(0.0)]),
                        Some(start) => {
                            kernels::fill_product(chunk, first_block + index * chunk.len(), start)
                        }
                    }
                    phases.apply(index, chunk, &mut scratch.cost);
                    mix_chunk(chunk, tiling, tangents);
                }
                PassStep::Measure(costs) => {
                    let done = sums.weights.len();
                    sums.weights.resize(done + size_of_val(chunk).div_ceil(SEGMENT_BYTES), 0.0);
                    let costs = costs.chunk(index, &mut scratch.cost.diagonal);
                    sums.moment += kernels::weigh(chunk, costs, &mut sums.weights[done..]);
                }
            }
        }
        if let PassStep::Layer { tangents, .. } = then {
            mix_across_chunks(blocks, tiling, tangents);
        }
        tile.close::<V>(&mut scratch.tile);
    }
}

#[inline(always)]
pub(super) fn mix_chunk<V: Vector>(
    chunk: &mut [AmplitudeBlock<V>],
    tiling: &Tiling,
    tangents: &[f64],
) {
    if tiling.is_first() {
        kernels::mix_lanes::<V>(chunk, tangents);
    }
    let (bits, _) = tiling.mixed_bits();
    kernels::mix::<V>(chunk, bits.clone(), &tangents[tiling.qubit(bits.start)..]);
}

#[inline(always)]
pub(super) fn mix_across_chunks<V: Vector>(
    blocks: &mut [AmplitudeBlock<V>],
    tiling: &Tiling,
    tangents: &[f64],
) {
    let (_, bits) = tiling.mixed_bits();
    kernels::mix::<V>(blocks, bits.clone(), &tangents[tiling.qubit(bits.start)..]);
}
