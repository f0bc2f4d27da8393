//! A plain state vector that takes blocks on two wires, and the distribution of its bits.

use std::array::from_fn;

use itertools::iproduct;
use num_complex::Complex64;
use rand::{Rng, RngExt};
use rayon::prelude::*;
use risqc_base::numeric::{squared_norm, walsh};
use risqc_base::runtime::{describe_bytes, shortfall};
use risqc_base::{Result, refuse};
use risqc_model::problem::{State, state_of_index};
use risqc_simulators::lattice::PairMatrix;

use super::blocks::QuantumState;

/// A state is split among threads in pieces of at least this many amplitudes.
const PIECE: usize = 1 << 15;
/// Damping shrinks a state, so it is normalised after this many blocks.
const NORMALISE_EVERY: usize = 64;

/// The memory of one trajectory: its amplitudes, and their probabilities.
pub(crate) fn bytes_needed(wires: usize) -> f64 {
    24.0 * (wires as f64).exp2()
}

/// Refuses a circuit whose state cannot fit in the memory that is free now.
pub(crate) fn check_fits(wires: usize) -> Result<()> {
    let needed = bytes_needed(wires);
    if let Some(available) = shortfall(needed) {
        refuse!(
            "the compiled circuit on {wires} qubits needs {} of memory, and {} is available",
            describe_bytes(needed), describe_bytes(available);
            "up to {} qubits fit: select fewer elements, use `method=lattice`, or leave out `method` and `trajectories`",
            (available / bytes_needed(0)).log2().floor()
        );
    }
    Ok(())
}

/// It has at least two wires. The wires of a block are in ascending order.
pub(super) struct Amplitudes {
    entries: Vec<Complex64>,
    blocks: usize,
}

impl Amplitudes {
    pub(super) fn new(wires: usize) -> Self {
        let mut entries = vec![Complex64::ZERO; 1 << wires];
        entries[0] = Complex64::ONE;
        Self { entries, blocks: 0 }
    }

    pub(super) fn distribution(self) -> Distribution {
        let scale = squared_norm(&self.entries).max(f64::MIN_POSITIVE).recip();
        Distribution(self.entries.iter().map(|entry| entry.norm_sqr() * scale).collect())
    }
}

impl QuantumState for Amplitudes {
    fn apply(&mut self, [low, high]: [usize; 2], matrix: &PairMatrix) {
        let state = &mut self.entries[..];
        let halves = |zero: &mut [Complex64], one: &mut [Complex64]| {
            for (zero, one) in zero.chunks_exact_mut(2 << low).zip(one.chunks_exact_mut(2 << low)) {
                let ((a, b), (c, d)) = (zero.split_at_mut(1 << low), one.split_at_mut(1 << low));
                for (a, b, c, d) in itertools::izip!(a, b, c, d) {
                    let row = |at: usize| {
                        let [w, x, y, z] = matrix[at];
                        w * *a + x * *b + y * *c + z * *d
                    };
                    (*a, *b, *c, *d) = (row(0), row(1), row(2), row(3));
                }
            }
        };
        let blocks = |part: &mut [Complex64]| {
            for (zero, one) in part.chunks_exact_mut(2 << high).map(|b| b.split_at_mut(1 << high)) {
                match zero.len() > PIECE {
                    true => {
                        let piece = PIECE.max(2 << low);
                        let pieces = zero.par_chunks_mut(piece).zip(one.par_chunks_mut(piece));
                        pieces.for_each(|(zero, one)| halves(zero, one));
                    }
                    false => halves(zero, one),
                }
            }
        };
        match state.len() > PIECE {
            true => state.par_chunks_mut(PIECE.max(2 << high)).for_each(blocks),
            false => blocks(state),
        }
        self.blocks += 1;
        if self.blocks.is_multiple_of(NORMALISE_EVERY) {
            let scale = squared_norm(&self.entries).max(f64::MIN_POSITIVE).sqrt().recip();
            self.entries.iter_mut().for_each(|entry| *entry *= scale);
        }
    }

    fn density(&self, [low, high]: [usize; 2]) -> PairMatrix {
        let mut density = PairMatrix::default();
        for first in (0..self.entries.len()).filter(|index| index & (1 << low | 1 << high) == 0) {
            let four: [_; 4] =
                from_fn(|bits| self.entries[first | (bits & 1) << low | (bits >> 1) << high]);
            for (row, column) in iproduct!(0..4, 0..4) {
                density[row][column] += four[row] * four[column].conj();
            }
        }
        density
    }
}

/// The distribution of one trajectory's bits, before read-out.
pub(super) struct Distribution(pub Vec<f64>);

impl Distribution {
    /// For each set of wires, as the bits of an index, the mean of the product of their spins.
    pub(super) fn parity_means(&self) -> Vec<f64> {
        let mut means = self.0.clone();
        walsh::transform(&mut means);
        means
    }

    pub(super) fn sample(self, wires: usize, shots: usize, random: &mut impl Rng) -> Vec<State> {
        let mut levels = self.0;
        (1..levels.len()).for_each(|at| levels[at] += levels[at - 1]);
        let shot = |_| {
            let level = random.random::<f64>() * levels[levels.len() - 1];
            let index = levels.partition_point(|&sum| sum <= level).min(levels.len() - 1);
            state_of_index(index as u64, wires)
        };
        (0..shots).map(shot).collect()
    }
}
