//! `risqc simulate` as a user runs it, with every method.

mod auto;
mod device;
mod exactness;
mod refusals;
mod robustness;

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;

const DICTIONARY: &str = "--dictionary tests/data/dictionary-m5.json";

/// A folder for a test's files, which also holds the cache of angles.
struct Scratch(TempDir);

impl Scratch {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs `simulate`. In `options`, `@` stands for this folder.
    fn command(&self, problem: impl AsRef<Path>, options: &str) -> Command {
        let folder = self.0.path().to_str().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_risqc"));
        command.env("RISQC_HOME", folder).arg("simulate").arg(problem.as_ref());
        command.args(options.split_whitespace().map(|word| word.replace('@', folder)));
        command
    }

    #[track_caller]
    fn simulate(&self, problem: impl AsRef<Path>, options: &str) -> Value {
        let done = self.command(problem, options).arg("--json").assert().success();
        serde_json::from_slice(&done.get_output().stdout).unwrap()
    }

    /// The message of a run that must exit with 2 and a hint.
    #[track_caller]
    fn refusal(&self, problem: impl AsRef<Path>, options: &str) -> String {
        let done = self.command(problem, options).assert().code(2).stdout("");
        let message = String::from_utf8_lossy(&done.get_output().stderr).into_owned();
        assert!(message.contains("hint: "), "{message}");
        message
    }

    /// Writes a channel whose entries are given as real and imaginary parts.
    fn channel(
        &self,
        [ports, elements]: [usize; 2],
        entry: impl Fn(f64, f64) -> [f64; 2],
    ) -> PathBuf {
        let cell = |port: usize, element: usize| {
            let [re, im] = entry(port as f64, element as f64);
            format!("{re:e}{im:+e}i")
        };
        let row = |port| (0..elements).map(|j| cell(port, j)).collect::<Vec<_>>().join(",") + "\n";
        std::fs::write(self.path("channel.csv"), (0..ports).map(row).collect::<String>()).unwrap();
        self.path("channel.csv")
    }

    /// Writes a cost that joins each qubit to those that lie `steps` ahead of it on a ring.
    fn ring(&self, qubits: usize, steps: &[usize]) -> PathBuf {
        let pairs = itertools::iproduct!(0..qubits, steps);
        let term = |(u, step): (usize, &usize)| json!({"qubits": [u, (u + step) % qubits], "coefficient": 1.0 + 0.1 * ((u * step) as f64).cos()});
        let terms: Vec<Value> = pairs.map(term).collect();
        let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": qubits, "offset": 0, "terms": terms});
        std::fs::write(self.path("ring.json"), cost.to_string()).unwrap();
        self.path("ring.json")
    }
}

/// A channel entry with no pattern to it.
fn scattered(port: f64, element: f64) -> [f64; 2] {
    [1.7, 2.9].map(|rate| (rate * (port + 1.0) * (element + 2.3).powi(2)).sin())
}

fn data(name: &str) -> PathBuf {
    Path::new("tests/data").join(name)
}

#[track_caller]
fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("{key} is {}", report[key]))
}

#[track_caller]
fn gain(report: &Value) -> f64 {
    number(report, "mean_cost") - number(report, "offset")
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!(
        (found / expected - 1.0).abs() <= relative,
        "{found} is not {expected} to {relative:e}"
    );
}

fn warns(report: &Value, about: &str) -> bool {
    report["warnings"].as_array().unwrap().iter().any(|text| text.as_str().unwrap().contains(about))
}
