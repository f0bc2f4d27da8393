//! The classical yardsticks that QAOA is measured against.
//!
//! A surface's cost is linear in each element's `z`, which `landscape` exposes to the solvers that
//! work element by element. A user's own terms go to the solvers in `spins`.

mod continuous;
mod exhaustive;
mod landscape;
mod local;
mod sorting;
mod spins;

use strum::{EnumString, IntoStaticStr, VariantNames};

pub(crate) use self::continuous::solve_continuous;
use self::landscape::Landscape;
use self::local::Moves;
use crate::error::refuse;
use crate::problem::{Hamiltonian, Problem, State, Surface};
use crate::{Error, Result};

/// The random starts of a local search, unless the user gives a number.
pub(crate) const DEFAULT_STARTS: usize = 256;

/// A classical method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Solver {
    /// Exhaustive search where it is quick, and otherwise `heuristic`.
    #[default]
    Auto,
    /// The proven optimum.
    Exhaustive,
    /// The best of `single-flip`, `element` and `das-am`, each finished by whole-element moves.
    Heuristic,
    /// The paper's multi-start search that flips one spin at a time.
    SingleFlip,
    /// Multi-start search that moves one whole element at a time.
    Element,
    /// Divide-and-sort, for one port.
    Das,
    /// Divide-and-sort alternated with the best receive beam, for any number of ports.
    DasAm,
    /// Unrestricted phases, with a proven upper bound on the power.
    Continuous,
}

/// The best state that a solver found.
pub(crate) struct Solution {
    pub state: State,
    pub cost: f64,
    /// Whether no state has a higher cost, by proof.
    pub certified: bool,
    /// The solver that ran, which is never `Auto`.
    pub solver: Solver,
}

/// Maximises the cost over the states.
pub(crate) fn solve(
    problem: &Problem,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<Solution> {
    let (state, certified, solver) = match problem.factored() {
        Some(surface) => solve_surface(surface, solver, starts, seed)?,
        None => solve_terms(problem.hamiltonian()?, solver, starts, seed)?,
    };
    Ok(Solution { cost: problem.cost(&state), state, certified, solver })
}

fn solve_surface(
    surface: &Surface,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<(State, bool, Solver)> {
    let landscape = Landscape::new(surface);
    let heuristic = || {
        let starts = local::starting_points(&landscape, starts, seed)?;
        let mut found = local::climb_all(&landscape, &starts, Moves::SingleFlip);
        found.extend(sorting::alternate_all(&landscape, &starts));
        found.extend(starts);
        let best = landscape.best(local::climb_all(&landscape, &found, Moves::Element));
        Ok::<_, Error>(best)
    };
    let (indices, certified, solver) = match solver {
        Solver::Auto | Solver::Das if sorting::is_exact(&landscape) => {
            (sorting::one_port(&landscape), true, Solver::Das)
        }
        Solver::Auto if exhaustive::is_quick(&landscape) => {
            (exhaustive::search(&landscape, heuristic()?), true, Solver::Exhaustive)
        }
        Solver::Auto | Solver::Heuristic => (heuristic()?, false, Solver::Heuristic),
        Solver::Exhaustive => {
            exhaustive::check_feasible(&landscape)?;
            (exhaustive::search(&landscape, heuristic()?), true, solver)
        }
        Solver::Das if surface.ports() == 1 => (sorting::one_port(&landscape), false, solver),
        Solver::Das => {
            refuse!("divide-and-sort needs one port, and the channel has {}", surface.ports(); "use --solver das-am")
        }
        Solver::SingleFlip | Solver::Element | Solver::DasAm => {
            let starts = local::starting_points(&landscape, starts, seed)?;
            let found = match solver {
                Solver::SingleFlip => local::climb_all(&landscape, &starts, Moves::SingleFlip),
                Solver::Element => local::climb_all(&landscape, &starts, Moves::Element),
                _ => sorting::alternate_all(&landscape, &starts),
            };
            (landscape.best(found), false, solver)
        }
        Solver::Continuous => return Err(Error::internal("continuous phases are not a state")),
    };
    Ok((surface.state(&indices), certified, solver))
}

fn solve_terms(
    cost: &Hamiltonian,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<(State, bool, Solver)> {
    Ok(match solver {
        Solver::Auto if spins::is_quick(cost) => {
            (spins::gray_code_search(cost)?, true, Solver::Exhaustive)
        }
        Solver::Exhaustive => (spins::gray_code_search(cost)?, true, solver),
        Solver::Auto | Solver::Heuristic | Solver::SingleFlip => {
            (spins::single_flip_search(cost, starts, seed), false, Solver::SingleFlip)
        }
        _ => return Err(needs_a_channel(solver)),
    })
}

pub(crate) fn needs_a_channel(solver: Solver) -> Error {
    let name: &str = solver.into();
    Error::input(format!("the {name} solver needs a channel, and this cost is a list of terms"))
        .with_hint("use --solver exhaustive or single-flip")
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::testing::{assert_close, cost_table, random_cost, random_surface};

    fn brute_force(problem: &Problem) -> f64 {
        cost_table(problem.hamiltonian().unwrap()).into_iter().fold(f64::MIN, f64::max)
    }

    fn run(problem: &Problem, solver: Solver) -> Solution {
        solve(problem, solver, DEFAULT_STARTS, 0).unwrap()
    }

    #[test]
    fn certified_answers_equal_brute_force() {
        let kinds = [
            ("learned", 2, 3),
            ("learned", 4, 2),
            ("8psk", 4, 4),
            ("bpsk", 2, 11),
            ("qpsk", 2, 6),
            ("fan3", 2, 4),
        ];
        for ((name, order, elements), ports, direct, seed) in
            iproduct!(kinds, [1, 4], [false, true], 0..3)
        {
            let surface = random_surface(ports, elements, name, order, direct, seed);
            let problem = Problem::from(surface.clone());
            let (best, auto) = (brute_force(&problem), run(&problem, Solver::Auto));
            assert!(auto.certified);
            assert_close(auto.cost, best, 1e-11);
            // From a poor incumbent, so that the tree search itself must find the optimum.
            let found = exhaustive::search(&Landscape::new(&surface), vec![0; elements]);
            assert_close(surface.cost(&found), best, 1e-11);
        }
    }

    #[test]
    fn gray_code_and_single_flips_solve_a_users_terms() {
        for (qubits, orders) in iproduct!([1, 5, 14], [&[2][..], &[1, 2, 3, 4]]) {
            let problem = Problem::from(random_cost(qubits, 60, orders, 1));
            let (best, flips) = (brute_force(&problem), run(&problem, Solver::SingleFlip));
            assert_close(run(&problem, Solver::Exhaustive).cost, best, 1e-12);
            assert_close(flips.cost, best, 1e-12);
            assert!(!flips.certified);
        }
    }

    #[test]
    fn the_heuristic_is_optimal_on_a_hundred_channels_and_never_below_single_flips() {
        for (order, seed) in iproduct!([2, 4], 0..100) {
            let problem = Problem::from(random_surface(5, 5, "learned", order, false, seed));
            let heuristic = run(&problem, Solver::Heuristic);
            assert!(!heuristic.certified);
            assert_close(heuristic.cost, run(&problem, Solver::Exhaustive).cost, 1e-11);
        }
        for seed in 0..5 {
            let problem = Problem::from(random_surface(30, 30, "learned", 2, seed % 2 == 0, seed));
            let best = run(&problem, Solver::Heuristic).cost;
            for solver in [Solver::SingleFlip, Solver::Element, Solver::DasAm] {
                assert!(best >= run(&problem, solver).cost * (1.0 - 1e-12));
            }
        }
    }

    #[test]
    fn the_continuous_bound_lies_above_every_power() {
        for (ports, direct) in iproduct!([1, 5], [false, true]) {
            let surface = random_surface(ports, 5, "learned", 4, direct, 2);
            let found = solve_continuous(&surface, 32, 0).unwrap();
            let discrete = run(&surface.clone().into(), Solver::Exhaustive).cost;
            assert!(discrete <= found.power && found.power <= found.upper_bound);
            assert!(found.upper_bound < 1.05 * found.power);
            if ports == 1 {
                let paths = surface.channel().iter().chain(surface.direct().into_iter().flatten());
                assert_close(found.power, paths.map(|a| a.norm()).sum::<f64>().powi(2), 1e-10);
                assert!(found.certified);
            }
        }
    }
}
