//! Checks that a device can run a circuit as written.

use std::f64::consts::{FRAC_PI_2, PI};

use itertools::Itertools;

use super::tolerance::Refutation;
use crate::circuit::{Angle, Circuit, Gate, GateKind};
use crate::device::{Basis, Chip, DeviceQubit, OneQubitGates};

pub fn check<A: Angle>(
    circuit: &Circuit<[A; 2]>,
    qubits: &[DeviceQubit],
    device: &Chip,
    basis: Basis,
) -> Result<(), Refutation> {
    if let Some(qubit) = qubits.iter().duplicates().next() {
        return Err(format!("device qubit {qubit} carries two wires"));
    }
    if let Some(qubit) =
        qubits.iter().find(|&&id| !device.qubit(id).is_some_and(|qubit| qubit.works()))
    {
        return Err(format!("device qubit {qubit} is missing or dead"));
    }
    for (position, gate) in circuit.gates.iter().enumerate() {
        let [Some(&a), Some(&b)] = gate.wires().map(|wire| qubits.get(wire)) else {
            return Err(format!("gate {position} is on a wire that has no device qubit"));
        };
        if let Some(why) = obstacle(gate, [a, b], device, basis) {
            let (name, place) = (<&str>::from(gate.kind), [a, b].iter().dedup().join("-"));
            return Err(format!("the device cannot run gate {position}, {name} on {place}: {why}"));
        }
    }
    Ok(())
}

/// Why a gate cannot run on these qubits, if it cannot.
fn obstacle<A: Angle>(
    gate: &Gate<[A; 2]>,
    [a, b]: [DeviceQubit; 2],
    device: &Chip,
    basis: Basis,
) -> Option<&'static str> {
    const FOREIGN: &str = "it is not a native gate";
    if !gate.is_two_qubit() {
        return (!is_pulse(gate, basis.one_qubit)).then_some(FOREIGN);
    }
    let Some(coupler) = device.coupler(a, b) else { return Some("there is no such coupler") };
    let is_in_range =
        gate.angles[0].fixed().is_some_and(|angle| (0.0..=FRAC_PI_2).contains(&angle));
    let is_fractional =
        gate.kind == GateKind::Rzz && !matches!(basis.entangler, GateKind::Rzz | GateKind::Xx);
    match gate.kind {
        _ if is_fractional && basis.rzz_on(coupler).is_none() => {
            Some("that gate is missing or dead on this coupler")
        }
        GateKind::Rzz | GateKind::Xx if !is_in_range => Some("its angle is not between 0 and pi/2"),
        _ if is_fractional => None,
        // The first release wrote portable programs with `cz`.
        kind if kind != basis.entangler && !(kind == GateKind::Cz && basis.is_portable()) => {
            Some(FOREIGN)
        }
        _ if !coupler.gate.works() => Some("the coupler is dead"),
        GateKind::Cx | GateKind::Ecr if coupler.directed && coupler.qubits != [a, b] => {
            Some("the coupler works only the other way")
        }
        _ => None,
    }
}

pub(crate) fn is_pulse<A: Angle>(gate: &Gate<[A; 2]>, one_qubit: OneQubitGates) -> bool {
    let is_quarter = |angle: f64| [FRAC_PI_2, PI].contains(&angle);
    let [angle, phase] = gate.angles.each_ref().map(A::fixed);
    match (one_qubit, gate.kind) {
        (OneQubitGates::QuarterRx, GateKind::Rx) => angle.map(f64::abs).is_some_and(is_quarter),
        (OneQubitGates::QuarterPrx, GateKind::Prx) => {
            angle.is_some_and(is_quarter) && phase == Some(0.0)
        }
        (OneQubitGates::Textbook, GateKind::H | GateKind::X | GateKind::Rx | GateKind::Rz)
        | (OneQubitGates::Sx | OneQubitGates::SxAndRx, GateKind::Sx | GateKind::X | GateKind::Rz)
        | (OneQubitGates::SxAndRx, GateKind::Rx)
        | (OneQubitGates::QuarterRx | OneQubitGates::QuarterPrx, GateKind::Rz)
        | (OneQubitGates::Prx, GateKind::Prx)
        | (OneQubitGates::Gpi, GateKind::Gpi | GateKind::Gpi2) => true,
        _ => false,
    }
}
