//! One function for each command: options in, a report out. These only wire the stages together.

mod angles;
mod channel;
mod hamiltonian;
mod simulate;
mod solve;

pub use angles::{AnglesOptions, AnglesReport, angles};
pub use channel::{ChannelModel, ChannelOptions, ChannelReport, channel};
pub use hamiltonian::{HamiltonianOptions, HamiltonianReport, hamiltonian};
pub use simulate::{Method, SimulateOptions, SimulateReport, simulate};
pub use solve::{SolveOptions, SolveReport, solve};

use crate::Result;
use crate::error::refuse;

const MAX_STARTS: usize = 100_000;

/// The number of starts of a multi-start search.
fn checked_starts(given: Option<usize>, default: usize) -> Result<usize> {
    match given.unwrap_or(default) {
        starts @ 1..=MAX_STARTS => Ok(starts),
        starts => refuse!("cannot search from {starts} starts"; "the limit is 1 to {MAX_STARTS}"),
    }
}
