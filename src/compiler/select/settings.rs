//! The choices of how to compile, for whichever device.

use risqc_base::options::{Field, Kind, Scalar, Value, choice_enum, options};
use risqc_base::{Error, Result};

use crate::device::Dialect;
use crate::route::Strategy;

choice_enum! {
    /// What makes one circuit better than another.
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
}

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

options! {
    /// How to compile, for whichever device.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct TargetOptions {
        /// How to route; auto keeps the best of those that apply.
        pub strategy: Strategy; axis("strategies"),
        /// What chooses among the circuits.
        pub objective: Option<Objective> => "gain on a calibrated device, else gates"; name("optimize"),
        /// The program's language.
        pub dialect: Option<Dialect> => "the device's own, and qasm3 for families",
        /// IBM's fractional gates, rx and rzz, are used unless this turns them off.
        pub fractional: bool = true; name("no_fractional").negated(),
        /// Make each measured bit one logical qubit, for a few more gates.
        pub plain_readout: bool,
        /// Leave out terms for the highest gain on the whole cost: auto, or the most two-qubit gates in all.
        /// Angles that are typed stay, and others are fitted to the terms that are kept.
        pub prune: Option<Prune>; value("auto|GATES"),
        /// Copies side by side in one program, whose shots are pooled: a number, or max.
        pub copies: Option<Copies> => "1"; value("N|max"),
        /// Multiplies every error rate of the calibration.
        pub noise_scale: Option<f64> => "1"; value("X"),
    }
}

impl Default for TargetOptions {
    fn default() -> Self {
        Self::blank()
    }
}

#[doc(hidden)]
impl TargetOptions {
    /// Each option that differs from its default, by its name.
    pub fn as_typed(&self) -> serde_json::Value {
        let number =
            |count: Option<usize>, word: &str| count.map_or(word.to_owned(), |it| it.to_string());
        serde_json::json!({
            "strategy": (self.strategy != Strategy::Auto).then(|| <&str>::from(self.strategy)),
            "optimize": self.objective.map(<&str>::from),
            "dialect": self.dialect.map(<&str>::from),
            "no_fractional": (!self.fractional).then_some(true),
            "plain_readout": self.plain_readout.then_some(true),
            "prune": self.prune.map(|it| number(if let Prune::Gates(gates) = it { Some(gates) } else { None }, "auto")),
            "copies": self.copies.map(|it| number(if let Copies::Count(count) = it { Some(count) } else { None }, "max")),
            "noise_scale": self.noise_scale,
        })
    }

    pub fn copies(&self) -> Copies {
        self.copies.unwrap_or(Copies::Count(1))
    }
}
