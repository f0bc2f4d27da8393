//! Fuses the steps of a circuit into blocks on two wires, and takes a state through them.
//!
//! Every fault is drawn before a trajectory starts. Pauli faults do not depend on the state. A
//! decay does, but it can happen only where the draw falls below its chance for `|1>`, so only there
//! is the state read. Every other block is one fixed matrix, which includes the damping of "no decay".

use num_complex::Complex64;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;

use super::unitary::{PAULIS, TwoQubitMatrix};
use crate::noise::NoisyStep;

/// Damping shrinks a state, so it is normalised after at most this many blocks.
const NORMALISE_EVERY: usize = 64;

pub(super) struct FusedBlock {
    /// The lower wire comes first.
    wires: [usize; 2],
    steps: Vec<NoisyStep>,
    /// The product of the steps when no fault strikes.
    faultless: TwoQubitMatrix,
}

/// A step whose draw fell below its chance. `level` is uniform in `[0, 1)` again.
#[derive(Clone, Copy)]
pub(super) struct DrawnFault {
    block: usize,
    step: usize,
    level: f64,
}

/// Needs two wires or more.
pub(super) fn fuse(steps: Vec<NoisyStep>, wires: usize) -> Vec<FusedBlock> {
    let mut groups: Vec<([usize; 2], Vec<NoisyStep>)> = Vec::new();
    // A step on one wire joins that wire's latest block, or waits for its first.
    let (mut latest, mut waiting) = (vec![None::<usize>; wires], vec![Vec::new(); wires]);
    for step in steps {
        let [a, b] = step.wires();
        match latest[a].filter(|_| latest[a] == latest[b]) {
            Some(block) => groups[block].1.push(step),
            None if a == b => waiting[a].push(step),
            None => {
                let mut held = std::mem::take(&mut waiting[a]);
                held.extend(waiting[b].drain(..).chain([step]));
                (latest[a], latest[b]) = (Some(groups.len()), Some(groups.len()));
                groups.push(([a.min(b), a.max(b)], held));
            }
        }
    }
    let alone = waiting.into_iter().enumerate().filter(|(_, steps)| !steps.is_empty());
    groups.extend(alone.map(|(wire, steps)| ([0, wire.max(1)], steps)));
    let block = |(wires, steps): ([usize; 2], Vec<NoisyStep>)| {
        let faultless =
            steps.iter().fold(TwoQubitMatrix::identity(), |m, s| m.then(without_fault(s, wires)));
        FusedBlock { wires, steps, faultless }
    };
    groups.into_iter().map(block).collect()
}

fn side(wire: usize, wires: [usize; 2]) -> usize {
    usize::from(wire == wires[1])
}

fn without_fault(step: &NoisyStep, wires: [usize; 2]) -> TwoQubitMatrix {
    match *step {
        NoisyStep::Gate(gate) => TwoQubitMatrix::of(&gate, side(gate.wires()[0], wires)),
        NoisyStep::Decay(wire, chance) => {
            let damping = [[1.0, 0.0], [0.0, (1.0 - chance).sqrt()]];
            TwoQubitMatrix::on_side(damping.map(|row| row.map(Complex64::from)), side(wire, wires))
        }
        NoisyStep::Depolarise(..) | NoisyStep::Dephase(..) => TwoQubitMatrix::identity(),
    }
}

pub(super) fn draw_faults(blocks: &[FusedBlock], random: &mut impl Rng) -> Vec<DrawnFault> {
    let mut faults = Vec::new();
    for (block, FusedBlock { steps, .. }) in blocks.iter().enumerate() {
        for (step, chance) in
            steps.iter().map(NoisyStep::chance).enumerate().filter(|step| step.1 > 0.0)
        {
            let level = random.random::<f64>() / chance;
            faults.extend((level < 1.0).then_some(DrawnFault { block, step, level }));
        }
    }
    faults
}

/// Normalises a state, and returns the chance that `wire` is 1.
fn normalise(state: &mut [Complex64], wire: usize) -> f64 {
    let mut weights = [0.0; 2];
    state.iter().enumerate().for_each(|(at, entry)| weights[at >> wire & 1] += entry.norm_sqr());
    let total = (weights[0] + weights[1]).max(f64::MIN_POSITIVE);
    let scale = total.sqrt().recip();
    state.iter_mut().for_each(|entry| *entry *= scale);
    weights[1] / total
}

impl FusedBlock {
    fn apply_with(&self, faults: &[DrawnFault], state: &mut [Complex64]) {
        let pauli =
            |letter: usize, wire| TwoQubitMatrix::on_side(PAULIS[letter], side(wire, self.wires));
        let mut pending = TwoQubitMatrix::identity();
        for (index, step) in self.steps.iter().enumerate() {
            let level = faults.iter().find(|fault| fault.step == index).map(|fault| fault.level);
            let matrix = match (*step, level) {
                (NoisyStep::Depolarise([a, b], _), Some(level)) => {
                    let letters = 1 + (level * if a == b { 3.0 } else { 15.0 }) as usize;
                    pauli(letters % 4, a).then(pauli(letters / 4, b))
                }
                (NoisyStep::Dephase(wire, _), Some(_)) => pauli(3, wire),
                (NoisyStep::Decay(wire, _), Some(level)) => {
                    std::mem::replace(&mut pending, TwoQubitMatrix::identity())
                        .apply(self.wires, state);
                    let lowering = [[0.0, 1.0], [0.0, 0.0]].map(|row| row.map(Complex64::from));
                    match level < normalise(state, wire) {
                        true => TwoQubitMatrix::on_side(lowering, side(wire, self.wires)),
                        false => without_fault(step, self.wires),
                    }
                }
                _ => without_fault(step, self.wires),
            };
            pending = pending.then(matrix);
        }
        pending.apply(self.wires, state);
    }
}

/// The probabilities at the end of the trajectory with these faults. `advance` follows each block.
pub(super) fn probabilities(
    blocks: &[FusedBlock],
    wires: usize,
    mut faults: &[DrawnFault],
    advance: impl Fn(),
) -> Vec<f64> {
    let mut state = vec![Complex64::ZERO; 1 << wires];
    state[0] = Complex64::ONE;
    for (index, block) in blocks.iter().enumerate() {
        checkpoint();
        let own;
        (own, faults) = faults.split_at(faults.partition_point(|fault| fault.block == index));
        match own {
            [] => block.faultless.apply(block.wires, &mut state),
            _ => block.apply_with(own, &mut state),
        }
        if (blocks.len() - 1 - index).is_multiple_of(NORMALISE_EVERY) {
            normalise(&mut state, 0);
        }
        advance();
    }
    state.iter().map(Complex64::norm_sqr).collect()
}
