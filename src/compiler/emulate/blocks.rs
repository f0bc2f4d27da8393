//! Fuses the steps of a circuit into blocks on two wires, and takes a state through them.
//!
//! Every fault is drawn before a trajectory starts. Pauli faults do not depend on the state. A
//! decay does, but it can happen only where the draw falls below its chance for `|1>`, so only there
//! is the state read. Every other block is one fixed matrix, which includes the damping of "no decay".
//! A block is always applied whole, so a tensor network is never cut in the middle of a SWAP.

use num_complex::Complex64;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;
use risqc_simulators::lattice::{Network, PairMatrix};

use super::unitary::{PAULIS, TwoQubitMatrix};
use crate::noise::NoisyStep;

/// A state that blocks can act on. It keeps its own norm in range.
pub(super) trait QuantumState {
    fn apply(&mut self, wires: [usize; 2], matrix: &PairMatrix);

    /// The density matrix of two wires, with any trace.
    fn density(&self, wires: [usize; 2]) -> PairMatrix;

    /// Follows a block in which a wire has decayed.
    fn after_decay(&mut self, _wire: usize) {}
}

impl QuantumState for Network {
    fn apply(&mut self, wires: [usize; 2], matrix: &PairMatrix) {
        Self::apply(self, wires, matrix);
    }

    fn density(&self, wires: [usize; 2]) -> PairMatrix {
        Self::density(self, wires)
    }

    fn after_decay(&mut self, wire: usize) {
        self.regauge_from(wire);
    }
}

pub(super) struct FusedBlock {
    /// The lower wire comes first.
    pub wires: [usize; 2],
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

impl FusedBlock {
    fn apply_with(&self, faults: &[DrawnFault], state: &mut dyn QuantumState) {
        let on = |wire, matrix| TwoQubitMatrix::on_side(matrix, side(wire, self.wires));
        let (mut so_far, mut decayed) = (TwoQubitMatrix::identity(), None);
        for (index, step) in self.steps.iter().enumerate() {
            let level = faults.iter().find(|fault| fault.step == index).map(|fault| fault.level);
            let matrix = match (*step, level) {
                (NoisyStep::Depolarise([a, b], _), Some(level)) => {
                    let letters = 1 + (level * if a == b { 3.0 } else { 15.0 }) as usize;
                    on(a, PAULIS[letters % 4]).then(on(b, PAULIS[letters / 4]))
                }
                (NoisyStep::Dephase(wire, _), Some(_)) => on(wire, PAULIS[3]),
                (NoisyStep::Decay(wire, _), Some(level)) => {
                    let lowering =
                        on(wire, [[0.0, 1.0], [0.0, 0.0]].map(|it| it.map(Complex64::from)));
                    let density = &state.density(self.wires);
                    let decays =
                        level * so_far.weight(density) < so_far.then(lowering).weight(density);
                    decayed = decayed.or(decays.then_some(wire));
                    if decays { lowering } else { without_fault(step, self.wires) }
                }
                _ => without_fault(step, self.wires),
            };
            so_far = so_far.then(matrix);
        }
        state.apply(self.wires, &so_far.0);
        decayed.into_iter().for_each(|wire| state.after_decay(wire));
    }
}

/// Takes a state through the trajectory with these faults. `advance` follows each block.
pub(super) fn run(
    blocks: &[FusedBlock],
    mut faults: &[DrawnFault],
    state: &mut dyn QuantumState,
    advance: &dyn Fn(),
) {
    for (index, block) in blocks.iter().enumerate() {
        checkpoint();
        let own;
        (own, faults) = faults.split_at(faults.partition_point(|fault| fault.block == index));
        match own {
            [] => state.apply(block.wires, &block.faultless.0),
            _ => block.apply_with(own, state),
        }
        advance();
    }
}
