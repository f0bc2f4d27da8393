//! The rotations that QAOA prescribes, and which of them may come next.
//!
//! A term of one layer is due once each of its qubits has had the mixer of the layer before. A
//! qubit's mixer is due once all its terms of that layer are done. Any other pair commutes.

use std::fmt;

use rustc_hash::FxHashMap;

use super::frame::{Frame, LogicalAxis};
use super::{Refutation, TOLERANCE, quarter_turns};
use crate::angles::Angles;
use crate::problem::{Hamiltonian, Support};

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
pub(super) struct Schedule<'a> {
    cost: &'a Hamiltonian,
    angles: &'a Angles,
    positions: FxHashMap<Support, usize>,
    terms_on: Vec<Vec<usize>>,
    /// The layers that each term, and each qubit's mixer, has completed.
    term_layers: Vec<usize>,
    mixer_layers: Vec<usize>,
    /// The terms on each qubit that its current layer still lacks.
    missing: Vec<usize>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(cost: &'a Hamiltonian, angles: &'a Angles, frame: &mut Frame) -> Self {
        let terms_on = cost.terms_by_qubit();
        let mut schedule = Self {
            cost,
            angles,
            positions: cost.terms().iter().map(|term| term.support).zip(0..).collect(),
            term_layers: vec![0; cost.terms().len()],
            // A qubit without terms stays in |+>, on which the mixer does nothing.
            mixer_layers: terms_on
                .iter()
                .map(|terms| if terms.is_empty() { angles.depth() } else { 0 })
                .collect(),
            missing: terms_on.iter().map(Vec::len).collect(),
            terms_on,
        };
        schedule.skip_cliffords((0..cost.terms().len()).map(Rotation::Term).collect(), frame);
        schedule
    }

    /// The rotation about this axis that is due, with its angle.
    pub(super) fn due(&self, axis: &LogicalAxis) -> Option<(Rotation, f64)> {
        let rotation = match axis.is_x {
            true => {
                Rotation::Mixer(axis.support.iter().next().filter(|_| axis.support.order() == 1)?)
            }
            false => Rotation::Term(*self.positions.get(&axis.support)?),
        };
        Some((rotation, axis.sign * self.angle_if_due(rotation)?))
    }

    fn angle_if_due(&self, rotation: Rotation) -> Option<f64> {
        match rotation {
            Rotation::Term(position) => {
                let (term, layer) = (&self.cost.terms()[position], self.term_layers[position]);
                let is_due = term.support.iter().all(|qubit| self.mixer_layers[qubit] == layer);
                self.angles
                    .gamma()
                    .get(layer)
                    .filter(|_| is_due)
                    .map(|gamma| 2.0 * gamma * term.coefficient)
            }
            Rotation::Mixer(qubit) => self
                .angles
                .beta()
                .get(self.mixer_layers[qubit])
                .filter(|_| self.missing[qubit] == 0)
                .map(|beta| 2.0 * beta),
        }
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
                self.term_layers[position] += 1;
                for qubit in self.cost.terms()[position].support.iter() {
                    self.missing[qubit] -= 1;
                    unblocked.extend((self.missing[qubit] == 0).then_some(Rotation::Mixer(qubit)));
                }
            }
            Rotation::Mixer(qubit) => {
                self.mixer_layers[qubit] += 1;
                self.missing[qubit] = self.terms_on[qubit].len();
                unblocked.extend(self.terms_on[qubit].iter().copied().map(Rotation::Term));
            }
        }
    }

    fn skip_cliffords(&mut self, mut candidates: Vec<Rotation>, frame: &mut Frame) {
        while let Some(rotation) = candidates.pop() {
            let Some(quarters) =
                self.angle_if_due(rotation).and_then(|angle| quarter_turns(angle, TOLERANCE / 2.0))
            else {
                continue;
            };
            match rotation {
                Rotation::Term(position) => {
                    frame.borrow_turn(false, self.cost.terms()[position].support, quarters)
                }
                Rotation::Mixer(qubit) => frame.borrow_turn(
                    true,
                    Support::from_sorted([qubit]).unwrap_or_default(),
                    quarters,
                ),
            }
            self.tick(rotation, &mut candidates);
        }
    }

    /// A mixer comes after all of its qubit's terms, so the mixers tell whether all is done.
    pub(super) fn check_finished(&self) -> Result<(), Refutation> {
        match self.mixer_layers.iter().position(|&layers| layers < self.angles.depth()) {
            Some(qubit) => Err(format!(
                "qubit {qubit} lacks a term or its mixer in layer {}",
                self.mixer_layers[qubit] + 1
            )),
            None => Ok(()),
        }
    }
}
