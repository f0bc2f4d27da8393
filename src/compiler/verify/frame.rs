//! A Clifford frame: the Pauli string on the logical qubits that each wire's X and Z stand for.

use fixedbitset::FixedBitSet;
use risqc_model::problem::{LogicalQubit, MAX_ORDER, Support};

use super::tolerance::Refutation;
use crate::circuit::MeasuredBit;

/// `i^phase X^x Z^z`.
#[derive(Clone, PartialEq)]
struct FramePauli {
    x: FixedBitSet,
    z: FixedBitSet,
    phase: usize,
}

impl FramePauli {
    fn new(
        size: usize,
        x: impl IntoIterator<Item = usize>,
        z: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut pauli = Self {
            x: FixedBitSet::with_capacity(size),
            z: FixedBitSet::with_capacity(size),
            phase: 0,
        };
        x.into_iter().for_each(|qubit| pauli.x.toggle(qubit));
        z.into_iter().for_each(|qubit| pauli.z.toggle(qubit));
        pauli
    }

    /// Becomes `i^phase * self * other`.
    fn multiply(&mut self, other: &Self, phase: usize) {
        self.phase = (self.phase + other.phase + phase + 2 * odd_overlap(&self.z, &other.x)) % 4;
        self.x.symmetric_difference_with(&other.x);
        self.z.symmetric_difference_with(&other.z);
    }

    fn anticommutes(&self, other: &Self) -> bool {
        odd_overlap(&self.z, &other.x) != odd_overlap(&self.x, &other.z)
    }
}

fn odd_overlap(a: &FixedBitSet, b: &FixedBitSet) -> usize {
    a.as_slice().iter().zip(b.as_slice()).fold(0, |sum, (a, b)| sum ^ a & b).count_ones() as usize
        % 2
}

/// The axis of a physical rotation.
#[derive(Clone, Copy, Debug)]
pub enum Generator {
    X(usize),
    Z(usize),
    Zz(usize, usize),
}

/// An axis on the logical qubits, of one of the kinds that QAOA has.
pub(super) struct LogicalAxis {
    pub kind: AxisKind,
    pub support: Support,
    pub sign: f64,
}

pub(super) enum AxisKind {
    X,
    Z,
    /// On one qubit, and with an X on each of these others.
    Y(Vec<usize>),
}

/// Wire w's X is at `2 w`, and its Z at `2 w + 1`.
pub(super) struct Frame(Vec<FramePauli>);

fn x(wire: usize) -> usize {
    2 * wire
}

fn z(wire: usize) -> usize {
    2 * wire + 1
}

impl Frame {
    /// The frame in which `|0..0>` on the wires is `|+..+>` on the logical qubits: a wire's X is
    /// the Z string of its parity, and its Z is the X string that flips that parity alone.
    pub(super) fn new(parities: &[Vec<LogicalQubit>]) -> Result<Self, Refutation> {
        let size = parities.len();
        if parities.iter().flatten().any(|qubit| qubit.0 >= size) {
            return Err("a starting parity names a qubit that does not exist".to_owned());
        }
        // Gauss-Jordan elimination on the z parts; the x parts record which wires were summed.
        let mut rows: Vec<FramePauli> = (0..size)
            .map(|wire| FramePauli::new(size, [wire], parities[wire].iter().map(|qubit| qubit.0)))
            .collect();
        for qubit in 0..size {
            let pivot = (qubit..size)
                .find(|&row| rows[row].z[qubit])
                .ok_or("the starting parities are dependent")?;
            rows.swap(qubit, pivot);
            let pivot = rows[qubit].clone();
            rows.iter_mut()
                .enumerate()
                .filter(|(index, row)| *index != qubit && row.z[qubit])
                .for_each(|(_, row)| row.multiply(&pivot, 0));
        }
        let images = |wire: usize| {
            let flipped = (0..size).filter(|&qubit| rows[qubit].x[wire]);
            [
                FramePauli::new(size, [], parities[wire].iter().map(|qubit| qubit.0)),
                FramePauli::new(size, flipped, []),
            ]
        };
        Ok(Self((0..size).flat_map(images).collect()))
    }

    fn multiply(&mut self, changed: usize, by: usize, phase: usize) {
        let [changed, by] = self.0.get_disjoint_mut([changed, by]).expect("two different images");
        changed.multiply(by, phase);
    }

    pub(super) fn hadamard(&mut self, wire: usize) {
        self.0.swap(x(wire), z(wire));
    }

    pub(super) fn cz(&mut self, a: usize, b: usize) {
        self.multiply(x(a), z(b), 0);
        self.multiply(x(b), z(a), 0);
    }

    pub(super) fn swap(&mut self, a: usize, b: usize) {
        self.0.swap(x(a), x(b));
        self.0.swap(z(a), z(b));
    }

    /// Applies quarter turns about `Q`. Each takes an anticommuting `P` to `-i P Q`.
    pub(super) fn turn(&mut self, generator: Generator, quarters: usize) {
        for _ in 0..quarters {
            match generator {
                Generator::X(wire) => self.multiply(z(wire), x(wire), 3),
                Generator::Z(wire) => self.multiply(x(wire), z(wire), 3),
                Generator::Zz(a, b) => {
                    self.multiply(x(a), z(a), 3);
                    self.multiply(x(b), z(b), 3);
                    self.cz(a, b);
                }
            }
        }
    }

    /// Counts quarter turns about the logical axis `X^x Z^z` as done, and leaves the frame to undo them.
    pub(super) fn absorb_turn(
        &mut self,
        x: impl IntoIterator<Item = usize>,
        z: impl IntoIterator<Item = usize>,
        quarters: usize,
    ) {
        let mut axis = FramePauli::new(self.0.len() / 2, x, z);
        // Y is `i X Z`.
        axis.phase = odd_overlap(&axis.x, &axis.z);
        for image in self.0.iter_mut().filter(|image| image.anticommutes(&axis)) {
            (0..quarters).for_each(|_| image.multiply(&axis, 1));
        }
    }

    /// What a physical axis is on the logical qubits, if it could be a term's, a mixer's or a start's.
    pub(super) fn axis(&self, generator: Generator) -> Option<LogicalAxis> {
        let mut product;
        let image = match generator {
            Generator::X(wire) => &self.0[x(wire)],
            Generator::Z(wire) => &self.0[z(wire)],
            Generator::Zz(a, b) => {
                product = self.0[z(a)].clone();
                product.multiply(&self.0[z(b)], 0);
                &product
            }
        };
        let (kind, qubits) = match (image.x.is_clear(), image.z.count_ones(..)) {
            (true, 1..) => (AxisKind::Z, &image.z),
            (false, 0) => (AxisKind::X, &image.x),
            (false, 1) if image.z.is_subset(&image.x) => {
                (AxisKind::Y(image.x.difference(&image.z).collect()), &image.z)
            }
            _ => return None,
        };
        let support = Support::from_sorted(qubits.ones().take(MAX_ORDER + 1))?;
        Some(LogicalAxis { kind, support, sign: if image.phase < 2 { 1.0 } else { -1.0 } })
    }

    /// Whether the parity of these measured bits, with the `flipped` ones inverted, is the logical qubit.
    pub(super) fn reads(&self, qubit: usize, bits: &[MeasuredBit], flipped: &[usize]) -> bool {
        let size = self.0.len() / 2;
        let mut product = FramePauli::new(size, [], []);
        for MeasuredBit(bit) in bits {
            let Some(image) = self.0.get(z(*bit)) else { return false };
            product.multiply(image, 2 * usize::from(flipped.contains(bit)));
        }
        product == FramePauli::new(size, [], [qubit])
    }
}
