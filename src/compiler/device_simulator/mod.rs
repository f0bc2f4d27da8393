//! Runs a compiled program on this machine, with or without a device's noise.
//!
//! Each `copy` of its circuit runs apart, and `pool` puts their shots together.

mod copy;
mod pool;

use itertools::Itertools;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_model::problem::{Hamiltonian, State, state_of_bits};
use risqc_model::shots::Shots;
use risqc_simulators::Method;
use risqc_simulators::estimator::Request;
use risqc_simulators::limits::Limits;
use risqc_simulators::simulator::{Simulation, check_shots};
use risqc_simulators::timing::{Demand, GATE_AMPLITUDE, SPIN_MATRIX_PRODUCT};
use risqc_simulators::trajectories::Trajectories;

use self::copy::{CopyRun, CopyShots};
use super::Program;
use super::device::{Chip, Device};
use super::emulate::{self, CircuitSimulator, TRAJECTORY_QUBITS};
use super::forecast::{Gains, ideal_gain, pauli_errors};
use super::manifest::Manifest;
use super::noise::Noise;
use super::placed::toggled;
use super::route::{bit_set, invert};

/// What a run past the state vector takes before a model's shots: the compile, the forecast and the
/// lattice. And the runs of the model's pilot.
const WIDE_SETUP: Demand = Demand { seconds: 30.0, bytes: 1e9 };
const MODEL_PILOT_RUNS: usize = 4096;
/// Without noise, separate parts of this size are quick on a state vector.
const QUICK_QUBITS: usize = 24;

/// Runs a program's own gates, and reads its bits back as logical states.
///
/// Parts that no gate joins run apart. Past 22 qubits with noise, or past the memory without, they
/// run on a [lattice](Method::Lattice). If they are too entangled for that, the semiclassical model
/// may stand in for the gates. The [origin](risqc_model::shots::Shots::origin) of the shots says which ran.
#[derive(Clone, Debug, Default)]
pub struct DeviceSimulator {
    chip: Option<Chip>,
    idle: bool,
    trajectories: Option<usize>,
    /// Whether it runs one of a loop's many rounds, and so takes less time over each.
    is_in_loop: bool,
    method: Method,
    limits: Limits,
    runtime: Runtime,
}

impl DeviceSimulator {
    /// A simulator without noise.
    pub fn ideal() -> Self {
        Self::default()
    }

    /// A simulator with the gate, relaxation and read-out errors of a device's calibration.
    pub fn noisy(device: &Device) -> Result<Self> {
        let chip = device.sized(1, 1)?;
        Noise::check(&chip, false).map(|()| Self::on_chip(Some(chip)))
    }

    /// Whether qubits also relax while they wait, as they do in the forecast.
    pub fn with_idle(self, idle: bool) -> Self {
        Self { idle, ..self }
    }

    /// Shares this many noisy trajectories among the shots. By default each shot has its own, or
    /// there are as many as take up to a minute.
    pub fn with_trajectories(self, trajectories: impl Into<Option<usize>>) -> Self {
        Self { trajectories: trajectories.into(), ..self }
    }

    /// Insists on [`Method::Statevector`], [`Method::Lattice`] or [`Method::Semiclassical`].
    /// [`Method::Lightcone`] gives the mean alone.
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Caps the bond of the lattice. By default it is the least that is enough.
    pub fn with_bond(mut self, bond: usize) -> Self {
        self.limits.bond = Some(bond);
        self
    }

    /// Sets the share of weight that the lattice may discard at one cut; 0 keeps all.
    pub fn with_cutoff(mut self, cutoff: f64) -> Self {
        self.limits.cutoff = Some(cutoff);
        self
    }

    /// Runs on these threads.
    pub fn with_runtime(self, runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..self }
    }

    /// Runs the program `shots` times. Each of its copies gives a shot from every run.
    pub fn run(&self, program: &Program, shots: usize, seed: u64) -> Result<Simulation> {
        check_shots(shots)?;
        if program.is_parametric() {
            refuse!("{} has inputs", program.name(); "bind them to angles first");
        }
        if let Some(chip) = &self.chip {
            program.basis_on(chip)?;
            if shots == 0 && self.method != Method::Lightcone {
                refuse!("without shots there are no noisy results"; "draw some shots");
            }
        }
        self.runtime.install(|| {
            let is_exact = self.is_exact(program)?;
            if self.method == Method::Lightcone {
                return self.by_light_cones(program, seed);
            }
            let drawn = self.draw(program, is_exact, shots, seed)?;
            let ideal_gain =
                self.chip.as_ref().map(|_| self.ideal_gain(program, is_exact)).transpose()?;
            let mut simulation = self.summarise(program, &drawn)?;
            simulation.ideal_gain = ideal_gain;
            Ok(simulation)
        })
    }

    fn draw(
        &self,
        program: &Program,
        is_exact: bool,
        shots: usize,
        seed: u64,
    ) -> Result<Vec<CopyShots>> {
        let mut drawn = Vec::<CopyShots>::new();
        for ((copy, ansatz), number) in program.copies()?.iter().zip(0u64..) {
            let noise = self.chip.as_ref().map(|chip| Noise::new(chip, &copy.qubits, self.idle));
            let (noise, seed) = (noise.transpose()?, seed.wrapping_add(number << 48));
            // The errors of pooled shots take all copies to have as many trajectories.
            let trajectories = drawn.first().map_or(self.trajectories, |first| first.trajectories);
            let run = CopyRun { simulator: self, copy, ansatz, noise, shots, trajectories, seed };
            drawn.push(run.draw(is_exact)?);
        }
        Ok(drawn)
    }

    /// The mean of the proved circuit's ansatz, under the Pauli errors of its gates.
    fn by_light_cones(&self, program: &Program, seed: u64) -> Result<Simulation> {
        let mut each = Vec::new();
        for (copy, ansatz) in &program.copies()? {
            let gain = |errors| {
                let request =
                    Request { seed, errors, is_named: true, ..Request::new(ansatz, &self.runtime) };
                Method::Lightcone.prepare(&request)?.estimator.mean(ansatz)
            };
            let noisy = |chip| {
                let noise = Noise::new(chip, &copy.qubits, self.idle)?;
                gain(Some(pauli_errors(copy, ansatz, &noise)?))
            };
            each.push(Gains {
                ideal: gain(None)?,
                predicted: self.chip.as_ref().map(noisy).transpose()?,
            });
        }
        let Gains { ideal, predicted } =
            Gains::pooled(&each).expect("a program has at least one copy");
        let gain = predicted.unwrap_or(ideal.value.into());
        let mut simulation =
            Simulation::new(program.problem(), self.method, gain, predicted.is_none());
        simulation.ideal_gain = predicted.map(|_| ideal.value);
        Ok(simulation)
    }

    fn ideal_gain(&self, program: &Program, is_exact: bool) -> Result<f64> {
        let copies = program.copies()?;
        // Copies of a whole circuit all have the same state.
        let distinct = if program.manifest.kept.is_some() { &copies[..] } else { &copies[..1] };
        let gains = distinct.iter().map(|(copy, ansatz)| match is_exact {
            true => {
                let gates = CircuitSimulator::new(&copy.circuit, None);
                Ok(gates.logical_run(copy, ansatz.cost(), 0, 0, &self.runtime).1.value)
            }
            false => Ok(ideal_gain(copy, ansatz)?.value),
        });
        Ok(gains.sum::<Result<f64>>()? / distinct.len() as f64)
    }
}

/// What a chip would have returned, with what a simulator knows of it.
pub struct Measurement {
    pub bits: Vec<State>,
    /// The fewest behind one copy's shots.
    pub trajectories: Option<usize>,
    /// The rest of the run, unless its shots are exact and independent.
    pub caveats: Option<Simulation>,
}

#[doc(hidden)]
impl DeviceSimulator {
    pub fn on_chip(chip: Option<Chip>) -> Self {
        Self { chip, ..Self::default() }
    }

    /// Refuses the settings of a noisy run if there is no noise, or if the chip lacks their figures.
    pub fn check_noise(&self) -> Result<()> {
        if self.chip.is_none() && (self.idle || self.trajectories.is_some()) {
            refuse!("`idle` and `trajectories` are for a noisy run"; "add `noisy=true`, which needs a `device`");
        }
        self.chip.iter().try_for_each(|chip| Noise::check(chip, self.idle))
    }

    pub fn for_rounds(self) -> Self {
        Self { is_in_loop: true, ..self }
    }

    /// The shots of [`Self::run`] alone. There must be some.
    pub fn sample(&self, program: &Program, shots: usize, seed: u64) -> Result<Shots> {
        self.runtime.install(|| {
            let drawn = self.draw(program, self.is_exact(program)?, shots, seed)?;
            self.summarise(program, &drawn)?
                .shots
                .ok_or_else(|| Error::internal("no shots were drawn"))
        })
    }

    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Refuses settings with which no circuit could be run.
    fn check(&self) -> Result<()> {
        self.check_noise().and(self.limits.check())?;
        match (self.method, self.trajectories) {
            (_, Some(0)) => refuse!("cannot draw shots from 0 trajectories"; "give 1 or more"),
            (Method::Semiclassical, Some(_)) => {
                refuse!("the model gives each shot a run of its own"; "leave out `trajectories`")
            }
            (Method::Lightcone, Some(_)) => {
                refuse!("light cones choose their own number of noisy runs"; "leave out `trajectories`")
            }
            (
                Method::Auto
                | Method::Statevector
                | Method::Lattice
                | Method::Lightcone
                | Method::Semiclassical,
                _,
            ) => Ok(()),
            (method, _) => refuse!(
                "a compiled circuit runs on a state vector, the lattice, light cones or the semiclassical model, not by the {} method", method.name();
                "leave out `method` or `device`"
            ),
        }
    }

    /// Whether state vectors run a copy of this many qubits, given the size of its largest part.
    fn is_exact_at(&self, qubits: usize, part: usize) -> Result<bool> {
        self.check()?;
        let fits = |qubits| emulate::check_fits(qubits).is_ok();
        Ok(match self.method {
            Method::Statevector => emulate::check_fits(part).map(|()| true)?,
            Method::Auto if self.chip.is_some() && self.trajectories.is_none() => {
                part <= TRAJECTORY_QUBITS
            }
            Method::Auto => fits(qubits) || part <= QUICK_QUBITS && fits(part),
            _ => false,
        })
    }

    /// Refuses, before any compiling, a cost that its method cannot run. Pruning may yet split it.
    pub fn check_size(&self, cost: &Hamiltonian, is_pruned: bool) -> Result<()> {
        let parts =
            (self.method == Method::Statevector && !is_pruned).then(|| cost.connected_parts());
        let largest = parts.iter().flatten().map(|part| part.0.len()).max().unwrap_or(0);
        self.is_exact_at(cost.qubits(), largest).map(drop)
    }

    /// Whether state vectors run a program. That depends on the memory that is free.
    pub fn is_exact(&self, program: &Program) -> Result<bool> {
        let part = CircuitSimulator::new(&program.parsed.circuit, None).largest_part();
        self.is_exact_at(program.problem().qubits(), part)
    }

    /// `is_exact` is the answer of [`Self::is_exact`], which may have been given on another machine.
    pub fn measure(
        &self,
        program: &Program,
        is_exact: bool,
        shots: usize,
        seed: u64,
    ) -> Result<Measurement> {
        if is_exact {
            self.clone().with_method(Method::Statevector).is_exact(program)?;
        }
        let drawn = self.draw(program, is_exact, shots, seed)?;
        let (Manifest { readout, flipped, .. }, size) =
            (&program.manifest, program.problem().qubits());
        let rows = readout.iter().map(|bits| bit_set(readout.len(), bits.iter().map(|bit| bit.0)));
        let Some(inverse) = invert(&rows.collect_vec()) else {
            refuse!("the manifest's read-out map loses a qubit");
        };
        let measured = |shot: usize| {
            let bit = |qubit: usize| drawn[qubit / size].states[shot][qubit % size];
            let logical = state_of_bits((0..readout.len()).map(bit));
            let bits = inverse.iter().map(|qubits| qubits.intersection_count(&logical) % 2 == 1);
            toggled(state_of_bits(bits), flipped)
        };
        let trajectories = drawn.iter().filter_map(|copy| copy.trajectories).min();
        let is_plain = is_exact && trajectories.is_none_or(|count| count == shots);
        let caveats = (!is_plain).then(|| self.summarise(program, &drawn)).transpose()?;
        Ok(Measurement { bits: (0..shots).map(measured).collect(), trajectories, caveats })
    }

    /// The rough time and memory of compiling and running a cost.
    pub fn demand(&self, cost: &Hamiltonian, depth: usize, shots: usize) -> Result<Demand> {
        let rotations = (depth * cost.terms().len()) as f64;
        let noisy_shots = if self.chip.is_some() { shots } else { 0 };
        if !self.is_exact_at(cost.qubits(), cost.qubits())? {
            let products = rotations * cost.order().pow(2) as f64;
            let sampling =
                SPIN_MATRIX_PRODUCT * products * noisy_shots.max(MODEL_PILOT_RUNS) as f64;
            let bytes = super::select::BYTES_PER_GATE * products;
            return Ok(WIDE_SETUP.beside(Demand { seconds: sampling, bytes }));
        }
        let once = GATE_AMPLITUDE * (cost.qubits() as f64).exp2() * rotations;
        let usual = Trajectories::exact(noisy_shots, once).count;
        Ok(Demand {
            seconds: once * (1 + self.trajectories.unwrap_or(usual)) as f64,
            bytes: 2.0 * emulate::bytes_needed(cost.qubits()),
        })
    }
}
