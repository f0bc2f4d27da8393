//! Pauli strings as two bit masks, and the rules by which they are kept or dropped.

use std::ops::{BitAnd, BitOr, BitXor};

/// A set of up to `64 * W` qubits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Mask<const W: usize>([u64; W]);

impl<const W: usize> Mask<W> {
    pub(super) const EMPTY: Self = Self([0; W]);

    pub(super) fn of(qubits: impl IntoIterator<Item = usize>) -> Self {
        qubits.into_iter().fold(Self::EMPTY, Self::toggled)
    }

    pub(super) fn toggled(mut self, qubit: usize) -> Self {
        self.0[qubit / 64] ^= 1 << (qubit % 64);
        self
    }

    pub(super) fn contains(&self, qubit: usize) -> bool {
        self.0[qubit / 64] >> (qubit % 64) & 1 == 1
    }

    pub(super) fn without(self, other: Self) -> Self {
        self ^ (self & other)
    }

    pub(super) fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The qubits of the set, in ascending order.
    pub(super) fn qubits(mut self) -> impl Iterator<Item = usize> + Clone {
        let mut word = 0;
        std::iter::from_fn(move || {
            while *self.0.get(word)? == 0 {
                word += 1;
            }
            let bit = self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(64 * word + bit)
        })
    }

    /// Bit i says whether this holds `qubits[i]`.
    pub(super) fn gather(&self, qubits: &[usize]) -> usize {
        qubits
            .iter()
            .enumerate()
            .map(|(bit, &qubit)| usize::from(self.contains(qubit)) << bit)
            .sum()
    }

    /// Toggles `qubits[i]` for each bit i of `bits`.
    pub(super) fn scatter(self, bits: usize, qubits: &[usize]) -> Self {
        let chosen = qubits.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
        chosen.fold(self, |mask, (_, &qubit)| mask.toggled(qubit))
    }
}

macro_rules! wordwise {
    ($($operation:ident $method:ident),*) => {$(
        impl<const W: usize> $operation for Mask<W> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}
wordwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

/// `coefficient` times a string with X on `x` alone, Z on `z` alone, and Y on both.
#[derive(Clone, Copy, Debug)]
pub(super) struct PauliString<const W: usize> {
    pub x: Mask<W>,
    pub z: Mask<W>,
    pub coefficient: f64,
}

pub(super) fn squared_norm<const W: usize>(strings: &[PauliString<W>]) -> f64 {
    strings.iter().map(|string| string.coefficient.powi(2)).sum()
}

/// More strings than the memory budget holds.
#[derive(Debug)]
pub(super) struct Overflow;

/// Collects the strings that one piece of work keeps.
#[derive(Clone)]
pub(super) struct Truncator<const W: usize> {
    /// The most qubits in a string.
    pub weight: usize,
    /// The smallest coefficient.
    pub cutoff: f64,
    /// The most strings that may be held, here or in the work's own tables.
    pub capacity: usize,
    pub kept: Vec<PauliString<W>>,
    /// Whether anything was dropped, or never made.
    pub lossy: bool,
}

impl<const W: usize> Truncator<W> {
    /// Whether a coefficient of this size counts.
    pub(super) fn passes(&mut self, size: f64) -> bool {
        let passes = size >= self.cutoff && size > 0.0;
        self.lossy |= !passes && size > 0.0;
        passes
    }

    pub(super) fn offer(&mut self, x: Mask<W>, z: Mask<W>, coefficient: f64) {
        if self.passes(coefficient.abs()) {
            self.kept.push(PauliString { x, z, coefficient });
        }
    }

    /// Checks that `more` strings fit beside those that are kept.
    pub(super) fn check_capacity(&self, more: usize) -> Result<(), Overflow> {
        if self.kept.len() + more > self.capacity { Err(Overflow) } else { Ok(()) }
    }
}
