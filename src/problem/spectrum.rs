//! How near a channel, and the couplings made from it, are to low rank.

use ndarray::Array2;
use num_complex::Complex64;

use super::{Order, Surface};
use crate::Result;
use crate::numeric::spectrum::{Spectrum, adjoint};

/// The squared singular values of the channel, ascending.
fn mode_powers(surface: &Surface) -> Result<Vec<f64>> {
    let channel = surface.channel();
    Ok(match surface.ports() < surface.elements() {
        true => Spectrum::of(&channel.dot(&adjoint(channel)))?.values,
        false => Spectrum::of(surface.gram())?.values,
    })
}

/// The share of the channel's energy in its largest singular value.
pub(crate) fn leading_share(surface: &Surface) -> Result<f64> {
    let powers = mode_powers(surface)?;
    Ok(powers.iter().copied().fold(0.0, f64::max) / powers.iter().sum::<f64>())
}

/// `c2` and the effective rank `(tr J^2)^2 / tr J^4` of the order-2 couplings `J`.
///
/// `J` has rank at most 2N, so both come from a matrix of that size with the same eigenvalues.
pub(crate) fn coupling_statistics(surface: &Surface) -> (f64, f64) {
    let linear = surface.dictionary().factors(Order::Two);
    let norm = surface.dictionary().linear_share();
    let square: Complex64 = linear.iter().map(|factor| factor.weight.powi(2)).sum();
    // The second moments of the real and imaginary parts of z.
    let moments = [[norm + square.re, square.im], [square.im, norm - square.re]];
    let (size, scale) = (2 * surface.elements(), surface.offset());
    let reduced = Array2::from_shape_fn((size, size), |(row, column)| {
        let r = if row / 2 == column / 2 {
            Complex64::ZERO
        } else {
            surface.gram()[[row / 2, column / 2]] / scale
        };
        let [by_re, by_im] = [[r.re, -r.im], [r.im, r.re]][row % 2];
        by_re * moments[0][column % 2] + by_im * moments[1][column % 2]
    });
    let squared = reduced.dot(&reduced);
    let (second, fourth) = (squared.diag().sum(), (&squared * &squared.t()).sum());
    let rank = if fourth > 0.0 { second * second / fourth } else { 0.0 };
    (scale * (second.max(0.0) / surface.qubits() as f64).sqrt(), rank)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::testing::{assert_close, random_surface};

    #[test]
    fn coupling_statistics_equal_those_of_the_full_matrix() {
        let surface = random_surface(3, 4, "learned", 2, false, 1);
        let cost = surface.expand().unwrap();
        let mut full = Array2::<f64>::zeros((20, 20));
        for term in cost.terms() {
            let (u, v) = term.support.iter().collect_tuple().unwrap();
            (full[[u, v]], full[[v, u]]) = (term.coefficient, term.coefficient);
        }
        let squared = full.dot(&full);
        let (c2, rank) = coupling_statistics(&surface);
        assert_close(c2, cost.field_variances()[1].sqrt(), 1e-12);
        assert_close(
            rank,
            squared.diag().sum().powi(2) / squared.dot(&squared).diag().sum(),
            1e-12,
        );
    }
}
