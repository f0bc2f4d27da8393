//! Solves a problem classically, and gives the result in its user's own terms.

use risqc_base::{Result, Runtime};

use super::baselines::{PowerSummary, over_beams};
use super::dispatch::{solve, solve_power};
use super::solution::{DEFAULT_STARTS, Proof, Solver, checked_starts, needs_a_channel};
use super::surface::solve_continuous;
use crate::problem::{Problem, Surface};
use crate::setting::Setting;

/// The best state that a classical method found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassicalAnswer {
    /// The method that ran, which is never [`Solver::Auto`].
    pub solver: Solver,
    /// The best cost found. For continuous phases, and for a list of states, it is the power.
    pub cost: f64,
    /// The power that this same state deploys.
    pub power: Option<f64>,
    /// That power in decibels, with the baselines.
    pub levels: PowerSummary,
    /// Whether `cost` is proved to be the best there is.
    pub certified: bool,
    /// `proved` if it is, `bounded` if there is only a bound, and otherwise `found`.
    pub status: &'static str,
    /// A cost that no state can pass. From the continuous solver, a power that no phases can pass.
    pub bound: Option<f64>,
    /// The state that gives `cost`.
    pub setting: Setting,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

impl Problem {
    /// Finds the best state classically: exhaustively where that is quick, and otherwise by the
    /// strongest heuristic.
    pub fn solve(&self, runtime: &Runtime) -> Result<ClassicalAnswer> {
        self.solve_by(Solver::Auto, DEFAULT_STARTS, 0, runtime)
    }

    /// The same by a given method, from this many random starts.
    pub fn solve_by(
        &self,
        solver: Solver,
        starts: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<ClassicalAnswer> {
        let starts = checked_starts(starts)?;
        runtime.install(|| match solver {
            Solver::Continuous => continuous(self, starts, seed),
            _ => discrete(self, solver, starts, seed),
        })
    }

    /// The surface, if this solver works on its true power and not on the cost.
    ///
    /// No circuit is made, so the order of the cost need not limit the answer for a list of states.
    /// Tabu search alone needs the terms.
    #[doc(hidden)]
    pub fn solved_by_power(&self, solver: Solver) -> Option<&Surface> {
        let has_states = |surface: &&Surface| surface.dictionary().states().is_some();
        self.maximised_surface().filter(has_states).filter(|_| solver != Solver::Tabu)
    }
}

fn continuous(problem: &Problem, starts: usize, seed: u64) -> Result<ClassicalAnswer> {
    let solver = Solver::Continuous;
    let surface = problem.maximised_surface().ok_or_else(|| needs_a_channel(solver))?;
    let found = solve_continuous(surface, starts, seed)?;
    let certified = found.certified && surface.beam().is_none();
    let warning = surface.dictionary().states().map(|_| {
        "the continuous solver takes any phase at amplitude 1, and only the baselines use the states".to_owned()
    });
    Ok(ClassicalAnswer {
        solver,
        cost: found.power,
        power: Some(found.power),
        levels: PowerSummary::new(problem, Some(found.power), None, None, seed)?,
        certified,
        status: if certified { Proof::Optimal } else { Proof::Bound(found.upper_bound) }.status(),
        bound: Some(found.upper_bound),
        setting: Setting { phases: Some(surface.spread(&found.phases)), ..Setting::blank(problem) },
        warnings: Vec::from_iter(warning),
    })
}

fn discrete(
    problem: &Problem,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<ClassicalAnswer> {
    let found = match problem.solved_by_power(solver) {
        Some(surface) => solve_power(surface, solver, starts, seed)?,
        None => solve(problem, solver, starts, seed)?,
    };
    let power = problem.power(&found.state);
    let proof = match problem.maximised_surface().filter(|surface| surface.beam().is_some()) {
        Some(surface)
            if surface.dictionary().states().is_some() || surface.reflection().is_exact() =>
        {
            over_beams(surface, found.cost, found.proof)
        }
        Some(_) => Proof::None,
        None => found.proof,
    };
    let is_full_search = found.solver == Solver::Heuristic || found.proof.is_optimal();
    let known = is_full_search.then_some((found.cost, found.proof));
    Ok(ClassicalAnswer {
        solver: found.solver,
        cost: found.cost,
        power,
        levels: PowerSummary::new(problem, power, power, known, seed)?,
        certified: proof.is_optimal(),
        status: proof.status(),
        bound: proof.bound(),
        setting: Setting::new(problem, &found.state),
        warnings: Vec::new(),
    })
}
