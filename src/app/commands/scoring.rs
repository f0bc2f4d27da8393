//! What `decode`, `submit` and `jobs result` make of measured shots.

use std::path::PathBuf;

use serde::Serialize;

use crate::app::command::Context;
use crate::app::options::Outputs;
use crate::base::error::refuse;
use crate::base::numeric::ratio;
use crate::base::options::{Field, options};
use crate::model::shots::{Average, Shots, check_cvar, ratio_caveat};
use crate::model::solve::reference;
use crate::{PowerSummary, Problem, ProblemSummary, Result, Setting};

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
        pub alpha: f64 = 0.9,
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

/// What a program's shots gave. Only `polished` has had classical help.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The problem that the program was compiled from.
    pub problem: ProblemSummary,
    /// All shots. Each copy of a circuit gives one from every run of the program.
    pub shots: u64,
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
    /// The same ratio with the offset taken from both.
    pub r_m_n: Option<f64>,
    /// `best_power / reference_power`.
    pub r_b: Option<f64>,
    /// The share of shots whose cost reaches `alpha * reference_cost`.
    pub p_alpha: f64,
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

/// What one of several copies gave.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CopyResult {
    /// Its device qubits.
    pub qubits: Vec<u32>,
    /// The mean cost of its shots.
    pub mean_cost: f64,
    /// The standard error of that.
    pub mean_cost_error: Option<f64>,
    /// Its gain over that of the reference.
    pub r_m_n: Option<f64>,
}

/// The best shot after single flips, each the best there is, until none gains. It was not measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Polished {
    /// The qubits in which it differs from the best shot.
    pub flips: usize,
    /// Its power, which the flips raise.
    pub power: Option<f64>,
    /// Its cost, which they raise if there is no channel.
    pub cost: f64,
    /// `power / reference_power`.
    pub r_b: Option<f64>,
    /// The state.
    #[serde(flatten)]
    pub setting: Setting,
}

impl ScoringOptions {
    pub(super) fn outputs(&self) -> Outputs<'_> {
        Outputs { phases: self.output.as_deref(), samples: self.samples.as_deref() }
    }

    /// Refuses what could not be done with this problem's shots, before any are paid for.
    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        if !(0.0..=1.0).contains(&self.alpha) {
            refuse!("alpha is {}", self.alpha; "it is a share of the reference cost, from 0 to 1");
        }
        self.cvar.into_iter().try_for_each(check_cvar)?;
        self.outputs().check(problem)
    }

    /// Compares shots with the classical answer, and writes the files. `source` names their problem.
    pub(super) fn score(
        &self,
        shots: Shots,
        source: &str,
        context: &mut Context,
    ) -> Result<Decoded> {
        let mut warnings = Vec::new();
        let decoded = context.runtime.install(|| self.compare(shots, source, &mut warnings))?;
        context.warn(warnings);
        let polished = decoded.polished.as_ref().map(|polished| &polished.setting);
        context.warn(
            self.outputs().write(polished.unwrap_or(&decoded.setting), Some(&decoded.samples))?,
        );
        context.warn(ratio_caveat(decoded.samples.problem(), decoded.reference_cost));
        Ok(decoded)
    }

    fn compare(&self, shots: Shots, source: &str, warnings: &mut Vec<String>) -> Result<Decoded> {
        let problem = &shots.problem().clone();
        let (best, cost, offset) =
            (shots.best_shot(), shots.average(|shot| shot.cost), problem.offset());
        let polished = self.polish.then(|| best.polished(problem));
        let seen = shots.runs().map(|(shot, _)| shot).chain(&polished);
        let reference = reference(problem, seen, best.power, self.seed)?;
        let reference_power = reference.power;
        warnings.extend(reference.warning);
        let polished = polished.map(|shot| Polished {
            flips: shot.state.symmetric_difference_count(&best.state),
            power: shot.power,
            cost: shot.cost,
            r_b: ratio(shot.power, reference_power),
            setting: Setting::new(problem, &shot.state),
        });
        let of_copy = |(qubits, cost): (&[u32], Average)| CopyResult {
            qubits: qubits.to_vec(),
            mean_cost: cost.mean,
            mean_cost_error: cost.error,
            r_m_n: ratio(cost.mean - offset, reference.cost - offset),
        };
        let per_copy: Vec<CopyResult> = shots.by_copy().map(of_copy).collect();
        Ok(Decoded {
            copies: per_copy.len().max(1),
            per_copy,
            problem: ProblemSummary::new(source.to_owned(), problem),
            shots: shots.count(),
            offset,
            mean_cost: cost.mean,
            mean_cost_error: cost.error,
            corrected_mean_cost: None,
            corrected_mean_cost_error: None,
            mean_power: shots.mean_power(),
            best_power: best.power,
            levels: reference.summary,
            best_cost: best.cost,
            cvar: self.cvar.map(|share| shots.cvar(share)).transpose()?,
            written: self.outputs().names(None),
            setting: Setting::new(problem, &best.state),
            reference_cost: reference.cost,
            reference_power,
            reference_certified: reference.proof.is_optimal(),
            reference_status: reference.proof.status(),
            reference_bound: reference.proof.bound(),
            r_m: ratio(cost.mean, reference.cost),
            r_m_n: ratio(cost.mean - offset, reference.cost - offset),
            r_b: ratio(best.power, reference_power),
            p_alpha: shots.share_reaching(self.alpha * reference.cost),
            polished,
            samples: shots,
        })
    }
}
