//! Eigenvalues and eigenvectors of Hermitian matrices.

use faer::Mat;
use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::decompose::hermitian_eigen;
use crate::{Error, Result};

/// `matrix = vectors * diag(values) * vectors^H`, with the values ascending.
pub struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Array2<Complex64>,
}

impl Spectrum {
    pub fn of(matrix: &Array2<Complex64>) -> Result<Self> {
        let size = matrix.nrows();
        // The solver's thresholds suit entries near 1; physical channels have them near 1e-14.
        let scale = super::largest_norm(matrix).max(f64::MIN_POSITIVE);
        let scaled = Mat::from_fn(size, size, |row, column| matrix[[row, column]] / scale);
        let solved = hermitian_eigen(scaled.as_ref())
            .ok_or_else(|| Error::internal("an eigensolver did not converge"))?;
        Ok(Self {
            values: (0..size).map(|index| solved.S()[index].re * scale).collect(),
            vectors: Array2::from_shape_fn((size, size), |(row, column)| solved.U()[(row, column)]),
        })
    }

    pub fn largest(&self) -> f64 {
        self.values.last().copied().unwrap_or(0.0)
    }

    /// The eigenvector of the largest value, turned so that its largest entry is positive.
    pub fn leading_vector(&self) -> Array1<Complex64> {
        let vector = self.vectors.column(self.values.len() - 1);
        let largest = super::first_best(vector, |entry| entry.norm()).copied().unwrap_or_default();
        vector.iter().map(|entry| entry * largest.conj() / largest.norm()).collect()
    }
}

/// The conjugate transpose.
pub fn adjoint(matrix: &Array2<Complex64>) -> Array2<Complex64> {
    matrix.t().mapv(|entry| entry.conj())
}
