//! Chooses the circuit: routes an ansatz in several ways, proves the best, and forecasts its gain.

mod candidate;
mod copies;
mod effort;
mod prune;
mod routed;
mod settings;
mod target;
#[cfg(test)]
mod tests;
mod unpruned;

use risqc_base::Result;
use risqc_simulators::ansatz::{Ansatz, Feature};

pub(crate) use self::candidate::NativeProgram;
pub(crate) use self::effort::SearchEffort;
pub(crate) use self::routed::BYTES_PER_GATE;
pub use self::settings::{Copies, Objective, Prune, TargetOptions};
pub(crate) use self::target::Target;
pub use self::target::by_rank;
use crate::device::Dialect;
use crate::placed::PlacedCircuit;

/// Compiles an ansatz. A circuit that fails its proof is an error.
pub(crate) fn compile(ansatz: &Ansatz, target: &Target) -> Result<NativeProgram> {
    match target.options.prune {
        Some(_) => ansatz.check_supported("pruning", &[])?,
        None => ansatz.check_supported("the routers", &[Feature::Pruned])?,
    }
    let program = match target.options.copies() {
        Copies::Count(1) => copies::one_copy(ansatz, target),
        _ => copies::compile(ansatz, target),
    }?;
    // Braket lists a result by its qubits and not by the register, so there the two must agree.
    if target.options.plain_readout && target.basis.dialect != Dialect::Braket {
        let placed = program.placed.in_logical_order();
        let fused = program.fused.as_ref().map(PlacedCircuit::in_logical_order);
        return NativeProgram { placed, fused, ..program }.proved_again(target);
    }
    Ok(program)
}
