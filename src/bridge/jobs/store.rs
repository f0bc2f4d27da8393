//! The job store: a folder for each job, which any number of processes may share.
//!
//! A folder is filled under a temporary name and then renamed, so it is whole or absent. Its name
//! is the request's fingerprint and a count, so of two processes that record the same job at once,
//! one loses the rename and joins the other.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use risqc_base::runtime::chosen_home;
use risqc_base::{Result, refuse};
use risqc_compiler::Program;
use risqc_files::output::sync_folder;
use serde_json::Value;

use super::folder::{self, failure};
use super::{JobRecord, StoredJob};

pub(crate) struct JobStore {
    folder: PathBuf,
}

impl JobStore {
    /// The store under `RISQC_HOME`, or in the user's data folder. Nothing is created yet.
    pub fn open() -> Result<Self> {
        let default = || dirs::data_local_dir().map(|data| data.join("risqc"));
        let Some(home) = chosen_home().or_else(default) else {
            refuse!("this user has no data folder in which to keep jobs"; "set RISQC_HOME");
        };
        Ok(Self { folder: home.join("jobs") })
    }

    /// The folders of loops, which lie beside those of jobs and are counted in the same way.
    pub fn loops(&self) -> Self {
        Self { folder: self.folder.with_file_name("loops") }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The jobs whose ids start so.
    pub fn starting_with(&self, prefix: &str) -> Result<Vec<StoredJob>> {
        let ids = self.ids()?.into_iter().filter(|id| id.starts_with(prefix));
        ids.map(|id| StoredJob::open(&self.folder, id)).collect()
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

    /// All jobs, the oldest first. A damaged record hides no other.
    pub fn jobs(&self, warnings: &mut Vec<String>) -> Result<Vec<StoredJob>> {
        let (mut jobs, damaged): (Vec<_>, Vec<_>) =
            self.ids()?.into_iter().map(|id| StoredJob::open(&self.folder, id)).partition_result();
        warnings.extend(damaged.iter().map(|error| format!("left out {}", error.cause())));
        jobs.sort_by_key(|job| job.record.created);
        Ok(jobs)
    }

    /// The job with this id, this id at its provider, or the only id that starts so.
    pub fn find(&self, typed: &str) -> Result<StoredJob> {
        let ids = self.ids()?;
        if ids.iter().any(|id| id == typed) {
            return StoredJob::open(&self.folder, typed.to_owned());
        }
        let is_meant = |job: &StoredJob| {
            job.record.parts.iter().any(|part| part.provider_id.as_deref() == Some(typed))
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
    pub fn count(&self, fingerprint: &str) -> Result<u64> {
        let count =
            |id: &String| id.strip_prefix(fingerprint)?.strip_prefix('-')?.parse::<u32>().ok();
        Ok(self.ids()?.iter().filter_map(count).max().map_or(0, u64::from))
    }

    pub(crate) fn numbered(&self, fingerprint: &str, count: u64) -> Result<StoredJob> {
        StoredJob::open(&self.folder, format!("{fingerprint}-{count}"))
    }

    /// Records a job under the first of `counts` that is free, or gives `None` if all are taken.
    pub fn create(
        &self,
        fingerprint: &str,
        counts: impl IntoIterator<Item = u64>,
        record: JobRecord,
        circuits: &[Program],
        requests: Vec<Value>,
    ) -> Result<Option<StoredJob>> {
        let fill = || {
            fs::create_dir_all(&self.folder)?;
            let draft = tempfile::Builder::new().prefix(".new-").tempdir_in(&self.folder)?;
            folder::fill(draft.path(), &record, circuits, requests)?;
            for id in counts.into_iter().map(|count| format!("{fingerprint}-{count}")) {
                let folder = self.folder.join(&id);
                match fs::rename(draft.path(), &folder) {
                    Err(_) if folder.exists() => continue,
                    renamed => renamed?,
                }
                // The store's own folders may be as new as the job's.
                self.folder.ancestors().take(3).try_for_each(sync_folder)?;
                return Ok(Some(StoredJob { id, folder, record }));
            }
            Ok(None)
        };
        fill()
            .map_err(|cause| failure("write to", &self.folder, &cause).and_hint("no job was sent"))
    }
}
