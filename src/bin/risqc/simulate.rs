//! `risqc simulate`.

use std::path::PathBuf;

use risqc::{Method, Runtime, SimulateOptions, SimulateReport};

use crate::options::{AngleArgs, ProblemArgs, one_of};
use crate::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  risqc simulate \"scene.mat:H(1:5,:).'\" -p 3 --shots 4096 -o phases.mat"
)]
pub struct Args {
    /// How to simulate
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

    #[command(flatten)]
    problem: ProblemArgs,

    #[command(flatten)]
    angles: AngleArgs,
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime) -> risqc::Result<SimulateReport> {
        let mut options = SimulateOptions::new(self.problem.resolve()?);
        options.angles = self.angles.resolve();
        options.method = self.method;
        options.shots = self.shots;
        options.alpha = self.alpha;
        options.seed = seed;
        options.output = self.output;
        risqc::simulate(&options, runtime)
    }
}

impl Show for SimulateReport {
    fn text(&self) -> String {
        let proof = if self.reference_certified { "optimal" } else { "best found" };
        Facts::default()
            .problem(&self.problem)
            .angles(&self.angles)
            .line("method", format!("{} (exact), {} shots", self.method, self.shots))
            .line("offset", number(self.offset))
            .line("mean cost", number(self.mean_cost))
            .line("reference cost", format!("{} ({proof})", number(self.reference_cost)))
            .optional("best power", self.best_power.map(number))
            .optional("reference power", self.reference_power.map(number))
            .optional("r_m", self.r_m.map(number))
            .optional("r_m_n", self.r_m_n.map(number))
            .optional("r_b", self.r_b.map(number))
            .optional("p_alpha", self.p_alpha.map(number))
            .setting(&self.setting)
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
