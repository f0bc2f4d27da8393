//! `risqc angles`.

use std::path::PathBuf;

use crate::{AnglesOptions, AnglesReport, Runtime};

use super::options::LayerArgs;
use super::print::{Facts, Show, list};

#[derive(clap::Args)]
#[command(
    after_help = "Angles here are at unit variance: a circuit divides gamma by the square root of its \
    cost's field variance.\n\nExample:\n  risqc angles -p 5 --variances 0,0.2,0.5,0.3 -o pack.json"
)]
pub struct Args {
    /// The field variances of orders 1 to 4, which are scaled to sum to 1 [default: 0,1]
    #[arg(long, value_name = "V1,V2,..", value_delimiter = ',', allow_hyphen_values = true)]
    variances: Vec<f64>,

    /// Starts of the optimiser at each depth up to 8 [default: 8]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,

    /// Write an angle pack with every depth up to this one, for --angles
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    layers: LayerArgs,
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime) -> crate::Result<AnglesReport> {
        let mut options = AnglesOptions::default();
        options.depth = self.layers.depth;
        options.gamma = self.layers.gamma;
        options.beta = self.layers.beta;
        options.variances = self.variances;
        options.starts = self.starts;
        options.seed = seed;
        options.output = self.output;
        crate::angles(&options, runtime)
    }
}

impl Show for AnglesReport {
    fn text(&self) -> String {
        Facts::default()
            .line("variances", list(&self.variances))
            .line("depth", self.gamma.len())
            .line("gain per qubit", format!("{:.9}", self.value))
            .line("gamma", list(&self.gamma))
            .line("beta", list(&self.beta))
            .text()
    }
}
