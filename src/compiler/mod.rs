//! From a cost and its angles to a program for a device, and from its counts back to shots.
//!
//! | Stage | Module |
//! |---|---|
//! | The rotations to perform, and the chip to perform them on | `circuit`, `device` |
//! | Networks of CX gates that bring each term onto a wire | `route` |
//! | The device's own gates | `native` |
//! | The proof, which uses nothing from `route` or `native` | `verify` |
//! | The choice among the circuits, by counts or by the calibration | `select`, `forecast` |
//! | The text, its manifest, and the circuit read back from the text | `emit`, `manifest`, `parse` |
//! | Inputs and their values, twirling, decoupling and observables | `program` |
//! | Several copies in one program | `copy` |
//! | Measured bits | `counts` |
//! | The circuit run on this machine, with the calibration as channels | `device_simulator`, `sampler`, `emulate`, `noise` |

pub(crate) mod circuit;
mod copy;
pub(crate) mod counts;
pub(crate) mod device;
pub(crate) mod device_simulator;
pub(crate) mod emit;
pub(crate) mod emulate;
pub(crate) mod forecast;
pub(crate) mod manifest;
pub(crate) mod native;
pub(crate) mod noise;
pub(crate) mod parse;
mod program;
pub(crate) mod public;
pub(crate) mod route;
pub(crate) mod sampler;
pub(crate) mod select;
mod summary;
pub(crate) mod verify;

use self::circuit::{Circuit, Turn};
use self::device::{Device, Dialect};
use self::manifest::Manifest;
use self::native::translate;
use self::program::Timing;
pub use self::program::{MeasuredBit, Program};
use self::route::Strategy;
use self::select::{Copies, Freedom, NativeProgram, Objective, Prune, Settings, Target};
pub use self::summary::CircuitSummary;
use self::verify::legality;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, Problem, ProblemRecord};
use crate::{Error, Result, Runtime};

/// Compiles problems for one device.
#[derive(Clone, Debug)]
pub struct Compiler {
    device: Device,
    settings: Settings,
    seed: u64,
    runtime: Runtime,
}

impl Compiler {
    /// A compiler with every default.
    pub fn new(device: Device) -> Self {
        Self { device, settings: Settings::default(), seed: 0, runtime: Runtime::default() }
    }

    /// Routes by this strategy alone.
    pub fn with_strategy(mut self, strategy: Strategy) -> Self {
        self.settings.strategy = strategy;
        self
    }

    /// Keeps the circuit that is best by this measure.
    pub fn with_objective(mut self, objective: Objective) -> Self {
        self.settings.objective = Some(objective);
        self
    }

    /// Writes this language in place of the device's own.
    pub fn with_dialect(mut self, dialect: Dialect) -> Self {
        self.settings.dialect = Some(dialect);
        self
    }

    /// Whether IBM's fractional gates, `rx` and `rzz`, may be used. By default they may.
    pub fn with_fractional(mut self, fractional: bool) -> Self {
        self.settings.fractional = fractional;
        self
    }

    /// Whether gamma and beta are inputs of the program, to which [`Program::bind`] gives values.
    ///
    /// The angles that [`Self::compile`] takes then set the depth, and choose among the circuits.
    pub fn with_parametric(mut self, parametric: bool) -> Self {
        self.settings.parametric = parametric;
        self
    }

    /// Whether each measured bit is one logical qubit, which may take a few more gates.
    pub fn with_plain_readout(mut self, plain: bool) -> Self {
        self.settings.plain_readout = plain;
        self
    }

    /// Leaves out the terms that cost more in noise than they bring. Shots are scored on the whole cost.
    pub fn with_prune(mut self, prune: Prune) -> Self {
        self.settings.prune = Some(prune);
        self
    }

    /// Whether pruning may tune the angles for the terms that it keeps, which gains much.
    ///
    /// By default they stay as given. [`Program::angles`] has those that were used.
    pub fn with_tuned_angles(mut self, tuned: bool) -> Self {
        self.settings.freedom = if tuned { Freedom::Tuned } else { Freedom::Fixed };
        self
    }

    /// Puts several copies side by side in the program. Decoding pools their shots.
    pub fn with_copies(mut self, copies: Copies) -> Self {
        self.settings.copies = copies;
        self
    }

    /// Multiplies every error rate of the calibration.
    pub fn with_noise_scale(mut self, scale: f64) -> Self {
        self.settings.noise_scale = Some(scale);
        self
    }

    /// Seeds the searches for a layout and for SWAPs.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs on these threads.
    pub fn with_runtime(self, runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..self }
    }

    pub(crate) fn with_settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    pub(crate) fn settings(&self) -> Settings {
        self.settings
    }

    pub(crate) fn device(&self) -> &Device {
        &self.device
    }

    /// The chip and its gates, or why they cannot take the cost.
    pub(crate) fn target(&self, cost: &Hamiltonian) -> Result<Target> {
        let mut target = Target::new(&self.device, cost, self.settings)?;
        if self.settings.decouple {
            Timing::of(&target.device, target.basis)?;
        }
        target.runtime = self.runtime.clone();
        Ok(target)
    }

    /// The proved circuit and its size, without the text.
    pub(crate) fn circuit(
        &self,
        cost: &Hamiltonian,
        angles: &Angles,
        target: &Target,
    ) -> Result<(NativeProgram, CircuitSummary)> {
        angles.check_scale(cost)?;
        let native = self.runtime.install(|| select::compile(cost, angles, target, self.seed))?;
        let summary = CircuitSummary::new(self.device.name(), &native, target, cost, angles);
        Ok((native, summary))
    }

    /// Compiles the QAOA circuit, and proves it. A circuit that fails its proof is an error.
    pub fn compile(&self, problem: &Problem, angles: &Angles) -> Result<Program> {
        let cost = problem.hamiltonian()?;
        let target = self.target(cost)?;
        let (native, mut summary) = self.circuit(cost, angles, &target)?;
        let (chip, basis, notes) =
            (&target.device, target.basis, emit::notes(&native, &target, cost));
        let kept =
            native.is_pruned().then(|| manifest::list_kept(cost, angles.depth(), &native.kept));
        let parsed = emit::listing(native.circuit, &native.qubits, basis);
        let manifest = Manifest {
            program_crc32: 0,
            dialect: basis.dialect,
            device: chip.name.clone(),
            calibration_date: chip.date.clone(),
            copies: native.kept.len(),
            kept,
            angles: native.angles,
            parametric: false,
            readout_errors: chip.readout_errors(&native.qubits),
            layout: native.qubits,
            measured: parsed.operands.clone(),
            start: native.start,
            readout: native.readout,
            flipped: Vec::new(),
            source: "a problem in memory".to_owned(),
            problem: ProblemRecord::compact(problem),
        };
        let program = Program::new(parsed, &notes, manifest, problem.clone());
        let mut program = self.finished(program, native.fused, &target)?;
        summary.gates = program.parsed.circuit.gates.len();
        if (self.settings.twirl || self.settings.decouple) && chip.is_calibrated() {
            summary.forecast = self.runtime.install(|| program.forecast_on(chip, basis))?;
        }

        let mut warnings = self.device.warnings().to_vec();
        warnings.extend(emit::limits_passed(
            &program.parsed.circuit,
            &program.text,
            basis.dialect,
            chip.max_gates,
        ));
        warnings.extend(summary.forecast.caveat(&chip.name));
        warnings.extend(chip.caveat());
        if self.settings.plain_readout && !program.manifest.flipped.is_empty() {
            warnings.push("`twirl` inverts the bits that the manifest lists as flipped, so even this plain read-out needs decoding".to_owned());
        }
        (program.summary, program.warnings) = (Some(summary), warnings);
        Ok(program)
    }

    /// Adds the inputs, the twirl and the decoupling, as far as they are asked for. Each is proved.
    fn finished(
        &self,
        mut program: Program,
        fused: Option<Circuit<Turn>>,
        target: &Target,
    ) -> Result<Program> {
        let Settings { parametric, twirl, decouple, .. } = self.settings;
        if let Some(fused) = fused {
            let manifest = Manifest { parametric, ..program.manifest.clone() };
            let circuit = translate(&fused, &manifest.angles, target.placement(&manifest.layout))?;
            program = program.rewritten(
                program.parsed.with(circuit, Vec::new()),
                manifest,
                "parametric",
            )?;
        }
        if twirl {
            program = program.twirled(self.seed)?;
        }
        if decouple {
            program = program.decoupled_on(&target.device)?;
        }
        if parametric || twirl || decouple {
            legality::check(
                &program.listing().circuit,
                &program.manifest.layout,
                &target.device,
                target.basis,
            )
            .map_err(|reason| {
                Error::internal(format!("the finished circuit failed its proof: {reason}"))
            })?;
        }
        Ok(program)
    }
}
