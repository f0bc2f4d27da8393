//! Arguments that several commands share.

use std::str::FromStr;

use crate::{AngleOptions, Dialect, Objective, ProblemOptions, Strategy, TargetOptions};
use crate::{PairForm, PairLayout, Pairing};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use strum::VariantNames;

use super::Host;

/// Parses one of a library enum's names, and lists them in the help.
pub fn one_of<T>() -> impl TypedValueParser<Value = T>
where
    T: VariantNames + FromStr<Err = crate::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|name| name.parse())
}

#[derive(clap::Args)]
pub struct ProblemArgs {
    /// A channel (ports x elements) or a Hamiltonian file. A channel may carry a selector, such as
    /// "scene.mat:H(1:16,:,1).'" or "stack.npy:[0,:,:16].T"
    problem: String,

    /// The order of the cost: 2 is the Ising surrogate, 4 the power itself [default: 2]
    #[arg(long, value_name = "2|4", help_heading = "Problem")]
    order: Option<u32>,

    /// learned, fan1 to fan8, bpsk, qpsk, 8psk, or a dictionary file [default: learned]
    #[arg(long, value_name = "NAME|FILE", help_heading = "Problem")]
    dictionary: Option<String>,

    /// The direct path: an entry for each port, or ports x antennas beside --incident
    #[arg(long, value_name = "SEL", help_heading = "Problem")]
    direct: Option<String>,

    /// The hop to the surface, elements x antennas; PROBLEM is then the hop from it
    #[arg(long, value_name = "SEL", help_heading = "Problem")]
    incident: Option<String>,

    /// The transmit weights, one for each antenna of --incident
    #[arg(long, value_name = "SEL", help_heading = "Problem")]
    precoder: Option<String>,

    #[command(flatten)]
    pairing: PairingArgs,
}

impl ProblemArgs {
    pub fn resolve(self, host: &Host) -> ProblemOptions {
        let source = |name: String| host.sources.get(&name).cloned().unwrap_or_else(|| name.into());
        let mut options = ProblemOptions::new(source(self.problem));
        options.pairing = self.pairing.resolve();
        options.order = self.order;
        options.dictionary = self.dictionary;
        options.direct = self.direct.map(source);
        options.incident = self.incident.map(source);
        options.precoder = self.precoder.map(source);
        options
    }
}

#[derive(clap::Args)]
struct PairingArgs {
    /// Pair real numbers into complex ones: real and imaginary parts, or magnitude (linear or in
    /// dB) and phase (in radians or degrees)
    #[arg(long, value_name = "FORM", value_parser = one_of::<PairForm>(), ignore_case = true)]
    #[arg(help_heading = PAIRING)]
    pair: Option<PairForm>,

    /// The variable or file with the imaginary parts or phases
    #[arg(long, value_name = "SEL", requires = "pair", help_heading = PAIRING)]
    pair_with: Option<String>,

    /// Where the parts lie in one array [default: as its header or shape shows, else alternate
    /// columns]
    #[arg(long, value_name = "LAYOUT", value_parser = one_of::<PairLayout>(), ignore_case = true)]
    #[arg(requires = "pair", conflicts_with = "pair_with", help_heading = PAIRING)]
    pair_layout: Option<PairLayout>,
}

const PAIRING: &str = "Channels saved in two parts";

impl PairingArgs {
    fn resolve(&self) -> Pairing {
        let mut pairing = Pairing::default();
        pairing.form = self.pair;
        pairing.layout = self.pair_layout;
        pairing.second.clone_from(&self.pair_with);
        pairing
    }
}

/// The depth, and angles typed in full.
#[derive(clap::Args)]
pub struct LayerArgs {
    /// The number of QAOA layers [default: 3]
    #[arg(short = 'p', long, help_heading = "Angles")]
    pub depth: Option<usize>,

    /// Cost angles to use as given; they set the depth
    #[arg(
        long,
        value_name = "A,B,..",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Angles"
    )]
    pub gamma: Vec<f64>,

    /// Mixer angles to use as given
    #[arg(
        long,
        value_name = "A,B,..",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Angles"
    )]
    pub beta: Vec<f64>,
}

#[derive(clap::Args)]
pub struct AngleArgs {
    #[command(flatten)]
    layers: LayerArgs,

    /// vp (fixed angles), tuned (for this channel), auto (tuned only near rank one), paper (its
    /// factorial rule), or an angle pack [default: auto]
    #[arg(long, value_name = "SOURCE", help_heading = "Angles")]
    angles: Option<String>,
}

impl AngleArgs {
    pub fn resolve(self) -> AngleOptions {
        let mut options = AngleOptions::default();
        options.depth = self.layers.depth;
        options.gamma = self.layers.gamma;
        options.beta = self.layers.beta;
        options.source = self.angles;
        options
    }
}

/// How to compile, for whichever device.
#[derive(clap::Args)]
pub struct TargetArgs {
    /// How to route; auto keeps the best of those that apply
    #[arg(long, value_parser = one_of::<Strategy>(), help_heading = "Compiler")]
    pub strategy: Option<Strategy>,

    /// What to minimise [default: fidelity on a calibrated device, else gates]
    #[arg(long, value_parser = one_of::<Objective>(), help_heading = "Compiler")]
    optimize: Option<Objective>,

    /// The program's language [default: the device's own, and qasm3 for families]
    #[arg(long, value_parser = one_of::<Dialect>(), help_heading = "Compiler")]
    dialect: Option<Dialect>,

    /// Leave out IBM's fractional gates, rx and rzz
    #[arg(long, help_heading = "Compiler")]
    no_fractional: bool,
}

impl TargetArgs {
    pub fn resolve(&self) -> TargetOptions {
        let mut options = TargetOptions::default();
        options.strategy = self.strategy.unwrap_or_default();
        options.objective = self.optimize;
        options.dialect = self.dialect;
        options.fractional = !self.no_fractional;
        options
    }
}
