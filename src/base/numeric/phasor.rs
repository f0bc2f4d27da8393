//! The sine and cosine as polynomials without a branch, which vectorise.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// Chebyshev fits of `sin(pi r) / r` and `cos(pi r)` in powers of `r^2`, for `|r| <= 1/2`.
pub const SINE: [f64; 8] = [
    PI,
    -5.1677127800497855,
    2.5501640398618677,
    -0.599264528825224,
    0.08214587881631043,
    -0.0073703643265304155,
    0.0004659870158043378,
    -2.113362735205297e-05,
];
pub const COSINE: [f64; 9] = [
    1.0,
    -4.934802200544676,
    4.058712126416497,
    -1.335262768843447,
    0.23533063012953284,
    -0.025806888737002202,
    0.0019295562724817132,
    -0.00010456655338748738,
    4.149564353942586e-06,
];

/// Adding and then subtracting this rounds a double of size below 2^51 to an integer.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `exp(i angle)`. The half angle needs no quadrant logic, and squaring its phasor gives the whole.
#[inline(always)]
pub fn cis(angle: f64) -> Complex64 {
    let turns = angle * (1.0 / TAU);
    let r = turns - ((turns + ROUNDER) - ROUNDER);
    let (square, mut sin, mut cos) = (r * r, SINE[7], COSINE[8] * r * r + COSINE[7]);
    for power in [6, 5, 4, 3, 2, 1, 0] {
        (sin, cos) = (sin * square + SINE[power], cos * square + COSINE[power]);
    }
    sin *= r;
    Complex64::new(cos * cos - sin * sin, 2.0 * sin * cos)
}

/// `amplitude` at an angle in degrees. Quarter turns are exact, so that even states cancel.
pub fn from_degrees(amplitude: f64, degrees: f64) -> Complex64 {
    let quarters = (degrees / 90.0).round();
    let rest = Complex64::from_polar(amplitude, (degrees - 90.0 * quarters).to_radians());
    rest * Complex64::I.powu(quarters.rem_euclid(4.0) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cis_equals_the_standard_librarys_to_rounding() {
        for angle in (-3000..3000).map(|step| f64::from(step) / 100.0) {
            assert!((cis(angle) - Complex64::cis(angle)).norm() < 1e-14, "{angle}");
        }
    }
}
