//! One cost layer on terms of any order, by summing over the spins that a Pauli string can see.
//!
//! A string `X^x Z^z` has the mean `E[s^z exp(-2 i gamma F(s))]` over the spins of the start, where `F` holds
//! the terms that have an odd number of qubits in `x`. With the spins of `x` fixed, `F` falls into
//! clusters that share no qubit, and each is summed alone.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_complex::Complex64;
use petgraph::unionfind::UnionFind;
use risqc_base::Runtime;
use risqc_base::numeric::walsh::{self, sign};
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{Hamiltonian, Support, Term};
use rustc_hash::FxHashMap;

use super::{Layer, gains_of};
use crate::timing::CLOSED_FORM_STATE;
use crate::warm_start::Tilt;

/// The most qubits in one table of spins.
const MAX_CLUSTER: usize = 24;

/// A cost with an index from qubits to terms.
pub(crate) struct Incidence<'a> {
    cost: &'a Hamiltonian,
    by_qubit: Vec<Vec<usize>>,
}

impl<'a> Incidence<'a> {
    pub fn new(cost: &'a Hamiltonian) -> Self {
        Self { cost, by_qubit: cost.terms_by_qubit() }
    }

    /// The terms that change sign when the qubits `flips` are flipped.
    pub(crate) fn odd_terms(&self, flips: &[usize]) -> Vec<&'a Term> {
        let touched = flips.iter().map(|&qubit| &self.by_qubit[qubit]).kmerge().dedup_with_count();
        touched.filter(|(count, _)| count % 2 == 1).map(|(_, &at)| &self.cost.terms()[at]).collect()
    }
}

/// Terms that are linked through qubits which are not flipped.
#[derive(Default)]
struct TermCluster {
    qubits: Vec<usize>,
    /// The coefficient, the flipped qubits and the cluster's own, each as bits.
    terms: Vec<(f64, usize, usize)>,
}

/// What the strings with one set of flips see of the cost.
pub(crate) struct Cone {
    flips: Vec<usize>,
    /// The first has no qubits, and holds the terms that lie within the flips.
    clusters: Vec<TermCluster>,
    /// For each other qubit, its cluster and its bit there.
    places: FxHashMap<usize, (usize, usize)>,
}

impl Cone {
    /// `None` if a cluster, or the ascending `flips`, are too many qubits to sum over.
    pub fn new(incidence: &Incidence, flips: Vec<usize>) -> Option<Self> {
        checkpoint();
        let odd = incidence.odd_terms(&flips);
        let others = |term: &Term| term.support.iter().filter(|qubit| !flips.contains(qubit));
        let seen = odd.iter().flat_map(|term| others(term)).sorted_unstable().dedup().collect_vec();
        let rank = |qubit: usize| seen.partition_point(|&earlier| earlier < qubit);
        let mut linked = UnionFind::new(seen.len());
        for (a, b) in odd.iter().flat_map(|term| others(term).tuple_windows()) {
            linked.union(rank(a), rank(b));
        }
        let (mut clusters, mut numbers) = (vec![TermCluster::default()], FxHashMap::default());
        let mut places = FxHashMap::default();
        for (&qubit, root) in seen.iter().zip(linked.into_labeling()) {
            let number = *numbers.entry(root).or_insert(clusters.len());
            clusters.resize_with(clusters.len().max(number + 1), TermCluster::default);
            places.insert(qubit, (number, clusters[number].qubits.len()));
            clusters[number].qubits.push(qubit);
        }
        if flips.len() > MAX_CLUSTER || clusters.iter().any(|c| c.qubits.len() > MAX_CLUSTER) {
            return None;
        }
        for term in odd {
            let flipped = term.support.iter().filter_map(|qubit| flips.binary_search(&qubit).ok());
            let number = others(term).next().map_or(0, |qubit| places[&qubit].0);
            let own = others(term).map(|qubit| 1 << places[&qubit].1).sum();
            clusters[number].terms.push((term.coefficient, flipped.map(|at| 1 << at).sum(), own));
        }
        Some(Self { flips, clusters, places })
    }

    /// The spin states that [`Self::mean`] visits.
    pub fn states(&self) -> f64 {
        let sizes = self.clusters.iter().map(|cluster| (cluster.qubits.len() as f64).exp2());
        sizes.sum::<f64>() * (self.flips.len() as f64 - 1.0).exp2()
    }

    /// The mean in `exp(-i gamma C) |+>` of a real sum of Pauli strings with these flips. Each is
    /// given by its qubits that hold Y or Z. With `tilts`, the state begins as their product.
    pub fn mean<Z: Iterator<Item = usize>>(
        &self,
        gamma: f64,
        tilts: &[Tilt],
        strings: impl Iterator<Item = (Z, f64)>,
    ) -> f64 {
        let strings = strings.filter_map(|(z, c)| self.locate(z, c, tilts)).collect_vec();
        // Flipping all of the flipped spins conjugates a summand, so the last one stays +1.
        let patterns = 1 << self.flips.len().saturating_sub(1);
        let summand = |pattern: usize| {
            checkpoint();
            let moments =
                self.clusters.iter().map(|c| c.moments(gamma, pattern, tilts)).collect_vec();
            let of_string = |(ys, masks, coefficient): &(usize, Vec<usize>, f64)| {
                let product: Complex64 = moments.iter().zip(masks).map(|(m, &z)| m[z]).product();
                (Complex64::I.powu(ys.count_ones()) * product).re * sign(ys & pattern) * coefficient
            };
            strings.iter().map(of_string).sum::<f64>()
        };
        let coherence: f64 =
            self.flips.iter().filter_map(|&it| tilts.get(it)).map(|it| it.x).product();
        coherence * (0..patterns).map(summand).sum::<f64>() / patterns as f64
    }

    /// A string's Ys among the flips, its Zs in each cluster, and its coefficient times the mean of each Z
    /// elsewhere. Without tilts that mean is zero.
    fn locate(
        &self,
        z: impl Iterator<Item = usize>,
        mut coefficient: f64,
        tilts: &[Tilt],
    ) -> Option<(usize, Vec<usize>, f64)> {
        let (mut ys, mut masks) = (0, vec![0; self.clusters.len()]);
        for qubit in z {
            match (self.flips.binary_search(&qubit), self.places.get(&qubit)) {
                (Ok(bit), _) => ys |= 1 << bit,
                (_, Some(&(at, bit))) => masks[at] |= 1 << bit,
                (_, None) => coefficient *= tilts.get(qubit)?.z,
            }
        }
        Some((ys, masks, coefficient))
    }
}

impl TermCluster {
    /// `E[s^z exp(-2 i gamma F)]` for every `z`, with the flipped spins set by `pattern`.
    fn moments(&self, gamma: f64, pattern: usize, tilts: &[Tilt]) -> Vec<Complex64> {
        let mut angles = vec![0.0; 1 << self.qubits.len()];
        for &(coefficient, flipped, own) in &self.terms {
            angles[own] -= 2.0 * gamma * coefficient * sign(flipped & pattern);
        }
        walsh::transform(&mut angles);
        let share = (angles.len() as f64).recip();
        let mut moments = angles.iter().map(|&a| Complex64::from_polar(share, a)).collect_vec();
        for (bit, tilt) in self.qubits.iter().filter_map(|&qubit| tilts.get(qubit)).enumerate() {
            (0..moments.len())
                .for_each(|spins| moments[spins] *= 1.0 + tilt.z * sign(spins & 1 << bit));
        }
        walsh::transform(&mut moments);
        moments
    }
}

/// The mixer turns any part of a term into Ys: each such part, with the terms that hold it.
fn terms_by_part(cost: &Hamiltonian) -> BTreeMap<Support, Vec<&Term>> {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    for term in cost.terms() {
        let subsets = term.support.iter().powerset().skip(1).filter_map(Support::from_sorted);
        subsets.for_each(|part| parts.entry(part).or_default().push(term));
    }
    parts
}

/// The time of [`gain`], or any time above `limit`.
pub(super) fn seconds(cost: &Hamiltonian, limit: f64) -> f64 {
    let incidence = Incidence::new(cost);
    let mut total = 0.0;
    // Single qubits come first, since they settle most dense costs at once.
    let singles = (0..cost.qubits()).map(|qubit| vec![qubit]);
    let parts = std::iter::once_with(|| terms_by_part(cost).into_keys()).flatten();
    for flips in singles.chain(parts.filter(|p| p.order() > 1).map(|p| p.iter().collect())) {
        total += Cone::new(&incidence, flips)
            .map_or(f64::INFINITY, |cone| CLOSED_FORM_STATE * cone.states());
        if total > limit {
            break;
        }
    }
    total
}

/// Needs a finite [`seconds`].
pub(super) fn gain(layer: &Layer, cost: &Hamiltonian, runtime: &Runtime) -> f64 {
    let (incidence, parts) = (Incidence::new(&layer.terms), terms_by_part(cost));
    let mixers = layer.betas.iter().map(|beta| (2.0 * beta).sin_cos()).collect_vec();
    let mixed = |term: &Term, part: Support| {
        let factor =
            |qubit| if part.iter().contains(&qubit) { mixers[qubit].0 } else { mixers[qubit].1 };
        term.coefficient * term.support.iter().map(factor).product::<f64>()
    };
    let unflipped = |term: &Term| {
        mixed(term, Support::default())
            * term.support.iter().map(|it| layer.tilt(it).z).product::<f64>()
    };
    let part_gain = |(part, terms): (Support, Vec<&Term>)| {
        let cone = Cone::new(&incidence, part.iter().collect()).expect("its time is finite");
        let strings = terms.iter().map(|term| (term.support.iter(), mixed(term, part)));
        cone.mean(layer.gamma, layer.tilts, strings)
    };
    let flipped = gains_of(parts.into_iter().collect(), runtime, part_gain);
    flipped.into_iter().chain(cost.terms().iter().map(unflipped)).sum()
}
