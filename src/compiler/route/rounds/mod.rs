//! A few rounds of SWAPs, and the terms whose qubits then meet: the circuit of a pruned cost.
//!
//! `region` picks the qubits of the chip, `anneal` the layout and every SWAP, and `build` keeps the
//! terms that are worth their gates.
//!
//! What a term is worth follows from the gain of a spin glass, which grows as the square root of the
//! kept weight `K`, the sum of the kept terms' squared coefficients. An error on a qubit takes that
//! qubit's share of the gain. So in units of weight, an error of chance `e` costs `2 K e` times the
//! share of the weight that touches the qubit, and a term is worth its own squared coefficient.
//! `prices` holds these numbers.
//!
//! The constants of the searches were set by hand. The gains under "Gain on a noisy chip" in
//! `docs/benchmarks.md` check them.

mod anneal;
mod build;
mod prices;
mod region;

pub(crate) use self::build::{PrunedCircuit, prune};
pub(crate) use self::prices::PruningDesign;
pub(crate) use self::region::{Region, regions};
