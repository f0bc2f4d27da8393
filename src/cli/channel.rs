//! `risqc channel`.

use std::path::PathBuf;

use crate::{ChannelModel, ChannelOptions, ChannelReport, Runtime};

use super::options::one_of;
use super::print::{Facts, Show, number};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(
    after_help = "Example:\n  risqc channel --model rician --kappa 3 -N 12 -K 4 --seed 1 -o channel.mat"
)]
pub struct Args {
    /// The family of channels
    #[arg(long, default_value = "rayleigh", value_parser = one_of::<ChannelModel>())]
    model: ChannelModel,

    /// Elements of the surface
    #[arg(short = 'N', long, value_name = "N")]
    elements: usize,

    /// Receive ports [default: N]
    #[arg(short = 'K', long, value_name = "K")]
    ports: Option<usize>,

    /// Write the channel as .npy, .mat, .csv or .json
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// rician: the power of the line of sight over the scattered power [default: 10]
    #[arg(long, value_name = "DB")]
    kappa: Option<f64>,

    /// rician: the steering angle at the ports [default: random]
    #[arg(long, value_name = "RAD")]
    receive_angle: Option<f64>,

    /// rician: the steering angle at the surface [default: random]
    #[arg(long, value_name = "RAD")]
    transmit_angle: Option<f64>,

    /// cascaded: transmit antennas [default: 4]
    #[arg(long, value_name = "N")]
    antennas: Option<usize>,

    /// correlated: the distance between elements [default: 0.25]
    #[arg(long, value_name = "WAVELENGTHS")]
    spacing: Option<f64>,

    /// The dictionary for c2 and the effective rank [default: learned]
    #[arg(long, value_name = "NAME|FILE")]
    dictionary: Option<String>,
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime) -> crate::Result<ChannelReport> {
        let mut options = ChannelOptions::new(self.model, self.elements);
        options.output = Some(self.output);
        options.ports = self.ports;
        options.kappa_db = self.kappa;
        options.receive_angle = self.receive_angle;
        options.transmit_angle = self.transmit_angle;
        options.antennas = self.antennas;
        options.spacing = self.spacing;
        options.dictionary = self.dictionary;
        options.seed = seed;
        crate::channel(&options, runtime)
    }
}

impl Show for ChannelReport {
    fn text(&self) -> String {
        Facts::default()
            .line("model", self.model)
            .line("ports x elements", format!("{} x {}", self.ports, self.elements))
            .line("energy", number(self.energy))
            .line("c2", number(self.c2))
            .line("effective rank of couplings", number(self.effective_rank))
            .line("share of largest singular value", number(self.leading_share))
            .text()
    }
}
