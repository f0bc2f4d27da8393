//! Graphs, QUBOs and Ising models, in their users' own terms and signs.

use serde_json::{Value, json};

use crate::support::{Folder, assert_relative, listed, number, numbers};

/// Its least value is -3, with c alone set.
const LP: &str = "Minimize\n obj: 2 a - b - 3 c + [ 4 b*c - 2 a*c - 4 b * d ]/2 + 4 d\nSubject To\nBinaries\n a b c d\nEnd\n";

#[test]
fn a_graph_gives_its_cut_and_is_never_taken_for_a_channel() {
    let folder = Folder::new();
    folder.write("rudy", "4 5\n1 2 1\n2 3 1\n3 4 1\n4 1 1\n1 3 1\n");
    folder.write("dimacs.col", "c four\np edge 4 5\ne 1 2\ne 2 3\ne 3 4\ne 4 1\ne 1 3\n");
    for (file, first) in
        [("adjacency.csv", 0), ("edges_weighted.txt", 0), ("rudy", 1), ("dimacs.col", 1)]
    {
        let report = folder.json(&format!("solve {file} --as maxcut"));
        let mut sides = report["sides"].as_array().unwrap().clone();
        sides.sort_by_key(Value::to_string);
        assert_eq!(
            (&report["cut"], sides),
            (&json!(4.0), vec![json!([first, first + 2]), json!([first + 1, first + 3])])
        );
        assert!(
            folder
                .refusal(&format!("compile {file} --device line -o x.qasm"))
                .contains("--as maxcut")
        );
    }
    assert_eq!(folder.json("solve petersen_adjacency.csv --as maxcut")["cut"], 12.0);
    assert_eq!(folder.json("solve adjacency.csv --as channel")["problem"]["elements"], 4);
    assert!(
        folder
            .refusal("solve adjacency.csv --as maxcut --dictionary qpsk")
            .contains("--dictionary")
    );
}

#[test]
fn an_lp_file_keeps_its_sense_and_names_through_every_command() {
    let folder = Folder::new();
    folder.write("cost.lp", LP);
    let solved = folder.json("solve cost.lp --as qubo");
    assert_eq!(
        (&solved["cost"], &solved["variables"]),
        (&json!(-3.0), &json!({"a": 0, "b": 0, "c": 1, "d": 0}))
    );
    folder.text("hamiltonian cost.lp --as qubo -o cost.json");
    assert_eq!(folder.json("solve cost.json")["variables"], solved["variables"]);
    let exact = folder.json("simulate cost.json -p 2");
    assert!(
        number(&exact["r_m_n"]) > 0.6 && number(&exact["mean_cost"]) < number(&exact["offset"])
    );
    let compiled = folder.json("compile cost.json -p 2 --device line -o cost.qasm");
    assert_eq!((&compiled["gamma"], &compiled["labels"]), (&exact["gamma"], &solved["labels"]));
    let job = folder.json("submit cost.qasm --wait --shots 4000 --polish");
    assert_eq!(
        (&job["variables"], &job["reference_cost"]),
        (&solved["variables"], &solved["cost"])
    );
    assert!(
        (number(&job["mean_cost"]) - number(&exact["mean_cost"])).abs()
            < 5.0 * number(&job["mean_cost_error"])
    );
    folder.write("most.lp", LP.replace("Minimize", "Maximize"));
    let least = folder.json("solve most.lp --as qubo --minimize");
    assert!(least["cost"] == -3.0 && least["warnings"][0].to_string().contains("maximised"));
    for source in ["most.lp --as qubo", "cost.lp --as qubo --maximize", "cost.json --maximize"] {
        assert_eq!(folder.json(&format!("solve {source}"))["cost"], 6.0, "{source}");
        assert!(folder.text(&format!("solve {source}")).contains("qubits, maximised"));
    }
    assert!(folder.refusal("solve cost.json --maximize --minimize").contains("both"));
    assert!(folder.refusal("solve most.lp").contains("--as qubo"));
}

#[test]
fn minimising_mirrors_maximising_the_negated_cost() {
    let folder = Folder::new();
    let mut negated = folder.read_json("dense6.json");
    let terms = negated["terms"].as_array_mut().unwrap();
    terms.iter_mut().for_each(|term| term["coefficient"] = json!(-number(&term["coefficient"])));
    negated["offset"] = json!(-negated["offset"].as_f64().unwrap_or(0.0));
    folder.write("negated.json", negated);
    let commands = [
        (
            "simulate",
            "-p 2 --cvar 0.1 --alpha 0.5",
            &["mean_cost", "best_cost", "reference_cost", "cvar"][..],
            &["r_m", "r_m_n", "p_alpha"][..],
        ),
        (
            "compile",
            "-p 2 --device ibm_kingston --prune auto -o x.qasm",
            &["predicted_gain", "ideal_gain"],
            &["two_qubit_gates", "shots_needed"],
        ),
        (
            "simulate",
            "-p 1 --device ibm_kingston --noisy --shots 64",
            &["mean_cost", "ideal_cost"],
            &["r_m_n"],
        ),
    ];
    for (command, options, opposite, same) in commands {
        let low = folder.json(&format!("{command} dense6.json --minimize {options}"));
        let high = folder.json(&format!("{command} negated.json {options}"));
        opposite
            .iter()
            .for_each(|key| assert_relative(number(&low[key]), -number(&high[key]), 1e-9));
        same.iter().for_each(|key| assert_relative(number(&low[key]), number(&high[key]), 1e-9));
        assert_eq!(
            numbers(&low["gamma"]),
            numbers(&high["gamma"]).iter().map(|gamma| -gamma).collect::<Vec<_>>()
        );
        assert_eq!(low["warnings"], high["warnings"]);
    }
    // A given gamma multiplies the user's own cost, whichever way that is best.
    let tuned = folder.json("simulate dense6.json --minimize -p 2");
    let angles = format!("--gamma={} --beta={}", listed(&tuned["gamma"]), listed(&tuned["beta"]));
    for sense in ["", "--minimize"] {
        assert_eq!(
            folder.json(&format!("simulate dense6.json {sense} {angles}"))["mean_cost"],
            tuned["mean_cost"]
        );
    }
}

#[test]
fn cvar_is_the_mean_of_the_best_share() {
    let folder = Folder::new();
    folder.write("fields.txt", "IZ 1\nZI 2\n");
    folder.write("counts.json", r#"{"00": 1, "11": 7}"#);
    for (sense, best) in [("", (3.0 - 3.0 * 0.6) / 1.6), ("--minimize", -3.0)] {
        folder
            .text(&format!("compile fields.txt --as ising {sense} -p 1 --device line -o two.qasm"));
        assert_relative(
            number(&folder.json("decode two.qasm counts.json --cvar 0.2")["cvar"]),
            best,
            1e-12,
        );
        assert_relative(
            number(&folder.json("decode two.qasm counts.json --cvar 1")["cvar"]),
            -2.25,
            1e-12,
        );
    }
    assert!(folder.refusal("decode two.qasm counts.json --cvar 0").contains("--cvar"));
}

#[test]
fn labels_stay_text() {
    let folder = Folder::new();
    folder.write("odd.csv", "=1+1,<b>x</b>,2\n<b>x</b>,\"*/ h $0;\",1\n\"*/ h $0;\",\u{1b}[2J,1\n");
    let table = folder.text("solve odd.csv --as maxcut -o sides.csv");
    assert!(!table.contains('\u{1b}') && table.contains("<b>x</b>"), "{table}");
    assert!(folder.read("sides.csv").starts_with("labels,values\n'=1+1,"));
    folder.text("compile odd.csv --as maxcut -p 1 --device line -o odd.qasm --plot odd.svg");
    assert!(!folder.read("odd.qasm").contains("h $0;") && !folder.read("odd.svg").contains("<b>"));
}

#[test]
fn a_graph_may_have_more_nodes_than_sixteen_bits_count() {
    let folder = Folder::new();
    folder.write(
        "path.txt",
        (0..70_000u64)
            .map(|node| format!("{} {}\n", node * 1000, node * 1000 + 1000))
            .collect::<String>(),
    );
    let report = folder.json("solve path.txt --as maxcut");
    assert_eq!((&report["cut"], &report["labels"][70_000]), (&json!(70_000.0), &json!(70_000_000)));
}
