//! The linear swap network: n rounds of SWAPs on a path make every pair neighbours once.

use super::network::Network;
use super::place::{self, Traffic};
use super::{MAX_NETWORK_GATES, Strategy, Task};
use crate::Result;
use crate::error::refuse;

pub(super) fn networks(task: &Task) -> Result<Vec<Network>> {
    let size = task.cost.qubits();
    if task.cost.order() > 2 {
        refuse!(
            "a swap network only brings pairs together, and the cost has terms on {} qubits", task.cost.order();
            "use --strategy parity or sabre"
        );
    }
    if 3 * size * size / 2 > MAX_NETWORK_GATES {
        return Ok(Vec::new());
    }
    let paths = task
        .weights()
        .into_iter()
        .filter_map(|weights| place::path(task.graph, size, weights, Traffic::Even));
    let found: Vec<Network> = paths.map(|path| on_path(task, &path)).collect();
    if found.is_empty() {
        refuse!("a swap network needs a path of {size} working qubits, and none was found"; "use --strategy parity or sabre");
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
