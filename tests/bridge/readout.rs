//! With read-out error alone, the corrected mean is the ideal one.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::mock::Vendor;
use crate::user::{PROBLEM, User, assert_near, text, warns};

const SHOTS: usize = 40_000;

/// A line of qubits with perfect gates, and these figures for each qubit's read-out.
fn write_device(user: &User, figures: impl Fn(usize) -> Value) {
    let qubit = |id: usize| {
        let mut qubit = figures(id);
        (qubit["id"], qubit["gate"]) = (id.into(), json!({"error": 0.0}));
        qubit
    };
    let coupler = |a: usize| json!({"qubits": [a, a + 1], "gate": {"error": 0.0}});
    let device = json!({
        "format": "risqc-device", "version": 1, "name": "misreader", "dialect": "ibm",
        "gates": ["cz", "rz", "sx", "x"],
        "qubits": (0..16).map(qubit).collect_vec(),
        "couplers": (0..15).map(coupler).collect_vec(),
    });
    user.write("device.json", device);
}

fn errors(qubit: usize) -> [f64; 2] {
    [0.15 - 0.004 * qubit as f64, 0.04 + 0.002 * qubit as f64]
}

#[track_caller]
fn assert_corrected(user: &User, report: &Value) {
    let number = |key: &str| report[key].as_f64().unwrap();
    let ideal = user.json(&format!("simulate {PROBLEM}"))["mean_cost"].as_f64().unwrap();
    let error = number("corrected_mean_cost_error");
    assert_near(&report["corrected_mean_cost"], ideal, 4.0 * error);
    assert!(
        (number("mean_cost") - ideal).abs() > 12.0 * error,
        "the raw mean is as good: {report}"
    );
    assert!(error > number("mean_cost_error"));
}

#[test]
fn decode_undoes_errors_that_differ_between_0_and_1() {
    let user = User::new(Vendor::Ibm);
    write_device(&user, |id| json!({"readout": {"error": 0.06}, "misread": errors(id)}));
    let mut has_parities = false;
    for options in
        ["--strategy parity", "--strategy parity --twirl", "--strategy swap-network --copies 2"]
    {
        let layout = user
            .json(&format!("compile {PROBLEM} --device device.json {options} -o a.qasm"))["layout"]
            .clone();
        let readout = user.read_json("a.manifest.json")["readout"].clone();
        has_parities |= readout.as_array().unwrap().iter().any(|bits| bits.get(1).is_some());
        let clean = user.json(&format!("submit a.qasm --wait --shots {SHOTS}"));
        assert!(clean["corrected_mean_cost"].is_null(), "an ideal run has nothing to undo");

        let (mut random, mut counts) = (ChaCha8Rng::seed_from_u64(1), BTreeMap::new());
        for (bits, count) in
            user.read_json(text(&clean["result_file"]))["counts"].as_object().unwrap()
        {
            for _ in 0..count.as_u64().unwrap() {
                let misread = |(bit, value): (usize, u8)| {
                    let chance =
                        errors(layout[bit].as_u64().unwrap() as usize)[usize::from(value - b'0')];
                    char::from(value ^ u8::from(random.random_bool(chance)))
                };
                *counts
                    .entry(bits.bytes().enumerate().rev().map(misread).collect::<String>())
                    .or_insert(0) += 1;
            }
        }
        user.write("counts.json", json!(counts));
        assert_corrected(&user, &user.json("decode a.qasm counts.json"));
    }
    assert!(has_parities);
}

#[test]
fn a_job_is_corrected_for_the_errors_that_it_meets_and_not_those_compiled_for() {
    let user = User::new(Vendor::Ibm);
    write_device(&user, |_| json!({"readout": {"error": 0.001}}));
    user.json(&format!("compile {PROBLEM} --strategy parity --device device.json -o a.qasm"));
    write_device(&user, |id| json!({"readout": {"error": errors(id)[0] / 3.0}}));
    let line = format!(
        "submit a.qasm --wait --shots {SHOTS} --noisy --backend device.json --noise-scale 2"
    );
    let job = user.json(&line);
    assert_corrected(&user, &job);
    assert_corrected(&user, &user.json(&format!("{line} --twirl")));
    let again = user.json(&format!("jobs result {}", text(&job["id"])));
    assert_eq!(again["corrected_mean_cost"], job["corrected_mean_cost"]);

    write_device(&user, |_| json!({"readout": {"error": 0.24}}));
    let job = user.json(&line);
    assert!(job["corrected_mean_cost"].is_null() && warns(&job, "not corrected"));
}
