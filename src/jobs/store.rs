//! The job store: a folder for each job, which any number of processes may share.
//!
//! A folder is filled under a temporary name and then renamed, so it is whole or absent. Its name
//! is the request's fingerprint and a count, so of two processes that record the same job at once,
//! one loses the rename and joins the other. Files are replaced whole, after reaching the disk.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{JobSummary, Record};
use crate::error::refuse;
use crate::files::json::{self, Stored};
use crate::manifest::Manifest;
use crate::reread::Compiled;
use crate::runtime::chosen_home;
use crate::{Error, JobStatus, Result};

const RECORD: &str = "job.json";
const REQUEST: &str = "request.json";
const PROGRAM: &str = "program.txt";
const RESULT: &str = "result.json";
/// The latest reply in the place of a result that could not be read.
const UNREADABLE: &str = "unreadable-result.txt";
/// Exists once the decoded result has reached the user.
const COLLECTED: &str = "collected";
const LOCK: &str = "lock";
const LOCK_POLL: Duration = Duration::from_millis(10);

/// `request.json`: what is sent, so that every attempt sends the same.
#[derive(Serialize, Deserialize)]
struct Request {
    body: Value,
}

impl Stored for Request {
    const FORMAT: &'static str = "risqc-request";
    const VERSION: u32 = 1;
}

pub(crate) struct Store {
    folder: PathBuf,
}

impl Store {
    /// The store under `RISQC_HOME`, or in the user's data folder. Nothing is created yet.
    pub(crate) fn open() -> Result<Self> {
        let default = || dirs::data_local_dir().map(|data| data.join("risqc"));
        let Some(home) = chosen_home().or_else(default) else {
            refuse!("this user has no data folder in which to keep jobs"; "set RISQC_HOME");
        };
        Ok(Self { folder: home.join("jobs") })
    }

    fn ids(&self) -> Result<Vec<String>> {
        let entries = match fs::read_dir(&self.folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>),
        };
        let entries = entries.map_err(|cause| failure("read", &self.folder, &cause))?;
        let folders = entries.into_iter().filter(|entry| entry.path().is_dir());
        let names = folders.filter_map(|entry| entry.file_name().into_string().ok());
        Ok(names.filter(|name| !name.starts_with('.')).sorted().collect())
    }

    fn job(&self, id: String) -> Result<Job> {
        let folder = self.folder.join(&id);
        Ok(Job { record: Record::load(&folder.join(RECORD))?, id, folder })
    }

    /// All jobs, the oldest first. A damaged record hides no other.
    pub(crate) fn jobs(&self, warnings: &mut Vec<String>) -> Result<Vec<Job>> {
        let (mut jobs, damaged): (Vec<_>, Vec<_>) =
            self.ids()?.into_iter().map(|id| self.job(id)).partition_result();
        warnings.extend(damaged.iter().map(|error| format!("left out {}", error.cause())));
        jobs.sort_by_key(|job| job.record.created);
        Ok(jobs)
    }

    /// The job with this id, this id at its provider, or the only id that starts so.
    pub(crate) fn find(&self, typed: &str) -> Result<Job> {
        let ids = self.ids()?;
        if ids.iter().any(|id| id == typed) {
            return self.job(typed.to_owned());
        }
        let is_meant = |job: &Job| {
            job.record.provider_id.as_deref() == Some(typed)
                || (!typed.is_empty() && job.id.starts_with(typed))
        };
        let mut meant = self.jobs(&mut Vec::new())?.into_iter().filter(is_meant).collect_vec();
        match meant.len() {
            1 => Ok(meant.remove(0)),
            0 => {
                refuse!("there is no job {typed} in {}", self.folder.display(); "`risqc jobs list` shows those that are there")
            }
            count => refuse!(
                "{count} jobs start with {typed}";
                "name one in full, such as {}", meant[count - 1].id
            ),
        }
    }

    /// The highest count among the jobs with a fingerprint, or 0.
    pub(crate) fn count(&self, fingerprint: &str) -> Result<u64> {
        let count =
            |id: &String| id.strip_prefix(fingerprint)?.strip_prefix('-')?.parse::<u32>().ok();
        Ok(self.ids()?.iter().filter_map(count).max().map_or(0, u64::from))
    }

    pub(crate) fn numbered(&self, fingerprint: &str, count: u64) -> Result<Job> {
        self.job(format!("{fingerprint}-{count}"))
    }

    /// Records a job under the first of `counts` that is free, or gives `None` if all are taken.
    pub(crate) fn create(
        &self,
        fingerprint: &str,
        counts: impl IntoIterator<Item = u64>,
        record: Record,
        program: &Compiled,
        request: Value,
    ) -> Result<Option<Job>> {
        let fill = || {
            fs::create_dir_all(&self.folder)?;
            let draft = tempfile::Builder::new().prefix(".new-").tempdir_in(&self.folder)?;
            let text = draft.path().join(PROGRAM);
            replace(&text, program.text.as_bytes())?;
            replace(&Manifest::path_beside(&text), &encode(&program.manifest)?)?;
            replace(&draft.path().join(REQUEST), &encode(&Request { body: request })?)?;
            replace(&draft.path().join(LOCK), b"")?;
            replace(&draft.path().join(RECORD), &encode(&record)?)?;
            for id in counts.into_iter().map(|count| format!("{fingerprint}-{count}")) {
                let folder = self.folder.join(&id);
                match fs::rename(draft.path(), &folder) {
                    Err(_) if folder.exists() => continue,
                    renamed => renamed?,
                }
                // The store's own folders may be as new as the job's.
                self.folder.ancestors().take(3).try_for_each(sync_folder)?;
                return Ok(Some(Job { id, folder, record }));
            }
            Ok(None)
        };
        fill()
            .map_err(|cause| failure("write to", &self.folder, &cause).and_hint("no job was sent"))
    }
}

/// One job's folder.
pub(crate) struct Job {
    pub id: String,
    folder: PathBuf,
    pub record: Record,
}

/// The right to change a job. The system releases it when its holder ends, however that happens.
pub(super) struct Lock {
    _file: File,
}

impl Job {
    /// Waits for the right to change the job, and reads what others have changed meanwhile.
    pub(super) fn lock(&mut self, patience: Duration) -> Result<Lock> {
        let (path, started) = (self.folder.join(LOCK), Instant::now());
        let file = File::options().create(true).append(true).open(&path);
        let file = file.map_err(|cause| failure("open", &path, &cause))?;
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(cause)) => return Err(failure("lock", &path, &cause)),
                Err(_) if started.elapsed() < patience => std::thread::sleep(LOCK_POLL),
                Err(_) => return Err(Error::system("another process is still busy with this job")),
            }
        }
        self.record = Record::load(&self.folder.join(RECORD))?;
        Ok(Lock { _file: file })
    }

    pub(super) fn save(&self, _: &Lock) -> Result<()> {
        self.put(RECORD, encode(&self.record))
    }

    pub(super) fn keep_result(&self, _: &Lock, raw: Vec<u8>) -> Result<()> {
        self.put(RESULT, Ok(raw))
    }

    /// Keeps a reply that should have been the result, and says where.
    pub(super) fn keep_unreadable(&self, _: &Lock, raw: Vec<u8>) -> Result<PathBuf> {
        self.put(UNREADABLE, Ok(raw)).map(|()| self.folder.join(UNREADABLE))
    }

    fn put(&self, name: &str, contents: io::Result<Vec<u8>>) -> Result<()> {
        let path = self.folder.join(name);
        let written = contents.and_then(|contents| replace(&path, &contents));
        written.map_err(|cause| failure("write", &path, &cause))
    }

    pub(crate) fn request(&self) -> Result<Value> {
        Ok(Request::load(&self.folder.join(REQUEST))?.body)
    }

    pub(crate) fn manifest(&self) -> Result<Manifest> {
        Manifest::load(&Manifest::path_beside(&self.folder.join(PROGRAM)))
    }

    pub(crate) fn result_file(&self) -> Option<PathBuf> {
        Some(self.folder.join(RESULT)).filter(|path| path.exists())
    }

    /// Whether the provider has nothing more to say of it.
    pub(crate) fn is_settled(&self) -> bool {
        match self.record.status() {
            JobStatus::Completed => self.result_file().is_some(),
            status => status.is_final(),
        }
    }

    /// The file whose existence says that the user has seen the result.
    pub(crate) fn receipt(&self) -> PathBuf {
        self.folder.join(COLLECTED)
    }

    /// Whether the same command means this job still: it has, or may yet get, an unseen result.
    pub(crate) fn is_open(&self) -> bool {
        match self.record.status() {
            JobStatus::Completed => !self.receipt().exists(),
            status => !status.is_final(),
        }
    }

    pub(crate) fn summary(&self) -> JobSummary {
        let result_file = self.result_file().map(|path| path.display().to_string());
        JobSummary::new(self.id.clone(), self.record.clone(), result_file)
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.record.twins.iter().map(|twin| {
            format!(
                "the provider took {} twice; it was asked to cancel the second copy, {twin}, which may be billed if it had started",
                self.id
            )
        })
    }
}

fn encode(contents: &impl Stored) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    json::write(&mut bytes, &contents.tagged()).map(|()| bytes)
}

/// Leaves the old contents or the new, even if the power fails.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().prefix(".new-").tempfile_in(folder)?;
    file.as_file_mut().write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    sync_folder(folder)
}

/// Makes the names in a folder durable, where the system has a way to.
fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows cannot open a folder, and some file systems cannot sync one.
    let Ok(folder) = File::open(folder) else { return Ok(()) };
    folder.sync_all().or_else(|cause| match cause.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::ReadOnlyFilesystem => Ok(()),
        _ => Err(cause),
    })
}

fn failure(verb: &str, path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot {verb} {}: {cause}", path.display());
    match cause.kind() {
        ErrorKind::PermissionDenied
        | ErrorKind::ReadOnlyFilesystem
        | ErrorKind::NotADirectory
        | ErrorKind::AlreadyExists => {
            Error::input(message).with_hint("set RISQC_HOME to a folder that you can write to")
        }
        _ => Error::system(message),
    }
}
