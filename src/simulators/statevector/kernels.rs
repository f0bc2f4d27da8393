//! The arithmetic on amplitudes that are already in cache.
//!
//! A mixer is applied as `1 - i t X` with `t = tan(beta)`, which costs one fused multiply-add for
//! each real number and qubit. The missing `cos(beta)` factors are applied with the cost phases.

use std::f64::consts::PI;
use std::ops::Range;

use risqc_base::numeric::phasor::{COSINE, ROUNDER, SINE};
use risqc_base::simd::Vector;

/// The real and then the imaginary parts of neighbouring amplitudes.
pub(super) type AmplitudeBlock<V> = [V; 2];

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

/// One of the two transforms that act qubit by qubit.
trait Butterfly<V>: Copy {
    /// The vectors in one entry of the transformed array.
    const VECTORS: usize;
    /// The transform for a sweep over `count` bits. `weights` has an entry for each, if it needs any.
    fn new(weights: &[f64], count: usize) -> Self;
    /// Transforms a pair that differs in one bit of the sweep. `first_is_real` says which of the two is a real part.
    fn apply(self, bit: usize, first: V, second: V, first_is_real: bool) -> (V, V);
}

/// `1 - i t X` joins each real part only with its partner's imaginary part. The transform
/// therefore splits into two real ones, and twice as many qubits' worth of data fit in registers.
#[derive(Clone, Copy)]
struct MixerButterfly<V>([V; 4]);

impl<V: Vector> Butterfly<V> for MixerButterfly<V> {
    const VECTORS: usize = 2;

    #[inline(always)]
    fn new(tangents: &[f64], count: usize) -> Self {
        let mut splatted = [V::splat(0.0); 4];
        unrolled!(bit in count => {
            splatted[bit % 4] = V::splat(tangents[bit]);
        });
        Self(splatted)
    }

    #[inline(always)]
    fn apply(self, bit: usize, first: V, second: V, first_is_real: bool) -> (V, V) {
        let t = self.0[bit % 4];
        match first_is_real {
            true => (first.add_product(t, second), second.sub_product(t, first)),
            false => (first.sub_product(t, second), second.add_product(t, first)),
        }
    }
}

#[derive(Clone, Copy)]
struct Walsh;

impl<V: Vector> Butterfly<V> for Walsh {
    const VECTORS: usize = 1;

    #[inline(always)]
    fn new(_: &[f64], _: usize) -> Self {
        Self
    }

    #[inline(always)]
    fn apply(self, _: usize, first: V, second: V, _: bool) -> (V, V) {
        (first + second, first - second)
    }
}

/// Applies the mixer on the given bits of the block index. `tangents` begins with the first of those.
#[inline(always)]
pub(super) fn mix<V: Vector>(
    blocks: &mut [AmplitudeBlock<V>],
    bits: Range<usize>,
    tangents: &[f64],
) {
    transform::<V, MixerButterfly<V>>(blocks.as_flattened_mut(), 1, bits, tangents);
}

/// The Walsh-Hadamard transform across rows of `width` vectors, on the given bits of the row index.
#[inline(always)]
pub(super) fn walsh<V: Vector>(vectors: &mut [V], width: usize, bits: Range<usize>) {
    transform::<V, Walsh>(vectors, width, bits, &[]);
}

#[inline(always)]
fn transform<V: Vector, B: Butterfly<V>>(
    vectors: &mut [V],
    width: usize,
    mut bits: Range<usize>,
    mut weights: &[f64],
) {
    while !bits.is_empty() {
        // Share the bits evenly among the fewest sweeps.
        let now = bits.len().div_ceil(bits.len().div_ceil(V::RADIX_BITS));
        let stride = width << bits.start;
        match now {
            1 => sweep::<V, B, 2>(vectors, stride, weights),
            2 => sweep::<V, B, 4>(vectors, stride, weights),
            3 if V::RADIX_BITS >= 3 => sweep::<V, B, 8>(vectors, stride, weights),
            4 if V::RADIX_BITS >= 4 => sweep::<V, B, 16>(vectors, stride, weights),
            _ => unreachable!("a sweep takes at most RADIX_BITS bits"),
        }
        bits.start += now;
        weights = weights.get(now..).unwrap_or_default();
    }
}

/// Transforms each set of `RADIX` entries that lie `stride` entries apart.
#[inline(always)]
fn sweep<V: Vector, B: Butterfly<V>, const RADIX: usize>(
    vectors: &mut [V],
    stride: usize,
    weights: &[f64],
) {
    let (step, butterfly) = (stride * B::VECTORS, B::new(weights, RADIX.ilog2() as usize));
    for span in vectors.chunks_exact_mut(step * RADIX) {
        for entry in 0..stride {
            radix::<V, B, RADIX, 0>(span, entry * B::VECTORS, step, butterfly);
            if B::VECTORS == 2 {
                radix::<V, B, RADIX, 1>(span, entry * B::VECTORS, step, butterfly);
            }
        }
    }
}

#[inline(always)]
fn radix<V: Vector, B: Butterfly<V>, const RADIX: usize, const HALF: usize>(
    span: &mut [V],
    first: usize,
    step: usize,
    butterfly: B,
) {
    assert!(first + B::VECTORS <= step && span.len() == step * RADIX);
    let part = |slot: usize| (slot.count_ones() as usize ^ HALF) & (B::VECTORS - 1);
    let place = |slot: usize| first + slot * step + part(slot);
    let mut values = [V::splat(0.0); 16];
    unrolled!(slot in RADIX => {
        // SAFETY: `slot < RADIX` and `part < VECTORS`, so by the assertion the place is in the span.
        values[slot] = unsafe { *span.get_unchecked(place(slot)) };
    });
    unrolled!(bit in RADIX.ilog2() as usize => {
        unrolled!(slot in RADIX => {
            let partner = (slot | 1 << bit) % 16;
            if partner != slot {
                (values[slot], values[partner]) = butterfly.apply(bit, values[slot], values[partner], part(slot) == 0);
            }
        });
    });
    unrolled!(slot in RADIX => {
        // SAFETY: as for the loads.
        *unsafe { span.get_unchecked_mut(place(slot)) } = values[slot];
    });
}

/// Applies the mixer on the qubits inside each block.
#[inline(always)]
pub(super) fn mix_lanes<V: Vector>(blocks: &mut [AmplitudeBlock<V>], tangents: &[f64]) {
    let MixerButterfly(tangents) = MixerButterfly::<V>::new(tangents, V::BITS);
    for [re, im] in blocks {
        for (bit, &t) in tangents[..V::BITS].iter().enumerate() {
            (*re, *im) = (re.add_product(t, im.exchange(bit)), im.sub_product(t, re.exchange(bit)));
        }
    }
}

/// Fills a chunk with a product state, given the amplitudes of each qubit. The chunk is a run of the
/// state from `first_block`.
#[inline(always)]
pub(super) fn fill_product<V: Vector>(
    chunk: &mut [AmplitudeBlock<V>],
    first_block: usize,
    amplitudes: &[[f64; 2]],
) {
    let (in_lanes, in_blocks) = amplitudes.split_at(V::BITS);
    let outside = in_blocks.iter().enumerate().skip(chunk.len().ilog2() as usize);
    let mut first =
        V::splat(outside.map(|(bit, both)| both[first_block >> bit & 1]).product::<f64>());
    for (bit, [clear, set]) in in_lanes.iter().enumerate() {
        let [mean, spread] = [clear + set, clear - set].map(|it| it / 2.0);
        first = first * V::splat(mean).add_product(V::splat(spread), V::signs(1 << bit));
    }
    chunk[0] = [first, V::splat(0.0)];
    for (bit, &[clear, set]) in in_blocks[..chunk.len().ilog2() as usize].iter().enumerate() {
        let (lower, upper) = chunk.split_at_mut(1 << bit);
        for (lower, upper) in lower.iter_mut().zip(upper) {
            *upper = [lower[0] * V::splat(set), lower[1]];
            lower[0] = lower[0] * V::splat(clear);
        }
    }
}

/// As [`SINE`] and [`COSINE`], to single precision.
const SHORT_SINE: [f64; 5] =
    [PI - 1.36e-8, -5.167710077, 2.550077387, -0.5982904113, 0.07765591224];
const SHORT_COSINE: [f64; 6] =
    [0.9999999998, -4.934802137, 4.058709155, -1.335211949, 0.2349370685, -0.02439593196];

/// `scale * exp(2 pi i turns)`, as `base::numeric::phasor::cis` finds it.
#[inline(always)]
fn phasor<V: Vector>(turns: V, scale: V) -> AmplitudeBlock<V> {
    let is_single = size_of::<V::Real>() == 4;
    let rounder = V::splat(if is_single { 1.5 * f64::from(1 << 23) } else { ROUNDER });
    let r = turns - ((turns + rounder) - rounder);
    let square = r * r;
    let (s, c) = match is_single {
        true => (horner(&SHORT_SINE, square) * r, horner(&SHORT_COSINE, square)),
        false => (horner(&SINE, square) * r, horner(&COSINE, square)),
    };
    [(c * c).sub_product(s, s) * scale, s * c * (scale + scale)]
}

#[inline(always)]
fn product<V: Vector>(
    [re, im]: AmplitudeBlock<V>,
    [cos, sin]: AmplitudeBlock<V>,
) -> AmplitudeBlock<V> {
    [(re * cos).sub_product(im, sin), (im * cos).add_product(re, sin)]
}

/// Sets each entry to `scale * exp(2 pi i turns)`.
#[inline(always)]
pub(super) fn phasors<V: Vector>(table: &mut [AmplitudeBlock<V>], turns: &[V], scale: f64) {
    for (entry, &turns) in table.iter_mut().zip(turns) {
        *entry = phasor(turns, V::splat(scale));
    }
}

/// Multiplies each amplitude by `scale * exp(2 pi i turns)`.
#[inline(always)]
pub(super) fn rotate<V: Vector>(blocks: &mut [AmplitudeBlock<V>], turns: &[V], scale: f64) {
    for (block, &turns) in blocks.iter_mut().zip(turns) {
        *block = product(*block, phasor(turns, V::splat(scale)));
    }
}

/// Multiplies a matrix of blocks, entry by entry, by `table` and by `column` times `row`.
#[inline(always)]
pub(super) fn multiply<V: Vector>(
    blocks: &mut [AmplitudeBlock<V>],
    table: &[AmplitudeBlock<V>],
    row: &[AmplitudeBlock<V>],
    column: &[AmplitudeBlock<V>],
) {
    let rows = blocks.chunks_exact_mut(row.len()).zip(table.chunks_exact(row.len()));
    for ((blocks, table), &of_column) in rows.zip(column) {
        for ((block, &entry), &of_row) in blocks.iter_mut().zip(table).zip(row) {
            *block = product(product(*block, entry), product(of_row, of_column));
        }
    }
}

/// Multiplies both states by `scale * exp(2 pi i rate cost)`, and then gives `Im <lambda| C |psi>`.
#[inline(always)]
pub(super) fn rotate_both<V: Vector>(
    psi: &mut [AmplitudeBlock<V>],
    lambda: &mut [AmplitudeBlock<V>],
    costs: &[V],
    rate: f64,
    scale: f64,
) -> f64 {
    let mut overlap = V::splat(0.0);
    for ((psi, lambda), &cost) in psi.iter_mut().zip(lambda).zip(costs) {
        let turn = phasor(cost * V::splat(rate), V::splat(scale));
        (*psi, *lambda) = (product(*psi, turn), product(*lambda, turn));
        overlap = overlap.add_product(cost, (lambda[0] * psi[1]).sub_product(lambda[1], psi[0]));
    }
    overlap.sum()
}

/// Sets each entry to `Im(conj(lambda) psi)`.
#[inline(always)]
pub(super) fn overlaps<V: Vector>(
    psi: &[AmplitudeBlock<V>],
    lambda: &[AmplitudeBlock<V>],
    out: &mut [V],
) {
    for ((psi, lambda), out) in psi.iter().zip(lambda).zip(out) {
        *out = (lambda[0] * psi[1]).sub_product(lambda[1], psi[0]);
    }
}

/// Sets `lambda = C psi`.
#[inline(always)]
pub(super) fn times_cost<V: Vector>(
    psi: &[AmplitudeBlock<V>],
    costs: &[V],
    lambda: &mut [AmplitudeBlock<V>],
) {
    for ((&[re, im], &cost), lambda) in psi.iter().zip(costs).zip(lambda) {
        *lambda = [re * cost, im * cost];
    }
}

/// The blocks that are summed in a vector's own precision.
const SUMMED_BLOCKS: usize = 64;

/// `Im <lambda| sum X |psi>` over these bits of the block index, and these qubits inside a block.
#[inline(always)]
pub(super) fn mixer_overlap<V: Vector>(
    psi: &[AmplitudeBlock<V>],
    lambda: &[AmplitudeBlock<V>],
    bits: Range<usize>,
    lanes: Range<usize>,
) -> f64 {
    let mut total = 0.0;
    for (run, lambda) in lambda.chunks(SUMMED_BLOCKS).enumerate() {
        let mut overlap = [V::splat(0.0); 2];
        for (index, &[re, im]) in (run * SUMMED_BLOCKS..).zip(lambda) {
            let mut sum = [V::splat(0.0); 2];
            for bit in 0..V::BITS {
                if lanes.contains(&bit) {
                    let [re, im] = psi[index];
                    sum = [sum[0] + re.exchange(bit), sum[1] + im.exchange(bit)];
                }
            }
            for bit in bits.clone() {
                let [re, im] = psi[index ^ 1 << bit];
                sum = [sum[0] + re, sum[1] + im];
            }
            overlap = [overlap[0].add_product(re, sum[1]), overlap[1].add_product(im, sum[0])];
        }
        total += (overlap[0] - overlap[1]).sum();
    }
    total
}

#[inline(always)]
fn horner<V: Vector, const TERMS: usize>(coefficients: &[f64; TERMS], x: V) -> V {
    let mut sum = V::splat(coefficients[TERMS - 1]);
    unrolled!(step in TERMS - 1 => {
        sum = V::splat(coefficients[TERMS - 2 - step]).add_product(sum, x);
    });
    sum
}

/// Writes the squared norm of each equal share of `blocks` to `weights`, and returns the sum of
/// `|amplitude|^2 * cost`.
#[inline(always)]
pub(super) fn weigh<V: Vector>(
    blocks: &[AmplitudeBlock<V>],
    costs: &[V],
    weights: &mut [f64],
) -> f64 {
    let share = blocks.len() / weights.len();
    let mut total = 0.0;
    for ((blocks, costs), weight) in blocks.chunks(share).zip(costs.chunks(share)).zip(weights) {
        let (mut norm, mut moment) = (V::splat(0.0), V::splat(0.0));
        for (&[re, im], &cost) in blocks.iter().zip(costs) {
            let probability = (re * re).add_product(im, im);
            norm = norm + probability;
            moment = moment + probability * cost;
        }
        *weight = norm.sum();
        total += moment.sum();
    }
    total
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use risqc_base::simd::{InstructionSet, Kernel};

    use super::*;

    /// Checks the phasors to within this error.
    struct PhasorCheck(f64);

    impl Kernel for PhasorCheck {
        #[inline(always)]
        fn run<V: Vector>(self) {
            for turns in (-4000..4000).map(|step| f64::from(step) / 1024.0) {
                let expected = Complex64::cis(std::f64::consts::TAU * (turns - turns.round()));
                let [re, im] = phasor(V::splat(turns), V::splat(0.5f64.powi(V::BITS as i32)));
                assert!((Complex64::new(re.sum(), im.sum()) - expected).norm() < self.0, "{turns}");
            }
        }
    }

    #[test]
    fn phasors_are_accurate_to_rounding_at_any_angle() {
        for instructions in InstructionSet::available() {
            instructions.run::<f64>(PhasorCheck(2e-15));
            instructions.run::<f32>(PhasorCheck(6e-7));
        }
    }
}
