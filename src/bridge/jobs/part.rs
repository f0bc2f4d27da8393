//! A part is one job in the provider's sense. A job of ours has several if one cannot hold all its
//! circuits.

use jiff::Timestamp;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use uuid::Uuid;

use crate::provider::{JobProgress, JobStatus};

/// What is known of one IBM job, Braket task or QCS execution.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct JobPart {
    /// The job's circuits that it runs, from 0.
    #[serde(default = "first_circuit", skip_serializing_if = "is_first_circuit")]
    pub circuits: Vec<usize>,
    /// The idempotency key. Parts that share one leave in one request.
    pub key: Uuid,
    pub provider_id: Option<String>,
    #[serde(flatten)]
    pub progress: JobProgress,
    /// When it was added to the job, to run again what had failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub added: Option<Timestamp>,
    /// The circuits that its result lacks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<CircuitFailure>,
    /// Whether it was sent again because no search found it. A slow provider may then have two.
    #[serde(default)]
    pub resent: bool,
    /// Second copies that were found at the provider, and cancelled.
    #[serde(default, rename = "twins")]
    pub duplicates: Vec<String>,
    /// Set if it was cancelled while a request may still have been on its way. The first search
    /// after this time is the last.
    pub sought_until: Option<Timestamp>,
    pub used_qpu_seconds: Option<f64>,
    /// Whether the provider has still to say what it charged.
    #[serde(default)]
    pub usage_due: bool,
}

/// A circuit that gave no shots, though others of its part did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CircuitFailure {
    pub circuit: usize,
    pub reason: String,
}

fn first_circuit() -> Vec<usize> {
    vec![0]
}

fn is_first_circuit(circuits: &[usize]) -> bool {
    circuits == [0]
}

impl JobPart {
    pub fn status(&self) -> JobStatus {
        self.progress.status
    }

    /// Whether it has still to be handed over, for all that is known.
    pub(crate) fn is_pending(&self) -> bool {
        matches!(self.status(), JobStatus::Unsent | JobStatus::Unconfirmed)
    }

    /// Why it will give no shots of one of its circuits, if that is settled.
    pub(super) fn failure_of(&self, circuit: usize) -> Option<String> {
        let reason = self.progress.reason.as_ref().map(|reason| format!(": {reason}"));
        match self.status() {
            JobStatus::Failed => Some(format!("it failed{}", reason.unwrap_or_default())),
            JobStatus::Cancelled => Some(format!("it was cancelled{}", reason.unwrap_or_default())),
            _ => {
                let failure = self.failures.iter().find(|failure| failure.circuit == circuit)?;
                Some(format!("it failed: {}", failure.reason))
            }
        }
    }
}

/// A single part is flattened into the record, as version 1 has it. Several go under `parts`.
pub(super) fn write<S: Serializer>(parts: &[JobPart], out: S) -> Result<S::Ok, S::Error> {
    match parts {
        [only] => only.serialize(out),
        _ => out.collect_map([("parts", parts)]),
    }
}

pub(super) fn read<'a, D: Deserializer<'a>>(keys: D) -> Result<Vec<JobPart>, D::Error> {
    let keys = Value::deserialize(keys)?;
    match keys.get("parts") {
        Some(parts) => Vec::deserialize(parts),
        None => JobPart::deserialize(&keys).map(|only| vec![only]),
    }
    .map_err(D::Error::custom)
}
