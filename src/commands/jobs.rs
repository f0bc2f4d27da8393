//! `risqc jobs`: follows, from any process, the jobs that `submit` recorded.
//!
//! Only [`resume_job`] can send a job. A job that has ended needs neither account nor network.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::decode::Decoder;
use super::{Decoded, ScoringOptions};
use crate::error::refuse;
use crate::jobs::{Job, Store, Tracker};
use crate::{Error, JobStatus, JobSummary, Result, Runtime, Supervisor};

/// Whether to wait for a job, and what to make of its shots.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WaitOptions {
    /// Whether to wait until the job has ended.
    pub wait: bool,
    /// The seconds after which to stop waiting. The job runs on.
    pub timeout: Option<f64>,
    /// What to make of the shots.
    pub scoring: ScoringOptions,
}

impl WaitOptions {
    pub(super) fn timeout(&self) -> Result<Option<Duration>> {
        let Some(seconds) = self.timeout else { return Ok(None) };
        match Duration::try_from_secs_f64(seconds) {
            Ok(timeout) if self.wait => Ok(Some(timeout)),
            Ok(_) => refuse!("--timeout limits a wait"; "add --wait"),
            Err(_) => refuse!("cannot wait for {seconds} s"; "give 0 or more seconds"),
        }
    }
}

/// The options of [`list_jobs`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JobsOptions {
    /// Whether to ask the providers about the jobs that have not ended.
    pub refresh: bool,
}

/// The options of [`job_result`] and [`resume_job`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JobOptions {
    /// The job's id, the start of it, or the provider's own id.
    pub id: String,
    /// Whether to wait, and what to make of the shots.
    pub result: WaitOptions,
}

impl JobOptions {
    /// The defaults for a job.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), result: WaitOptions::default() }
    }
}

/// One job, with its decoded result if that was asked for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobReport {
    /// The job.
    #[serde(flatten)]
    pub job: JobSummary,
    /// Whether a command that sends jobs carried on with this one, which was recorded before.
    pub resumed: bool,
    /// What its shots gave.
    #[serde(flatten)]
    pub result: Option<Decoded>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    #[serde(skip)]
    receipt: PathBuf,
}

impl JobReport {
    pub(super) fn new(job: &Job, mut warnings: Vec<String>) -> Self {
        warnings.extend(job.warnings());
        Self { job: job.summary(), resumed: false, result: None, warnings, receipt: job.receipt() }
    }

    /// Notes that `result` has reached the user. Call it after printing or saving the report.
    ///
    /// Until then, [`submit`](super::submit()) with the same options returns to this job, so that a
    /// caller that dies with the result in hand does not pay for another.
    pub fn mark_collected(&self) {
        if self.result.is_some() {
            // Failing to note it errs on the side of not paying.
            let _ = File::create(&self.receipt);
        }
    }

    /// With the decoded result, or else the error that says why there is none.
    pub(super) fn decoded(
        job: &Job,
        options: &ScoringOptions,
        mut warnings: Vec<String>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let Some(path) = job.result_file() else { return Err(no_result(job)) };
        let manifest = job.manifest()?;
        let decoder = Decoder::new(&manifest, options, &mut warnings)?;
        let request = job.request()?;
        let counted = fs::read(&path)
            .map_err(|cause| Error::system(cause.to_string()))
            .and_then(|raw| {
                job.record.provider.read(&raw, &request, &decoder.register(), &mut warnings)
            })
            .map_err(|error| {
                error.within(path.display()).and_hint("delete it to fetch it again")
            })?;
        let result = decoder.score(counted, runtime)?;
        warnings.extend(crate::shots::ratio_caveat(result.reference_cost));
        if result.shots != job.record.shots {
            warnings.push(format!(
                "the provider returned {} shots, where {} were asked for",
                result.shots, job.record.shots
            ));
        }
        Ok(Self { result: Some(result), ..Self::new(job, warnings) })
    }
}

fn no_result(job: &Job) -> Error {
    let (id, progress) = (&job.id, &job.record.progress);
    let reason = progress.reason.as_ref().map(|reason| format!(": {reason}"));
    match progress.status {
        JobStatus::Failed => Error::provider(format!(
            "job {id} failed{}",
            reason.as_deref().unwrap_or(", and the provider gives no reason")
        )),
        JobStatus::Cancelled => {
            Error::provider(format!("job {id} was cancelled{}", reason.unwrap_or_default()))
        }
        status => Error::provider(format!("job {id} has no result yet: it is {status}"))
            .with_hint(advice(job).unwrap_or("add --wait to wait for it".to_owned())),
    }
}

/// What to do about a job that will not move by itself.
fn advice(job: &Job) -> Option<String> {
    job.record.is_pending().then(|| {
        let id = &job.id;
        format!("the provider has not confirmed {id}; `risqc jobs resume {id}` sends it unless it has arrived")
    })
}

/// The result of [`list_jobs`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobsReport {
    /// The jobs, the oldest first.
    pub jobs: Vec<JobSummary>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// The job after asking its provider, if there is anything left to ask.
fn refreshed(job: Job, runtime: &Runtime) -> Result<Job> {
    if job.is_settled() || job.record.status() == JobStatus::Unsent {
        return Ok(job);
    }
    let mut tracker = Tracker::connect(job, runtime)?;
    tracker.refresh()?;
    Ok(tracker.job)
}

/// Lists the stored jobs: as last heard of, or with `refresh` after asking their providers.
pub fn list_jobs(options: &JobsOptions, runtime: &Runtime) -> Result<JobsReport> {
    let (store, mut warnings) = (Store::open()?, Vec::new());
    if options.refresh {
        let jobs = store.jobs(&mut Vec::new())?.into_iter();
        let failures = jobs.filter_map(|job| refreshed(job, runtime).err());
        warnings.extend(failures.map(|error| error.cause().to_owned()));
        runtime.check()?;
    }
    let jobs = store.jobs(&mut warnings)?;
    warnings.extend(jobs.iter().flat_map(|job| job.warnings().chain(advice(job))));
    Ok(JobsReport { jobs: jobs.iter().map(Job::summary).collect(), warnings })
}

/// Asks where a job stands, and keeps its result if it has one. A failed job is no error here.
pub fn job_status(id: &str, runtime: &Runtime) -> Result<JobReport> {
    let job = refreshed(Store::open()?.find(id)?, runtime)?;
    Ok(JobReport::new(&job, Vec::from_iter(advice(&job))))
}

/// Decodes a job's result. One that has none, or none yet, is an error that says why.
pub fn job_result(
    options: &JobOptions,
    runtime: &Runtime,
    supervisor: &mut dyn Supervisor,
) -> Result<JobReport> {
    let (WaitOptions { wait, scoring, .. }, timeout) = (&options.result, options.result.timeout()?);
    let job = Store::open()?.find(&options.id)?;
    Decoder::new(&job.manifest()?, scoring, &mut Vec::new())?;
    let mut job = refreshed(job, runtime)?;
    if *wait && !job.is_settled() {
        let mut tracker = Tracker::connect(job, runtime)?;
        tracker.wait(timeout, supervisor)?;
        job = tracker.job;
    }
    JobReport::decoded(&job, scoring, Vec::new(), runtime)
}

/// Carries on with a job whose `submit` was cut short, and sends it if it never arrived. It was
/// approved when it was recorded.
pub fn resume_job(
    options: &JobOptions,
    runtime: &Runtime,
    supervisor: &mut dyn Supervisor,
) -> Result<JobReport> {
    options.result.timeout()?;
    let job = Store::open()?.find(&options.id)?;
    let id = job.id.clone();
    if job.record.is_pending() {
        Tracker::connect(job, runtime)?.send()?;
    }
    let report = match options.result.wait {
        true => job_result(&JobOptions { id, ..options.clone() }, runtime, supervisor)?,
        false => job_status(&id, runtime)?,
    };
    Ok(JobReport { resumed: true, ..report })
}

/// Cancels a job. One that has already completed or failed is an error.
pub fn cancel_job(id: &str, runtime: &Runtime) -> Result<JobReport> {
    let mut job = Store::open()?.find(id)?;
    if !job.record.status().is_final() {
        let mut tracker = Tracker::connect(job, runtime)?;
        tracker.cancel()?;
        job = tracker.job;
    }
    let (id, status) = (&job.id, job.record.status());
    match status {
        JobStatus::Completed | JobStatus::Failed => {
            Err(Error::provider(format!("job {id} cannot be cancelled: it has {status}"))
                .with_hint(format!("`risqc jobs result {id}` shows how it ended")))
        }
        JobStatus::Cancelled | JobStatus::Cancelling => Ok(JobReport::new(&job, Vec::new())),
        _ => {
            let warning = format!("the provider was asked to cancel {id}, which is still {status}");
            Ok(JobReport::new(&job, vec![warning]))
        }
    }
}
