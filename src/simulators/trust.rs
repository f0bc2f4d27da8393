//! Where each approximate method can be trusted, by the density, the order and the depth of a circuit.
//!
//! `benches/trust.py` and `benches/accuracy.py` measure the figures against exact gains.
//! The lattice is not here, because it measures its error in every run.

use risqc_model::estimate::Estimate;

use crate::Method;
use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::limits::DEFAULT_BOND;
use crate::one_layer::POOR_SHARE;

/// A method is trusted where it was never off by more than this share of the gain.
const TRUSTED_ERROR: f64 = 0.15;
/// A truncation that drops less than this share of its weight is accurate on any kind of circuit.
const SLIGHT_LOSS: f64 = 0.01;

/// What all shots of the semiclassical model are given with. `benches/sampler.py` measures its figures.
pub const MODEL_CAVEAT: &str = "the shots come from the semiclassical model. Shots from a model are not the circuit's own: they \
are drawn to have an estimated mean, and so cannot check it. On dense circuits their spread is good to a third, and p_alpha to a factor of 2; \
r_b is only an indication of QAOA's. The best shot does have the figures that are given for it";

/// The model's success probability is good to a factor of 2, which is two errors of this share.
pub const MODEL_SUCCESS_BIAS: f64 = 0.35;

/// The model errs on terms of order 3 or 4 as on sparse ones, up to this many on the average qubit.
const SCATTERED_TERMS: usize = 16;

/// The kinds of circuit, as rows of a map.
const KINDS: [&str; 5] = [
    "dense circuits of order 2",
    "dense circuits whose couplings have one sign",
    "dense circuits of order 3 or 4",
    "sparse circuits of order 2",
    "sparse circuits of order 3 or 4",
];
/// The depths, as its columns, each with its most layers.
const DEPTHS: [(usize, &str); 4] = [
    (1, "one layer"),
    (4, "2 to 4 layers"),
    (12, "5 to 12 layers"),
    (usize::MAX, "over 12 layers"),
];

/// The largest error in percent of the gain. A deep sparse circuit can act as a shallow one does, so
/// the last two rows never fall.
type ErrorMap = [[u8; DEPTHS.len()]; KINDS.len()];

const SEMICLASSICAL: ErrorMap =
    [[6, 6, 13, 19], [5, 24, 33, 29], [25, 12, 21, 91], [11, 16, 26, 52], [42, 42, 42, 91]];
const PAULI: ErrorMap =
    [[0, 16, 26, 16], [0, 16, 16, 34], [39, 32, 18, 22], [0, 1, 6, 6], [0, 2, 3, 12]];
const MPS: ErrorMap = [[7, 9, 8, 2], [2, 4, 6, 5], [5, 3, 3, 3], [1, 1, 1, 1], [1, 1, 1, 1]];
/// An MPS past this size, or below the default bond.
const NARROW_QUBITS: usize = 50;
const WIDE_MPS: ErrorMap =
    [[36, 19, 17, 5], [26, 38, 13, 31], [46, 33, 42, 33], [26, 26, 26, 26], [4, 7, 17, 17]];
const SPIN_GLASS: ErrorMap =
    [[84, 78, 43, 43], [76, 77, 96, 96], [102, 65, 50, 50], [36, 43, 59, 59], [46, 46, 46, 46]];

fn place_in_map(ansatz: &Ansatz) -> [usize; 2] {
    let terms = ansatz.terms();
    // A surface's spins stay in their range whatever its couplings are, and those of a cut do not.
    let has_one_sign = || {
        let sum: f64 = terms.terms().iter().map(|term| term.coefficient).sum();
        ansatz.problem().surface().is_none() && sum.abs() > terms.total_size() / 2.0
    };
    let row = match (terms.is_sparse(), terms.order() > 2) {
        (false, false) => usize::from(has_one_sign()),
        (false, true) => 2,
        (true, is_higher) => 3 + usize::from(is_higher),
    };
    [row, DEPTHS.partition_point(|column| column.0 < ansatz.depth())]
}

fn kind(ansatz: &Ansatz) -> String {
    let [row, column] = place_in_map(ansatz);
    format!("{} with {}", KINDS[row], DEPTHS[column].1)
}

fn error_in(map: ErrorMap, ansatz: &Ansatz) -> f64 {
    let [row, column] = place_in_map(ansatz);
    f64::from(map[row][column]) / 100.0
}

/// The largest share of the gain by which a method, at its defaults, was off on circuits of this kind.
pub(crate) fn known_error(method: Method, ansatz: &Ansatz) -> Option<f64> {
    let terms = ansatz.terms();
    let is_scattered =
        terms.order() > 2 && terms.total_degree() <= SCATTERED_TERMS * terms.active_count();
    let map = match method {
        Method::Semiclassical if is_scattered => [SEMICLASSICAL[KINDS.len() - 1]; KINDS.len()],
        Method::Semiclassical => SEMICLASSICAL,
        Method::Pauli => PAULI,
        Method::Mps if ansatz.qubits() > NARROW_QUBITS => WIDE_MPS,
        Method::Mps => MPS,
        Method::Vp => SPIN_GLASS,
        _ => return None,
    };
    Some(error_in(map, ansatz))
}

pub(crate) fn is_trusted(method: Method, ansatz: &Ansatz) -> bool {
    known_error(method, ansatz).is_none_or(|error| error <= TRUSTED_ERROR)
}

/// Whether a circuit is whole, dense and shallow, as those are on which the model's shots were checked.
pub fn suits_the_model(ansatz: &Ansatz) -> bool {
    !ansatz.is_pruned() && !ansatz.terms().is_sparse() && is_trusted(Method::Semiclassical, ansatz)
}

/// A sampled gain, with a standard error that puts the known error at two standard deviations.
pub(crate) fn widened(gain: Estimate, known_error: Option<f64>) -> Estimate {
    let bias = known_error.unwrap_or(0.0) / 2.0 * gain.value;
    Estimate::new(gain.value, gain.error.map(|error| error.hypot(bias)))
}

/// Records the known error of a method whose mean was not exact, and warns if it is not trusted.
pub fn report(method: Method, ansatz: &Ansatz, diagnostics: &mut Diagnostics) {
    let accuracy = &mut diagnostics.accuracy;
    let loss = accuracy.discarded_weight.or(accuracy.dropped_weight);
    let passes_its_check = accuracy.p1_share.is_some_and(|share| (share - 1.0).abs() <= POOR_SHARE);
    accuracy.method_error = match method {
        _ if loss.is_some_and(|loss| loss < SLIGHT_LOSS) => None,
        // The spin glass errs by what it cannot see of a cost, which its check on one layer shows.
        Method::Vp if passes_its_check && place_in_map(ansatz)[0] == 0 => None,
        Method::Mps if accuracy.bond < Some(DEFAULT_BOND) => Some(error_in(WIDE_MPS, ansatz)),
        _ => known_error(method, ansatz),
    };
    if let Some(error) = accuracy.method_error.filter(|&error| error > TRUSTED_ERROR) {
        let others = match ansatz.terms().is_sparse() {
            true => "`method=lightcone` or `method=lattice`",
            false => "`method=statevector` on a smaller problem",
        };
        diagnostics.warnings.push(format!(
            "the {} method is not reliable on {}, where it has been off by {:.0}% of the gain; compare with {others}",
            method.name(), kind(ansatz), 100.0 * error
        ));
    }
}

/// Warns of the model's shots on a sparse circuit, where they have not been seen to resemble its own.
pub fn report_sampler(ansatz: &Ansatz, diagnostics: &mut Diagnostics) {
    if ansatz.terms().is_sparse() {
        diagnostics.warnings.push(format!(
            "the model's shots are not reliable on {}: only their mean says anything of QAOA",
            kind(ansatz)
        ));
    }
}
