//! Merges the one-qubit gates of a wire.
//!
//! Clifford gates are never emitted for their own sake: they only change the record of where the
//! logical axes point on the physical qubit. A pulse is spent when a gate needs an axis elsewhere.
//! Z rotations wait in a sum until the next pulse, so each angle of the cost stays one angle of
//! the program, where the proof can find it.

use std::f64::consts::{FRAC_PI_2, PI};

use super::pulses::{Pulses, principal};
use crate::circuit::{Angle, Gate, GateKind};
use crate::device::OneQubitGates;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlochAxis {
    X = 0,
    Z = 2,
}

/// A unit vector along an axis.
type Direction = [i8; 3];

fn turned(direction: Direction, axis: BlochAxis, quarters: usize) -> Direction {
    (0..quarters)
        .fold(direction, |[x, y, z], _| if axis == BlochAxis::Z { [-y, x, z] } else { [x, -z, y] })
}

pub(super) struct WireFrame<A> {
    pub pulses: Pulses<A>,
    /// Where the logical X, Y and Z point on the physical qubit.
    frame: [Direction; 3],
}

impl<A: Angle> WireFrame<A> {
    pub(super) fn new(index: usize, one_qubit: OneQubitGates) -> Self {
        Self { pulses: Pulses::new(index, one_qubit), frame: [[1, 0, 0], [0, 1, 0], [0, 0, 1]] }
    }

    /// A logical H.
    pub(super) fn hadamard(&mut self) {
        let [x, y, z] = self.frame;
        self.frame = [z, y.map(|part| -part), x];
    }

    /// A logical Z rotation by quarter turns.
    pub(super) fn turn_about_z(&mut self, quarters: usize) {
        self.frame = (0..quarters).fold(self.frame, |[x, y, z], _| [y.map(|part| -part), x, z]);
    }

    /// Notes a turn of the physical qubit that was no logical gate.
    pub(super) fn note_physical_turn(&mut self, axis: BlochAxis, quarters: usize) {
        self.frame = self.frame.map(|direction| turned(direction, axis, quarters));
    }

    /// Follows a physical exchange of two qubits.
    pub(super) fn exchange_frames(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.frame, &mut other.frame);
        std::mem::swap(&mut self.pulses.virtual_z, &mut other.pulses.virtual_z);
    }

    /// A logical rotation by any angle.
    pub(super) fn rotate(&mut self, axis: BlochAxis, angle: &A, out: &mut Vec<Gate<[A; 2]>>) {
        let has_rx = matches!(
            self.pulses.one_qubit,
            OneQubitGates::Textbook | OneQubitGates::SxAndRx | OneQubitGates::Prx
        );
        if self.frame[axis as usize][2] == 0 && has_rx {
            if self.frame[axis as usize][0] == 0 {
                self.shift_phase(1);
            }
            let angle = principal(angle.times(self.frame[axis as usize][0].into()));
            self.pulses.pulse(GateKind::Rx, angle, out);
        } else {
            if self.frame[axis as usize][2] == 0 {
                self.tilt_to_z(axis, 1, out);
            }
            self.pulses.turn(self.frame[axis as usize][2].into(), angle);
        }
    }

    /// The logical rotation that makes a warm start from `|+>`.
    pub(super) fn rotate_about_y(&mut self, angle: &A, out: &mut Vec<Gate<[A; 2]>>) {
        // From the physical |0>, a quarter turn more saves the pulse that would bring Z to the pole.
        let is_at_pole = self.frame[BlochAxis::X as usize][2] != 0;
        if is_at_pole {
            self.hadamard();
            self.turn_about_z(2);
        }
        self.turn_about_z(3);
        self.rotate(
            BlochAxis::X,
            &angle.clone().shifted(if is_at_pole { FRAC_PI_2 } else { 0.0 }),
            out,
        );
        self.turn_about_z(1);
        // Without `rx` the angle is a Z rotation that waits, and the proof must meet it before the next term.
        if self.pulses.virtual_z.fixed().is_none_or(|angle| (2.0 * angle).sin().abs() > 1e-12) {
            self.align(BlochAxis::Z, 1, out);
        }
    }

    /// Brings the logical Z along `sign` times a physical axis.
    pub(super) fn align(&mut self, physical: BlochAxis, sign: i8, out: &mut Vec<Gate<[A; 2]>>) {
        match (physical, self.frame[2][2] * sign) {
            (BlochAxis::Z, 1) => {}
            (BlochAxis::Z, 0) => self.tilt_to_z(BlochAxis::Z, sign, out),
            (BlochAxis::Z, _) => {
                self.pulses.pulse(GateKind::X, PI.into(), out);
                self.note_physical_turn(BlochAxis::X, 2);
            }
            (BlochAxis::X, height) => {
                if height != 0 {
                    self.half_pulse(out);
                }
                self.turn_on_equator(BlochAxis::Z, [sign, 0, 0]);
            }
        }
    }

    /// Takes a logical axis from the equator to `sign` times Z, with one pulse.
    fn tilt_to_z(&mut self, axis: BlochAxis, sign: i8, out: &mut Vec<Gate<[A; 2]>>) {
        let has_hadamard = self.pulses.one_qubit == OneQubitGates::Textbook;
        self.turn_on_equator(axis, if has_hadamard { [sign, 0, 0] } else { [0, sign, 0] });
        self.half_pulse(out);
    }

    /// Turns a logical axis on the equator to another direction there, which is free.
    fn turn_on_equator(&mut self, axis: BlochAxis, goal: Direction) {
        let quarters = (1..4)
            .find(|&quarters| turned(self.frame[axis as usize], BlochAxis::Z, quarters) == goal);
        self.shift_phase(quarters.unwrap_or(0));
    }

    fn shift_phase(&mut self, quarters: usize) {
        self.pulses.turn(quarters as f64, &FRAC_PI_2.into());
        self.note_physical_turn(BlochAxis::Z, quarters);
    }

    fn half_pulse(&mut self, out: &mut Vec<Gate<[A; 2]>>) {
        if self.pulses.one_qubit == OneQubitGates::Textbook {
            self.pulses.pulse(GateKind::H, A::default(), out);
            self.frame = self.frame.map(|[x, y, z]| [z, -y, x]);
        } else {
            self.pulses.pulse(GateKind::Sx, FRAC_PI_2.into(), out);
            self.note_physical_turn(BlochAxis::X, 1);
        }
    }
}
