//! Runs programs on hardware, and keeps what they cost and what they gave.
//!
//! `provider` speaks each vendor's protocol behind one interface. `jobs` stores jobs and has the
//! rules that send each one once. `submission` and `job` are what a caller holds before and after.
//! `circuits` turns programs into what runs, `order` prices that, and `results` reads what it gave
//! into the shots of each program. `rounds` runs a loop as a job for each round.

mod circuits;
mod job;
pub mod jobs;
mod order;
pub mod provider;
pub mod public;
mod results;
pub mod rounds;
mod submission;

pub use self::job::Job;
pub use self::results::Measured;
pub use self::submission::{DEFAULT_SHOTS, DryRun, Submission};
