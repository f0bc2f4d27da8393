//! Arithmetic on a value for each run of a batch, written so that the compiler vectorises it.

use std::f64::consts::{PI, TAU};

use ndarray::NdFloat;

use crate::signs::RUNS;

pub(super) type PerRun<R = f32> = [R; RUNS];

/// Single or double precision.
pub(super) trait Real: NdFloat + Into<f64> {
    /// How many terms of the sine's Taylor series reach this precision for angles up to pi / 2.
    const SINE_TERMS: usize;

    fn of(value: f64) -> Self;

    #[inline(always)]
    fn in_each_run(value: f64) -> PerRun<Self> {
        [Self::of(value); RUNS]
    }
}

impl Real for f32 {
    const SINE_TERMS: usize = 5;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const SINE_TERMS: usize = 10;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

/// `value` in each lane, negated in those of `mask`.
#[inline(always)]
pub(super) fn signed<R: Real>(value: R, mask: u64) -> PerRun<R> {
    let mut lanes = [value; RUNS];
    if mask != 0 {
        for (half, bits) in lanes.chunks_exact_mut(32).zip([mask as u32, (mask >> 32) as u32]) {
            for (lane, entry) in half.iter_mut().enumerate() {
                *entry = if bits & (1 << lane) == 0 { value } else { -value };
            }
        }
    }
    lanes
}

#[inline(always)]
pub(super) fn times<R: Real>(a: &PerRun<R>, b: &PerRun<R>) -> PerRun<R> {
    let mut product = *a;
    product.iter_mut().zip(b).for_each(|(a, b)| *a *= *b);
    product
}

#[inline(always)]
pub(super) fn add_product<R: Real>(sum: &mut PerRun<R>, a: &PerRun<R>, b: &PerRun<R>) {
    for lane in 0..RUNS {
        sum[lane] += a[lane] * b[lane];
    }
}

/// The coefficient of each power in the series of the cosine (even) or the sine (odd).
const SERIES: [f64; 21] = {
    let (mut series, mut power) = ([1.0; 21], 2);
    while power < series.len() {
        series[power] = -series[power - 2] / (power * (power - 1)) as f64;
        power += 1;
    }
    series
};

/// Turns each pair `(a, b)` by `rate * angle`. The library's sine would not use vector instructions.
#[inline(always)]
pub(super) fn turn<R: Real>(a: &mut PerRun<R>, b: &mut PerRun<R>, angle: &PerRun<R>, rate: R) {
    // Adding and then subtracting this rounds a small number to an integer.
    let rounder = R::of(1.5) / R::epsilon();
    for lane in 0..RUNS {
        let turns = angle[lane] * (rate / R::of(TAU));
        let half = R::of(PI) * (turns - ((turns + rounder) - rounder));
        let (mut c, mut s) = (R::of(SERIES[2 * R::SINE_TERMS]), R::zero());
        for term in (0..R::SINE_TERMS).rev() {
            c = c * (half * half) + R::of(SERIES[2 * term]);
            s = s * (half * half) + R::of(SERIES[2 * term + 1]);
        }
        s *= half;
        let (cos, sin) = (c * c - s * s, (s + s) * c);
        (a[lane], b[lane]) = (a[lane] * cos - b[lane] * sin, a[lane] * sin + b[lane] * cos);
    }
}
