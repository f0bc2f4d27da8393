//! The intermediate representation: an offset and Z-terms on one to four qubits.

use std::collections::BTreeMap;

use std::array::from_fn;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashMap;

use super::{LogicalQubit, State};

/// The most qubits in one term.
pub const MAX_ORDER: usize = 4;

/// With no more terms than this on the average qubit, a cost is too sparse for a mean field. It was
/// set by hand, and `benches/accuracy.py` checks the methods that it selects.
const SPARSE_TERMS: usize = 8;
/// The most qubits in one cost.
pub const MAX_QUBITS: usize = 1 << 21;

/// The distinct qubits of a term, ascending.
///
/// They are held counted from 1, behind zeros, so that supports sort by their order first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Support([u32; MAX_ORDER]);

impl Support {
    /// Takes ascending qubits; `None` if they are too many.
    pub fn from_sorted(qubits: impl IntoIterator<Item = usize>) -> Option<Self> {
        qubits.into_iter().try_fold(Self::default(), |Self([free, a, b, c]), qubit| {
            let next = u32::try_from(qubit).ok()?.checked_add(1)?;
            (free == 0).then_some(Self([a, b, c, next]))
        })
    }

    #[inline]
    pub fn order(&self) -> usize {
        self.0.iter().map(|&held| usize::from(held != 0)).sum()
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let held = self.0;
        (MAX_ORDER - self.order()..MAX_ORDER).map(move |place| held[place] as usize - 1)
    }

    /// Its qubits, if they are two.
    #[inline]
    pub fn pair(&self) -> Option<[usize; 2]> {
        let [_, third, a, b] = self.0;
        (third == 0 && a != 0).then(|| [a as usize - 1, b as usize - 1])
    }

    /// Splits off the highest qubit. The support must not be empty.
    #[inline]
    pub fn split_last(&self) -> (Self, usize) {
        let [a, b, c, last] = self.0;
        (Self([0, a, b, c]), last as usize - 1)
    }

    /// The qubits as bits of a state's index. All must be below 64.
    #[inline]
    pub fn mask(&self) -> u64 {
        self.iter().map(|qubit| 1 << qubit).sum()
    }

    /// The places of its qubits in a short list, as bits. Those that are not listed are left out.
    pub(crate) fn mask_among(&self, listed: &[usize]) -> usize {
        let place = |qubit| listed.iter().position(|&other| other == qubit);
        self.iter().filter_map(place).map(|place| 1 << place).sum()
    }
}

/// `coefficient` times the product of Z over `support`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub support: Support,
    pub coefficient: f64,
}

impl Term {
    #[inline]
    pub fn value(&self, state: &State) -> f64 {
        let odd = self.support.iter().fold(false, |odd, qubit| odd ^ state[qubit]);
        if odd { -self.coefficient } else { self.coefficient }
    }
}

/// A diagonal cost: an offset, and products of Z on up to four qubits with their coefficients.
///
/// Its terms are sorted, distinct and not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Hamiltonian {
    qubits: usize,
    offset: f64,
    terms: Vec<Term>,
    element_bits: usize,
}

impl Hamiltonian {
    /// Takes terms as a person lists them: in any order, repeated, or with a qubit twice (`Z Z = 1`).
    ///
    /// ```
    /// # use risqc_model::problem as risqc;
    /// // The weight of the cut across one edge: (1 - Z0 Z1) / 2.
    /// let cut = risqc::Hamiltonian::new(2, 0.5, [([0, 1], -0.5)])?;
    /// assert_eq!(cut.coefficients().count(), 1);
    /// # Ok::<(), risqc_base::Error>(())
    /// ```
    pub fn new<Q: AsRef<[usize]>>(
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

    /// Takes terms that are distinct, and come from a cost that has been checked.
    pub(crate) fn from_distinct(
        qubits: usize,
        offset: f64,
        terms: impl IntoIterator<Item = (Support, f64)>,
    ) -> Self {
        let terms = terms.into_iter().map(|(support, coefficient)| Term { support, coefficient });
        let mut terms = terms.filter(|term| term.coefficient != 0.0).collect_vec();
        terms.sort_by_key(|term| term.support);
        Self { qubits, offset, terms, element_bits: 1 }
    }

    /// The gain over `base` with blocks of its qubits flipped, but for a constant. Qubit b of the
    /// result flips those whose entry in `block_of` is b.
    pub(crate) fn on_blocks(&self, base: &State, block_of: &[usize], blocks: usize) -> Self {
        let mut sums: FxHashMap<Support, f64> = FxHashMap::default();
        for term in &self.terms {
            let mut named = [usize::MAX; MAX_ORDER];
            for (place, qubit) in term.support.iter().enumerate() {
                named[place] = block_of[qubit];
            }
            named.sort_unstable();
            let runs = named[..term.support.order()].chunk_by(|a, b| a == b);
            let odd = Support::from_sorted(runs.filter(|run| run.len() % 2 == 1).map(|run| run[0]));
            if let Some(support) = odd.filter(|support| support.order() > 0) {
                *sums.entry(support).or_default() += term.value(base);
            }
        }
        Self::from_distinct(blocks, 0.0, sums)
    }

    /// The number of logical qubits.
    pub fn qubits(&self) -> usize {
        self.qubits
    }

    /// The constant part.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Each term's qubits and coefficient.
    pub fn coefficients(&self) -> impl Iterator<Item = (Vec<LogicalQubit>, f64)> {
        self.terms
            .iter()
            .map(|term| (term.support.iter().map(LogicalQubit).collect(), term.coefficient))
    }
}

#[doc(hidden)]
impl Hamiltonian {
    /// The sets of qubits that terms connect, each with its terms on its own numbering and no
    /// offset. Idle qubits are in none.
    pub fn connected_parts(&self) -> Vec<(Vec<usize>, Self)> {
        let mut sets = UnionFind::new(self.qubits);
        for term in &self.terms {
            for (a, b) in term.support.iter().tuple_windows() {
                sets.union(a, b);
            }
        }
        let mut parts: BTreeMap<usize, (Vec<usize>, Vec<_>)> = BTreeMap::new();
        let (roots, mut places) = (sets.into_labeling(), vec![0; self.qubits]);
        for qubit in self.active_qubits().ones() {
            let qubits = &mut parts.entry(roots[qubit]).or_default().0;
            places[qubit] = qubits.len() as u32;
            qubits.push(qubit);
        }
        for mut term in self.terms.iter().copied() {
            let root = roots[term.support.0[MAX_ORDER - 1] as usize - 1];
            for held in term.support.0.iter_mut().filter(|held| **held != 0) {
                *held = places[*held as usize - 1] + 1;
            }
            parts.entry(root).or_default().1.push((term.support, term.coefficient));
        }
        let part = |(qubits, terms): (Vec<usize>, _)| {
            let cost = Self::from_distinct(qubits.len(), 0.0, terms);
            (qubits, cost)
        };
        parts.into_values().map(part).collect()
    }

    /// Refuses a cost on which a circuit would have nothing to do.
    pub fn check_has_terms(&self) -> Result<()> {
        if self.terms.is_empty() {
            refuse!(
            "the cost has no terms, so every state is equally good";
            "your own cost needs a term with a Z; a channel needs two columns that are not orthogonal, or a direct path"
            );
        }
        Ok(())
    }

    /// Marks each run of `bits` qubits as one element.
    pub fn with_elements(mut self, bits: usize) -> Self {
        self.element_bits = bits;
        self
    }

    /// The cost with the offset and every coefficient mapped.
    pub fn mapped(&self, map: impl Fn(f64) -> f64) -> Self {
        let terms =
            self.terms.iter().map(|term| Term { coefficient: map(term.coefficient), ..*term });
        Self { offset: map(self.offset), terms: terms.collect(), ..*self }
    }

    /// The cost with only those terms that pass a test, given each term's position.
    pub fn filtered(&self, keeps: impl Fn(usize, &Term) -> bool) -> Self {
        let kept = self.terms.iter().enumerate().filter(|(position, term)| keeps(*position, term));
        Self { terms: kept.map(|(_, term)| *term).collect(), ..*self }
    }

    /// The same terms with other coefficients, given each term's position. Some of those may be 0.
    pub fn with_coefficients(&self, new: impl Fn(usize, &Term) -> f64) -> Self {
        let terms = self.terms.iter().enumerate();
        Self {
            terms: terms.map(|(at, term)| Term { coefficient: new(at, term), ..*term }).collect(),
            ..*self
        }
    }

    /// The cost with this field on every qubit, in place of its own fields.
    pub fn with_every_field(&self, coefficient: f64) -> Self {
        let field =
            |qubit: usize| Term { support: Support([0, 0, 0, qubit as u32 + 1]), coefficient };
        let couplings = self.terms.iter().filter(|term| term.support.order() > 1).copied();
        Self { terms: (0..self.qubits).map(field).chain(couplings).collect(), ..*self }
    }

    /// The cost of the first qubits alone.
    pub fn prefix(&self, qubits: usize) -> Self {
        Self { qubits, ..self.filtered(|_, term| term.support.iter().all(|qubit| qubit < qubits)) }
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// M: qubit `j * M + m` is bit m of element j. It is 1 for a cost without elements.
    pub fn element_bits(&self) -> usize {
        self.element_bits
    }

    /// The most qubits in any term.
    pub fn order(&self) -> usize {
        self.terms.last().map_or(0, |term| term.support.order())
    }

    pub fn cost(&self, state: &State) -> f64 {
        self.offset + self.gain(state)
    }

    /// The cost without the offset.
    pub fn gain(&self, state: &State) -> f64 {
        self.terms.iter().map(|term| term.value(state)).sum()
    }

    /// [`Self::gain`] of many states. They are summed side by side, in the same order and so to the same bits.
    pub(crate) fn gains(&self, states: &[&State]) -> Vec<f64> {
        const LANES: usize = 16;
        let (mut gains, mut spins) =
            (Vec::with_capacity(states.len()), vec![[1.0; LANES]; self.qubits]);
        for states in states.chunks(LANES) {
            spins.fill([1.0; LANES]);
            for (lane, state) in states.iter().enumerate() {
                state.ones().for_each(|qubit| spins[qubit][lane] = -1.0);
            }
            let mut sums = [0.0; LANES];
            // Terms are sorted, so those that differ in their last qubit alone share the other factors.
            for terms in self.terms.chunk_by(|a, b| a.support.0[..3] == b.support.0[..3]) {
                let times = |signs: [f64; LANES], qubit: usize| {
                    from_fn(|lane| signs[lane] * spins[qubit][lane])
                };
                let shared = terms[0].support.split_last().0.iter().fold([1.0; LANES], times);
                for term in terms {
                    let last = &spins[term.support.split_last().1];
                    sums =
                        from_fn(|lane| sums[lane] + term.coefficient * shared[lane] * last[lane]);
                }
            }
            gains.extend(&sums[..states.len()]);
        }
        gains
    }

    /// The sum of the coefficients' sizes, which no gain can pass.
    pub fn total_size(&self) -> f64 {
        self.terms.iter().map(|term| term.coefficient.abs()).sum()
    }

    /// The size of the largest coefficient.
    pub fn largest_coefficient(&self) -> f64 {
        self.terms.iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max)
    }

    /// The sum of the squared coefficients, which is the variance of the cost under random bits.
    pub fn variance(&self) -> f64 {
        self.terms.iter().map(|term| term.coefficient.powi(2)).sum()
    }

    /// The position of the term on these qubits, if there is one.
    pub fn position(&self, support: Support) -> Option<usize> {
        self.terms.binary_search_by_key(&support, |term| term.support).ok()
    }

    /// The qubits that are in some term.
    pub fn active_qubits(&self) -> State {
        let mut active = State::with_capacity(self.qubits);
        active.extend(self.terms.iter().flat_map(|term| term.support.iter()));
        active
    }

    /// The number of qubits that are in some term.
    pub fn active_count(&self) -> usize {
        self.active_qubits().count_ones(..)
    }

    /// The number of terms on each qubit, summed over the qubits.
    pub fn total_degree(&self) -> usize {
        self.terms.iter().map(|term| term.support.order()).sum()
    }

    pub fn is_sparse(&self) -> bool {
        self.total_degree() <= SPARSE_TERMS * self.active_count()
    }

    /// The field variances on the qubits that have terms. Idle ones would only dilute them.
    pub fn active_variances(&self) -> [f64; MAX_ORDER] {
        let dilution = self.qubits as f64 / self.active_count().max(1) as f64;
        self.field_variances().map(|variance| variance * dilution)
    }

    /// The standard deviation of the whole field on one of the qubits that have terms.
    pub fn active_deviation(&self) -> f64 {
        self.active_variances().iter().sum::<f64>().sqrt()
    }

    /// `v_q` for q = 1 to 4: the variance of the field that the order-q terms put on one spin.
    pub fn field_variances(&self) -> [f64; MAX_ORDER] {
        let mut variances = [0.0; MAX_ORDER];
        for Term { support, coefficient } in &self.terms {
            variances[support.order() - 1] += support.order() as f64 * coefficient.powi(2);
        }
        variances.map(|sum| sum / self.qubits as f64)
    }

    /// The standard deviation of the whole field on one spin, which sets the scale of gamma.
    pub fn field_deviation(&self) -> f64 {
        self.field_variances().iter().sum::<f64>().sqrt()
    }

    /// Whether flipping every spin leaves the cost as it is.
    pub fn is_flip_symmetric(&self) -> bool {
        self.terms.iter().all(|term| term.support.order().is_multiple_of(2))
    }

    /// For each qubit, the positions in [`Self::terms`] of the terms on it.
    pub fn terms_by_qubit(&self) -> Vec<Vec<usize>> {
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
        let cost = Hamiltonian::new(3, 1.0, listed).unwrap();
        let terms = cost.terms().iter().map(|t| (t.support.iter().collect_vec(), t.coefficient));
        assert_eq!(terms.collect_vec(), [(vec![1], -1.0), (vec![0, 1], 1e-30), (vec![0, 2], 1.5)]);
        assert_eq!(cost.offset(), 4.0);
    }

    #[test]
    fn bad_terms_are_named() {
        let error = |qubits: Vec<usize>, c| Hamiltonian::new(6, 0.0, [(qubits, c)]).unwrap_err();
        assert!(error(vec![0, 6], 1.0).cause().contains("qubit 6"));
        assert!(error(vec![0, 1, 2, 3, 4], 1.0).hint().unwrap().contains("up to 4"));
        assert!(error(vec![0], f64::NAN).cause().contains("NaN"));
    }
}
