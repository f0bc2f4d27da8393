//! What can be asked of `simulate`, and the checks that need no problem.

use std::path::PathBuf;

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::error::refuse;
use crate::{AngleOptions, ProblemOptions, Result, Strategy, TargetOptions};

const MAX_SHOTS: usize = 10_000_000;

/// A way to simulate. `docs/simulators.md` says how far each can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Method {
    /// An exact method if one fits, and otherwise the best estimate.
    #[default]
    Auto,
    /// The exact state.
    Statevector,
    /// A matrix product state, with a cap on its bond.
    Mps,
    /// The mean by Pauli paths, with a limit on their weight.
    Pauli,
    /// The exact mean of one layer.
    ClosedForm,
    /// The mean of a model in which each qubit is a classical vector.
    Semiclassical,
    /// The mean on an infinite spin glass with the same field variances.
    Vp,
}

/// The options of [`simulate`](super::simulate).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// The depth and the angles.
    pub angles: AngleOptions,
    /// The method.
    pub method: Method,
    /// The measurements to draw; 0 gives the mean alone.
    pub shots: usize,
    /// The cap on the bond of an MPS. The default is 64.
    pub bond: Option<usize>,
    /// The most qubits in a Pauli string. The default is the largest weight that is quick.
    pub weight: Option<usize>,
    /// The share of the squared weight that an MPS may discard at one cut, or the smallest Pauli
    /// coefficient, relative to the cost's largest. 0 keeps all.
    pub cutoff: Option<f64>,
    /// The gigabytes that Pauli strings may fill. The default is 4.
    pub memory: Option<f64>,
    /// Runs the circuit that `compile` gives for this device, in place of the logical one.
    pub device: Option<String>,
    /// How to compile for the device.
    pub target: TargetOptions,
    /// Adds the device's gate, relaxation and read-out errors.
    pub noisy: bool,
    /// With noise, lets qubits relax while they wait, too.
    pub idle: bool,
    /// The noisy trajectories. The default is one for each shot, or as many as take a minute.
    pub trajectories: Option<usize>,
    /// The share of the reference cost that a shot must reach to count for `p_alpha`.
    pub alpha: f64,
    /// Seeds the shots, the SWAP router and the classical reference.
    pub seed: u64,
    /// Where to write the best phases, as `.mat`, `.npy`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
    /// Where to draw the histogram of the shots, as SVG.
    pub plot: Option<PathBuf>,
}

impl SimulateOptions {
    /// The defaults for a problem.
    pub fn new(problem: ProblemOptions) -> Self {
        Self {
            problem,
            angles: AngleOptions::default(),
            method: Method::Auto,
            shots: 4096,
            bond: None,
            weight: None,
            cutoff: None,
            memory: None,
            device: None,
            target: TargetOptions::default(),
            noisy: false,
            idle: false,
            trajectories: None,
            alpha: 0.9,
            seed: 0,
            output: None,
            plot: None,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.shots > MAX_SHOTS {
            refuse!("cannot draw {} shots", self.shots; "the limit is {MAX_SHOTS}");
        }
        if !(0.0..=1.0).contains(&self.alpha) {
            refuse!("alpha is {}", self.alpha; "it is a share of the reference cost, from 0 to 1");
        }
        if self.bond == Some(0) {
            refuse!("an MPS cannot have bond 0"; "give --bond 1 or more; the default is 64");
        }
        if self.weight == Some(0) {
            refuse!("Pauli paths cannot have weight 0"; "give a --weight of at least the cost's order");
        }
        if let Some(cutoff) = self.cutoff.filter(|cutoff| !(0.0..1.0).contains(cutoff)) {
            refuse!("the cut-off is {cutoff}"; "give a share from 0, which keeps all, to below 1");
        }
        if let Some(memory) = self.memory.filter(|memory| !(memory.is_finite() && *memory > 0.0)) {
            refuse!("the memory budget is {memory}"; "give --memory in gigabytes, above 0");
        }
        if self.output.is_some() {
            self.check_shots("phases to write", "-o")?;
        }
        if self.plot.is_some() {
            self.check_shots("powers to draw", "--plot")?;
        }
        self.check_device()
    }

    fn check_device(&self) -> Result<()> {
        if self.noisy && self.device.is_none() {
            refuse!("--noisy needs a device, whose calibration gives the noise"; "add --device, such as ibm_kingston");
        }
        if !self.noisy && (self.idle || self.trajectories.is_some()) {
            refuse!("--idle and --trajectories are for a noisy run"; "add --device and --noisy");
        }
        if self.trajectories == Some(0) {
            refuse!("cannot draw shots from 0 trajectories"; "give 1 or more");
        }
        if self.device.is_some() && !matches!(self.method, Method::Auto | Method::Statevector) {
            refuse!(
                "a compiled circuit runs on a state vector, not by the {} method", <&str>::from(self.method);
                "leave out --method or --device"
            );
        }
        if self.noisy {
            self.check_shots("noisy results", "--noisy")?;
        }
        Ok(())
    }

    /// Refuses an option that needs shots, if there will be none.
    fn check_shots(&self, wanted: &str, option: &str) -> Result<()> {
        if self.shots == 0 {
            refuse!("without shots there are no {wanted}"; "leave out {option}, or draw some shots");
        }
        if !matches!(self.method, Method::Auto | Method::Statevector | Method::Mps) {
            refuse!(
                "the {} method gives the mean alone, so there are no {wanted}", <&str>::from(self.method);
                "leave out {option}, or use --method auto, statevector or mps"
            );
        }
        Ok(())
    }

    /// A warning for each setting that none of the methods which ran has read.
    pub(super) fn unused(&self, ran: &[Method]) -> Vec<String> {
        let (mps, pauli) = (ran.contains(&Method::Mps), ran.contains(&Method::Pauli));
        let TargetOptions { strategy, objective, dialect, fractional } = self.target;
        let compiles = strategy != Strategy::Auto || objective.is_some() || dialect.is_some();
        let settings = [
            ("a compiler option", (compiles || !fractional) && self.device.is_none()),
            ("--bond", self.bond.is_some() && !mps),
            ("--weight", self.weight.is_some() && !pauli),
            ("--memory", self.memory.is_some() && !pauli),
            ("--cutoff", self.cutoff.is_some() && !mps && !pauli),
        ];
        let unused = settings.into_iter().filter(|(_, unused)| *unused);
        unused
            .map(|(name, _)| format!("{name} has no effect on the {} method", <&str>::from(ran[0])))
            .collect()
    }
}
