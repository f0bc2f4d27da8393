//! `V_p`: the gain per qubit of depth-p QAOA on an infinite mixed-q Gaussian spin glass.
//!
//! This is the iteration of Basso, Gamarnik, Mei and Zhou (FOCS 2022), with `c_q^2 = v_q / q`. Its
//! usual form transforms tables of `4^p` weights. For Gaussian couplings the kernel `Phi^2` has
//! Walsh coefficients of weight two only, so all that a sweep needs of the transform is
//! `g[s][r]`, the correlation of one spin with itself at layers r and s. Those obey causality:
//! `g[s]` follows from the earlier ones alone, by a sum over `3^s` paths (`paths`). The value
//! is then `2 sum_q (v_q / q) sum_r gamma_r Im g[p][r]^q`. The tests keep the full transforms as
//! the referee.

mod paths;

use num_complex::Complex64;
use risqc_base::{Error, Result, refuse};
use risqc_model::problem::MAX_ORDER;
use serde::{Deserialize, Serialize};

pub(crate) use self::paths::MAX_DEPTH;
use self::paths::{BathLayer, GaussianBath};
use super::Angles;

/// The field variances `v_1` to `v_4`, scaled to sum to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Mixture([f64; MAX_ORDER]);

impl Mixture {
    /// The Sherrington-Kirkpatrick model.
    pub const PAIRS: Self = Self([0.0, 1.0, 0.0, 0.0]);

    pub fn new(variances: &[f64]) -> Result<Self> {
        let total: f64 = variances.iter().sum();
        if variances.len() > MAX_ORDER {
            refuse!("{} variances are given", variances.len(); "the limit is {MAX_ORDER}: v1,v2,v3,v4");
        }
        if variances.iter().any(|&v| v < 0.0) || !total.is_finite() || total <= 0.0 {
            refuse!(
                "{variances:?} cannot be variances";
                "each must be finite and not negative, and at least one above 0"
            );
        }
        Ok(Self(std::array::from_fn(|q| variances.get(q).map_or(0.0, |v| v / total))))
    }

    pub fn variances(&self) -> [f64; MAX_ORDER] {
        self.0
    }

    /// `sum_q v_q g^q / q`.
    fn energy(&self, g: Complex64) -> Complex64 {
        let [v1, v2, v3, v4] = self.0;
        g * (v1 + g * (v2 / 2.0 + g * (v3 / 3.0 + g * v4 / 4.0)))
    }

    /// The derivative of [`Self::energy`]: the correlation of the field on a spin.
    fn field(&self, g: Complex64) -> Complex64 {
        let [v1, v2, v3, v4] = self.0;
        v1 + g * (v2 + g * (v3 + g * v4))
    }

    /// The derivative of [`Self::field`].
    fn field_slope(&self, g: Complex64) -> Complex64 {
        let [_, v2, v3, v4] = self.0;
        v2 + g * (2.0 * v3 + g * 3.0 * v4)
    }
}

impl TryFrom<Vec<f64>> for Mixture {
    type Error = Error;

    fn try_from(variances: Vec<f64>) -> Result<Self> {
        Self::new(&variances)
    }
}

/// `V_p` at unit variance.
pub fn value(mixture: &Mixture, angles: &Angles) -> Result<f64> {
    super::check_depth(angles.depth(), MAX_DEPTH)?;
    let value = FixedPoint::new(mixture, angles).value;
    if !value.is_finite() {
        refuse!("V_p overflows at these angles"; "at unit variance, useful values of gamma are below 2");
    }
    Ok(value)
}

/// `V_p` and its exact derivatives by each gamma and then each beta.
pub(super) fn value_and_gradient(mixture: &Mixture, angles: &Angles) -> (f64, Vec<f64>) {
    let FixedPoint { bath, correlations, value } = FixedPoint::new(mixture, angles);
    let (depth, gamma) = (angles.depth(), angles.gamma());
    let (mut by_gamma, mut by_beta) = (vec![0.0; depth], vec![0.0; depth]);
    // A complex `by_x` holds the derivatives by the real and by the imaginary part of x.
    let mut by_coupling = vec![vec![Complex64::ZERO; depth]; depth];
    for time in (1..=depth).rev() {
        let mut by_correlation = Vec::with_capacity(time);
        for (r, &g) in correlations[time].iter().enumerate() {
            if time == depth {
                by_gamma[r] += 2.0 * mixture.energy(g).im;
                by_correlation.push(Complex64::new(0.0, 2.0 * gamma[r]) * mixture.field(g).conj());
            } else {
                let by_product = 4.0 * (by_coupling[time][r].conj() * mixture.field(g)).re;
                by_gamma[r] += by_product * gamma[time];
                by_gamma[time] += by_product * gamma[r];
                let slope = 4.0 * gamma[r] * gamma[time] * mixture.field_slope(g);
                by_correlation.push(by_coupling[time][r] * slope.conj());
            }
        }
        for (s, by_layer) in bath.sensitivities(&by_correlation).into_iter().enumerate() {
            by_beta[s] += by_layer.beta;
            by_gamma[s] += by_layer.dephasing * 4.0 * gamma[s];
            by_coupling[s].iter_mut().zip(by_layer.couplings).for_each(|(sum, part)| *sum += part);
        }
    }
    (value, [by_gamma, by_beta].concat())
}

/// The fixed point of the iteration.
struct FixedPoint {
    bath: GaussianBath,
    /// `g[s][r]` for `r < s <= p`, where time p is the measurement.
    correlations: Vec<Vec<Complex64>>,
    value: f64,
}

impl FixedPoint {
    fn new(mixture: &Mixture, angles: &Angles) -> Self {
        let (mut bath, mut correlations) = (GaussianBath::default(), vec![Vec::new()]);
        for (s, (gamma, beta)) in angles.layers().enumerate() {
            let earlier = correlations[s].iter().zip(angles.gamma());
            let couplings =
                earlier.map(|(&g, other)| 4.0 * gamma * other * mixture.field(g)).collect();
            bath.push(&BathLayer { beta, dephasing: 2.0 * gamma * gamma, couplings });
            correlations.push(bath.correlations());
        }
        let last = correlations[angles.depth()].iter().zip(angles.gamma());
        let value = last.map(|(&g, gamma)| 2.0 * gamma * mixture.energy(g).im).sum();
        Self { bath, correlations, value }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use risqc_base::runtime::random_stream;
    use risqc_base::testing::assert_close;

    use super::*;
    use crate::testing::{assert_all_close, differences, random_angles};

    fn walsh_hadamard(mut table: Vec<Complex64>) -> Vec<Complex64> {
        risqc_base::numeric::walsh::transform(&mut table);
        table
    }

    /// Appendix A of the paper, with its tables of `4^p` weights.
    fn by_full_transforms(c: [f64; 4], angles: &Angles) -> f64 {
        let (p, size) = (angles.depth(), 1usize << (2 * angles.depth()));
        let (mut weights, mut phases) = (vec![Complex64::ONE; size], vec![0.0; size]);
        for (a, (r, (gamma, beta))) in
            (0..size).flat_map(|a| angles.layers().enumerate().map(move |l| (a, l)))
        {
            for (bits, sign) in [((a % (1 << p)) >> r, 1.0), (a >> (p + r), -1.0)] {
                weights[a] *= if bits & 1 == 0 {
                    beta.cos().into()
                } else {
                    Complex64::new(0.0, sign * beta.sin())
                };
                phases[a] += sign * gamma * (-1f64).powi(bits.count_ones() as i32);
            }
        }
        let kernel = |f: &dyn Fn(f64) -> f64| {
            walsh_hadamard(phases.iter().map(|&phi| f(phi).into()).collect())
        };
        let (squares, plain) = (kernel(&|phi| -phi * phi / 2.0), kernel(&|phi| phi));
        let mut transformed = walsh_hadamard(weights.clone());
        for _ in 0..p {
            let field = |w: &Complex64| {
                (1..=4)
                    .map(|q| f64::from(q) * c[q as usize - 1].powi(2) * w.powi(q - 1))
                    .sum::<Complex64>()
            };
            let exponent = walsh_hadamard(
                transformed.iter().zip(&squares).map(|(w, f)| f * field(w)).collect(),
            );
            transformed = walsh_hadamard(
                weights.iter().zip(exponent).map(|(q, e)| q * (e / size as f64).exp()).collect(),
            );
        }
        let energy = |w: &Complex64| {
            (1..=4).map(|q| c[q as usize - 1].powi(2) * w.powi(q)).sum::<Complex64>()
        };
        let sum: Complex64 = transformed.iter().zip(&plain).map(|(w, h)| h * energy(w)).sum();
        (Complex64::I * sum).re / size as f64
    }

    /// [`value`] for coefficients whose variances need not sum to 1.
    fn unscaled_value(c: [f64; 4], angles: &Angles) -> f64 {
        let variances: [f64; 4] = std::array::from_fn(|q| (q + 1) as f64 * c[q] * c[q]);
        let deviation = variances.iter().sum::<f64>().sqrt();
        deviation
            * value(&Mixture::new(&variances).unwrap(), &angles.with_gamma_scaled(deviation))
                .unwrap()
    }

    #[test]
    fn gives_the_known_mixed_value() {
        let (c, angles) =
            ([0.3, 0.5, 0.3, 0.2], Angles::new(vec![0.4, 0.6], vec![0.4, 0.2]).unwrap());
        assert_close(unscaled_value(c, &angles), 0.353949569394271, 1e-14);
        assert_close(by_full_transforms(c, &angles), 0.353949569394271, 1e-14);
    }

    #[test]
    fn equals_the_full_transforms_on_random_mixtures() {
        let mut random = random_stream(1, 0);
        // Depth 9 is the first whose paths are shared among threads.
        for depth in [1, 2, 3, 4, 5, 6, 9] {
            let c = std::array::from_fn(|_| random.random_range(0.0..0.3));
            let angles = random_angles(depth, depth as u64).with_gamma_scaled(0.5);
            assert_close(unscaled_value(c, &angles), by_full_transforms(c, &angles), 1e-11);
        }
    }

    #[test]
    fn the_gradient_equals_finite_differences() {
        let mixture = Mixture::new(&[0.1, 0.4, 0.3, 0.2]).unwrap();
        for depth in [1, 2, 5, 9] {
            let angles = random_angles(depth, 3).with_gamma_scaled(0.4);
            let slopes = differences(&angles, 1e-5, |angles| value(&mixture, angles).unwrap());
            assert_all_close(&value_and_gradient(&mixture, &angles).1, &slopes, 1e-8);
        }
    }
}
