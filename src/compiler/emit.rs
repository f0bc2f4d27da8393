//! Prints a program in each dialect.
//!
//! Programs are flat, with one gate to a statement. Angles are plain decimals that read back as the
//! very numbers that were proved, since some parsers misread an exponent.

use std::fmt::Write;

use itertools::Itertools;

use crate::circuit::{Angle, AngleInput, Circuit, GateKind, ProgramListing, Wait};
use crate::device::{Basis, DeviceQubit, Dialect};
use crate::select::{NativeProgram, Target};

/// Amazon Braket's quota on a task's action, and IBM's on the two-qubit gates of one circuit.
const BRAKET_MAX_BYTES: usize = 5_000_000;
const IBM_MAX_TWO_QUBIT_GATES: usize = 5_000_000;
/// IBM takes a request of 50 MB. This leaves room for what surrounds the programs in it.
pub const IBM_MAX_BYTES: usize = 49_900_000;

/// Gates that the standard libraries of OpenQASM 2 and 3 lack.
const DEFINITIONS: [(GateKind, &str); 3] = [
    (GateKind::Rzz, "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }"),
    (GateKind::Ecr, "gate ecr a, b { s a; h b; s b; h b; cx a, b; x a; }"),
    (GateKind::Iswap, "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }"),
];

/// OpenQASM 2's also lacks this one.
const SX: (GateKind, &str) = (GateKind::Sx, "gate sx a { h a; s a; h a; }");

/// A circuit with the numbers by which the program names its wires. Those are device qubits, or else
/// places in a register with no idle qubit, and the manifest says where that lies on the device.
pub(super) fn listing<A>(
    circuit: Circuit<[A; 2]>,
    qubits: &[DeviceQubit],
    basis: Basis,
) -> ProgramListing<A> {
    let ascending = qubits.iter().map(|qubit| qubit.0).sorted().collect_vec();
    let physical = match basis.dialect {
        Dialect::Ibm | Dialect::Quil => true,
        Dialect::Braket => basis.native,
        Dialect::Qasm3 => ascending.iter().zip(0..).any(|(&qubit, place)| qubit != place),
        Dialect::Qasm2 => false,
    };
    let operand = |&DeviceQubit(qubit): &DeviceQubit| match physical {
        true => qubit,
        false => ascending.partition_point(|&other| other < qubit) as u32,
    };
    ProgramListing {
        circuit,
        waits: Vec::new(),
        operands: qubits.iter().map(operand).collect(),
        physical,
    }
}

/// The comments at the head of a program.
pub(super) fn notes(program: &NativeProgram, target: &Target) -> Vec<String> {
    // The name may come from a user's file, and must not be able to end the comment.
    let device: String = target
        .device
        .name
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "_-:.".contains(*c))
        .collect();
    let mut notes = vec![format!(
        "QAOA by risqc for {device}. The bits may be parities: read them with risqc decode."
    )];
    if program.is_pruned() {
        let (kept, all) = (program.share_kept().0, program.ansatz().cost().terms().len());
        notes.push(format!(
            "This circuit is pruned: a layer has {kept:.0} of the cost's {all} terms, which its manifest lists."
        ));
    }
    if program.ansatzes.len() > 1 {
        notes.push(format!("It holds {} copies side by side.", program.ansatzes.len()));
    }
    notes
}

/// All of a program's text that its statements do not decide.
#[derive(Clone, Copy)]
pub(super) struct Style<'a> {
    pub dialect: Dialect,
    pub notes: &'a [String],
    pub depth: usize,
}

impl Style<'_> {
    /// Zeros in front keep the layers in order where names are sorted, as Qiskit's parameters are.
    pub(super) fn name(self, input: AngleInput) -> String {
        let (letter, layer, width) =
            (input.letter(), input.layer(), (self.depth - 1).to_string().len());
        match self.dialect {
            Dialect::Quil => format!("{letter}[{layer}]"),
            _ => format!("{letter}_{layer:0width$}"),
        }
    }

    /// The program's text.
    pub(super) fn text<A: Angle>(self, listing: &ProgramListing<A>) -> String {
        self.text_with(listing, &listing.inputs(), |text, angle| self.spell(text, angle))
    }

    pub(super) fn spell(self, text: &mut String, angle: &impl Angle) {
        let start = text.len();
        if angle.constant() != 0.0 || angle.slopes().is_empty() {
            write!(text, "{}", angle.constant()).expect("a string takes any text");
        }
        for &(input, slope) in angle.slopes() {
            let signs = if text.len() == start { ["", "-"] } else { [" + ", " - "] };
            write!(text, "{}{}*{}", signs[usize::from(slope < 0.0)], slope.abs(), self.name(input))
                .expect("a string takes any text");
        }
    }

    fn head<A: Angle>(self, listing: &ProgramListing<A>, inputs: &[AngleInput]) -> String {
        let (dialect, size) = (self.dialect, listing.circuit.wires);
        let comment = if dialect == Dialect::Quil { "# " } else { "// " };
        let notes: String = self.notes.iter().flat_map(|note| [comment, note, "\n"]).collect();
        let lacking = DEFINITIONS.iter().chain((dialect == Dialect::Qasm2).then_some(&SX));
        let definitions: String = lacking
            .filter(|definition| listing.circuit.has(definition.0))
            .flat_map(|definition| [definition.1, "\n"])
            .collect();
        let declared = |&input: &AngleInput| match dialect {
            Dialect::Quil => format!("DECLARE {} REAL[{}]\n", input.letter(), self.depth),
            Dialect::Braket => format!("input float {};\n", self.name(input)),
            _ => format!("input float[64] {};\n", self.name(input)),
        };
        let inputs: String = inputs.iter().map(declared).dedup().collect();
        let register = if listing.physical { String::new() } else { format!("qubit[{size}] q;\n") };
        match dialect {
            Dialect::Ibm | Dialect::Qasm3 => format!(
                "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n{notes}{inputs}{definitions}{register}bit[{size}] c;\n"
            ),
            Dialect::Qasm2 => format!(
                "OPENQASM 2.0;\ninclude \"qelib1.inc\";\n{notes}{definitions}qreg q[{size}];\ncreg c[{size}];\n"
            ),
            Dialect::Braket => format!("OPENQASM 3.0;\n{notes}{inputs}{register}bit[{size}] c;\n"),
            Dialect::Quil => format!("{notes}DECLARE ro BIT[{size}]\n{inputs}"),
        }
    }

    /// The text that declares `inputs`, with each angle as `spell` writes it.
    pub(super) fn text_with<A: Angle>(
        self,
        listing: &ProgramListing<A>,
        inputs: &[AngleInput],
        mut spell: impl FnMut(&mut String, &A),
    ) -> String {
        let (dialect, gates) = (self.dialect, &listing.circuit.gates);
        let name = |number: &u32| match dialect {
            Dialect::Quil => number.to_string(),
            _ if listing.physical => format!("${number}"),
            _ => format!("q[{number}]"),
        };
        let wires = listing.operands.iter().map(name).collect_vec();
        let is_boxed = dialect == Dialect::Braket && listing.physical;
        let (separator, ending) =
            if dialect == Dialect::Quil { (" ", "\n") } else { (", ", ";\n") };
        let wait = |Wait { wires: on, ticks, .. }: &Wait| {
            let on = on.iter().map(|&wire| &wires[wire]).join(separator);
            match ticks {
                Some(ticks) => format!("delay[{ticks}dt] {on}{ending}"),
                None if dialect == Dialect::Quil => format!("FENCE {on}{ending}"),
                None => format!("barrier {on}{ending}"),
            }
        };

        let (mut text, mut waits) = (self.head(listing, inputs), listing.waits.iter().peekable());
        text.reserve(20 * gates.len());
        text += if is_boxed { "#pragma braket verbatim\nbox{\n" } else { "" };
        for (position, gate) in gates.iter().enumerate() {
            text.extend(waits.peeking_take_while(|wait| wait.after == position).map(wait));
            let ([a, b], start) = (gate.wires(), text.len());
            text +=
                if dialect == Dialect::Braket { gate.kind.braket_name() } else { gate.kind.into() };
            if dialect == Dialect::Quil {
                text[start..].make_ascii_uppercase();
            }
            for (angle, opening) in gate.angles[..gate.kind.angles()].iter().zip(["(", ", "]) {
                text += opening;
                spell(&mut text, angle);
            }
            text.extend([if gate.kind.angles() > 0 { ") " } else { " " }, &wires[a]]);
            text.extend(if gate.is_two_qubit() {
                [separator, &wires[b], ending]
            } else {
                ["", "", ending]
            });
        }
        text.extend(waits.map(wait));
        text += if is_boxed { "}\n" } else { "" };
        text.extend(wires.iter().enumerate().map(|(bit, wire)| match dialect {
            Dialect::Quil => format!("MEASURE {wire} ro[{bit}]\n"),
            Dialect::Qasm2 => format!("measure {wire} -> c[{bit}];\n"),
            _ => format!("c[{bit}] = measure {wire};\n"),
        }));
        text
    }
}

/// A sentence for each limit of the provider that the program passes.
pub fn limits_passed(
    circuit: &Circuit,
    text: &str,
    dialect: Dialect,
    max_gates: Option<usize>,
) -> Vec<String> {
    // The text is sent inside JSON, where a line end is two bytes.
    let bytes = text.len() + text.lines().count();
    let max_bytes = match dialect {
        Dialect::Braket => Some(BRAKET_MAX_BYTES),
        Dialect::Ibm => Some(IBM_MAX_BYTES),
        _ => None,
    };
    let limits = [
        (circuit.gates.len(), max_gates, "gates"),
        (bytes, max_bytes, "bytes"),
        (
            circuit.two_qubit_gates(),
            (dialect == Dialect::Ibm).then_some(IBM_MAX_TWO_QUBIT_GATES),
            "two-qubit gates",
        ),
    ];
    let passed = limits.into_iter().filter_map(|(size, limit, unit)| {
        limit.filter(|&limit| size > limit).map(|limit| {
            format!("the program has {size} {unit}, over the provider's limit of {limit}")
        })
    });
    passed.collect()
}
