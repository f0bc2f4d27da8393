//! A surface's cost as one element sees it: `2 Re(conj(z_j) field_j) + R_jj level_j` plus a
//! constant. That is convex in `z_j`, since a level is constant or `|z_j|^2` less a constant.
//! The local field `field_j` is `sum_k R_jk z_k` over the other elements, plus the fixed path's part.

use num_complex::Complex64;
use risqc_base::numeric::{first_best, largest_norm};

use crate::problem::Surface;

/// Up to this many elements, `R` is always small enough to build.
const SMALL_GRAM: usize = 256;

/// A dictionary index for each element.
pub(super) type Indices = Vec<u32>;

pub(super) struct Landscape<'a> {
    pub surface: &'a Surface,
    /// The channel, element by element.
    pub columns: Vec<Complex64>,
    /// The length of the longest point.
    pub radius: f64,
    /// The indices of the corners of the points' convex hull, anticlockwise. A function that is
    /// convex in `z` is largest at one of them.
    pub corners: Vec<u32>,
    /// A change of cost below this is rounding.
    pub negligible: f64,
}

/// `Re(conj(a) b)`.
pub(super) fn dot(a: Complex64, b: Complex64) -> f64 {
    a.re * b.re + a.im * b.im
}

/// `a^H b`.
pub(super) fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

impl<'a> Landscape<'a> {
    pub(super) fn new(surface: &'a Surface) -> Self {
        let radius = largest_norm(surface.points());
        let lengths = surface.own_powers().iter().map(|own| own.sqrt());
        // The sum of `|a_j| |a_k|` over pairs, which the couplings cannot pass.
        let (total, pairs) = lengths.fold((0.0, 0.0), |(sum, pairs), a| (sum + a, pairs + sum * a));
        let size = 2.0 * radius * pairs + total * surface.fixed_power().sqrt();
        Self {
            surface,
            columns: surface.channel().t().iter().copied().collect(),
            radius,
            corners: hull(surface.points(), radius),
            negligible: 1e-14 * size * radius,
        }
    }

    pub(super) fn column(&self, element: usize) -> &[Complex64] {
        &self.columns[element * self.surface.ports()..][..self.surface.ports()]
    }

    /// Whether `R` is so small, or so near the channel's size, that it is the quicker form.
    pub(super) fn prefers_gram(&self) -> bool {
        self.surface.elements() <= (4 * self.surface.ports()).max(SMALL_GRAM)
    }

    /// Adds what an element reflects with a given `z`.
    pub(super) fn reflect(&self, received: &mut [Complex64], element: usize, z: Complex64) {
        received.iter_mut().zip(self.column(element)).for_each(|(y, a)| *y += a * z);
    }

    /// `A z + d`.
    pub(super) fn received(&self, indices: &[u32]) -> Vec<Complex64> {
        let silence = || vec![Complex64::ZERO; self.surface.ports()];
        let mut received = self.surface.fixed_path().map_or_else(silence, |fixed| fixed.to_vec());
        for (element, &index) in indices.iter().enumerate() {
            self.reflect(&mut received, element, self.point(index));
        }
        received
    }

    pub(super) fn point(&self, index: u32) -> Complex64 {
        self.surface.points()[index as usize]
    }

    /// Half of what an element's own power adds to the cost, beyond its mean.
    pub(super) fn half_level(&self, element: usize, index: u32) -> f64 {
        0.5 * self.surface.own_powers()[element] * self.surface.reflection().levels[index as usize]
    }

    /// Half of what an element adds to the cost.
    pub(super) fn half_cost(&self, element: usize, index: u32, field: Complex64) -> f64 {
        dot(self.point(index), field) + self.half_level(element, index)
    }

    /// The change in [`Self::half_cost`] between two indices, without subtracting two large numbers.
    pub(super) fn gain(&self, element: usize, [from, to]: [u32; 2], field: Complex64) -> f64 {
        dot(self.point(to) - self.point(from), field)
            + (self.half_level(element, to) - self.half_level(element, from))
    }

    /// Updates every field for a change in one element's `z`.
    pub(super) fn shift(&self, fields: &mut [Complex64], element: usize, change: Complex64) {
        let kept = fields[element];
        if self.prefers_gram() {
            let couplings = self.surface.gram().row(element);
            fields.iter_mut().zip(couplings).for_each(|(field, r)| *field += r.conj() * change);
        } else {
            for (other, field) in fields.iter_mut().enumerate() {
                *field += inner(self.column(other), self.column(element)) * change;
            }
        }
        fields[element] = kept;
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
