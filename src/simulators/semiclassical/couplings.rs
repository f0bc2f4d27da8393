//! A whole cost of order 2 as a matrix, by which the spins' fields are one product for a batch.

use itertools::{Itertools, izip};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;
use risqc_model::problem::{Hamiltonian, Sense, Surface};

use super::lanes::{PerRun, Real};
use super::links::SurfaceCouplings;
use crate::signs::RUNS;

/// A product of matrices beats a pass over the terms once they fill this share of the matrix.
const DENSE_SHARE: f64 = 1.0 / 32.0;
/// The weight of the penalty on `z^2 - 1`. At 1 that excess would just earn nothing in a squared
/// constraint. It also marks angles at which the model fails, so a search is steered away from it.
const EXCESS_PENALTY: f64 = 1.5;

/// The gain `z J z / 2 + h z`, in units of a typical field.
pub(super) struct Couplings<R> {
    matrix: CouplingMatrix<R>,
    /// `h`.
    pub fields: Vec<R>,
    /// Weights for `z^2 - 1`, which is zero for a qubit. They count only where they worsen the gain.
    pub penalty: Option<(Vec<f64>, Sense)>,
}

enum CouplingMatrix<R> {
    Dense(Array2<R>),
    /// That of a surface whose `z` is linear in its spins, with the inverse of the unit.
    Surface(Box<SurfaceCouplings>, f64),
}

impl<R: Real> Couplings<R> {
    fn new(matrix: CouplingMatrix<R>, cost: &Hamiltonian, unit: f64) -> Self {
        let mut fields = vec![R::zero(); cost.qubits()];
        for term in cost.terms().iter().take_while(|term| term.support.order() == 1) {
            term.support.iter().for_each(|qubit| fields[qubit] = R::of(term.coefficient / unit));
        }
        Self { matrix, fields, penalty: None }
    }

    pub(super) fn of_surface(surface: &Surface, cost: &Hamiltonian, unit: f64) -> Self {
        Self::new(
            CouplingMatrix::Surface(SurfaceCouplings::new(surface).into(), unit.recip()),
            cost,
            unit,
        )
    }

    /// `None` unless the cost is dense and of order 2.
    ///
    /// A classical z can pass 1, and a search would use that to satisfy a squared constraint better
    /// than any state does. Given the sense of a search, the gain has a penalty for that.
    pub(super) fn of_terms(cost: &Hamiltonian, unit: f64, search: Option<Sense>) -> Option<Self> {
        let qubits = cost.qubits();
        if cost.order() != 2 || (cost.terms().len() as f64) < DENSE_SHARE * (qubits as f64).powi(2)
        {
            return None;
        }
        let mut matrix = Array2::zeros((qubits, qubits));
        for term in cost.terms() {
            if let Some([u, v]) = term.support.pair() {
                (matrix[[u, v]], matrix[[v, u]]) =
                    (term.coefficient / unit, term.coefficient / unit);
            }
        }
        let dense = CouplingMatrix::Dense(matrix.mapv(R::of));
        let penalty = search.map(|sense| (penalty_weights(matrix), sense));
        Some(Self { penalty, ..Self::new(dense, cost, unit) })
    }

    /// The products that one layer of one run takes, roughly.
    pub(super) fn work(&self) -> usize {
        match &self.matrix {
            CouplingMatrix::Dense(matrix) => matrix.nrows() * (matrix.nrows() / 6 + 8),
            CouplingMatrix::Surface(links, _) => links.work(8 * links.surface.bits()),
        }
    }

    /// `J z` for each run.
    pub(super) fn multiply(&self, spins: &[PerRun<R>]) -> Vec<PerRun<R>> {
        let mut product = vec![[R::zero(); RUNS]; spins.len()];
        match &self.matrix {
            CouplingMatrix::Dense(matrix) => {
                let mut out = ArrayViewMut2::from(&mut product[..]);
                general_mat_mul(R::one(), matrix, &ArrayView2::from(spins), R::zero(), &mut out);
            }
            CouplingMatrix::Surface(links, per_unit) => {
                let (surface, bits) = (&links.surface, links.surface.bits());
                let summands = (0..surface.elements()).cartesian_product(surface.factors());
                let summands = summands.map(|(element, factor)| {
                    (element * bits + factor.mask.ilog2() as usize, element, factor.weight)
                });
                let mut points = Array2::<Complex64>::zeros((surface.elements(), RUNS));
                for (qubit, element, weight) in summands.clone() {
                    izip!(points.row_mut(element), spins[qubit])
                        .for_each(|(z, spin)| *z += weight * Into::<f64>::into(spin));
                }
                let element_fields = links.couple(points.view());
                for (qubit, element, weight) in summands {
                    let factor = 2.0 * per_unit * weight.conj();
                    izip!(&mut product[qubit], element_fields.row(element))
                        .for_each(|(entry, field)| *entry = R::of((factor * field).re));
                }
            }
        }
        product
    }
}

/// The penalty's weights, from the diagonal that couplings `J` of low rank have lost, as a squared
/// constraint's have. It is that of `J^3` over the typical squared eigenvalue, and near zero for a
/// spin glass.
fn penalty_weights(mut completed: Array2<f64>) -> Vec<f64> {
    // The estimate is too small by the share of each mode that is on the diagonal, so it is
    // repeated on the completed matrix.
    for _ in 0..2 {
        let squared = completed.dot(&completed);
        let typical = (&squared * &squared).sum() / squared.diag().sum();
        let diagonal = (&squared * &completed).sum_axis(Axis(1)) / typical;
        completed.diag_mut().assign(&diagonal);
    }
    completed.diag().iter().map(|entry| EXCESS_PENALTY * entry / 2.0).collect()
}
