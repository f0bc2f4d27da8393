//! The structure that a surface's cost has, read off its terms.

use std::collections::BTreeSet;

use itertools::Itertools;

use risqc_model::problem::Hamiltonian;

/// A cost whose terms between elements are all products of two *factors*, one from each.
#[derive(Clone)]
pub(super) struct ElementFactors {
    pub count: usize,
    pub bits: usize,
    /// Masks over one element's qubits, ascending.
    pub factors: Vec<u32>,
}

impl ElementFactors {
    /// Reads the factors off the terms; `None` if a term touches three elements.
    pub(super) fn of(cost: &Hamiltonian, bits: usize) -> Option<Self> {
        let mut factors = BTreeSet::new();
        for term in cost.terms() {
            let element_of = |qubit: usize| qubit / bits;
            let (first, last) = term.support.iter().map(element_of).minmax().into_option()?;
            let mask = |element| {
                term.support
                    .iter()
                    .filter(|&q| element_of(q) == element)
                    .map(|q| 1 << (q % bits))
                    .sum::<u32>()
            };
            if first != last {
                let pair = [mask(first), mask(last)];
                (pair.iter().map(|mask| mask.count_ones() as usize).sum::<usize>()
                    == term.support.order())
                .then_some(())?;
                factors.extend(pair);
            }
        }
        (!factors.is_empty()).then(|| Self {
            count: cost.qubits() / bits,
            bits,
            factors: factors.into_iter().collect(),
        })
    }

    pub(super) fn size(&self) -> usize {
        self.count * self.bits
    }

    /// The products that a network for these elements shows, which bounds its gates from below.
    pub(super) fn products(&self) -> usize {
        self.factors.len().pow(2) * self.count * (self.count - 1) / 2
    }

    pub(super) fn has_single_factors(&self) -> bool {
        self.factors.iter().all(|factor| factor.is_power_of_two())
    }
}
