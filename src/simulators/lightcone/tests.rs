//! Light cones against the referee's state vector, and against published figures.

use std::sync::Arc;

use itertools::iproduct;
use rand::RngExt;
use risqc_base::Runtime;
use risqc_base::runtime::random_stream;
use risqc_base::testing::assert_close;
use risqc_model::problem::Hamiltonian;
use risqc_model::testing::random_cost;

use super::*;
use crate::angles::Angles;
use crate::signs::Rotations;
use crate::statevector::signed_runs;
use crate::testing::{ansatz_of, assert_all_close, differences, random_angles, referee_gain};

fn cones(ansatz: &Ansatz) -> LightCones {
    LightCones::new(&Request::new(ansatz, &Runtime::default())).unwrap()
}

fn gain(ansatz: &Ansatz) -> f64 {
    cones(ansatz).mean(ansatz).unwrap().value
}

fn cut(nodes: usize, edges: impl Iterator<Item = [usize; 2]>) -> Hamiltonian {
    Hamiltonian::new(nodes, 0.0, edges.map(|edge| (edge, -0.5))).unwrap()
}

/// The cubic graph of a cycle with chords, in Lederberg-Coxeter-Frucht notation.
fn cubic(nodes: usize, shifts: &[isize]) -> Hamiltonian {
    let chord =
        |node: usize| (node + nodes).wrapping_add_signed(shifts[node % shifts.len()]) % nodes;
    let chords = (0..nodes).map(|node| [node, chord(node)]).filter(|[a, b]| a < b);
    cut(nodes, (0..nodes).map(|node| [node, (node + 1) % nodes]).chain(chords))
}

/// Whole and pruned circuits of every order, with trees, loops, equal coefficients and idle qubits.
fn small_circuits() -> Vec<Ansatz> {
    let orders: [&[usize]; 5] = [&[2], &[1, 2, 2], &[3], &[2, 2, 4], &[1, 2, 3, 4]];
    let mut all = Vec::new();
    for (seed, (orders, terms, depth)) in (0..).zip(iproduct!(orders, [1, 9, 14], 1..=3)) {
        let cost = random_cost(12, terms, orders, seed);
        let cost = if seed % 2 == 0 { cost } else { cost.mapped(f64::signum) };
        let (whole, mut random) =
            (ansatz_of(&cost, &random_angles(depth, seed)), random_stream(seed, 9));
        let mut layer = |_| (0..cost.terms().len()).filter(|_| random.random_bool(0.7)).collect();
        all.extend([whole.pruned(&Vec::from_iter((0..depth).map(&mut layer))), whole]);
    }
    all
}

#[test]
fn the_mean_is_the_referees_at_every_order_whole_or_pruned() {
    for ansatz in small_circuits() {
        assert_close(gain(&ansatz), referee_gain(&ansatz), 1e-11);
    }
    let deep = ansatz_of(&random_cost(9, 4, &[1, 2, 3], 1), &random_angles(25, 1));
    assert_close(gain(&deep), referee_gain(&deep), 1e-11);
}

#[test]
fn the_gradient_is_that_of_the_referees_mean() {
    for ansatz in small_circuits().into_iter().step_by(7) {
        let (mean, slopes) = cones(&ansatz).gradient(&ansatz).unwrap();
        let expected =
            differences(ansatz.angles(), 1e-5, |it| referee_gain(&ansatz.at(it.clone())));
        assert_close(mean, referee_gain(&ansatz), 1e-11);
        assert_all_close(&slopes, &expected, 1e-6);
    }
}

#[test]
fn noisy_runs_are_those_of_the_state_vector() {
    for ansatz in small_circuits().into_iter().step_by(11) {
        let (circuit, mut random) = (Rotations::of(&ansatz), random_stream(1, 0));
        let mut masks = |count| {
            Vec::from_iter((0..count).map(|_| random.random::<u64>() & random.random::<u64>()))
        };
        let slots = Signs::slot(circuit.terms.len(), circuit.qubits, ansatz.depth(), 0);
        let signs = Signs { rotations: masks(slots), flips: masks(circuit.qubits) };
        let expected =
            signed_runs::gains(&circuit, ansatz.angles(), &signs).sum::<f64>() / RUNS as f64;
        let mut request = Request::new(&ansatz, &Runtime::default());
        request.errors = Some(Arc::new(move |_, _| signs.clone()));
        request.budget.seconds = 0.5;
        assert_close(
            LightCones::new(&request).unwrap().mean(&ansatz).unwrap().value,
            expected,
            1e-11,
        );
    }
}

/// The angles and the cut fractions are from Wurtz and Lykov, arXiv:2107.00677, and Basso et al.
#[test]
fn a_cubic_graph_without_short_loops_has_the_published_cut_fractions() {
    let tutte = cubic(
        126,
        &[17, 27, -13, -59, -35, 35, -11, 13, -53, 53, -27, 21, 57, 11, -21, -57, 59, -17],
    );
    let published: [(&[f64], &[f64], f64); 4] = [
        (&[0.6155], &[std::f64::consts::FRAC_PI_8], 0.69245),
        (&[0.4878, 0.8978], &[0.5549, 0.2924], 0.75591),
        (&[0.4221, 0.7984, 0.9371], &[0.6088, 0.4596, 0.2354], 0.79240),
        (&[0.4088, 0.7806, 0.9880, 1.1563], &[0.5996, 0.4344, 0.2970, 0.1591], 0.81688),
    ];
    for (gamma, beta, fraction) in published {
        let ansatz = ansatz_of(&tutte, &Angles::new(gamma.to_vec(), beta.to_vec()).unwrap());
        assert!((0.5 + gain(&ansatz) / 189.0 - fraction).abs() < 1e-5, "{fraction}");
        // All cones are one tree, which takes a sum for each level and one for its root.
        assert_eq!(cones(&ansatz).sums.list.len(), gamma.len() + 1);
    }
}

#[test]
fn equal_cones_with_loops_are_summed_once_at_any_size() {
    let ladder = |rungs: usize| {
        let rails = (0..2 * rungs).map(|node| [node, (node + 2) % (2 * rungs)]);
        cut(2 * rungs, rails.chain((0..rungs).map(|rung| [2 * rung, 2 * rung + 1])))
    };
    let [small, large] = [7, 700].map(|rungs| ansatz_of(&ladder(rungs), &random_angles(2, 3)));
    assert_close(gain(&large), 100.0 * referee_gain(&small), 1e-11);
    assert_eq!(cones(&large).sums.list.iter().filter(|sum| sum.weight != 0.0).count(), 2);
}

#[test]
fn a_hub_and_a_tiny_scale_are_in_reach_and_a_dense_cost_is_refused() {
    // The hub's one layer has the mean of Wang et al., arXiv:1706.02998.
    let (star, gamma, beta) = (cut(2001, (1..2001).map(|leaf| [0, leaf])), 0.02f64, 0.3f64);
    let expected = 500.0 * (4.0 * beta).sin() * gamma.sin() * (1.0 + gamma.cos().powi(1999));
    let angles = Angles::new(vec![gamma * 1e12], vec![beta]).unwrap();
    assert_close(1e12 * gain(&ansatz_of(&star.mapped(|it| it * 1e-12), &angles)), expected, 1e-10);

    let dense = ansatz_of(&random_cost(60, 1500, &[2], 1), &random_angles(3, 1));
    let request = Request { is_named: true, ..Request::new(&dense, &Runtime::default()) };
    let refusal = LightCones::new(&request).err().unwrap();
    assert!(
        refusal.cause().contains("too wide") && refusal.hint().unwrap().contains("`method=auto`")
    );
}
