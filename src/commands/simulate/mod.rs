//! `risqc simulate`: runs QAOA on this machine and scores it against the classical reference.

mod auto;
mod compiled;
mod demand;
mod methods;
mod options;
mod report;

use std::cell::OnceCell;

use itertools::Itertools;

pub(crate) use self::demand::Demand;
use self::methods::{Job, Outcome};
pub use self::options::{Method, SimulateOptions};
pub use self::report::{Accuracy, CompiledRun, SimulateReport};
use crate::compile::Target;
use crate::files::output::Staged;
use crate::numeric::{ratio, reaches};
use crate::shots::{Setting, Shots, ratio_caveat};
use crate::simulate::errors::{average_over, spread_of_best};
use crate::simulate::histogram::Histogram;
use crate::simulate::statevector;
use crate::solve::{DEFAULT_STARTS, Solver, solve};
use crate::{Error, Result, Runtime, plot};

/// Simulates QAOA, and gives the best phases with the paper's ratios.
pub fn simulate(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    options.check()?;
    options.problem.check_spared(options.output.as_deref())?;
    plot::check_output(options.plot.as_deref())?;
    runtime.install(|| run(options, runtime))
}

/// What ran, and what it found.
struct Ran {
    /// The method for the mean, and the one for the shots.
    methods: [Method; 2],
    reason: Option<String>,
    compiled: CompiledRun,
    outcome: Outcome,
}

fn run_methods(job: &mut Job, target: Option<&Target>) -> Result<Ran> {
    let by = |method, outcome| Ran {
        methods: [method; 2],
        reason: None,
        compiled: CompiledRun::default(),
        outcome,
    };
    if let Some(target) = target {
        let (outcome, compiled) = compiled::run(job, target)?;
        return Ok(Ran { compiled, ..by(Method::Statevector, outcome) });
    }
    if job.options.method != Method::Auto {
        return Ok(by(job.options.method, job.run(job.options.method)?));
    }
    let auto::Choice { method, mps, reason } =
        auto::choose(job.problem, job.options, job.angles.depth())?;
    let outcome = match mps {
        None => job.run(method)?,
        Some((bond, cutoff)) if method == Method::Mps => job.mps(bond, cutoff)?,
        Some((bond, cutoff)) => {
            let mean = job.run(method)?;
            Outcome { states: job.mps(bond, cutoff)?.states, ..mean }
        }
    };
    let methods = [method, if mps.is_some() { Method::Mps } else { method }];
    Ok(Ran { methods, reason: Some(reason), ..by(method, outcome) })
}

fn run(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    Setting::check_output(&problem, options.output.as_deref())?;
    let cost = problem.hamiltonian()?;
    let target = compiled::target(options, cost, &mut warnings)?;
    if options.method == Method::Statevector {
        methods::check_state_fits(cost)?;
    }
    let (angles, angle_summary) = options.angles.resolve(&problem, runtime, &mut warnings)?;
    let mut job = Job {
        problem: &problem,
        cost,
        angles: &angles,
        options,
        runtime,
        accuracy: Accuracy::default(),
        warnings: &mut warnings,
        trial: OnceCell::new(),
    };
    let Ran { methods, reason, compiled, outcome } = run_methods(&mut job, target.as_ref())?;
    let (Outcome { gain, exact, states }, accuracy) = (outcome, job.accuracy);
    warnings.extend(options.unused(&methods));
    if !gain.mean.is_finite() {
        return Err(Error::internal(format!("the mean cost came out as {}", gain.mean)));
    }

    let reference = solve(&problem, Solver::Auto, DEFAULT_STARTS, options.seed)?;
    let (reference_power, reference_gain) =
        (problem.power(&reference.state), reference.cost - cost.offset());
    let shots = Shots::score(&problem, states.into_iter().map(|state| (state, 1)).collect());
    let best = shots.as_ref().map(Shots::best);
    let costs = shots.iter().flat_map(Shots::iter).map(|shot| shot.cost).collect_vec();
    let powers = shots.iter().flat_map(Shots::iter).filter_map(|shot| shot.power).collect_vec();
    let threshold = options.alpha * reference.cost;
    let reached = costs.iter().map(|&cost| f64::from(reaches(cost, threshold))).collect_vec();
    let runs = compiled.trajectories.unwrap_or(costs.len());
    let [sampled_cost, power, reaching] =
        [&costs, &powers, &reached].map(|values| average_over(values, runs));

    warnings.extend(ratio_caveat(reference.cost));
    let shots_share = sampled_cost.map(|sampled| (sampled.mean - cost.offset()) / gain.mean);
    if let Some(share) =
        shots_share.filter(|share| methods[0] != methods[1] && (share - 1.0).abs() > 0.2)
    {
        warnings.push(format!(
            "the MPS's shots have {share:.2} times the gain of the {} mean: quote r_m and r_m_n, and not mean_power, r_b or p_alpha, as QAOA's. The phases do give best_power",
            <&str>::from(methods[0])
        ));
    }
    let (mean_cost, best_power) = (cost.offset() + gain.mean, best.and_then(|best| best.power));
    let report = SimulateReport {
        problem: summary,
        angles: angle_summary,
        method: methods[0].into(),
        sampler: best.map(|_| methods[1].into()),
        reason,
        exact,
        accuracy,
        kernel: (methods[0] == Method::Statevector && target.is_none())
            .then(statevector::kernel_name),
        compiled,
        shots: costs.len(),
        offset: cost.offset(),
        c2: cost.field_variances()[1].sqrt(),
        mean_cost,
        mean_cost_error: gain.error,
        sampled_cost: sampled_cost.map(|average| average.mean),
        sampled_cost_error: sampled_cost.and_then(|average| average.error),
        mean_power: power.map(|average| average.mean),
        mean_power_error: power.and_then(|average| average.error),
        best_power,
        best_cost: best.map(|best| best.cost),
        setting: best.map(|best| Setting::new(&problem, &best.state)).unwrap_or_default(),
        reference_cost: reference.cost,
        reference_power,
        reference_certified: reference.certified,
        r_m: ratio(mean_cost, reference.cost),
        r_m_error: ratio(gain.error, reference.cost.abs()),
        r_m_n: ratio(gain.mean, reference_gain),
        r_m_n_error: ratio(gain.error, reference_gain.abs()),
        r_b: ratio(best_power, reference_power),
        r_b_error: ratio(spread_of_best(&powers), reference_power),
        p_alpha: reaching.map(|share| share.mean),
        p_alpha_error: reaching.and_then(|share| share.error),
        warnings,
    };
    let figure = options.plot.as_ref().map(|path| histogram(&report, &costs, &powers).draw(path));
    let figure = figure.transpose()?;
    report.setting.write(options.output.as_deref())?;
    figure.into_iter().try_for_each(Staged::publish)?;
    Ok(report)
}

fn histogram<'a>(report: &SimulateReport, costs: &'a [f64], powers: &'a [f64]) -> Histogram<'a> {
    let source = match (&report.compiled.device, report.accuracy.bond) {
        (Some(device), _) if report.compiled.noisy => format!("{device}, with noise"),
        (Some(device), _) => format!("{device}, without noise"),
        (None, Some(bond)) => format!("MPS of bond {bond}"),
        (None, None) => "state vector".to_owned(),
    };
    let caption = format!("{} shots at depth {}: {source}", report.shots, report.angles.depth);
    let (quantity, values, reference) = match report.reference_power {
        Some(power) => ("power", powers, power),
        None => ("cost", costs, report.reference_cost),
    };
    Histogram { quantity, caption, values, floor: report.offset, reference }
}
