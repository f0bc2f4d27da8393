//! What a device's calibration predicts for a native circuit.

use serde::Serialize;

use crate::circuit::{Circuit, Kind};
use crate::device::Quality;
use crate::native::Placement;

/// Below this chance of a clean shot, a run is called noise.
const USEFUL_SUCCESS: f64 = 0.01;

/// A prediction from calibration. Without one, every field is `None`.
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
    /// Whether fewer than one shot in a hundred would be clean.
    pub returns_noise: Option<bool>,
}

impl Forecast {
    pub(crate) fn new(circuit: &Circuit, placement: Placement) -> Self {
        let qubits: Vec<_> =
            placement.qubits.iter().filter_map(|&id| placement.device.qubit(id)).collect();
        if !placement.device.is_calibrated() || qubits.len() != circuit.wires {
            return Self::default();
        }
        let (mut log_success, mut timed) = (0.0, true);
        // A qubit that waits in |0> for its first gate loses nothing, so that wait is not counted.
        let mut clocks: Vec<Option<f64>> = vec![None; circuit.wires];
        let mut idle = vec![0.0; circuit.wires];
        for gate in circuit.gates.iter().filter(|gate| gate.kind != Kind::Rz) {
            let (quality, wires) =
                (placement.quality(gate).unwrap_or(qubits[gate.wires()[0]].gate), gate.wires());
            log_success += log_fidelity(quality);
            timed &= quality.seconds.is_some();
            let start = wires.iter().filter_map(|&wire| clocks[wire]).fold(0.0, f64::max);
            for &wire in &wires[..gate.kind.wires()] {
                idle[wire] +=
                    clocks[wire].filter(|_| gate.is_two_qubit()).map_or(0.0, |ready| start - ready);
                clocks[wire] = Some(start + quality.seconds.unwrap_or(0.0));
            }
        }
        let end = clocks.iter().flatten().copied().fold(0.0, f64::max);
        for (wire, qubit) in qubits.iter().enumerate() {
            log_success += log_fidelity(qubit.readout);
            // The process fidelity of relaxation and dephasing, for waits that are each short.
            let rate = qubit.t2.map_or(0.0, |t2| 0.5 / t2) + qubit.t1.map_or(0.0, |t1| 0.25 / t1);
            let waited = idle[wire] + clocks[wire].map_or(0.0, |done| end - done);
            log_success -= if timed { rate * waited } else { 0.0 };
        }
        let readout = qubits.iter().filter_map(|qubit| qubit.readout.seconds).fold(0.0, f64::max);
        Self {
            duration_seconds: timed.then_some(end + readout),
            success_probability: Some(log_success.exp()),
            log10_success: Some(log_success / std::f64::consts::LN_10),
            returns_noise: Some(log_success.exp() < USEFUL_SUCCESS),
        }
    }

    /// A figure that is lower for a better circuit.
    pub(super) fn risk(&self) -> f64 {
        -self.log10_success.unwrap_or(0.0)
    }
}

fn log_fidelity(quality: Quality) -> f64 {
    (-quality.error.unwrap_or(0.0)).ln_1p()
}
