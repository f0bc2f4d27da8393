//! Phase dictionaries: how the M spins of one element give its reflection coefficient.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_8, PI, TAU};
use std::path::Path;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::Order;
use crate::error::{choices, refuse};
use crate::files::json::Stored;
use crate::{Error, Result};

/// The most spins that one element may have.
pub(crate) const MAX_BITS: usize = 8;

const NAMES: [&str; 12] = [
    "learned", "bpsk", "qpsk", "8psk", "fan1", "fan2", "fan3", "fan4", "fan5", "fan6", "fan7",
    "fan8",
];

/// `z(s) = sum_m l_m s_m + sum_{a<b} q_ab s_a s_b`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub(crate) struct Dictionary {
    linear: Vec<Complex64>,
    quadratic: Vec<(usize, usize, Complex64)>,
}

/// One summand of `z(s)`: `weight` times the product of the spins in `mask`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Factor {
    pub mask: u32,
    pub weight: Complex64,
}

impl Factor {
    /// The product of this factor's spins at a dictionary index.
    pub(crate) fn sign(self, index: u32) -> f64 {
        if (self.mask & index).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
    }
}

impl Dictionary {
    pub(crate) fn new(linear: Vec<Complex64>, given: &[(usize, usize, Complex64)]) -> Result<Self> {
        let bits = linear.len();
        if !(1..=MAX_BITS).contains(&bits) {
            refuse!("the dictionary has {bits} bits"; "give 1 to {MAX_BITS} linear coefficients");
        }
        let mut quadratic: Vec<(usize, usize, Complex64)> = Vec::new();
        for &(a, b, weight) in given {
            if a == b || a.max(b) >= bits {
                refuse!(
                    "the quadratic entry [{a}, {b}] does not name two different bits";
                    "bits count from 0 to {}", bits - 1
                );
            }
            let pair = (a.min(b), a.max(b));
            if quadratic.iter().any(|entry| (entry.0, entry.1) == pair) {
                refuse!(
                    "the quadratic entry [{a}, {b}] is given twice";
                    "list each pair once, with the whole coefficient of s_a s_b"
                );
            }
            quadratic.push((pair.0, pair.1, weight));
        }
        quadratic.sort_by_key(|entry| (entry.0, entry.1));
        let dictionary = Self { linear, quadratic };
        let size: f64 = dictionary.factors(Order::Four).iter().map(|f| f.weight.norm()).sum();
        if !(1e-6..=1e6).contains(&size) {
            refuse!(
                "the dictionary's coefficients have total size {size:e}";
                "scale them so that the points lie near the unit circle"
            );
        }
        Ok(dictionary)
    }

    /// A built-in dictionary by its name, or a dictionary file by its path.
    pub(crate) fn named(name: &str) -> Result<Self> {
        let lower = name.to_lowercase();
        let qpsk = [Complex64::new(FRAC_1_SQRT_2, 0.0), Complex64::new(0.0, FRAC_1_SQRT_2)];
        let fan = lower.strip_prefix("fan").and_then(|bits| bits.parse::<usize>().ok());
        match (lower.as_str(), fan) {
            ("learned", _) => Self::from_json(include_str!("../../data/learned.json")),
            ("bpsk", _) => Self::new(vec![Complex64::ONE], &[]),
            ("qpsk", _) => Self::new(qpsk.to_vec(), &[]),
            ("8psk", _) => {
                // QPSK, turned by pi/8 to either side by the third spin.
                let (straight, turn) = (FRAC_PI_8.cos(), Complex64::new(0.0, FRAC_PI_8.sin()));
                let linear = vec![qpsk[0] * straight, qpsk[1] * straight, Complex64::ZERO];
                Self::new(linear, &[(0, 2, qpsk[0] * turn), (1, 2, qpsk[1] * turn)])
            }
            (_, Some(bits @ 1..=MAX_BITS)) => {
                let step = PI / bits as f64;
                let blade = |m| Complex64::from_polar((step / 2.0).sin(), step * m as f64);
                Self::new((0..bits).map(blade).collect(), &[])
            }
            _ if Path::new(name).exists() => Self::load(Path::new(name)),
            _ => Err(Error::input(format!("{name} is neither a built-in dictionary nor a file"))
                .with_hint(choices(name, NAMES))),
        }
    }

    pub(crate) fn bits(&self) -> usize {
        self.linear.len()
    }

    /// The summands of `z` that a cost of this order uses, leaving out those that are zero.
    pub(crate) fn factors(&self, order: Order) -> Vec<Factor> {
        let singles =
            self.linear.iter().enumerate().map(|(m, &weight)| Factor { mask: 1 << m, weight });
        let pairs =
            self.quadratic.iter().map(|&(a, b, weight)| Factor { mask: 1 << a | 1 << b, weight });
        let all = singles.chain(pairs.filter(|_| order == Order::Four));
        all.filter(|factor| factor.weight != Complex64::ZERO).collect()
    }

    /// `z` at each index, where bit m of the index is set when spin m is -1.
    pub(crate) fn points(&self, order: Order) -> Vec<Complex64> {
        let factors = self.factors(order);
        let point = |index| factors.iter().map(|factor| factor.weight * factor.sign(index)).sum();
        (0..1 << self.bits()).map(point).collect()
    }

    /// The deployed phase at each index, in `[0, 2 pi)`. A point at zero deploys phase 0.
    pub(crate) fn phases(&self, order: Order) -> Vec<f64> {
        let points = self.points(order);
        let zero = 1e-12 * points.iter().map(|z| z.norm()).fold(0.0, f64::max);
        points.iter().map(|z| if z.norm() <= zero { 0.0 } else { wrap_phase(z.arg()) }).collect()
    }

    /// `sum |l_m|^2`: on the unit circle, the share of the points' energy that order 2 sees.
    pub(crate) fn linear_share(&self) -> f64 {
        self.linear.iter().map(Complex64::norm_sqr).sum()
    }

    /// Whether some bit acts only through the products that order 2 drops.
    pub(crate) fn needs_order_four(&self) -> bool {
        let is_idle = |bit: usize| self.linear[bit].norm() <= 1e-9;
        self.quadratic.iter().any(|&(a, b, _)| is_idle(a) || is_idle(b))
    }

    /// The largest `||z|^2 - 1|` over the points.
    pub(crate) fn circle_error(&self, order: Order) -> f64 {
        self.points(order).iter().map(|z| (z.norm_sqr() - 1.0).abs()).fold(0.0, f64::max)
    }
}

/// Brings a phase into `[0, 2 pi)`. One that is 0 but for rounding becomes 0, not nearly 2 pi.
pub(crate) fn wrap_phase(phase: f64) -> f64 {
    let wrapped = phase.rem_euclid(TAU);
    if wrapped.min(TAU - wrapped) < 1e-12 { 0.0 } else { wrapped }
}

impl Stored for Dictionary {
    const FORMAT: &'static str = "risqc-dictionary";
    const VERSION: u32 = 1;
}

/// A dictionary as its file has it.
#[derive(Serialize, Deserialize)]
struct Written {
    bits: usize,
    linear: Vec<Complex64>,
    #[serde(default)]
    quadratic: Vec<(usize, usize, f64, f64)>,
}

impl TryFrom<Written> for Dictionary {
    type Error = Error;

    fn try_from(Written { bits, linear, quadratic }: Written) -> Result<Self> {
        if bits != linear.len() {
            refuse!("\"bits\" is {bits}, but \"linear\" has {} entries", linear.len());
        }
        let pairs = quadratic.iter().map(|&(a, b, re, im)| (a, b, Complex64::new(re, im)));
        Self::new(linear, &pairs.collect::<Vec<_>>())
    }
}

impl From<Dictionary> for Written {
    fn from(Dictionary { linear, quadratic }: Dictionary) -> Self {
        let quadratic = quadratic.iter().map(|&(a, b, q)| (a, b, q.re, q.im)).collect();
        Self { bits: linear.len(), linear, quadratic }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_uniform(mut phases: Vec<f64>, count: usize) {
        phases.sort_by(f64::total_cmp);
        assert_eq!(phases.len(), count);
        assert!(
            phases.windows(2).all(|pair| (pair[1] - pair[0] - TAU / count as f64).abs() < 1e-12)
        );
    }

    #[test]
    fn psk_dictionaries_are_uniform_and_on_the_circle() {
        for (name, order, count) in
            [("bpsk", Order::Two, 2), ("qpsk", Order::Two, 4), ("8psk", Order::Four, 8)]
        {
            let dictionary = Dictionary::named(name).unwrap();
            assert!(dictionary.circle_error(order) < 1e-15);
            assert_uniform(dictionary.phases(order), count);
        }
    }

    #[test]
    fn the_corners_of_a_fan_are_psk() {
        for bits in 1..=MAX_BITS {
            let points = Dictionary::named(&format!("fan{bits}")).unwrap().points(Order::Two);
            let corners = points.iter().filter(|z| (z.norm() - 1.0).abs() < 1e-12);
            assert_uniform(corners.map(|z| wrap_phase(z.arg())).collect(), 2 * bits);
        }
    }

    #[test]
    fn a_point_at_zero_deploys_phase_zero() {
        let fan = Dictionary::named("fan3").unwrap();
        assert!(fan.points(Order::Two)[0b010].norm() < 1e-15);
        assert_eq!(fan.phases(Order::Two)[0b010], 0.0);
        assert_eq!(fan.phases(Order::Two)[0b101], 0.0);
    }

    #[test]
    fn a_pair_may_be_unsorted_but_not_repeated() {
        let (linear, q) = (vec![Complex64::ONE; 2], Complex64::I);
        let sorted = Dictionary::new(linear.clone(), &[(0, 1, q)]).unwrap();
        assert_eq!(Dictionary::new(linear.clone(), &[(1, 0, q)]).unwrap(), sorted);
        let error = Dictionary::new(linear, &[(0, 1, q), (1, 0, q)]).unwrap_err();
        assert!(error.cause().contains("twice"));
    }
}
