//! The exact QAOA state, in double precision.
//!
//! Nothing is applied gate by gate. The state is cut into cache-sized tiles (`tiling`), and each
//! pass through memory (`pass`) does all that it can to a tile: mixers as butterflies (`kernels`)
//! and the cost as one diagonal that is computed on the spot (`diagonal`). A cost with only even
//! terms gives a state that flipping all spins leaves alone, and then only half of it is stored.

mod diagonal;
mod kernels;
mod lanes;
mod pass;
mod storage;
mod tiling;

use std::f64::consts::{FRAC_PI_2, TAU};

use itertools::Itertools;
use rand::RngExt;
use rayon::prelude::*;

use self::diagonal::Diagonal;
use self::lanes::{InstructionSet, LANE_BITS, LANES};
use self::pass::{Pass, Step};
use self::storage::Storage;
use self::tiling::{CacheSizes, Tiling};
use crate::angles::Angles;
use crate::error::refuse;
use crate::problem::{Hamiltonian, State, state_of_index};
use crate::runtime::{available_memory, describe_bytes, random_stream};
use crate::{Result, Runtime};

/// A finished QAOA state.
pub(crate) struct StateVector {
    storage: Storage,
    /// The tiling of the last pass, which `cumulative` follows.
    tiling: Tiling,
    /// Running sums of the segments' squared norms.
    cumulative: Vec<f64>,
    qubits: usize,
    /// Whether the true state is the stored one with every spin flipped.
    flipped: bool,
    mean_cost: f64,
}

/// The memory that a state of this size takes, with its sampling table.
pub(crate) fn bytes_needed(qubits: usize, flip_symmetric: bool) -> f64 {
    16.125 * (qubits as f64 - f64::from(u8::from(flip_symmetric))).exp2()
}

/// Refuses a state that cannot fit in the memory that is free now.
pub(crate) fn check_fits(qubits: usize, flip_symmetric: bool) -> Result<()> {
    let (needed, available) = (bytes_needed(qubits, flip_symmetric), available_memory().min(1e15));
    if needed > available {
        let most =
            (1..qubits).take_while(|&n| bytes_needed(n, flip_symmetric) <= available).count();
        refuse!(
            "a state vector of {qubits} qubits needs {} of memory, and {} is available",
            describe_bytes(needed), describe_bytes(available);
            "up to {most} qubits fit: select fewer elements, or a dictionary with fewer bits such as qpsk"
        );
    }
    Ok(())
}

/// The name of the instructions that the kernels use on this machine.
pub(crate) fn kernel_name() -> &'static str {
    InstructionSet::chosen().name()
}

impl StateVector {
    /// Runs the QAOA circuit.
    pub(crate) fn evolve(cost: &Hamiltonian, angles: &Angles, runtime: &Runtime) -> Result<Self> {
        check_fits(cost.qubits(), cost.is_flip_symmetric())?;
        Self::evolve_with(cost, angles, runtime, CacheSizes::default(), InstructionSet::chosen())
    }

    fn evolve_with(
        cost: &Hamiltonian,
        angles: &Angles,
        runtime: &Runtime,
        sizes: CacheSizes,
        instructions: InstructionSet,
    ) -> Result<Self> {
        // Idle qubits fill up a state that is smaller than a block.
        let padded = cost.qubits().max(LANE_BITS);
        let mut groups = Tiling::groups(padded - LANE_BITS, cost.is_flip_symmetric(), sizes);
        let mut storage = Storage::new(groups[0].stored_blocks())?;
        let passes = angles.depth() * (groups.len() - 1).max(1) + 1;
        let mut done = 0;
        let mut run = |tiling: &Tiling, finish_mixer: Option<f64>, then: Step| {
            let tallies = Pass { tiling, finish_mixer, then }.run(&mut storage, instructions);
            done += 1;
            runtime.report("state vector", done, passes);
            tallies
        };

        // Between layers, `unfinished` is the mixer that the first of `groups` has yet to take.
        let (mut unfinished, mut flipped) = (None, false);
        for (layer, (gamma, beta)) in angles.layers().enumerate() {
            let turns = signed_terms(cost, flipped, |c| (-gamma * c / TAU).fract());
            // A quarter turn of the mixer only flips every spin. Taking those out keeps the
            // tangent within 1, so amplitudes neither overflow nor lose digits.
            let quarters = (beta / FRAC_PI_2).round();
            let rest = beta - quarters * FRAC_PI_2;
            let (tangent, scale) = (rest.tan(), rest.cos().powi(padded as i32));
            flipped ^= quarters.rem_euclid(2.0) == 1.0;

            let turns = Diagonal::new(&turns, &groups[0]);
            run(
                &groups[0],
                unfinished,
                Step::Layer { turns, scale, tangent, from_uniform: layer == 0 },
            );
            groups.reverse();
            for tiling in groups.iter().skip(1).dropping_back(1) {
                run(tiling, Some(tangent), Step::Nothing);
            }
            unfinished = (groups.len() > 1).then_some(tangent);
        }
        let tiling = groups.swap_remove(0);
        let costs = Diagonal::new(&signed_terms(cost, flipped, |c| c), &tiling);
        let tallies = run(&tiling, unfinished, Step::Measure(costs));

        let mut norm = 0.0;
        let weights = tallies.iter().flat_map(|tally| &tally.weights);
        let cumulative = weights.map(|weight| (norm += weight, norm).1).collect();
        let mean_cost =
            cost.offset() + tallies.iter().map(|tally| tally.moment).sum::<f64>() / norm;
        Ok(Self { storage, tiling, cumulative, qubits: cost.qubits(), flipped, mean_cost })
    }

    /// The exact expectation of the cost.
    pub(crate) fn mean_cost(&self) -> f64 {
        self.mean_cost
    }

    /// Measures every qubit, `shots` times.
    pub(crate) fn sample(&self, shots: usize, seed: u64) -> Vec<State> {
        let mut random = random_stream(seed, 0);
        let norm = self.cumulative.last().copied().unwrap_or(0.0);
        let draws: Vec<(f64, bool)> = (0..shots).map(|_| random.random()).collect();
        let measure = |(uniform, coin): (f64, bool)| {
            let index = self.index_at(uniform * norm) as u64;
            let flip = self.flipped ^ (self.tiling.halved && coin);
            state_of_index(if flip { !index } else { index }, self.qubits)
        };
        draws.into_par_iter().map(measure).collect()
    }

    /// The basis state at which the running sum of probabilities passes `level`.
    fn index_at(&self, level: f64) -> usize {
        let segment =
            self.cumulative.partition_point(|&sum| sum <= level).min(self.cumulative.len() - 1);
        let mut left = level - segment.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
        let blocks = self.storage.blocks();
        let (length, tile_size) =
            (blocks.len() / self.cumulative.len(), 1 << self.tiling.tile_bits());
        let mut found = 0;
        for place in segment * length..(segment + 1) * length {
            let block = self.tiling.block_index(place / tile_size, place % tile_size);
            let (stored, mirrored) = self.tiling.stored_at(block);
            let [re, im] = &blocks[stored];
            for lane in 0..LANES {
                let probability = re.0[lane].powi(2) + im.0[lane].powi(2);
                // Rounding may leave `left` unspent; the last possible state then takes it.
                if probability > 0.0 && left >= 0.0 {
                    found = block * LANES + if mirrored { LANES - 1 - lane } else { lane };
                }
                left -= probability;
            }
            if left < 0.0 {
                break;
            }
        }
        found
    }
}

/// The terms as masks with mapped coefficients, as they act on a state that may be stored flipped.
fn signed_terms(cost: &Hamiltonian, flipped: bool, map: impl Fn(f64) -> f64) -> Vec<(usize, f64)> {
    let signed = cost.terms().iter().map(|term| {
        let negate = flipped && term.support.order() % 2 == 1;
        (
            term.support.mask() as usize,
            map(if negate { -term.coefficient } else { term.coefficient }),
        )
    });
    signed.collect()
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::testing::{
        assert_close, random_angles, random_cost, referee_mean, referee_probabilities,
    };

    /// Small enough that a dozen qubits need three groups.
    const TINY: CacheSizes = CacheSizes { chunk: 2, tile: 4, row: 1 };
    const ORDERS: [&[usize]; 3] = [&[2], &[2, 4], &[1, 2, 3, 4]];

    #[test]
    fn the_mean_is_the_referees_for_every_tiling_and_instruction_set() {
        for (qubits, orders, sizes) in
            iproduct!([1, 2, 3, 5, 7, 8, 10, 12, 14], ORDERS, [TINY, CacheSizes::default()])
        {
            let cost = random_cost(qubits, 3 * qubits, orders, qubits as u64);
            let angles = random_angles(1 + qubits % 4, qubits as u64);
            let expected = referee_mean(&cost, &angles);
            for instructions in InstructionSet::available() {
                let state = StateVector::evolve_with(
                    &cost,
                    &angles,
                    &Runtime::default(),
                    sizes,
                    instructions,
                );
                assert_close(state.unwrap().mean_cost(), expected, 1e-12);
            }
        }
    }

    #[test]
    fn shots_follow_the_referees_distribution() {
        let shots = 200_000;
        for (qubits, orders, depth) in iproduct!([2, 9], ORDERS, [1, 2]) {
            let (cost, angles) = (random_cost(qubits, 12, orders, 5), random_angles(depth, 6));
            let state = StateVector::evolve_with(
                &cost,
                &angles,
                &Runtime::default(),
                TINY,
                InstructionSet::chosen(),
            );
            let counts =
                state.unwrap().sample(shots, 1).iter().map(|shot| shot.as_slice()[0]).counts();
            for (index, probability) in
                referee_probabilities(&cost, &angles).into_iter().enumerate()
            {
                let (seen, expected) =
                    (counts.get(&index).map_or(0.0, |&n| n as f64), probability * shots as f64);
                assert!(
                    (seen - expected).abs() < 5.0 * expected.sqrt() + 3.0,
                    "state {index}: {seen}, not {expected}"
                );
            }
        }
    }

    #[test]
    fn a_mixer_of_a_quarter_turn_is_exact() {
        let cost = random_cost(9, 20, &[1, 2, 3], 2);
        let angles =
            Angles::new(vec![0.3, 0.5, 0.2], vec![0.4, FRAC_PI_2, -3.0 * FRAC_PI_2]).unwrap();
        let state = StateVector::evolve(&cost, &angles, &Runtime::default()).unwrap();
        assert_close(state.mean_cost(), referee_mean(&cost, &angles), 1e-12);
    }

    #[test]
    fn a_state_that_cannot_fit_is_refused() {
        let error = check_fits(60, true).unwrap_err();
        assert!(
            error.cause().contains("60 qubits") && error.hint().unwrap().contains("fewer elements")
        );
    }
}
