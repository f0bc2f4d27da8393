//! The arithmetic of messages, for sixteen shots at once with a SIMD lane for each.
//!
//! A message is a positive matrix M on a bond. It is held as a lower-triangular factor L with
//! `M = L L^H`, which halves the work of applying it, and has few columns when little is uncertain.

use std::ops::Range;

use risqc_base::simd::{F32x16, Kernel, Vector};

pub(super) const LANES: usize = F32x16::LANES;

/// The diagonal is raised by this share, so that rounding cannot make a matrix indefinite.
const JITTER: f32 = 2e-6;
/// Less than this is taken for zero. Its reciprocal still fits single precision.
const TINY: f32 = 1e-30;
/// A Gram matrix is summed over this many entries at a time, which stay in the first-level cache.
const CACHED_ENTRIES: usize = 192;

/// The real and the imaginary part of one number in each lane.
pub(super) type Lanes = [F32x16; 2];
pub(super) const ZERO: Lanes = [F32x16::ZERO; 2];

/// A matrix by columns, which is zero above its diagonal.
#[derive(Clone, Default)]
pub(super) struct Triangle {
    pub rows: usize,
    pub entries: Vec<Lanes>,
}

impl Triangle {
    pub(super) fn columns(&self) -> usize {
        self.entries.len() / self.rows
    }

    /// The real part of an entry on the diagonal.
    pub(super) fn diagonal(&self, at: usize) -> F32x16 {
        self.entries[at * (self.rows + 1)][0]
    }
}

/// The Frobenius norm of the difference of two triangles, as a root mean square over the lanes.
pub(super) struct Distance<'a>(pub [&'a Triangle; 2], pub &'a mut f32);

impl Kernel for Distance<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let (Self([first, second], distance), mut squares) = (self, [V::splat(0.0); 2]);
        for (a, b) in first.entries.iter().zip(&second.entries) {
            for part in 0..2 {
                let difference = V::load(a[part]) - V::load(b[part]);
                squares[part] = squares[part].add_product(difference, difference);
            }
        }
        *distance = ((squares[0] + squares[1]).sum() as f32 / LANES as f32).sqrt();
    }
}

/// Working memory, which grows to the largest tensor.
#[derive(Default)]
pub(super) struct Buffers([Vec<Lanes>; 2]);

/// Applies the messages into a site, and sums the result's square over all axes but one.
pub(super) struct Marginalise<'a> {
    /// The site's tensor in single precision, with its qubit as the fastest axis.
    pub tensor: &'a [[f32; 2]],
    /// Its entries in order: the axes of the `factors` first, and then the one that stays.
    pub places: &'a [u32],
    /// The lanes' bits as 0 or 1, if the qubit is drawn. Its axis is then not among the `places`.
    pub bits: Option<F32x16>,
    pub factors: &'a [&'a Triangle],
    pub buffers: &'a mut Buffers,
    /// Has the size of the axis that stays, and receives its matrix, with a trace of 1.
    pub result: &'a mut Triangle,
}

impl Kernel for Marginalise<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { tensor, places, bits, factors, buffers, result } = self;
        let ([held, spare], mut length) = (&mut buffers.0, places.len());
        for buffer in [&mut *held, &mut *spare].into_iter().filter(|buffer| buffer.len() < length) {
            buffer.resize(length, ZERO);
        }
        let (is_one, half) = (V::load(bits.unwrap_or(F32x16::ZERO)), V::splat(0.5));
        for (entry, &place) in held.iter_mut().zip(places) {
            let place = place as usize;
            let (zero, one) = (tensor[place], tensor[place + usize::from(bits.is_some())]);
            for part in 0..2 {
                entry[part] =
                    is_one.if_above(half, V::splat(one[part]), V::splat(zero[part])).store();
            }
        }
        for factor in factors {
            let rest = length / factor.rows;
            // Two rows at a time fill the 32 registers of AVX-512, and would spill on AVX2.
            let paired = if V::RADIX_BITS > 2 { rest - rest % 2 } else { 0 };
            apply_factor::<V, 2>(factor, &held[..length], 0..paired, spare);
            apply_factor::<V, 1>(factor, &held[..length], paired..rest, spare);
            length = rest * factor.columns();
            std::mem::swap(held, spare);
        }
        gram::<V>(&held[..length], result);
    }
}

#[inline(always)]
fn load<V: Vector>([re, im]: Lanes) -> [V; 2] {
    [V::load(re), V::load(im)]
}

#[inline(always)]
fn store<V: Vector>([re, im]: [V; 2]) -> Lanes {
    [re.store(), im.store()]
}

/// `sum + a b`.
#[inline(always)]
fn add_product<V: Vector>([re, im]: [V; 2], a: [V; 2], b: [V; 2]) -> [V; 2] {
    let re = re.add_product(a[0], b[0]).sub_product(a[1], b[1]);
    [re, im.add_product(a[0], b[1]).add_product(a[1], b[0])]
}

/// `sum + a conj(b)`.
#[inline(always)]
fn add_conjugate_product<V: Vector>([re, im]: [V; 2], a: [V; 2], b: [V; 2]) -> [V; 2] {
    let re = re.add_product(a[0], b[0]).add_product(a[1], b[1]);
    [re, im.add_product(a[1], b[0]).sub_product(a[0], b[1])]
}

/// Contracts a tensor's fastest axis with a factor, whose columns become the slowest axis. It does
/// some `rows` of the other axes, `ROWS` at a time.
#[inline(always)]
fn apply_factor<V: Vector, const ROWS: usize>(
    factor: &Triangle,
    tensor: &[Lanes],
    rows: Range<usize>,
    result: &mut [Lanes],
) {
    let (size, columns, rest) = (factor.rows, factor.columns(), tensor.len() / factor.rows);
    for first in rows.step_by(ROWS) {
        for left in (0..columns).step_by(2) {
            // An odd last column is done twice.
            let pair = [left, (left + 1).min(columns - 1)];
            let (mut sums, length) = ([[load::<V>(ZERO); 2]; ROWS], size - left);
            let of_factor = pair.map(|column| &factor.entries[column * size + left..][..length]);
            let of_tensor: [_; ROWS] =
                std::array::from_fn(|row| &tensor[(first + row) * size + left..][..length]);
            for at in 0..length {
                for row in 0..ROWS {
                    for side in 0..2 {
                        let (a, b) = (load(of_tensor[row][at]), load(of_factor[side][at]));
                        sums[row][side] = add_product(sums[row][side], a, b);
                    }
                }
            }
            for row in 0..ROWS {
                for side in 0..2 {
                    result[pair[side] * rest + first + row] = store(sums[row][side]);
                }
            }
        }
    }
}

/// The lower triangle of `Y Y^H` over its trace, where Y's columns are the runs of `vectors`.
#[inline(always)]
fn gram<V: Vector>(vectors: &[Lanes], result: &mut Triangle) {
    let size = result.rows;
    result.entries.clear();
    result.entries.resize(size * size, ZERO);
    for cached in vectors.chunks(CACHED_ENTRIES.div_ceil(size) * size) {
        for left in (0..size).step_by(2) {
            for top in (left..size).step_by(2) {
                let [columns, rows] = [left, top].map(|first| [first, (first + 1).min(size - 1)]);
                let mut sums = [[load::<V>(ZERO); 2]; 2];
                for at in 0..4 {
                    sums[at / 2][at % 2] =
                        load(result.entries[columns[at / 2] * size + rows[at % 2]]);
                }
                for vector in cached.chunks_exact(size) {
                    for at in 0..4 {
                        let (a, b) = (load(vector[rows[at % 2]]), load(vector[columns[at / 2]]));
                        sums[at / 2][at % 2] = add_conjugate_product(sums[at / 2][at % 2], a, b);
                    }
                }
                for at in 0..4 {
                    result.entries[columns[at / 2] * size + rows[at % 2]] =
                        store(sums[at / 2][at % 2]);
                }
            }
        }
    }
    for column in (1..size).step_by(2) {
        result.entries[column * size + column - 1] = ZERO;
    }
    let trace = (0..size).fold(F32x16::ZERO, |sum, at| sum + result.diagonal(at));
    let scale = V::load(F32x16::from_fn(|lane| trace.0[lane].max(TINY).recip()));
    for part in result.entries.as_flattened_mut() {
        *part = (V::load(*part) * scale).store();
    }
}

/// The Cholesky factor of a message, with each row divided by the bond's Schmidt value.
pub(super) struct Factorise<'a> {
    /// It has a trace of 1.
    pub message: &'a Triangle,
    pub schmidt_values: &'a [f64],
    /// Columns are added until no lane lacks more than this much of its trace.
    pub tolerance: f32,
    pub factor: &'a mut Triangle,
}

impl Kernel for Factorise<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { message, schmidt_values, tolerance, factor } = self;
        let size = message.rows;
        let (entries, mut missing) = (&mut factor.entries, V::splat(1.0));
        entries.clear();
        entries.reserve(size * size);
        for column in 0..size {
            entries.extend_from_slice(&message.entries[column * size..][..size]);
            let (earlier, own) = entries.split_at_mut(column * size);
            own[column][0] = (V::load(own[column][0]) * V::splat(1.0 + JITTER)).store();
            for other in earlier.chunks_exact(size) {
                let [re, im] = load::<V>(other[column]);
                let minus = [V::splat(0.0) - re, V::splat(0.0) - im];
                for (entry, &below) in own[column..].iter_mut().zip(&other[column..]) {
                    *entry = store(add_conjugate_product(load(*entry), load(below), minus));
                }
            }
            let floor = message.diagonal(column) * F32x16::splat(JITTER) + F32x16::splat(TINY);
            let pivot = |lane: usize| own[column][0].0[lane].max(floor.0[lane]);
            let scale = V::load(F32x16::from_fn(|lane| pivot(lane).sqrt().recip()));
            for part in own[column..].as_flattened_mut() {
                let scaled = V::load(*part) * scale;
                (*part, missing) = (scaled.store(), missing.sub_product(scaled, scaled));
            }
            if missing.store().0.iter().all(|&missing| missing < tolerance) {
                break;
            }
        }
        for (entry, value) in entries.iter_mut().zip(schmidt_values.iter().cycle()) {
            let ([re, im], scale) = (load::<V>(*entry), V::splat(value.recip()));
            *entry = store([re * scale, im * scale]);
        }
        factor.rows = size;
    }
}
