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
            folder.text(&format!("compile channel-3x4.npy -p 1 --device {device} -o out.qasm"));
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
fn estimate_agrees_with_compile_and_names_a_useful_size() {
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
    let useful = rows[3]["useful_elements"].as_u64().unwrap();
    let is_noise = |elements: u64| {
        folder.json(&format!("compile channel-8x8.npy:[:,:{elements}] -p 2 --device ibm_kingston"))
            ["returns_noise"]
            == true
    };
    assert!(!is_noise(useful) && is_noise(useful + 1));
    assert!(folder.text(command).contains(&format!(
        "would return noise. At this depth, the first {useful} elements would not"
    )));
    assert_eq!(folder.text(&format!("{command} --csv")).lines().count(), 7);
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
