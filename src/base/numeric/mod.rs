//! Numerical tools that know nothing of the problem.

pub mod decompose;
pub mod dual;
pub mod minimise;
pub mod phasor;
pub mod spectrum;
pub mod walsh;

use num_complex::Complex64;

/// Scores closer than this, relative to their size, are a tie.
const TIE: f64 = 1e-12;

/// Whether `score` beats `best` by more than rounding.
///
/// Symmetric states have equal scores up to rounding, and rounding changes with the channel's
/// scale. Keeping the first of such states keeps results independent of that scale.
pub fn beats(score: f64, best: f64) -> bool {
    best == f64::NEG_INFINITY || score > best + TIE * best.abs()
}

/// Whether `score` reaches `threshold`, give or take rounding.
pub fn reaches(score: f64, threshold: f64) -> bool {
    score >= threshold - TIE * threshold.abs()
}

/// The first item whose score no later one [`beats`].
pub fn first_best<T>(items: impl IntoIterator<Item = T>, score: impl Fn(&T) -> f64) -> Option<T> {
    let scored = items.into_iter().map(|item| (score(&item), item));
    scored.reduce(|best, next| if beats(next.0, best.0) { next } else { best }).map(|best| best.1)
}

/// Sorts the items by falling score. Items with equal scores keep their order.
pub fn highest_first<T>(
    items: impl IntoIterator<Item = T>,
    score: impl Fn(&T) -> f64,
) -> std::vec::IntoIter<T> {
    let (scores, mut items): (Vec<_>, Vec<_>) =
        items.into_iter().map(|item| (score(&item), Some(item))).unzip();
    let sorted = falling_order(&scores).into_iter().filter_map(|place| items[place].take());
    Vec::from_iter(sorted).into_iter()
}

/// A sort is slow to compile, so every kind of item shares this one.
fn falling_order(scores: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..scores.len());
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    order
}

/// Rounds to a number of decimal places.
pub fn round_to(value: f64, places: i32) -> f64 {
    let scale = 10f64.powi(places);
    (value * scale).round() / scale
}

/// `value / whole`, if both are known and that is a number.
pub fn ratio(value: impl Into<Option<f64>>, whole: impl Into<Option<f64>>) -> Option<f64> {
    Some(value.into()? / whole.into().filter(|&whole| whole != 0.0)?)
}

/// The squared length of a vector. For amplitudes, that is their power.
pub fn squared_norm<'a>(vector: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    vector.into_iter().map(Complex64::norm_sqr).sum()
}

/// The size of the largest entry.
pub fn largest_norm<'a>(entries: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    entries.into_iter().map(|entry| entry.norm()).fold(0.0, f64::max)
}
