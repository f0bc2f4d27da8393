//! Routes a given set of terms by every strategy that is allowed, and keeps the best circuit.

use itertools::Itertools;
use rayon::prelude::*;

use super::candidate::NativeProgram;
use super::candidate::{Candidate, Routing, RunnerUp};
use super::settings::Objective;
use super::target::Target;
use crate::base::error::refuse;
use crate::base::runtime::{available_memory, describe_bytes};
use crate::compiler::circuit::Circuit;
use crate::compiler::circuit::lower::Layers;
use crate::compiler::route::{self, Network, Routed, Strategy};
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;
use crate::simulators::signed::Logical;
use crate::{Error, Result};

/// The peak memory for each CX of a routed circuit, over all the stages that hold it.
const BYTES_PER_GATE: f64 = 400.0;
/// Within one strategy the chance of an error ranks nearly as the gain does, so a few suffice.
const FINALISTS: usize = 3;

/// The networks for some terms, if their circuits fit in memory.
pub(super) fn networks(
    terms: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    strategy: Strategy,
    seed: u64,
) -> Result<Vec<Network>> {
    check_memory(Layers::new(terms, angles).rotations())?;
    let networks = route::networks(&target.task(terms, angles.depth(), seed), strategy)?;
    check_memory(angles.depth() * networks.iter().map(Network::length).max().unwrap_or(0))?;
    Ok(networks)
}

/// Every way to run a network.
pub(super) fn ways<'a>(
    network: &'a Network,
    layers: &'a Layers,
    target: &'a Target,
) -> Result<impl Iterator<Item = Result<Candidate>> + 'a> {
    let routing = Routing {
        strategy: network.strategy,
        construction: network.construction,
        swaps: network.swaps * layers.depth(),
    };
    Ok(route::assemble(network, layers, target.settings.plain_readout)?.map(move |routed| {
        Candidate::new(routed?, network.qubits(), routing, layers.angles, target)
    }))
}

/// The best way to run each network, the best first. The earlier of equals leads, whatever the threads.
pub(super) fn ranked(
    networks: &[Network],
    layers: &Layers,
    target: &Target,
) -> Result<Vec<Candidate>> {
    let by_rank = |a: &Candidate, b: &Candidate| {
        a.rank.partial_cmp(&b.rank).unwrap_or(std::cmp::Ordering::Equal)
    };
    let best_of = |network| {
        ways(network, layers, target)?
            .process_results(|ways| ways.min_by(by_rank))?
            .ok_or_else(none_left)
    };
    let mut candidates: Vec<Candidate> = networks.par_iter().map(best_of).collect::<Result<_>>()?;
    candidates.sort_by(by_rank);
    Ok(candidates)
}

pub(super) fn none_left() -> Error {
    Error::internal("no circuit is left")
}

/// The circuit of the whole cost.
pub(super) fn compile(
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    seed: u64,
) -> Result<NativeProgram> {
    if cost.terms().is_empty() {
        return uniform(cost, angles, target);
    }
    let networks = networks(cost, angles, target, target.settings.strategy, seed)?;
    let candidates = ranked(&networks, &Layers::new(cost, angles), target)?;
    drop(networks);
    if target.objective == Objective::Gain {
        return by_gain(candidates, cost, angles, target);
    }
    let mut candidates = candidates.into_iter();
    let best = candidates.next().ok_or_else(none_left)?;
    let runner_up =
        candidates.find(|other| other.routing.strategy != best.routing.strategy).map(|other| {
            RunnerUp {
                routing: other.routing,
                two_qubit_gates: other.two_qubit_gates,
                predicted_gain: None,
            }
        });
    let program =
        NativeProgram { runner_up, ..best.finish(Logical { cost, kept: None }, angles, target)? };
    if target.device.is_calibrated() {
        program.with_gains(cost, target, target.ideal)
    } else {
        Ok(program)
    }
}

/// Without terms the state stays `|+..+>`, which needs no coupler and has no gain to forecast.
fn uniform(cost: &Hamiltonian, angles: &Angles, target: &Target) -> Result<NativeProgram> {
    let wires = cost.qubits();
    let singles = (0..wires).map(|wire| vec![wire]).collect_vec();
    let routed = Routed {
        circuit: Circuit { wires, gates: Vec::new() },
        start: singles.clone(),
        readout: singles,
    };
    let qubits = (0..wires).map(|node| target.graph.qubit(node)).collect();
    let asked = target.settings.strategy;
    let strategy = if asked == Strategy::Auto { Strategy::Embedding } else { asked };
    let routing = Routing { strategy, construction: "no terms", swaps: 0 };
    Candidate::new(routed, qubits, routing, angles, target)?.finish(
        Logical { cost, kept: None },
        angles,
        target,
    )
}

/// Screens each strategy's best on classical spins, and forecasts for the two that lead.
fn by_gain(
    mut candidates: Vec<Candidate>,
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
) -> Result<NativeProgram> {
    let (finalists, mut seen) = (if target.settings.rough { 1 } else { FINALISTS }, Vec::new());
    candidates.dedup_by(|a, b| a.rank == b.rank && a.routing.strategy == b.routing.strategy);
    candidates.retain(|candidate| {
        seen.push(candidate.routing.strategy);
        seen.iter().filter(|&&strategy| strategy == candidate.routing.strategy).count() <= finalists
    });
    let effort = if target.settings.rough { 0.1 } else { 0.5 };
    let screen = |candidate: Candidate| {
        let program = candidate.finish(Logical { cost, kept: None }, angles, target)?;
        let is_unrouted = program.routing.strategy == Strategy::Embedding;
        Ok((
            if is_unrouted {
                f64::INFINITY
            } else {
                program.model_gain(cost, target, effort)?.abs()
            },
            program,
        ))
    };
    let screened: Vec<(f64, NativeProgram)> =
        candidates.into_par_iter().map(screen).collect::<Result<_>>()?;
    let leaders =
        screened.into_iter().sorted_by(|a, b| b.0.total_cmp(&a.0)).map(|screened| screened.1);
    let (mut ideal, mut forecast) = (target.ideal, Vec::new());
    for program in leaders.unique_by(|program| <&str>::from(program.routing.strategy)).take(2) {
        let program = program.with_gains(cost, target, ideal)?;
        ideal = program.gains.map(|gains| gains.ideal);
        forecast.push(program);
    }
    best_by_merit(forecast).ok_or_else(none_left)
}

/// The program with the highest forecast, which names the next.
pub(super) fn best_by_merit(programs: Vec<NativeProgram>) -> Option<NativeProgram> {
    let merit = |program: &NativeProgram| program.merit().unwrap_or(0.0);
    let mut sorted = programs.into_iter().sorted_by(|a, b| merit(b).total_cmp(&merit(a)));
    let best = sorted.next()?;
    Some(NativeProgram {
        runner_up: sorted.next().as_ref().map(NativeProgram::as_runner_up),
        ..best
    })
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
