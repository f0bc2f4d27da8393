//! The light cone of one measured term: the qubits and terms whose gates do not cancel.

use std::hash::{BuildHasher, Hash};

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use risqc_model::problem::{Support, Term};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::ansatz::{Ansatz, Layer};
use crate::warm_start::Tilt;

/// The rounds in which a qubit's colour takes in its neighbours'. More would share a few more cones.
const REFINEMENTS: usize = 3;

/// An ansatz without its angles, as cones read it.
pub(super) struct Circuit<'a> {
    pub terms: &'a [Term],
    pub layers: &'a [Layer],
    pub tilts: &'a [Tilt],
    pub terms_on: Vec<Vec<usize>>,
    is_flip_symmetric: bool,
}

impl<'a> Circuit<'a> {
    pub(super) fn of(ansatz: &'a Ansatz) -> Self {
        let terms = ansatz.terms();
        Self {
            terms: terms.terms(),
            layers: ansatz.layers(),
            tilts: ansatz.tilts(),
            terms_on: terms.terms_by_qubit(),
            is_flip_symmetric: terms.is_flip_symmetric() && ansatz.tilts().is_empty(),
        }
    }

    /// The layers before `end` that have a term.
    pub(super) fn layers_with(
        &self,
        term: usize,
        end: usize,
    ) -> impl DoubleEndedIterator<Item = usize> {
        (0..end).filter(move |&layer| self.layers[layer].has(term))
    }
}

pub(super) struct ConeQubit {
    pub qubit: usize,
    /// The number of layers, from the first, whose mixers act on it inside the cone.
    pub mixers: usize,
    pub is_measured: bool,
    /// The trees that hang on it, each by its first term.
    pub branches: Vec<usize>,
}

/// A term on two or more qubits.
pub(super) struct ConeTerm {
    pub term: usize,
    /// Its qubits, by their places in the cone.
    pub places: Vec<usize>,
}

/// The measured qubits come first, until the cone is relabelled.
pub(super) struct Cone {
    pub qubits: Vec<ConeQubit>,
    pub terms: Vec<ConeTerm>,
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

impl Cone {
    /// Goes backwards through the layers. It is `None` if the cone has more terms than `most`.
    pub(super) fn of(measured: Support, circuit: &Circuit, most: usize) -> Option<Self> {
        let depth = circuit.layers.len();
        let new = |qubit, mixers| ConeQubit {
            qubit,
            mixers,
            is_measured: mixers == depth,
            branches: Vec::new(),
        };
        let mut qubits = measured.iter().map(|qubit| new(qubit, depth)).collect_vec();
        let mut places: FxHashMap<usize, usize> = measured.iter().zip(0..).collect();
        let (mut terms, mut is_listed) = (Vec::new(), rustc_hash::FxHashSet::default());
        for layer in (0..depth).rev() {
            for reached in 0..qubits.len() {
                for &term in &circuit.terms_on[qubits[reached].qubit] {
                    let support = circuit.terms[term].support;
                    if support.order() < 2
                        || !circuit.layers[layer].has(term)
                        || !is_listed.insert(term)
                    {
                        continue;
                    }
                    let place = |qubit| {
                        *places.entry(qubit).or_insert_with(|| {
                            qubits.push(new(qubit, layer));
                            qubits.len() - 1
                        })
                    };
                    terms.push(ConeTerm { term, places: support.iter().map(place).collect() });
                }
                if terms.len() > most {
                    return None;
                }
            }
        }
        Some(Self { qubits, terms })
    }

    /// Whether the mean is 0 because flipping all spins of one connected part changes only its sign.
    pub(super) fn vanishes(&self, circuit: &Circuit) -> bool {
        let mut parts = UnionFind::<usize>::new(self.qubits.len());
        let pairs = self.terms.iter().flat_map(|term| term.places.iter().tuple_windows());
        pairs.for_each(|(&a, &b)| _ = parts.union(a, b));
        let measured = self.qubits.iter().positions(|qubit| qubit.is_measured);
        let roots = measured.map(|place| parts.find(place)).collect_vec();
        let is_odd = |root| roots.iter().filter(|&other| other == root).count() % 2 == 1;
        circuit.is_flip_symmetric && roots.iter().any(is_odd)
    }

    fn terms_by_place(&self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.qubits.len()];
        for (at, term) in self.terms.iter().enumerate() {
            term.places.iter().for_each(|&place| lists[place].push(at));
        }
        lists
    }

    /// Takes off every tree of pair terms, and lists it as a branch of the qubit that it hangs on.
    pub(super) fn without_trees(mut self) -> Self {
        let (mut terms_at, mut kept) = (self.terms_by_place(), Vec::new());
        // A tree grows outwards, so its qubits come after those that they hang on.
        for place in (0..self.qubits.len()).rev() {
            match terms_at[place][..] {
                [only] if !self.qubits[place].is_measured && self.terms[only].places.len() == 2 => {
                    let ends = std::mem::take(&mut self.terms[only].places);
                    let parent = ends[0] + ends[1] - place;
                    terms_at[parent].retain(|&other| other != only);
                    self.qubits[parent].branches.push(self.terms[only].term);
                }
                _ => kept.push(place),
            }
        }
        self.terms.retain(|term| !term.places.is_empty());
        kept.reverse();
        self.reordered(&kept)
    }

    /// Numbers the qubits by the cone's structure, so that equal cones nearly always come out the same.
    /// `colours` tells apart qubits that differ in themselves.
    pub(super) fn canonical(self, mut colours: Vec<u64>, circuit: &Circuit) -> Self {
        let terms_at = self.terms_by_place();
        let sum = |hashes: &mut dyn Iterator<Item = u64>| hashes.fold(0, u64::wrapping_add);
        for _ in 0..REFINEMENTS {
            let of_term = |&at: &usize| {
                let ConeTerm { term, places } = &self.terms[at];
                let ends = sum(&mut places.iter().map(|&place| colours[place]));
                hash((circuit.terms[*term].coefficient.to_bits(), ends, ends >> 32))
            };
            let refined = |(own, terms): (&u64, &Vec<usize>)| {
                hash((own, sum(&mut terms.iter().map(of_term))))
            };
            colours = colours.iter().zip(&terms_at).map(refined).collect();
        }
        let measured = self.qubits.iter().positions(|qubit| qubit.is_measured);
        let mut order = measured.sorted_by_key(|&place| colours[place]).collect_vec();
        let mut is_ordered = self.qubits.iter().map(|qubit| qubit.is_measured).collect_vec();
        for next in 0..self.qubits.len() {
            let near = terms_at[order[next]].iter().flat_map(|&at| &self.terms[at].places).copied();
            let new = near.filter(|&place| !std::mem::replace(&mut is_ordered[place], true));
            order.extend(new.sorted_by_key(|&place| colours[place]));
        }
        self.reordered(&order)
    }

    /// The cone on these of its qubits, in this order.
    fn reordered(mut self, order: &[usize]) -> Self {
        let mut new_places = vec![0; self.qubits.len()];
        order.iter().enumerate().for_each(|(new, &old)| new_places[old] = new);
        for ConeTerm { places, .. } in &mut self.terms {
            places.iter_mut().for_each(|place| *place = new_places[*place]);
            places.sort_unstable();
        }
        self.terms.sort_by(|a, b| a.places.cmp(&b.places));
        let mut qubits = self.qubits.into_iter().map(Some).collect_vec();
        Self {
            qubits: order.iter().filter_map(|&old| qubits[old].take()).collect(),
            terms: self.terms,
        }
    }
}
