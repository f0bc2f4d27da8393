//! What a command gives for a whole stack.

use itertools::Itertools;
use serde::{Serialize, Serializer};

use crate::Result;

/// The result of a command on a stack. [`Self::failure`] says whether any draw failed.
#[derive(Clone, Debug, Serialize)]
#[serde(bound = "R: Serialize")]
#[non_exhaustive]
pub struct StackReport<R> {
    /// The selector of the problem.
    pub source: String,
    /// Each draw's report. One that failed has only the key `error` in JSON.
    #[serde(serialize_with = "reports_or_errors")]
    pub instances: Vec<Result<R>>,
    /// The main keys of those reports, over the draws that have them.
    #[serde(serialize_with = "by_key")]
    pub summary: Vec<(&'static str, Spread)>,
    /// The files that hold all the draws.
    pub written: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// How one figure varies over the draws.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean of the figure itself, also where it is in decibels.
    pub mean: f64,
    /// The lowest.
    pub min: f64,
    /// The median.
    pub median: f64,
    /// The highest.
    pub max: f64,
}

impl Spread {
    /// Takes at least one value.
    pub(super) fn of(values: &[f64]) -> Self {
        let sorted = values.iter().copied().sorted_by(f64::total_cmp).collect_vec();
        let last = sorted.len() - 1;
        Self {
            mean: values.iter().sum::<f64>() / values.len() as f64,
            min: sorted[0],
            median: sorted[last / 2].midpoint(sorted[last.div_ceil(2)]),
            max: sorted[last],
        }
    }
}

fn reports_or_errors<R: Serialize, S: Serializer>(
    instances: &[Result<R>],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    #[serde(untagged)]
    enum ReportOrError<'a, R> {
        Done(&'a R),
        Failed { error: &'a str },
    }
    serializer.collect_seq(instances.iter().map(|outcome| match outcome {
        Ok(report) => ReportOrError::Done(report),
        Err(error) => ReportOrError::Failed { error: error.cause() },
    }))
}

fn by_key<S: Serializer>(summary: &[(&str, Spread)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(summary.iter().copied())
}
