//! The proof that a native circuit is the QAOA circuit, at any size.
//!
//! Every gate is a Clifford gate or a rotation about a Pauli axis. `frame` carries the Clifford
//! gates along, so each other rotation shows up as a rotation about a Pauli string on the logical
//! qubits. `schedule` ticks those off against the ansatz, allowing only reorderings
//! that commute. At the end nothing may be left, and the read-out map must give each logical Z.
//!
//! The angles of a parametric circuit are compared as sums over its inputs, slope by slope, so that
//! proof holds for all values.
//!
//! This module uses nothing from the routers or from the native translation. Their one input is a
//! witness, the parity that each wire starts with, and a false witness can only fail the proof.

mod frame;
pub mod legality;
mod postponed;
mod schedule;
#[cfg(test)]
mod tests;
mod tolerance;

use std::f64::consts::{FRAC_PI_2, PI};

use risqc_base::runtime::interruptible;
use risqc_simulators::ansatz::Ansatz;

use self::frame::Frame;
pub(crate) use self::frame::Generator;
use self::postponed::Postponed;
use self::schedule::DueRotations;
use self::tolerance::{Refutation, TOLERANCE};
use crate::circuit::{Angle, Gate, GateKind};
use crate::device::{Basis, Chip};
use crate::placed::PlacedCircuit;

/// What the proof found a part of a gate to be. An error's way through the circuit follows from these.
#[derive(Clone, Copy, Debug)]
pub enum GateAction {
    Hadamard(usize),
    Cz(usize, usize),
    Swap(usize, usize),
    /// An odd number of quarter turns.
    Quarter(Generator),
    /// A term, a mixer or a start, with its place among a run's signs.
    Rotation(Generator, usize),
    /// The gate is over.
    End,
}

/// Proves that the circuit runs on the device and samples the state of the ansatz.
pub(crate) fn prove(
    claim: &PlacedCircuit,
    ansatz: &Ansatz,
    device: &Chip,
    basis: Basis,
) -> Result<(), Refutation> {
    legality::check(&claim.circuit, &claim.qubits, device, basis)?;
    prove_state(claim, ansatz, None)
}

/// The same proof without the device. For a parametric circuit, the ansatz's angles do not count.
/// `actions` receives all that the proof finds on its way.
pub(crate) fn prove_state<A: Angle>(
    claim: &PlacedCircuit<[A; 2]>,
    ansatz: &Ansatz,
    actions: Option<&mut Vec<GateAction>>,
) -> Result<(), Refutation> {
    let size = ansatz.qubits();
    if [claim.circuit.wires, claim.qubits.len(), claim.start.len(), claim.readout.len()]
        != [size; 4]
    {
        return Err(format!("the circuit is not on {size} qubits"));
    }
    let (mut frame, lowered) = (Frame::new(&claim.start)?, ansatz.lowered());
    let schedule = DueRotations::new(&lowered, &mut frame);
    let mut proof = CircuitProof { frame, schedule, waiting: vec![A::default(); size], actions };
    let mut postponed = Postponed::default();
    for gate in interruptible(&claim.circuit.gates).enumerate() {
        postponed.offer(gate, &mut proof)?;
        proof.note(GateAction::End);
    }
    postponed.check_empty()?;
    // What still waits are Z rotations just before the measurement, which cannot see them.
    proof.schedule.check_finished()?;
    match (0..size).find(|&qubit| !proof.frame.reads(qubit, &claim.readout[qubit], &claim.flipped))
    {
        Some(qubit) => Err(format!("the read-out map does not give qubit {qubit}")),
        None => Ok(()),
    }
}

struct CircuitProof<'a, A> {
    frame: Frame,
    schedule: DueRotations<'a, A>,
    /// The Z rotation on each wire since the last gate that does not commute with it. Devices
    /// without `rz` spread one rotation over the phases of two pulses.
    waiting: Vec<A>,
    actions: Option<&'a mut Vec<GateAction>>,
}

impl<A: Angle> CircuitProof<'_, A> {
    fn note(&mut self, action: GateAction) {
        self.actions.iter_mut().for_each(|actions| actions.push(action));
    }

    fn hadamard(&mut self, wire: usize) {
        self.frame.hadamard(wire);
        self.note(GateAction::Hadamard(wire));
    }

    fn cz(&mut self, a: usize, b: usize) {
        self.frame.cz(a, b);
        self.note(GateAction::Cz(a, b));
    }

    fn turn(&mut self, generator: Generator, quarters: usize) {
        self.frame.turn(generator, quarters);
        if quarters % 2 == 1 {
            self.note(GateAction::Quarter(generator));
        }
    }

    /// Applies a gate by its definition, up to a global phase. A gate that fails can be tried again
    /// later, unless it is an ECR or a DX.
    fn apply(&mut self, gate: &Gate<[A; 2]>) -> Result<(), Refutation> {
        let ([a, b], [angle, phase]) = (gate.wires(), &gate.angles);
        let [zero, quarter, half] = &[0.0, FRAC_PI_2, PI].map(A::from);
        match gate.kind {
            GateKind::Rz => self.wait(a, 1.0, angle),
            GateKind::Rx => self.pulse(a, angle, zero)?,
            GateKind::Sx => self.pulse(a, quarter, zero)?,
            GateKind::X => self.pulse(a, half, zero)?,
            GateKind::Prx => self.pulse(a, angle, phase)?,
            GateKind::Gpi => self.pulse(a, half, angle)?,
            GateKind::Gpi2 => self.pulse(a, quarter, angle)?,
            GateKind::H => {
                self.settle(a)?;
                self.hadamard(a);
            }
            GateKind::Cz => self.cz(a, b),
            GateKind::Rzz => self.rotate(Generator::Zz(a, b), angle)?,
            GateKind::Xx => {
                self.settle(a).and_then(|()| self.settle(b))?;
                [a, b].into_iter().for_each(|wire| self.hadamard(wire));
                let rotated = self.rotate(Generator::Zz(a, b), angle);
                [a, b].into_iter().for_each(|wire| self.hadamard(wire));
                rotated?;
            }
            GateKind::Cx => self.cx(a, b)?,
            GateKind::Dx => self.cx(b, a).and_then(|()| self.cx(a, b))?,
            GateKind::Ecr => {
                self.wait(a, 1.0, quarter);
                self.pulse(b, quarter, zero)?;
                self.cx(a, b)?;
                self.pulse(a, half, zero)?;
            }
            GateKind::Iswap => {
                self.cz(a, b);
                self.frame.swap(a, b);
                self.note(GateAction::Swap(a, b));
                self.waiting.swap(a, b);
                [a, b].into_iter().for_each(|wire| self.wait(wire, 1.0, quarter));
            }
        }
        Ok(())
    }

    fn wait(&mut self, wire: usize, factor: f64, angle: &A) {
        self.waiting[wire] = std::mem::take(&mut self.waiting[wire]).plus(factor, angle);
    }

    fn cx(&mut self, control: usize, target: usize) -> Result<(), Refutation> {
        self.settle(target)?;
        self.hadamard(target);
        self.cz(control, target);
        self.hadamard(target);
        Ok(())
    }

    /// A rotation about `X cos(phase) + Y sin(phase)`.
    fn pulse(&mut self, wire: usize, angle: &A, phase: &A) -> Result<(), Refutation> {
        self.wait(wire, -1.0, phase);
        let settled = self.settle(wire);
        self.wait(wire, 1.0, phase);
        settled?;
        self.rotate(Generator::X(wire), angle)
    }

    fn settle(&mut self, wire: usize) -> Result<(), Refutation> {
        match std::mem::take(&mut self.waiting[wire]) {
            angle if angle.fixed() == Some(0.0) => Ok(()),
            angle => {
                self.rotate(Generator::Z(wire), &angle).inspect_err(|_| self.waiting[wire] = angle)
            }
        }
    }

    /// A rotation must be a Clifford gate, or a rotation that is due times a Clifford gate.
    fn rotate(&mut self, generator: Generator, angle: &A) -> Result<(), Refutation> {
        let precision = self.schedule.precision;
        // Rotations that are due are never this close to Clifford gates; see `DueRotations`.
        if let Some(quarters) = precision.quarter_turns(angle, TOLERANCE / 10.0) {
            self.turn(generator, quarters);
            return Ok(());
        }
        let axis = self.frame.axis(generator);
        let due = axis.and_then(|axis| self.schedule.due(&axis));
        let performed = due.as_ref().and_then(|(rotation, expected)| {
            let rest = angle.clone().plus(-1.0, expected);
            Some((*rotation, precision.quarter_turns(&rest, TOLERANCE)?))
        });
        match performed {
            Some((rotation, quarters)) => {
                self.turn(generator, quarters);
                self.schedule
                    .slots(rotation)
                    .for_each(|slot| self.note(GateAction::Rotation(generator, slot)));
                self.schedule.complete(rotation, &mut self.frame);
            }
            None => match (precision.quarter_turns(angle, TOLERANCE), due) {
                (Some(quarters), _) => self.turn(generator, quarters),
                (None, Some((rotation, expected))) => {
                    return Err(format!("{rotation} turns by {angle:?}, not {expected:?}"));
                }
                (None, None) => {
                    return Err("a rotation is neither a term nor a mixer that is due".to_owned());
                }
            },
        }
        Ok(())
    }
}
