//! The interface of every simulation method.
//!
//! A method's module has a [`Registration`], which says what the method supports and prepares an
//! [`Estimator`] for a [`Request`]. All means are *gains*: the mean cost less the offset.

use risqc_base::{Result, Runtime};
use risqc_model::estimate::Estimate;
use risqc_model::problem::State;
use risqc_model::shots::ShotsOrigin;

use super::ansatz::{Ansatz, Feature, RotationSlopes};
use super::diagnostics::Diagnostics;
use super::limits::Limits;
use super::signs::{PauliErrors, Signs};
use super::timing::Demand;
use crate::angles::Angles;

/// What a method declares of itself.
pub struct Registration {
    /// What a sentence calls it, such as "the closed form".
    pub title: &'static str,
    pub capabilities: &'static [Capability],
    /// The kinds of ansatz that it takes, beyond ordinary QAOA. A warm one reaches it lowered.
    pub features: &'static [Feature],
    pub max_depth: usize,
    /// The names of the [`Limits`] that it reads.
    pub limits: &'static [&'static str],
    pub prepare: fn(&Request) -> Result<Box<dyn Estimator>>,
}

/// What a method can give beside a mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Capability {
    /// Its mean is always exact.
    #[strum(to_string = "exact mean")]
    Exact,
    /// It measures a state of its own.
    Shots,
    Gradient,
    /// [`Estimator::bounded_mean`] has an error that covers the method's bias.
    #[strum(to_string = "bound on its error")]
    ErrorBound,
    /// It applies [`Request::errors`].
    #[strum(to_string = "noisy mean")]
    Noise,
}

/// The work that an estimator is prepared for.
#[derive(Clone)]
pub struct Request {
    pub ansatz: Ansatz,
    /// Methods that lack one of these are passed over, or refuse.
    pub needs: &'static [Capability],
    pub shots: usize,
    pub seed: u64,
    pub limits: Limits,
    /// Whether the user named the method. If not, the method picks limits that keep it quick.
    pub is_named: bool,
    /// Whether an optimiser will follow the results, and so exploit any error in them.
    pub is_for_search: bool,
    /// An exact method that would take more is passed over for a quicker estimate.
    pub budget: Demand,
    pub runs: Runs,
    pub errors: Option<PauliErrors>,
    pub runtime: Runtime,
}

/// The random runs that a stochastic method averages: as many as take `seconds`, within limits.
#[derive(Clone, Copy)]
pub struct Runs {
    pub seconds: f64,
    pub fewest: usize,
    pub most: usize,
}

impl Runs {
    /// Those of a simulation, which reports their standard error.
    pub(crate) const USUAL: Self = Self { seconds: 2.0, fewest: 1024, most: 32_768 };

    pub fn exactly(count: usize) -> Self {
        Self { seconds: 0.0, fewest: count, most: count }
    }

    pub fn scaled(self, factor: f64) -> Self {
        let [fewest, most] = [self.fewest, self.most].map(|count| (count as f64 * factor) as usize);
        Self { seconds: self.seconds * factor, fewest, most }
    }

    pub(super) fn count(self, seconds_each: f64) -> usize {
        ((self.seconds / seconds_each) as usize).min(self.most).max(self.fewest)
    }
}

impl Request {
    /// A mean without noise, at any price.
    pub fn new(ansatz: &Ansatz, runtime: &Runtime) -> Self {
        Self {
            ansatz: ansatz.clone(),
            needs: &[],
            shots: 0,
            seed: 0,
            limits: Limits::default(),
            is_named: false,
            is_for_search: false,
            budget: Demand { seconds: f64::INFINITY, bytes: f64::INFINITY },
            runs: Runs::USUAL,
            errors: None,
            runtime: runtime.clone(),
        }
    }

    /// The signs of a batch of runs under the request's errors.
    pub(super) fn signs(&self, seed: u64, batch: u64) -> Signs {
        self.errors.as_ref().map(|errors| errors(seed, batch)).unwrap_or_default()
    }

    pub(super) fn wants_gradient(&self) -> bool {
        self.needs.contains(&Capability::Gradient)
    }
}

/// How accurate a method expects to be on a request, the best first. `docs/simulators.md` has the
/// table of measured errors behind each method's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Suitability {
    Exact,
    /// The user gave a limit that only this method reads.
    Requested,
    /// It is known to be the best estimate for this kind of cost.
    Good,
    /// It is usually within a tenth of the gain.
    Fair,
    /// It may serve for a mean, but a search would exploit its errors.
    Poor,
    /// It runs only if it is named.
    Unsuited,
}

/// The answer of a method that does not suit a request.
pub(crate) const UNSUITED: (Suitability, &str) =
    (Suitability::Unsuited, "no other method takes this cost");

/// The result of [`Estimator::run`].
pub struct Evaluation {
    pub gain: Estimate,
    pub exact: bool,
    pub states: Vec<State>,
    pub origin: ShotsOrigin,
    /// Under noise, the trajectories behind the shots. Shot i comes from `i % trajectories`.
    pub trajectories: Option<usize>,
}

impl Evaluation {
    /// A mean, without shots.
    pub(super) fn new(gain: impl Into<Estimate>, exact: bool) -> Self {
        let (states, origin) = (Vec::new(), ShotsOrigin::Model);
        Self { gain: gain.into(), exact, states, origin, trajectories: None }
    }
}

/// One method, prepared for one request.
///
/// The ansatz that a call takes is the request's, perhaps at other angles.
pub trait Estimator: Send + Sync {
    /// Also says why, in words that complete "this method was chosen because".
    fn suitability(&self) -> (Suitability, &'static str) {
        UNSUITED
    }

    /// The time and memory of [`Self::run`], or of a gradient if the request needs one. An error
    /// is one that the work would meet too.
    fn demand(&self) -> Result<Demand>;

    /// The gain, the request's shots if the method has any, and what it knows of its accuracy.
    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation>;

    /// The gain alone.
    fn mean(&self, ansatz: &Ansatz) -> Result<Estimate> {
        Ok(self.run(ansatz, &mut Diagnostics::default())?.gain)
    }

    /// The request's shots, where a better method has found the `gain`.
    fn sample(
        &self,
        ansatz: &Ansatz,
        _gain: f64,
        diagnostics: &mut Diagnostics,
    ) -> Result<Evaluation> {
        self.run(ansatz, diagnostics)
    }

    /// The gain with an error that covers the method's bias. Under noise, `ideal` is the best
    /// estimate of the gain without it.
    fn bounded_mean(&self, ansatz: &Ansatz, _ideal: Option<Estimate>) -> Result<Estimate> {
        self.mean(ansatz)
    }

    /// The gain, and its derivatives by each gamma and then each beta. By default these are central
    /// differences, which are good to about nine digits for an exact mean.
    fn gradient(&self, ansatz: &Ansatz) -> Result<(f64, Vec<f64>)> {
        central_differences(self, ansatz)
    }

    /// The gain and its derivative by every single rotation, if the method has those.
    fn rotation_slopes(&self, _ansatz: &Ansatz) -> Result<Option<(f64, RotationSlopes)>> {
        Ok(None)
    }
}

/// A gradient from means alone.
pub(super) fn central_differences(
    estimator: &(impl Estimator + ?Sized),
    ansatz: &Ansatz,
) -> Result<(f64, Vec<f64>)> {
    // The cube root of the machine epsilon balances rounding against the third derivative.
    const STEP: f64 = 6e-6;
    let point = ansatz.angles().to_point();
    // Where terms have angles of their own, gamma is a pure factor.
    let unit = if ansatz.has_own_angles() { 1.0 } else { ansatz.cost().field_deviation() };
    let gamma_step = STEP / unit.max(f64::MIN_POSITIVE);
    let gain_at = |index: usize, step: f64| {
        let mut moved = point.clone();
        moved[index] += step;
        Ok(estimator.mean(&ansatz.at(Angles::from_point(&moved)))?.value)
    };
    let slope = |index: usize| -> Result<f64> {
        let step = if index < ansatz.depth() { gamma_step } else { STEP };
        Ok((gain_at(index, step)? - gain_at(index, -step)?) / (2.0 * step))
    };
    Ok((gain_at(0, 0.0)?, (0..point.len()).map(slope).collect::<Result<_>>()?))
}
