//! Compiles for a device, runs that circuit, and reads its bits back as logical states.

use serde::Serialize;

use crate::base::error::refuse;
use crate::compiler::Compiler;
use crate::compiler::emulate;
use crate::compiler::noise::Noise;
use crate::compiler::sampler::{Drawn, MODEL_CAVEAT, Sampler, needs_model};
use crate::compiler::select::Target;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, Problem};
use crate::model::shots::Shots;
use crate::simulators::errors::average_over;
use crate::simulators::simulator::{Accuracy, Demand, Method, Simulation};
use crate::{Result, Runtime};

/// The run of a compiled circuit. Without a device, it is empty.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CompiledRun {
    /// The device, as it was named.
    pub device: Option<String>,
    /// The circuit's native two-qubit gates.
    pub two_qubit_gates: Option<usize>,
    /// Whether the device's noise was simulated. Gate by gate, `mean_cost` is then the shots' mean.
    pub noisy: bool,
    /// The independent trajectories that the shots came from.
    pub trajectories: Option<usize>,
    /// The mean cost that the circuit would have without noise.
    pub ideal_cost: Option<f64>,
    /// The terms in a layer.
    pub terms_kept: Option<usize>,
    /// Their share of the cost's squared coefficients.
    pub weight_kept: Option<f64>,
    /// Whether any term is left out. The shots are scored on the whole cost.
    pub pruned: bool,
    /// The copies side by side, whose shots are pooled.
    pub copies: Option<usize>,
}

/// Which of a device's noise to simulate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NoiseSettings {
    pub idle: bool,
    pub trajectories: Option<usize>,
}

/// A device on which a problem's circuit can be simulated.
pub(crate) struct DeviceSimulator<'a> {
    problem: &'a Problem,
    compiler: Compiler,
    target: Target,
    noise: Option<NoiseSettings>,
    by_model: bool,
}

impl<'a> DeviceSimulator<'a> {
    /// Refuses a circuit that could not be run, before its angles are chosen.
    pub(crate) fn new(
        problem: &'a Problem,
        compiler: Compiler,
        noise: Option<NoiseSettings>,
        method: Method,
    ) -> Result<Self> {
        let target = compiler.target(problem.hamiltonian()?)?;
        if noise.is_some_and(|noise| noise.trajectories == Some(0)) {
            refuse!("cannot draw shots from 0 trajectories"; "give 1 or more");
        }
        noise.iter().try_for_each(|noise| Noise::check(&target.device, noise.idle))?;
        let wants_trajectories = noise.is_some_and(|noise| noise.trajectories.is_some());
        let by_model = match method {
            Method::Semiclassical if wants_trajectories => {
                refuse!("the model gives each shot a run of its own"; "leave out `trajectories`")
            }
            Method::Semiclassical => true,
            Method::Auto if !wants_trajectories => needs_model(problem.qubits(), noise.is_some()),
            _ => emulate::check_fits(problem.qubits()).map(|()| false)?,
        };
        Ok(Self { problem, compiler, target, noise, by_model })
    }

    /// Also gives the angles that the circuit has, which pruning may have tuned.
    pub(crate) fn run(
        &self,
        angles: &Angles,
        shots: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<(Simulation, CompiledRun, Angles)> {
        let (&Self { problem, noise, by_model, .. }, cost) = (self, self.problem.hamiltonian()?);
        let (program, size) = self.compiler.circuit(cost, angles, &self.target)?;
        let asked = noise.and_then(|noise| noise.trajectories);
        let sampler = Sampler {
            cost,
            angles: &program.angles,
            noise: noise.map(|noise| (&self.target.device, noise.idle)),
            by_model,
            trajectories: asked,
            runtime,
        };
        let drawn = sampler.draw(&program.copies()?, shots, seed)?;
        let mean =
            |of: &dyn Fn(&Drawn) -> f64| drawn.iter().map(of).sum::<f64>() / drawn.len() as f64;
        let ideal = mean(&|copy| copy.ideal.gain);
        let in_turn =
            (0..shots).flat_map(|shot| drawn.iter().map(move |copy| copy.states[shot].clone()));
        let scored = Shots::drawn(problem, in_turn.collect());
        let fewest = drawn.iter().filter_map(|copy| copy.trajectories).min();
        let trajectories = fewest.map(|each| each * drawn.len());

        let mut warnings = self.compiler.device().warnings().to_vec();
        if let Some(each) = fewest.filter(|&each| asked.is_none() && each < shots) {
            warnings.push(format!("the {shots} shots share {each} trajectories, and the standard errors allow for that; raise `trajectories`"));
        }
        warnings.extend((by_model && shots > 0).then(|| MODEL_CAVEAT.to_owned()));
        if by_model
            && noise.is_some_and(|noise| !noise.idle)
            && Noise::check(&self.target.device, true).is_ok()
        {
            warnings.push(
                "waiting is left out, so the gain is above the forecast; add `idle=true`"
                    .to_owned(),
            );
        }
        let (gain, gain_error) = match trajectories {
            _ if by_model => {
                let modelled = |copy: &Drawn| copy.modelled.unwrap_or(copy.ideal);
                (mean(&|copy| modelled(copy).gain), Some(mean(&|copy| modelled(copy).error)))
            }
            Some(runs) => {
                let gains: Vec<f64> =
                    scored.iter().flat_map(Shots::costs).map(|c| c - cost.offset()).collect();
                average_over(&gains, runs).map_or((0.0, None), |gain| (gain.mean, gain.error))
            }
            None => (ideal, None),
        };
        let method = if by_model { Method::Semiclassical } else { Method::Statevector };
        let simulation = Simulation {
            gain,
            gain_error,
            exact: noise.is_none() && !by_model,
            method,
            sampler: method,
            reason: None,
            accuracy: Accuracy::default(),
            shots: scored,
            warnings,
        };
        let run = CompiledRun {
            device: Some(size.device),
            two_qubit_gates: Some(size.two_qubit_gates),
            noisy: noise.is_some(),
            trajectories,
            ideal_cost: noise.map(|_| cost.offset() + ideal),
            terms_kept: Some(size.terms_kept),
            weight_kept: Some(size.weight_kept),
            pruned: size.pruned,
            copies: Some(size.copies),
        };
        Ok((simulation, run, program.angles))
    }
}

impl Demand {
    /// Of a compiled circuit, with this many noisy trajectories if the user set their number.
    pub(crate) fn compiled(
        cost: &Hamiltonian,
        depth: usize,
        noisy_shots: usize,
        trajectories: Option<usize>,
    ) -> Self {
        if trajectories.is_none() && needs_model(cost.qubits(), noisy_shots > 0) {
            let products = (depth * cost.terms().len() * cost.order().pow(2)) as f64;
            return Self {
                seconds: 10.0 + 2e-9 * products * noisy_shots.max(4096) as f64,
                bytes: 1e9 + 400.0 * products,
            };
        }
        let amplitudes = (cost.qubits() as f64).exp2();
        let once = 6e-9 * amplitudes * (depth * cost.terms().len()) as f64;
        let usual = (once * noisy_shots as f64).min(60f64.max(32.0 * once));
        let noisy = trajectories.map_or(usual, |count| once * count as f64);
        Self { seconds: 0.1 + once + noisy, bytes: 48.0 * amplitudes }
    }
}
