//! `risqc submit`: checks a compiled program against a live device, and runs it there once.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

use super::decode::Decoder;
use super::{JobReport, WaitOptions};
use crate::error::refuse;
use crate::jobs::{Job, Record, Store, Tracker, fingerprint};
use crate::provider::{IDEAL, Login, Order, Service, Ticket};
use crate::reread::Compiled;
use crate::{Error, JobStatus, Provider, Quote, Result, RunOptions, Runtime, Supervisor};

/// The options of [`submit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubmitOptions {
    /// A compiled program, with its manifest beside it.
    pub program: PathBuf,
    /// Who runs it.
    pub provider: Provider,
    /// The saved IBM account, AWS profile or QCS profile. The default is the vendor's.
    pub account: Option<String>,
    /// The provider's name or ARN for the device. The default is the device compiled for.
    pub backend: Option<String>,
    /// The measurements to take.
    pub shots: u64,
    /// What only one provider takes.
    pub run: RunOptions,
    /// Whether to pay for a new job even though the same one is still open.
    pub again: bool,
    /// Whether to stop at the request, and neither record nor send it.
    pub dry_run: bool,
    /// Whether to wait, and what to make of the shots.
    pub result: WaitOptions,
}

impl SubmitOptions {
    /// The defaults for a program, which run it on the local simulator.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            provider: Provider::Local,
            account: None,
            backend: None,
            shots: 4096,
            run: RunOptions::default(),
            again: false,
            dry_run: false,
            result: WaitOptions::default(),
        }
    }

    /// Refuses all that can be refused without an account.
    fn load(&self, warnings: &mut Vec<String>) -> Result<Compiled> {
        let Self { provider, result, .. } = self;
        self.run.check(*provider)?;
        result.timeout()?;
        if !result.wait && (result.scoring.output.is_some() || result.scoring.polish) {
            refuse!("-o and --polish need the job's result"; "add --wait, or give them to `risqc jobs result`");
        }
        if self.shots == 0 {
            refuse!("a job needs at least one shot"; "the default is 4096");
        }
        let program = Compiled::load(&self.program)?;
        let written = program.manifest.dialect;
        if let Some(needed) = provider.dialect().filter(|&needed| needed != written) {
            let [written, needed]: [&str; 2] = [written.into(), needed.into()];
            refuse!(
                "{} is in the {written} dialect, and {provider} takes {needed}", self.program.display();
                "compile for one of its devices, with --dialect {needed}"
            );
        }
        // Shots that could not be decoded are not worth paying for.
        Decoder::new(&program.manifest, &result.scoring, warnings)?;
        Ok(program)
    }

    fn backend(&self, program: &Compiled, service: &dyn Service) -> Result<String> {
        match &self.backend {
            Some(name) => service.resolve(name),
            None if self.provider == Provider::Local && !self.run.noisy => Ok(IDEAL.to_owned()),
            None => service.resolve(&program.manifest.device).map_err(name_the_backend),
        }
    }
}

fn name_the_backend(error: Error) -> Error {
    match error.kind() {
        crate::ErrorKind::Input => error.and_hint("--backend names the device to run on"),
        _ => error,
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

/// A job that passed every check, and was not sent.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DryRun {
    /// The open job that the command would carry on with, if it would make no new one.
    pub id: Option<String>,
    /// Always `dry-run`.
    pub status: &'static str,
    /// What it would cost and yield.
    #[serde(flatten)]
    pub quote: Quote,
    /// The body of the request, which holds no secret.
    pub request: Value,
}

/// A command whose program and device are known.
struct Submission<'a> {
    options: &'a SubmitOptions,
    program: Compiled,
    backend: String,
    warnings: Vec<String>,
}

/// Runs a compiled program, if `supervisor` approves of the cost.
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
    let SubmitOptions { provider, shots, run, result, .. } = options;
    let mut warnings = Vec::new();
    let (program, store) = (options.load(&mut warnings)?, Store::open()?);
    let service = provider.connect(&Login::named(options.account.as_ref()), runtime)?;
    let backend = options.backend(&program, &*service)?;
    let name = fingerprint(*provider, &service.login()?, &backend, *shots, &program, run);
    let mut submission = Submission { options, program, backend, warnings };

    // A local job is free, so each command gets its own.
    let is_separate = options.again || *provider == Provider::Local;
    let count = store.count(&name)?;
    let latest = (count > 0 && !is_separate).then(|| store.numbered(&name, count));
    let open = latest.transpose().map_err(|error| {
        error.and_hint("that job may be this very one; --again sends a new one regardless")
    })?;
    let open = open.filter(Job::is_open);
    if options.dry_run {
        return submission.rehearse(&*service, open).map(|run| SubmitReport::DryRun(run.into()));
    }

    let mut resumed = open.is_some();
    let mut tracker = match open {
        Some(job) => submission.reopen(Tracker::new(job, service, runtime)?, supervisor)?,
        None => {
            let (record, request) = submission.order(&*service, supervisor)?;
            let counts = count + 1..=if is_separate { u64::MAX } else { count + 1 };
            let created = store.create(&name, counts, record, &submission.program, request)?;
            resumed = created.is_none();
            Tracker::new(
                created.map_or_else(|| store.numbered(&name, count + 1), Ok)?,
                service,
                runtime,
            )?
        }
    };
    tracker.send()?;
    if *provider == Provider::Local {
        tracker.refresh()?;
    }
    if result.wait {
        tracker.wait(result.timeout()?, supervisor)?;
    }

    let (job, mut warnings) = (tracker.job, submission.warnings);
    if resumed {
        let id = &job.id;
        warnings.push(format!("this is job {id}, which was still open; --again pays for another"));
    }
    let has_no_future = matches!(job.record.status(), JobStatus::Failed | JobStatus::Cancelled);
    let mut report = match result.wait || has_no_future {
        true => JobReport::decoded(&job, &result.scoring, warnings, runtime)?,
        false => JobReport::new(&job, warnings),
    };
    report.resumed = resumed;
    Ok(SubmitReport::Job(report.into()))
}

impl Submission<'_> {
    /// Checks the program against the device as it is now, and hands `then` the order and its price.
    fn quoted<T>(
        &self,
        service: &dyn Service,
        then: impl FnOnce(&Order, Quote) -> Result<T>,
    ) -> Result<T> {
        let SubmitOptions { provider, shots, run, .. } = self.options;
        let backend = service.describe(&self.backend).map_err(name_the_backend)?;
        let (program, key) = (&self.program, Uuid::new_v4());
        let order = Order { program, backend: &backend, shots: *shots, key, options: run };
        then(&order, Quote::new(*provider, &order)?)
    }

    fn rehearse(self, service: &dyn Service, open: Option<Job>) -> Result<DryRun> {
        let (mut quote, request) =
            self.quoted(service, |order, quote| Ok((quote, service.draft(order)?)))?;
        let id = open.map(|job| job.id);
        quote.warnings.extend(self.warnings);
        quote.warnings.extend(id.iter().map(|id| {
            format!("job {id} is still open, and without --again this command carries on with it")
        }));
        Ok(DryRun { id, status: "dry-run", quote, request })
    }

    /// The record and the request of a new job, once it has been approved.
    fn order(
        &mut self,
        service: &dyn Service,
        supervisor: &mut dyn Supervisor,
    ) -> Result<(Record, Value)> {
        let (record, request, warnings) = self.quoted(service, |order, quote| {
            let draft = service.draft(order)?;
            approve(&quote, supervisor)?;
            let (backend, region) = (self.backend.clone(), service.region(&self.backend));
            let ticket = Ticket { backend, region, key: order.key };
            let program = self.options.program.display().to_string();
            let record = Record::new(&quote, service.login()?, ticket, program);
            Ok((record, service.prepare(order, draft)?, quote.warnings))
        })?;
        self.warnings.extend(warnings);
        Ok((record, request))
    }

    /// Catches up with an open job. If it has still to be sent, it is checked and approved anew.
    fn reopen(&self, mut tracker: Tracker, supervisor: &mut dyn Supervisor) -> Result<Tracker> {
        let news = tracker.refresh();
        if !tracker.job.record.is_pending() {
            let other_way = "--again leaves that job be, and pays for a new one";
            return news.map(|()| tracker).map_err(|error| error.and_hint(other_way));
        }
        // A search that failed does not matter here, since sending makes its own where one is needed.
        let id = &tracker.job.id;
        self.quoted(tracker.service(), |_, quote| approve(&quote, supervisor)).map_err(
            |error| {
                error.and_hint(format!(
                    "an earlier attempt is on record: see `risqc jobs status {id}`"
                ))
            },
        )?;
        Ok(tracker)
    }
}

fn approve(quote: &Quote, supervisor: &mut dyn Supervisor) -> Result<()> {
    if quote.provider != Provider::Local && !supervisor.approve(quote) {
        refuse!("the job was not approved, so it was not sent"; "answer yes at a terminal, or add --yes");
    }
    Ok(())
}
