//! `risqc simulate`.

use std::path::PathBuf;

use crate::{Method, Runtime, SimulateOptions, SimulateReport};

use super::Host;
use super::options::{AngleArgs, ProblemArgs, TargetArgs, one_of};
use super::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  risqc simulate \"scene.mat:H(1:5,:).'\" -p 3 --shots 4096 -o phases.mat"
)]
pub struct Args {
    /// How to simulate; auto takes an exact method if one fits, and else the best estimate
    #[arg(long, default_value = "auto", value_parser = one_of::<Method>())]
    method: Method,

    /// Measurements to draw; 0 gives the mean alone
    #[arg(long, default_value_t = 4096)]
    shots: usize,

    /// The share of the reference cost that a shot must reach to count for p_alpha
    #[arg(long, default_value_t = 0.9)]
    alpha: f64,

    /// Write the best phases as .mat, .npy, .csv or .json
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the histogram of the shots' power, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// The cap on the bond of an MPS [default: 64]
    #[arg(long, value_name = "X", help_heading = "Approximation")]
    bond: Option<usize>,

    /// The most qubits in a Pauli string [default: the largest weight that is quick]
    #[arg(long, value_name = "W", help_heading = "Approximation")]
    weight: Option<usize>,

    /// The share of squared weight that an MPS may discard at one cut, or the smallest Pauli
    /// coefficient relative to the largest; 0 keeps all [default: 1e-6; Pauli above order 2: 1e-3]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = "Approximation")]
    cutoff: Option<f64>,

    /// The memory for Pauli strings; the cut-off rises to stay within it [default: 4]
    #[arg(long, value_name = "GB", help_heading = "Approximation")]
    memory: Option<f64>,

    /// Run the circuit that `risqc compile` gives for this device
    #[arg(long, help_heading = "Compiled circuit")]
    device: Option<String>,

    /// Add the device's gate, relaxation and read-out errors
    #[arg(long, help_heading = "Compiled circuit")]
    noisy: bool,

    /// With --noisy, let qubits relax while they wait, too
    #[arg(long, help_heading = "Compiled circuit")]
    idle: bool,

    /// Noisy trajectories [default: one for each shot, or as many as take a minute]
    #[arg(long, value_name = "N", help_heading = "Compiled circuit")]
    trajectories: Option<usize>,

    #[command(flatten)]
    target: TargetArgs,

    #[command(flatten)]
    problem: ProblemArgs,

    #[command(flatten)]
    angles: AngleArgs,
}

impl Args {
    pub fn run(self, host: &Host, seed: u64, runtime: &Runtime) -> crate::Result<SimulateReport> {
        let mut options = SimulateOptions::new(self.problem.resolve(host));
        options.angles = self.angles.resolve();
        options.method = self.method;
        options.shots = self.shots;
        options.bond = self.bond;
        options.weight = self.weight;
        options.cutoff = self.cutoff;
        options.memory = self.memory;
        options.device = self.device;
        options.target = self.target.resolve();
        options.noisy = self.noisy;
        options.idle = self.idle;
        options.trajectories = self.trajectories;
        options.plot = self.plot;
        options.alpha = self.alpha;
        options.seed = seed;
        options.output = self.output;
        crate::simulate(&options, runtime)
    }
}

/// A figure, with its standard error if it has one.
fn measured(value: Option<f64>, error: Option<f64>) -> Option<String> {
    let error = error.map(|error| format!(" +- {error:.1e}")).unwrap_or_default();
    value.map(|value| number(value) + &error)
}

fn method(report: &SimulateReport) -> String {
    let kind = match report.exact {
        true => "exact",
        false if report.compiled.noisy => "with noise",
        false => "approximate",
    };
    let shots = match report.sampler {
        Some(sampler) if sampler != report.method => format!("{} shots by {sampler}", report.shots),
        Some(_) => format!("{} shots", report.shots),
        None => "the mean alone".to_owned(),
    };
    format!("{} ({kind}), {shots}", report.method)
}

impl Show for SimulateReport {
    fn text(&self) -> String {
        let proof = if self.reference_certified { "optimal" } else { "best found" };
        let (accuracy, compiled) = (&self.accuracy, &self.compiled);
        Facts::default()
            .problem(&self.problem)
            .angles(&self.angles)
            .line("method", method(self))
            .optional("chosen because", self.reason.as_ref())
            .optional("compiled for", compiled.device.as_ref())
            .optional("two-qubit gates", compiled.two_qubit_gates)
            .optional("noisy trajectories", compiled.trajectories)
            .optional("bond reached", accuracy.bond)
            .optional("weight discarded", accuracy.discarded_weight.map(number))
            .optional("Pauli weight", accuracy.weight)
            .optional("Pauli strings", accuracy.strings)
            .optional("weight dropped", accuracy.dropped_weight.map(number))
            .optional("change from weight - 1", accuracy.weight_change.map(number))
            .optional("share of exact p=1 gain", accuracy.p1_share.map(number))
            .optional("rho", accuracy.rho.map(number))
            .line("offset", number(self.offset))
            .optional("mean cost", measured(Some(self.mean_cost), self.mean_cost_error))
            .optional("mean cost without noise", compiled.ideal_cost.map(number))
            .optional("anchored cost", accuracy.anchored_cost.map(number))
            .line("reference cost", format!("{} ({proof})", number(self.reference_cost)))
            .optional("mean power", measured(self.mean_power, self.mean_power_error))
            .optional("best power", self.best_power.map(number))
            .optional("reference power", self.reference_power.map(number))
            .optional("r_m", measured(self.r_m, self.r_m_error))
            .optional("r_m_n", measured(self.r_m_n, self.r_m_n_error))
            .optional("r_b", measured(self.r_b, self.r_b_error))
            .optional("p_alpha", measured(self.p_alpha, self.p_alpha_error))
            .setting(&self.setting)
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
