//! Reads back a program that `emit` printed, so that what is checked and run is the text itself.
//!
//! This is not a general parser of OpenQASM or Quil. It reads one flat statement on each line.

use std::collections::HashMap;

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};

use crate::circuit::{Affine, Angle, AngleInput, Circuit, Gate, GateKind, ProgramListing, Wait};

/// The starts of lines that neither act on a qubit nor measure one.
const PREAMBLE: [&str; 13] = [
    "//", "#", "OPENQASM", "include", "input ", "gate ", "qubit", "bit", "qreg", "creg", "DECLARE",
    "box", "}",
];

/// The comments of a program.
pub(super) fn notes(text: &str) -> Vec<String> {
    let note = |line: &str| line.strip_prefix("// ").or(line.strip_prefix("# ")).map(str::to_owned);
    text.lines().map(str::trim).filter_map(note).collect()
}

impl ProgramListing {
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(text, number)
    }
}

impl ProgramListing<Affine> {
    /// Reads a program whose angles may depend on the inputs of `depth` layers.
    pub(super) fn parse_with_inputs(text: &str, depth: usize) -> Result<Self> {
        Self::read(text, |angle| sum(angle, depth))
    }
}

impl<A: Angle> ProgramListing<A> {
    fn read(text: &str, angle: impl Fn(&str) -> Option<A>) -> Result<Self> {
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
        let (mut gates, mut waits) = (Vec::new(), Vec::new());
        for (line, number) in statements.take_while(|line| is_gate(line.0)) {
            match gate(line, &wires, &angle) {
                Some(gate) => gates.push(gate),
                None => {
                    waits.push(wait(line, &wires, gates.len()).ok_or_else(|| unreadable(number))?)
                }
            }
        }
        // Only the declaration of a register, `qubit` or `qreg`, starts with this letter.
        let physical = text.lines().all(|line| !line.trim_start().starts_with('q'));
        Ok(Self { circuit: Circuit { wires: wires.len(), gates }, waits, operands, physical })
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

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// An angle such as `1.5 - 0.3*gamma_0 + 2*beta[1]`.
fn sum(text: &str, depth: usize) -> Option<Affine> {
    let add = |sum: Affine, part: &str| {
        let Some((slope, name)) = part.split_once('*') else {
            return Some(sum.shifted(number(part)?));
        };
        let (letter, layer) = name.trim().trim_end_matches(']').split_once(['_', '['])?;
        let layer = layer.parse().ok().filter(|&layer| usize::from(layer) < depth)?;
        let input = [AngleInput::Beta(layer), AngleInput::Gamma(layer)]
            .into_iter()
            .find(|input| input.letter() == letter)?;
        Some(sum.plus(number(slope)?, &input.into()))
    };
    text.replace(" - ", " + -").split(" + ").try_fold(Affine::default(), add)
}

/// The wires of some operands, if all of them are measured and none is repeated.
fn wires_of(operands: &str, wires: &HashMap<u32, usize>) -> Option<Vec<usize>> {
    let on: Option<Vec<usize>> =
        numbers(operands).map(|qubit| wires.get(&qubit?).copied()).collect();
    on.filter(|on| !on.is_empty() && on.iter().all_unique())
}

fn gate<A: Angle>(
    line: &str,
    wires: &HashMap<u32, usize>,
    angle: impl Fn(&str) -> Option<A>,
) -> Option<Gate<[A; 2]>> {
    let (name, rest) = line.split_at(line.find(|c: char| !c.is_ascii_alphanumeric())?);
    let renamed = [GateKind::Cx, GateKind::Rzz].into_iter().find(|kind| kind.braket_name() == name);
    let kind = renamed.or_else(|| name.parse().ok())?;
    let (angles, operands) = match rest.trim_start().strip_prefix('(') {
        Some(rest) => rest.split_once(')')?,
        None => ("", rest),
    };
    let angles: Vec<A> = angles.split_terminator(',').map(angle).collect::<Option<_>>()?;
    let on = wires_of(operands, wires)?;
    (angles.len() == kind.angles() && on.len() == kind.wires()).then(|| {
        let mut angles = angles.into_iter();
        let angles = [(); 2].map(|()| angles.next().unwrap_or_default());
        Gate::new(kind, [on[0], on[on.len() - 1]], angles)
    })
}

fn wait(line: &str, wires: &HashMap<u32, usize>, after: usize) -> Option<Wait> {
    let (name, operands) = line.split_once(' ')?;
    let ticks = match name {
        "barrier" | "FENCE" => None,
        _ => Some(name.strip_prefix("delay[")?.strip_suffix("dt]")?.parse().ok()?),
    };
    Some(Wait { after, wires: wires_of(operands, wires)?, ticks })
}

#[cfg(test)]
mod tests {
    use risqc_model::testing::random_cost;
    use risqc_simulators::testing::{ansatz_of, random_angles};

    use super::*;
    use crate::device::Dialect;
    use crate::emit;
    use crate::select::compile;
    use crate::testing::compiler_for;

    #[test]
    fn every_dialect_reads_back_as_the_circuit_that_was_printed() {
        let cases = [
            ("ibm_kingston", Dialect::Ibm, true),
            ("ibm_miami", Dialect::Qasm3, true),
            ("iqm_garnet", Dialect::Braket, true),
            ("ionq_forte_enterprise_1", Dialect::Braket, true),
            ("rigetti_ankaa_3", Dialect::Quil, true),
            ("rigetti_ankaa_3", Dialect::Qasm2, false),
            ("aqt_ibex_q1", Dialect::Braket, true),
            ("line", Dialect::Braket, false),
        ];
        let (cost, angles) = (random_cost(5, 12, &[1, 2, 3], 1), random_angles(2, 1));
        for (device, dialect, physical) in cases {
            let target = compiler_for(device).with_dialect(dialect).target(&cost).unwrap();
            let program = compile(&ansatz_of(&cost, &angles), &target).unwrap();
            let given =
                emit::listing(program.placed.circuit.clone(), &program.placed.qubits, target.basis);
            let style = emit::Style { dialect, notes: &emit::notes(&program, &target), depth: 2 };
            let listing = ProgramListing::parse(&style.text(&given)).unwrap();
            assert_eq!(notes(&style.text(&given)), style.notes);
            let essence =
                |gate: &Gate| (gate.kind, gate.wires(), gate.angles[..gate.kind.angles()].to_vec());
            let [read, printed] = [&listing.circuit, &given.circuit]
                .map(|circuit| circuit.gates.iter().map(essence).collect_vec());
            assert_eq!(read, printed, "{device}");
            assert_eq!(listing.operands, given.operands);
            assert_eq!(listing.physical, physical, "{device}");
        }
    }

    #[test]
    fn anything_else_is_refused_with_its_line() {
        let measures = "c[0] = measure $1;\nc[1] = measure $2;\n";
        let gates = ["swap $1, $2;", "cz $1, $1;", "cz $1, $3;", "rz $1;", "rz(inf) $1;", "x;"];
        for gate in gates {
            let error = ProgramListing::parse(&format!("\n{gate}\n{measures}")).err().unwrap();
            assert!(error.cause().starts_with("line 2 "), "{gate}");
        }
        let late = ProgramListing::parse(&format!("{measures}cz $1, $2;")).err().unwrap();
        assert!(late.cause().starts_with("line 3 "));
        assert!(ProgramListing::parse("MEASURE 1 ro[0]\nMEASURE 1 ro[1]").is_err());
    }
}
