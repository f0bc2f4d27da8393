//! A study's folder: one file for each finished run, which any number of processes may add to.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::case::{Case, Run};
use super::plan::Plan;
use crate::error::refuse;
use crate::files::json::Stored;
use crate::files::output;
use crate::files::table::Row;
use crate::{Error, Result};

const MARKER: &str = "study.json";

/// What a study writes. A folder that has one of these, and no marker, is someone else's.
const OUTPUTS: [&str; 6] =
    ["results.csv", "summary.csv", "report.html", "runs", "figures", "slurm"];

/// The plan that last ran in a folder.
#[derive(Serialize, Deserialize)]
struct Marker {
    risqc: String,
    title: String,
    size: Option<String>,
    plan: String,
}

impl Stored for Marker {
    const FORMAT: &'static str = "risqc-study";
    const VERSION: u32 = 1;
}

/// A run that has ended.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    /// The release that did it.
    pub risqc: String,
    pub case: Case,
    pub instance: usize,
    pub seconds: f64,
    /// Why it failed, if it did.
    pub error: Option<String>,
    pub result: Row,
}

impl Stored for Record {
    const FORMAT: &'static str = "risqc-run";
    const VERSION: u32 = 1;
}

#[derive(Clone)]
pub(super) struct Store {
    pub folder: PathBuf,
}

impl Store {
    fn path(&self, run: Run) -> PathBuf {
        self.folder.join("runs").join(run.id()).with_extension("json")
    }

    /// A run that is damaged, as after a power cut, counts as not done.
    pub(super) fn read(&self, run: Run) -> Option<Record> {
        Record::load(&self.path(run)).ok()
    }

    pub(super) fn has_result(&self, run: Run) -> bool {
        self.read(run).is_some_and(|record| record.error.is_none())
    }

    pub(super) fn write(&self, run: Run, seconds: f64, outcome: Result<Row, String>) -> Result<()> {
        let (error, result) = (outcome.as_ref().err().cloned(), outcome.unwrap_or_default());
        let (case, instance) = (run.case.clone(), run.instance);
        Record { risqc: crate::runtime::VERSION.into(), case, instance, seconds, error, result }
            .save(&self.path(run))
    }

    /// Forgets a failure, so that the run is tried again.
    pub(super) fn forget(&self, run: Run) {
        let _ = fs::remove_file(self.path(run));
    }

    /// Refuses a folder unless every result in it belongs to the plan. A plan may thus grow, and
    /// may lose runs that never succeeded.
    pub(super) fn check(&self, plan: &Plan) -> Result<()> {
        let (shown, marker) = (self.folder.display(), self.folder.join(MARKER));
        if self.folder.exists() && !self.folder.is_dir() {
            refuse!("{shown} is a file, and a study needs a folder"; "choose another -o");
        }
        if !marker.exists() {
            return match OUTPUTS.iter().find(|name| self.folder.join(name).exists()) {
                Some(name) => {
                    refuse!("{shown} already holds {name}, and is not a study's folder"; "choose another -o")
                }
                None => Ok(()),
            };
        }
        let Marker { title, .. } = Marker::load(&marker)?;
        let planned: HashSet<String> = plan.runs().map(|run| run.id()).collect();
        let stored = fs::read_dir(self.folder.join("runs")).into_iter().flatten().flatten();
        let foreign = stored
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
            .filter(|path| {
                !path.file_stem().is_some_and(|id| planned.contains(&*id.to_string_lossy()))
            })
            .filter(|path| Record::load(path).map_or(true, |record| record.error.is_none()));
        match foreign.count() {
            0 => Ok(()),
            count => refuse!(
                "{shown} holds {count} results of another plan, {title:?}";
                "choose another -o. A plan may add values and instances, but it must keep its other runs, its options and the files that it reads"
            ),
        }
    }

    /// Takes the folder for this plan, until the returned file is dropped or the process dies.
    pub(super) fn claim(&self, plan: &Plan) -> Result<File> {
        self.check(plan)?;
        output::create_folder(&self.folder)?;
        let path = self.folder.join(".lock");
        let lock = File::create(&path).map_err(|cause| output::failure(&path, &cause))?;
        // Some cluster file systems have no locks. Two studies there only repeat each other's work.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::input(format!(
                "a study is already running in {}",
                self.folder.display()
            ))
            .with_hint("wait for it, or choose another -o"));
        }
        let (title, size, text) = (plan.title.clone(), plan.size.clone(), plan.text.clone());
        Marker { risqc: crate::runtime::VERSION.into(), title, size, plan: text }
            .save(&self.folder.join(MARKER))?;
        output::create_folder(&self.folder.join("runs")).map(|()| lock)
    }

    pub(super) fn file(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.join(name)
    }
}
