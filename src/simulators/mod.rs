//! Runs the QAOA circuit on this machine.
//!
//! `statevector` and `closed_form` are exact, `mps` and `pauli` are exact until they truncate, and
//! `prediction` holds two models. All run the logical circuit, and know nothing of gates.
//! `errors` describes the shots of any, and `simulator` puts
//! them all behind one type.

pub(crate) mod closed_form;
pub(crate) mod errors;

pub(crate) mod mps;

pub(crate) mod pauli;
pub(crate) mod prediction;
pub(crate) mod signed;
pub(crate) mod simulator;
pub(crate) mod statevector;
pub(crate) mod tuning;
