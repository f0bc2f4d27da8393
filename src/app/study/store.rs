//! A study's folder: one file for each finished run, which any number of processes may add to.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use risqc_base::refuse;
use risqc_files::json::Stored;
use risqc_files::output;
use risqc_files::table::Row;
use serde::{Deserialize, Serialize};

use super::case::{StudyCase, StudyRun};
use super::inputs::InputDigests;
use super::plan::StudyPlan;
use crate::Result;

const MARKER: &str = "study.json";

/// What a study writes. A folder that has one of these, and no marker, is someone else's.
const OUTPUTS: [&str; 6] =
    ["results.csv", "summary.csv", "report.html", "runs", "figures", "slurm"];

/// The plan that last ran in a folder.
#[derive(Serialize, Deserialize)]
struct StudyMarker {
    risqc: String,
    title: String,
    size: Option<String>,
    plan: String,
}

impl Stored for StudyMarker {
    const FORMAT: &'static str = "risqc-study";
    const VERSION: u32 = 1;
}

/// A run that has ended.
#[derive(Serialize, Deserialize)]
pub(super) struct RunRecord {
    /// The release that did it.
    pub risqc: String,
    pub case: StudyCase,
    pub instance: usize,
    pub seconds: f64,
    /// Why it failed, if it did.
    pub error: Option<String>,
    pub result: Row,
    /// The digests of what it read beside its case's files. The first release did not note them.
    #[serde(default)]
    inputs: Option<BTreeMap<String, String>>,
}

impl Stored for RunRecord {
    const FORMAT: &'static str = "risqc-run";
    const VERSION: u32 = 1;
}

pub(super) struct StudyStore {
    pub folder: PathBuf,
    pub inputs: InputDigests,
}

impl StudyStore {
    pub(super) fn new(folder: PathBuf, plan_folder: &Path) -> Self {
        Self { folder, inputs: InputDigests::new(plan_folder) }
    }

    /// The finished runs that read more than their cases' files, each with those inputs as they
    /// are now and as they were.
    fn further_inputs<'a>(
        &'a self,
        plan: &'a StudyPlan,
    ) -> impl Iterator<Item = (BTreeMap<String, String>, Option<BTreeMap<String, String>>)> + 'a
    {
        let reads_files =
            |run: &StudyRun| !run.case.files.is_empty() || !run.case.settings.options.is_empty();
        plan.runs().filter(reads_files).filter_map(|run| {
            let record = self.read(run).filter(|record| record.error.is_none())?;
            Some((self.inputs.of(run), record.inputs))
        })
    }

    /// A warning if some results cannot be checked against their inputs.
    pub(super) fn unchecked_inputs(&self, plan: &StudyPlan) -> Option<String> {
        let count = self
            .further_inputs(plan)
            .filter(|(now, then)| then.is_none() && !now.is_empty())
            .count();
        (count > 0).then(|| format!("{count} of the runs were stored by a release that did not note all their files, so a change to those would go unnoticed"))
    }

    fn path(&self, run: StudyRun) -> PathBuf {
        self.folder.join("runs").join(run.id()).with_extension("json")
    }

    /// A run that is damaged, as after a power cut, counts as not done.
    pub(super) fn read(&self, run: StudyRun) -> Option<RunRecord> {
        RunRecord::load(&self.path(run)).ok()
    }

    pub(super) fn has_result(&self, run: StudyRun) -> bool {
        self.read(run).is_some_and(|record| record.error.is_none())
    }

    pub(super) fn write(
        &self,
        run: StudyRun,
        seconds: f64,
        outcome: Result<Row, String>,
    ) -> Result<()> {
        let (error, result) = (outcome.as_ref().err().cloned(), outcome.unwrap_or_default());
        let (case, instance) = (run.case.clone(), run.instance);
        RunRecord {
            risqc: risqc_base::runtime::VERSION.into(),
            case,
            instance,
            seconds,
            error,
            result,
            inputs: Some(self.inputs.of(run)),
        }
        .save(&self.path(run))
    }

    /// Forgets a failure, so that the run is tried again.
    pub(super) fn forget(&self, run: StudyRun) {
        let _ = fs::remove_file(self.path(run));
    }

    /// Refuses a folder unless every result in it belongs to the plan. A plan may thus grow, and
    /// may lose runs that never succeeded.
    pub(super) fn check(&self, plan: &StudyPlan) -> Result<()> {
        let (shown, marker) = (self.folder.display(), self.file(MARKER));
        if self.folder.exists() && !self.folder.is_dir() {
            refuse!("{shown} is a file, and a study needs a folder"; "choose another `output`");
        }
        if !marker.exists() {
            return match OUTPUTS.iter().find(|name| self.folder.join(name).exists()) {
                Some(name) => {
                    refuse!("{shown} already holds {name}, and is not a study's folder"; "choose another `output`")
                }
                None => Ok(()),
            };
        }
        let StudyMarker { title, .. } = StudyMarker::load(&marker)?;
        let planned: HashSet<String> = plan.runs().map(|run| run.id()).collect();
        let stored = fs::read_dir(self.folder.join("runs")).into_iter().flatten().flatten();
        let foreign = stored
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
            .filter(|path| {
                !path.file_stem().is_some_and(|id| planned.contains(&*id.to_string_lossy()))
            })
            .filter(|path| RunRecord::load(path).map_or(true, |record| record.error.is_none()));
        let changed = self.further_inputs(plan).find_map(|(now, then)| {
            then?.into_iter().find(|(name, digest)| now.get(name) != Some(digest))
        });
        if let Some((name, _)) = changed {
            refuse!(
                "{shown} holds results from before {name} changed";
                "choose another `output`. A study must keep the files that it reads"
            );
        }
        match foreign.count() {
            0 => Ok(()),
            count => refuse!(
                "{shown} holds {count} results of another plan, {title:?}";
                "choose another `output`. A plan may add values and instances, but it must keep its other runs, its options and the files that it reads"
            ),
        }
    }

    /// Takes the folder for this plan, until the returned file is dropped or the process dies.
    pub(super) fn claim(&self, plan: &StudyPlan) -> Result<File> {
        self.check(plan)?;
        output::create_folder(&self.folder)?;
        let path = self.folder.join(".lock");
        let lock = File::create(&path).map_err(|cause| output::failure(&path, &cause))?;
        // Some cluster file systems have no locks. Two studies there only repeat each other's work.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            refuse!("a study is already running in {}", self.folder.display(); "wait for it, or choose another `output`");
        }
        let (title, size, text) = (plan.title.clone(), plan.size.clone(), plan.text.clone());
        StudyMarker { risqc: risqc_base::runtime::VERSION.into(), title, size, plan: text }
            .save(&self.file(MARKER))?;
        output::create_folder(&self.folder.join("runs")).map(|()| lock)
    }

    pub(super) fn file(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.join(name)
    }
}
