//! `risqc submit`: checks compiled programs against a live device, and runs them there once.

use std::path::{Path, PathBuf};

use risqc_base::options::{Field, Need, Object, Value, options};
use risqc_base::refuse;
use risqc_bridge::DEFAULT_SHOTS;
use risqc_files::arrays::{Pairing, file_of, read_matrix};
use serde::Serialize;

use super::jobs::{JobReport, WaitOptions};
use crate::app::command::{Command, Context};
use crate::app::terminal::Terminal;
use crate::{
    Angles, DryRun, Error, JobStatus, Program, Provider, Result, RunOptions, Runtime, Submission,
    Supervisor,
};

options! {
    /// The options of [`submit`].
    #[derive(Clone, Debug)]
    pub struct SubmitOptions {
        /// A compiled program, with its manifest beside it.
        pub program: PathBuf; name("compiled").operand("PROGRAM").object(Object::Program),
        /// More programs for the same device, which run in the same job.
        pub more: Vec<PathBuf>; operand("MORE").need(Need::MoreOperands).object(Object::Program),
        /// Who runs it.
        pub provider: Provider,
        /// The provider's name or ARN for the device.
        pub backend: Option<String> => "the device compiled for"; value("ID").object(Object::Device),
        /// A saved IBM account, an AWS profile or a QCS profile.
        pub account: Option<String> => "the vendor's default"; value("NAME"),
        /// Measurements to take of each program.
        pub shots: u64 = DEFAULT_SHOTS; value("S"),
        /// A parametric program's cost angles. Repeat it for a sweep, or name a table with a row for
        /// each set.
        pub gamma: Vec<Vec<f64>>; value("A,B,..|TABLE").converted(read_tables).not_in_plans(),
        /// Its mixer angles, in the same way.
        pub beta: Vec<Vec<f64>>; value("A,B,..|TABLE").converted(read_tables).not_in_plans(),
        /// Accept the cost without being asked; needed where there is no terminal.
        yes: bool; short('y').not_in_plans(),
        /// Send nothing if the quote is higher, or has no price in USD, even when the cost is accepted.
        pub max_usd: Option<f64>; value("X").not_in_plans(),
        /// Check the program and show the quote, and send no job.
        pub dry_run: bool; not_in_plans(),
        /// Pay for a new job even if the same one has not yet given its result.
        pub again: bool; not_in_plans(),
        /// How to run, and what not every provider takes.
        pub run: RunOptions; heading("Running"),
        /// Whether to wait, and what to make of the shots.
        pub result: WaitOptions; heading("Result"),
    }
}

/// Replaces the name of each table of angles by its rows.
fn read_tables(value: Value) -> Result<Value> {
    let mut rows = Vec::new();
    for entry in value.entries() {
        let is_list = |text: &str| text.split(',').all(|part| part.trim().parse::<f64>().is_ok());
        let selector = match &entry {
            Value::Text(text) if !is_list(text) && file_of(text).is_file() => text,
            Value::Text(text) if !is_list(text) => {
                refuse!("give numbers with commas between them, or a table that exists")
            }
            _ => {
                rows.push(entry);
                continue;
            }
        };
        let table = read_matrix(selector, &Pairing::default())
            .map_err(|error| Error::input(error.to_string().replace("\nhint: ", "; ")))?;
        if table.values.iter().any(|angle| angle.im != 0.0) {
            refuse!("angles are real, and {selector} has complex numbers");
        }
        let row = |row: ndarray::ArrayView1<crate::Complex64>| {
            Value::List(row.iter().map(|angle| Value::Real(angle.re)).collect())
        };
        rows.extend(table.values.outer_iter().map(row));
    }
    Ok(Value::List(rows))
}

impl SubmitOptions {
    /// The defaults for a program, which run it on the local simulator.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), ..Self::blank() }
    }

    /// The submission that these options describe, for programs that are already read.
    pub(in crate::app) fn submission<'a>(
        &self,
        programs: &'a [Program],
        context: &Context,
    ) -> Submission<'a> {
        let mut submission = Submission::of_many(programs, self.provider)
            .with_shots(self.shots)
            .with_run_options(self.run.clone())
            .with_again(self.again)
            .with_runtime(&context.runtime);
        (submission.account, submission.backend) = (self.account.clone(), self.backend.clone());
        submission.max_usd = self.max_usd;
        submission.device =
            self.backend.as_ref().and_then(|name| context.inputs.device(name)).cloned();
        submission
    }

    fn angles(&self) -> Result<Vec<Angles>> {
        let Self { gamma, beta, .. } = self;
        if gamma.len() != beta.len() {
            refuse!(
                "`gamma` has {} sets of angles, and `beta` has {}", gamma.len(), beta.len();
                "give both for every set"
            );
        }
        let set = |(number, (gamma, beta)): (usize, (&Vec<f64>, &Vec<f64>))| {
            Angles::new(gamma.clone(), beta.clone())
                .map_err(|error| error.within(format_args!("set {number}")))
        };
        (1..).zip(gamma.iter().zip(beta)).map(set).collect()
    }

    /// The programs in their order, and the files of those that were not given as objects.
    fn programs(&self, context: &mut Context) -> Result<(Vec<Program>, Vec<&Path>)> {
        let operands = ["compiled", "more"].map(|option| context.inputs.value(option).cloned());
        let given = Vec::from_iter(operands.into_iter().flatten().flat_map(Value::entries));
        let (mut programs, mut files) = (Vec::new(), Vec::new());
        for (place, path) in [&self.program].into_iter().chain(&self.more).enumerate() {
            if let Some(program) = given.get(place).and_then(Value::as_object::<Program>) {
                programs.push(program.clone());
            } else {
                let program = context.runtime.install(|| Program::load(path))?;
                context.warn(program.warnings().to_vec());
                programs.push(program);
                files.push(path.as_path());
            }
        }
        Ok((programs, files))
    }

    fn send(&self, context: &mut Context, supervisor: &mut dyn Supervisor) -> Result<SubmitReport> {
        let WaitOptions { wait, scoring, .. } = &self.result;
        self.result.check_waits()?;
        let (programs, files) = self.programs(context)?;
        // Check the scoring options now, so that nobody pays for shots that cannot be scored.
        let angles = self.angles()?;
        let problems =
            programs.iter().flat_map(|program| vec![program.problem(); angles.len().max(1)]);
        scoring.check_each(&Vec::from_iter(problems), &files)?;
        let submission = self.submission(&programs, context).with_angles(angles);
        if self.dry_run {
            let mut run = submission.dry_run()?;
            run.quote.warnings.extend(context.take_warnings());
            return Ok(SubmitReport::DryRun(run.into()));
        }
        let mut job = submission.send(supervisor)?;
        if *wait {
            job.watch(self.result.timeout()?, supervisor)?;
        }
        let has_ended_badly =
            matches!(job.summary().status, JobStatus::Failed | JobStatus::Cancelled);
        Ok(SubmitReport::Job(Box::new(match *wait || has_ended_badly {
            true => JobReport::decoded(&mut job, scoring, context)?,
            false => JobReport::new(&job, Vec::new(), context),
        })))
    }
}

/// The result of [`submit`]. A job is either sent or not, so there will be no third kind.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum SubmitReport {
    /// The job that was sent, or that was there already.
    Job(Box<JobReport>),
    /// What would have been sent.
    DryRun(Box<DryRun>),
}

/// Runs compiled programs as one job, if `supervisor` approves of the cost.
///
/// The same options mean the same job until that job has failed, been cancelled, or had its result
/// [collected](JobReport::mark_collected). So after any error or crash it is safe to repeat the
/// call, unless it has `again` set.
///
/// This blocks, as do the functions on jobs. From asynchronous code, call it on a thread that may.
///
/// ```no_run
/// use risqc::{Provider, Quote, Runtime, SubmitOptions, SubmitReport};
///
/// let mut options = SubmitOptions::new("ris.qasm");
/// options.provider = Provider::Braket;
/// options.result.wait = true;
/// let mut budget = |quote: &Quote| quote.cost_usd.is_some_and(|usd| usd < 10.0);
/// if let SubmitReport::Job(job) = risqc::submit(&options, &Runtime::default(), &mut budget)? {
///     println!("{:?}", job.result);
///     job.mark_collected();
/// }
/// # Ok::<(), risqc::Error>(())
/// ```
pub fn submit(
    options: &SubmitOptions,
    runtime: &Runtime,
    supervisor: &mut dyn Supervisor,
) -> Result<SubmitReport> {
    options.send(&mut Context::new(runtime), supervisor)
}

impl Command for SubmitOptions {
    type Report = SubmitReport;
    const NAME: &str = "submit";
    const ABOUT: &str = "Run compiled programs as one job, here or on a provider's hardware";
    const NOTES: &str = "After an error or a crash, run the same command again: it finds the job \
    and does not pay twice.\n\nExamples:\n  risqc submit ris.qasm --noisy --wait\n  \
    risqc submit ris.qasm --provider ibm --shots 10000 --wait -o phases.mat\n  \
    risqc submit a.qasm b.qasm --provider ibm --wait --json\n  \
    risqc submit open.qasm --gamma gamma.npy --beta beta.npy --wait";

    fn run(&self, context: &mut Context) -> Result<SubmitReport> {
        let mut terminal = Terminal::new(&context.runtime, self.yes);
        terminal.will_wait = self.result.wait;
        self.send(context, &mut terminal)
    }
}
