//! `risqc jobs`.

use crate::{
    JobOptions, JobReport, JobStatus, JobSummary, JobsOptions, JobsReport, Runtime, WaitOptions,
};

use super::decode::{self, ScoringArgs};
use super::print::{Facts, Printer, Show, columns};
use super::terminal::Terminal;

#[derive(clap::Args)]
#[command(after_help = "An ID may be shortened, or be the provider's own. Jobs are kept under \
    RISQC_HOME, by default in your data folder.\n\nExample:\n  \
    risqc jobs result ibm-3f9a --wait -o phases.mat")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the jobs on record, as last heard of
    List {
        /// Ask the providers about those that have not ended
        #[arg(long)]
        refresh: bool,
    },
    /// Ask where a job stands, and keep its result if it has one
    Status {
        /// The job
        id: String,
    },
    /// Turn a job's result into phases
    Result(JobArgs),
    /// Cancel a job
    Cancel {
        /// The job
        id: String,
    },
    /// Carry on with a submit that was cut short; this sends the job if it never arrived
    Resume(JobArgs),
}

#[derive(clap::Args)]
struct JobArgs {
    /// The job
    id: String,

    #[command(flatten)]
    wait: WaitArgs,
}

#[derive(clap::Args)]
pub struct WaitArgs {
    /// Wait for the job to end, and give its phases
    #[arg(long, help_heading = "Result")]
    wait: bool,

    /// Stop waiting after this long; the job runs on
    #[arg(long, value_name = "SECONDS", help_heading = "Result")]
    timeout: Option<f64>,

    #[command(flatten)]
    scoring: ScoringArgs,
}

impl WaitArgs {
    pub fn resolve(self, seed: u64) -> WaitOptions {
        let mut options = WaitOptions::default();
        options.wait = self.wait;
        options.timeout = self.timeout;
        options.scoring = self.scoring.resolve(seed);
        options
    }
}

impl JobArgs {
    fn resolve(self, seed: u64) -> JobOptions {
        let mut options = JobOptions::new(self.id);
        options.result = self.wait.resolve(seed);
        options
    }
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime, printer: &Printer) -> anyhow::Result<()> {
        let terminal = &mut Terminal::new(printer, false);
        let report = match self.action {
            Action::List { refresh } => {
                return printer.show(&crate::list_jobs(&JobsOptions { refresh }, runtime)?);
            }
            Action::Status { id } => crate::job_status(&id, runtime)?,
            Action::Result(job) => crate::job_result(&job.resolve(seed), runtime, terminal)?,
            Action::Cancel { id } => crate::cancel_job(&id, runtime)?,
            Action::Resume(job) => crate::resume_job(&job.resolve(seed), runtime, terminal)?,
        };
        deliver(&report, printer)
    }
}

/// Prints a job, and only then counts its result as seen.
pub fn deliver(report: &JobReport, printer: &Printer) -> anyhow::Result<()> {
    printer.show(report).map(|()| report.mark_collected())
}

pub fn cost(usd: Option<f64>, seconds: Option<f64>) -> Option<String> {
    let time = seconds.map(|seconds| format!("about {seconds:.1} s of QPU time"));
    usd.map(|usd| format!("USD {usd:.2}")).or(time)
}

/// The status, with whatever the provider adds to it.
pub fn standing(job: &JobSummary) -> String {
    match (job.status, &job.queue_position, &job.provider_status) {
        (JobStatus::Queued, Some(position), _) => format!("queued, at position {position}"),
        (JobStatus::Unknown, _, Some(word)) => format!("unknown; the provider says {word:?}"),
        (status, ..) => status.to_string(),
    }
}

impl Show for JobReport {
    fn text(&self) -> String {
        let job = &self.job;
        let facts = Facts::default()
            .line("job", &job.id)
            .line("status", standing(job))
            .optional("reason", job.reason.as_ref())
            .line("backend", &job.backend)
            .optional("provider's id", job.provider_id.as_ref())
            .optional("quoted", cost(job.cost_usd.filter(|&usd| usd > 0.0), job.qpu_seconds));
        let has_future = job.status == JobStatus::Completed || !job.status.is_final();
        match &self.result {
            Some(result) => decode::describe(facts, result),
            None => facts.optional(
                "for the result",
                has_future.then(|| format!("risqc jobs result {} --wait", job.id)),
            ),
        }
        .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Show for JobsReport {
    fn text(&self) -> String {
        if self.jobs.is_empty() {
            return "no jobs yet; `risqc submit` makes one\n".to_owned();
        }
        let header = ["job", "created", "status", "shots", "program", "backend"].map(String::from);
        let row = |job: &JobSummary| {
            let (status, shots) = (job.status.to_string(), job.shots_requested.to_string());
            [&job.id, &job.created, &status, &shots, &job.program, &job.backend].map(String::clone)
        };
        columns(&[header].into_iter().chain(self.jobs.iter().map(row)).collect::<Vec<_>>())
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
