//! What a job would cost.

use risqc_base::numeric::round_to;
use risqc_base::{Error, Result, refuse};
use risqc_compiler::circuit::Circuit;
use risqc_compiler::public::Forecast;
use serde::Serialize;

use super::packing::{TIME_MARGIN, Timing};
use super::{Backend, PlannedPart, Provider, Workload};

/// What a job would cost and yield. The figures are estimates; the provider's bill decides.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Quote {
    /// Who would run it.
    pub provider: Provider,
    /// The provider's name for the device.
    pub backend: String,
    /// The device's status.
    pub backend_status: String,
    /// Why it has that status, and for how long.
    pub status_reason: Option<String>,
    /// When it next runs jobs, in RFC 3339 form, if it keeps hours and is outside them.
    pub next_window: Option<String>,
    /// Whether it only checks the job, and gives no result.
    pub mock: bool,
    /// The jobs that wait for it.
    pub queue: Option<u64>,
    /// The shots to be taken of each program.
    pub shots_requested: u64,
    /// The circuits to be run: one for each program, set of angles and randomisation.
    pub circuits: usize,
    /// The shots of all of those.
    pub total_shots: u64,
    /// The IBM jobs, Braket tasks or QCS executions that they make.
    pub parts: usize,
    /// The most qubits of any circuit.
    pub qubits: usize,
    /// The most two-qubit gates of any circuit.
    pub two_qubit_gates: usize,
    /// The price, where the provider publishes one.
    pub cost_usd: Option<f64>,
    /// The QPU's time, where that is what is billed.
    pub qpu_seconds: Option<f64>,
    /// For a loop, the rounds that the figures here are for. The forecast is that of the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rounds: Option<usize>,
    /// If the account has sessions, the loop runs in one that lasts at most this long. It is billed by
    /// the clock, in place of `qpu_seconds`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_seconds: Option<u32>,
    /// How the price and the time were reckoned.
    pub pricing: String,
    /// The account, plan or reservation that would pay.
    pub payer: Option<String>,
    /// What is left of the payer's limit on spending, where one is known.
    pub allowance_usd: Option<f64>,
    /// What is left of the payer's QPU time, where that is known.
    pub allowance_seconds: Option<f64>,
    /// The same in IBM's resource units, for an instance whose allowance is counted in those.
    pub allowance_resource_units: Option<f64>,
    /// What today's calibration predicts, for the circuit that is least likely to run without error.
    #[serde(flatten)]
    pub forecast: Forecast,
    /// Things that the user should know before agreeing.
    pub warnings: Vec<String>,
    /// Whether a simulator would run it without the noise that the forecast is for.
    #[serde(skip)]
    #[doc(hidden)]
    pub is_noiseless: bool,
    /// Why the user's own cap would cut the job short. A dry run warns of it, and sending refuses.
    #[serde(skip)]
    pub(crate) shortfall: Option<Error>,
    /// The smallest `max_seconds` that the job would fit in. It is set only if the user gave a cap.
    #[serde(skip)]
    pub(crate) least_cap: Option<u32>,
}

#[doc(hidden)]
impl Quote {
    /// Refuses work that the device would refuse or spoil, and shares any other among the provider's
    /// jobs and prices it.
    pub(crate) fn new(work: &Workload) -> Result<(Self, Vec<PlannedPart>)> {
        let Workload { provider, backend, circuits, shots, options, .. } = *work;
        let Backend { entry, tariff, .. } = backend;
        let name = &entry.name;
        work.check_device()?;
        let mut warnings = Vec::from_iter(entry.caveat());
        let (mut forecast, durations) = work.forecast(&mut warnings)?;
        let [overhead, pause] = tariff.seconds.unwrap_or_default();
        let billed = |at| durations.get(at).filter(|_| tariff.seconds.is_some()).unwrap_or(&0.0);
        let times = (0..circuits.len()).map(|at| (pause + billed(at)) * shots as f64);
        let timing = Timing { overhead, circuits: times.collect() };
        let mut planned = backend.packing.parts(name, circuits, shots, &timing)?;
        let (parts, seconds) = (planned.len(), planned.iter().map(|part| timing.of(part)).sum());
        let least_cap = options.max_seconds.map(|cap| timing.share(cap, &mut planned));
        let short = options.max_seconds.zip(least_cap).filter(|(cap, least)| least > cap);
        let shortfall = short.map(|(cap, least)| cut_short(seconds, cap, least));
        if backend.is_mock {
            forecast = Forecast::default();
            warnings.push(mock_caveat(name));
        }
        warnings.extend(forecast.caveat(name));
        warnings.extend(backend.warnings.clone());
        let total_shots = shots.saturating_mul(circuits.len() as u64);
        let total = |[fixed, each]: [f64; 2]| fixed * parts as f64 + each * total_shots as f64;
        let most = |of: fn(&Circuit) -> usize| {
            circuits.iter().map(|program| of(&program.parsed.circuit)).max().unwrap_or_default()
        };
        let mut quote = Self {
            provider,
            backend: entry.id.clone(),
            backend_status: entry.status.clone(),
            status_reason: entry.reason.clone(),
            next_window: entry.next_window.map(|start| start.to_string()),
            mock: backend.is_mock,
            queue: entry.queue,
            shots_requested: shots.saturating_mul(work.randomizations as u64),
            circuits: circuits.len(),
            total_shots,
            parts,
            qubits: most(|circuit| circuit.wires),
            two_qubit_gates: most(Circuit::two_qubit_gates),
            cost_usd: tariff.usd.map(|usd| round_to(total(usd), 6)),
            qpu_seconds: tariff.seconds.map(|_| seconds),
            pricing: tariff.terms.clone(),
            payer: backend.payer.clone(),
            allowance_usd: backend.allowance_usd,
            allowance_seconds: backend.allowance_seconds,
            allowance_resource_units: backend.allowance_resource_units,
            rounds: None,
            session_seconds: None,
            shortfall,
            least_cap,
            forecast,
            warnings,
            is_noiseless: provider == Provider::Local && !options.noisy,
        };
        let obstacles = quote.obstacles(name);
        quote.warnings.extend(obstacles);
        Ok((quote, planned))
    }

    /// The quote of a loop with so many rounds like this job.
    pub(crate) fn times(&self, rounds: usize) -> Self {
        let mut all = Self {
            rounds: Some(rounds),
            circuits: self.circuits * rounds,
            total_shots: self.total_shots.saturating_mul(rounds as u64),
            parts: self.parts * rounds,
            cost_usd: self.cost_usd.map(|usd| round_to(usd * rounds as f64, 6)),
            qpu_seconds: self.qpu_seconds.map(|seconds| seconds * rounds as f64),
            shortfall: None,
            ..self.clone()
        };
        // Warnings about the account's allowance depend on the number of rounds, so they are made again.
        let allowances = |quote: &Self| Self { next_window: None, ..quote.clone() }.obstacles("");
        all.warnings.retain(|warning| !allowances(self).contains(warning));
        all.warnings.extend(allowances(&all));
        all
    }

    /// Warnings of what would delay the job. They do not refuse it, because each passes with time.
    fn obstacles(&self, name: &str) -> Vec<String> {
        let short =
            |needed: Option<f64>, left: Option<f64>| needed.zip(left).filter(|(a, b)| a > b);
        let time = short(self.qpu_seconds, self.allowance_seconds).map(|(needed, left)| match left {
            0.0 => "the allowance of QPU time is spent: the job will not run until more is made available".to_owned(),
            _ => format!("the job needs about {needed:.1} s, and only {left:.1} s of the allowance are left"),
        });
        let units = self.allowance_resource_units.filter(|&left| left == 0.0 && time.is_none());
        let units = units.map(|_| {
            "the allowance of resource units is spent: the job will not run until more are made available".to_owned()
        });
        let money = short(self.cost_usd, self.allowance_usd).map(|(needed, left)| {
            format!("the job costs USD {needed:.2}, and only USD {left:.2} of the spending limit is left")
        });
        let window = self.next_window.as_ref().map(|start| {
            format!(
                "{name} is outside its hours: the job will wait until its next window, at {start}"
            )
        });
        [time, units, money, window].into_iter().flatten().collect()
    }

    /// Refuses a price that is over the limit, or cannot be shown not to be.
    pub(crate) fn check_limit(&self, max_usd: f64) -> Result<()> {
        match self.cost_usd {
            Some(usd) if usd <= max_usd => Ok(()),
            Some(usd) => refuse!(
                "the job would cost USD {usd}, and `max_usd` is {max_usd}";
                "take fewer `shots`, or raise the limit"
            ),
            None => {
                let is_ibm = self.provider == Provider::Ibm;
                let cap = if is_ibm { "; `max_seconds` caps the QPU time" } else { "" };
                refuse!(
                    "no price in USD is known for this job, so `max_usd` cannot be kept: {}", self.pricing;
                    "leave it out{cap}"
                )
            }
        }
    }
}

/// The error for a cap of QPU time below the `least` that is safe.
fn cut_short(needed: f64, cap: u32, least: u32) -> Error {
    let margin = 100.0 * (TIME_MARGIN - 1.0);
    Error::input(format!(
        "the job needs about {needed:.1} s, perhaps {margin:.0}% more, and `max_seconds` stops it at {cap} s: it could be billed, and give no result"
    ))
    .with_hint(format!("give `max_seconds={least}` or more, or take fewer `shots`"))
}

/// The warning for a job on a mock device.
pub(crate) fn mock_caveat(backend: &str) -> String {
    format!(
        "{backend} is a mock: it checks the job for free and returns random bits, which are not decoded"
    )
}
