//! `risqc decode`: from a program's counts to phases.

use std::path::PathBuf;

use serde::Serialize;

use crate::counts::Register;
use crate::error::refuse;
use crate::files::text;
use crate::manifest::Manifest;
use crate::shots::{Setting, Shots};
use crate::{ProblemSummary, Result, Runtime};

/// The options of [`decode`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecodeOptions {
    /// A compiled program with its manifest beside it, or the manifest itself.
    pub program: PathBuf,
    /// Counts, shots, or a provider's result file.
    pub counts: PathBuf,
    /// Where to write the best phases, as `.mat`, `.npy`, `.csv` or `.json`.
    pub output: Option<PathBuf>,
}

impl DecodeOptions {
    /// The defaults for a program and its counts.
    pub fn new(program: impl Into<PathBuf>, counts: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), counts: counts.into(), output: None }
    }
}

/// The result of [`decode`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DecodeReport {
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
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Undoes a program's routing on its measured bits, and gives the best phases among them.
pub fn decode(options: &DecodeOptions, runtime: &Runtime) -> Result<DecodeReport> {
    let mut warnings = Vec::new();
    let manifest = Manifest::find(&options.program)?;
    let problem = manifest.problem.clone().into_problem(&mut warnings)?;
    manifest.check_size(problem.qubits())?;
    Setting::check_output(&problem, options.output.as_deref())?;

    let register = Register { dialect: manifest.dialect, measured: &manifest.measured };
    let counted = register
        .parse(&text::read(&options.counts)?)
        .map_err(|error| error.within(options.counts.display()))?;
    let logical =
        counted.into_iter().map(|(bits, count)| (manifest.logical(&bits), count)).collect();
    let Some(shots) = runtime.install(|| Ok(Shots::score(&problem, logical)))? else {
        refuse!("{} holds no shots", options.counts.display(); r#"counts look like {{"0110": 17, "1011": 4}}"#);
    };
    let (best, cost) = (shots.best(), shots.average(|shot| shot.cost));
    let setting = Setting::new(&problem, &best.state);
    setting.write(options.output.as_deref())?;
    Ok(DecodeReport {
        problem: ProblemSummary::new(manifest.source, &problem),
        shots: shots.total(),
        offset: problem.offset(),
        mean_cost: cost.mean,
        mean_cost_error: cost.error,
        mean_power: shots.mean_power(),
        best_power: best.power,
        best_cost: best.cost,
        setting,
        warnings,
    })
}
