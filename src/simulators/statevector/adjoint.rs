//! The exact gradient of the mean cost, by the adjoint method (Jones and Gacon, arXiv:2009.02823).
//!
//! The final state `psi` and its costate `lambda = C psi` go back through the layers together. Where
//! they stand at a gate `exp(-i theta G)`, the derivative by theta is `2 Im <lambda| G |psi>`. The
//! passes mirror those of the forward run, and so a gradient takes about four times a mean.

use std::f64::consts::TAU;

use itertools::Itertools;
use rayon::prelude::*;
use risqc_base::simd::{Kernel, Vector};
use risqc_base::{Result, Runtime};

use super::StateVector;
use super::diagonal::{Diagonal, DiagonalScratch};
use super::format::Buffer;
use super::kernels::{self, AmplitudeBlock};
use super::layer::{LayerAngles, cost_unit, signed_terms};
use super::pass::mix_chunk;
use super::storage::{Storage, Tile};
use super::tiling::Tiling;
use crate::ansatz::Ansatz;

/// What one pass does to each tile of both states, in this order. Mixers go by their tangents.
#[derive(Default)]
struct AdjointSteps {
    finish_mixer: Option<f64>,
    /// The costs, and the turns for each unit of cost and the scale that undo their layer. Without
    /// those, the costs make the costate.
    cost: Option<(Diagonal, Option<(f64, f64)>)>,
    begin_mixer: Option<f64>,
}

impl StateVector {
    /// The derivatives of the mean cost by each gamma and then each beta. It takes a second state.
    pub(crate) fn gradient(self, ansatz: &Ansatz, runtime: &Runtime) -> Result<Vec<f64>> {
        let (cost, norm, Self { storage, mut groups, layers, .. }) =
            (ansatz.cost(), self.norm(), self);
        storage.format.precision.check_fits(cost.qubits(), cost.is_flip_symmetric())?;
        let costate = Storage::new(&groups[0], storage.format)?;
        let states = &mut [storage, costate];
        let (depth, unit) = (layers.len(), cost_unit(cost));
        let (mut slopes, mut unfinished) = (vec![0.0; 2 * depth], None);
        // An undone mixer leaves the squared norm `1 + t^2` times as large for each of its qubits.
        let growth = |layer: &LayerAngles, tiling: &Tiling| {
            let (inside, across) = tiling.mixed_bits();
            let qubits =
                inside.len() + across.len() + if tiling.is_first() { tiling.lane_bits } else { 0 };
            (1.0 + layer.tangent.powi(2)).powi(qubits as i32)
        };
        let mut grown = 1.0;
        // At `at`, the cost of that layer is undone, or at the depth the costate is made.
        for at in (0..=depth).rev() {
            runtime.report("gradient", depth - at, depth + 1);
            let (undone, mixer) =
                (layers.get(at).copied(), at.checked_sub(1).map(|at| &layers[at]));
            let flipped = mixer.is_some_and(LayerAngles::leaves_flipped);
            let terms = match undone {
                Some(_) => signed_terms(ansatz.terms_in(at), flipped, |c| c / unit),
                None => signed_terms(cost.terms(), flipped, |c| c / unit),
            };
            let costs = Diagonal::new(&terms, &groups[0]);
            let undone = undone.map(|layer| (layer.gamma * unit / TAU, layer.scale));
            let begin_mixer = mixer.map(|layer| layer.tangent);
            let steps =
                AdjointSteps { finish_mixer: unfinished, cost: Some((costs, undone)), begin_mixer };
            let [finished, by_gamma, begun] = steps.run(states, &groups[0]);
            if at < depth {
                slopes[at] = 2.0 * by_gamma * unit;
                slopes[depth + at] += 2.0 * finished / grown;
            }
            let Some(layer) = mixer else { break };
            slopes[depth + at - 1] = 2.0 * begun;
            grown = growth(layer, &groups[0]);
            groups.reverse();
            for tiling in groups.iter().skip(1).dropping_back(1) {
                let steps = AdjointSteps { finish_mixer: begin_mixer, ..AdjointSteps::default() };
                let [middle, ..] = steps.run(states, tiling);
                slopes[depth + at - 1] += 2.0 * middle / grown;
                grown *= growth(layer, tiling);
            }
            unfinished = begin_mixer.filter(|_| groups.len() > 1);
        }
        Ok(slopes.iter().map(|slope| slope * unit / norm).collect())
    }
}

impl AdjointSteps {
    /// Takes the state and its costate through one pass, and gives the overlap at each step.
    fn run(&self, states: &mut [Storage; 2], tiling: &Tiling) -> [f64; 3] {
        let format = states[0].format;
        let [state, costate] = states.each_mut().map(|storage| storage.tiles(tiling));
        let share = state.len().div_ceil(4 * rayon::current_num_threads());
        let visit = |scratch: &mut AdjointScratch, (state, costate)| {
            let mut overlaps = [0.0; 3];
            format.run(AdjointKernel {
                tiling,
                steps: self,
                tiles: [state, costate],
                scratch,
                overlaps: &mut overlaps,
            });
            overlaps
        };
        let tiles = state.into_par_iter().zip(costate).with_min_len(share);
        let parts: Vec<[f64; 3]> = tiles.map_init(AdjointScratch::default, visit).collect();
        [0, 1, 2].map(|step| parts.iter().map(|part| part[step]).sum())
    }
}

#[derive(Default)]
struct AdjointScratch {
    tiles: [Buffer; 2],
    diagonal: DiagonalScratch,
}

struct AdjointKernel<'a, 'state> {
    tiling: &'a Tiling,
    steps: &'a AdjointSteps,
    tiles: [Tile<'state>; 2],
    scratch: &'a mut AdjointScratch,
    overlaps: &'a mut [f64; 3],
}

impl Kernel for AdjointKernel<'_, '_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { tiling, steps, tiles: [mut state, mut costate], scratch, overlaps } = self;
        let (first_block, [state_copy, costate_copy]) = (state.first_block(), &mut scratch.tiles);
        let (psi, lambda) =
            (state.open::<V>(state_copy, false), costate.open::<V>(costate_copy, false));
        // A loop, so that the long code of a mixer is inlined only once.
        for (step, mixer) in [(0, steps.finish_mixer), (2, steps.begin_mixer)] {
            if let Some(tangent) = mixer {
                overlaps[step] = undo_mixer::<V>(psi, lambda, tiling, tangent);
            }
            let Some((costs, undone)) = steps.cost.as_ref().filter(|_| step == 0) else { continue };
            costs.enter::<V>(first_block, &mut scratch.diagonal);
            let size = 1 << tiling.chunk_bits;
            for (index, (psi, lambda)) in
                psi.chunks_exact_mut(size).zip(lambda.chunks_exact_mut(size)).enumerate()
            {
                let costs = costs.chunk::<V>(index, &mut scratch.diagonal);
                match *undone {
                    None => kernels::times_cost::<V>(psi, costs, lambda),
                    Some((rate, scale)) => {
                        overlaps[1] += kernels::rotate_both::<V>(psi, lambda, costs, rate, scale)
                    }
                }
            }
        }
        state.close::<V>(state_copy);
        costate.close::<V>(costate_copy);
    }
}

/// Gives `Im <lambda| sum X |psi>` over the group's qubits, and then takes their mixer back.
#[inline(always)]
fn undo_mixer<V: Vector>(
    psi: &mut [AmplitudeBlock<V>],
    lambda: &mut [AmplitudeBlock<V>],
    tiling: &Tiling,
    tangent: f64,
) -> f64 {
    let (inside, across) = tiling.mixed_bits();
    let bits = inside.start.min(across.start)..across.end;
    let overlap = kernels::mixer_overlap::<V>(psi, lambda, bits, tiling.is_first());
    for blocks in [psi, lambda] {
        for chunk in blocks.chunks_exact_mut(1 << tiling.chunk_bits) {
            mix_chunk::<V>(chunk, tiling, -tangent);
        }
        kernels::mix::<V>(blocks, across.clone(), -tangent);
    }
    overlap
}
