//! Chooses the directions that a cut keeps.
//!
//! The eigenvectors of a Gram matrix are several times faster to find than an SVD, and resolve
//! weights down to about 1e-14, which is ample for most cuts. The SVD serves finer cut-offs and
//! takes over if the eigensolver fails. Should it fail too, a pivoted QR, which has no iteration
//! that could, gives a basis that is nearly as good.

use faer::{MatRef, Side};
use num_complex::Complex64;

use super::matrix::{Matrix, gram, product};

/// A share of the weight that a Gram matrix can still tell from rounding.
const GRAM_RESOLUTION: f64 = 1e-13;

/// A share of the weight that is only rounding, even to an SVD.
pub(super) const ROUNDING: f64 = 1e-26;

/// What one cut may keep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The most directions.
    pub bond: usize,
    /// The share of the squared weight that may be discarded even below that.
    pub cutoff: f64,
}

impl Limits {
    /// Keeps everything, and is as cheap as that can be.
    pub(super) const NONE: Self = Self { bond: usize::MAX, cutoff: 0.0 };
}

/// Orthonormal columns, and the share of a matrix's squared weight that lies outside them.
pub(super) struct Basis {
    pub columns: Matrix,
    pub discarded: f64,
    /// Whether anything above rounding may have been left out.
    pub lossy: bool,
}

/// The leading directions of the column space of `matrix`. There is always at least one.
pub(super) fn dominant_basis(matrix: MatRef<Complex64>, limits: Limits) -> Basis {
    let (rows, columns) = matrix.shape();
    let keeps_all = limits.cutoff == 0.0 && rows.min(columns) <= limits.bond;
    let whole = |columns| Basis { columns, discarded: 0.0, lossy: false };
    if rows > columns {
        let factors = matrix.qr();
        let range = factors.compute_thin_Q();
        if keeps_all {
            return whole(Matrix::copy_of(range.as_ref()));
        }
        let within = dominant_basis(factors.thin_R(), limits);
        return Basis { columns: product(range.as_ref(), within.columns.view()), ..within };
    }
    if keeps_all {
        return whole(Matrix::identity(rows));
    }
    let resolved = |basis: &Basis| basis.discarded.max(limits.cutoff) >= GRAM_RESOLUTION;
    by_gram(matrix, limits)
        .filter(resolved)
        .or_else(|| by_svd(matrix, limits))
        .unwrap_or_else(|| by_pivoted_qr(matrix, limits))
}

fn by_gram(matrix: MatRef<Complex64>, limits: Limits) -> Option<Basis> {
    let solved = gram(matrix).self_adjoint_eigen(Side::Lower).ok()?;
    let weights = solved.S().column_vector().iter().rev().map(|value| value.re.abs());
    let basis = leading(solved.U().reverse_cols(), weights.collect(), limits);
    checked(Basis { lossy: basis.columns.columns() < matrix.nrows(), ..basis })
}

fn by_svd(matrix: MatRef<Complex64>, limits: Limits) -> Option<Basis> {
    let solved = matrix.thin_svd().ok()?;
    let weights = solved.S().column_vector().iter().map(Complex64::norm_sqr);
    checked(leading(solved.U(), weights.collect(), limits))
}

fn by_pivoted_qr(matrix: MatRef<Complex64>, limits: Limits) -> Basis {
    let factors = matrix.col_piv_qr();
    let weights = factors.thin_R().row_iter().map(|row| row.squared_norm_l2());
    leading(factors.compute_thin_Q().as_ref(), weights.collect(), limits)
}

/// Passes a basis whose columns have unit length. That also catches NaN.
fn checked(basis: Basis) -> Option<Basis> {
    let unit = basis.columns.view().col_iter().all(|c| (c.squared_norm_l2() - 1.0).abs() < 1e-10);
    (unit && basis.discarded.is_finite()).then_some(basis)
}

/// The first of `directions`, whose `weights` descend.
fn leading(directions: MatRef<Complex64>, weights: Vec<f64>, limits: Limits) -> Basis {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let (mut kept, mut discarded) = (weights.len(), 0.0);
    while kept > 1 {
        let next = discarded + weights[kept - 1] / total;
        if kept <= limits.bond && next > limits.cutoff.max(ROUNDING) {
            break;
        }
        (kept, discarded) = (kept - 1, next);
    }
    let columns = Matrix::copy_of(directions.subcols(0, kept));
    Basis { columns, discarded, lossy: discarded > ROUNDING }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::ensembles::gaussian;
    use crate::runtime::random_stream;
    use crate::testing::assert_close;

    /// 12 by 30, with singular values near `decay^k`.
    fn graded(decay: f64) -> Matrix {
        let mut random = random_stream(1, 0);
        let (left, right) = (gaussian((12, 12), &mut random), gaussian((12, 30), &mut random));
        let left = Matrix::from_fn(12, 12, |row, k| left[[row, k]] * decay.powi(k as i32));
        product(left.view(), Matrix::from_fn(12, 30, |k, column| right[[k, column]]).view())
    }

    fn left_out(matrix: MatRef<Complex64>, basis: &Basis) -> f64 {
        let columns = basis.columns.view();
        (matrix - columns * (columns.adjoint() * matrix)).squared_norm_l2()
            / matrix.squared_norm_l2()
    }

    #[test]
    fn every_solver_reports_what_it_leaves_out() {
        let (matrix, limits) = (graded(0.6), Limits { bond: 5, cutoff: 0.0 });
        let best = by_svd(matrix.view(), limits).unwrap();
        let fallback = by_pivoted_qr(matrix.view(), limits);
        let gram = by_gram(matrix.view(), limits).unwrap();
        for basis in [&best, &fallback, &gram] {
            assert_eq!(basis.columns.columns(), 5);
            assert_close(basis.discarded, left_out(matrix.view(), basis), 1e-13);
        }
        assert_close(gram.discarded, best.discarded, 1e-13);
        assert!(fallback.discarded < 4.0 * best.discarded);
    }

    #[test]
    fn the_cutoff_is_met_by_the_fewest_directions_at_any_resolution() {
        let matrix = graded(0.03);
        for (cutoff, view) in
            itertools::iproduct!([1e-3, 1e-9, 1e-20], [matrix.view(), matrix.view().transpose()])
        {
            let basis = dominant_basis(view, Limits { bond: 12, cutoff });
            let fewer = dominant_basis(view, Limits { bond: basis.columns.columns() - 1, cutoff });
            assert!(left_out(view, &basis) <= cutoff && left_out(view, &fewer) > cutoff);
        }
    }
}
