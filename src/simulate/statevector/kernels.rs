//! The arithmetic on amplitudes that are already in cache.
//!
//! A mixer is applied as `1 - i t X` with `t = tan(beta)`, which costs one fused multiply-add for
//! each real number and qubit. The missing `cos(beta)` factors ride along with the cost phases.

use std::ops::Range;

use super::lanes::{Lanes, Line};

/// The real and then the imaginary parts of eight neighbouring amplitudes.
pub(super) type Block = [Line; 2];

/// Runs `$body` for `$index` in `0..$count`, unrolled, so that arrays it indexes stay in registers.
macro_rules! unrolled {
    ($index:ident in $count:expr => $body:block) => {
        unrolled!(@ $index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@ $index:ident, $count:expr, $body:block, $($value:literal)*) => {$(
        let $index: usize = $value;
        if $index < $count $body
    )*};
}

/// One of the two transforms that act on every qubit alike.
trait Butterfly<V>: Copy {
    /// The lines in one entry of the transformed array.
    const LINES: usize;
    /// Transforms a pair. `first_is_real` says which of the two is a real part.
    fn apply(self, first: V, second: V, first_is_real: bool) -> (V, V);
}

/// `1 - i t X` joins each real part only with its partner's imaginary part. The transform
/// therefore splits into two real ones, and twice as many qubits' worth of data fit in registers.
#[derive(Clone, Copy)]
struct Mixer<V>(V);

impl<V: Lanes> Butterfly<V> for Mixer<V> {
    const LINES: usize = 2;

    #[inline(always)]
    fn apply(self, first: V, second: V, first_is_real: bool) -> (V, V) {
        match first_is_real {
            true => (first.plus(self.0, second), second.minus(self.0, first)),
            false => (first.minus(self.0, second), second.plus(self.0, first)),
        }
    }
}

#[derive(Clone, Copy)]
struct Walsh;

impl<V: Lanes> Butterfly<V> for Walsh {
    const LINES: usize = 1;

    #[inline(always)]
    fn apply(self, first: V, second: V, _: bool) -> (V, V) {
        (first.add(second), first.sub(second))
    }
}

/// Applies the mixer on the given bits of the block index.
#[inline(always)]
pub(super) fn mix<V: Lanes>(blocks: &mut [Block], bits: Range<usize>, tangent: f64) {
    transform(blocks.as_flattened_mut(), 1, bits, Mixer(V::splat(tangent)));
}

/// The Walsh-Hadamard transform across rows of `width` lines, on the given bits of the row index.
#[inline(always)]
pub(super) fn walsh<V: Lanes>(lines: &mut [Line], width: usize, bits: Range<usize>) {
    transform::<V, _>(lines, width, bits, Walsh);
}

#[inline(always)]
fn transform<V: Lanes, B: Butterfly<V>>(
    lines: &mut [Line],
    width: usize,
    mut bits: Range<usize>,
    butterfly: B,
) {
    while !bits.is_empty() {
        // Share the bits evenly among the fewest sweeps.
        let now = bits.len().div_ceil(bits.len().div_ceil(V::RADIX_BITS));
        let stride = width << bits.start;
        match now {
            1 => sweep::<V, B, 2>(lines, stride, butterfly),
            2 => sweep::<V, B, 4>(lines, stride, butterfly),
            3 if V::RADIX_BITS >= 3 => sweep::<V, B, 8>(lines, stride, butterfly),
            4 if V::RADIX_BITS >= 4 => sweep::<V, B, 16>(lines, stride, butterfly),
            _ => unreachable!("a sweep takes at most RADIX_BITS bits"),
        }
        bits.start += now;
    }
}

/// Transforms each set of `RADIX` entries that lie `stride` entries apart.
#[inline(always)]
fn sweep<V: Lanes, B: Butterfly<V>, const RADIX: usize>(
    lines: &mut [Line],
    stride: usize,
    butterfly: B,
) {
    let step = stride * B::LINES;
    for span in lines.chunks_exact_mut(step * RADIX) {
        for entry in 0..stride {
            radix::<V, B, RADIX, 0>(span, entry * B::LINES, step, butterfly);
            if B::LINES == 2 {
                radix::<V, B, RADIX, 1>(span, entry * B::LINES, step, butterfly);
            }
        }
    }
}

#[inline(always)]
fn radix<V: Lanes, B: Butterfly<V>, const RADIX: usize, const HALF: usize>(
    span: &mut [Line],
    first: usize,
    step: usize,
    butterfly: B,
) {
    assert!(first + B::LINES <= step && span.len() == step * RADIX);
    let part = |slot: usize| (slot.count_ones() as usize ^ HALF) & (B::LINES - 1);
    let place = |slot: usize| first + slot * step + part(slot);
    let mut values = [V::splat(0.0); 16];
    unrolled!(slot in RADIX => {
        // SAFETY: `slot < RADIX` and `part < LINES`, so by the assertion the place is in the span.
        values[slot] = V::load(unsafe { span.get_unchecked(place(slot)) });
    });
    unrolled!(bit in RADIX.ilog2() as usize => {
        unrolled!(slot in RADIX => {
            let partner = (slot | 1 << bit) % 16;
            if partner != slot {
                (values[slot], values[partner]) = butterfly.apply(values[slot], values[partner], part(slot) == 0);
            }
        });
    });
    unrolled!(slot in RADIX => {
        // SAFETY: as for the loads.
        *unsafe { span.get_unchecked_mut(place(slot)) } = values[slot].line();
    });
}

/// Applies the mixer on the three qubits inside each block.
#[inline(always)]
pub(super) fn mix_lanes<V: Lanes>(blocks: &mut [Block], tangent: f64) {
    let t = V::splat(tangent);
    for block in blocks {
        let (re, im) = (V::load(&block[0]), V::load(&block[1]));
        let (re, im) = (re.plus(t, im.exchange::<1>()), im.minus(t, re.exchange::<1>()));
        let (re, im) = (re.plus(t, im.exchange::<2>()), im.minus(t, re.exchange::<2>()));
        let (re, im) = (re.plus(t, im.exchange::<4>()), im.minus(t, re.exchange::<4>()));
        *block = [re.line(), im.line()];
    }
}

/// Chebyshev fits of `sin(pi r) / r` and `cos(pi r)` in powers of `r^2`, for `|r| <= 1/2`.
const SINE: [f64; 8] = [
    std::f64::consts::PI,
    -5.1677127800497855,
    2.5501640398618677,
    -0.599264528825224,
    0.08214587881631043,
    -0.0073703643265304155,
    0.0004659870158043378,
    -2.113362735205297e-05,
];
const COSINE: [f64; 9] = [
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
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Multiplies each amplitude by `scale * exp(2 pi i turns)`.
#[inline(always)]
pub(super) fn rotate<V: Lanes>(blocks: &mut [Block], turns: &[Line], scale: f64) {
    // The half angle needs no quadrant logic. Squaring its phasor gives the whole one.
    let (sine, cosine) = (SINE.map(|c| c * scale.sqrt()), COSINE.map(|c| c * scale.sqrt()));
    let rounder = V::splat(ROUNDER);
    for (block, turns) in blocks.iter_mut().zip(turns) {
        let turns = V::load(turns);
        let r = turns.sub(turns.add(rounder).sub(rounder));
        let square = r.mul(r);
        let (s, c) = (horner(&sine, square).mul(r), horner(&cosine, square));
        let (cos, sin) = (c.mul(c).minus(s, s), s.add(s).mul(c));
        let (re, im) = (V::load(&block[0]), V::load(&block[1]));
        *block = [re.mul(cos).minus(im, sin).line(), im.mul(cos).plus(re, sin).line()];
    }
}

#[inline(always)]
fn horner<V: Lanes, const TERMS: usize>(coefficients: &[f64; TERMS], x: V) -> V {
    let mut sum = V::splat(coefficients[TERMS - 1]);
    unrolled!(step in TERMS - 1 => {
        sum = V::splat(coefficients[TERMS - 2 - step]).plus(sum, x);
    });
    sum
}

/// Writes the squared norm of each equal share of `blocks` to `weights`, and returns the sum of
/// `|amplitude|^2 * cost`.
#[inline(always)]
pub(super) fn weigh<V: Lanes>(blocks: &[Block], costs: &[Line], weights: &mut [f64]) -> f64 {
    let share = blocks.len() / weights.len();
    let mut total = V::splat(0.0);
    for ((blocks, costs), weight) in blocks.chunks(share).zip(costs.chunks(share)).zip(weights) {
        let (mut norm, mut moment) = (V::splat(0.0), V::splat(0.0));
        for (block, cost) in blocks.iter().zip(costs) {
            let (re, im) = (V::load(&block[0]), V::load(&block[1]));
            let probability = re.mul(re).plus(im, im);
            norm = norm.add(probability);
            moment = moment.plus(probability, V::load(cost));
        }
        *weight = sum_lanes(norm);
        total = total.add(moment);
    }
    sum_lanes(total)
}

#[inline(always)]
fn sum_lanes<V: Lanes>(value: V) -> f64 {
    let value = value.add(value.exchange::<4>());
    let value = value.add(value.exchange::<2>());
    value.add(value.exchange::<1>()).line().0[0]
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn rotation_is_accurate_to_rounding_at_any_angle() {
        for step in -4000..4000 {
            let turns = f64::from(step) / 1024.0;
            let mut block = [[Line::splat(1.0), Line::splat(0.0)]];
            rotate::<Line>(&mut block, &[Line::splat(turns)], 0.25);
            let found = Complex64::new(block[0][0].0[0], block[0][1].0[0]) * 4.0;
            let expected = Complex64::cis(std::f64::consts::TAU * (turns - turns.round()));
            assert!((found - expected).norm() < 2e-15, "{turns}: {found} is not {expected}");
        }
    }
}
