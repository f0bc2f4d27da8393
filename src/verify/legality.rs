//! Checks that a device can run a circuit as written.

use std::f64::consts::{FRAC_PI_2, PI};

use itertools::Itertools;

use super::Refutation;
use crate::circuit::{Circuit, Gate, Kind};
use crate::device::{Basis, Device, PhysicalQubit, Pulses};

pub(super) fn check(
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
    let is_legal = |gate: &Gate| {
        let [Some(&a), Some(&b)] = gate.wires().map(|wire| qubits.get(wire)) else { return false };
        if !gate.is_two_qubit() {
            return is_pulse(gate, basis.pulses);
        }
        device.coupler(a, b).is_some_and(|coupler| match gate.kind {
            Kind::Rzz => {
                basis.rzz_on(coupler).is_some_and(|rzz| rzz.works())
                    && (0.0..=FRAC_PI_2).contains(&gate.angles[0])
            }
            kind => {
                let is_reversed = matches!(kind, Kind::Cx | Kind::Ecr)
                    && coupler.directed
                    && coupler.qubits != [a, b];
                kind == basis.entangler && coupler.gate.works() && !is_reversed
            }
        })
    };
    match circuit.gates.iter().position(|gate| !is_legal(gate)) {
        Some(position) => {
            Err(format!("the device cannot run gate {position}, {:?}", circuit.gates[position]))
        }
        None => Ok(()),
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
