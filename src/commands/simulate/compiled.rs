//! Compiles for a device, runs that circuit, and reads its bits back as logical states.

use super::methods::{Job, Outcome};
use super::{CompiledRun, SimulateOptions};
use crate::Result;
use crate::compile::{Program, Target, compile};
use crate::manifest::read_out;
use crate::problem::{Hamiltonian, State, Term};
use crate::provider::device_named;
use crate::shots::Average;
use crate::simulate::errors::average_over;
use crate::simulate::native::{self, Noise, Simulator};

/// The device that the options name, if any. A circuit that could not be run on it is refused.
pub(super) fn target(
    options: &SimulateOptions,
    cost: &Hamiltonian,
    warnings: &mut Vec<String>,
) -> Result<Option<Target>> {
    let Some(device) = &options.device else { return Ok(None) };
    let target = Target::new(&device_named(device, warnings)?, cost, options.target)?;
    if options.noisy {
        Noise::check(&target.device, options.idle)?;
    }
    native::check_fits(cost.qubits())?;
    Ok(Some(target))
}

/// The gain, from the mean of every parity of the wires.
fn gain_from_parities(cost: &Hamiltonian, program: &Program, means: &[f64]) -> f64 {
    let of_term = |term: &Term| {
        let wires = term.support.iter().flat_map(|qubit| &program.readout[qubit]);
        term.coefficient * means[wires.fold(0, |mask, wire| mask ^ 1 << wire)]
    };
    cost.terms().iter().map(of_term).sum()
}

pub(super) fn run(job: &mut Job, target: &Target) -> Result<(Outcome, CompiledRun)> {
    let Job { problem, cost, angles, options, runtime, .. } = *job;
    let SimulateOptions { shots, seed, .. } = *options;
    let program = compile(cost, angles, target, seed)?;
    let read = |bits: Vec<State>| {
        bits.iter().map(|bits| read_out(&program.readout, bits)).collect::<Vec<_>>()
    };

    let ideal = Simulator::new(&program.circuit, None)?;
    let distribution = ideal.faultless(runtime);
    let ideal_gain = gain_from_parities(cost, &program, &distribution.parity_means());
    let mut summary = CompiledRun {
        device: options.device.clone(),
        two_qubit_gates: Some(program.circuit.two_qubit_gates()),
        noisy: options.noisy,
        ..CompiledRun::default()
    };
    if !options.noisy {
        let states = read(ideal.sample_from(distribution, shots, seed));
        let gain = Average { mean: ideal_gain, error: None };
        return Ok((Outcome { gain, exact: true, states }, summary));
    }
    drop(distribution);

    let noise = Noise::new(&target.device, &program.qubits, options.idle)?;
    let noisy = Simulator::new(&program.circuit, Some(&noise))?;
    let trajectories = options.trajectories.unwrap_or(noisy.usual_trajectories(shots)).min(shots);
    if options.trajectories.is_none() && trajectories < shots {
        job.warnings.push(format!(
            "the {shots} shots share {trajectories} trajectories, and the standard errors allow for that; raise --trajectories"
        ));
    }
    let states = read(noisy.sample(shots, trajectories, seed, runtime));
    let gains: Vec<f64> = states.iter().map(|state| problem.cost(state) - cost.offset()).collect();
    let gain = average_over(&gains, trajectories).unwrap_or(Average { mean: 0.0, error: None });
    summary.trajectories = Some(trajectories);
    summary.ideal_cost = Some(cost.offset() + ideal_gain);
    Ok((Outcome { gain, exact: false, states }, summary))
}
