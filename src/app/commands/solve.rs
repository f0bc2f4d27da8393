//! `risqc solve`: the classical answer.

use std::path::PathBuf;

use serde::Serialize;

use crate::app::command::{Command, Context};
use crate::app::options::{Outputs, checked_starts};
use crate::app::plot::{self, panel};
use crate::base::options::{Field, options};
use crate::files::output::Staged;
use crate::model::solve::{
    self as solvers, DEFAULT_STARTS, Proof, Solver, needs_a_channel, over_beams, solve_continuous,
    solve_power,
};
use crate::{PowerSummary, Problem, ProblemOptions, ProblemSummary, Result, Runtime, Setting};

options! {
    /// The options of [`solve`].
    #[derive(Clone, Debug)]
    pub struct SolveOptions {
        /// The method; auto is exhaustive where that is quick, and otherwise heuristic.
        pub solver: Solver,
        /// Random starts of a search; annealing and tabu search work in proportion.
        pub starts: Option<usize> => "256"; value("N"),
        /// Write the phases, or the variables, as .mat, .npy, .csv or .json.
        pub output: Option<PathBuf>; output("FILE"),
        /// Draw the panel's states, or for a stack the distribution of the gain.
        pub plot: Option<PathBuf>; figure(),
        /// The problem.
        pub problem: ProblemOptions,
        /// Seeds the starts.
        pub seed: u64,
    }
}

impl SolveOptions {
    /// The defaults for a problem.
    pub fn new(problem: ProblemOptions) -> Self {
        Self { problem, ..Self::blank() }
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
    /// The constant part of the cost, which is its mean under random bits.
    pub offset: f64,
    /// The best cost found. For continuous phases, and for a list of states, it is the power.
    pub cost: f64,
    /// The power that this same state deploys.
    pub power: Option<f64>,
    /// That power in decibels, with the baselines.
    #[serde(flatten)]
    pub levels: PowerSummary,
    /// Whether `cost` is proved to be the best there is.
    pub certified: bool,
    /// `proved` if it is, `bounded` if there is only a bound, and otherwise `found`.
    pub status: &'static str,
    /// A cost that no state can pass. From the continuous solver, a power that no phases can pass.
    pub upper_bound: Option<f64>,
    /// The same for a cost that is minimised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// The state that gives `cost`.
    #[serde(flatten)]
    pub setting: Setting,
    /// The files that were written.
    pub written: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Finds a problem's best state by a classical method.
pub fn solve(options: &SolveOptions, runtime: &Runtime) -> Result<SolveReport> {
    options.run(&mut Context::new(runtime))
}

/// What a solver found.
struct Answer {
    solver: Solver,
    cost: f64,
    power: Option<f64>,
    proof: Proof,
    bound: Option<f64>,
    setting: Setting,
    levels: PowerSummary,
}

impl SolveOptions {
    fn continuous(
        &self,
        problem: &Problem,
        starts: usize,
        context: &mut Context,
    ) -> Result<Answer> {
        let surface = problem.factored().ok_or_else(|| needs_a_channel(self.solver))?;
        let found = solve_continuous(surface, starts, self.seed)?;
        context.warn(surface.dictionary().states().map(|_| {
            "the continuous solver takes any phase at amplitude 1, and only the baselines use the states".to_owned()
        }));
        let is_certified = found.certified && surface.beam().is_none();
        Ok(Answer {
            solver: self.solver,
            cost: found.power,
            power: Some(found.power),
            proof: if is_certified { Proof::Optimal } else { Proof::Bound(found.upper_bound) },
            bound: Some(found.upper_bound),
            setting: Setting {
                phases: Some(surface.spread(&found.phases)),
                ..Setting::blank(problem)
            },
            levels: PowerSummary::new(problem, Some(found.power), None, None, self.seed)?,
        })
    }

    fn discrete(&self, problem: &Problem, starts: usize, context: &mut Context) -> Result<Answer> {
        // No circuit is made, so the order of its cost need not limit the answer. Tabu search alone
        // works on the terms.
        let with_states =
            problem.factored().filter(|surface| surface.dictionary().states().is_some());
        let found = match with_states.filter(|_| self.solver != Solver::Tabu) {
            Some(surface) => {
                let truncation = surface.truncation();
                context.warnings.retain(|warning| Some(warning) != truncation.as_ref());
                context.warn(truncation.and(self.problem.order).map(|_| {
                    "`order` has no effect here: with states, the classical solvers work on the power itself".to_owned()
                }));
                solve_power(surface, self.solver, starts, self.seed)?
            }
            None => solvers::solve(problem, self.solver, starts, self.seed)?,
        };
        let power = problem.power(&found.state);
        let proof = match problem.factored().filter(|surface| surface.beam().is_some()) {
            Some(surface) if with_states.is_some() || surface.reflection().is_exact() => {
                over_beams(surface, found.cost, found.proof)
            }
            Some(_) => Proof::None,
            None => found.proof,
        };
        let is_full = matches!(found.solver, Solver::Heuristic) || found.proof.is_optimal();
        let known = is_full.then_some((found.cost, found.proof));
        Ok(Answer {
            solver: found.solver,
            cost: found.cost,
            power,
            proof,
            bound: proof.bound(),
            setting: Setting::new(problem, &found.state),
            levels: PowerSummary::new(problem, power, power, known, self.seed)?,
        })
    }
}

impl Command for SolveOptions {
    type Report = SolveReport;
    const NAME: &str = "solve";
    const ABOUT: &str = "Find phases, a cut or the best bits by a classical method";
    const NOTES: &str = "Examples:\n  risqc solve channel.npy --states 0.9@0,0.6@150 -o phases.csv\n  risqc solve graph.txt --as maxcut";

    fn run(&self, context: &mut Context) -> Result<SolveReport> {
        self.problem.check_spared(self.output.as_deref())?;
        plot::check_output(self.plot.as_deref())?;
        let starts = checked_starts(self.starts, DEFAULT_STARTS)?;
        let (problem, summary) = self.problem.resolve(context)?;
        let outputs = Outputs { phases: self.output.as_deref(), samples: None };
        outputs.check(&problem)?;
        if self.plot.is_some() || context.wants_figure {
            panel::drawable(&problem)?;
        }
        let Answer { solver, cost, power, proof, bound, setting, levels } =
            context.install(|context| match self.solver {
                Solver::Continuous => self.continuous(&problem, starts, context),
                _ => self.discrete(&problem, starts, context),
            })?;
        let figure = context.draw(self.plot.as_deref(), || panel::render(&problem, &setting))?;
        context.warn(outputs.write(&setting, None)?);
        figure.into_iter().try_for_each(Staged::publish)?;
        Ok(SolveReport {
            problem: summary,
            solver: solver.into(),
            offset: problem.offset(),
            cost,
            power,
            levels,
            certified: proof.is_optimal(),
            status: proof.status(),
            upper_bound: bound.filter(|_| !problem.is_minimized()),
            lower_bound: bound.filter(|_| problem.is_minimized()),
            setting,
            written: outputs.names(self.plot.as_deref()),
            warnings: context.take_warnings(),
        })
    }
}
