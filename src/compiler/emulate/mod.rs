//! The compiled circuit itself, gate by gate on its own wires: ideal, or under a device's noise.
//!
//! Each `part` that no gate joins to the others runs apart, on `amplitudes` or on a lattice.
//! `blocks` fuses the gates with the noise's channels and runs one trajectory, and `unitary` has the
//! matrices. Only `logical` knows of a cost.

mod amplitudes;
mod blocks;
mod logical;
mod part;
mod unitary;

use itertools::Itertools;
use rand::RngExt;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, Runtime};
use risqc_model::problem::State;
use risqc_simulators::lattice::{LatticeQuality, LatticeTask};
use risqc_simulators::trajectories::Trajectories;

pub(crate) use self::amplitudes::{bytes_needed, check_fits};
use self::part::Part;
use super::noise::{Noise, NoisyStep};
use crate::circuit::Circuit;

/// Past this size a minute gives too few exact trajectories.
pub(crate) const TRAJECTORY_QUBITS: usize = 22;

/// A round of a loop gets the usual time for trajectories divided by this.
const ROUND_TIME_DIVISOR: f64 = 8.0;

/// A circuit that is ready to run. Its shots have wire i as bit i.
pub(crate) struct CircuitSimulator {
    parts: Vec<Part>,
    wires: usize,
    readout_errors: Vec<f64>,
}

impl CircuitSimulator {
    /// Each part is on a state vector, so the largest must pass [`check_fits`] before a run.
    pub fn new(circuit: &Circuit, noise: Option<&Noise>) -> Self {
        let ideal = || circuit.gates.iter().copied().map(NoisyStep::Gate).collect();
        let steps = noise.map_or_else(ideal, |noise| noise.steps(circuit));
        let readout_errors = noise.map(Noise::readout_errors).unwrap_or_default();
        Self { parts: Part::all_of(steps, circuit.wires), wires: circuit.wires, readout_errors }
    }

    pub(crate) fn largest_part(&self) -> usize {
        self.parts.iter().map(|part| part.wires.len()).max().unwrap_or(0)
    }

    /// Puts the parts on lattices. Unless the task limits the lattice, small parts stay exact, and so
    /// do those that the lattice holds badly and a state vector can hold.
    pub(crate) fn on_lattices(mut self, task: LatticeTask) -> Result<Self> {
        let [whole, affordable] = task.whole_qubits();
        let large = self.parts.iter_mut().filter(|part| part.wires.len() > whole).collect_vec();
        let sites: usize = large.iter().map(|part| part.wires.len()).sum();
        for part in large {
            let can_be_exact = part.wires.len() <= affordable;
            let mut task = task;
            task.seconds *= part.wires.len() as f64 / sites as f64;
            task.may_give_up |= can_be_exact;
            part.lattice = match part.lattice_for(task) {
                Ok(lattice) if lattice.quality.is_trusted() || !can_be_exact => Some(lattice),
                Err(refusal) if !can_be_exact => return Err(refusal),
                _ => None,
            };
        }
        Ok(self)
    }

    /// That of all parts when no fault strikes.
    pub(crate) fn quality(&self) -> LatticeQuality {
        self.parts.iter().map(Part::quality).fold(LatticeQuality::default(), LatticeQuality::beside)
    }

    fn has_lattice(&self) -> bool {
        self.parts.iter().any(|part| part.lattice.is_some())
    }

    pub(crate) fn usual_trajectories(&self, shots: usize, is_in_loop: bool) -> Trajectories {
        let usual = if self.has_lattice() { Trajectories::on_lattice } else { Trajectories::exact };
        let each: f64 = self.parts.iter().map(Part::trajectory_seconds).sum();
        usual(shots, if is_in_loop { ROUND_TIME_DIVISOR * each } else { each })
    }

    /// Shots of a circuit without noise. It also gives the exact mean of the product of Z over each
    /// of some sets of wires. If there are any, no part may be on a lattice.
    fn sample_ideal(
        &self,
        shots: usize,
        seed: u64,
        parities: &[Vec<usize>],
        runtime: &Runtime,
    ) -> (Vec<State>, Vec<f64>) {
        let mut means = vec![1.0; parities.len()];
        let states = self.joined(shots, seed, |part, seed| {
            if parities.is_empty() {
                return part.faultless_shots(shots, seed, runtime);
            }
            let distribution = part.faultless_distribution(runtime);
            let own = distribution.parity_means();
            for (mean, wires) in means.iter_mut().zip(parities) {
                let places = wires.iter().filter_map(|wire| part.wires.binary_search(wire).ok());
                *mean *= own[places.map(|place| 1 << place).sum::<usize>()];
            }
            drop(own);
            distribution.sample(part.wires.len(), shots, &mut random_stream(seed, 0))
        });
        (states, means)
    }

    /// Shots under the noise, and the quality of the average trajectory.
    pub(crate) fn sample(
        &self,
        trajectories: Trajectories,
        seed: u64,
        runtime: &Runtime,
    ) -> (Vec<State>, LatticeQuality) {
        let mut quality = LatticeQuality::default();
        let mut states = self.joined(trajectories.shots, seed, |part, seed| {
            let (states, own) = part.noisy_shots(trajectories, seed, runtime);
            quality = quality.beside(own);
            states
        });
        let mut random = random_stream(seed, 1);
        for bits in &mut states {
            let misread = self.readout_errors.iter().positions(|&e| random.random::<f64>() < e);
            misread.for_each(|wire| bits.toggle(wire));
        }
        (states, quality)
    }

    /// Puts the shots of all parts side by side. Each part is drawn with a seed of its own.
    fn joined(
        &self,
        shots: usize,
        seed: u64,
        mut draw: impl FnMut(&Part, u64) -> Vec<State>,
    ) -> Vec<State> {
        let (mut states, mut seeds) =
            (vec![State::with_capacity(self.wires); shots], random_stream(seed, 0));
        for part in &self.parts {
            for (state, own) in states.iter_mut().zip(draw(part, seeds.random())) {
                own.ones().for_each(|place| state.insert(part.wires[place]));
            }
        }
        states
    }
}

#[cfg(test)]
mod tests {
    use risqc_base::numeric::walsh;
    use risqc_base::testing::assert_close;

    use super::*;
    use crate::circuit::{Gate, GateKind};
    use crate::device::{Calibration, Chip, Coupler, DeviceQubit, Qubit};
    use crate::testing::outcome_probabilities;

    const LAYOUT: [DeviceQubit; 2] = [DeviceQubit(0), DeviceQubit(1)];
    const SHOTS: usize = 100_000;

    /// Two equal qubits, on which every gate takes one second.
    fn device(error: f64, readout: f64, t1: Option<f64>, t2: Option<f64>) -> Chip {
        let gate = Calibration { error: Some(error), seconds: Some(1.0) };
        let readout = Calibration { error: Some(readout), seconds: None };
        let qubits = LAYOUT.map(|id| Qubit { id, gate, readout, t1, t2, ..Qubit::default() });
        let coupler = Coupler { qubits: LAYOUT, gate, ..Coupler::default() };
        Chip { qubits: qubits.to_vec(), couplers: vec![coupler], ..Chip::default() }
    }

    /// Asserts the chance that wire 0 reads 1.
    #[track_caller]
    fn assert_chance(device: &Chip, idle: bool, gates: &[Gate], expected: f64) {
        let noise = Noise::new(device, &LAYOUT, idle).unwrap();
        let circuit = Circuit { wires: 2, gates: gates.to_vec() };
        let simulator = CircuitSimulator::new(&circuit, Some(&noise));
        let each = Trajectories { shots: SHOTS, count: SHOTS };
        let (shots, _) = simulator.sample(each, 1, &Runtime::default());
        let seen = shots.iter().filter(|shot| shot[0]).count() as f64 / SHOTS as f64;
        let deviation = (expected * (1.0 - expected) / SHOTS as f64).sqrt();
        assert!((seen - expected).abs() <= 4.5 * deviation, "{seen}, not {expected}");
    }

    #[test]
    fn fused_blocks_agree_with_the_referee_on_every_kind_of_gate() {
        use GateKind::*;
        let kinds = [H, X, Sx, Rz, Rx, Prx, Gpi, Gpi2, Cx, Cz, Ecr, Iswap, Rzz, Xx, Dx];
        let mut random = random_stream(1, 0);
        for (wires, length) in [(1, 20), (2, 60), (6, 5), (6, 300), (17, 90)] {
            let mut gate = |&kind: &GateKind| {
                let first = random.random_range(0..wires);
                let step = if kind.wires() == 2 { random.random_range(1..wires) } else { 0 };
                let mut gate = Gate::two(kind, first, (first + step) % wires, 0.0);
                gate.angles = [0; 2].map(|_| random.random_range(-3.0..3.0));
                gate
            };
            let mut gates = (0..wires - 1).map(|wire| Gate::one(Sx, wire, 0.0)).collect_vec();
            gates.extend(
                kinds.iter().filter(|k| k.wires() <= wires).cycle().take(length).map(&mut gate),
            );
            let circuit = Circuit { wires, gates };
            let wires_of = |mask: usize| (0..wires).filter(|wire| mask >> wire & 1 == 1).collect();
            let parities = (0..1 << wires).map(wires_of).collect_vec();
            let simulator = CircuitSimulator::new(&circuit, None);
            let mut found = simulator.sample_ideal(0, 0, &parities, &Runtime::default()).1;
            walsh::transform(&mut found);
            for (found, expected) in found.into_iter().zip_eq(outcome_probabilities(&circuit)) {
                assert_close(found / f64::from(1 << wires), expected, 1e-13);
            }
        }
    }

    #[test]
    fn each_channel_follows_its_textbook_law() {
        let on = |kind, wire| Gate::one(kind, wire, 0.0);
        let (x, h, cz) =
            (on(GateKind::X, 0), on(GateKind::H, 0), Gate::two(GateKind::Cz, 0, 1, 0.0));
        assert_chance(&device(0.0, 0.2, None, None), false, &[x], 0.8);
        assert_chance(&device(0.1, 0.0, None, None), false, &[x], 0.9);
        assert_chance(&device(0.3, 0.0, None, None), false, &[cz], 0.2);

        let relaxing = device(0.0, 0.0, Some(3.0), Some(2.0));
        let survives = (-1.0f64 / 3.0).exp();
        assert_chance(&relaxing, false, &[x, cz, cz], survives.powi(3));
        assert_chance(&relaxing, false, &[h], 0.5 * survives);
        assert_chance(&relaxing, false, &[h, cz, h], 0.5 * (1.0 - (-1.0f64).exp()) * survives);
        // Wire 0 waits for two gates on the other.
        let waiting = [x, cz, on(GateKind::X, 1), on(GateKind::X, 1), cz];
        assert_chance(&relaxing, false, &waiting, survives.powi(3));
        assert_chance(&relaxing, true, &waiting, survives.powi(5));
    }
}
