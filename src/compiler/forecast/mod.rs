//! What a device's calibration predicts for a native circuit.
//!
//! The error-free probability is a product over the gates. The `gains` need more, since most errors
//! spoil only a part of a shot: `frames` finds what they do, and an estimator what is left. Runs on
//! real chips give the `range` around that.

mod frames;
mod gains;
mod range;

use risqc_model::estimate::Estimate;
use risqc_simulators::ansatz::Ansatz;
use serde::Serialize;

pub(crate) use self::frames::pauli_errors;
pub(crate) use self::gains::{
    Gains, errors_on, ideal_gain, quick_exact_method, screening_gain, tuned_exactly,
    tuned_under_noise,
};
use self::range::CircuitKind;
use super::circuit::{Circuit, GateKind};
use super::device::{Calibration, Chip};
use super::native::Placement;
use super::placed::PlacedCircuit;

/// A run is called noise if it keeps less than this share of its gain. Measured chips have fallen to
/// nothing where their calibrations promised more.
const USEFUL_SHARE: f64 = 0.1;
/// It is also called so if its gain would take more shots than this to show.
const USEFUL_SHOTS: f64 = 10_000.0;
/// A gain shows when it is this many standard errors above that of random bits.
const SIGNIFICANCE: f64 = 5.0;

/// A prediction from calibration. Without one, only a pruned circuit has anything: its `ideal_gain`.
///
/// A gain is the mean of the whole cost, less its offset.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The time of one shot, if the device publishes gate durations.
    pub duration_seconds: Option<f64>,
    /// The chance that a shot has no error: the product of the fidelities of all gates and
    /// read-outs, and, where durations are known, of all idle times.
    pub success_probability: Option<f64>,
    /// Its base-10 logarithm, which does not underflow.
    pub log10_success: Option<f64>,
    /// Whether the chip would keep under a tenth of the gain, or need over 10000 shots to show it.
    pub returns_noise: Option<bool>,
    /// The gain of this circuit on the chip, with its read-out and its waiting.
    pub predicted_gain: Option<f64>,
    /// Its standard uncertainty, if the calibration is right.
    pub predicted_gain_error: Option<f64>,
    /// Where measurements on real chips say that the gain will fall: the lower end, and the higher.
    pub predicted_gain_range: Option<[f64; 2]>,
    /// The gain of this circuit without noise.
    pub ideal_gain: Option<f64>,
    /// Its standard uncertainty, which is 0 where it is exact.
    pub ideal_gain_error: Option<f64>,
    /// The shots after which `predicted_gain` is five standard errors above random bits.
    pub shots_needed: Option<u64>,
    #[serde(skip)]
    kind: CircuitKind,
}

#[doc(hidden)]
impl Forecast {
    /// Adds the gains of a circuit on a chip. `ansatzes` has one for each copy.
    pub(crate) fn with_gains(
        self,
        Gains { ideal, predicted }: Gains,
        placed: &PlacedCircuit,
        ansatzes: &[Ansatz],
        chip: &Chip,
    ) -> Self {
        let (cost, copies, kind) =
            (ansatzes[0].cost(), ansatzes.len(), CircuitKind::of(placed, ansatzes, chip));
        let shots = predicted.map(|predicted| {
            SIGNIFICANCE.powi(2) * cost.variance() / predicted.value.powi(2) / copies as f64
        });
        let is_faint = |(predicted, shots): (Estimate, f64)| {
            predicted.value / ideal.value < USEFUL_SHARE || shots > USEFUL_SHOTS
        };
        Self {
            returns_noise: predicted.zip(shots).map(is_faint),
            predicted_gain: predicted.map(|predicted| predicted.value),
            predicted_gain_range: predicted.map(|predicted| kind.range(predicted, ideal.value)),
            kind,
            predicted_gain_error: predicted.map(|predicted| predicted.error_or_zero()),
            ideal_gain: Some(ideal.value),
            ideal_gain_error: Some(ideal.error_or_zero()),
            shots_needed: shots.filter(|&shots| shots < 1e15).map(|shots| shots.ceil() as u64),
            ..self
        }
    }

    /// The duration and the error-free probability.
    pub fn new(circuit: &Circuit, placement: Placement) -> Self {
        let qubits: Vec<_> =
            placement.qubits.iter().filter_map(|&id| placement.device.qubit(id)).collect();
        if !placement.device.is_calibrated() || qubits.len() != circuit.wires {
            return Self::default();
        }
        let (mut log_success, mut timed) = (0.0, true);
        // A qubit that waits in |0> for its first gate loses nothing, so that wait is not counted.
        let mut clocks: Vec<Option<f64>> = vec![None; circuit.wires];
        let mut idle = vec![0.0; circuit.wires];
        for gate in circuit.gates.iter().filter(|gate| gate.kind != GateKind::Rz) {
            let (calibration, wires) =
                (placement.calibration(gate).unwrap_or(qubits[gate.wires()[0]].gate), gate.wires());
            log_success += log_fidelity(calibration);
            timed &= calibration.seconds.is_some();
            let start = wires.iter().filter_map(|&wire| clocks[wire]).fold(0.0, f64::max);
            for &wire in &wires[..gate.kind.wires()] {
                idle[wire] +=
                    clocks[wire].filter(|_| gate.is_two_qubit()).map_or(0.0, |ready| start - ready);
                clocks[wire] = Some(start + calibration.seconds.unwrap_or(0.0));
            }
        }
        let end = clocks.iter().flatten().copied().fold(0.0, f64::max);
        for (wire, qubit) in qubits.iter().enumerate() {
            log_success += log_fidelity(qubit.readout);
            let waited = idle[wire] + clocks[wire].map_or(0.0, |done| end - done);
            log_success -= if timed { qubit.idle_rate() * waited } else { 0.0 };
        }
        let readout = qubits.iter().filter_map(|qubit| qubit.readout.seconds).fold(0.0, f64::max);
        Self {
            duration_seconds: timed.then_some(end + readout),
            success_probability: Some(log_success.exp()),
            log10_success: Some(log_success / std::f64::consts::LN_10),
            ..Self::default()
        }
    }

    /// The warning for a run that is not worth its price, or of a kind that no real run has tested.
    pub fn caveat(&self, device: &str) -> Option<String> {
        let (predicted, ideal) = self.predicted_gain.zip(self.ideal_gain)?;
        if self.returns_noise != Some(true) {
            return self.kind.failure(predicted, ideal).or(self.kind.untested());
        }
        Some(match predicted / ideal {
            ..USEFUL_SHARE => format!(
                "on {device} this circuit would return noise: it keeps under a tenth of its gain; compile with `prune=auto`, or see `risqc estimate`"
            ),
            _ => format!(
                "on {device} this circuit would return noise: its gain would take over {USEFUL_SHOTS} shots to show; check its angles"
            ),
        })
    }

    /// A figure that is lower for a better circuit.
    pub fn risk(&self) -> f64 {
        -self.log10_success.unwrap_or(0.0)
    }
}

fn log_fidelity(calibration: Calibration) -> f64 {
    (-calibration.error.unwrap_or(0.0)).ln_1p()
}
