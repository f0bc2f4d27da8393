//! `risqc decode`.

use std::path::PathBuf;

use crate::{DecodeOptions, DecodeReport, Decoded, Runtime, ScoringOptions};

use super::print::{Facts, Show, number};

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

    #[command(flatten)]
    scoring: ScoringArgs,
}

/// What to make of shots, wherever they come from.
#[derive(clap::Args)]
pub struct ScoringArgs {
    /// Write the best phases as .mat, .npy, .csv or .json; with --polish, the polished ones
    #[arg(short, long, value_name = "FILE", help_heading = "Result")]
    output: Option<PathBuf>,

    /// Also improve the best shot classically, by single flips
    #[arg(long, help_heading = "Result")]
    polish: bool,

    /// The share of the reference cost that a shot must reach to count for p_alpha
    #[arg(long, default_value_t = ScoringOptions::default().alpha, help_heading = "Result")]
    alpha: f64,
}

impl ScoringArgs {
    pub fn resolve(self, seed: u64) -> ScoringOptions {
        let mut options = ScoringOptions::default();
        options.output = self.output;
        options.polish = self.polish;
        options.alpha = self.alpha;
        options.seed = seed;
        options
    }
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime) -> crate::Result<DecodeReport> {
        let mut options = DecodeOptions::new(self.program, self.counts);
        options.scoring = self.scoring.resolve(seed);
        crate::decode(&options, runtime)
    }
}

/// Adds the lines of a decoded result.
pub fn describe(facts: Facts, result: &Decoded) -> Facts {
    let error = result.mean_cost_error.map(|error| format!(" +- {error:.1e}")).unwrap_or_default();
    let (mean, noise) = (number(result.mean_cost), number(result.offset));
    let proof = if result.reference_certified { "optimal" } else { "best found" };
    let facts = facts
        .problem(&result.problem)
        .line("shots", result.shots)
        .line("mean cost", format!("{mean}{error} (pure noise gives {noise})"))
        .line("cost of the best shot", number(result.best_cost))
        .line("reference cost", format!("{} (classical, {proof})", number(result.reference_cost)))
        .optional("best power", result.best_power.map(number))
        .optional("reference power", result.reference_power.map(number))
        .optional("r_m", result.r_m.map(number))
        .optional("r_m_n", result.r_m_n.map(number))
        .optional("r_b", result.r_b.map(number))
        .line("p_alpha", number(result.p_alpha))
        .setting(&result.setting);
    let Some(polished) = &result.polished else { return facts };
    facts
        .line("after classical polish", format!("qubits flipped: {}", polished.flips))
        .line("polished cost", number(polished.cost))
        .optional("polished power", polished.power.map(number))
        .optional("polished r_b", polished.r_b.map(number))
        .setting(&polished.setting)
}

impl Show for DecodeReport {
    fn text(&self) -> String {
        describe(Facts::default(), &self.result).text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
