//! `risqc channel`: draws a random channel.

use std::path::PathBuf;

use ndarray::Array2;
use num_complex::Complex64;
use risqc_base::options::{Field, Need, Object, choice_enum, options};
use risqc_base::refuse;
use risqc_base::runtime::random_stream;
use risqc_files::arrays::{check_output_format, write_matrix};
use risqc_model::problem::ensembles::Ensemble;
use risqc_model::problem::spectrum::{coupling_statistics, leading_share};
use risqc_model::problem::{MAX_ELEMENTS, MAX_RANK, Order, Surface};
use serde::Serialize;

use crate::app::command::{Command, Context};
use crate::{Result, Runtime};

const MAX_ANTENNAS: usize = 2048;
const MAX_ENTRIES: usize = 1 << 25;

choice_enum! {
    /// A family of random channels.
    #[derive(Default)]
    pub enum ChannelModel {
        /// Independent Gaussian entries.
        #[default]
        Rayleigh,
        /// A line of sight over Rayleigh fading.
        Rician,
        /// Two Rayleigh hops.
        Cascaded,
        /// Closely spaced elements under isotropic scattering.
        Correlated,
    }
}

options! {
    /// The options of [`channel`]. A parameter may be given only for the model that has it.
    #[derive(Clone, Debug)]
    pub struct ChannelOptions {
        /// The family of channels.
        pub model: ChannelModel,
        /// Elements of the surface.
        pub elements: usize; short('N').value("N").need(Need::Required).axis("elements"),
        /// Receive ports.
        pub ports: Option<usize> => "N"; short('K').value("K"),
        /// Write the channel as .npy, .mat, .csv or .json.
        pub output: Option<PathBuf>; output("FILE").need(Need::OnCommandLine),
        /// rician: the power of the line of sight over the scattered power, in dB.
        pub kappa_db: Option<f64> => "10"; name("kappa").value("DB"),
        /// rician: the steering angle at the ports, in radians.
        pub receive_angle: Option<f64> => "random"; value("RAD"),
        /// rician: the steering angle at the surface, in radians.
        pub transmit_angle: Option<f64> => "random"; value("RAD"),
        /// cascaded: transmit antennas.
        pub antennas: Option<usize> => "4"; value("N"),
        /// correlated: the distance between elements, in wavelengths.
        pub spacing: Option<f64> => "0.25"; value("WAVELENGTHS"),
        /// The dictionary for c2 and the effective rank.
        pub dictionary: Option<String> => "learned"; value("NAME|FILE").object(Object::Dictionary),
        /// Seeds the draw.
        pub seed: u64,
    }
}

impl ChannelOptions {
    /// The defaults for a model and a size.
    pub fn new(model: ChannelModel, elements: usize) -> Self {
        Self { model, elements, ..Self::blank() }
    }

    pub(crate) fn draw(&self) -> Result<Array2<Complex64>> {
        let (elements, ports) = (self.elements, self.ports.unwrap_or(self.elements));
        if !(1..=MAX_RANK).contains(&ports) || !(1..=MAX_ELEMENTS).contains(&elements) {
            refuse!(
                "cannot draw {ports} ports by {elements} elements";
                "the limit is 1 to {MAX_ELEMENTS} elements and 1 to {MAX_RANK} `ports`, which are as many unless given"
            );
        }
        let rows = ports.max(self.antennas.unwrap_or(0).min(MAX_ANTENNAS));
        if rows * elements > MAX_ENTRIES {
            refuse!("cannot draw {rows} paths to each of {elements} elements"; "the limit is {MAX_ENTRIES} paths in all");
        }
        self.ensemble()?.draw(ports, elements, &mut random_stream(self.seed, 0))
    }

    pub(crate) fn ensemble(&self) -> Result<Ensemble> {
        let antennas = self.antennas.map(|count| count as f64);
        let parameters = [
            ("`kappa`", ChannelModel::Rician, self.kappa_db, -300.0..=300.0),
            ("`receive_angle`", ChannelModel::Rician, self.receive_angle, -7.0..=7.0),
            ("`transmit_angle`", ChannelModel::Rician, self.transmit_angle, -7.0..=7.0),
            ("`antennas`", ChannelModel::Cascaded, antennas, 1.0..=MAX_ANTENNAS as f64),
            ("`spacing`", ChannelModel::Correlated, self.spacing, 0.0..=1000.0),
        ];
        for (option, model, value, range) in parameters {
            match value {
                Some(_) if model != self.model => {
                    refuse!("{option} belongs to the {} model", <&str>::from(model); "leave it out, or change `model`")
                }
                Some(value) if !range.contains(&value) => {
                    refuse!("{option} is {value}"; "the limit is {} to {}", range.start(), range.end())
                }
                _ => {}
            }
        }
        let Self { receive_angle, transmit_angle, .. } = *self;
        Ok(match self.model {
            ChannelModel::Rayleigh => Ensemble::Rayleigh,
            ChannelModel::Rician => Ensemble::Rician {
                kappa_db: self.kappa_db.unwrap_or(10.0),
                receive_angle,
                transmit_angle,
            },
            ChannelModel::Cascaded => Ensemble::Cascaded { antennas: self.antennas.unwrap_or(4) },
            ChannelModel::Correlated => {
                Ensemble::Correlated { spacing: self.spacing.unwrap_or(0.25) }
            }
        })
    }
}

/// The result of [`channel`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChannelReport {
    /// The family.
    pub model: &'static str,
    /// K.
    pub ports: usize,
    /// N.
    pub elements: usize,
    /// The real and imaginary parts of the channel, row by row.
    #[serde(skip)]
    pub entries: Vec<(f64, f64)>,
    /// The squared Frobenius norm, whose mean is K.
    pub energy: f64,
    /// The standard deviation of the order-2 field on one spin.
    pub c2: f64,
    /// `(tr J^2)^2 / tr J^4` of the order-2 couplings.
    pub effective_rank: f64,
    /// The share of the energy in the largest singular value.
    pub leading_share: f64,
}

/// Draws a channel from one of the paper's ensembles.
pub fn channel(options: &ChannelOptions, runtime: &Runtime) -> Result<ChannelReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for ChannelOptions {
    type Report = ChannelReport;
    const NAME: &str = "channel";
    const ABOUT: &str = "Draw a random channel";
    const NOTES: &str =
        "Example:\n  risqc channel --model rician --kappa 3 -N 12 -K 4 --seed 1 -o channel.mat";

    fn run(&self, context: &mut Context) -> Result<ChannelReport> {
        self.output.iter().try_for_each(|path| check_output_format(path))?;
        context.install(|context| {
            let dictionary = context.dictionary(self.dictionary.as_deref())?;
            let surface = Surface::from_parts(self.draw()?, None, dictionary, Order::Two)?;
            let ((c2, effective_rank), leading_share) =
                (coupling_statistics(&surface), leading_share(&surface)?);
            self.output.iter().try_for_each(|path| write_matrix(path, "A", surface.channel()))?;
            Ok(ChannelReport {
                model: self.model.into(),
                ports: surface.ports(),
                elements: surface.elements(),
                entries: surface.channel().iter().map(|entry| (entry.re, entry.im)).collect(),
                energy: surface.offset(),
                c2,
                effective_rank,
                leading_share,
            })
        })
    }
}
