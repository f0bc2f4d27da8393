//! The default angles, and tuned ones, on costs that are nothing like a spin glass.

use std::sync::{Arc, Mutex};

use itertools::{Itertools, iproduct};
use risqc::{Angles, Hamiltonian, Method, Runtime, Simulator};
use serde_json::json;

use crate::support::{Folder, assert_relative, number};

fn ratio(folder: &Folder, options: &str) -> f64 {
    number(&folder.json(&format!("simulate {options} --shots 0"))["r_m_n"])
}

fn write_cost(folder: &Folder, qubits: usize, terms: &[(Vec<usize>, f64)]) {
    let terms = terms.iter().map(|(on, c)| json!({"qubits": on, "coefficient": c})).collect_vec();
    let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": qubits,
        "offset": 0.0, "terms": terms});
    folder.write("cost.json", cost);
}

/// The best values are those of a search on a state vector in NumPy.
#[test]
fn the_default_nears_the_best_angles_where_the_offline_ones_fail() {
    let folder = Folder::new();
    for (problem, best) in [
        ("split12.json -p 1", 0.676),
        ("labs12.json -p 1", 0.352),
        ("labs12.json -p 3", 0.570),
        ("triangle_idle16.json -p 2", 1.0),
    ] {
        let report = folder.json(&format!("simulate {problem} --shots 0"));
        assert!(number(&report["r_m_n"]) > 0.97 * best, "{problem}: {}", report["r_m_n"]);
        assert_eq!(report["angle_source"], "tuned");
        assert!(report["angle_reason"].as_str().unwrap().contains("exact state"));
    }
    assert!(ratio(&folder, "ray24.npy --dictionary bpsk") > 0.95 * 0.805);
}

#[test]
fn the_gain_rises_with_every_layer() {
    let folder = Folder::new();
    for (problem, deepest) in [("split12.json", 5), ("ric100.npy --dictionary qpsk", 3)] {
        let climb =
            (1..=deepest).map(|p| ratio(&folder, &format!("{problem} -p {p}"))).collect_vec();
        assert!(climb.is_sorted_by(|a, b| a < b) && climb[2] > 0.76, "{problem}: {climb:?}");
    }
}

/// A search on the plain model finds angles at which classical spins beat every state.
#[test]
fn squared_constraints_that_the_model_tunes_rise_too() {
    let folder = Folder::new();
    let weight = |row: usize, u: usize| ((37 * row + 11 * u * u + 5 * u * row) % 97) as f64;
    let coupling = |u, v| -(1..3).map(|row| weight(row, u) * weight(row, v)).sum::<f64>();
    let pairs = (0..24).array_combinations().map(|[u, v]| (vec![u, v], coupling(u, v)));
    write_cost(&folder, 24, &pairs.collect_vec());
    let climb = [2, 4].map(|p| ratio(&folder, &format!("cost.json -p {p} --precision single")));
    assert!(climb[1] > climb[0] + 0.01 && climb[0] > 0.7, "{climb:?}");
}

#[test]
fn idle_qubits_change_no_angles() {
    let folder = Folder::new();
    let triangle = [(vec![0, 1], -0.5), (vec![1, 2], -0.5), (vec![0, 2], -0.5)];
    write_cost(&folder, 3, &triangle);
    for rule in ["vp", "auto"] {
        let [idle, plain] = ["triangle_idle16.json", "cost.json"]
            .map(|cost| ratio(&folder, &format!("{cost} -p 1 --angles {rule}")));
        assert_relative(idle, plain, 1e-9);
    }
}

/// The best gain of a long ring is `p / (p + 1)` of its optimum (Farhi, Goldstone and Gutmann).
#[test]
fn a_sparse_cost_past_the_state_vector_is_tuned_on_light_cones_or_subproblems() {
    let folder = Folder::new();
    write_cost(&folder, 60, &(0..60).map(|u| (vec![u, (u + 1) % 60], -1.0)).collect_vec());
    let report = folder.json("simulate cost.json -p 3 --shots 0");
    assert!(number(&report["mean_cost"]) > 0.99 * 0.75 * 60.0, "{report}");
    assert!(report["angle_reason"].as_str().unwrap().contains("light cones"));

    // With six neighbours the cones of three layers are too wide.
    let pairs =
        itertools::iproduct!(0..25, [1, 4, 10]).map(|(u, step)| (vec![u, (u + step) % 25], -1.0));
    write_cost(&folder, 25, &pairs.collect_vec());
    let [tuned, fixed] = ["auto", "vp"]
        .map(|it| folder.json(&format!("simulate cost.json --shots 0 --angles {it}")));
    assert!(tuned["angle_reason"].as_str().unwrap().contains("subproblems"));
    assert!(number(&tuned["mean_cost"]) >= number(&fixed["mean_cost"]));
}

#[test]
fn costs_with_no_terms_one_term_or_extreme_ones_are_right() {
    let folder = Folder::new();
    let wide = vec![(vec![0, 1], 1e12), (vec![1, 2], 1.0), (vec![3], 1e-12)];
    let costs = [
        (vec![], 0.0),
        (vec![(vec![2], -1e-12)], 1e-12),
        (vec![(vec![0, 1, 2, 3], 1e12)], 1e12),
        (wide, 1e12),
    ];
    for (terms, best) in costs {
        write_cost(&folder, 5, &terms);
        for method in ["auto", "statevector --precision single", "mps", "pauli", "closed-form"] {
            let report = folder.json(&format!("simulate cost.json -p 1 --method {method}"));
            assert_relative(number(&report["mean_cost"]), best, 1e-4);
        }
        for method in ["semiclassical", "vp"] {
            let report = folder.json(&format!("simulate cost.json -p 2 --method {method}"));
            assert!(number(&report["mean_cost"]).abs() <= 2.0 * best, "{report}");
        }
    }
}

#[test]
fn single_precision_keeps_the_gain_and_is_never_ignored() {
    let folder = Folder::new();
    for order in [2, 4] {
        let [double, single] = ["double", "single"].map(|precision| {
            let options = format!("--order {order} --angles vp --precision {precision}");
            ratio(&folder, &format!("channel-3x4.npy {options}"))
        });
        assert_relative(single, double, 1e-5);
        assert_ne!(single, double);
    }
    let unused = folder.json("simulate labs12.json -p 1 --method closed-form --precision single");
    assert!(unused["warnings"].to_string().contains("precision"));
    assert!(
        folder.refusal("simulate labs12.json --device line --precision single").contains("double")
    );
}

#[test]
fn progress_never_runs_backwards() {
    let terms = (0..9usize).array_combinations().map(|[u, v]| ([u, v], ((u * v + v) as f64).sin()));
    let cost = Hamiltonian::new(9, 0.0, terms).unwrap();
    let angles = Angles::new(vec![0.1, 0.2, 0.3], vec![0.5, 0.3, 0.2]).unwrap();
    for (method, threads) in iproduct!([Method::Statevector, Method::Mps, Method::Pauli], [1, 3]) {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        let runtime = Runtime::default()
            .with_threads(threads)
            .with_progress(move |task, share| log.lock().unwrap().push((task.to_owned(), share)));
        let simulator = Simulator::new(cost.clone()).with_method(method).with_runtime(&runtime);
        simulator.with_bond(4).with_weight(4).run(&angles, 100, 0).unwrap();
        let tasks = seen.lock().unwrap().drain(..).into_group_map();
        assert!(!tasks.is_empty());
        for (task, shares) in tasks {
            assert!(shares.is_sorted() && shares.iter().all(|&share| share <= 1.0), "{task}");
        }
    }
}
