use itertools::iproduct;
use rand::RngExt;
use risqc_base::runtime::random_stream;
use risqc_base::testing::assert_close;

use super::*;
use crate::testing::{brute_force, random_cost};

/// A sixteenth of the usual effort keeps the tests quick.
fn run(cost: &Hamiltonian, solver: Solver) -> (f64, Proof) {
    let (state, proof, _) = solve(cost, solver, 16, 0).unwrap();
    (cost.cost(&state), proof)
}

/// A grid with random couplings, whose rows are rings.
fn cylinder(rows: usize, around: usize, coupling: impl Fn(f64) -> f64) -> Hamiltonian {
    let mut random = random_stream(5, 0);
    let spins = rows * around;
    let rings = (0..spins).map(|spin| [spin, spin - spin % around + (spin + 1) % around]);
    let edges = rings.chain((around..spins).map(|spin| [spin - around, spin]));
    Hamiltonian::new(spins, 0.0, edges.map(|edge| (edge, coupling(random.random_range(-1.0..1.0)))))
        .unwrap()
}

#[test]
fn every_exact_method_equals_brute_force() {
    let orders = [&[2][..], &[1, 2], &[3], &[2, 4], &[1, 2, 3, 4]];
    for (qubits, terms, orders, seed) in iproduct!([1, 4, 11], [0, 1, 8, 18, 50], orders, 0..3) {
        let cost = random_cost(qubits, terms, orders, seed);
        let (best, peeled) = (brute_force(&cost), Peeled::new(&cost));
        let mut completed = gray::search(&peeled.core);
        assert_close(peeled.core.cost(&completed), best, 1e-12);
        peeled.complete(&mut completed);
        let eliminated = EliminationOrder::new(&SpinGraph::new(&cost), 1e9).unwrap().solve(&cost);
        for state in [completed, eliminated, gray::search(&cost)] {
            assert_close(cost.cost(&state), best, 1e-12);
        }
        let (found, proof) = run(&cost, Solver::Auto);
        assert_close(found, best, 1e-12);
        assert!(proof.is_optimal());
    }
}

#[test]
fn every_search_finds_the_optimum_at_any_order_and_scale() {
    for (qubits, orders) in iproduct!([1, 5, 14], [&[1][..], &[2], &[1, 2, 3, 4]]) {
        let cost = random_cost(qubits, 60, orders, 1);
        let best = brute_force(&cost) - cost.offset();
        let flipped = search::single_flips(&SpinGraph::new(&cost), DEFAULT_STARTS, 0);
        assert_close(cost.gain(&flipped), best, 1e-12);
        let solvers = [Solver::Anneal, Solver::Tabu, Solver::Heuristic];
        for (solver, scale) in iproduct!(solvers, [1e-100, 1e100]) {
            let scaled = cost.mapped(|value| value * scale);
            assert_close(run(&scaled, solver).0 / scale - cost.offset(), best, 1e-12);
        }
    }
    let empty = random_cost(3, 0, &[2], 0);
    for solver in [Solver::SingleFlip, Solver::Anneal, Solver::Tabu, Solver::Heuristic] {
        assert_eq!(run(&empty, solver).0, empty.offset());
    }
}

#[test]
fn the_search_equals_elimination_on_a_strip() {
    let cost = cylinder(40, 6, |coupling| coupling);
    let (best, proof) = run(&cost, Solver::Auto);
    assert!(proof.is_optimal());
    let (found, proof) = run(&cost, Solver::Heuristic);
    assert_close(found, best, 1e-12);
    assert!((best..1.2 * best).contains(&proof.bound().unwrap()));
}

#[test]
fn the_bound_lies_above_the_optimum_and_near_it() {
    for (orders, seed) in iproduct!([&[2][..], &[1, 2]], 0..10) {
        let cost = random_cost(10, 40, orders, seed);
        let best = brute_force(&cost) - cost.offset();
        assert!((best..1.4 * best).contains(&bound::semidefinite(&cost).unwrap().unwrap()));
    }
}

#[test]
fn chains_and_bipartite_cuts_are_proved_at_any_size() {
    let mut random = random_stream(2, 0);
    let mut link = |spin| {
        let size = 10f64.powi(random.random_range(-12..=12));
        ([spin, spin + 1], if random.random() { size } else { -size })
    };
    let chain = Hamiltonian::new(20_000, 0.0, (0..19_999).map(&mut link)).unwrap();
    let (state, proof, _) = solve(&chain, Solver::Auto, 1, 0).unwrap();
    assert_close(chain.cost(&state), chain.total_size(), 1e-14);
    assert!(proof.is_optimal());
    assert_eq!(run(&cylinder(40, 40, |_| -1.0), Solver::Auto), (3160.0, Proof::Optimal));
}

/// The lowest energy of a sequence of 30 is 59 (Packebusch and Mertens, 2016).
#[test]
fn the_search_finds_a_low_autocorrelation_sequence() {
    let products = (1..30).flat_map(|lag| {
        iproduct!(0..30 - lag, 0..30 - lag).map(move |(i, j)| ([i, i + lag, j, j + lag], -1.0))
    });
    let cost = Hamiltonian::new(30, 0.0, products).unwrap();
    let (state, proof, _) = solve(&cost, Solver::Auto, DEFAULT_STARTS, 0).unwrap();
    assert_eq!((cost.cost(&state), proof), (-59.0, Proof::None));
}
