//! Parity networks: wires hold XORs of qubits, and almost every gate shows a new term.
//!
//! | Construction | Graph | Terms | CX per term |
//! |---|---|---|---|
//! | `broadcast` | complete | between two elements | 1 |
//! | `twine` | any | pairs | 2 on the spine, 1 on legs |
//! | `brick` | a path | pairs | 2, at half the depth |
//! | `cells` | a chain of small patches | between two elements | 1.1 to 2 |
//! | `greedy` | any | any | depends on the cost |

mod brick;
mod broadcast;
mod greedy;
mod twine;

use std::collections::BTreeSet;

use itertools::Itertools;

use super::network::Network;
use super::place::{self, Traffic};
use super::{Task, cells};
use crate::problem::Hamiltonian;

/// A cost whose terms between elements are all products of two *factors*, one from each.
#[derive(Clone)]
pub(super) struct Elements {
    pub count: usize,
    pub bits: usize,
    /// Masks over one element's qubits, ascending.
    pub factors: Vec<u32>,
}

impl Elements {
    /// Reads the factors off the terms; `None` if a term touches three elements.
    pub(super) fn of(cost: &Hamiltonian, bits: usize) -> Option<Self> {
        let mut factors = BTreeSet::new();
        for term in cost.terms() {
            let element_of = |qubit: usize| qubit / bits;
            let (first, last) = term.support.iter().map(element_of).minmax().into_option()?;
            let mask = |element| {
                term.support
                    .iter()
                    .filter(|&q| element_of(q) == element)
                    .map(|q| 1 << (q % bits))
                    .sum::<u32>()
            };
            if first != last {
                let pair = [mask(first), mask(last)];
                (pair.iter().map(|mask| mask.count_ones() as usize).sum::<usize>()
                    == term.support.order())
                .then_some(())?;
                factors.extend(pair);
            }
        }
        (!factors.is_empty()).then(|| Self {
            count: cost.qubits() / bits,
            bits,
            factors: factors.into_iter().collect(),
        })
    }

    pub(super) fn size(&self) -> usize {
        self.count * self.bits
    }

    /// The products that a network for these elements shows, which bounds its gates from below.
    fn products(&self) -> usize {
        self.factors.len().pow(2) * self.count * (self.count - 1) / 2
    }

    pub(super) fn has_single_factors(&self) -> bool {
        self.factors.iter().all(|factor| factor.is_power_of_two())
    }
}

/// The networks of every construction that applies and may stay within `budget` CX gates.
pub(super) fn networks(task: &Task, budget: usize) -> Vec<Network> {
    let (cost, graph, size) = (task.cost, task.graph, task.cost.qubits());
    let mut found = Vec::new();
    let elements =
        Elements::of(cost, cost.element_bits()).filter(|elements| elements.products() <= budget);
    if let Some(elements) = &elements {
        for weights in task.weights() {
            if graph.is_complete() {
                found.push(broadcast::network(
                    graph.induced(&place::compact_patch(graph, size, weights)),
                    elements,
                ));
            }
            if elements.has_single_factors() {
                let path = place::path(graph, size, weights, Traffic::Even);
                found.extend(path.map(|path| brick::network(graph.induced(&path), elements.bits)));
                let groups =
                    [elements.bits, 1].into_iter().dedup().filter(|_| !graph.is_complete());
                let trees = groups.filter_map(|group| {
                    place::spine(graph, size, weights, group - 1, task.cheap_dx)
                });
                found.extend(
                    trees.dedup().flat_map(|tree| twine::networks(graph, &tree, elements.bits)),
                );
            }
        }
        found.extend(cells::networks(task, elements));
    }
    let mut found = found
        .into_iter()
        .filter_map(|network| greedy::complete(network, cost, budget))
        .collect_vec();
    // It seldom wins against a construction that was made for the cost, so it must then be quick.
    let limit = if found.is_empty() { greedy::MAX_TERMS } else { greedy::QUICK_TERMS };
    if cost.terms().len() <= limit {
        let budget =
            found.iter().map(|network| network.gates.len() + 2 * size).min().unwrap_or(budget);
        let patches = task
            .weights()
            .into_iter()
            .map(|weights| place::compact_patch(graph, size, weights))
            .unique();
        found.extend(patches.filter_map(|patch| {
            greedy::complete(Network::new("greedy", graph.induced(&patch), 0..size), cost, budget)
        }));
    }
    found
}
