//! `solve`, and the reference that it gives to `simulate` and `decode`.

use serde_json::{Value, json};

use crate::support::{Folder, assert_relative, number, numbers};

/// Writes a frustrated cost in which every qubit meets every other.
fn write_dense(folder: &Folder, name: &str, qubits: usize, extra: &[usize]) {
    let pairs = (0..qubits).flat_map(|a| (0..a).map(move |b| vec![b, a]));
    let term = |(place, qubits): (usize, Vec<usize>)| json!({"qubits": qubits, "coefficient": ((place * place) as f64).sin()});
    let terms: Vec<Value> = pairs.chain([extra.to_vec()]).enumerate().map(term).collect();
    let cost =
        json!({"format": "risqc-hamiltonian", "version": 1, "qubits": qubits, "terms": terms});
    folder.write(name, cost);
}

#[test]
fn a_long_chain_is_proved_and_no_shot_beats_it() {
    let folder = Folder::new();
    for solver in ["auto", "exhaustive"] {
        let solved = folder.json(&format!("solve chain200.json --solver {solver}"));
        assert!(
            solved["cost"] == 199.0 && solved["status"] == "proved" && solved["certified"] == true
        );
    }
    let run = folder.json("simulate chain200.json --gamma 0.3 --beta 0.4 --method mps --shots 16");
    assert!(run["reference_cost"] == 199.0 && run["reference_status"] == "proved");
    assert!(number(&run["best_cost"]) <= 199.0 && number(&run["r_m"]) < 1.0);
}

#[test]
fn a_search_says_whether_it_is_bounded_or_only_found() {
    let folder = Folder::new();
    write_dense(&folder, "pairs.json", 40, &[0]);
    write_dense(&folder, "triple.json", 40, &[0, 1, 2]);
    let solved = folder.json("solve pairs.json");
    let (cost, bound) = (number(&solved["cost"]), number(&solved["upper_bound"]));
    assert!(solved["status"] == "bounded" && solved["certified"] == false);
    assert!(cost < bound && bound < 1.3 * cost);
    for solver in ["anneal", "tabu"] {
        let other = folder.json(&format!("solve pairs.json --solver {solver} --starts 32"));
        assert_relative(number(&other["cost"]), cost, 1e-12);
    }
    let simulate = "simulate pairs.json --gamma 0.1 --beta 0.4 --shots 0";
    let run = folder.json(simulate);
    assert!(run["reference_cost"] == cost && run["reference_bound"] == bound);
    assert!(run["reference_status"] == "bounded");
    assert!(folder.text(simulate).contains("the optimum is at most"));

    let solved = folder.json("solve triple.json --starts 32");
    assert!(solved["status"] == "found" && solved["upper_bound"].is_null());
    assert!(folder.refusal("solve pairs.json --solver exhaustive").contains("--solver heuristic"));
}

#[test]
fn threads_do_not_change_a_search() {
    let folder = Folder::new();
    write_dense(&folder, "pairs.json", 30, &[0]);
    folder.text("channel -N 300 -K 2 -o wide.npy");
    for command in
        ["solve pairs.json --starts 1100", "solve wide.npy --dictionary qpsk --starts 300"]
    {
        let [one, three] = [1, 3].map(|n| folder.json(&format!("{command} --threads {n}")));
        assert_eq!(one, three);
    }
}

#[test]
fn a_surface_of_twenty_thousand_elements_is_drawn_and_solved() {
    let folder = Folder::new();
    let drawn = folder.json("channel -N 20000 -K 2 -o wide.npy");
    // The couplings of K ports have 2 K eigenvalues of about one size.
    assert!((2.0..4.1).contains(&number(&drawn["effective_rank"])));
    let solved = folder.json("solve wide.npy --dictionary qpsk --starts 16");
    assert_eq!(numbers(&solved["phases"]).len(), 20000);
    // Aligning one port's elements gives N (pi / 4), and four phases keep 8 / pi^2 of that.
    let aligned = 20000.0 * 2.0 / std::f64::consts::PI;
    assert!((1.0..1.05).contains(&(number(&solved["power"]) / aligned)));
    assert!(number(&solved["power"]) < number(&solved["upper_bound"]));
    assert!(folder.refusal("simulate wide.npy --dictionary qpsk").contains("risqc solve"));
    assert!(folder.refusal("channel -N 20000 -o square.npy").contains("--ports"));
}
