//! Runs on a provider: compiles what is missing, sends it as one job, and stores what that gives.
//!
//! A device changes, so compiling again may give other programs, and so another job. The study
//! therefore notes its job before that leaves, and carries on with it until its runs are stored.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::case::{Run, locate};
use super::perform::{self, as_recorded, in_plan_words};
use super::plan::Plan;
use super::store::Store;
use crate::app::command::{Command, Context};
use crate::base::error::refuse;
use crate::files::json::Stored;
use crate::files::output;
use crate::files::table::{Row, row_of};
use crate::{
    Device, ErrorKind, Job, JobStatus, Program, Provider, Result, Runtime, StudyReport, Submission,
    Supervisor,
};

const NOTE: &str = "study-job.json";

/// The job whose results the study has still to store.
#[derive(Serialize, Deserialize)]
struct Note {
    job: String,
    /// One for each of its programs.
    runs: Vec<Compiled>,
}

impl Stored for Note {
    const FORMAT: &'static str = "risqc-study-job";
    const VERSION: u32 = 1;
}

/// A run whose program is made.
#[derive(Serialize, Deserialize)]
struct Compiled {
    id: String,
    inputs: BTreeMap<String, String>,
    seconds: f64,
    report: Row,
}

/// The programs of some runs.
struct Batch<'a> {
    device: Device,
    runs: Vec<Run<'a>>,
    programs: Vec<Program>,
    compiled: Vec<Compiled>,
    failures: Vec<(Run<'a>, String)>,
}

pub(super) struct Remote<'a> {
    pub plan: &'a Plan,
    pub store: &'a Store,
    pub max_usd: Option<f64>,
    pub runtime: &'a Runtime,
}

impl<'a> Remote<'a> {
    /// Prices the runs that no job has yet, and sends nothing.
    pub(super) fn quote(&self, mut missing: Vec<Run<'a>>, report: &mut StudyReport) -> Result<()> {
        let noted = if self.store.folder.as_os_str().is_empty() { None } else { self.noted()? };
        if let Some((job, note, _)) = noted.filter(|(job, ..)| has_left(job)) {
            missing.retain(|run| !note.has(run));
            report.job = Some(job.summary());
        }
        let Some(batch) = self.compile(&missing)? else { return Ok(()) };
        let failure = batch.failures.first().map(|(_, why)| why);
        let count = batch.failures.len();
        report
            .warnings
            .extend(failure.map(|why| format!("{count} of the runs would not be sent: {why}")));
        if !batch.programs.is_empty() {
            let quote = self.submission(&batch)?.dry_run()?.quote;
            report.warnings.extend(quote.warnings.clone());
            report.quote = Some(quote);
        }
        Ok(())
    }

    /// Finishes the job that an earlier call left, and then sends the runs that were not in it.
    pub(super) fn run_all(
        &self,
        mut missing: Vec<Run<'a>>,
        supervisor: &mut dyn Supervisor,
        report: &mut StudyReport,
    ) -> Result<()> {
        if let Some((mut job, note, runs)) = self.noted()? {
            if has_left(&job) {
                missing.retain(|run| !note.has(run));
                self.check_still_affordable(&job)?;
                self.finish(job, note, &runs, supervisor, report)?;
            } else if job.summary().status == JobStatus::Unsent {
                job.cancel()?;
            }
        }
        let Some(batch) = self.compile(&missing)? else { return Ok(()) };
        for (run, why) in &batch.failures {
            self.store.write(*run, 0.0, Err(why.clone()))?;
        }
        if batch.programs.is_empty() {
            return Ok(());
        }
        let job = self.submission(&batch)?.record(supervisor)?;
        let note = Note { job: job.summary().id, runs: batch.compiled };
        let path = self.store.file(NOTE);
        note.save(&path)?;
        // A power cut must not leave a job that is paid for, and that the study has never heard of.
        crate::bridge::jobs::make_durable(&path).map_err(|cause| output::failure(&path, &cause))?;
        self.finish(job, note, &batch.runs, supervisor, report)
    }

    /// The noted job with its runs, if the plan still asks for exactly those.
    fn noted(&self) -> Result<Option<(Job, Note, Vec<Run<'a>>)>> {
        let path = self.store.file(NOTE);
        if !path.exists() {
            return Ok(None);
        }
        let give_up = format!("deleting {} gives up that job's results", path.display());
        let note = Note::load(&path)?;
        let job = Job::open(&note.job, self.runtime).map_err(|error| {
            error.with_hint(format!("set the RISQC_HOME that the study began with; {give_up}"))
        })?;
        let planned: HashMap<_, _> = self.plan.runs().map(|run| (run.id(), run)).collect();
        let run = |it: &Compiled| {
            planned.get(&it.id).copied().filter(|&run| self.store.inputs.of(run) == it.inputs)
        };
        let runs: Vec<_> = note.runs.iter().filter_map(run).collect();
        if runs.len() < note.runs.len() && has_left(&job) {
            refuse!(
                "job {} has runs that the plan no longer asks for, or whose files have changed", note.job;
                "restore the plan and its files until the job has ended; {give_up}"
            );
        }
        Ok(Some((job, note, runs)))
    }

    /// A job was approved when it was recorded, but a lower limit holds for what has not left.
    fn check_still_affordable(&self, job: &Job) -> Result<()> {
        let crate::JobSummary { id, status, cost_usd, .. } = job.summary();
        let is_over = |limit: &f64| !cost_usd.is_some_and(|usd| usd <= *limit);
        if let Some(limit) =
            self.max_usd.filter(is_over).filter(|_| status == JobStatus::Unconfirmed)
        {
            refuse!("job {id} is not wholly sent, and was not quoted within USD {limit}"; "raise `max_usd`, or see `risqc jobs cancel {id}`");
        }
        Ok(())
    }

    /// `None` if there are no runs.
    fn compile(&self, runs: &[Run<'a>]) -> Result<Option<Batch<'a>>> {
        let (Some(first), folder) = (runs.first(), &self.plan.folder) else { return Ok(None) };
        // One calibration serves all, and a provider is asked for it once.
        let name = locate(first.case.device.as_deref().unwrap_or_default(), folder);
        let device = Context::new(self.runtime).device(&name)?;
        let (programs, compiled, failures) = Default::default();
        let mut batch = Batch { device, runs: Vec::new(), programs, compiled, failures };
        for (done, &run) in runs.iter().enumerate() {
            self.runtime.report("programs", done, runs.len());
            let (inputs, started) = (self.store.inputs.of(run), Instant::now());
            let compile = || {
                let (options, mut context) =
                    perform::compilation(run, folder, &self.runtime.quiet())?;
                context.inputs.devices.push(batch.device.clone());
                let report = options.run(&mut context)?;
                let scoring = perform::submission(run, folder)?.result.scoring;
                scoring.check_each(&[report.compiled.problem()], &[]).map(|()| report)
            };
            match compile() {
                Ok(report) => {
                    let seconds = started.elapsed().as_secs_f64();
                    batch.compiled.push(Compiled {
                        id: run.id(),
                        inputs,
                        seconds,
                        report: row_of(&report),
                    });
                    batch.programs.push(report.compiled);
                    batch.runs.push(run);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(error) => batch.failures.push((run, as_recorded(&error))),
            }
        }
        Ok(Some(batch))
    }

    fn submission<'b>(&self, batch: &'b Batch) -> Result<Submission<'b>> {
        let mut options = perform::submission(batch.runs[0], &self.plan.folder)?;
        (options.max_usd, options.run.seed) = (self.max_usd, batch.runs[0].case.settings.seed);
        let mut submission = options.submission(&batch.programs, &Context::new(self.runtime));
        // The simulator could not find a device from a file or a provider by its name alone.
        if options.provider == Provider::Local
            && options.backend.is_none()
            && options.run.needs_device()
        {
            submission.backend = Some(batch.device.name().to_owned());
            submission.device = Some(batch.device.clone());
        }
        Ok(submission)
    }

    /// Sends what has not left, waits, and stores each run.
    fn finish(
        &self,
        mut job: Job,
        note: Note,
        runs: &[Run],
        supervisor: &mut dyn Supervisor,
        report: &mut StudyReport,
    ) -> Result<()> {
        job.dispatch()?;
        job.watch(None, supervisor)?;
        let summary = job.summary();
        report.warnings.extend(job.warnings());
        match job.measured() {
            Ok(measured) if measured.len() == runs.len() => {
                for (&run, compiled, measured) in itertools::izip!(runs, note.runs, measured) {
                    let scoring = perform::submission(run, &self.plan.folder)?.result.scoring;
                    let scored = scoring
                        .score_each(vec![measured], &mut Context::new(self.runtime))?
                        .remove(0);
                    let row = scored
                        .result
                        .map(|result| compiled.row(row_of(&result), scored.warnings, &note.job));
                    self.store.write(
                        run,
                        compiled.seconds,
                        row.ok_or(scored.error.unwrap_or_default()),
                    )?;
                }
            }
            Ok(_) => refuse!(
                "{} does not list the programs of job {}",
                self.store.file(NOTE).display(),
                note.job
            ),
            // A result that cannot be read today is still there, and must not be paid for again.
            Err(error) if summary.status == JobStatus::Completed && !summary.mock => {
                return Err(error);
            }
            Err(error) => runs
                .iter()
                .try_for_each(|&run| self.store.write(run, 0.0, Err(as_recorded(&error))))?,
        }
        job.mark_collected();
        report.job = Some(summary);
        let path = self.store.file(NOTE);
        std::fs::remove_file(&path).map_err(|cause| output::failure(&path, &cause))
    }
}

impl Note {
    fn has(&self, run: &Run) -> bool {
        let id = run.id();
        self.runs.iter().any(|noted| noted.id == id)
    }
}

impl Compiled {
    /// The keys of the compiler's report, with those of the shots.
    fn row(&self, scores: Row, warnings: Vec<String>, job: &str) -> Row {
        let earlier =
            self.report.get("warnings").and_then(|all| all.as_array()).into_iter().flatten();
        let all = earlier.filter_map(|it| it.as_str()).chain(warnings.iter().map(String::as_str));
        let mut row = self.report.clone();
        row.extend(scores);
        row.insert("job".into(), job.into());
        row.insert("warnings".into(), all.map(in_plan_words).collect());
        row
    }
}

/// Whether the provider has some of a job, or may have, and it may yet give a result.
fn has_left(job: &Job) -> bool {
    !matches!(job.summary().status, JobStatus::Unsent | JobStatus::Failed | JobStatus::Cancelled)
}
