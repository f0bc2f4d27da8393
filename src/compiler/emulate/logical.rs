//! Reads a run without noise back through a circuit's maps, as logical states and their gain.

use itertools::{Itertools, izip};
use risqc_base::Runtime;
use risqc_model::estimate::Estimate;
use risqc_model::problem::{Hamiltonian, State};
use risqc_simulators::lattice::{mean_gain, mean_shots};

use super::CircuitSimulator;
use crate::placed::{PlacedCircuit, bits_of_parity, flip_sign};

impl CircuitSimulator {
    /// Shots of the logical qubits, and the gain. That is exact unless a part is on a lattice, and
    /// then comes from shots, of which more may be drawn than are returned.
    pub(crate) fn logical_run(
        &self,
        placed: &PlacedCircuit,
        cost: &Hamiltonian,
        shots: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> (Vec<State>, Estimate) {
        if self.has_lattice() {
            let enough = shots.max(mean_shots(cost.qubits()));
            let mut states = placed.logical_states(self.sample_ideal(enough, seed, &[], runtime).0);
            let gain = self.quality().widened(mean_gain(cost, &states));
            states.truncate(shots);
            return (states, gain);
        }
        let parities =
            cost.terms().iter().map(|term| bits_of_parity(&placed.readout, term.support.iter()));
        let parities = parities.collect_vec();
        let (bits, means) = self.sample_ideal(shots, seed, &parities, runtime);
        let gains = izip!(cost.terms(), &parities, means)
            .map(|(term, bits, mean)| flip_sign(bits, &placed.flipped) * term.coefficient * mean);
        (placed.logical_states(bits), gains.sum::<f64>().into())
    }
}
