//! What `decode`, `score`, `submit` and `jobs result` make of measured shots.

use std::path::PathBuf;

use serde::Serialize;

use crate::app::command::Context;
use crate::app::options::Outputs;
use crate::base::options::{Field, options};
use crate::model::score::DEFAULT_ALPHA;
use crate::{
    CopyResult, Polished, PowerSummary, Problem, ProblemSummary, Result, Scorer, Setting, Shots,
    ShotsOrigin,
};

options! {
    /// What to make of measured shots.
    #[derive(Clone, Debug)]
    pub struct ScoringOptions {
        /// Write the best phases, or the variables, as .mat, .npy, .csv or .json; with `polish`, the polished ones.
        pub output: Option<PathBuf>; output("FILE"),
        /// Write every shot as .npy, .csv or .mat: a row for each, and logical qubit u in column u.
        pub samples: Option<PathBuf>; file("FILE"),
        /// Also improve the best shot classically, by single flips.
        pub polish: bool,
        /// The share of the reference cost that a shot must reach to count for p_alpha.
        pub alpha: f64 = DEFAULT_ALPHA,
        /// Also give cvar: the mean cost of this best share of the shots.
        pub cvar: Option<f64>; value("SHARE"),
        /// Seeds the classical reference.
        pub seed: u64,
    }
}

impl Default for ScoringOptions {
    fn default() -> Self {
        Self::blank()
    }
}

/// What some shots gave: a flat view of their [`Score`](crate::Score). Only `polished` has had
/// classical help. Each `_error` is a standard error.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The problem that the program was compiled from.
    pub problem: ProblemSummary,
    /// All shots. Each copy of a circuit gives one from every run of the program.
    pub shots: u64,
    /// Where they came from.
    pub shots_origin: ShotsOrigin,
    /// The constant part of the cost, which is the mean that pure noise gives.
    pub offset: f64,
    /// The mean cost of the shots.
    pub mean_cost: f64,
    /// Its standard error.
    pub mean_cost_error: Option<f64>,
    /// The mean cost with the device's read-out errors undone, where they are known.
    pub corrected_mean_cost: Option<f64>,
    /// Its standard error, which takes the calibration as exact.
    pub corrected_mean_cost_error: Option<f64>,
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
    pub best_cost: f64,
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
    pub p_alpha: f64,
    /// Its standard error.
    pub p_alpha_error: Option<f64>,
    /// The best shot after a classical search, if that was asked for.
    pub polished: Option<Polished>,
    /// The copies that ran side by side, whose shots are pooled here.
    pub copies: usize,
    /// What each gave alone, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub per_copy: Vec<CopyResult>,
    /// The files that were written of these shots alone. The table names them.
    #[serde(skip)]
    pub written: Vec<String>,
    /// Every shot.
    #[serde(skip)]
    pub samples: Shots,
}

impl ScoringOptions {
    pub(super) fn outputs(&self) -> Outputs<'_> {
        Outputs { phases: self.output.as_deref(), samples: self.samples.as_deref() }
    }

    fn scorer(&self) -> Scorer {
        Scorer::default()
            .with_alpha(self.alpha)
            .with_cvar(self.cvar)
            .with_polish(self.polish)
            .with_seed(self.seed)
    }

    /// Refuses what could not be done with this problem's shots, before any are paid for.
    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        self.scorer().check()?;
        self.outputs().check(problem)
    }

    /// Scores shots, and writes the files. `source` names their problem.
    pub(super) fn score(
        &self,
        shots: Shots,
        source: &str,
        context: &mut Context,
    ) -> Result<Decoded> {
        let score = self.scorer().with_runtime(&context.runtime).score(&shots)?;
        context.warn(score.warnings);
        let polished = score.polished.as_ref().map(|polished| &polished.setting);
        context.warn(self.outputs().write(polished.unwrap_or(&score.best), Some(&shots))?);
        let (corrected_mean_cost, corrected_mean_cost_error) = split(shots.corrected_mean_cost());
        let (mean_power, mean_power_error) = split(score.mean_power);
        let (r_m, r_m_error) = split(score.approximation_ratio);
        let (r_m_n, r_m_n_error) = split(score.normalised_ratio);
        let (r_b, r_b_error) = split(score.best_shot_ratio);
        let (p_alpha, p_alpha_error) = split(score.success_probability);
        Ok(Decoded {
            problem: context
                .runtime
                .install(|| Ok(ProblemSummary::new(source.to_owned(), shots.problem())))?,
            shots: shots.count(),
            shots_origin: shots.origin(),
            offset: shots.problem().offset(),
            mean_cost: score.mean_cost.value,
            mean_cost_error: score.mean_cost.error,
            corrected_mean_cost,
            corrected_mean_cost_error,
            mean_power,
            mean_power_error,
            best_power: score.best_power,
            levels: score.levels,
            best_cost: shots.best_shot().cost,
            cvar: score.cvar,
            setting: score.best,
            reference_cost: score.reference.cost,
            reference_power: score.reference.power,
            reference_certified: score.reference.certified,
            reference_status: score.reference.status,
            reference_bound: score.reference.bound,
            r_m,
            r_m_error,
            r_m_n,
            r_m_n_error,
            r_b,
            r_b_error,
            p_alpha: p_alpha.unwrap_or_default(),
            p_alpha_error,
            polished: score.polished,
            copies: score.per_copy.len().max(1),
            per_copy: score.per_copy,
            written: self.outputs().names(None),
            samples: shots,
        })
    }
}

/// A figure and its error, as the two keys that reports have for them.
pub(super) fn split(estimate: Option<crate::Estimate>) -> (Option<f64>, Option<f64>) {
    (estimate.map(|it| it.value), estimate.and_then(|it| it.error))
}
