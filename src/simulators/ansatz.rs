//! The logical circuit: what the simulators run, the compiler routes, and the proof checks against.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_model::problem::{Hamiltonian, LogicalQubit, Problem, Support, Term};

use crate::angles::Angles;

/// A QAOA circuit with its angles, and the problem whose cost is measured after it.
///
/// It has a start state and layers. Each layer turns its own terms of the cost by gamma, and then
/// mixes each qubit by beta. A pruned circuit is an ansatz whose layers lack some terms. Clones share
/// their contents.
#[derive(Clone, Debug)]
pub struct Ansatz {
    problem: Problem,
    start: Start,
    layers: Arc<[Layer]>,
    /// The terms of any layer, if some layer lacks a term of the cost.
    kept: Option<Arc<Hamiltonian>>,
    angles: Angles,
}

/// The state before the first layer.
#[derive(Clone, Copy, Debug)]
enum Start {
    /// `|+>` on every qubit.
    Uniform,
}

/// What a layer's beta turns one qubit about.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mixer {
    X,
}

/// One layer without its angles.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// Which of [`Ansatz::terms`] it has, or `None` for all.
    terms: Option<FixedBitSet>,
    mixers: Vec<Mixer>,
}

impl Layer {
    pub fn new(qubits: usize, terms: Option<FixedBitSet>) -> Self {
        Self { terms, mixers: vec![Mixer::X; qubits] }
    }

    /// Whether it has the term at this position in [`Ansatz::terms`].
    pub fn has(&self, term: usize) -> bool {
        self.terms.as_ref().is_none_or(|terms| terms.contains(term))
    }
}

/// A way in which an ansatz differs from ordinary QAOA. Whatever takes an ansatz lists the features
/// that it supports, so a new one is refused everywhere until it is listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Feature {
    #[strum(to_string = "layers that lack terms of the cost")]
    Pruned,
    #[strum(to_string = "layers that differ in their terms")]
    UnlikeLayers,
}

impl Ansatz {
    /// Ordinary QAOA: it starts in `|+..+>`, and every layer has the whole cost and X mixers.
    pub fn new(problem: &Problem, angles: &Angles) -> Result<Self> {
        angles.check_scale(problem.hamiltonian()?)?;
        let layers = vec![Layer::new(problem.qubits(), None); angles.depth()].into();
        let (problem, angles) = (problem.clone(), angles.clone());
        Ok(Self { problem, start: Start::Uniform, layers, kept: None, angles })
    }

    /// The same circuit at other angles. A pruned one keeps its number of layers.
    pub fn with_angles(&self, angles: &Angles) -> Result<Self> {
        if self.is_pruned() && angles.depth() != self.depth() {
            refuse!(
                "gamma and beta have {} angles each, and the pruned circuit has {} layers", angles.depth(), self.depth();
                "give one of each for every layer"
            );
        }
        angles.check_scale(self.cost())?;
        Ok(self.at(angles.clone()))
    }

    /// The problem. Shots are scored on its whole cost, whichever terms the layers have.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The angles of its layers.
    pub fn angles(&self) -> &Angles {
        &self.angles
    }

    /// The number of layers.
    pub fn depth(&self) -> usize {
        self.layers.len()
    }

    /// Whether any layer lacks a term of the cost.
    pub fn is_pruned(&self) -> bool {
        self.kept.is_some()
    }

    /// The qubits and the coefficient of each term of a layer, if there is such a layer.
    pub fn coefficients(&self, layer: usize) -> Option<Vec<(Vec<LogicalQubit>, f64)>> {
        let listed =
            |term: &Term| (term.support.iter().map(LogicalQubit).collect(), term.coefficient);
        (layer < self.depth()).then(|| self.terms_in(layer).map(listed).collect())
    }
}

#[doc(hidden)]
impl Ansatz {
    /// [`Self::with_angles`] without its checks, for the steps of a search.
    pub fn at(&self, angles: Angles) -> Self {
        let layers = match angles.depth() == self.depth() {
            true => Arc::clone(&self.layers),
            false => vec![self.layers[0].clone(); angles.depth()].into(),
        };
        Self { problem: self.problem.clone(), kept: self.kept.clone(), layers, angles, ..*self }
    }

    /// The circuit whose layers have only these terms, given by their positions in the cost.
    pub fn pruned(&self, layers: &[Vec<usize>]) -> Self {
        let (cost, qubits) = (self.cost(), self.qubits());
        let all = layers.iter().flatten().copied().sorted_unstable().dedup().collect_vec();
        let mask = |layer: &Vec<usize>| -> FixedBitSet {
            let mut mask = FixedBitSet::with_capacity(all.len());
            mask.extend(layer.iter().map(|term| all.partition_point(|other| other < term)));
            mask
        };
        let masks = layers.iter().map(mask).map(|mask| Some(mask).filter(|mask| !mask.is_full()));
        let layers: Arc<[Layer]> = masks.map(|mask| Layer::new(qubits, mask)).collect();
        let is_whole =
            all.len() == cost.terms().len() && layers.iter().all(|layer| layer.terms.is_none());
        let kept = || cost.filtered(|position, _| all.binary_search(&position).is_ok());
        // The routers' blocks for whole elements do not suit a cost with terms left out.
        let kept = (!is_whole).then(|| Arc::new(kept().with_elements(1)));
        Self { layers, kept, ..self.clone() }
    }

    /// The same circuit, measured on its own terms alone. Samplers are given this, so that no shot
    /// can depend on a term that the circuit lacks.
    pub fn on_own_terms(&self) -> Self {
        match &self.kept {
            Some(kept) => Self { problem: Hamiltonian::clone(kept).into(), ..self.clone() },
            None => self.clone(),
        }
    }

    /// The circuits that no term joins, each with its qubits and measured on its own terms. Idle qubits
    /// are in none.
    pub fn parts(&self) -> Result<Vec<(Vec<usize>, Self)>> {
        let part = |(qubits, terms): (Vec<usize>, Hamiltonian)| {
            let position = |term: &Term| {
                self.terms()
                    .position(Support::from_sorted(term.support.iter().map(|at| qubits[at]))?)
            };
            let positions = terms.terms().iter().filter_map(position).collect_vec();
            let layer = |layer: &Layer| positions.iter().positions(|&at| layer.has(at)).collect();
            let whole = Self::new(&terms.into(), &self.angles)?;
            Ok((qubits, whole.pruned(&Vec::from_iter(self.layers.iter().map(layer)))))
        };
        self.terms().connected_parts().into_iter().map(part).collect()
    }

    pub fn qubits(&self) -> usize {
        self.problem.qubits()
    }

    /// The cost that is measured.
    pub fn cost(&self) -> &Hamiltonian {
        self.problem.hamiltonian().expect("the constructor has expanded the terms")
    }

    /// The terms of any layer. Layers, signs and the proof count terms by their positions here.
    pub fn terms(&self) -> &Hamiltonian {
        self.kept.as_deref().unwrap_or(self.cost())
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    pub fn terms_in(&self, layer: usize) -> impl Iterator<Item = &Term> {
        let terms = self.terms().terms().iter().enumerate();
        terms.filter(move |(position, _)| self.layers[layer].has(*position)).map(|(_, term)| term)
    }

    /// The terms in a layer, and their share of the cost's variance, both as means over the layers.
    pub fn share_kept(&self) -> (f64, f64) {
        if !self.is_pruned() {
            return (self.cost().terms().len() as f64, 1.0);
        }
        let terms = || (0..self.depth()).flat_map(|layer| self.terms_in(layer));
        let variance: f64 = terms().map(|term| term.coefficient.powi(2)).sum();
        let depth = self.depth() as f64;
        (terms().count() as f64 / depth, variance / depth / self.cost().variance())
    }

    /// Refuses this ansatz, in the name of `subject`, if it has a feature beyond those `supported`.
    pub fn check_supported(&self, subject: &str, supported: &[Feature]) -> Result<()> {
        // Every kernel assumes these two, so another start or mixer must become a feature here.
        let Start::Uniform = self.start;
        let (Some(Mixer::X) | None) = self.layers[0].mixers.first();
        let features = [
            (Feature::Pruned, self.is_pruned()),
            (Feature::UnlikeLayers, !self.layers.iter().all_equal()),
        ];
        match features.iter().find(|(feature, has)| *has && !supported.contains(feature)) {
            Some((feature, _)) => refuse!("{subject} cannot take an ansatz with {feature}"),
            None => Ok(()),
        }
    }
}
