//! `risqc simulate` as a user runs it, with every method.

mod auto;
mod device;
mod exactness;
mod lattice;
mod refusals;
mod robustness;
mod trust;

use serde_json::{Value, json};

use crate::support::{Folder, assert_relative, number};

const DICTIONARY: &str = "--dictionary dictionary-m5.json";

impl Folder {
    #[track_caller]
    fn simulate(&self, problem: &str, options: &str) -> Value {
        self.json(&format!("simulate {problem} {options}"))
    }

    /// The message of a run that must exit with 2 and a hint.
    #[track_caller]
    fn simulate_refusal(&self, problem: &str, options: &str) -> String {
        let message = self.refusal(&format!("simulate {problem} {options}"));
        assert!(message.contains("hint: "), "{message}");
        message
    }

    /// Writes a channel whose entries are given as real and imaginary parts.
    fn channel(&self, shape: [usize; 2], entry: impl Fn(f64, f64) -> [f64; 2]) -> &'static str {
        self.write_matrix("channel.csv", shape.into(), |k, j| entry(k as f64, j as f64).into());
        "channel.csv"
    }

    /// Writes a cost that joins each qubit to those that lie `steps` ahead of it on a ring.
    fn ring(&self, qubits: usize, steps: &[usize]) -> &'static str {
        let pairs = itertools::iproduct!(0..qubits, steps);
        let term = |(u, step): (usize, &usize)| json!({"qubits": [u, (u + step) % qubits], "coefficient": 1.0 + 0.1 * ((u * step) as f64).cos()});
        let terms: Vec<Value> = pairs.map(term).collect();
        let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": qubits, "offset": 0, "terms": terms});
        self.write("ring.json", cost);
        "ring.json"
    }
}

/// A channel entry with no pattern to it.
fn scattered(port: f64, element: f64) -> [f64; 2] {
    [1.7, 2.9].map(|rate| (rate * (port + 1.0) * (element + 2.3).powi(2)).sin())
}

#[track_caller]
fn gain(report: &Value) -> f64 {
    number(&report["mean_cost"]) - number(&report["offset"])
}

fn warns(report: &Value, about: &str) -> bool {
    report["warnings"].as_array().unwrap().iter().any(|text| text.as_str().unwrap().contains(about))
}
