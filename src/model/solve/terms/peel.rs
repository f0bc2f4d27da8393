//! Takes out the spins that have few neighbours, without changing the optimum.
//!
//! A spin enters the cost as `s h`, where `h` depends on its neighbours. At its best that is `|h|`,
//! which is again a sum of terms on those neighbours. Chains and trees vanish altogether.

use std::collections::VecDeque;

use itertools::Itertools;
use risqc_base::numeric::walsh;
use risqc_base::runtime::checkpoint;
use rustc_hash::FxHashMap;

use crate::problem::{Hamiltonian, State, Support, Term};

/// With more, `|h|` would have more terms than the spin had.
const MOST_NEIGHBOURS: usize = 3;
const MOST_TERMS: usize = 1 << MOST_NEIGHBOURS;

pub(super) struct Peeled {
    /// The cost with every peeled spin at its best. Those spins have no terms in it.
    pub core: Hamiltonian,
    /// Each peeled spin in turn, with the terms that it had then.
    steps: Vec<(usize, Vec<Term>)>,
}

impl Peeled {
    pub(super) fn new(cost: &Hamiltonian) -> Self {
        let mut counts = vec![0; cost.qubits()];
        cost.terms().iter().flat_map(|term| term.support.iter()).for_each(|spin| counts[spin] += 1);
        if !counts.iter().any(|count| (1..=MOST_TERMS).contains(count)) {
            return Self { core: cost.clone(), steps: Vec::new() };
        }
        let mut rest = RemainingTerms {
            coefficients: FxHashMap::default(),
            by_spin: vec![Vec::new(); cost.qubits()],
            counts: vec![0; cost.qubits()],
        };
        cost.terms().iter().for_each(|term| rest.add(term.support, term.coefficient));
        let (mut waiting, mut steps): (VecDeque<_>, _) = ((0..cost.qubits()).collect(), Vec::new());
        let mut offset = cost.offset();
        while let Some(spin) = waiting.pop_front() {
            checkpoint();
            let Some(terms) = rest.few_terms(spin) else { continue };
            let all = terms.iter().flat_map(|term| term.support.iter());
            let neighbours = all.filter(|&other| other != spin).sorted().dedup().collect_vec();
            if neighbours.len() > MOST_NEIGHBOURS {
                continue;
            }
            let left = at_best(&terms, &neighbours);
            // A quadratic cost is quicker to search, and has a bound.
            if left.iter().any(|term| term.support.order() > cost.order()) {
                continue;
            }
            terms.iter().for_each(|term| rest.add(term.support, -term.coefficient));
            for Term { support, coefficient } in left {
                match support.order() {
                    0 => offset += coefficient,
                    _ => rest.add(support, coefficient),
                }
            }
            waiting.extend(neighbours);
            steps.push((spin, terms));
        }
        Self { core: Hamiltonian::from_distinct(cost.qubits(), offset, rest.coefficients), steps }
    }

    /// Gives the peeled spins their best values in a state of the core.
    pub(super) fn complete(&self, state: &mut State) {
        for (spin, terms) in self.steps.iter().rev() {
            if terms.iter().map(|term| term.value(state)).sum::<f64>() < 0.0 {
                state.toggle(*spin);
            }
        }
    }
}

/// The terms that are left.
struct RemainingTerms {
    coefficients: FxHashMap<Support, f64>,
    /// These may still list terms that are gone.
    by_spin: Vec<Vec<Support>>,
    counts: Vec<usize>,
}

impl RemainingTerms {
    fn few_terms(&mut self, spin: usize) -> Option<Vec<Term>> {
        (1..=MOST_TERMS).contains(&self.counts[spin]).then(|| {
            let supports = &mut self.by_spin[spin];
            supports.retain(|support| self.coefficients.contains_key(support));
            supports.sort();
            supports.dedup();
            let term = |&support| Term { support, coefficient: self.coefficients[&support] };
            supports.iter().map(term).collect()
        })
    }

    fn add(&mut self, support: Support, change: f64) {
        let before = self.coefficients.remove(&support);
        let after = before.unwrap_or(0.0) + change;
        if after != 0.0 {
            self.coefficients.insert(support, after);
        }
        for spin in support.iter() {
            if before.is_none() {
                self.by_spin[spin].push(support);
                self.counts[spin] += 1;
            } else if after == 0.0 {
                self.counts[spin] -= 1;
            }
        }
    }
}

/// The terms of `|h|`.
fn at_best(terms: &[Term], neighbours: &[usize]) -> Vec<Term> {
    let mut table = vec![0.0; 1 << neighbours.len()];
    terms.iter().for_each(|term| table[term.support.mask_among(neighbours)] += term.coefficient);
    walsh::transform(&mut table);
    let entries = table.len() as f64;
    table.iter_mut().for_each(|value| *value = value.abs() / entries);
    walsh::transform(&mut table);
    let noise = 2.0 * f64::EPSILON * table[0];
    let term = |(mask, &coefficient): (usize, &f64)| {
        let spins = (0..neighbours.len()).filter(|place| mask >> place & 1 == 1);
        let support = Support::from_sorted(spins.map(|place| neighbours[place]))?;
        (coefficient.abs() > noise).then_some(Term { support, coefficient })
    };
    table.iter().enumerate().filter_map(term).collect()
}
