//! Which terms each layer has, and which signs a batch of runs has.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::Result;
use crate::model::problem::{Hamiltonian, Support, Term};

/// The runs in one batch: one for each bit of a word.
pub(crate) const RUNS: usize = 64;

/// The terms of a cost that a pruned circuit has.
#[derive(Clone, Debug)]
pub(crate) struct Kept {
    /// Those of any layer.
    pub terms: Hamiltonian,
    /// For each layer, which of those it has.
    pub layers: Vec<FixedBitSet>,
}

impl Kept {
    /// Takes each layer's terms by their positions in the cost.
    pub(crate) fn new(cost: &Hamiltonian, layers: &[Vec<usize>]) -> Result<Self> {
        let all = layers.iter().flatten().copied().sorted().dedup().collect_vec();
        let mask = |layer: &Vec<usize>| {
            let mut mask = FixedBitSet::with_capacity(all.len());
            mask.extend(layer.iter().map(|term| all.partition_point(|other| other < term)));
            mask
        };
        let terms = part_of(cost, all.iter().map(|&term| &cost.terms()[term]))?;
        Ok(Self { terms, layers: layers.iter().map(mask).collect() })
    }

    /// Takes them by their supports; `None` if one is no term of the cost.
    pub(crate) fn of_supports(cost: &Hamiltonian, layers: &[Vec<Support>]) -> Option<Self> {
        let position = |support: &Support| {
            cost.terms().binary_search_by_key(support, |term| term.support).ok()
        };
        let layers: Option<Vec<_>> =
            layers.iter().map(|layer| layer.iter().map(position).collect()).collect();
        Self::new(cost, &layers?).ok()
    }

    pub(crate) fn layer(&self, layer: usize) -> impl Iterator<Item = &Term> {
        self.layers[layer].ones().map(|term| &self.terms.terms()[term])
    }

    /// The terms in a layer and their squared coefficients, both as means over the layers.
    pub(crate) fn size(&self) -> (f64, f64) {
        let terms = (0..self.layers.len()).flat_map(|layer| self.layer(layer));
        let (count, weight) =
            terms.fold((0.0, 0.0), |sum, term| (sum.0 + 1.0, sum.1 + term.coefficient.powi(2)));
        (count / self.layers.len() as f64, weight / self.layers.len() as f64)
    }
}

/// Some of a cost's terms, as a cost on the same qubits.
pub(super) fn part_of<'a>(
    cost: &Hamiltonian,
    terms: impl Iterator<Item = &'a Term>,
) -> Result<Hamiltonian> {
    let listed = terms.map(|term| (term.support.iter().collect_vec(), term.coefficient));
    Hamiltonian::new(cost.qubits(), cost.offset(), listed)
}

/// A circuit without its angles, and the cost that is measured after it.
#[derive(Clone, Copy)]
pub(crate) struct Logical<'a> {
    pub cost: &'a Hamiltonian,
    /// `None` if every layer has the whole cost.
    pub kept: Option<&'a Kept>,
}

impl<'a> Logical<'a> {
    /// The terms of any layer. [`Signs`] and the proof count terms by their positions here.
    pub(crate) fn terms(&self) -> &'a Hamiltonian {
        self.kept.map_or(self.cost, |kept| &kept.terms)
    }

    pub(crate) fn has(&self, layer: usize, term: usize) -> bool {
        self.kept.is_none_or(|kept| kept.layers[layer][term])
    }

    pub(super) fn plain(&self) -> Plain<'a> {
        let layers = self.kept.map_or(&[][..], |kept| &kept.layers);
        let unit = self.cost.field_deviation().max(f64::MIN_POSITIVE);
        Plain {
            qubits: self.cost.qubits(),
            cost: self.cost.terms(),
            terms: self.terms().terms(),
            layers,
            unit,
        }
    }
}

/// The same as lists, in which a support may come twice.
#[derive(Clone, Copy)]
pub(super) struct Plain<'a> {
    pub qubits: usize,
    pub cost: &'a [Term],
    pub terms: &'a [Term],
    /// Empty if every layer has all terms.
    pub layers: &'a [FixedBitSet],
    /// The size of a typical field, by which single precision keeps its numbers near 1.
    pub unit: f64,
}

impl Plain<'_> {
    pub(super) fn layer(&self, layer: usize) -> impl Iterator<Item = (usize, &Term)> {
        let mask = self.layers.get(layer);
        self.terms
            .iter()
            .enumerate()
            .filter(move |(term, _)| mask.is_none_or(|mask| mask.contains(*term)))
    }

    /// The products of spins in one run, roughly.
    pub(super) fn work(&self, depth: usize) -> usize {
        let products =
            |terms: &[Term]| terms.iter().map(|term| term.support.order().pow(2)).sum::<usize>();
        depth * (products(self.terms) + 40 * self.qubits) + products(self.cost) / 2
    }
}

/// For each rotation and each measured qubit, the runs of a batch in which it is reversed.
#[derive(Clone, Default)]
pub(crate) struct Signs {
    /// Layer by layer, the terms and then the mixers. Empty if nothing is reversed.
    pub rotations: Vec<u64>,
    pub flips: Vec<u64>,
}

impl Signs {
    /// The place in `rotations` of a layer's term, or with `terms + qubit` of its mixer.
    pub(crate) fn slot(terms: usize, qubits: usize, layer: usize, rotation: usize) -> usize {
        layer * (terms + qubits) + rotation
    }

    pub(super) fn term(&self, circuit: &Plain, layer: usize, term: usize) -> u64 {
        let slot = Self::slot(circuit.terms.len(), circuit.qubits, layer, term);
        self.rotations.get(slot).copied().unwrap_or(0)
    }

    pub(super) fn mixer(&self, circuit: &Plain, layer: usize, qubit: usize) -> u64 {
        self.term(circuit, layer, circuit.terms.len() + qubit)
    }

    pub(super) fn flip(&self, qubit: usize) -> u64 {
        self.flips.get(qubit).copied().unwrap_or(0)
    }
}
