use std::f64::consts::{FRAC_PI_4, FRAC_PI_8};

use itertools::{Itertools, iproduct};
use risqc_base::testing::assert_close;
use risqc_model::problem::Hamiltonian;
use risqc_model::testing::{random_cost, random_surface};

use super::layer::CostLayer;
use super::string::{Mask, PauliString, Truncator};
use super::*;
use crate::Method;
use crate::simulator::{Simulation, Simulator};
use crate::testing::{assert_gain, cost_of, random_angles, referee_mean};

fn run(
    cost: &Hamiltonian,
    angles: &Angles,
    weight: usize,
    cutoff: f64,
    gigabytes: f64,
) -> Simulation {
    let paths = Simulator::new(cost.clone()).with_method(Method::Pauli).with_memory(gigabytes);
    paths.with_weight(weight).with_cutoff(cutoff).run(angles, 0, 0).unwrap()
}

#[track_caller]
fn assert_exact(cost: &Hamiltonian, angles: &Angles) {
    let paths = run(cost, angles, cost.qubits(), 0.0, 1.0);
    assert!(paths.exact && paths.accuracy.dropped_weight == Some(0.0));
    assert_gain(paths.gain, cost, angles, 1e-11);
}

#[test]
fn untruncated_paths_agree_with_the_referee() {
    let orders: [&[usize]; 4] = [&[2], &[1, 2], &[2, 4], &[1, 2, 3, 4]];
    for (seed, (qubits, orders, depth)) in iproduct!([1, 3, 7], orders, 1..=4).enumerate() {
        let seed = seed as u64;
        assert_exact(&random_cost(qubits, 4 * qubits, orders, seed), &random_angles(depth, seed));
    }
    for direct in [false, true] {
        assert_exact(&cost_of(random_surface(3, 5, "qpsk", 2, direct, 1)), &random_angles(3, 1));
        assert_exact(&cost_of(random_surface(3, 3, "8psk", 4, direct, 1)), &random_angles(2, 2));
    }
}

#[test]
fn clifford_angles_lose_no_digits() {
    let cost = Hamiltonian::new(7, 0.0, (0..7).array_combinations::<2>().map(|p| (p, 1.0)));
    for gamma in [FRAC_PI_4, FRAC_PI_8, FRAC_PI_4 + 1e-7] {
        let angles = Angles::new(vec![gamma; 3], vec![0.3, 0.5, 0.2]).unwrap();
        assert_exact(cost.as_ref().unwrap(), &angles);
    }
}

#[test]
fn masks_of_every_width_give_the_same_mean() {
    let (small, angles) = (random_cost(6, 20, &[1, 2], 3), random_angles(2, 3));
    for stride in [20, 90, 170] {
        let spread = small.terms().iter().map(|term| {
            (term.support.iter().map(|qubit| qubit * stride).collect_vec(), term.coefficient)
        });
        let wide = Hamiltonian::new(6 * stride, 0.0, spread).unwrap();
        let expected = referee_mean(&small, &angles) - small.offset();
        assert_close(run(&wide, &angles, 6, 0.0, 1.0).gain, expected, 1e-11);
    }
}

#[test]
fn a_truncated_layer_keeps_exact_coefficients() {
    let cost = random_cost(9, 60, &[1, 2], 4);
    let string = |z: &[usize], coefficient| PauliString::<1> {
        x: Mask::of([1, 4]),
        z: Mask::of(z.iter().copied()),
        coefficient,
    };
    let group = [string(&[1, 7], 0.8), string(&[0, 4, 8], -0.5), string(&[2], 0.3)];
    let truncator =
        |weight| Truncator { weight, cutoff: 0.0, capacity: 1 << 20, kept: vec![], lossy: false };
    let (mut whole, mut cut) = (truncator(9), truncator(4));
    gates::GateLayer::new(&cost, 0.2).apply(&group, &mut whole).unwrap();
    CostLayer::new(&cost, 0.2).apply(&group, &mut cut).unwrap();
    assert!(cut.lossy && !whole.lossy);
    for exact in whole.kept.iter().filter(|string| (string.x | string.z).count() <= 4) {
        let kept = cut.kept.iter().find(|string| string.z == exact.z);
        assert_close(kept.map_or(0.0, |string| string.coefficient), exact.coefficient, 1e-14);
    }
}

#[test]
fn a_truncated_run_says_what_it_dropped_and_improves_with_weight() {
    let cost = cost_of(random_surface(3, 7, "qpsk", 2, false, 1));
    let angles = Angles::new(vec![0.38, 0.66], vec![0.5, 0.27]).unwrap();
    let angles = angles.with_gamma_scaled(cost.field_variances()[1].sqrt().recip());
    let exact = referee_mean(&cost, &angles) - cost.offset();
    let [low, next, high] = [3, 4, 8].map(|weight| run(&cost, &angles, weight, 0.0, 1.0));
    let dropped = |paths: &Simulation| paths.accuracy.dropped_weight.unwrap();
    assert!(!high.exact && dropped(&low) > dropped(&next) && dropped(&next) > dropped(&high));
    assert_eq!(next.accuracy.weight_change, Some(next.gain - low.gain));
    assert!((high.gain - exact).abs() < 0.05 * (low.gain - exact).abs());
}

#[test]
fn a_small_budget_averages_in_parts_or_raises_the_cutoff() {
    let cost = cost_of(random_surface(3, 20, "qpsk", 2, false, 1));
    let angles = |depth| random_angles(depth, 1).with_gamma_scaled(0.5);
    let [roomy, tight] = [1.0, 2e-3].map(|gigabytes| run(&cost, &angles(2), 3, 0.0, gigabytes));
    assert!(24 * tight.accuracy.strings.unwrap() > 1_400_000 && tight.accuracy.cutoff == Some(0.0));
    assert_close(tight.gain, roomy.gain, 1e-12);
    let deep = run(&cost, &angles(3), 4, 1e-9, 2e-3);
    assert!(deep.accuracy.cutoff > Some(1e-9) && deep.gain.is_finite());
}
