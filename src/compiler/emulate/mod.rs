//! The compiled circuit itself, gate by gate on its own wires: ideal, or under a device's noise.
//!
//! `blocks` fuses the gates with the noise's channels and runs one trajectory, and
//! `unitary` has the matrices. Nothing here knows of QAOA.

mod blocks;
mod unitary;

use itertools::Itertools;
use rand::{Rng, RngExt};
use rayon::prelude::*;
use risqc_base::numeric::walsh;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::{available_memory, describe_bytes, random_stream, shortfall};
use risqc_base::{Result, Runtime, refuse};
use risqc_model::problem::{State, state_of_index};

use self::blocks::{DrawnFault, FusedBlock};
use super::noise::{Noise, NoisyStep};
use crate::circuit::Circuit;

/// Unless the user sets their number, trajectories may update this many amplitudes in all, which
/// takes about a minute of one core. Beyond that, shots share trajectories.
const TRAJECTORY_WORK: f64 = 2e10;
const FEWEST_TRAJECTORIES: usize = 32;

/// The memory of one trajectory: its amplitudes, and their probabilities.
pub(super) fn bytes_needed(wires: usize) -> f64 {
    24.0 * (wires as f64).exp2()
}

/// One trajectory for each shot, if that is affordable when each updates this many amplitudes.
pub(super) fn usual_trajectories(work: f64, shots: usize) -> usize {
    ((TRAJECTORY_WORK / work) as usize).max(FEWEST_TRAJECTORIES).min(shots)
}

/// Refuses a circuit whose state cannot fit in the memory that is free now.
pub(crate) fn check_fits(wires: usize) -> Result<()> {
    let needed = bytes_needed(wires);
    if let Some(available) = shortfall(needed) {
        refuse!(
            "the compiled circuit on {wires} qubits needs {} of memory, and {} is available",
            describe_bytes(needed), describe_bytes(available);
            "up to {} qubits fit: select fewer elements, or leave out `method` and `trajectories`, so that a model runs it",
            (available / bytes_needed(0)).log2().floor()
        );
    }
    Ok(())
}

/// A circuit that is ready to run. Its shots have wire i as bit i.
pub(crate) struct CircuitSimulator {
    blocks: Vec<FusedBlock>,
    wires: usize,
    /// A lone wire gets an idle partner, since blocks act on two.
    padded: usize,
    readout_errors: Vec<f64>,
}

/// The distribution of one trajectory's bits, before read-out.
pub(crate) struct Distribution(Vec<f64>);

impl CircuitSimulator {
    /// The circuit must have passed [`check_fits`].
    pub fn new(circuit: &Circuit, noise: Option<&Noise>) -> Self {
        let ideal = || circuit.gates.iter().copied().map(NoisyStep::Gate).collect();
        let (wires, padded) = (circuit.wires, circuit.wires.max(2));
        let blocks = blocks::fuse(noise.map_or_else(ideal, |noise| noise.steps(circuit)), padded);
        let readout_errors = noise.map(Noise::readout_errors).unwrap_or_default();
        Self { blocks, wires, padded, readout_errors }
    }

    /// The distribution when no fault strikes. Without noise, it is the circuit's own.
    pub(crate) fn faultless(&self, runtime: &Runtime) -> Distribution {
        let progress = Progress::new(runtime, "compiled circuit", self.blocks.len());
        Distribution(blocks::probabilities(&self.blocks, self.padded, &[], || progress.advance(1)))
    }

    pub(crate) fn usual_trajectories(&self, shots: usize) -> usize {
        usual_trajectories(self.blocks.len() as f64 * (self.padded as f64).exp2(), shots)
    }

    /// Shot i comes from trajectory `i % trajectories`. There must be 1 to `shots` of them.
    pub fn sample(
        &self,
        shots: usize,
        trajectories: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Vec<State> {
        let start = |index: usize| {
            let mut random = random_stream(seed, index as u64);
            (blocks::draw_faults(&self.blocks, &mut random), random)
        };
        let share = |index: usize| (shots - index).div_ceil(trajectories);
        let (clean, faulty): (Vec<_>, Vec<_>) =
            (0..trajectories).into_par_iter().partition(|&index| start(index).0.is_empty());
        let progress = Progress::new(runtime, "trajectories", faulty.len() + 1);
        let levels = |faults: &[DrawnFault]| {
            let probabilities = blocks::probabilities(&self.blocks, self.padded, faults, || ());
            progress.advance(1);
            Distribution(probabilities).into_levels()
        };
        let mut drawn = vec![Vec::new(); trajectories];
        // All trajectories without a fault are the same one.
        if let Some(levels) = (!clean.is_empty()).then(|| levels(&[])) {
            for index in clean {
                drawn[index] = self.measure(&levels, share(index), &mut start(index).1);
            }
        }
        let run = |&index: &usize| {
            let (faults, mut random) = start(index);
            (index, self.measure(&levels(&faults), share(index), &mut random))
        };
        let at_once = (0.5 * available_memory() / bytes_needed(self.padded)).clamp(1.0, 1024.0);
        for wave in faulty.chunks(at_once as usize) {
            let finished = par_map(wave, run);
            finished.into_iter().for_each(|(index, states)| drawn[index] = states);
        }
        (0..shots)
            .map(|at| std::mem::take(&mut drawn[at % trajectories][at / trajectories]))
            .collect()
    }

    /// Shots from one distribution.
    pub(crate) fn sample_from(
        &self,
        distribution: Distribution,
        shots: usize,
        seed: u64,
    ) -> Vec<State> {
        self.measure(&distribution.into_levels(), shots, &mut random_stream(seed, 0))
    }

    fn measure(&self, levels: &[f64], shots: usize, random: &mut impl Rng) -> Vec<State> {
        let shot = |_| {
            let level = random.random::<f64>() * levels[levels.len() - 1];
            let index = levels.partition_point(|&sum| sum <= level).min(levels.len() - 1);
            let mut bits = state_of_index(index as u64, self.wires);
            let misread = self.readout_errors.iter().positions(|&e| random.random::<f64>() < e);
            misread.for_each(|wire| bits.toggle(wire));
            bits
        };
        (0..shots).map(shot).collect()
    }
}

impl Distribution {
    /// For each set of wires, as the bits of an index, the mean of the product of their spins.
    pub(crate) fn parity_means(&self) -> Vec<f64> {
        let mut means = self.0.clone();
        walsh::transform(&mut means);
        means
    }

    /// The running sums of the probabilities.
    fn into_levels(mut self) -> Vec<f64> {
        (1..self.0.len()).for_each(|at| self.0[at] += self.0[at - 1]);
        self.0
    }
}

#[cfg(test)]
mod tests {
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
        let shots = simulator.sample(SHOTS, SHOTS, 1, &Runtime::default());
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
            let found = CircuitSimulator::new(&circuit, None).faultless(&Runtime::default());
            let expected = outcome_probabilities(&circuit);
            found.0.into_iter().zip(expected).for_each(|(a, b)| assert_close(a, b, 1e-13));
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
