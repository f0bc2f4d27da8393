//! Eight doubles at a time, on the widest instructions that the processor has.
//!
//! The kernels are written once over [`Lanes`]. [`InstructionSet::run`] is the only way to
//! instantiate them with an x86 type, which is what makes the intrinsics here sound.

use bytemuck::{Pod, Zeroable};

/// The qubits that index the lanes of a vector.
pub(super) const LANE_BITS: usize = 3;
pub(super) const LANES: usize = 1 << LANE_BITS;

/// Eight doubles in memory, filling one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub [f64; LANES]);

/// Eight doubles in registers.
pub(super) trait Lanes: Copy {
    /// A butterfly over this many qubits keeps its `2^RADIX_BITS` vectors in registers.
    const RADIX_BITS: usize;

    fn splat(value: f64) -> Self;
    fn load(line: &Line) -> Self;
    fn line(self) -> Line;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// `self + a * b`.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn minus(self, a: Self, b: Self) -> Self;
    /// Lane `i` takes lane `i ^ MASK`, for a mask of 1, 2, 4 or 7.
    fn exchange<const MASK: usize>(self) -> Self;

    /// Asks for a line that will be read soon.
    #[inline(always)]
    fn prefetch(_line: *const Line) {}
}

/// Work that can run on any [`Lanes`]. `run` must be `#[inline(always)]`, as must all that it
/// calls, so that it is compiled with the chosen instructions.
pub(super) trait Kernel {
    fn run<V: Lanes>(self);
}

/// Instructions that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct InstructionSet(Width);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl InstructionSet {
    /// Every set that can run here, the fastest last.
    pub(super) fn available() -> Vec<Self> {
        let widths = [
            (Width::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Width::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "x86_64")]
            (Width::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        widths.into_iter().filter(|(_, present)| *present).map(|(width, _)| Self(width)).collect()
    }

    /// The fastest set, or the available one that `RISQC_SIMD` names.
    pub(super) fn chosen() -> Self {
        let (available, wanted) =
            (Self::available(), std::env::var("RISQC_SIMD").unwrap_or_default());
        let named = available.iter().find(|set| set.name() == wanted);
        named.or(available.last()).copied().unwrap_or(Self(Width::Portable))
    }

    pub(super) fn name(self) -> &'static str {
        match self.0 {
            Width::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Width::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Width::Avx512 => "avx512",
        }
    }

    pub(super) fn run(self, kernel: impl Kernel) {
        match self.0 {
            Width::Portable => kernel.run::<Line>(),
            // SAFETY: only `available` makes this value, after detecting AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Width::Avx2 => unsafe { x86::run_avx2(kernel) },
            // SAFETY: only `available` makes this value, after detecting AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Width::Avx512 => unsafe { x86::run_avx512(kernel) },
        }
    }
}

impl Line {
    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }
}

impl Lanes for Line {
    const RADIX_BITS: usize = 2;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
    #[inline(always)]
    fn load(line: &Line) -> Self {
        *line
    }
    #[inline(always)]
    fn line(self) -> Line {
        self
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
    fn exchange<const MASK: usize>(self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane ^ MASK]))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Kernel, Lanes, Line};

    #[target_feature(enable = "avx2,fma")]
    pub(super) fn run_avx2(kernel: impl Kernel) {
        kernel.run::<Avx2>();
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn run_avx512(kernel: impl Kernel) {
        kernel.run::<Avx512>();
    }

    /// Defines methods whose bodies are register-only intrinsics of the type's instruction set.
    macro_rules! intrinsics {
        ($(fn $name:ident $(<$mask:ident>)? ($($argument:tt)*) $body:block)*) => {$(
            #[inline(always)]
            fn $name $(<const $mask: usize>)? ($($argument)*) -> Self {
                // SAFETY: the type is private and named only by its `run_` function above, which
                // is called only where the processor has these instructions.
                Self(unsafe { $body })
            }
        )*};
    }

    /// Defines the methods that move data, for a type with the size of a line.
    macro_rules! moves {
        () => {
            #[inline(always)]
            fn load(line: &Line) -> Self {
                bytemuck::cast(*line)
            }
            #[inline(always)]
            fn line(self) -> Line {
                bytemuck::cast(self)
            }
            #[inline(always)]
            fn prefetch(line: *const Line) {
                // SAFETY: every x86-64 processor has this instruction, and it cannot fault.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(line.cast()) }
            }
        };
    }

    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(transparent)]
    struct Avx512(__m512d);

    impl Lanes for Avx512 {
        const RADIX_BITS: usize = 4;

        moves!();
        intrinsics! {
            fn splat(value: f64) { _mm512_set1_pd(value) }
            fn add(self, other: Self) { _mm512_add_pd(self.0, other.0) }
            fn sub(self, other: Self) { _mm512_sub_pd(self.0, other.0) }
            fn mul(self, other: Self) { _mm512_mul_pd(self.0, other.0) }
            fn plus(self, a: Self, b: Self) { _mm512_fmadd_pd(a.0, b.0, self.0) }
            fn minus(self, a: Self, b: Self) { _mm512_fnmadd_pd(a.0, b.0, self.0) }
            fn exchange<MASK>(self) {
                match MASK {
                    1 => _mm512_permute_pd::<0b0101_0101>(self.0),
                    2 => _mm512_permutex_pd::<0b01_00_11_10>(self.0),
                    4 => _mm512_shuffle_f64x2::<0b01_00_11_10>(self.0, self.0),
                    _ => _mm512_permutexvar_pd(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), self.0),
                }
            }
        }
    }

    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(transparent)]
    struct Avx2([__m256d; 2]);

    /// Applies an intrinsic to the low and to the high halves of its operands.
    macro_rules! halves {
        ($intrinsic:expr, $($operand:expr),+) => {
            [$intrinsic($($operand.0[0]),+), $intrinsic($($operand.0[1]),+)]
        };
    }

    impl Lanes for Avx2 {
        const RADIX_BITS: usize = 3;

        moves!();
        intrinsics! {
            fn splat(value: f64) { [_mm256_set1_pd(value); 2] }
            fn add(self, other: Self) { halves!(_mm256_add_pd, self, other) }
            fn sub(self, other: Self) { halves!(_mm256_sub_pd, self, other) }
            fn mul(self, other: Self) { halves!(_mm256_mul_pd, self, other) }
            fn plus(self, a: Self, b: Self) { halves!(_mm256_fmadd_pd, a, b, self) }
            fn minus(self, a: Self, b: Self) { halves!(_mm256_fnmadd_pd, a, b, self) }
            fn exchange<MASK>(self) {
                let crossed = Self([self.0[1], self.0[0]]);
                match MASK {
                    1 => halves!(_mm256_permute_pd::<0b0101>, self),
                    2 => halves!(_mm256_permute4x64_pd::<0b01_00_11_10>, self),
                    4 => crossed.0,
                    _ => halves!(_mm256_permute4x64_pd::<0b00_01_10_11>, crossed),
                }
            }
        }
    }
}
