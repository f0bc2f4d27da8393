//! The reflection coefficients that an element really has, and the bit pattern of each.
//!
//! Any table of coefficients is a polynomial in the element's spins. Which pattern means which state
//! is free, and is chosen so that the products of many spins weigh as little as they can.

use std::f64::consts::TAU;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::{first_best, highest_first, largest_norm, squared_norm, walsh};
use risqc_base::{Result, refuse};

use super::polynomial::MAX_BITS;

/// States closer than this, relative to the largest, are the same.
const SAME: f64 = 1e-9;

/// Up to this many spins, every labelling is tried.
const SEARCHED_BITS: u32 = 3;

/// What a product of two spins counts against a labelling, where a product of three counts 1. It is
/// set by hand, to be small enough that it only breaks ties.
const PAIR_PENALTY: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq)]
pub struct States {
    pub values: Vec<Complex64>,
    /// The place in `values` that each bit pattern means.
    pub patterns: Vec<u32>,
}

impl States {
    /// A file gives its `patterns`, so that a better search here changes no stored program.
    pub(super) fn new(values: Vec<Complex64>, patterns: Option<Vec<u32>>) -> Result<Self> {
        let (count, most) = (values.len(), 1usize << MAX_BITS);
        if !(2..=most).contains(&count) {
            refuse!("an element needs 2 to {most} states, and this list has {count}"; "list them as in `states=0.9@0,0.6@150`");
        }
        if let Some(place) = values.iter().position(|value| !value.is_finite()) {
            refuse!("state {place} (counting from 0) is NaN or infinite");
        }
        let largest = largest_norm(&values);
        let is_same = |&[a, b]: &[usize; 2]| (values[a] - values[b]).norm() <= SAME * largest;
        if let Some([a, b]) = (0..count).array_combinations().find(is_same) {
            refuse!(
                "states {a} and {b} (counting from 0) are duplicates: both are {}", describe(values[a]);
                "list each state once"
            );
        }
        if !(1e-6..=1e6).contains(&largest) {
            refuse!("the largest state has amplitude {largest:e}"; "a passive element has amplitudes up to 1");
        }
        let patterns = patterns.unwrap_or_else(|| labelling(&values));
        if patterns.len() != count.next_power_of_two()
            || !patterns.iter().copied().sorted().dedup().eq(0..count as u32)
        {
            refuse!(
                "\"patterns\" does not give a state for each of the {} bit patterns, and each state a pattern", count.next_power_of_two();
                "leave the key out"
            );
        }
        Ok(Self { values, patterns })
    }

    /// The coefficient at each bit pattern.
    pub(super) fn table(&self) -> Vec<Complex64> {
        self.patterns.iter().map(|&place| self.values[place as usize]).collect()
    }
}

/// A coefficient as `amplitude@degrees`.
pub fn describe(value: Complex64) -> String {
    let short = |number: f64| format!("{number:.5e}").parse::<f64>().unwrap_or(number);
    format!("{}@{}", short(value.norm()), short(wrap_phase(value.arg()).to_degrees()))
}

/// Brings a phase into `[0, 2 pi)`. One that is 0 but for rounding becomes 0, not nearly 2 pi.
pub(crate) fn wrap_phase(phase: f64) -> f64 {
    let wrapped = phase.rem_euclid(TAU);
    if wrapped.min(TAU - wrapped) < 1e-12 { 0.0 } else { wrapped }
}

/// Chooses the state of each bit pattern.
fn labelling(values: &[Complex64]) -> Vec<u32> {
    let (count, size) = (values.len(), values.len().next_power_of_two());
    if size.ilog2() > SEARCHED_BITS {
        // A Gray code around the circle: neighbours in phase differ in one spin.
        let around =
            highest_first(0..count, |&place| -wrap_phase(values[place].arg())).collect_vec();
        let mut patterns = vec![0; size];
        (0..size).for_each(|step| patterns[step ^ step >> 1] = around[step * count / size] as u32);
        return patterns;
    }
    let total = squared_norm(values);
    // A product of three spins is lost even at order 4, so its weight decides. A product of two is
    // lost only at order 2, so its weight only breaks ties.
    let merit = |patterns: &Vec<u32>| {
        let mut weights = [Complex64::ZERO; 1 << SEARCHED_BITS];
        weights.iter_mut().zip(patterns).for_each(|(w, &place)| *w = values[place as usize]);
        walsh::transform(&mut weights[..size]);
        let pairs: f64 = [3, 5, 6].map(|mask| weights[mask].norm_sqr()).iter().sum();
        1.0 - (weights[7].norm_sqr() + PAIR_PENALTY * pairs) / total
    };
    // Flipping spins moves any state to pattern 0, so the first may stay there.
    let candidates = (0..count as u32).combinations(size - count).flat_map(|doubled| {
        let others = (1..count as u32).chain(doubled).permutations(size - 1);
        others.map(|others| [&[0], &others[..]].concat())
    });
    first_best(candidates, merit).expect("there is a permutation")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::polynomial;

    fn even(count: u32) -> Vec<Complex64> {
        (0..count).map(|k| Complex64::cis(TAU * f64::from(k) / f64::from(count))).collect()
    }

    #[test]
    fn even_phases_get_the_lowest_degree_that_they_can_have() {
        for (count, degree) in [(2, 1), (3, 2), (4, 1), (8, 2)] {
            let factors = polynomial::of_table(&States::new(even(count), None).unwrap().table()).1;
            assert_eq!(factors.iter().map(|factor| factor.mask.count_ones()).max(), Some(degree));
        }
    }

    #[test]
    fn every_pattern_is_a_state_and_every_state_has_a_pattern() {
        for count in [2, 3, 5, 6, 7, 9, 100, 256] {
            let patterns = States::new(even(count), None).unwrap().patterns;
            assert_eq!(patterns.len(), count.next_power_of_two() as usize);
            assert!(patterns.into_iter().sorted().dedup().eq(0..count));
        }
        assert!(States::new(even(3), Some(vec![0, 1, 1, 0])).is_err());
    }
}
