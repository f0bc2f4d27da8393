//! A compiler and simulator for QAOA on reconfigurable intelligent surfaces.
//!
//! Each command of the `risqc` binary is a function here, which takes its options and returns a
//! report whose fields are the keys of the command's `--json` output.
//!
//! ```
//! use risqc::{ProblemOptions, Runtime, SimulateOptions};
//!
//! let mut options = SimulateOptions::new(ProblemOptions::new("tests/data/channel-3x4.npy"));
//! options.angles.depth = Some(2);
//! let report = risqc::simulate(&options, &Runtime::default())?;
//! assert_eq!(report.setting.phases.map(|phases| phases.len()), Some(4));
//! # Ok::<(), risqc::Error>(())
//! ```
//!
//! The modules are private, and `docs/architecture.md` tours them.

// Foundations.
mod error;
mod files;
mod runtime;

mod numeric;

// The pipeline, in order. A module uses only those above it.
mod arrays;

mod problem;

mod solve;

mod angles;

mod circuit;

mod device;

mod route;

mod native;

mod verify;

mod compile;

mod emit;

mod manifest;

mod reread;

mod counts;

mod shots;

mod plot;

mod simulate;

mod alphabet;

mod provider;

mod jobs;

mod commands;

mod study;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod testing;

pub use angles::{AngleOptions, AngleSummary};
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use arrays::fuzzing;
pub use arrays::{Listing, PairForm, PairLayout, Pairing, Reading, Scale, Variable};
pub use commands::*;
pub use compile::{Forecast, Objective, TargetOptions};
pub use device::Dialect;
pub use error::{Error, ErrorKind, Result};
pub use jobs::{JobSummary, Supervisor};
pub use problem::{ProblemOptions, ProblemSummary, Source};
pub use provider::{IbmProgram, JobStatus, Provider, Quote, RunOptions};
pub use route::Strategy;
pub use runtime::Runtime;
pub use shots::Setting;
pub use solve::Solver;
pub use study::{Executor, SlurmOptions, StudyOptions, StudyReport, study, study_part};
