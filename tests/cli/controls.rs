//! The controls beside scored shots, and the polishing of many shots.

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use risqc::ndarray::Array2;
use risqc::{Complex64, Dictionary, Hamiltonian, PolishShots, Problem, Scorer, Shots, Surface};

use crate::support::{Folder, assert_relative, number};

fn random_rows(shots: usize, qubits: usize, seed: u64) -> Array2<u8> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn((shots, qubits), || random.random_range(0..2))
}

fn random_terms(qubits: usize, terms: usize, order: usize) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(terms as u64);
    let term = |_| {
        let size = random.random_range(1..=order);
        (
            rand::seq::index::sample(&mut random, qubits, size).into_vec(),
            random.random_range(-1e-12..1e-12),
        )
    };
    Hamiltonian::new(qubits, 1e-12, (0..terms).map(term)).unwrap().into()
}

#[test]
fn random_bits_beat_random_bits_no_more_often_than_chance() {
    let (problem, mut wins) = (random_terms(18, 80, 2), [0; 3]);
    for (seed, shots) in iproduct!(0..100, [3, 200]) {
        let shots = Shots::new(&problem, random_rows(shots, 18, seed).view()).unwrap();
        let controls = Scorer::default()
            .with_polish_shots(PolishShots::All)
            .with_seed(seed)
            .score(&shots)
            .unwrap()
            .controls
            .unwrap();
        let won = [
            controls.beaten_by_mean,
            controls.beaten_by_best,
            controls.beaten_by_polished.unwrap(),
        ];
        (0..3).for_each(|at| wins[at] += usize::from(won[at]));
    }
    assert!(wins.iter().all(|&count| count <= 5), "{wins:?} in 200");
}

#[test]
fn the_verdict_tells_a_real_lead_from_covering_every_setting() {
    let folder = Folder::new();
    let small = folder.json("simulate channel-3x4.npy --dictionary qpsk --shots 4096");
    let (random, verdict) =
        (&small["controls"]["random"], small["controls"]["verdict"].as_str().unwrap());
    assert!(
        verdict.ends_with(
            "mean cost, but not in their best shot: 4096 random shots cover all 256 settings."
        ),
        "{verdict}"
    );
    assert_relative(number(&random["best_cost"]), number(&small["reference_cost"]), 1e-12);
    assert!(
        (number(&random["mean_cost"]) - number(&small["offset"])).abs()
            < 4.0 * number(&random["mean_cost_error"])
    );
    assert!(
        number(&random["p_alpha"]) > 0.0
            && number(&random["p_alpha"]) < number(&small["p_alpha"]) / 3.0
    );

    let large = folder.json("simulate channel-12x12.npy --dictionary qpsk --shots 500 --polish-shots all --samples shots.npy");
    let verdict = large["controls"]["verdict"].as_str().unwrap();
    assert!(
        verdict.ends_with("mean cost and best shot, but not in their best polished shot."),
        "{verdict}"
    );
    assert_eq!(
        [&large["polished"]["shots"], &large["controls"]["random"]["polished"]["shots"]],
        [500, 500]
    );
    let scored = folder.json("score channel-12x12.npy shots.npy --dictionary qpsk");
    // Polishing changes no raw figure, of the shots or of their control.
    assert_eq!(
        [&scored["bits"], &scored["controls"]["random"]["best_cost"]],
        [&large["bits"], &large["controls"]["random"]["best_cost"]]
    );
}

#[test]
fn a_polished_shot_has_no_better_neighbour_and_is_no_worse() {
    let channel = Array2::from_shape_fn((9, 3), |(a, b)| {
        1e-6 * Complex64::cis((a * a + 7 * a * b + b) as f64)
    });
    let surface =
        Problem::from(Surface::new(channel, Dictionary::named("learned").unwrap()).unwrap());
    let problems = [
        (surface, 5),
        (random_terms(15, 200, 2), 1),
        (random_terms(40, 50, 2), 1),
        (random_terms(15, 90, 4), 1),
    ];
    for ((problem, bits), is_minimized, seed) in iproduct!(problems, [false, true], 0..5) {
        let (problem, sign) =
            if is_minimized { (problem.minimized().unwrap(), -1.0) } else { (problem, 1.0) };
        let merit = |row: &[u8]| {
            let shot = Shots::new(
                &problem,
                Array2::from_shape_vec((1, row.len()), row.to_vec()).unwrap().view(),
            )
            .unwrap();
            sign * shot.best_power().unwrap_or(shot.mean_cost())
        };
        let rows = random_rows(6, problem.qubits(), seed);
        let alone = |at: usize| {
            Shots::new(&problem, rows.slice(risqc::ndarray::s![at..=at, ..])).unwrap().polished()
        };
        for (at, row) in rows.outer_iter().enumerate() {
            let found = alone(at).setting.bits.unwrap().bytes().map(|bit| bit - b'0').collect_vec();
            let enough = merit(&found) + 1e-9 * merit(&found).abs();
            assert!(merit(&row.to_vec()) <= enough);
            for (element, pattern) in iproduct!(0..found.len() / bits, 0..1u8 << bits) {
                let mut moved = found.clone();
                (0..bits).for_each(|bit| moved[element * bits + bit] = pattern >> bit & 1);
                assert!(merit(&moved) <= enough);
            }
        }
        let best_three = (0..6)
            .sorted_by(|&a, &b| {
                merit(&rows.row(b).to_vec()).total_cmp(&merit(&rows.row(a).to_vec()))
            })
            .take(3);
        let together =
            Shots::new(&problem, rows.view()).unwrap().polished_best(PolishShots::Best(3)).unwrap();
        assert_relative(together.mean_cost, best_three.map(|at| alone(at).cost / 3.0).sum(), 1e-12);
    }
}
