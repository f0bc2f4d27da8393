//! What can be asked of `iterate`, and the checks that need no problem.

use std::path::PathBuf;
use std::time::Duration;

use risqc_base::options::{Field, Object, options};
use risqc_base::refuse;
use risqc_simulators::iteration::{DEFAULT_INVERSE_TEMPERATURE, DEFAULT_ROUNDS, DEFAULT_SHOTS};

use super::super::{METHOD, WaitOptions};
use crate::app::options::WARM_START;
use crate::{
    AngleOptions, Method, Precision, ProblemOptions, Provider, Result, RunOptions, Sampler,
    ScoringOptions, SimulateOptions, TargetOptions, Update, WarmStartOptions,
};

const LOOP: &str = "Loop";
const COMPILED: &str = "Compiled circuit";
pub(crate) const PROVIDER: &str = "Provider";

options! {
    /// The options of [`iterate`](crate::iterate()).
    #[derive(Clone, Debug)]
    pub struct IterateOptions {
        /// The number of rounds.
        pub rounds: usize = DEFAULT_ROUNDS; value("R").heading(LOOP),
        /// Measurements to take in each round.
        pub shots: usize = DEFAULT_SHOTS; value("S").heading(LOOP),
        /// The number of QAOA layers in each round.
        pub depth: Option<usize> => "1"; short('p').heading(LOOP).axis("depths"),
        /// How a round's shots become the next start: near the best shot so far, or at the mean of the
        /// round's shots under Boltzmann weights.
        pub update: Update; heading(LOOP),
        /// With Boltzmann weights, a round's best shot weighs exp(K) times as much as its worst.
        pub inverse_temperature: Option<f64> => "15"; value("K").heading(LOOP),
        /// Invert qubits so that each start is measured as zeros, towards which a chip's qubits relax.
        pub remap: bool; heading(LOOP),
        /// The terms that pruning leaves out act through their mean field, unless this turns that off.
        pub mean_field: bool = true; name("no_mean_field").negated().heading(LOOP),
        /// Draw the best cost against the shots, with the controls.
        pub plot: Option<PathBuf>; figure(),
        /// What to make of the shots of all rounds. Polishing never steers the loop.
        pub scoring: ScoringOptions,
        /// The start of the first round, and the bias of every round.
        pub warm_start: WarmStartOptions; heading(WARM_START),
        /// How to simulate; auto takes the state vector if it fits.
        pub method: Method; heading(METHOD).axis("methods"),
        /// Of the state vector.
        pub precision: Precision; heading(METHOD),
        /// Where shots come from when the method gives only a mean. A model's shots are refused.
        pub sampler: Sampler; heading(METHOD),
        /// The cap on the bond of an MPS or of the lattice.
        pub bond: Option<usize> => "64; lattice: the least that is enough"; value("X").heading(METHOD).axis("bonds"),
        /// The share of squared weight that a tensor network may discard at one cut.
        pub cutoff: Option<f64> => "1e-6; lattice: 1e-5"; value("E").heading(METHOD),
        /// Compile each round for this device.
        pub device: Option<String> => "with a provider, its backend as it is now";
            heading(COMPILED).object(Object::Device).axis("devices"),
        /// Add the device's gate, relaxation and read-out errors.
        pub noisy: bool; heading(COMPILED).axis("noisy"),
        /// With `noisy`, let qubits relax while they wait, too.
        pub idle: bool; heading(COMPILED),
        /// Noisy trajectories in each round.
        pub trajectories: Option<usize> => "one for each shot, or as many as take a few seconds";
            value("N").heading(COMPILED),
        /// How to compile.
        pub target: TargetOptions; heading("Compiler"),
        /// Who runs the rounds, as jobs that survive a crash.
        pub provider: Option<Provider> => "none: they run here"; heading(PROVIDER).not_in_plans(),
        /// The provider's name or ARN for the device.
        pub backend: Option<String> => "the device compiled for"; value("ID").heading(PROVIDER).not_in_plans(),
        /// A saved IBM account, an AWS profile or a QCS profile.
        pub account: Option<String> => "the vendor's default"; value("NAME").heading(PROVIDER).not_in_plans(),
        /// Accept the cost of all rounds without being asked; needed where there is no terminal.
        pub(super) yes: bool; short('y').heading(PROVIDER).not_in_plans(),
        /// Send nothing if all rounds together would cost more, or have no price in USD.
        pub max_usd: Option<f64>; value("X").heading(PROVIDER).not_in_plans(),
        /// ibm: the QPU time of all rounds together. A loop that may need more is not sent.
        pub max_seconds: Option<u32>; value("SECONDS").heading(PROVIDER).not_in_plans(),
        /// ibm: the rounds run in a session, which is billed by the clock, unless this turns that off.
        pub session: bool = true; name("no_session").negated().heading(PROVIDER).not_in_plans(),
        /// Check the first round and show the quote of all, and send no job.
        pub dry_run: bool; heading(PROVIDER).not_in_plans(),
        /// Pay for a new loop even if the same one has not yet given its result.
        pub again: bool; heading(PROVIDER).not_in_plans(),
        /// A loop always waits for its jobs, so this changes nothing.
        wait: bool; heading(PROVIDER).not_in_plans(),
        /// Stop after waiting this many seconds for one round; the same command carries on.
        pub timeout: Option<f64>; value("SECONDS").heading(PROVIDER).not_in_plans(),
        /// What not every provider takes. Its noise, cap and seed are those of the fields above.
        pub run: RunOptions; heading(PROVIDER),
        /// The problem.
        pub problem: ProblemOptions,
        /// The angles. Its depth is that of the field above.
        pub angles: AngleOptions; heading("Angles"),
        /// Seeds the shots, the router, the controls and the classical reference.
        pub seed: u64,
    }
}

impl IterateOptions {
    /// The defaults for a problem, which run the loop on this machine.
    pub fn new(problem: ProblemOptions) -> Self {
        Self { problem, ..Self::blank() }
    }

    /// The device that the rounds are compiled for, if any.
    pub(super) fn device_name(&self) -> Option<String> {
        let live = |(provider, backend): (Provider, &String)| match provider {
            Provider::Local => backend.clone(),
            _ => format!("{provider}:{backend}"),
        };
        self.device.clone().or(self.provider.zip(self.backend.as_ref()).map(live))
    }

    pub(super) fn angle_options(&self) -> AngleOptions {
        let usual = (self.angles.gamma.is_empty()).then_some(1);
        AngleOptions { depth: self.depth.or(self.angles.depth).or(usual), ..self.angles.clone() }
    }

    /// One round as `simulate` would be asked for it.
    pub(in crate::app) fn as_simulation(&self) -> SimulateOptions {
        let Self {
            shots,
            method,
            precision,
            sampler,
            bond,
            cutoff,
            noisy,
            idle,
            trajectories,
            target,
            seed,
            ..
        } = *self;
        let (device, angles, usual) =
            (self.device_name(), self.angle_options(), SimulateOptions::new(self.problem.clone()));
        SimulateOptions {
            shots,
            method,
            precision,
            sampler,
            bond,
            cutoff,
            device,
            noisy,
            idle,
            trajectories,
            target,
            angles,
            seed,
            ..usual
        }
    }

    pub(super) fn run_options(&self) -> RunOptions {
        let mut run = self.run.clone();
        (run.noisy, run.idle, run.seed) = (self.noisy, self.idle, self.seed);
        (run.max_seconds, run.noise_scale) =
            (self.max_seconds.or(run.max_seconds), self.target.noise_scale.filter(|_| self.noisy));
        run
    }

    pub(super) fn wait(&self) -> Result<Option<Duration>> {
        WaitOptions { wait: true, timeout: self.timeout, ..WaitOptions::default() }.timeout()
    }

    pub(super) fn inverse_temperature(&self) -> f64 {
        self.inverse_temperature.unwrap_or(DEFAULT_INVERSE_TEMPERATURE)
    }

    pub(super) fn check(&self) -> Result<()> {
        self.as_simulation().check(false).and(self.wait())?;
        let RunOptions { twirl, decouple, randomizations, .. } = self.run;
        let of_jobs = [
            ("backend", self.backend.is_some()),
            ("account", self.account.is_some()),
            ("max_usd", self.max_usd.is_some()),
            ("dry_run", self.dry_run),
            ("again", self.again),
            ("no_session", !self.session),
            ("timeout", self.timeout.is_some()),
            ("twirl", twirl || randomizations.is_some()),
            ("decouple", decouple),
        ];
        let of_simulators = [
            ("method", self.method != Method::Auto),
            ("sampler", self.sampler != Sampler::Auto),
            ("bond", self.bond.is_some()),
            ("cutoff", self.cutoff.is_some()),
            ("trajectories", self.trajectories.is_some()),
        ];
        let given =
            |options: &[(&'static str, bool)]| options.iter().find(|it| it.1).map(|it| it.0);
        match (self.provider, given(&of_jobs), given(&of_simulators)) {
            (None, Some(option), _) => {
                refuse!("`{option}` is for a loop of jobs"; "add a `provider`, such as local")
            }
            (None, ..) => self.run_options().check(Provider::Local)?,
            (Some(_), _, Some(option)) => {
                refuse!("`{option}` is for a loop that runs here"; "leave it out, or leave out `provider`")
            }
            (Some(_), ..) if self.device_name().is_none() => {
                refuse!("a provider runs compiled circuits"; "name a `backend`, or a `device` to compile for")
            }
            _ => {}
        }
        if self.warm_start.mean_field && !self.mean_field {
            refuse!("`mean_field` and `no_mean_field` contradict each other"; "leave out one");
        }
        if self.inverse_temperature.is_some() && self.update != Update::Boltzmann {
            refuse!("`inverse_temperature` is for Boltzmann weights"; "add `update=boltzmann`");
        }
        Ok(())
    }

    /// The options that will not do what their user may expect.
    pub(super) fn caveats(&self) -> impl Iterator<Item = String> {
        let is_logical = self.device_name().is_none();
        let is_tuned =
            self.angles.tune_for.is_some() || self.angles.source.as_deref() == Some("tuned");
        let caveats = [
            (
                is_logical && self.remap,
                "`remap` has no effect on a circuit that is not compiled; add `device`",
            ),
            (
                is_logical && self.target != TargetOptions::default(),
                "a compiler option has no effect without a `device`",
            ),
            (
                self.remap && self.run.twirl,
                "`twirl` inverts the bits at random, which undoes what `remap` gains",
            ),
            (is_tuned, "each round's angles are tuned on its exact state, which is classical help"),
        ];
        caveats.into_iter().filter(|it| it.0).map(|it| it.1.to_owned())
    }
}
