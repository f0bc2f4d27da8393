//! The compiler: routes, keeps the best circuit, translates it, and proves the result.

mod forecast;
#[cfg(test)]
mod tests;

use itertools::Itertools;
use rayon::prelude::*;
use strum::{EnumString, IntoStaticStr, VariantNames};

pub use self::forecast::Forecast;
use crate::angles::Angles;
use crate::circuit::lower::Layers;
use crate::circuit::{Circuit, Gate};
use crate::device::{Basis, Device, DeviceChoice, Dialect, Graph, PhysicalQubit};
use crate::error::refuse;
use crate::native::{Placement, fuse, translate};
use crate::problem::Hamiltonian;
use crate::route::{self, Network, Routed, Strategy, Task};
use crate::runtime::{available_memory, describe_bytes};
use crate::verify::{Claim, prove};
use crate::{Error, Result};

/// The peak memory for each CX of a routed circuit, over all the stages that hold it.
const BYTES_PER_GATE: f64 = 400.0;

/// What the compiler minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Objective {
    /// Two-qubit gates.
    Gates,
    /// Two-qubit depth.
    Depth,
    /// The chance of an error, from the device's calibration.
    Fidelity,
}

/// How to compile, for whichever device.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TargetOptions {
    /// How to route.
    pub strategy: Strategy,
    /// The default is fidelity on a calibrated device, and otherwise gates.
    pub objective: Option<Objective>,
    /// The default is the device's own, and OpenQASM 3 for a family.
    pub dialect: Option<Dialect>,
    /// Whether IBM's `rx` and `rzz` may be used.
    pub fractional: bool,
}

impl Default for TargetOptions {
    fn default() -> Self {
        Self { strategy: Strategy::Auto, objective: None, dialect: None, fractional: true }
    }
}

/// A device that can take a cost, with the choices of how to compile for it.
pub(crate) struct Target {
    pub device: Device,
    pub basis: Basis,
    pub strategy: Strategy,
    pub objective: Objective,
    /// The largest connected part of what works.
    graph: Graph,
}

/// A native circuit that has been proved. Its wires are in ascending order of device qubit.
pub(crate) struct Program {
    pub circuit: Circuit,
    pub qubits: Vec<PhysicalQubit>,
    /// The logical qubits whose parity each wire starts with.
    pub start: Vec<Vec<usize>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<usize>>,
    pub strategy: Strategy,
    pub construction: &'static str,
    pub swaps: usize,
}

impl Target {
    pub(crate) fn new(
        choice: &DeviceChoice,
        cost: &Hamiltonian,
        options: TargetOptions,
    ) -> Result<Self> {
        let (size, bits) = (cost.qubits(), cost.element_bits());
        let device = choice.sized(size, bits)?;
        let basis = Basis::choose(&device, options.dialect, options.fractional)?;
        let live = Graph::live(&device);
        let largest = live.components().into_iter().next().unwrap_or_default();
        if largest.len() < size {
            let (name, all, joined) = (&device.name, device.qubits.len(), largest.len());
            let why = match all < size {
                true => format!("{name} is too small, with {all} qubits"),
                false => format!(
                    "{name} is disconnected or partly dead: only {joined} of its {all} qubits work and are connected"
                ),
            };
            let fits = if bits > 1 {
                format!(
                    "{} elements of {bits} bits: select fewer elements or a dictionary with fewer bits",
                    joined / bits
                )
            } else {
                format!("{joined} qubits: make the problem smaller")
            };
            refuse!(
                "the cost needs {size} qubits, and {why}";
                "it fits {fits}, or use a larger device or a family such as grid"
            );
        }
        let objective = options.objective.unwrap_or(if device.is_calibrated() {
            Objective::Fidelity
        } else {
            Objective::Gates
        });
        Ok(Self {
            graph: live.induced(&largest),
            device,
            basis,
            strategy: options.strategy,
            objective,
        })
    }

    pub(crate) fn task<'a>(&'a self, cost: &'a Hamiltonian, depth: usize, seed: u64) -> Task<'a> {
        let cheap_dx = self.basis.entangler == crate::circuit::Kind::Iswap;
        Task {
            cost,
            graph: &self.graph,
            depth,
            calibrated: self.device.is_calibrated(),
            cheap_dx,
            seed,
        }
    }

    fn placement<'a>(&'a self, qubits: &'a [PhysicalQubit]) -> Placement<'a> {
        Placement { device: &self.device, basis: self.basis, qubits }
    }

    /// What the calibration predicts for a program.
    pub(crate) fn forecast(&self, program: &Program) -> Forecast {
        Forecast::new(&program.circuit, self.placement(&program.qubits))
    }

    /// The objective first, and the others to break ties.
    fn rank(&self, [gates, depth, risk]: [f64; 3]) -> [f64; 3] {
        match self.objective {
            Objective::Gates => [gates, depth, risk],
            Objective::Depth => [depth, gates, risk],
            Objective::Fidelity => [risk, gates, depth],
        }
    }

    /// The rank of a finished program, the lowest being the best.
    pub(crate) fn rank_of(&self, program: &Program) -> [f64; 3] {
        let circuit = &program.circuit;
        self.rank([
            circuit.two_qubit_gates() as f64,
            circuit.two_qubit_depth() as f64,
            self.forecast(program).risk(),
        ])
    }
}

/// One way to run one network.
struct Candidate<'a> {
    rank: [f64; 3],
    network: &'a Network,
    routed: Routed,
}

/// Compiles the QAOA circuit of `cost` at `angles`. A circuit that fails its proof is an error.
pub(crate) fn compile(
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    seed: u64,
) -> Result<Program> {
    let layers = Layers::new(cost, angles);
    check_memory(layers.rotations())?;
    let networks = route::networks(&target.task(cost, angles.depth(), seed), target.strategy)?;
    check_memory(angles.depth() * networks.iter().map(Network::length).max().unwrap_or(0))?;
    let best_of = |network| {
        let candidates =
            route::assemble(network, &layers)?.map(|routed| judge(network, routed?, target));
        candidates.reduce(better).unwrap_or_else(|| Err(Error::internal("a network cannot be run")))
    };
    let best = networks.par_iter().map(best_of).reduce_with(better);
    finish(
        best.unwrap_or_else(|| Err(Error::internal("no network is left")))?,
        cost,
        angles,
        target,
    )
}

/// Numbers the wires as the device does, translates the gates, and proves the result.
fn finish(
    candidate: Candidate,
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
) -> Result<Program> {
    let Candidate { network, routed: Routed { mut circuit, start, readout }, .. } = candidate;
    let (old_wires, qubits): (Vec<usize>, Vec<PhysicalQubit>) =
        network.qubits().into_iter().enumerate().sorted_by_key(|wire| wire.1).unzip();
    let new_wires = (0..qubits.len()).sorted_by_key(|&new| old_wires[new]).collect_vec();
    for gate in &mut circuit.gates {
        let [a, b] = gate.wires().map(|old| new_wires[old]);
        *gate = Gate::two(gate.kind, a, b, gate.angles[0]);
    }
    let program = Program {
        circuit: translate(&circuit, target.placement(&qubits))?,
        start: old_wires.iter().map(|&old| start[old].clone()).collect(),
        readout: readout
            .iter()
            .map(|wires| wires.iter().map(|&old| new_wires[old]).sorted().collect())
            .collect(),
        qubits,
        strategy: network.strategy,
        construction: network.construction,
        swaps: network.swaps * angles.depth(),
    };
    prove(program.claim(), cost, angles, &target.device, target.basis).map_err(|reason| {
        Error::internal(format!("the {} circuit failed its proof: {reason}", program.construction))
    })?;
    Ok(program)
}

impl Program {
    pub(crate) fn claim(&self) -> Claim<'_> {
        Claim {
            circuit: &self.circuit,
            qubits: &self.qubits,
            witness: &self.start,
            readout: &self.readout,
        }
    }
}

fn judge<'a>(network: &'a Network, mut routed: Routed, target: &Target) -> Result<Candidate<'a>> {
    routed.circuit = fuse(&routed.circuit);
    let qubits = network.qubits();
    let placement = target.placement(&qubits);
    let gates: usize = routed.circuit.gates.iter().map(|gate| placement.price(gate)).sum();
    let depth = routed
        .circuit
        .finish_times(|gate| placement.price(gate) as f64)
        .into_iter()
        .fold(0.0, f64::max);
    let risk = match target.device.is_calibrated() {
        true => Forecast::new(&translate(&routed.circuit, placement)?, placement).risk(),
        false => 0.0,
    };
    Ok(Candidate { rank: target.rank([gates as f64, depth, risk]), network, routed })
}

/// The earlier of equals wins, so the choice does not depend on the threads.
fn better<'a>(
    first: Result<Candidate<'a>>,
    second: Result<Candidate<'a>>,
) -> Result<Candidate<'a>> {
    let (first, second) = (first?, second?);
    Ok(if second.rank < first.rank { second } else { first })
}

fn check_memory(gates: usize) -> Result<()> {
    let (needed, available) = (gates as f64 * BYTES_PER_GATE, available_memory());
    if needed > available {
        refuse!(
            "a circuit of {gates} gates needs {} of memory to compile, and {} is available", describe_bytes(needed), describe_bytes(available);
            "use fewer layers or elements"
        );
    }
    Ok(())
}
