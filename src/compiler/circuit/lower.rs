//! Lowers a cost and its angles to rotations on logical qubits.
//!
//! A term `c Z..Z` becomes an RZ, RZZ or multi-Z rotation by `2 gamma c`, and the mixer an RX by
//! `2 beta` on each qubit. The rotations of one cost layer commute, so they carry no order: that
//! freedom is what the routers spend.

use super::Turn;
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;

/// The gate angles of every layer.
pub(crate) struct Layers<'a> {
    pub cost: &'a Hamiltonian,
    pub angles: &'a Angles,
    /// Whether a qubit has any term. One that has none stays in `|+>`, which the mixer leaves alone.
    pub mixed: Vec<bool>,
}

impl<'a> Layers<'a> {
    pub(crate) fn new(cost: &'a Hamiltonian, angles: &'a Angles) -> Self {
        let mut mixed = vec![false; cost.qubits()];
        cost.terms()
            .iter()
            .flat_map(|term| term.support.iter())
            .for_each(|qubit| mixed[qubit] = true);
        Self { cost, angles, mixed }
    }

    pub(crate) fn depth(&self) -> usize {
        self.angles.depth()
    }

    /// The angle of the Z rotation for the term at this position in the cost.
    pub(crate) fn phase(&self, layer: usize, term: usize) -> Turn {
        Turn::term(layer, self.cost.terms()[term].coefficient)
    }

    /// All rotations in the circuit.
    pub(crate) fn rotations(&self) -> usize {
        self.depth() * (self.cost.terms().len() + self.mixed.iter().filter(|&&mixed| mixed).count())
    }

    /// The two-qubit gates of the textbook circuit, which spends `2 (q - 1)` on a term of order q.
    pub(crate) fn unrouted_gates(&self) -> usize {
        self.depth()
            * self.cost.terms().iter().map(|term| 2 * (term.support.order() - 1)).sum::<usize>()
    }
}

/// The sum of the squared coefficients, which is the variance of the cost under random bits.
pub(crate) fn weight(cost: &Hamiltonian) -> f64 {
    cost.terms().iter().map(|term| term.coefficient.powi(2)).sum()
}
