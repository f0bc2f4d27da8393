//! Lets a gate wait for a warm start that the text has further down, on other wires.
//!
//! A term that goes before a deferred start is due only after its other qubit's start. The two can be on
//! different wires, so a pass that sorts gates by time may exchange them. Gates keep their order on each
//! wire here, and so the circuit stays the same.

use super::{CircuitProof, Refutation};
use crate::circuit::{Angle, Gate, GateKind};

/// A gate with its position in the circuit.
type NumberedGate<'a, A> = (usize, &'a Gate<[A; 2]>);

#[derive(Default)]
pub(super) struct Postponed<'a, A> {
    gates: Vec<NumberedGate<'a, A>>,
    /// The wires of those gates.
    wires: rustc_hash::FxHashSet<usize>,
    /// Why the first of them is not due.
    reason: Option<Refutation>,
}

impl<'a, A: Angle> Postponed<'a, A> {
    /// Applies or postpones the next gate. After a start, those that wait are tried again.
    pub(super) fn offer(
        &mut self,
        gate: NumberedGate<'a, A>,
        proof: &mut CircuitProof<A>,
    ) -> Result<(), Refutation> {
        let mut unstarted = proof.schedule.unstarted();
        self.apply(gate, proof)?;
        while !self.gates.is_empty() && proof.schedule.unstarted() < unstarted {
            unstarted = proof.schedule.unstarted();
            std::mem::take(self).gates.into_iter().try_for_each(|gate| self.apply(gate, proof))?;
        }
        Ok(())
    }

    fn apply(
        &mut self,
        (position, gate): NumberedGate<'a, A>,
        proof: &mut CircuitProof<A>,
    ) -> Result<(), Refutation> {
        if self.gates.is_empty() || !gate.wires().iter().any(|wire| self.wires.contains(wire)) {
            let Err(reason) = proof.apply(gate) else { return Ok(()) };
            let reason = format!("at gate {position}, {reason}");
            if matches!(gate.kind, GateKind::Ecr | GateKind::Dx) || proof.schedule.unstarted() == 0
            {
                return Err(self.reason.take().unwrap_or(reason));
            }
            self.reason.get_or_insert(reason);
        }
        self.wires.extend(gate.wires());
        self.gates.push((position, gate));
        Ok(())
    }

    pub(super) fn check_empty(self) -> Result<(), Refutation> {
        self.reason.map_or(Ok(()), Err)
    }
}
