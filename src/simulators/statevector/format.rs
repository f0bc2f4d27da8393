//! The SIMD vectors that hold a state's amplitudes, and aligned memory for them.

use bytemuck::{Pod, Zeroable};
use risqc_base::runtime::checkpoint;
use risqc_base::simd::{InstructionSet, Kernel};

use crate::precision::Precision;

/// The most qubits that index the lanes of a vector.
pub(super) const MAX_LANE_BITS: usize = 4;

/// A cache line, which holds one or two vectors of any type.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine([u64; 8]);

/// Memory for vectors whose type is chosen as the program runs.
#[derive(Default)]
pub(super) struct Buffer(Vec<CacheLine>);

impl Buffer {
    /// The first `count` values. They are zero if they are new.
    #[inline(always)]
    pub(super) fn take<T: Pod>(&mut self, count: usize) -> &mut [T] {
        let lines = (count * size_of::<T>()).div_ceil(size_of::<CacheLine>()).next_multiple_of(2);
        if self.0.len() < lines {
            self.0.resize(lines, CacheLine::zeroed());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0[..lines])[..count]
    }
}

/// A precision and an instruction set, which together fix the type of vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct VectorFormat {
    pub instructions: InstructionSet,
    pub precision: Precision,
}

impl VectorFormat {
    pub(super) fn chosen(precision: Precision) -> Self {
        Self { instructions: InstructionSet::chosen(), precision }
    }

    /// The qubits that index the lanes of a vector.
    pub(super) fn lane_bits(self) -> usize {
        (self.instructions.vector_bytes() / self.precision.bytes()).ilog2() as usize
    }

    /// Runs a kernel on one tile.
    pub(super) fn run(self, kernel: impl Kernel) {
        checkpoint();
        match self.precision {
            Precision::Double => self.instructions.run::<f64>(kernel),
            Precision::Single => self.instructions.run::<f32>(kernel),
        }
    }
}
