//! The cluster truncated Wigner model, in which each element evolves exactly in the mean field of
//! the others.
//!
//! An element holds the operator `|psi><phi| + |phi><psi|`, with `psi = |+>` and
//! `phi = psi / 2 + delta`. Here `delta` is orthogonal to `psi`, with entries `(+-1 +- i) / 2` in the
//! X basis, which gives every pair of observables its quantum covariance. Two vectors of `2^M`
//! entries thus stand for a matrix of `4^M`.

use itertools::{iproduct, izip};
use ndarray::Array1;
use num_complex::Complex64;
use rand::{Rng, RngExt};
use risqc_base::numeric::phasor::cis;
use risqc_base::numeric::walsh;

use super::links::SurfaceCouplings;
use crate::angles::Angles;
use crate::signs::RUNS;
use crate::statevector::signed_runs;

/// `psi` and `phi` at each index of each element in turn, or the derivatives by them.
type Pairs = Vec<[Complex64; 2]>;

/// The final gain of each run of one batch.
pub(super) fn gains(links: &SurfaceCouplings, random: &mut impl Rng, angles: &Angles) -> Vec<f64> {
    (0..RUNS).map(|_| links.field(&evolve(links, random, angles)).0).collect()
}

/// The summed gain of one batch with its gradient. Every step is unitary, so the way back needs no
/// record of the way there.
pub(super) fn differentiate(
    links: &SurfaceCouplings,
    random: &mut impl Rng,
    angles: &Angles,
) -> (f64, Vec<f64>) {
    let (bits, points) = (links.surface.bits(), links.surface.points());
    let (mut total, mut gradient) = (0.0, vec![0.0; 2 * angles.depth()]);
    for _ in 0..RUNS {
        let mut state = evolve(links, random, angles);
        let (gain, energies) = links.field(&state);
        total += gain;
        let mut slopes = vec![[Complex64::ZERO; 2]; state.len()];
        add_observable(&mut slopes, &state, &energies);
        for (layer, (gamma, beta)) in angles.layers().enumerate().rev() {
            let flipped = |at: usize| {
                (0..bits).map(|bit| phase_slope(slopes[at], state[at ^ 1 << bit])).sum::<f64>()
            };
            gradient[angles.depth() + layer] += (0..state.len()).map(flipped).sum::<f64>();
            mix(&mut state, bits, -beta);
            mix(&mut slopes, bits, -beta);

            let energies = links.field(&state).1;
            let phase_slopes: Vec<f64> =
                izip!(&slopes, &state).map(|(&slope, &pair)| phase_slope(slope, pair)).collect();
            gradient[layer] += izip!(&phase_slopes, &energies)
                .map(|(phase_slope, energy)| phase_slope * energy)
                .sum::<f64>();
            if layer > 0 {
                let by_point = links.couple_one(&weighted(points, &phase_slopes)) * gamma;
                add_observable(&mut slopes, &state, &projected(points, &by_point));
                for (pair, slope, energy) in izip!(&mut state, &mut slopes, energies) {
                    let turn = cis(gamma * energy);
                    (*pair, *slope) =
                        (pair.map(|entry| entry * turn), slope.map(|entry| entry * turn));
                }
            }
        }
    }
    (total, gradient)
}

fn evolve(links: &SurfaceCouplings, random: &mut impl Rng, angles: &Angles) -> Pairs {
    let size = links.surface.points().len();
    let plus = (size as f64).sqrt().recip();
    let mut state = Pairs::with_capacity(size * links.surface.elements());
    for _ in 0..links.surface.elements() {
        let mut sign = || if random.random() { 0.5 * plus } else { -0.5 * plus };
        let mut phi: Vec<Complex64> = (0..size).map(|_| Complex64::new(sign(), sign())).collect();
        phi[0] = Complex64::from(0.5 * plus);
        walsh::transform(&mut phi);
        state.extend(phi.into_iter().map(|phi| [plus.into(), phi]));
    }
    for (gamma, beta) in angles.layers() {
        let energies = links.field(&state).1;
        for (pair, energy) in state.iter_mut().zip(energies) {
            let turn = cis(-gamma * energy);
            *pair = pair.map(|entry| entry * turn);
        }
        mix(&mut state, links.surface.bits(), beta);
    }
    state
}

impl SurfaceCouplings {
    /// The gain, and the energy of each index of each element in the field of the others.
    fn field(&self, state: &Pairs) -> (f64, Vec<f64>) {
        let weights: Vec<f64> =
            state.iter().map(|[psi, phi]| 2.0 * (psi.conj() * phi).re).collect();
        let z = weighted(self.surface.points(), &weights);
        let fields = self.couple_one(&z) + &self.bias;
        let gain =
            izip!(&z, &fields, &self.bias).map(|(z, field, bias)| (z.conj() * (field + bias)).re);
        let (mut gain, mut energies) = (gain.sum(), projected(self.surface.points(), &fields));
        let element = self.surface.reflection();
        if !element.level_factors.is_empty() {
            let levels = iproduct!(self.surface.own_powers(), &element.levels);
            for ((own, level), energy, weight) in izip!(levels, &mut energies, weights) {
                *energy += own * level;
                gain += own * level * weight;
            }
        }
        (gain, energies)
    }
}

/// For each element, the sum of the points under its weights.
fn weighted(points: &[Complex64], weights: &[f64]) -> Array1<Complex64> {
    let sum = |weights: &[f64]| izip!(points, weights).map(|(point, weight)| point * weight).sum();
    weights.chunks_exact(points.len()).map(sum).collect()
}

/// `2 Re(conj(point) field)` for each field and each point.
fn projected(points: &[Complex64], fields: &Array1<Complex64>) -> Vec<f64> {
    let mut values = Vec::with_capacity(points.len() * fields.len());
    for field in fields {
        values.extend(points.iter().map(|point| 2.0 * (point.conj() * field).re));
    }
    values
}

/// Adds the derivatives of a diagonal observable's mean.
fn add_observable(slopes: &mut Pairs, state: &Pairs, values: &[f64]) {
    for (slope, [psi, phi], value) in izip!(slopes, state, values) {
        slope[0] += 2.0 * value * phi;
        slope[1] += 2.0 * value * psi;
    }
}

/// The derivative by `t` when `exp(-i t)` multiplies a pair.
fn phase_slope(slope: [Complex64; 2], pair: [Complex64; 2]) -> f64 {
    (slope[0].conj() * pair[0] + slope[1].conj() * pair[1]).im
}

fn mix(state: &mut Pairs, bits: usize, beta: f64) {
    let turn = beta.sin_cos();
    // In the flat list, the lowest bit chooses between psi and phi.
    (1..=bits).for_each(|bit| signed_runs::mix(state.as_flattened_mut(), bit, turn));
}
