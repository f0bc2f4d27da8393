//! What a term is worth and what a gate costs, in units of squared coefficients.

use risqc_model::problem::{Hamiltonian, Term};

use super::region::SiteLink;

/// The shape of a pruned circuit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PruningDesign {
    pub depth: usize,
    /// The rounds of SWAPs in each layer.
    pub rounds: usize,
    /// Whether each layer has its own rounds, and so its own terms. Otherwise all layers keep the
    /// same terms, and every other layer runs the rounds backwards.
    pub distinct_layers: bool,
    /// Multiplies the estimated cost of an error. A larger value keeps fewer terms.
    pub error_cost_scale: f64,
    /// The most two-qubit gates in all.
    pub budget: Option<usize>,
    /// Multiplies the number of annealing moves.
    pub effort: f64,
    pub seed: u64,
}

impl PruningDesign {
    /// The number of distinct rounds in the whole circuit.
    pub fn length(&self) -> usize {
        self.rounds * self.passes()
    }

    /// The number of layers that have rounds of their own.
    pub(super) fn passes(&self) -> usize {
        if self.distinct_layers { self.depth } else { 1 }
    }

    /// How many times each distinct round runs.
    pub(super) fn repeats(&self) -> usize {
        self.depth / self.passes()
    }
}

pub(super) struct GatePrices {
    size: usize,
    /// Coefficients are divided by this before they are squared.
    unit: f64,
    /// The weight of the term on each pair of qubits, row by row.
    pairs: Vec<f32>,
    /// The weight of the one-qubit terms, which need no two-qubit gate.
    pub free_weight: f64,
    /// The share of the cost's weight that touches each qubit.
    shares: Vec<f64>,
    /// What an error on each qubit costs.
    pub error_costs: Vec<f64>,
    /// The times that each gate runs.
    pub repeats: f64,
    /// An extra cost for each gate, which the annealer adjusts until the circuit meets its budget.
    pub budget_penalty: f64,
}

impl GatePrices {
    pub(super) fn new(cost: &Hamiltonian, design: &PruningDesign) -> Self {
        let (size, unit) = (cost.qubits(), cost.field_deviation());
        let mut prices = Self {
            size,
            unit,
            pairs: vec![0.0; size * size],
            free_weight: 0.0,
            shares: vec![0.0; size],
            error_costs: vec![0.0; size],
            repeats: design.repeats() as f64,
            budget_penalty: 0.0,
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

    /// A term counts once for each qubit whose field it enters. The weight is rounded to single
    /// precision, so that rescaling a channel, which changes its last bits, gives the same circuit.
    pub(super) fn weight(&self, term: &Term) -> f64 {
        f64::from((term.coefficient / self.unit).powi(2) as f32) * term.support.order() as f64 / 2.0
    }

    #[inline]
    pub(super) fn pairs_of(&self, qubit: usize) -> &[f32] {
        &self.pairs[qubit * self.size..][..self.size]
    }

    /// Sets the cost of an error on each qubit, for a circuit that keeps this weight.
    pub(super) fn set_kept_weight(&mut self, kept: f64, error_cost_scale: f64) {
        self.error_costs =
            self.shares.iter().map(|share| 2.0 * error_cost_scale * kept * share).collect();
    }

    /// The cost of one gate on these qubits.
    #[inline]
    pub(super) fn gate(&self, u: usize, v: usize, link: &SiteLink) -> f64 {
        (self.error_costs[u] + self.error_costs[v]) * self.repeats * link.error
            + self.budget_penalty
    }
}
