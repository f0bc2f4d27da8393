//! Runs the QAOA circuit on this machine.
//!
//! `statevector` and `closed_form` are exact, `mps` and `pauli` are exact until they truncate, and
//! `prediction` holds two models. All of those run the logical circuit. `native` runs the compiled
//! one, with or without a device's noise. `errors` and `histogram` describe the shots of any.

mod progress;

pub(crate) mod closed_form;
pub(crate) mod errors;
pub(crate) mod histogram;
pub(crate) mod mps;
pub(crate) mod native;
pub(crate) mod pauli;
pub(crate) mod prediction;
pub(crate) mod statevector;
