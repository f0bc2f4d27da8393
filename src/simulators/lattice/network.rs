//! The state as a tensor network, and the *simple update* that applies a gate to it.
//!
//! Each bond has Schmidt values, and each site's tensor includes those of all its bonds. So a
//! contraction divides by them once. A tensor is then the state of its qubit and its bonds as belief
//! propagation sees it, and cutting a bond by its Schmidt values is the best cut in that
//! approximation (Tindall and Fishman, arXiv:2306.17837). On a tree it is the best cut of all.

use std::array::from_fn;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use num_complex::Complex64;
use risqc_base::numeric::decompose::thin_qr;
use risqc_base::numeric::{highest_first, squared_norm};

use super::graph::{BondGraph, Leg};
use super::tensor::Tensor;
use crate::linalg::matrix::{DenseMatrix, product};
use crate::linalg::truncation::{BondLimits, GRAM_RESOLUTION, dominant_basis};
use crate::timing::LATTICE_GATE;

/// A matrix on two qubits, by rows. The first qubit is the low bit of an index.
pub type PairMatrix = [[Complex64; 4]; 4];

/// A loss of weight below this is rounding.
pub(super) const ROUNDING: f64 = 1e-10;

/// What the cuts and the sampler of a network may neglect, and when its evolution is given up.
#[derive(Clone, Debug)]
pub(super) struct Truncation {
    /// The cap on each bond.
    pub caps: Vec<usize>,
    pub cutoff: f64,
    /// The change by which a message on a loop may lag behind, once weighted by its influence.
    pub lag: f32,
    /// The squared angles on the average qubit, up to 1. Every error is judged against this, since a
    /// gentle circuit has little weight to lose.
    pub strength: f64,
    /// The most entries in one tensor.
    pub most_entries: usize,
    pub most_seconds: f64,
    /// Past this loss it is given up, once it has taken so many seconds.
    pub most_loss: f64,
    pub seconds_past_loss: f64,
}

/// A state on the sites of a graph. It starts as `|0..0>`.
#[derive(Clone)]
pub struct Network {
    pub(super) graph: Arc<BondGraph>,
    pub(super) truncation: Arc<Truncation>,
    pub(super) tensors: Vec<Tensor>,
    /// For each bond, in falling order. Their squares add up to 1.
    pub(super) schmidt_values: Vec<Vec<f64>>,
    /// The sum over all cuts of minus the logarithm of the share of weight that was kept.
    pub(super) loss: f64,
    /// Whether a cap, and not only the cut-off, has discarded weight.
    pub(super) is_capped: bool,
    pub(super) largest_bond: usize,
    /// The predicted time of the gates so far.
    pub(super) seconds: f64,
    /// Whether it has passed a limit of size, time or loss. It then takes no more gates.
    pub(super) is_abandoned: bool,
}

/// Two neighbouring tensors, contracted along their bond.
struct JoinedPair {
    /// Its rows are the first site's other bonds and then its qubit. Its columns are the second's.
    matrix: DenseMatrix,
    /// If the first site's other bonds were reduced to fewer rows, the isometry that restores them.
    isometry: Option<faer::Mat<Complex64>>,
}

impl JoinedPair {
    /// Where each group of four amplitudes of the two qubits lies in the matrix.
    fn quadruples(&self) -> impl Iterator<Item = [usize; 4]> + use<> {
        let (rows, columns) = (self.matrix.rows, self.matrix.columns());
        iproduct!(0..columns / 2, 0..rows / 2).map(move |(column, row)| {
            from_fn(|bits| row + bits % 2 * rows / 2 + (column + bits / 2 * columns / 2) * rows)
        })
    }
}

impl Network {
    pub(super) fn new(graph: &Arc<BondGraph>, truncation: &Arc<Truncation>) -> Self {
        let zero = |site: usize| Tensor {
            shape: [vec![2], vec![1; graph.legs(site).len()]].concat(),
            entries: vec![Complex64::ONE, Complex64::ZERO],
        };
        Self {
            graph: Arc::clone(graph),
            truncation: Arc::clone(truncation),
            tensors: (0..graph.sites()).map(zero).collect(),
            schmidt_values: vec![vec![1.0]; graph.bonds().len()],
            loss: 0.0,
            is_capped: false,
            largest_bond: 1,
            seconds: 0.0,
            is_abandoned: false,
        }
    }

    pub(super) fn is_lossless(&self) -> bool {
        self.loss < ROUNDING
    }

    /// Applies a unitary on one site.
    pub(super) fn rotate(&mut self, site: usize, matrix: [[Complex64; 2]; 2]) {
        for pair in self.tensors[site].entries.as_chunks_mut::<2>().0 {
            *pair = matrix.map(|row| row[0] * pair[0] + row[1] * pair[1]);
        }
    }

    fn joined(&self, leg: Leg) -> JoinedPair {
        let [mut first, second] = [leg, leg.opposite()].map(|leg| {
            self.tensors[self.graph.site_of(leg)].as_matrix(&[0, self.graph.axis_of(leg)])
        });
        let isometry = (first.rows > first.columns()).then(|| {
            let (isometry, triangle) = thin_qr(first.view());
            first = DenseMatrix::copy_of(triangle.as_ref());
            isometry
        });
        let rows = 2 * first.rows;
        for (column, value) in first.entries.chunks_mut(rows).zip(&self.schmidt_values[leg.bond()])
        {
            column.iter_mut().for_each(|entry| *entry /= value);
        }
        let matrix = product(first.with_rows(rows), second.with_rows(2 * second.rows).transpose());
        JoinedPair { matrix, isometry }
    }

    /// The density matrix of two neighbours as belief propagation gives it, with any trace.
    pub fn density(&self, sites: [usize; 2]) -> PairMatrix {
        let (pair, mut density) =
            (self.joined(self.graph.leg_between(sites)), PairMatrix::default());
        for places in pair.quadruples() {
            let amplitudes = places.map(|place| pair.matrix.entries[place]);
            for (row, column) in iproduct!(0..4, 0..4) {
                density[row][column] += amplitudes[row] * amplitudes[column].conj();
            }
        }
        density
    }

    /// Applies a matrix on two neighbours, cuts their bond, and normalises the state.
    pub fn apply(&mut self, sites: [usize; 2], matrix: &PairMatrix) {
        let [first, second] = sites.map(|site| self.tensors[site].entries.len());
        if first > second {
            // The eigenproblem has the size of the first side, so the smaller tensor goes there.
            const SWAP: [usize; 4] = [0, 2, 1, 3];
            return self.apply([sites[1], sites[0]], &SWAP.map(|r| SWAP.map(|c| matrix[r][c])));
        }
        let leg = self.graph.leg_between(sites);
        let (cap, bond) = (self.truncation.caps[leg.bond()], self.schmidt_values[leg.bond()].len());
        let side = (first / bond).min(4 * bond);
        let [once, eigenproblem, multiplication] = LATTICE_GATE;
        self.seconds += once
            + eigenproblem * side.pow(3) as f64
            + multiplication * (side * side * (first + second) / bond) as f64;
        self.is_abandoned |= second / bond * side.min(cap) > self.truncation.most_entries
            || self.seconds > self.truncation.most_seconds
            || self.loss > self.truncation.most_loss
                && self.seconds > self.truncation.seconds_past_loss;
        if self.is_abandoned {
            return;
        }

        let mut pair = self.joined(leg);
        for places in pair.quadruples() {
            let before = places.map(|place| pair.matrix.entries[place]);
            for (place, row) in places.into_iter().zip(matrix) {
                pair.matrix.entries[place] = row.iter().zip(before).map(|(a, b)| a * b).sum();
            }
        }
        self.split(leg, pair);
    }

    /// Cuts a joined pair into the two tensors of a bond.
    fn split(&mut self, leg: Leg, JoinedPair { matrix, isometry }: JoinedPair) {
        let Truncation { caps, cutoff, .. } = &*self.truncation;
        let limits = BondLimits { bond: caps[leg.bond()], cutoff: cutoff.max(GRAM_RESOLUTION) };
        let kept = dominant_basis(matrix.view(), limits);
        self.loss -= (-kept.discarded).ln_1p();
        self.is_capped |= kept.discarded > limits.cutoff;

        let projected = product(matrix.view().transpose(), kept.columns.view().conjugate());
        let weights = (0..projected.columns()).map(|at| squared_norm(projected.column(at)));
        let ranked = highest_first(weights.enumerate(), |column| column.1).collect_vec();
        let norm = projected.squared_norm().sqrt();
        let values = ranked.iter().map(|column| column.1.sqrt() / norm).collect_vec();
        let first = DenseMatrix::from_fn(matrix.rows, values.len(), |row, at| {
            kept.columns.column(ranked[at].0)[row] * values[at]
        });
        let second = DenseMatrix::from_fn(projected.rows, values.len(), |row, at| {
            projected.column(ranked[at].0)[row] / norm
        });
        let first = match isometry {
            Some(isometry) => product(isometry.as_ref(), first.with_rows(matrix.rows / 2)),
            None => first,
        };
        for (leg, matrix) in [(leg, first), (leg.opposite(), second)] {
            let (tensor, axis) =
                (&mut self.tensors[self.graph.site_of(leg)], self.graph.axis_of(leg));
            tensor.shape[axis] = values.len();
            tensor.fill(&[0, axis], &matrix);
        }
        self.largest_bond = self.largest_bond.max(values.len());
        self.schmidt_values[leg.bond()] = values;
    }

    /// Finds all Schmidt values again, after a matrix that is far from unitary has acted on a site.
    pub fn regauge_from(&mut self, site: usize) {
        let identity = from_fn(|row| from_fn(|column| f64::from(row == column).into()));
        for leg in self.graph.outward_from(site) {
            self.apply([self.graph.site_of(leg), self.graph.neighbour(leg)], &identity);
        }
    }

    /// The network on some of its sites, numbered in this order. Each bond that leaves them is held
    /// at its largest Schmidt value.
    pub(super) fn restricted(&self, sites: &[usize]) -> Self {
        let place = |site: usize| sites.iter().position(|&other| other == site);
        let inner = self.graph.bonds().iter().filter_map(|&[a, b]| Some([place(a)?, place(b)?]));
        let graph = Arc::new(BondGraph::new(sites.len(), inner));
        let own_leg = |leg: Leg| {
            self.graph.leg_between([leg, leg.opposite()].map(|leg| sites[graph.site_of(leg)]))
        };
        let tensor = |site: usize| {
            let whole = &self.tensors[sites[site]];
            let bonds = graph.legs(site).iter().map(|&leg| self.graph.axis_of(own_leg(leg)));
            let axes = [0].into_iter().chain(bonds).collect_vec();
            whole.along(&axes)
        };
        let values = |bond: usize| self.schmidt_values[own_leg(Leg(2 * bond)).bond()].clone();
        Self {
            tensors: (0..sites.len()).map(tensor).collect(),
            schmidt_values: (0..graph.bonds().len()).map(values).collect(),
            truncation: Arc::clone(&self.truncation),
            graph,
            ..*self
        }
    }
}
