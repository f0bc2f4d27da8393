//! One start of Algorithm 1.
//!
//! The `2^M` conditions `|z| = 1` outnumber the unknowns and depend on each other, which defeats
//! constrained solvers. So a start is first brought onto the circle by least squares. The paper's
//! objective is then minimised under a growing penalty for leaving it, and least squares ends the job.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use itertools::Itertools;
use num_complex::Complex64;
use rand::Rng;
use risqc_base::numeric::highest_first;
use risqc_base::numeric::minimise::{Stop, minimise};
use risqc_base::numeric::walsh::sign;
use risqc_model::problem::ensembles::gaussian;
use risqc_model::problem::{Dictionary, Factor, Order};

/// The paper's `mu_2`, `mu_3` and `epsilon`, for `mu_1 = 1`. The paper gives no values, so these
/// are set by hand.
const REPULSION: f64 = 1e-3;
const SHRINKAGE: f64 = 1e-4;
const BARRIER: f64 = 1e-2;

/// The weights of the penalty for leaving the circle, one for each minimisation in turn.
const PENALTIES: [f64; 5] = [1.0, 1e1, 1e2, 1e3, 1e5];
const PROJECTION_STEPS: usize = 150;

/// A dictionary's points as a function of its unknowns, which are the real and imaginary part of
/// each factor's weight.
struct DictionaryFit {
    bits: usize,
    masks: Vec<u32>,
    /// Each factor's sign at each index.
    signs: Vec<Vec<f64>>,
}

pub(super) fn from_random_start(bits: usize, random: &mut impl Rng) -> Option<Dictionary> {
    let model = DictionaryFit::new(bits);
    let size = model.masks.len();
    let start = gaussian((1, size), random)
        .iter()
        .flat_map(|weight| [weight.re, weight.im])
        .map(|x| x / (size as f64).sqrt())
        .collect();
    let spread = PENALTIES.into_iter().fold(model.project(start), |point, penalty| {
        minimise(
            &|point| model.objective(point, penalty),
            point,
            Stop { gradient: 1e-7, evaluations: 200 },
        )
        .point
    });
    let weights = model.project(spread).into_iter().tuples().map(|(re, im)| Complex64::new(re, im));
    dictionary(bits, model.masks.iter().zip(weights).map(|(&mask, weight)| Factor { mask, weight }))
}

fn dictionary(bits: usize, factors: impl Iterator<Item = Factor>) -> Option<Dictionary> {
    let (mut linear, mut quadratic) = (vec![Complex64::ZERO; bits], Vec::new());
    for Factor { mask, weight } in factors {
        match (mask.trailing_zeros() as usize, mask.ilog2() as usize) {
            (a, b) if a == b => linear[a] = weight,
            (a, b) => quadratic.push((a, b, weight)),
        }
    }
    Dictionary::new(linear, &quadratic).ok()
}

/// The M + 1 dictionaries with the same points and different linear parts.
///
/// With a constant spin added, `z` is a sum over the pairs of M + 1 spins, and its linear part is
/// the pairs that hold the constant. Any of the spins can play that role.
pub(super) fn relabellings(original: &Dictionary) -> Vec<Dictionary> {
    let bits = original.bits();
    let with_constant = |bit: usize| {
        let exchange = |Factor { mask, weight }| {
            // Of the pair, `bit` becomes the constant and the constant becomes `bit`.
            let holds_constant = u32::from(mask.is_power_of_two());
            Factor { mask: mask & !(1 << bit) | holds_constant << bit, weight }
        };
        dictionary(bits, original.factors(Order::Four).into_iter().map(exchange))
    };
    [original.clone()].into_iter().chain((0..bits).filter_map(with_constant)).collect()
}

/// The gaps between neighbouring phases around the circle, each with the indices of its two ends.
pub(super) fn gaps(phases: Vec<f64>) -> impl Iterator<Item = (f64, [usize; 2])> {
    let mut sorted = highest_first(phases.into_iter().zip(0..), |phase| -phase.0).collect_vec();
    sorted.push((sorted[0].0 + TAU, sorted[0].1));
    sorted
        .into_iter()
        .tuple_windows()
        .map(|((low, below), (high, above))| (high - low, [below, above]))
}

impl DictionaryFit {
    fn new(bits: usize) -> Self {
        let masks = (1..1u32 << bits).filter(|mask| mask.count_ones() <= 2).collect_vec();
        let row = |index: usize| masks.iter().map(|&mask| sign(mask as usize & index)).collect();
        Self { bits, signs: (0..1 << bits).map(row).collect(), masks }
    }

    fn points(&self, unknowns: &[f64]) -> Vec<Complex64> {
        let point = |signs: &Vec<f64>| {
            signs
                .iter()
                .zip(unknowns.chunks(2))
                .map(|(sign, w)| Complex64::new(w[0], w[1]) * sign)
                .sum()
        };
        self.signs.iter().map(point).collect()
    }

    /// Levenberg-Marquardt on `|z|^2 - 1`. Damping in step with the residual keeps the convergence
    /// fast although the solutions are not isolated.
    fn project(&self, mut unknowns: Vec<f64>) -> Vec<f64> {
        let residuals = |unknowns: &[f64]| {
            let points = self.points(unknowns);
            (Mat::from_fn(points.len(), 1, |index, _| points[index].norm_sqr() - 1.0), points)
        };
        let mut damping = 1.0;
        for _ in 0..PROJECTION_STEPS {
            let (residual, points) = residuals(&unknowns);
            if residual.norm_max() < 2e-15 {
                break;
            }
            let jacobian = Mat::from_fn(points.len(), unknowns.len(), |index, unknown| {
                2.0 * self.signs[index][unknown / 2]
                    * if unknown % 2 == 0 { points[index].re } else { points[index].im }
            });
            let mut normal = jacobian.transpose() * &jacobian;
            (0..unknowns.len()).for_each(|unknown| {
                normal[(unknown, unknown)] += (damping * residual.norm_l2()).max(1e-11)
            });
            let Ok(factored) = normal.llt(Side::Lower) else { break };
            let step = factored.solve(jacobian.transpose() * &residual);
            let moved = unknowns
                .iter()
                .enumerate()
                .map(|(unknown, value)| value - step[(unknown, 0)])
                .collect_vec();
            if residuals(&moved).0.norm_l2() < residual.norm_l2() {
                (unknowns, damping) = (moved, damping / 2.0);
            } else {
                damping *= 8.0;
            }
        }
        unknowns
    }

    /// The paper's objective plus `penalty * sum (|z|^2 - 1)^2`, with its gradient.
    fn objective(&self, unknowns: &[f64], penalty: f64) -> (f64, Vec<f64>) {
        let points = self.points(unknowns);
        let (mut value, mut by_phase) = (0.0, vec![0.0; points.len()]);
        let even = TAU / f64::from(1 << self.bits);
        for (gap, [below, above]) in gaps(points.iter().map(|z| z.arg()).collect()) {
            value += (gap - even).powi(2) - REPULSION * (gap + BARRIER).ln();
            let slope = 2.0 * (gap - even) - REPULSION / (gap + BARRIER);
            by_phase[above] += slope;
            by_phase[below] -= slope;
        }
        // The paper's matrices hold each pair's weight as two halves.
        let shrinkage =
            |unknown: usize| SHRINKAGE / f64::from(self.masks[unknown / 2].count_ones());
        let shrunk = || unknowns.iter().enumerate().map(|(unknown, x)| shrinkage(unknown) * x);
        value += shrunk().zip(unknowns).map(|(shrunk, x)| shrunk * x).sum::<f64>();
        let mut gradient = shrunk().map(|shrunk| 2.0 * shrunk).collect_vec();
        for ((z, by_phase), signs) in points.iter().zip(by_phase).zip(&self.signs) {
            let excess = z.norm_sqr() - 1.0;
            value += penalty * excess * excess;
            let by_point = z * Complex64::new(4.0 * penalty * excess, by_phase / z.norm_sqr());
            for (pair, sign) in gradient.chunks_mut(2).zip(signs) {
                pair[0] += sign * by_point.re;
                pair[1] += sign * by_point.im;
            }
        }
        (value, gradient)
    }
}

#[cfg(test)]
mod tests {
    use risqc_base::testing::assert_close;

    use super::*;
    use crate::testing::{assert_all_close, point_differences};

    #[test]
    fn relabelling_keeps_the_phases_and_changes_the_linear_part() {
        let all = relabellings(&Dictionary::named("learned").unwrap());
        let phases = |dictionary: &Dictionary| {
            dictionary.phases(Order::Four).into_iter().sorted_by(f64::total_cmp)
        };
        for other in &all[1..] {
            phases(other).zip(phases(&all[0])).for_each(|(a, b)| assert_close(a, b, 1e-12));
            assert_ne!(other.points(Order::Two), all[0].points(Order::Two));
        }
        assert_eq!(all.len(), 6);
    }

    #[test]
    fn the_gradient_equals_finite_differences() {
        let (model, point) = (
            DictionaryFit::new(3),
            (0..12).map(|k| f64::from(k * k + 1).sin() / 3.0).collect_vec(),
        );
        let slopes = point_differences(&point, 1e-6, |moved| model.objective(moved, 2.0).0);
        assert_all_close(&model.objective(&point, 2.0).1, &slopes, 1e-6);
    }
}
