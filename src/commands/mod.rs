//! One function for each command: options in, a report out. These only wire the stages together.

mod angles;
mod channel;
mod compile;
mod decode;
mod devices;
mod dictionary;
mod estimate;
mod hamiltonian;
mod inspect;
mod jobs;
mod simulate;
mod solve;
mod submit;
mod templates;

pub use angles::{AnglesOptions, AnglesReport, angles};
pub use channel::{ChannelModel, ChannelOptions, ChannelReport, channel};
pub use compile::{CircuitSummary, CompileOptions, CompileReport, compile};
pub use decode::{DecodeOptions, DecodeReport, Decoded, Polished, ScoringOptions, decode};
pub use devices::{DeviceSummary, DevicesOptions, DevicesReport, devices};
pub use dictionary::{DictionaryOptions, DictionaryReport, dictionary};
pub use estimate::{EstimateOptions, EstimateReport, EstimateRow, FaultTolerantCost, estimate};
pub use hamiltonian::{HamiltonianOptions, HamiltonianReport, hamiltonian};
pub use inspect::{InspectOptions, inspect};
pub use jobs::{
    JobOptions, JobReport, JobsOptions, JobsReport, WaitOptions, cancel_job, job_result,
    job_status, list_jobs, resume_job,
};
pub use simulate::*;
pub use solve::{SolveOptions, SolveReport, solve};
pub use submit::{DryRun, SubmitOptions, SubmitReport, submit};
pub use templates::search_templates;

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
