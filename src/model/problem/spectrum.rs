//! How near a channel, and the couplings made from it, are to low rank.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use risqc_base::Result;
use risqc_base::numeric::first_best;
use risqc_base::numeric::spectrum::{Spectrum, adjoint};

use super::{Order, Surface};

/// `M M^H` or `M^H M`, whichever is smaller. Both have the squared singular values.
pub(crate) fn smaller_gram(matrix: &Array2<Complex64>) -> Array2<Complex64> {
    match matrix.nrows() < matrix.ncols() {
        true => matrix.dot(&adjoint(matrix)),
        false => adjoint(matrix).dot(matrix),
    }
}

/// The leading eigenvector of `R`, of any length, turned so that its largest entry is positive.
pub(crate) fn leading_mode(surface: &Surface) -> Result<Array1<Complex64>> {
    let vector = Spectrum::of(&smaller_gram(surface.channel()))?.leading_vector();
    if surface.ports() >= surface.elements() {
        return Ok(vector);
    }
    let mode = adjoint(surface.channel()).dot(&vector);
    let largest = first_best(&mode, |entry| entry.norm()).copied().unwrap_or_default();
    Ok(mode * (largest.conj() / largest.norm()))
}

/// The share of the channel's energy in its largest singular value.
pub fn leading_share(surface: &Surface) -> Result<f64> {
    let powers = Spectrum::of(&smaller_gram(surface.channel()))?.values;
    Ok(powers.iter().copied().fold(0.0, f64::max) / powers.iter().sum::<f64>())
}

/// `c2` and the effective rank `(tr J^2)^2 / tr J^4` of the order-2 couplings `J`.
///
/// Along the two principal axes of the dictionary's points, `J` has the eigenvalues of `C^T C` without
/// its diagonal. `C` is real, with two rows for each port and two columns for each element.
pub fn coupling_statistics(surface: &Surface) -> (f64, f64) {
    let linear = surface.dictionary().factors(Order::Two);
    let norm = surface.dictionary().linear_share();
    let square = linear.iter().map(|factor| factor.weight.powi(2)).sum::<Complex64>().norm();
    let scale = surface.offset();
    let [long, short] = [norm + square, norm - square].map(|m| (m.max(0.0) / scale).sqrt());
    let shape = (2 * surface.ports(), 2 * surface.elements());
    let factor = Array2::from_shape_fn(shape, |(row, column)| {
        let a = surface.channel()[[row / 2, column / 2]];
        [[a.re * long, -a.im * short], [a.im * long, a.re * short]][row % 2][column % 2]
    });
    let (second, fourth) = match 4 * surface.ports() < surface.elements() {
        true => traces_by_ports(&factor),
        false => traces_by_elements(&factor),
    };
    let rank = if fourth > 0.0 { second * second / fourth } else { 0.0 };
    (scale * (second.max(0.0) / surface.qubits() as f64).sqrt(), rank)
}

/// `tr J^2` and `tr J^4`.
fn traces_by_elements(factor: &Array2<f64>) -> (f64, f64) {
    let mut couplings = factor.t().dot(factor);
    couplings.diag_mut().fill(0.0);
    let squared = couplings.dot(&couplings);
    (squared.diag().sum(), squared.pow2().sum())
}

/// The same from the small matrices `P_k = C E^k C^T`, where `E` is the diagonal of `C^T C`.
fn traces_by_ports(factor: &Array2<f64>) -> (f64, f64) {
    let diagonal = factor.pow2().sum_axis(ndarray::Axis(0));
    let [p0, p1, p2] = [0, 1, 2].map(|k| (factor * &diagonal.powi(k)).dot(&factor.t()));
    let (trace, squared) = (|a: &Array2<f64>, b: &Array2<f64>| (a * b).sum(), p0.dot(&p0));
    let fourth = trace(&squared, &squared) - 4.0 * trace(&squared, &p1)
        + 4.0 * trace(&p0, &p2)
        + 2.0 * trace(&p1, &p1)
        - 3.0 * diagonal.powi(4).sum();
    (trace(&p0, &p0) - diagonal.pow2().sum(), fourth)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use risqc_base::testing::assert_close;

    use super::*;
    use crate::testing::random_surface;

    #[test]
    fn coupling_statistics_equal_those_of_the_full_matrix() {
        for (ports, elements, name) in [(3, 4, "learned"), (2, 9, "learned"), (1, 7, "bpsk")] {
            check_coupling_statistics(&random_surface(ports, elements, name, 2, false, 1));
        }
    }

    fn check_coupling_statistics(surface: &Surface) {
        let cost = surface.expand().unwrap();
        let mut full = Array2::<f64>::zeros((cost.qubits(), cost.qubits()));
        for term in cost.terms() {
            let (u, v) = term.support.iter().collect_tuple().unwrap();
            (full[[u, v]], full[[v, u]]) = (term.coefficient, term.coefficient);
        }
        let squared = full.dot(&full);
        let (c2, rank) = coupling_statistics(surface);
        assert_close(c2, cost.field_variances()[1].sqrt(), 1e-12);
        assert_close(
            rank,
            squared.diag().sum().powi(2) / squared.dot(&squared).diag().sum(),
            1e-12,
        );
    }
}
