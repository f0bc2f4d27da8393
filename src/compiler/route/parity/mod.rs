//! Parity networks: wires hold XORs of qubits, and almost every gate *shows* a new term: it puts
//! that term's parity on a wire, where one RZ applies it.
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
mod cells;
mod elements;
mod greedy;
mod twine;

use itertools::Itertools;
use risqc_base::Result;

pub use self::cells::TemplateLibrary;
use self::elements::ElementFactors;
use super::network::Network;
use super::{RoutingTask, place};

/// The networks of every construction that applies and may stay within `budget` CX gates.
pub(super) fn networks(task: &RoutingTask, budget: usize) -> Result<Vec<Network>> {
    let (cost, graph, size) = (task.cost, task.graph, task.cost.qubits());
    let mut found = Vec::new();
    let elements = ElementFactors::of(cost).filter(|elements| elements.products() <= budget);
    if let Some(elements) = &elements {
        for (which, weights) in task.weights().into_iter().enumerate() {
            if graph.is_complete() {
                let patch = place::compact_patch(graph, size, weights);
                found.push(broadcast::network(graph.induced(&patch), elements));
            }
            if elements.has_single_factors() {
                let path = task.paths()[which].as_ref();
                found.extend(path.map(|path| brick::network(graph.induced(path), elements.bits)));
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
        .filter_map(|network| greedy::complete(network, task, budget))
        .collect_vec();
    // The greedy construction seldom beats one that was made for the cost, so beside one it runs
    // only if it is quick.
    let limit = if found.is_empty() { greedy::MAX_TERMS } else { greedy::QUICK_TERMS };
    if cost.terms().len() <= limit {
        let budget =
            found.iter().map(|network| network.gates.len() + 2 * size).min().unwrap_or(budget);
        found.extend(task.patches().filter_map(|patch| {
            greedy::complete(Network::new("greedy", graph.induced(&patch), 0..size), task, budget)
        }));
    }
    Ok(found)
}
