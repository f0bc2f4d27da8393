//! A dense tensor, whose first axis runs fastest.

use num_complex::Complex64;

use crate::linalg::matrix::DenseMatrix;

#[derive(Clone, Debug)]
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    pub entries: Vec<Complex64>,
}

/// The places of a tensor's entries when it is read along these axes, the first running fastest.
/// An axis that is not listed stays at 0.
pub(super) fn places(shape: &[usize], axes: &[usize]) -> Vec<u32> {
    let mut places = Vec::with_capacity(axes.iter().map(|&axis| shape[axis]).product());
    places.push(0);
    for &axis in axes {
        let (stride, known) = (shape[..axis].iter().product::<usize>(), places.len());
        for step in 1..shape[axis] {
            places.extend_from_within(..known);
            places[step * known..].iter_mut().for_each(|place| *place += (step * stride) as u32);
        }
    }
    places
}

impl Tensor {
    /// Its other axes in their order, and then these.
    pub(super) fn axes_ending_in(&self, last: &[usize]) -> Vec<usize> {
        let others = (0..self.shape.len()).filter(|axis| !last.contains(axis));
        others.chain(last.iter().copied()).collect()
    }

    /// The tensor with these axes, in this order. An axis that is not listed is held at 0.
    pub(super) fn along(&self, axes: &[usize]) -> Self {
        let entries = places(&self.shape, axes).into_iter().map(|at| self.entries[at as usize]);
        Self {
            shape: axes.iter().map(|&axis| self.shape[axis]).collect(),
            entries: entries.collect(),
        }
    }

    /// The matrix whose columns run over these axes, and whose rows run over the others.
    pub(super) fn as_matrix(&self, columns: &[usize]) -> DenseMatrix {
        let entries = self.along(&self.axes_ending_in(columns)).entries;
        let width: usize = columns.iter().map(|&axis| self.shape[axis]).product();
        DenseMatrix { rows: entries.len() / width, entries }
    }

    /// The inverse of [`Self::as_matrix`], for the shape that the tensor has now.
    pub(super) fn fill(&mut self, columns: &[usize], matrix: &DenseMatrix) {
        self.entries.resize(matrix.entries.len(), Complex64::ZERO);
        let places = places(&self.shape, &self.axes_ending_in(columns));
        for (place, entry) in places.into_iter().zip(&matrix.entries) {
            self.entries[place as usize] = *entry;
        }
    }
}
