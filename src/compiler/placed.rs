//! A circuit on a chip's qubits, with the maps between its wires and the logical qubits.
//!
//! A program may hold several copies side by side. Qubit u of copy c is then logical qubit
//! `c * qubits + u`.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_model::problem::{LogicalQubit, State, state_of_bits};

use super::circuit::{Circuit, Gate, MeasuredBit};
use super::device::DeviceQubit;

/// A circuit, with all that is claimed of it.
#[derive(Clone)]
pub struct PlacedCircuit<P = [f64; 2]> {
    pub circuit: Circuit<P>,
    /// The device qubit of each wire.
    pub qubits: Vec<DeviceQubit>,
    /// The logical qubits whose parity each wire holds at the start.
    pub start: Vec<Vec<LogicalQubit>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<MeasuredBit>>,
    /// The classical bits, in ascending order, that are to be inverted first.
    pub flipped: Vec<usize>,
}

impl<P: Clone> PlacedCircuit<P> {
    /// A circuit that inverts no bits. The maps are given as plain numbers.
    pub fn new(
        gates: Vec<Gate<P>>,
        qubits: Vec<DeviceQubit>,
        start: impl Iterator<Item = impl IntoIterator<Item = usize>>,
        readout: impl Iterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Self {
        Self {
            circuit: Circuit { wires: qubits.len(), gates },
            qubits,
            start: start.map(|parity| parity.into_iter().map(LogicalQubit).collect()).collect(),
            readout: readout.map(|bits| bits.into_iter().map(MeasuredBit).collect()).collect(),
            flipped: Vec::new(),
        }
    }

    /// The logical states that some measured bits stand for.
    pub(crate) fn logical_states(&self, measured: Vec<State>) -> Vec<State> {
        let logical = |bits| read_out(&self.readout, &toggled(bits, &self.flipped));
        measured.into_iter().map(logical).collect()
    }

    /// Other gates with the same maps.
    pub fn with<Q>(&self, circuit: Circuit<Q>) -> PlacedCircuit<Q> {
        let (start, readout) = (self.start.clone(), self.readout.clone());
        let (qubits, flipped) = (self.qubits.clone(), self.flipped.clone());
        PlacedCircuit { circuit, qubits, start, readout, flipped }
    }

    /// The same circuit with its wires in the order of their device qubits.
    pub fn in_device_order(&self) -> Self {
        self.reordered((0..self.circuit.wires).sorted_by_cached_key(|&wire| self.qubits[wire]))
    }

    /// The same circuit with logical qubit u measured into bit u. Its read-out must be plain.
    pub fn in_logical_order(&self) -> Self {
        self.reordered(self.readout.iter().flatten().map(|bit| bit.0))
    }

    fn reordered(&self, wires: impl Iterator<Item = usize>) -> Self {
        self.part(&wires.collect_vec(), 0).expect("every wire is listed once")
    }

    /// The circuit on these wires, in this order, which hold the logical qubits from `first` on.
    /// It is `None` if a gate or the read-out ties them to another wire.
    fn part(&self, wires: &[usize], first: usize) -> Option<Self> {
        let mut places = vec![None; self.circuit.wires];
        wires.iter().enumerate().for_each(|(new, &old)| places[old] = Some(new));
        let mut gates = Vec::new();
        for gate in &self.circuit.gates {
            match gate.wires().map(|wire| places[wire]) {
                [Some(a), Some(b)] => gates.push(Gate::new(gate.kind, [a, b], gate.angles.clone())),
                [None, None] => {}
                _ => return None,
            }
        }
        let bits = |old: &Vec<MeasuredBit>| old.iter().map(|bit| places[bit.0]).sorted().collect();
        let readout: Vec<Vec<usize>> =
            self.readout[first..][..wires.len()].iter().map(bits).collect::<Option<_>>()?;
        let start = wires.iter().map(|&wire| self.start[wire].iter().map(|qubit| qubit.0 - first));
        let qubits = wires.iter().map(|&wire| self.qubits[wire]).collect();
        let flipped = self.flipped.iter().filter_map(|&bit| places[bit]).sorted().collect();
        Some(Self { flipped, ..Self::new(gates, qubits, start, readout.into_iter()) })
    }

    /// Puts copies that lie on different qubits, into one circuit.
    pub fn join(copies: Vec<&Self>) -> Self {
        let (mut gates, mut qubits, mut start, mut readout) = (vec![], vec![], vec![], vec![]);
        let mut flipped = Vec::new();
        for copy in copies {
            let first = qubits.len();
            flipped.extend(copy.flipped.iter().map(|bit| first + bit));
            gates.extend(copy.circuit.gates.iter().map(|gate| gate.moved(|wire| first + wire)));
            qubits.extend(&copy.qubits);
            start.extend(copy.start.iter().map(|it| it.iter().map(move |qubit| first + qubit.0)));
            readout.extend(copy.readout.iter().map(|it| it.iter().map(move |bit| first + bit.0)));
        }
        Self { flipped, ..Self::new(gates, qubits, start.into_iter(), readout.into_iter()) }
            .in_device_order()
    }

    /// The inverse of [`Self::join`].
    pub fn split(&self, copies: usize) -> Result<Vec<Self>> {
        let (wires, size) = (self.circuit.wires, self.circuit.wires / copies);
        let has_maps = [self.qubits.len(), self.start.len(), self.readout.len()] == [wires; 3];
        let copy = |number: usize| {
            let is_own = |parity: &Vec<LogicalQubit>| {
                !parity.is_empty() && parity.iter().all(|qubit| qubit.0 / size == number)
            };
            let own = self.start.iter().positions(is_own).collect_vec();
            (has_maps && own.len() == size).then(|| self.part(&own, number * size))?
        };
        match (0..copies).map(copy).collect() {
            Some(copies) => Ok(copies),
            None => refuse!("the manifest's maps do not fit its program"; "compile again"),
        }
    }
}

/// Inverts the bits that a twirl or a remapping has flipped, or flips them as it would.
pub(crate) fn toggled(mut bits: State, flipped: &[usize]) -> State {
    flipped.iter().for_each(|&bit| bits.toggle(bit));
    bits
}

/// The logical state whose qubits are these parities of the measured bits.
pub(crate) fn read_out(parities: &[Vec<MeasuredBit>], bits: &State) -> State {
    state_of_bits(
        parities.iter().map(|parity| parity.iter().fold(false, |odd, bit| odd ^ bits[bit.0])),
    )
}

/// The classical bits, in ascending order, whose parity is that of these logical qubits.
pub(crate) fn bits_of_parity(
    readout: &[Vec<MeasuredBit>],
    qubits: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let counted = qubits.flat_map(|qubit| &readout[qubit]).sorted().dedup_with_count();
    counted.filter(|(times, _)| times % 2 == 1).map(|(_, bit)| bit.0).collect()
}

/// What the inverted bits do to the product of Z over `bits`.
pub(crate) fn flip_sign(bits: &[usize], flipped: &[usize]) -> f64 {
    let inverted = bits.iter().filter(|bit| flipped.binary_search(bit).is_ok()).count();
    if inverted % 2 == 1 { -1.0 } else { 1.0 }
}
