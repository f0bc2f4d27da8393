//! `risqc estimate`: what each device and strategy would cost, and whether a run would be worth it.

use std::path::PathBuf;

use itertools::Itertools;
use serde::Serialize;

use super::CircuitSummary;
use crate::angles::Angles;
use crate::circuit::lower::Layers;
use crate::compile::{Target, compile};
use crate::device::DeviceChoice;
use crate::error::refuse;
use crate::plot::curves::{self, Curve, Panel, Point};
use crate::problem::Hamiltonian;
use crate::provider::device_named;
use crate::{
    AngleOptions, AngleSummary, Error, ErrorKind, ProblemOptions, ProblemSummary, Result, Runtime,
    Strategy, TargetOptions, plot,
};

/// The total error allowed for replacing all rotations by Clifford and T gates.
const SYNTHESIS_ERROR: f64 = 0.01;
const PLOTTED_SIZES: usize = 8;
const STRATEGIES: [Strategy; 3] = [Strategy::Parity, Strategy::SwapNetwork, Strategy::Sabre];

/// The options of [`estimate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EstimateOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// The depth and the angles.
    pub angles: AngleOptions,
    /// The devices to compare.
    pub devices: Vec<String>,
    /// How to compile.
    pub target: TargetOptions,
    /// Whether to give a row for every strategy, in place of the target's one.
    pub every_strategy: bool,
    /// Seeds the SWAP router.
    pub seed: u64,
    /// Where to draw the overhead against the number of elements, as SVG.
    pub plot: Option<PathBuf>,
    /// Where to write the rows as CSV.
    pub output: Option<PathBuf>,
}

impl EstimateOptions {
    /// The defaults for a problem and some devices.
    pub fn new(problem: ProblemOptions, devices: Vec<String>) -> Self {
        let (angles, target) = Default::default();
        Self {
            problem,
            angles,
            devices,
            target,
            every_strategy: true,
            seed: 0,
            plot: None,
            output: None,
        }
    }
}

/// The result of [`estimate`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EstimateReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The rows of each device in turn, its best first.
    pub rows: Vec<EstimateRow>,
    /// The cost on an error-corrected machine, which does not depend on the device.
    pub fault_tolerant: FaultTolerantCost,
    /// Things that the user should know, such as a device that is too small.
    pub warnings: Vec<String>,
}

/// One device with one strategy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EstimateRow {
    /// The size of the circuit.
    #[serde(flatten)]
    pub circuit: CircuitSummary,
    /// The angles, and where they came from.
    #[serde(flatten)]
    pub angles: AngleSummary,
    /// Whether this is the device's best row.
    pub best: bool,
    /// On a best row that would return noise: the most leading elements that would not at this
    /// depth, which may be 0. A cost without a channel has one qubit to an element.
    pub useful_elements: Option<usize>,
}

/// Rotations by arbitrary angles, and the T gates that approximate them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultTolerantCost {
    /// One for each term and each mixer.
    pub rotations: usize,
    /// The leading term of the T count.
    pub t_gates: u64,
    /// The error allowed for all rotations together.
    pub synthesis_error: f64,
    /// The formula and its source.
    pub formula: &'static str,
}

impl FaultTolerantCost {
    fn new(rotations: usize) -> Self {
        let each = (3.0 * (rotations as f64 / SYNTHESIS_ERROR).log2()).ceil() as u64;
        let formula = "3 log2(1/e) for a rotation of error e (Ross and Selinger, arXiv:1403.2975)";
        Self {
            rotations,
            t_gates: each * rotations as u64,
            synthesis_error: SYNTHESIS_ERROR,
            formula,
        }
    }
}

impl EstimateReport {
    /// The rows as CSV, with the scalar keys of their JSON as columns.
    pub fn csv(&self) -> String {
        crate::files::table::csv(&self.rows)
    }
}

/// Compiles a problem for several devices, and compares the circuits.
pub fn estimate(options: &EstimateOptions, runtime: &Runtime) -> Result<EstimateReport> {
    if options.devices.is_empty() {
        refuse!("no device is named"; "add --device, such as --device line,grid,ibm_kingston");
    }
    options.problem.check_spared(options.output.as_deref())?;
    plot::check_output(options.plot.as_deref())?;
    options.output.iter().try_for_each(|path| crate::files::output::check_writable(path))?;
    runtime.install(|| run(options, runtime))
}

fn run(options: &EstimateOptions, runtime: &Runtime) -> Result<EstimateReport> {
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    let names = options.devices.iter().unique().collect_vec();
    let choices: Vec<DeviceChoice> =
        names.iter().map(|name| device_named(name, &mut warnings)).try_collect()?;
    let (angles, angle_summary) = options.angles.resolve(&problem, runtime, &mut warnings)?;
    let cost = problem.hamiltonian()?;
    let strategies =
        if options.every_strategy { STRATEGIES.to_vec() } else { vec![options.target.strategy] };

    let (mut rows, mut curves, mut first_refusal) = (Vec::new(), Vec::new(), None);
    for (done, (name, choice)) in names.iter().zip(&choices).enumerate() {
        runtime.report("compiling", done, names.len());
        let trials = strategies.iter().map(|&strategy| Trial {
            name,
            choice,
            target: TargetOptions { strategy, ..options.target },
            angles: &angles,
            seed: options.seed,
        });
        let (mut found, mut refusals) = (Vec::new(), Vec::new());
        for trial in trials {
            match trial.run(cost)? {
                Ok((rank, circuit)) => found.push((rank, circuit, trial)),
                Err(refusal) => refusals.push(refusal),
            }
        }
        if let Some(refusal) = refusals.into_iter().next().filter(|_| found.is_empty()) {
            warnings.push(format!("{name} is left out: {}", refusal.cause()));
            first_refusal.get_or_insert(refusal);
        }
        found.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        for (place, (_, circuit, trial)) in found.into_iter().enumerate() {
            let is_noise = place == 0 && circuit.forecast.returns_noise == Some(true);
            let any_strategy = Trial { target: options.target, ..trial };
            let useful_elements =
                is_noise.then(|| any_strategy.useful_elements(cost)).transpose()?;
            curves.extend(
                options.plot.as_ref().map(|_| trial.curve(cost, &circuit, done)).transpose()?,
            );
            rows.push(EstimateRow {
                circuit,
                angles: angle_summary.clone(),
                best: place == 0,
                useful_elements,
            });
        }
    }
    if let Some(refusal) = first_refusal.filter(|_| rows.is_empty()) {
        return Err(refusal);
    }
    let fault_tolerant = FaultTolerantCost::new(Layers::new(cost, &angles).rotations());
    let report = EstimateReport { problem: summary, rows, fault_tolerant, warnings };
    let panel = [Panel {
        x_label: if problem.surface().is_some() { "elements N" } else { "qubits" }.into(),
        y_label: "two-qubit gates / unrouted circuit's".into(),
        categories: Vec::new(),
        logarithmic: false,
        curves,
    }];
    let figure = options.plot.as_ref().map(|path| plot::stage(path, &curves::render(&panel)?));
    let figure = figure.transpose()?;
    options.output.iter().try_for_each(|path| {
        crate::files::output::write(path, |out| out.write_all(report.csv().as_bytes()))
    })?;
    figure.map(|figure| figure.publish()).transpose()?;
    Ok(report)
}

/// One device with one strategy, to be tried on the cost or on its leading elements.
#[derive(Clone, Copy)]
struct Trial<'a> {
    name: &'a str,
    choice: &'a DeviceChoice,
    target: TargetOptions,
    angles: &'a Angles,
    seed: u64,
}

impl Trial<'_> {
    /// The inner error says why this pair cannot apply; the outer one is a real failure.
    fn run(&self, cost: &Hamiltonian) -> Result<Result<([f64; 3], CircuitSummary), Error>> {
        let compiled = Target::new(self.choice, cost, self.target).and_then(|target| {
            let program = compile(cost, self.angles, &target, self.seed)?;
            Ok((
                target.rank_of(&program),
                CircuitSummary::new(self.name, &program, &target, &Layers::new(cost, self.angles)),
            ))
        });
        match compiled {
            Err(failure) if failure.kind() != ErrorKind::Input => Err(failure),
            outcome => Ok(outcome),
        }
    }

    fn on_first(&self, elements: usize, cost: &Hamiltonian) -> Result<Option<CircuitSummary>> {
        let part = cost.prefix(elements * cost.element_bits());
        Ok(if part.terms().is_empty() { None } else { self.run(&part)?.ok().map(|found| found.1) })
    }

    fn useful_elements(&self, cost: &Hamiltonian) -> Result<usize> {
        let mut useful = 0;
        for elements in 2..cost.qubits() / cost.element_bits() {
            match self.on_first(elements, cost)?.and_then(|circuit| circuit.forecast.returns_noise)
            {
                Some(true) => break,
                Some(false) => useful = elements,
                None => {}
            }
        }
        Ok(useful)
    }

    fn curve(&self, cost: &Hamiltonian, whole: &CircuitSummary, colour: usize) -> Result<Curve> {
        let all = cost.qubits() / cost.element_bits();
        let mut points = Vec::new();
        for elements in (2..all).step_by(all.div_ceil(PLOTTED_SIZES)) {
            points.extend(
                self.on_first(elements, cost)?
                    .and_then(|circuit| Some((elements as f64, circuit.overhead?))),
            );
        }
        points.extend(whole.overhead.map(|overhead| (all as f64, overhead)));
        let strategy = self.target.strategy;
        Ok(Curve {
            label: format!("{}, {}", self.name, <&str>::from(strategy)),
            colour,
            marker: STRATEGIES.iter().position(|&known| known == strategy).unwrap_or(0),
            points: points.into_iter().map(|(x, y)| Point { x, y, error: None }).collect(),
        })
    }
}
