//! Uses every item that release 0.2 added, as a program could have. It is never edited: if it stops
//! compiling, so do users' programs.
#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use risqc::ndarray::{Array2, Array3, ArrayView2};
use risqc::*;
use serde::{Serialize, de::DeserializeOwned};

macro_rules! has {
    ($type:ty: $($bound:path),*) => {{
        fn check<T: Send + Sync $(+ $bound)*>() {}
        check::<$type>();
    }};
}

macro_rules! fields {
    ($type:ty { $($field:tt: $of:ty),* }) => {
        let _ = |value: &mut $type| { $(let _: &mut $of = &mut value.$field;)* };
    };
}

macro_rules! parses {
    ($type:ty) => {
        has! { $type: FromStr<Err = Error>, TryFrom<&'static str>, strum::VariantNames }
    };
}

macro_rules! variants {
    ($type:ident: $($variant:ident),*) => {
        let _ = [$($type::$variant),*];
    };
}

/// Calls each function from one that has its released signature.
macro_rules! functions {
    ($owner:ident: $($name:ident($($argument:ident: $of:ty),*) $(-> $result:ty)?;)*) => {$({
        fn call<'a>($($argument: $of),*) $(-> $result)? {
            $owner::$name($($argument),*)
        }
    })*};
}

fn types() {
    let _: num_complex::Complex64 = Complex64::ZERO;
    has! { Advice: Clone, Copy, Debug, Default, Serialize }
    fields! { Advice { advised_depth: Option<usize>, advised_prune: Option<bool>,
    advised_gain: Option<f64>, advised_shots: Option<u64> } }
    fields! { AngleSummary { angle_reason: Option<String> } }
    has! { Angles: Clone, Debug, PartialEq, Serialize, DeserializeOwned }
    fields! { AnglesOptions { train: Training } }
    fields! { AnglesReport { training: Option<TrainingSummary>, warnings: Vec<String> } }
    has! { Baselines: Clone, Debug, Serialize }
    fields! { Baselines { no_surface: Option<f64>, random_states: f64, continuous_rounded: f64,
    best_found: f64, proved: bool, bound: Option<f64> } }
    parses! { ChannelModel }
    has! { &'static str: From<&'static ChannelModel> }
    fields! { CircuitSummary { terms_kept: usize, weight_kept: f64, pruned: bool,
    angles_adjusted: Option<&'static str>, copies: usize, runner_up: Option<&'static str>,
    runner_up_gates: Option<usize>, runner_up_gain: Option<f64> } }
    fields! { CompileOptions { parametric: bool, decouple: bool, twirl: bool } }
    fields! { CompileReport { labels: Option<Vec<Label>>, precoder: Option<Vec<Complex64>>,
    parametric: bool, inputs: Vec<String>, plain_readout: bool, decoupled: bool, twirled: bool,
    needs_fractional_backend: bool, compiled: Program } }
    fields! { CompiledRun { terms_kept: Option<usize>, weight_kept: Option<f64>, pruned: bool,
    copies: Option<usize> } }
    has! { Compiler: Clone, Debug }
    has! { Copies: Clone, Copy, Debug, PartialEq, Eq }
    let _: fn(usize) -> Copies = Copies::Count;
    variants! { Copies: Max }
    has! { CopyResult: Clone, Debug, Serialize }
    fields! { CopyResult { qubits: Vec<u32>, mean_cost: f64, mean_cost_error: Option<f64>,
    r_m_n: Option<f64> } }
    fields! { DecodeReport { results: Vec<ProgramResult> } }
    fields! { Decoded { corrected_mean_cost: Option<f64>, corrected_mean_cost_error: Option<f64>,
    levels: PowerSummary, cvar: Option<f64>, reference_status: &'static str,
    reference_bound: Option<f64>, copies: usize, per_copy: Vec<CopyResult>,
    written: Vec<String>, samples: Shots } }
    let _ = (DeviceQubit(0), Element(0), LogicalQubit(0), MeasuredBit(0));
    has! { Device: Clone, Debug }
    has! { DeviceQubit: Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord,
    Serialize, DeserializeOwned, Display }
    fields! { DeviceQubit { 0: u32 } }
    fields! { DeviceSummary { status_reason: Option<String>, next_window: Option<String> } }
    parses! { Dialect }
    has! { &'static str: From<&'static Dialect> }
    has! { Dictionary: Clone, Debug, Serialize, DeserializeOwned, PartialEq }
    has! { Element: Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Display }
    fields! { Element { 0: usize } }
    fields! { EstimateRow { advice: Advice } }
    parses! { Executor }
    has! { Extent: Clone, Copy, Debug, PartialEq, Eq }
    let _: fn(usize) -> Extent = Extent::Run;
    let _: fn([usize; 2]) -> Extent = Extent::Grid;
    fields! { Forecast { predicted_gain: Option<f64>, predicted_gain_error: Option<f64>,
    ideal_gain: Option<f64>, ideal_gain_error: Option<f64>, shots_needed: Option<u64> } }
    has! { Gradient: Clone, Debug }
    fields! { Gradient { mean_cost: f64, exact: bool, by_gamma: Vec<f64>, by_beta: Vec<f64> } }
    has! { Grouping: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned }
    has! { Hamiltonian: Clone, Debug, PartialEq }
    fields! { HamiltonianReport { written: Vec<String> } }
    parses! { IbmProgram }
    let _ = |job: Job| -> Box<dyn Debug + Send> { Box::new(job) };
    fields! { JobReport { results: Vec<ProgramResult> } }
    fields! { JobSummary { provider_ids: Vec<String>, circuits: usize, failed_circuits: usize,
    used_qpu_seconds: Option<f64>, payer: Option<String>, mock: bool } }
    has! { Label: Clone, Debug, PartialEq, Serialize, DeserializeOwned, From<&'static str>,
    From<String>, From<i64>, Display }
    has! { Link: Clone, Debug, From<Array2<Complex64>> }
    has! { LogicalQubit: Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord,
    Display }
    fields! { LogicalQubit { 0: usize } }
    has! { MeasuredBit: Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Display }
    fields! { MeasuredBit { 0: usize } }
    parses! { Method }
    has! { &'static str: From<&'static Method> }
    parses! { Objective }
    has! { &'static str: From<&'static Objective> }
    variants! { Objective: Gain }
    parses! { PairForm }
    parses! { PairLayout }
    has! { PowerSummary: Clone, Debug, Default, Serialize }
    fields! { PowerSummary { power_db: Option<f64>, gain_db: Option<f64>,
    baselines: Option<Baselines> } }
    has! { Precision: Clone, Copy, Debug, Default, PartialEq, Eq }
    parses! { Precision }
    has! { &'static str: From<Precision>, From<&'static Precision> }
    variants! { Precision: Double, Single }
    has! { Problem: Clone, Debug, From<Surface>, From<Hamiltonian> }
    has! { ProblemKind: Clone, Copy, Debug, PartialEq, Eq }
    parses! { ProblemKind }
    has! { &'static str: From<ProblemKind>, From<&'static ProblemKind> }
    variants! { ProblemKind: Maxcut, Qubo, Ising, Channel }
    fields! { ProblemOptions { kind: Option<ProblemKind>, minimize: bool, states: Option<String>,
    frequency: Option<f64>, group: Option<Extent>, shape: Option<Extent>, subcarriers: bool,
    instances: Option<usize> } }
    fields! { ProblemSummary { minimize: bool, states: Option<Vec<Complex64>>,
    groups: Option<usize>, grouping_loss_db: Option<f64>, beam: Option<&'static str> } }
    has! { Program: Clone, Debug }
    has! { ProgramResult: Clone, Debug, Serialize }
    fields! { ProgramResult { program: String, gamma: Option<Vec<f64>>, beta: Option<Vec<f64>>,
    error: Option<String>, result: Option<Decoded>, warnings: Vec<String> } }
    parses! { Provider }
    has! { Prune: Clone, Copy, Debug, PartialEq, Eq }
    let _: fn(usize) -> Prune = Prune::Gates;
    variants! { Prune: Auto }
    fields! { Quote { status_reason: Option<String>, next_window: Option<String>, mock: bool,
    circuits: usize, total_shots: u64, parts: usize, payer: Option<String>,
    allowance_usd: Option<f64>, allowance_seconds: Option<f64> } }
    fields! { RunOptions { decouple: bool, twirl: bool, randomizations: Option<usize>,
    rep_delay: Option<f64>, tags: Vec<String>, reservation: Option<String>, debias: bool,
    noise_scale: Option<f64> } }
    has! { Runtime: Debug }
    has! { Sampler: Clone, Copy, Debug, Default, PartialEq, Eq }
    parses! { Sampler }
    has! { &'static str: From<Sampler>, From<&'static Sampler> }
    variants! { Sampler: Auto, Mps, Semiclassical }
    fields! { ScoringOptions { samples: Option<PathBuf>, cvar: Option<f64> } }
    fields! { Setting { amplitudes: Option<Vec<f64>>, precoder: Option<Vec<Complex64>>,
    labels: Option<Vec<Label>>, cut: Option<f64>, sides: Option<[Vec<Label>; 2]>,
    variables: Option<Vec<(Label, i8)>> } }
    has! { Shots: Clone, Debug }
    fields! { SimulateOptions { cvar: Option<f64>, samples: Option<PathBuf>, precision: Precision,
    sampler: Sampler } }
    fields! { SimulateReport { levels: PowerSummary, cvar: Option<f64>,
    reference_status: &'static str, reference_bound: Option<f64>, written: Vec<String>,
    samples: Option<Shots> } }
    has! { Simulation: Clone, Debug }
    fields! { Simulation { gain: f64, gain_error: Option<f64>, exact: bool, method: Method,
    sampler: Method, reason: Option<String>, accuracy: Accuracy, shots: Option<Shots>,
    warnings: Vec<String> } }
    has! { Simulator: Clone, Debug }
    fields! { SolveOptions { plot: Option<PathBuf> } }
    fields! { SolveReport { levels: PowerSummary, status: &'static str, lower_bound: Option<f64>,
    written: Vec<String> } }
    parses! { Solver }
    has! { &'static str: From<&'static Solver> }
    variants! { Solver: Anneal, Tabu }
    has! { Source: From<String>, From<&'static str>, From<&'static Path>, From<PathBuf>,
    From<Problem> }
    has! { Spread: Clone, Copy, Debug, Serialize }
    fields! { Spread { mean: f64, min: f64, median: f64, max: f64 } }
    has! { StackReport<SolveReport>: Clone, Debug, Serialize }
    fields! { StackReport<SolveReport> { source: String, instances: Vec<Result<SolveReport>>,
    summary: Vec<(&'static str, Spread)>, written: Vec<String>, warnings: Vec<String> } }
    parses! { Strategy }
    has! { &'static str: From<&'static Strategy> }
    variants! { Strategy: Embedding }
    fields! { StudyOptions { yes: bool, max_usd: Option<f64> } }
    fields! { StudyReport { quote: Option<Quote>, job: Option<JobSummary> } }
    has! { Submission<'static>: Clone, Debug }
    fields! { SubmitOptions { more: Vec<PathBuf>, gamma: Vec<Vec<f64>>, beta: Vec<Vec<f64>>,
    max_usd: Option<f64> } }
    has! { Surface: Clone, Debug }
    fields! { TargetOptions { plain_readout: bool, prune: Option<Prune>, copies: Option<Copies>,
    noise_scale: Option<f64> } }
    has! { Training: Clone, Debug, From<ProblemOptions>, Default }
    has! { TrainingSummary: Clone, Debug, Serialize }
    fields! { TrainingSummary { trained_on: Vec<usize>, held_out: Vec<usize>, held_out_gain: f64,
    held_out_share: f64, offline_share: f64, judge: &'static str, exact: bool } }
}

fn functions() {
    functions! { Angles:
        new(gamma: Vec<f64>, beta: Vec<f64>) -> Result<Angles>;
        depth(this: &Angles) -> usize;
        gamma(this: &Angles) -> &[f64];
        beta(this: &Angles) -> &[f64];
        auto(problem: &Problem, depth: usize, runtime: &Runtime) -> Result<Angles>;
        tuned(problem: &Problem, depth: usize, runtime: &Runtime) -> Result<Angles>;
    }
    functions! { Compiler:
        new(device: Device) -> Compiler;
        with_strategy(this: Compiler, strategy: Strategy) -> Compiler;
        with_objective(this: Compiler, objective: Objective) -> Compiler;
        with_dialect(this: Compiler, dialect: Dialect) -> Compiler;
        with_fractional(this: Compiler, fractional: bool) -> Compiler;
        with_parametric(this: Compiler, parametric: bool) -> Compiler;
        with_plain_readout(this: Compiler, plain: bool) -> Compiler;
        with_prune(this: Compiler, prune: Prune) -> Compiler;
        with_tuned_angles(this: Compiler, tuned: bool) -> Compiler;
        with_copies(this: Compiler, copies: Copies) -> Compiler;
        with_noise_scale(this: Compiler, scale: f64) -> Compiler;
        with_seed(this: Compiler, seed: u64) -> Compiler;
        with_runtime(this: Compiler, runtime: &Runtime) -> Compiler;
        compile(this: &Compiler, problem: &Problem, angles: &Angles) -> Result<Program>;
    }
    functions! { Device:
        named(name: &str) -> Result<Device>;
        from_text(name: &str, text: &str) -> Result<Device>;
        from_couplers(name: &str, pairs: impl IntoIterator<Item = [DeviceQubit; 2]>)
            -> Result<Device>;
        name(this: &Device) -> &str;
        warnings(this: &Device) -> &[String];
    }
    functions! { Dictionary:
        new(linear: Vec<Complex64>, given: &[(usize, usize, Complex64)]) -> Result<Dictionary>;
        from_states(states: &[Complex64]) -> Result<Dictionary>;
        named(name: &str) -> Result<Dictionary>;
        bits(this: &Dictionary) -> usize;
    }
    functions! { Error:
        options(this: &Error) -> impl Iterator<Item = (&str, Option<&str>)>;
    }
    functions! { Grouping:
        runs(length: usize) -> Grouping;
        tiles(shape: [usize; 2], tile: [usize; 2]) -> Grouping;
    }
    functions! { Hamiltonian:
        new(qubits: usize, offset: f64, listed: impl IntoIterator<Item = (impl AsRef<[usize]>, f64)>)
            -> Result<Hamiltonian>;
        qubits(this: &Hamiltonian) -> usize;
        offset(this: &Hamiltonian) -> f64;
        coefficients(this: &Hamiltonian) -> impl Iterator<Item = (Vec<LogicalQubit>, f64)>;
    }
    functions! { Job:
        open(id: &str, runtime: &Runtime) -> Result<Job>;
        summary(this: &Job) -> JobSummary;
        warnings(this: &Job) -> Vec<String>;
        refresh(this: &mut Job) -> Result<JobStatus>;
        resume(this: &mut Job) -> Result<()>;
        wait(this: &mut Job, timeout: Option<Duration>) -> Result<()>;
        cancel(this: &mut Job) -> Result<()>;
        shots(this: &mut Job) -> Result<Shots>;
        results(this: &mut Job) -> Result<Vec<Result<Shots>>>;
        mark_collected(this: &Job);
    }
    functions! { Link:
        with_incident(this: Link, incident: Array2<Complex64>) -> Link;
        with_precoder(this: Link, precoder: Array2<Complex64>) -> Link;
        with_direct(this: Link, direct: Array2<Complex64>) -> Link;
        with_subcarriers(this: Link) -> Link;
    }
    functions! { Problem:
        maxcut(nodes: Vec<Label>, edges: impl IntoIterator<Item = (usize, usize, f64)>)
            -> Result<Problem>;
        qubo(variables: Vec<Label>, constant: f64, products: impl IntoIterator<Item = (usize, usize,
            f64)>) -> Result<Problem>;
        with_labels(this: Problem, labels: Vec<Label>) -> Result<Problem>;
        minimized(this: &Problem) -> Result<Problem>;
        is_minimized(this: &Problem) -> bool;
        labels(this: &Problem) -> Option<&[Label]>;
        qubits(this: &Problem) -> usize;
        offset(this: &Problem) -> f64;
        hamiltonian(this: &Problem) -> Result<&Hamiltonian>;
        surface(this: &Problem) -> Option<&Surface>;
    }
    functions! { Program:
        is_parametric(this: &Program) -> bool;
        bind(this: &Program, angles: &Angles) -> Result<Program>;
        input_values(this: &Program, angles: &Angles) -> Result<Vec<(String, f64)>>;
        decoupled(this: &Program, device: &Device) -> Result<Program>;
        observable(this: &Program) -> Result<Vec<(Vec<DeviceQubit>, f64)>>;
        observable_of(this: &Program, terms: impl IntoIterator<Item = (Vec<LogicalQubit>, f64)>)
            -> Result<Vec<(Vec<DeviceQubit>, f64)>>;
        with_zz(this: &Program) -> Result<Program>;
        twirled(this: &Program, seed: u64) -> Result<Program>;
        load(path: impl AsRef<Path>) -> Result<Program>;
        save(this: &Program, path: impl AsRef<Path>) -> Result<()>;
        text(this: &Program) -> &str;
        dialect(this: &Program) -> Dialect;
        angles(this: &Program) -> &Angles;
        depth(this: &Program) -> usize;
        problem(this: &Program) -> &Problem;
        summary(this: &Program) -> Option<&CircuitSummary>;
        warnings(this: &Program) -> &[String];
        device_qubit(this: &Program, bit: MeasuredBit) -> Option<DeviceQubit>;
        readout(this: &Program, qubit: LogicalQubit) -> Option<Vec<MeasuredBit>>;
        decode(this: &Program, counts: impl IntoIterator<Item = (impl AsRef<str>, u64)>)
            -> Result<Shots>;
        decode_rows(this: &Program, rows: ArrayView2<'_, u8>) -> Result<Shots>;
    }
    functions! { Provider: device(this: Provider, name: &str, runtime: &Runtime)
    -> Result<Device>; }
    functions! { Setting:
        phase(this: &Setting, element: Element) -> Option<f64>;
        spin(this: &Setting, qubit: LogicalQubit) -> Option<i8>;
    }
    functions! { Shots:
        count(this: &Shots) -> u64;
        mean_cost(this: &Shots) -> f64;
        cvar(this: &Shots, share: f64) -> Result<f64>;
        best(this: &Shots) -> Setting;
        best_power(this: &Shots) -> Option<f64>;
        samples(this: &Shots) -> Result<Array2<u8>>;
        costs(this: &Shots) -> impl Iterator<Item = f64>;
        mean_power(this: &Shots) -> Option<f64>;
    }
    functions! { Simulator:
        new(problem: impl Into<Problem>) -> Simulator;
        with_method(this: Simulator, method: Method) -> Simulator;
        with_precision(this: Simulator, precision: Precision) -> Simulator;
        with_sampler(this: Simulator, sampler: Sampler) -> Simulator;
        with_bond(this: Simulator, bond: usize) -> Simulator;
        with_weight(this: Simulator, weight: usize) -> Simulator;
        with_cutoff(this: Simulator, cutoff: f64) -> Simulator;
        with_memory(this: Simulator, gigabytes: f64) -> Simulator;
        with_runtime(this: Simulator, runtime: &Runtime) -> Simulator;
        problem(this: &Simulator) -> &Problem;
        method(this: &Simulator) -> Method;
        run(this: &Simulator, angles: &Angles, shots: usize, seed: u64) -> Result<Simulation>;
        expectation(this: &Simulator, angles: &Angles) -> Result<f64>;
        sample(this: &Simulator, angles: &Angles, shots: usize, seed: u64) -> Result<Shots>;
        statevector(this: &Simulator, angles: &Angles) -> Result<Vec<Complex64>>;
        gradient(this: &Simulator, angles: &Angles) -> Result<Gradient>;
    }
    functions! { Source: stack(draws: Array3<Complex64>) -> Source; }
    functions! { StackReport: failure(this: &StackReport<SolveReport>) -> Option<Error>; }
    functions! { Submission:
        new(program: &'a Program, provider: Provider) -> Submission<'a>;
        of_many(programs: &'a [Program], provider: Provider) -> Submission<'a>;
        with_angles(this: Submission<'a>, sets: impl IntoIterator<Item = Angles>) -> Submission<'a>;
        with_shots(this: Submission<'a>, shots: u64) -> Submission<'a>;
        with_max_usd(this: Submission<'a>, max_usd: f64) -> Submission<'a>;
        with_account(this: Submission<'a>, account: impl Into<String>) -> Submission<'a>;
        with_backend(this: Submission<'a>, backend: impl Into<String>) -> Submission<'a>;
        with_run_options(this: Submission<'a>, run: RunOptions) -> Submission<'a>;
        with_again(this: Submission<'a>, again: bool) -> Submission<'a>;
        with_runtime(this: Submission<'a>, runtime: &Runtime) -> Submission<'a>;
        dry_run(this: &Submission<'a>) -> Result<DryRun>;
        send(this: &Submission<'a>, supervisor: &mut dyn Supervisor) -> Result<Job>;
    }
    functions! { Surface:
        new(link: impl Into<Link>, dictionary: Dictionary) -> Result<Surface>;
        with_order(this: Surface, order: u32) -> Result<Surface>;
        with_grouping(this: Surface, grouping: Grouping) -> Result<Surface>;
        warnings(this: &Surface) -> Vec<String>;
        qubits_of(this: &Surface, element: Element) -> Option<Vec<LogicalQubit>>;
        channel(this: &Surface) -> &Array2<Complex64>;
        ports(this: &Surface) -> usize;
        elements(this: &Surface) -> usize;
        with_joint_precoder(link: Link, dictionary: Dictionary, grouping: Option<Grouping>,
            seed: u64) -> Result<Surface>;
    }
    functions! { risqc:
        compile_stack(options: &CompileOptions, runtime: &Runtime)
            -> Result<StackReport<CompileReport>>;
        hamiltonian_stack(options: &HamiltonianOptions, runtime: &Runtime)
            -> Result<StackReport<HamiltonianReport>>;
        simulate_stack(options: &SimulateOptions, runtime: &Runtime)
            -> Result<StackReport<SimulateReport>>;
        solve_stack(options: &SolveOptions, runtime: &Runtime) -> Result<StackReport<SolveReport>>;
    }
}
