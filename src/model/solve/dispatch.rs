//! Hands a problem to the solvers for its form.

use rayon::prelude::*;
use risqc_base::Result;

use super::solution::{Proof, Solution, Solver};
use super::{surface, terms};
use crate::problem::{Hamiltonian, Problem, State, Surface};

/// Finds the state with the best cost.
pub fn solve(problem: &Problem, solver: Solver, starts: usize, seed: u64) -> Result<Solution> {
    let (state, proof, solver) =
        match problem.maximised_surface().filter(|_| solver != Solver::Tabu) {
            Some(surface) => surface::solve(surface, solver, starts, seed)?,
            None => terms::solve(&merit_terms(problem)?, solver, starts, seed)?,
        };
    let proof = proof.bound().map_or(proof, |bound| Proof::Bound(problem.sense().merit(bound)));
    Ok(Solution { cost: problem.cost(&state), state, proof, solver })
}

/// Finds the state with the highest true power, which is then the solution's cost.
pub(crate) fn solve_power(
    surface: &Surface,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<Solution> {
    let (state, proof, solver) = surface::solve(&surface.with_true_power(), solver, starts, seed)?;
    Ok(Solution { cost: surface.power(&surface.indices(&state)), state, proof, solver })
}

/// The local optimum beyond a state.
pub(super) fn climb(problem: &Problem, state: &State) -> Result<State> {
    Ok(match problem.maximised_surface() {
        Some(surface) => surface::climb(surface, state),
        None => terms::climb(&merit_terms(problem)?, state),
    })
}

/// Takes each state to a local optimum: of the true power on a surface, and else of the cost.
pub(crate) fn descend_all(problem: &Problem, states: &[&State]) -> Vec<State> {
    if let Some(surface) = problem.surface() {
        return surface::descend_all(surface, problem.sense(), states);
    }
    let terms = merit_terms(problem).expect("a problem without a surface is its terms");
    let descent = terms::SpinDescent::new(&terms);
    states.par_iter().map(|state| descent.descend(state)).collect()
}

/// The terms that the solvers maximise.
fn merit_terms(problem: &Problem) -> Result<Hamiltonian> {
    Ok(problem.hamiltonian()?.mapped(|value| problem.sense().merit(value)))
}
