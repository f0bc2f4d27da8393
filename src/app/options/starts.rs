//! The number of starts of a multi-start search.

use crate::Result;
use crate::base::error::refuse;

const MAX_STARTS: usize = 100_000;

pub(crate) fn checked_starts(given: Option<usize>, default: usize) -> Result<usize> {
    match given.unwrap_or(default) {
        starts @ 1..=MAX_STARTS => Ok(starts),
        starts => refuse!("cannot search from {starts} starts"; "the limit is 1 to {MAX_STARTS}"),
    }
}
