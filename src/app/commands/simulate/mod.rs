//! `risqc simulate`: runs QAOA on this machine and scores it against the classical reference.

mod options;
mod report;

use itertools::Itertools;

pub(crate) use self::options::METHOD;
pub use self::options::SimulateOptions;
pub use self::report::SimulateReport;
use crate::app::command::{Command, Context};
use crate::app::options::as_compiled;
use crate::app::plot::{self, histogram::Histogram};
use crate::base::numeric::{ratio, reaches};
use crate::compiler::device_simulator::DeviceSimulator;
use crate::files::output::Staged;
use crate::model::shots::{Shots, ratio_caveat};
use crate::model::solve::reference;
use crate::simulators::errors::{average_over, spread_of_best};
use crate::simulators::simulator::Demand;
use crate::simulators::statevector;
use crate::{
    AngleSummary, CompiledRun, Method, Problem, Result, Runtime, Setting, Simulation, Simulator,
    TargetOptions,
};

/// Simulates QAOA, and gives the best phases with the paper's ratios.
pub fn simulate(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for SimulateOptions {
    type Report = SimulateReport;
    const NAME: &str = "simulate";
    const ABOUT: &str = "Run QAOA on this machine, and give phases";
    const NOTES: &str =
        "Example:\n  risqc simulate \"scene.mat:H(1:5,:).'\" -p 3 --shots 4096 -o phases.mat";

    fn run(&self, context: &mut Context) -> Result<SimulateReport> {
        self.check(context.wants_figure)?;
        [&self.output, &self.samples]
            .iter()
            .try_for_each(|path| self.problem.check_spared(path.as_deref()))?;
        plot::check_output(self.plot.as_deref())?;
        context.install(|context| run(self, context))
    }
}

impl SimulateOptions {
    pub(crate) fn simulator(&self, problem: &Problem, runtime: &Runtime) -> Result<Simulator> {
        let simulator =
            Simulator::new(problem.clone()).with_settings(self.settings()).with_runtime(runtime);
        simulator.check(self.shots).map(|()| simulator)
    }

    /// Runs the logical circuit, or with a device the compiled one. What cannot run is refused
    /// before any angles are tuned.
    fn simulation(
        &self,
        problem: &Problem,
        context: &mut Context,
    ) -> Result<(Simulation, CompiledRun, AngleSummary)> {
        let Self { shots, seed, .. } = *self;
        let simulator = self.simulator(problem, &context.runtime)?;
        let Some(device) = &self.device else {
            simulator.check_depth(self.angles.source(context)?.depth(self.angles.depth))?;
            let chosen = self.angles.resolve(problem, context)?;
            let simulation = simulator.run(&chosen.angles, shots, seed)?;
            if self.target.settings() != TargetOptions::default().settings() {
                context.warn([format!(
                    "a compiler option has no effect on the {} method",
                    <&str>::from(simulation.method)
                )]);
            }
            return Ok((simulation, CompiledRun::default(), chosen.summary));
        };
        let compiler =
            self.target.compiler(context.device(device)?, &self.angles, seed, &context.runtime);
        let simulator = DeviceSimulator::new(problem, compiler, self.noise(), self.method)?;
        let chosen = self.angles.resolve(problem, context)?;
        let (simulation, compiled, angles) =
            simulator.run(&chosen.angles, shots, seed, &context.runtime)?;
        context.warn(self.settings().unused(&[simulation.method]));
        Ok((simulation, compiled, as_compiled(chosen.summary, &angles)))
    }

    /// The time and memory that a run would take. An error is one that the run would meet too.
    pub(crate) fn demand(&self, context: &mut Context) -> Result<Demand> {
        self.check(false)?;
        let (problem, source) = (self.problem.resolve(context)?.0, self.angles.source(context)?);
        let (cost, depth) = (problem.hamiltonian()?, source.depth(self.angles.depth));
        let (qubits, terms) = (cost.qubits() as f64, cost.terms().len() as f64);
        let methods = match self.device {
            Some(_) => Demand::compiled(
                cost,
                depth,
                if self.noisy { self.shots } else { 0 },
                self.trajectories,
            ),
            None => self.simulator(&problem, &context.runtime)?.demand(depth, self.shots)?,
        };
        let reference = match problem.factored() {
            Some(_) => (2e-6 * qubits * qubits).min(1e-3 * qubits),
            None => (2e-6 * qubits * terms).min(1.5),
        };
        // The angles, the classical reference, the terms and the shots.
        Ok(Demand {
            seconds: methods.seconds + source.seconds(&problem, depth)? + 0.01 + reference,
            bytes: methods.bytes + 1e7 + 100.0 * terms + (200.0 + qubits) * self.shots as f64,
        })
    }
}

fn run(options: &SimulateOptions, context: &mut Context) -> Result<SimulateReport> {
    let (problem, summary) = options.problem.resolve(context)?;
    options.outputs().check(&problem)?;
    let cost = problem.hamiltonian()?;
    let (simulation, compiled, angle_summary) = options.simulation(&problem, context)?;
    let Simulation { gain, gain_error, exact, method, sampler, reason, accuracy, shots, warnings } =
        simulation;
    context.warn(warnings);

    let seen = shots.iter().flat_map(Shots::runs).map(|(shot, _)| shot);
    let best = shots.as_ref().map(Shots::best_shot);
    let reference = reference(&problem, seen, best.and_then(|best| best.power), options.seed)?;
    let (reference_power, reference_gain) = (reference.power, reference.cost - cost.offset());
    context.warn(reference.warning);
    let costs = shots.iter().flat_map(Shots::costs).collect_vec();
    let powers =
        shots.iter().flat_map(Shots::runs).filter_map(|(shot, _)| shot.power).collect_vec();
    let (sign, threshold) = (problem.sign(), options.alpha * reference.cost);
    let reached =
        costs.iter().map(|&cost| f64::from(reaches(sign * cost, sign * threshold))).collect_vec();
    let runs = compiled.trajectories.unwrap_or(costs.len());
    let [sampled_cost, power, reaching] =
        [&costs, &powers, &reached].map(|values| average_over(values, runs));

    context.warn(ratio_caveat(&problem, reference.cost));
    let (mean_cost, best_power) = (cost.offset() + gain, best.and_then(|best| best.power));
    let mut report = SimulateReport {
        problem: summary,
        angles: angle_summary,
        method: method.into(),
        sampler: best.map(|_| sampler.into()),
        reason,
        exact,
        accuracy,
        kernel: (method == Method::Statevector && options.device.is_none())
            .then(statevector::kernel_name),
        compiled,
        shots: costs.len(),
        offset: cost.offset(),
        c2: cost.field_variances()[1].sqrt(),
        mean_cost,
        mean_cost_error: gain_error,
        sampled_cost: sampled_cost.map(|average| average.mean),
        sampled_cost_error: sampled_cost.and_then(|average| average.error),
        mean_power: power.map(|average| average.mean),
        mean_power_error: power.and_then(|average| average.error),
        best_power,
        best_cost: best.map(|best| best.cost),
        levels: reference.summary,
        cvar: shots
            .as_ref()
            .zip(options.cvar)
            .map(|(shots, share)| shots.cvar(share))
            .transpose()?,
        setting: shots.as_ref().map_or_else(|| Setting::blank(&problem), Shots::best),
        reference_cost: reference.cost,
        reference_power,
        reference_certified: reference.proof.is_optimal(),
        reference_status: reference.proof.status(),
        reference_bound: reference.proof.bound(),
        r_m: ratio(mean_cost, reference.cost),
        r_m_error: ratio(gain_error, reference.cost.abs()),
        r_m_n: ratio(gain, reference_gain),
        r_m_n_error: ratio(gain_error, reference_gain.abs()),
        r_b: ratio(best_power, reference_power),
        r_b_error: ratio(spread_of_best(&powers), reference_power),
        p_alpha: reaching.map(|share| share.mean),
        p_alpha_error: reaching.and_then(|share| share.error),
        written: options.outputs().names(options.plot.as_deref()),
        warnings: context.take_warnings(),
        samples: shots,
    };
    let figure =
        context.draw(options.plot.as_deref(), || histogram(&report, &costs, &powers).render())?;
    report.warnings.extend(options.outputs().write(&report.setting, report.samples.as_ref())?);
    figure.into_iter().try_for_each(Staged::publish)?;
    Ok(report)
}

fn histogram<'a>(report: &SimulateReport, costs: &'a [f64], powers: &'a [f64]) -> Histogram<'a> {
    let source = match (&report.compiled.device, report.accuracy.bond) {
        (Some(device), _) if report.compiled.noisy => format!("{device}, with noise"),
        (Some(device), _) => format!("{device}, without noise"),
        (None, Some(bond)) => format!("MPS of bond {bond}"),
        (None, None) if report.sampler == Some("semiclassical") => "classical spins".to_owned(),
        (None, None) => "state vector".to_owned(),
    };
    let caption = format!("{} shots at depth {}: {source}", report.shots, report.angles.depth);
    let (quantity, values, reference) = match report.reference_power {
        Some(power) => ("power", powers, power),
        None => ("cost", costs, report.reference_cost),
    };
    let baselines = report.levels.baselines.as_ref();
    let floor = baselines.map_or(report.offset, |all| all.random_states);
    let best_found = baselines.map(|all| all.best_found).filter(|&best| !reaches(reference, best));
    Histogram { quantity, caption, values, floor, reference, best_found }
}
