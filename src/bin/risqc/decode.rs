//! `risqc decode`.

use std::path::PathBuf;

use risqc::{DecodeOptions, DecodeReport, Runtime};

use crate::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(
    after_help = "In a bit string, classical bit 0 is rightmost for ibm, qasm3 and qasm2 programs, and \
    leftmost for braket and quil.\n\nExample:\n  risqc decode ris.qasm counts.json -o phases.mat"
)]
pub struct Args {
    /// A compiled program, with its manifest beside it
    program: PathBuf,

    /// Counts by bit string, a list of shots, or Braket's results.json
    counts: PathBuf,

    /// Write the best phases as .mat, .npy, .csv or .json
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self, runtime: &Runtime) -> risqc::Result<DecodeReport> {
        let mut options = DecodeOptions::new(self.program, self.counts);
        options.output = self.output;
        risqc::decode(&options, runtime)
    }
}

impl Show for DecodeReport {
    fn text(&self) -> String {
        let error =
            self.mean_cost_error.map(|error| format!(" +- {error:.1e}")).unwrap_or_default();
        Facts::default()
            .problem(&self.problem)
            .line("shots", self.shots)
            .line(
                "mean cost",
                format!(
                    "{}{error} (pure noise gives {})",
                    number(self.mean_cost),
                    number(self.offset)
                ),
            )
            .line("cost of the best shot", number(self.best_cost))
            .optional("best power", self.best_power.map(number))
            .setting(&self.setting)
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
