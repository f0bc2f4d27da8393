//! A scratch folder in which to run the binary.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn copy_tree(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let copy = to.join(entry.file_name());
        match entry.path().is_dir() {
            true => copy_tree(&entry.path(), &copy),
            false => std::fs::write(copy, std::fs::read(entry.path()).unwrap()).unwrap(),
        }
    }
}

/// Holds a copy of `tests/data`, so that commands name their files briefly.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.copy_from(&project("tests/data"));
        folder
    }

    pub fn copy_from(&self, source: &Path) {
        copy_tree(source, self.0.path());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl ToString) {
        std::fs::write(self.path(name), text.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn files(&self) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        files.retain(|file| !file.ends_with("home"));
        files.sort();
        files
    }

    /// A command line whose arguments hold no spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_risqc"));
        command
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .env("RISQC_HOME", self.path("home"))
            .env("COLUMNS", "100");
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// The message of a command that must exit with 2 and print nothing else.
    #[track_caller]
    pub fn refusal(&self, line: &str) -> String {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(
            (output.status.code(), &output.stdout[..]),
            (Some(2), &b""[..]),
            "{line}: {message}"
        );
        message
    }

    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    /// Writes a matrix as CSV, from the real and imaginary part of each entry.
    pub fn write_matrix(
        &self,
        name: &str,
        (rows, columns): (usize, usize),
        entry: impl Fn(usize, usize) -> (f64, f64),
    ) {
        let cell = |(re, im): (f64, f64)| format!("{re:e}{im:+e}j");
        let line = |row| {
            (0..columns).map(|column| cell(entry(row, column))).collect::<Vec<_>>().join(",") + "\n"
        };
        self.write(name, (0..rows).map(line).collect::<String>());
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

/// A list as `--gamma` takes it.
pub fn listed(value: &Value) -> String {
    numbers(value).iter().map(f64::to_string).collect::<Vec<_>>().join(",")
}

#[track_caller]
pub fn assert_relative(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found} is not {expected} to {tolerance:e}"
    );
}
