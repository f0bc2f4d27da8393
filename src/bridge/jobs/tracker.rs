//! Sends, polls and cancels a whole job, part by part, while no other process may change it.

use std::time::{Duration, Instant};

use risqc_base::{Error, ErrorKind, Result, Runtime};
use serde_json::Value;

use super::folder::JobLock;
use super::sender::PartSender;
use super::{JobPart, JobSummary, StoredJob, Supervisor};
use crate::provider::{JobStatus, Pace, Quote, Service};

/// After so many parts in a row that fail, the provider is taken to be out of reach.
const MAX_FAILED_PARTS: usize = 3;
/// The first and the longest time between polls, in pauses.
const POLL_PAUSES: [f64; 2] = [0.25, 30.0];
/// A wait ends after this many polls in a row that fail, or that give an unknown status.
const MAX_FAILED_POLLS: u32 = 4;
const MAX_UNKNOWN_POLLS: u32 = 15;
/// How long another process may hold a job, in time-outs.
const LOCK_TIMEOUTS: u32 = 20;

/// A job, and the service that has it or is to get it.
pub(crate) struct Tracker<'a> {
    job: &'a mut StoredJob,
    service: &'a dyn Service,
    pace: Pace,
}

impl<'a> Tracker<'a> {
    pub fn new(
        job: &'a mut StoredJob,
        service: &'a dyn Service,
        runtime: &Runtime,
    ) -> Result<Self> {
        Ok(Self { job, service, pace: Pace::from_env(runtime)? })
    }

    /// Hands the provider every part that it does not have. One that it refuses stops no other.
    pub fn send(&mut self) -> Result<()> {
        self.locked(|tracker, lock| {
            let mut refusal = Ok(());
            for at in 0..tracker.job.record.parts.len() {
                let sent = tracker.sender(at, lock).send();
                let is_refused = tracker.job.record.parts[at].status() == JobStatus::Failed;
                match sent {
                    Err(error) if is_refused && error.kind() == ErrorKind::Provider => {
                        refusal = Err(error)
                    }
                    sent => sent?,
                }
            }
            if tracker.job.record.status() == JobStatus::Failed { refusal } else { Ok(()) }
        })
    }

    /// Puts the parts that are still to be sent into another session, or into none.
    pub(crate) fn join_session(&mut self, session: Option<&str>) -> Result<()> {
        self.locked(|Tracker { job, service, .. }, lock| {
            for part in (0..job.record.parts.len()).filter(|&at| job.record.parts[at].is_pending())
            {
                let mut request = job.request(part)?;
                service.join_session(&mut request, session);
                job.save_request(lock, part, request)?;
            }
            Ok(())
        })
    }

    /// Adds parts that run again what failed, unless another process has done so meanwhile.
    pub fn extend(&mut self, parts: Vec<(JobPart, Value)>, quote: &Quote) -> Result<()> {
        let known = (self.job.record.parts.len(), self.job.to_repeat());
        self.locked(|Tracker { job, .. }, lock| {
            let is_unchanged = (job.record.parts.len(), job.to_repeat()) == known;
            if is_unchanged { job.extend(lock, parts, quote) } else { Ok(()) }
        })
    }

    /// Brings the record up to date, and keeps each result that there is. This never sends a job.
    pub fn refresh(&mut self) -> Result<()> {
        self.locked(|tracker, lock| tracker.each_part(lock, |sender| sender.update()))
    }

    /// Cancels the job wherever it is. The record then says whether that was in time.
    pub fn cancel(&mut self) -> Result<()> {
        self.locked(|tracker, lock| {
            // Unsent parts are cancelled first, so that a failure below leaves none for a resume to send.
            let parts = tracker.job.record.parts.iter_mut();
            (parts.filter(|part| part.status() == JobStatus::Unsent))
                .for_each(|part| part.progress = JobStatus::Cancelled.into());
            tracker.job.save(lock)?;
            tracker.each_part(lock, |sender| sender.cancel())
        })
    }

    fn sender<'b>(&'b mut self, at: usize, lock: &'b JobLock) -> PartSender<'b> {
        PartSender { job: self.job, at, lock, service: self.service, pace: &self.pace }
    }

    /// Goes on past a part that the provider fails to answer for, and gives the first such failure.
    fn each_part(&mut self, lock: &JobLock, step: fn(&mut PartSender) -> Result<()>) -> Result<()> {
        let (mut outcome, mut in_a_row) = (Ok(()), 0);
        for at in 0..self.job.record.parts.len() {
            match step(&mut self.sender(at, lock)) {
                Ok(()) => in_a_row = 0,
                Err(error) if error.kind() != ErrorKind::Provider => return Err(error),
                Err(error) => (outcome, in_a_row) = (outcome.and(Err(error)), in_a_row + 1),
            }
            if in_a_row == MAX_FAILED_PARTS {
                break;
            }
        }
        outcome
    }

    /// Polls until the job has ended, and its result, if any, is kept.
    pub fn wait(
        &mut self,
        timeout: Option<Duration>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<()> {
        let (started, mut pauses) = (Instant::now(), POLL_PAUSES[0]);
        let (mut failed, mut unknown) = (0, 0);
        while !self.job.is_settled() && !self.job.record.is_pending() {
            let left = timeout.map_or(Duration::MAX, |all| all.saturating_sub(started.elapsed()));
            if !supervisor.keep_waiting(&JobSummary::of(self.job)) {
                return Err(self.stopped("the wait was ended"));
            }
            let pause = self.pace.pause.mul_f64(pauses).min(left);
            self.pace.runtime.sleep(pause).map_err(|error| self.explain(error))?;
            pauses = (1.5 * pauses).min(POLL_PAUSES[1]);
            // A queue can take hours, and a short outage in that time should not end the wait.
            failed = match self.refresh() {
                Ok(()) => 0,
                Err(error) if error.kind() != ErrorKind::Provider => return Err(error),
                Err(error) if failed + 1 == MAX_FAILED_POLLS => return Err(error),
                Err(_) => failed + 1,
            };
            unknown = if self.job.record.status() == JobStatus::Unknown { unknown + 1 } else { 0 };
            if unknown == MAX_UNKNOWN_POLLS {
                let word = self.job.record.progress().provider_status.unwrap_or_default();
                return Err(self.stopped(&format!("risqc does not know the status {word:?}")));
            }
            if timeout.is_some_and(|all| started.elapsed() >= all) && !self.job.is_settled() {
                return Err(self.stopped("the time is up"));
            }
        }
        Ok(())
    }

    fn stopped(&self, why: &str) -> Error {
        self.explain(Error::provider(format!("{why}, and it is {}", self.job.record.status())))
    }

    fn locked(&mut self, step: impl FnOnce(&mut Self, &JobLock) -> Result<()>) -> Result<()> {
        let lock = self.job.lock(self.pace.timeout * LOCK_TIMEOUTS);
        lock.and_then(|lock| step(self, &lock)).map_err(|error| self.explain(error))
    }

    /// Adds which job it is, and how to go on from here.
    fn explain(&self, error: Error) -> Error {
        let StoredJob { id, record, .. } = &*self.job;
        let error = error.within(format!("job {id}"));
        let provider_id = record.parts.iter().find_map(|part| part.provider_id.as_ref());
        let more = if record.parts.len() > 1 { " and more" } else { "" };
        match (record.status(), provider_id.filter(|_| !record.is_pending())) {
            (JobStatus::Failed | JobStatus::Cancelled, _) => error,
            (_, Some(provider_id)) => error.and_hint(format!(
                "the provider has it as {provider_id}{more}, and `risqc jobs result {id} wait=true` carries on"
            )),
            (JobStatus::Unsent, _) => error.and_hint(format!(
                "it was not sent; `risqc jobs resume {id}`, or the same submit without `again=true`, sends it"
            )),
            _ => error.and_hint(format!(
                "it may have arrived; `risqc jobs resume {id}`, or the same submit without `again=true`, carries on and does not pay twice"
            )),
        }
    }
}
