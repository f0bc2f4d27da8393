//! The options that several commands share, and the values that they resolve to.

mod angles;
mod outputs;
mod problem;
pub(super) mod training;

pub use self::angles::AngleOptions;
pub(super) use self::outputs::{MODEL_MARK, Outputs};
pub use self::problem::{Extent, ProblemOptions, ProblemSummary};
pub(super) use self::problem::{PAIRING, PROBLEM};
pub use self::training::Training;
