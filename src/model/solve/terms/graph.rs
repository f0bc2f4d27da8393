//! A cost as each spin sees it, and a state that knows what every flip would gain.

use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;

use crate::problem::{Hamiltonian, State, state_of_bits};

/// A term of order 3 or 4 without one of its spins. At order 3 the last is the fixed spin.
pub(super) type Others = [u32; 3];

/// The terms on one spin.
#[derive(Clone, Default)]
pub(super) struct SpinTerms<T> {
    pub field: T,
    pub pairs: Vec<(u32, T)>,
    pub higher: Vec<(Others, T)>,
}

impl SpinTerms<f64> {
    /// The coefficients of the terms that it shares with other spins.
    pub(super) fn couplings(&self) -> impl Iterator<Item = f64> {
        self.pairs.iter().map(|pair| pair.1).chain(self.higher.iter().map(|term| term.1))
    }

    /// What multiplies this spin in the cost.
    fn local_field(&self, spins: &[f64]) -> f64 {
        let pairs = self.pairs.iter().map(|&(other, c)| c * spins[other as usize]);
        let higher = self.higher.iter().map(|&(others, c)| c * product(others, spins));
        self.field + pairs.sum::<f64>() + higher.sum::<f64>()
    }
}

fn product([a, b, c]: Others, spins: &[f64]) -> f64 {
    spins[a as usize] * spins[b as usize] * spins[c as usize]
}

/// The steps of one visit to every spin and its terms. A step takes about a nanosecond.
pub(super) fn sweep_work<T>(nodes: &[SpinTerms<T>]) -> f64 {
    nodes.iter().map(|node| 10 + node.pairs.len() + 3 * node.higher.len()).sum::<usize>() as f64
}

/// A node for each spin. Lists of spins have one more entry, the *fixed spin*, which is always +1.
pub(super) struct SpinGraph<'a> {
    pub cost: &'a Hamiltonian,
    pub nodes: Vec<SpinTerms<f64>>,
    /// A change of the whole cost below this is rounding.
    pub negligible: f64,
}

impl<'a> SpinGraph<'a> {
    pub(super) fn new(cost: &'a Hamiltonian) -> Self {
        let mut nodes = vec![SpinTerms::default(); cost.qubits()];
        for term in cost.terms() {
            for spin in term.support.iter() {
                let mut others = [cost.qubits() as u32; 3];
                let rest = term.support.iter().filter(|&other| other != spin);
                others.iter_mut().zip(rest).for_each(|(slot, other)| *slot = other as u32);
                match term.support.order() {
                    1 => nodes[spin].field = term.coefficient,
                    2 => nodes[spin].pairs.push((others[0], term.coefficient)),
                    _ => nodes[spin].higher.push((others, term.coefficient)),
                }
            }
        }
        Self { cost, nodes, negligible: 1e-14 * cost.total_size() }
    }

    pub(super) fn random_state(&self, random: &mut impl Rng) -> State {
        state_of_bits(self.nodes.iter().map(|_| random.random()))
    }

    /// The spins that share a term with one, some of them more than once.
    pub(super) fn neighbours(&self, spin: usize) -> impl Iterator<Item = usize> {
        let SpinTerms { pairs, higher, .. } = &self.nodes[spin];
        let others = pairs.iter().map(|pair| pair.0).chain(higher.iter().flat_map(|term| term.0));
        others.map(|other| other as usize).filter(|&other| other < self.nodes.len())
    }

    /// The connected sets among the chosen spins.
    pub(super) fn clusters(&self, mut chosen: State) -> Vec<Vec<usize>> {
        let mut clusters = Vec::new();
        for first in 0..self.nodes.len() {
            if !chosen[first] {
                continue;
            }
            chosen.remove(first);
            let (mut cluster, mut visited) = (vec![first], 0);
            while let Some(&spin) = cluster.get(visited) {
                visited += 1;
                self.neighbours(spin).for_each(|other| {
                    if chosen[other] {
                        chosen.remove(other);
                        cluster.push(other);
                    }
                });
            }
            clusters.push(cluster);
        }
        clusters
    }
}

/// A state, with its gain over the offset.
#[derive(Clone)]
pub(super) struct ScoredState {
    pub state: State,
    pub gain: f64,
}

/// A state that moves by single flips.
pub(super) struct FlipState<'a> {
    graph: &'a SpinGraph<'a>,
    spins: Vec<f64>,
    pub now: ScoredState,
    /// What flipping each spin would add. The fixed spin's entry means nothing.
    pub gains: Vec<f64>,
}

impl<'a> FlipState<'a> {
    pub(super) fn new(graph: &'a SpinGraph, state: State) -> Self {
        let sign = |spin| if state.contains(spin) { -1.0 } else { 1.0 };
        let spins: Vec<f64> = (0..=graph.nodes.len()).map(sign).collect();
        let gains =
            graph.nodes.iter().zip(&spins).map(|(node, s)| -2.0 * s * node.local_field(&spins));
        let gains = gains.chain([0.0]).collect();
        Self { graph, gains, spins, now: ScoredState { gain: graph.cost.gain(&state), state } }
    }

    pub(super) fn flip(&mut self, spin: usize) {
        let (node, spins, gains) = (&self.graph.nodes[spin], &mut self.spins, &mut self.gains);
        self.now.state.toggle(spin);
        self.now.gain += gains[spin];
        (spins[spin], gains[spin]) = (-spins[spin], -gains[spin]);
        let factor = -4.0 * spins[spin];
        for &(other, coefficient) in &node.pairs {
            gains[other as usize] += factor * coefficient * spins[other as usize];
        }
        for &(others, coefficient) in &node.higher {
            let change = factor * coefficient * product(others, spins);
            others.iter().for_each(|&other| gains[other as usize] += change);
        }
    }

    /// Flips spins in turn until none gains. Each gain is computed afresh and compared with the
    /// size of that spin's own terms, so small terms count beside huge ones elsewhere.
    pub(super) fn climb(mut self) -> ScoredState {
        let mut moved = true;
        while std::mem::take(&mut moved) {
            checkpoint();
            for (spin, node) in self.graph.nodes.iter().enumerate() {
                if self.gains[spin] <= -self.graph.negligible {
                    continue;
                }
                let size = node.field.abs() + node.couplings().map(f64::abs).sum::<f64>();
                if -self.spins[spin] * node.local_field(&self.spins) > 1e-13 * size {
                    self.flip(spin);
                    moved = true;
                }
            }
        }
        self.now
    }
}
