//! Circuits that have been checked against a live device, shared among its jobs, and priced.

use risqc_base::{Error, ErrorKind, Result, Runtime, refuse};
use risqc_compiler::Program;
use serde_json::Value;

use super::circuits;
use super::jobs::{JobPart, Supervisor};
use super::provider::{
    Backend, JobSpec, PlannedPart, Provider, Quote, RunOptions, Service, Workload,
};

/// Where circuits are to run, and on which terms.
pub(super) struct JobTarget {
    pub provider: Provider,
    pub service: Box<dyn Service>,
    /// The provider's name for the device.
    pub backend: String,
    /// The submission's options, with what the environment adds.
    pub options: RunOptions,
    pub max_usd: Option<f64>,
    pub runtime: Runtime,
}

/// Circuits that have passed the checks, with their quote. Nothing has been sent.
pub(super) struct PricedJob<'a> {
    target: &'a JobTarget,
    backend: Backend,
    pub circuits: Vec<Program>,
    /// The shots of each circuit.
    shots: u64,
    parts: Vec<PlannedPart>,
    pub quote: Quote,
}

impl JobTarget {
    /// Prices a job of these programs, with so many shots of each.
    pub(super) fn order_programs(&self, programs: &[Program], shots: u64) -> Result<PricedJob<'_>> {
        let count = self.options.randomizations(shots);
        let make = |backend: &_| circuits::for_device(programs, count, self, backend);
        let mut order = self.order(shots, count, make)?;
        let taken = order.quote.shots_requested;
        order.quote.warnings.extend((taken != shots).then(|| {
            format!("{shots} shots cannot be shared evenly among {count} randomisations, so {taken} are taken")
        }));
        Ok(order)
    }

    /// Prices the circuits that `make` gives for the device as it is now. Each run of
    /// `randomizations` of them shares `shots`.
    pub(super) fn order(
        &self,
        shots: u64,
        randomizations: usize,
        make: impl FnOnce(&Backend) -> Result<Vec<Program>>,
    ) -> Result<PricedJob<'_>> {
        let Self { provider, options, .. } = self;
        let mut backend = self.service.offer(&self.backend, options).map_err(name_the_backend)?;
        if let Some(scale) = options.noise_scale {
            backend.device =
                backend.device.map(|chip| chip.with_noise_scaled(scale)).transpose()?;
        }
        let (circuits, shots) = (make(&backend)?, shots.div_ceil(randomizations as u64));
        let work = Workload {
            provider: *provider,
            backend: &backend,
            options,
            circuits: &circuits,
            shots,
            randomizations,
        };
        let (quote, parts) = self.runtime.install(|| Quote::new(&work))?;
        self.max_usd.into_iter().try_for_each(|limit| quote.check_limit(limit))?;
        Ok(PricedJob { target: self, backend, circuits, shots, parts, quote })
    }
}

impl PricedJob<'_> {
    fn spec(&self, part: &PlannedPart) -> JobSpec<'_> {
        JobSpec {
            circuits: &self.circuits[part.circuits.clone()],
            backend: &self.backend,
            shots: self.shots,
            key: part.key,
            max_seconds: part.max_seconds,
            options: &self.target.options,
        }
    }

    /// The request of each part. Nothing changes at the provider.
    pub(super) fn drafts(&self) -> Result<Vec<Value>> {
        self.parts.iter().map(|part| self.target.service.draft(&self.spec(part))).collect()
    }

    /// The parts with their final requests, if `supervisor` approves. `numbers` has each circuit's
    /// place in its job.
    pub(super) fn approved_parts(
        &self,
        numbers: &[usize],
        supervisor: &mut dyn Supervisor,
    ) -> Result<Vec<(JobPart, Value)>> {
        let drafts = self.drafts()?;
        approve(&self.quote, supervisor)?;
        let mut prepared = Vec::new();
        for (part, draft) in self.parts.iter().zip(drafts) {
            let request = self.target.service.prepare(&self.spec(part), draft)?;
            let circuits = numbers[part.circuits.clone()].to_vec();
            prepared.push((JobPart { circuits, key: part.key, ..JobPart::default() }, request));
        }
        Ok(prepared)
    }
}

/// Refuses a job that its own cap would cut short, or that `supervisor` does not approve of.
pub(super) fn approve(quote: &Quote, supervisor: &mut dyn Supervisor) -> Result<()> {
    if let Some(shortfall) = &quote.shortfall {
        return Err(shortfall.clone());
    } else if quote.provider != Provider::Local && !supervisor.approve(quote) {
        refuse!("the job was not approved, so it was not sent"; "answer yes at a terminal, or add `yes=true`");
    }
    Ok(())
}

/// Adds a hint at `backend` to an input error that names no option yet.
pub(super) fn name_the_backend(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Input if error.options().next().is_none() => {
            error.and_hint("`backend` names the device to run on")
        }
        _ => error,
    }
}
