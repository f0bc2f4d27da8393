//! What Python needs of a program beyond its public methods. It is no part of the stable API.

use itertools::Itertools;

use crate::compiler::circuit::Angle;
use crate::compiler::manifest::Manifest;
use crate::files::json::Stored;
use crate::{Program, Result};

/// A program's manifest as its file has it.
pub fn manifest_of(program: &Program) -> String {
    serde_json::json!(program.manifest.tagged()).to_string()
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

/// The device qubit that holds each logical qubit at the end, unless the read-out is no mere order.
pub fn final_places_of(program: &Program) -> Option<Vec<u32>> {
    Some(program.final_places()?.into_iter().map(|qubit| qubit.0).collect())
}
