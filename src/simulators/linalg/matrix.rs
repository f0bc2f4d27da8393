//! Dense complex matrices that can be reshaped for free, and their products on several threads.
//!
//! Work is split by its size alone, never by the number of threads, so sums round alike on any.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::Conjugate;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;
use rayon::prelude::*;
use risqc_base::parallel::par_map;

use super::blocks::{MatrixBlock, blocks};

/// A product is split into pieces of at least this many multiplications, and this many columns.
const PIECE_WORK: usize = 1 << 21;
const PIECE_COLUMNS: usize = 256;
const MAX_PIECES: usize = 16;

/// A product with a side shorter than this gains less from its blocks than finding them costs.
const BLOCKED_SIDE: usize = 48;

/// Column-major, with no padding: as a tensor, its first index runs fastest.
#[derive(Clone, Debug)]
pub(crate) struct DenseMatrix {
    pub rows: usize,
    pub entries: Vec<Complex64>,
}

impl DenseMatrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, entries: vec![Complex64::ZERO; rows * columns] }
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> Complex64,
    ) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (0..columns).for_each(|column| entries.extend((0..rows).map(|row| entry(row, column))));
        Self { rows, entries }
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column).into())
    }

    pub(crate) fn copy_of(view: MatRef<Complex64>) -> Self {
        Self::from_fn(view.nrows(), view.ncols(), |row, column| view[(row, column)])
    }

    /// One block of a matrix.
    pub(crate) fn part<T: Conjugate<Canonical = Complex64>>(
        view: MatRef<T>,
        block: &MatrixBlock,
    ) -> Self {
        let mut entries = Vec::with_capacity(block.rows.len() * block.columns.len());
        for column in block.columns.iter().map(|&column| view.canonical().col(column)) {
            entries.extend(block.rows.iter().map(|&row| column[row]));
        }
        if Conj::get::<T>() == Conj::Yes {
            entries.iter_mut().for_each(|entry| *entry = entry.conj());
        }
        Self { rows: block.rows.len(), entries }
    }

    /// Sets some entries of one column.
    pub(crate) fn scatter(&mut self, rows: &[usize], column: usize, values: &[Complex64]) {
        let column = &mut self.entries[column * self.rows..][..self.rows];
        rows.iter().zip(values).for_each(|(&row, value)| column[row] = *value);
    }

    pub(crate) fn column(&self, at: usize) -> &[Complex64] {
        &self.entries[at * self.rows..][..self.rows]
    }

    pub(crate) fn columns(&self) -> usize {
        self.entries.len() / self.rows
    }

    pub(crate) fn view(&self) -> MatRef<'_, Complex64> {
        self.with_rows(self.rows)
    }

    /// The same entries, read with another number of rows.
    pub(crate) fn with_rows(&self, rows: usize) -> MatRef<'_, Complex64> {
        MatRef::from_column_major_slice(&self.entries, rows, self.entries.len() / rows)
    }

    pub(crate) fn reshaped(self, rows: usize) -> Self {
        Self { rows, entries: self.entries }
    }

    pub(crate) fn squared_norm(&self) -> f64 {
        self.view().squared_norm_l2()
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.entries.iter_mut().for_each(|entry| *entry *= factor);
    }
}

/// The width of the pieces into which `columns` columns of `work` multiplications each are cut.
fn piece_width(columns: usize, work: usize) -> usize {
    let pieces = (columns * work / PIECE_WORK).min(columns / PIECE_COLUMNS).clamp(1, MAX_PIECES);
    columns.div_ceil(pieces)
}

pub(crate) fn product<L, R>(left: MatRef<L>, right: MatRef<R>) -> DenseMatrix
where
    L: Conjugate<Canonical = Complex64> + Sync,
    R: Conjugate<Canonical = Complex64> + Sync,
{
    let is_large = left.nrows().min(left.ncols()).min(right.ncols()) >= BLOCKED_SIDE;
    let blocks = if is_large { blocks(left.canonical()) } else { Vec::new() };
    if blocks.len() < 2 {
        return dense_product(left, right);
    }
    let of_block = |block: &MatrixBlock| {
        let reached = MatrixBlock::reached_from(&block.columns, right.canonical());
        let (left, right) = (DenseMatrix::part(left, block), DenseMatrix::part(right, &reached));
        (!reached.columns.is_empty())
            .then(|| (dense_product(left.view(), right.view()), reached.columns))
    };
    let parts = par_map(blocks.iter(), of_block);
    let mut result = DenseMatrix::zeros(left.nrows(), right.ncols());
    for (block, (part, columns)) in blocks.iter().zip(parts).filter_map(|(b, p)| Some((b, p?))) {
        for (at, column) in columns.into_iter().enumerate() {
            result.scatter(&block.rows, column, part.column(at));
        }
    }
    result
}

fn dense_product<L, R>(left: MatRef<L>, right: MatRef<R>) -> DenseMatrix
where
    L: Conjugate<Canonical = Complex64> + Sync,
    R: Conjugate<Canonical = Complex64> + Sync,
{
    let (rows, width) = (left.nrows(), piece_width(right.ncols(), left.nrows() * left.ncols()));
    let mut result = DenseMatrix::zeros(rows, right.ncols());
    result.entries.par_chunks_mut(rows * width).enumerate().for_each(|(piece, entries)| {
        let columns = entries.len() / rows;
        let target = MatMut::from_column_major_slice_mut(entries, rows, columns);
        let right = right.subcols(piece * width, columns);
        matmul(target, Accum::Replace, left, right, Complex64::ONE, Par::Seq);
    });
    result
}

/// The lower triangle of `matrix * matrix^H`.
pub(crate) fn gram(matrix: MatRef<Complex64>) -> Mat<Complex64> {
    let (rows, columns) = matrix.shape();
    // Each piece has a triangle of its own to fill and add, so the pieces are few.
    let width = piece_width(columns, rows * rows / 2).max(4 * rows);
    let of_piece = |first: usize| {
        let piece = matrix.subcols(first, width.min(columns - first));
        let (mut sum, whole) = (Mat::zeros(rows, rows), BlockStructure::Rectangular);
        let (lower, one) = (BlockStructure::TriangularLower, Complex64::ONE);
        let adjoint = piece.adjoint();
        triangular::matmul(
            &mut sum,
            lower,
            Accum::Add,
            piece,
            whole,
            adjoint,
            whole,
            one,
            Par::Seq,
        );
        sum
    };
    let parts = par_map((0..columns).step_by(width), of_piece);
    parts.into_iter().reduce(|sum, part| sum + part).unwrap_or_else(|| Mat::zeros(rows, rows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_by_blocks_is_the_dense_one() {
        let entry = |row: usize, column: usize, sectors: usize| match (row + 2 * column) % sectors {
            0 => Complex64::cis((row * row + 3 * column) as f64),
            _ => Complex64::ZERO,
        };
        let left = DenseMatrix::from_fn(70, 60, |row, column| entry(row, column, 3));
        assert_eq!(blocks(left.view()).len(), 3);
        for sectors in [1, 3, 6] {
            let right = DenseMatrix::from_fn(70, 50, |row, column| entry(row, column, sectors));
            let (left, right) = (left.view().adjoint(), right.view());
            assert!((product(left, right).view() - left * right).norm_l2() < 1e-12);
        }
    }
}
