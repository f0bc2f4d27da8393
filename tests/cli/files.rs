//! Ordinary files that a reader could take for another problem, each with its value by brute force.

use serde_json::{Value, json};

use crate::support::{Folder, assert_relative, number, project};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.copy_from(&project("tests/data/files"));
    folder
}

#[track_caller]
fn assert_warns(report: &Value, words: &str) {
    let warnings = &report["warnings"];
    let is_right = if words.is_empty() {
        *warnings == json!([])
    } else {
        warnings.to_string().contains(words)
    };
    assert!(is_right, "{words:?}: {warnings}");
}

#[test]
fn each_cost_has_its_optimum_and_says_what_it_skipped() {
    let folder = folder();
    for (source, optimum, warning) in [
        ("tuple_nodes.txt --as maxcut", 10.0, ""),
        ("header.csv --as maxcut", 3.0, ""),
        ("id_first.csv --as maxcut", 3.0, r#"not read: \"id\""#),
        ("timestamps.csv --as maxcut", 3.0, r#"not read: \"timestamp\""#),
        ("hash_names.txt --as maxcut", 9.0, "not as a comment"),
        ("dense.mtx --as maxcut", 10.0, ""),
        ("dashes.col --as maxcut", 12.0, ""),
        ("one_percent.mtx --as qubo", 2.2, ""),
        ("capitals.mtx --as qubo", 2.2, ""),
        ("skew.mtx --as qubo", 0.0, "skew-symmetric"),
        ("two_problems.txt:[0] --as qubo", 8.0, "states no sense"),
        ("two_problems.txt:(2) --as qubo --maximize", 3.0, "counts twice"),
        ("maximise.qubo --as qubo --maximize", 7.0, "overrides"),
        ("bits.coo --as qubo", -5.0, ""),
        ("spins.coo --as ising", -4.5, ""),
        ("both_sides.sparse --as qubo", 17.0, "counts twice"),
        ("no_half.lp --as qubo", -6.0, "CPLEX halves"),
        ("two_bounds.lp --as qubo", -1.5, ""),
    ] {
        let report = folder.json(&format!("solve {source}"));
        assert!((number(&report["cost"]) - optimum).abs() < 1e-12, "{source}: {}", report["cost"]);
        assert_warns(&report, warning);
    }
    assert_eq!(folder.json("solve quote.csv --as maxcut")["labels"][0], "12\" pipe");
    let both = folder.json("solve two_problems.txt:[{i}] --as qubo");
    assert_eq!([0, 1].map(|draw| number(&both["instances"][draw]["cost"])), [8.0, 3.0]);
}

#[test]
fn a_file_of_another_kind_is_refused_by_its_name() {
    let folder = folder();
    folder.write("clauses", "c two\np cnf 2 2\n1 -2 0\n2 0\n");
    folder.write("sweep.txt", "# GHz S RI R 50\n3 0.5 0\n4 0.4 0\n");
    for (source, words) in [
        ("clauses", "CNF"),
        ("clauses --as maxcut", "CNF"),
        ("impedance.s1p --dictionary 1bit", "--states"),
        ("mixed_mode.ts", "--states"),
        ("sweep.txt --as maxcut", "--states"),
        ("two_problems.txt --as qubo", ":[0] to :[1]"),
        ("two_problems.txt:[2] --as qubo", "2"),
        ("two_problems.txt", "--as qubo"),
        ("spins.coo --as qubo", "--as ising"),
        ("bits.coo --as maxcut", "--as qubo"),
        ("skew.mtx --as maxcut", "not symmetric"),
        ("dense.mtx", "Matrix Market"),
    ] {
        let refusal = folder.refusal(&format!("solve {source}"));
        assert!(refusal.contains(words), "{source}: {refusal}");
    }
}

#[test]
fn touchstone_gives_the_reflection_of_port_one() {
    let report = folder().json("solve channel-3x4.npy --states mixed_mode.ts,impedance.s1p");
    assert_eq!(report["problem"]["states"], json!([[0.9, 0.0], [0.5, 0.0]]));
}

#[test]
fn results_are_read_as_the_sdks_save_them() {
    let folder = folder();
    folder.write("reversed.json", r#"{"1100": 3, "1010": 1}"#);
    for counts in [
        "ibm_result.json",
        "numpy_counts.txt",
        "flipped_result.json",
        "reversed.json --bit-order first-left",
    ] {
        let report = folder.json(&format!("decode program.qasm {counts}"));
        assert_relative(number(&report["mean_cost"]), 5.5, 1e-12);
        assert_eq!(report["shots"], 4);
    }
    let conflict = folder.refusal("decode program.qasm ibm_result.json --bit-order first-left");
    assert!(conflict.contains("an order of its own"));
}

/// Past 16 MiB a file is read as a stream, which has its own handling of marks and line ends.
#[test]
fn a_large_file_of_shots_gives_what_its_counts_give() {
    let folder = folder();
    let repeats = 750_000;
    folder.write(
        "lines.txt",
        format!("\u{feff}{}", "0011\r\n0011\r\n0101\r\n0011\r\n".repeat(repeats)),
    );
    folder.write(
        "list.json",
        format!("[{}]", vec![r#""0011", "0101", "0011", "0011""#; repeats].join(",\n")),
    );
    for file in ["lines.txt", "list.json"] {
        assert!(folder.path(file).metadata().unwrap().len() > 16 << 20);
        let report = folder.json(&format!("decode program.qasm {file}"));
        assert_eq!((&report["mean_cost"], &report["shots"]), (&json!(5.5), &json!(4 * repeats)));
    }
}

#[test]
fn a_job_of_several_programs_states_their_sense() {
    let table = folder().text("submit program.qasm program.qasm --wait");
    assert_eq!(table.matches("maximised").count(), 2, "{table}");
}

#[test]
fn a_local_job_that_was_killed_is_not_listed_as_completed() {
    let folder = folder();
    let job = folder.json("submit program.qasm --wait");
    // A run that is killed leaves this record, and no result.
    std::fs::remove_file(job["result_file"].as_str().unwrap()).unwrap();
    let listed = &folder.json("jobs list")["jobs"][0];
    assert!(listed["status"] == "queued" && listed["reason"].to_string().contains("interrupted"));
    let again = folder.json(&format!("jobs result {} --wait", job["id"].as_str().unwrap()));
    assert_eq!((&again["status"], &again["mean_cost"]), (&job["status"], &job["mean_cost"]));
    std::fs::remove_file(job["result_file"].as_str().unwrap()).unwrap();
    let cancelled = folder.json(&format!("jobs cancel {}", job["id"].as_str().unwrap()));
    assert_eq!(cancelled["status"], "cancelled");
}
