//! One copy of a circuit on the chip, and several of them as one program.
//!
//! In a program, logical qubit u of copy c is `c * qubits + u`.

use itertools::Itertools;

use super::circuit::{Angle, Circuit, Gate, MeasuredBit};
use super::device::DeviceQubit;
use super::verify::Claim;
use risqc_base::Result;
use risqc_base::error::refuse;
use risqc_model::problem::LogicalQubit;

/// What a [`Claim`] borrows.
pub struct Placed<A = f64> {
    pub circuit: Circuit<[A; 2]>,
    pub qubits: Vec<DeviceQubit>,
    pub start: Vec<Vec<LogicalQubit>>,
    pub readout: Vec<Vec<MeasuredBit>>,
    pub flipped: Vec<usize>,
}

impl<A> Placed<A> {
    pub fn claim(&self) -> Claim<'_, A> {
        Claim {
            circuit: &self.circuit,
            qubits: &self.qubits,
            witness: &self.start,
            readout: &self.readout,
            flipped: &self.flipped,
        }
    }
}

fn mapped<T: Copy>(list: &[T], map: impl Fn(T) -> T) -> Vec<T> {
    list.iter().copied().map(map).collect()
}

/// Puts copies that flip no bits, and lie on different qubits, into one circuit. Its wires are in
/// the order of those qubits.
pub fn join(copies: &[Claim]) -> Placed {
    let qubits = copies.iter().flat_map(|copy| copy.qubits).copied().sorted().collect_vec();
    let (mut gates, mut start, mut readout): (Vec<Gate>, _, Vec<_>) =
        (Vec::new(), vec![Vec::new(); qubits.len()], Vec::new());
    for copy in copies {
        let (wire, first) =
            (|own: usize| qubits.partition_point(|&qubit| qubit < copy.qubits[own]), readout.len());
        gates.extend(copy.circuit.gates.iter().map(|gate| gate.moved(wire)));
        for (own, label) in copy.witness.iter().enumerate() {
            start[wire(own)] = mapped(label, |qubit| LogicalQubit(first + qubit.0));
        }
        readout
            .extend(copy.readout.iter().map(|bits| mapped(bits, |bit| MeasuredBit(wire(bit.0)))));
    }
    Placed {
        circuit: Circuit { wires: qubits.len(), gates },
        qubits,
        start,
        readout,
        flipped: Vec::new(),
    }
}

/// The copies of a program.
pub fn split<A: Angle>(whole: Claim<A>, copies: usize) -> Result<Vec<Placed<A>>> {
    let (wires, size) = (whole.circuit.wires, whole.circuit.wires / copies);
    let owners = whole
        .witness
        .iter()
        .map(|label| label.iter().map(|qubit| qubit.0 / size).all_equal_value().ok())
        .collect_vec();
    let copy = |number: usize| {
        let own = owners.iter().positions(|&owner| owner == Some(number)).collect_vec();
        let is_own = |wire: &usize| owners.get(*wire) == Some(&Some(number));
        let readout = whole.readout.get(number * size..(number + 1) * size)?;
        let gates = whole.circuit.gates.iter().filter(|gate| gate.wires().iter().any(is_own));
        let is_apart = gates
            .clone()
            .flat_map(Gate::wires)
            .chain(readout.iter().flatten().map(|bit| bit.0))
            .all(|wire| is_own(&wire));
        let wire = |wire: usize| own.partition_point(|&other| other < wire);
        (is_apart && own.len() == size && [whole.qubits.len(), owners.len()] == [wires; 2]).then(
            || Placed {
                circuit: Circuit {
                    wires: size,
                    gates: gates.map(|gate| gate.moved(wire)).collect(),
                },
                qubits: own.iter().map(|&wire| whole.qubits[wire]).collect(),
                start: own
                    .iter()
                    .map(|&wire| mapped(&whole.witness[wire], |qubit| LogicalQubit(qubit.0 % size)))
                    .collect(),
                readout: readout
                    .iter()
                    .map(|bits| mapped(bits, |bit| MeasuredBit(wire(bit.0))))
                    .collect(),
                flipped: whole.flipped.iter().copied().filter(is_own).map(wire).collect(),
            },
        )
    };
    match (0..copies).map(copy).collect() {
        Some(copies) => Ok(copies),
        None => refuse!("the manifest's maps do not fit its program"; "compile again"),
    }
}
