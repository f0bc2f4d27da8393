//! What every other folder stands on: errors, options, threads and seeds, and numerical tools.

pub(crate) mod error;
pub(crate) mod numeric;
pub(crate) mod options;
pub(crate) mod progress;
pub(crate) mod runtime;
pub(crate) mod simd;
