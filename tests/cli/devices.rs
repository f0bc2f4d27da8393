//! `devices`, `estimate`, and the figures.

use serde_json::json;

use crate::support::{Folder, assert_relative, number};

#[test]
fn every_built_in_device_and_family_compiles_and_round_trips() {
    let folder = Folder::new();
    let listing = folder.json("devices");
    let built_in = listing["devices"]
        .as_array()
        .unwrap()
        .iter()
        .map(|device| device["name"].as_str().unwrap());
    let families =
        ["all-to-all:25", "line:20", "ring:21", "ladder:10", "grid:3x7", "heavy-hex:3x8"];
    for name in built_in.chain(families) {
        folder.text(&format!("devices --device {name} -o saved.json"));
        let [a, b] = [name, "saved.json"].map(|device| {
            // AQT's machine has twelve qubits.
            let dictionary = if name.starts_with("aqt") { "--dictionary 8psk" } else { "" };
            folder.text(&format!(
                "compile channel-3x4.npy {dictionary} -p 1 --device {device} -o out.qasm"
            ));
            folder.read("out.qasm")
        });
        assert!(a == b, "{name}");
    }
    let heron = &folder.json("devices --device heavy-hex:8x16")["devices"][0];
    assert_eq!((&heron["qubits"], &heron["couplers"]), (&json!(156), &json!(176)));
}

#[test]
fn the_forecast_is_the_product_of_the_fidelities() {
    let folder = Folder::new();
    let qubit = |id: u32| json!({"id": id, "gate": {"error": 0.001, "seconds": 0.0}, "readout": {"error": 0.02, "seconds": 1e-6}, "t1": 1e-4, "t2": 5e-5});
    let coupler = |a: u32| json!({"qubits": [a, a + 1], "gate": {"error": 0.01, "seconds": 1e-7}});
    folder.write("chip.json", json!({"format": "risqc-device", "version": 1, "qubits": [qubit(0), qubit(1), qubit(2)], "couplers": [coupler(0), coupler(1)]}));
    let terms = json!([{"qubits": [0, 1], "coefficient": 1}, {"qubits": [1, 2], "coefficient": 2}, {"qubits": [0, 2], "coefficient": 3}]);
    folder.write(
        "cost.json",
        json!({"format": "risqc-hamiltonian", "version": 1, "qubits": 3, "terms": terms}),
    );
    let report = folder.json("compile cost.json -p 2 --device chip.json -o out.qasm");

    // On three qubits in a row no two couplers work at once, so one qubit waits during each gate.
    let text = folder.read("out.qasm");
    let count = |names: &[&str]| {
        text.lines().filter(|line| names.iter().any(|name| line.starts_with(name))).count() as f64
    };
    let (pairs, pulses) = (count(&["cz "]), count(&["h ", "x ", "rx("]));
    let idling = (-pairs * 1e-7 * (0.5 / 5e-5 + 0.25 / 1e-4)).exp();
    assert_relative(number(&report["duration_seconds"]), pairs * 1e-7 + 1e-6, 1e-12);
    assert_relative(
        number(&report["success_probability"]),
        0.99f64.powf(pairs) * 0.999f64.powf(pulses) * 0.98f64.powi(3) * idling,
        1e-12,
    );
}

#[test]
fn estimate_agrees_with_compile() {
    let folder = Folder::new();
    let command = "estimate channel-8x8.npy -p 2 --angles vp --device line,iqm_garnet,ibm_kingston";
    let report = folder.json(command);
    let rows = report["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 6);
    assert!(report["warnings"][0].as_str().unwrap().starts_with("iqm_garnet is left out"));
    assert_eq!(report["fault_tolerant"]["rotations"], 2 * (700 + 40));
    for row in rows {
        let [device, strategy] = ["device", "strategy"].map(|key| row[key].as_str().unwrap());
        let compiled = folder.json(&format!(
            "compile channel-8x8.npy -p 2 --angles vp --device {device} --strategy {strategy}"
        ));
        for key in [
            "qubits",
            "two_qubit_gates",
            "two_qubit_depth",
            "swaps",
            "verified",
            "gamma",
            "beta",
            "log10_success",
        ] {
            assert_eq!(row[key], compiled[key], "{key}");
        }
        assert_relative(number(&row["overhead"]), number(&row["two_qubit_gates"]) / 2800.0, 1e-12);
        assert_eq!(row["swaps"] == 0, strategy == "parity");
    }
    assert_eq!(folder.text(&format!("{command} --csv")).lines().count(), 7);
}

#[test]
fn estimate_names_a_useful_size_and_a_better_run() {
    let folder = Folder::new();
    let options = "--angles vp --device ibm_kingston --noise-scale 5";
    let command = format!("estimate channel-5x5.npy -p 2 {options} --strategy auto");
    let row = &folder.json(&command)["rows"][0];
    let useful = row["useful_elements"].as_u64().unwrap();
    let is_noise = |elements: u64| {
        folder.json(&format!("compile channel-5x5.npy:[:,:{elements}] -p 2 {options}"))["returns_noise"]
            == true
    };
    assert!(!is_noise(useful) && is_noise(useful + 1));
    assert!(folder.text(&command).contains(&format!(
        "would return noise. At this depth, the first {useful} elements would not"
    )));
    let advised = folder.json(&format!(
        "compile channel-5x5.npy -p {} {options} --prune auto",
        row["advised_depth"]
    ));
    assert!(number(&advised["predicted_gain"]) > 0.95 * number(&row["advised_gain"]));
    assert!(number(&row["advised_gain"]) > 3.0 * number(&row["predicted_gain"]));
}

#[test]
fn a_name_from_a_file_stays_text() {
    let folder = Folder::new();
    folder.text("devices --device ring:20 -o chip.json");
    let mut chip = folder.read_json("chip.json");
    chip["name"] = json!("<script>&\nx q[0];");
    folder.write("<b>.json", chip);
    folder.text("compile channel-3x4.npy --device <b>.json -o out.qasm --plot layout.svg");
    folder.text("estimate channel-3x4.npy --device <b>.json --plot overhead.svg");
    assert!(
        folder.read("layout.svg").contains("&lt;script&gt;&amp;")
            && folder.read("overhead.svg").contains("&lt;b&gt;")
    );
    assert!(folder.read("out.qasm").lines().nth(3).unwrap().starts_with("qubit[20]"));
}

#[test]
fn a_manifest_has_the_read_out_errors_of_its_bits() {
    let folder = Folder::new();
    let manifest = |device: &str| {
        folder.text(&format!("compile channel-3x4.npy --dictionary bpsk --gamma 0.1 --beta 0.2 --device {device} -o out.qasm"));
        folder.read_json("out.manifest.json")
    };
    assert!(manifest("line").get("readout_errors").is_none());
    for (device, is_symmetric) in [("iqm_garnet", false), ("rigetti_cepheus_1_108q", true)] {
        folder.text(&format!("devices --device {device} -o chip.json"));
        let (manifest, chip) = (manifest(device), folder.read_json("chip.json"));
        assert_eq!(manifest["version"], 1);
        for (bit, id) in manifest["layout"].as_array().unwrap().iter().enumerate() {
            let qubit = chip["qubits"].as_array().unwrap().iter().find(|q| q["id"] == *id).unwrap();
            let [up, down] = [0, 1].map(|way| number(&manifest["readout_errors"][bit][way]));
            assert_relative((up + down) / 2.0, number(&qubit["readout"]["error"]), 1e-9);
            assert_eq!(up == down, is_symmetric);
        }
    }
}

#[test]
fn a_retired_machine_and_one_without_figures_are_announced() {
    let folder = Folder::new();
    let report = |device: &str| {
        folder.json(&format!("compile channel-3x4.npy --dictionary bpsk -p 1 --device {device}"))
    };
    assert!(report("rigetti_ankaa_3")["warnings"].to_string().contains("is retired"));
    for device in ["iqm_emerald", "aqt_ibex_q1"] {
        let report = report(device);
        assert!(report["warnings"].to_string().contains("has no calibration"));
        assert!(report["predicted_gain"].is_null() && report["success_probability"].is_null());
    }
    assert_eq!(report("ibm_boston")["warnings"], json!([]));
    let emerald = &folder.json("devices --device iqm_emerald")["devices"][0];
    assert_eq!((&emerald["qubits"], &emerald["couplers"]), (&json!(54), &json!(90)));
}

#[test]
fn a_cost_without_terms_compiles_and_runs() {
    let folder = Folder::new();
    let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": 3, "offset": 2.5, "terms": []});
    folder.write("flat.json", cost);
    for options in ["--device line --parametric", "--device ibm_kingston --prune auto --copies 2"] {
        let report = folder.json(&format!("compile flat.json {options} -o out.qasm"));
        assert!(
            report["two_qubit_gates"] == 0
                && report["warnings"][0].to_string().contains("no terms")
        );
    }
    assert_eq!(folder.json("submit out.qasm --wait --shots 10")["mean_cost"], 2.5);
    assert_eq!(
        folder.json("estimate flat.json --device line,iqm_garnet")["rows"][0]["two_qubit_gates"],
        0
    );
}
