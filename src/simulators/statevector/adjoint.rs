//! The exact gradient of the mean cost, by the adjoint method (Jones and Gacon, arXiv:2009.02823).
//!
//! The final state `psi` and its costate `lambda = C psi` go back through the layers together. Where
//! they stand at a gate `exp(-i theta G)`, the derivative by theta is `2 Im <lambda| G |psi>`. The
//! passes mirror those of the forward run, and so a gradient takes about four times a mean.

use std::f64::consts::TAU;

use itertools::Itertools;
use rayon::prelude::*;
use risqc_base::numeric::walsh::sign;
use risqc_base::simd::{Kernel, Vector};
use risqc_base::{Result, Runtime};

use super::StateVector;
use super::diagonal::{Diagonal, DiagonalScratch, MaskedTerm};
use super::format::Buffer;
use super::kernels::{self, AmplitudeBlock};
use super::layer::{LayerAngles, cost_unit, signed_terms};
use super::pass::{mix_across_chunks, mix_chunk};
use super::storage::{Storage, Tile};
use super::tiling::Tiling;
use crate::ansatz::{Ansatz, Layer, RotationSlopes};

/// What one pass does to each tile of both states, in this order. Mixers go by the tangents that undo them.
#[derive(Default)]
struct AdjointSteps<'a> {
    finish_mixer: Option<&'a [f64]>,
    /// The costs, and the turns for each unit of cost and the scale that undo their layer. Without
    /// those, the costs make the costate.
    cost: Option<(Diagonal, Option<(f64, f64)>)>,
    begin_mixer: Option<&'a [f64]>,
    /// If each qubit and each term is to have an overlap of its own, the number of terms.
    separate: Option<usize>,
}

/// The overlaps of each step: one for each of the group's qubits or for each term, or their total alone.
type Overlaps = [Vec<f64>; 3];

fn add_to(sums: &mut [f64], parts: &[f64], factor: f64) {
    sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += factor * part);
}

impl StateVector {
    /// The derivatives of the mean cost by each gamma and then each beta. It takes a second state.
    pub(crate) fn gradient(self, ansatz: &Ansatz, runtime: &Runtime) -> Result<Vec<f64>> {
        if ansatz.has_own_angles() {
            return Ok(self.rotation_slopes(ansatz, runtime)?.by_layer(ansatz));
        }
        let slopes = self.run_backwards(ansatz, false, runtime)?;
        Ok(slopes.iter().flatten().map(|parts| parts.iter().sum()).collect())
    }

    /// The same by the angle of every single rotation.
    pub(crate) fn rotation_slopes(
        self,
        ansatz: &Ansatz,
        runtime: &Runtime,
    ) -> Result<RotationSlopes> {
        let [by_terms, mut mixers] = self.run_backwards(ansatz, true, runtime)?;
        mixers.iter_mut().for_each(|slopes| slopes.truncate(ansatz.qubits()));
        let placed = |(layer, slopes): (&Layer, Vec<f64>)| {
            let mut slopes = slopes.into_iter();
            let slope = |at| layer.has(at).then(|| slopes.next()).flatten().unwrap_or(0.0);
            (0..ansatz.terms().terms().len()).map(slope).collect()
        };
        let terms = ansatz.layers().iter().zip(by_terms).map(placed).collect();
        Ok(RotationSlopes { terms, mixers, fields: Vec::new() })
    }

    /// The slopes of each layer's cost and of its mixer: by each rotation if they are `separate`, and
    /// else as parts of the slope by gamma or beta.
    fn run_backwards(
        self,
        ansatz: &Ansatz,
        separate: bool,
        runtime: &Runtime,
    ) -> Result<[Vec<Vec<f64>>; 2]> {
        let (cost, norm, Self { storage, mut groups, layers, .. }) =
            (ansatz.cost(), self.norm(), self);
        storage.format.precision.check_fits(cost.qubits(), ansatz.is_flip_symmetric())?;
        let costate = Storage::new(&groups[0], storage.format)?;
        let states = &mut [storage, costate];
        let (depth, unit) = (layers.len(), cost_unit(cost));
        let undoing = |layer: &LayerAngles| layer.tangents.iter().map(|it| -it).collect_vec();
        let (undoing, factor) = (layers.iter().map(undoing).collect_vec(), 2.0 * unit / norm);
        let (mut by_costs, mut by_mixers) =
            (vec![Vec::new(); depth], vec![vec![0.0; undoing[0].len()]; depth]);
        // An undone mixer leaves the squared norm `1 + t^2` times as large for each of its qubits.
        let growth = |tangents: &[f64], tiling: &Tiling| -> f64 {
            tangents[tiling.qubits()].iter().map(|tangent| 1.0 + tangent * tangent).product()
        };
        let (mut grown, mut unfinished) = (1.0, None);
        // At `at`, the cost of that layer is undone, or at the depth the costate is made.
        for at in (0..=depth).rev() {
            runtime.report("gradient", depth - at, depth + 1);
            let (undone, earlier) = (layers.get(at), at.checked_sub(1));
            let flipped = earlier.map_or(0, |earlier| layers[earlier].leaves_flipped);
            let terms = match undone {
                Some(_) => signed_terms(ansatz.terms_in(at), flipped, |c| c / unit),
                None => signed_terms(cost.terms().iter().copied(), flipped, |c| c / unit),
            };
            let costs = Diagonal::new(&terms, &groups[0]);
            let undone = undone.map(|layer| (layer.gamma * unit / TAU, layer.scale));
            let begin_mixer = earlier.map(|earlier| &undoing[earlier][..]);
            let separate = separate.then_some(terms.len());
            let steps = AdjointSteps {
                finish_mixer: unfinished,
                cost: Some((costs, undone)),
                begin_mixer,
                separate,
            };
            let ([finished, by_cost, begun], first) =
                (steps.run(states, &groups[0]), groups[0].qubits().start);
            if at < depth {
                let signed = |(overlap, &(mask, _)): (f64, &MaskedTerm)| {
                    factor * overlap * if separate.is_some() { sign(mask & flipped) } else { unit }
                };
                by_costs[at] = by_cost.into_iter().zip(&terms).map(signed).collect();
                add_to(&mut by_mixers[at][first..], &finished, factor / grown);
            }
            let Some((earlier, tangents)) = earlier.zip(begin_mixer) else { break };
            add_to(&mut by_mixers[earlier][first..], &begun, factor);
            grown = growth(tangents, &groups[0]);
            groups.reverse();
            for tiling in groups.iter().skip(1).dropping_back(1) {
                let steps =
                    AdjointSteps { finish_mixer: begin_mixer, separate, ..AdjointSteps::default() };
                let [middle, ..] = steps.run(states, tiling);
                add_to(&mut by_mixers[earlier][tiling.qubits()], &middle, factor / grown);
                grown *= growth(tangents, tiling);
            }
            unfinished = begin_mixer.filter(|_| groups.len() > 1);
        }
        Ok([by_costs, by_mixers])
    }
}

impl AdjointSteps<'_> {
    /// Takes the state and its costate through one pass.
    fn run(&self, states: &mut [Storage; 2], tiling: &Tiling) -> Overlaps {
        let (format, qubits) = (states[0].format, tiling.qubits().len());
        let [state, costate] = states.each_mut().map(|storage| storage.tiles(tiling));
        let share = state.len().div_ceil(4 * rayon::current_num_threads());
        let zeros = self
            .separate
            .map_or([1; 3], |terms| [qubits, terms, qubits])
            .map(|size| vec![0.0; size]);
        let visit = |scratch: &mut AdjointScratch, (state, costate)| {
            let mut overlaps = zeros.clone();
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
        let parts: Vec<Overlaps> = tiles.map_init(AdjointScratch::default, visit).collect();
        parts.iter().fold(zeros, |mut sums, part| {
            sums.iter_mut().zip(part).for_each(|(sums, part)| add_to(sums, part, 1.0));
            sums
        })
    }
}

#[derive(Default)]
struct AdjointScratch {
    tiles: [Buffer; 2],
    diagonal: DiagonalScratch,
    overlaps: Buffer,
}

struct AdjointKernel<'a, 'state> {
    tiling: &'a Tiling,
    steps: &'a AdjointSteps<'a>,
    tiles: [Tile<'state>; 2],
    scratch: &'a mut AdjointScratch,
    overlaps: &'a mut Overlaps,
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
            if let Some(tangents) = mixer {
                mixer_overlaps::<V>(psi, lambda, tiling, &mut overlaps[step]);
                undo_mixer::<V>([&mut *psi, &mut *lambda], tiling, tangents);
            }
            let Some((costs, undone)) = steps.cost.as_ref().filter(|_| step == 0) else { continue };
            costs.enter::<V>(first_block, &mut scratch.diagonal);
            let size = 1 << tiling.chunk_bits;
            for (index, (psi, lambda)) in
                psi.chunks_exact_mut(size).zip(lambda.chunks_exact_mut(size)).enumerate()
            {
                let values = costs.chunk::<V>(index, &mut scratch.diagonal);
                let Some((rate, scale)) = *undone else {
                    kernels::times_cost::<V>(psi, values, lambda);
                    continue;
                };
                let total = kernels::rotate_both::<V>(psi, lambda, values, rate, scale);
                if steps.separate.is_some() {
                    let each = scratch.overlaps.take::<V>(size);
                    kernels::overlaps::<V>(psi, lambda, each);
                    costs.project::<V>(first_block, index, each, &mut overlaps[1]);
                } else {
                    overlaps[1][0] += total;
                }
            }
        }
        state.close::<V>(state_copy);
        costate.close::<V>(costate_copy);
    }
}

/// Sets `Im <lambda| X |psi>` for each of the group's qubits, or if there is one place, their total.
#[inline(always)]
fn mixer_overlaps<V: Vector>(
    psi: &[AmplitudeBlock<V>],
    lambda: &[AmplitudeBlock<V>],
    tiling: &Tiling,
    overlaps: &mut [f64],
) {
    let (qubits, bit_zero) = (tiling.qubits(), tiling.qubit(0));
    let share = qubits.len() / overlaps.len();
    for (first, overlap) in qubits.step_by(share).zip(overlaps) {
        let bits = first.saturating_sub(bit_zero)..(first + share).saturating_sub(bit_zero);
        *overlap = kernels::mixer_overlap::<V>(psi, lambda, bits, first..first + share);
    }
}

#[inline(always)]
fn undo_mixer<V: Vector>(states: [&mut [AmplitudeBlock<V>]; 2], tiling: &Tiling, tangents: &[f64]) {
    for blocks in states {
        for chunk in blocks.chunks_exact_mut(1 << tiling.chunk_bits) {
            mix_chunk::<V>(chunk, tiling, tangents);
        }
        mix_across_chunks::<V>(blocks, tiling, tangents);
    }
}
