//! The couplings between the elements of a surface.

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use num_complex::Complex64;

use risqc_base::numeric::spectrum::adjoint;
use risqc_model::problem::Surface;

/// Element j has the energy `2 Re(conj(z_j) field_j)`, with `field = couplings z + bias`.
pub(super) struct Links {
    pub surface: Surface,
    couplings: GramMatrix,
    pub bias: Array1<Complex64>,
}

/// `A^H A` without its diagonal.
enum GramMatrix {
    Whole(Array2<Complex64>),
    /// With few ports, multiplying by `A` and then by `A^H` is quicker.
    Factored {
        back: Array2<Complex64>,
        diagonal: Array1<f64>,
    },
}

impl Links {
    pub(super) fn new(surface: &Surface) -> Self {
        let couplings = if 2 * surface.ports() < surface.elements() {
            let diagonal = surface.channel().mapv(|entry| entry.norm_sqr()).sum_axis(Axis(0));
            GramMatrix::Factored { back: adjoint(surface.channel()), diagonal }
        } else {
            let mut whole = surface.gram().clone();
            whole.diag_mut().fill(Complex64::ZERO);
            GramMatrix::Whole(whole)
        };
        Self { surface: surface.clone(), couplings, bias: surface.bias().mapv(|bias| bias.conj()) }
    }

    /// The products in one layer of one run, if each element takes `own` beside its couplings.
    pub(super) fn work(&self, own: usize) -> usize {
        let elements = self.surface.elements();
        elements * (elements.min(2 * self.surface.ports()) + own)
    }

    /// The couplings times each column of `points`.
    pub(super) fn couple(&self, points: ArrayView2<Complex64>) -> Array2<Complex64> {
        match &self.couplings {
            GramMatrix::Whole(whole) => whole.dot(&points),
            GramMatrix::Factored { back, diagonal } => {
                let mut fields = back.dot(&self.surface.channel().dot(&points));
                Zip::from(fields.rows_mut()).and(points.rows()).and(diagonal).for_each(
                    |mut fields, points, own| {
                        fields.zip_mut_with(&points, |field, z| *field -= z * own)
                    },
                );
                fields
            }
        }
    }

    /// The same for one run.
    pub(super) fn couple_one(&self, points: &Array1<Complex64>) -> Array1<Complex64> {
        match &self.couplings {
            GramMatrix::Whole(whole) => whole.dot(points),
            GramMatrix::Factored { back, diagonal } => {
                back.dot(&self.surface.channel().dot(points)) - points * diagonal
            }
        }
    }
}
