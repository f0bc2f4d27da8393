//! Twine in brick form, on a path: the shallowest network for pairs.
//!
//! The qubits stand in a row, and wire i holds the parity of places i - 1 and i. Exchanging two
//! neighbours in the row costs two CX gates. Reversing the order of the elements by odd-even
//! transposition makes every qubit a neighbour of every qubit of each other element.

use itertools::Itertools;
use risqc_base::runtime::checkpoint;

use crate::device::Graph;
use crate::route::network::{Cx, Network, bit_set};

pub(super) fn network(path: Graph, bits: usize) -> Network {
    let size = path.size();
    let mut elements = (0..size).map(|qubit| qubit / bits).collect_vec();
    let mut rounds: Vec<Vec<Cx>> = Vec::new();
    for first in [bits % 2, (bits + 1) % 2].into_iter().cycle() {
        checkpoint();
        if elements.iter().rev().is_sorted() {
            break;
        }
        let wires = (2 - first..size)
            .step_by(2)
            .filter(|&wire| elements[wire - 1] < elements[wire])
            .collect_vec();
        wires.iter().for_each(|&wire| elements.swap(wire - 1, wire));
        let leftward = wires.iter().map(|&wire| (wire, wire - 1));
        rounds.push(
            leftward
                .chain(wires.iter().map(|&wire| (wire, wire + 1)).filter(|gate| gate.1 < size))
                .collect(),
        );
    }
    let mut network = Network::new("brick", path, []);
    network.start = (0..size).map(|wire| bit_set(size, wire.saturating_sub(1)..=wire)).collect();
    // A pair is on a wire both before and after its exchange, so the outer rounds show nothing new.
    rounds.truncate(rounds.len().saturating_sub(1).max(1));
    network.gates = rounds.concat();
    network.skip(rounds.first().map_or(0, Vec::len));
    if network.patch.is_complete() {
        network.gates = without_moves(&network.gates, size);
    }
    network
}

/// A DX is a CX and a SWAP. Where all wires are joined, renaming them does the SWAP for free.
fn without_moves(gates: &[Cx], size: usize) -> Vec<Cx> {
    let (mut names, mut latest) = ((0..size).collect_vec(), vec![usize::MAX; size]);
    let mut kept: Vec<Cx> = Vec::new();
    for &(control, target) in gates {
        let (a, b) = (names[control], names[target]);
        if latest[a] == latest[b] && kept.get(latest[a]) == Some(&(b, a)) {
            kept[latest[a]] = (a, b);
            names.swap(control, target);
            (latest[a], latest[b]) = (usize::MAX, usize::MAX);
        } else {
            (latest[a], latest[b]) = (kept.len(), kept.len());
            kept.push((a, b));
        }
    }
    kept
}
