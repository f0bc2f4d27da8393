//! `risqc compile`.

use std::path::PathBuf;

use crate::{CompileOptions, CompileReport, Forecast, Runtime};

use super::Host;
use super::options::{AngleArgs, ProblemArgs, TargetArgs};
use super::print::{Facts, Show};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  risqc compile \"scene.mat:H(1:16,:).'\" -p 2 --device ibm_kingston -o ris.qasm"
)]
pub struct Args {
    /// A built-in device (see `risqc devices`), a family such as line or grid:12x10, a file, or a
    /// provider's device as it is calibrated now, such as ibm:ibm_fez, braket:Garnet or qcs:Ankaa-3
    #[arg(long)]
    device: String,

    /// The program to write; its manifest goes beside it as NAME.manifest.json
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the layout on the chip
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    problem: ProblemArgs,

    #[command(flatten)]
    angles: AngleArgs,

    #[command(flatten)]
    target: TargetArgs,
}

impl Args {
    pub fn run(self, host: &Host, seed: u64, runtime: &Runtime) -> crate::Result<CompileReport> {
        let mut options = CompileOptions::new(self.problem.resolve(host), self.device);
        options.angles = self.angles.resolve();
        options.target = self.target.resolve();
        options.seed = seed;
        options.output = self.output;
        options.plot = self.plot;
        crate::compile(&options, runtime)
    }
}

pub fn success(forecast: &Forecast) -> Option<String> {
    forecast.log10_success.map(|log| {
        if log > -3.0 { format!("{:.3}", 10f64.powf(log)) } else { format!("1e{log:.0}") }
    })
}

pub fn duration(forecast: &Forecast) -> Option<String> {
    forecast.duration_seconds.map(|seconds| {
        if seconds < 1e-3 {
            format!("{:.1} us", seconds * 1e6)
        } else {
            format!("{:.1} ms", seconds * 1e3)
        }
    })
}

impl Show for CompileReport {
    fn text(&self) -> String {
        let circuit = &self.circuit;
        let written = self.program.as_ref().zip(self.manifest.as_ref());
        Facts::default()
            .problem(&self.problem)
            .angles(&self.angles)
            .line("device", format!("{}, in the {} dialect", circuit.device, circuit.dialect))
            .line(
                "strategy",
                format!(
                    "{} ({}), best by {}",
                    circuit.strategy, circuit.construction, circuit.objective
                ),
            )
            .line(
                "two-qubit gates",
                format!("{}, at depth {}", circuit.two_qubit_gates, circuit.two_qubit_depth),
            )
            .line("swaps", circuit.swaps)
            .optional(
                "overhead",
                circuit
                    .overhead
                    .map(|overhead| format!("{overhead:.2} times the unrouted circuit")),
            )
            .optional("one shot takes", duration(&circuit.forecast))
            .optional("clean shots", success(&circuit.forecast))
            .line("proof", "passed")
            .line(
                "written",
                written.map_or("nothing; add -o FILE".to_owned(), |(program, manifest)| {
                    format!("{program}, {manifest}")
                }),
            )
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
