//! Shows any set of terms by always going to the nearest one that is left.

use itertools::Itertools;

use crate::route::RoutingTask;
use crate::route::gather::{self, GatherStep};
use crate::route::network::{Network, WireLabel, apply, bit_set, invert};

/// Each step scans every term, so the time grows with the square of their number.
pub(super) const MAX_TERMS: usize = 20_000;
/// The most terms for which the greedy search is tried when another construction has a network.
pub(super) const QUICK_TERMS: usize = 700;

/// Puts in front of a network whatever shows the terms that it misses, such as those of a direct
/// path. Gives `None` if that takes more than `budget` gates.
pub(super) fn complete(mut network: Network, task: &RoutingTask, budget: usize) -> Option<Network> {
    let cost = task.cost;
    let (occurrences, _) = network.trace(cost);
    let missing = occurrences
        .iter()
        .positions(Option::is_none)
        .map(|at| cost.terms()[at].support)
        .collect_vec();
    if missing.is_empty() {
        return Some(network);
    }
    // Row w lists the terms whose sums of labels include wire w.
    let sums = invert(&network.start).filter(|_| missing.len() <= MAX_TERMS)?;
    let mut rows = vec![WireLabel::with_capacity(missing.len()); sums.len()];
    for (term, support) in missing.iter().enumerate() {
        support
            .iter()
            .flat_map(|qubit| sums[qubit].ones())
            .for_each(|wire| rows[wire].toggle(term));
    }
    let pending = bit_set(missing.len(), 0..missing.len());
    let report = |done, all| task.runtime.report("routing with parities", done, all);
    let steps = gather::progressively(&network.patch, rows, pending, budget, &report)?;
    let gates = steps.into_iter().filter_map(|step| match step {
        GatherStep::Add(target, control) => Some((control, target)),
        GatherStep::Isolated(_) => None,
    });
    let gates = gates.collect_vec();
    gates.iter().for_each(|&gate| apply(&mut network.start, gate));
    network.gates.splice(..0, gates.into_iter().rev());
    Some(network)
}
