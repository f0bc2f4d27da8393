//! The classical yardsticks that QAOA is measured against.
//!
//! The solvers in `surface` work on a channel, element by element. A user's own terms go to those
//! in `terms`.

mod baselines;
mod dispatch;
mod reference;
mod solution;
mod surface;
mod terms;

pub use self::baselines::{Baselines, PowerSummary};
pub(crate) use self::baselines::{decibels, grouping_loss, over_beams};
pub(crate) use self::dispatch::{solve, solve_power};
pub(crate) use self::reference::reference;
pub use self::solution::Solver;
pub(crate) use self::solution::{DEFAULT_STARTS, Proof, needs_a_channel};
pub(crate) use self::surface::solve_continuous;
