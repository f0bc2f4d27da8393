//! Divides a chip among copies of one circuit.

use itertools::Itertools;
use rand::{Rng, RngExt};
use risqc_base::numeric::highest_first;
use risqc_base::parallel::{par_map, try_par_map};
use risqc_base::progress::Progress;
use risqc_base::runtime::random_stream;
use risqc_base::{Error, ErrorKind, Result, refuse};
use risqc_simulators::angles::Adjustment;
use risqc_simulators::ansatz::Ansatz;

use super::candidate::NativeProgram;
use super::effort::SearchEffort;
use super::settings::{Copies, Prune, TargetOptions};
use super::target::{Target, by_rank};
use super::{prune, routed};
use crate::device::Graph;
use crate::forecast::Gains;
use crate::placed::PlacedCircuit;
use crate::route::{Routing, Strategy};

/// The nodes that all attempts at a tight packing may visit.
const PACKING_EFFORT: usize = 60_000;

pub(super) fn compile(ansatz: &Ansatz, target: &Target) -> Result<NativeProgram> {
    let patches = patches(ansatz, target)?;
    let prune = match target.options.prune {
        Some(Prune::Gates(budget)) => Some(Prune::Gates(budget / patches.len())),
        other => other,
    };
    // A program has one set of angles, so the best patch chooses them for all.
    let options = TargetOptions { copies: None, prune, ..target.options };
    // An embedding may scatter the parts of a cost, and every other router needs a connected patch.
    let on = |nodes: &[usize]| {
        let is_scattered = parts(&target.graph, nodes).len() > 1;
        let strategy = if is_scattered { Strategy::Embedding } else { options.strategy };
        target.within(nodes, TargetOptions { strategy, ..options })
    };
    let first = one_copy(ansatz, &on(&patches[0]))?;
    let ideal = first.gains.filter(|_| prune.is_none()).map(|gains| gains.ideal);
    let fixed = ansatz.at(first.angles().adjusted(Adjustment::Fixed));
    let progress = Progress::new(&target.runtime, "copies", patches.len() - 1);
    let other = |nodes: &Vec<usize>| {
        let copy = one_copy(&fixed, &Target { ideal, ..on(nodes) });
        progress.advance(1);
        copy
    };
    let others: Vec<NativeProgram> = patches[1..].iter().map(other).try_collect()?;
    joined(&[first].into_iter().chain(others).collect_vec(), target)
}

/// Puts the circuits of one or more copies side by side.
pub(super) fn joined(copies: &[NativeProgram], target: &Target) -> Result<NativeProgram> {
    let first = &copies[0];

    let fused: Option<Vec<_>> = copies.iter().map(|copy| copy.fused.as_ref()).collect();
    let swaps = copies.iter().map(|copy| copy.routing.swaps).sum();
    let program = NativeProgram {
        placed: PlacedCircuit::join(copies.iter().map(|copy| &copy.placed).collect()),
        fused: fused.map(PlacedCircuit::join),
        routed: copies.iter().flat_map(|copy| copy.routed.clone()).collect(),
        ansatzes: copies.iter().map(|copy| copy.ansatz().clone()).collect(),
        routing: Routing { swaps, ..first.routing },
        gains: Gains::pooled(&copies.iter().filter_map(|copy| copy.gains).collect_vec()),
        runner_up: first.runner_up.filter(|_| copies.len() == 1),
    };
    program.proved_again(target)
}

/// The nodes of each copy, the best first.
fn patches(ansatz: &Ansatz, target: &Target) -> Result<Vec<Vec<usize>>> {
    let (graph, size) = (&target.graph, ansatz.qubits());
    let attempts = if graph.is_complete() { 1 } else { (PACKING_EFFORT / graph.size()).max(4) };
    let packings = par_map(0..attempts as u64, |attempt| {
        pack(graph, size, &mut random_stream(target.seed, attempt))
    });
    // Among the packings with the most patches, more couplers make for shorter routes.
    let couplers = |parts: &Vec<Vec<usize>>| {
        parts.iter().map(|part| graph.induced(part).edges().count()).sum::<usize>()
    };
    let best = packings.into_iter().max_by_key(|parts| (parts.len(), couplers(parts)));
    let packing = best.unwrap_or_default();
    let wanted = match target.options.copies() {
        Copies::Count(count) if count > packing.len() => refuse!(
        "{count} copies of {size} qubits do not fit on {}", target.device.name;
        "{} do: give `copies={0}` or max", packing.len()
        ),
        Copies::Count(count) => count,
        Copies::Max => packing.len(),
    };

    // A trial circuit's rank, and the nodes that it takes.
    let strategy =
        if target.options.prune.is_some() { Default::default() } else { target.options.strategy };
    let options = TargetOptions { prune: None, copies: None, ..target.options };
    let trial = |nodes: &[usize], strategy: Strategy| {
        let within = target.within(nodes, TargetOptions { strategy, ..options });
        let program = routed::compile(ansatz, &Target { effort: SearchEffort::QUICK, ..within })?;
        let (used, left): (Vec<usize>, Vec<usize>) =
            nodes.iter().partition(|&&node| program.placed.qubits.contains(&graph.qubit(node)));
        Ok::<_, Error>((target.rank_of(&program), used, left))
    };
    // Pruning needs a connected patch, which SABRE always takes.
    let connected = |nodes: &[usize]| match trial(nodes, strategy)? {
        (_, used, _) if target.options.prune.is_some() && parts(graph, &used).len() > 1 => {
            trial(nodes, Strategy::Sabre)
        }
        placed => Ok(placed),
    };
    let place = |nodes: Vec<usize>| match connected(&nodes) {
        Ok(placed) => Ok(Some(placed)),
        Err(refusal) if refusal.kind() == ErrorKind::Input && nodes.len() < graph.size() => {
            Ok(None)
        }
        Err(failure) => Err(failure),
    };
    let place_all = |parts: Vec<Vec<usize>>| {
        let placed = try_par_map(parts.into_iter().filter(|part| part.len() >= size), place)?;
        Ok(placed.into_iter().flatten().collect_vec())
    };
    let worst_first = |a: &([f64; 3], _, _), b: &([f64; 3], _, _)| by_rank(&b.0, &a.0);

    // Each copy takes the best place that is left. That wastes qubits, so the packing may be needed.
    let (mut open, mut greedy): (Vec<_>, _) =
        (place_all(vec![(0..graph.size()).collect()])?, Vec::new());
    while let Some((_, used, left)) = open.pop() {
        greedy.push(used);
        if greedy.len() == wanted {
            return Ok(greedy);
        }
        open.extend(place_all(parts(graph, &left))?);
        open.sort_by(worst_first);
    }
    let packed = place_all(packing)?
        .into_iter()
        .sorted_by(worst_first)
        .rev()
        .map(|placed| placed.1)
        .take(wanted)
        .collect_vec();
    let best = if packed.len() > greedy.len() { packed } else { greedy };
    if best.len() < wanted && target.options.copies() != Copies::Max {
        refuse!(
        "{wanted} copies do not fit on {} by the {} strategy", target.device.name, <&str>::from(strategy);
        "{} do: give `copies={0}`, or leave out `strategy`", best.len()
        );
    }
    Ok(best)
}

/// The connected parts of some nodes.
fn parts(graph: &Graph, nodes: &[usize]) -> Vec<Vec<usize>> {
    graph
        .induced(nodes)
        .components()
        .into_iter()
        .map(|part| part.into_iter().map(|at| nodes[at]).collect())
        .collect()
}

/// Connected parts of `size` nodes, each grown from the edge of the free nodes, so that few are cut off.
fn pack(graph: &Graph, size: usize, random: &mut impl Rng) -> Vec<Vec<usize>> {
    let distances = graph.distances_from(random.random_range(0..graph.size()));
    let mut is_free = vec![true; graph.size()];
    let mut parts = Vec::new();
    let order = (0..graph.size())
        .map(|node| (f64::from(distances[node]) + 2.0 * random.random::<f64>(), node));
    for (_, first) in highest_first(order, |start| start.0) {
        let (mut part, mut frontier) =
            (Vec::new(), Vec::from_iter(is_free[first].then_some(first)));
        while part.len() < size {
            let mut exposure = |node: usize| {
                graph.neighbours(node).filter(|&next| is_free[next]).count() as f64
                    - f64::from(distances[node])
                    + random.random::<f64>()
            };
            let Some(at) =
                frontier.iter().map(|&node| exposure(node)).position_min_by(f64::total_cmp)
            else {
                break;
            };
            let node = frontier.swap_remove(at);
            is_free[node] = false;
            part.push(node);
            let fresh = graph
                .neighbours(node)
                .filter(|next| is_free[*next] && !frontier.contains(next))
                .collect_vec();
            frontier.extend(fresh);
        }
        parts.extend((part.len() == size).then_some(part));
    }
    parts
}

/// The circuit of one copy.
pub(super) fn one_copy(ansatz: &Ansatz, target: &Target) -> Result<NativeProgram> {
    match target.options.prune.filter(|_| !ansatz.cost().terms().is_empty()) {
        None => routed::compile(ansatz, target),
        Some(Prune::Auto) => prune::compile(ansatz, target, None),
        Some(Prune::Gates(budget)) => prune::compile(ansatz, target, Some(budget)),
    }
}
