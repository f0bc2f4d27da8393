//! `risqc compile`: a device program and its manifest.

use std::path::PathBuf;

use serde::Serialize;

use crate::circuit::lower::Layers;
use crate::compile::{Program, Target};
use crate::files::json::{self, Stored};
use crate::files::output::{Staged, check_writable};
use crate::manifest::Manifest;
use crate::problem::ProblemRecord;
use crate::provider::device_named;
use crate::{
    AngleOptions, AngleSummary, Forecast, ProblemOptions, ProblemSummary, Result, Runtime,
    TargetOptions, emit, plot,
};

/// The options of [`compile`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompileOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// The depth and the angles.
    pub angles: AngleOptions,
    /// A built-in device, a family such as `grid` or `grid:12x10`, a device file, or a provider's
    /// device as it is calibrated now, such as `ibm:ibm_fez`.
    pub device: String,
    /// How to compile.
    pub target: TargetOptions,
    /// Seeds the SWAP router.
    pub seed: u64,
    /// Where to write the program. Its manifest goes beside it.
    pub output: Option<PathBuf>,
    /// Where to draw the layout on the chip, as SVG.
    pub plot: Option<PathBuf>,
}

impl CompileOptions {
    /// The defaults for a problem and a device.
    pub fn new(problem: ProblemOptions, device: impl Into<String>) -> Self {
        let (angles, target) = Default::default();
        Self { problem, angles, device: device.into(), target, seed: 0, output: None, plot: None }
    }
}

/// The size of a compiled circuit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CircuitSummary {
    /// The device, as it was named.
    pub device: String,
    /// The program's language.
    pub dialect: &'static str,
    /// The strategy that was kept.
    pub strategy: &'static str,
    /// The construction within that strategy.
    pub construction: &'static str,
    /// What was minimised.
    pub objective: &'static str,
    /// The device qubits in use.
    pub qubits: usize,
    /// All native gates.
    pub gates: usize,
    /// The native two-qubit gates.
    pub two_qubit_gates: usize,
    /// The longest chain of those.
    pub two_qubit_depth: usize,
    /// SWAPs, alone or merged with a rotation.
    pub swaps: usize,
    /// The two-qubit gates of the textbook circuit with no routing.
    pub unrouted_gates: usize,
    /// `two_qubit_gates / unrouted_gates`, if any term needs two qubits.
    pub overhead: Option<f64>,
    /// Always true: a circuit that fails its proof is an error.
    pub verified: bool,
    /// What the calibration predicts.
    #[serde(flatten)]
    pub forecast: Forecast,
}

impl CircuitSummary {
    pub(super) fn new(device: &str, program: &Program, target: &Target, layers: &Layers) -> Self {
        let (two_qubit_gates, unrouted_gates) =
            (program.circuit.two_qubit_gates(), layers.unrouted_gates());
        Self {
            device: device.to_owned(),
            dialect: target.basis.dialect.into(),
            strategy: program.strategy.into(),
            construction: program.construction,
            objective: target.objective.into(),
            qubits: program.circuit.wires,
            gates: program.circuit.gates.len(),
            two_qubit_gates,
            two_qubit_depth: program.circuit.two_qubit_depth(),
            swaps: program.swaps,
            unrouted_gates,
            overhead: (unrouted_gates > 0).then(|| two_qubit_gates as f64 / unrouted_gates as f64),
            verified: true,
            forecast: target.forecast(program),
        }
    }
}

/// The result of [`compile`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CompileReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The angles, and where they came from.
    #[serde(flatten)]
    pub angles: AngleSummary,
    /// The size of the circuit.
    #[serde(flatten)]
    pub circuit: CircuitSummary,
    /// The device qubit that each classical bit measures.
    pub layout: Vec<u32>,
    /// Where the program was written.
    pub program: Option<String>,
    /// Where the manifest was written.
    pub manifest: Option<String>,
    /// The program's text.
    #[serde(skip)]
    pub qasm: String,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// Compiles a problem for a device, and proves the circuit before anything is written.
pub fn compile(options: &CompileOptions, runtime: &Runtime) -> Result<CompileReport> {
    let paths = options.output.as_ref().map(|path| [path.clone(), Manifest::path_beside(path)]);
    paths.iter().flatten().try_for_each(|path| check_writable(path))?;
    options.problem.check_spared(options.output.as_deref())?;
    plot::check_output(options.plot.as_deref())?;
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    let cost = problem.hamiltonian()?;
    let target = Target::new(&device_named(&options.device, &mut warnings)?, cost, options.target)?;
    let (angles, angle_summary) =
        runtime.install(|| options.angles.resolve(&problem, runtime, &mut warnings))?;
    let program =
        runtime.install(|| crate::compile::compile(cost, &angles, &target, options.seed))?;

    let qasm = emit::text(&program, &target);
    let circuit =
        CircuitSummary::new(&options.device, &program, &target, &Layers::new(cost, &angles));
    let (dialect, max_gates) = (target.basis.dialect, target.device.max_gates);
    warnings.extend(emit::limits_passed(&program.circuit, &qasm, dialect, max_gates));
    if circuit.forecast.returns_noise == Some(true) {
        warnings.push(format!(
            "on {} this circuit would return noise; `risqc estimate` gives a size that would not",
            target.device.name
        ));
    }
    let mut files = Vec::from_iter(
        options
            .plot
            .as_ref()
            .map(|path| plot::layout::draw(path, &program, &target.device))
            .transpose()?,
    );
    if let Some([program_path, manifest_path]) = &paths {
        let manifest = Manifest {
            program_crc32: Manifest::checksum(&qasm),
            dialect,
            device: target.device.name.clone(),
            calibration_date: target.device.date.clone(),
            angles,
            layout: program.qubits.clone(),
            measured: emit::operands(&program, &target),
            start: program.start,
            readout: program.readout,
            source: summary.source.clone(),
            problem: ProblemRecord::compact(&problem),
        };
        files.push(Staged::new(manifest_path, |out| json::write(out, &manifest.tagged()))?);
        files.push(Staged::new(program_path, |out| out.write_all(qasm.as_bytes()))?);
    }
    files.into_iter().try_for_each(Staged::publish)?;
    let layout = program.qubits.iter().map(|qubit| qubit.0).collect();
    let [program, manifest] =
        [0, 1].map(|which| paths.as_ref().map(|paths| paths[which].display().to_string()));
    Ok(CompileReport {
        problem: summary,
        angles: angle_summary,
        circuit,
        layout,
        program,
        manifest,
        qasm,
        warnings,
    })
}
