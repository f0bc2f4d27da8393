//! A routed circuit, from its first ranking to its proof.

use itertools::Itertools;

use super::settings::Objective;
use super::target::Target;
use crate::compiler::circuit::lower::weight;
use crate::compiler::circuit::{Circuit, Turn};
use crate::compiler::device::DeviceQubit;
use crate::compiler::forecast::{Forecast, Gains, with_noise};
use crate::compiler::native::{fuse, translate};
use crate::compiler::route::{Routed, Strategy};
use crate::compiler::verify::{Claim, prove};
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;
use crate::simulators::signed::{self, Kept, Logical};
use crate::{Error, Result};

/// How a circuit was routed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Routing {
    pub strategy: Strategy,
    pub construction: &'static str,
    pub swaps: usize,
}

/// The best circuit of another kind than the one that was kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunnerUp {
    pub routing: Routing,
    pub two_qubit_gates: usize,
    pub predicted_gain: Option<f64>,
}

/// A native circuit that has been proved. Its wires are in ascending order of device qubit, or for
/// a plain read-out in that of the logical qubits.
#[derive(Clone)]
pub(crate) struct NativeProgram {
    pub circuit: Circuit,
    /// What it was translated from, if it is to be translated again with inputs.
    pub fused: Option<Circuit<Turn>>,
    pub qubits: Vec<DeviceQubit>,
    /// The logical qubits whose parity each wire starts with. Qubit u of copy c is `c * qubits + u`.
    pub start: Vec<Vec<usize>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<usize>>,
    pub angles: Angles,
    /// For each copy, its terms if it lacks some.
    pub kept: Vec<Option<Kept>>,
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
    pub(super) fn finish(
        self,
        Logical { cost, kept }: Logical,
        angles: &Angles,
        target: &Target,
    ) -> Result<NativeProgram> {
        let Routed { mut circuit, start, readout } = self.routed;
        let (old_wires, qubits): (Vec<usize>, Vec<DeviceQubit>) =
            self.qubits.into_iter().enumerate().sorted_by_key(|wire| wire.1).unzip();
        let new_wires = (0..qubits.len()).sorted_by_key(|&new| old_wires[new]).collect_vec();
        circuit.gates.iter_mut().for_each(|gate| *gate = gate.moved(|old| new_wires[old]));
        let program = NativeProgram {
            circuit: translate(&circuit, angles, target.placement(&qubits))?,
            fused: target.settings.parametric.then_some(circuit),
            start: old_wires.iter().map(|&old| start[old].clone()).collect(),
            readout: readout
                .iter()
                .map(|wires| wires.iter().map(|&old| new_wires[old]).sorted().collect())
                .collect(),
            qubits,
            angles: angles.clone(),
            kept: vec![kept.cloned()],
            routing: self.routing,
            gains: None,
            runner_up: None,
        };
        program.prove(program.claim(), cost, target)?;
        Ok(program)
    }
}

impl NativeProgram {
    /// What it claims to be. That of several copies is no claim about one cost.
    pub(crate) fn claim(&self) -> Claim<'_> {
        Claim {
            circuit: &self.circuit,
            qubits: &self.qubits,
            witness: &self.start,
            readout: &self.readout,
            flipped: &[],
            kept: self.kept[0].as_ref(),
        }
    }

    pub(super) fn prove(&self, claim: Claim, cost: &Hamiltonian, target: &Target) -> Result<()> {
        prove(claim, cost, &self.angles, &target.device, target.basis).map_err(|reason| {
            Error::internal(format!(
                "the {} circuit failed its proof: {reason}",
                self.routing.construction
            ))
        })
    }

    /// The gain on classical spins under the chip's noise, for comparing circuits quickly.
    pub(super) fn model_gain(
        &self,
        cost: &Hamiltonian,
        target: &Target,
        effort: f64,
    ) -> Result<f64> {
        let (claim, angles) = (self.claim(), &self.angles);
        let logical = Logical { cost, kept: claim.kept };
        with_noise(claim, cost, angles, &target.device, |noisy| {
            signed::model_gain(logical, angles, noisy, effort).gain
        })
    }

    /// Adds its forecast. `ideal` is that of the same terms and angles, if it is known.
    pub(super) fn with_gains(
        self,
        cost: &Hamiltonian,
        target: &Target,
        ideal: Option<signed::Estimate>,
    ) -> Result<Self> {
        let gains = match target.settings.rough {
            true => Gains::rough(self.claim(), cost, &self.angles, &target.device)?,
            false => Gains::new(self.claim(), cost, &self.angles, &target.device, ideal)?,
        };
        Ok(Self { gains: Some(gains), ..self })
    }

    /// The gain to expect. Angles that lower the cost are taken to be meant so, and noise as a loss.
    pub(super) fn merit(&self) -> Option<f64> {
        let gains = self.gains?;
        // No other circuit of the same terms has less noise, so a difference within the error is chance.
        let benefit = if self.routing.strategy == Strategy::Embedding && self.kept[0].is_none() {
            2.0 * gains.expected().error
        } else {
            0.0
        };
        Some(gains.expected().gain * gains.ideal.gain.signum() + benefit)
    }

    pub(super) fn as_runner_up(&self) -> RunnerUp {
        let predicted_gain = self.gains.and_then(|gains| Some(gains.predicted?.gain));
        RunnerUp {
            routing: self.routing,
            two_qubit_gates: self.circuit.two_qubit_gates(),
            predicted_gain,
        }
    }

    /// The terms in a layer, and their share of the squared coefficients: means over layers and copies.
    pub(crate) fn share_kept(&self, cost: &Hamiltonian) -> (f64, f64) {
        let whole = weight(cost);
        let sizes = self.kept.iter().map(|kept| {
            kept.as_ref().map_or((cost.terms().len() as f64, 1.0), |kept| {
                (kept.size().0, kept.size().1 / whole)
            })
        });
        let (terms, weight) = sizes.fold((0.0, 0.0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
        (terms / self.kept.len() as f64, weight / self.kept.len() as f64)
    }

    /// With a plain read-out, measures logical qubit u into bit u.
    pub(super) fn in_logical_order(self) -> Self {
        let old_wires = self.readout.concat();
        let new_wires = (0..old_wires.len()).sorted_by_key(|&new| old_wires[new]).collect_vec();
        Self {
            circuit: self.circuit.moved(|old| new_wires[old]),
            fused: self.fused.map(|fused| fused.moved(|old| new_wires[old])),
            qubits: old_wires.iter().map(|&old| self.qubits[old]).collect(),
            start: old_wires.iter().map(|&old| self.start[old].clone()).collect(),
            readout: (0..old_wires.len()).map(|wire| vec![wire]).collect(),
            ..self
        }
    }

    pub(crate) fn is_pruned(&self) -> bool {
        self.kept.iter().any(Option::is_some)
    }
}

impl Target {
    /// The duration of a program, and its chance of a clean shot.
    pub(crate) fn forecast(&self, program: &NativeProgram) -> Forecast {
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
