//! A surface's cost as one element sees it: `2 Re(conj(z_j) pull_j)` plus a constant.

use ndarray::Array2;
use num_complex::Complex64;

use crate::numeric::first_best;
use crate::problem::Surface;

/// A dictionary index for each element.
pub(super) type Indices = Vec<u32>;

pub(super) struct Landscape<'a> {
    pub surface: &'a Surface,
    /// Row j holds what a unit `z_j` adds to the pull on each other element.
    pub influence: Array2<Complex64>,
    /// The indices of the corners of the points' convex hull, anticlockwise. A function that is
    /// linear in `z` is largest at one of them.
    pub corners: Vec<u32>,
    /// A change of cost below this is rounding.
    pub negligible: f64,
}

/// `Re(conj(a) b)`.
pub(super) fn dot(a: Complex64, b: Complex64) -> f64 {
    a.re * b.re + a.im * b.im
}

impl<'a> Landscape<'a> {
    pub(super) fn new(surface: &'a Surface) -> Self {
        let mut influence = surface.gram().mapv(|entry| entry.conj());
        influence.diag_mut().fill(Complex64::ZERO);
        let radius = surface.points().iter().map(|z| z.norm()).fold(0.0, f64::max);
        let size = radius * influence.iter().map(|r| r.norm()).sum::<f64>()
            + surface.bias().iter().map(|b| b.norm()).sum::<f64>();
        Self {
            surface,
            influence,
            corners: hull(surface.points(), radius),
            negligible: 1e-14 * size * radius,
        }
    }

    pub(super) fn point(&self, index: u32) -> Complex64 {
        self.surface.points()[index as usize]
    }

    /// The pulls of the direct path alone.
    pub(super) fn direct_pulls(&self) -> Vec<Complex64> {
        self.surface.bias().iter().map(|b| b.conj()).collect()
    }

    /// Updates every pull for a change in one element's `z`.
    pub(super) fn shift(&self, pulls: &mut [Complex64], element: usize, change: Complex64) {
        pulls.iter_mut().zip(self.influence.row(element)).for_each(|(pull, r)| *pull += r * change);
    }

    /// The corner that reaches farthest along a direction.
    pub(super) fn corner_towards(&self, direction: Complex64) -> u32 {
        first_best(self.corners.iter().copied(), |&corner| dot(self.point(corner), direction))
            .unwrap_or(0)
    }

    pub(super) fn best(&self, candidates: Vec<Indices>) -> Indices {
        first_best(candidates, |indices| self.surface.cost(indices))
            .unwrap_or_else(|| vec![0; self.surface.elements()])
    }
}

/// Gift wrapping, which suits the at most 256 points of a dictionary.
fn hull(points: &[Complex64], radius: f64) -> Vec<u32> {
    let flat = 1e-12 * radius * radius;
    // The point farthest from any centre is a corner.
    let first = first_best(0..points.len(), |&index| points[index].norm_sqr()).unwrap_or(0);
    let mut corners = vec![first as u32];
    loop {
        let from = points[corners[corners.len() - 1] as usize];
        let wraps_further = |candidate: usize, best: usize| {
            let (a, b) = (points[candidate] - from, points[best] - from);
            let turn = (a.conj() * b).im;
            turn > flat || (turn >= -flat && a.norm_sqr() > b.norm_sqr() + flat)
        };
        let next = (1..points.len())
            .fold(0, |best, index| if wraps_further(index, best) { index } else { best });
        if corners.iter().any(|&corner| (points[corner as usize] - points[next]).norm_sqr() <= flat)
        {
            return corners;
        }
        corners.push(next as u32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_surface;

    #[test]
    fn hulls_have_the_expected_corners() {
        let expected = [
            ("bpsk", 2, 2),
            ("8psk", 2, 4),
            ("8psk", 4, 8),
            ("fan8", 2, 16),
            ("learned", 2, 10),
            ("learned", 4, 32),
        ];
        for (name, order, corners) in expected {
            assert_eq!(
                Landscape::new(&random_surface(1, 2, name, order, false, 0)).corners.len(),
                corners
            );
        }
    }
}
