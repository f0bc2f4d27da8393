//! The rounds of a loop as jobs, under one record, one approval and one budget.
//!
//! Each round's job is named after the loop's `record`, the round and the attempt. The job store thus
//! says which rounds have been paid for, and no crash can leave it at odds with the record. `budget`
//! counts what they cost, and `session` keeps a device between them.

mod budget;
mod record;
mod session;

use std::path::PathBuf;
use std::time::Duration;

use risqc_base::{Error, Result, Runtime};
use risqc_compiler::Program;
use risqc_model::shots::Shots;
use serde_json::Value;

use self::budget::Budget;
use self::record::LoopFolder;
use super::job::Job;
use super::jobs::{JobRecord, JobStore, JobSummary, StoredJob, Supervisor, Tracker};
use super::order::{JobTarget, PricedJob, approve};
use super::provider::{IBM_MAX_SECONDS, JobStatus, Provider, Quote};
use super::submission::{DryRun, Submission};

/// A later round may cost this many times the approved one before the user is asked again. Its circuit
/// is not known when the loop is quoted.
const PRICE_MARGIN: f64 = 1.25;

/// What makes a loop, beside the terms of its jobs.
pub struct LoopTerms {
    /// All that decides its circuits. Two commands with the same are the same loop.
    pub settings: Value,
    /// The chip that its programs are compiled for.
    pub device: String,
    pub rounds: usize,
    pub wants_session: bool,
    /// For the wait for each round.
    pub timeout: Option<Duration>,
}

/// A loop on a provider. It carries on with the open loop of the same settings, if there is one.
pub struct LoopJobs {
    terms: LoopTerms,
    target: JobTarget,
    shots: u64,
    budget: Budget,
    store: JobStore,
    folder: LoopFolder,
    /// The USD and the seconds of one round, as this process has had them approved.
    approved: Option<[f64; 2]>,
    /// The job that gave each round's shots.
    pub jobs: Vec<JobSummary>,
    pub warnings: Vec<String>,
}

impl LoopJobs {
    /// `template` has the provider, the shots of a round and the limits of all rounds together.
    /// Nothing is recorded or sent yet.
    pub fn open(template: &Submission, terms: LoopTerms) -> Result<Self> {
        let mut template = template.clone();
        let budget = Budget::new(template.max_usd, template.run.max_seconds);
        template.run.max_seconds = template.run.max_seconds.map(|all| all.min(IBM_MAX_SECONDS));
        template.check_terms()?;
        template.max_usd = None;
        let (target, store) = (template.target(&terms.device)?, JobStore::open()?);
        let folder = LoopFolder::find(&store, &target, template.shots(), &terms, template.again)?;
        let warnings = Vec::from_iter(folder.is_recorded().then(|| {
            format!(
                "this is loop {}, which was still open; `again=true` pays for another",
                folder.id
            )
        }));
        Ok(Self {
            terms,
            target,
            shots: template.shots(),
            budget,
            store,
            folder,
            approved: None,
            jobs: Vec::new(),
            warnings,
        })
    }

    pub fn id(&self) -> &str {
        &self.folder.id
    }

    /// Whether an earlier command began it.
    pub fn is_resumed(&self) -> bool {
        self.folder.was_found
    }

    /// The file whose existence says that the user has the loop's result.
    pub fn receipt(&self) -> PathBuf {
        self.folder.receipt()
    }

    fn runtime(&self) -> &Runtime {
        &self.target.runtime
    }

    fn job_name(&self, round: usize) -> String {
        format!("{}-round{round}", self.folder.id)
    }

    /// Every attempt at one round, the latest last.
    fn attempts(&self, round: usize) -> Result<Vec<StoredJob>> {
        let name = self.job_name(round);
        (1..=self.store.count(&name)?).map(|attempt| self.store.numbered(&name, attempt)).collect()
    }

    /// Every attempt at every round so far.
    fn all_attempts(&self) -> Result<Vec<StoredJob>> {
        self.store.starting_with(&format!("{}-round", self.folder.id))
    }

    fn tracker<'a>(&'a self, job: &'a mut StoredJob) -> Result<Tracker<'a>> {
        Tracker::new(job, &*self.target.service, self.runtime())
    }

    /// Sets the seed of the next job, and its share of the time that is left for so many rounds.
    fn set_terms(&mut self, rounds: usize, seed: u64) -> Result<()> {
        self.budget.spent = self.folder.spent(&self.all_attempts()?)?;
        (self.target.options.seed, self.target.options.max_seconds) =
            (seed, self.budget.share(rounds));
        Ok(())
    }

    /// One round's job, and the quote of so many like it.
    fn price(&self, program: &Program, rounds: usize) -> Result<(PricedJob<'_>, Quote)> {
        super::circuits::check(std::slice::from_ref(program), self.target.provider)?;
        let order = self.target.order_programs(std::slice::from_ref(program), self.shots)?;
        let mut quote = self.budget.quote(&order.quote, rounds)?;
        quote.session_seconds = self.session_seconds(&order.quote, rounds);
        Ok((order, quote))
    }

    fn session_seconds(&self, one: &Quote, rounds: usize) -> Option<u32> {
        let is_possible =
            self.terms.wants_session && self.target.service.has_sessions() && !one.mock;
        self.budget.session_seconds(one, rounds).filter(|_| is_possible)
    }

    /// Checks and prices the rounds that are still to be sent, by the first round's circuit.
    pub fn dry_run(&mut self, first: &Program) -> Result<DryRun> {
        let mut left = 0;
        for round in 1..=self.terms.rounds {
            left += usize::from(self.attempts(round)?.last().is_none_or(has_ended_badly));
        }
        self.set_terms(left.max(1), self.target.options.seed)?;
        let (order, mut quote) = self.price(first, left)?;
        quote.warnings.extend(self.warnings.clone());
        Ok(DryRun::new(self.is_resumed().then(|| self.id().to_owned()), quote, order.drafts()?))
    }

    /// The shots of a round, from the job that it has already, or else from a new one of `program`.
    pub fn shots(
        &mut self,
        round: usize,
        seed: u64,
        program: &mut dyn FnMut() -> Result<Program>,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Shots> {
        let mut run = || {
            let mut stored = match self.earlier_job(round, seed, supervisor)? {
                Some(job) => job,
                None => self.new_job(round, seed, &program()?, supervisor)?,
            };
            if self.target.provider == Provider::Local && !stored.is_settled() {
                self.tracker(&mut stored)?.refresh()?;
            }
            if !stored.is_settled() {
                self.tracker(&mut stored)?.wait(self.terms.timeout, supervisor)?;
            }
            let mut job = Job::new(stored, self.runtime());
            let shots = job.shots()?;
            self.warnings.extend(job.warnings());
            self.jobs.push(job.summary());
            Ok(shots)
        };
        run().map_err(|error: Error| match self.folder.is_recorded() {
            true => error
                .within(format_args!("round {round} of loop {}", self.id()))
                .and_hint("the same command carries on with the loop, and pays for no round again"),
            false => error,
        })
    }

    /// The job that an earlier command recorded for a round, unless it has ended without shots.
    fn earlier_job(
        &mut self,
        round: usize,
        seed: u64,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Option<StoredJob>> {
        let Some(mut job) = self.attempts(round)?.pop() else { return Ok(None) };
        if !job.is_settled() || job.record.is_sought() {
            let refreshed = self.tracker(&mut job)?.refresh();
            // A search that failed does not matter here, since sending makes its own where one is needed.
            if !job.record.is_pending() {
                refreshed?;
            }
        }
        if job.record.is_pending() {
            // Its price is counted already, so only the later rounds have to fit the budget.
            let later = self.terms.rounds - round;
            self.note_closed_session()?;
            self.set_terms(later.max(1), seed)?;
            let stored =
                |_: &_| (0..job.record.circuits()).map(|circuit| job.program(circuit)).collect();
            let one = self.target.order(job.record.shots, job.record.randomizations, stored)?.quote;
            let mut quote = one.times(later + 1);
            self.budget.quote(&one, later)?;
            quote.session_seconds = self.session_seconds(&one, later + 1);
            self.approved = self.approve(&quote, later + 1, supervisor)?;
            // Its session may have ended meanwhile, and would then refuse it for ever.
            let session = self.session(quote.session_seconds)?;
            self.tracker(&mut job)?.join_session(session.as_deref())?;
            let sent = self.tracker(&mut job)?.send();
            if !has_ended_badly(&job) {
                sent?;
            }
        }
        Ok(Some(job).filter(|job| !has_ended_badly(job)))
    }

    /// Asks for the price of so many rounds, unless about that price has been approved. Gives the price of one.
    fn approve(
        &self,
        quote: &Quote,
        rounds: usize,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Option<[f64; 2]>> {
        let each = [quote.cost_usd, quote.qpu_seconds].map(|it| it.unwrap_or(0.0) / rounds as f64);
        match self.approved {
            Some(approved) if (0..2).all(|at| each[at] <= PRICE_MARGIN * approved[at]) => {
                Ok(self.approved)
            }
            _ => approve(quote, supervisor).map(|()| Some(each)),
        }
    }

    fn new_job(
        &mut self,
        round: usize,
        seed: u64,
        program: &Program,
        supervisor: &mut dyn Supervisor,
    ) -> Result<StoredJob> {
        let left = self.terms.rounds + 1 - round;
        self.note_closed_session()?;
        self.set_terms(left, seed)?;
        let (order, quote) = self.price(program, left)?;
        // Drafting finds what the provider would refuse, so it comes before the approval.
        order.drafts()?;
        let approved = self.approve(&quote, left, supervisor)?;
        let numbers = Vec::from_iter(0..order.circuits.len());
        let parts = order.approved_parts(&numbers, &mut |_: &Quote| true)?;
        let (parts, mut requests): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let (service, name) =
            (&*self.target.service, format!("round {round} of {}", self.terms.rounds));
        let record = JobRecord::new(&order.quote, service, &self.target.backend, &[name], parts)?;
        let circuits = order.circuits;
        if self.approved.is_none() {
            self.warnings.extend(quote.warnings.clone());
        }
        self.approved = approved;
        self.folder.create(&quote)?;
        let session = self.session(quote.session_seconds)?;
        requests
            .iter_mut()
            .for_each(|request| self.target.service.join_session(request, session.as_deref()));
        let name = self.job_name(round);
        let attempts = self.store.count(&name)? + 1..;
        let job = self.store.create(&name, attempts, record, &circuits, requests)?;
        let mut job = job.ok_or_else(|| Error::internal("no name is left for a job"))?;
        self.tracker(&mut job)?.send().map(|()| job)
    }
}

fn has_ended_badly(job: &StoredJob) -> bool {
    matches!(job.record.status(), JobStatus::Failed | JobStatus::Cancelled)
}
