//! The linear swap network: n rounds of SWAPs on a path make every pair neighbours once.

use super::network::Network;
use crate::model::problem::Term;
use itertools::Itertools;

use super::{Strategy, Task};
use crate::Result;
use crate::base::error::refuse;

pub(super) fn networks(task: &Task, budget: usize) -> Result<Vec<Network>> {
    let size = task.cost.qubits();
    if task.cost.order() > 2 {
        refuse!(
            "a swap network only brings pairs together, and the cost has terms on {} qubits", task.cost.order();
            "use `strategy=parity` or sabre"
        );
    }
    if 3 * size * size / 2 > budget {
        return Ok(Vec::new());
    }
    let paths = task.paths().iter().flatten();
    let mut found: Vec<Network> = paths.clone().map(|path| on_path(task, path)).collect();
    let bits = task.cost.element_bits();
    let is_between = |term: &Term| {
        term.support.order() == 1 || !term.support.iter().map(|qubit| qubit / bits).all_equal()
    };
    if task.for_gain && bits > 1 && task.cost.terms().iter().all(is_between) {
        found.extend(paths.map(|path| by_elements(task, path)));
    }
    if found.is_empty() {
        refuse!("a swap network needs a path of {size} working qubits, and none was found"; "use `strategy=parity` or sabre");
    }
    Ok(found)
}

fn on_path(task: &Task, path: &[usize]) -> Network {
    let size = path.len();
    let mut network = Network {
        strategy: Strategy::SwapNetwork,
        ..Network::new("line", task.graph.induced(path), 0..size)
    };
    for round in 0..size {
        for left in (round % 2..size - 1).step_by(2) {
            // A SWAP shows the pair's parity halfway. The first and last rounds need only that.
            if round == 0 || round == size - 1 {
                network.gates.extend([(left, left + 1); 2]);
            } else {
                network.swap(left, left + 1);
            }
        }
    }
    network
}

/// Reverses the order of the elements and keeps that of each one's qubits, which share no term.
fn by_elements(task: &Task, path: &[usize]) -> Network {
    let (size, bits) = (path.len(), task.cost.element_bits());
    let (mut order, mut meetings) = ((0..size).collect_vec(), Vec::new());
    for left in (0..size).flat_map(|round| (round % 2..size - 1).step_by(2)) {
        if order[left] / bits < order[left + 1] / bits {
            order.swap(left, left + 1);
            meetings.push(left);
        }
    }
    // A SWAP that nothing precedes on either wire is a choice of layout, and one that nothing
    // follows is a choice of read-out.
    let is_outermost = |meetings: &mut dyn Iterator<Item = &usize>| {
        let mut used = vec![false; size];
        meetings
            .map(|&left| {
                !(std::mem::replace(&mut used[left], true)
                    | std::mem::replace(&mut used[left + 1], true))
            })
            .collect_vec()
    };
    let (first, last) =
        (is_outermost(&mut meetings.iter()), is_outermost(&mut meetings.iter().rev()));
    let mut layout = (0..size).collect_vec();
    meetings
        .iter()
        .zip(&first)
        .filter(|(_, first)| **first)
        .for_each(|(&left, _)| layout.swap(left, left + 1));
    let mut network = Network {
        strategy: Strategy::SwapNetwork,
        ..Network::new("elements", task.graph.induced(path), layout)
    };
    for (left, first, last) in itertools::izip!(meetings, first, last.into_iter().rev()) {
        if first || last {
            network.gates.extend([(left, left + 1); 2]);
        } else {
            network.swap(left, left + 1);
        }
    }
    network
}
