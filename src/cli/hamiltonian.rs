//! `risqc hamiltonian`.

use std::path::PathBuf;

use crate::{HamiltonianOptions, HamiltonianReport, Runtime};

use super::Host;
use super::options::ProblemArgs;
use super::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  risqc hamiltonian channel.npy --order 4 -o cost.json")]
pub struct Args {
    /// Write a Hamiltonian file, which every command takes as its PROBLEM
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    problem: ProblemArgs,
}

impl Args {
    pub fn run(self, host: &Host, runtime: &Runtime) -> crate::Result<HamiltonianReport> {
        let mut options = HamiltonianOptions::new(self.problem.resolve(host));
        options.output = self.output;
        crate::hamiltonian(&options, runtime)
    }
}

impl Show for HamiltonianReport {
    fn text(&self) -> String {
        let mut facts = Facts::default().problem(&self.problem).line("offset", number(self.offset));
        for (order, (count, variance)) in
            (1..).zip(self.term_counts.into_iter().zip(self.field_variances))
        {
            let terms =
                (count > 0).then(|| format!("{count}, field variance {}", number(variance)));
            facts = facts.optional(&format!("{order}-qubit terms"), terms);
        }
        facts.text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
