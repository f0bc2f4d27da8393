//! Wires that gates connect, which can be run apart from all others.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rayon::prelude::*;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::{available_memory, random_stream};
use risqc_base::{Result, Runtime};
use risqc_model::problem::State;
use risqc_simulators::lattice::{BondGraph, Lattice, LatticeQuality, LatticeTask, Network};
use risqc_simulators::timing::BLOCK_AMPLITUDE;
use risqc_simulators::trajectories::Trajectories;

use super::amplitudes::{Amplitudes, Distribution, bytes_needed};
use super::blocks::{self, DrawnFault, FusedBlock};
use crate::noise::NoisyStep;

pub(super) struct Part {
    /// In ascending order. Its blocks and its shots count wires by their places here.
    pub wires: Vec<usize>,
    blocks: Vec<FusedBlock>,
    /// Without one, it runs on a state vector.
    pub lattice: Option<Lattice>,
}

impl Part {
    pub(super) fn all_of(steps: Vec<NoisyStep>, wires: usize) -> Vec<Self> {
        let mut sets = UnionFind::<usize>::new(wires);
        steps.iter().map(NoisyStep::wires).for_each(|[a, b]| _ = sets.union(a, b));
        let (roots, mut places) = (sets.into_labeling(), Vec::new());
        let mut parts = vec![(Vec::new(), Vec::new()); wires];
        for (wire, &root) in roots.iter().enumerate() {
            places.push(parts[root].0.len());
            parts[root].0.push(wire);
        }
        for step in steps {
            parts[roots[step.wires()[0]]].1.push(step.moved(|wire| places[wire]));
        }
        let part = |(wires, steps): (Vec<usize>, _)| Self {
            blocks: blocks::fuse(steps, wires.len().max(2)),
            wires,
            lattice: None,
        };
        parts.into_iter().filter(|part| !part.0.is_empty()).map(part).collect()
    }

    /// A lone wire gets an idle partner, since blocks act on two.
    fn padded(&self) -> usize {
        self.wires.len().max(2)
    }

    /// The part must have two wires or more.
    pub(super) fn lattice_for(&self, task: LatticeTask) -> Result<Lattice> {
        let graph = BondGraph::new(self.wires.len(), self.blocks.iter().map(|block| block.wires));
        Lattice::new(graph, &|network| blocks::run(&self.blocks, &[], network, &|| ()), task)
    }

    pub(super) fn quality(&self) -> LatticeQuality {
        self.lattice.as_ref().map_or(LatticeQuality::exact(self.wires.len()), |it| it.quality)
    }

    pub(super) fn trajectory_seconds(&self) -> f64 {
        let exact = BLOCK_AMPLITUDE * self.blocks.len() as f64 * (self.padded() as f64).exp2();
        self.lattice.as_ref().map_or(exact, Lattice::trajectory_seconds)
    }

    fn distribution(&self, faults: &[DrawnFault], advance: &dyn Fn()) -> Distribution {
        let mut state = Amplitudes::new(self.padded());
        blocks::run(&self.blocks, faults, &mut state, advance);
        state.distribution()
    }

    /// The exact distribution when no fault strikes. Without noise, it is the circuit's own.
    pub(super) fn faultless_distribution(&self, runtime: &Runtime) -> Distribution {
        let progress = Progress::new(runtime, "compiled circuit", self.blocks.len());
        self.distribution(&[], &|| progress.advance(1))
    }

    pub(super) fn faultless_shots(&self, shots: usize, seed: u64, runtime: &Runtime) -> Vec<State> {
        match &self.lattice {
            Some(lattice) => lattice.ideal_shots(shots, seed, runtime),
            None => {
                let random = &mut random_stream(seed, 0);
                self.faultless_distribution(runtime).sample(self.wires.len(), shots, random)
            }
        }
    }

    /// The shots before read-out, and the quality of the average trajectory.
    pub(super) fn noisy_shots(
        &self,
        runs: Trajectories,
        seed: u64,
        runtime: &Runtime,
    ) -> (Vec<State>, LatticeQuality) {
        // The faults, the shots of faulty trajectories and those of clean ones each have a seed.
        let [fault_seed, faulty_seed] = [1, 2].map(|step| seed.wrapping_add(step));
        let faults_of = |index: usize| {
            blocks::draw_faults(&self.blocks, &mut random_stream(fault_seed, index as u64))
        };
        let (clean, faulty): (Vec<_>, Vec<_>) =
            (0..runs.count).into_par_iter().partition(|&index| faults_of(index).is_empty());
        let (mut drawn, mut quality) = (vec![Vec::new(); runs.count], self.quality());
        let mut loss = quality.loss * clean.len() as f64;
        // All trajectories without a fault are the same one.
        if !clean.is_empty() {
            let count = clean.iter().map(|&index| runs.share(index)).sum();
            let mut states = self.faultless_shots(count, seed, &runtime.quiet()).into_iter();
            for index in clean {
                drawn[index] = states.by_ref().take(runs.share(index)).collect();
            }
        }

        let progress = Progress::new(runtime, "trajectories", faulty.len());
        let run = |&index: &usize| {
            let (faults, shots) = (&faults_of(index), runs.share(index));
            let outcome = match &self.lattice {
                Some(lattice) => {
                    let circuit = &|it: &mut Network| blocks::run(&self.blocks, faults, it, &|| ());
                    lattice.trajectory(circuit, shots, (faulty_seed, index as u64))
                }
                None => {
                    let random = &mut random_stream(faulty_seed, index as u64);
                    (self.distribution(faults, &|| ()).sample(self.wires.len(), shots, random), 0.0)
                }
            };
            progress.advance(1);
            outcome
        };
        let bytes = if self.lattice.is_some() { 1.0 } else { bytes_needed(self.padded()) };
        for wave in faulty.chunks((0.5 * available_memory() / bytes).clamp(1.0, 1024.0) as usize) {
            for (&index, (states, own_loss)) in wave.iter().zip_eq(par_map(wave, run)) {
                (drawn[index], loss) = (states, loss + own_loss);
            }
        }
        quality.loss = loss / runs.count as f64;
        (runs.interleaved(drawn), quality)
    }
}
