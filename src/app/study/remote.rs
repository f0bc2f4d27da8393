//! Runs on a provider: compiles what is missing, sends it as one job, and stores what that gives.
//!
//! A device changes, so compiling again may give other programs, and so another job. The study
//! therefore records its job before it is sent, and carries on with it until its runs are stored.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use risqc_base::refuse;
use risqc_files::json::Stored;
use risqc_files::output;
use risqc_files::table::{Row, row_of};
use serde::{Deserialize, Serialize};

use super::case::{StudyRun, locate};
use super::perform::{self, as_recorded, in_plan_words};
use super::plan::StudyPlan;
use super::store::StudyStore;
use super::tables::warnings_of;
use crate::app::command::{Command, Context};
use crate::{
    CompileOptions, Device, ErrorKind, Job, JobStatus, Program, ProgramResult, Provider, Result,
    Runtime, StudyReport, Submission, Supervisor,
};

const JOB_FILE: &str = "study-job.json";

/// The job whose results the study has still to store.
#[derive(Serialize, Deserialize)]
struct RecordedJob {
    job: String,
    /// One for each of its programs.
    runs: Vec<CompiledRun>,
}

impl Stored for RecordedJob {
    const FORMAT: &'static str = "risqc-study-job";
    const VERSION: u32 = 1;
}

/// A run whose program is made.
#[derive(Serialize, Deserialize)]
struct CompiledRun {
    id: String,
    inputs: BTreeMap<String, String>,
    seconds: f64,
    report: Row,
}

/// The programs of some runs.
struct CompiledBatch<'a> {
    device: Device,
    runs: Vec<StudyRun<'a>>,
    programs: Vec<Program>,
    compiled: Vec<CompiledRun>,
    failures: Vec<(StudyRun<'a>, String)>,
}

pub(super) struct ProviderRunner<'a> {
    pub plan: &'a StudyPlan,
    pub store: &'a StudyStore,
    pub max_usd: Option<f64>,
    pub runtime: &'a Runtime,
}

impl<'a> ProviderRunner<'a> {
    /// Prices the runs that no job has yet, and sends nothing.
    pub(super) fn quote(
        &self,
        mut missing: Vec<StudyRun<'a>>,
        report: &mut StudyReport,
    ) -> Result<()> {
        let earlier =
            if self.store.folder.as_os_str().is_empty() { None } else { self.recorded_job()? };
        if let Some((job, recorded, _)) = earlier.filter(|(job, ..)| was_sent(job)) {
            missing.retain(|run| !recorded.has(run));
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
        mut missing: Vec<StudyRun<'a>>,
        supervisor: &mut dyn Supervisor,
        report: &mut StudyReport,
    ) -> Result<()> {
        if let Some((mut job, recorded, runs)) = self.recorded_job()? {
            if was_sent(&job) {
                missing.retain(|run| !recorded.has(run));
                self.check_still_affordable(&job)?;
                self.finish(job, recorded, &runs, supervisor, report)?;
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
        let recorded = RecordedJob { job: job.summary().id, runs: batch.compiled };
        let path = self.store.file(JOB_FILE);
        recorded.save(&path)?;
        // A power cut must not leave a job that is paid for, and that the study has never heard of.
        output::make_durable(&path).map_err(|cause| output::failure(&path, &cause))?;
        self.finish(job, recorded, &batch.runs, supervisor, report)
    }

    /// The recorded job with its runs, if the plan still asks for exactly those.
    fn recorded_job(&self) -> Result<Option<(Job, RecordedJob, Vec<StudyRun<'a>>)>> {
        let path = self.store.file(JOB_FILE);
        if !path.exists() {
            return Ok(None);
        }
        let give_up = format!("deleting {} gives up that job's results", path.display());
        let recorded = RecordedJob::load(&path)?;
        let job = Job::open(&recorded.job, self.runtime).map_err(|error| {
            error.with_hint(format!("set the RISQC_HOME that the study began with; {give_up}"))
        })?;
        let planned: HashMap<_, _> = self.plan.runs().map(|run| (run.id(), run)).collect();
        let run = |it: &CompiledRun| {
            planned.get(&it.id).copied().filter(|&run| self.store.inputs.of(run) == it.inputs)
        };
        let runs: Vec<_> = recorded.runs.iter().filter_map(run).collect();
        if runs.len() < recorded.runs.len() && was_sent(&job) {
            refuse!(
                "job {} has runs that the plan no longer asks for, or whose files have changed", recorded.job;
                "restore the plan and its files until the job has ended; {give_up}"
            );
        }
        Ok(Some((job, recorded, runs)))
    }

    /// A job was approved when it was recorded, but a lower limit holds for what has not been sent.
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
    fn compile(&self, runs: &[StudyRun<'a>]) -> Result<Option<CompiledBatch<'a>>> {
        let (Some(first), folder) = (runs.first(), &self.plan.folder) else { return Ok(None) };
        // One calibration serves all, and a provider is asked for it once.
        let name = locate(first.case.device.as_deref().unwrap_or_default(), folder);
        let device = Context::new(self.runtime).device(&name)?;
        let (programs, compiled, failures) = Default::default();
        let mut batch = CompiledBatch { device, runs: Vec::new(), programs, compiled, failures };
        for (done, &run) in runs.iter().enumerate() {
            self.runtime.report("programs", done, runs.len());
            let (inputs, started) = (self.store.inputs.of(run), Instant::now());
            let compile = || {
                let (options, mut context) =
                    perform::prepare::<CompileOptions>(run, folder, &self.runtime.quiet())?;
                context.inputs.devices.push(batch.device.clone());
                let report = options.run(&mut context)?;
                let scoring = perform::submission(run, folder)?.result.scoring;
                scoring.check_each(&[report.compiled.problem()], &[]).map(|()| report)
            };
            match compile() {
                Ok(made) => {
                    let seconds = started.elapsed().as_secs_f64();
                    let report = row_of(&made);
                    batch.compiled.push(CompiledRun { id: run.id(), inputs, seconds, report });
                    batch.programs.push(made.compiled);
                    batch.runs.push(run);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(error) => batch.failures.push((run, as_recorded(&error))),
            }
        }
        Ok(Some(batch))
    }

    fn submission<'b>(&self, batch: &'b CompiledBatch) -> Result<Submission<'b>> {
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

    /// Sends what has not been sent, waits, and stores each run.
    fn finish(
        &self,
        mut job: Job,
        recorded: RecordedJob,
        runs: &[StudyRun],
        supervisor: &mut dyn Supervisor,
        report: &mut StudyReport,
    ) -> Result<()> {
        job.dispatch()?;
        job.watch(None, supervisor)?;
        let (summary, path) = (job.summary(), self.store.file(JOB_FILE));
        report.warnings.extend(job.warnings());
        match job.measured() {
            Ok(measured) if measured.len() == runs.len() => {
                for (&run, compiled, measured) in itertools::izip!(runs, recorded.runs, measured) {
                    let scoring = perform::submission(run, &self.plan.folder)?.result.scoring;
                    let context = &mut Context::new(self.runtime);
                    let scored = scoring.score_each(vec![measured], context)?.remove(0);
                    self.store.write(run, compiled.seconds, compiled.row(scored, &recorded.job))?;
                }
            }
            Ok(_) => refuse!("{} does not list the programs of job {}", path.display(), summary.id),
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
        std::fs::remove_file(&path).map_err(|cause| output::failure(&path, &cause))
    }
}

impl RecordedJob {
    fn has(&self, run: &StudyRun) -> bool {
        let id = run.id();
        self.runs.iter().any(|compiled| compiled.id == id)
    }
}

impl CompiledRun {
    /// The keys of the compiler's report with those of the shots, or why there are no shots.
    fn row(&self, scored: ProgramResult, job: &str) -> Result<Row, String> {
        let result = scored.result.ok_or(scored.error.unwrap_or_default())?;
        let all = warnings_of(&self.report).chain(scored.warnings.iter().map(String::as_str));
        let mut row = self.report.clone();
        row.extend(row_of(&result));
        row.insert("job".into(), job.into());
        row.insert("warnings".into(), all.map(in_plan_words).collect());
        Ok(row)
    }
}

/// Whether the provider has or may have some of a job, and the job may yet give a result.
fn was_sent(job: &Job) -> bool {
    !matches!(job.summary().status, JobStatus::Unsent | JobStatus::Failed | JobStatus::Cancelled)
}
