//! Sends, polls and cancels one part of a job, so that it is neither paid for twice nor lost.
//!
//! One rule does it: the record says `unconfirmed`, on disk, before a request leaves, and only the
//! provider's answer changes that. An unconfirmed part is sent again only under a key that the
//! provider still honours, or after repeated searches have shown that it never arrived.
//!
//! Two kinds of job can still appear at the provider late. An *orphan* is one whose request got no
//! reply, and which the user has since cancelled. A *duplicate* is the first copy of a part that was
//! sent again after the searches had missed it. Both are cancelled when they are found.

use std::time::Duration;

use itertools::Itertools;
use jiff::Timestamp;
use risqc_base::{Error, Result};
use serde_json::Value;
use uuid::Uuid;

use super::folder::{JobLock, RESULT, UNREADABLE};
use super::part::CircuitFailure;
use super::{JobPart, StoredJob};
use crate::provider::{
    CallFault, Delivery, FaultKind, JobProgress, JobStatus, Pace, Provider, Replay, Retries,
    Service, Ticket, Usage,
};

/// The pauses before each search for an unconfirmed job, which the provider may be slow to list.
const SEARCH_PAUSES: [u32; 5] = [0, 1, 2, 3, 4];
/// How long orphans are searched for. It is set by hand, well past the longest wait for a reply.
const ORPHAN_LIFETIME: Duration = Duration::from_secs(3600);

/// A part of a job that this process alone may change.
pub(super) struct PartSender<'a> {
    pub job: &'a mut StoredJob,
    /// The part's place in the record.
    pub at: usize,
    pub lock: &'a JobLock,
    pub service: &'a dyn Service,
    pub pace: &'a Pace,
}

/// What looking for an unconfirmed job showed.
#[derive(PartialEq)]
enum SearchFinding {
    Found,
    Absent,
    Impossible,
}

impl PartSender<'_> {
    fn part(&self) -> &JobPart {
        &self.job.record.parts[self.at]
    }

    fn part_mut(&mut self) -> &mut JobPart {
        &mut self.job.record.parts[self.at]
    }

    fn ticket(&self) -> Ticket {
        let (record, part) = (&self.job.record, self.part());
        let (backend, region) = (record.backend.clone(), record.region.clone());
        Ticket { backend, region, key: part.key, circuits: part.circuits.len() }
    }

    fn save(&self) -> Result<()> {
        self.job.save(self.lock)
    }

    fn set(&mut self, progress: JobProgress) -> Result<()> {
        if self.part().progress == progress {
            return Ok(());
        }
        self.part_mut().progress = progress;
        self.save()
    }

    fn set_all(&mut self, parts: &[usize], progress: &JobProgress) -> Result<()> {
        parts.iter().for_each(|&at| self.job.record.parts[at].progress = progress.clone());
        self.save()
    }

    /// Records that the provider has queued these parts under these ids.
    fn confirm(&mut self, parts: &[usize], provider_ids: Vec<String>) -> Result<()> {
        for (&at, id) in parts.iter().zip(provider_ids) {
            self.job.record.parts[at].provider_id = Some(id);
        }
        self.set_all(parts, &JobStatus::Queued.into())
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

    /// Whether the provider still honours the idempotency key, so that sending again is harmless.
    fn may_replay(&self) -> bool {
        let recorded = self.part().added.unwrap_or(self.job.record.created);
        let age = Timestamp::now().duration_since(recorded).unsigned_abs();
        matches!(self.service.replay(), Replay::SafeFor(lifetime) if age < lifetime)
    }

    fn search(&mut self, pauses: &[u32]) -> Result<SearchFinding> {
        self.check_account()?;
        for &pause in pauses {
            self.pace.runtime.sleep(self.pace.pause * pause)?;
            let Some(found) = self.service.find(&self.ticket())? else {
                return Ok(SearchFinding::Impossible);
            };
            if !found.is_empty() {
                return self.confirm(&[self.at], found).map(|()| SearchFinding::Found);
            }
        }
        Ok(SearchFinding::Absent)
    }

    /// Hands over the part, and any that share its key, unless the provider has them already.
    pub(super) fn send(&mut self) -> Result<()> {
        if !self.part().is_pending() {
            return Ok(());
        }
        self.check_account()?;
        let shares_key = |other: &JobPart| other.key == self.part().key && other.is_pending();
        let parts = self.job.record.parts.iter().positions(shares_key).collect_vec();
        let requests: Vec<Value> = parts.iter().map(|&at| self.job.request(at)).try_collect()?;
        let mut retries = Retries::new(self.pace);
        // Whether an attempt may have made a job that no search has yet looked for.
        let mut in_doubt = self.part().status() == JobStatus::Unconfirmed;
        loop {
            if std::mem::take(&mut in_doubt) && !self.may_replay() {
                match self.search(&SEARCH_PAUSES)? {
                    SearchFinding::Found => return Ok(()),
                    SearchFinding::Absent => {
                        self.part_mut().resent = self.service.replay() == Replay::Duplicates
                    }
                    SearchFinding::Impossible => {
                        return Err(Error::provider("it is too old for its key to be trusted, so it is not sent again")
                            .with_hint("look for it in the provider's own records; submit `again=true` pays for a new job"));
                    }
                }
            }
            // A caller who has given up must not be billed afterwards.
            self.pace.runtime.check()?;
            let is_first = self.part().status() == JobStatus::Unsent;
            self.set_all(&parts, &JobStatus::Unconfirmed.into())?;
            let sent = match &requests[..] {
                [only] => self.service.send(&self.ticket(), only).map(|id| vec![id]),
                _ => self.service.send_batch(&self.ticket(), &requests),
            };
            let fault = match sent {
                Ok(provider_ids) => {
                    self.confirm(&parts, provider_ids)?;
                    // No poll may follow for hours. If this search fails, the next poll repeats it.
                    let _ = self.cancel_duplicates();
                    return Ok(());
                }
                Err(fault) => fault,
            };
            // Rigetti's own SDK never sends a batch, so a gateway may lack or deny that call. Each part
            // then goes alone, under a key of its own.
            let lacks_batches = fault.kind == FaultKind::Unsupported
                || fault.kind == FaultKind::Unauthorised && is_first;
            if parts.len() > 1 && lacks_batches {
                parts.iter().for_each(|&at| self.job.record.parts[at].key = Uuid::new_v4());
                self.set_all(&parts, &JobStatus::Unsent.into())?;
                return self.send();
            }
            in_doubt = fault.may_have_acted();
            // A rejection of this attempt says nothing about an earlier one whose reply was lost.
            if is_first && !in_doubt {
                self.set_all(&parts, &progress_after_rejection(&fault))?;
            }
            retries.wait(fault)?;
        }
    }

    /// Brings the record up to date, and keeps the result if there is one.
    pub(super) fn update(&mut self) -> Result<()> {
        self.cancel_orphans()?;
        if self.part().status() == JobStatus::Unconfirmed {
            self.search(&SEARCH_PAUSES[..1])?;
        }
        let Some(provider_id) = self.part().provider_id.clone() else { return Ok(()) };
        if !self.part().status().is_final() {
            self.cancel_duplicates()?;
            let mut progress = self.service.progress(&self.ticket(), &provider_id)?;
            // The status is recorded only after this, since a job that has ended is not asked about again.
            if matches!(progress.status, JobStatus::Failed | JobStatus::Cancelled)
                && self.service.keeps_partial_results(&self.ticket())
            {
                match self.collect(&provider_id)? {
                    Ok(()) => progress.status = JobStatus::Completed,
                    Err(why) => {
                        let reasons = progress.reason.into_iter().chain([why]);
                        progress.reason = Some(reasons.unique().join("; "));
                    }
                }
            }
            self.part_mut().usage_due = progress.status.is_final();
            self.set(progress)?;
        }
        if self.part().status() == JobStatus::Completed
            && !self.job.is_part_settled(self.at)
            && let Err(why) = self.collect(&provider_id)?
        {
            self.set(failed(why))?;
        }
        self.note_usage(&provider_id)
    }

    fn note_usage(&mut self, provider_id: &str) -> Result<()> {
        if !self.part().usage_due {
            return Ok(());
        }
        let result = self.job.result_file(self.at).and_then(|path| std::fs::read(path).ok());
        let Usage::Final(seconds) = self.service.usage(provider_id, result.as_deref()) else {
            return Ok(());
        };
        let part = self.part_mut();
        (part.used_qpu_seconds, part.usage_due) = (seconds, false);
        self.save()
    }

    /// Cancels any orphan that has appeared since the user cancelled the part. The record then
    /// follows the orphan, which may have run meanwhile.
    fn cancel_orphans(&mut self) -> Result<()> {
        let Some(until) = self.part().sought_until else { return Ok(()) };
        let mut is_over = Timestamp::now() > until;
        self.check_account()?;
        if self.part().provider_id.is_none() {
            self.search(&SEARCH_PAUSES[..1])?;
        }
        if let Some(provider_id) = self.part().provider_id.clone() {
            if !self.part().status().is_final() {
                self.service.cancel(&self.ticket(), &provider_id)?;
            }
            self.cancel_duplicates()?;
            is_over |= !self.part().resent;
        }
        if is_over {
            self.part_mut().sought_until = None;
            self.save()?;
        }
        Ok(())
    }

    /// Cancels every other job that has the key of a part that was sent again.
    fn cancel_duplicates(&mut self) -> Result<()> {
        if !self.part().resent {
            return Ok(());
        }
        for found in self.service.find(&self.ticket())?.unwrap_or_default() {
            let JobPart { provider_id, duplicates, .. } = self.part();
            if provider_id.as_ref() != Some(&found) && !duplicates.contains(&found) {
                self.service.cancel(&self.ticket(), &found)?;
                self.part_mut().duplicates.push(found);
                self.save()?;
            }
        }
        Ok(())
    }

    /// Keeps the result, but only one that decodes: a damaged copy would be kept for good. The inner
    /// error says why no circuit has shots.
    fn collect(&mut self, provider_id: &str) -> Result<Result<(), String>> {
        let (request, manifests) = (self.job.request(self.at)?, self.job.manifests(self.at)?);
        let mut retries = Retries::new(self.pace);
        let (raw, outcomes) = loop {
            let raw = match self.service.fetch(&self.ticket(), provider_id, &request, &manifests)? {
                Delivery::Result(raw) => raw,
                Delivery::Failure(reason) => return Ok(Err(reason)),
            };
            let flaw = match self.job.record.provider.read(&raw, &request, &manifests) {
                Ok(reading) => break (raw, reading.outcomes),
                Err(flaw) => flaw,
            };
            if let Err(fault) = retries.wait(CallFault::garbled(flaw.cause())) {
                let kept = self.job.keep(self.lock, UNREADABLE, self.at, &raw)?;
                return Err(fault.error.with_hint(format!("it is kept as {}", kept.display())));
            }
        };
        let failures = (self.part().circuits.iter().zip(outcomes))
            .filter_map(|(&circuit, outcome)| {
                Some(CircuitFailure { circuit, reason: outcome.err()? })
            })
            .collect_vec();
        if failures.len() == manifests.len() {
            return Ok(Err(each_reason(&failures)));
        }
        // The record comes first, since a part with a result is never looked at again.
        if !failures.is_empty() || !self.part().failures.is_empty() {
            self.part_mut().failures = failures;
            self.save()?;
        }
        self.job.keep(self.lock, RESULT, self.at, &raw).map(|_| Ok(()))
    }

    /// Cancels the part wherever it is. The record then says whether that was in time.
    pub(super) fn cancel(&mut self) -> Result<()> {
        let is_unconfirmed = self.part().status() == JobStatus::Unconfirmed;
        if is_unconfirmed && self.search(&SEARCH_PAUSES)? == SearchFinding::Impossible {
            return Err(Error::provider("it cannot be cancelled before the provider has named it"));
        }
        // A local job runs when its result is fetched, so until then it is never too late.
        if self.job.record.provider == Provider::Local && !self.job.is_part_settled(self.at) {
            return self.set(JobStatus::Cancelled.into());
        } else if self.part().status().is_final() {
            return self.cancel_orphans();
        }
        // No search proves that a request without a reply is not still on its way.
        let provider_id = self.part().provider_id.clone();
        let may_have_orphan =
            if provider_id.is_none() { is_unconfirmed } else { self.part().resent };
        if may_have_orphan {
            self.part_mut().sought_until = Some(Timestamp::now() + ORPHAN_LIFETIME);
        }
        let Some(provider_id) = provider_id else {
            return self.set(JobStatus::Cancelled.into());
        };
        // While orphans are searched for, `update` cancels the known job too.
        match may_have_orphan {
            true => self.save()?,
            false => self.service.cancel(&self.ticket(), &provider_id)?,
        }
        self.update()
    }
}

/// The reasons of some circuits, each with the circuits that it is for, unless all have the same.
fn each_reason(failures: &[CircuitFailure]) -> String {
    let reasons = failures.iter().map(|failure| &failure.reason).unique().collect_vec();
    let with_circuits = |reason: &&String| {
        let own = failures.iter().filter(|failure| failure.reason == **reason);
        format!("circuit {}: {reason}", own.map(|failure| failure.circuit + 1).join(", "))
    };
    match reasons[..] {
        [only] => only.clone(),
        _ => reasons.iter().map(with_circuits).join("; "),
    }
}

fn failed(reason: String) -> JobProgress {
    JobProgress { reason: Some(reason), ..JobStatus::Failed.into() }
}

/// Where a job stands that the provider certainly did not take.
fn progress_after_rejection(fault: &CallFault) -> JobProgress {
    match fault.is_refusal() {
        true => failed(fault.error.cause().to_owned()),
        false => JobStatus::Unsent.into(),
    }
}
