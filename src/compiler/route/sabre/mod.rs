//! SWAP insertion in the manner of SABRE (Li, Ding and Xie, 2019), for terms that all commute.
//!
//! There is no front layer to respect. A term runs as soon as its qubits are joined, and each SWAP
//! is the one that most helps the terms that are nearly so. The layout that one pass ends with
//! starts the next, and the best pass is kept.

mod layout;

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::{Rng, RngExt};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use self::layout::Layout;
use super::network::Network;
use super::place;
use super::{Strategy, Task, gather};
use crate::base::runtime::random_stream;
use crate::compiler::device::Graph;
use crate::model::problem::{Hamiltonian, Support};

/// The nearest terms, whose qubits' couplers are the candidates for a SWAP.
const FRONT: usize = 12;

/// How much farther than the nearest a term may be and still count, and what each step takes off.
const HORIZON: usize = 3;
const FALL_OFF: f64 = 0.35;

/// The gap up to which a qubit's terms are listed apart. On a dense cost they are few of its terms,
/// and nearly always all that the choice of a SWAP looks at.
const CLOSE: usize = HORIZON + 2;

/// Terms that all passes together may route, which sets the number of trials.
const EFFORT: usize = 40_000;

/// The best network on each kind of patch, if it takes at most `budget` CX gates.
pub(super) fn networks(task: &Task, budget: usize) -> crate::Result<Vec<Network>> {
    Ok(route_on_patches(task, budget))
}

fn route_on_patches(task: &Task, budget: usize) -> Vec<Network> {
    let (cost, size) = (task.cost, task.cost.qubits());
    if cost.terms().iter().map(|term| 2 * (term.support.order() - 1)).sum::<usize>() > budget {
        return Vec::new();
    }
    let mut patches = task
        .weights()
        .into_iter()
        .map(|weights| place::compact_patch(task.graph, size, weights))
        .collect_vec();
    if cost.terms().len() <= 3 * size {
        // A chain fits a path better than it fits a compact patch.
        patches.extend(task.paths().last().cloned().flatten());
    }
    let on_patch = |nodes: Vec<usize>| {
        let patch = task.graph.induced(&nodes);
        let distances = (0..size).map(|wire| patch.distances_from(wire)).collect_vec();
        let trials = if patch.is_complete() {
            1
        } else {
            (EFFORT / cost.terms().len() / cost.order().pow(2)).clamp(1, 8)
        };
        let trial = |number: usize| {
            let mut random = random_stream(task.seed, number as u64);
            let mut layout = Layout::fitted(cost, &distances, number > 0, &mut random);
            let passes = (0..if trials > 1 { 3 } else { 1 })
                .map_while(|_| Router::new(cost, &patch, &mut layout).run(budget, &mut random));
            passes.min_by_key(|found| found.0)
        };
        let found: Vec<_> = (0..trials).into_par_iter().filter_map(trial).collect();
        found.into_iter().min_by_key(|found| found.0).map(|found| found.1)
    };
    patches.into_iter().unique().filter_map(on_patch).collect()
}

struct Router<'a, 'd> {
    cost: &'a Hamiltonian,
    layout: &'a mut Layout<'d>,
    network: Network,
    /// The SWAPs that each term still needs, by [`Layout::gap`].
    gaps: Vec<usize>,
    /// The terms yet to run: their number, those within [`HORIZON`] by [`Self::key`], and all by qubit.
    waiting: usize,
    near: BTreeSet<(usize, usize, usize)>,
    waiting_on: Vec<Vec<usize>>,
    /// The part of that within [`CLOSE`], in the same order.
    close_on: Vec<Vec<usize>>,
    /// Pair terms that have run, and that a SWAP of their qubits would carry for free.
    mergeable: FxHashSet<Support>,
    /// The CX gates that such merges save.
    saved: usize,
}

impl<'a, 'd> Router<'a, 'd> {
    fn new(cost: &'a Hamiltonian, patch: &Graph, layout: &'a mut Layout<'d>) -> Self {
        let network = Network {
            strategy: Strategy::Sabre,
            ..Network::new("lookahead", patch.clone(), layout.qubits.clone())
        };
        let gaps = cost.terms().iter().map(|term| layout.gap(term.support)).collect_vec();
        let (waiting, waiting_on) = (cost.terms().len(), cost.terms_by_qubit());
        let close = |terms: &Vec<usize>| {
            terms.iter().copied().filter(|&term| gaps[term] <= CLOSE).collect()
        };
        let close_on = waiting_on.iter().map(close).collect();
        let mut router = Self {
            cost,
            layout,
            network,
            gaps,
            waiting,
            near: BTreeSet::new(),
            waiting_on,
            close_on,
            mergeable: FxHashSet::default(),
            saved: 0,
        };
        router.near = (0..waiting).filter_map(|term| router.key(term)).collect();
        router
    }

    /// Orders near terms by their gap. Pairs with equal sums of qubits never share one, so taking
    /// those together keeps a dense layer shallow.
    fn key(&self, term: usize) -> Option<(usize, usize, usize)> {
        let round = || self.support(term).iter().sum::<usize>() % self.cost.qubits();
        (self.gaps[term] <= HORIZON).then(|| (self.gaps[term], round(), term))
    }

    /// Up to [`FRONT`] of the terms with the least gap.
    fn front(&self) -> Vec<usize> {
        let mut front = match self.near.first() {
            Some(first) => self
                .near
                .iter()
                .take_while(|key| key.0 == first.0)
                .take(FRONT)
                .map(|key| key.2)
                .collect(),
            None => {
                self.waiting_on.iter().flatten().copied().min_set_by_key(|&term| self.gaps[term])
            }
        };
        front.truncate(FRONT);
        front
    }

    /// Returns the network with its count of CX gates after merging.
    fn run(mut self, budget: usize, random: &mut impl Rng) -> Option<(usize, Network)> {
        let mut fruitless = 0;
        self.run_joined_terms();
        while self.waiting > 0 {
            crate::base::runtime::checkpoint();
            let front = self.front();
            let nearest = front[0];
            if self.network.gates.len() - self.saved + 2 * self.waiting > budget {
                return None;
            }
            // Lookahead can circle. Then the nearest term is simply brought together.
            let chosen = (fruitless <= 2 * self.gaps[nearest] + 4)
                .then(|| self.best_swap(&front, random))
                .flatten();
            match chosen {
                Some((a, b)) => self.swap(a, b),
                None => self.bring_together(nearest),
            }
            fruitless = if self.run_joined_terms() { 0 } else { fruitless + 1 };
        }
        Some((self.network.gates.len() - self.saved, self.network))
    }

    fn support(&self, term: usize) -> Support {
        self.cost.terms()[term].support
    }

    /// Shows the parity of every term whose qubits are joined, and says whether there was any.
    fn run_joined_terms(&mut self) -> bool {
        let joined = self.near.extract_if(..(1, 0, 0), |_| true).map(|key| key.2).collect_vec();
        self.waiting -= joined.len();
        for &term in &joined {
            let support = self.support(term);
            let wires = support.iter().map(|qubit| self.layout.wires[qubit]).collect_vec();
            let additions = match wires[..] {
                [a, b] => vec![(a, b)],
                _ => gather::onto(&self.network.patch, &wires, wires[0]),
            };
            let ladder = additions.iter().map(|&(target, control)| (control, target));
            self.network.gates.extend(ladder.clone().chain(ladder.rev()));
            self.mergeable.extend((support.order() == 2).then_some(support));
        }
        for qubit in
            joined.iter().flat_map(|&term| self.support(term).iter()).unique().collect_vec()
        {
            self.waiting_on[qubit].retain(|&term| self.gaps[term] > 0);
            self.close_on[qubit].retain(|&term| self.gaps[term] > 0);
        }
        !joined.is_empty()
    }

    fn pair_on(&self, a: usize, b: usize) -> Support {
        Support::from_sorted([a, b].map(|wire| self.layout.qubits[wire]).into_iter().sorted())
            .unwrap_or_default()
    }

    /// The SWAP with the most benefit for its gates, if any has benefit.
    fn best_swap(&mut self, front: &[usize], random: &mut impl Rng) -> Option<(usize, usize)> {
        let least_gap = self.gaps[front[0]];
        let wires = front
            .iter()
            .flat_map(|&term| self.support(term).iter())
            .map(|qubit| self.layout.wires[qubit]);
        let patch = &self.network.patch;
        let candidates = wires
            .flat_map(|a| patch.neighbours(a).map(move |b| (a.min(b), a.max(b))))
            .sorted()
            .dedup()
            .collect_vec();
        let worth: [f64; HORIZON + 2] = std::array::from_fn(|excess| FALL_OFF.powi(excess as i32));
        let worth = |gap: usize| worth.get(gap + 1 - least_gap).copied().unwrap_or(0.0);
        let terms_on =
            if least_gap + HORIZON <= CLOSE + 1 { &self.close_on } else { &self.waiting_on };
        let mut best = (1e-9, None);
        for (a, b) in candidates {
            self.layout.swap(a, b);
            let moved = [a, b].into_iter().flat_map(|wire| &terms_on[self.layout.qubits[wire]]);
            let near = moved.filter(|&&term| self.gaps[term] < least_gap + HORIZON);
            let benefit: f64 = near
                .map(|&term| {
                    worth(self.layout.gap(self.support(term)).max(least_gap - 1))
                        - worth(self.gaps[term])
                })
                .sum();
            self.layout.swap(a, b);
            let bonus = if self.mergeable.contains(&self.pair_on(a, b)) { 2.0 } else { 1.0 };
            let score = benefit * bonus * random.random_range(1.0..1.05);
            if score > best.0 {
                best = (score, Some((a, b)));
            }
        }
        best.1
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.saved += 2 * usize::from(self.mergeable.remove(&self.pair_on(a, b)));
        self.network.swap(a, b);
        self.layout.swap(a, b);
        for &term in [a, b].iter().flat_map(|&wire| &self.waiting_on[self.layout.qubits[wire]]) {
            let gap = self.layout.gap(self.support(term));
            if gap != self.gaps[term] {
                self.key(term).inspect(|old| _ = self.near.remove(old));
                if (gap <= CLOSE) != (self.gaps[term] <= CLOSE) {
                    for qubit in self.support(term).iter() {
                        match self.close_on[qubit].binary_search(&term) {
                            Ok(at) => _ = self.close_on[qubit].remove(at),
                            Err(at) => self.close_on[qubit].insert(at, term),
                        }
                    }
                }
                self.gaps[term] = gap;
                self.near.extend(self.key(term));
            }
        }
    }

    /// Walks each qubit of a term to those before it.
    fn bring_together(&mut self, term: usize) {
        let qubits = self.support(term).iter().collect_vec();
        for count in 1..qubits.len() {
            loop {
                let distance = |wire: usize| {
                    qubits[..count]
                        .iter()
                        .map(|&qubit| self.layout.distance(wire, self.layout.wires[qubit]))
                        .min()
                };
                let here = self.layout.wires[qubits[count]];
                let nearer = self.network.patch.neighbours(here).min_by_key(|&next| distance(next));
                let Some(next) = nearer.filter(|_| distance(here) > Some(1)) else { break };
                self.swap(here, next);
            }
        }
    }
}
