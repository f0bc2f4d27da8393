//! Merges the one-qubit gates of a wire.
//!
//! Clifford gates are never emitted for their own sake: they only change the record of where the
//! logical axes point on the physical qubit. A pulse is spent when a gate needs an axis elsewhere.
//! Z rotations wait in a sum until the next pulse, so each angle of the cost stays one angle of
//! the program, where the proof can find it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use crate::circuit::{Gate, Kind};
use crate::device::Pulses;
use crate::numeric::round_to;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    X = 0,
    Z = 2,
}

/// A unit vector along an axis.
type Direction = [i8; 3];

/// Rounds an angle to what programs print: twelve decimals, or an exact multiple of `pi/4`.
pub(super) fn tidy(angle: f64) -> f64 {
    let exact = (angle / FRAC_PI_4).round() * FRAC_PI_4;
    // Adding zero turns -0 into 0.
    0.0 + if (angle - exact).abs() < 1e-12 { exact } else { round_to(angle, 12) }
}

/// The same rotation by an angle from -pi to pi.
fn principal(angle: f64) -> f64 {
    angle - (angle / TAU - 1e-9).round() * TAU
}

fn turned(direction: Direction, axis: Axis, quarters: usize) -> Direction {
    (0..quarters)
        .fold(direction, |[x, y, z], _| if axis == Axis::Z { [-y, x, z] } else { [x, -z, y] })
}

pub(super) struct Wire {
    index: usize,
    pulses: Pulses,
    /// Where the logical X, Y and Z point on the physical qubit.
    frame: [Direction; 3],
    /// The Z rotation that the physical qubit is owed. Devices without `rz` owe it for ever, and
    /// shift the phase of later pulses instead.
    owed: f64,
}

impl Wire {
    pub(super) fn new(index: usize, pulses: Pulses) -> Self {
        Self { index, pulses, frame: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], owed: 0.0 }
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
    pub(super) fn was_turned(&mut self, axis: Axis, quarters: usize) {
        self.frame = self.frame.map(|direction| turned(direction, axis, quarters));
    }

    /// Follows a physical exchange of two qubits.
    pub(super) fn exchange_frames(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.frame, &mut other.frame);
        std::mem::swap(&mut self.owed, &mut other.owed);
    }

    /// A logical rotation by any angle.
    pub(super) fn rotate(&mut self, axis: Axis, angle: f64, out: &mut Vec<Gate>) {
        let has_rx = matches!(self.pulses, Pulses::Textbook | Pulses::SxAndRx | Pulses::Prx);
        if self.frame[axis as usize][2] == 0 && has_rx {
            if self.frame[axis as usize][0] == 0 {
                self.shift_phase(1);
            }
            self.pulse(Kind::Rx, principal(angle * f64::from(self.frame[axis as usize][0])), out);
        } else {
            if self.frame[axis as usize][2] == 0 {
                self.lift(axis, 1, out);
            }
            self.owed = principal(self.owed + angle * f64::from(self.frame[axis as usize][2]));
        }
    }

    /// Brings the logical Z along `sign` times a physical axis.
    pub(super) fn align(&mut self, physical: Axis, sign: i8, out: &mut Vec<Gate>) {
        match (physical, self.frame[2][2] * sign) {
            (Axis::Z, 1) => {}
            (Axis::Z, 0) => self.lift(Axis::Z, sign, out),
            (Axis::Z, _) => {
                self.pulse(Kind::X, PI, out);
                self.was_turned(Axis::X, 2);
            }
            (Axis::X, height) => {
                if height != 0 {
                    self.half_pulse(out);
                }
                self.steer(Axis::Z, [sign, 0, 0]);
            }
        }
    }

    /// Takes a logical axis from the equator to `sign` times Z, with one pulse.
    fn lift(&mut self, axis: Axis, sign: i8, out: &mut Vec<Gate>) {
        self.steer(axis, if self.pulses == Pulses::Textbook { [sign, 0, 0] } else { [0, sign, 0] });
        self.half_pulse(out);
    }

    /// Turns a logical axis on the equator to another direction there, which is free.
    fn steer(&mut self, axis: Axis, goal: Direction) {
        let quarters =
            (1..4).find(|&quarters| turned(self.frame[axis as usize], Axis::Z, quarters) == goal);
        self.shift_phase(quarters.unwrap_or(0));
    }

    fn shift_phase(&mut self, quarters: usize) {
        self.owed = principal(self.owed + FRAC_PI_2 * quarters as f64);
        self.was_turned(Axis::Z, quarters);
    }

    fn half_pulse(&mut self, out: &mut Vec<Gate>) {
        if self.pulses == Pulses::Textbook {
            self.pulse(Kind::H, 0.0, out);
            self.frame = self.frame.map(|[x, y, z]| [z, -y, x]);
        } else {
            self.pulse(Kind::Sx, FRAC_PI_2, out);
            self.was_turned(Axis::X, 1);
        }
    }

    /// Emits `kind`, which unless it is H turns by `angle` about X, as the device spells it.
    fn pulse(&mut self, kind: Kind, angle: f64, out: &mut Vec<Gate>) {
        self.flush(out);
        let (angle, phase) = (tidy(angle), tidy(-self.owed));
        let (kind, angles) = match self.pulses {
            Pulses::QuarterRx => (Kind::Rx, [angle, 0.0]),
            Pulses::Prx => (Kind::Prx, [angle, phase]),
            Pulses::Gpi => (if kind == Kind::X { Kind::Gpi } else { Kind::Gpi2 }, [phase, 0.0]),
            _ => (kind, [angle, 0.0]),
        };
        let mut gate = Gate::one(kind, self.index, 0.0);
        gate.angles = angles;
        out.push(gate);
    }

    /// Pays the owed Z rotation, if the device has `rz`.
    pub(super) fn flush(&mut self, out: &mut Vec<Gate>) {
        if !matches!(self.pulses, Pulses::Prx | Pulses::Gpi) {
            let angle = tidy(std::mem::take(&mut self.owed));
            out.extend((angle != 0.0).then(|| Gate::one(Kind::Rz, self.index, angle)));
        }
    }
}
