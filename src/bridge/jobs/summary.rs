//! What reports show of a job.

use serde::Serialize;

use super::StoredJob;
use crate::provider::{JobProgress, JobStatus, Provider};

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
    /// The provider's name for the job, or for the first of its parts.
    pub provider_id: Option<String>,
    /// The provider's names for all its parts.
    pub provider_ids: Vec<String>,
    /// The provider's word for its status.
    pub provider_status: Option<String>,
    /// The provider's reason for a failure, or what it says of a wait.
    pub reason: Option<String>,
    /// Its place in the queue, as the provider writes it.
    pub queue_position: Option<String>,
    /// When it was recorded, in RFC 3339 form.
    pub created: String,
    /// The program, as it was named then.
    pub program: String,
    /// The circuits that it runs.
    pub circuits: usize,
    /// Those of them that have failed or were cancelled.
    pub failed_circuits: usize,
    /// The shots that were asked for, of each program.
    pub shots_requested: u64,
    /// The price that was quoted.
    pub cost_usd: Option<f64>,
    /// The QPU time that was quoted.
    pub qpu_seconds: Option<f64>,
    /// The QPU time that the provider counted. On a mock, that of the real job, and not charged.
    pub used_qpu_seconds: Option<f64>,
    /// The account, plan or reservation that was named in the quote.
    pub payer: Option<String>,
    /// Whether its device only checks it, and gives no result.
    pub mock: bool,
    /// The error-free probability of a shot that was predicted.
    pub success_probability: Option<f64>,
    /// The gain that the quote forecast, if the job runs one program at one set of angles, with noise.
    pub predicted_gain: Option<f64>,
    /// The range of that forecast.
    pub predicted_gain_range: Option<[f64; 2]>,
    /// The provider's raw result, once it has been kept. Those of further parts are beside it.
    pub result_file: Option<String>,
}

/// The record's progress, except for a local job without its result. That runs in whichever process
/// fetches the result, so the record says nothing of a run that is under way or was killed.
fn progress_of(job: &StoredJob) -> JobProgress {
    let progress = job.record.progress();
    if job.record.provider != Provider::Local
        || progress.status != JobStatus::Completed
        || job.is_settled()
    {
        return progress;
    } else if job.is_locked() {
        return JobStatus::Running.into();
    }
    let reason = "its run was interrupted; asking for its result starts it again";
    JobProgress { reason: Some(reason.to_owned()), ..JobStatus::Queued.into() }
}

impl JobSummary {
    pub(crate) fn of(job: &StoredJob) -> Self {
        let record = &job.record;
        let JobProgress { status, provider_status, reason, queue_position } = progress_of(job);
        let parts = record.parts.iter();
        let provider_ids: Vec<_> = parts.clone().filter_map(|it| it.provider_id.clone()).collect();
        Self {
            id: job.id.clone(),
            status,
            provider: record.provider,
            backend: record.backend.clone(),
            provider_id: provider_ids.first().cloned(),
            provider_ids,
            provider_status,
            reason,
            queue_position,
            created: format!("{:.0}", record.created),
            program: record.program.clone(),
            circuits: record.circuits(),
            failed_circuits: record.missing().len(),
            shots_requested: record.shots,
            cost_usd: record.cost_usd,
            qpu_seconds: record.qpu_seconds,
            used_qpu_seconds: parts.filter_map(|part| part.used_qpu_seconds).reduce(|a, b| a + b),
            payer: record.payer.clone(),
            mock: record.is_mock(),
            success_probability: record.success_probability,
            predicted_gain: record.predicted_gain,
            predicted_gain_range: record.predicted_gain_range,
            result_file: job.first_result().map(|path| path.display().to_string()),
        }
    }
}
