//! Sixteen independent searches side by side, in single precision.
//!
//! Products and sums are rounded apart, so every processor finds the same states.

use std::ops::{Add, Mul, Sub};

pub(super) const LANES: usize = 16;

/// Sixteen numbers in registers.
pub(super) trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn load(lanes: Lanes) -> Self;

    fn store(self) -> Lanes;

    fn splat(value: f32) -> Self;

    /// `then` in the lanes where this is above `other`, and `otherwise` in the rest.
    fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self;
}

/// A loop that is written once for every kind of [`Vector`].
pub(super) trait Kernel: Sized {
    /// Must be `#[inline(always)]`, to be compiled with its caller's instructions.
    fn run<V: Vector>(self);

    /// Runs with AVX-512 or AVX if the processor has it.
    fn dispatch(self) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has AVX-512F, which is all that the function asks.
            return unsafe { avx512::run(self) };
        }
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            // SAFETY: the processor has AVX, which is all that the function asks.
            return unsafe { avx::run(self) };
        }
        self.run::<Lanes>();
    }
}

/// Sixteen numbers in memory, and the portable [`Vector`].
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub(super) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(super) fn from_fn(mut value: impl FnMut(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }
}

impl Vector for Lanes {
    #[inline(always)]
    fn load(lanes: Lanes) -> Self {
        lanes
    }

    #[inline(always)]
    fn store(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::from_fn(|lane| {
            let (then, otherwise) = (then.0[lane], otherwise.0[lane]);
            if self.0[lane] > other.0[lane] { then } else { otherwise }
        })
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident $wide:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane].$method(other.0[lane]))
            }
        }

        #[cfg(target_arch = "x86_64")]
        impl $operator for avx::Avx {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                use std::arch::x86_64::$instruction;
                // SAFETY: an `Avx` exists only where the processor has AVX.
                unsafe { Self($instruction(self.0, other.0), $instruction(self.1, other.1)) }
            }
        }

        #[cfg(target_arch = "x86_64")]
        impl $operator for avx512::Avx512 {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: an `Avx512` exists only where the processor has AVX-512F.
                Self(unsafe { std::arch::x86_64::$wide(self.0, other.0) })
            }
        }
    )*};
}

operators!(
    Add add _mm256_add_ps _mm512_add_ps,
    Sub sub _mm256_sub_ps _mm512_sub_ps,
    Mul mul _mm256_mul_ps _mm512_mul_ps
);

#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::{__m256, _CMP_GT_OQ, _mm256_blendv_ps, _mm256_cmp_ps, _mm256_set1_ps};
    use std::mem::transmute;

    use super::{Kernel, Lanes, Vector};

    /// Only [`run`] names this type, so it exists only where the processor has AVX.
    #[derive(Clone, Copy)]
    #[repr(C)]
    pub(super) struct Avx(pub __m256, pub __m256);

    #[target_feature(enable = "avx")]
    pub(super) fn run(kernel: impl Kernel) {
        kernel.run::<Avx>();
    }

    impl Vector for Avx {
        #[inline(always)]
        fn load(lanes: Lanes) -> Self {
            // SAFETY: both are sixteen `f32` in a row, and any bits are valid.
            unsafe { transmute(lanes) }
        }

        #[inline(always)]
        fn store(self) -> Lanes {
            // SAFETY: as for `load`.
            unsafe { transmute(self) }
        }

        #[inline(always)]
        fn splat(value: f32) -> Self {
            // SAFETY: the processor has AVX; see the type.
            unsafe { Self(_mm256_set1_ps(value), _mm256_set1_ps(value)) }
        }

        #[inline(always)]
        fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
            // SAFETY: the processor has AVX; see the type.
            unsafe {
                Self(
                    _mm256_blendv_ps(
                        otherwise.0,
                        then.0,
                        _mm256_cmp_ps::<_CMP_GT_OQ>(self.0, other.0),
                    ),
                    _mm256_blendv_ps(
                        otherwise.1,
                        then.1,
                        _mm256_cmp_ps::<_CMP_GT_OQ>(self.1, other.1),
                    ),
                )
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::{
        __m512, _CMP_GT_OQ, _mm512_cmp_ps_mask, _mm512_mask_blend_ps, _mm512_set1_ps,
    };

    use super::{Kernel, Lanes, Vector};

    /// Only [`run`] names this type, so it exists only where the processor has AVX-512F.
    #[derive(Clone, Copy)]
    pub(super) struct Avx512(pub __m512);

    #[target_feature(enable = "avx512f")]
    pub(super) fn run(kernel: impl Kernel) {
        kernel.run::<Avx512>();
    }

    impl Vector for Avx512 {
        #[inline(always)]
        fn load(lanes: Lanes) -> Self {
            Self(bytemuck::cast(lanes.0))
        }

        #[inline(always)]
        fn store(self) -> Lanes {
            Lanes(bytemuck::cast(self.0))
        }

        #[inline(always)]
        fn splat(value: f32) -> Self {
            // SAFETY: the processor has AVX-512F; see the type.
            Self(unsafe { _mm512_set1_ps(value) })
        }

        #[inline(always)]
        fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
            // SAFETY: the processor has AVX-512F; see the type.
            Self(unsafe {
                _mm512_mask_blend_ps(
                    _mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0, other.0),
                    otherwise.0,
                    then.0,
                )
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Mix<'a>(&'a mut Lanes);

    impl Kernel for Mix<'_> {
        #[inline(always)]
        fn run<V: Vector>(self) {
            let (x, third) = (V::load(*self.0), V::splat(1.0 / 3.0));
            *self.0 = x.if_above(V::splat(0.0), x * third + x, third - x).store();
        }
    }

    #[test]
    fn every_kind_of_vector_rounds_as_single_numbers_do() {
        let given = Lanes::from_fn(|lane| (lane as f32).sin());
        let expected = given.0.map(|x| if x > 0.0 { x * (1.0 / 3.0) + x } else { 1.0 / 3.0 - x });
        let (mut fastest, mut portable) = (given, given);
        Mix(&mut fastest).dispatch();
        Mix(&mut portable).run::<Lanes>();
        assert_eq!([fastest.0, portable.0], [expected; 2]);
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            let mut narrow = given;
            // SAFETY: the processor has AVX.
            unsafe { avx::run(Mix(&mut narrow)) };
            assert_eq!(narrow.0, expected);
        }
    }
}
