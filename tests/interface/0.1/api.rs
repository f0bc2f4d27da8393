//! Uses every item of release 0.1 as a program could have. It is never edited: if it stops
//! compiling, so do users' programs.
#![allow(dead_code, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use risqc::*;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

macro_rules! has {
    ($type:ty: $($bound:path),*) => {{
        fn check<T: Send + Sync $(+ $bound)*>() {}
        check::<$type>();
    }};
}

macro_rules! fields {
    ($type:ty { $($field:ident: $of:ty),* }) => {
        let _ = |value: &mut $type| { $(let _: &mut $of = &mut value.$field;)* };
    };
}

fn types() {
    has! { AngleOptions: Clone, Debug, Default }
    fields! { AngleOptions { depth: Option<usize>, source: Option<String>, gamma: Vec<f64>, beta:
    Vec<f64> } }
    has! { AngleSummary: Clone, Debug, Serialize }
    fields! { AngleSummary { depth: usize, gamma: Vec<f64>, beta: Vec<f64>, angle_source: String,
    extrapolated: bool } }
    has! { Listing: Clone, Debug, Serialize }
    fields! { Listing { file: String, format: String, variables: Vec<Variable>, notes: Vec<String> }
    }
    has! { Variable: Clone, Debug, Serialize }
    fields! { Variable { name: String, shape: Option<Vec<usize>>, class: String, scale:
    Option<Scale>, problem: Option<String>, readings: Vec<Reading> } }
    has! { Scale: Clone, Copy, Debug, Serialize }
    fields! { Scale { rms: f64, non_finite: usize, sampled: bool } }
    has! { Pairing: Clone, Debug, Default }
    fields! { Pairing { form: Option<PairForm>, layout: Option<PairLayout>, second: Option<String> }
    }
    has! { PairForm: Clone, Copy, Debug, PartialEq, Eq, Display, FromStr }
    let _ = [PairForm::ReIm, PairForm::MagRad, PairForm::MagDeg, PairForm::DbRad, PairForm::DbDeg];
    has! { PairLayout: Clone, Copy, Debug, PartialEq, Eq, Display, FromStr }
    let _ = [
        PairLayout::Alternate,
        PairLayout::Halves,
        PairLayout::Stacked,
        PairLayout::FirstAxis,
        PairLayout::LastAxis,
    ];
    has! { Reading: Clone, Debug, PartialEq, Eq, Serialize, Display }
    fields! { Reading { selector: String, options: Vec<String>, ports: usize, elements: usize } }
    has! { AnglesOptions: Clone, Debug, Default }
    fields! { AnglesOptions { depth: Option<usize>, variances: Vec<f64>, gamma: Vec<f64>, beta:
    Vec<f64>, starts: Option<usize>, seed: u64, output: Option<PathBuf> } }
    has! { AnglesReport: Clone, Debug, Serialize }
    fields! { AnglesReport { variances: [f64; 4], value: f64, gamma: Vec<f64>, beta: Vec<f64> } }
    has! { ChannelModel: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr, Into<&'static str> }
    let _ = [
        ChannelModel::Rayleigh,
        ChannelModel::Rician,
        ChannelModel::Cascaded,
        ChannelModel::Correlated,
    ];
    has! { ChannelOptions: Clone, Debug }
    fields! { ChannelOptions { model: ChannelModel, elements: usize, ports: Option<usize>, kappa_db:
    Option<f64>, receive_angle: Option<f64>, transmit_angle: Option<f64>, antennas:
    Option<usize>, spacing: Option<f64>, dictionary: Option<String>, seed: u64, output:
    Option<PathBuf> } }
    has! { ChannelReport: Clone, Debug, Serialize }
    fields! { ChannelReport { model: &'static str, ports: usize, elements: usize, entries: Vec<(f64,
    f64)>, energy: f64, c2: f64, effective_rank: f64, leading_share: f64 } }
    has! { CompileOptions: Clone, Debug }
    fields! { CompileOptions { problem: ProblemOptions, angles: AngleOptions, device: String,
    target: TargetOptions, seed: u64, output: Option<PathBuf>, plot: Option<PathBuf> } }
    has! { CircuitSummary: Clone, Debug, Serialize }
    fields! { CircuitSummary { device: String, dialect: &'static str, strategy: &'static str,
    construction: &'static str, objective: &'static str, qubits: usize, gates: usize,
    two_qubit_gates: usize, two_qubit_depth: usize, swaps: usize, unrouted_gates: usize,
    overhead: Option<f64>, verified: bool, forecast: Forecast } }
    has! { CompileReport: Clone, Debug, Serialize }
    fields! { CompileReport { problem: ProblemSummary, angles: AngleSummary, circuit:
    CircuitSummary, layout: Vec<u32>, program: Option<String>, manifest: Option<String>, qasm:
    String, warnings: Vec<String> } }
    has! { DecodeOptions: Clone, Debug }
    fields! { DecodeOptions { program: PathBuf, counts: PathBuf, scoring: ScoringOptions } }
    has! { ScoringOptions: Clone, Debug, Default }
    fields! { ScoringOptions { alpha: f64, polish: bool, seed: u64, output: Option<PathBuf> } }
    has! { DecodeReport: Clone, Debug, Serialize }
    fields! { DecodeReport { result: Decoded, warnings: Vec<String> } }
    has! { Decoded: Clone, Debug, Serialize }
    fields! { Decoded { problem: ProblemSummary, shots: u64, offset: f64, mean_cost: f64,
    mean_cost_error: Option<f64>, mean_power: Option<f64>, best_power: Option<f64>, best_cost:
    f64, setting: Setting, reference_cost: f64, reference_power: Option<f64>,
    reference_certified: bool, r_m: Option<f64>, r_m_n: Option<f64>, r_b: Option<f64>, p_alpha:
    f64, polished: Option<Polished> } }
    has! { Polished: Clone, Debug, Serialize }
    fields! { Polished { flips: usize, power: Option<f64>, cost: f64, r_b: Option<f64>, setting:
    Setting } }
    has! { DevicesOptions: Clone, Debug, Default }
    fields! { DevicesOptions { provider: Option<Provider>, account: Option<String>, device:
    Option<String>, output: Option<PathBuf> } }
    has! { DevicesReport: Clone, Debug, Serialize }
    fields! { DevicesReport { devices: Vec<DeviceSummary>, families: Vec<String>, warnings:
    Vec<String> } }
    has! { DeviceSummary: Clone, Debug, Default, Serialize }
    fields! { DeviceSummary { name: String, backend: Option<String>, status: Option<String>, queue:
    Option<u64>, qubits: Option<usize>, usable_qubits: Option<usize>, couplers: Option<usize>,
    dead_couplers: Option<usize>, gates: Option<Vec<String>>, dialect: Option<&'static str>,
    date: Option<String> } }
    has! { DictionaryOptions: Clone, Debug }
    fields! { DictionaryOptions { bits: usize, starts: Option<usize>, seed: u64, output:
    Option<PathBuf>, plot: Option<PathBuf> } }
    has! { DictionaryReport: Clone, Debug, Serialize }
    fields! { DictionaryReport { phases: Vec<f64>, distinct_phases: usize, circle_error: f64,
    gap_rms: f64, linear_share: f64, deployed_share: f64, warnings: Vec<String> } }
    has! { EstimateOptions: Clone, Debug }
    fields! { EstimateOptions { problem: ProblemOptions, angles: AngleOptions, devices: Vec<String>,
    target: TargetOptions, every_strategy: bool, seed: u64, plot: Option<PathBuf>, output:
    Option<PathBuf> } }
    has! { EstimateReport: Clone, Debug, Serialize }
    fields! { EstimateReport { problem: ProblemSummary, rows: Vec<EstimateRow>, fault_tolerant:
    FaultTolerantCost, warnings: Vec<String> } }
    has! { EstimateRow: Clone, Debug, Serialize }
    fields! { EstimateRow { circuit: CircuitSummary, angles: AngleSummary, best: bool,
    useful_elements: Option<usize> } }
    has! { FaultTolerantCost: Clone, Debug, Serialize }
    fields! { FaultTolerantCost { rotations: usize, t_gates: u64, synthesis_error: f64, formula:
    &'static str } }
    has! { HamiltonianOptions: Clone, Debug }
    fields! { HamiltonianOptions { problem: ProblemOptions, output: Option<PathBuf> } }
    has! { HamiltonianReport: Clone, Debug, Serialize }
    fields! { HamiltonianReport { problem: ProblemSummary, offset: f64, term_counts: [usize; 4],
    field_variances: [f64; 4], warnings: Vec<String> } }
    has! { InspectOptions: Clone, Debug }
    fields! { InspectOptions { file: PathBuf } }
    has! { WaitOptions: Clone, Debug, Default }
    fields! { WaitOptions { wait: bool, timeout: Option<f64>, scoring: ScoringOptions } }
    has! { JobsOptions: Clone, Debug, Default }
    fields! { JobsOptions { refresh: bool } }
    has! { JobOptions: Clone, Debug }
    fields! { JobOptions { id: String, result: WaitOptions } }
    has! { JobReport: Clone, Debug, Serialize }
    fields! { JobReport { job: JobSummary, resumed: bool, result: Option<Decoded>, warnings:
    Vec<String> } }
    has! { JobsReport: Clone, Debug, Serialize }
    fields! { JobsReport { jobs: Vec<JobSummary>, warnings: Vec<String> } }
    has! { Method: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr, Into<&'static str> }
    let _ = [
        Method::Auto,
        Method::Statevector,
        Method::Mps,
        Method::Pauli,
        Method::ClosedForm,
        Method::Semiclassical,
        Method::Vp,
    ];
    has! { SimulateOptions: Clone, Debug }
    fields! { SimulateOptions { problem: ProblemOptions, angles: AngleOptions, method: Method,
    shots: usize, bond: Option<usize>, weight: Option<usize>, cutoff: Option<f64>, memory:
    Option<f64>, device: Option<String>, target: TargetOptions, noisy: bool, idle: bool,
    trajectories: Option<usize>, alpha: f64, seed: u64, output: Option<PathBuf>, plot:
    Option<PathBuf> } }
    has! { SimulateReport: Clone, Debug, Serialize }
    fields! { SimulateReport { problem: ProblemSummary, angles: AngleSummary, method: &'static str,
    sampler: Option<&'static str>, reason: Option<String>, exact: bool, accuracy: Accuracy,
    kernel: Option<&'static str>, compiled: CompiledRun, shots: usize, offset: f64, c2: f64,
    mean_cost: f64, mean_cost_error: Option<f64>, sampled_cost: Option<f64>, sampled_cost_error:
    Option<f64>, mean_power: Option<f64>, mean_power_error: Option<f64>, best_power:
    Option<f64>, best_cost: Option<f64>, setting: Setting, reference_cost: f64, reference_power:
    Option<f64>, reference_certified: bool, r_m: Option<f64>, r_m_error: Option<f64>, r_m_n:
    Option<f64>, r_m_n_error: Option<f64>, r_b: Option<f64>, r_b_error: Option<f64>, p_alpha:
    Option<f64>, p_alpha_error: Option<f64>, warnings: Vec<String> } }
    has! { Accuracy: Clone, Debug, Default, Serialize }
    fields! { Accuracy { p1_share: Option<f64>, cutoff: Option<f64>, bond: Option<usize>,
    discarded_weight: Option<f64>, weight: Option<usize>, strings: Option<usize>,
    dropped_weight: Option<f64>, weight_change: Option<f64>, rho: Option<f64>, anchored_cost:
    Option<f64>, draws: Option<usize> } }
    has! { CompiledRun: Clone, Debug, Default, Serialize }
    fields! { CompiledRun { device: Option<String>, two_qubit_gates: Option<usize>, noisy: bool,
    trajectories: Option<usize>, ideal_cost: Option<f64> } }
    has! { SolveOptions: Clone, Debug }
    fields! { SolveOptions { problem: ProblemOptions, solver: Solver, starts: Option<usize>, seed:
    u64, output: Option<PathBuf> } }
    has! { SolveReport: Clone, Debug, Serialize }
    fields! { SolveReport { problem: ProblemSummary, solver: &'static str, offset: f64, cost: f64,
    power: Option<f64>, certified: bool, upper_bound: Option<f64>, setting: Setting, warnings:
    Vec<String> } }
    has! { SubmitOptions: Clone, Debug }
    fields! { SubmitOptions { program: PathBuf, provider: Provider, account: Option<String>,
    backend: Option<String>, shots: u64, run: RunOptions, again: bool, dry_run: bool, result:
    WaitOptions } }
    has! { SubmitReport: Clone, Debug, Serialize }
    has! { DryRun: Clone, Debug, Serialize }
    fields! { DryRun { id: Option<String>, status: &'static str, quote: Quote, request: Value } }
    has! { Forecast: Clone, Copy, Debug, Default, Serialize }
    fields! { Forecast { duration_seconds: Option<f64>, success_probability: Option<f64>,
    log10_success: Option<f64>, returns_noise: Option<bool> } }
    has! { Objective: Clone, Copy, Debug, PartialEq, Eq, FromStr, Into<&'static str> }
    let _ = [Objective::Gates, Objective::Depth, Objective::Fidelity];
    has! { TargetOptions: Clone, Copy, Debug, Default }
    fields! { TargetOptions { strategy: Strategy, objective: Option<Objective>, dialect:
    Option<Dialect>, fractional: bool } }
    has! { Dialect: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, FromStr,
    Into<&'static str> }
    let _ = [Dialect::Ibm, Dialect::Braket, Dialect::Quil, Dialect::Qasm3, Dialect::Qasm2];
    has! { ErrorKind: Clone, Copy, Debug, PartialEq, Eq }
    let _ = [
        ErrorKind::Input,
        ErrorKind::System,
        ErrorKind::Provider,
        ErrorKind::Internal,
        ErrorKind::Interrupted,
    ];
    has! { Error: Clone, Debug, Display }
    has! { JobSummary: Clone, Debug, Serialize }
    fields! { JobSummary { id: String, status: JobStatus, provider: Provider, backend: String,
    provider_id: Option<String>, provider_status: Option<String>, reason: Option<String>,
    queue_position: Option<String>, created: String, program: String, shots_requested: u64,
    cost_usd: Option<f64>, qpu_seconds: Option<f64>, success_probability: Option<f64>,
    result_file: Option<String> } }
    has! { ProblemOptions: Clone, Debug }
    fields! { ProblemOptions { source: Source, pairing: Pairing, incident: Option<Source>, precoder:
    Option<Source>, direct: Option<Source>, order: Option<u32>, dictionary: Option<String> } }
    has! { ProblemSummary: Clone, Debug, Serialize }
    fields! { ProblemSummary { source: String, ports: Option<usize>, elements: Option<usize>, bits:
    Option<usize>, direct: bool, order: usize, qubits: usize } }
    has! { Source: Clone, Debug, Display }
    has! { Provider: Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, DeserializeOwned,
    Display, FromStr }
    let _ = [Provider::Local, Provider::Ibm, Provider::Braket, Provider::Qcs];
    has! { IbmProgram: Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Display, FromStr }
    let _ = [IbmProgram::Sampler, IbmProgram::Executor];
    has! { RunOptions: Clone, Debug, Default }
    fields! { RunOptions { ibm_program: Option<IbmProgram>, max_seconds: Option<u32>, s3:
    Option<String>, noisy: bool, idle: bool, seed: u64 } }
    has! { Quote: Clone, Debug, Serialize }
    fields! { Quote { provider: Provider, backend: String, backend_status: String, queue:
    Option<u64>, shots_requested: u64, qubits: usize, two_qubit_gates: usize, cost_usd:
    Option<f64>, qpu_seconds: Option<f64>, pricing: String, forecast: Forecast, warnings:
    Vec<String> } }
    has! { JobStatus: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Display }
    let _ = [
        JobStatus::Unsent,
        JobStatus::Unconfirmed,
        JobStatus::Queued,
        JobStatus::Running,
        JobStatus::Cancelling,
        JobStatus::Completed,
        JobStatus::Failed,
        JobStatus::Cancelled,
        JobStatus::Unknown,
    ];
    has! { Strategy: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr, Into<&'static str> }
    let _ = [Strategy::Auto, Strategy::Sabre, Strategy::SwapNetwork, Strategy::Parity];
    has! { Runtime: Clone, Default }
    has! { Setting: Clone, Debug, Default, Serialize }
    fields! { Setting { phases: Option<Vec<f64>>, indices: Option<Vec<u32>>, bits: Option<String> }
    }
    has! { Solver: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr, Into<&'static str> }
    let _ = [
        Solver::Auto,
        Solver::Exhaustive,
        Solver::Heuristic,
        Solver::SingleFlip,
        Solver::Element,
        Solver::Das,
        Solver::DasAm,
        Solver::Continuous,
    ];
    has! { Executor: Clone, Copy, Debug, Default, PartialEq, Eq, FromStr }
    let _ = [Executor::Local, Executor::Slurm];
    has! { StudyOptions: Clone, Debug }
    fields! { StudyOptions { plan: PathBuf, output: Option<PathBuf>, size: Option<String>, seed:
    Option<u64>, dry_run: bool, memory: Option<f64>, executor: Executor, slurm: SlurmOptions } }
    has! { StudyReport: Clone, Debug, Default, Serialize }
    fields! { StudyReport { title: String, runs: usize, resumed: usize, failed: usize,
    expected_seconds: f64, expected_bytes: f64, results: Option<PathBuf>, summary:
    Option<PathBuf>, report: Option<PathBuf>, figures: Vec<PathBuf>, warnings: Vec<String> } }
    has! { SlurmOptions: Clone, Debug, Default }
    fields! { SlurmOptions { partition: Option<String>, time: Option<String>, tasks: Option<usize>,
    arguments: Vec<String>, program: Vec<String> } }
}

fn functions() {
    let _: fn(&AnglesOptions, &Runtime) -> Result<AnglesReport> = angles;
    let _: fn(&ChannelOptions, &Runtime) -> Result<ChannelReport> = channel;
    let _: fn(&CompileOptions, &Runtime) -> Result<CompileReport> = compile;
    let _: fn(&DecodeOptions, &Runtime) -> Result<DecodeReport> = decode;
    let _: fn(&DevicesOptions, &Runtime) -> Result<DevicesReport> = devices;
    let _: fn(&DictionaryOptions, &Runtime) -> Result<DictionaryReport> = dictionary;
    let _: fn(&EstimateOptions, &Runtime) -> Result<EstimateReport> = estimate;
    let _: fn(&HamiltonianOptions, &Runtime) -> Result<HamiltonianReport> = hamiltonian;
    let _: fn(&InspectOptions, &Runtime) -> Result<Listing> = inspect;
    let _: fn(&JobsOptions, &Runtime) -> Result<JobsReport> = list_jobs;
    let _: fn(&str, &Runtime) -> Result<JobReport> = job_status;
    let _: fn(&JobOptions, &Runtime, &mut dyn Supervisor) -> Result<JobReport> = job_result;
    let _: fn(&JobOptions, &Runtime, &mut dyn Supervisor) -> Result<JobReport> = resume_job;
    let _: fn(&str, &Runtime) -> Result<JobReport> = cancel_job;
    let _: fn(&SimulateOptions, &Runtime) -> Result<SimulateReport> = simulate;
    let _: fn(&SolveOptions, &Runtime) -> Result<SolveReport> = solve;
    let _: fn(&SubmitOptions, &Runtime, &mut dyn Supervisor) -> Result<SubmitReport> = submit;
    let _: fn(&ProblemOptions, &str, usize, &Path, &Runtime) -> Result<usize> = search_templates;
    let _: fn(&StudyOptions, &Runtime) -> Result<StudyReport> = study;
    let _: fn(&Path, usize, &Runtime) -> Result<()> = study_part;
}

fn methods(error: Error, sent: SubmitReport, cost: HamiltonianReport, rows: EstimateReport) {
    let _: (ErrorKind, &str, Option<&str>) = (error.kind(), error.cause(), error.hint());
    let _: Box<dyn std::error::Error> = error.into();
    let _: Runtime = Runtime::default()
        .with_threads(1)
        .with_progress(|_: &str, _: f64| ())
        .with_interrupt(Arc::new(AtomicBool::new(false)));
    let _: Result<Source> = Source::matrix(1, 1, [(1.0, 0.0)]);
    let _: Result<Source> = Source::terms(2, 0.0, [([0, 1], 1.0)]);
    let _: [Source; 4] =
        ["".into(), String::new().into(), Path::new("").into(), PathBuf::new().into()];
    let problem = || ProblemOptions::new("");
    let _ = (
        SimulateOptions::new(problem()),
        SolveOptions::new(problem()),
        HamiltonianOptions::new(problem()),
    );
    let _ = (
        CompileOptions::new(problem(), "line"),
        EstimateOptions::new(problem(), vec![String::new()]),
    );
    let _ = (
        ChannelOptions::new(ChannelModel::Rician, 2),
        DictionaryOptions::new(2),
        InspectOptions::new(""),
    );
    let _ = (
        DecodeOptions::new("", ""),
        SubmitOptions::new(""),
        JobOptions::new(""),
        StudyOptions::new(""),
    );
    let _: (Vec<(&[usize], f64)>, String, bool) =
        (cost.terms().collect(), rows.csv(), JobStatus::Failed.is_final());
    match sent {
        SubmitReport::Job(job) => JobReport::mark_collected(&job),
        SubmitReport::DryRun(run) => drop::<Box<DryRun>>(run),
    }

    struct Careful;
    impl Supervisor for Careful {
        fn approve(&mut self, _: &Quote) -> bool {
            false
        }
        fn keep_waiting(&mut self, _: &JobSummary) -> bool {
            true
        }
    }
    let _: [&mut dyn Supervisor; 2] = [&mut Careful, &mut |_: &Quote| true];
}
