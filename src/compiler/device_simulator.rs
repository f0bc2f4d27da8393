//! Runs a compiled program on this machine, with or without a device's noise.

use itertools::Itertools;
use risqc_base::{Result, Runtime, refuse};
use risqc_model::estimate::Estimate;
use risqc_model::problem::{Hamiltonian, State, Term, state_of_bits};
use risqc_model::shots::{Shots, ShotsOrigin};
use risqc_simulators::Method;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::diagnostics::Diagnostics;
use risqc_simulators::estimator::Request;
use risqc_simulators::simulator::{Simulation, check_shots};
use risqc_simulators::timing::{Demand, GATE_AMPLITUDE, SPIN_MATRIX_PRODUCT};

use super::Program;
use super::decode::{read_out, toggled};
use super::device::{Chip, Device};
use super::emulate::{self, CircuitSimulator};
use super::forecast::{Gains, pauli_errors};
use super::manifest::Manifest;
use super::noise::Noise;
use super::placed::{PlacedCircuit, bits_of_parity, flip_sign};
use super::route::{bit_set, invert};

/// What all shots of the model are given with.
pub const MODEL_CAVEAT: &str = "these shots come from a model and not from the circuit's state: Pauli errors are carried through \
the gates, and the logical circuit runs in the semiclassical model. Their mean is good to about a tenth of the gain and their spread to a third; \
the best shot and p_alpha are only indications";

/// What the model takes before its shots: the compile and the forecast, and the runs of its pilot.
const MODEL_SETUP: Demand = Demand { seconds: 10.0, bytes: 1e9 };
const MODEL_PILOT_RUNS: usize = 4096;

/// Past this size a minute gives too few exact trajectories to beat the model.
const TRAJECTORY_QUBITS: usize = 22;

/// Whether a circuit of this size is run by the model, unless its user says otherwise.
fn needs_model(wires: usize, is_noisy: bool) -> bool {
    is_noisy && wires > TRAJECTORY_QUBITS || emulate::check_fits(wires).is_err()
}

/// The shots of one copy of the circuit.
struct CopyShots {
    /// Of the logical qubits. Shot i comes from trajectory `i % trajectories`.
    states: Vec<State>,
    /// Only the model predicts a gain under noise, which its shots were drawn to have.
    gains: Gains,
    trajectories: Option<usize>,
}

/// Runs a program's own gates, and reads its bits back as logical states.
///
/// Past 22 qubits with noise, or past the memory without, the semiclassical model stands in for the
/// gates. The [origin](Shots::origin) of the shots says which ran.
#[derive(Clone, Debug, Default)]
pub struct DeviceSimulator {
    chip: Option<Chip>,
    idle: bool,
    trajectories: Option<usize>,
    method: Method,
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
    /// there are as many as take a minute.
    pub fn with_trajectories(self, trajectories: impl Into<Option<usize>>) -> Self {
        Self { trajectories: trajectories.into(), ..self }
    }

    /// Insists on the gates, with [`Method::Statevector`], or on [`Method::Semiclassical`].
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Runs on these threads.
    pub fn with_runtime(self, runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..self }
    }

    fn draw(&self, program: &Program, shots: usize, seed: u64) -> Result<(Vec<CopyShots>, Method)> {
        let method = self.method_for(program.problem().qubits())?;
        let draw = if method == Method::Semiclassical { Self::by_model } else { Self::by_gates };
        let copies = program.manifest.split(&program.parsed.circuit, program.problem())?;
        let mut drawn = Vec::new();
        for ((copy, ansatz), number) in copies.iter().zip(0u64..) {
            let noise = self.chip.as_ref().map(|chip| Noise::new(chip, &copy.qubits, self.idle));
            let seed = seed.wrapping_add(number << 48);
            drawn.push(draw(self, copy, ansatz, noise.transpose()?, shots, seed)?);
        }
        Ok((drawn, method))
    }

    fn by_model(
        &self,
        copy: &PlacedCircuit,
        ansatz: &Ansatz,
        noise: Option<Noise>,
        shots: usize,
        seed: u64,
    ) -> Result<CopyShots> {
        let errors = noise.map(|noise| pauli_errors(copy, ansatz, &noise)).transpose()?;
        let trajectories = errors.is_some().then_some(shots);
        let gains = Gains::new(ansatz, errors.clone(), None)?;
        let request = Request { shots, seed, errors, ..Request::new(ansatz, &self.runtime) };
        let (model, gain) = (Method::Semiclassical.prepare(&request)?, gains.expected().value);
        let states = model.estimator.sample(ansatz, gain, &mut Diagnostics::default())?.states;
        Ok(CopyShots { states, gains, trajectories })
    }

    fn by_gates(
        &self,
        copy: &PlacedCircuit,
        ansatz: &Ansatz,
        noise: Option<Noise>,
        shots: usize,
        seed: u64,
    ) -> Result<CopyShots> {
        let faultless = CircuitSimulator::new(&copy.circuit, None);
        let distribution = faultless.faultless(&self.runtime);
        let ideal = gain_from_parities(ansatz.cost(), copy, &distribution.parity_means()).into();
        let (bits, trajectories) = match noise {
            None => (faultless.sample_from(distribution, shots, seed), None),
            Some(noise) => {
                drop(distribution);
                let noisy = CircuitSimulator::new(&copy.circuit, Some(&noise));
                let count = self.trajectories.unwrap_or(noisy.usual_trajectories(shots)).min(shots);
                (noisy.sample(shots, count, seed, &self.runtime), Some(count))
            }
        };
        let logical = |bits| read_out(&copy.readout, &toggled(bits, &copy.flipped));
        let states = bits.into_iter().map(logical).collect();
        Ok(CopyShots { states, gains: Gains { ideal, predicted: None }, trajectories })
    }

    /// Runs the program `shots` times. Each of its copies gives a shot from every run.
    pub fn run(&self, program: &Program, shots: usize, seed: u64) -> Result<Simulation> {
        check_shots(shots)?;
        if program.is_parametric() {
            refuse!("{} has inputs", program.name(); "bind them to angles first");
        }
        if let Some(chip) = &self.chip {
            program.basis_on(chip)?;
            if shots == 0 {
                refuse!("without shots there are no noisy results"; "draw some shots");
            }
        }
        self.runtime.install(|| self.simulate(program, shots, seed))
    }

    fn simulate(&self, program: &Program, count: usize, seed: u64) -> Result<Simulation> {
        let ((drawn, method), problem) = (self.draw(program, count, seed)?, program.problem());
        let by_model = method == Method::Semiclassical;
        let fewest = drawn.iter().filter_map(|copy| copy.trajectories).min();
        let mut warnings = Vec::from_iter((by_model && count > 0).then(|| MODEL_CAVEAT.to_owned()));
        if let Some(each) = fewest.filter(|&each| each < count) {
            warnings.push(format!("the {count} shots share {each} trajectories, and the standard errors allow for that; raise `trajectories`"));
        }
        if by_model && !self.idle && self.chip.iter().any(|chip| Noise::check(chip, true).is_ok()) {
            warnings.push(
                "waiting is left out, so the gain is above the forecast; add `idle=true`"
                    .to_owned(),
            );
        }

        let in_turn =
            (0..count).flat_map(|shot| drawn.iter().map(move |copy| copy.states[shot].clone()));
        let origin = if by_model { ShotsOrigin::Model } else { ShotsOrigin::Exact };
        let mut shots = Shots::drawn(problem, in_turn.collect()).map(|it| it.with_origin(origin));
        if let Some(shots) = &mut shots {
            (shots.trajectories, shots.warnings) =
                (fewest.map(|each| each * drawn.len()), warnings.clone());
        }
        let gains = Gains::pooled(&Vec::from_iter(drawn.iter().map(|copy| copy.gains)));
        let gains = gains.expect("a program has at least one copy");
        let gain = match &shots {
            _ if by_model => gains.expected(),
            Some(shots) if self.chip.is_some() => {
                shots.average(|shot| shot.cost - problem.offset())
            }
            _ => Estimate::from(gains.ideal.value),
        };
        let exact = self.chip.is_none() && !by_model;
        let mut simulation = Simulation::new(problem, method, gain, exact);
        simulation.ideal_gain = self.chip.as_ref().map(|_| gains.ideal.value);
        (simulation.shots, simulation.warnings) = (shots, warnings);
        Ok(simulation)
    }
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

    /// The method for a copy of this many qubits, or why no such circuit could be run.
    pub fn method_for(&self, qubits: usize) -> Result<Method> {
        self.check_noise()?;
        Ok(match (self.method, self.trajectories) {
            (_, Some(0)) => refuse!("cannot draw shots from 0 trajectories"; "give 1 or more"),
            (Method::Semiclassical, Some(_)) => {
                refuse!("the model gives each shot a run of its own"; "leave out `trajectories`")
            }
            (Method::Semiclassical, None) => Method::Semiclassical,
            (Method::Auto, None) if needs_model(qubits, self.chip.is_some()) => {
                Method::Semiclassical
            }
            (Method::Auto | Method::Statevector, _) => {
                emulate::check_fits(qubits).map(|()| Method::Statevector)?
            }
            (method, _) => refuse!(
                "a compiled circuit runs on a state vector or the semiclassical model, not by the {} method", method.name();
                "leave out `method` or `device`"
            ),
        })
    }

    /// The bits that a chip would have measured, and the fewest trajectories behind a copy's shots.
    pub fn measure(
        &self,
        program: &Program,
        shots: usize,
        seed: u64,
    ) -> Result<(Vec<State>, Option<usize>)> {
        let (drawn, _) = self.draw(program, shots, seed)?;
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
        Ok(((0..shots).map(measured).collect(), trajectories))
    }

    /// The rough time and memory of compiling and running a cost.
    pub fn demand(&self, cost: &Hamiltonian, depth: usize, shots: usize) -> Result<Demand> {
        let rotations = (depth * cost.terms().len()) as f64;
        let noisy_shots = if self.chip.is_some() { shots } else { 0 };
        if self.method_for(cost.qubits())? == Method::Semiclassical {
            let products = rotations * cost.order().pow(2) as f64;
            let sampling =
                SPIN_MATRIX_PRODUCT * products * noisy_shots.max(MODEL_PILOT_RUNS) as f64;
            return Ok(Demand {
                seconds: MODEL_SETUP.seconds + sampling,
                bytes: MODEL_SETUP.bytes + super::select::BYTES_PER_GATE * products,
            });
        }
        let amplitudes = (cost.qubits() as f64).exp2();
        let once = GATE_AMPLITUDE * amplitudes * rotations;
        let usual = emulate::usual_trajectories(rotations * amplitudes, noisy_shots);
        let runs = 1 + self.trajectories.unwrap_or(usual);
        Ok(Demand {
            seconds: once * runs as f64,
            bytes: 2.0 * emulate::bytes_needed(cost.qubits()),
        })
    }
}

/// The gain, from the mean of every parity of the wires.
fn gain_from_parities(cost: &Hamiltonian, copy: &PlacedCircuit, means: &[f64]) -> f64 {
    let of_term = |term: &Term| {
        let bits = bits_of_parity(&copy.readout, term.support.iter());
        let mask: usize = bits.iter().map(|bit| 1 << bit).sum();
        flip_sign(&bits, &copy.flipped) * term.coefficient * means[mask]
    };
    cost.terms().iter().map(of_term).sum()
}
