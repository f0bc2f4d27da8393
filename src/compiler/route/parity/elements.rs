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
    pub(super) fn of(cost: &Hamiltonian) -> Option<Self> {
        let (bits, mut factors) = (cost.element_bits(), BTreeSet::new());
        for term in cost.terms() {
            // The qubits ascend, so those of one element follow each other.
            let by_element = term.support.iter().map(|qubit| (qubit / bits, 1 << (qubit % bits)));
            let merged = by_element
                .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 | b.1)) } else { Err((a, b)) });
            let mut masks = merged.map(|(_, mask)| mask);
            match [masks.next(), masks.next(), masks.next()] {
                [Some(first), Some(second), None] => factors.extend([first, second]),
                [_, _, Some(_)] => return None,
                _ => {}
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
