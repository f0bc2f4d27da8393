//! Changes of basis inside one cell, between the template that left it and the next.
//!
//! A template needs only that the factors be the same sums of wires as at its entry, in any order.
//! So the search runs over those sets of sums, which are far fewer than the bases.

use itertools::Itertools;
use risqc_base::runtime::checkpoint;
use rustc_hash::FxHashMap;

use crate::device::Graph;
use crate::route::gather;
use crate::route::network::Cx;

/// Enough for every pattern of the fifteen factors of five qubits.
const MAX_PATTERNS: usize = 15_000;

/// The wires whose masks sum to `mask`, for a basis of at most sixteen.
pub(super) fn coordinates(basis: &[u32], mask: u32) -> u32 {
    let mut rows: Vec<(u32, u32)> = Vec::with_capacity(basis.len());
    let reduce = |rows: &[(u32, u32)], start: (u32, u32)| {
        rows.iter().fold(start, |(rest, wires), row| {
            if rest ^ row.0 < rest { (rest ^ row.0, wires ^ row.1) } else { (rest, wires) }
        })
    };
    for (wire, &label) in basis.iter().enumerate() {
        rows.push(reduce(&rows, (label, 1 << wire)));
    }
    reduce(&rows, (mask, 0)).1
}

/// What a CX does to the wires that sum to a fixed parity.
pub(super) fn after(wires: u32, (control, target): Cx) -> u32 {
    wires ^ (wires >> target & 1) << control
}

/// The set of the factors' coordinates, as 256 bits.
type Pattern = [u128; 2];

fn set_of(coordinates: impl Iterator<Item = u32>) -> Pattern {
    let mut set = [0; 2];
    coordinates.for_each(|wires| set[wires as usize / 128] |= 1 << (wires % 128));
    set
}

/// The shortest ways to one entry's pattern.
pub(super) struct Rebaser {
    cell: Graph,
    entry: Vec<u32>,
    factors: Vec<u32>,
    /// For each pattern near the entry's, the first gate of the way there.
    first_gates: FxHashMap<Pattern, Option<Cx>>,
}

impl Rebaser {
    pub(super) fn new(cell: Graph, entry: &[u32], factors: &[u32]) -> Self {
        checkpoint();
        let moves = cell.edges().flat_map(|(a, b)| [(a, b), (b, a)]).collect_vec();
        let mut queue = factors.iter().map(|&factor| coordinates(entry, factor)).collect_vec();
        let mut first_gates: FxHashMap<Pattern, Option<Cx>> =
            [(set_of(queue.iter().copied()), None)].into_iter().collect();
        let mut next = 0;
        while next < queue.len() && first_gates.len() < MAX_PATTERNS {
            let sums = queue[next..][..factors.len()].to_vec();
            for &gate in &moves {
                let moved = sums.iter().map(|&wires| after(wires, gate));
                // A CX is its own inverse, so the gate that leads here also leads back.
                first_gates
                    .entry(set_of(moved.clone()))
                    .or_insert_with(|| (queue.extend(moved), Some(gate)).1);
            }
            next += factors.len();
        }
        Self { cell, entry: entry.to_vec(), factors: factors.to_vec(), first_gates }
    }

    /// CX gates on the cell's edges that give `basis` the entry's pattern.
    pub(super) fn gates(&self, basis: &[u32]) -> Vec<Cx> {
        let mut sums = self.factors.iter().map(|&factor| coordinates(basis, factor)).collect_vec();
        let mut gates = Vec::new();
        loop {
            match self.first_gates.get(&set_of(sums.iter().copied())) {
                Some(None) => return gates,
                Some(&Some(gate)) => {
                    sums.iter_mut().for_each(|wires| *wires = after(*wires, gate));
                    gates.push(gate);
                }
                None => {
                    let rows = basis.iter().map(|&mask| coordinates(&self.entry, mask));
                    return eliminate(&self.cell, rows.collect());
                }
            }
        }
    }
}

/// Reduces an invertible matrix to the identity by row additions along edges.
fn eliminate(cell: &Graph, mut rows: Vec<u32>) -> Vec<Cx> {
    let distances = cell.distances_from(0);
    let order = (0..rows.len()).sorted_by_key(|&wire| distances[wire]).collect_vec();
    let settle_last = |count: usize| {
        settle(cell, &order[..count], &mut rows, [1 << order[count - 1]].into_iter())
    };
    (1..=order.len()).rev().flat_map(settle_last).collect()
}

/// Gates that leave each of two cells with only the element that began in the other.
pub(super) fn finish_exchange(pair: &Graph, labels: &mut [u32]) -> Vec<Cx> {
    let bits = labels.len() / 2;
    let distance = |&wire: &usize| pair.distances_from(wire)[bits..].iter().min().copied();
    let order = (0..2 * bits).sorted_by_key(distance).collect_vec();
    let settle_last = |count: usize| {
        settle(pair, &order[..count], labels, (1..1 << bits).map(|mask| mask << bits))
    };
    (bits + 1..=2 * bits).rev().flat_map(settle_last).collect()
}

/// One step of the RowCol method, using only the wires that are `left`, which must be connected.
/// First the last of those wires takes the cheapest of the `choices` as its label. Then the cheapest
/// of the `choices` is read as a parity check, and every other wire's label is made even under it.
fn settle(
    graph: &Graph,
    left: &[usize],
    labels: &mut [u32],
    choices: impl Iterator<Item = u32> + Clone,
) -> Vec<Cx> {
    let (part, root) = (graph.induced(left), left.len() - 1);
    let gathered = |holds: &dyn Fn(usize) -> bool| {
        let additions =
            gather::onto(&part, &left.iter().copied().positions(holds).collect_vec(), root);
        additions.into_iter().map(|(from, to)| (left[from], left[to])).collect_vec()
    };
    let outside = !left.iter().map(|wire| 1 << wire).sum::<u32>();
    let sums = choices
        .clone()
        .map(|label| coordinates(labels, label))
        .filter(|wires| wires & outside == 0);
    let fetch = sums.map(|wires| gathered(&|wire| wires >> wire & 1 == 1)).min_by_key(Vec::len);
    let mut gates =
        fetch.into_iter().flatten().map(|(target, control)| (control, target)).collect_vec();
    gates.iter().for_each(|&(control, target)| labels[target] ^= labels[control]);

    let is_odd = |check: u32, wire: usize| (check & labels[wire]).count_ones() % 2 == 1;
    let checks = choices.filter(|&check| is_odd(check, left[root]));
    let clear = checks
        .map(|check| gathered(&|wire| is_odd(check, wire)))
        .min_by_key(Vec::len)
        .unwrap_or_default();
    clear.iter().for_each(|&(control, target)| labels[target] ^= labels[control]);
    gates.extend(clear);
    gates
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use risqc_base::runtime::random_stream;

    use super::*;

    #[test]
    fn elimination_reaches_the_identity_on_random_trees() {
        let mut random = random_stream(0, 0);
        for size in (2..=8).cycle().take(300) {
            let edges = (1..size).map(|wire| (random.random_range(0..wire), wire)).collect_vec();
            let (cell, identity) =
                (Graph::from_edges(size, &edges), (0..size).map(|wire| 1 << wire).collect_vec());
            let mut rows: Vec<u32> = identity.clone();
            for _ in 0..60 {
                let (from, step) = (random.random_range(0..size), random.random_range(1..size));
                rows[(from + step) % size] ^= rows[from];
            }
            for (from, to) in eliminate(&cell, rows.clone()) {
                assert!(cell.neighbours(from).contains(&to));
                rows[to] ^= rows[from];
            }
            assert_eq!(rows, identity);
        }
    }
}
