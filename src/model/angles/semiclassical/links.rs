//! What both models share: a surface's couplings, and the size of a batch of draws.

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use num_complex::Complex64;

use crate::base::numeric::spectrum::adjoint;
use crate::model::problem::Surface;

/// Draws are processed this many at a time.
pub(crate) const BATCH: usize = 128;

/// A surface as one element feels it: `2 Re(conj(z_j) pull_j)`, with `pull = couplings z + bias`.
pub(super) struct Links<'a> {
    pub surface: &'a Surface,
    couplings: Couplings,
    pub bias: Array1<Complex64>,
}

/// `A^H A` without its diagonal.
enum Couplings {
    Whole(Array2<Complex64>),
    /// With few ports, the way through them is shorter.
    Factored {
        back: Array2<Complex64>,
        diagonal: Array1<f64>,
    },
}

impl<'a> Links<'a> {
    pub(super) fn new(surface: &'a Surface) -> Self {
        let couplings = if 2 * surface.ports() < surface.elements() {
            let diagonal = surface.channel().mapv(|entry| entry.norm_sqr()).sum_axis(Axis(0));
            Couplings::Factored { back: adjoint(surface.channel()), diagonal }
        } else {
            let mut whole = surface.gram().clone();
            whole.diag_mut().fill(Complex64::ZERO);
            Couplings::Whole(whole)
        };
        Self { surface, couplings, bias: surface.bias().mapv(|bias| bias.conj()) }
    }

    /// The products that one draw takes for each element, if that takes `own` for itself.
    pub(super) fn work(&self, own: usize) -> usize {
        let elements = self.surface.elements();
        elements * (elements.min(2 * self.surface.ports()) + own)
    }

    /// The couplings times each column of `points`.
    pub(super) fn couple(&self, points: ArrayView2<Complex64>) -> Array2<Complex64> {
        match &self.couplings {
            Couplings::Whole(whole) => whole.dot(&points),
            Couplings::Factored { back, diagonal } => {
                let mut pulls = back.dot(&self.surface.channel().dot(&points));
                Zip::from(pulls.rows_mut()).and(points.rows()).and(diagonal).for_each(
                    |mut pulls, points, own| {
                        pulls.zip_mut_with(&points, |pull, z| *pull -= z * own)
                    },
                );
                pulls
            }
        }
    }

    /// The same for one draw.
    pub(super) fn couple_one(&self, points: &Array1<Complex64>) -> Array1<Complex64> {
        match &self.couplings {
            Couplings::Whole(whole) => whole.dot(points),
            Couplings::Factored { back, diagonal } => {
                back.dot(&self.surface.channel().dot(points)) - points * diagonal
            }
        }
    }
}
