//! The rotations that QAOA prescribes, and which of them may come next.
//!
//! A term of one layer is due once each of its qubits has had the mixer of the layer before. A
//! qubit's mixer is due once all its terms of that layer are done. Any other pair commutes.
//!
//! A pruned layer may lack all terms of a qubit. The mixers on either side of it are then one rotation.
//!
//! A warm circuit comes lowered. Each qubit's start, a Y rotation from `|+>`, is due at once, and comes
//! before the qubit's terms. One pair term may go first, at the angles that give the same state.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use risqc_model::problem::{Hamiltonian, Support};
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::signs::Signs;
use risqc_simulators::warm_start::DeferredStart;
use rustc_hash::FxHashMap;

use super::frame::{AxisKind, Frame, LogicalAxis};
use super::tolerance::{AngleTolerance, Refutation, TOLERANCE};
use crate::circuit::{Angle, AngleInput};

/// A term by its position in the cost, or a mixer or a start by its qubit.
#[derive(Clone, Copy)]
pub(super) enum Rotation {
    Term(usize),
    Mixer(usize),
    Start(usize),
}

/// How far a qubit has come with its warm start.
#[derive(Clone, Copy, PartialEq)]
enum Preparation {
    /// It is in `|+>`.
    Fresh,
    /// One term has gone first, and the start now has this angle.
    Deferred(f64),
    Done,
}

impl fmt::Display for Rotation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Term(term) => write!(f, "term {term}"),
            Self::Mixer(qubit) => write!(f, "the mixer of qubit {qubit}"),
            Self::Start(qubit) => write!(f, "the start of qubit {qubit}"),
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
    starts: Vec<Preparation>,
    unstarted: usize,
    /// What deferred starts add to the first field of each qubit.
    added_fields: Vec<f64>,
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
            starts: vec![Preparation::Done; cost.qubits()],
            unstarted: ansatz.tilts().len(),
            added_fields: vec![0.0; cost.qubits()],
        };
        (0..cost.terms().len()).for_each(|term| schedule.move_term(term, 0));
        // Until its first term a qubit stays in |+>, on which the mixer does nothing.
        (0..cost.qubits()).for_each(|qubit| schedule.move_qubit(qubit, 0));
        let starts = 0..ansatz.tilts().len();
        schedule.starts[starts.clone()].fill(Preparation::Fresh);
        let first = (0..cost.terms().len()).map(Rotation::Term).chain(starts.map(Rotation::Start));
        schedule.skip_cliffords(first.collect(), frame);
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
        let qubit = axis.support.iter().next().filter(|_| axis.support.order() == 1);
        let is_fresh = |&other: &usize| self.starts[other] == Preparation::Fresh;
        let rotation = match &axis.kind {
            AxisKind::X => Rotation::Mixer(qubit?),
            AxisKind::Z => Rotation::Term(*self.positions.get(&axis.support)?),
            // An X does nothing to a qubit in |+>.
            AxisKind::Y(others) => Rotation::Start(qubit.filter(|_| others.iter().all(is_fresh))?),
        };
        let early = || self.deferral(rotation).map(|(_, deferred)| deferred.term.into());
        Some((rotation, self.angle_if_due(rotation).or_else(early)?.times(axis.sign)))
    }

    fn term_angle(&self, position: usize) -> A {
        let layer = self.term_layers[position];
        let term = self.ansatz.layers()[layer].own(position, &self.cost.terms()[position]);
        A::of(AngleInput::Gamma(layer as u16), self.ansatz.angles()).times(2.0 * term.coefficient)
    }

    /// If this is a pair term that may go before the start of one of its qubits: that qubit and the
    /// other, and the angles that result.
    fn deferral(&self, rotation: Rotation) -> Option<([usize; 2], DeferredStart)> {
        let Rotation::Term(position) = rotation else { return None };
        let [a, b] = self.cost.terms()[position]
            .support
            .pair()
            .filter(|_| self.term_layers[position] == 0)?;
        let is_early = |pair: &[usize; 2]| {
            pair.map(|it| self.starts[it]) == [Preparation::Fresh, Preparation::Done]
        };
        let pair = [[a, b], [b, a]].into_iter().find(is_early)?;
        Some((pair, self.ansatz.tilts()[pair[0]].deferred_past(self.term_angle(position).fixed()?)))
    }

    fn angle_if_due(&self, rotation: Rotation) -> Option<A> {
        match rotation {
            Rotation::Term(position) => {
                let (support, layer) =
                    (self.cost.terms()[position].support, self.term_layers[position]);
                let is_ready = |qubit: usize| {
                    self.mixer_layers[qubit] == layer && self.starts[qubit] == Preparation::Done
                };
                if layer >= self.ansatz.depth() || !support.iter().all(is_ready) {
                    return None;
                }
                // The first terms of a warm circuit are its fields. Each comes after the other terms of its
                // qubit, since those may add to it.
                match position < self.ansatz.tilts().len() {
                    true if self.missing[position] > 1 => None,
                    true if layer == 0 => {
                        Some(self.term_angle(position).shifted(self.added_fields[position]))
                    }
                    _ => Some(self.term_angle(position)),
                }
            }
            Rotation::Mixer(qubit) => {
                let add = |sum: A, layer: usize| {
                    let beta = A::of(AngleInput::Beta(layer as u16), self.ansatz.angles());
                    sum.plus(2.0 * self.ansatz.layers()[layer].mixer(qubit), &beta)
                };
                let layers = self.mixed_layers(qubit);
                (self.missing[qubit] == 0 && !layers.is_empty())
                    .then(|| layers.fold(A::default(), add))
            }
            Rotation::Start(qubit) => match self.starts[qubit] {
                Preparation::Fresh => Some(self.ansatz.tilts()[qubit].from_plus().into()),
                Preparation::Deferred(angle) => Some(angle.into()),
                Preparation::Done => None,
            },
        }
    }

    /// How many qubits still lack their warm start.
    pub(super) fn unstarted(&self) -> usize {
        self.unstarted
    }

    /// The places among a run's signs of a rotation that is due.
    pub(super) fn slots(&self, rotation: Rotation) -> impl Iterator<Item = usize> + use<A> {
        let (terms, qubits) = (self.cost.terms().len(), self.cost.qubits());
        let (layers, place) = match rotation {
            Rotation::Term(term) => (self.term_layers[term]..self.term_layers[term] + 1, term),
            Rotation::Mixer(qubit) => (self.mixed_layers(qubit), terms + qubit),
            Rotation::Start(qubit) => (self.ansatz.depth()..self.ansatz.depth() + 1, qubit),
        };
        layers.map(move |layer| Signs::slot(terms, qubits, layer, place))
    }

    pub(super) fn complete(&mut self, rotation: Rotation, frame: &mut Frame) {
        if let Some(([qubit, other], deferred)) = self.deferral(rotation) {
            self.starts[qubit] = Preparation::Deferred(deferred.start);
            self.added_fields[other] += deferred.field;
        }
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
                    if !self.ansatz.tilts().is_empty() {
                        unblocked.extend([Rotation::Term(qubit), Rotation::Start(qubit)]);
                    }
                }
            }
            Rotation::Mixer(qubit) => {
                self.move_qubit(qubit, self.mixer_layers[qubit] + 1);
                unblocked.extend(self.terms_on[qubit].iter().copied().map(Rotation::Term));
            }
            Rotation::Start(qubit) => {
                self.starts[qubit] = Preparation::Done;
                self.unstarted -= 1;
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
                Rotation::Start(qubit) => frame.absorb_turn([qubit], [qubit], quarters),
            }
            self.tick(rotation, &mut candidates);
        }
    }

    /// A mixer comes after all of its qubit's terms, and those after its start, so the mixers tell whether all is done.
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
