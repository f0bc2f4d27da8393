//! Moves one part of a job forward, so that it is neither paid for twice nor lost.
//!
//! One rule does it: the record says `unconfirmed`, on disk, before a request leaves, and only the
//! provider's answer changes that. An unconfirmed part is sent again only under a key that the
//! provider still honours, or after a patient search has shown that it never arrived.

use std::time::Duration;

use itertools::Itertools;
use jiff::Timestamp;
use serde_json::Value;

use super::folder::Lock;
use super::part::Failure;
use super::{Part, StoredJob};
use crate::bridge::provider::{
    Delivery, Fault, Pace, Progress, Replay, Retries, Service, Ticket, Usage,
};
use crate::{Error, JobStatus, Result};

/// The pauses before each look for a lost job. It may still be on its way into the provider's list.
const SEARCH_PAUSES: [u32; 5] = [0, 1, 2, 3, 4];
/// How long a cancelled job that got no reply may still turn up: well past the longest wait for one.
const STRAY_LIFETIME: Duration = Duration::from_secs(3600);

/// A part of a job that this process alone may change.
pub(super) struct Courier<'a> {
    pub job: &'a mut StoredJob,
    /// The part's place in the record.
    pub at: usize,
    pub lock: &'a Lock,
    pub service: &'a dyn Service,
    pub pace: &'a Pace,
}

/// What looking for an unconfirmed job showed.
#[derive(PartialEq)]
enum Search {
    Found,
    Absent,
    Impossible,
}

impl Courier<'_> {
    fn part(&self) -> &Part {
        &self.job.record.parts[self.at]
    }

    fn part_mut(&mut self) -> &mut Part {
        &mut self.job.record.parts[self.at]
    }

    fn ticket(&self) -> Ticket {
        self.job.record.ticket(self.part())
    }

    fn save(&self) -> Result<()> {
        self.job.save(self.lock)
    }

    fn set(&mut self, progress: Progress) -> Result<()> {
        if self.part().progress == progress {
            return Ok(());
        }
        self.part_mut().progress = progress;
        self.save()
    }

    fn set_all(&mut self, parts: &[usize], progress: &Progress) -> Result<()> {
        parts.iter().for_each(|&at| self.job.record.parts[at].progress = progress.clone());
        self.save()
    }

    fn adopt(&mut self, parts: &[usize], provider_ids: Vec<String>) -> Result<()> {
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

    fn may_replay(&self) -> bool {
        let recorded = self.part().added.unwrap_or(self.job.record.created);
        let age = Timestamp::now().duration_since(recorded).unsigned_abs();
        matches!(self.service.replay(), Replay::SafeFor(lifetime) if age < lifetime)
    }

    fn search(&mut self, pauses: &[u32]) -> Result<Search> {
        self.check_account()?;
        for &pause in pauses {
            self.pace.runtime.sleep(self.pace.pause * pause)?;
            let Some(found) = self.service.find(&self.ticket())? else {
                return Ok(Search::Impossible);
            };
            if !found.is_empty() {
                return self.adopt(&[self.at], found).map(|()| Search::Found);
            }
        }
        Ok(Search::Absent)
    }

    /// Hands over the part, and any that share its key, unless the provider has them already.
    pub(super) fn deliver(&mut self) -> Result<()> {
        if !self.part().is_pending() {
            return Ok(());
        }
        self.check_account()?;
        let shares_key = |other: &Part| other.key == self.part().key && other.is_pending();
        let parts = self.job.record.parts.iter().positions(shares_key).collect_vec();
        let requests: Vec<Value> = parts.iter().map(|&at| self.job.request(at)).try_collect()?;
        let mut retries = Retries::new(self.pace);
        // Whether an attempt may have made a job that no search has yet looked for.
        let mut in_doubt = self.part().status() == JobStatus::Unconfirmed;
        loop {
            if std::mem::take(&mut in_doubt) && !self.may_replay() {
                match self.search(&SEARCH_PAUSES)? {
                    Search::Found => return Ok(()),
                    Search::Absent => {
                        self.part_mut().resent = self.service.replay() == Replay::Duplicates
                    }
                    Search::Impossible => {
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
                    self.adopt(&parts, provider_ids)?;
                    // No poll may follow for hours. If this look fails, the next poll repeats it.
                    let _ = self.cancel_twins();
                    return Ok(());
                }
                Err(fault) => fault,
            };
            in_doubt = fault.may_have_acted();
            // A no to this attempt says nothing of an earlier one whose reply was lost.
            if is_first && !in_doubt {
                self.set_all(&parts, &after_a_no(&fault))?;
            }
            retries.wait(fault).map_err(Fault::into_error)?;
        }
    }

    /// Brings the record up to date, and keeps the result if there is one.
    pub(super) fn update(&mut self) -> Result<()> {
        self.cancel_strays()?;
        if self.part().status() == JobStatus::Unconfirmed {
            self.search(&SEARCH_PAUSES[..1])?;
        }
        let Some(provider_id) = self.part().provider_id.clone() else { return Ok(()) };
        if !self.part().status().is_final() {
            self.cancel_twins()?;
            let progress = self.service.progress(&self.ticket(), &provider_id)?;
            self.part_mut().usage_due = progress.status.is_final();
            self.set(progress)?;
        }
        if self.part().status() == JobStatus::Completed && !self.job.is_part_settled(self.at) {
            self.collect(&provider_id)?;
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

    /// Carries out a cancellation on whatever has turned up since. The record then follows that job,
    /// which may have run meanwhile.
    fn cancel_strays(&mut self) -> Result<()> {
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
            self.cancel_twins()?;
            is_over |= !self.part().resent;
        }
        if is_over {
            self.part_mut().sought_until = None;
            self.save()?;
        }
        Ok(())
    }

    /// The last defence, should a job that every search missed turn up after it was sent again.
    fn cancel_twins(&mut self) -> Result<()> {
        if !self.part().resent {
            return Ok(());
        }
        for found in self.service.find(&self.ticket())?.unwrap_or_default() {
            let Part { provider_id, twins, .. } = self.part();
            if provider_id.as_ref() != Some(&found) && !twins.contains(&found) {
                self.service.cancel(&self.ticket(), &found)?;
                self.part_mut().twins.push(found);
                self.save()?;
            }
        }
        Ok(())
    }

    /// Keeps the result, but only one that decodes: a damaged copy would be kept for good.
    fn collect(&mut self, provider_id: &str) -> Result<()> {
        let (request, manifests) = (self.job.request(self.at)?, self.job.manifests(self.at)?);
        let mut retries = Retries::new(self.pace);
        let (raw, outcomes) = loop {
            let raw = match self.service.fetch(&self.ticket(), provider_id, &request, &manifests)? {
                Delivery::Result(raw) => raw,
                Delivery::Failure(reason) => return self.set(failed(reason)),
            };
            let flaw = match self.job.record.provider.read(&raw, &request, &manifests) {
                Ok(reading) => break (raw, reading.outcomes),
                Err(flaw) => flaw,
            };
            if let Err(fault) = retries.wait(Fault::garbled(flaw.cause())) {
                let kept = self.job.keep_unreadable(self.lock, self.at, raw)?;
                return Err(fault.error.with_hint(format!("it is kept as {}", kept.display())));
            }
        };
        let failures = (self.part().circuits.iter().zip(outcomes))
            .filter_map(|(&circuit, outcome)| Some(Failure { circuit, reason: outcome.err()? }))
            .collect_vec();
        if failures.len() == manifests.len() {
            return self.set(failed(failures.iter().map(|it| &it.reason).unique().join("; ")));
        }
        // The record comes first, since a part with a result is never looked at again.
        if !failures.is_empty() || !self.part().failures.is_empty() {
            self.part_mut().failures = failures;
            self.save()?;
        }
        self.job.keep_result(self.lock, self.at, raw)
    }

    /// Cancels the part wherever it is. The record then says whether that was in time.
    pub(super) fn withdraw(&mut self) -> Result<()> {
        let is_unconfirmed = self.part().status() == JobStatus::Unconfirmed;
        if is_unconfirmed && self.search(&SEARCH_PAUSES)? == Search::Impossible {
            return Err(Error::provider("it cannot be cancelled before the provider has named it"));
        }
        if self.part().status().is_final() {
            return self.cancel_strays();
        }
        // No search proves that a request without a reply is not still on its way.
        let provider_id = self.part().provider_id.clone();
        let may_stray = if provider_id.is_none() { is_unconfirmed } else { self.part().resent };
        if may_stray {
            self.part_mut().sought_until = Some(Timestamp::now() + STRAY_LIFETIME);
        }
        let Some(provider_id) = provider_id else {
            return self.set(JobStatus::Cancelled.into());
        };
        // With strays to look for, every update cancels the job itself too.
        match may_stray {
            true => self.save()?,
            false => self.service.cancel(&self.ticket(), &provider_id)?,
        }
        self.update()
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
