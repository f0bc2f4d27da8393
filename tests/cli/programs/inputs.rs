//! Parametric, twirled and decoupled programs, from the command line to the library and back.

use risqc::{Angles, Program};
use serde_json::json;

use crate::support::{Folder, number};

const PROBLEM: &str = "channel-3x4.npy --dictionary qpsk -p 2 --angles vp";

#[test]
fn a_parametric_file_loads_binds_and_decodes() {
    let folder = Folder::new();
    let report = folder.json(&format!("compile {PROBLEM} --device line --parametric -o open.qasm"));
    assert_eq!(report["inputs"], json!(["beta_0", "beta_1", "gamma_0", "gamma_1"]));
    assert_eq!(folder.read_json("open.manifest.json")["version"], 3);

    let program = Program::load(folder.path("open.qasm")).unwrap();
    assert!(program.is_parametric() && program.depth() == 2);
    let gamma: Vec<f64> = program.angles().gamma().iter().map(|gamma| 0.6 * gamma).collect();
    let angles = Angles::new(gamma.clone(), vec![0.4, 0.2]).unwrap();
    program.bind(&angles).unwrap().save(folder.path("bound.qasm")).unwrap();
    assert_eq!(folder.read_json("bound.manifest.json")["version"], 1);
    let run = folder.json("submit bound.qasm --wait --shots 4000");
    let exact = folder.json(&format!(
        "simulate channel-3x4.npy --dictionary qpsk --gamma {},{} --beta 0.4,0.2",
        gamma[0], gamma[1]
    ));
    let distance = (number(&run["mean_cost"]) - number(&exact["mean_cost"])).abs();
    assert!(distance < 5.0 * number(&run["mean_cost_error"]));

    folder.write("counts.json", json!({"01101110": 2, "10000011": 1}));
    let [open, bound] =
        ["open", "bound"].map(|name| folder.json(&format!("decode {name}.qasm counts.json")));
    assert_eq!(open["mean_cost"], bound["mean_cost"]);
}

/// Copies, and large sizes, are run from the manifest and not gate by gate in one piece.
#[test]
fn twirled_and_decoupled_programs_run_to_the_same_mean() {
    let folder = Folder::new();
    let exact = number(&folder.json(&format!("simulate {PROBLEM}"))["mean_cost"]);
    for options in ["--device ibm_miami --decouple", "--device iqm_garnet --decouple --copies 2"] {
        folder.text(&format!("compile {PROBLEM} {options} --optimize gates --twirl -o out.qasm"));
        let manifest = folder.read_json("out.manifest.json");
        assert!(manifest["version"] == 3 && manifest["flipped"][0].is_number());
        let run = folder.json("submit out.qasm --wait --shots 3000");
        let error = number(&run["mean_cost_error"]);
        assert!((number(&run["mean_cost"]) - exact).abs() < 5.0 * error, "{options}");
        assert!(exact - number(&run["offset"]) > 20.0 * error);
    }
}

#[test]
fn what_a_target_cannot_express_is_refused() {
    let folder = Folder::new();
    for (options, cause) in [
        ("--device line --dialect qasm2 --parametric", "no inputs"),
        ("--device line --decouple", "own gates"),
        ("--device ibm_kingston --dialect qasm3 --decouple", "own gates"),
        ("--device ionq_forte_enterprise_1 --decouple", "cannot be timed"),
    ] {
        assert!(
            folder.refusal(&format!("compile {PROBLEM} {options}")).contains(cause),
            "{options}"
        );
    }
}

#[test]
fn a_manifest_that_does_not_fit_its_inputs_or_bits_is_refused() {
    let folder = Folder::new();
    folder.text(&format!("compile {PROBLEM} --device line --parametric -o out.qasm"));
    let good = folder.read_json("out.manifest.json");
    for (changes, cause) in [
        (json!({"gamma": [0.1], "beta": [0.1]}), "is not a statement"),
        (json!({"parametric": false}), "is not a statement"),
        (json!({"flipped": [8]}), "does not fit"),
        (json!({"flipped": [2, 2]}), "does not fit"),
        (json!({"readout_errors": [[0.1, 0.1]]}), "read-out errors"),
    ] {
        let mut manifest = good.clone();
        manifest.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        folder.write("out.manifest.json", manifest);
        let refusal = Program::load(folder.path("out.qasm")).unwrap_err();
        assert!(refusal.cause().contains(cause), "{changes}: {refusal}");
    }
}

#[test]
fn minimising_mirrors_the_inputs_and_the_advice() {
    let folder = Folder::new();
    for (name, sign) in [("low.json", 1.0), ("high.json", -1.0)] {
        let pairs = [[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [0, 4], [1, 3]].into_iter().zip(1..);
        let terms: Vec<_> = pairs
            .map(|(on, size)| json!({"qubits": on, "coefficient": sign * f64::from(size).sin()}))
            .collect();
        folder.write(
            name,
            json!({"format": "risqc-hamiltonian", "version": 1, "qubits": 5, "terms": terms}),
        );
    }
    let options = "-p 2 --device iqm_garnet --strategy sabre";
    let [low, high] = ["low.json --minimize", "high.json"].map(|problem| {
        folder.text(&format!("compile {problem} {options} --prune 16 --parametric -o out.qasm"));
        let program = Program::load(folder.path("out.qasm")).unwrap();
        let row = folder.json(&format!("estimate {problem} {options}"))["rows"][0].take();
        (program.bind(program.angles()).unwrap().text().to_owned(), row)
    });
    assert!(low.0 == high.0 && low.1["advised_depth"] == high.1["advised_depth"]);
    for key in ["predicted_gain", "advised_gain"] {
        assert!(number(&low.1[key]) < 0.0 && number(&low.1[key]) == -number(&high.1[key]), "{key}");
    }
}
