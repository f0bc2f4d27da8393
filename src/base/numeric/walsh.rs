//! The Walsh-Hadamard transform, which turns Z-terms into a table of values and back.

use std::ops::{Add, Sub};

/// Replaces `table[m]` by the sum over `s` of `table[s]` times the sign of `m & s`.
pub fn transform<T: Copy + Add<Output = T> + Sub<Output = T>>(table: &mut [T]) {
    for half in (0..table.len().ilog2()).map(|bit| 1 << bit) {
        for block in table.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}

/// The product of the spins whose bits are set in `bits`, when all of them are -1.
pub fn sign(bits: usize) -> f64 {
    if bits.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}
