//! Small costs whose exact states stand for a large one: its separate parts, or neighbourhoods in it.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;
use risqc_base::Result;
use risqc_base::numeric::first_best;
use risqc_base::runtime::random_stream;
use risqc_model::problem::{Hamiltonian, Term};

/// A term below this share of the largest changes no choice of angles.
const NEGLIGIBLE: f64 = 1e-9;

/// The parts that only negligible terms link, each on qubits of its own. Their gains add up to the
/// cost's.
pub(super) fn parts(cost: &Hamiltonian) -> Vec<Hamiltonian> {
    let least = NEGLIGIBLE * cost.largest_coefficient();
    let parts = cost.filtered(|_, term| term.coefficient.abs() > least).connected_parts();
    parts.into_iter().map(|(_, part)| part).collect()
}

/// Up to `size` qubits, each the one most strongly linked to those before it.
///
/// `strength` weighs a term, given the qubits so far. Where no qubit is linked, `start` names one.
pub(super) fn neighbourhood(
    cost: &Hamiltonian,
    terms_on: &[Vec<usize>],
    size: usize,
    mut start: impl FnMut(&[usize]) -> Option<usize>,
    strength: impl Fn(&Term, &[usize]) -> f64,
) -> Vec<usize> {
    let (mut qubits, mut links) = (Vec::new(), vec![0.0; cost.qubits()]);
    while qubits.len() < size {
        let linked =
            (0..cost.qubits()).filter(|qubit| links[*qubit] > 0.0 && !qubits.contains(qubit));
        let Some(next) = first_best(linked, |&qubit| links[qubit]).or_else(|| start(&qubits))
        else {
            break;
        };
        qubits.push(next);
        for term in terms_on[next].iter().map(|&term| &cost.terms()[term]) {
            let strength = strength(term, &qubits);
            term.support.iter().for_each(|qubit| links[qubit] += strength);
        }
    }
    qubits
}

/// A cost on at most `size` qubits, at unit variance, that is locally like `cost`.
///
/// It has the terms inside a patch of strongly linked qubits. In a sparse cost, the terms that leave
/// the patch are joined to one another, so that qubits keep their number of terms. Each order is
/// then scaled to its share of the whole cost's variance.
pub(super) fn local_model(cost: &Hamiltonian, size: usize, seed: u64) -> Result<Hamiltonian> {
    let (mut random, by_qubit) = (random_stream(seed, 0), cost.terms_by_qubit());
    // A start is about as likely as its share of the gain.
    let weight = |&qubit: &usize| -> f64 {
        by_qubit[qubit].iter().map(|&term| cost.terms()[term].coefficient.abs()).sum()
    };
    let start = |patch: &[usize]| {
        let outside = cost.active_qubits().ones().filter(|it| !patch.contains(it)).collect_vec();
        outside.choose_weighted(&mut random, weight).ok().copied()
    };
    // Terms of earlier qubits count for more, so the patch grows as a ball. Terms that it nearly
    // holds count the most.
    let strength = |term: &Term, patch: &[usize]| {
        let inside = term.support.iter().filter(|qubit| patch.contains(qubit)).count();
        term.coefficient.abs() * (inside * inside) as f64 / patch.len() as f64
    };
    let patch = neighbourhood(cost, &by_qubit, size, start, strength);

    let places = |term: &Term| {
        term.support.iter().filter_map(|qubit| patch.iter().position(|&p| p == qubit)).collect_vec()
    };
    let touching = patch.iter().flat_map(|&qubit| &by_qubit[qubit]).sorted().dedup();
    let (mut kept, mut leaving): (Vec<_>, Vec<_>) = touching
        .map(|&term| (places(&cost.terms()[term]), cost.terms()[term]))
        .partition(|(inside, term)| inside.len() == term.support.order());
    if cost.is_sparse() {
        let mut ends = leaving.iter().flat_map(|(inside, _)| inside.clone()).collect_vec();
        while !leaving.is_empty() {
            let (inside, term) = leaving.swap_remove(random.random_range(0..leaving.len()));
            let mut take = |fits: &dyn Fn(usize) -> bool| {
                let fitting = ends.iter().positions(|&end| fits(end)).collect_vec();
                fitting.choose(&mut random).map(|&end| ends.swap_remove(end))
            };
            let mut joined = inside.iter().filter_map(|&own| take(&|end| end == own)).collect_vec();
            while (1..term.support.order()).contains(&joined.len()) {
                let is_new = |end: usize| {
                    let with = joined.iter().chain([&end]);
                    let repeats = |old: &Vec<usize>| with.clone().all(|qubit| old.contains(qubit));
                    !joined.contains(&end) && !kept.iter().any(|(old, _)| repeats(old))
                };
                let Some(end) = take(&is_new) else { break };
                joined.push(end);
            }
            if joined.len() == term.support.order() {
                kept.push((joined, term));
            }
        }
    }

    let deviation = cost.field_deviation();
    let listed = kept.iter().map(|(qubits, term)| (qubits, term.coefficient / deviation));
    let unscaled = Hamiltonian::new(patch.len(), 0.0, listed)?;
    let (wanted, found) = (cost.field_variances(), unscaled.field_variances());
    let scaled = unscaled.terms().iter().map(|term| {
        let order = term.support.order() - 1;
        let factor = wanted[order].sqrt() / deviation / found[order].sqrt();
        (term.support.iter().collect_vec(), term.coefficient * factor)
    });
    Hamiltonian::new(patch.len(), 0.0, scaled)
}

#[cfg(test)]
mod tests {
    use risqc_base::testing::assert_close;
    use risqc_model::testing::random_cost;

    use super::*;
    use crate::testing::{assert_gain, random_angles, referee_mean};

    #[test]
    fn the_gains_of_the_parts_add_up() {
        let (cost, angles) = (random_cost(13, 6, &[1, 2, 3], 3), random_angles(2, 0));
        let found = parts(&cost);
        assert!(found.len() > 1);
        let gain: f64 = found.iter().map(|part| referee_mean(part, &angles)).sum();
        assert_gain(gain, &cost, &angles, 1e-12);
    }

    #[test]
    fn the_local_model_of_a_ring_is_a_ring() {
        let ring = Hamiltonian::new(60, 0.0, (0..50).map(|u| ([u, (u + 1) % 50], -3.0))).unwrap();
        let small = local_model(&ring, 12, 1).unwrap();
        assert!(small.qubits() == 12 && small.terms_by_qubit().iter().all(|on| on.len() == 2));
        assert_close(small.field_deviation(), 1.0, 1e-12);
    }
}
