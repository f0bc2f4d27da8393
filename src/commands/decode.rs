//! `risqc decode`: from a program's counts to phases.

use std::path::PathBuf;

use serde::Serialize;

use crate::counts::Register;
use crate::error::refuse;
use crate::files::text;
use crate::manifest::Manifest;
use crate::numeric::ratio;
use crate::problem::Problem;
use crate::provider::Counted;
use crate::shots::{Setting, Shots};
use crate::solve::{DEFAULT_STARTS, Solver, solve};
use crate::{Error, ProblemSummary, Result, Runtime};

/// The options of [`decode`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecodeOptions {
    /// A compiled program with its manifest beside it, or the manifest itself.
    pub program: PathBuf,
    /// Counts, shots, or a provider's result file.
    pub counts: PathBuf,
    /// What to make of the shots.
    pub scoring: ScoringOptions,
}

impl DecodeOptions {
    /// The defaults for a program and its counts.
    pub fn new(program: impl Into<PathBuf>, counts: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), counts: counts.into(), scoring: ScoringOptions::default() }
    }
}

/// What to make of measured shots.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScoringOptions {
    /// The share of the reference cost that a shot must reach to count for `p_alpha`.
    pub alpha: f64,
    /// Whether to improve the best shot classically too, by single flips.
    pub polish: bool,
    /// Seeds the classical reference.
    pub seed: u64,
    /// Where to write the best phases, as `.mat`, `.npy`, `.csv` or `.json`. With `polish`, they
    /// are the polished ones.
    pub output: Option<PathBuf>,
}

impl Default for ScoringOptions {
    fn default() -> Self {
        Self { alpha: 0.9, polish: false, seed: 0, output: None }
    }
}

/// The result of [`decode`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DecodeReport {
    /// What the shots gave.
    #[serde(flatten)]
    pub result: Decoded,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// What a program's shots gave. Only `polished` has had classical help.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The problem that the program was compiled from.
    pub problem: ProblemSummary,
    /// All shots.
    pub shots: u64,
    /// The constant part of the cost, which is the mean that pure noise gives.
    pub offset: f64,
    /// The mean cost of the shots.
    pub mean_cost: f64,
    /// Its standard error.
    pub mean_cost_error: Option<f64>,
    /// The mean snapped power of the shots.
    pub mean_power: Option<f64>,
    /// The highest snapped power of any shot.
    pub best_power: Option<f64>,
    /// The cost of that shot, or without a channel the highest cost of any shot.
    pub best_cost: f64,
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
    /// The same ratio with the offset taken from both.
    pub r_m_n: Option<f64>,
    /// `best_power / reference_power`.
    pub r_b: Option<f64>,
    /// The share of shots whose cost reaches `alpha * reference_cost`.
    pub p_alpha: f64,
    /// The best shot after a classical search, if that was asked for.
    pub polished: Option<Polished>,
}

/// The best shot after single flips, each the best there is, until none gains. It was not measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Polished {
    /// The qubits in which it differs from the best shot.
    pub flips: usize,
    /// Its snapped power, which the flips raise.
    pub power: Option<f64>,
    /// Its cost, which they raise if there is no channel.
    pub cost: f64,
    /// `power / reference_power`.
    pub r_b: Option<f64>,
    /// The state.
    #[serde(flatten)]
    pub setting: Setting,
}

/// A manifest that is known to decode, with options that are known to work.
pub(super) struct Decoder<'a> {
    manifest: &'a Manifest,
    problem: Problem,
    options: &'a ScoringOptions,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(
        manifest: &'a Manifest,
        options: &'a ScoringOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        if !(0.0..=1.0).contains(&options.alpha) {
            refuse!("alpha is {}", options.alpha; "it is a share of the reference cost, from 0 to 1");
        }
        let problem = manifest.problem.clone().into_problem(warnings)?;
        manifest.check_size(problem.qubits())?;
        Setting::check_output(&problem, options.output.as_deref())?;
        Ok(Self { manifest, problem, options })
    }

    pub(super) fn register(&self) -> Register<'a> {
        Register { dialect: self.manifest.dialect, measured: &self.manifest.measured }
    }

    /// Scores the measured bits, of which there must be some, and writes the best phases.
    pub(super) fn score(&self, counted: Counted, runtime: &Runtime) -> Result<Decoded> {
        let decoded = runtime.install(|| self.compare(counted))?;
        let polished = decoded.polished.as_ref().map(|polished| &polished.setting);
        polished.unwrap_or(&decoded.setting).write(self.options.output.as_deref())?;
        Ok(decoded)
    }

    fn compare(&self, counted: Counted) -> Result<Decoded> {
        let Self { manifest, problem, options } = self;
        let logical = counted.into_iter().map(|(bits, count)| (manifest.logical(&bits), count));
        let shots = Shots::score(problem, logical.collect())
            .ok_or_else(|| Error::internal("there are no shots to score"))?;
        let (best, cost, offset) =
            (shots.best(), shots.average(|shot| shot.cost), problem.offset());
        let reference = solve(problem, Solver::Auto, DEFAULT_STARTS, options.seed)?;
        let reference_power = problem.power(&reference.state);
        let polished = options.polish.then(|| best.polished(problem)).map(|shot| Polished {
            flips: shot.state.symmetric_difference_count(&best.state),
            power: shot.power,
            cost: shot.cost,
            r_b: ratio(shot.power, reference_power),
            setting: Setting::new(problem, &shot.state),
        });
        Ok(Decoded {
            problem: ProblemSummary::new(manifest.source.clone(), problem),
            shots: shots.total(),
            offset,
            mean_cost: cost.mean,
            mean_cost_error: cost.error,
            mean_power: shots.mean_power(),
            best_power: best.power,
            best_cost: best.cost,
            setting: Setting::new(problem, &best.state),
            reference_cost: reference.cost,
            reference_power,
            reference_certified: reference.certified,
            r_m: ratio(cost.mean, reference.cost),
            r_m_n: ratio(cost.mean - offset, reference.cost - offset),
            r_b: ratio(best.power, reference_power),
            p_alpha: shots.share_reaching(options.alpha * reference.cost),
            polished,
        })
    }
}

/// Undoes a program's routing on its measured bits, gives the best phases among them, and compares
/// them with the classical answer.
pub fn decode(options: &DecodeOptions, runtime: &Runtime) -> Result<DecodeReport> {
    let mut warnings = Vec::new();
    let beside = Manifest::path_beside(&options.program);
    let inputs = [&options.program, &beside, &options.counts].map(PathBuf::as_path);
    crate::files::output::check_spares(options.scoring.output.as_deref(), inputs)?;
    let manifest = Manifest::find(&options.program)?;
    let decoder = Decoder::new(&manifest, &options.scoring, &mut warnings)?;
    let place = options.counts.display();
    let counted = decoder.register().parse(&text::read(&options.counts)?);
    let counted = counted.map_err(|error| error.within(&place))?;
    if counted.iter().all(|(_, count)| *count == 0) {
        refuse!("{place} holds no shots"; r#"counts look like {{"0110": 17, "1011": 4}}"#);
    }
    let result = decoder.score(counted, runtime)?;
    warnings.extend(crate::shots::ratio_caveat(result.reference_cost));
    Ok(DecodeReport { result, warnings })
}
