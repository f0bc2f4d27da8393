//! The classical answer against which shots are scored.

use super::baselines::PowerSummary;
use super::dispatch::{climb, solve};
use super::solution::{DEFAULT_STARTS, Proof, Solution, Solver};
use crate::Result;
use crate::base::numeric::beats;
use crate::model::problem::Problem;
use crate::model::shots::Shot;

/// The best cost that is known.
pub(crate) struct Reference {
    pub cost: f64,
    /// The power of the state that has it. For a list of states, the highest power that is known.
    pub power: Option<f64>,
    /// The best shot's power, and the baselines.
    pub summary: PowerSummary,
    pub proof: Proof,
    /// Says so if a shot, and not the classical search, led to it.
    pub warning: Option<String>,
}

/// What `solve` finds by default, unless one of `shots` is better. No shot's cost beats it.
///
/// `deployed` is the power of the best shot.
pub(crate) fn reference<'a>(
    problem: &Problem,
    shots: impl IntoIterator<Item = &'a Shot>,
    deployed: Option<f64>,
    seed: u64,
) -> Result<Reference> {
    let shots: Vec<&Shot> = shots.into_iter().collect();
    let found = solve(problem, Solver::Auto, DEFAULT_STARTS, seed)?;
    let mut reference = raised(problem, found, shots.iter().copied())?;
    let seen = shots.iter().filter_map(|shot| shot.power).chain(reference.power).reduce(f64::max);
    let known = Some((reference.cost, reference.proof));
    reference.summary = PowerSummary::new(problem, deployed, seen, known, seed)?;
    if problem.factored().is_some_and(|surface| surface.dictionary().states().is_some()) {
        reference.power = reference.summary.baselines.as_ref().map(|all| all.best_found);
    }
    Ok(reference)
}

fn raised<'a>(
    problem: &Problem,
    mut found: Solution,
    shots: impl IntoIterator<Item = &'a Shot>,
) -> Result<Reference> {
    let (mut warning, sign) = (None, problem.sign());
    if let Some(shot) = shots.into_iter().max_by(|a, b| (sign * a.cost).total_cmp(&(sign * b.cost)))
    {
        if !found.proof.is_optimal() && beats(sign * shot.cost, sign * found.cost) {
            warning = Some(format!(
                "a shot beat the classical search, which found {}, so the reference is that shot after local moves",
                found.cost
            ));
            found.state = climb(problem, &shot.state)?;
            found.cost = problem.cost(&found.state);
        }
        // Equally good states differ by rounding.
        found.cost = sign * (sign * found.cost).max(sign * shot.cost);
    }
    let power = problem.power(&found.state);
    Ok(Reference {
        cost: found.cost,
        power,
        summary: PowerSummary::default(),
        proof: found.proof,
        warning,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::problem::State;
    use crate::model::shots::Shots;
    use crate::testing::{assert_close, random_cost, random_surface};

    #[test]
    fn a_shot_that_beats_the_search_becomes_the_reference() {
        let surface = random_surface(3, 6, "qpsk", 2, true, 1);
        for problem in [Problem::from(surface), random_cost(12, 40, &[1, 2, 3], 1).into()] {
            let best = solve(&problem, Solver::Exhaustive, 1, 0).unwrap();
            let near = |qubit| {
                let mut state = best.state.clone();
                state.toggle(qubit);
                state
            };
            let shots = Shots::drawn(&problem, (0..12).map(near).collect()).unwrap();
            let shots = || shots.runs().map(|run| run.0);
            let state = State::with_capacity(12);
            let poor = Solution { cost: problem.cost(&state), state, proof: Proof::None, ..best };
            let mended = raised(&problem, poor, shots()).unwrap();
            assert_close(mended.cost, best.cost, 1e-12);
            assert!(mended.warning.is_some() && mended.proof == Proof::None);
            let usual = reference(&problem, shots(), None, 0).unwrap();
            assert!(usual.warning.is_none() && usual.proof.is_optimal());
        }
    }
}
