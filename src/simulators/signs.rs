//! Pauli errors as they reach the logical circuit.
//!
//! A Pauli error in a compiled circuit only reverses the later rotations that it anticommutes with,
//! and flips some measured bits. So one noisy run is the ansatz with other signs.

use std::sync::Arc;

use risqc_model::problem::Term;

use super::ansatz::{Ansatz, Layer};
use super::warm_start::Tilt;

/// The runs in one batch: one for each bit of a word.
pub const RUNS: usize = 64;

/// Draws the signs of a batch of runs, from a seed and the batch's number.
pub type PauliErrors = Arc<dyn Fn(u64, u64) -> Signs + Send + Sync>;

/// The rotations of an ansatz, or of a part of one, as lists in which a support may come twice.
#[derive(Clone, Copy)]
pub(super) struct Rotations<'a> {
    pub qubits: usize,
    /// The terms that are measured.
    pub cost: &'a [Term],
    /// The terms of any layer.
    pub terms: &'a [Term],
    pub layers: &'a [Layer],
    /// The start of each qubit, or none for `|+..+>`.
    pub tilts: &'a [Tilt],
    /// The size of a typical field, by which single precision keeps its numbers near 1.
    pub unit: f64,
}

impl<'a> Rotations<'a> {
    pub(super) fn of(ansatz: &'a Ansatz) -> Self {
        Self {
            qubits: ansatz.qubits(),
            cost: ansatz.cost().terms(),
            terms: ansatz.terms().terms(),
            layers: ansatz.layers(),
            tilts: ansatz.tilts(),
            unit: ansatz.cost().field_deviation().max(f64::MIN_POSITIVE),
        }
    }

    /// The terms of a layer, with their positions.
    pub(super) fn layer(&self, layer: usize) -> impl Iterator<Item = (usize, Term)> {
        let (terms, layer) = (self.terms.iter().enumerate(), &self.layers[layer]);
        terms.filter(|(at, _)| layer.has(*at)).map(|(at, term)| (at, layer.own(at, term)))
    }
}

/// For each rotation and each measured qubit, the runs of a batch in which it is reversed.
#[derive(Clone, Default)]
pub struct Signs {
    /// Layer by layer, the terms and then the mixers, and last the rotations that make a warm start
    /// from `|+..+>`. Empty if nothing is reversed.
    pub rotations: Vec<u64>,
    pub flips: Vec<u64>,
}

impl Signs {
    /// The place in `rotations` of a layer's term, or with `terms + qubit` of its mixer. A qubit's start
    /// is that qubit's place in the layer after the last.
    pub fn slot(terms: usize, qubits: usize, layer: usize, rotation: usize) -> usize {
        layer * (terms + qubits) + rotation
    }

    pub(super) fn term(&self, circuit: &Rotations, layer: usize, term: usize) -> u64 {
        let slot = Self::slot(circuit.terms.len(), circuit.qubits, layer, term);
        self.rotations.get(slot).copied().unwrap_or(0)
    }

    pub(super) fn mixer(&self, circuit: &Rotations, layer: usize, qubit: usize) -> u64 {
        self.term(circuit, layer, circuit.terms.len() + qubit)
    }

    pub(super) fn start(&self, circuit: &Rotations, qubit: usize) -> u64 {
        self.term(circuit, circuit.layers.len(), qubit)
    }

    /// A qubit's start in one run.
    pub(super) fn tilt(&self, circuit: &Rotations, qubit: usize, run: usize) -> Tilt {
        let tilt = circuit.tilts.get(qubit).unwrap_or(&Tilt::NONE);
        tilt.reversed_if(self.start(circuit, qubit) >> run & 1 == 1)
    }

    pub(super) fn flip(&self, qubit: usize) -> u64 {
        self.flips.get(qubit).copied().unwrap_or(0)
    }
}
