//! What the approximate methods say about their own results.

use serde::Serialize;

use crate::angles::Angles;

/// Collects what the methods of one simulation have to say.
#[derive(Default)]
pub struct Diagnostics {
    /// Whether an approximate method also measures its own error, which takes time.
    pub self_check: bool,
    pub accuracy: Accuracy,
    pub warnings: Vec<String>,
    /// Once it has been sought: a one-layer circuit and its exact gain, if that is within reach.
    pub one_layer: Option<Option<(Angles, f64)>>,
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
