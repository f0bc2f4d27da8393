//! The proven optimum of a cost whose graph is narrow, such as a ladder or a strip, at any length.
//!
//! This is dynamic programming by bucket elimination. Each spin in turn is set to its best for all
//! values of its remaining neighbours, which leaves a table on those neighbours.

use std::collections::BTreeSet;

use itertools::Itertools;
use risqc_base::numeric::walsh;
use risqc_base::runtime::checkpoint;

use super::graph::SpinGraph;
use crate::problem::{Hamiltonian, State};

/// The most neighbours of a spin when its turn comes. Its table then takes 64 MB.
const MAX_WIDTH: usize = 22;

/// An order in which to eliminate the spins.
pub(super) struct EliminationOrder {
    /// Each spin, after its remaining neighbours in ascending order.
    scopes: Vec<Vec<usize>>,
    /// The entries of all the tables.
    pub entries: f64,
}

impl EliminationOrder {
    /// The cheaper of two orders, if one has at most `most` entries: fewest neighbours first, which
    /// suits graphs like trees, and the same within a single front, which suits strips.
    pub(super) fn new(graph: &SpinGraph, most: f64) -> Option<Self> {
        let plans = [false, true].into_iter().filter_map(|front| Self::greedy(graph, most, front));
        plans.min_by(|a, b| a.entries.total_cmp(&b.entries))
    }

    fn greedy(graph: &SpinGraph, most: f64, one_front: bool) -> Option<Self> {
        let count = graph.nodes.len();
        if graph.nodes.iter().map(|node| node.pairs.len()).sum::<usize>() > 2 * MAX_WIDTH * count {
            return None;
        }
        let mut linked: Vec<BTreeSet<usize>> =
            (0..count).map(|spin| graph.neighbours(spin).collect()).collect();
        let mut ranks = (0..count).map(|spin| (one_front, linked[spin].len(), spin)).collect_vec();
        let mut waiting: BTreeSet<_> = ranks.iter().copied().collect();
        let mut plan = Self { scopes: Vec::new(), entries: 0.0 };
        while let Some((_, width, spin)) = waiting.pop_first() {
            checkpoint();
            plan.entries += 2f64.powi(width as i32 + 1);
            if width > MAX_WIDTH || plan.entries > most {
                return None;
            }
            let neighbours = std::mem::take(&mut linked[spin]);
            for &other in &neighbours {
                linked[other].extend(neighbours.iter().filter(|&&third| third != other));
                linked[other].remove(&spin);
                waiting.remove(&ranks[other]);
                ranks[other] = (false, linked[other].len(), other);
                waiting.insert(ranks[other]);
            }
            plan.scopes.push(neighbours.into_iter().chain([spin]).collect());
        }
        Some(plan)
    }

    pub(super) fn solve(&self, cost: &Hamiltonian) -> State {
        let mut turns = vec![0; cost.qubits()];
        self.scopes.iter().enumerate().for_each(|(turn, scope)| turns[split(scope).0] = turn);
        // A term or a table waits for the first of its spins.
        let mut terms = vec![Vec::new(); turns.len()];
        for term in cost.terms() {
            terms[term.support.iter().map(|spin| turns[spin]).min().unwrap_or(0)].push(term);
        }
        let mut tables: Vec<Vec<(&[usize], Vec<f64>)>> = vec![Vec::new(); turns.len()];
        let mut choices = Vec::new();
        for (turn, scope) in self.scopes.iter().enumerate() {
            checkpoint();
            let mut values = vec![0.0; 1 << scope.len()];
            for term in &terms[turn] {
                values[term.support.mask_among(scope)] += term.coefficient;
            }
            walsh::transform(&mut values);
            for (spins, table) in std::mem::take(&mut tables[turn]) {
                add_table(&mut values, scope, &table, spins);
            }
            let (up, down) = values.split_at(values.len() / 2);
            let block = |(up, down): (&[f64], &[f64])| {
                up.iter()
                    .zip(down)
                    .rev()
                    .fold(0, |bits, (up, down)| bits << 1 | u64::from(down > up))
            };
            choices.push(up.chunks(64).zip(down.chunks(64)).map(block).collect_vec());
            let neighbours = split(scope).1;
            if let Some(next) = neighbours.iter().map(|&spin| turns[spin]).min() {
                let best = up.iter().zip(down).map(|(up, down)| up.max(*down));
                tables[next].push((neighbours, best.collect()));
            }
        }
        let mut state = State::with_capacity(cost.qubits());
        for (scope, choice) in self.scopes.iter().zip(choices).rev() {
            let (spin, neighbours) = split(scope);
            let entry =
                neighbours.iter().rev().fold(0, |bits, &n| bits << 1 | usize::from(state[n]));
            state.set(spin, choice[entry / 64] >> (entry % 64) & 1 == 1);
        }
        state
    }
}

fn split(scope: &[usize]) -> (usize, &[usize]) {
    (scope[scope.len() - 1], &scope[..scope.len() - 1])
}

/// Adds a table on some of the spins of `scope` to one on all of them.
fn add_table(values: &mut [f64], scope: &[usize], table: &[f64], spins: &[usize]) {
    let places = |part: &[usize]| {
        part.iter().fold(vec![0], |places: Vec<usize>, spin| {
            let bit = spins.iter().position(|other| other == spin).map_or(0, |place| 1 << place);
            places.iter().copied().chain(places.iter().map(|place| place | bit)).collect()
        })
    };
    let (low, high) = scope.split_at(scope.len() / 2);
    let low = places(low);
    for (values, high) in values.chunks_mut(low.len()).zip(places(high)) {
        values.iter_mut().zip(&low).for_each(|(value, low)| *value += table[high | low]);
    }
}
