//! The loop's rules, and its controls against loops that are written out here.

use itertools::{Itertools, iproduct};
use ndarray::{Array2, array};
use risqc_base::testing::assert_close;
use risqc_model::problem::Hamiltonian;
use risqc_model::testing::{brute_force, random_cost};

use super::product::{OneQubitGates, ProductCircuit};
use super::*;
use crate::simulator::Simulator;
use crate::testing::{RefereeCircuit, random_chances};

/// A round's start, measured with no gate at all.
fn flipped_bits(round: &Round) -> Result<Shots> {
    let (mut random, qubits) = (random_stream(round.seed, 0), round.problem.qubits());
    let chance =
        |qubit: usize| round.start.as_ref().map_or(0.5, |start| start.probabilities()[qubit]);
    let rows = Array2::from_shape_fn((round.shots, qubits), |(_, qubit)| {
        random.random_bool(chance(qubit)).into()
    });
    Shots::new(round.problem, rows.view())
}

fn starts_of(settings: Loop, rows: &[Array2<u8>]) -> (Vec<Option<Vec<f64>>>, LoopRun) {
    let mut starts = Vec::new();
    let run = settings.with_rounds(rows.len()).run(|round| {
        starts.push(round.start.as_ref().map(|start| start.probabilities().to_vec()));
        Shots::new(round.problem, rows[round.number - 1].view())
    });
    (starts, run.unwrap())
}

/// Bit 0 lowers it by 2 when it is 1, and bit 1 by 4.
fn fields() -> Problem {
    Hamiltonian::new(2, 0.0, [([0], 1.0), ([1], 2.0)]).unwrap().into()
}

#[test]
fn each_start_is_near_the_best_so_far_in_either_sense() {
    let rows = [
        array![[1, 1], [0, 1]],
        array![[1, 0], [1, 0]],
        array![[1, 1], [1, 1]],
        array![[1, 0], [0, 1]],
    ];
    let (starts, run) = starts_of(Loop::new(fields()).with_bias(0.25), &rows);
    assert_eq!(
        starts,
        [None, Some(vec![0.25, 0.75]), Some(vec![0.75, 0.25]), Some(vec![0.75, 0.25])]
    );
    assert_eq!(
        run.rounds.iter().map(|it| (it.mean_cost, it.best_cost)).collect_vec(),
        [(-2.0, -1.0), (1.0, 1.0), (-3.0, 1.0), (0.0, 1.0)]
    );
    assert_eq!(
        (run.best.bits.unwrap(), run.shots_to_best, run.shots.count()),
        ("10".to_owned(), 4, 8)
    );
    let (starts, run) = starts_of(Loop::new(fields().minimized().unwrap()).with_bias(0.25), &rows);
    assert_eq!((&starts[3], run.best_cost, run.shots_to_best), (&Some(vec![0.75; 2]), -3.0, 2));
}

#[test]
fn a_given_start_steers_the_loop_and_is_never_its_result() {
    let settings =
        Loop::new(fields()).with_bias(0.25).with_start(WarmStart::near("00", 0.125).unwrap());
    let (starts, run) = starts_of(settings, &[array![[1, 0]], array![[1, 1]]]);
    assert_eq!((starts, run.best_cost), (vec![Some(vec![0.125; 2]), Some(vec![0.25; 2])], 1.0));
}

#[test]
fn boltzmann_weights_are_relative_to_the_rounds_range_and_clamped() {
    let settings = Loop::new(fields())
        .with_update(Update::Boltzmann)
        .with_inverse_temperature(2.0)
        .with_bias(0.1);
    let (starts, _) = starts_of(
        settings,
        &[array![[1, 0], [0, 1], [0, 1], [1, 1]], array![[0, 1]], array![[0, 0]]],
    );
    // The costs are 1, -1, -1 and -3.
    let [middle, worst] = [-1.0, -2.0].map(f64::exp);
    let (found, total) = (starts[1].as_ref().unwrap(), 1.0 + 2.0 * middle + worst);
    assert_close(found[0], (1.0 + worst) / total, 1e-12);
    assert_close(found[1], (2.0 * middle + worst) / total, 1e-12);
    assert_eq!(starts[2], Some(vec![0.1, 0.9]));
}

#[test]
fn a_models_shots_are_refused() {
    let error =
        Loop::new(fields()).run(|round| Ok(flipped_bits(round)?.with_origin(ShotsOrigin::Model)));
    assert!(error.unwrap_err().cause().contains("from a model"));
}

#[test]
fn a_product_circuit_has_the_chances_of_its_definition() {
    for (seed, gates) in iproduct!(0..4, [OneQubitGates::Fields, OneQubitGates::MeanFields]) {
        let (cost, chances, runtime) =
            (random_cost(6, 20, &[1, 2, 3], seed), random_chances(6, seed), &Runtime::default());
        let (problem, mean_field) = (cost.clone().into(), gates == OneQubitGates::MeanFields);
        let (start, depth) = (WarmStart::new(&chances, None).unwrap(), 1 + seed as usize);
        let found = ProductCircuit::new(&problem, depth, runtime)
            .unwrap()
            .chances(Some(start.clone()), gates, None)
            .unwrap();
        let kept =
            vec![cost.terms().iter().positions(|term| term.support.order() == 1).collect(); depth];
        let blank = Ansatz::new(&problem, &Angles::zeros(depth)).unwrap().pruned(&kept);
        let angles = Angles::warm(
            &blank.with_warm_start(&start.with_mean_field(mean_field)).unwrap(),
            runtime,
        )
        .unwrap();
        let states =
            RefereeCircuit { kept, mean_field, ..RefereeCircuit::new(&cost, &chances, &angles) }
                .probabilities();
        for (qubit, found) in found.into_iter().enumerate() {
            assert_close(
                found,
                (0..64).filter(|index| index >> qubit & 1 == 1).map(|it| states[it]).sum(),
                1e-10,
            );
        }
    }
}

/// The check on the verdict: a loop that has no gate must not pass for a quantum one.
#[test]
fn a_loop_without_gates_does_not_beat_its_controls() {
    let cost = random_cost(24, 150, &[2], 1);
    let (mut p_values, mut own, mut theirs) = (Vec::new(), 0.0, 0.0);
    for seed in 0..16 {
        let settings =
            Loop::new(cost.clone()).with_rounds(10).with_shots(10).with_bias(0.08).with_seed(seed);
        let run = settings.run(flipped_bits).unwrap();
        let controls = settings.controls(&run).unwrap();
        assert!(!controls.beaten && controls.random.best_cost < controls.product.best_cost);
        (own, theirs) = (own + run.best_cost, theirs + controls.product.best_cost);
        p_values.push(controls.product.p_value);
    }
    assert!((own / theirs - 1.0).abs() < 0.08, "{own} against {theirs}");
    assert!((0.3..0.75).contains(&(p_values.iter().sum::<f64>() / 16.0)), "{p_values:?}");
}

#[test]
fn a_sampler_that_knows_the_answer_beats_its_controls() {
    let problem = Problem::from(random_cost(24, 150, &[2], 1));
    let bits = problem.solve(&Runtime::default()).unwrap().setting.bits.unwrap();
    let row = Array2::from_shape_fn((4, 24), |(_, qubit)| bits.as_bytes()[qubit] - b'0');
    let settings = Loop::new(problem).with_rounds(3).with_shots(4);
    let controls = settings
        .controls(&settings.run(|round| Shots::new(round.problem, row.view())).unwrap())
        .unwrap();
    assert!(controls.beaten && controls.verdict.contains("beat all three"), "{}", controls.verdict);
}

#[test]
fn without_noise_the_loop_needs_a_third_of_the_shots_of_flipping_bits() {
    let costs = (0..20)
        .map(|seed| random_cost(14, 400, &[2], seed))
        .map(|it| (brute_force(&it), it))
        .collect_vec();
    let median = |bias: Option<f64>, rounds: usize, sample: &dyn Fn(&Round) -> Result<Shots>| {
        let needed = |seed: u64| {
            let (best, cost) = &costs[seed as usize % 20];
            let run = Loop::new(cost.clone())
                .with_rounds(rounds)
                .with_shots(8)
                .with_bias(bias)
                .with_seed(seed)
                .run(sample)
                .unwrap();
            if run.best_cost > best - 1e-9 { run.shots_to_best } else { u64::MAX }
        };
        (0..200).map(needed).sorted().nth(100).unwrap()
    };
    let circuit = |round: &Round| {
        let cold = || {
            Ansatz::new(
                round.problem,
                &Angles::of_spin_glass(1, &Runtime::default())?
                    .with_gamma_scaled(round.problem.hamiltonian()?.field_deviation().recip()),
            )
        };
        let is_warm = round.start.as_ref().is_some_and(|start| !start.is_uniform());
        let ansatz = if is_warm { round.ansatz(1, &Runtime::default())? } else { cold()? };
        Simulator::of(&ansatz).sample(ansatz.angles(), round.shots, round.seed)
    };
    let (warm, plain) = (median(None, 10, &circuit), median(Some(0.5), 16, &circuit));
    let product = [0.1, 0.15, 0.2]
        .map(|bias| median(Some(bias), 80, &flipped_bits))
        .into_iter()
        .min()
        .unwrap();
    assert!(3 * warm <= product && warm < plain, "{warm}, {plain} and {product}");
}

/// Such a circuit is its own control, at any depth and any angles.
#[test]
fn a_loop_on_fields_alone_beats_its_controls_no_more_often_than_chance() {
    let (problem, runtime) = (Problem::from(random_cost(12, 40, &[1], 3)), &Runtime::default());
    let angles = Angles::tuned(&problem, 6, runtime).unwrap();
    let wins = |&seed: &u64| {
        let settings = Loop::new(problem.clone()).with_rounds(1).with_shots(2).with_seed(seed);
        let run = settings
            .run(|round| Simulator::new(problem.clone()).sample(&angles, round.shots, round.seed));
        let controls = settings.controls(&run.unwrap()).unwrap();
        assert!(controls.product.best_cost > controls.random.best_cost);
        controls.product.p_value <= 0.2
    };
    assert!((0..30).filter(wins).count() <= 9);
}
