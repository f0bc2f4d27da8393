//! Vectors in plain Rust, which the compiler maps to whatever the target has.

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};

use super::Vector;

#[inline(always)]
fn zip<T: Copy, const N: usize>(mut a: [T; N], b: [T; N], combine: impl Fn(T, T) -> T) -> [T; N] {
    for lane in 0..N {
        a[lane] = combine(a[lane], b[lane]);
    }
    a
}

macro_rules! portable {
    ($name:ident([$real:ty; $lanes:literal]), align $bytes:literal) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, align($bytes))]
        pub struct $name(pub [$real; $lanes]);

        operators!($name, |a, b| zip(a, b, Add::add), zip(a, b, Sub::sub), zip(a, b, Mul::mul));

        impl $name {
            #[inline(always)]
            pub fn from_fn(mut value: impl FnMut(usize) -> $real) -> Self {
                let mut vector = Self([0.0; $lanes]);
                for lane in 0..$lanes {
                    vector.0[lane] = value(lane);
                }
                vector
            }
        }

        impl Vector for $name {
            type Real = $real;
            const RADIX_BITS: usize = 2;

            #[inline(always)]
            fn splat(value: impl Into<f64>) -> Self {
                Self([value.into() as $real; $lanes])
            }

            #[inline(always)]
            fn exchange(self, bit: usize) -> Self {
                Self::from_fn(|lane| self.0[(lane ^ 1 << bit) % $lanes])
            }

            #[inline(always)]
            fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
                Self::from_fn(|lane| {
                    let (then, otherwise) = (then.0[lane], otherwise.0[lane]);
                    if self.0[lane] > other.0[lane] { then } else { otherwise }
                })
            }
        }
    };
}

portable!(F64x4([f64; 4]), align 32);
portable!(F32x8([f32; 8]), align 32);
portable!(F32x16([f32; 16]), align 64);

impl F32x16 {
    pub const LANES: usize = 16;
    pub const ZERO: Self = Self([0.0; 16]);
}
