//! Makes a program of other statements for the same state, and proves it.

use std::sync::Arc;

use risqc_base::{Error, Result, refuse};
use risqc_model::problem::Problem;

use super::Program;
use super::bind::Template;
use crate::circuit::{Affine, AffineGate, Angle, Circuit, Gate, GateKind, Wait};
use crate::device::{Dialect, OneQubitGates};
use crate::manifest::Manifest;
use crate::parse;
use crate::verify::{legality, prove_state};

/// Why a circuit is not what a manifest describes, if it is not.
fn refutation<A: Angle>(
    circuit: &Circuit<[A; 2]>,
    manifest: &Manifest,
    problem: &Problem,
) -> Result<Option<String>> {
    let copies = manifest.split(circuit, problem)?;
    Ok(copies.iter().find_map(|(copy, ansatz)| prove_state(copy, ansatz, None).err()))
}

impl Program {
    /// The one-qubit gates that the text itself shows its device to have.
    pub(super) fn one_qubit_gates(&self) -> OneQubitGates {
        let has = |kind| self.parsed.circuit.has(kind);
        let is_quarter =
            |gate: &Gate| gate.is_two_qubit() || legality::is_pulse(gate, OneQubitGates::QuarterRx);
        match self.dialect() {
            _ if has(GateKind::Prx) && (has(GateKind::Rz) || has(GateKind::Xx)) => {
                OneQubitGates::QuarterPrx
            }
            _ if has(GateKind::Prx) => OneQubitGates::Prx,
            _ if has(GateKind::Gpi2) => OneQubitGates::Gpi,
            _ if has(GateKind::H) => OneQubitGates::Textbook,
            _ if has(GateKind::Sx) && has(GateKind::Rx) => OneQubitGates::SxAndRx,
            _ if has(GateKind::Sx) => OneQubitGates::Sx,
            Dialect::Ibm => OneQubitGates::SxAndRx,
            Dialect::Quil => OneQubitGates::QuarterRx,
            _ if self.parsed.circuit.gates.iter().all(is_quarter) => OneQubitGates::QuarterRx,
            _ => OneQubitGates::Textbook,
        }
    }

    fn refutation(&self) -> Result<Option<String>> {
        let (manifest, problem) = (&self.manifest, &self.problem);
        match &self.template {
            Some(template) => refutation(&template.listing.circuit, manifest, problem),
            None => refutation(&self.parsed.circuit, manifest, problem),
        }
    }

    /// The program of these gates and waits, which `manifest` is to describe. `adjective` says what was done.
    pub(crate) fn rewritten(
        &self,
        gates: Vec<AffineGate>,
        waits: Vec<Wait>,
        mut manifest: Manifest,
        adjective: &str,
    ) -> Result<Self> {
        let listing = self.parsed.with(gates, waits);
        let (notes, problem) = (parse::notes(&self.text), self.problem.clone());
        let program = if manifest.parametric {
            let style = manifest.style(&notes);
            let (text, template) = (style.text(&listing), Template::new(listing, style));
            manifest.program_crc32 = Manifest::checksum(&text);
            let (parsed, template) = (template.at(&manifest.angles), Some(Arc::new(template)));
            Self { template, ..Self::of(text, parsed, manifest, problem) }
        } else {
            Self::new(listing.map(Affine::constant), &notes, manifest, problem)
        };
        let Some(reason) = program.refutation()? else { return Ok(program) };
        if let Some(reason) = self.refutation()? {
            refuse!("{} is not the circuit that its manifest describes: {reason}", self.name(); "compile again");
        }
        Err(Error::internal(format!("the {adjective} circuit failed its proof: {reason}")))
    }
}
