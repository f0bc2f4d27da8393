//! Reads back a program that `emit` printed, so that what is checked and run is the text itself.
//!
//! This is no parser of OpenQASM or Quil at large: it knows one flat statement on each line.

use std::collections::HashMap;
use std::path::Path;

use itertools::Itertools;

use crate::circuit::{Circuit, Gate, Kind};
use crate::error::refuse;
use crate::files::{json, text};
use crate::manifest::Manifest;
use crate::{Error, Result};

/// The starts of lines that neither act on a qubit nor measure one.
const PREAMBLE: [&str; 12] = [
    "//", "#", "OPENQASM", "include", "gate ", "qubit", "bit", "qreg", "creg", "DECLARE", "box",
    "}",
];

/// What a program's text says.
pub(crate) struct Listing {
    /// Wire i is the qubit that is measured into bit i.
    pub circuit: Circuit,
    /// The number by which the program names each wire.
    pub operands: Vec<u32>,
    /// Whether those are device qubits, and not places in a register.
    pub physical: bool,
}

/// A program and its manifest, which agree.
pub(crate) struct Compiled {
    pub text: String,
    pub listing: Listing,
    pub manifest: Manifest,
}

impl Compiled {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let text = text::read(path)?;
        if let Some(format) = json::format_of(&text) {
            refuse!("{} is a {format} file, not a program", path.display(); "name the program that compile wrote");
        }
        let manifest = Manifest::beside(path, &text)?;
        let listing = Listing::parse(&text).map_err(|error| error.within(path.display()))?;
        if listing.operands != manifest.measured {
            refuse!("{} measures other qubits than its manifest says", path.display(); "compile again");
        }
        Ok(Self { text, listing, manifest })
    }
}

impl Listing {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let is_statement =
            |line: &str| !line.is_empty() && !PREAMBLE.iter().any(|start| line.starts_with(start));
        let statements = text.lines().map(str::trim).zip(1..).filter(|line| is_statement(line.0));
        let is_gate = |line: &str| !line.contains("measure") && !line.starts_with("MEASURE");
        let unreadable = |number: usize| {
            Error::input(format!("line {number} is not a statement that risqc writes"))
                .with_hint("compile again")
        };
        let operands: Vec<u32> = (statements.clone().skip_while(|line| is_gate(line.0)).zip(0..))
            .map(|((line, number), due)| match measurement(line) {
                Some((qubit, bit)) if bit == due && bit < u16::MAX.into() => Ok(qubit),
                _ => Err(unreadable(number)),
            })
            .try_collect()?;
        let wires: HashMap<u32, usize> = operands.iter().copied().zip(0..).collect();
        if wires.is_empty() || wires.len() != operands.len() {
            refuse!("the program does not measure each of its qubits once"; "compile again");
        }
        let gates = statements
            .take_while(|line| is_gate(line.0))
            .map(|(line, number)| gate(line, &wires).ok_or_else(|| unreadable(number)))
            .try_collect()?;
        // Only the declaration of a register, `qubit` or `qreg`, starts with this letter.
        let physical = text.lines().all(|line| !line.trim_start().starts_with('q'));
        Ok(Self { circuit: Circuit { wires: wires.len(), gates }, operands, physical })
    }
}

/// The whole numbers in a list of operands, in any of the forms `$3`, `q[3]` and `3`.
fn numbers(operands: &str) -> impl Iterator<Item = Option<u32>> {
    let runs = operands.split(|c: char| !c.is_ascii_digit());
    runs.filter(|run| !run.is_empty()).map(|run| run.parse().ok())
}

/// The qubit and the bit of a measurement.
fn measurement(line: &str) -> Option<(u32, u32)> {
    let (first, second) = numbers(line).collect_tuple()?;
    match line.split_whitespace().next()? {
        "measure" | "MEASURE" => first.zip(second),
        _ => second.zip(first).filter(|_| line.contains("measure")),
    }
}

fn gate(line: &str, wires: &HashMap<u32, usize>) -> Option<Gate> {
    let (name, rest) = line.split_at(line.find(|c: char| !c.is_ascii_alphanumeric())?);
    let kind = if name == "zz" { Kind::Rzz } else { name.parse().ok()? };
    let (angles, operands) = match rest.trim_start().strip_prefix('(') {
        Some(rest) => rest.split_once(')')?,
        None => ("", rest),
    };
    let angle = |text: &str| text.trim().parse().ok().filter(|angle: &f64| angle.is_finite());
    let angles: Vec<f64> = angles.split_terminator(',').map(angle).collect::<Option<_>>()?;
    let on: Vec<usize> =
        numbers(operands).map(|qubit| wires.get(&qubit?).copied()).collect::<Option<_>>()?;
    (angles.len() == kind.angles() && on.len() == kind.wires() && on.iter().all_unique()).then(
        || {
            let mut gate = Gate::two(kind, on[0], on[on.len() - 1], 0.0);
            gate.angles[..angles.len()].copy_from_slice(&angles);
            gate
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::{Target, compile};
    use crate::device::{DeviceChoice, Dialect};
    use crate::testing::{random_angles, random_cost};
    use crate::{TargetOptions, emit};

    #[test]
    fn every_dialect_reads_back_as_the_circuit_that_was_printed() {
        let cases = [
            ("ibm_kingston", Dialect::Ibm, true),
            ("ibm_miami", Dialect::Qasm3, true),
            ("iqm_garnet", Dialect::Braket, true),
            ("ionq_forte_enterprise_1", Dialect::Braket, true),
            ("rigetti_ankaa_3", Dialect::Quil, true),
            ("rigetti_ankaa_3", Dialect::Qasm2, false),
            ("line", Dialect::Braket, false),
        ];
        let (cost, angles) = (random_cost(5, 12, &[1, 2, 3], 1), random_angles(2, 1));
        for (device, dialect, physical) in cases {
            let options = TargetOptions { dialect: Some(dialect), ..TargetOptions::default() };
            let choice = DeviceChoice::named(device, &mut Vec::new()).unwrap();
            let target = Target::new(&choice, &cost, options).unwrap();
            let program = compile(&cost, &angles, &target, 0).unwrap();
            let listing = Listing::parse(&emit::text(&program, &target)).unwrap();
            let essence =
                |gate: &Gate| (gate.kind, gate.wires(), gate.angles[..gate.kind.angles()].to_vec());
            let [read, printed] = [&listing.circuit, &program.circuit]
                .map(|circuit| circuit.gates.iter().map(essence).collect_vec());
            assert_eq!(read, printed, "{device}");
            assert_eq!(listing.operands, emit::operands(&program, &target));
            assert_eq!(listing.physical, physical, "{device}");
        }
    }

    #[test]
    fn anything_else_is_refused_with_its_line() {
        let measures = "c[0] = measure $1;\nc[1] = measure $2;\n";
        let gates = ["swap $1, $2;", "cz $1, $1;", "cz $1, $3;", "rz $1;", "rz(inf) $1;", "x;"];
        for gate in gates {
            let error = Listing::parse(&format!("\n{gate}\n{measures}")).err().unwrap();
            assert!(error.cause().starts_with("line 2 "), "{gate}");
        }
        let late = Listing::parse(&format!("{measures}cz $1, $2;")).err().unwrap();
        assert!(late.cause().starts_with("line 3 "));
        assert!(Listing::parse("MEASURE 1 ro[0]\nMEASURE 1 ro[1]").is_err());
    }
}
