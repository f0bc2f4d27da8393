//! One layer on fields and pairs, from any product state and with an angle for each term and qubit.
//!
//! This is the formula of `pairs`. A spin whose mean is `m` turns the average of `exp(i phi s)` from
//! `cos phi` into `cos phi + i m sin phi`, and a Y has a mean only as far as its qubit is tilted.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::Runtime;
use risqc_model::problem::Term;

use super::{Layer, gains_of};

/// How many times slower this is than `pairs`.
pub(super) const SLOWDOWN: f64 = 4.0;

pub(super) fn gain(layer: &Layer, measured: &[Term], runtime: &Runtime) -> f64 {
    let qubits = layer.terms.qubits();
    // Each holds `exp(2 i gamma coefficient)`. Terms are sorted, so each qubit's links ascend.
    let (mut fields, mut links) = (vec![Complex64::ONE; qubits], vec![Vec::new(); qubits]);
    for term in layer.terms.terms() {
        let turn = Complex64::cis(2.0 * layer.gamma * term.coefficient);
        match term.support.pair() {
            Some([u, v]) => {
                [(u, v), (v, u)].into_iter().for_each(|(a, b)| links[a].push((b, turn)))
            }
            None => fields[term.support.split_last().1] = turn,
        }
    }
    let mean =
        |other: usize, turn: Complex64| Complex64::new(turn.re, turn.im * layer.tilt(other).z);
    // What the mixer leaves of a qubit's Z, and the weight of the Y that it makes.
    let mixed = |qubit: usize| {
        let (sin, cos) = (2.0 * layer.betas[qubit]).sin_cos();
        (cos, sin * layer.tilt(qubit).x, layer.tilt(qubit).z)
    };
    let of_field = |u: usize| {
        let (stays, turns, z) = mixed(u);
        let phase = links[u].iter().fold(fields[u], |all, &(other, turn)| all * mean(other, turn));
        stays * z + turns * phase.im
    };
    let of_pair = |[u, v]: [usize; 2]| {
        let factors = |a: Complex64, b: Complex64| [a, b, a * b, a * b.conj()];
        let (mut products, mut own) = (factors(fields[u], fields[v]), Complex64::ONE);
        for both in links[u].iter().merge_join_by(&links[v], |a, b| a.0.cmp(&b.0)) {
            let other = both.reduce(|first, _| first).0;
            let (a, b) = both.map_any(|a| a.1, |b| b.1).or(Complex64::ONE, Complex64::ONE);
            if other == v {
                own = a;
            } else if other != u {
                products
                    .iter_mut()
                    .zip(factors(a, b))
                    .for_each(|(all, turn)| *all *= mean(other, turn));
            }
        }
        let ((stays_u, turns_u, z_u), (stays_v, turns_v, z_v)) = (mixed(u), mixed(v));
        let [of_u, of_v, of_sum, of_difference] = products;
        let with_spin = |phase: Complex64, z: f64| (phase * Complex64::new(z * own.re, own.im)).im;
        stays_u * stays_v * z_u * z_v
            + turns_u * stays_v * with_spin(of_u, z_v)
            + turns_v * stays_u * with_spin(of_v, z_u)
            + turns_u * turns_v * (of_difference - of_sum).re / 2.0
    };
    let of_term = |term: &Term| {
        term.coefficient
            * term.support.pair().map_or_else(|| of_field(term.support.split_last().1), of_pair)
    };
    gains_of(measured.chunks(qubits).collect(), runtime, |terms| terms.iter().map(of_term).sum())
        .iter()
        .sum()
}
