//! What the Python package needs of problems, shots and programs beyond their public methods.
//!
//! This is no part of the stable API.

use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{
    AngleSummary, Error, Forecast, Hamiltonian, Label, Problem, Program, Result, Runtime, Shots,
    Simulator,
};
use risqc_base::error::refuse;
use risqc_compiler::circuit::Angle;
use risqc_compiler::manifest::Manifest;
use risqc_files::json::{self, Stored};
use risqc_model::problem::{Meaning, ProblemRecord, state_of_bits};

/// The Z-terms of a sum of products of bits, each of up to four bits.
pub fn cost_of_bits(bits: usize, products: Vec<(Vec<usize>, f64)>) -> Result<Hamiltonian> {
    risqc_model::problem::of_bits(bits, 0.0, products)
}

/// A cost with names and a sense. `naming` is JSON with those keys of a Hamiltonian file.
pub fn named_cost(cost: Hamiltonian, naming: &str) -> Result<Problem> {
    #[derive(Deserialize)]
    struct NamingKeys {
        labels: Vec<Label>,
        r#as: Meaning,
        minimize: bool,
    }
    let keys: NamingKeys = json::parse(naming)?;
    let problem = Problem::from(cost).named(keys.r#as, keys.labels)?;
    if keys.minimize { problem.minimized() } else { Ok(problem) }
}

/// A problem as the text of a Hamiltonian file, without terms that follow from its surface.
pub fn record_of(problem: &Problem) -> String {
    json!(ProblemRecord::compact(problem).tagged()).to_string()
}

/// The inverse of [`record_of`]. Any warnings were given when the problem was first read.
pub fn problem_of(record: &str) -> Result<Problem> {
    ProblemRecord::from_json(record)?.into_problem(&mut Vec::new())
}

/// Refuses a request for shots that a simulator cannot meet.
pub fn check_sampling(simulator: &Simulator, shots: usize) -> Result<()> {
    simulator.check_sampling(shots)
}

/// Shots as a pickle stores them: the record of their problem, a byte for each bit of each run of
/// equal shots, and the length of each run.
pub fn parts_of(shots: &Shots) -> (String, Vec<u8>, Vec<u64>) {
    let bits = shots
        .runs()
        .flat_map(|(shot, _)| (0..shot.state.len()).map(|qubit| u8::from(shot.state[qubit])));
    let lengths = shots.runs().map(|(_, length)| length);
    (record_of(shots.problem()), bits.collect(), lengths.collect())
}

/// The inverse of [`parts_of`].
pub fn shots_of(record: &str, bits: &[u8], lengths: Vec<u64>) -> Result<Shots> {
    let problem = problem_of(record)?;
    if bits.len() != lengths.len() * problem.qubits() {
        refuse!(
            "{} bits are not {} shots of {} qubits",
            bits.len(),
            lengths.len(),
            problem.qubits()
        );
    }
    let state = |row: &[u8]| state_of_bits(row.iter().map(|&bit| bit == 1));
    let runs = bits.chunks(problem.qubits()).map(state).zip(lengths);
    // A runtime's threads work in a forked process too, and the global thread pool does not.
    Runtime::default().install(|| {
        Shots::counted(&problem, runs.collect()).ok_or_else(|| Error::input("there are no shots"))
    })
}

/// The report of a bound program, from the JSON report of the parametric one that it came from.
///
/// Binding changes no gate, so the circuit's size, duration and error-free probability still hold.
/// The rest of the forecast was for other angles, and the bound program is in no file.
pub fn bound_report(report: &Value, bound: &Program) -> Value {
    let number = |key: &str| report[key].as_f64();
    let mut forecast = Forecast::default();
    forecast.duration_seconds = number("duration_seconds");
    forecast.success_probability = number("success_probability");
    forecast.log10_success = number("log10_success");
    let angles = AngleSummary::new(bound.angles(), "given", None, false);
    let others = json!({
        "parametric": false, "inputs": [], "angles_adjusted": null, "runner_up_gain": null,
        "program": null, "manifest": null,
    });
    // A later entry replaces an earlier one with the same key.
    let parts = [report.clone(), json!(forecast), json!(angles), others];
    Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect())
}

/// A program's manifest as its file has it.
pub fn manifest_of(program: &Program) -> String {
    json!(program.manifest.tagged()).to_string()
}

/// The program of a text and of [`manifest_of`].
pub fn program_of(text: String, manifest: &str) -> Result<Program> {
    Program::joined(text, Manifest::from_json(manifest)?)
}

/// A gate or a wait: its name, its first angle or its ticks, the factor of each input in that angle,
/// and its device qubits.
pub type Statement = (&'static str, Option<f64>, Vec<(String, f64)>, Vec<u32>);

/// A program's statements in order, without the measurements.
pub fn statements_of(program: &Program) -> Vec<Statement> {
    let listing = program.listing();
    let on = |wires: &[usize]| wires.iter().map(|&wire| program.manifest.layout[wire].0).collect();
    let waits = listing.waits.iter().map(|wait| {
        let name = if wait.ticks.is_some() { "delay" } else { "barrier" };
        (wait.after, (name, wait.ticks.map(|ticks| ticks as f64), Vec::new(), on(&wait.wires)))
    });
    let gates = listing.circuit.gates.iter().enumerate().map(|(position, gate)| {
        let (kind, angle) = (gate.kind, &gate.angles[0]);
        let slopes =
            angle.slopes().iter().map(|&(input, slope)| (program.input_name(input), slope));
        let constant = (kind.angles() > 0).then(|| angle.constant());
        (position, (kind.into(), constant, slopes.collect(), on(&gate.wires()[..kind.wires()])))
    });
    waits.merge_by(gates, |wait, gate| wait.0 <= gate.0).map(|placed| placed.1).collect()
}

/// The device qubit that holds each logical qubit at the end. It is `None` if the measured bits are
/// parities of the logical qubits, or are inverted.
pub fn final_places_of(program: &Program) -> Option<Vec<u32>> {
    Some(program.final_places()?.into_iter().map(|qubit| qubit.0).collect())
}
