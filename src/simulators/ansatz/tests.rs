//! Warm and multi-angle circuits by every method, against their definitions.

use std::f64::consts::FRAC_PI_2;

use itertools::iproduct;
use num_complex::Complex64;
use rand::RngExt;
use risqc_base::Runtime;
use risqc_base::runtime::random_stream;
use risqc_base::testing::assert_close;
use risqc_model::testing::{cost_table, random_cost, random_surface};

use super::*;
use crate::Method;
use crate::estimator::Request;
use crate::signs::{PauliErrors, Signs};
use crate::simulator::Simulator;
use crate::testing::{
    RefereeCircuit, ansatz_of, assert_all_close, cost_of, differences, random_angles,
    random_chances, random_circuit,
};

const ORDERS: [&[usize]; 4] = [&[1], &[2], &[1, 2], &[1, 2, 3, 4]];

/// Warm circuits, multi-angle ones, and those that are both.
fn circuits(depths: [usize; 2]) -> impl Iterator<Item = (Ansatz, RefereeCircuit)> {
    let kinds = [(true, false), (false, true), (true, true)];
    iproduct!([2, 7], ORDERS, depths, kinds).zip(0..).map(
        |((qubits, orders, depth, (is_warm, is_own)), seed)| {
            let chances = if is_warm { random_chances(qubits, seed) } else { vec![0.5; qubits] };
            random_circuit(
                &random_cost(qubits, 9, orders, seed),
                &chances,
                &random_angles(depth, seed),
                is_own,
            )
        },
    )
}

fn mean_by(method: Method, ansatz: &Ansatz) -> f64 {
    let simulator = Simulator::of(ansatz).with_method(method).with_cutoff(0.0);
    simulator.expectation(ansatz.angles()).unwrap()
}

#[test]
fn every_exact_method_has_the_mean_of_the_definition() {
    for (ansatz, referee) in circuits([1, 3]) {
        let methods = [Method::Statevector, Method::Lightcone, Method::Mps, Method::ClosedForm];
        for &method in &methods[..if ansatz.depth() == 1 { 4 } else { 3 }] {
            assert_close(mean_by(method, &ansatz), referee.mean(), 1e-10);
        }
    }
    let surface = cost_of(random_surface(2, 2, "learned", 4, true, 1));
    let (ansatz, referee) =
        random_circuit(&surface, &random_chances(10, 1), &random_angles(1, 1), false);
    assert_close(mean_by(Method::ClosedForm, &ansatz), referee.mean(), 1e-10);
}

#[test]
fn amplitudes_have_the_phase_of_the_definition() {
    for (ansatz, referee) in circuits([1, 2]) {
        let turn: f64 =
            if ansatz.has_own_angles() { 0.0 } else { ansatz.angles().gamma().iter().sum() };
        let phase = Complex64::cis(-turn * ansatz.cost().offset());
        let found = Simulator::of(&ansatz).statevector(ansatz.angles()).unwrap();
        assert!(found.iter().zip(referee.state()).all(|(a, b)| (a - phase * b).norm() < 1e-11));
    }
}

#[test]
fn shots_follow_the_definition_by_every_sampler() {
    for ((ansatz, referee), method) in
        iproduct!(circuits([1, 2]).step_by(5), [Method::Statevector, Method::Mps, Method::Lattice])
    {
        let simulator = Simulator::of(&ansatz).with_method(method);
        let shots = simulator.sample(ansatz.angles(), 20_000, 1).unwrap();
        let counts = shots.distinct().iter().map(|shot| shot.state.as_slice()[0]).counts();
        for (index, chance) in referee.probabilities().into_iter().enumerate() {
            let miss = *counts.get(&index).unwrap_or(&0) as f64 - 20_000.0 * chance;
            assert!(miss.abs() < 5.0 * (20_000.0 * chance).sqrt() + 3.0, "{method:?}: {miss}");
        }
    }
}

/// Its parts are too large to be held whole, so the network itself runs.
#[test]
fn the_lattice_and_the_model_follow_light_cones_on_a_long_chain() {
    let cost = Hamiltonian::new(40, 0.0, (1..40).map(|it| ([it - 1, it], 1.0 + (it as f64).sin())))
        .unwrap();
    let angles = Angles::new(vec![0.15, 0.25], vec![0.5, 0.3]).unwrap();
    let start = WarmStart::new(&random_chances(40, 3), None).unwrap();
    let ansatz = ansatz_of(&cost, &angles).with_warm_start(&start).unwrap();
    let exact = mean_by(Method::Lightcone, &ansatz);
    for method in [Method::Lattice, Method::Semiclassical] {
        let run = Simulator::of(&ansatz).with_method(method).run(&angles, 0, 0).unwrap();
        let error = run.gain_error.unwrap();
        assert!(
            (run.gain - exact).abs() < 3.0 * error && error < 0.1 * exact,
            "{method:?}: {} for {exact}",
            run.gain
        );
    }
}

#[test]
fn gradients_are_those_of_the_definition() {
    for ((ansatz, referee), method) in
        iproduct!(circuits([1, 2]), [Method::Statevector, Method::Lightcone])
    {
        let mean_at = |angles: &Angles| {
            let mut moved = referee.clone();
            for (table, new, old) in [
                (&mut moved.gamma, angles.gamma(), ansatz.angles().gamma()),
                (&mut moved.beta, angles.beta(), ansatz.angles().beta()),
            ] {
                table
                    .indexed_iter_mut()
                    .for_each(|((layer, _), angle)| *angle *= new[layer] / old[layer]);
            }
            moved.mean()
        };
        let found = Simulator::of(&ansatz).with_method(method).gradient(ansatz.angles()).unwrap();
        assert_all_close(
            &[found.by_gamma, found.by_beta].concat(),
            &differences(ansatz.angles(), 1e-6, mean_at),
            1e-6,
        );
    }
}

#[test]
fn pruned_layers_act_through_their_mean_fields_only_if_asked() {
    for (orders, mean_field) in iproduct!(ORDERS, [false, true]) {
        let (cost, chances, angles) =
            (random_cost(7, 16, orders, 2), random_chances(7, 2), random_angles(3, 2));
        let kept =
            Vec::from([2, 100, 3].map(|step| (1..cost.terms().len()).step_by(step).collect_vec()));
        let start = WarmStart::new(&chances, None).unwrap().with_mean_field(mean_field);
        let ansatz = ansatz_of(&cost, &angles).pruned(&kept).with_warm_start(&start).unwrap();
        let referee = |at: &Angles| {
            RefereeCircuit {
                kept: kept.clone(),
                mean_field,
                ..RefereeCircuit::new(&cost, &chances, at)
            }
            .mean()
        };
        for method in [Method::Statevector, Method::Lightcone] {
            assert_close(mean_by(method, &ansatz), referee(&angles), 1e-10);
        }
        let found = Simulator::of(&ansatz).gradient(&angles).unwrap();
        assert_all_close(
            &[found.by_gamma, found.by_beta].concat(),
            &differences(&angles, 1e-6, referee),
            1e-6,
        );
    }
}

#[test]
fn quarter_turns_and_any_scale_change_nothing() {
    let (cost, chances) = (random_cost(6, 12, &[1, 2], 4), [0.1, 0.5, 0.9, 0.5, 0.3, 0.999]);
    let angles = Angles::new(vec![0.3, 0.0, -0.4], vec![FRAC_PI_2, 0.7, -2.0 * FRAC_PI_2]).unwrap();
    let expected = RefereeCircuit::new(&cost, &chances, &angles).mean();
    for (scale, method) in
        iproduct!([1.0, 1e-12, 1e100], [Method::Statevector, Method::Lightcone, Method::Mps])
    {
        let scaled = (cost.mapped(|it| it * scale), angles.with_gamma_scaled(scale.recip()));
        assert_close(
            mean_by(method, &random_circuit(&scaled.0, &chances, &scaled.1, false).0) / scale,
            expected,
            1e-10,
        );
    }
}

#[test]
fn reversed_rotations_mean_the_same_to_the_state_vector_and_to_light_cones() {
    let (ansatz, _) = random_circuit(
        &random_cost(6, 8, &[1, 2], 5),
        &random_chances(6, 5),
        &random_angles(2, 5),
        false,
    );
    // All runs are alike, so the methods agree however many they take.
    let mut random = random_stream(5, 0);
    let mut draw =
        |count| (0..count).map(|_| if random.random_bool(0.3) { !0 } else { 0 }).collect();
    let signs = Signs {
        rotations: draw(Signs::slot(ansatz.lowered().terms().terms().len(), 6, 2, 6)),
        flips: draw(6),
    };
    let errors: PauliErrors = Arc::new(move |_, _| signs.clone());
    let request = Request { errors: Some(errors), ..Request::new(&ansatz, &Runtime::default()) };
    let [whole, cones] = [Method::Statevector, Method::Lightcone]
        .map(|it| it.prepare(&request).unwrap().estimator.mean(&ansatz).unwrap());
    assert_close(whole.value, cones.value, 1e-10);
    assert!(
        (whole.value + ansatz.cost().offset() - mean_by(Method::Statevector, &ansatz)).abs() > 0.01
    );
}

#[test]
fn tuning_for_the_cvar_raises_it_above_that_of_the_usual_angles() {
    let runtime = &Runtime::default();
    for (seed, chance, is_minimized) in [(1, 0.5, false), (2, 0.2, false), (3, 0.2, true)] {
        let (cost, chances) = (random_cost(8, 24, &[1, 2], seed), vec![chance; 8]);
        let problem = if is_minimized {
            Problem::from(cost.clone()).minimized().unwrap()
        } else {
            cost.clone().into()
        };
        let usual = Ansatz::new(&problem, &Angles::tuned(&problem, 2, runtime).unwrap()).unwrap();
        let usual = usual.with_warm_start(&WarmStart::new(&chances, None).unwrap()).unwrap();
        let cvar = |angles: &Angles| {
            let merits = cost_table(&cost).into_iter().map(|it| problem.sense().merit(it));
            let ranked = merits.zip(RefereeCircuit::new(&cost, &chances, angles).probabilities());
            let take = |(left, sum): (f64, f64), (merit, chance): (f64, f64)| {
                (left - chance.min(left), sum + chance.min(left) * merit)
            };
            ranked.sorted_by(|a, b| b.0.total_cmp(&a.0)).fold((0.3, 0.0), take).1
        };
        let tuned = Angles::tuned_for_cvar(&usual, 0.3, runtime).unwrap();
        assert!(cvar(&tuned) > cvar(usual.angles()) + 1e-4, "seed {seed}");
        // The CVaR has kinks, so its top is told by its neighbours and not by a slope.
        for (angle, step) in iproduct!(0..4, [-0.02, 0.02]) {
            let mut moved = [tuned.gamma(), tuned.beta()].concat();
            moved[angle] += step;
            let moved = Angles::new(moved[..2].to_vec(), moved[2..].to_vec()).unwrap();
            assert!(cvar(&moved) < cvar(&tuned), "seed {seed}, angle {angle}");
        }
    }
}

#[test]
fn the_default_angles_raise_the_chance_of_improving_on_a_good_start() {
    for ((orders, depth, is_minimized), seed) in
        iproduct!(&ORDERS[1..], [1, 3], [false, true]).zip(0..)
    {
        let cost = random_cost(10, 40, orders, seed);
        let problem = if is_minimized {
            Problem::from(cost.clone()).minimized().unwrap()
        } else {
            cost.clone().into()
        };
        let merits =
            cost_table(&cost).into_iter().map(|it| problem.sense().merit(it)).collect_vec();
        let start = (0..1024).sorted_by(|&a, &b| merits[b].total_cmp(&merits[a])).nth(30).unwrap();
        let warm =
            WarmStart::near_state(&risqc_model::problem::state_of_index(start as u64, 10), 0.25)
                .unwrap();
        let blank =
            Ansatz::new(&problem, &Angles::zeros(depth)).unwrap().with_warm_start(&warm).unwrap();
        let improves = |angles: &Angles| -> f64 {
            let chances = RefereeCircuit::new(&cost, warm.probabilities(), angles).probabilities();
            (0..1024)
                .filter(|&index| merits[index] > merits[start] + 1e-9)
                .map(|it| chances[it])
                .sum()
        };
        let (own, alone) = (
            improves(&Angles::warm(&blank, &Runtime::default()).unwrap()),
            improves(blank.angles()),
        );
        assert!(own > 2.0 * alone, "seed {seed}: {own} against {alone}");
    }
}
