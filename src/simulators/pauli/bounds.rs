//! Upper bounds on the number of strings in a run that has a weight limit and no cut-off.

use itertools::Itertools;
use risqc_model::problem::Hamiltonian;

use super::propagate::PIECES_IN_BUDGET;

pub(super) struct StringBounds<'a> {
    cost: &'a Hamiltonian,
    depth: usize,
    /// The most qubits that one qubit shares a term with, itself included.
    neighbourhood: usize,
}

/// The sum of `C(qubits, j) letters^j` up to `j = most`.
fn choices(qubits: usize, most: usize, letters: f64) -> f64 {
    let counts = (0..most.min(qubits)).scan(1.0, |count, j| {
        *count *= letters * (qubits - j) as f64 / (j + 1) as f64;
        Some(*count)
    });
    1.0 + counts.sum::<f64>()
}

impl<'a> StringBounds<'a> {
    pub(super) fn new(cost: &'a Hamiltonian, depth: usize) -> Self {
        let around = |terms: &Vec<usize>| {
            terms.iter().flat_map(|&at| cost.terms()[at].support.iter()).unique().count()
        };
        Self {
            cost,
            depth,
            neighbourhood: cost.terms_by_qubit().iter().map(around).max().unwrap_or(1),
        }
    }

    /// The qubits that one term spreads to in this many cost layers.
    fn reach(&self, layers: usize) -> usize {
        let growth = self.neighbourhood.saturating_pow(layers as u32);
        growth.saturating_mul(self.cost.order()).min(self.cost.qubits())
    }

    /// The strings after this many cost layers and the next mixer.
    fn after(&self, layers: usize, weight: usize) -> f64 {
        let by_term = self.cost.terms().len() as f64 * choices(self.reach(layers), weight, 3.0);
        let share = if self.cost.is_flip_symmetric() { 0.5 } else { 1.0 };
        by_term.min(share * choices(self.cost.qubits(), weight, 3.0))
    }

    /// The cost layers that make strings. At order 2, the circuit's first does not.
    fn branching_layers(&self) -> usize {
        self.depth - usize::from(self.cost.order() <= 2)
    }

    /// The strings that a run handles, which sets its time.
    pub(super) fn handled(&self, weight: usize) -> f64 {
        let all = self.after(self.branching_layers(), weight);
        if self.depth > 1 {
            return all;
        }
        // One mixer flips no more qubits than a term has.
        let flip_sets = (self.cost.terms().len() << self.cost.order()) as f64;
        all.min(flip_sets * self.group(weight))
    }

    /// The strings with the same flips.
    fn group(&self, weight: usize) -> f64 {
        let reach = self.reach(self.branching_layers());
        let most = if self.branching_layers() > 1 { reach } else { self.cost.order().min(reach) };
        let with = |flips| (flips as f64).exp2() * choices(reach - flips, weight - flips, 1.0);
        (1..=most.min(weight)).map(with).fold(1.0, f64::max)
    }

    /// The most strings that a run holds at once.
    pub(super) fn held(&self, weight: usize) -> f64 {
        let lists = 2.0 * self.after(self.depth.saturating_sub(2), weight);
        lists.max(self.group(weight) * PIECES_IN_BUDGET as f64)
    }
}
