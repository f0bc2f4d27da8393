//! Carries Pauli errors through a native circuit, for a batch of runs at once with a bit for each.
//!
//! This is the frame simulation of Stim (Gidney, arXiv:2103.02202), with one addition: where an
//! error anticommutes with a term's or a mixer's rotation, that rotation is reversed in its run.
//! Relaxation enters as its Pauli twirl.

use std::sync::Arc;

use itertools::Itertools;
use rand::{Rng, RngExt};
use rand_distr::Exp1;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, refuse};
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::signs::{PauliErrors, RUNS, Signs};

use crate::circuit::MeasuredBit;
use crate::noise::{Noise, NoisyStep};
use crate::placed::PlacedCircuit;
use crate::verify::{GateAction, Generator, prove_state};

/// A circuit with its noise, as errors see it.
struct FrameSampler {
    actions: Vec<GateAction>,
    /// In time order.
    faults: Vec<ErrorSite>,
    /// For each of those, how often it and all before it strike in one run.
    running_rates: Vec<f64>,
    readout: Vec<Vec<MeasuredBit>>,
    slots: usize,
}

/// A place where an error can strike: after this many actions.
struct ErrorSite {
    after: u32,
    wires: [u16; 2],
    kind: ErrorPaulis,
}

#[derive(Clone, Copy)]
enum ErrorPaulis {
    /// Any Pauli string but the identity.
    Any,
    Z,
    /// X or Y.
    Flip,
}

/// The errors that a proved circuit has under this noise.
pub(crate) fn pauli_errors(
    placed: &PlacedCircuit,
    ansatz: &Ansatz,
    noise: &Noise,
) -> Result<PauliErrors> {
    let frames = FrameSampler::new(placed, ansatz, noise)?;
    Ok(Arc::new(move |seed, batch| frames.signs(seed, batch)))
}

impl FrameSampler {
    fn new(placed: &PlacedCircuit, ansatz: &Ansatz, noise: &Noise) -> Result<Self> {
        let mut actions = Vec::new();
        if let Err(reason) = prove_state(placed, ansatz, Some(&mut actions)) {
            refuse!("the program is not the circuit that its manifest describes: {reason}");
        }
        let is_end = |action: &GateAction| matches!(action, GateAction::End);
        // The number of other actions before the end of each gate.
        let mut ends = actions.iter().positions(is_end).enumerate().map(|(gates, at)| at - gates);
        let (mut faults, mut running_rates, mut after, mut total) =
            (Vec::new(), Vec::new(), 0, 0.0);
        let mut add = |after: usize, wires: [usize; 2], kind: ErrorPaulis, chance: f64| {
            // Errors strike as a Poisson process, in which two can cancel. This rate leaves `chance`.
            let share = match kind {
                ErrorPaulis::Any if wires[0] != wires[1] => 15.0 / 16.0,
                ErrorPaulis::Any => 0.75,
                ErrorPaulis::Z | ErrorPaulis::Flip => 0.5,
            };
            total -= share * (-(chance / share).min(1.0 - 1e-9)).ln_1p();
            faults.push(ErrorSite {
                after: after as u32,
                wires: wires.map(|wire| wire as u16),
                kind,
            });
            running_rates.push(total);
        };
        for step in noise.steps(&placed.circuit) {
            match step {
                NoisyStep::Gate(_) => after = ends.next().unwrap_or(after),
                NoisyStep::Depolarise(wires, chance) => add(after, wires, ErrorPaulis::Any, chance),
                NoisyStep::Dephase(wire, chance) => add(after, [wire; 2], ErrorPaulis::Z, chance),
                NoisyStep::Decay(wire, chance) => {
                    add(after, [wire; 2], ErrorPaulis::Flip, chance / 2.0)
                }
            }
        }
        for (wire, chance) in noise.readout_errors().into_iter().enumerate() {
            add(after, [wire; 2], ErrorPaulis::Flip, chance);
        }
        actions.retain(|action| !is_end(action));
        let lowered = ansatz.lowered();
        let (terms, starts) = (lowered.terms().terms().len(), lowered.tilts().len());
        let slots = Signs::slot(terms, ansatz.qubits(), ansatz.depth(), starts);
        Ok(Self { actions, faults, running_rates, readout: placed.readout.clone(), slots })
    }

    /// The signs of one batch of runs.
    fn signs(&self, seed: u64, batch: u64) -> Signs {
        // The spins of a batch use the stream of its number, so its errors must use another.
        let mut random = random_stream(seed, !batch);
        let none = vec![0; self.readout.len()];
        let mut errors = PauliFrame { x: none.clone(), z: none, reversed: vec![0; self.slots] };
        let (mut done, mut next, mut level) = (0, 0, 0.0);
        loop {
            level += random.sample::<f64, _>(Exp1) / RUNS as f64;
            while self.running_rates.get(next).is_some_and(|&rate| rate < level) {
                next += 1;
            }
            let fault = self.faults.get(next);
            let until = fault.map_or(self.actions.len(), |fault| fault.after as usize);
            self.actions[done..until].iter().for_each(|&action| errors.pass(action));
            done = until;
            let Some(fault) = fault else { break };
            errors.strike(fault, &mut random);
        }
        let flips = self
            .readout
            .iter()
            .map(|wires| wires.iter().fold(0, |flip, bit| flip ^ errors.x[bit.0]));
        Signs { flips: flips.collect(), rotations: errors.reversed }
    }
}

/// The runs in which each wire has an X error and a Z error, and each rotation was reversed.
struct PauliFrame {
    x: Vec<u64>,
    z: Vec<u64>,
    reversed: Vec<u64>,
}

impl PauliFrame {
    #[inline(always)]
    fn anticommuting(&self, generator: Generator) -> u64 {
        match generator {
            Generator::X(wire) => self.z[wire],
            Generator::Z(wire) => self.x[wire],
            Generator::Zz(a, b) => self.x[a] ^ self.x[b],
        }
    }

    fn pass(&mut self, action: GateAction) {
        match action {
            GateAction::Hadamard(wire) => std::mem::swap(&mut self.x[wire], &mut self.z[wire]),
            GateAction::Cz(a, b) => {
                self.z[a] ^= self.x[b];
                self.z[b] ^= self.x[a];
            }
            GateAction::Swap(a, b) => {
                self.x.swap(a, b);
                self.z.swap(a, b);
            }
            GateAction::Quarter(generator) => {
                let runs = self.anticommuting(generator);
                match generator {
                    Generator::X(wire) => self.x[wire] ^= runs,
                    Generator::Z(wire) => self.z[wire] ^= runs,
                    Generator::Zz(a, b) => [a, b].into_iter().for_each(|wire| self.z[wire] ^= runs),
                }
            }
            GateAction::Rotation(generator, slot) => {
                self.reversed[slot] = self.anticommuting(generator)
            }
            GateAction::End => {}
        }
    }

    fn strike(&mut self, fault: &ErrorSite, random: &mut impl Rng) {
        let (run, [a, b]) = (random.random_range(0..RUNS), fault.wires.map(usize::from));
        // Two bits for each wire: X, then Z.
        let string: u64 = match fault.kind {
            ErrorPaulis::Any => random.random_range(1..if a == b { 4 } else { 16 }),
            ErrorPaulis::Z => 0b10,
            ErrorPaulis::Flip => 0b01 | u64::from(random.random::<bool>()) << 1,
        };
        for (wire, letter) in [(a, string & 3), (b, string >> 2)] {
            self.x[wire] ^= (letter & 1) << run;
            self.z[wire] ^= (letter >> 1) << run;
        }
    }
}
