//! `risqc solve`.

use std::path::PathBuf;

use crate::{Runtime, SolveOptions, SolveReport, Solver};

use super::Host;
use super::options::{ProblemArgs, one_of};
use super::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  risqc solve channel.npy --dictionary qpsk -o phases.csv")]
pub struct Args {
    /// The method; auto is exhaustive where that is quick, and otherwise heuristic
    #[arg(long, default_value = "auto", value_parser = one_of::<Solver>())]
    solver: Solver,

    /// Random starts of a local search [default: 256]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,

    /// Write the phases as .mat, .npy, .csv or .json
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    problem: ProblemArgs,
}

impl Args {
    pub fn run(self, host: &Host, seed: u64, runtime: &Runtime) -> crate::Result<SolveReport> {
        let mut options = SolveOptions::new(self.problem.resolve(host));
        options.solver = self.solver;
        options.starts = self.starts;
        options.seed = seed;
        options.output = self.output;
        crate::solve(&options, runtime)
    }
}

impl Show for SolveReport {
    fn text(&self) -> String {
        let proof =
            if self.certified { "proved optimal" } else { "best found, not proved optimal" };
        Facts::default()
            .problem(&self.problem)
            .line("solver", self.solver)
            .line("offset", number(self.offset))
            .line("best cost", format!("{} ({proof})", number(self.cost)))
            .optional("power", self.power.map(number))
            .optional("upper bound", self.upper_bound.map(number))
            .setting(&self.setting)
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
