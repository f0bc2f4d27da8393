//! What `simulate` returns.

use serde::Serialize;

use crate::{AngleSummary, ProblemSummary, Setting};

/// The result of [`simulate`](super::simulate). What a method cannot give is `None`.
///
/// Each `_error` is the standard error of a sampled figure. It does not include a method's bias.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulateReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The angles, and where they came from.
    #[serde(flatten)]
    pub angles: AngleSummary,
    /// The method that gave `mean_cost`.
    pub method: &'static str,
    /// The method that gave the shots. Under `auto` it may be another.
    pub sampler: Option<&'static str>,
    /// Why `auto` chose them.
    pub reason: Option<String>,
    /// Whether `mean_cost` is exact.
    pub exact: bool,
    /// How far an approximate result can be trusted.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// The instructions that the state vector ran on: `avx512`, `avx2` or `portable`.
    pub kernel: Option<&'static str>,
    /// The compiled circuit, if that is what ran.
    #[serde(flatten)]
    pub compiled: CompiledRun,
    /// The measurements drawn.
    pub shots: usize,
    /// The constant part of the cost.
    pub offset: f64,
    /// The standard deviation of the order-2 field on one spin.
    pub c2: f64,
    /// The expectation of the cost.
    pub mean_cost: f64,
    /// Its standard error, if it is itself a mean over draws.
    pub mean_cost_error: Option<f64>,
    /// The mean cost of the shots.
    pub sampled_cost: Option<f64>,
    /// Its standard error.
    pub sampled_cost_error: Option<f64>,
    /// The mean snapped power of the shots.
    pub mean_power: Option<f64>,
    /// Its standard error.
    pub mean_power_error: Option<f64>,
    /// The highest snapped power of any shot.
    pub best_power: Option<f64>,
    /// The cost of that shot, or without a channel the highest cost of any shot.
    pub best_cost: Option<f64>,
    /// That shot.
    #[serde(flatten)]
    pub setting: Setting,
    /// The highest cost that the classical solver finds.
    pub reference_cost: f64,
    /// The snapped power of that state.
    pub reference_power: Option<f64>,
    /// Whether `reference_cost` is proved to be the optimum.
    pub reference_certified: bool,
    /// `mean_cost / reference_cost`.
    pub r_m: Option<f64>,
    /// Its standard error.
    pub r_m_error: Option<f64>,
    /// The same ratio with the offset taken from both.
    pub r_m_n: Option<f64>,
    /// Its standard error.
    pub r_m_n_error: Option<f64>,
    /// `best_power / reference_power`.
    pub r_b: Option<f64>,
    /// Its standard deviation when the shots are resampled.
    pub r_b_error: Option<f64>,
    /// The share of shots whose cost reaches `alpha * reference_cost`.
    pub p_alpha: Option<f64>,
    /// The standard error of `p_alpha`.
    pub p_alpha_error: Option<f64>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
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

/// The run of a compiled circuit. Without a device, it is empty.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CompiledRun {
    /// The device, as it was named.
    pub device: Option<String>,
    /// The circuit's native two-qubit gates.
    pub two_qubit_gates: Option<usize>,
    /// Whether the device's noise was simulated. `mean_cost` is then the mean of the shots.
    pub noisy: bool,
    /// The independent trajectories that the shots came from.
    pub trajectories: Option<usize>,
    /// The mean cost that the circuit would have without noise.
    pub ideal_cost: Option<f64>,
}
