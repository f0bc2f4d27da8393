//! One register of doubles or singles, on the widest instructions that the processor has.
//!
//! The kernels are written once over [`Lanes`]. [`Format::run`] is the only way to instantiate them
//! with an x86 type, which is what makes the intrinsics here sound.

use bytemuck::{Pod, Zeroable};

use super::precision::Precision;

/// The most qubits that index the lanes of a vector.
pub(super) const MAX_LANE_BITS: usize = 4;

/// A cache line, which holds one or two vectors of any type.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line([u64; 8]);

/// Memory for vectors whose type is chosen as the program runs.
#[derive(Default)]
pub(super) struct Buffer(Vec<Line>);

impl Buffer {
    /// The first `count` values. They are zero if they are new.
    #[inline(always)]
    pub(super) fn take<T: Pod>(&mut self, count: usize) -> &mut [T] {
        let lines = (count * size_of::<T>()).div_ceil(size_of::<Line>()).next_multiple_of(2);
        if self.0.len() < lines {
            self.0.resize(lines, Line::zeroed());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0[..lines])[..count]
    }
}

/// A vector in a register.
pub(super) trait Lanes: Pod {
    type Real: Pod + Into<f64>;
    /// The qubits that index the lanes.
    const BITS: usize = (size_of::<Self>() / size_of::<Self::Real>()).ilog2() as usize;
    /// A butterfly over this many qubits keeps its `2^RADIX_BITS` vectors in registers.
    const RADIX_BITS: usize;

    fn splat(value: f64) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self + a * b`.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn minus(self, a: Self, b: Self) -> Self;
    /// Lane `i` takes lane `i ^ 2^bit`, for a bit below [`Self::BITS`].
    fn exchange(self, bit: usize) -> Self;

    /// Asks for memory that will be read soon.
    #[inline(always)]
    fn prefetch(_line: *const Line) {}

    #[inline(always)]
    fn reversed(mut self) -> Self {
        for bit in 0..Self::BITS {
            self = self.exchange(bit);
        }
        self
    }

    #[inline(always)]
    fn sum(mut self) -> f64 {
        for bit in 0..Self::BITS {
            self = self.add(self.exchange(bit));
        }
        bytemuck::cast_slice::<Self, Self::Real>(&[self])[0].into()
    }

    /// The product of the spins under `mask`, in each lane.
    #[inline(always)]
    fn signs(mask: usize) -> Self {
        let (mut signs, minus) = ([Self::splat(1.0)], [Self::splat(-1.0)]);
        let reals = bytemuck::cast_slice_mut::<Self, Self::Real>(&mut signs);
        for (lane, real) in reals.iter_mut().enumerate() {
            if (lane & mask).count_ones() % 2 == 1 {
                *real = bytemuck::cast_slice(&minus)[0];
            }
        }
        signs[0]
    }
}

/// Work that can run on any [`Lanes`]. `run` must be `#[inline(always)]`, as must all that it
/// calls, so that it is compiled with the chosen instructions.
pub(super) trait Kernel {
    fn run<V: Lanes>(self);
}

/// A precision, on instructions that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Format {
    width: Width,
    pub precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Format {
    /// Every one that can run here, the fastest last.
    pub(super) fn available(precision: Precision) -> Vec<Self> {
        let widths = [
            (Width::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Width::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "x86_64")]
            (Width::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        let present = widths.into_iter().filter(|(_, present)| *present);
        present.map(|(width, _)| Self { width, precision }).collect()
    }

    /// The fastest, or the available one that `RISQC_SIMD` names.
    pub(super) fn chosen(precision: Precision) -> Self {
        let (available, wanted) =
            (Self::available(precision), std::env::var("RISQC_SIMD").unwrap_or_default());
        let named = available.iter().find(|format| format.name() == wanted);
        named.or(available.last()).copied().unwrap_or(Self { width: Width::Portable, precision })
    }

    pub(super) fn name(self) -> &'static str {
        match self.width {
            Width::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Width::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Width::Avx512 => "avx512",
        }
    }

    pub(super) fn vector_bytes(self) -> usize {
        match self.width {
            #[cfg(target_arch = "x86_64")]
            Width::Avx512 => 64,
            _ => 32,
        }
    }

    /// [`Lanes::BITS`] of the vectors that [`Self::run`] uses.
    pub(super) fn lane_bits(self) -> usize {
        (self.vector_bytes() / self.precision.bytes()).ilog2() as usize
    }

    pub(super) fn run(self, kernel: impl Kernel) {
        match (self.width, self.precision) {
            (Width::Portable, Precision::Double) => kernel.run::<PlainDoubles>(),
            (Width::Portable, Precision::Single) => kernel.run::<PlainSingles>(),
            // SAFETY: only `available` makes this width, after detecting AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            (Width::Avx2, precision) => unsafe { x86::run_avx2(kernel, precision) },
            // SAFETY: only `available` makes this width, after detecting AVX-512F.
            #[cfg(target_arch = "x86_64")]
            (Width::Avx512, precision) => unsafe { x86::run_avx512(kernel, precision) },
        }
    }
}

/// Defines a vector in plain Rust, which the compiler maps to whatever the target has.
macro_rules! plain {
    ($name:ident, $real:ty, $lanes:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align(32))]
        pub(super) struct $name(pub [$real; $lanes]);

        impl $name {
            #[inline(always)]
            fn zip(mut self, other: Self, combine: impl Fn($real, $real) -> $real) -> Self {
                for lane in 0..$lanes {
                    self.0[lane] = combine(self.0[lane], other.0[lane]);
                }
                self
            }
        }

        impl Lanes for $name {
            type Real = $real;
            const RADIX_BITS: usize = 2;

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self([value as $real; $lanes])
            }
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                self.zip(other, |a, b| a + b)
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                self.zip(other, |a, b| a - b)
            }
            #[inline(always)]
            fn mul(self, other: Self) -> Self {
                self.zip(other, |a, b| a * b)
            }
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                self.add(a.mul(b))
            }
            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                self.sub(a.mul(b))
            }
            #[inline(always)]
            fn exchange(self, bit: usize) -> Self {
                let mut exchanged = self;
                for lane in 0..$lanes {
                    exchanged.0[lane] = self.0[(lane ^ 1 << bit) % $lanes];
                }
                exchanged
            }
        }
    };
}

plain!(PlainDoubles, f64, 4);
plain!(PlainSingles, f32, 8);

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Kernel, Lanes, Line, Precision};

    #[target_feature(enable = "avx2,fma")]
    pub(super) fn run_avx2(kernel: impl Kernel, precision: Precision) {
        match precision {
            Precision::Double => kernel.run::<Avx2Doubles>(),
            Precision::Single => kernel.run::<Avx2Singles>(),
        }
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn run_avx512(kernel: impl Kernel, precision: Precision) {
        match precision {
            Precision::Double => kernel.run::<Avx512Doubles>(),
            Precision::Single => kernel.run::<Avx512Singles>(),
        }
    }

    /// Defines methods whose bodies are register-only intrinsics of the type's instruction set.
    macro_rules! intrinsics {
        ($(fn $name:ident($($argument:tt)*) $body:block)*) => {$(
            #[inline(always)]
            fn $name($($argument)*) -> Self {
                // SAFETY: the type is private and named only by its `run_` function above, which
                // is called only where the processor has these instructions.
                Self(unsafe { $body })
            }
        )*};
    }

    /// Defines a vector by its arithmetic, and by the shuffle for each bit of a lane's index.
    macro_rules! vector {
        (
            $name:ident($register:ty) of $real:ty, radix $radix:literal,
            [$splat:ident $add:ident $sub:ident $mul:ident $plus:ident $minus:ident],
            |$x:ident| { $($bit:pat => $shuffle:expr,)* }
        ) => {
            #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
            #[repr(transparent)]
            struct $name($register);

            impl Lanes for $name {
                type Real = $real;
                const RADIX_BITS: usize = $radix;

                intrinsics! {
                    fn splat(value: f64) { $splat(value as $real) }
                    fn add(self, other: Self) { $add(self.0, other.0) }
                    fn sub(self, other: Self) { $sub(self.0, other.0) }
                    fn mul(self, other: Self) { $mul(self.0, other.0) }
                    fn plus(self, a: Self, b: Self) { $plus(a.0, b.0, self.0) }
                    fn minus(self, a: Self, b: Self) { $minus(a.0, b.0, self.0) }
                    fn exchange(self, bit: usize) {
                        let $x = self.0;
                        match bit { $($bit => $shuffle,)* }
                    }
                }

                #[inline(always)]
                fn prefetch(line: *const Line) {
                    // SAFETY: every x86-64 processor has this instruction, and it cannot fault.
                    unsafe { _mm_prefetch::<_MM_HINT_T1>(line.cast()) }
                }
            }
        };
    }

    vector! {
        Avx2Doubles(__m256d) of f64, radix 3,
        [_mm256_set1_pd _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_fmadd_pd _mm256_fnmadd_pd],
        |x| {
            0 => _mm256_permute_pd::<0b0101>(x),
            _ => _mm256_permute2f128_pd::<1>(x, x),
        }
    }

    vector! {
        Avx2Singles(__m256) of f32, radix 3,
        [_mm256_set1_ps _mm256_add_ps _mm256_sub_ps _mm256_mul_ps _mm256_fmadd_ps _mm256_fnmadd_ps],
        |x| {
            0 => _mm256_permute_ps::<0b10_11_00_01>(x),
            1 => _mm256_permute_ps::<0b01_00_11_10>(x),
            _ => _mm256_permute2f128_ps::<1>(x, x),
        }
    }

    vector! {
        Avx512Doubles(__m512d) of f64, radix 4,
        [_mm512_set1_pd _mm512_add_pd _mm512_sub_pd _mm512_mul_pd _mm512_fmadd_pd _mm512_fnmadd_pd],
        |x| {
            0 => _mm512_permute_pd::<0b0101_0101>(x),
            1 => _mm512_permutex_pd::<0b01_00_11_10>(x),
            _ => _mm512_shuffle_f64x2::<0b01_00_11_10>(x, x),
        }
    }

    vector! {
        Avx512Singles(__m512) of f32, radix 4,
        [_mm512_set1_ps _mm512_add_ps _mm512_sub_ps _mm512_mul_ps _mm512_fmadd_ps _mm512_fnmadd_ps],
        |x| {
            0 => _mm512_permute_ps::<0b10_11_00_01>(x),
            1 => _mm512_permute_ps::<0b01_00_11_10>(x),
            2 => _mm512_shuffle_f32x4::<0b10_11_00_01>(x, x),
            _ => _mm512_shuffle_f32x4::<0b01_00_11_10>(x, x),
        }
    }
}
