//! The intermediate representation: an offset and Z-terms on one to four qubits.

use itertools::Itertools;

use super::State;
use crate::Result;
use crate::error::refuse;

/// The most qubits in one term.
pub(crate) const MAX_ORDER: usize = 4;

/// The most qubits in one cost.
pub(crate) const MAX_QUBITS: usize = 1 << 14;

/// The distinct qubits of a term, ascending. Supports sort by their order first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Support {
    order: u16,
    qubits: [u16; MAX_ORDER],
}

impl Support {
    /// Takes ascending qubits; `None` if they are too many.
    pub(crate) fn from_sorted(qubits: impl IntoIterator<Item = usize>) -> Option<Self> {
        let mut support = Self::default();
        for qubit in qubits {
            *support.qubits.get_mut(usize::from(support.order))? = u16::try_from(qubit).ok()?;
            support.order += 1;
        }
        Some(support)
    }

    pub(crate) fn order(&self) -> usize {
        usize::from(self.order)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        self.qubits.into_iter().take(self.order()).map(usize::from)
    }

    /// The qubits as bits of a state's index. All must be below 64.
    pub(crate) fn mask(&self) -> u64 {
        self.iter().map(|qubit| 1 << qubit).sum()
    }
}

/// `coefficient` times the product of Z over `support`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub support: Support,
    pub coefficient: f64,
}

impl Term {
    pub(crate) fn value(&self, state: &State) -> f64 {
        let odd = self.support.iter().fold(false, |odd, qubit| odd ^ state[qubit]);
        if odd { -self.coefficient } else { self.coefficient }
    }
}

/// A diagonal cost. Its terms are sorted by support, distinct and not zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hamiltonian {
    qubits: usize,
    offset: f64,
    terms: Vec<Term>,
    element_bits: usize,
}

impl Hamiltonian {
    /// Takes terms as a person lists them: in any order, repeated, or with a qubit twice (`Z Z = 1`).
    pub(crate) fn from_listed<Q: AsRef<[usize]>>(
        qubits: usize,
        offset: f64,
        listed: impl IntoIterator<Item = (Q, f64)>,
    ) -> Result<Self> {
        if !(1..=MAX_QUBITS).contains(&qubits) {
            refuse!("the cost has {qubits} qubits"; "the limit is 1 to {MAX_QUBITS}");
        }
        let mut terms = Vec::new();
        for (position, (named, coefficient)) in listed.into_iter().enumerate() {
            let (named, place) = (named.as_ref(), position + 1);
            if let Some(qubit) = named.iter().find(|&&qubit| qubit >= qubits) {
                refuse!(
                    "term {place} names qubit {qubit}, but the cost has {qubits} qubits";
                    "qubits count from 0 to {}", qubits - 1
                );
            }
            let odd = named.iter().sorted().dedup_with_count().filter(|(count, _)| count % 2 == 1);
            let Some(support) = Support::from_sorted(odd.map(|(_, &qubit)| qubit)) else {
                refuse!("term {place} acts on {named:?}"; "a term may have up to {MAX_ORDER} qubits");
            };
            terms.push(Term { support, coefficient });
        }
        Self::from_terms(qubits, offset, terms)
    }

    /// Sums equal terms, and only then drops those that cancel.
    pub(super) fn from_terms(qubits: usize, mut offset: f64, mut given: Vec<Term>) -> Result<Self> {
        given.sort_by_key(|term| term.support);
        let mut terms = Vec::with_capacity(given.len());
        for equal in given.chunk_by(|a, b| a.support == b.support) {
            let coefficient: f64 = equal.iter().map(|term| term.coefficient).sum();
            let size: f64 = equal.iter().map(|term| term.coefficient.abs()).sum();
            if equal[0].support.order() == 0 {
                offset += coefficient;
            } else if !size.is_finite() || coefficient.abs() > 4.0 * f64::EPSILON * size {
                terms.push(Term { support: equal[0].support, coefficient });
            }
        }
        // Variances square the coefficients, and must neither overflow nor vanish.
        let size: f64 = terms.iter().map(|term| term.coefficient.abs()).sum();
        if !offset.is_finite() || !(terms.is_empty() || (1e-140..=1e140).contains(&size)) {
            refuse!(
                "the cost has offset {offset:e} and coefficients of total size {size:e}";
                "scale it to between 1e-140 and 1e140; that does not change the best state"
            );
        }
        Ok(Self { qubits, offset, terms, element_bits: 1 })
    }

    /// Marks each run of `bits` qubits as one element.
    pub(crate) fn with_elements(mut self, bits: usize) -> Self {
        self.element_bits = bits;
        self
    }

    /// The cost of the first qubits alone.
    pub(crate) fn prefix(&self, qubits: usize) -> Self {
        let terms =
            self.terms.iter().filter(|term| term.support.iter().all(|qubit| qubit < qubits));
        Self { qubits, terms: terms.copied().collect(), ..*self }
    }

    pub(crate) fn qubits(&self) -> usize {
        self.qubits
    }

    pub(crate) fn offset(&self) -> f64 {
        self.offset
    }

    pub(crate) fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// M: qubit `j * M + m` is bit m of element j. It is 1 for a cost without elements.
    pub(crate) fn element_bits(&self) -> usize {
        self.element_bits
    }

    /// The most qubits in any term.
    pub(crate) fn order(&self) -> usize {
        self.terms.last().map_or(0, |term| term.support.order())
    }

    pub(crate) fn cost(&self, state: &State) -> f64 {
        self.offset + self.terms.iter().map(|term| term.value(state)).sum::<f64>()
    }

    /// `v_q` for q = 1 to 4: the variance of the field that the order-q terms put on one spin.
    pub(crate) fn field_variances(&self) -> [f64; MAX_ORDER] {
        let mut variances = [0.0; MAX_ORDER];
        for Term { support, coefficient } in &self.terms {
            variances[support.order() - 1] += support.order() as f64 * coefficient.powi(2);
        }
        variances.map(|sum| sum / self.qubits as f64)
    }

    /// Whether flipping every spin leaves the cost as it is.
    pub(crate) fn is_flip_symmetric(&self) -> bool {
        self.terms.iter().all(|term| term.support.order().is_multiple_of(2))
    }

    /// For each qubit, the positions in [`Self::terms`] of the terms on it.
    pub(crate) fn terms_by_qubit(&self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.qubits];
        for (position, term) in self.terms.iter().enumerate() {
            term.support.iter().for_each(|qubit| lists[qubit].push(position));
        }
        lists
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_terms_are_sorted_summed_and_reduced() {
        let listed = [
            (vec![2, 0], 1.0),
            (vec![0, 2], 0.5),
            (vec![1, 1], 3.0),
            (vec![2, 1, 2], -1.0),
            (vec![0], 0.1),
            (vec![0], 0.2),
            (vec![0], -0.3),
            (vec![0, 1], 1e-30),
        ];
        let cost = Hamiltonian::from_listed(3, 1.0, listed).unwrap();
        let terms = cost.terms().iter().map(|t| (t.support.iter().collect_vec(), t.coefficient));
        assert_eq!(terms.collect_vec(), [(vec![1], -1.0), (vec![0, 1], 1e-30), (vec![0, 2], 1.5)]);
        assert_eq!(cost.offset(), 4.0);
    }

    #[test]
    fn bad_terms_are_named() {
        let error =
            |qubits: Vec<usize>, c| Hamiltonian::from_listed(6, 0.0, [(qubits, c)]).unwrap_err();
        assert!(error(vec![0, 6], 1.0).cause().contains("qubit 6"));
        assert!(error(vec![0, 1, 2, 3, 4], 1.0).hint().unwrap().contains("up to 4"));
        assert!(error(vec![0], f64::NAN).cause().contains("NaN"));
    }
}
