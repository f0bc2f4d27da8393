//! The model against the exact state, against itself in another form, and against its own slopes.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use risqc_base::Runtime;
use risqc_model::problem::{Dictionary, Order, Problem};
use risqc_model::testing::{lossy_surface, random_cost, random_surface};

use super::*;
use crate::angles::Angles;
use crate::estimator::Runs;
use crate::statevector::StateVector;
use crate::testing::{ansatz_of, assert_all_close, differences, random_angles, referee_mean};

fn request(ansatz: &Ansatz, runs: usize) -> Request {
    Request { runs: Runs::exactly(runs), ..Request::new(ansatz, &Runtime::default()) }
}

#[test]
fn a_surface_and_its_matrix_evolve_as_its_terms_do() {
    for (dictionary, order) in [("learned", 2), ("fan3", 4)] {
        // One surface has few enough ports for its couplings to be factored.
        let factored =
            Problem::from(random_surface(2, 7 - order as usize, dictionary, order, true, 1));
        let angles = random_angles(2, 1).with_gamma_scaled(0.3);
        let dense = ansatz_of(factored.hamiltonian().unwrap(), &angles);
        let listed = Semiclassical {
            dynamics: Dynamics::Terms,
            ..Semiclassical::<f64>::new(&request(&dense, 128))
        };
        for ansatz in [&Ansatz::new(&factored, &angles).unwrap(), &dense] {
            let model = Semiclassical::<f64>::new(&request(ansatz, 128));
            assert!(model.couplings().is_some());
            assert_all_close(&model.gains(ansatz, false), &listed.gains(&dense, false), 1e-10);
        }
    }
}

#[test]
fn single_precision_follows_double() {
    let ansatz = ansatz_of(&random_cost(7, 30, &[1, 2, 3, 4], 1), &random_angles(2, 2));
    let request = request(&ansatz.at(ansatz.angles().with_gamma_scaled(0.2)), 128);
    let single = Semiclassical::<f32>::new(&request).gains(&request.ansatz, false);
    let double = Semiclassical::<f64>::new(&request).gains(&request.ansatz, false);
    assert_all_close(&single, &double, 1e-3);
}

#[track_caller]
fn assert_exact(problem: &Problem, angles: &Angles, runs: usize) {
    let ansatz = Ansatz::new(problem, angles).unwrap();
    let gain = Semiclassical::<f64>::new(&request(&ansatz, runs)).mean(&ansatz).unwrap();
    let (mean, error) = (gain.value, gain.error.unwrap());
    let exact = referee_mean(ansatz.cost(), angles) - problem.offset();
    assert!((mean - exact).abs() < 4.0 * error && error < 0.01 * exact, "{gain:?}, not {exact}");
}

#[test]
fn one_layer_on_sparse_pairs_is_exact() {
    let angles = Angles::new(vec![0.3], vec![0.4]).unwrap();
    assert_exact(&random_cost(8, 20, &[1, 2], 4).into(), &angles, 256_000);
}

#[test]
fn elements_that_feel_only_a_direct_path_are_exact_at_any_depth() {
    let direct = Array1::from(vec![Complex64::new(0.3, -0.8), Complex64::new(1.0, 0.2)]);
    let lossy = lossy_surface(1, 2, 4, false, 0).dictionary().clone();
    for (dictionary, runs) in [(Dictionary::named("learned").unwrap(), 25_600), (lossy, 51_200)] {
        let direct = Some(direct.clone());
        let surface = Surface::from_parts(Array2::eye(2), direct, dictionary, Order::Four).unwrap();
        let angles = Angles::new(vec![0.3, 0.5, 0.6], vec![0.5, 0.3, 0.2]).unwrap();
        assert_exact(&surface.into(), &angles, runs);
    }
}

#[test]
fn the_gradient_equals_finite_differences() {
    let surface = |order| Problem::from(random_surface(3, 3, "learned", order, true, 2));
    let narrow = Problem::from(random_surface(1, 3, "8psk", 4, true, 2));
    let terms = |orders| Problem::from(random_cost(7, 30, orders, 1));
    let lossy = Problem::from(lossy_surface(2, 3, 4, true, 2));
    let nulling = Problem::from(random_surface(1, 4, "qpsk", 2, true, 2)).minimized().unwrap();
    for problem in
        [surface(2), surface(4), narrow, lossy, nulling, terms(&[1, 2]), terms(&[1, 2, 3, 4])]
    {
        let ansatz = Ansatz::new(&problem, &random_angles(3, 2).with_gamma_scaled(0.05)).unwrap();
        let model =
            Semiclassical::<f64>::new(&Request { is_for_search: true, ..request(&ansatz, 256) });
        let mean = |angles: &Angles| model.mean(&ansatz.at(angles.clone())).unwrap().value;
        let slopes = differences(ansatz.angles(), 1e-6, mean);
        assert_all_close(&model.gradient(&ansatz).unwrap().1, &slopes, 1e-6);
    }
}

#[test]
fn the_error_bar_covers_the_exact_gain_of_scattered_higher_terms() {
    for seed in 0..3 {
        let cost = random_cost(20, 54, &[3, 4], seed);
        let angles = Angles::new(vec![0.3, 0.55, 0.65], vec![0.4, 0.27, 0.15]).unwrap();
        let ansatz = ansatz_of(&cost, &angles.with_gamma_scaled(cost.field_deviation().recip()));
        let exact = StateVector::evolve(&ansatz, Default::default(), &Runtime::default()).unwrap();
        let model = Semiclassical::<f32>::new(&request(&ansatz, 8192)).corrected_gain(&ansatz);
        let miss = (model.value - exact.gain()).abs();
        // The model is a fifth too low here, and a correction by patches would halve it.
        assert!(miss < 0.3 * exact.gain(), "{model:?}, not {}", exact.gain());
        assert!(miss < 2.0 * model.error.unwrap(), "{model:?}, not {}", exact.gain());
    }
}

#[test]
fn patches_correct_what_spins_miss_on_a_sparse_circuit() {
    let mut misses = [0.0; 2];
    for (seed, kept) in [(1, 26), (2, 45), (3, 80)] {
        let cost = random_cost(20, 150, &[2], seed);
        let strongest = (0..cost.terms().len()).k_largest_by(kept, |&a, &b| {
            cost.terms()[a].coefficient.abs().total_cmp(&cost.terms()[b].coefficient.abs())
        });
        let angles = Angles::new(vec![0.33, 0.57, 0.64], vec![0.55, 0.37, 0.21]).unwrap();
        let pruned = ansatz_of(&cost, &angles).pruned(&vec![strongest.collect(); 3]);
        let ansatz = pruned.at(angles.with_gamma_scaled(pruned.terms().field_deviation().recip()));
        let exact =
            StateVector::evolve(&ansatz, Default::default(), &Runtime::default()).unwrap().gain();
        let model = Semiclassical::<f32>::new(&Request { seed: 1, ..request(&ansatz, 32_768) });
        let (bare, corrected) = (model.mean(&ansatz).unwrap().value, model.corrected_gain(&ansatz));
        let miss = (corrected.value - exact).abs();
        misses = [misses[0] + (bare - exact).abs(), misses[1] + miss];
        assert!(
            miss < (0.05 * exact).min(2.0 * corrected.error.unwrap()),
            "{corrected:?}, not {exact}"
        );
    }
    assert!(misses[1] < misses[0], "{misses:?}");
}
