//! What is known of a job.
//!
//! A job gives a result for each of its `programs`. Each of those runs as `randomizations` circuits
//! in a row, and the circuits are shared out among the `parts`.

use std::path::Path;

use itertools::Itertools;
use jiff::Timestamp;
use risqc_base::{Result, refuse};
use risqc_files::json::Stored;
use serde::{Deserialize, Serialize};

use super::part::{self, JobPart};
use crate::provider::{JobProgress, JobStatus, Login, Provider, Quote, Service};

/// The most circuits in one job. Each is two files in its folder.
pub(crate) const MAX_CIRCUITS: usize = 10_000;

/// `job.json`; `docs/providers/store.md` describes each key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct JobRecord {
    pub provider: Provider,
    pub login: Login,
    pub backend: String,
    pub region: Option<String>,
    pub created: Timestamp,
    /// The program's name, or that of the first with the number of others.
    pub program: String,
    /// Each program's name, if there are several. A sweep has its program once for each set.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    programs: Vec<String>,
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub randomizations: usize,
    /// For each program.
    pub shots: u64,
    pub cost_usd: Option<f64>,
    pub qpu_seconds: Option<f64>,
    pub success_probability: Option<f64>,
    /// The forecast of the quote, if the job runs one program at one set of angles, with noise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub predicted_gain: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub predicted_gain_range: Option<[f64; 2]>,
    pub payer: Option<String>,
    #[serde(default)]
    mock: bool,
    #[serde(flatten, serialize_with = "part::write", deserialize_with = "part::read")]
    pub parts: Vec<JobPart>,
}

fn one() -> usize {
    1
}

fn is_one(count: &usize) -> bool {
    *count == 1
}

impl Stored for JobRecord {
    const FORMAT: &'static str = "risqc-job";
    const VERSION: u32 = 2;

    /// A reader of version 1 would decode the first circuit alone, take a mock's bits for a result,
    /// and forget a request that may yet turn up.
    fn version(&self) -> u32 {
        let is_plain = self.circuits() == 1 && self.parts.len() == 1;
        if is_plain && !self.mock && !self.is_sought() { 1 } else { 2 }
    }
}

impl JobRecord {
    /// `names` has a program's name for each result.
    pub fn new(
        quote: &Quote,
        service: &dyn Service,
        backend: &str,
        names: &[String],
        parts: Vec<JobPart>,
    ) -> Result<Self> {
        let program = match names {
            [first, _, ..] if names.iter().all_equal() => format!("{first}, {} times", names.len()),
            [first, rest @ ..] if !rest.is_empty() => format!("{first} and {} more", rest.len()),
            _ => names.concat(),
        };
        let has_forecast = names.len() == 1 && !quote.is_noiseless;
        Ok(Self {
            provider: quote.provider,
            login: service.login()?,
            backend: backend.to_owned(),
            region: service.region(backend),
            created: Timestamp::now(),
            program,
            programs: if names.len() > 1 { names.to_vec() } else { Vec::new() },
            randomizations: quote.circuits / names.len(),
            shots: quote.shots_requested,
            cost_usd: quote.cost_usd,
            qpu_seconds: quote.qpu_seconds,
            success_probability: quote.forecast.success_probability,
            predicted_gain: quote.forecast.predicted_gain.filter(|_| has_forecast),
            predicted_gain_range: quote.forecast.predicted_gain_range.filter(|_| has_forecast),
            payer: quote.payer.clone(),
            mock: quote.mock,
            parts,
        })
    }

    /// Reads a record, and refuses it unless its parts cover its circuits.
    pub(super) fn read(path: &Path) -> Result<Self> {
        let record = Self::load(path)?;
        let covered = record.parts.iter().flat_map(|part| &part.circuits).copied().sorted().dedup();
        if !(1..=MAX_CIRCUITS).contains(&record.circuits())
            || !covered.eq(0..record.circuits())
            || record.parts.iter().any(|part| part.circuits.is_empty())
        {
            refuse!("{}: its parts do not fit its circuits", path.display());
        }
        Ok(record)
    }

    /// The name of each result.
    pub fn names(&self) -> &[String] {
        if self.programs.is_empty() { std::slice::from_ref(&self.program) } else { &self.programs }
    }

    pub fn circuits(&self) -> usize {
        self.names().len().saturating_mul(self.randomizations)
    }

    /// The status of the least advanced part. Once all have ended, one result makes it completed.
    pub fn status(&self) -> JobStatus {
        use JobStatus::*;
        let has = |status: &JobStatus| self.parts.iter().any(|part| part.status() == *status);
        let order = [Unconfirmed, Unsent, Unknown, Cancelling, Running, Queued, Completed, Failed];
        match order.into_iter().find(has).unwrap_or(Cancelled) {
            Unsent if self.parts.iter().any(|part| part.provider_id.is_some()) => Unconfirmed,
            status => status,
        }
    }

    /// The progress of the whole job, as the provider last reported it.
    pub fn progress(&self) -> JobProgress {
        let status = self.status();
        let representative = self.parts.iter().find(|part| part.status() == status);
        let mut progress = representative.map_or(status.into(), |part| part.progress.clone());
        if self.parts.len() > 1 && !status.is_final() {
            let count =
                |is: fn(&JobPart) -> bool| self.parts.iter().filter(|part| is(part)).count();
            let (count, verb) = match count(JobPart::is_pending) {
                0 => (count(|part| part.status().is_final()), "have ended"),
                pending => (pending, "have still to be handed over"),
            };
            let share = format!("{count} of its {} parts {verb}", self.parts.len());
            progress.reason = Some([share].into_iter().chain(progress.reason).join("; "));
        }
        progress
    }

    /// Whether it runs on a mock device. Older records show that only by the device's name.
    pub(crate) fn is_mock(&self) -> bool {
        self.mock || self.provider.names_a_mock(&self.backend)
    }

    /// Whether some of it has still to be handed over, for all that is known.
    pub(crate) fn is_pending(&self) -> bool {
        self.parts.iter().any(JobPart::is_pending)
    }

    /// Whether it was cancelled while a request had no reply, so that an orphan may yet appear.
    pub(crate) fn is_sought(&self) -> bool {
        self.parts.iter().any(|part| part.sought_until.is_some())
    }

    /// For each circuit, the part that has or may yet get its shots, or why none will.
    pub fn sources(&self) -> Vec<Result<usize, String>> {
        let mut sources = vec![Err(String::new()); self.circuits()];
        for (at, part) in self.parts.iter().enumerate() {
            for &circuit in &part.circuits {
                if sources[circuit].is_err() {
                    sources[circuit] = part.failure_of(circuit).map_or(Ok(at), Err);
                }
            }
        }
        sources
    }

    /// The circuits that will give no shots, each with the reason.
    pub fn missing(&self) -> Vec<(usize, String)> {
        let sources = self.sources().into_iter().enumerate();
        sources.filter_map(|(circuit, source)| Some((circuit, source.err()?))).collect()
    }
}
