//! What a simulation gives, and what it says of its own accuracy.

use serde::Serialize;

use super::settings::Method;
use crate::model::shots::Shots;

/// The result of [`Simulator::run`](crate::Simulator::run).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// The mean cost less the offset.
    pub gain: f64,
    /// Its standard error, if it is itself a mean over draws. It does not include a method's bias.
    pub gain_error: Option<f64>,
    /// Whether the gain is exact.
    pub exact: bool,
    /// The method that gave it.
    pub method: Method,
    /// The method that gave the shots. Under [`Method::Auto`] it may be another.
    pub sampler: Method,
    /// Why [`Method::Auto`] chose them.
    pub reason: Option<String>,
    /// How far an approximate result can be trusted.
    pub accuracy: Accuracy,
    /// The shots, if any were asked for and the method has them.
    pub shots: Option<Shots>,
    /// Things that the user should know, such as that a result is biased.
    pub warnings: Vec<String>,
}

/// The mean cost and its derivatives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gradient {
    /// The mean cost.
    pub mean_cost: f64,
    /// Whether that is the exact mean, and not a model's.
    pub exact: bool,
    /// Its derivative by each cost angle.
    pub by_gamma: Vec<f64>,
    /// Its derivative by each mixer angle.
    pub by_beta: Vec<f64>,
}

/// What the approximate methods say about themselves. *Gain* is the mean cost less the offset.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// The share of the exact one-layer gain that the same settings recover. It is the MPS's
    /// whenever one ran.
    pub p1_share: Option<f64>,
    /// The cut-off of the MPS, or of the Pauli paths after any rise that memory forced.
    pub cutoff: Option<f64>,
    /// The largest bond that the MPS reached.
    pub bond: Option<usize>,
    /// One minus the product of the shares of its squared norm that the MPS kept.
    pub discarded_weight: Option<f64>,
    /// The weight limit of the Pauli paths.
    pub weight: Option<usize>,
    /// The most Pauli strings after any step.
    pub strings: Option<usize>,
    /// The share of the cost's squared coefficients that the Pauli paths dropped.
    pub dropped_weight: Option<f64>,
    /// `mean_cost` less its value at the next lower weight.
    pub weight_change: Option<f64>,
    /// The exact one-layer gain over the spin glass's.
    pub rho: Option<f64>,
    /// The spin glass's mean cost with its gain multiplied by `rho`.
    pub anchored_cost: Option<f64>,
    /// The draws of the semiclassical model.
    pub draws: Option<usize>,
}
