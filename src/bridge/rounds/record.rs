//! A loop's folder in the store. `docs/providers/store.md` describes its files.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use jiff::Timestamp;
use risqc_base::{Error, Result};
use risqc_files::json::Stored;
use risqc_files::output::sync_folder;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::LoopTerms;
use super::budget::Spent;
use crate::jobs::{JobStore, StoredJob, failure, loop_fingerprint, store};
use crate::order::JobTarget;
use crate::provider::{Provider, Quote};

const RECORD: &str = "loop.json";
const COLLECTED: &str = "collected";
const LOCK: &str = "lock";

#[derive(Serialize, Deserialize)]
pub(super) struct LoopRecord {
    provider: Provider,
    backend: String,
    created: Timestamp,
    rounds: usize,
    shots: u64,
    /// The quote of all rounds.
    cost_usd: Option<f64>,
    qpu_seconds: Option<f64>,
    pub sessions: Vec<SessionRecord>,
    settings: Value,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SessionRecord {
    pub id: String,
    pub max_seconds: u32,
    pub closed: bool,
    /// The time that it was billed for, once it is closed and the provider has said so.
    pub seconds: Option<f64>,
}

impl Stored for LoopRecord {
    const FORMAT: &'static str = "risqc-loop";
    const VERSION: u32 = 1;
}

pub(super) struct LoopFolder {
    pub id: String,
    path: PathBuf,
    pub record: LoopRecord,
    pub was_found: bool,
    /// It is held once the folder exists, so that one process alone runs a loop.
    lock: Option<File>,
}

impl LoopFolder {
    /// The open loop of these terms, or else a new one that is not yet on disk.
    pub(super) fn find(
        jobs: &JobStore,
        target: &JobTarget,
        shots: u64,
        terms: &LoopTerms,
        again: bool,
    ) -> Result<Self> {
        let (JobTarget { provider, backend, options, .. }, login) =
            (target, target.service.login()?);
        let (name, loops) = (
            loop_fingerprint(*provider, &login, backend, shots, &terms.settings, options),
            jobs.loops(),
        );
        let count = loops.count(&name)?;
        let record = LoopRecord {
            provider: target.provider,
            backend: target.backend.clone(),
            created: Timestamp::now(),
            rounds: terms.rounds,
            shots,
            cost_usd: None,
            qpu_seconds: None,
            sessions: Vec::new(),
            settings: terms.settings.clone(),
        };
        let path = |count: u64| loops.folder().join(format!("{name}-{count}"));
        let was_found = count > 0 && !again && !path(count).join(COLLECTED).exists();
        let count = if was_found { count } else { count + 1 };
        let mut folder = Self {
            id: format!("{name}-{count}"),
            path: path(count),
            record,
            was_found,
            lock: None,
        };
        if was_found {
            folder.lock()?;
            folder.record = LoopRecord::load(&folder.path.join(RECORD))?;
        }
        Ok(folder)
    }

    fn busy(&self) -> Error {
        Error::system(format!("another process is running loop {}", self.id))
            .with_hint("wait for it, or give `again=true` to pay for a second loop")
    }

    fn lock(&mut self) -> Result<()> {
        let path = self.path.join(LOCK);
        let file = File::options().create(true).append(true).open(&path);
        let file = file.map_err(|cause| failure("open", &path, &cause))?;
        file.try_lock().map_err(|_| self.busy())?;
        self.lock = Some(file);
        Ok(())
    }

    pub(super) fn is_recorded(&self) -> bool {
        self.lock.is_some()
    }

    pub(super) fn receipt(&self) -> PathBuf {
        self.path.join(COLLECTED)
    }

    /// Puts a new loop on disk. Its folder is filled under another name first, so it is whole or absent.
    pub(super) fn create(&mut self, quote: &Quote) -> Result<()> {
        let Some(parent) = self.path.parent().filter(|_| !self.is_recorded()) else {
            return Ok(());
        };
        (self.record.cost_usd, self.record.qpu_seconds) = (quote.cost_usd, quote.qpu_seconds);
        let fill = || -> io::Result<()> {
            fs::create_dir_all(parent)?;
            let draft = tempfile::Builder::new().prefix(".new-").tempdir_in(parent)?;
            store(&draft.path().join(RECORD), &self.record)?;
            fs::rename(draft.path(), &self.path)?;
            parent.ancestors().take(3).try_for_each(sync_folder)
        };
        match fill() {
            Err(_) if self.path.exists() => Err(self.busy()),
            Err(cause) => Err(failure("write to", parent, &cause).and_hint("no job was sent")),
            Ok(()) => self.lock(),
        }
    }

    pub(super) fn save(&self) -> Result<()> {
        let path = self.path.join(RECORD);
        store(&path, &self.record).map_err(|cause| failure("write", &path, &cause))
    }

    /// The most that the loop's jobs and sessions can have cost. A job that may run counts with its whole cap.
    pub(super) fn spent(&self, jobs: &[StoredJob]) -> Result<Spent> {
        let closed = || self.record.sessions.iter().filter(|session| session.closed);
        let seconds = closed().map(|it| it.seconds.unwrap_or(it.max_seconds.into())).sum();
        let mut spent = Spent { usd: 0.0, seconds };
        for job in jobs {
            let (record, has_failed) = (&job.record, super::has_ended_badly(job));
            let never_arrived = record.parts.iter().all(|part| part.provider_id.is_none());
            if has_failed && never_arrived && !record.is_sought() {
                continue;
            }
            spent.usd += record.cost_usd.unwrap_or(0.0);
            for (at, part) in record.parts.iter().enumerate() {
                let request = job.request(at)?;
                if !closed().any(|session| request["session_id"] == *session.id) {
                    let quoted = record.qpu_seconds.map(|all| all / record.parts.len() as f64);
                    let (used, cap) = (part.used_qpu_seconds, request["cost"].as_f64());
                    spent.seconds +=
                        used.filter(|_| has_failed).or(cap).or(used).or(quoted).unwrap_or(0.0);
                }
            }
        }
        Ok(spent)
    }
}
