//! Moves a job forward, so that it is neither paid for twice nor lost.
//!
//! One rule does it: the record says `unconfirmed`, on disk, before a request leaves, and only the
//! provider's answer changes that. An unconfirmed job is sent again only under a key that the
//! provider still honours, or after a patient search has shown that it never arrived.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::store::Lock;
use super::{Job, Supervisor};
use crate::counts::Register;
use crate::provider::{Delivery, Fault, Pace, Progress, Replay, Retries, Service};
use crate::{Error, ErrorKind, JobStatus, Result, Runtime};

/// The pauses before each look for a lost job. It may still be on its way into the provider's list.
const SEARCH_PAUSES: [u32; 5] = [0, 1, 2, 3, 4];
/// The first and the longest time between polls, in pauses.
const POLL_PAUSES: [f64; 2] = [0.25, 30.0];
/// A wait ends after this many polls in a row that fail, or that give an unknown status.
const MAX_FAILED_POLLS: u32 = 4;
const MAX_UNKNOWN_POLLS: u32 = 15;
/// How long another process may hold a job, in time-outs.
const LOCK_TIMEOUTS: u32 = 20;

/// A job, and the service that has it or is to get it.
pub(crate) struct Tracker {
    pub job: Job,
    service: Box<dyn Service>,
    pace: Pace,
}

/// What looking for an unconfirmed job showed.
#[derive(PartialEq)]
enum Search {
    Found,
    Absent,
    Impossible,
}

impl Tracker {
    pub(crate) fn new(job: Job, service: Box<dyn Service>, runtime: &Runtime) -> Result<Self> {
        Ok(Self { job, service, pace: Pace::from_env(runtime)? })
    }

    /// Follows a job through the account that it was sent with.
    pub(crate) fn connect(job: Job, runtime: &Runtime) -> Result<Self> {
        let service = job.record.provider.connect(&job.record.login, runtime)?;
        Self::new(job, service, runtime)
    }

    pub(crate) fn service(&self) -> &dyn Service {
        &*self.service
    }

    /// Hands the job to the provider, unless it has it already.
    pub(crate) fn send(&mut self) -> Result<()> {
        self.locked(Self::deliver)
    }

    /// Brings the record up to date, and keeps the result if there is one. This never sends a job.
    pub(crate) fn refresh(&mut self) -> Result<()> {
        self.locked(Self::update)
    }

    /// Cancels the job wherever it is. The record then says whether that was in time.
    pub(crate) fn cancel(&mut self) -> Result<()> {
        self.locked(Self::withdraw)
    }

    /// Polls until the job has ended, and its result, if any, is kept.
    pub(crate) fn wait(
        &mut self,
        timeout: Option<Duration>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<()> {
        let (started, mut pauses) = (Instant::now(), POLL_PAUSES[0]);
        let (mut failed, mut unknown) = (0, 0);
        while !self.job.is_settled() && !self.job.record.is_pending() {
            let left = timeout.map_or(Duration::MAX, |all| all.saturating_sub(started.elapsed()));
            if !supervisor.keep_waiting(&self.job.summary()) {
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
                let word = self.job.record.progress.provider_status.as_deref().unwrap_or_default();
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

    fn locked(&mut self, step: fn(&mut Self, &Lock) -> Result<()>) -> Result<()> {
        let lock = self.job.lock(self.pace.timeout * LOCK_TIMEOUTS);
        lock.and_then(|lock| step(self, &lock)).map_err(|error| self.explain(error))
    }

    /// Adds which job it is, and how to go on from here.
    fn explain(&self, error: Error) -> Error {
        let Job { id, record, .. } = &self.job;
        let error = error.within(format!("job {id}"));
        match (record.status(), &record.provider_id) {
            (JobStatus::Failed | JobStatus::Cancelled, _) => error,
            (_, Some(theirs)) => error.and_hint(format!(
                "the provider has it as {theirs}, and `risqc jobs result {id} --wait` carries on"
            )),
            (JobStatus::Unsent, _) => error.and_hint(format!(
                "it was not sent; `risqc jobs resume {id}`, or the same submit without --again, sends it"
            )),
            _ => error.and_hint(format!(
                "it may have arrived; `risqc jobs resume {id}`, or the same submit without --again, carries on and does not pay twice"
            )),
        }
    }

    fn set(&mut self, lock: &Lock, progress: Progress) -> Result<()> {
        if self.job.record.progress == progress {
            return Ok(());
        }
        self.job.record.progress = progress;
        self.job.save(lock)
    }

    fn adopt(&mut self, lock: &Lock, provider_id: String) -> Result<()> {
        self.job.record.provider_id = Some(provider_id);
        self.set(lock, JobStatus::Queued.into())
    }

    /// Another account would not find the job, nor know its key, and would pay for it again.
    fn check_account(&self) -> Result<()> {
        let (then, now) = (self.job.record.login.place(), self.service.login()?.place());
        match then == now {
            true => Ok(()),
            false => Err(Error::input(format!("it belongs to {then}, not to {now}"))
                .with_hint("set that account and address again")),
        }
    }

    fn may_replay(&self) -> bool {
        let age = Timestamp::now().duration_since(self.job.record.created).unsigned_abs();
        matches!(self.service.replay(), Replay::SafeFor(lifetime) if age < lifetime)
    }

    fn search(&mut self, lock: &Lock, pauses: &[u32]) -> Result<Search> {
        self.check_account()?;
        for &pause in pauses {
            self.pace.runtime.sleep(self.pace.pause * pause)?;
            let Some(found) = self.service.find(&self.job.record.ticket)? else {
                return Ok(Search::Impossible);
            };
            if let Some(provider_id) = found.into_iter().next() {
                return self.adopt(lock, provider_id).map(|()| Search::Found);
            }
        }
        Ok(Search::Absent)
    }

    fn deliver(&mut self, lock: &Lock) -> Result<()> {
        if !self.job.record.is_pending() {
            return Ok(());
        }
        self.check_account()?;
        let (request, mut retries) = (self.job.request()?, Retries::new(&self.pace));
        // Whether an attempt may have made a job that no search has yet looked for.
        let mut in_doubt = self.job.record.status() == JobStatus::Unconfirmed;
        loop {
            if std::mem::take(&mut in_doubt) && !self.may_replay() {
                match self.search(lock, &SEARCH_PAUSES)? {
                    Search::Found => return Ok(()),
                    Search::Absent => {
                        self.job.record.resent = self.service.replay() == Replay::Duplicates
                    }
                    Search::Impossible => {
                        return Err(Error::provider("it is too old for its key to be trusted, so it is not sent again")
                            .with_hint("look for it in the provider's own records; submit --again pays for a new job"));
                    }
                }
            }
            // A caller who has given up must not be billed afterwards.
            self.pace.runtime.check()?;
            let is_first = self.job.record.status() == JobStatus::Unsent;
            self.job.record.progress = JobStatus::Unconfirmed.into();
            self.job.save(lock)?;
            let fault = match self.service.send(&self.job.record.ticket, &request) {
                Ok(provider_id) => {
                    self.adopt(lock, provider_id.clone())?;
                    // No poll may follow for hours. If this look fails, the next poll repeats it.
                    let _ = self.cancel_twins(lock, &provider_id);
                    return Ok(());
                }
                Err(fault) => fault,
            };
            in_doubt = fault.may_have_acted();
            // A no to this attempt says nothing of an earlier one whose reply was lost.
            if is_first && !in_doubt {
                self.set(lock, after_a_no(&fault))?;
            }
            retries.wait(fault).map_err(Fault::into_error)?;
        }
    }

    fn update(&mut self, lock: &Lock) -> Result<()> {
        if self.job.record.status() == JobStatus::Unconfirmed {
            self.search(lock, &SEARCH_PAUSES[..1])?;
        }
        let Some(provider_id) = self.job.record.provider_id.clone() else { return Ok(()) };
        if !self.job.record.status().is_final() {
            self.cancel_twins(lock, &provider_id)?;
            let progress = self.service.progress(&self.job.record.ticket, &provider_id)?;
            self.set(lock, progress)?;
        }
        match self.job.record.status() {
            JobStatus::Completed if !self.job.is_settled() => self.collect(lock, &provider_id),
            _ => Ok(()),
        }
    }

    /// The last defence, should a job that every search missed turn up after it was sent again.
    fn cancel_twins(&mut self, lock: &Lock, provider_id: &str) -> Result<()> {
        if !self.job.record.resent {
            return Ok(());
        }
        for found in self.service.find(&self.job.record.ticket)?.unwrap_or_default() {
            if found != provider_id && !self.job.record.twins.contains(&found) {
                self.service.cancel(&self.job.record.ticket, &found)?;
                self.job.record.twins.push(found);
                self.job.save(lock)?;
            }
        }
        Ok(())
    }

    /// Keeps the result, but only one that decodes: a damaged copy would be kept for good.
    fn collect(&mut self, lock: &Lock, provider_id: &str) -> Result<()> {
        let (request, manifest) = (self.job.request()?, self.job.manifest()?);
        let register = Register { dialect: manifest.dialect, measured: &manifest.measured };
        let mut retries = Retries::new(&self.pace);
        loop {
            let raw = match self.service.fetch(&self.job.record.ticket, provider_id, &request)? {
                Delivery::Result(raw) => raw,
                Delivery::Failure(reason) => return self.set(lock, failed(reason)),
            };
            let Err(flaw) =
                self.job.record.provider.read(&raw, &request, &register, &mut Vec::new())
            else {
                return self.job.keep_result(lock, raw);
            };
            if let Err(fault) = retries.wait(Fault::garbled(flaw.cause())) {
                let kept = self.job.keep_unreadable(lock, raw)?;
                return Err(fault.error.with_hint(format!("it is kept as {}", kept.display())));
            }
        }
    }

    fn withdraw(&mut self, lock: &Lock) -> Result<()> {
        let is_unconfirmed = self.job.record.status() == JobStatus::Unconfirmed;
        if is_unconfirmed && self.search(lock, &SEARCH_PAUSES)? == Search::Impossible {
            return Err(Error::provider("it cannot be cancelled before the provider has named it"));
        }
        match self.job.record.provider_id.clone() {
            _ if self.job.record.status().is_final() => Ok(()),
            None => self.set(lock, JobStatus::Cancelled.into()),
            Some(provider_id) => {
                self.service.cancel(&self.job.record.ticket, &provider_id)?;
                self.update(lock)
            }
        }
    }
}

fn failed(reason: String) -> Progress {
    Progress { reason: Some(reason), ..JobStatus::Failed.into() }
}

/// Where a job stands that the provider certainly did not take.
fn after_a_no(fault: &Fault) -> Progress {
    match fault.is_refusal() {
        true => failed(fault.error.cause().to_owned()),
        false => JobStatus::Unsent.into(),
    }
}
