//! The proof that a native circuit is the QAOA circuit, at any size.
//!
//! Every gate is a Clifford gate or a rotation about a Pauli axis. `frame` carries the Clifford
//! gates along, so each other rotation shows up as a rotation about a Pauli string on the logical
//! qubits. `schedule` ticks those off against the cost and the angles, allowing only reorderings
//! that commute. At the end nothing may be left, and the read-out map must give each logical Z.
//!
//! This module uses nothing from the routers or from the native translation. Their one input is a
//! witness, the parity that each wire starts with, and a false witness can only fail the proof.

mod frame;
pub(crate) mod legality;
mod schedule;
#[cfg(test)]
mod tests;

use std::f64::consts::{FRAC_PI_2, PI};

use self::frame::{Frame, Generator};
use self::schedule::Schedule;
use crate::angles::Angles;
use crate::circuit::{Circuit, Gate, Kind};
use crate::device::{Basis, Device, PhysicalQubit};
use crate::problem::Hamiltonian;

/// How far a gate's angle may be from the one that it stands for, in radians.
const TOLERANCE: f64 = 1e-9;

/// Why a circuit is not what it claims to be.
pub(crate) type Refutation = String;

/// A circuit, with all that is claimed of it.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub circuit: &'a Circuit,
    pub qubits: &'a [PhysicalQubit],
    /// The logical qubits whose parity each wire holds at the start.
    pub witness: &'a [Vec<usize>],
    /// The classical bits whose parity is each logical qubit.
    pub readout: &'a [Vec<usize>],
}

/// Proves that the circuit runs on the device and samples the QAOA state of `cost` at `angles`.
pub(crate) fn prove(
    claim: Claim,
    cost: &Hamiltonian,
    angles: &Angles,
    device: &Device,
    basis: Basis,
) -> Result<(), Refutation> {
    let size = cost.qubits();
    if [claim.circuit.wires, claim.qubits.len(), claim.witness.len(), claim.readout.len()]
        != [size; 4]
    {
        return Err(format!("the circuit is not on {size} qubits"));
    }
    legality::check(claim.circuit, claim.qubits, device, basis)?;
    let mut frame = Frame::new(claim.witness)?;
    let schedule = Schedule::new(cost, angles, &mut frame);
    let mut proof = Proof { frame, schedule, waiting: vec![0.0; size] };
    for (position, gate) in claim.circuit.gates.iter().enumerate() {
        proof.apply(gate).map_err(|reason| format!("at gate {position}, {reason}"))?;
    }
    // What still waits are Z rotations just before the measurement, which cannot see them.
    proof.schedule.check_finished()?;
    match (0..size).find(|&qubit| !proof.frame.reads(&claim.readout[qubit], qubit)) {
        Some(qubit) => Err(format!("the read-out map does not give qubit {qubit}")),
        None => Ok(()),
    }
}

/// The number of quarter turns that an angle is, if it is within `tolerance` of a whole number.
fn quarter_turns(angle: f64, tolerance: f64) -> Option<usize> {
    let turns = (angle / FRAC_PI_2).round();
    ((angle - turns * FRAC_PI_2).abs() <= tolerance).then(|| turns.rem_euclid(4.0) as usize)
}

struct Proof<'a> {
    frame: Frame,
    schedule: Schedule<'a>,
    /// The Z rotation on each wire since the last gate that does not commute with it. Devices
    /// without `rz` spread one rotation over the phases of two pulses.
    waiting: Vec<f64>,
}

impl Proof<'_> {
    /// Applies a gate by its definition, up to a global phase.
    fn apply(&mut self, gate: &Gate) -> Result<(), Refutation> {
        let ([a, b], [angle, phase]) = (gate.wires(), gate.angles);
        match gate.kind {
            Kind::Rz => self.waiting[a] += angle,
            Kind::Rx => self.pulse(a, angle, 0.0)?,
            Kind::Sx => self.pulse(a, FRAC_PI_2, 0.0)?,
            Kind::X => self.pulse(a, PI, 0.0)?,
            Kind::Prx => self.pulse(a, angle, phase)?,
            Kind::Gpi => self.pulse(a, PI, angle)?,
            Kind::Gpi2 => self.pulse(a, FRAC_PI_2, angle)?,
            Kind::H => {
                self.settle(a)?;
                self.frame.hadamard(a);
            }
            Kind::Cz => self.frame.cz(a, b),
            Kind::Rzz => self.rotate(Generator::Zz(a, b), angle)?,
            Kind::Cx => self.cx(a, b)?,
            Kind::Dx => self.cx(b, a).and_then(|()| self.cx(a, b))?,
            Kind::Ecr => {
                self.waiting[a] += FRAC_PI_2;
                self.pulse(b, FRAC_PI_2, 0.0)?;
                self.cx(a, b)?;
                self.pulse(a, PI, 0.0)?;
            }
            Kind::Iswap => {
                self.frame.cz(a, b);
                self.frame.swap(a, b);
                (self.waiting[a], self.waiting[b]) =
                    (self.waiting[b] + FRAC_PI_2, self.waiting[a] + FRAC_PI_2);
            }
        }
        Ok(())
    }

    fn cx(&mut self, control: usize, target: usize) -> Result<(), Refutation> {
        self.settle(target)?;
        self.frame.hadamard(target);
        self.frame.cz(control, target);
        self.frame.hadamard(target);
        Ok(())
    }

    /// A rotation about `X cos(phase) + Y sin(phase)`.
    fn pulse(&mut self, wire: usize, angle: f64, phase: f64) -> Result<(), Refutation> {
        self.waiting[wire] -= phase;
        self.settle(wire)?;
        self.waiting[wire] = phase;
        self.rotate(Generator::X(wire), angle)
    }

    fn settle(&mut self, wire: usize) -> Result<(), Refutation> {
        match std::mem::take(&mut self.waiting[wire]) {
            0.0 => Ok(()),
            angle => self.rotate(Generator::Z(wire), angle),
        }
    }

    /// A rotation must be a Clifford gate, or a rotation that is due times a Clifford gate.
    fn rotate(&mut self, generator: Generator, angle: f64) -> Result<(), Refutation> {
        // Rotations that are due are never this close to Clifford gates; see `Schedule`.
        if let Some(quarters) = quarter_turns(angle, TOLERANCE / 10.0) {
            self.frame.turn(generator, quarters);
            return Ok(());
        }
        let axis = self.frame.axis(generator);
        let due = axis.and_then(|axis| self.schedule.due(&axis));
        match due.and_then(|(rotation, expected)| {
            Some((rotation, quarter_turns(angle - expected, TOLERANCE)?))
        }) {
            Some((rotation, quarters)) => {
                self.frame.turn(generator, quarters);
                self.schedule.complete(rotation, &mut self.frame);
            }
            None => match (quarter_turns(angle, TOLERANCE), due) {
                (Some(quarters), _) => self.frame.turn(generator, quarters),
                (None, Some((rotation, expected))) => {
                    return Err(format!("{rotation} turns by {angle}, not {expected}"));
                }
                (None, None) => {
                    return Err("a rotation is neither a term nor a mixer that is due".to_owned());
                }
            },
        }
        Ok(())
    }
}
