//! Prints a program in each dialect.
//!
//! Programs are flat, with one gate to a statement. Angles are plain decimals that read back as the
//! very numbers that were proved, since some parsers misread an exponent.

use std::fmt::Write;

use itertools::Itertools;

use crate::circuit::{Circuit, Kind};
use crate::compile::{Program, Target};
use crate::device::Dialect;

/// Amazon Braket's quota on a task's action, and IBM's on the two-qubit gates of one circuit.
const BRAKET_MAX_BYTES: usize = 5_000_000;
const IBM_MAX_TWO_QUBIT_GATES: usize = 5_000_000;

/// Gates that the standard libraries of OpenQASM 2 and 3 lack.
const DEFINITIONS: [(Kind, &str); 3] = [
    (Kind::Rzz, "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }"),
    (Kind::Ecr, "gate ecr a, b { s a; h b; s b; h b; cx a, b; x a; }"),
    (Kind::Iswap, "gate iswap a, b { s a; s b; h a; cx a, b; cx b, a; h b; }"),
];

/// Whether the program names device qubits. Otherwise it declares a register with no idle qubit,
/// and the manifest says where that lies on the device.
fn is_physical(program: &Program, target: &Target) -> bool {
    match target.basis.dialect {
        Dialect::Ibm | Dialect::Quil => true,
        Dialect::Braket => target.basis.native,
        Dialect::Qasm3 => program.qubits.iter().zip(0..).any(|(qubit, wire)| qubit.0 != wire),
        Dialect::Qasm2 => false,
    }
}

/// The number by which the program names each wire.
pub(crate) fn operands(program: &Program, target: &Target) -> Vec<u32> {
    let physical = is_physical(program, target);
    program
        .qubits
        .iter()
        .zip(0..)
        .map(|(qubit, wire)| if physical { qubit.0 } else { wire })
        .collect()
}

/// The program's text.
pub(crate) fn text(program: &Program, target: &Target) -> String {
    let (dialect, physical, size) =
        (target.basis.dialect, is_physical(program, target), program.circuit.wires);
    let name = |number: u32| match dialect {
        Dialect::Quil => number.to_string(),
        _ if physical => format!("${number}"),
        _ => format!("q[{number}]"),
    };
    let wires = operands(program, target).into_iter().map(name).collect_vec();
    let is_boxed = dialect == Dialect::Braket && target.basis.native;
    // The name may come from a user's file, and must not be able to end the comment.
    let device: String = target
        .device
        .name
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "_-:.".contains(*c))
        .collect();
    let note = format!(
        "QAOA by risqc for {device}. The bits may be parities: read them with risqc decode."
    );
    let used = |definition: &&(Kind, &str)| {
        program.circuit.gates.iter().any(|gate| gate.kind == definition.0)
    };
    let definitions: String =
        DEFINITIONS.iter().filter(used).flat_map(|definition| [definition.1, "\n"]).collect();
    let register = if physical { String::new() } else { format!("qubit[{size}] q;\n") };

    let mut text = match dialect {
        Dialect::Ibm | Dialect::Qasm3 => format!(
            "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n// {note}\n{definitions}{register}bit[{size}] c;\n"
        ),
        Dialect::Qasm2 => format!(
            "OPENQASM 2.0;\ninclude \"qelib1.inc\";\n// {note}\n{definitions}qreg q[{size}];\ncreg c[{size}];\n"
        ),
        Dialect::Braket => format!("OPENQASM 3.0;\n// {note}\n{register}bit[{size}] c;\n"),
        Dialect::Quil => format!("# {note}\nDECLARE ro BIT[{size}]\n"),
    };
    text.reserve(20 * program.circuit.gates.len());
    text += if is_boxed { "#pragma braket verbatim\nbox{\n" } else { "" };
    let (separator, ending) = if dialect == Dialect::Quil { (" ", "\n") } else { (", ", ";\n") };
    for gate in &program.circuit.gates {
        let ([a, b], start) = (gate.wires(), text.len());
        text += if dialect == Dialect::Braket && gate.kind == Kind::Rzz {
            "zz"
        } else {
            gate.kind.into()
        };
        if dialect == Dialect::Quil {
            text[start..].make_ascii_uppercase();
        }
        if gate.kind.angles() > 0 {
            write!(text, "({})", gate.angles[..gate.kind.angles()].iter().format(", "))
                .expect("a string takes any text");
        }
        text.extend([" ", &wires[a]]);
        text.extend(if gate.is_two_qubit() {
            [separator, &wires[b], ending]
        } else {
            ["", "", ending]
        });
    }
    text += if is_boxed { "}\n" } else { "" };
    text.extend(wires.iter().enumerate().map(|(bit, wire)| match dialect {
        Dialect::Quil => format!("MEASURE {wire} ro[{bit}]\n"),
        Dialect::Qasm2 => format!("measure {wire} -> c[{bit}];\n"),
        _ => format!("c[{bit}] = measure {wire};\n"),
    }));
    text
}

/// A sentence for each limit of the provider that the program passes.
pub(crate) fn limits_passed(
    circuit: &Circuit,
    text: &str,
    dialect: Dialect,
    max_gates: Option<usize>,
) -> Vec<String> {
    // Braket takes the text inside JSON, where a line end is two bytes.
    let bytes = text.len() + text.lines().count();
    let limits = [
        (circuit.gates.len(), max_gates, "gates"),
        (bytes, (dialect == Dialect::Braket).then_some(BRAKET_MAX_BYTES), "bytes"),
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
