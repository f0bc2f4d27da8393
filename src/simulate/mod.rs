//! Runs the QAOA circuit on this machine.

mod progress;
mod walsh;

pub(crate) mod closed_form;
pub(crate) mod errors;
pub(crate) mod mps;
pub(crate) mod pauli;
pub(crate) mod prediction;
pub(crate) mod statevector;
