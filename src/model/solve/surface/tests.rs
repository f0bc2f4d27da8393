use itertools::iproduct;
use risqc_base::testing::assert_close;

use super::*;
use crate::problem::{Problem, state_of_index};
use crate::solve::solution::{DEFAULT_STARTS, Solution};
use crate::testing::{brute_force, lossy_surface, random_surface};

fn run(problem: &Problem, solver: Solver) -> Solution {
    crate::solve::solve(problem, solver, DEFAULT_STARTS, 0).unwrap()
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
        let (best, auto) =
            (brute_force(problem.hamiltonian().unwrap()), run(&problem, Solver::Auto));
        assert!(auto.proof.is_optimal());
        assert_close(auto.cost, best, 1e-11);
        // From a poor incumbent, so that the tree search itself must find the optimum.
        let found = exhaustive::search(&Landscape::new(&surface), vec![0; elements]);
        assert_close(surface.cost(&found), best, 1e-11);
    }
}

#[test]
fn the_heuristic_is_optimal_on_a_hundred_channels_and_never_below_single_flips() {
    for (order, seed) in iproduct!([2, 4], 0..100) {
        let problem = Problem::from(random_surface(5, 5, "learned", order, false, seed));
        let heuristic = run(&problem, Solver::Heuristic);
        assert!(heuristic.cost <= heuristic.proof.bound().unwrap());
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

#[test]
fn annealing_alone_is_optimal_where_that_can_be_proved() {
    let kinds =
        [("bpsk", 2, 24, 24), ("qpsk", 2, 3, 14), ("learned", 2, 7, 7), ("learned", 4, 1, 90)];
    for ((name, order, ports, elements), direct) in iproduct!(kinds, [false, true]) {
        let problem = Problem::from(random_surface(ports, elements, name, order, direct, 4));
        let best = run(&problem, Solver::Auto);
        assert!(best.proof.is_optimal());
        assert_close(run(&problem, Solver::Anneal).cost, best.cost, 1e-11);
    }
}

#[test]
fn annealing_is_never_below_the_local_searches_on_a_wide_surface() {
    for direct in [false, true] {
        let problem = Problem::from(random_surface(3, 300, "qpsk", 2, direct, 1));
        let best = run(&problem, Solver::Auto);
        // Four phases get 8 / pi^2 of what any phases can, and those pi / 4 of the relaxation.
        assert!(
            (1.0..std::f64::consts::FRAC_PI_2).contains(&(best.proof.bound().unwrap() / best.cost))
        );
        for solver in [Solver::SingleFlip, Solver::Element, Solver::DasAm] {
            let found = crate::solve::solve(&problem, solver, 4, 0).unwrap();
            assert!((0.95..1.0 + 1e-12).contains(&(found.cost / best.cost)));
        }
        assert!(!problem.surface().unwrap().has_gram());
    }
}

#[test]
fn every_solver_keeps_to_the_true_power_of_any_states() {
    for (count, ports, direct, seed) in iproduct!(2..=8, [1, 3], [false, true], 0..2) {
        let elements = if count > 4 { 4 } else { 6 };
        let surface = lossy_surface(ports, elements, count, direct, seed);
        let whole = surface.with_true_power();
        let power =
            |index| surface.power(&surface.indices(&state_of_index(index, surface.qubits())));
        let best = (0..1 << surface.qubits()).map(power).fold(0.0, f64::max);
        let tree = exhaustive::search(&Landscape::new(&whole), vec![0; elements]);
        assert_close(surface.power(&tree), best, 1e-11);
        for solver in
            [Solver::Auto, Solver::Heuristic, Solver::Anneal, Solver::Element, Solver::SingleFlip]
        {
            let (state, proof, _) = solve(&whole, solver, 64, 0).unwrap();
            assert_close(surface.power(&surface.indices(&state)), best, 1e-11);
            assert!(proof.bound().is_none_or(|bound| bound >= best));
            assert_eq!(proof.is_optimal(), solver == Solver::Auto);
        }
    }
}
