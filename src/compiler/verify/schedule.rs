//! The rotations that QAOA prescribes, and which of them may come next.
//!
//! A term of one layer is due once each of its qubits has had the mixer of the layer before. A
//! qubit's mixer is due once all its terms of that layer are done. Any other pair commutes.
//!
//! A pruned layer may lack all terms of a qubit. The mixers on either side of it are then one rotation.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use risqc_model::problem::{Hamiltonian, Support};
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::signs::Signs;
use rustc_hash::FxHashMap;

use super::frame::{Frame, LogicalAxis};
use super::tolerance::{AngleTolerance, Refutation, TOLERANCE};
use crate::circuit::{Angle, AngleInput};

/// A term by its position in the cost, or a mixer by its qubit.
#[derive(Clone, Copy)]
pub(super) enum Rotation {
    Term(usize),
    Mixer(usize),
}

impl fmt::Display for Rotation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Term(term) => write!(f, "term {term}"),
            Self::Mixer(qubit) => write!(f, "the mixer of qubit {qubit}"),
        }
    }
}

/// A prescribed rotation that happens to be a Clifford gate cannot be told from the gates around
/// it. It is counted as done the moment that it is due, and the frame takes its inverse: if the
/// circuit then fails to perform it, later axes or the read-out come out wrong.
pub(super) struct DueRotations<'a, A> {
    pub precision: AngleTolerance,
    /// Whether gamma and beta are taken as numbers or as inputs.
    kind: PhantomData<A>,
    ansatz: &'a Ansatz,
    /// The terms of any layer.
    cost: &'a Hamiltonian,
    positions: FxHashMap<Support, usize>,
    terms_on: Vec<Vec<usize>>,
    /// The next layer that has each term, and any term of each qubit; at the end, the depth.
    term_layers: Vec<usize>,
    mixer_layers: Vec<usize>,
    /// The terms on each qubit that its current layer still lacks.
    missing: Vec<usize>,
}

impl<'a, A: Angle> DueRotations<'a, A> {
    pub(super) fn new(ansatz: &'a Ansatz, frame: &mut Frame) -> Self {
        let cost = ansatz.terms();
        let mut schedule = Self {
            precision: AngleTolerance::new(ansatz.cost()),
            kind: PhantomData,
            ansatz,
            cost,
            positions: cost.terms().iter().map(|term| term.support).zip(0..).collect(),
            term_layers: vec![0; cost.terms().len()],
            mixer_layers: vec![0; cost.qubits()],
            missing: vec![0; cost.qubits()],
            terms_on: cost.terms_by_qubit(),
        };
        (0..cost.terms().len()).for_each(|term| schedule.move_term(term, 0));
        // Until its first term a qubit stays in |+>, on which the mixer does nothing.
        (0..cost.qubits()).for_each(|qubit| schedule.move_qubit(qubit, 0));
        schedule.skip_cliffords((0..cost.terms().len()).map(Rotation::Term).collect(), frame);
        schedule
    }

    fn terms_in(&self, layer: usize, qubit: usize) -> impl Iterator<Item = usize> {
        self.terms_on[qubit].iter().copied().filter(move |&term| {
            layer < self.ansatz.depth() && self.ansatz.layers()[layer].has(term)
        })
    }

    /// The first layer from this one on that has a term of the qubit.
    fn next_layer(&self, qubit: usize, from: usize) -> usize {
        let depth = self.ansatz.depth();
        (from..depth).find(|&layer| self.terms_in(layer, qubit).next().is_some()).unwrap_or(depth)
    }

    fn move_qubit(&mut self, qubit: usize, from: usize) {
        self.mixer_layers[qubit] = self.next_layer(qubit, from);
        self.missing[qubit] = self.terms_in(self.mixer_layers[qubit], qubit).count();
    }

    fn move_term(&mut self, term: usize, from: usize) {
        let depth = self.ansatz.depth();
        self.term_layers[term] =
            (from..depth).find(|&layer| self.ansatz.layers()[layer].has(term)).unwrap_or(depth);
    }

    /// The layers whose mixers the qubit's next rotation stands for.
    fn mixed_layers(&self, qubit: usize) -> Range<usize> {
        self.mixer_layers[qubit]..self.next_layer(qubit, self.mixer_layers[qubit] + 1)
    }

    /// The rotation about this axis that is due, with its angle.
    pub(super) fn due(&self, axis: &LogicalAxis) -> Option<(Rotation, A)> {
        let rotation = match axis.is_x {
            true => {
                Rotation::Mixer(axis.support.iter().next().filter(|_| axis.support.order() == 1)?)
            }
            false => Rotation::Term(*self.positions.get(&axis.support)?),
        };
        Some((rotation, self.angle_if_due(rotation)?.times(axis.sign)))
    }

    fn angle_if_due(&self, rotation: Rotation) -> Option<A> {
        let angles = self.ansatz.angles();
        match rotation {
            Rotation::Term(position) => {
                let (term, layer) = (&self.cost.terms()[position], self.term_layers[position]);
                let is_due = term.support.iter().all(|qubit| self.mixer_layers[qubit] == layer);
                (is_due && layer < self.ansatz.depth()).then(|| {
                    A::of(AngleInput::Gamma(layer as u16), angles).times(2.0 * term.coefficient)
                })
            }
            Rotation::Mixer(qubit) => {
                let (layers, beta) =
                    (self.mixed_layers(qubit), |layer| AngleInput::Beta(layer as u16));
                (self.missing[qubit] == 0 && !layers.is_empty()).then(|| {
                    layers
                        .fold(A::default(), |sum, layer| sum.plus(2.0, &A::of(beta(layer), angles)))
                })
            }
        }
    }

    /// The places among a run's signs of a rotation that is due.
    pub(super) fn slots(&self, rotation: Rotation) -> impl Iterator<Item = usize> + use<A> {
        let (terms, qubits) = (self.cost.terms().len(), self.cost.qubits());
        let (layers, place) = match rotation {
            Rotation::Term(term) => (self.term_layers[term]..self.term_layers[term] + 1, term),
            Rotation::Mixer(qubit) => (self.mixed_layers(qubit), terms + qubit),
        };
        layers.map(move |layer| Signs::slot(terms, qubits, layer, place))
    }

    pub(super) fn complete(&mut self, rotation: Rotation, frame: &mut Frame) {
        let mut unblocked = Vec::new();
        self.tick(rotation, &mut unblocked);
        self.skip_cliffords(unblocked, frame);
    }

    /// Marks a rotation as done, and lists those that it may have made due.
    fn tick(&mut self, rotation: Rotation, unblocked: &mut Vec<Rotation>) {
        match rotation {
            Rotation::Term(position) => {
                self.move_term(position, self.term_layers[position] + 1);
                for qubit in self.cost.terms()[position].support.iter() {
                    self.missing[qubit] -= 1;
                    unblocked.extend((self.missing[qubit] == 0).then_some(Rotation::Mixer(qubit)));
                }
            }
            Rotation::Mixer(qubit) => {
                self.move_qubit(qubit, self.mixer_layers[qubit] + 1);
                unblocked.extend(self.terms_on[qubit].iter().copied().map(Rotation::Term));
            }
        }
    }

    fn skip_cliffords(&mut self, mut candidates: Vec<Rotation>, frame: &mut Frame) {
        while let Some(rotation) = candidates.pop() {
            let as_clifford = |angle: A| self.precision.quarter_turns(&angle, TOLERANCE / 2.0);
            let Some(quarters) = self.angle_if_due(rotation).and_then(as_clifford) else {
                continue;
            };
            match rotation {
                Rotation::Term(at) => {
                    frame.absorb_turn([], self.cost.terms()[at].support.iter(), quarters)
                }
                Rotation::Mixer(qubit) => frame.absorb_turn([qubit], [], quarters),
            }
            self.tick(rotation, &mut candidates);
        }
    }

    /// A mixer comes after all of its qubit's terms, so the mixers tell whether all is done.
    pub(super) fn check_finished(&self) -> Result<(), Refutation> {
        match self.mixer_layers.iter().position(|&layers| layers < self.ansatz.depth()) {
            Some(qubit) => Err(format!(
                "qubit {qubit} lacks a term or its mixer in layer {}",
                self.mixer_layers[qubit] + 1
            )),
            None => Ok(()),
        }
    }
}
