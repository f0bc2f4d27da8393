//! Dictionaries: how the M spins of one element give its reflection coefficient.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_8, PI};
use std::path::Path;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::error::{choices, refuse};
use risqc_base::numeric::phasor::from_degrees;
use risqc_base::numeric::{largest_norm, squared_norm};
use risqc_base::{Error, Result};
use risqc_files::json::{self, Stored};
use risqc_files::text;
use serde::{Deserialize, Serialize};

use super::polynomial::{self, Factor, MAX_BITS};
use super::states::{self, States, wrap_phase};

const NAMES: [&str; 15] = [
    "learned", "1bit", "2bit", "3bit", "bpsk", "qpsk", "8psk", "fan1", "fan2", "fan3", "fan4",
    "fan5", "fan6", "fan7", "fan8",
];

/// What `risqc dictionary` prints beside the keys of the file.
const REPORTED: [&str; 7] = [
    "phases",
    "distinct_phases",
    "circle_error",
    "gap_rms",
    "linear_share",
    "deployed_share",
    "warnings",
];

/// The most spins in a term of a surface's cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub enum Order {
    /// The surrogate made from the dictionary's linear part.
    Two = 2,
    /// The whole dictionary: the cost is the power if its points lie on the unit circle.
    Four = 4,
}

impl TryFrom<u32> for Order {
    type Error = Error;

    fn try_from(order: u32) -> Result<Self> {
        match order {
            2 => Ok(Self::Two),
            4 => Ok(Self::Four),
            _ => refuse!("there is no cost of order {order}"; "choose order 2 or 4"),
        }
    }
}

impl From<Order> for u32 {
    fn from(order: Order) -> Self {
        order as u32
    }
}

/// What an element can reflect, as a function of its spins.
///
/// It is a list of [states](Self::from_states), or the phases of
/// `z(s) = sum_m l_m s_m + sum_{a<b} q_ab s_a s_b`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "DictionaryFile", into = "DictionaryFile")]
pub struct Dictionary {
    linear: Vec<Complex64>,
    quadratic: Vec<(usize, usize, Complex64)>,
    states: Option<States>,
    /// The keys of its file that are not part of the format.
    unknown: BTreeMap<String, serde_json::Value>,
}

impl PartialEq for Dictionary {
    fn eq(&self, other: &Self) -> bool {
        (&self.linear, &self.quadratic, &self.states)
            == (&other.linear, &other.quadratic, &other.states)
    }
}

impl Dictionary {
    /// Takes `l_m` for each of 1 to 8 spins, and `(a, b, q_ab)` for some pairs of them.
    pub fn new(linear: Vec<Complex64>, given: &[(usize, usize, Complex64)]) -> Result<Self> {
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
        let dictionary = Self { linear, quadratic, states: None, unknown: BTreeMap::new() };
        let size: f64 = dictionary.factors(Order::Four).iter().map(|f| f.weight.norm()).sum();
        if !(1e-6..=1e6).contains(&size) {
            refuse!(
                "the dictionary's coefficients have total size {size:e}";
                "scale them so that the points lie near the unit circle"
            );
        }
        Ok(dictionary)
    }

    /// The 2 to 256 reflection coefficients that an element really has, with their amplitudes.
    ///
    /// A [`Setting`](crate::setting::Setting)'s `indices` are then places in this list.
    pub fn from_states(states: &[Complex64]) -> Result<Self> {
        States::new(states.to_vec(), None).map(Self::of_states)
    }

    fn of_states(states: States) -> Self {
        let mut linear = vec![Complex64::ZERO; states.patterns.len().ilog2() as usize];
        let mut quadratic = Vec::new();
        for Factor { mask, weight } in polynomial::of_table(&states.table()).1 {
            let (low, high) = (mask.trailing_zeros() as usize, mask.ilog2() as usize);
            match mask.count_ones() {
                1 => linear[low] = weight,
                2 => quadratic.push((low, high, weight)),
                _ => {}
            }
        }
        Self { linear, quadratic, states: Some(states), unknown: BTreeMap::new() }
    }

    /// `learned`, `1bit` to `3bit`, `bpsk`, `qpsk`, `8psk` or `fan1` to `fan8`, or else the path of
    /// a dictionary file.
    pub fn named(name: &str) -> Result<Self> {
        let lower = name.to_lowercase();
        let qpsk = [Complex64::new(FRAC_1_SQRT_2, 0.0), Complex64::new(0.0, FRAC_1_SQRT_2)];
        let fan = lower.strip_prefix("fan").and_then(|bits| bits.parse::<usize>().ok());
        match (lower.as_str(), fan) {
            ("learned", _) => Self::from_json(include_str!("learned.json")),
            ("1bit" | "2bit" | "3bit", _) => {
                let count = 1 << (lower.as_bytes()[0] - b'0');
                let state = |k| from_degrees(1.0, 360.0 * f64::from(k) / f64::from(count));
                Self::from_states(&(0..count).map(state).collect_vec())
            }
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
            _ if Path::new(name).exists() => {
                let text = text::read(Path::new(name))?;
                if !text.contains('{') {
                    refuse!("{name} is no dictionary, which is a JSON object"; "for a table of an element's states, use `states={name}`");
                }
                Self::from_json(&text).map_err(|error| error.within(name))
            }
            _ if name.contains('@') => {
                refuse!("{name} is no dictionary"; "for an element's states, use `states={name}`")
            }
            _ => Err(Error::input(format!("{name} is neither a built-in dictionary nor a file"))
                .with_hint(choices(name, NAMES))),
        }
    }

    /// The qubits of one element.
    pub fn bits(&self) -> usize {
        self.linear.len()
    }

    /// The order of the cost unless another is asked for: for states, the lowest that is exact.
    pub(super) fn usual_order(&self) -> Order {
        let products =
            self.states.iter().flat_map(|states| polynomial::of_table(&states.table()).1);
        match products.map(|factor| factor.mask.count_ones()).max() {
            Some(2..) => Order::Four,
            _ => Order::Two,
        }
    }

    /// What its user should know, such as that its amplitudes are not deployed.
    pub(super) fn warnings(&self) -> Vec<String> {
        let is_unknown = |key: &&String| !REPORTED.contains(&key.as_str());
        let keys = self.unknown.keys().filter(is_unknown);
        let mut warnings = Vec::from_iter(json::unknown_keys("the dictionary", keys));
        if let Some(states) = &self.states {
            let active = states.values.iter().find(|value| value.norm() > 1.0 + 1e-6);
            warnings.extend(active.map(|&value| {
                format!(
                    "the state {} amplifies, which no passive element does; check its unit",
                    states::describe(value)
                )
            }));
            return warnings;
        }
        // A fan has points inside the unit circle by design, so it needs no warning.
        let is_fan = Self::named(&format!("fan{}", self.bits())).is_ok_and(|fan| fan == *self);
        let constant =
            self.unknown.get("constant").and_then(|found| Complex64::deserialize(found).ok());
        if constant.is_some() || self.circle_error(Order::Four) > 1e-6 && !is_fan {
            let points = self.points(Order::Four);
            let listed = points.iter().map(|z| states::describe(z + constant.unwrap_or_default()));
            let way = if points.len() <= 8 {
                format!("states={}", listed.format(","))
            } else {
                "states".into()
            };
            warnings.push(format!(
                "a dictionary gives only phases, so its points are rescaled to amplitude 1; for the true amplitudes use `{way}`"
            ));
        }
        warnings
    }

    /// Whether some bit acts only through the products that order 2 drops.
    pub(crate) fn needs_order_four(&self) -> bool {
        let is_idle = |bit: usize| self.linear[bit].norm() <= 1e-9;
        self.quadratic.iter().any(|&(a, b, _)| is_idle(a) || is_idle(b))
    }
}

#[doc(hidden)]
impl Dictionary {
    pub fn states(&self) -> Option<&States> {
        self.states.as_ref()
    }

    /// The summands of `z` that a cost of this order uses, leaving out those that are zero.
    pub fn factors(&self, order: Order) -> Vec<Factor> {
        let singles =
            self.linear.iter().enumerate().map(|(m, &weight)| Factor { mask: 1 << m, weight });
        let pairs =
            self.quadratic.iter().map(|&(a, b, weight)| Factor { mask: 1 << a | 1 << b, weight });
        let all = singles.chain(pairs.filter(|_| order == Order::Four));
        all.filter(|factor| factor.weight != Complex64::ZERO).collect()
    }

    /// `z` at each index, where bit m of the index is set when spin m is -1.
    pub fn points(&self, order: Order) -> Vec<Complex64> {
        polynomial::values(&self.factors(order), 1 << self.bits())
    }

    /// The deployed phase at each index, in `[0, 2 pi)`. A point at zero deploys phase 0.
    pub fn phases(&self, order: Order) -> Vec<f64> {
        let points = self.points(order);
        let zero = 1e-12 * largest_norm(&points);
        points.iter().map(|z| if z.norm() <= zero { 0.0 } else { wrap_phase(z.arg()) }).collect()
    }

    /// `sum |l_m|^2`: on the unit circle, the share of the points' energy that order 2 sees.
    pub fn linear_share(&self) -> f64 {
        squared_norm(&self.linear)
    }

    /// The largest `||z|^2 - 1|` over the points.
    pub fn circle_error(&self, order: Order) -> f64 {
        self.points(order).iter().map(|z| (z.norm_sqr() - 1.0).abs()).fold(0.0, f64::max)
    }
}

impl Stored for Dictionary {
    const FORMAT: &'static str = "risqc-dictionary";
    const VERSION: u32 = 2;

    fn version(&self) -> u32 {
        if self.states.is_some() { 2 } else { 1 }
    }
}

/// A dictionary as its file has it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct DictionaryFile {
    #[serde(skip_serializing_if = "Option::is_none")]
    bits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    linear: Option<Vec<Complex64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quadratic: Option<Vec<(usize, usize, f64, f64)>>,
    /// All other keys. These include `states` and `patterns`, which are read only without `linear`.
    #[serde(flatten)]
    others: BTreeMap<String, serde_json::Value>,
}

impl TryFrom<DictionaryFile> for Dictionary {
    type Error = Error;

    fn try_from(
        DictionaryFile { bits, linear, quadratic, mut others }: DictionaryFile,
    ) -> Result<Self> {
        let dictionary = match (linear, bits) {
            (Some(linear), Some(bits)) if bits == linear.len() => {
                let pairs = quadratic.into_iter().flatten();
                let pairs = pairs.map(|(a, b, re, im)| (a, b, Complex64::new(re, im)));
                Self::new(linear, &pairs.collect_vec())?
            }
            (Some(linear), Some(bits)) => {
                refuse!("\"bits\" is {bits}, but \"linear\" has {} entries", linear.len())
            }
            (Some(_), None) => refuse!("the \"bits\" key is missing"),
            (None, _) => {
                let Some(values) = others.remove("states") else {
                    refuse!("it has neither \"linear\" nor \"states\"");
                };
                let patterns =
                    others.remove("patterns").map(|found| json::parse(&found.to_string()));
                Self::of_states(States::new(
                    json::parse(&values.to_string())?,
                    patterns.transpose()?,
                )?)
            }
        };
        Ok(Self { unknown: others, ..dictionary })
    }
}

impl From<Dictionary> for DictionaryFile {
    fn from(Dictionary { linear, quadratic, states, .. }: Dictionary) -> Self {
        if let Some(States { values, patterns }) = states {
            let keys = [("states", serde_json::json!(values)), ("patterns", patterns.into())];
            return Self {
                others: keys.map(|(key, value)| (key.to_owned(), value)).into(),
                ..Self::default()
            };
        }
        let quadratic = quadratic.iter().map(|&(a, b, q)| (a, b, q.re, q.im)).collect();
        Self {
            bits: Some(linear.len()),
            linear: Some(linear),
            quadratic: Some(quadratic),
            ..Self::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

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
