//! Gate angles: numbers, or sums over the inputs of a parametric program.
//!
//! The translation and the proof are written once over [`Angle`]. With [`Affine`] they never learn
//! the value of a gamma or a beta, so what they find holds for all values.

use std::fmt::Debug;

use risqc_simulators::angles::Angles;

/// A QAOA angle, by its layer. They are ordered as their names are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AngleInput {
    Beta(u16),
    Gamma(u16),
}

impl AngleInput {
    pub fn layer(self) -> usize {
        let (Self::Beta(layer) | Self::Gamma(layer)) = self;
        layer.into()
    }

    pub fn letter(self) -> &'static str {
        match self {
            Self::Beta(_) => "beta",
            Self::Gamma(_) => "gamma",
        }
    }
}

pub trait Angle: Clone + Debug + Default + From<f64> {
    /// What stands for an input, where the circuit is meant for these angles.
    fn of(input: AngleInput, angles: &Angles) -> Self;

    /// The part that no input changes.
    fn constant(&self) -> f64;

    fn with_constant(self, constant: f64) -> Self;

    /// The factor of each input that it depends on.
    fn slopes(&self) -> &[(AngleInput, f64)];

    /// `self + factor * other`.
    fn plus(self, factor: f64, other: &Self) -> Self;

    fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    fn shifted(self, by: f64) -> Self {
        let constant = self.constant() + by;
        self.with_constant(constant)
    }

    /// Its value, if no input changes it.
    fn fixed(&self) -> Option<f64> {
        self.slopes().is_empty().then(|| self.constant())
    }

    fn at(&self, angles: &Angles) -> f64 {
        let part = |&(input, slope): &(AngleInput, f64)| slope * f64::of(input, angles);
        self.slopes().iter().map(part).fold(self.constant(), |sum, part| sum + part)
    }
}

impl Angle for f64 {
    fn of(input: AngleInput, angles: &Angles) -> Self {
        match input {
            AngleInput::Beta(_) => angles.beta()[input.layer()],
            AngleInput::Gamma(_) => angles.gamma()[input.layer()],
        }
    }

    fn constant(&self) -> f64 {
        *self
    }

    fn with_constant(self, constant: f64) -> Self {
        constant
    }

    fn slopes(&self) -> &[(AngleInput, f64)] {
        &[]
    }

    fn plus(self, factor: f64, other: &Self) -> Self {
        self + factor * other
    }
}

/// A constant, and a multiple of each of some inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    constant: f64,
    /// In the order of the inputs, and none is 0.
    slopes: Vec<(AngleInput, f64)>,
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self { constant, slopes: Vec::new() }
    }
}

impl From<AngleInput> for Affine {
    fn from(input: AngleInput) -> Self {
        Self { constant: 0.0, slopes: vec![(input, 1.0)] }
    }
}

impl Angle for Affine {
    fn of(input: AngleInput, _: &Angles) -> Self {
        input.into()
    }

    fn constant(&self) -> f64 {
        self.constant
    }

    fn with_constant(self, constant: f64) -> Self {
        Self { constant, ..self }
    }

    fn slopes(&self) -> &[(AngleInput, f64)] {
        &self.slopes
    }

    fn plus(mut self, factor: f64, other: &Self) -> Self {
        for &(input, slope) in &other.slopes {
            match self.slopes.binary_search_by_key(&input, |known| known.0) {
                Ok(at) => self.slopes[at].1 += factor * slope,
                Err(at) => self.slopes.insert(at, (input, factor * slope)),
            }
        }
        self.slopes.retain(|known| known.1 != 0.0);
        self.shifted(factor * other.constant)
    }
}

/// The angle of a routed gate, which waits for the QAOA angles until it is translated.
#[derive(Clone, Copy, Debug, Default)]
pub enum RoutedAngle {
    #[default]
    None,
    /// `2 gamma c`.
    Term { layer: u16, coefficient: f64 },
    /// `2 beta weight`, summed over these layers.
    Mixer { first: u16, last: u16, weight: f64 },
    /// An angle of a warm circuit, which is no multiple of one gamma or beta. On a PRX gate it turns about Y.
    Fixed(f64),
    /// The same for the Z rotation before a warm mixer. No fusion may move it, since the proof needs it last.
    Pinned(f64),
}

impl RoutedAngle {
    /// Layers fit in 16 bits, since there are at most a thousand.
    pub fn term(layer: usize, coefficient: f64) -> Self {
        Self::Term { layer: layer as u16, coefficient }
    }

    pub(crate) fn mixer(first: usize, last: usize) -> Self {
        Self::Mixer { first: first as u16, last: last as u16, weight: 1.0 }
    }

    pub fn angle<A: Angle>(self, angles: &Angles) -> A {
        match self {
            Self::None => A::default(),
            Self::Term { layer, coefficient } => {
                A::of(AngleInput::Gamma(layer), angles).times(2.0 * coefficient)
            }
            Self::Fixed(angle) | Self::Pinned(angle) => angle.into(),
            Self::Mixer { first, last, weight } => (first..=last)
                .fold(A::default(), |sum, layer| {
                    sum.plus(2.0 * weight, &A::of(AngleInput::Beta(layer), angles))
                }),
        }
    }
}
