//! A table with a value for each bit pattern of an element, as a polynomial in the element's spins.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::largest_norm;
use risqc_base::numeric::walsh::{self, sign};

/// The most spins that one element may have.
pub(super) const MAX_BITS: usize = 8;

/// A weight below this share of the table's largest value is rounding error, and is dropped.
const ROUNDING: f64 = 1e-13;

/// One summand of `z(s)`: `weight` times the product of the spins in `mask`.
#[derive(Clone, Copy, Debug)]
pub struct Factor {
    pub mask: u32,
    pub weight: Complex64,
}

/// The mean of a table, and the other summands of its polynomial that are not zero.
pub(super) fn of_table(table: &[Complex64]) -> (Complex64, Vec<Factor>) {
    let mut weights = table.iter().map(|value| value / table.len() as f64).collect_vec();
    walsh::transform(&mut weights);
    let rounding = ROUNDING * largest_norm(table);
    weights.iter_mut().filter(|w| w.norm() <= rounding).for_each(|w| *w = Complex64::ZERO);
    let factors = (0..).zip(&weights).skip(1).map(|(mask, &weight)| Factor { mask, weight });
    (weights[0], factors.filter(|factor| factor.weight != Complex64::ZERO).collect())
}

/// The sum of `factors` at each of the first `patterns` bit patterns.
pub(super) fn values(factors: &[Factor], patterns: usize) -> Vec<Complex64> {
    let value = |factor: &Factor, index: usize| factor.weight * sign(factor.mask as usize & index);
    (0..patterns).map(|index| factors.iter().map(|factor| value(factor, index)).sum()).collect()
}
