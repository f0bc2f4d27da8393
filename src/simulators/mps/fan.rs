//! Cuts a cost layer into fans, and builds each as a matrix product operator.
//!
//! A fan is a set of terms that, once a few *control* spins are fixed, act within single blocks of
//! the chain. For a surface, the couplings of one element to all earlier ones are a fan. Its
//! exponential is a sum of one product operator for each setting of the controls, and these are
//! nearly dependent, since they see the controls only through the element's `z`. So a layer of
//! `n^2 / 2` gates takes one sweep for each block, with an operator of small bond.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::walsh;
use risqc_model::problem::{Hamiltonian, Term};

use super::chain::{DiagonalOperator, Loss};
use super::site::SiteTensor;
use crate::linalg::matrix::{DenseMatrix, product};
use crate::linalg::truncation::{BondLimits, ROUNDING, dominant_basis};

/// The most qubits in a block, unless terms of order 3 or 4 tie a larger element together.
const BLOCK_BITS: usize = 5;

pub(super) struct Fan {
    /// The control qubits, in ascending order.
    controls: Vec<usize>,
    /// By the block that holds their other qubits. There is an entry for each block that they span.
    terms: BTreeMap<usize, Vec<Term>>,
    block_bits: usize,
    qubits: usize,
}

/// The fans of a cost whose qubits are numbered along the chain, in the order to apply them.
pub(super) fn fans(cost: &Hamiltonian) -> Vec<Fan> {
    let element = cost.element_bits();
    let block_bits = match cost.order() {
        ..=2 => BLOCK_BITS,
        _ => element * (BLOCK_BITS / element).max(1),
    };
    let block = |qubit: usize| qubit / block_bits;
    // A term's qubits beyond its first block must be controls. Sorting by the last block makes the
    // first layer grow the state from the left, into qubits that are still a product.
    let mut by_controls = BTreeMap::<_, Vec<Term>>::new();
    for term in cost.terms() {
        let (first, last) = term.support.iter().map(block).minmax().into_option().unwrap_or((0, 0));
        let controls = term.support.iter().filter(|&qubit| block(qubit) != first).collect_vec();
        let scattered = controls.iter().any(|&qubit| block(qubit) != last);
        by_controls.entry((last, scattered, controls)).or_default().push(*term);
    }
    let mut groups: Vec<(usize, Vec<usize>, Vec<Term>)> = Vec::new();
    for ((last, _, controls), terms) in by_controls {
        if let Some((_, shared, held)) = groups.last_mut().filter(|group| group.0 == last) {
            let union = shared.iter().merge(&controls).dedup().copied().collect_vec();
            if union.len() <= block_bits {
                *shared = union;
                held.extend(terms);
                continue;
            }
        }
        groups.push((last, controls, terms));
    }
    let fan = |(last, controls, given): (usize, Vec<usize>, Vec<Term>)| {
        let first_block = |term: &Term| term.support.iter().next().map_or(last, block);
        let first = given.iter().map(first_block).min().unwrap_or(last);
        let mut terms: BTreeMap<_, _> = (first..=last).map(|block| (block, Vec::new())).collect();
        given.into_iter().for_each(|term| terms.entry(first_block(&term)).or_default().push(term));
        Fan { controls, terms, block_bits, qubits: cost.qubits() }
    };
    groups.into_iter().map(fan).collect()
}

impl Fan {
    fn start(&self) -> usize {
        self.terms.keys().next().map_or(0, |block| block * self.block_bits)
    }

    /// The sites that the operator spans.
    pub(super) fn span(&self) -> Range<usize> {
        self.start()..self.qubits.min(self.start() + self.terms.len() * self.block_bits)
    }

    /// The settings of the controls, which bound the operator's bond between blocks.
    pub(super) fn settings(&self) -> usize {
        1 << self.controls.len()
    }

    /// `exp(-i gamma terms)`, less a share `cutoff` at each cut.
    pub(super) fn exponential(&self, gamma: f64, cutoff: f64) -> (DiagonalOperator, Loss) {
        // To the right, the settings of the controls are reduced to an orthonormal basis. They
        // multiply one by one, but only their transform shows the zeros of a symmetry.
        let mut settings = DenseMatrix::from_fn(1, self.settings(), |_, _| Complex64::ONE);
        let mut blocks = Vec::new();
        for (&block, terms) in &self.terms {
            let (table, before) = (self.table(block, terms, gamma), settings.rows);
            let joined =
                DenseMatrix::from_fn(before * table.rows, self.settings(), |row, setting| {
                    settings.view()[(row % before, setting)] * table.view()[(row / before, setting)]
                });
            let joined = transform_rows(joined);
            let basis = dominant_basis(joined.view(), BondLimits::NONE).columns;
            settings = transform_rows(product(basis.view().adjoint(), joined.view()));
            settings.scale((self.settings() as f64).recip());
            blocks.push((basis, table.rows.ilog2()));
        }
        // To the left, blocks are split into qubits. Both sides of each cut are then orthonormal,
        // so the truncation is the best possible.
        let limits = BondLimits { bond: usize::MAX, cutoff: cutoff.max(ROUNDING) };
        let mut rest = DenseMatrix::copy_of(transform_rows(settings).view().subcols(0, 1));
        let (mut sites, mut loss) = (Vec::new(), Loss::default());
        for (basis, bits) in blocks.into_iter().rev() {
            rest = product(basis.view(), rest.view());
            for _ in 0..bits {
                let unfolded = rest.with_rows(rest.rows / 2);
                let basis = dominant_basis(unfolded.transpose(), limits);
                loss.note(&basis);
                let kept = basis.columns.view();
                sites.push(SiteTensor(
                    DenseMatrix::copy_of(kept.transpose()).reshaped(2 * kept.ncols()),
                ));
                rest = product(unfolded, kept.conjugate());
            }
        }
        sites.reverse();
        sites[0] = sites[0].after(rest.view());
        (DiagonalOperator { start: self.start(), sites }, loss)
    }

    /// One block's factor for each setting of the controls (columns), as its coefficients on the
    /// products of Z. The factor is zero on states that disagree with the setting about a control.
    fn table(&self, block: usize, terms: &[Term], gamma: f64) -> DenseMatrix {
        let first = block * self.block_bits;
        let own = first..self.qubits.min(first + self.block_bits);
        let control_bit = |qubit: usize| self.controls.partition_point(|&other| other < qubit);
        let bit = |qubit: usize| match own.contains(&qubit) {
            true => qubit - first,
            false => own.len() + control_bit(qubit),
        };
        let mut angles = vec![0.0; self.settings() << own.len()];
        for term in terms {
            let mask: usize = term.support.iter().map(|qubit| 1 << bit(qubit)).sum();
            angles[mask] -= gamma * term.coefficient;
        }
        walsh::transform(&mut angles);
        let (states, size) = (1 << own.len(), (-(own.len() as f64)).exp2());
        let shared = self.controls.iter().filter(|qubit| own.contains(qubit)).collect_vec();
        let mut table = DenseMatrix::from_fn(states, self.settings(), |state, setting| {
            let agree =
                |&&qubit: &&usize| state >> bit(qubit) & 1 == setting >> control_bit(qubit) & 1;
            let size = if shared.iter().all(agree) { size } else { 0.0 };
            Complex64::from_polar(size, angles[state + states * setting])
        });
        table.entries.chunks_exact_mut(states).for_each(walsh::transform);
        table
    }
}

/// The Walsh-Hadamard transform of each row. Rows that are even or odd under flipping all bits
/// round alike at both ends, so their transforms have exact zeros.
fn transform_rows(matrix: DenseMatrix) -> DenseMatrix {
    let mut rows = DenseMatrix::copy_of(matrix.view().transpose());
    rows.entries.chunks_exact_mut(matrix.columns()).for_each(walsh::transform);
    DenseMatrix::copy_of(rows.view().transpose())
}
