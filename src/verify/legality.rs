//! Checks that a device can run a circuit as written.

use std::f64::consts::{FRAC_PI_2, PI};

use itertools::Itertools;

use super::Refutation;
use crate::circuit::{Circuit, Gate, Kind};
use crate::device::{Basis, Device, PhysicalQubit, Pulses};

pub(crate) fn check(
    circuit: &Circuit,
    qubits: &[PhysicalQubit],
    device: &Device,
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
fn obstacle(
    gate: &Gate,
    [a, b]: [PhysicalQubit; 2],
    device: &Device,
    basis: Basis,
) -> Option<&'static str> {
    const FOREIGN: &str = "it is not a native gate";
    if !gate.is_two_qubit() {
        return (!is_pulse(gate, basis.pulses)).then_some(FOREIGN);
    }
    let Some(coupler) = device.coupler(a, b) else { return Some("there is no such coupler") };
    match gate.kind {
        Kind::Rzz if !basis.rzz_on(coupler).is_some_and(|rzz| rzz.works()) => {
            Some("that gate is missing or dead on this coupler")
        }
        Kind::Rzz => (!(0.0..=FRAC_PI_2).contains(&gate.angles[0]))
            .then_some("its angle is not between 0 and pi/2"),
        kind if kind != basis.entangler => Some(FOREIGN),
        _ if !coupler.gate.works() => Some("the coupler is dead"),
        Kind::Cx | Kind::Ecr if coupler.directed && coupler.qubits != [a, b] => {
            Some("the coupler works only the other way")
        }
        _ => None,
    }
}

fn is_pulse(gate: &Gate, pulses: Pulses) -> bool {
    match (pulses, gate.kind) {
        (Pulses::QuarterRx, Kind::Rx) => [FRAC_PI_2, PI].contains(&gate.angles[0].abs()),
        (Pulses::Textbook, Kind::H | Kind::X | Kind::Rx | Kind::Rz)
        | (Pulses::Sx | Pulses::SxAndRx, Kind::Sx | Kind::X | Kind::Rz)
        | (Pulses::SxAndRx, Kind::Rx)
        | (Pulses::QuarterRx, Kind::Rz)
        | (Pulses::Prx, Kind::Prx)
        | (Pulses::Gpi, Kind::Gpi | Kind::Gpi2) => true,
        _ => false,
    }
}
