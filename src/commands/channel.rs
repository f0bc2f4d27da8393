//! `risqc channel`: draws a random channel.

use std::path::PathBuf;

use ndarray::Array2;
use num_complex::Complex64;
use serde::Serialize;
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::arrays::{check_output_format, write_matrix};
use crate::error::refuse;
use crate::problem::ensembles::Ensemble;
use crate::problem::spectrum::{coupling_statistics, leading_share};
use crate::problem::{Dictionary, Order, Surface};
use crate::runtime::random_stream;
use crate::{Result, Runtime};

const MAX_SIDE: usize = 2048;

/// A family of random channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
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

/// The options of [`channel`]. A parameter may be given only for the model that has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelOptions {
    /// The family.
    pub model: ChannelModel,
    /// N.
    pub elements: usize,
    /// K; the default is N.
    pub ports: Option<usize>,
    /// Rician: the power of the line of sight over the scattered power, in dB. The default is 10.
    pub kappa_db: Option<f64>,
    /// Rician: the steering angle at the ports, in radians. The default is random.
    pub receive_angle: Option<f64>,
    /// Rician: the steering angle at the surface, in radians. The default is random.
    pub transmit_angle: Option<f64>,
    /// Cascaded: the transmit antennas. The default is 4.
    pub antennas: Option<usize>,
    /// Correlated: the distance between elements in wavelengths. The default is 0.25.
    pub spacing: Option<f64>,
    /// The dictionary for which the couplings are described; the default is `learned`.
    pub dictionary: Option<String>,
    /// Seeds the draw.
    pub seed: u64,
    /// Where to write the channel, as `.npy`, `.mat`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
}

impl ChannelOptions {
    /// The defaults for a model and a size.
    pub fn new(model: ChannelModel, elements: usize) -> Self {
        Self {
            model,
            elements,
            ports: None,
            kappa_db: None,
            receive_angle: None,
            transmit_angle: None,
            antennas: None,
            spacing: None,
            dictionary: None,
            seed: 0,
            output: None,
        }
    }

    pub(crate) fn draw(&self) -> Result<Array2<Complex64>> {
        let (elements, ports) = (self.elements, self.ports.unwrap_or(self.elements));
        if elements.min(ports) == 0 || elements.max(ports) > MAX_SIDE {
            refuse!("cannot draw {ports} ports by {elements} elements"; "the limit is 1 to {MAX_SIDE} of each");
        }
        self.ensemble()?.draw(ports, elements, &mut random_stream(self.seed, 0))
    }

    pub(crate) fn ensemble(&self) -> Result<Ensemble> {
        let parameters = [
            ("--kappa", ChannelModel::Rician, self.kappa_db, -300.0..=300.0),
            ("--receive-angle", ChannelModel::Rician, self.receive_angle, -7.0..=7.0),
            ("--transmit-angle", ChannelModel::Rician, self.transmit_angle, -7.0..=7.0),
            (
                "--antennas",
                ChannelModel::Cascaded,
                self.antennas.map(|n| n as f64),
                1.0..=MAX_SIDE as f64,
            ),
            ("--spacing", ChannelModel::Correlated, self.spacing, 0.0..=1000.0),
        ];
        for (option, model, value, range) in parameters {
            match value {
                Some(_) if model != self.model => {
                    refuse!("{option} belongs to the {} model", <&str>::from(model); "leave it out, or change --model")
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
    options.output.iter().try_for_each(|path| check_output_format(path))?;
    runtime.install(|| run(options))
}

fn run(options: &ChannelOptions) -> Result<ChannelReport> {
    let dictionary = Dictionary::named(options.dictionary.as_deref().unwrap_or("learned"))?;
    let surface = Surface::new(options.draw()?, None, dictionary, Order::Two)?;
    let ((c2, effective_rank), leading_share) =
        (coupling_statistics(&surface), leading_share(&surface)?);
    options.output.iter().try_for_each(|path| write_matrix(path, "A", surface.channel()))?;
    Ok(ChannelReport {
        model: options.model.into(),
        ports: surface.ports(),
        elements: surface.elements(),
        entries: surface.channel().iter().map(|entry| (entry.re, entry.im)).collect(),
        energy: surface.offset(),
        c2,
        effective_rank,
        leading_share,
    })
}
