//! `risqc jobs`: follows, from any process, the jobs that `submit` recorded.
//!
//! Only [`resume_job`] can send a job. A job that has ended needs neither account nor network.

use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

use risqc_base::options::options;
use risqc_base::refuse;
use serde::Serialize;

use super::results::ProgramResult;
use super::scoring::{Decoded, ScoringOptions};
use crate::app::command::{Command, Context};
use crate::app::terminal::Terminal;
use crate::{Job, JobStatus, JobSummary, Result, Runtime, Supervisor};

options! {
    /// Whether to wait for a job, and what to make of its shots.
    #[derive(Clone, Debug, Default)]
    pub struct WaitOptions {
        /// Wait for the job to end, and give its phases.
        pub wait: bool; not_in_plans(),
        /// Stop waiting after this many seconds; the job runs on.
        pub timeout: Option<f64>; value("SECONDS").not_in_plans(),
        /// What to make of the shots.
        pub scoring: ScoringOptions,
    }
}

fn needs_shots(scoring: &ScoringOptions) -> bool {
    let ScoringOptions { output, samples, polish, polish_shots, cvar, .. } = scoring;
    output.is_some() || samples.is_some() || *polish || polish_shots.is_some() || cvar.is_some()
}

impl WaitOptions {
    /// Refuses what needs the job's result, if the command will not wait for that.
    pub(super) fn check_waits(&self) -> Result<()> {
        if !self.wait && needs_shots(&self.scoring) {
            refuse!("`output`, `samples`, `cvar` and `polish` need the job's result"; "add `wait=true`, or give them to `risqc jobs result`");
        }
        self.timeout().map(drop)
    }

    pub(super) fn timeout(&self) -> Result<Option<Duration>> {
        let Some(seconds) = self.timeout else { return Ok(None) };
        match Duration::try_from_secs_f64(seconds) {
            Ok(timeout) if self.wait => Ok(Some(timeout)),
            Ok(_) => refuse!("`timeout` limits a wait"; "add `wait=true`"),
            Err(_) => refuse!("cannot wait for {seconds} s"; "give 0 or more seconds"),
        }
    }
}

options! {
    /// The options of [`list_jobs`].
    #[derive(Clone, Debug, Default)]
    pub struct JobsOptions {
        /// Ask the providers about the jobs that have not ended.
        pub refresh: bool,
    }
}

options! {
    /// The options of [`job_result`] and [`resume_job`].
    #[derive(Clone, Debug)]
    pub struct JobOptions {
        /// The job's id, the start of it, or the provider's own id.
        pub id: String; operand("ID"),
        /// Whether to wait, and what to make of the shots.
        pub result: WaitOptions; heading("Result"),
    }
}

options! {
    /// The options of [`resume_job`], as a command of their own.
    #[derive(Clone, Debug)]
    pub struct Resume {
        /// The job.
        job: JobOptions,
    }
}

options! {
    /// The argument of [`job_status`].
    #[derive(Clone, Debug)]
    pub struct Status {
        /// The job's id, the start of it, or the provider's own id.
        pub id: String; operand("ID"),
    }
}

options! {
    /// The argument of [`cancel_job`].
    #[derive(Clone, Debug)]
    pub struct Cancel {
        /// The job's id, the start of it, or the provider's own id.
        pub id: String; operand("ID"),
    }
}

impl JobOptions {
    /// The defaults for a job.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), result: WaitOptions::default() }
    }
}

/// One job, with its decoded result if that was asked for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobReport {
    /// The job.
    #[serde(flatten)]
    pub job: JobSummary,
    /// Whether a command that sends jobs carried on with this one, which was recorded before.
    pub resumed: bool,
    /// What its shots gave, if it has one program and one set of angles.
    #[serde(flatten)]
    pub result: Option<Decoded>,
    /// The mean cost of those shots less the offset, which is what `predicted_gain` forecast.
    pub measured_gain: Option<f64>,
    /// What each program gave, and within a program each set of angles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub results: Vec<ProgramResult>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    #[serde(skip)]
    receipt: PathBuf,
}

impl JobReport {
    pub(super) fn new(job: &Job, results: Vec<ProgramResult>, context: &mut Context) -> Self {
        context.warn(job.warnings());
        let result = if let [only] = &results[..] { only.result.clone() } else { None };
        Self {
            job: job.summary(),
            resumed: job.resumed,
            measured_gain: result.as_ref().map(|result| result.mean_cost - result.offset),
            result,
            results,
            warnings: context.take_warnings(),
            receipt: job.receipt(),
        }
    }

    /// Notes that `result` has reached the user. Call it after printing or saving the report.
    ///
    /// Until then, [`submit`](super::submit()) with the same options returns to this job, so that a
    /// caller that dies with the result in hand does not pay for another.
    pub fn mark_collected(&self) {
        if !self.results.is_empty() {
            // If the receipt cannot be written, the same command returns to this job and pays nothing.
            let _ = File::create(&self.receipt);
        }
    }

    /// A report with the decoded result, or else the error that says why there is none. A job that
    /// a mock has accepted has no shots, which is an error only if the options need some.
    pub(super) fn decoded(
        job: &mut Job,
        scoring: &ScoringOptions,
        context: &mut Context,
    ) -> Result<Self> {
        let JobSummary { mock, status, .. } = job.summary();
        if mock && status == JobStatus::Completed && !needs_shots(scoring) {
            return Ok(Self::new(job, Vec::new(), context));
        }
        let results = scoring.score_each(job.measured()?, context)?;
        Ok(Self::new(job, results, context))
    }
}

/// The result of [`list_jobs`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobsReport {
    /// The jobs, the oldest first.
    pub jobs: Vec<JobSummary>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Lists the stored jobs: as last heard of, or with `refresh` after asking their providers.
pub fn list_jobs(options: &JobsOptions, runtime: &Runtime) -> Result<JobsReport> {
    let mut warnings = Vec::new();
    let mut jobs = Job::all(runtime, &mut warnings)?;
    if options.refresh {
        let failures = jobs.iter_mut().filter_map(|job| job.refresh().err());
        warnings.extend(failures.map(|error| error.cause().to_owned()));
        runtime.check()?;
    }
    warnings.extend(jobs.iter().flat_map(Job::warnings));
    Ok(JobsReport { jobs: jobs.iter().map(Job::summary).collect(), warnings })
}

/// Asks where a job stands, and keeps its result if it has one. A failed job is no error here.
pub fn job_status(id: &str, runtime: &Runtime) -> Result<JobReport> {
    let mut job = Job::open(id, runtime)?;
    job.refresh().map(|_| JobReport::new(&job, Vec::new(), &mut Context::new(runtime)))
}

/// Decodes a job's result. One that has none, or none yet, is an error that says why.
pub fn job_result(
    options: &JobOptions,
    runtime: &Runtime,
    supervisor: &mut dyn Supervisor,
) -> Result<JobReport> {
    let (WaitOptions { wait, scoring, .. }, timeout) = (&options.result, options.result.timeout()?);
    let mut job = Job::open(&options.id, runtime)?;
    let problems = job.manifests()?.into_iter().map(|manifest| manifest.problem(&mut Vec::new()));
    scoring.check_each(&Vec::from_iter(&problems.collect::<Result<Vec<_>>>()?), &[])?;
    if job.summary().result_file.is_none() {
        job.refresh()?;
    }
    if *wait {
        job.watch(timeout, supervisor)?;
    }
    JobReport::decoded(&mut job, scoring, &mut Context::new(runtime))
}

/// Carries on with a job whose `submit` was cut short, and sends it if it never arrived. It was
/// approved when it was recorded.
pub fn resume_job(
    options: &JobOptions,
    runtime: &Runtime,
    supervisor: &mut dyn Supervisor,
) -> Result<JobReport> {
    options.result.timeout()?;
    let mut job = Job::open(&options.id, runtime)?;
    job.resume()?;
    let id = job.summary().id;
    let mut report = match options.result.wait {
        true => job_result(&JobOptions { id, ..options.clone() }, runtime, supervisor)?,
        false => job_status(&id, runtime)?,
    };
    report
        .warnings
        .extend(options.result.check_waits().err().map(|unused| unused.cause().to_owned()));
    Ok(JobReport { resumed: true, ..report })
}

/// Cancels a job. One that has already completed or failed is an error.
pub fn cancel_job(id: &str, runtime: &Runtime) -> Result<JobReport> {
    let mut job = Job::open(id, runtime)?;
    job.cancel().map(|()| JobReport::new(&job, Vec::new(), &mut Context::new(runtime)))
}

impl Command for JobsOptions {
    type Report = JobsReport;
    const NAME: &str = "jobs list";
    const ABOUT: &str = "List the jobs on record, as last heard of";

    fn run(&self, context: &mut Context) -> Result<JobsReport> {
        list_jobs(self, &context.runtime)
    }
}

impl Command for Status {
    type Report = JobReport;
    const NAME: &str = "jobs status";
    const ABOUT: &str = "Ask where a job stands, and keep its result if it has one";

    fn run(&self, context: &mut Context) -> Result<JobReport> {
        job_status(&self.id, &context.runtime)
    }
}

impl Command for JobOptions {
    type Report = JobReport;
    const NAME: &str = "jobs result";
    const ABOUT: &str = "Turn a job's result into phases";

    fn run(&self, context: &mut Context) -> Result<JobReport> {
        job_result(self, &context.runtime, &mut Terminal::new(&context.runtime, false))
    }
}

impl Command for Cancel {
    type Report = JobReport;
    const NAME: &str = "jobs cancel";
    const ABOUT: &str = "Cancel a job";

    fn run(&self, context: &mut Context) -> Result<JobReport> {
        cancel_job(&self.id, &context.runtime)
    }
}

impl Command for Resume {
    type Report = JobReport;
    const NAME: &str = "jobs resume";
    const ABOUT: &str =
        "Carry on with a submit that was cut short; this sends the job if it never arrived";

    fn run(&self, context: &mut Context) -> Result<JobReport> {
        resume_job(&self.job, &context.runtime, &mut Terminal::new(&context.runtime, false))
    }
}
