//! Shortens a portable Braket program for a device that takes `zz`.

use risqc_base::{Result, refuse};

use super::Program;
use crate::circuit::{Gate, GateKind};
use crate::device::Dialect;

impl Program {
    /// A portable Braket program with one `zz` for each `cnot`, `rz`, `cnot` on a pair.
    ///
    /// IonQ's and IQM's devices take that gate, and Rigetti's do not, so the compiler leaves it out.
    pub fn with_zz(&self) -> Result<Self> {
        if self.dialect() != Dialect::Braket || self.parsed.physical || self.is_decoupled() {
            refuse!(
                "{} is no portable Braket program", self.name();
                "compile with `device=all-to-all` `dialect=braket`"
            );
        }
        let mut gates = Vec::new();
        for gate in self.listing().circuit.gates {
            gates.push(gate);
            if let [.., first, turn, last] = &gates[..]
                && (first.kind, turn.kind, last.kind) == (GateKind::Cx, GateKind::Rz, GateKind::Cx)
                && (first.wires(), turn.wires()[0]) == (last.wires(), last.wires()[1])
            {
                let merged = Gate::new(GateKind::Rzz, last.wires(), turn.angles.clone());
                gates.splice(gates.len() - 3.., [merged]);
            }
        }
        self.rewritten(gates, Vec::new(), self.manifest.clone(), "shortened")
    }
}
