//! Chooses the directions that a cut keeps.
//!
//! The eigenvectors of a Gram matrix are several times faster to find than an SVD, and resolve
//! weights down to about 1e-14, which is ample for most cuts. The SVD serves finer cut-offs and
//! takes over if the eigensolver fails. Should it fail too, a pivoted QR, which has no iteration
//! that could, gives a basis that is nearly as good.

use faer::MatRef;
use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::decompose::{hermitian_eigen, pivoted_qr, thin_qr, thin_svd};
use risqc_base::numeric::highest_first;
use risqc_base::parallel::par_map;
use risqc_base::runtime::checkpoint;

use super::blocks::{MatrixBlock, blocks};
use super::matrix::{DenseMatrix, gram, product};

/// A share of the weight that a Gram matrix can still tell from rounding.
pub(crate) const GRAM_RESOLUTION: f64 = 1e-13;

/// A share of the weight that is only rounding, even to an SVD.
pub(crate) const ROUNDING: f64 = 1e-26;

/// What one cut may keep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BondLimits {
    /// The most directions.
    pub bond: usize,
    /// The share of the squared weight that may be discarded even below that.
    pub cutoff: f64,
}

impl BondLimits {
    /// Keeps everything, and is as cheap as that can be.
    pub(crate) const NONE: Self = Self { bond: usize::MAX, cutoff: 0.0 };
}

/// Orthonormal columns, and the share of a matrix's squared weight that lies outside them.
pub(crate) struct KeptBasis {
    pub columns: DenseMatrix,
    pub discarded: f64,
    /// Whether anything above rounding may have been left out.
    pub lossy: bool,
}

/// Orthonormal columns that span a matrix's, with the squared weight along each.
struct WeightedDirections {
    directions: DenseMatrix,
    weights: Vec<f64>,
}

type Decomposition = fn(MatRef<Complex64>) -> Option<WeightedDirections>;

/// The leading directions of the column space of `matrix`, each within one of its blocks. There is
/// always at least one.
pub(crate) fn dominant_basis(matrix: MatRef<Complex64>, limits: BondLimits) -> KeptBasis {
    checkpoint();
    let blocks = blocks(matrix);
    let rank: usize = blocks.iter().map(|block| block.rows.len().min(block.columns.len())).sum();
    let keep = |spectra: &[_], limits| leading(matrix.nrows(), &blocks, spectra, limits);
    if limits.cutoff == 0.0 && rank <= limits.bond {
        return keep(&spectra(matrix, &blocks, range), BondLimits::NONE);
    }
    let by = |solver: Decomposition| {
        let spectra = spectra(matrix, &blocks, |part| {
            reduced(part, solver).filter(WeightedDirections::is_sound)
        });
        let spectra: Vec<_> = spectra.into_iter().collect::<Option<_>>()?;
        Some(keep(&spectra, limits))
    };
    let resolved = |basis: &KeptBasis| basis.discarded.max(limits.cutoff) >= GRAM_RESOLUTION;
    // A weight that a Gram matrix gives as zero may be anything below its resolution.
    let marked_lossy =
        |basis: KeptBasis| KeptBasis { lossy: basis.columns.columns() < rank, ..basis };
    let found = by(by_gram).filter(resolved).map(marked_lossy).or_else(|| by(by_svd));
    found.unwrap_or_else(|| keep(&spectra(matrix, &blocks, by_pivoted_qr), limits))
}

fn spectra<T: Send>(
    matrix: MatRef<Complex64>,
    blocks: &[MatrixBlock],
    solve: impl Fn(MatRef<Complex64>) -> T + Sync,
) -> Vec<T> {
    match blocks {
        [only] if (only.rows.len(), only.columns.len()) == matrix.shape() => vec![solve(matrix)],
        _ => par_map(blocks.iter(), |block| solve(DenseMatrix::part(matrix, block).view())),
    }
}

/// Any basis, in which all directions weigh alike.
fn range(matrix: MatRef<Complex64>) -> WeightedDirections {
    let directions = match matrix.nrows() > matrix.ncols() {
        true => DenseMatrix::copy_of(thin_qr(matrix).0.as_ref()),
        false => DenseMatrix::identity(matrix.nrows()),
    };
    WeightedDirections { weights: vec![1.0; directions.columns()], directions }
}

/// Solves a tall matrix through the square factor of its QR.
fn reduced(matrix: MatRef<Complex64>, solver: Decomposition) -> Option<WeightedDirections> {
    if matrix.nrows() <= matrix.ncols() {
        return solver(matrix);
    }
    let (q, r) = thin_qr(matrix);
    let within = solver(r.as_ref())?;
    let directions = product(q.as_ref(), within.directions.view());
    Some(WeightedDirections { directions, ..within })
}

fn by_gram(matrix: MatRef<Complex64>) -> Option<WeightedDirections> {
    let solved = hermitian_eigen(gram(matrix).as_ref())?;
    let weights = solved.S().column_vector().iter().rev().map(|value| value.re.abs()).collect();
    Some(WeightedDirections::new(solved.U().reverse_cols(), weights))
}

fn by_svd(matrix: MatRef<Complex64>) -> Option<WeightedDirections> {
    let solved = thin_svd(matrix)?;
    let weights = solved.S().column_vector().iter().map(Complex64::norm_sqr).collect();
    Some(WeightedDirections::new(solved.U(), weights))
}

fn by_pivoted_qr(matrix: MatRef<Complex64>) -> WeightedDirections {
    let (q, r) = pivoted_qr(matrix);
    let weights = r.row_iter().map(|row| row.squared_norm_l2()).collect();
    WeightedDirections::new(q.as_ref(), weights)
}

impl WeightedDirections {
    fn new(directions: MatRef<Complex64>, weights: Vec<f64>) -> Self {
        Self { directions: DenseMatrix::copy_of(directions), weights }
    }

    /// Whether the directions have unit length. That also catches NaN.
    fn is_sound(&self) -> bool {
        let mut lengths = self.directions.view().col_iter().map(|column| column.squared_norm_l2());
        lengths.all(|length| (length - 1.0).abs() < 1e-10)
            && self.weights.iter().all(|weight| weight.is_finite())
    }
}

/// The heaviest directions of all blocks, as columns of `rows` entries.
fn leading(
    rows: usize,
    blocks: &[MatrixBlock],
    spectra: &[WeightedDirections],
    limits: BondLimits,
) -> KeptBasis {
    let places = spectra.iter().enumerate().flat_map(|(block, spectrum)| {
        spectrum.weights.iter().enumerate().map(move |(at, &weight)| (weight, block, at))
    });
    let mut kept = highest_first(places, |place| place.0).collect_vec();
    let total = kept.iter().map(|place| place.0).sum::<f64>().max(f64::MIN_POSITIVE);
    let mut discarded = 0.0;
    while let [_, .., (weight, ..)] = kept[..] {
        let next = discarded + weight / total;
        if kept.len() <= limits.bond && next > limits.cutoff.max(ROUNDING) {
            break;
        }
        discarded = next;
        kept.pop();
    }
    // Side by side, a block's columns are quicker to gather.
    kept.sort_by_key(|&(_, block, _)| block);
    let mut columns = DenseMatrix::zeros(rows, kept.len());
    for (column, (_, block, at)) in kept.into_iter().enumerate() {
        columns.scatter(&blocks[block].rows, column, spectra[block].directions.column(at));
    }
    KeptBasis { columns, discarded, lossy: discarded > ROUNDING }
}

#[cfg(test)]
mod tests {
    use risqc_base::runtime::random_stream;
    use risqc_base::testing::assert_close;
    use risqc_model::problem::ensembles::gaussian;

    use super::*;

    /// 12 by 30, with singular values near `decay^k`.
    fn graded(decay: f64) -> DenseMatrix {
        let mut random = random_stream(1, 0);
        let (left, right) = (gaussian((12, 12), &mut random), gaussian((12, 30), &mut random));
        let left = DenseMatrix::from_fn(12, 12, |row, k| left[[row, k]] * decay.powi(k as i32));
        product(left.view(), DenseMatrix::from_fn(12, 30, |k, column| right[[k, column]]).view())
    }

    fn left_out(matrix: MatRef<Complex64>, basis: &KeptBasis) -> f64 {
        let columns = basis.columns.view();
        (matrix - columns * (columns.adjoint() * matrix)).squared_norm_l2()
            / matrix.squared_norm_l2()
    }

    #[test]
    fn every_solver_reports_what_it_leaves_out() {
        let (matrix, limits) = (graded(0.6), BondLimits { bond: 5, cutoff: 0.0 });
        let cut = |spectrum| leading(12, &blocks(matrix.view()), &[spectrum], limits);
        let best = cut(by_svd(matrix.view()).unwrap());
        let fallback = cut(by_pivoted_qr(matrix.view()));
        let gram = cut(by_gram(matrix.view()).unwrap());
        for basis in [&best, &fallback, &gram] {
            assert_eq!(basis.columns.columns(), 5);
            assert_close(basis.discarded, left_out(matrix.view(), basis), 1e-13);
        }
        assert_close(gram.discarded, best.discarded, 1e-13);
        assert!(fallback.discarded < 4.0 * best.discarded);
    }

    #[test]
    fn blocks_share_the_cap_as_one_svd_would() {
        let (dense, limits) = (graded(0.6), BondLimits { bond: 5, cutoff: 0.0 });
        let in_block = |row: usize, column: usize| {
            f64::from(row.is_multiple_of(4) == column.is_multiple_of(2))
        };
        let matrix =
            DenseMatrix::from_fn(12, 30, |row, at| dense.view()[(row, at)] * in_block(row, at));
        let basis = dominant_basis(matrix.view(), limits);
        let least: f64 = by_svd(matrix.view()).unwrap().weights[5..].iter().sum();
        assert_close(left_out(matrix.view(), &basis), least / matrix.squared_norm(), 1e-13);
        assert_eq!(blocks(basis.columns.view()).len(), 2);
    }

    #[test]
    fn the_cutoff_is_met_by_the_fewest_directions_at_any_resolution() {
        let matrix = graded(0.03);
        for (cutoff, view) in
            itertools::iproduct!([1e-3, 1e-9, 1e-20], [matrix.view(), matrix.view().transpose()])
        {
            let basis = dominant_basis(view, BondLimits { bond: 12, cutoff });
            let fewer =
                dominant_basis(view, BondLimits { bond: basis.columns.columns() - 1, cutoff });
            assert!(left_out(view, &basis) <= cutoff && left_out(view, &fewer) > cutoff);
        }
    }
}
