//! The second stage: the 2p angles of the circuit, with no quantum device in the loop.
//!
//! `vp` evaluates QAOA on an infinite spin glass, `designer` maximises that value, and `pack`
//! keeps the results. They hold at unit field variance.
//! `tuning` fits angles to one problem.

mod cache;
pub mod designer;
pub mod pack;
pub mod vp;

use risqc_base::{Error, Result, refuse};
use risqc_model::problem::{Hamiltonian, Problem};
use serde::{Deserialize, Serialize};

pub const DEFAULT_DEPTH: usize = 3;

/// The most layers in a circuit.
pub(crate) const MAX_DEPTH: usize = 1000;

/// Past this many radians, rounding would decide the state.
pub(crate) const MAX_TURN: f64 = 1e6;

/// The last gamma of a ramp at unit field variance, and its first beta. They were set by hand. The
/// ramp's form is that of Montañez-Barrera and Michielsen (arXiv:2405.09169).
const RAMP_HEIGHTS: [f64; 2] = [0.5, 0.3];
/// The strongest field on one qubit may be this many times the unit of a ramp.
const RAMP_FIELD_RANGE: f64 = 1.5;

/// The angles of the layers `exp(-i beta sum X) exp(-i gamma C)`.
///
/// Two sets of angles are equal if their numbers are, wherever they came from.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Angles {
    gamma: Vec<f64>,
    beta: Vec<f64>,
    #[serde(skip)]
    #[doc(hidden)]
    pub adjustment: Adjustment,
}

/// What pruning may do to some angles. It follows from where they came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Adjustment {
    /// The user typed them, so they stay.
    Fixed,
    /// They follow a rule for fixed angles, by which gamma grows as the kept terms get weaker.
    Rescaled,
    /// They were chosen for the problem, and are chosen again for the kept terms.
    Tuned,
}

impl PartialEq for Angles {
    fn eq(&self, other: &Self) -> bool {
        (&self.gamma, &self.beta) == (&other.gamma, &other.beta)
    }
}

#[derive(Deserialize)]
struct Unchecked {
    gamma: Vec<f64>,
    beta: Vec<f64>,
}

impl TryFrom<Unchecked> for Angles {
    type Error = Error;

    fn try_from(given: Unchecked) -> Result<Self> {
        Self::new(given.gamma, given.beta)
    }
}

/// Refuses a depth of 0 or beyond `limit`.
pub(crate) fn check_depth(depth: usize, limit: usize) -> Result<()> {
    if !(1..=limit).contains(&depth) {
        refuse!("depth {depth} is out of range"; "the limit is 1 to {limit} layers");
    }
    Ok(())
}

impl Angles {
    /// Circuit angles as they are given: one of each for every layer.
    pub fn new(gamma: Vec<f64>, beta: Vec<f64>) -> Result<Self> {
        if gamma.len() != beta.len() {
            refuse!(
                "gamma has {} angles and beta has {}", gamma.len(), beta.len();
                "give both, with the same length: one angle of each for every layer"
            );
        }
        check_depth(gamma.len(), MAX_DEPTH)?;
        if let Some(angle) = gamma.iter().chain(&beta).find(|angle| !angle.is_finite()) {
            refuse!("{angle} is not an angle"; "give finite numbers for gamma and beta");
        }
        Ok(Self { gamma, beta, adjustment: Adjustment::Fixed })
    }

    /// A linear ramp, as in a digitised anneal: gamma rises evenly and beta falls evenly. It needs no
    /// search, and gains steadily with the depth. Gamma is scaled to the fields of the cost.
    pub fn ramp(problem: &Problem, depth: usize) -> Result<Self> {
        check_depth(depth, MAX_DEPTH)?;
        let cost = problem.hamiltonian()?;
        let (mut squares, largest) = (vec![0.0; cost.qubits()], cost.largest_coefficient());
        for term in cost.terms() {
            let square = (term.coefficient / largest).powi(2);
            term.support.iter().for_each(|qubit| squares[qubit] += square);
        }
        // A qubit whose field is far above the others' would turn past the stable range of a step.
        let strongest = squares.into_iter().fold(0.0, f64::max).sqrt() * largest;
        let unit = cost.active_deviation().max(strongest / RAMP_FIELD_RANGE);
        let [gamma, beta] = RAMP_HEIGHTS;
        let gamma = if cost.terms().is_empty() { 0.0 } else { problem.sense().merit(gamma / unit) };
        let step = |layer: usize| layer as f64 / depth as f64;
        let (gamma, beta) =
            (0..depth).map(|it| (gamma * step(it + 1), beta * step(depth - it))).unzip();
        Ok(Self { gamma, beta, adjustment: Adjustment::Rescaled })
    }

    /// The number of layers.
    pub fn depth(&self) -> usize {
        self.gamma.len()
    }

    /// The cost angles.
    pub fn gamma(&self) -> &[f64] {
        &self.gamma
    }

    /// The mixer angles.
    pub fn beta(&self) -> &[f64] {
        &self.beta
    }

    /// Layers that do nothing, for work that depends on the depth alone.
    pub(crate) fn zeros(depth: usize) -> Self {
        Self::from_point(&vec![0.0; 2 * depth])
    }

    /// The factors that leave the angles of single terms and qubits as they are.
    pub(crate) fn ones(depth: usize) -> Self {
        Self::from_point(&vec![1.0; 2 * depth])
    }

    /// The gammas and then the betas, as optimisers take them.
    pub(crate) fn to_point(&self) -> Vec<f64> {
        [&self.gamma[..], &self.beta].concat()
    }

    pub(crate) fn from_point(point: &[f64]) -> Self {
        let (gamma, beta) = point.split_at(point.len() / 2);
        Self { gamma: gamma.to_vec(), beta: beta.to_vec(), adjustment: Adjustment::Fixed }
    }
}

#[doc(hidden)]
impl Angles {
    /// Angles that the user typed, if any, checked against the depth that they typed, if any.
    pub fn given(gamma: &[f64], beta: &[f64], depth: Option<usize>) -> Result<Option<Self>> {
        if gamma.is_empty() && beta.is_empty() {
            return Ok(None);
        }
        let angles = Self::new(gamma.to_vec(), beta.to_vec())?;
        if let Some(depth) = depth.filter(|&depth| depth != angles.depth()) {
            refuse!(
                "the depth is {depth}, but gamma and beta have {} angles each", angles.depth();
                "leave out `depth`: the angles set the depth"
            );
        }
        Ok(Some(angles))
    }

    /// `(gamma, beta)` of each layer.
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + ExactSizeIterator {
        self.gamma.iter().copied().zip(self.beta.iter().copied())
    }

    /// Refuses angles so large that rounding would decide the state.
    pub fn check_scale(&self, cost: &Hamiltonian) -> Result<()> {
        let size = cost.largest_coefficient();
        match self.layers().find(|(gamma, beta)| (gamma * size).abs().max(beta.abs()) > MAX_TURN) {
            Some((gamma, beta)) => refuse!(
            "gamma {gamma:e} and beta {beta:e} turn a qubit by more than a million radians";
            "useful values of gamma are near {:.1e} for this cost", 0.5 / cost.field_deviation()
            ),
            None => Ok(()),
        }
    }

    /// The same circuit for a cost that is `1 / factor` times as large.
    pub fn with_gamma_scaled(&self, factor: f64) -> Self {
        Self { gamma: self.gamma.iter().map(|gamma| gamma * factor).collect(), ..self.clone() }
    }

    /// These angles, marked with how pruning may change them.
    pub fn adjusted(&self, adjustment: Adjustment) -> Self {
        Self { adjustment, ..self.clone() }
    }

    /// The same two curves, sampled at another depth. Optimal angles vary smoothly along a circuit.
    pub fn stretched(&self, depth: usize) -> Self {
        let resample = |curve: &[f64]| {
            let last = curve.len() - 1;
            let at = |layer: usize| {
                let place = (layer * last) as f64 / (depth - 1).max(1) as f64;
                let (below, share) = (place as usize, place.fract());
                curve[below] * (1.0 - share) + curve[(below + 1).min(last)] * share
            };
            (0..depth).map(at).collect()
        };
        Self { gamma: resample(&self.gamma), beta: resample(&self.beta), ..*self }
    }
}
