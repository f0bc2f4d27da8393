//! A routed circuit, from its first ranking to its proof.

use risqc_base::{Error, Result};
use risqc_model::estimate::Estimate;
use risqc_simulators::angles::Angles;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::signs::PauliErrors;

use super::settings::Objective;
use super::target::Target;
use crate::circuit::RoutedAngle;
use crate::forecast::{Forecast, Gains, errors_on, screening_gain};
use crate::native::{fuse, translate};
use crate::placed::PlacedCircuit;
use crate::route::{Routing, Strategy, remapped, with_own_angles};
use crate::verify::prove;

/// No circuit of the whole cost has less noise than an embedding, so another must lead it by this many
/// standard errors, or the lead is taken for chance.
const EMBEDDING_MARGIN: f64 = 2.0;

/// The best circuit of another kind than the one that was kept.
#[derive(Clone, Copy, Debug)]
pub struct RunnerUp {
    pub strategy: Strategy,
    pub two_qubit_gates: usize,
    pub predicted_gain: Option<f64>,
}

/// A native circuit that has been proved. Its wires are in ascending order of device qubit, or for
/// a plain read-out in that of the logical qubits.
#[derive(Clone)]
pub struct NativeProgram {
    pub placed: PlacedCircuit,
    /// What it was translated from, if it is to be translated again with inputs.
    pub fused: Option<PlacedCircuit<RoutedAngle>>,
    /// The routing of each copy, if the circuit is warm. It serves other starts too.
    pub routed: Vec<PlacedCircuit<RoutedAngle>>,
    /// What each copy runs. All have the same angles.
    pub ansatzes: Vec<Ansatz>,
    pub routing: Routing,
    pub gains: Option<Gains>,
    pub runner_up: Option<RunnerUp>,
}

impl std::fmt::Debug for NativeProgram {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NativeProgram").field("routing", &self.routing).finish_non_exhaustive()
    }
}

/// One way to run one network.
pub(super) struct Candidate {
    pub rank: [f64; 3],
    pub routing: Routing,
    pub two_qubit_gates: usize,
    fused: PlacedCircuit<RoutedAngle>,
    /// Only of a warm circuit.
    routed: Option<PlacedCircuit<RoutedAngle>>,
}

impl Candidate {
    pub(super) fn new(
        routed: &PlacedCircuit<RoutedAngle>,
        routing: Routing,
        ansatz: &Ansatz,
        target: &Target,
    ) -> Result<Self> {
        let own = (!ansatz.is_ordinary()).then(|| with_own_angles(routed, ansatz)).transpose();
        let mut own = own.map_err(|_| Error::internal("a routing does not fit its start"))?;
        if let Some(start) = ansatz.warm_start().filter(|_| target.remap) {
            own = own.map(|circuit| remapped(circuit, &start.likeliest()));
        }
        let (kept, routed) =
            (ansatz.warm_start().map(|_| routed.clone()), own.as_ref().unwrap_or(routed));
        let (circuit, placement) = (fuse(&routed.circuit), target.placement(&routed.qubits));
        let two_qubit_gates: usize = circuit.gates.iter().map(|gate| placement.price(gate)).sum();
        let depth = circuit.duration(|gate| placement.price(gate) as f64);
        let risk = match target.device.is_calibrated() {
            true => {
                Forecast::new(&translate(&circuit, ansatz.angles(), placement)?, placement).risk()
            }
            false => 0.0,
        };
        let rank = target.rank([two_qubit_gates as f64, depth, risk]);
        Ok(Self { rank, routing, two_qubit_gates, fused: routed.with(circuit), routed: kept })
    }

    /// Numbers the wires as the device does, translates the gates, and proves the result.
    pub(super) fn finish(self, ansatz: &Ansatz, target: &Target) -> Result<NativeProgram> {
        let fused = self.fused.in_device_order();
        let native = translate(&fused.circuit, ansatz.angles(), target.placement(&fused.qubits))?;
        let program = NativeProgram {
            placed: fused.with(native),
            fused: target.parametric.then_some(fused),
            routed: Vec::from_iter(self.routed),
            ansatzes: vec![ansatz.clone()],
            routing: self.routing,
            gains: None,
            runner_up: None,
        };
        program.prove(&program.placed, ansatz, target)?;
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

    pub fn two_qubit_gates(&self) -> usize {
        self.placed.circuit.two_qubit_gates()
    }

    fn prove(&self, copy: &PlacedCircuit, ansatz: &Ansatz, target: &Target) -> Result<()> {
        let name = self.routing.construction;
        prove(copy, ansatz, &target.device, target.basis)
            .map_err(|why| Error::internal(format!("the {name} circuit failed its proof: {why}")))
    }

    /// Proves each copy as it now lies in the program.
    pub(super) fn proved_again(self, target: &Target) -> Result<Self> {
        for (copy, ansatz) in self.placed.split(self.ansatzes.len())?.iter().zip(&self.ansatzes) {
            self.prove(copy, ansatz, target)?;
        }
        Ok(self)
    }

    /// The errors of its one copy, if the chip has a calibration.
    pub(super) fn errors(&self, target: &Target) -> Result<Option<PauliErrors>> {
        errors_on(&self.placed, self.ansatz(), &target.device)
    }

    /// Its gain under the chip's noise, from this share of a forecast's runs.
    pub(super) fn screened(&self, target: &Target, share: f64) -> Result<f64> {
        Ok(screening_gain(self.ansatz(), self.errors(target)?, share)?.value)
    }

    /// Adds its forecast. `ideal` is that of the same ansatz, if it is known.
    pub(super) fn with_gains(self, target: &Target, ideal: Option<Estimate>) -> Result<Self> {
        let gains = match target.effort.rough_forecast_share {
            Some(share) => Gains::rough(self.ansatz(), self.errors(target)?, share)?,
            None => Gains::new(&self.placed, self.ansatz(), self.errors(target)?, ideal)?,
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

    /// The terms in a layer, and their share of the squared coefficients: means over layers and copies.
    pub(crate) fn share_kept(&self) -> (f64, f64) {
        let (copies, each) =
            (self.ansatzes.len() as f64, self.ansatzes.iter().map(Ansatz::share_kept));
        let (terms, weight) = each.fold((0.0, 0.0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
        (terms / copies, weight / copies)
    }

    pub(crate) fn is_pruned(&self) -> bool {
        self.ansatzes.iter().any(Ansatz::is_pruned)
    }
}

impl Target {
    /// The forecast of a program, with its gains if those are known.
    pub fn forecast(&self, program: &NativeProgram) -> Forecast {
        let forecast =
            Forecast::new(&program.placed.circuit, self.placement(&program.placed.qubits));
        let NativeProgram { placed, ansatzes, gains: Some(gains), .. } = program else {
            return forecast;
        };
        forecast.with_gains(*gains, placed, ansatzes, &self.device)
    }

    /// The rank of a finished program, the lowest being the best.
    pub(crate) fn rank_of(&self, program: &NativeProgram) -> [f64; 3] {
        let gates = program.two_qubit_gates() as f64;
        let depth = program.placed.circuit.two_qubit_depth() as f64;
        match program.merit().filter(|_| self.objective == Objective::Gain) {
            Some(merit) => [-merit, gates, depth],
            None => self.rank([gates, depth, self.forecast(program).risk()]),
        }
    }
}
