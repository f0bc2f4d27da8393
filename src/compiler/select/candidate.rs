//! A routed circuit, from its first ranking to its proof.

use itertools::Itertools;

use super::settings::Objective;
use super::target::Target;
use crate::circuit::{Circuit, MeasuredBit, Turn};
use crate::device::DeviceQubit;
use crate::forecast::{Forecast, Gains, screening_gain};
use crate::native::{fuse, translate};
use crate::route::{Routed, Strategy};
use crate::verify::{Claim, prove};
use risqc_base::{Error, Result};
use risqc_model::estimate::Estimate;
use risqc_model::problem::LogicalQubit;
use risqc_simulators::angles::Angles;
use risqc_simulators::ansatz::Ansatz;

/// No circuit of the whole cost has less noise than an embedding, so another must lead it by this many
/// standard errors, or the lead is taken for chance.
const EMBEDDING_MARGIN: f64 = 2.0;

/// How a circuit was routed.
#[derive(Clone, Copy, Debug)]
pub struct Routing {
    pub strategy: Strategy,
    pub construction: &'static str,
    pub swaps: usize,
}

/// The best circuit of another kind than the one that was kept.
#[derive(Clone, Copy, Debug)]
pub struct RunnerUp {
    pub routing: Routing,
    pub two_qubit_gates: usize,
    pub predicted_gain: Option<f64>,
}

/// A native circuit that has been proved. Its wires are in ascending order of device qubit, or for
/// a plain read-out in that of the logical qubits.
#[derive(Clone)]
pub struct NativeProgram {
    pub circuit: Circuit,
    /// What it was translated from, if it is to be translated again with inputs.
    pub fused: Option<Circuit<Turn>>,
    pub qubits: Vec<DeviceQubit>,
    /// The logical qubits whose parity each wire starts with. Qubit u of copy c is `c * qubits + u`.
    pub start: Vec<Vec<LogicalQubit>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<MeasuredBit>>,
    /// What each copy runs. All have the same angles.
    pub ansatzes: Vec<Ansatz>,
    pub routing: Routing,
    pub gains: Option<Gains>,
    pub runner_up: Option<RunnerUp>,
}

/// One way to run one network.
pub(super) struct Candidate {
    pub rank: [f64; 3],
    pub routing: Routing,
    pub two_qubit_gates: usize,
    qubits: Vec<DeviceQubit>,
    routed: Routed,
}

impl Candidate {
    pub(super) fn new(
        mut routed: Routed,
        qubits: Vec<DeviceQubit>,
        routing: Routing,
        angles: &Angles,
        target: &Target,
    ) -> Result<Self> {
        routed.circuit = fuse(&routed.circuit);
        let placement = target.placement(&qubits);
        let gates: usize = routed.circuit.gates.iter().map(|gate| placement.price(gate)).sum();
        let depth = routed
            .circuit
            .finish_times(|gate| placement.price(gate) as f64)
            .into_iter()
            .fold(0.0, f64::max);
        let risk = match target.device.is_calibrated() {
            true => {
                Forecast::new(&translate(&routed.circuit, angles, placement)?, placement).risk()
            }
            false => 0.0,
        };
        Ok(Self {
            rank: target.rank([gates as f64, depth, risk]),
            routing,
            two_qubit_gates: gates,
            qubits,
            routed,
        })
    }

    /// Numbers the wires as the device does, translates the gates, and proves the result.
    pub(super) fn finish(self, ansatz: &Ansatz, target: &Target) -> Result<NativeProgram> {
        let Routed { mut circuit, start, readout } = self.routed;
        let (old_wires, qubits): (Vec<usize>, Vec<DeviceQubit>) =
            self.qubits.into_iter().enumerate().sorted_by_key(|wire| wire.1).unzip();
        let new_wires = (0..qubits.len()).sorted_by_key(|&new| old_wires[new]).collect_vec();
        circuit.gates.iter_mut().for_each(|gate| *gate = gate.moved(|old| new_wires[old]));
        let program = NativeProgram {
            circuit: translate(&circuit, ansatz.angles(), target.placement(&qubits))?,
            fused: target.parametric.then_some(circuit),
            start: old_wires
                .iter()
                .map(|&old| start[old].iter().copied().map(LogicalQubit).collect())
                .collect(),
            readout: readout
                .iter()
                .map(|wires| {
                    wires.iter().map(|&old| MeasuredBit(new_wires[old])).sorted().collect()
                })
                .collect(),
            qubits,
            ansatzes: vec![ansatz.clone()],
            routing: self.routing,
            gains: None,
            runner_up: None,
        };
        program.prove(program.claim(), ansatz, target)?;
        Ok(program)
    }
}

impl NativeProgram {
    /// The ansatz of its first copy.
    pub fn ansatz(&self) -> &Ansatz {
        &self.ansatzes[0]
    }

    pub fn angles(&self) -> &Angles {
        self.ansatz().angles()
    }

    /// Its circuit with its maps. One of several copies must be split before it is proved.
    pub fn claim(&self) -> Claim<'_> {
        Claim {
            circuit: &self.circuit,
            qubits: &self.qubits,
            witness: &self.start,
            readout: &self.readout,
            flipped: &[],
        }
    }

    pub(super) fn prove(&self, claim: Claim, ansatz: &Ansatz, target: &Target) -> Result<()> {
        prove(claim, ansatz, &target.device, target.basis).map_err(|reason| {
            Error::internal(format!(
                "the {} circuit failed its proof: {reason}",
                self.routing.construction
            ))
        })
    }

    /// The size of its gain under the chip's noise, from this share of a forecast's runs.
    pub(super) fn screened(&self, target: &Target, share: f64) -> Result<f64> {
        Ok(screening_gain(self.claim(), self.ansatz(), Some(&target.device), share)?.value.abs())
    }

    /// Adds its forecast. `ideal` is that of the same ansatz, if it is known.
    pub(super) fn with_gains(self, target: &Target, ideal: Option<Estimate>) -> Result<Self> {
        let gains = match target.effort.rough_forecast_share {
            Some(share) => Gains::rough(self.claim(), self.ansatz(), &target.device, share)?,
            None => Gains::new(self.claim(), self.ansatz(), &target.device, ideal)?,
        };
        Ok(Self { gains: Some(gains), ..self })
    }

    /// The expected gain, in the direction of the ideal one. Noise is thus a loss whether the cost is
    /// maximised or minimised, and even if the user's angles make it worse.
    pub(super) fn merit(&self) -> Option<f64> {
        let gains = self.gains?;
        let expected = gains.expected();
        let is_embedding = self.routing.strategy == Strategy::Embedding && !self.is_pruned();
        let margin = if is_embedding { EMBEDDING_MARGIN * expected.error_or_zero() } else { 0.0 };
        Some(expected.value * gains.ideal.value.signum() + margin)
    }

    pub(super) fn as_runner_up(&self) -> RunnerUp {
        let predicted_gain = self.gains.and_then(|gains| Some(gains.predicted?.value));
        RunnerUp {
            routing: self.routing,
            two_qubit_gates: self.circuit.two_qubit_gates(),
            predicted_gain,
        }
    }

    /// The terms in a layer, and their share of the squared coefficients: means over layers and copies.
    pub(crate) fn share_kept(&self) -> (f64, f64) {
        let (copies, each) =
            (self.ansatzes.len() as f64, self.ansatzes.iter().map(Ansatz::share_kept));
        let (terms, weight) = each.fold((0.0, 0.0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
        (terms / copies, weight / copies)
    }

    /// With a plain read-out, measures logical qubit u into bit u.
    pub(super) fn in_logical_order(self) -> Self {
        let old_wires = self.readout.iter().flatten().map(|bit| bit.0).collect_vec();
        let new_wires = (0..old_wires.len()).sorted_by_key(|&new| old_wires[new]).collect_vec();
        Self {
            circuit: self.circuit.moved(|old| new_wires[old]),
            fused: self.fused.map(|fused| fused.moved(|old| new_wires[old])),
            qubits: old_wires.iter().map(|&old| self.qubits[old]).collect(),
            start: old_wires.iter().map(|&old| self.start[old].clone()).collect(),
            readout: (0..old_wires.len()).map(|wire| vec![MeasuredBit(wire)]).collect(),
            ..self
        }
    }

    pub(crate) fn is_pruned(&self) -> bool {
        self.ansatzes.iter().any(Ansatz::is_pruned)
    }
}

impl Target {
    /// The duration of a program, and its error-free probability.
    pub fn forecast(&self, program: &NativeProgram) -> Forecast {
        Forecast::new(&program.circuit, self.placement(&program.qubits))
    }

    /// The rank of a finished program, the lowest being the best.
    pub(crate) fn rank_of(&self, program: &NativeProgram) -> [f64; 3] {
        let [gates, depth] = [program.circuit.two_qubit_gates(), program.circuit.two_qubit_depth()]
            .map(|count| count as f64);
        match program.merit().filter(|_| self.objective == Objective::Gain) {
            Some(merit) => [-merit, gates, depth],
            None => self.rank([gates, depth, self.forecast(program).risk()]),
        }
    }
}
