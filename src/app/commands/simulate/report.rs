//! What `simulate` returns.

use serde::Serialize;

use crate::{Accuracy, AngleSummary, PowerSummary, ProblemSummary, Setting, Shots, ShotsOrigin};

/// The result of [`simulate`](crate::simulate()). What a method cannot give is `None`.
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
    /// Where they came from.
    pub shots_origin: Option<ShotsOrigin>,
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
    /// The mean power of the shots.
    pub mean_power: Option<f64>,
    /// Its standard error.
    pub mean_power_error: Option<f64>,
    /// The best power of any shot.
    pub best_power: Option<f64>,
    /// That power in decibels, with the baselines.
    #[serde(flatten)]
    pub levels: PowerSummary,
    /// The cost of that shot, or without a channel the best cost of any shot.
    pub best_cost: Option<f64>,
    /// The mean cost of the best share of the shots, if a share was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cvar: Option<f64>,
    /// That shot.
    #[serde(flatten)]
    pub setting: Setting,
    /// The best cost that the classical solver finds, from the best shot if that beats it.
    pub reference_cost: f64,
    /// The power of that state. For a list of states, the highest power that is known.
    pub reference_power: Option<f64>,
    /// Whether `reference_cost` is proved to be the optimum.
    pub reference_certified: bool,
    /// `proved` if it is, `bounded` if there is only a `reference_bound`, and otherwise `found`.
    pub reference_status: &'static str,
    /// A cost that no state can pass.
    pub reference_bound: Option<f64>,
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
    /// The files that were written.
    pub written: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    /// Every shot.
    #[serde(skip)]
    pub samples: Option<Shots>,
}

/// The run of a compiled circuit. Without a device, it is empty.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CompiledRun {
    /// The device, as it was named.
    pub device: Option<String>,
    /// The circuit's native two-qubit gates.
    pub two_qubit_gates: Option<usize>,
    /// Whether the device's noise was simulated. Gate by gate, `mean_cost` is then the shots' mean.
    pub noisy: bool,
    /// The independent trajectories that the shots came from.
    pub trajectories: Option<usize>,
    /// The mean cost that the circuit would have without noise.
    pub ideal_cost: Option<f64>,
    /// The terms in a layer.
    pub terms_kept: Option<usize>,
    /// Their share of the cost's squared coefficients.
    pub weight_kept: Option<f64>,
    /// Whether any term is left out. The shots are scored on the whole cost.
    pub pruned: bool,
    /// The copies side by side, whose shots are pooled.
    pub copies: Option<usize>,
}
