//! The lattice against the referee's state vector.

use itertools::{Itertools, iproduct};
use risqc_model::shots::ShotsOrigin;
use risqc_model::testing::random_cost;

use super::*;
use crate::Method;
use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Evaluation, Request};
use crate::limits::Limits;
use crate::testing::{ansatz_of, assert_distribution, random_angles, referee_gain};

fn run(
    ansatz: &Ansatz,
    bond: Option<usize>,
    cutoff: Option<f64>,
    shots: usize,
) -> (Evaluation, Diagnostics) {
    let limits = Limits { bond, cutoff, ..Limits::default() };
    let request =
        Request { shots, limits, is_named: true, ..Request::new(ansatz, &Runtime::default()) };
    let (chosen, mut diagnostics) =
        (Method::Lattice.prepare(&request).unwrap(), Diagnostics::default());
    (chosen.estimator.run(ansatz, &mut diagnostics).unwrap(), diagnostics)
}

fn weighted(qubits: usize, supports: &[&[usize]]) -> Hamiltonian {
    let terms = supports.iter().enumerate().map(|(at, on)| (on, (1.0 + 2.0 * at as f64).sin()));
    Hamiltonian::new(qubits, 0.0, terms).unwrap()
}

fn grid(rows: usize, columns: usize) -> Hamiltonian {
    let ends = iproduct!(0..rows * columns, [1, columns]).map(|(site, step)| [site, site + step]);
    let inside = ends.filter(|&[a, b]| b < rows * columns && (b == a + columns || b % columns > 0));
    Hamiltonian::new(rows * columns, 0.0, inside.map(|pair| (pair, -0.5))).unwrap()
}

fn usual_angles() -> Angles {
    Angles::new(vec![0.4, 0.7, 0.8], vec![0.55, 0.4, 0.2]).unwrap()
}

#[test]
fn a_tree_is_sampled_exactly_at_any_order_and_any_angles() {
    // A term of order 4 on a path, a branching site, fields, and a qubit apart.
    let cost = weighted(8, &[&[0, 1, 2, 3], &[1, 2], &[2, 4], &[2, 5, 6], &[0], &[4], &[7]]);
    let quarter = Angles::new(vec![std::f64::consts::FRAC_PI_4 / 1f64.sin()], vec![0.0]).unwrap();
    for angles in [random_angles(1, 1), random_angles(3, 2), quarter] {
        let (found, diagnostics) = run(&ansatz_of(&cost, &angles), Some(64), Some(0.0), 60_000);
        assert_distribution(&found.states, &cost, &angles);
        assert!(found.origin == ShotsOrigin::Exact && diagnostics.warnings.is_empty());
        assert_eq!(diagnostics.accuracy.sampling_divergence, Some(0.0));
    }
}

#[test]
fn a_long_loop_is_sampled_as_the_state_vector_is() {
    let ring = (0..10).map(|site| [site, (site + 1) % 10]).collect_vec();
    let cost = weighted(10, &ring.iter().map(|pair| &pair[..]).collect_vec());
    let (found, _) = run(&ansatz_of(&cost, &usual_angles()), Some(8), None, 60_000);
    assert_distribution(&found.states, &cost, &usual_angles());
    assert_eq!(found.origin, ShotsOrigin::Truncated);
}

#[test]
fn the_stated_error_covers_truncation_and_short_loops() {
    let gentle = usual_angles().with_gamma_scaled(0.05);
    let circuits = [
        ansatz_of(&grid(3, 4), &usual_angles()),
        ansatz_of(&grid(4, 4), &gentle),
        ansatz_of(&random_cost(14, 20, &[1, 2, 2], 1), &usual_angles().with_gamma_scaled(0.6)),
        ansatz_of(&random_cost(14, 7, &[3, 4], 2), &usual_angles().with_gamma_scaled(0.5)),
    ];
    for (ansatz, bond) in iproduct!(&circuits, [Some(1), Some(2), Some(3)]) {
        let ((found, diagnostics), exact) = (run(ansatz, bond, None, 8192), referee_gain(ansatz));
        let (miss, error) = ((found.gain.value - exact).abs(), found.gain.error.unwrap());
        let is_warned = !diagnostics.warnings.is_empty();
        assert!(miss < 3.0 * error, "bond {bond:?}: {:?}, not {exact}", found.gain);
        let sampling = mean_gain(ansatz.cost(), &found.states).error.unwrap();
        assert!(is_warned || miss < 0.06 * exact.abs() + 3.0 * sampling, "bond {bond:?}: {miss}");
    }
}

#[test]
fn the_divergence_is_that_of_the_drawn_shots_from_the_referees_distribution() {
    let (cost, angles) = (grid(2, 3), usual_angles().with_gamma_scaled(1.5));
    let (found, diagnostics) = run(&ansatz_of(&cost, &angles), Some(8), Some(0.0), 200_000);
    let exact = crate::testing::referee_probabilities(&cost, &angles);
    let counts = found.states.iter().map(|state| state.as_slice()[0]).counts();
    let term = |(index, count): (usize, usize)| {
        let drawn = count as f64 / found.states.len() as f64;
        drawn * (drawn / exact[index]).ln()
    };
    let expected: f64 = counts.into_iter().map(term).sum();
    let stated = diagnostics.accuracy.sampling_divergence.unwrap();
    assert!(
        expected > 0.002 && (0.5..2.0).contains(&(stated / expected)),
        "{stated}, not {expected}"
    );
}

#[test]
fn small_parts_are_held_whole_and_keep_their_places_and_their_layers() {
    // Two triangles with their qubits interleaved, which belief propagation would sample badly.
    let cost =
        weighted(7, &[&[0, 2], &[2, 4], &[0, 4], &[1, 3], &[3, 6], &[1, 6], &[1, 3, 6], &[3]]);
    let angles = random_angles(3, 4);
    let (found, diagnostics) = run(&ansatz_of(&cost, &angles), None, None, 60_000);
    assert_distribution(&found.states, &cost, &angles);
    assert!(found.origin == ShotsOrigin::Exact && diagnostics.warnings.is_empty());

    let pruned =
        ansatz_of(&cost, &angles).pruned(&[vec![0, 1, 2, 4], vec![2, 3, 7], vec![1, 5, 7]]);
    for bond in [None, Some(8)] {
        let gain = run(&pruned, bond, None, 60_000).0.gain;
        assert!((gain.value - referee_gain(&pruned)).abs() < 4.0 * gain.error.unwrap());
    }
}

#[test]
fn a_network_that_would_take_hours_is_refused_at_once() {
    let pairs = iproduct!(0..24, [1, 4, 10]).map(|(site, step)| ([site, (site + step) % 24], -0.5));
    let six_bonds = ansatz_of(&Hamiltonian::new(24, 0.0, pairs).unwrap(), &usual_angles());
    let limits = Limits { bond: Some(7), ..Limits::default() };
    let request = Request {
        is_named: true,
        limits,
        shots: 1 << 16,
        ..Request::new(&six_bonds, &Runtime::default())
    };
    let refusal =
        Method::Lattice.prepare(&request).unwrap().estimator.mean(&six_bonds).unwrap_err();
    assert!(refusal.hint().unwrap().contains("lower `bond`"));

    let dense = ansatz_of(&random_cost(30, 400, &[2], 1), &usual_angles());
    let request = Request { is_named: true, ..Request::new(&dense, &Runtime::default()) };
    let refusal = Method::Lattice.prepare(&request).unwrap().estimator.mean(&dense).unwrap_err();
    assert!(
        refusal.cause().contains("at most 12") && refusal.hint().unwrap().contains("`method=auto`")
    );
}
