//! Gathers vectors that are spread over several wires onto one wire each.
//!
//! Two jobs are this one problem. A mixer is a plain RX once its qubit is in one label only, and a
//! CX adds the control's row of that matrix to the target's. A term is a plain RZ once it is the
//! sum of one label only, and a CX adds the target's row of that matrix to the control's.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use risqc_base::runtime::checkpoint;

use super::network::{apply, bit_set};
use crate::device::Graph;

/// The vectors and the roots that a greedy step compares.
const CHOICES: usize = 6;

#[derive(Clone, Copy)]
pub(super) enum GatherStep {
    /// Adds the first wire's row to the second's.
    Add(usize, usize),
    /// One more vector now lies on this wire alone.
    Isolated(usize),
}

/// The additions along the edges of `graph` that turn `support` into `root` alone.
pub(super) fn onto(graph: &Graph, support: &[usize], root: usize) -> Vec<(usize, usize)> {
    checkpoint();
    let mut holds = bit_set(graph.size(), support.iter().copied());
    // A search tree that passes through the support for free, and through other wires at a price.
    let mut parents = vec![usize::MAX; graph.size()];
    let (mut queue, mut found, mut unfound) =
        (VecDeque::from([root]), Vec::new(), support.len() - usize::from(holds[root]));
    parents[root] = root;
    while let Some(wire) = queue.pop_front().filter(|_| unfound > 0) {
        for next in graph.neighbours(wire) {
            if parents[next] == usize::MAX {
                parents[next] = wire;
                found.push(next);
                unfound -= usize::from(holds[next]);
                if holds[next] { queue.push_front(next) } else { queue.push_back(next) }
            }
        }
    }
    let mut additions = Vec::new();
    for wire in found.into_iter().rev() {
        if holds[wire] {
            additions.extend((!holds.put(parents[wire])).then_some((wire, parents[wire])));
            additions.push((parents[wire], wire));
        }
    }
    additions
}

fn support(rows: &[FixedBitSet], vector: usize) -> Vec<usize> {
    (0..rows.len()).filter(|&wire| rows[wire][vector]).collect()
}

/// Takes the nearest vector each time and never goes back: the fewest gates. Gives up, with `None`,
/// after `budget` additions. `report` gets the vectors that are done, and all of them.
pub(super) fn progressively(
    graph: &Graph,
    mut rows: Vec<FixedBitSet>,
    mut pending: FixedBitSet,
    budget: usize,
    report: &dyn Fn(usize, usize),
) -> Option<Vec<GatherStep>> {
    let all = pending.count_ones(..);
    let mut spread = vec![0usize; pending.len()];
    rows.iter().flat_map(FixedBitSet::ones).for_each(|vector| spread[vector] += 1);
    let (mut steps, mut spent) = (Vec::new(), 0);
    let mut lone = pending.ones().filter(|&vector| spread[vector] == 1).collect_vec();
    let mut planned = Vec::new().into_iter();
    loop {
        checkpoint();
        for vector in lone.drain(..) {
            steps.push(GatherStep::Isolated(support(&rows, vector)[0]));
            pending.remove(vector);
        }
        if pending.is_clear() {
            return Some(steps);
        }
        if planned.len() == 0 {
            report(steps.len() - spent, all);
            let nearest =
                pending.ones().k_smallest_by_key(CHOICES, |&vector| (spread[vector], vector));
            let plans = nearest.flat_map(|vector| {
                let support = support(&rows, vector);
                let roots =
                    support.iter().take(CHOICES - 1).chain(support.iter().skip(CHOICES - 1).last());
                roots.map(|&root| onto(graph, &support, root)).collect_vec()
            });
            let shortest = plans.min_set_by_key(Vec::len).into_iter();
            planned = shortest.min_by_key(|plan| growth(&rows, &pending, plan))?.into_iter();
        }
        let (from, to) = planned.next().filter(|_| spent < budget)?;
        for vector in rows[from].intersection(&pending) {
            spread[vector] = if rows[to][vector] { spread[vector] - 1 } else { spread[vector] + 1 };
            lone.extend((spread[vector] == 1).then_some(vector));
        }
        apply(&mut rows, (from, to));
        steps.push(GatherStep::Add(from, to));
        spent += 1;
    }
}

/// How much the additions would spread the pending vectors, in all.
fn growth(rows: &[FixedBitSet], pending: &FixedBitSet, plan: &[(usize, usize)]) -> isize {
    let wires = plan.iter().flat_map(|&(from, to)| [from, to]).sorted().dedup().collect_vec();
    let mut copies = wires.iter().map(|&wire| &rows[wire] & pending).collect_vec();
    let total = |copies: &[FixedBitSet]| {
        copies.iter().map(|row| row.count_ones(..) as isize).sum::<isize>()
    };
    let (before, place) = (total(&copies), |wire| wires.partition_point(|&other| other < wire));
    plan.iter().for_each(|&(from, to)| apply(&mut copies, (place(from), place(to))));
    total(&copies) - before
}

/// Gathers and restores each vector on its own, in rounds that share no wire: the least depth.
pub(super) fn in_parallel(
    graph: &Graph,
    rows: &[FixedBitSet],
    pending: &FixedBitSet,
) -> Vec<GatherStep> {
    let mut rounds: Vec<(FixedBitSet, Vec<GatherStep>)> = Vec::new();
    // In the order of the wires, so that a chain of overlapping supports takes just two rounds.
    let supports = pending.ones().map(|vector| support(rows, vector));
    for support in supports.sorted_by_key(|support| (support.len() > 1, support[0])) {
        let additions = onto(graph, &support, support[0]);
        let used = bit_set(graph.size(), additions.iter().flat_map(|&(from, to)| [from, to]));
        let there = additions.iter().map(|&(from, to)| GatherStep::Add(from, to));
        let steps = there.clone().chain([GatherStep::Isolated(support[0])]).chain(there.rev());
        match rounds.iter_mut().find(|(busy, _)| busy.is_disjoint(&used)) {
            Some((busy, round)) => {
                busy.union_with(&used);
                round.extend(steps);
            }
            None => rounds.push((used, steps.collect())),
        }
    }
    rounds.into_iter().flat_map(|round| round.1).collect()
}
