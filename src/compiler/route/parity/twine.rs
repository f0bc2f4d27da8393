//! Parity twine (Dreier et al., arXiv:2501.14020) on any tree, and aware of elements.
//!
//! All active wires hold their own qubit plus one common offset. A *carrier* leaves the head for
//! the last active wire and retires there. On its way it adds itself to every other wire, which
//! makes its qubit the new offset and so shows all of that qubit's pairs.

use itertools::Itertools;
use risqc_base::runtime::checkpoint;

use crate::device::Graph;
use crate::route::network::Network;
use crate::route::place::SpineTree;

/// The network from single qubits, and the same without its first sweep. That start already shows
/// the sweep's terms, and its mixers cost less than the sweep does.
pub(super) fn networks(graph: &Graph, tree: &SpineTree, bits: usize) -> [Network; 2] {
    let (size, parents) = (tree.nodes.len(), &tree.parents);
    // An element leaves as a whole if it can line up on the head with nothing hanging from it.
    let is_bare = (1..size).all(|node| parents[node] == node - 1 || parents[node] + 1 >= bits);
    let group = if is_bare { bits } else { 1 };

    let mut network = Network::new("twine", graph.induced(&tree.nodes), 0..size);
    // `held` follows the starting wires as they slide towards the head.
    let (mut held, mut departures, mut first_sweep) = ((0..size).collect_vec(), Vec::new(), None);
    for left in (2..=size / group).rev() {
        // Differences, so that each carrier replaces the offset of the one before it.
        network.gates.extend((1..group).map(|wire| (wire, wire - 1)));
        for from in (0..group).rev() {
            let route = sweep(&mut network, parents, from, (left - 1) * group + from);
            departures.push(held[from]);
            route.windows(2).for_each(|step| held[step[0]] = held[step[1]]);
            first_sweep.get_or_insert(network.gates.len());
        }
    }
    departures.extend(&held[..group]);
    // Qubits are numbered as they depart, which makes each group one element.
    let singles = network.start.clone();
    departures.into_iter().zip(singles).for_each(|(wire, qubit)| network.start[wire] = qubit);

    let mut shortened = network.clone();
    shortened.skip(first_sweep.unwrap_or(0));
    [shortened, network]
}

/// Takes a carrier from one wire to the `last` active one, and returns its route.
fn sweep(network: &mut Network, parents: &[usize], from: usize, last: usize) -> Vec<usize> {
    checkpoint();
    let mut route =
        std::iter::successors(Some(last), |&wire| (wire != from).then(|| parents[wire]))
            .collect_vec();
    route.reverse();
    // The other active wires, each under the wire of the route from which its branch hangs.
    let mut anchors = vec![usize::MAX; last + 1];
    route.iter().for_each(|&wire| anchors[wire] = wire);
    let mut branches = vec![Vec::new(); last + 1];
    for wire in from + 1..last {
        if anchors[wire] != wire {
            anchors[wire] = anchors[parents[wire]];
            branches[anchors[wire]].push((parents[wire], wire));
        }
    }
    for (&here, &next) in route.iter().tuple_windows() {
        // A wire deep in a branch takes its parent's label before and after that changes.
        network.gates.extend(branches[here].iter().rev().filter(|gate| gate.0 != here));
        network.gates.extend(&branches[here]);
        network.dx(here, next);
    }
    route
}
