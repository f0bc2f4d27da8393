//! Compiling for what a noisy chip returns: the forecast, pruning, embeddings, copies and shots.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Folder, assert_relative, number};

const SMALL: &str = "channel-8x8.npy --dictionary qpsk --device ibm_kingston";

fn gain(report: &Value) -> f64 {
    number(&report["mean_cost"]) - number(&report["offset"])
}

#[test]
fn the_forecast_is_the_exact_noisy_simulators() {
    let folder = Folder::new();
    for options in [
        "channel-3x4.npy --dictionary qpsk --device ibm_miami -p 2 --strategy parity",
        "channel-3x4.npy:[:,:2] --order 4 --device ibm_kingston -p 1 --noise-scale 2",
        "channel-8x8.npy:[:,:7] --dictionary qpsk --device ibm_kingston -p 2 --noise-scale 3 --prune auto",
    ] {
        let forecast = folder.json(&format!("compile {options}"));
        let run = folder.json(&format!("simulate {options} --noisy --idle --shots 3000"));
        let ideal = number(&run["ideal_cost"]) - number(&run["offset"]);
        assert_relative(number(&forecast["ideal_gain"]), ideal, 1e-8);
        let error =
            number(&run["mean_cost_error"]).hypot(number(&forecast["predicted_gain_error"]));
        let predicted = number(&forecast["predicted_gain"]);
        assert!(
            (predicted - gain(&run)).abs() < 3.5 * error,
            "{options}: {predicted}, not {}",
            gain(&run)
        );
        assert!(ideal - predicted > 3.5 * error, "{options}: the noise is too weak to check");
    }
}

#[test]
fn at_sixty_qubits_pruning_returns_the_most_and_only_the_whole_circuit_needs_a_model() {
    let folder = Folder::new();
    let problem = "channel-12x12.npy --dictionary dictionary-m5.json --device ibm_kingston";
    let run = folder.json(&format!("simulate {problem} -p 1 --noisy --idle"));
    let possible = number(&run["reference_cost"]) - number(&run["offset"]);
    let share = |report: &Value| number(&report["predicted_gain"]) / possible;
    let whole = folder.json(&format!("compile {problem} -p 1"));
    assert_eq!(
        [&whole["objective"], &whole["strategy"], &whole["runner_up"]],
        ["gain", "swap-network", "parity"]
    );
    assert!(share(&whole) > 0.105 && whole["weight_kept"] == 1.0);
    // These shots are drawn to have the forecast's mean, so they cannot check it, and must say so.
    assert_eq!(run["shots_origin"], "model");
    assert!(run["warnings"].to_string().contains("from a model"));

    let pruned = folder.json(&format!("compile {problem} -p 3 --prune auto -o out.qasm"));
    assert!(share(&pruned) > 0.21 && share(&pruned) > 1.7 * share(&whole), "{}", share(&pruned));
    assert!(folder.read("out.qasm").contains("pruned"));
    let result = folder.json("submit out.qasm --noisy --idle --wait --shots 4000");
    assert!(result["shots_origin"] == "truncated" && number(&result["discarded_weight"]) < 0.05);
    assert_relative(gain(&result), number(&pruned["predicted_gain"]), 0.05);
}

#[test]
fn a_budget_holds_and_typed_angles_stay() {
    let folder = Folder::new();
    for (device, order, budget) in
        [("ibm_kingston", 2, 60), ("grid", 2, 45), ("line", 4, 90), ("rigetti_ankaa_3", 4, 200)]
    {
        let report = folder.json(&format!(
            "compile channel-3x4.npy --order {order} --device {device} --gamma 0.05,0.1 --beta 0.4,0.2 --prune {budget} -o out.qasm"
        ));
        assert!(
            (1.0..=f64::from(budget)).contains(&number(&report["two_qubit_gates"])),
            "{device}"
        );
        assert!(number(&report["weight_kept"]) < 1.0 && number(&report["ideal_gain"]) > 0.0);
        let manifest = folder.read_json("out.manifest.json");
        assert_eq!(
            [&manifest["gamma"], &report["gamma"], &manifest["version"]],
            [&json!([0.05, 0.1]), &json!([0.05, 0.1]), &json!(1)]
        );
        assert_eq!(manifest["kept"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn a_manifest_that_lists_other_terms_fails_the_proof() {
    let folder = Folder::new();
    folder.text(&format!("compile {SMALL} -p 2 --prune 80 -o out.qasm"));
    folder.text("submit out.qasm --noisy --dry-run");
    let mut manifest = folder.read_json("out.manifest.json");
    manifest["kept"][1].as_array_mut().unwrap().pop();
    folder.write("out.manifest.json", manifest);
    assert!(
        folder
            .refusal("submit out.qasm --noisy --dry-run")
            .contains("not the circuit that its manifest describes")
    );
}

#[test]
fn a_piece_of_the_chip_needs_no_swap_under_any_labelling() {
    let folder = Folder::new();
    folder.text("devices --device ibm_kingston -o chip.json");
    let chip = folder.read_json("chip.json");
    let works =
        |part: &Value, key: &str| part[key]["error"].as_f64().is_none_or(|error| error < 0.5);
    let is_live = |id: &Value| {
        chip["qubits"]
            .as_array()
            .unwrap()
            .iter()
            .any(|qubit| qubit["id"] == *id && works(qubit, "gate") && works(qubit, "readout"))
    };
    let couplers =
        chip["couplers"].as_array().unwrap().iter().filter(|coupler| works(coupler, "gate"));
    let edges = couplers
        .map(|coupler| coupler["qubits"].as_array().unwrap())
        .filter(|ends| ends.iter().all(is_live));
    let edges = edges.map(|ends| [0, 1].map(|end| ends[end].as_u64().unwrap())).collect_vec();
    let mut cases = vec![("ring12.json".to_owned(), 12), ("path30.json".to_owned(), 29)];
    for limit in [70, 156] {
        let edges = edges.iter().filter(|ends| ends.iter().all(|&id| id < limit)).collect_vec();
        let order = edges
            .iter()
            .copied()
            .flatten()
            .unique()
            .sorted_by_key(|&&id| id * 59 % 157)
            .collect_vec();
        let term = |ends: &&[u64; 2]| json!({"qubits": ends.map(|id| order.iter().position(|&&other| other == id)), "coefficient": -0.5});
        let terms = edges.iter().map(term).collect_vec();
        let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": order.len(), "offset": 0, "terms": terms});
        folder.write(&format!("{limit}.json"), cost);
        cases.push((format!("{limit}.json"), edges.len()));
    }
    for (file, edges) in cases {
        let report = folder.json(&format!(
            "compile {file} -p 3 --angles vp --device ibm_kingston --no-fractional"
        ));
        // A few gates at either end are left to the start and to the read-out.
        assert!(
            number(&report["two_qubit_gates"]) <= 6.0 * edges as f64 && report["swaps"] == 0,
            "{file}: {report}"
        );
        assert!(
            number(&report["two_qubit_depth"]) <= if edges < 30 { 12.0 } else { 18.0 },
            "{file}"
        );
    }
}

#[test]
fn copies_are_pooled_and_each_is_reported() {
    let folder = Folder::new();
    let problem = "channel-8x8.npy:[:,:6] --dictionary qpsk --device ibm_kingston -p 1";
    let report = folder.json(&format!("compile {problem} --copies max -o out.qasm"));
    let copies = report["copies"].as_u64().unwrap();
    assert!(copies >= 8 && report["qubits"] == 12 * copies, "{copies}");
    assert_eq!(folder.read_json("out.manifest.json")["version"], 2);
    let result = folder.json("submit out.qasm --wait --shots 1500");
    assert_eq!(result["shots"], 1500 * copies);
    let each = result["per_copy"].as_array().unwrap();
    assert_eq!(
        each.iter().flat_map(|copy| copy["qubits"].as_array().unwrap()).unique().count() as u64,
        12 * copies
    );
    let exact =
        number(&folder.json("simulate channel-8x8.npy:[:,:6] --dictionary qpsk -p 1")["mean_cost"]);
    for copy in each {
        assert!(
            (number(&copy["mean_cost"]) - exact).abs() < 4.0 * number(&copy["mean_cost_error"]),
            "{copy}"
        );
    }
    assert!(
        folder
            .refusal(&format!("compile {problem} --copies 14"))
            .contains(&format!("--copies {copies}"))
    );
}

#[test]
fn what_cannot_be_done_says_what_would_work() {
    let folder = Folder::new();
    for (options, remedy) in [
        ("--device grid --optimize gain", "--optimize gates"),
        ("--device grid --prune auto", "--prune 500"),
        ("--device grid --prune 1", "--prune 5"),
        ("--device grid --prune some", "auto or a whole number"),
        ("--device grid --copies max", "grid:12x10"),
        ("--device grid --copies 0", "from 1"),
        ("--device grid --noise-scale 2", "no noise to scale"),
        ("--device ibm_kingston --noise-scale nan", "from 0"),
    ] {
        let refusal = folder.refusal(&format!("compile channel-3x4.npy {options}"));
        assert!(refusal.contains(remedy), "{options}: {refusal}");
    }
}
