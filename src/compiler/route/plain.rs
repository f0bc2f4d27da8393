//! The CX gates that leave one logical qubit on each wire, in any order, for a plain read-out.

use itertools::Itertools;
use risqc_base::Result;

use super::network::{Cx, WireLabel, apply, bit_set, invert};
use super::{fault, gather};
use crate::device::Graph;

fn is_plain(labels: &[WireLabel]) -> bool {
    labels.iter().all(|label| label.count_ones(..) == 1)
}

/// The shorter of two ways: straight from these labels, or along `way_back` to the end of the
/// network, where they are often plain.
pub(super) fn finish(patch: &Graph, labels: &[WireLabel], way_back: &[Cx]) -> Result<Vec<Cx>> {
    let (mut later, mut taken) = (labels.to_vec(), 0);
    while taken < way_back.len() && !is_plain(&later) {
        apply(&mut later, way_back[taken]);
        taken += 1;
    }
    let around = [&way_back[..taken], &eliminate(patch, later)?].concat();
    let straight = eliminate(patch, labels.to_vec())?;
    Ok(if straight.len() < around.len() { straight } else { around })
}

/// Gaussian elimination along the couplers, as in PermRowCol (Meijer-van de Griend and Li,
/// arXiv:2205.00724): one wire at the rim gets a qubit to itself, and is then left alone.
fn eliminate(patch: &Graph, mut labels: Vec<WireLabel>) -> Result<Vec<Cx>> {
    let (size, mut gates) = (labels.len(), Vec::new());
    let sums = invert(&labels).ok_or_else(|| fault("the final labels are dependent"))?;
    // The qubits in whose sum of labels each wire takes part.
    let mut parts =
        (0..size).map(|wire| bit_set(size, sums.iter().positions(|sum| sum[wire]))).collect_vec();
    let mut open = (0..size).collect_vec();
    while !is_plain(&labels) {
        let graph = patch.induced(&open);
        let among = |rows: &[WireLabel], qubit: usize| {
            open.iter().positions(|&wire| rows[wire][qubit]).collect_vec()
        };
        // Without a node that has no farther neighbour, the rest is still connected.
        let distances = graph.distances_from(0);
        let rim = (0..open.len())
            .filter(|&node| graph.neighbours(node).all(|next| distances[next] <= distances[node]));
        let (node, qubit) = rim
            .flat_map(|node| labels[open[node]].ones().map(move |qubit| (node, qubit)))
            .min_by_key(|&(_, qubit)| among(&labels, qubit).len() + among(&parts, qubit).len())
            .ok_or_else(|| fault("no wire is left for a plain read-out"))?;
        for is_column in [true, false] {
            let support = among(if is_column { &labels } else { &parts }, qubit);
            for (from, to) in gather::onto(&graph, &support, node) {
                let (control, target) =
                    if is_column { (open[from], open[to]) } else { (open[to], open[from]) };
                apply(&mut labels, (control, target));
                apply(&mut parts, (target, control));
                gates.push((control, target));
            }
        }
        open.remove(node);
        if open.is_empty() {
            break;
        }
    }
    Ok(gates)
}
