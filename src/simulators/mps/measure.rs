//! The mean cost of a finished state, and its shots. Both are exact for the state as it is held.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_complex::Complex64;
use rand::RngExt;
use risqc_base::Runtime;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::{checkpoint, random_stream};
use risqc_model::problem::{State, Support};

use super::ChainLayout;
use super::chain::Loss;
use super::site::{SiteTensor, extend};
use crate::linalg::matrix::{DenseMatrix, product};
use crate::linalg::truncation::{BondLimits, ROUNDING, dominant_basis};

/// Shots are drawn this many at a time, as the rows of one matrix.
const BATCH: usize = 256;

/// A finished state.
pub(super) struct Mps<'a> {
    pub layout: &'a ChainLayout,
    /// The centre is on the first.
    pub sites: Vec<SiteTensor>,
    /// The largest bond at any time.
    pub bond: usize,
    pub loss: Loss,
}

impl Mps<'_> {
    /// The mean cost without the offset.
    ///
    /// One sweep carries the state's overlap with itself under a few operators on the qubits so far:
    /// the identity, the finished terms, and a basis for the left parts of the terms that cross the
    /// cut. For a surface that basis has at most `2 min(K, N/2)` members between elements.
    pub(super) fn gain(&self, runtime: &Runtime) -> f64 {
        const IDENTITY: usize = 0;
        const FINISHED: usize = 1;
        const OPEN: usize = 2;
        let (sites, cost) = (&self.sites, &self.layout.cost);
        let progress = Progress::new(runtime, "mean cost", sites.len());
        let scale = cost.largest_coefficient();
        let starting = cost.terms().iter().into_group_map_by(|term| term.support.iter().next());
        // What is left of each crossing term, with its coefficient on each open operator.
        let mut open: Vec<(Support, Vec<Complex64>)> = Vec::new();
        let mut carry = DenseMatrix::from_fn(1, OPEN, |_, at| f64::from(at == IDENTITY).into());
        for (qubit, site) in sites.iter().enumerate() {
            let operators = carry.columns() / site.left();
            // For each remainder, the weight of each operator so far with and without Z here.
            let mut columns = BTreeMap::<Support, Vec<Complex64>>::new();
            let mut add = |support: Support, first: usize, weights: &[Complex64]| {
                let rest = Support::from_sorted(support.iter().filter(|&other| other != qubit));
                let rest = rest.unwrap_or_default();
                let column =
                    columns.entry(rest).or_insert_with(|| vec![Complex64::ZERO; 2 * operators]);
                for (at, weight) in (first..).zip(weights) {
                    column[at + if rest == support { 0 } else { operators }] += weight;
                }
            };
            add(Support::default(), FINISHED, &[Complex64::ONE]);
            open.iter().for_each(|(support, weights)| add(*support, OPEN, weights));
            for term in starting.get(&Some(qubit)).into_iter().flatten() {
                add(term.support, IDENTITY, &[(term.coefficient / scale).into()]);
            }
            let rows = 2 * operators;
            let mut factor =
                DenseMatrix::from_fn(rows, 1, |at, _| f64::from(at == IDENTITY).into());
            factor.entries.extend(columns.remove(&Support::default()).unwrap_or_default());
            open.clear();
            if !columns.is_empty() {
                let crossing =
                    DenseMatrix { rows, entries: columns.values().flatten().copied().collect() };
                let limits = BondLimits { bond: usize::MAX, cutoff: ROUNDING };
                let basis = dominant_basis(crossing.view(), limits).columns;
                let weights = product(basis.view().adjoint(), crossing.view());
                open.extend(
                    columns.into_keys().zip(weights.entries.chunks(weights.rows).map(Vec::from)),
                );
                factor.entries.extend(basis.entries);
            }
            carry =
                product(site.tall().adjoint(), extend(&carry, &SiteTensor(factor), site).view());
            progress.advance(1);
        }
        scale * carry.entries[FINISHED].re / carry.entries[IDENTITY].re
    }

    /// Draws each bit from its distribution given those before it.
    pub(super) fn sample(&self, shots: usize, seed: u64, runtime: &Runtime) -> Vec<State> {
        let (sites, order) = (&self.sites, &self.layout.order);
        let progress = Progress::new(runtime, "shots", shots);
        let batch = |index: usize| {
            let mut random = random_stream(seed, index as u64);
            let count = BATCH.min(shots - index * BATCH);
            let mut states = vec![State::with_capacity(order.len()); count];
            let mut vectors = DenseMatrix::from_fn(1, count, |_, _| Complex64::ONE);
            for (site, &qubit) in sites.iter().zip(order) {
                checkpoint();
                let both = product(site.wide().transpose(), vectors.view());
                vectors = DenseMatrix {
                    rows: site.right(),
                    entries: Vec::with_capacity(count * site.right()),
                };
                for (state, both) in states.iter_mut().zip(both.entries.chunks_exact(both.rows)) {
                    // From the X basis to that of the measurement.
                    let pairs = both.as_chunks::<2>().0;
                    let branch = |bit: usize| {
                        pairs.iter().map(move |[plus, minus]| plus + minus * [1.0, -1.0][bit])
                    };
                    let weights =
                        [0, 1].map(|bit| branch(bit).map(|entry| entry.norm_sqr()).sum::<f64>());
                    let is_one = random.random::<f64>() * (weights[0] + weights[1]) < weights[1];
                    let scale = weights[usize::from(is_one)].max(f64::MIN_POSITIVE).sqrt().recip();
                    vectors.entries.extend(branch(usize::from(is_one)).map(|entry| entry * scale));
                    state.set(qubit, is_one);
                }
            }
            progress.advance(count);
            states
        };
        par_map(0..shots.div_ceil(BATCH), batch).into_iter().flatten().collect()
    }
}
