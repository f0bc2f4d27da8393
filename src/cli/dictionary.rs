//! `risqc dictionary`.

use std::path::PathBuf;

use crate::{DictionaryOptions, DictionaryReport, Runtime};

use super::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  risqc dictionary -M 4 -o m4.json --plot m4.svg")]
pub struct Args {
    /// Qubits for each element, from 1 to 6
    #[arg(short = 'M', long, default_value_t = 5, value_name = "M")]
    bits: usize,

    /// Random starts [default: 400]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,

    /// Write a dictionary file, for --dictionary
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Draw the phases on the circle
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime) -> crate::Result<DictionaryReport> {
        let mut options = DictionaryOptions::new(self.bits);
        options.starts = self.starts;
        options.seed = seed;
        options.output = self.output;
        options.plot = self.plot;
        crate::dictionary(&options, runtime)
    }
}

impl Show for DictionaryReport {
    fn text(&self) -> String {
        Facts::default()
            .line("distinct phases", format!("{} of {}", self.distinct_phases, self.phases.len()))
            .line("circle error", format!("{:.1e}", self.circle_error))
            .line("gap RMS (rad)", number(self.gap_rms))
            .line("linear share", number(self.linear_share))
            .line("deployed share at order 2", number(self.deployed_share))
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
