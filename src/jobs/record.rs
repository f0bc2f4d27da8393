//! What is known of a job: its stored record, and the summary that reports show.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::files::json::Stored;
use crate::files::text::hex;
use crate::provider::{Login, Progress, Ticket};
use crate::reread::Compiled;
use crate::{JobStatus, Provider, Quote, RunOptions};

/// `job.json`; `docs/providers.md` describes each key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub provider: Provider,
    pub login: Login,
    #[serde(flatten)]
    pub ticket: Ticket,
    pub provider_id: Option<String>,
    #[serde(flatten)]
    pub progress: Progress,
    pub created: Timestamp,
    pub program: String,
    pub shots: u64,
    pub cost_usd: Option<f64>,
    pub qpu_seconds: Option<f64>,
    pub success_probability: Option<f64>,
    /// Whether it was sent again on the word of a search, which a slow provider could belie.
    #[serde(default)]
    pub resent: bool,
    /// Second copies that were found at the provider, and cancelled.
    #[serde(default)]
    pub twins: Vec<String>,
}

impl Stored for Record {
    const FORMAT: &'static str = "risqc-job";
    const VERSION: u32 = 1;
}

impl Record {
    pub(crate) fn new(quote: &Quote, login: Login, ticket: Ticket, program: String) -> Self {
        Self {
            provider: quote.provider,
            login,
            ticket,
            provider_id: None,
            progress: JobStatus::Unsent.into(),
            created: Timestamp::now(),
            program,
            shots: quote.shots_requested,
            cost_usd: quote.cost_usd,
            qpu_seconds: quote.qpu_seconds,
            success_probability: quote.forecast.success_probability,
            resent: false,
            twins: Vec::new(),
        }
    }

    pub(crate) fn status(&self) -> JobStatus {
        self.progress.status
    }

    /// Whether it has still to be handed over, for all that is known.
    pub(crate) fn is_pending(&self) -> bool {
        matches!(self.status(), JobStatus::Unsent | JobStatus::Unconfirmed)
    }
}

/// A name that two commands share exactly when they ask for the same job. It starts the job's id.
pub(crate) fn fingerprint(
    provider: Provider,
    login: &Login,
    backend: &str,
    shots: u64,
    program: &Compiled,
    options: &RunOptions,
) -> String {
    let RunOptions { ibm_program, max_seconds, s3, .. } = options;
    let settings = json!([ibm_program.unwrap_or_default(), max_seconds, s3]);
    // A channel and its multiples share one program, and differ in the powers that it stands for.
    let meaning = json!([program.manifest.problem, program.manifest.readout]);
    // One AWS account goes by many profiles and keys, and no change among them may make a new job.
    let place = if provider == Provider::Braket { login.endpoint.clone() } else { login.place() };
    let request = json!([place, backend, shots, settings, program.text, meaning]);
    let digest = Sha256::digest(request.to_string());
    format!("{provider}-{}", hex(&digest[..6]))
}

/// One job in brief, as last heard of.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobSummary {
    /// Its name in the job store.
    pub id: String,
    /// Where it stands.
    pub status: JobStatus,
    /// Who runs it.
    pub provider: Provider,
    /// The provider's name for the device.
    pub backend: String,
    /// The provider's name for the job.
    pub provider_id: Option<String>,
    /// The provider's word for its status.
    pub provider_status: Option<String>,
    /// The provider's reason for a failure.
    pub reason: Option<String>,
    /// Its place in the queue, as the provider writes it.
    pub queue_position: Option<String>,
    /// When it was recorded, in RFC 3339 form.
    pub created: String,
    /// The program, as it was named then.
    pub program: String,
    /// The shots that were asked for.
    pub shots_requested: u64,
    /// The price that was quoted.
    pub cost_usd: Option<f64>,
    /// The QPU time that was quoted.
    pub qpu_seconds: Option<f64>,
    /// The chance of a clean shot that was predicted.
    pub success_probability: Option<f64>,
    /// The provider's raw result, once it has been kept.
    pub result_file: Option<String>,
}

impl JobSummary {
    pub(super) fn new(id: String, record: Record, result_file: Option<String>) -> Self {
        let Progress { status, provider_status, reason, queue_position } = record.progress;
        Self {
            id,
            status,
            provider: record.provider,
            backend: record.ticket.backend,
            provider_id: record.provider_id,
            provider_status,
            reason,
            queue_position,
            created: format!("{:.0}", record.created),
            program: record.program,
            shots_requested: record.shots,
            cost_usd: record.cost_usd,
            qpu_seconds: record.qpu_seconds,
            success_probability: record.success_probability,
            result_file,
        }
    }
}
