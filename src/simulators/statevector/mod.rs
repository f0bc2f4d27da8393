//! The exact QAOA state.
//!
//! Nothing is applied gate by gate. The state is cut into cache-sized tiles (`tiling`), and each
//! pass through memory (`pass`) does all that it can to a tile: mixers as butterflies (`kernels`)
//! and the cost as one diagonal that is computed on the spot (`diagonal`, `phases`). A cost with
//! only even terms gives a state that flipping all spins leaves alone, and then only half of it is stored.
//! `adjoint` runs the layers backwards for the gradient. `signed_runs` is a plain state vector for
//! small circuits under Pauli errors.

mod adjoint;
mod diagonal;
mod estimator;
mod format;
mod kernels;
mod layer;
mod pass;
mod phases;
pub(super) mod signed_runs;
mod storage;
mod tiling;

use std::f64::consts::{SQRT_2, TAU};

use itertools::Itertools;
use num_complex::Complex64;
use rand::RngExt;
use rayon::prelude::*;
use risqc_base::runtime::{describe_bytes, random_stream, shortfall};
use risqc_base::simd::InstructionSet;
use risqc_base::{Result, Runtime, refuse};
use risqc_model::problem::{State, state_of_index};

use self::diagonal::Diagonal;
pub(super) use self::estimator::METHOD;
use self::format::{MAX_LANE_BITS, VectorFormat};
use self::layer::{LayerAngles, cost_unit, signed_terms};
use self::pass::{PassStep, TilePass};
use self::phases::Phases;
use self::storage::Storage;
use self::tiling::{CacheSizes, Tiling};
use crate::ansatz::Ansatz;
use crate::precision::Precision;

/// A finished QAOA state.
pub(crate) struct StateVector {
    storage: Storage,
    /// The tilings in the order in which the next pass would take them. `cumulative` follows the first.
    groups: Vec<Tiling>,
    layers: Vec<LayerAngles>,
    /// Running sums of the segments' squared norms.
    cumulative: Vec<f64>,
    qubits: usize,
    /// The qubits in which the true state is the stored one flipped.
    flipped: usize,
    gain: f64,
}

#[doc(hidden)]
impl Precision {
    /// The memory that a state of this size takes, with its gaps and its sampling table.
    pub fn bytes_needed(self, qubits: usize, flip_symmetric: bool) -> f64 {
        let stored = (qubits as f64 - f64::from(u8::from(flip_symmetric))).exp2();
        2.02 * self.bytes() as f64 * stored
    }

    /// Refuses a state that cannot fit in the memory that is free now.
    pub fn check_fits(self, qubits: usize, flip_symmetric: bool) -> Result<()> {
        let needed = self.bytes_needed(qubits, flip_symmetric);
        let Some(available) = shortfall(needed) else { return Ok(()) };
        let most =
            (1..qubits).take_while(|&n| self.bytes_needed(n, flip_symmetric) <= available).count();
        let single =
            if self == Self::Double { ", or one more with `precision=single`" } else { "" };
        refuse!(
            "a state vector of {qubits} qubits needs {} of memory, and {} is available",
            describe_bytes(needed), describe_bytes(available);
            "up to {most} qubits fit{single}: select fewer elements, or a dictionary with fewer bits such as qpsk"
        );
    }
}

/// The name of the instructions that the kernels use on this machine.
pub fn kernel_name() -> &'static str {
    InstructionSet::chosen().name()
}

impl StateVector {
    /// A warm ansatz must be lowered first.
    pub(crate) fn evolve(ansatz: &Ansatz, precision: Precision, runtime: &Runtime) -> Result<Self> {
        Self::evolve_with(ansatz, runtime, CacheSizes::default(), VectorFormat::chosen(precision))
    }

    fn evolve_with(
        ansatz: &Ansatz,
        runtime: &Runtime,
        sizes: CacheSizes,
        format: VectorFormat,
    ) -> Result<Self> {
        let (cost, angles) = (ansatz.cost(), ansatz.angles());
        format.precision.check_fits(cost.qubits(), ansatz.is_flip_symmetric())?;
        // Idle qubits fill up a state that is smaller than a block.
        let padded = cost.qubits().max(MAX_LANE_BITS);
        let mut groups =
            Tiling::groups(padded, format.lane_bits(), ansatz.is_flip_symmetric(), sizes);
        let mut storage = Storage::new(&groups[0], format)?;
        let passes = angles.depth() * (groups.len() - 1).max(1) + 1;
        let mut done = 0;
        let mut run = |tiling: &Tiling, finish_mixer: Option<&[f64]>, then: PassStep| {
            let tallies = TilePass { tiling, finish_mixer, then }.run(&mut storage);
            done += 1;
            runtime.report("state vector", done, passes);
            tallies
        };

        // Between layers, `unfinished` is the mixer that the first of `groups` has yet to take.
        let (layers, mut unfinished) = (LayerAngles::all(ansatz, padded), None);
        // Amplitudes are held about as large as 1, as those of `|+..+>` are.
        let mut start =
            ansatz.tilts().iter().map(|it| it.amplitudes().map(|it| it * SQRT_2)).collect_vec();
        if !start.is_empty() {
            start.resize(padded, [1.0; 2]);
        }
        for (number, layer) in layers.iter().enumerate() {
            let LayerAngles { gamma, ref tangents, scale, flipped, .. } = *layer;
            let turns =
                signed_terms(ansatz.terms_in(number), flipped, |c| (-gamma * c / TAU).fract());
            let phases = Phases::new(&turns, scale, &groups[0]);
            run(
                &groups[0],
                unfinished,
                PassStep::Layer { phases, tangents, start: (number == 0).then_some(&start) },
            );
            groups.reverse();
            for tiling in groups.iter().skip(1).dropping_back(1) {
                run(tiling, Some(tangents), PassStep::Nothing);
            }
            unfinished = (groups.len() > 1).then_some(&tangents[..]);
        }
        let flipped = layers.last().map_or(0, |layer| layer.leaves_flipped);
        let unit = cost_unit(cost);
        let costs = Diagonal::new(
            &signed_terms(cost.terms().iter().copied(), flipped, |c| c / unit),
            &groups[0],
        );
        let tallies = run(&groups[0], unfinished, PassStep::Measure(costs));

        let mut cumulative = tallies.iter().flat_map(|tally| &tally.weights).copied().collect_vec();
        let mut norm = 0.0;
        for weight in &mut cumulative {
            norm += *weight;
            *weight = norm;
        }
        let gain = tallies.iter().map(|tally| tally.moment).sum::<f64>() / norm * unit;
        Ok(Self { storage, groups, layers, cumulative, qubits: cost.qubits(), flipped, gain })
    }

    fn norm(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// Every amplitude, with qubit 0 as the lowest bit of its index. The phase leaves out the cost's offset.
    pub fn amplitudes(&self) -> Result<Vec<Complex64>> {
        Precision::Double.check_fits(self.qubits, false)?;
        let size = self.weight().sqrt();
        let factor =
            self.layers.iter().map(LayerAngles::global_phase).product::<Complex64>() * size;
        let amplitude = |index| self.stored(index ^ self.flipped) * factor;
        Ok((0..1usize << self.qubits).into_par_iter().map(amplitude).collect())
    }

    /// The chance of measuring a basis state.
    pub fn probability(&self, index: usize) -> f64 {
        self.stored(index ^ self.flipped).norm_sqr() * self.weight()
    }

    /// What turns the square of a stored amplitude into a probability. Idle qubits fill up a small
    /// state, and a halved one lacks its mirror image.
    fn weight(&self) -> f64 {
        let copies = if self.groups[0].halved { 2.0 } else { 1.0 };
        (1 << MAX_LANE_BITS.saturating_sub(self.qubits)) as f64 / (copies * self.norm())
    }

    /// The amplitude that is held for a basis state, or for its mirror image.
    fn stored(&self, index: usize) -> Complex64 {
        let (tiling, last_lane) = (&self.groups[0], (1 << self.groups[0].lane_bits) - 1);
        let (block, mirrored) = tiling.stored_at(index >> tiling.lane_bits);
        self.storage.amplitude(block, if mirrored { !index } else { index } & last_lane)
    }

    /// The exact mean cost, less the offset.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// Measures every qubit, `shots` times.
    pub fn sample(&self, shots: usize, seed: u64) -> Vec<State> {
        let mut random = random_stream(seed, 0);
        let norm = self.norm();
        let draws: Vec<(f64, bool)> = (0..shots).map(|_| random.random()).collect();
        let measure = |(uniform, coin): (f64, bool)| {
            let index = (self.index_at(uniform * norm) ^ self.flipped) as u64;
            let flip = self.groups[0].halved && coin;
            state_of_index(if flip { !index } else { index }, self.qubits)
        };
        draws.into_par_iter().map(measure).collect()
    }

    /// The basis state at which the running sum of probabilities passes `level`.
    fn index_at(&self, level: f64) -> usize {
        let segment =
            self.cumulative.partition_point(|&sum| sum <= level).min(self.cumulative.len() - 1);
        let mut left = level - segment.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
        let tiling = &self.groups[0];
        let (length, tile_size) =
            (tiling.stored_blocks() / self.cumulative.len(), 1 << tiling.tile_bits());
        let mut found = 0;
        for place in segment * length..(segment + 1) * length {
            let block = tiling.block_index(place / tile_size, place % tile_size);
            for index in block << tiling.lane_bits..(block + 1) << tiling.lane_bits {
                let probability = self.stored(index).norm_sqr();
                // Rounding may leave `left` unspent; the last possible state then takes it.
                if probability > 0.0 && left >= 0.0 {
                    found = index;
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

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use itertools::iproduct;
    use risqc_base::testing::assert_close;
    use risqc_model::problem::Hamiltonian;
    use risqc_model::testing::random_cost;

    use super::*;
    use crate::angles::Angles;
    use crate::testing::{
        RefereeCircuit, ansatz_of, assert_all_close, assert_distribution, assert_gain, differences,
        point_differences, random_angles, random_chances, random_circuit, referee_gain,
        referee_mean, referee_state,
    };

    /// Small enough that a dozen qubits need three groups.
    const TINY: CacheSizes = CacheSizes { chunk: 6, tile: 7, row: 4 };
    const ORDERS: [&[usize]; 3] = [&[2], &[2, 4], &[1, 2, 3, 4]];

    /// A precision on every instruction set.
    fn formats_of(precision: Precision) -> impl Iterator<Item = VectorFormat> {
        InstructionSet::available()
            .map(move |instructions| VectorFormat { instructions, precision })
    }

    /// Every format, with the error that it may have.
    fn formats() -> impl Iterator<Item = (VectorFormat, f64)> {
        let double = formats_of(Precision::Double).map(|format| (format, 1e-12));
        double.chain(formats_of(Precision::Single).map(|format| (format, 2e-5)))
    }

    fn evolve_with(
        cost: &Hamiltonian,
        angles: &Angles,
        sizes: CacheSizes,
        format: VectorFormat,
    ) -> StateVector {
        StateVector::evolve_with(&ansatz_of(cost, angles), &Runtime::default(), sizes, format)
            .unwrap()
    }

    #[test]
    fn single_precision_holds_coefficients_of_any_size() {
        for size in [1e-100, 1e100] {
            let cost = Hamiltonian::new(2, 0.0, [([0, 1], size)]).unwrap();
            let angles = Angles::new(vec![0.3 / size], vec![0.2]).unwrap();
            let state = evolve_with(&cost, &angles, TINY, VectorFormat::chosen(Precision::Single));
            assert_close(state.gain() / size, 0.6f64.sin() * 0.8f64.sin(), 1e-6);
        }
    }

    #[test]
    fn a_seed_draws_the_same_shots_on_any_instructions() {
        let (cost, angles) = (random_cost(11, 30, &[2], 1), random_angles(3, 1));
        let formats = formats_of(Precision::Double);
        assert!(formats.map(|f| evolve_with(&cost, &angles, TINY, f).sample(50, 1)).all_equal());
    }

    #[test]
    fn the_mean_is_the_referees_for_every_tiling_and_instruction_set() {
        for (qubits, orders, sizes) in
            iproduct!([1, 2, 3, 5, 7, 8, 10, 12, 14], ORDERS, [TINY, CacheSizes::default()])
        {
            let cost = random_cost(qubits, 3 * qubits, orders, qubits as u64);
            let angles = random_angles(1 + qubits % 4, qubits as u64);
            let expected = referee_mean(&cost, &angles);
            for (format, error) in formats() {
                let state = evolve_with(&cost, &angles, sizes, format);
                assert_close(cost.offset() + state.gain(), expected, error);
            }
        }
    }

    #[test]
    fn shots_follow_the_referees_distribution() {
        for (qubits, orders, depth) in iproduct!([2, 9], ORDERS, [1, 2]) {
            let (cost, angles) = (random_cost(qubits, 12, orders, 5), random_angles(depth, 6));
            let precision = [Precision::Double, Precision::Single][depth - 1];
            let state = evolve_with(&cost, &angles, TINY, VectorFormat::chosen(precision));
            assert_distribution(&state.sample(200_000, 1), &cost, &angles);
        }
    }

    #[test]
    fn a_mixer_of_a_quarter_turn_is_exact() {
        let cost = random_cost(9, 20, &[1, 2, 3], 2);
        let angles =
            Angles::new(vec![0.3, 0.5, 0.2], vec![0.4, FRAC_PI_2, -3.0 * FRAC_PI_2]).unwrap();
        let format = VectorFormat::chosen(Precision::Double);
        let state = evolve_with(&cost, &angles, CacheSizes::default(), format);
        assert_gain(state.gain(), &cost, &angles, 1e-12);
    }

    #[test]
    fn a_state_that_cannot_fit_is_refused() {
        let error = Precision::Double.check_fits(60, true).unwrap_err();
        assert!(
            error.cause().contains("60 qubits") && error.hint().unwrap().contains("fewer elements")
        );
    }

    #[test]
    fn amplitudes_and_gradients_are_the_referees_for_every_tiling() {
        for (qubits, orders, sizes) in
            iproduct!([1, 2, 4, 8, 10, 12], ORDERS, [TINY, CacheSizes::default()])
        {
            let cost = random_cost(qubits, 3 * qubits, orders, qubits as u64);
            // Mixers past a quarter turn leave the stored state flipped.
            let angles = Angles::new(vec![0.3, -0.2, 0.45], vec![1.3, 0.4, -2.1]).unwrap();
            let (ansatz, expected) = (ansatz_of(&cost, &angles), referee_state(&cost, &angles));
            let slopes = differences(&angles, 1e-6, |angles| referee_mean(&cost, angles));
            for (format, error) in formats() {
                let state = evolve_with(&cost, &angles, sizes, format);
                let phase = Complex64::cis(-cost.offset() * angles.gamma().iter().sum::<f64>());
                let amplitudes = state.amplitudes().unwrap().into_iter().map(|it| it * phase);
                for (found, expected) in amplitudes.zip_eq(&expected) {
                    assert!(
                        (found - expected).norm() < error,
                        "{qubits} qubits: {found}, not {expected}"
                    );
                }
                let gradient = state.gradient(&ansatz, &Runtime::default()).unwrap();
                assert_all_close(&gradient, &slopes, error.max(1e-6));
            }
        }
    }

    #[test]
    fn any_start_and_any_angles_have_the_referees_state_and_slopes_for_every_tiling() {
        for ((qubits, orders, is_warm), seed) in
            iproduct!([1, 3, 9, 11], ORDERS, [false, true]).zip(0..)
        {
            let cost = random_cost(qubits, 2 * qubits, orders, seed);
            let chances = if is_warm { random_chances(qubits, seed) } else { vec![0.5; qubits] };
            let (ansatz, referee) = random_circuit(&cost, &chances, &random_angles(2, seed), true);
            let (lowered, runtime) = (ansatz.lowered(), &Runtime::default());
            let slope = |entry: &dyn Fn(&mut RefereeCircuit) -> &mut f64| {
                let moved = |step: &[f64]| {
                    let mut moved = referee.clone();
                    *entry(&mut moved) += step[0];
                    moved.mean()
                };
                point_differences(&[0.0], 1e-6, moved)[0]
            };
            let (term, last) = (cost.terms().len() / 2, qubits - 1);
            let expected = [
                slope(&|it| &mut it.gamma[[0, 0]]),
                slope(&|it| &mut it.gamma[[1, term]]),
                slope(&|it| &mut it.beta[[0, last]]),
                slope(&|it| &mut it.beta[[1, last / 2]]),
                slope(&|it| &mut it.beta[[0, 0]]),
            ];
            let probabilities = referee.probabilities();
            for ((format, error), sizes) in iproduct!(formats(), [TINY, CacheSizes::default()]) {
                let state = StateVector::evolve_with(&lowered, runtime, sizes, format).unwrap();
                let found = (0..1 << qubits).map(|index| state.probability(index)).collect_vec();
                assert_all_close(&found, &probabilities, error);
                let mut slopes = state.rotation_slopes(&lowered, runtime).unwrap();
                if ansatz.warm_start().is_some() {
                    slopes = ansatz.raised(&slopes);
                }
                let (gamma, beta) = slopes.by_own_angle(&ansatz);
                let found = [
                    gamma[[0, 0]],
                    gamma[[1, term]],
                    beta[[0, last]],
                    beta[[1, last / 2]],
                    beta[[0, 0]],
                ];
                assert_all_close(&found, &expected, (5.0 * error).max(1e-6));
            }
        }
    }

    #[test]
    fn layers_with_terms_of_their_own_have_the_referees_gain_and_gradient() {
        for (seed, orders) in (0..).zip(ORDERS) {
            let cost = random_cost(9, 25, orders, seed);
            let every = |step: usize| (0..cost.terms().len()).step_by(step).collect_vec();
            let ansatz = ansatz_of(&cost, &random_angles(4, seed)).pruned(&[
                every(2),
                vec![],
                every(3),
                every(1),
            ]);
            let (runtime, format) = (Runtime::default(), VectorFormat::chosen(Precision::Double));
            let state = StateVector::evolve_with(&ansatz, &runtime, TINY, format).unwrap();
            assert_close(state.gain(), referee_gain(&ansatz), 1e-12);
            let slopes =
                differences(ansatz.angles(), 1e-6, |at| referee_gain(&ansatz.at(at.clone())));
            assert_all_close(&state.gradient(&ansatz, &runtime).unwrap(), &slopes, 1e-6);
        }
    }
}
