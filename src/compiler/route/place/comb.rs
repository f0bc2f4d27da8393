//! A line of more qubits than the longest path has.

use itertools::Itertools;
use risqc_base::numeric::highest_first;

use super::{Weights, path};
use crate::device::Graph;

/// One leg slows every round of a swap network as much as many do, so the path may as well be short
/// enough to avoid the chip's worst parts. These shares of the qubits are tried as legs, in turn.
const LEG_SHARES: [f64; 3] = [0.125, 0.2, 0.3];

/// A path with single qubits, the legs, hanging off it.
pub(in crate::route) struct Comb {
    /// Each node of the path, followed by its legs.
    pub nodes: Vec<usize>,
    /// For each of them, the position of its node of the path.
    pub hubs: Vec<usize>,
}

impl Comb {
    pub(in crate::route) fn bare(path: &[usize]) -> Self {
        Self { nodes: path.to_vec(), hubs: (0..path.len()).collect() }
    }

    pub(in crate::route) fn has_legs(&self) -> bool {
        !self.hubs.iter().all_unique()
    }
}

/// A comb of `size` nodes.
pub(in crate::route) fn comb(graph: &Graph, size: usize, weights: Weights) -> Option<Comb> {
    LEG_SHARES.into_iter().find_map(|share| {
        let count = (share * size as f64).ceil() as usize;
        let path = path(graph, size - count, weights)?;
        let links =
            path.iter().flat_map(|&hub| graph.links(hub).iter().map(move |link| (hub, link)));
        let price = |&(leg, error): &(usize, f64)| {
            size as f64 * weights.gate(error) + weights.readout(graph, leg)
        };
        let legs =
            highest_first(links.filter(|(_, (leg, _))| !path.contains(leg)), |link| -price(link.1))
                .map(|(hub, &(leg, _))| (hub, leg))
                .unique_by(|&(_, leg)| leg)
                .take(count)
                .into_group_map();
        let mut comb = Comb::bare(&[]);
        for hub in &path {
            let position = comb.nodes.len();
            comb.nodes.push(*hub);
            comb.nodes.extend(legs.get(hub).into_iter().flatten());
            comb.hubs.resize(comb.nodes.len(), position);
        }
        (comb.nodes.len() == size).then_some(comb)
    })
}
