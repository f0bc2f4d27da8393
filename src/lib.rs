//! A compiler and simulator for QAOA on reconfigurable intelligent surfaces.
//!
//! The stages are values that are built from memory, and each takes those before it:
//!
//! | Value | Made from | Gives |
//! |---|---|---|
//! | [`Surface`] | a channel or a [`Link`], and a [`Dictionary`] | a [`Problem`] |
//! | [`Hamiltonian`] | your own terms | a [`Problem`] |
//! | [`Angles`] | a problem and a depth, or numbers | |
//! | [`Ansatz`] | a problem and angles, or a pruned [`Program`] | the terms of each layer |
//! | [`Simulator`] | a problem or an ansatz | means, gradients, amplitudes and [`Shots`] |
//! | [`Compiler`] | a [`Device`] | a proved [`Program`], which decodes counts to [`Shots`] |
//! | [`DeviceSimulator`] | a device, for its noise | the [`Shots`] of a program |
//! | [`Scorer`] | | the [`Score`] of shots, beside the classical answer |
//! | [`Submission`] | a program and a [`Provider`] | a [`Job`], and then its [`Shots`] |
//!
//! ```
#![doc = include_str!("../examples/compile.rs")]
//! ```
//!
//! An [`Element`], a [`LogicalQubit`], a [`DeviceQubit`] and a [`MeasuredBit`] are four things, and
//! so four types.
//!
//! Each command of the `risqc` binary is a function too, such as [`simulate`]. It takes its options,
//! reads and writes files, and returns a report whose fields are the keys of the command's JSON.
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

// Each folder uses only those above it. `docs/architecture.md` tours them.
mod base;

mod files;

mod model;

mod simulators;

mod compiler;

mod bridge;

mod app;

#[cfg(test)]
mod testing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use app::cli;
pub use app::commands::*;
#[doc(hidden)]
pub use app::frontend;
pub use app::options::{AngleOptions, Extent, ProblemOptions, ProblemSummary, Training};
pub use app::source::Source;
pub use app::stack::{
    Spread, StackReport, compile_stack, hamiltonian_stack, simulate_stack, solve_stack,
};
pub use app::study::{Executor, SlurmOptions, StudyOptions, StudyReport, study, study_part};
pub use base::error::{Error, ErrorKind, Result};
pub use base::runtime::Runtime;
pub use bridge::public::*;
pub use compiler::public::*;
pub use files::arrays::{Listing, PairForm, PairLayout, Pairing, Reading, Scale, Variable};
pub use files::costs::ProblemKind;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use files::fuzzing;
pub use model::angles::Angles;
pub use model::estimate::Estimate;
pub use model::problem::{
    Dictionary, Element, Grouping, Hamiltonian, Label, Link, LogicalQubit, Problem, Surface,
};
pub use model::score::{CopyResult, Score, Scorer};
pub use model::setting::Setting;
pub use model::shots::{Polished, Shots, ShotsOrigin};
pub use model::solve::{Baselines, ClassicalAnswer, PowerSummary, Reference, Solver};
/// The arrays that the library takes and gives, at the version that it uses.
pub use ndarray;
pub use num_complex::Complex64;
pub use simulators::Method;
pub use simulators::ansatz::Ansatz;
pub use simulators::diagnostics::Accuracy;
pub use simulators::simulator::{Gradient, Sampler, Simulation, Simulator};
pub use simulators::statevector::Precision;
pub use simulators::tuning::AngleSummary;
pub use simulators::tuning::training::TrainingSummary;
