//! The coupling graph of a device's working parts, or of a patch of them.

use std::collections::VecDeque;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::{Chip, DeviceQubit};

/// Nodes are numbered from 0. Nodes and edges carry the errors that placement weighs.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<QubitNode>,
    /// The neighbours of each node, ascending, with the error of each edge.
    links: Vec<Vec<(usize, f64)>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct QubitNode {
    qubit: DeviceQubit,
    readout_error: f64,
}

impl Graph {
    fn new(
        nodes: impl IntoIterator<Item = QubitNode>,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Self {
        let nodes = Vec::from_iter(nodes);
        let mut links = vec![Vec::new(); nodes.len()];
        for (a, b, error) in edges {
            links[a].push((b, error));
            links[b].push((a, error));
        }
        links.iter_mut().for_each(|around| around.sort_by_key(|link| link.0));
        Self { nodes, links }
    }

    /// The qubits and couplers that work. A coupler's error includes a pulse on each of its qubits,
    /// which is what a parity network spends between two gates.
    pub fn live(device: &Chip) -> Self {
        let qubits = device.qubits.iter().filter(|qubit| qubit.works()).collect_vec();
        let node = |id: DeviceQubit| qubits.partition_point(|qubit| qubit.id < id);
        let couplers =
            device.couplers.iter().filter(|coupler| device.is_live(coupler)).collect_vec();
        let known = couplers.iter().filter_map(|coupler| coupler.gate.error).collect_vec();
        let typical = known.iter().sum::<f64>() / known.len().max(1) as f64;
        let edges = couplers.iter().map(|coupler| {
            let [a, b] = coupler.qubits.map(node);
            let pulses = qubits[a].gate.error.unwrap_or(0.0) + qubits[b].gate.error.unwrap_or(0.0);
            (a, b, coupler.gate.error.unwrap_or(typical) + pulses)
        });
        let nodes = qubits.iter().map(|qubit| QubitNode {
            qubit: qubit.id,
            readout_error: qubit.readout.error.unwrap_or(0.0),
        });
        Self::new(nodes, edges)
    }

    /// A graph that stands for no device.
    pub fn from_edges(size: usize, edges: &[(usize, usize)]) -> Self {
        let nodes =
            (0..size).map(|id| QubitNode { qubit: DeviceQubit(id as u32), readout_error: 0.0 });
        Self::new(nodes, edges.iter().map(|&(a, b)| (a, b, 0.0)))
    }

    /// The subgraph on `nodes`, numbered in their order.
    pub(crate) fn induced(&self, nodes: &[usize]) -> Self {
        let mut place = vec![None; self.size()];
        nodes.iter().enumerate().for_each(|(new, &old)| place[old] = Some(new));
        let links = nodes.iter().flat_map(|&a| self.links[a].iter().map(move |&link| (a, link)));
        let edges = links.filter(|&(a, (b, _))| a < b);
        let edges = edges.filter_map(|(a, (b, error))| Some((place[a]?, place[b]?, error)));
        Self::new(nodes.iter().map(|&node| self.nodes[node]), edges)
    }

    pub fn size(&self) -> usize {
        self.links.len()
    }

    pub fn qubit(&self, node: usize) -> DeviceQubit {
        self.nodes[node].qubit
    }

    pub(crate) fn qubits(&self) -> Vec<DeviceQubit> {
        self.nodes.iter().map(|node| node.qubit).collect()
    }

    pub(crate) fn readout_error(&self, node: usize) -> f64 {
        self.nodes[node].readout_error
    }

    /// A node's neighbours, ascending, with the error of each edge.
    pub(crate) fn links(&self, node: usize) -> &[(usize, f64)] {
        &self.links[node]
    }

    pub(crate) fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        self.links[node].iter().map(|link| link.0)
    }

    /// The neighbours of each of these nodes in turn.
    pub(crate) fn around(&self, nodes: &[usize]) -> impl Iterator<Item = usize> {
        nodes.iter().flat_map(|&node| self.neighbours(node))
    }

    pub(crate) fn median_error(&self) -> Option<f64> {
        median(self.links.iter().flatten().map(|link| link.1))
    }

    /// Every edge once, with the lower node first.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size())
            .flat_map(|a| self.neighbours(a).filter(move |&b| a < b).map(move |b| (a, b)))
    }

    pub fn is_complete(&self) -> bool {
        self.links.iter().all(|around| around.len() + 1 == self.size())
    }

    /// The nodes of each connected part, the largest part first.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut sets = UnionFind::new(self.size());
        self.edges().for_each(|(a, b)| _ = sets.union(a, b));
        let parts = (0..self.size()).into_group_map_by(|&node| sets.find(node));
        parts.into_values().sorted_by_key(|part| (usize::MAX - part.len(), part[0])).collect()
    }

    /// The number of edges from `source` to each node, or `u16::MAX` where there is no path.
    pub fn distances_from(&self, source: usize) -> Vec<u16> {
        let (mut distances, mut queue) = (vec![u16::MAX; self.size()], VecDeque::from([source]));
        let mut unreached = self.size() - 1;
        distances[source] = 0;
        while let Some(node) = queue.pop_front().filter(|_| unreached > 0) {
            for next in self.neighbours(node) {
                if distances[next] == u16::MAX {
                    distances[next] = distances[node] + 1;
                    unreached -= 1;
                    queue.push_back(next);
                }
            }
        }
        distances
    }
}

/// The middle value, or the larger of the two in the middle.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let sorted = values.sorted_by(f64::total_cmp).collect_vec();
    sorted.get(sorted.len() / 2).copied()
}
