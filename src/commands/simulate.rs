//! `risqc simulate`: runs QAOA on this machine and scores it against the classical reference.

use std::path::PathBuf;

use serde::Serialize;
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::error::refuse;
use crate::shots::{Setting, Shots};
use crate::simulate::statevector::{self, StateVector};
use crate::solve::{DEFAULT_STARTS, Solver, solve};
use crate::{AngleOptions, AngleSummary, ProblemOptions, ProblemSummary, Result, Runtime};

const MAX_SHOTS: usize = 10_000_000;

/// A way to simulate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[non_exhaustive]
pub enum Method {
    /// The best method that fits.
    #[default]
    Auto,
    /// The exact state.
    Statevector,
}

/// The options of [`simulate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// The depth and the angles.
    pub angles: AngleOptions,
    /// The method.
    pub method: Method,
    /// The measurements to draw; 0 gives the mean alone.
    pub shots: usize,
    /// The share of the reference cost that a shot must reach to count for `p_alpha`.
    pub alpha: f64,
    /// Seeds the shots and the classical reference.
    pub seed: u64,
    /// Where to write the best phases, as `.mat`, `.npy`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
}

impl SimulateOptions {
    /// The defaults for a problem.
    pub fn new(problem: ProblemOptions) -> Self {
        Self {
            problem,
            angles: AngleOptions::default(),
            method: Method::Auto,
            shots: 4096,
            alpha: 0.9,
            seed: 0,
            output: None,
        }
    }
}

/// The result of [`simulate`]. What a method cannot give is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SimulateReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The angles, and where they came from.
    #[serde(flatten)]
    pub angles: AngleSummary,
    /// The method that ran.
    pub method: &'static str,
    /// Whether `mean_cost` is exact.
    pub exact: bool,
    /// The instructions that the state vector ran on: `avx512`, `avx2` or `portable`.
    pub kernel: Option<&'static str>,
    /// The measurements drawn.
    pub shots: usize,
    /// The constant part of the cost.
    pub offset: f64,
    /// The standard deviation of the order-2 field on one spin.
    pub c2: f64,
    /// The expectation of the cost.
    pub mean_cost: f64,
    /// The mean snapped power of the shots.
    pub mean_power: Option<f64>,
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
    /// The same ratio with the offset taken from both.
    pub r_m_n: Option<f64>,
    /// `best_power / reference_power`.
    pub r_b: Option<f64>,
    /// The share of shots whose cost reaches `alpha * reference_cost`.
    pub p_alpha: Option<f64>,
    /// The standard error of `p_alpha`.
    pub p_alpha_error: Option<f64>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Simulates QAOA, and gives the best phases with the paper's ratios.
pub fn simulate(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    if options.shots > MAX_SHOTS {
        refuse!("cannot draw {} shots", options.shots; "the limit is {MAX_SHOTS}");
    }
    if !(0.0..=1.0).contains(&options.alpha) {
        refuse!("alpha is {}", options.alpha; "it is a share of the reference cost, from 0 to 1");
    }
    if options.shots == 0 && options.output.is_some() {
        refuse!("without shots there are no phases to write"; "leave out -o, or draw some shots");
    }
    runtime.install(|| run(options, runtime))
}

fn run(options: &SimulateOptions, runtime: &Runtime) -> Result<SimulateReport> {
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    Setting::check_output(&problem, options.output.as_deref())?;
    let cost = problem.hamiltonian()?;
    statevector::check_fits(cost.qubits(), cost.is_flip_symmetric())?;
    let (angles, angle_summary) = options.angles.resolve(&problem, runtime, &mut warnings)?;

    let state = StateVector::evolve(cost, &angles, runtime)?;
    let mean_cost = state.mean_cost();
    let shots = Shots::score(
        &problem,
        state.sample(options.shots, options.seed).into_iter().map(|shot| (shot, 1)).collect(),
    );
    let best = shots.as_ref().map(Shots::best);
    let setting = best.map(|best| Setting::new(&problem, &best.state)).unwrap_or_default();
    setting.write(options.output.as_deref())?;

    let reference = solve(&problem, Solver::Auto, DEFAULT_STARTS, options.seed)?;
    let (best_power, reference_power) =
        (best.and_then(|best| best.power), problem.power(&reference.state));
    let threshold = options.alpha * reference.cost - 1e-12 * reference.cost.abs();
    let reaching =
        shots.as_ref().map(|shots| shots.average(|shot| f64::from(shot.cost >= threshold)));
    let ratio = |value: f64, reference: f64| (reference != 0.0).then(|| value / reference);
    Ok(SimulateReport {
        problem: summary,
        angles: angle_summary,
        method: Method::Statevector.into(),
        exact: true,
        kernel: Some(statevector::kernel_name()),
        shots: options.shots,
        offset: cost.offset(),
        c2: cost.field_variances()[1].sqrt(),
        mean_cost,
        mean_power: shots.as_ref().and_then(Shots::mean_power),
        best_power,
        best_cost: best.map(|best| best.cost),
        setting,
        reference_cost: reference.cost,
        reference_power,
        reference_certified: reference.certified,
        r_m: ratio(mean_cost, reference.cost),
        r_m_n: ratio(mean_cost - cost.offset(), reference.cost - cost.offset()),
        r_b: best_power.zip(reference_power).and_then(|(best, reference)| ratio(best, reference)),
        p_alpha: reaching.map(|share| share.mean),
        p_alpha_error: reaching.and_then(|share| share.error),
        warnings,
    })
}
