//! A job that has been recorded, followed from any process.

use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_compiler::manifest::Manifest;
use risqc_model::shots::Shots;

use super::jobs::{JobPart, JobStore, JobSummary, StoredJob, Supervisor, Tracker};
use super::provider::{JobStatus, Provider, Quote, Service, mock_caveat};
use super::results::{self, Measured};

/// A job in the store under `RISQC_HOME`. One that has ended needs neither account nor network.
///
/// Its methods block. From asynchronous code, call them on a thread that may.
pub struct Job {
    pub(super) stored: StoredJob,
    /// The provider, once it has been needed.
    pub(super) service: Option<Box<dyn Service>>,
    pub(super) runtime: Runtime,
    /// Whether it was recorded before the submission that gave it.
    #[doc(hidden)]
    pub resumed: bool,
    pub(super) warnings: Vec<String>,
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("id", &self.stored.id).finish_non_exhaustive()
    }
}

impl Job {
    pub(super) fn new(stored: StoredJob, runtime: &Runtime) -> Self {
        Self {
            stored,
            service: None,
            runtime: runtime.clone(),
            resumed: false,
            warnings: Vec::new(),
        }
    }

    /// The job with this id, this id at its provider, or the only id that starts so.
    pub fn open(id: &str, runtime: &Runtime) -> Result<Self> {
        Ok(Self::new(JobStore::open()?.find(id)?, runtime))
    }

    /// Its id, its status and its price, as last heard of.
    pub fn summary(&self) -> JobSummary {
        JobSummary::of(&self.stored)
    }

    /// Things that the user should know.
    pub fn warnings(&self) -> Vec<String> {
        let stored = self.stored.warnings().chain(advice(&self.stored));
        self.warnings.iter().cloned().chain(stored).unique().collect()
    }

    /// Follows the job through the account that it was sent with.
    pub(super) fn tracker(&mut self) -> Result<Tracker<'_>> {
        let record = &self.stored.record;
        let service = match self.service.take() {
            Some(service) => service,
            None => record.provider.connect(&record.login, &self.runtime)?,
        };
        Tracker::new(&mut self.stored, &**self.service.insert(service), &self.runtime)
    }

    /// Asks the provider where it stands, and keeps its result if it has one. This never sends it.
    pub fn refresh(&mut self) -> Result<JobStatus> {
        let (job, record) = (&self.stored, &self.stored.record);
        let is_under_way =
            |at: usize| !job.is_part_settled(at) && record.parts[at].status() != JobStatus::Unsent;
        if (0..record.parts.len()).any(is_under_way) || record.is_sought() {
            self.tracker()?.refresh()?;
        } else if record.parts.iter().any(|part| part.usage_due) {
            // A job that has ended needs no account, and the figure can be asked for another time.
            let _ = self.tracker().and_then(|mut tracker| tracker.refresh());
        }
        Ok(self.stored.record.status())
    }

    /// Sends it if it never arrived. It was approved when it was recorded.
    pub fn resume(&mut self) -> Result<()> {
        if self.stored.record.is_pending() { self.tracker()?.send() } else { Ok(()) }
    }

    /// Waits until it has ended. When the time is up that is an error, and the job runs on.
    pub fn wait(&mut self, timeout: Option<Duration>) -> Result<()> {
        self.watch(timeout, &mut |_: &Quote| false)
    }

    /// Asks for it to be cancelled. That it has already completed or failed is an error. Circuits
    /// that have run keep their results.
    pub fn cancel(&mut self) -> Result<()> {
        if !self.summary().status.is_final() {
            self.tracker()?.cancel()?;
        } else if self.stored.record.is_sought() {
            self.refresh()?;
        }
        let (id, status) = (&self.stored.id, self.stored.record.status());
        let is_cancelled = |part: &JobPart| part.status() == JobStatus::Cancelled;
        match status {
            _ if status.is_final() && self.stored.record.parts.iter().any(is_cancelled) => {}
            JobStatus::Completed | JobStatus::Failed => {
                let error =
                    Error::provider(format!("job {id} cannot be cancelled: it has {status}"));
                return Err(error.with_hint(format!("`risqc jobs result {id}` shows how it ended")));
            }
            JobStatus::Cancelled | JobStatus::Cancelling => {}
            _ => self
                .warnings
                .push(format!("the provider was asked to cancel {id}, which is still {status}")),
        }
        Ok(())
    }

    /// The decoded shots of its one program, or the error that says why there are none.
    pub fn shots(&mut self) -> Result<Shots> {
        match <[_; 1]>::try_from(self.results()?) {
            Ok([only]) => only,
            Err(all) => {
                refuse!("job {} has {} results", self.stored.id, all.len(); "Job::results gives each")
            }
        }
    }

    /// The decoded shots of each program, and within a program of each set of angles. One that
    /// failed has its error in its place. That none has shots, or none yet, is an error of the whole.
    pub fn results(&mut self) -> Result<Vec<Result<Shots>>> {
        let shots = |each: Measured| each.shots.map_err(Error::provider);
        Ok(self.measured()?.into_iter().map(shots).collect())
    }

    /// Notes that its result has reached the user. Call it after printing or saving that.
    ///
    /// Until then the same [`Submission`](crate::public::Submission) returns to this job, so that a caller
    /// that dies with the result in hand does not pay for another.
    pub fn mark_collected(&self) {
        if self.stored.first_result().is_some() {
            // Failing to note it errs on the side of not paying.
            let _ = File::create(self.receipt());
        }
    }
}

#[doc(hidden)]
impl Job {
    /// All jobs, the oldest first. A damaged record gives a warning, and hides no other.
    pub fn all(runtime: &Runtime, warnings: &mut Vec<String>) -> Result<Vec<Self>> {
        let stored = JobStore::open()?.jobs(warnings)?;
        Ok(stored.into_iter().map(|job| Self::new(job, runtime)).collect())
    }

    /// Sends a job that has just been approved. A local one runs at once.
    pub fn dispatch(&mut self) -> Result<()> {
        self.resume()?;
        if self.stored.record.provider == Provider::Local {
            self.refresh()?;
        }
        Ok(())
    }

    /// Waits for the job to end, and shows it to `supervisor` between polls.
    pub fn watch(
        &mut self,
        timeout: Option<Duration>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<()> {
        if self.stored.is_settled() { Ok(()) } else { self.tracker()?.wait(timeout, supervisor) }
    }

    /// A manifest for each of its results.
    pub fn manifests(&self) -> Result<Vec<Manifest>> {
        let record = &self.stored.record;
        let firsts = (0..record.circuits()).step_by(record.randomizations);
        firsts.map(|circuit| self.stored.manifest(circuit)).collect()
    }

    /// What each of its programs gave, or the error that says why none gave anything.
    pub fn measured(&mut self) -> Result<Vec<Measured>> {
        let (job, warnings) = (&self.stored, &mut self.warnings);
        if job.first_result().is_none() {
            return Err(no_result(job));
        }
        let measured = self.runtime.install(|| results::read(job))?;
        warnings.extend(measured.iter().flat_map(|each| each.warnings.clone()));
        Ok(measured)
    }

    /// The file that [`Self::mark_collected`] creates.
    pub fn receipt(&self) -> PathBuf {
        self.stored.receipt()
    }
}

fn no_result(job: &StoredJob) -> Error {
    let (id, progress) = (&job.id, job.record.progress());
    let reason = progress.reason.as_ref().map(|reason| format!(": {reason}"));
    match progress.status {
        JobStatus::Completed if job.record.is_mock() => {
            Error::input(format!("job {id} has no result: {}", mock_caveat(&job.record.backend)))
                .with_hint("name a real device with `backend`")
        }
        JobStatus::Failed => Error::provider(format!(
            "job {id} failed{}",
            reason.as_deref().unwrap_or(", and the provider gives no reason")
        )),
        JobStatus::Cancelled => {
            Error::provider(format!("job {id} was cancelled{}", reason.unwrap_or_default()))
        }
        status => Error::provider(format!(
            "job {id} has no result yet: it is {status}{}",
            reason.unwrap_or_default()
        ))
        .with_hint(advice(job).unwrap_or("add `wait=true` to wait for it".to_owned())),
    }
}

/// What to do about a job that will not move by itself.
fn advice(job: &StoredJob) -> Option<String> {
    job.record.is_pending().then(|| {
        let id = &job.id;
        format!("the provider has not confirmed {id}; `risqc jobs resume {id}` sends it unless it has arrived")
    })
}
