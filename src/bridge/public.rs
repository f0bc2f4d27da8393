//! What the crate publishes of this folder. It stays in every later release.

pub use super::jobs::{JobSummary, Supervisor};
pub use super::provider::{IbmProgram, JobStatus, Provider, Quote, RunOptions};
pub use super::{DryRun, Job, Submission};
