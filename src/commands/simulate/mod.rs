//! `risqc simulate`: runs QAOA on this machine and scores it against the classical reference.

mod auto;
mod methods;
mod options;
mod report;

use std::cell::OnceCell;

use self::methods::{Job, Outcome};
pub use self::options::{Method, SimulateOptions};
pub use self::report::{Accuracy, SimulateReport};
use crate::shots::{Setting, Shots};
use crate::simulate::errors::{average_over, spread_of_best};
use crate::simulate::statevector;
use crate::solve::{DEFAULT_STARTS, Solver, solve};
use crate::{Error, Result, Runtime};

/// Simulates QAOA, and gives the best phases with the paper's ratios.
pub fn simulate(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    options.check()?;
    runtime.install(|| run(options, runtime))
}

/// The methods that ran: for the mean, and for the shots. They may be the same.
struct Ran {
    methods: [Method; 2],
    reason: Option<String>,
    outcome: Outcome,
}

fn run_methods(job: &mut Job) -> Result<Ran> {
    if job.options.method != Method::Auto {
        let method = job.options.method;
        return Ok(Ran { methods: [method; 2], reason: None, outcome: job.run(method)? });
    }
    let auto::Choice { method, mps, reason } = auto::choose(job)?;
    let outcome = match mps {
        None => job.run(method)?,
        Some((bond, cutoff)) if method == Method::Mps => job.mps(bond, cutoff)?,
        Some((bond, cutoff)) => {
            let mean = job.run(method)?;
            Outcome { states: job.mps(bond, cutoff)?.states, ..mean }
        }
    };
    let sampler = if mps.is_some() { Method::Mps } else { method };
    Ok(Ran { methods: [method, sampler], reason: Some(reason), outcome })
}

fn run(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    Setting::check_output(&problem, options.output.as_deref())?;
    let cost = problem.hamiltonian()?;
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
    let Ran { methods, reason, outcome: Outcome { gain, exact, states } } = run_methods(&mut job)?;
    let accuracy = job.accuracy;
    warnings.extend(options.unused(&methods));
    if !gain.mean.is_finite() {
        return Err(Error::internal(format!("the mean cost came out as {}", gain.mean)));
    }

    let (drawn, independent) = (states.len(), states.len());
    let costs: Vec<f64> = states.iter().map(|state| problem.cost(state)).collect();
    let powers: Vec<f64> = states.iter().filter_map(|state| problem.power(state)).collect();
    let shots = Shots::score(&problem, states.into_iter().map(|state| (state, 1)).collect());
    let best = shots.as_ref().map(Shots::best);
    let setting = best.map(|best| Setting::new(&problem, &best.state)).unwrap_or_default();
    setting.write(options.output.as_deref())?;

    let reference = solve(&problem, Solver::Auto, DEFAULT_STARTS, options.seed)?;
    let (best_power, reference_power) =
        (best.and_then(|best| best.power), problem.power(&reference.state));
    let threshold = options.alpha * reference.cost - 1e-12 * reference.cost.abs();
    let reached: Vec<f64> = costs.iter().map(|&cost| f64::from(cost >= threshold)).collect();
    let [sampled_cost, power, reaching] =
        [&costs, &powers, &reached].map(|values| average_over(values, independent));
    let (mean_cost, reference_gain) = (cost.offset() + gain.mean, reference.cost - cost.offset());
    let ratio = |value: Option<f64>, reference: f64| {
        value.filter(|_| reference != 0.0).map(|v| v / reference)
    };
    Ok(SimulateReport {
        problem: summary,
        angles: angle_summary,
        method: methods[0].into(),
        sampler: (drawn > 0).then(|| methods[1].into()),
        reason,
        exact,
        accuracy,
        kernel: (methods[0] == Method::Statevector).then(statevector::kernel_name),
        shots: drawn,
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
        setting,
        reference_cost: reference.cost,
        reference_power,
        reference_certified: reference.certified,
        r_m: ratio(Some(mean_cost), reference.cost),
        r_m_error: ratio(gain.error, reference.cost.abs()),
        r_m_n: ratio(Some(gain.mean), reference_gain),
        r_m_n_error: ratio(gain.error, reference_gain.abs()),
        r_b: reference_power.and_then(|reference| ratio(best_power, reference)),
        r_b_error: reference_power.and_then(|reference| ratio(spread_of_best(&powers), reference)),
        p_alpha: reaching.map(|share| share.mean),
        p_alpha_error: reaching.and_then(|share| share.error),
        warnings,
    })
}
