//! Turns the cones of all terms into sums, of which equal ones are kept once.
//!
//! A tree that hangs on a cone is a sum of its own, over its first qubit alone, with the trees that
//! hang on that qubit as factors. This is the recursion of Basso et al. (arXiv:2110.14206), and takes
//! `O(p 4^p)` for each distinct tree. What is left of a cone is its loops and its measured term.

use std::hash::BuildHasher;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use risqc_base::runtime::checkpoint;
use risqc_model::problem::Support;
use rustc_hash::{FxBuildHasher, FxHashMap};
use strum::VariantArray;

use super::cone::{Circuit, Cone, ConeQubit};
use super::contraction::Contraction;
use super::factor::{Factor, Shape, Side};
use super::order;
use super::sums::{Sum, Sums};
use crate::ansatz::Ansatz;
use crate::signs::Signs;
use crate::timing::{CONE_FACTOR, CONE_TERM};

/// No cone with more terms than this, or more variables outside its trees, is narrow enough.
const MOST_TERMS: usize = 200_000;
const MOST_VARIABLES: usize = 8192;
/// After this many cones, and each time their number has doubled, the time of the rest is predicted.
const FIRST_PREDICTION: usize = 8;
/// Later cones share more sums, so a prediction must pass the limit by this factor.
const PREDICTION_MARGIN: f64 = 3.0;

/// Why the cones cannot be summed.
pub(super) enum Obstacle {
    TooWide,
    /// With the predicted time.
    TooSlow(f64),
}

/// The most time that planning may take, and that one evaluation of all sums may.
#[derive(Clone, Copy)]
pub(super) struct TimeLimits {
    pub planning: f64,
    pub evaluation: f64,
}

/// Where the variables of one qubit of a product begin: a ket and a bra for each mixer, and a last one.
#[derive(Clone, Copy)]
struct Timeline {
    first: usize,
    mixers: usize,
}

impl Timeline {
    fn variable(self, layer: usize, side: Side) -> usize {
        self.first + 2 * layer + usize::from(side == Side::Bra && layer < self.mixers)
    }
}

/// A product that is being written down.
#[derive(Default)]
struct Product {
    shape: Shape,
    factors: Vec<Factor>,
}

impl Product {
    fn push(&mut self, factor: Factor, scope: Vec<usize>) {
        self.factors.push(factor);
        self.shape.scopes.push(scope);
    }
}

struct Planner<'a> {
    circuit: Circuit<'a>,
    is_noisy: bool,
    limits: TimeLimits,
    sums: Sums,
    contractions: FxHashMap<Shape, Arc<Contraction>>,
    /// The sum with each contraction, by its address, and each list of factors.
    known: FxHashMap<(usize, Vec<Factor>), usize>,
    /// The sum of each tree: by its first term, the qubit that it hangs on, and that qubit's mixers.
    branches: FxHashMap<[usize; 3], usize>,
    planning_seconds: f64,
}

/// The sums of an ansatz's mean. Under noise each gate has a sign of its own, so fewer are equal.
pub(super) fn plan(ansatz: &Ansatz, is_noisy: bool, limits: TimeLimits) -> Result<Sums, Obstacle> {
    let (sums, contractions, known, branches) = Default::default();
    let circuit = Circuit::of(ansatz);
    let mut planner = Planner {
        circuit,
        is_noisy,
        limits,
        sums,
        contractions,
        known,
        branches,
        planning_seconds: 0.0,
    };
    let (terms, mut earlier) = (ansatz.cost().terms(), [0.0; 2]);
    // Terms go in bit-reversed order, so that the first few are a fair sample of all.
    let span = terms.len().next_power_of_two().max(2);
    let spread =
        (0..span).filter_map(|at| terms.get(at.reverse_bits() >> (span - 1).leading_zeros()));
    for (done, term) in (1usize..).zip(spread) {
        checkpoint();
        if let Some(sum) = planner.cone(term.support)? {
            planner.sums.list[sum].weight += term.coefficient;
        }
        let spent = [planner.planning_seconds, planner.sums.seconds];
        let repeats = match done.is_power_of_two() && done >= FIRST_PREDICTION {
            true => (terms.len() - done) as f64 / (done / 2) as f64,
            false => 0.0,
        };
        for (at, limit) in [limits.planning, limits.evaluation].into_iter().enumerate() {
            let rest = repeats * (spent[at] - earlier[at]);
            if spent[at] + rest / PREDICTION_MARGIN > limit {
                return Err(Obstacle::TooSlow(spent[at] + rest));
            }
        }
        if done.is_power_of_two() {
            earlier = spent;
        }
    }
    Ok(planner.sums)
}

impl Planner<'_> {
    /// The sum for a measured term, unless its mean is 0 by symmetry.
    fn cone(&mut self, measured: Support) -> Result<Option<usize>, Obstacle> {
        let mut cone = Cone::of(measured, &self.circuit, MOST_TERMS).ok_or(Obstacle::TooWide)?;
        self.planning_seconds += CONE_TERM * (cone.terms.len() + 8) as f64;
        if cone.vanishes(&self.circuit) {
            return Ok(None);
        }
        // A tree takes two variables for each layer, and a cone of fewer qubits is narrower whole.
        if cone.qubits.len() > 2 * self.circuit.layers.len() {
            cone = cone.without_trees();
        }
        if cone.qubits.iter().map(|qubit| 2 * qubit.mixers + 1).sum::<usize>() > MOST_VARIABLES {
            return Err(Obstacle::TooWide);
        }
        let colour = |qubit: &ConeQubit| {
            let mut alone = Product::default();
            self.add_qubit(&mut alone, qubit).map(|_| FxBuildHasher.hash_one(alone.factors))
        };
        let colours = cone.qubits.iter().map(colour).try_collect()?;
        let (cone, mut product) = (cone.canonical(colours, &self.circuit), Product::default());
        let timelines: Vec<Timeline> =
            cone.qubits.iter().map(|qubit| self.add_qubit(&mut product, qubit)).try_collect()?;
        for term in &cone.terms {
            let ends = term.places.iter().map(|&place| timelines[place]).collect_vec();
            self.add_term(&mut product, term.term, &ends);
        }
        self.sum_of(product).map(Some)
    }

    /// The sum over the tree that hangs on a qubit by a pair term. Its variables are the qubit's, up
    /// to the last layer in the cone that has the term.
    fn branch(&mut self, term: usize, parent: &ConeQubit) -> Result<(usize, Vec<usize>), Obstacle> {
        let circuit = &self.circuit;
        let layers = circuit.layers_with(term, parent.mixers).collect_vec();
        let mixers = layers[layers.len() - 1];
        if let Some(&sum) = self.branches.get(&[term, parent.qubit, mixers]) {
            return Ok((sum, layers));
        }
        let qubit = circuit.terms[term].support.iter().sum::<usize>() - parent.qubit;
        let hangs_on_it = |&other: &usize| {
            let is_pair = other != term && circuit.terms[other].support.order() == 2;
            is_pair && circuit.layers_with(other, mixers).next().is_some()
        };
        let branches = circuit.terms_on[qubit].iter().copied().filter(hangs_on_it).collect();
        let mut product = Product::default();
        (product.shape.variables, product.shape.open) = (2 * layers.len(), 2 * layers.len());
        let own = self
            .add_qubit(&mut product, &ConeQubit { qubit, mixers, is_measured: false, branches })?;
        for (open, (&layer, &side)) in iproduct!(&layers, Side::VARIANTS).enumerate() {
            product.push(self.phase(term, layer, side), vec![open, own.variable(layer, side)]);
        }
        let sum = self.sum_of(product)?;
        self.branches.insert([term, parent.qubit, mixers], sum);
        Ok((sum, layers))
    }

    fn slot(&self, layer: usize, rotation: usize) -> Option<usize> {
        let Circuit { terms, terms_on, .. } = &self.circuit;
        self.is_noisy.then(|| Signs::slot(terms.len(), terms_on.len(), layer, rotation))
    }

    fn phase(&self, term: usize, layer: usize, side: Side) -> Factor {
        let coefficient =
            self.circuit.layers[layer].own(term, &self.circuit.terms[term]).coefficient.to_bits();
        Factor::Phase { layer, side, coefficient, slot: self.slot(layer, term) }
    }

    /// Adds a term's gates, in the layers that come before a mixer on one of its qubits.
    fn add_term(&self, product: &mut Product, term: usize, ends: &[Timeline]) {
        let end = ends.iter().map(|end| end.mixers).max().unwrap_or(0);
        for (layer, &side) in iproduct!(self.circuit.layers_with(term, end), Side::VARIANTS) {
            let scope = ends.iter().map(|end| end.variable(layer, side)).collect();
            product.push(self.phase(term, layer, side), scope);
        }
    }

    /// Adds a qubit's variables, with its mixers, its field and its branches.
    fn add_qubit(&mut self, product: &mut Product, own: &ConeQubit) -> Result<Timeline, Obstacle> {
        let ConeQubit { qubit, mixers, is_measured, .. } = *own;
        let timeline = Timeline { first: product.shape.variables, mixers };
        product.shape.variables += 2 * mixers + 1;
        for (layer, &side) in iproduct!(0..mixers, Side::VARIANTS) {
            let slot = self.slot(layer, self.circuit.terms.len() + qubit);
            let scope = vec![timeline.variable(layer, side), timeline.variable(layer + 1, side)];
            let weight = self.circuit.layers[layer].mixer(qubit).to_bits();
            product.push(Factor::Mixer { layer, side, weight, slot }, scope);
        }
        for (tilt, &side) in iproduct!(self.circuit.tilts.get(qubit), Side::VARIANTS) {
            let (amplitudes, slot) =
                (tilt.amplitudes().map(f64::to_bits), self.slot(self.circuit.layers.len(), qubit));
            product.push(Factor::Start { amplitudes, slot }, vec![timeline.variable(0, side)]);
        }
        let flip = (is_measured && self.is_noisy).then_some(qubit);
        product.push(Factor::End { is_measured, flip }, vec![timeline.variable(mixers, Side::Ket)]);
        // Terms are sorted by their order, so a field comes first.
        let first = self.circuit.terms_on[qubit].first();
        if let Some(&field) = first.filter(|&&term| self.circuit.terms[term].support.order() == 1) {
            self.add_term(product, field, &[timeline]);
        }
        let mut branches: Vec<_> =
            own.branches.iter().map(|&term| self.branch(term, own)).try_collect()?;
        branches.sort_unstable();
        for (sum, layers) in branches {
            let scope = iproduct!(layers, Side::VARIANTS)
                .map(|(layer, &side)| timeline.variable(layer, side));
            product.push(Factor::Branch(sum), scope.collect());
        }
        Ok(timeline)
    }

    fn sum_of(&mut self, Product { shape, factors }: Product) -> Result<usize, Obstacle> {
        self.planning_seconds += CONE_FACTOR[0] * factors.len() as f64;
        let contraction = match self.contractions.get(&shape) {
            Some(known) => Arc::clone(known),
            None => {
                let found =
                    order::find(&shape, (self.limits.planning - self.planning_seconds) / 4.0);
                self.planning_seconds += found.seconds + CONE_FACTOR[1] * factors.len() as f64;
                let new =
                    Arc::new(Contraction::new(&shape, &found.variables.ok_or(Obstacle::TooWide)?));
                self.contractions.insert(shape, Arc::clone(&new));
                new
            }
        };
        let key = (Arc::as_ptr(&contraction).addr(), factors);
        let add = |key: &(usize, Vec<Factor>)| self.sums.add(Sum::new(contraction, key.1.clone()));
        Ok(*self.known.entry(key).or_insert_with_key(add))
    }
}
