//! The choices of how to compile, for whichever device.

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::base::options::{Kind, Scalar, Value};
use crate::compiler::device::Dialect;
use crate::compiler::route::Strategy;
use crate::{Error, Result};

/// What makes one circuit better than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::base::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Objective {
    /// Fewer two-qubit gates.
    Gates,
    /// Less two-qubit depth.
    Depth,
    /// A lower chance of any error, from the device's calibration.
    Fidelity,
    /// A higher gain under the noise of that calibration.
    Gain,
}

crate::base::options::choice!(Objective);

/// How many of a cost's terms a circuit may leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prune {
    /// As many as serves the predicted gain.
    Auto,
    /// The same, within this many two-qubit gates in all.
    Gates(usize),
}

/// How many copies of a circuit run side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Copies {
    /// Exactly so many.
    Count(usize),
    /// As many as fit.
    Max,
}

/// A whole number, or `None` for the word.
fn count_or(word: &str, value: Value) -> Result<Option<usize>> {
    if matches!(&value, Value::Text(text) if text.trim().eq_ignore_ascii_case(word)) {
        return Ok(None);
    }
    usize::read(value).map(Some).map_err(|_| Error::input(format!("give {word} or a whole number")))
}

impl Scalar for Prune {
    const KIND: Kind = Kind::Count;

    fn read(value: Value) -> Result<Self> {
        Ok(count_or("auto", value)?.map_or(Self::Auto, Self::Gates))
    }
}

impl Scalar for Copies {
    const KIND: Kind = Kind::Count;

    fn read(value: Value) -> Result<Self> {
        Ok(count_or("max", value)?.map_or(Self::Max, Self::Count))
    }
}

/// What pruning may do to the angles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Freedom {
    Fixed,
    /// Gamma grows as the terms that are kept get weaker, as a rule for fixed angles has it.
    Rescaled,
    Tuned,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    pub strategy: Strategy,
    /// The default is the gain on a calibrated device, and otherwise gates.
    pub objective: Option<Objective>,
    /// The default is the device's own, and OpenQASM 3 for a family.
    pub dialect: Option<Dialect>,
    /// Whether IBM's `rx` and `rzz` may be used.
    pub fractional: bool,
    /// Whether each measured bit is to be one logical qubit.
    pub plain_readout: bool,
    /// Whether gamma and beta stay inputs.
    pub parametric: bool,
    pub twirl: bool,
    pub decouple: bool,
    pub prune: Option<Prune>,
    pub freedom: Freedom,
    pub copies: Copies,
    pub noise_scale: Option<f64>,
    /// Short searches and plain classical spins, for trying many sizes or depths.
    pub rough: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            objective: None,
            dialect: None,
            fractional: true,
            plain_readout: false,
            parametric: false,
            twirl: false,
            decouple: false,
            prune: None,
            freedom: Freedom::Fixed,
            copies: Copies::Count(1),
            noise_scale: None,
            rough: false,
        }
    }
}
