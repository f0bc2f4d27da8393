//! `risqc solve`: the classical answer.

use std::path::PathBuf;

use serde::Serialize;

use crate::shots::Setting;
use crate::solve::{DEFAULT_STARTS, Solver, needs_a_channel, solve_continuous};
use crate::{ProblemOptions, ProblemSummary, Result, Runtime};

/// The options of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// The method.
    pub solver: Solver,
    /// The random starts of a local search.
    pub starts: Option<usize>,
    /// Seeds those starts.
    pub seed: u64,
    /// Where to write the phases, as `.mat`, `.npy`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
}

impl SolveOptions {
    /// The defaults for a problem.
    pub fn new(problem: ProblemOptions) -> Self {
        Self { problem, solver: Solver::Auto, starts: None, seed: 0, output: None }
    }
}

/// The result of [`solve`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SolveReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The method that ran.
    pub solver: &'static str,
    /// The constant part of the cost, which is the mean power under random phases.
    pub offset: f64,
    /// The highest cost found. For continuous phases it is the power.
    pub cost: f64,
    /// The power with the snapped phases of that same state.
    pub power: Option<f64>,
    /// Whether `cost` is proved to be the highest there is.
    pub certified: bool,
    /// From the continuous solver: a power that no phases can pass.
    pub upper_bound: Option<f64>,
    /// The state that gives `cost`.
    #[serde(flatten)]
    pub setting: Setting,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Maximises a problem's cost by a classical method.
pub fn solve(options: &SolveOptions, runtime: &Runtime) -> Result<SolveReport> {
    options.problem.check_spared(options.output.as_deref())?;
    let mut warnings = Vec::new();
    let starts = super::checked_starts(options.starts, DEFAULT_STARTS)?;
    let (problem, summary) = options.problem.load(&mut warnings)?;
    Setting::check_output(&problem, options.output.as_deref())?;
    let (solver, cost, power, certified, upper_bound, setting) = runtime.install(|| {
        if options.solver == Solver::Continuous {
            let surface = problem.factored().ok_or_else(|| needs_a_channel(options.solver))?;
            let found = solve_continuous(surface, starts, options.seed)?;
            let setting = Setting { phases: Some(found.phases), ..Setting::default() };
            return Ok((
                options.solver,
                found.power,
                Some(found.power),
                found.certified,
                Some(found.upper_bound),
                setting,
            ));
        }
        let found = crate::solve::solve(&problem, options.solver, starts, options.seed)?;
        let setting = Setting::new(&problem, &found.state);
        Ok((found.solver, found.cost, problem.power(&found.state), found.certified, None, setting))
    })?;
    setting.write(options.output.as_deref())?;
    let (solver, offset) = (solver.into(), problem.offset());
    Ok(SolveReport {
        problem: summary,
        solver,
        offset,
        cost,
        power,
        certified,
        upper_bound,
        setting,
        warnings,
    })
}
