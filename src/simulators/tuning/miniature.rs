//! Small costs whose exact states stand for a large one: its separate parts, or miniatures of it.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::Result;
use crate::base::numeric::first_best;
use crate::base::runtime::random_stream;
use crate::model::problem::{Hamiltonian, Term};

/// A term below this share of the largest changes no choice of angles.
const NEGLIGIBLE: f64 = 1e-9;

/// With no more terms than this on the average qubit, a cost is too sparse for a mean field.
const SPARSE_TERMS: usize = 8;

/// The number of qubits that are in some term.
pub(crate) fn active_qubits(cost: &Hamiltonian) -> usize {
    let mut active = vec![false; cost.qubits()];
    cost.terms().iter().flat_map(|term| term.support.iter()).for_each(|qubit| active[qubit] = true);
    active.into_iter().filter(|&active| active).count()
}

pub(crate) fn is_sparse(cost: &Hamiltonian) -> bool {
    let places: usize = cost.terms().iter().map(|term| term.support.order()).sum();
    places <= SPARSE_TERMS * active_qubits(cost)
}

/// The parts that no term links, each on qubits of its own and over `deviation`, unless one has
/// more than `most` qubits. Their gains add up to the cost's.
pub(super) fn parts(
    cost: &Hamiltonian,
    deviation: f64,
    most: usize,
) -> Result<Option<Vec<Hamiltonian>>> {
    let largest = cost.terms().iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max);
    let terms = cost.terms().iter().filter(|term| term.coefficient.abs() > NEGLIGIBLE * largest);
    let mut sets = UnionFind::new(cost.qubits());
    for (u, v) in terms.clone().flat_map(|term| term.support.iter().tuple_windows()) {
        sets.union(u, v);
    }
    let labels = sets.into_labeling();
    let (mut sizes, mut places) = (vec![0; labels.len()], Vec::new());
    for &label in &labels {
        places.push(sizes[label]);
        sizes[label] += 1;
    }
    if sizes.iter().any(|&size| size > most) {
        return Ok(None);
    }
    let mut listed = vec![Vec::new(); labels.len()];
    for term in terms {
        let label = term.support.iter().next().map_or(0, |qubit| labels[qubit]);
        let qubits = term.support.iter().map(|qubit| places[qubit]).collect_vec();
        listed[label].push((qubits, term.coefficient / deviation));
    }
    let parts = sizes.into_iter().zip(listed).filter(|(_, terms)| !terms.is_empty());
    parts.map(|(size, terms)| Hamiltonian::new(size, 0.0, terms).map(Some)).collect()
}

/// A cost on at most `size` qubits that looks like `cost` from one of them, at unit variance.
///
/// It has the terms inside a patch of strongly linked qubits. In a sparse cost, the terms that leave
/// the patch are joined to one another, so that qubits keep their number of terms. Each order is
/// then scaled to its share of the whole cost's variance.
pub(super) fn miniature(cost: &Hamiltonian, size: usize, seed: u64) -> Result<Hamiltonian> {
    let (mut random, by_qubit) = (random_stream(seed, 0), cost.terms_by_qubit());
    let mut patch: Vec<usize> = Vec::new();
    let mut pulls = vec![0.0; cost.qubits()];
    let active = (0..cost.qubits()).filter(|&qubit| !by_qubit[qubit].is_empty());
    while patch.len() < size {
        let outside = active.clone().filter(|qubit| !patch.contains(qubit)).collect_vec();
        let linked = outside.iter().filter(|&&qubit| pulls[qubit] > 0.0);
        let next = first_best(linked, |&&qubit| pulls[qubit]).or_else(|| {
            // A start is as likely as its share of the gain, roughly.
            let strength = |&qubit: &usize| -> f64 {
                by_qubit[qubit].iter().map(|&term| cost.terms()[term].coefficient.abs()).sum()
            };
            outside.choose_weighted(&mut random, strength).ok()
        });
        let Some(&next) = next else { break };
        patch.push(next);
        for term in by_qubit[next].iter().map(|&term| &cost.terms()[term]) {
            // Earlier qubits pull harder, so the patch grows as a ball, and terms that it nearly
            // holds pull hardest.
            let inside = term.support.iter().filter(|qubit| patch.contains(qubit)).count();
            let pull = term.coefficient.abs() * (inside * inside) as f64 / patch.len() as f64;
            term.support.iter().for_each(|qubit| pulls[qubit] += pull);
        }
    }

    let places = |term: &Term| {
        term.support.iter().filter_map(|qubit| patch.iter().position(|&p| p == qubit)).collect_vec()
    };
    let touching = patch.iter().flat_map(|&qubit| &by_qubit[qubit]).sorted().dedup();
    let (mut kept, mut leaving): (Vec<_>, Vec<_>) = touching
        .map(|&term| (places(&cost.terms()[term]), cost.terms()[term]))
        .partition(|(inside, term)| inside.len() == term.support.order());
    if is_sparse(cost) {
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
    use super::*;
    use crate::testing::{assert_close, random_angles, random_cost, referee_mean};

    #[test]
    fn the_gains_of_the_parts_add_up() {
        let (cost, angles) = (random_cost(13, 6, &[1, 2, 3], 3), random_angles(2, 0));
        let found = parts(&cost, 1.0, 13).unwrap().unwrap();
        assert!(found.len() > 1 && parts(&cost, 1.0, 2).unwrap().is_none());
        let gain: f64 = found.iter().map(|part| referee_mean(part, &angles)).sum();
        assert_close(cost.offset() + gain, referee_mean(&cost, &angles), 1e-12);
    }

    #[test]
    fn the_miniature_of_a_ring_is_a_ring() {
        let ring = Hamiltonian::new(60, 0.0, (0..50).map(|u| ([u, (u + 1) % 50], -3.0))).unwrap();
        let small = miniature(&ring, 12, 1).unwrap();
        assert!(small.qubits() == 12 && small.terms_by_qubit().iter().all(|on| on.len() == 2));
        assert_close(small.field_deviation(), 1.0, 1e-12);
    }
}
