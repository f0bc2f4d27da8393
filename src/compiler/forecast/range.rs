//! What runs on real chips say of a forecast: the range around it, and where it fails or is untested.
//!
//! The runs are by Montañez-Barrera and co-workers (arXiv:2502.06471). `benches/hardware.py` fits the
//! four figures of the range to them, and `docs/noise.md` has its record on chips left out of the fit.

use itertools::Itertools;
use risqc_model::estimate::Estimate;
use risqc_simulators::ansatz::Ansatz;

use crate::device::{Chip, Graph};
use crate::placed::PlacedCircuit;

/// The margins below and above the forecast, and the further margin above it for many layers.
const BELOW: f64 = 0.44;
const ABOVE: f64 = 0.24;
const ABOVE_IF_DEEP: f64 = 0.4;
/// The highest share of the ideal gain that was forecast for a run that returned nothing.
const FAILING_SHARE: f64 = 0.28;
/// The fewest layers of any run.
const FEWEST_LAYERS: f64 = 3.0;
/// Without SWAPs, runs failed only on trapped ions, with more than this many gates on each qubit.
const FAILING_ION_GATES: usize = 40;

/// What sets a circuit apart among the measured runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CircuitKind {
    layers: usize,
    /// Whether it moves qubits or parities about, where other circuits have a coupler for each term.
    is_routed: bool,
    is_long_on_ions: bool,
    /// What no measured run has had, if the circuit has any such thing.
    untested: Option<&'static str>,
}

impl CircuitKind {
    /// `ansatzes` has one for each copy in the circuit.
    pub(super) fn of(placed: &PlacedCircuit, ansatzes: &[Ansatz], chip: &Chip) -> Self {
        let (circuit, graph, first) = (&placed.circuit, Graph::live(chip), &ansatzes[0]);
        let pairs =
            circuit.gates.iter().filter(|gate| gate.is_two_qubit()).map(|gate| gate.wires());
        let couplers = pairs.map(|[a, b]| [a.min(b), a.max(b)]).unique().count();
        let terms = ansatzes.iter().flat_map(|ansatz| ansatz.terms().terms());
        let couplings = terms.filter(|term| term.support.order() > 1).count();
        let gates = circuit.two_qubit_gates();
        // Parities that only spare a gate or two at the ends of a circuit do not make a parity network.
        let parity_bits: usize = placed.readout.iter().map(Vec::len).sum();
        let is_square =
            !graph.is_complete() && (0..graph.size()).any(|it| graph.neighbours(it).count() > 3);
        let untested = [
            (first.warm_start().is_some(), "a warm start"),
            (first.terms().order() > 2, "terms of order 3 or 4"),
            (is_square, "a chip with four couplers on a qubit"),
            (parity_bits > 2 * circuit.wires, "a parity network"),
        ];
        Self {
            layers: first.depth(),
            is_routed: couplers < couplings || gates > 2 * couplings * first.depth(),
            is_long_on_ions: graph.is_complete() && gates > FAILING_ION_GATES * circuit.wires,
            untested: untested.into_iter().find_map(|(has, what)| has.then_some(what)),
        }
    }

    /// The lowest and the highest share of the ideal gain to expect, where this share is forecast.
    fn shares(self, share: f64) -> [f64; 2] {
        // Circuits without SWAPs beat their forecast by more as they get more layers.
        let depth =
            if self.is_routed { 0.0 } else { (1.0 - FEWEST_LAYERS / self.layers as f64).max(0.0) };
        let risk = 1.0 - depth / 2.0;
        let low = share - risk * BELOW * share * (1.0 - share).sqrt();
        let high = share + (ABOVE + ABOVE_IF_DEEP * depth) * share.sqrt() * (1.0 - share);
        [low.min(2.0 * (share - risk * FAILING_SHARE)).max(0.0), high]
    }

    /// The range of the gain, in ascending order. It includes the forecast's own error.
    pub(super) fn range(self, predicted: Estimate, ideal: f64) -> [f64; 2] {
        let [low, high] = self.shares(share(predicted.value, ideal));
        let margin = |end: f64| {
            ((end - share(predicted.value, ideal)) * ideal).hypot(predicted.error_or_zero())
        };
        let size = predicted.value * ideal.signum();
        let ends = [(size - margin(low)).max(size.min(0.0)), size + margin(high)];
        if ideal.signum() > 0.0 { ends } else { [-ends[1], -ends[0]] }
    }

    /// The warning for a circuit like those that failed.
    pub(super) fn failure(self, predicted: f64, ideal: f64) -> Option<String> {
        let share = share(predicted, ideal);
        (share < FAILING_SHARE && (self.is_routed || self.is_long_on_ions)).then(|| {
            format!(
                "this circuit is forecast to keep {share:.2} of its gain, and on real chips most such circuits returned far less, or nothing; compile with `prune=auto`, or use fewer layers"
            )
        })
    }

    pub(super) fn untested(self) -> Option<String> {
        self.untested.map(|what| {
            format!("no measured run behind the forecast's range had {what}, so the gain may fall outside it")
        })
    }
}

fn share(predicted: f64, ideal: f64) -> f64 {
    if ideal == 0.0 { 0.0 } else { (predicted / ideal).clamp(0.0, 1.0) }
}

#[test]
fn the_range_holds_measured_runs_of_each_kind_whichever_way_the_gain_points() {
    // The layers, whether it is routed, and the forecast and measured shares. The chips are Kingston,
    // Brisbane, Boston, Fez, Fez and Boston.
    let runs = [
        (3, false, 0.858, 0.839),
        (3, false, 0.723, 0.596),
        (3, true, 0.628, 0.563),
        (3, true, 0.348, 0.190),
        (3, true, 0.181, 0.006),
        (30, false, 0.54, 0.71),
    ];
    for ((layers, is_routed, forecast, measured), ideal) in
        itertools::iproduct!(runs, [7.0, -1e-12])
    {
        let kind = CircuitKind { layers, is_routed, ..CircuitKind::default() };
        let [low, high] = kind.range((forecast * ideal).into(), ideal);
        assert!(low < measured * ideal && measured * ideal < high, "{measured}: {low} to {high}");
        assert!((high - low) / f64::abs(ideal) < 0.33);
        assert_eq!(kind.failure(forecast * ideal, ideal).is_some(), measured < 0.05);
    }
}
