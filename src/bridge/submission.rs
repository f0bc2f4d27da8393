//! Checks programs against a live device, prices them, and sends them once.

use std::borrow::Cow;

use itertools::Itertools;
use risqc_base::{Result, Runtime, refuse};
use risqc_compiler::Program;
use risqc_compiler::device::Device;
use risqc_simulators::angles::Angles;
use serde::Serialize;
use serde_json::Value;

use super::circuits;
use super::job::Job;
use super::jobs::{JobRecord, JobStore, MAX_CIRCUITS, StoredJob, Supervisor, Tracker, fingerprint};
use super::order::{JobTarget, PricedJob, approve, name_the_backend};
use super::provider::{IDEAL, Local, Login, Provider, Quote, RunOptions};

pub const DEFAULT_SHOTS: u64 = 4096;

/// Programs that are to be run as one job.
///
/// The same submission means the same job until that job has failed, been cancelled, or had its
/// result [collected](Job::mark_collected). So after any error or crash it is safe to send again.
/// If only some circuits gave shots and those were collected, it sends the others again.
///
/// ```no_run
/// # mod risqc { pub use {risqc_bridge::public::*, risqc_compiler::public::*}; }
/// use risqc::{Program, Provider, Quote, Submission};
///
/// let program = Program::load("ris.qasm")?;
/// let mut budget = |quote: &Quote| quote.cost_usd.is_some_and(|usd| usd < 10.0);
/// let mut job = Submission::new(&program, Provider::Braket).send(&mut budget)?;
/// job.wait(None)?;
/// println!("{:?}", job.shots()?.best().phases);
/// job.mark_collected();
/// # Ok::<(), risqc_base::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Submission<'a> {
    programs: &'a [Program],
    /// The sets that each parametric program runs with.
    angles: Vec<Angles>,
    provider: Provider,
    #[doc(hidden)]
    pub account: Option<String>,
    #[doc(hidden)]
    pub backend: Option<String>,
    /// For the local provider, the backend itself.
    #[doc(hidden)]
    pub device: Option<Device>,
    shots: u64,
    #[doc(hidden)]
    pub max_usd: Option<f64>,
    #[doc(hidden)]
    pub run: RunOptions,
    #[doc(hidden)]
    pub again: bool,
    runtime: Runtime,
}

/// A job that was checked and priced, and not sent.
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
    /// The body of the request, which holds no secret. A job of several parts has a list.
    pub request: Value,
}

impl DryRun {
    pub(super) fn new(id: Option<String>, quote: Quote, mut drafts: Vec<Value>) -> Self {
        let request = if drafts.len() == 1 { drafts.remove(0) } else { drafts.into() };
        Self { id, status: "dry-run", quote, request }
    }
}

/// A submission whose account and device are known.
struct PreparedSubmission<'a> {
    submission: &'a Submission<'a>,
    /// Its programs with their angles: one for each result.
    programs: Cow<'a, [Program]>,
    target: JobTarget,
    store: JobStore,
    /// The fingerprint, and the number of jobs that have had it.
    name: String,
    count: u64,
    /// The latest of those, unless this submission asks for another.
    latest: Option<StoredJob>,
}

impl<'a> Submission<'a> {
    /// 4096 shots on the device that the program was compiled for, through the default account.
    pub fn new(program: &'a Program, provider: Provider) -> Self {
        Self::of_many(std::slice::from_ref(program), provider)
    }

    /// The same for several programs, which were compiled for one device.
    pub fn of_many(programs: &'a [Program], provider: Provider) -> Self {
        let (account, backend, device, run, again, runtime) = Default::default();
        Self {
            programs,
            angles: Vec::new(),
            provider,
            account,
            backend,
            device,
            shots: DEFAULT_SHOTS,
            max_usd: None,
            run,
            again,
            runtime,
        }
    }

    /// Runs each program, which must be parametric, with each of these sets of angles.
    pub fn with_angles(self, sets: impl IntoIterator<Item = Angles>) -> Self {
        Self { angles: sets.into_iter().collect(), ..self }
    }

    /// Takes this many measurements of each program.
    pub fn with_shots(self, shots: u64) -> Self {
        Self { shots, ..self }
    }

    /// Refuses the job if its quote is higher, or has no price in USD, whatever the supervisor says.
    pub fn with_max_usd(self, max_usd: f64) -> Self {
        Self { max_usd: Some(max_usd), ..self }
    }

    /// Uses this saved IBM account, AWS profile or QCS profile.
    pub fn with_account(self, account: impl Into<String>) -> Self {
        Self { account: Some(account.into()), ..self }
    }

    /// Runs on the device of this name or ARN.
    pub fn with_backend(self, backend: impl Into<String>) -> Self {
        Self { backend: Some(backend.into()), ..self }
    }

    /// Sets the options that only some providers take.
    pub fn with_run_options(self, run: RunOptions) -> Self {
        Self { run, ..self }
    }

    /// Whether to pay for a new job even though the same one is still open.
    pub fn with_again(self, again: bool) -> Self {
        Self { again, ..self }
    }

    /// Runs on these threads, and stops at their interrupt.
    pub fn with_runtime(self, runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..self }
    }

    /// A local job is free, so each submission gets its own.
    fn is_separate(&self) -> bool {
        self.again || self.provider == Provider::Local
    }

    pub(super) fn shots(&self) -> u64 {
        self.shots
    }

    /// Makes the checks that need neither an account nor a program.
    pub(super) fn check_terms(&self) -> Result<()> {
        self.run.check(self.provider)?;
        if self.shots == 0 {
            refuse!("a job needs at least one shot"; "the default is {DEFAULT_SHOTS}");
        }
        if let Some(limit) = self.max_usd.filter(|limit| !(0.0..f64::INFINITY).contains(limit)) {
            refuse!("USD {limit} is not a limit"; "give `max_usd` an amount of 0 or more");
        }
        let randomizations = self.run.randomizations(self.shots);
        let results = self.programs.len().max(1).saturating_mul(self.angles.len().max(1));
        let count = results.saturating_mul(randomizations);
        if count > MAX_CIRCUITS {
            refuse!("a job cannot have {count} circuits"; "the limit is {MAX_CIRCUITS}");
        }
        Ok(())
    }

    /// Finds the account, and the backend for programs that were compiled for `device`.
    pub(super) fn target(&self, device: &str) -> Result<JobTarget> {
        let Self { provider, max_usd, ref runtime, .. } = *self;
        let service = match provider {
            Provider::Local => {
                Box::new(Local { runtime: runtime.clone(), device: self.device.clone() })
            }
            _ => provider.connect(&Login::named(self.account.as_ref()), runtime)?,
        };
        let backend = match &self.backend {
            Some(name) => service.resolve(name)?,
            None if provider == Provider::Local && !self.run.needs_device() => IDEAL.to_owned(),
            None => service.resolve(device).map_err(name_the_backend)?,
        };
        let options = service.complete(&backend, self.run.clone())?;
        Ok(JobTarget { provider, service, backend, options, max_usd, runtime: runtime.clone() })
    }

    fn prepare(&self) -> Result<PreparedSubmission<'_>> {
        self.check_terms().and(circuits::check(self.programs, self.provider))?;
        let (programs, store) = (circuits::bound(self.programs, &self.angles)?, JobStore::open()?);
        let target = self.target(&programs[0].manifest.device)?;
        let (run, login) = (&target.options, target.service.login()?);
        let name_with = |run: &RunOptions| {
            fingerprint(self.provider, &login, &target.backend, self.shots, &programs, run)
        };
        let name = name_with(run);
        let count = store.count(&name)?;
        let latest = match count {
            _ if self.is_separate() => None,
            0 if run.reservation.is_some() => {
                let unreserved = name_with(&RunOptions { reservation: None, ..run.clone() });
                reserved_under(&store, &unreserved, run)
            }
            0 => None,
            _ => Some(store.numbered(&name, count).map_err(|error| {
                error.and_hint(
                    "that job may be this very one; `again=true` sends a new one regardless",
                )
            })?),
        };
        Ok(PreparedSubmission { submission: self, programs, target, store, name, count, latest })
    }

    /// Makes every check, and gives the price and the request. Nothing is recorded or sent.
    pub fn dry_run(&self) -> Result<DryRun> {
        let prepared = self.prepare()?;
        let open = prepared.latest.as_ref().filter(|job| job.is_open());
        let order = match open.map(|job| (job, job.to_repeat())) {
            Some((job, failed)) if !failed.is_empty() => prepared.order_again(job, &failed)?,
            _ => prepared.order()?,
        };
        let (drafts, mut quote) = (order.drafts()?, order.quote);
        let id = open.map(|job| job.id.clone());
        quote.warnings.extend(quote.shortfall.iter().map(|refusal| {
            format!(
                "{}, so it would not be sent; {}",
                refusal.cause(),
                refusal.hint().unwrap_or_default()
            )
        }));
        quote.warnings.extend(id.iter().map(|id| {
            format!("job {id} is still open, and without `again=true` this carries on with it")
        }));
        Ok(DryRun::new(id, quote, drafts))
    }

    /// Records and sends the job, if `supervisor` approves of its price. It does not wait for it.
    pub fn send(&self, supervisor: &mut dyn Supervisor) -> Result<Job> {
        let mut job = self.record(supervisor)?;
        job.dispatch().map(|()| job)
    }

    /// Records the job if `supervisor` approves, or returns to the open one. It sends nothing.
    #[doc(hidden)]
    pub fn record(&self, supervisor: &mut dyn Supervisor) -> Result<Job> {
        let mut prepared = self.prepare()?;
        let mut warnings = Vec::new();
        let (stored, resumed) = match prepared.take_open(&mut warnings) {
            Some(job) => (prepared.reopen(job, supervisor, &mut warnings)?, true),
            None => prepared.record(supervisor, &mut warnings)?,
        };
        if resumed {
            warnings.push(format!(
                "this is job {}, which was still open; `again=true` pays for another",
                stored.id
            ));
        }
        let service = Some(prepared.target.service);
        Ok(Job { service, resumed, warnings, ..Job::new(stored, &self.runtime) })
    }
}

impl PreparedSubmission<'_> {
    /// The whole job.
    fn order(&self) -> Result<PricedJob<'_>> {
        self.target.order_programs(&self.programs, self.submission.shots)
    }

    /// Some circuits of a job, exactly as they were recorded.
    fn order_again(&self, job: &StoredJob, circuits: &[usize]) -> Result<PricedJob<'_>> {
        let stored = |_: &_| circuits.iter().map(|&circuit| job.program(circuit)).collect();
        self.target.order(job.record.shots, job.record.randomizations, stored)
    }

    fn tracker<'a>(&'a self, job: &'a mut StoredJob) -> Result<Tracker<'a>> {
        Tracker::new(job, &*self.target.service, &self.submission.runtime)
    }

    /// The job that this submission still means. One that was cancelled before the provider had
    /// named it is first searched for again, so that it does not run beside the new job.
    fn take_open(&mut self, warnings: &mut Vec<String>) -> Option<StoredJob> {
        let mut job = self.latest.take()?;
        if job.record.is_sought() {
            let failure = self.tracker(&mut job).and_then(|mut tracker| tracker.refresh()).err();
            warnings.extend(failure.map(|error| error.cause().to_owned()));
            warnings.extend(job.warnings());
        }
        Some(job).filter(StoredJob::is_open)
    }

    /// Records a new job once it has been approved, and says whether another process did so first.
    fn record(
        &self,
        supervisor: &mut dyn Supervisor,
        warnings: &mut Vec<String>,
    ) -> Result<(StoredJob, bool)> {
        let Self { submission, target, store, name, count, .. } = self;
        let order = self.order()?;
        let numbers = (0..order.circuits.len()).collect_vec();
        let (parts, requests) = order.approved_parts(&numbers, supervisor)?.into_iter().unzip();
        warnings.extend(order.quote.warnings.clone());
        let sets = submission.angles.len().max(1);
        let names = submission.programs.iter().flat_map(|it| vec![it.name(); sets]).collect_vec();
        let record =
            JobRecord::new(&order.quote, &*target.service, &target.backend, &names, parts)?;
        let counts = count + 1..=if submission.is_separate() { u64::MAX } else { count + 1 };
        Ok(match store.create(name, counts, record, &order.circuits, requests)? {
            Some(job) => (job, false),
            None => (store.numbered(name, count + 1)?, true),
        })
    }

    /// Catches up with an open job. What has still to be sent is checked and approved anew.
    fn reopen(
        &self,
        mut job: StoredJob,
        supervisor: &mut dyn Supervisor,
        warnings: &mut Vec<String>,
    ) -> Result<StoredJob> {
        let refreshed = self.tracker(&mut job)?.refresh();
        if job.record.is_pending() {
            // A search that failed does not matter here, since sending makes its own where one is needed.
            let earlier =
                format!("an earlier attempt is on record: see `risqc jobs status {}`", job.id);
            let pending = job.record.parts.iter().filter(|part| part.is_pending());
            let circuits = pending.flat_map(|part| part.circuits.clone()).collect_vec();
            self.order_again(&job, &circuits)
                .and_then(|order| approve(&order.quote, supervisor))
                .map_err(|error| error.and_hint(earlier))?;
            return Ok(job);
        }
        refreshed.map_err(|error| {
            error.and_hint("`again=true` leaves that job be, and pays for a new one")
        })?;
        let failed = job.to_repeat();
        if !failed.is_empty() {
            let order = self.order_again(&job, &failed)?;
            let parts = order.approved_parts(&failed, supervisor)?;
            self.tracker(&mut job)?.extend(parts, &order.quote)?;
            warnings.extend(order.quote.warnings);
            let (count, all) = (failed.len(), job.record.circuits());
            warnings.push(format!(
                "{count} of the {all} circuits had given no shots, and only those were sent again"
            ));
        }
        Ok(job)
    }
}

/// Release 0.1 left the reservation out of a task's name. This finds such a task by its request.
fn reserved_under(store: &JobStore, name: &str, run: &RunOptions) -> Option<StoredJob> {
    let job = store.numbered(name, store.count(name).ok()?).ok()?;
    let request = job.request(0).ok()?;
    (request["associations"][0]["arn"].as_str() == run.reservation.as_deref()).then_some(job)
}
