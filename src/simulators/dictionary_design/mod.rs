//! The paper's Algorithm 1: designs a dictionary whose points lie on the unit circle, evenly spread.
//!
//! `fit` takes one random start to a local optimum. The algorithm says nothing about the linear
//! part, which is all that order 2 uses. So among the results that are nearly as even as the best,
//! this module keeps the one that deploys the most power at order 2.

mod benchmark;
mod fit;

use std::f64::consts::TAU;

use itertools::Itertools;
use risqc_base::numeric::{first_best, highest_first, round_to};
use risqc_base::parallel::{par_map, try_par_map};
use risqc_base::progress::Progress;
use risqc_base::runtime::random_stream;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_model::problem::{Dictionary, Order};

use self::benchmark::PowerBenchmark;

pub(crate) const MAX_BITS: usize = 6;
pub const DEFAULT_STARTS: usize = 400;

/// Phases closer than this count as one.
const DISTINCT_GAP: f64 = 1e-3;
/// The largest `||z|^2 - 1|` of a result that counts as on the circle.
const ON_CIRCLE: f64 = 1e-13;

/// A result is a finalist if its gap RMS is within this many radians of the best, and at most half an
/// even gap. Only the most even `FINALISTS` are scored. Both numbers are set by hand.
const NEARLY_EQUAL: f64 = 0.02;
const FINALISTS: usize = 16;

/// A linear part with less of the energy than this is too weak to use at order 2. It is set by hand.
const LEAST_LINEAR_SHARE: f64 = 0.02;

/// How well a dictionary's points cover the circle.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub distinct_phases: usize,
    pub circle_error: f64,
    /// The root mean square of each gap's difference from `2 pi / 2^M`.
    pub gap_rms: f64,
}

impl Coverage {
    pub fn of(dictionary: &Dictionary) -> Self {
        let gaps = fit::gaps(dictionary.phases(Order::Four)).map(|(gap, _)| gap).collect_vec();
        let even = TAU / gaps.len() as f64;
        Self {
            distinct_phases: gaps.iter().filter(|&&gap| gap > DISTINCT_GAP).count(),
            circle_error: dictionary.circle_error(Order::Four),
            gap_rms: (gaps.iter().map(|gap| (gap - even).powi(2)).sum::<f64>() / gaps.len() as f64)
                .sqrt(),
        }
    }
}

/// The best dictionary of `bits` from `starts` random starts, with its score in the `PowerBenchmark`.
pub fn design(
    bits: usize,
    starts: usize,
    seed: u64,
    runtime: &Runtime,
) -> Result<(Dictionary, f64)> {
    if !(1..=MAX_BITS).contains(&bits) {
        refuse!("cannot design a dictionary of {bits} bits"; "the limit is 1 to {MAX_BITS}; fan7 and fan8 are built in");
    }
    let progress = Progress::new(runtime, "dictionary", starts);
    let attempt = |start: usize| {
        let found = fit::from_random_start(bits, &mut random_stream(seed, start as u64));
        progress.advance(1);
        found
            .map(|dictionary| (Coverage::of(&dictionary), dictionary))
            .filter(|found| found.0.circle_error <= ON_CIRCLE)
    };
    let found: Vec<(Coverage, Dictionary)> =
        par_map(0..starts, attempt).into_iter().flatten().collect();
    let fullest = found.into_iter().max_set_by_key(|found| found.0.distinct_phases);
    let ranked = highest_first(fullest, |found| -found.0.gap_rms).collect_vec();
    let Some(least) = ranked.first().map(|best| best.0.gap_rms) else {
        refuse!("none of {starts} starts reached the unit circle"; "raise `starts`, or change `seed`");
    };
    let half_a_gap = TAU / 2f64.powi(bits as i32 + 1);
    let most = (least + NEARLY_EQUAL).min(half_a_gap.max(least));
    let near = ranked.iter().take_while(|found| found.0.gap_rms <= most);
    let finalists = near.unique_by(|found| round_to(found.0.gap_rms, 5).to_bits()).take(FINALISTS);
    let variants = finalists
        .flat_map(|found| fit::relabellings(&found.1))
        .filter(|variant| variant.linear_share() >= LEAST_LINEAR_SHARE)
        .collect_vec();
    let benchmark = PowerBenchmark::new(bits)?;
    let scored = try_par_map(variants, |dictionary| {
        benchmark.deployed_share(&dictionary).map(|share| (dictionary, share))
    })?;
    first_best(scored, |found| found.1).ok_or_else(|| Error::internal("no dictionary is left"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_up_to_five_bits_fills_the_circle() {
        for bits in 1..=5 {
            let (dictionary, _) = design(bits, 120, 1, &Runtime::default()).unwrap();
            let coverage = Coverage::of(&dictionary);
            assert_eq!(coverage.distinct_phases, 1 << bits);
            assert!(
                coverage.circle_error <= 1e-12
                    && coverage.gap_rms <= TAU / 2f64.powi(bits as i32 + 1),
                "{bits} bits: {coverage:?}"
            );
        }
    }

    #[test]
    fn the_built_in_dictionary_meets_the_same_bounds() {
        let coverage = Coverage::of(&Dictionary::named("learned").unwrap());
        assert!(
            coverage.distinct_phases == 32
                && coverage.circle_error <= 1e-12
                && coverage.gap_rms <= 0.10
        );
    }

    #[test]
    fn coincident_phases_count_once() {
        // Six corners, and two points at zero that share phase 0 with one of them.
        assert_eq!(Coverage::of(&Dictionary::named("fan3").unwrap()).distinct_phases, 6);
    }
}
