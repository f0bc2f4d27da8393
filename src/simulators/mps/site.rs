//! One qubit's tensor, in a state or in a diagonal operator, and the contraction of the two.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::linalg::matrix::{DenseMatrix, product};

/// A tensor `[left, bit, right]`, held as a matrix with a row for each `(left, bit)`.
///
/// In a state, the bit chooses `|+>` or `|->`. In an operator, it chooses 1 or Z, which swaps those.
#[derive(Clone, Debug)]
pub(super) struct SiteTensor(pub DenseMatrix);

impl SiteTensor {
    pub(super) fn left(&self) -> usize {
        self.0.rows / 2
    }

    pub(super) fn right(&self) -> usize {
        self.0.columns()
    }

    /// A row for each `(left, bit)`.
    pub(super) fn tall(&self) -> MatRef<'_, Complex64> {
        self.0.view()
    }

    /// A column for each `(bit, right)`.
    pub(super) fn wide(&self) -> MatRef<'_, Complex64> {
        self.0.with_rows(self.left())
    }

    /// The matrix for one value of the bit.
    pub(super) fn at(&self, bit: usize) -> MatRef<'_, Complex64> {
        self.tall().subrows(bit * self.left(), self.left())
    }

    /// The same site in a chain that is read from the other end.
    pub(super) fn mirrored(&self) -> Self {
        let (left, right) = (self.left(), self.right());
        let mut mirrored = DenseMatrix::zeros(2 * right, left);
        let mut view = MatMut::from_column_major_slice_mut(&mut mirrored.entries, 2 * right, left);
        for bit in 0..2 {
            view.as_mut().subrows_mut(bit * right, right).copy_from(self.at(bit).transpose());
        }
        Self(mirrored)
    }

    /// Multiplies the left index by `factor`.
    pub(super) fn after(&self, factor: MatRef<Complex64>) -> Self {
        Self(product(factor, self.wide()).reshaped(2 * factor.nrows()))
    }

    /// Applies `exp(-i beta X)`.
    pub(super) fn mix(&mut self, beta: f64) {
        let (left, phases) = (self.left(), [-beta, beta].map(Complex64::cis));
        for (entries, phase) in self.0.entries.chunks_exact_mut(left).zip(phases.iter().cycle()) {
            entries.iter_mut().for_each(|entry| *entry *= phase);
        }
    }
}

/// Takes one more qubit into the product of a diagonal operator and a state.
///
/// `carry[a, (m, b)]` gives the part so far in a basis `a`, for each bond value `m` of the operator
/// and `b` of the state. The result has a row for each `(a, bit)`, and the next `(m, b)` as columns.
pub(super) fn extend(
    carry: &DenseMatrix,
    operator: &SiteTensor,
    state: &SiteTensor,
) -> DenseMatrix {
    let (basis, before, after) = (carry.rows, operator.left(), operator.right());
    let joined = product(carry.with_rows(basis * before), state.wide());
    let mut result = DenseMatrix::zeros(2 * basis, after * state.right());
    let action = DenseMatrix::from_fn(2 * before, 2 * after, |row, column| {
        operator.at((row / before) ^ (column % 2))[(row % before, column / 2)]
    });
    let sources = joined.entries.par_chunks(2 * basis * before);
    let pieces = result.entries.par_chunks_mut(2 * basis * after).zip(sources);
    pieces.with_min_len((1 << 18) / (basis * before * after) + 1).for_each(|(target, source)| {
        let target = MatMut::from_column_major_slice_mut(target, basis, 2 * after);
        let source = MatRef::from_column_major_slice(source, basis, 2 * before);
        matmul(target, Accum::Replace, source, action.view(), Complex64::ONE, Par::Seq);
    });
    result
}
