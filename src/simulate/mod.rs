//! Runs the QAOA circuit on this machine.

pub(crate) mod statevector;
