//! The cost of a shot with the chip's read-out errors undone.
//!
//! A bit that reads 1 for 0 with chance a, and 0 for 1 with chance b, turns a spin s into one with
//! the mean `(1 - a - b) s + b - a`. Solving for s gives each reading a value whose mean is the true
//! spin. Bits are misread independently, so the product of those values over the bits of a term has
//! the term's true mean. A term's bits are the parity of its qubits' read-outs, each counted once.

use itertools::Itertools;
use rayon::prelude::*;
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{Hamiltonian, State};

use crate::circuit::MeasuredBit;
use crate::placed::bits_of_parity;

/// Shots are taken so many at a time, so that a product over bits is a loop of vector operations.
const LANES: usize = 32;
/// A bit with less contrast says too little: undoing it would multiply the noise by more than ten.
const LEAST_CONTRAST: f64 = 0.1;

pub(crate) struct Correction {
    offset: f64,
    /// For each measured bit, the values of a reading of 0 and of 1.
    values: Vec<[f64; 2]>,
    /// For each copy of the circuit, each term's coefficient and measured bits.
    copies: Vec<Vec<(f64, Vec<usize>)>>,
}

impl Correction {
    /// `readout` has the bits of each qubit of each copy, and `errors` has a and b for each bit. It
    /// fails with the first bit whose contrast is too low.
    pub fn new(
        cost: &Hamiltonian,
        readout: &[Vec<MeasuredBit>],
        errors: &[[f64; 2]],
    ) -> Result<Self, usize> {
        if let Some(bit) = errors.iter().position(|[a, b]| 1.0 - a - b < LEAST_CONTRAST) {
            return Err(bit);
        }
        let values =
            errors.iter().map(|[a, b]| [1.0, -1.0].map(|read| (read + a - b) / (1.0 - a - b)));
        let of_copy = |map: &[Vec<MeasuredBit>]| {
            let terms = cost.terms().iter();
            terms.map(|term| (term.coefficient, bits_of_parity(map, term.support.iter()))).collect()
        };
        let copies = readout.chunks(cost.qubits()).map(of_copy).collect();
        Ok(Self { offset: cost.offset(), values: values.collect(), copies })
    }

    /// The multiplications that one shot takes.
    pub fn work(&self) -> usize {
        self.copies.iter().flatten().map(|(_, bits)| bits.len() + 1).sum()
    }

    /// The corrected cost of each copy in each outcome, with the outcome's count. `flipped` are the
    /// bits that the circuit inverts before they are measured, and so before they are misread.
    pub fn costs(&self, counted: &[(&State, u64)], flipped: &[usize]) -> Vec<(f64, u64)> {
        let of_block = |block: &[(&State, u64)]| {
            checkpoint();
            let mut spins = vec![[0.0; LANES]; self.values.len()];
            for (lane, (bits, _)) in block.iter().enumerate() {
                for (bit, values) in self.values.iter().enumerate() {
                    spins[bit][lane] = values[usize::from(bits[bit])];
                }
            }
            flipped.iter().for_each(|&bit| spins[bit] = spins[bit].map(|spin| -spin));
            let of_copy = |terms: &Vec<(f64, Vec<usize>)>| {
                let mut costs = [self.offset; LANES];
                for (coefficient, bits) in terms {
                    let mut product = [*coefficient; LANES];
                    for &bit in bits {
                        product
                            .iter_mut()
                            .zip(&spins[bit])
                            .for_each(|(value, spin)| *value *= spin);
                    }
                    costs.iter_mut().zip(product).for_each(|(cost, term)| *cost += term);
                }
                costs.into_iter().zip(block.iter().map(|(_, count)| *count))
            };
            self.copies.iter().flat_map(of_copy).collect_vec()
        };
        counted.par_chunks(LANES).flat_map_iter(of_block).collect()
    }
}

#[cfg(test)]
mod tests {
    use risqc_model::problem::state_of_index;

    use super::*;

    /// Over every way to misread a state, weighted by its chance, the mean is that state's cost.
    #[test]
    fn the_mean_over_all_misreadings_is_exact() {
        let terms = [(vec![0], 0.7), (vec![0, 1], -1.3), (vec![1, 2], 0.4), (vec![0, 1, 2], 2.1)];
        let cost = Hamiltonian::new(3, 5.0, terms.clone()).unwrap();
        let readout = [vec![0, 1], vec![1], vec![0, 1, 2], vec![5], vec![3, 5], vec![3, 4]];
        let readout = readout.map(|bits| bits.into_iter().map(MeasuredBit).collect_vec());
        let errors = [[0.01, 0.2], [0.15, 0.03], [0.0, 0.3], [0.1, 0.1], [0.25, 0.0], [0.02, 0.08]];
        let (correction, flipped) = (Correction::new(&cost, &readout, &errors).unwrap(), [1, 4]);
        let state = |number| state_of_index(number, 6);
        for meant in (0..64).map(state) {
            let mut means = [0.0; 2];
            for read in (0..64).map(state) {
                let chance = |bit: usize| {
                    let prepared = meant[bit] != flipped.contains(&bit);
                    let error = errors[bit][usize::from(prepared)];
                    if read[bit] == prepared { 1.0 - error } else { error }
                };
                for (mean, (cost, _)) in
                    means.iter_mut().zip(correction.costs(&[(&read, 1)], &flipped))
                {
                    *mean += cost * (0..6).map(chance).product::<f64>();
                }
            }
            for (mean, map) in means.into_iter().zip(readout.chunks(3)) {
                let sign = |qubits: &[usize]| {
                    let ones =
                        qubits.iter().flat_map(|&qubit| &map[qubit]).filter(|bit| meant[bit.0]);
                    if ones.count() % 2 == 1 { -1.0 } else { 1.0 }
                };
                let exact = 5.0 + terms.iter().map(|(qubits, c)| c * sign(qubits)).sum::<f64>();
                assert!((mean - exact).abs() < 1e-12, "{mean} is not {exact}");
            }
        }
        assert_eq!(
            Correction::new(&cost, &readout[..3], &[[0.0; 2], [0.5; 2], [0.0; 2]]).err(),
            Some(1)
        );
    }
}
