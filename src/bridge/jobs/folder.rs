//! The files of one job. Each is replaced whole, after reaching the disk.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use risqc_base::numeric::round_to;
use risqc_base::{Error, Result};
use risqc_compiler::Program;
use risqc_compiler::manifest::Manifest;
use risqc_files::json::{self, Stored};
use risqc_files::output::replace;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{JobPart, JobRecord};
use crate::provider::{JobStatus, Quote, mock_caveat};

const RECORD: &str = "job.json";
/// There is one of these for each circuit.
const PROGRAM: &str = "program.txt";
/// There is one of these two for each part.
const REQUEST: &str = "request.json";
pub(super) const RESULT: &str = "result.json";
/// The latest reply in the place of a result that could not be read.
pub(super) const UNREADABLE: &str = "unreadable-result.txt";
/// Exists once the decoded result has reached the user.
const COLLECTED: &str = "collected";
const LOCK: &str = "lock";
const LOCK_POLL: Duration = Duration::from_millis(10);

/// `request.json`: what is sent, so that every attempt sends the same.
#[derive(Serialize, Deserialize)]
struct RequestFile {
    body: Value,
}

impl Stored for RequestFile {
    const FORMAT: &'static str = "risqc-request";
    const VERSION: u32 = 1;
}

/// The file of a circuit or a part: the first has the plain name, and the next is `request-2.json`.
fn file(folder: &Path, name: &str, place: usize) -> PathBuf {
    match place {
        0 => folder.join(name),
        _ => folder.join(name.replace('.', &format!("-{}.", place + 1))),
    }
}

/// Writes all the files of a new job.
pub(super) fn fill(
    folder: &Path,
    record: &JobRecord,
    circuits: &[Program],
    requests: Vec<Value>,
) -> io::Result<()> {
    for (circuit, program) in circuits.iter().enumerate() {
        let text = file(folder, PROGRAM, circuit);
        replace(&text, program.text.as_bytes(), None)?;
        store(&Manifest::path_beside(&text), &program.manifest)?;
    }
    for (part, body) in requests.into_iter().enumerate() {
        store(&file(folder, REQUEST, part), &RequestFile { body })?;
    }
    replace(&folder.join(LOCK), b"", None)?;
    store(&folder.join(RECORD), record)
}

/// One job's folder.
pub(crate) struct StoredJob {
    pub id: String,
    pub(super) folder: PathBuf,
    pub record: JobRecord,
}

/// The right to change a job. The system releases it when its holder ends, however that happens.
pub(super) struct JobLock {
    _file: File,
}

impl StoredJob {
    pub(super) fn open(store: &Path, id: String) -> Result<Self> {
        let folder = store.join(&id);
        Ok(Self { record: JobRecord::read(&folder.join(RECORD))?, id, folder })
    }

    /// Waits for the right to change the job, and reads what others have changed meanwhile.
    pub(super) fn lock(&mut self, longest_wait: Duration) -> Result<JobLock> {
        let (path, started) = (self.folder.join(LOCK), Instant::now());
        let file = File::options().create(true).append(true).open(&path);
        let file = file.map_err(|cause| failure("open", &path, &cause))?;
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(cause)) => return Err(failure("lock", &path, &cause)),
                Err(_) if started.elapsed() < longest_wait => std::thread::sleep(LOCK_POLL),
                Err(_) => return Err(Error::system("another process is still busy with this job")),
            }
        }
        self.record = JobRecord::read(&self.folder.join(RECORD))?;
        Ok(JobLock { _file: file })
    }

    pub(super) fn save(&self, _: &JobLock) -> Result<()> {
        let path = self.folder.join(RECORD);
        store(&path, &self.record).map_err(|cause| failure("write", &path, &cause))
    }

    pub(super) fn save_request(&self, _: &JobLock, part: usize, body: Value) -> Result<()> {
        let path = file(&self.folder, REQUEST, part);
        store(&path, &RequestFile { body }).map_err(|cause| failure("write", &path, &cause))
    }

    /// Adds parts that have been approved at this price, each with its request.
    pub(super) fn extend(
        &mut self,
        lock: &JobLock,
        parts: Vec<(JobPart, Value)>,
        quote: &Quote,
    ) -> Result<()> {
        for (part, body) in parts {
            self.save_request(lock, self.record.parts.len(), body)?;
            self.record.parts.push(JobPart { added: Some(Timestamp::now()), ..part });
        }
        let sum = |a: Option<f64>, b: Option<f64>| Some(round_to(a? + b?, 6));
        self.record.cost_usd = sum(self.record.cost_usd, quote.cost_usd);
        self.record.qpu_seconds = sum(self.record.qpu_seconds, quote.qpu_seconds);
        self.save(lock)
    }

    /// Keeps a provider's reply as the [`RESULT`] of a part or as [`UNREADABLE`], and says where.
    pub(super) fn keep(&self, _: &JobLock, name: &str, part: usize, raw: &[u8]) -> Result<PathBuf> {
        let path = file(&self.folder, name, part);
        replace(&path, raw, None).map_err(|cause| failure("write", &path, &cause))?;
        Ok(path)
    }

    pub fn request(&self, part: usize) -> Result<Value> {
        Ok(RequestFile::load(&file(&self.folder, REQUEST, part))?.body)
    }

    pub fn program(&self, circuit: usize) -> Result<Program> {
        Program::load(file(&self.folder, PROGRAM, circuit))
    }

    pub fn manifest(&self, circuit: usize) -> Result<Manifest> {
        Manifest::load(&Manifest::path_beside(&file(&self.folder, PROGRAM, circuit)))
    }

    /// The manifests of a part's circuits.
    pub fn manifests(&self, part: usize) -> Result<Vec<Manifest>> {
        self.record.parts[part].circuits.iter().map(|&circuit| self.manifest(circuit)).collect()
    }

    /// A mock's random bits are no result, even where an older release has kept them.
    pub fn result_file(&self, part: usize) -> Option<PathBuf> {
        Some(file(&self.folder, RESULT, part))
            .filter(|path| !self.record.is_mock() && path.exists())
    }

    /// Whether a part has ended, and its result, if any, is kept.
    pub(crate) fn is_part_settled(&self, part: usize) -> bool {
        match self.record.parts[part].status() {
            JobStatus::Completed if !self.record.is_mock() => self.result_file(part).is_some(),
            status => status.is_final(),
        }
    }

    /// Whether some process is working on the job now.
    pub(super) fn is_locked(&self) -> bool {
        let file = File::open(self.folder.join(LOCK));
        file.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    pub(crate) fn is_settled(&self) -> bool {
        (0..self.record.parts.len()).all(|part| self.is_part_settled(part))
    }

    /// The first raw result, once all that there will be are kept.
    pub(crate) fn first_result(&self) -> Option<PathBuf> {
        let first = (0..self.record.parts.len()).find_map(|part| self.result_file(part));
        first.filter(|_| self.is_settled())
    }

    /// The file whose existence says that the user has seen the result. Parts that are added make
    /// a new result, which no earlier receipt covers.
    pub fn receipt(&self) -> PathBuf {
        match self.record.parts.iter().any(|part| part.added.is_some()) {
            true => self.folder.join(format!("{COLLECTED}-{}", self.record.parts.len())),
            false => self.folder.join(COLLECTED),
        }
    }

    /// The circuits that the same command is to send again: those that failed, once the user has
    /// seen what the others gave.
    pub(crate) fn to_repeat(&self) -> Vec<usize> {
        let is_seen = self.first_result().is_some() && self.receipt().exists();
        self.record.missing().into_iter().filter(|_| is_seen).map(|(circuit, _)| circuit).collect()
    }

    /// Whether repeating the command returns to this job. It does if the job has or may yet get a
    /// result that the user has not seen, or if some of its circuits gave no shots.
    pub(crate) fn is_open(&self) -> bool {
        match self.record.status() {
            JobStatus::Completed if !self.record.is_mock() => {
                !self.receipt().exists() || !self.record.missing().is_empty()
            }
            status => !status.is_final(),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let Self { id, record, .. } = self;
        let duplicates = record.parts.iter().flat_map(|part| &part.duplicates).map(move |duplicate| {
            format!(
                "the provider took {id} twice; it was asked to cancel the second copy, {duplicate}, which may be billed if it had started"
            )
        });
        let orphan = record.parts.iter().filter_map(|part| part.sought_until).max().map(|until| {
            format!(
                "a request for {id} got no reply, and may yet turn up at the provider; `risqc jobs status {id}` cancels it if so, and settles the matter after {until:.0}"
            )
        });
        let (missing, all) = (record.missing(), record.circuits());
        let is_partial = missing.len() < all;
        let lacks = missing.first().filter(|_| is_partial).map(|(circuit, why)| {
            let (count, number) = (missing.len(), circuit + 1);
            format!("{id} lacks {count} of its {all} circuits, such as number {number}: {why}")
        });
        let mock = record.is_mock().then(|| mock_caveat(&record.backend));
        duplicates.chain(orphan).chain(lacks).chain(mock)
    }
}

pub(crate) fn store(path: &Path, contents: &impl Stored) -> io::Result<()> {
    let mut bytes = Vec::new();
    json::write(&mut bytes, &contents.tagged())?;
    replace(path, &bytes, None)
}

pub(crate) fn failure(verb: &str, path: &Path, cause: &io::Error) -> Error {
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
