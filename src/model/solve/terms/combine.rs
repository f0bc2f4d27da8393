//! Ways to make a better state out of several good ones.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::graph::{FlipState, ScoredState, SpinGraph};
use crate::problem::{Hamiltonian, State, state_of_bits};

/// A coupling binds two spins only if it is this share of the strongest on one of them.
const STRONG: f64 = 0.5;

/// The best mixture of two states. No term joins two clusters of the spins in which they differ,
/// so each cluster can be taken from either. On a large sparse cost that beats both by far.
pub(super) fn merge(graph: &SpinGraph, a: ScoredState, b: ScoredState) -> ScoredState {
    let (better, worse) = if b.gain > a.gain + graph.negligible { (b, a) } else { (a, b) };
    let mut differing = &better.state ^ &worse.state;
    let mut clusters = graph.clusters(differing.clone());
    let symmetric = graph.cost.is_flip_symmetric();
    if symmetric {
        differing.toggle_range(..);
        clusters.extend(graph.clusters(differing));
    }
    // Then the only mixtures are the two states themselves.
    if clusters.len() <= 1 + usize::from(symmetric) {
        return better;
    }
    let mut flips = FlipState::new(graph, better.state);
    for cluster in clusters {
        let before = flips.now.gain;
        cluster.iter().for_each(|&spin| flips.flip(spin));
        if flips.now.gain < before - graph.negligible {
            cluster.iter().for_each(|&spin| flips.flip(spin));
        }
    }
    flips.now
}

/// A smaller cost, each of whose spins flips a block of the original's.
///
/// A block is a set of strongly coupled spins that keep their relative signs in all of some good
/// states. Flipping it whole crosses barriers that single flips cannot. This is the genetic
/// renormalisation of Houdayer and Martin (1999).
pub(super) struct BlockSpins {
    pub cost: Hamiltonian,
    base: State,
    block_of: Vec<usize>,
}

impl BlockSpins {
    /// Takes 1 to 64 states. `None` if that leaves nearly every spin alone, or nothing to choose.
    pub(super) fn new(graph: &SpinGraph, states: &[ScoredState]) -> Option<Self> {
        let (base, count) = (states[0].state.clone(), graph.nodes.len());
        let mut patterns = vec![0u64; count];
        for (place, other) in states.iter().enumerate() {
            base.symmetric_difference(&other.state).for_each(|spin| patterns[spin] |= 1 << place);
        }
        let mut sets = UnionFind::new(count);
        for (spin, node) in graph.nodes.iter().enumerate() {
            let least = STRONG * node.couplings().map(f64::abs).fold(0.0, f64::max);
            let higher = node.higher.iter().flat_map(|&(others, c)| others.map(|other| (other, c)));
            for (other, coefficient) in node.pairs.iter().copied().chain(higher) {
                if coefficient.abs() >= least
                    && patterns.get(other as usize) == Some(&patterns[spin])
                {
                    sets.union(spin, other as usize);
                }
            }
        }
        let roots = sets.into_labeling();
        let distinct = roots.iter().copied().sorted().dedup().collect_vec();
        if distinct.len() * 10 > count * 9 {
            return None;
        }
        let block_of =
            roots.iter().map(|root| distinct.partition_point(|r| r < root)).collect_vec();
        let cost = graph.cost.on_blocks(&base, &block_of, distinct.len());
        (!cost.terms().is_empty()).then_some(Self { cost, base, block_of })
    }

    /// The original's state for a state of the blocks.
    pub(super) fn expand(&self, flipped: &State) -> State {
        &self.base ^ &state_of_bits(self.block_of.iter().map(|&block| flipped[block]))
    }
}
