//! faer's decompositions of complex matrices.
//!
//! They are generic, so each crate that called them directly would spend seconds compiling its own.

use faer::linalg::solvers::{SelfAdjointEigen, Solve, Svd};
use faer::{Mat, MatRef, Side};
use num_complex::Complex64;

type Matrix = Mat<Complex64>;

/// Reads the lower triangle. `None` if the iteration does not converge, as for [`thin_svd`].
pub fn hermitian_eigen(matrix: MatRef<Complex64>) -> Option<SelfAdjointEigen<Complex64>> {
    matrix.self_adjoint_eigen(Side::Lower).ok()
}

pub fn thin_svd(matrix: MatRef<Complex64>) -> Option<Svd<Complex64>> {
    matrix.thin_svd().ok()
}

pub fn thin_qr(matrix: MatRef<Complex64>) -> (Matrix, Matrix) {
    let factors = matrix.qr();
    (factors.compute_thin_Q(), factors.thin_R().to_owned())
}

/// The R of [`thin_qr`] alone, which saves forming Q.
pub fn qr_triangle(matrix: MatRef<Complex64>) -> Matrix {
    matrix.qr().thin_R().to_owned()
}

/// Q and R of the matrix with its columns reordered, so that the diagonal of R falls.
pub fn pivoted_qr(matrix: MatRef<Complex64>) -> (Matrix, Matrix) {
    let factors = matrix.col_piv_qr();
    (factors.compute_thin_Q(), factors.thin_R().to_owned())
}

/// The x for which `matrix x = right`. It is not finite if the matrix is singular.
pub fn solve(matrix: &dyn Fn(usize, usize) -> Complex64, right: &[Complex64]) -> Vec<Complex64> {
    let size = right.len();
    let right = MatRef::from_column_major_slice(right, size, 1);
    Mat::from_fn(size, size, matrix).partial_piv_lu().solve(right).col_as_slice(0).to_vec()
}
