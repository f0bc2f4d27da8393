//! `risqc study`: runs what a plan still lacks, and writes its tables, figures and page.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use strum::{EnumString, VariantNames};

use super::case::Run;
use super::local::{Machine, Pending};
use super::plan::Plan;
use super::slurm::{self, Cluster, SlurmOptions};
use super::store::Store;
use super::tables::Summary;
use super::{demand, figures, page, perform};
use crate::error::refuse;
use crate::files::output;
use crate::runtime::{available_memory, describe_bytes};
use crate::{Result, Runtime};

/// The share of the free memory that a study takes unless told otherwise.
const USUAL_MEMORY: f64 = 0.9;
const MOST_WARNINGS: usize = 5;

/// Where a study's runs are done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Executor {
    /// On this machine.
    #[default]
    Local,
    /// As a Slurm job array. The nodes must see the folder, the plan's files and the program.
    Slurm,
}

/// The options of [`study`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StudyOptions {
    /// A plan file, or the name of a built-in plan.
    pub plan: PathBuf,
    /// The study's folder. Only a dry run can do without.
    pub output: Option<PathBuf>,
    /// One of the plan's sizes, such as `quick`.
    pub size: Option<String>,
    /// Replaces the plan's seed.
    pub seed: Option<u64>,
    /// Counts the runs and estimates their time and memory, and writes nothing.
    pub dry_run: bool,
    /// The gigabytes for all runs at once, or on Slurm for each task.
    pub memory: Option<f64>,
    /// Where the runs are done.
    pub executor: Executor,
    /// What to ask of Slurm.
    pub slurm: SlurmOptions,
}

impl StudyOptions {
    /// The defaults for a plan.
    pub fn new(plan: impl Into<PathBuf>) -> Self {
        let (output, size, seed, dry_run, memory, executor, slurm) = Default::default();
        Self { plan: plan.into(), output, size, seed, dry_run, memory, executor, slurm }
    }

    fn check(&self) -> Result<()> {
        if let Some(memory) = self.memory.filter(|memory| !(memory.is_finite() && *memory > 0.0)) {
            refuse!("the memory budget is {memory}"; "give --memory in gigabytes, above 0");
        }
        if self.output.is_none() && !self.dry_run {
            refuse!("a study needs a folder for its results"; "add -o DIR");
        }
        let SlurmOptions { partition, time, tasks, arguments, .. } = &self.slurm;
        let asks_slurm =
            partition.is_some() || time.is_some() || tasks.is_some() || !arguments.is_empty();
        if asks_slurm && self.executor != Executor::Slurm {
            refuse!("--partition, --time, --tasks and --sbatch are for Slurm"; "add --executor slurm");
        }
        Ok(())
    }
}

/// The result of [`study`].
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct StudyReport {
    /// The plan's title.
    pub title: String,
    /// All runs of the plan.
    pub runs: usize,
    /// Those that the folder already held.
    pub resumed: usize,
    /// Those that failed. The same command tries them again.
    pub failed: usize,
    /// A rough estimate of the time that the other runs take on this machine's threads.
    pub expected_seconds: f64,
    /// A rough estimate of the most memory that they take at once.
    pub expected_bytes: f64,
    /// Where `results.csv` was written.
    pub results: Option<PathBuf>,
    /// Where `summary.csv` was written.
    pub summary: Option<PathBuf>,
    /// Where `report.html` was written.
    pub report: Option<PathBuf>,
    /// Where the figures were written.
    pub figures: Vec<PathBuf>,
    /// Things that the user should know, such as why runs failed.
    pub warnings: Vec<String>,
}

/// Runs a plan, or goes on with it. A run that fails is recorded, and stops no other.
pub fn study(options: &StudyOptions, runtime: &Runtime) -> Result<StudyReport> {
    options.check()?;
    runtime.check()?;
    let plan = Plan::load(&options.plan, options.size.as_deref(), options.seed)?;
    let store = Store { folder: options.output.clone().unwrap_or_default() };
    let _lock = match (&options.output, options.dry_run) {
        (Some(_), false) => Some(store.claim(&plan)?),
        (Some(_), true) => store.check(&plan).map(|()| None)?,
        (None, _) => None,
    };
    let chosen_budget = options.memory.map(|gigabytes| 1e9 * gigabytes);
    let budget = chosen_budget.unwrap_or_else(|| USUAL_MEMORY * available_memory());
    let machine = Machine { store: &store, folder: &plan.folder, budget, runtime };

    let is_done = |run: Run| options.output.is_some() && store.has_result(run);
    let (pending, doubts) = runtime.install(|| Ok(pending(&plan, is_done, budget)))?;
    let (runs, expected) = (plan.runs().count(), machine.expected(&pending));
    let mut report = StudyReport {
        title: plan.title.clone(),
        runs,
        resumed: runs - pending.len(),
        expected_seconds: expected.seconds,
        expected_bytes: expected.bytes,
        ..StudyReport::default()
    };
    if options.dry_run {
        report.warnings = listed(&doubts, "would fail");
        return Ok(report);
    }
    pending.iter().for_each(|work| store.forget(work.run));
    match options.executor {
        Executor::Local => machine.run_all(&pending)?,
        Executor::Slurm => {
            let (options, plan_folder) = (&options.slurm, &plan.folder);
            Cluster { options, store: &store, plan_folder, budget: chosen_budget, runtime }
                .run_all(&pending)?;
        }
    }
    write_outputs(&plan, &store, &mut report)?;
    Ok(report)
}

/// The runs still to do, and the reasons why some of them would fail.
fn pending(
    plan: &Plan,
    is_done: impl Fn(Run) -> bool,
    budget: f64,
) -> (Vec<Pending<'_>>, BTreeMap<String, usize>) {
    let (mut pending, mut doubts) = (Vec::new(), BTreeMap::new());
    for (case, count) in &plan.cases {
        let runs = (0..*count).map(|instance| Run { case, instance });
        let runs: Vec<Run> = runs.filter(|&run| !is_done(run)).collect();
        if runs.is_empty() {
            continue;
        }
        let demand = demand::of(case, &plan.folder);
        let doubt = match &demand {
            Err(error) => Some(error.cause().to_owned()),
            Ok(demand) => (demand.bytes > budget).then(|| {
                format!(
                    "each needs about {}, and the budget is {}",
                    describe_bytes(demand.bytes),
                    describe_bytes(budget)
                )
            }),
        };
        doubt.into_iter().for_each(|doubt| *doubts.entry(doubt).or_default() += runs.len());
        // A user's stack may end before the instances do.
        if demand.is_ok() && case.channel.as_ref().is_some_and(|channel| channel.selector.is_some())
        {
            let read = |run: &Run| perform::surface(*run, &plan.folder).map(drop);
            if let Some(Err(error)) = runs.last().map(read) {
                let readable = runs.partition_point(|run| read(run).is_ok());
                *doubts.entry(error.cause().to_owned()).or_default() += runs.len() - readable;
            }
        }
        let demand = demand.unwrap_or_default();
        pending.extend(runs.into_iter().map(|run| Pending { run, demand }));
    }
    (pending, doubts)
}

fn listed(causes: &BTreeMap<String, usize>, verb: &str) -> Vec<String> {
    let line = |(cause, count): (&String, &usize)| format!("{count} of the runs {verb}: {cause}");
    let more = causes
        .len()
        .checked_sub(MOST_WARNINGS + 1)
        .map(|_| format!("others {verb} for other reasons"));
    causes.iter().take(MOST_WARNINGS).map(line).chain(more).collect()
}

fn write_outputs(plan: &Plan, store: &Store, report: &mut StudyReport) -> Result<()> {
    let summary = Summary::read(plan, store);
    summary.write(plan, store)?;
    report.failed = summary.errors.values().sum();
    report.warnings = listed(&summary.errors, "failed");
    if summary.releases.len() > 1 {
        report.warnings.push("the folder holds runs of several releases of risqc".into());
    }
    let drawings = figures::draw(plan, &summary, store, &mut report.warnings)?;
    output::create_folder(&store.file("figures"))?;
    for drawing in &drawings {
        let path = store.file("figures").join(&drawing.name).with_extension("svg");
        output::write(&path, |out| out.write_all(drawing.svg.as_bytes()))?;
        report.figures.push(path);
    }
    let html = page::render(plan, &summary, &drawings);
    output::write(&store.file("report.html"), |out| out.write_all(html.as_bytes()))?;
    [report.results, report.summary, report.report] =
        ["results.csv", "summary.csv", "report.html"].map(|name| Some(store.file(name)));
    Ok(())
}

/// What one task of a study's job array does. Only the scripts that [`study`] writes call it.
#[doc(hidden)]
pub fn study_part(batch: &Path, part: usize, runtime: &Runtime) -> Result<()> {
    runtime.check().and_then(|()| slurm::run_part(batch, part, runtime))
}
