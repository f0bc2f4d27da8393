//! One layer on fields and pairs, by the formula of Ozaeta, van Dam and McMahon (2022).

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::Runtime;
use risqc_model::problem::Hamiltonian;

use super::gains_of;
use crate::timing::CLOSED_FORM_PAIR;

/// A coupling as one of its two qubits sees it.
#[derive(Clone, Copy)]
struct PairCoupling {
    other: usize,
    coefficient: f64,
    /// `exp(2 i gamma coefficient)`.
    turn: Complex64,
}

pub(super) fn seconds(cost: &Hamiltonian) -> f64 {
    CLOSED_FORM_PAIR
        * cost.terms_by_qubit().iter().map(|terms| (terms.len() as f64).powi(2)).sum::<f64>()
}

pub(super) fn gain(cost: &Hamiltonian, gamma: f64, beta: f64, runtime: &Runtime) -> f64 {
    let qubits = cost.qubits();
    let (mut fields, mut links) = (vec![0.0; qubits], vec![Vec::new(); qubits]);
    for term in cost.terms() {
        let coefficient = term.coefficient;
        let turn = Complex64::cis(2.0 * gamma * coefficient);
        match term.support.pair() {
            Some([u, v]) => {
                links[u].push(PairCoupling { other: v, coefficient, turn });
                links[v].push(PairCoupling { other: u, coefficient, turn });
            }
            None => term.support.iter().for_each(|qubit| fields[qubit] = coefficient),
        }
    }
    let (sin, cos) = (2.0 * beta).sin_cos();
    let field_turn = |qubit: usize| Complex64::cis(2.0 * gamma * fields[qubit]);
    let gain_at = |u: usize| {
        let dephasing: f64 = links[u].iter().map(|link| link.turn.re).product();
        let mut gain = fields[u] * sin * field_turn(u).im * dephasing;
        for link in links[u].iter().filter(|link| link.other > u) {
            let v = link.other;
            let [of_u, of_v, of_sum, of_difference] =
                cosine_products([(u, field_turn(u), &links[u]), (v, field_turn(v), &links[v])]);
            let one_y = sin * cos * link.turn.im * (of_u + of_v);
            let two_ys = 0.5 * sin * sin * (of_difference - of_sum);
            gain += link.coefficient * (one_y + two_ys);
        }
        gain
    };
    gains_of((0..qubits).collect(), runtime, gain_at).iter().sum()
}

/// Over the field and every third qubit, the products of the cosines of the angles on the first
/// qubit, of those on the second, of their sums and of their differences.
fn cosine_products(pair: [(usize, Complex64, &[PairCoupling]); 2]) -> [f64; 4] {
    let [(u, field_u, of_u), (v, field_v, of_v)] = pair;
    let factors = |a: Complex64, b: Complex64| {
        [a.re, b.re, a.re * b.re - a.im * b.im, a.re * b.re + a.im * b.im]
    };
    // Terms are sorted, so each qubit's links ascend.
    let of_u = of_u.iter().filter(|link| link.other != v);
    let of_v = of_v.iter().filter(|link| link.other != u);
    of_u.merge_join_by(of_v, |a, b| a.other.cmp(&b.other)).fold(
        factors(field_u, field_v),
        |products, links| {
            let (a, b) = links.map_any(|a| a.turn, |b| b.turn).or(Complex64::ONE, Complex64::ONE);
            let next = factors(a, b);
            std::array::from_fn(|index| products[index] * next[index])
        },
    )
}
