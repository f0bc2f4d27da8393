//! Spells the X and Z rotations of one wire in a device's gates.

use std::f64::consts::{FRAC_PI_4, TAU};

use risqc_base::numeric::round_to;

use crate::circuit::{Angle, Gate, GateKind};
use crate::device::OneQubitGates;

/// Rounds an angle to what programs print: twelve decimals, or an exact multiple of `pi/4`.
pub(crate) fn tidy<A: Angle>(angle: A) -> A {
    let given = angle.constant();
    let exact = (given / FRAC_PI_4).round() * FRAC_PI_4;
    // Adding zero turns -0 into 0.
    angle.with_constant(
        0.0 + if (given - exact).abs() < 1e-12 { exact } else { round_to(given, 12) },
    )
}

/// The same rotation by an angle from -pi to pi.
pub(crate) fn principal<A: Angle>(angle: A) -> A {
    let turns = (angle.constant() / TAU - 1e-9).round();
    angle.shifted(-turns * TAU)
}

pub(crate) struct Pulses<A> {
    wire: usize,
    pub one_qubit: OneQubitGates,
    /// The Z rotation that has yet to be applied. A device without `rz` never applies it, and
    /// shifts the phase of later pulses instead.
    pub virtual_z: A,
}

impl<A: Angle> Pulses<A> {
    pub fn new(wire: usize, one_qubit: OneQubitGates) -> Self {
        Self { wire, one_qubit, virtual_z: A::default() }
    }

    /// A Z rotation by `factor * angle`.
    pub fn turn(&mut self, factor: f64, angle: &A) {
        self.virtual_z = principal(std::mem::take(&mut self.virtual_z).plus(factor, angle));
    }

    /// Emits `kind`, which unless it is H turns by `angle` about X, as the device spells it.
    pub(crate) fn pulse(&mut self, kind: GateKind, angle: A, out: &mut Vec<Gate<[A; 2]>>) {
        self.flush(out);
        let (angle, phase, zero) = (tidy(angle), || tidy(self.virtual_z.times(-1.0)), A::default());
        let (kind, angles) = match self.one_qubit {
            OneQubitGates::QuarterRx => (GateKind::Rx, [angle, zero]),
            OneQubitGates::QuarterPrx => (GateKind::Prx, [angle, zero]),
            OneQubitGates::Prx => (GateKind::Prx, [angle, phase()]),
            OneQubitGates::Gpi => {
                (if kind == GateKind::X { GateKind::Gpi } else { GateKind::Gpi2 }, [phase(), zero])
            }
            _ => (kind, [angle, zero]),
        };
        out.push(Gate::new(kind, [self.wire; 2], angles));
    }

    /// Emits the virtual Z rotation, if the device has `rz`.
    pub fn flush(&mut self, out: &mut Vec<Gate<[A; 2]>>) {
        if !matches!(self.one_qubit, OneQubitGates::Prx | OneQubitGates::Gpi) {
            let angle = tidy(std::mem::take(&mut self.virtual_z));
            out.extend(
                (angle.fixed() != Some(0.0)).then(|| Gate::one(GateKind::Rz, self.wire, angle)),
            );
        }
    }
}
