//! Measures the bias of classical spins on a sparse circuit of order 2.
//!
//! They miss some of the gain where single terms turn by large angles. That loss is local, so it is
//! measured on patches of the circuit that a state vector can hold.

use itertools::Itertools;
use rand::RngExt;
use risqc_base::parallel::par_map;
use risqc_base::runtime::random_stream;
use risqc_model::estimate::Estimate;
use risqc_model::problem::{Support, Term};

use super::spins::SpinBatch;
use crate::angles::Angles;
use crate::ansatz::{Ansatz, Layer};
use crate::signs::{Rotations, Signs};
use crate::statevector::signed_runs;
use crate::subproblem::neighbourhood;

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
    // Few terms of order 3 or 4 lie wholly inside a patch, so a patch says nothing of them. Its
    // random fields stand for the rest of an ordinary circuit only.
    let is_dense = terms.total_degree() > SPARSE_TERMS * circuit.qubits;
    if is_dense || terms.order() != 2 || ansatz.has_own_angles() {
        return 1.0;
    }
    let (terms_on, active) = (terms.terms_by_qubit(), terms.active_qubits().ones().collect_vec());
    let of_patch = |number: usize| {
        let first = active[number * active.len() / PATCHES];
        let start = |grown: &[usize]| grown.is_empty().then_some(first);
        let strength = |term: &Term, _: &[usize]| (term.coefficient / circuit.unit).powi(2);
        let mut qubits = neighbourhood(terms, &terms_on, PATCH_QUBITS, start, strength);
        qubits.sort_unstable();
        patch_gains(circuit, ansatz.angles(), &qubits, seed, number as u64)
    };
    let patches = par_map(0..PATCHES, of_patch);
    let [exact, spins, variance] = patches.iter().fold([0.0; 3], |sum, (exact, spins)| {
        [sum[0] + exact, sum[1] + spins.value, sum[2] + spins.error_or_zero().powi(2)]
    });
    match spins.abs() > SIGNIFICANCE * variance.sqrt() {
        true => (exact / spins).clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR),
        false => 1.0,
    }
}

/// The exact gain and the spins' gain on some qubits of a circuit, which are in ascending order.
///
/// The terms that leave the patch act as a field on each qubit. Its sign is random in each run, and
/// the same for both gains.
fn patch_gains(
    whole: &Rotations,
    angles: &Angles,
    qubits: &[usize],
    seed: u64,
    number: u64,
) -> (f64, Estimate) {
    let place_of = |qubit: usize| qubits.binary_search(&qubit).ok();
    let inside = |term: &Term| {
        let places: Option<Vec<usize>> = term.support.iter().map(place_of).collect();
        Some(Term { support: Support::from_sorted(places?)?, ..*term })
    };
    let own = whole.terms.iter().positions(|term| inside(term).is_some()).collect_vec();
    let (size, depth) = (qubits.len(), angles.depth());
    let mut squares = vec![0.0; size];
    let applied = (0..depth).flat_map(|layer| whole.layer(layer));
    for (_, term) in applied.filter(|(at, _)| own.binary_search(at).is_err()) {
        for place in term.support.iter().filter_map(place_of) {
            squares[place] += term.coefficient.powi(2) / depth as f64;
        }
    }
    let field = |(place, square): (usize, f64)| Term {
        support: Support::from_sorted([place]).unwrap_or_default(),
        coefficient: square.sqrt(),
    };
    let fields = squares.into_iter().enumerate().map(field);
    let terms = &own.iter().filter_map(|&at| inside(&whole.terms[at])).chain(fields).collect_vec();
    let layer = |layer: &Layer| {
        let has = |&at: &usize| own.get(at).is_none_or(|&term| layer.has(term));
        Layer::new(Some((0..terms.len()).filter(has).collect()))
    };
    let layers = &whole.layers.iter().map(layer).collect_vec();
    let cost = &whole.cost.iter().filter_map(inside).collect_vec();
    let circuit = &Rotations { qubits: size, cost, terms, layers, tilts: &[], unit: whole.unit };

    let (mut reversed, mut random) = (vec![0; terms.len() + size], random_stream(seed, !number));
    reversed[own.len()..terms.len()].fill_with(|| random.random());
    let signs = &Signs { rotations: reversed.repeat(depth), flips: Vec::new() };
    let batch = SpinBatch::<f32> { circuit, angles, signs, couplings: None };
    let spins = (0..PATCH_BATCHES).flat_map(|index| {
        batch.gains(&batch.spins(&mut random_stream(seed, (number + 1) << 32 | index)))
    });
    let exact = signed_runs::gains(circuit, angles, signs).collect_vec();
    (Estimate::mean_of(&exact).value, Estimate::mean_of(&spins.collect_vec()))
}
