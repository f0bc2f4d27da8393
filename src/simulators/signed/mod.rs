//! The logical circuit with some terms left out and some signs changed, at any size.
//!
//! A Pauli error in a compiled circuit only reverses the later rotations that it anticommutes with,
//! and flips some measured bits. So one noisy run is the logical `circuit` with other signs. `spins`
//! runs that on classical spins, and `exact` on a small state vector. `mean` combines the two into a
//! gain with an error, and `sampler` turns the spins into shots, with the help of a heat `bath`.

mod bath;
mod circuit;
mod exact;
mod mean;
mod sampler;
mod spins;

pub(crate) use self::circuit::{Kept, Logical, RUNS, Signs};
pub(crate) use self::mean::{Estimate, Noisy, ideal_gain, model_gain, noisy_gain, tune};
pub(crate) use self::sampler::sample;
