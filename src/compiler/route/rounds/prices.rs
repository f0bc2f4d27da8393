//! What a term brings and a gate costs, in units of squared coefficients.

use super::region::Link;
use crate::model::problem::{Hamiltonian, Term};

/// The shape of a pruned circuit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Design {
    pub depth: usize,
    /// The rounds of SWAPs in each layer.
    pub rounds: usize,
    /// Whether each layer goes on to new terms. Otherwise every other layer runs the rounds backwards.
    pub onward: bool,
    /// How much dearer than by the estimate an error is taken to be.
    pub caution: f64,
    /// The most two-qubit gates in all.
    pub budget: Option<usize>,
    /// Scales the length of the search.
    pub effort: f64,
    pub seed: u64,
}

impl Design {
    /// The rounds that differ.
    pub(crate) fn length(&self) -> usize {
        if self.onward { self.rounds * self.depth } else { self.rounds }
    }

    /// How often each of those runs.
    pub(super) fn repeats(&self) -> usize {
        if self.onward { 1 } else { self.depth }
    }
}

pub(super) struct Prices {
    size: usize,
    unit: f64,
    /// Of each pair of qubits.
    pairs: Vec<f32>,
    /// What the fields weigh, which cost no gate. A pair is in two qubits' fields, and so counts double.
    pub free_weight: f64,
    /// The share of the cost's weight that touches each qubit.
    shares: Vec<f64>,
    /// What an error on each qubit costs.
    pub stakes: Vec<f64>,
    /// The times that each gate runs.
    pub repeats: f64,
    /// What a gate costs of the budget.
    pub toll: f64,
}

impl Prices {
    pub(super) fn new(cost: &Hamiltonian, design: &Design) -> Self {
        let (size, unit) = (cost.qubits(), cost.field_deviation());
        let (pairs, shares, stakes) = (vec![0.0; size * size], vec![0.0; size], vec![0.0; size]);
        let mut prices = Self {
            size,
            unit,
            pairs,
            free_weight: 0.0,
            shares,
            stakes,
            repeats: design.repeats() as f64,
            toll: 0.0,
        };
        let mut total = 0.0;
        for term in cost.terms() {
            let weight = prices.weight(term);
            match term.support.pair() {
                Some([u, v]) => [u * size + v, v * size + u]
                    .into_iter()
                    .for_each(|at| prices.pairs[at] = weight as f32),
                None if term.support.order() == 1 => prices.free_weight += weight,
                None => {}
            }
            term.support.iter().for_each(|qubit| prices.shares[qubit] += weight);
            total += weight;
        }
        prices.shares.iter_mut().for_each(|share| *share /= total);
        prices
    }

    /// Rounded, so that the last bits of a channel, which its scale changes, leave no trace.
    pub(super) fn weight(&self, term: &Term) -> f64 {
        f64::from((term.coefficient / self.unit).powi(2) as f32) * term.support.order() as f64 / 2.0
    }

    #[inline]
    pub(super) fn pairs_of(&self, qubit: usize) -> &[f32] {
        &self.pairs[qubit * self.size..][..self.size]
    }

    /// Sets the stakes for a circuit that keeps this weight.
    pub(super) fn expect(&mut self, kept: f64, caution: f64) {
        self.stakes = self.shares.iter().map(|share| 2.0 * caution * kept * share).collect();
    }

    /// Of one gate on these qubits.
    #[inline]
    pub(super) fn gate(&self, u: usize, v: usize, link: &Link) -> f64 {
        (self.stakes[u] + self.stakes[v]) * self.repeats * link.error + self.toll
    }
}
