//! Measures the bias of classical spins on a sparse circuit.
//!
//! They miss some of the gain where single terms turn by large angles. That loss is local, so it is
//! measured on patches of the circuit that a state vector can hold.

use itertools::Itertools;
use rand::RngExt;
use rayon::prelude::*;

use super::spins::SpinBatch;
use crate::angles::Angles;
use crate::ansatz::{Ansatz, Layer};
use crate::signs::{Rotations, Signs};
use crate::statevector::signed_runs;
use crate::subproblem::neighbourhood;
use risqc_base::runtime::random_stream;
use risqc_model::estimate::Estimate;
use risqc_model::problem::{Support, Term};

/// The patches, their size, and the batches of spins on each: together about a second's work.
const PATCHES: usize = 8;
const PATCH_QUBITS: usize = 12;
const PATCH_BATCHES: u64 = 96;
/// With more terms than this on the average qubit, each is too weak for the spins to miss anything.
const SPARSE_TERMS: usize = 24;
/// A ratio is taken only of a gain that is this many standard errors from zero, and is kept within
/// this factor of 1.
const SIGNIFICANCE: f64 = 10.0;
const LARGEST_FACTOR: f64 = 2.0;

/// The exact gain over the spins' gain, on patches that are spread over the circuit.
pub(super) fn factor(ansatz: &Ansatz, seed: u64) -> f64 {
    let (circuit, terms) = (&Rotations::of(ansatz), ansatz.terms());
    if terms.total_degree() > SPARSE_TERMS * circuit.qubits || terms.terms().is_empty() {
        return 1.0;
    }
    let (terms_on, active) = (terms.terms_by_qubit(), terms.active_qubits().ones().collect_vec());
    let of_patch = |number: usize| {
        let first = active[number * active.len() / PATCHES];
        let start = |grown: &[usize]| grown.is_empty().then_some(first);
        let strength = |term: &Term, _: &[usize]| (term.coefficient / circuit.unit).powi(2);
        let qubits = neighbourhood(terms, &terms_on, PATCH_QUBITS, start, strength);
        let patch = Patch::new(circuit, &qubits.into_iter().sorted().collect_vec(), ansatz.depth());
        patch.gains(circuit.unit, ansatz.angles(), seed, number as u64)
    };
    let patches: Vec<(f64, Estimate)> = (0..PATCHES).into_par_iter().map(of_patch).collect();
    let [exact, spins, variance] = patches.iter().fold([0.0; 3], |sum, (exact, spins)| {
        [sum[0] + exact, sum[1] + spins.value, sum[2] + spins.error_or_zero().powi(2)]
    });
    match spins.abs() > SIGNIFICANCE * variance.sqrt() {
        true => (exact / spins).clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR),
        false => 1.0,
    }
}

/// A part of a circuit. The terms that leave it act as a field on each qubit, of random sign.
struct Patch {
    qubits: usize,
    cost: Vec<Term>,
    /// Those inside, and then the fields.
    terms: Vec<Term>,
    layers: Vec<Layer>,
}

impl Patch {
    fn new(circuit: &Rotations, qubits: &[usize], depth: usize) -> Self {
        let inside = |term: &Term| {
            let places: Option<Vec<usize>> =
                term.support.iter().map(|qubit| qubits.binary_search(&qubit).ok()).collect();
            Some(Term { support: Support::from_sorted(places?)?, ..*term })
        };
        let own = circuit.terms.iter().positions(|term| inside(term).is_some()).collect_vec();
        let mut squares = vec![0.0; qubits.len()];
        for (_, term) in (0..depth)
            .flat_map(|layer| circuit.layer(layer))
            .filter(|(at, _)| own.binary_search(at).is_err())
        {
            for place in term.support.iter().filter_map(|qubit| qubits.binary_search(&qubit).ok()) {
                squares[place] += term.coefficient.powi(2) / depth as f64;
            }
        }
        let field = |(place, square): (usize, f64)| Term {
            support: Support::from_sorted([place]).unwrap_or_default(),
            coefficient: square.sqrt(),
        };
        let fields = squares.into_iter().enumerate().map(field);
        let terms =
            own.iter().filter_map(|&at| inside(&circuit.terms[at])).chain(fields).collect_vec();
        let layer = |whole: &Layer| {
            let has = |&at: &usize| own.get(at).is_none_or(|&term| whole.has(term));
            Layer::new(qubits.len(), Some((0..terms.len()).filter(has).collect()))
        };
        let layers = circuit.layers.iter().map(layer).collect();
        Self {
            qubits: qubits.len(),
            cost: circuit.cost.iter().filter_map(inside).collect(),
            terms,
            layers,
        }
    }

    /// The exact gain and the spins' gain, under the same fields.
    fn gains(&self, unit: f64, angles: &Angles, seed: u64, number: u64) -> (f64, Estimate) {
        let Self { qubits, ref cost, ref terms, ref layers } = *self;
        let (circuit, mut random) =
            (Rotations { qubits, cost, terms, layers, unit }, random_stream(seed, !number));
        let mut layer = vec![0; terms.len() + qubits];
        layer[terms.len() - qubits..terms.len()].fill_with(|| random.random());
        let signs = Signs { rotations: layer.repeat(angles.depth()), flips: Vec::new() };
        let batch = SpinBatch { circuit: &circuit, angles, signs: &signs, couplings: None };
        let spins = (0..PATCH_BATCHES).flat_map(|index| {
            batch.gains(&batch.spins(&mut random_stream(seed, (number + 1) << 32 | index)))
        });
        let exact = signed_runs::gains(&circuit, angles, &signs).collect_vec();
        (Estimate::mean_of(&exact).value, Estimate::mean_of(&spins.collect_vec()))
    }
}
