//! Rewrites a routed circuit in a device's own gates.
//!
//! `fuse` first merges runs on one pair of wires, so that each costs the fewest native gates.
//! Here each remaining gate is then built from the device's entangler, while `wire` turns all that
//! lies between two of those into as few pulses as it can.

mod fuse;
mod pulses;
mod wire;

use std::f64::consts::{FRAC_PI_2, PI};

use risqc_base::runtime::interruptible;
use risqc_base::{Error, Result};
use risqc_simulators::angles::Angles;

pub(crate) use self::fuse::fuse;
pub(crate) use self::pulses::{Pulses, principal, tidy};
use self::wire::{BlochAxis, WireFrame};
use crate::circuit::{Angle, Circuit, Gate, GateKind, RoutedAngle};
use crate::device::{Basis, Calibration, Chip, Coupler, DeviceQubit};

/// A device as one circuit sees it.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    pub device: &'a Chip,
    pub basis: Basis,
    /// The device qubit of each wire.
    pub qubits: &'a [DeviceQubit],
}

impl<'a> Placement<'a> {
    pub fn coupler<P: Clone>(&self, gate: &Gate<P>) -> Option<&'a Coupler> {
        let [a, b] = gate.wires().map(|wire| self.qubits[wire]);
        self.device.coupler(a, b)
    }

    /// The calibration of a native two-qubit gate.
    pub fn calibration<P: Clone>(&self, gate: &Gate<P>) -> Option<Calibration> {
        let coupler = gate.is_two_qubit().then(|| self.coupler(gate))??;
        let is_fractional = gate.kind == GateKind::Rzz && self.basis.entangler != GateKind::Rzz;
        if is_fractional { self.basis.rzz_on(coupler) } else { Some(coupler.gate) }
    }

    /// The native two-qubit gates that a fused gate takes.
    pub fn price(&self, gate: &Gate<RoutedAngle>) -> usize {
        let has_rzz =
            || self.coupler(gate).and_then(|coupler| self.basis.rzz_on(coupler)).is_some();
        match (gate.kind, self.basis.entangler) {
            (GateKind::Rzz, _) if has_rzz() => 1,
            (GateKind::Dx, GateKind::Iswap) => 1,
            (GateKind::Rzz | GateKind::Dx, _) | (GateKind::Cx, GateKind::Iswap) => 2,
            (kind, _) => kind.wires() - 1,
        }
    }
}

/// Translates a fused circuit that starts in `|+>` on every wire.
pub(crate) fn translate<A: Angle>(
    fused: &Circuit<RoutedAngle>,
    angles: &Angles,
    placement: Placement,
) -> Result<Circuit<[A; 2]>> {
    let wires =
        (0..fused.wires).map(|index| WireFrame::new(index, placement.basis.one_qubit)).collect();
    let mut out = Translator { placement, wires, gates: Vec::with_capacity(3 * fused.gates.len()) };
    out.wires.iter_mut().for_each(WireFrame::hadamard);
    for gate in interruptible(&fused.gates) {
        let ([a, b], angle) = (gate.wires(), &gate.angles.angle::<A>(angles));
        let coupler = || {
            placement
                .coupler(gate)
                .ok_or_else(|| Error::internal("a router used a coupler that does not exist"))
        };
        match gate.kind {
            GateKind::Rz => out.wires[a].rotate(BlochAxis::Z, angle, &mut out.gates),
            GateKind::Rx => out.wires[a].rotate(BlochAxis::X, angle, &mut out.gates),
            GateKind::Prx => out.wires[a].rotate_about_y(angle, &mut out.gates),
            GateKind::Cx => out.cx(a, b, coupler()?),
            GateKind::Dx => out.dx(a, b, coupler()?),
            GateKind::Rzz => out.rzz(a, b, angle, coupler()?),
            kind => return Err(Error::internal(format!("a router wrote the gate {kind:?}"))),
        }
    }
    out.wires.iter_mut().for_each(|wire| wire.align(BlochAxis::Z, 1, &mut out.gates));
    Ok(Circuit { wires: fused.wires, gates: out.gates })
}

struct Translator<'a, A> {
    placement: Placement<'a>,
    wires: Vec<WireFrame<A>>,
    gates: Vec<Gate<[A; 2]>>,
}

impl<A: Angle> Translator<'_, A> {
    fn cx(&mut self, control: usize, target: usize, coupler: &Coupler) {
        self.wires[target].hadamard();
        self.cz(control, target, coupler);
        self.wires[target].hadamard();
    }

    fn dx(&mut self, a: usize, b: usize, coupler: &Coupler) {
        if self.placement.basis.entangler == GateKind::Iswap {
            self.wires[b].hadamard();
            self.cz_and_swap(a, b, coupler);
            self.wires[a].hadamard();
        } else {
            self.cx(b, a, coupler);
            self.cx(a, b, coupler);
        }
    }

    fn cz(&mut self, a: usize, b: usize, coupler: &Coupler) {
        match self.placement.basis.entangler {
            GateKind::Cz => self.diagonal(self.symmetric(GateKind::Cz, [a, b], 0.0, coupler), 1),
            kind @ (GateKind::Cx | GateKind::Ecr) => {
                // CZ is symmetric, so the coupler's own direction always serves. A portable
                // program has no such direction, and saves pulses by keeping the router's.
                let is_portable = self.placement.basis.is_portable() && !coupler.directed;
                let [a, b] = if is_portable { [a, b] } else { self.along([a, b], coupler) };
                self.align([a, b], [BlochAxis::Z, BlochAxis::X], 1);
                self.non_diagonal(Gate::two(kind, a, b, A::default()));
                if kind == GateKind::Ecr {
                    self.wires[a].note_physical_turn(BlochAxis::Z, 1);
                    self.wires[a].note_physical_turn(BlochAxis::X, 2);
                    self.wires[b].note_physical_turn(BlochAxis::X, 1);
                }
            }
            kind => {
                match kind {
                    GateKind::Iswap => self.rzz(a, b, &A::from(-FRAC_PI_2), coupler),
                    _ => self.native_rzz(a, b, -FRAC_PI_2, coupler),
                }
                [a, b].into_iter().for_each(|wire| self.wires[wire].turn_about_z(1));
            }
        }
    }

    /// The wires of a coupler, in its own order.
    fn along(&self, [a, b]: [usize; 2], coupler: &Coupler) -> [usize; 2] {
        if self.placement.qubits[a] == coupler.qubits[0] { [a, b] } else { [b, a] }
    }

    /// A gate that is the same either way, which a backend may still list in one order only.
    fn symmetric(
        &self,
        kind: GateKind,
        wires: [usize; 2],
        angle: f64,
        coupler: &Coupler,
    ) -> Gate<[A; 2]> {
        let [a, b] = if coupler.directed { self.along(wires, coupler) } else { wires };
        Gate::two(kind, a, b, angle.into())
    }

    /// Devices take angles from 0 to pi/2 only. A half turn is Z on both wires, and X on one flips the sign.
    fn native_rzz(&mut self, a: usize, b: usize, angle: f64, coupler: &Coupler) {
        let half_turns = (angle / PI).round();
        let rest = angle - half_turns * PI;
        let (size, sign) = (tidy(rest.abs()), if rest < 0.0 { -1 } else { 1 });
        if self.placement.basis.entangler == GateKind::Xx {
            self.align([a, b], [BlochAxis::X; 2], sign);
            self.non_diagonal(self.symmetric(GateKind::Xx, [a, b], size, coupler));
        } else {
            self.diagonal(self.symmetric(GateKind::Rzz, [a, b], size, coupler), sign);
        }
        if half_turns.rem_euclid(2.0) == 1.0 {
            [a, b].into_iter().for_each(|wire| self.wires[wire].turn_about_z(2));
        }
    }

    fn rzz(&mut self, a: usize, b: usize, angle: &A, coupler: &Coupler) {
        if let Some(angle) = self.placement.basis.rzz_on(coupler).and(angle.fixed()) {
            return self.native_rzz(a, b, angle, coupler);
        }
        let swaps = self.placement.basis.entangler == GateKind::Iswap;
        let entangle = |this: &mut Self| {
            if swaps { this.cz_and_swap(a, b, coupler) } else { this.cz(a, b, coupler) }
        };
        self.wires[b].hadamard();
        entangle(self);
        self.wires[if swaps { a } else { b }].rotate(BlochAxis::X, angle, &mut self.gates);
        entangle(self);
        self.wires[b].hadamard();
    }

    /// A CZ and a SWAP, which make an iSWAP up to an S on both wires.
    fn cz_and_swap(&mut self, a: usize, b: usize, coupler: &Coupler) {
        self.align([a, b], [BlochAxis::Z; 2], 1);
        self.non_diagonal(self.symmetric(GateKind::Iswap, [a, b], 0.0, coupler));
        let [first, second] =
            self.wires.get_disjoint_mut([a, b]).expect("a gate has two different wires");
        first.exchange_frames(second);
        [a, b].into_iter().for_each(|wire| self.wires[wire].note_physical_turn(BlochAxis::Z, 1));
    }

    /// Brings each wire's logical Z along its physical axis, and the second's along `sign` times that.
    fn align(&mut self, [a, b]: [usize; 2], axes: [BlochAxis; 2], sign: i8) {
        self.wires[a].align(axes[0], 1, &mut self.gates);
        self.wires[b].align(axes[1], sign, &mut self.gates);
    }

    /// Emits a gate that commutes with Z, with the second wire's logical Z along `sign` times Z.
    fn diagonal(&mut self, gate: Gate<[A; 2]>, sign: i8) {
        self.align(gate.wires(), [BlochAxis::Z; 2], sign);
        self.gates.push(gate);
    }

    fn non_diagonal(&mut self, gate: Gate<[A; 2]>) {
        gate.wires().into_iter().for_each(|wire| self.wires[wire].pulses.flush(&mut self.gates));
        self.gates.push(gate);
    }
}
