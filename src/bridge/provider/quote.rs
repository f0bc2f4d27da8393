//! What a job would cost.

use risqc_base::numeric::round_to;
use risqc_base::{Result, refuse};
use risqc_compiler::circuit::Circuit;
use risqc_compiler::public::Forecast;
use serde::Serialize;

use super::{Backend, Provider, Workload};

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
    /// How those were reckoned.
    pub pricing: String,
    /// The account, plan or reservation that would pay.
    pub payer: Option<String>,
    /// What is left of the payer's limit on spending, where one is known.
    pub allowance_usd: Option<f64>,
    /// What is left of the payer's QPU time, where that is known.
    pub allowance_seconds: Option<f64>,
    /// What today's calibration predicts, for the circuit that is least likely to run without error.
    #[serde(flatten)]
    pub forecast: Forecast,
    /// Things that the user should know before agreeing.
    pub warnings: Vec<String>,
    /// Whether a simulator would run it without the noise that the forecast is for.
    #[serde(skip)]
    pub(crate) is_noiseless: bool,
}

#[doc(hidden)]
impl Quote {
    /// Refuses work that the device would refuse or spoil, and prices any other.
    pub fn new(work: &Workload) -> Result<Self> {
        let Workload { provider, backend, circuits, shots, options, parts, .. } = *work;
        let Backend { entry, tariff, .. } = backend;
        let name = &entry.name;
        work.check_device()?;
        let mut warnings = Vec::from_iter(entry.caveat());
        let (mut forecast, duration) = work.forecast(&mut warnings)?;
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
            qpu_seconds: tariff.seconds.map(|seconds| total(seconds) + duration * shots as f64),
            pricing: tariff.terms.clone(),
            payer: backend.payer.clone(),
            allowance_usd: backend.allowance_usd,
            allowance_seconds: backend.allowance_seconds,
            forecast,
            warnings,
            is_noiseless: provider == Provider::Local && !options.noisy,
        };
        let obstacles = quote.obstacles(name, options.max_seconds);
        quote.warnings.extend(obstacles);
        Ok(quote)
    }

    /// Warnings of what would delay the job or cut it short. They do not refuse the job, because
    /// each rests on an estimate or passes with time.
    fn obstacles(&self, name: &str, max_seconds: Option<u32>) -> Vec<String> {
        let short =
            |needed: Option<f64>, left: Option<f64>| needed.zip(left).filter(|(a, b)| a > b);
        let cap = short(self.qpu_seconds, max_seconds.map(f64::from)).map(|(needed, cap)| {
            format!("the job needs about {needed:.1} s, and `max_seconds` stops it at {cap} s: it would be billed, and give no result")
        });
        let time = short(self.qpu_seconds, self.allowance_seconds).map(|(needed, left)| match left {
            0.0 => "the allowance of QPU time is spent: the job will not run until more is made available".to_owned(),
            _ => format!("the job needs about {needed:.1} s, and only {left:.1} s of the allowance are left"),
        });
        let money = short(self.cost_usd, self.allowance_usd).map(|(needed, left)| {
            format!("the job costs USD {needed:.2}, and only USD {left:.2} of the spending limit is left")
        });
        let window = self.next_window.as_ref().map(|start| {
            format!(
                "{name} is outside its hours: the job will wait until its next window, at {start}"
            )
        });
        [cap, time, money, window].into_iter().flatten().collect()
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

/// The warning for a job on a mock device.
pub(crate) fn mock_caveat(backend: &str) -> String {
    format!(
        "{backend} is a mock: it checks the job for free and returns random bits, which are not decoded"
    )
}
