//! A circuit as a program lists it.

use itertools::Itertools;

use super::{Angle, AngleInput, Circuit, Gate};

/// What a program's text says.
#[derive(Clone, Debug)]
pub struct ProgramListing<A = f64> {
    /// Wire i is the qubit that is measured into bit i.
    pub circuit: Circuit<[A; 2]>,
    /// In the order of the text. They change no state, so they are no gates of the circuit.
    pub waits: Vec<Wait>,
    /// The number by which the program names each wire.
    pub operands: Vec<u32>,
    /// Whether those are device qubits, and not places in a register.
    pub physical: bool,
}

/// A statement that only says when gates run.
#[derive(Clone, Debug, PartialEq)]
pub struct Wait {
    /// The gates that come before it.
    pub after: usize,
    pub wires: Vec<usize>,
    /// A delay by so many of the device's `dt`. Without any, a barrier.
    pub ticks: Option<u64>,
}

impl<A: Angle> ProgramListing<A> {
    /// The same statements with other angles.
    pub fn map<B: Angle>(&self, angle: impl Fn(&A) -> B) -> ProgramListing<B> {
        let gate = |gate: &Gate<[A; 2]>| {
            Gate::new(gate.kind, gate.wires(), gate.angles.each_ref().map(&angle))
        };
        self.with(self.circuit.gates.iter().map(gate).collect(), self.waits.clone())
    }

    /// Other statements on the same qubits.
    pub fn with<B>(&self, gates: Vec<Gate<[B; 2]>>, waits: Vec<Wait>) -> ProgramListing<B> {
        let circuit = Circuit { wires: self.circuit.wires, gates };
        ProgramListing { circuit, waits, operands: self.operands.clone(), physical: self.physical }
    }

    /// The inputs that some gate depends on, in order. Pruning can leave a layer without terms.
    pub fn inputs(&self) -> Vec<AngleInput> {
        let angles = self.circuit.gates.iter().flat_map(|gate| &gate.angles);
        angles.flat_map(A::slopes).map(|slope| slope.0).sorted().dedup().collect()
    }
}
