//! A tensor network on the pairs of qubits that a circuit's gates join.
//!
//! The `network` takes any two-qubit gates on its `graph`, so it runs both a compiled program and,
//! through `gates` and the `estimator`, an ansatz. The `sampler` draws its bits on a `schedule`, in SIMD `lanes`.
//! There are two errors: the weight that truncation discards, and the `divergence` of the sampler on
//! loops. `quality` reports both, and the `task` chooses the bond.

mod divergence;
mod estimator;
mod gates;
mod graph;
mod lanes;
mod network;
mod quality;
mod sampler;
mod schedule;
mod task;
mod tensor;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rand::Rng;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, Runtime, refuse};
use risqc_model::estimate::Estimate;
use risqc_model::problem::{Hamiltonian, State};

pub(super) use self::estimator::METHOD;
pub use self::graph::BondGraph;
use self::lanes::LANES;
use self::network::Truncation;
pub use self::network::{Network, PairMatrix};
pub use self::quality::LatticeQuality;
use self::sampler::{Sampler, Scratch};
use self::schedule::Schedule;
pub use self::task::LatticeTask;

/// With more bonds than this on one site, even a bond of 2 is too slow to sample.
const MOST_LEGS: usize = 12;
/// A mean rests on this many bits, which give a gain to about half a percent, within these shots.
const MEAN_BITS: usize = 250_000;
const MEAN_SHOTS: [usize; 2] = [256, 4096];
/// Batches of shots share their working memory in groups of this many.
const BATCHES_IN_A_GROUP: usize = 16;

/// Applies a circuit's gates to a network.
pub type Evolution<'a> = &'a (dyn Fn(&mut Network) + Sync);

/// The state of a circuit without noise, with the limits that suit it.
pub struct Lattice {
    ideal: Network,
    schedule: Schedule,
    /// The predicted time of one batch of shots.
    batch_seconds: f64,
    pub quality: LatticeQuality,
}

impl Lattice {
    /// Runs the circuit at the bond that the user gave, or else at the least that is enough.
    pub fn new(graph: BondGraph, circuit: Evolution, task: LatticeTask) -> Result<Self> {
        if graph.most_legs() > MOST_LEGS {
            refuse!(
                "a qubit shares gates with {} others, and the lattice takes at most {MOST_LEGS}", graph.most_legs();
                "use `method=auto`, or compile for a chip such as ibm_kingston with `prune=auto`"
            );
        }
        let (schedule, graph) = (Schedule::new(&graph), Arc::new(graph));
        let (ideal, batch_seconds) = task.best_network(&graph, &schedule, circuit)?;
        let quality = LatticeQuality::of(&ideal, &schedule, task.typical_gain);
        Ok(Self { ideal, schedule, batch_seconds, quality })
    }

    /// Shots without noise.
    pub fn ideal_shots(&self, shots: usize, seed: u64, runtime: &Runtime) -> Vec<State> {
        let (sampler, size) =
            (Sampler::new(&self.ideal, &self.schedule), BATCHES_IN_A_GROUP * LANES);
        let progress = Progress::new(runtime, "shots", shots.div_ceil(size));
        let group = |number: usize| {
            let random = &mut random_stream(seed, number as u64);
            let states = draw(&sampler, size.min(shots - number * size), random);
            progress.advance(1);
            states
        };
        par_map(0..shots.div_ceil(size), group).concat()
    }

    /// The shots of one noisy trajectory, under the limits of the ideal state, and its loss.
    pub fn trajectory(
        &self,
        circuit: Evolution,
        shots: usize,
        seed: (u64, u64),
    ) -> (Vec<State>, f64) {
        let Network { graph, truncation, .. } = &self.ideal;
        // Errors do not enlarge a circuit, so a trajectory is never given up.
        let unlimited = Truncation {
            most_entries: usize::MAX,
            most_seconds: f64::INFINITY,
            most_loss: f64::INFINITY,
            ..Truncation::clone(truncation)
        };
        let mut network = Network::new(graph, &unlimited.into());
        circuit(&mut network);
        (
            draw(
                &Sampler::new(&network, &self.schedule),
                shots,
                &mut random_stream(seed.0, seed.1),
            ),
            network.loss,
        )
    }

    /// The predicted time of a trajectory with few shots.
    pub fn trajectory_seconds(&self) -> f64 {
        self.ideal.seconds + 2.0 * self.batch_seconds
    }
}

fn draw(sampler: &Sampler, shots: usize, random: &mut impl Rng) -> Vec<State> {
    let scratch = &mut Scratch::default();
    (0..shots.div_ceil(LANES))
        .flat_map(|_| sampler.draw(random, scratch).states)
        .take(shots)
        .collect()
}

/// The fewest shots from which the lattice estimates a mean. A larger cost averages over its own qubits.
pub fn mean_shots(qubits: usize) -> usize {
    (MEAN_BITS / qubits.max(1)).clamp(MEAN_SHOTS[0], MEAN_SHOTS[1])
}

/// The mean gain of some independent shots.
pub fn mean_gain(cost: &Hamiltonian, states: &[State]) -> Estimate {
    let gains = |states: &[State]| Vec::from_iter(states.iter().map(|state| cost.gain(state)));
    Estimate::mean_of(&par_map(states.chunks(MEAN_SHOTS[0]), gains).concat())
}
