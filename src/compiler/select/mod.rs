//! Chooses the circuit: routes a cost in several ways, proves the best, and forecasts its gain.

mod candidate;
mod copies;
mod prune;
mod routed;
mod sense;
mod settings;
mod target;
#[cfg(test)]
mod tests;

pub(crate) use self::candidate::NativeProgram;
pub use self::settings::{Copies, Objective, Prune};
pub(crate) use self::settings::{Freedom, Settings};
pub(crate) use self::target::Target;
use crate::Result;
use crate::compiler::device::Dialect;
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;

/// Compiles the QAOA circuit of `cost` at `angles`. A circuit that fails its proof is an error.
pub(crate) fn compile(
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    seed: u64,
) -> Result<NativeProgram> {
    if cost.sign() < 0.0 {
        return sense::minimise(cost, angles, target, seed);
    }
    let program = match target.settings.copies {
        Copies::Count(1) => copies::one_copy(cost, angles, target, seed),
        _ => copies::compile(cost, angles, target, seed),
    }?;
    // Braket lists a result by its qubits and not by the register, so there the two must agree.
    if target.settings.plain_readout && target.basis.dialect != Dialect::Braket {
        return program.in_logical_order().proved_again(cost, target);
    }
    Ok(program)
}
