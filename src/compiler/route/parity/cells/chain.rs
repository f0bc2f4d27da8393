//! Beam search for a chain of cells whose neighbouring pairs have cheap templates.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use risqc_base::runtime::checkpoint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::library::TemplateLibrary;
use super::shape::{CellPair, TemplateGoal};
use crate::device::Graph;
use crate::route::place::{self, Weights, can_reach};

/// The cells kept for each lowest node. A grid has 63 of five qubits, and thousands of eight.
const CELLS_PER_NODE: usize = 80;

/// The best-joined free neighbours of a cell that are priced.
const NEIGHBOURS: usize = 16;

/// Partial chains that one search may extend, which sets its width.
const EXTENDED_CHAINS: usize = 6000;
const MIN_WIDTH: usize = 60;

/// The most cells that are tried as the first of a chain.
const MAX_FIRST_CELLS: usize = 8000;

/// The chains in the beam that may end at one cell, so that one dead end cannot fill it.
const CHAINS_PER_CELL: u8 = 3;

/// For each way of weighing, the nodes of a chain of `count` cells, cell by cell.
pub(super) fn chains(
    graph: &Graph,
    count: usize,
    weights: &[Weights],
    goal: &TemplateGoal,
    library: &TemplateLibrary,
) -> Vec<Vec<usize>> {
    let along_path = |weights| place::path(graph, count * goal.bits, weights);
    if graph.is_complete() {
        return weights.iter().copied().filter_map(along_path).unique().collect();
    }
    let cells = connected_sets(graph, goal.bits);
    let mut containing = vec![Vec::new(); graph.size()];
    for (cell, nodes) in cells.iter().enumerate() {
        nodes.iter().for_each(|&node| containing[node].push(cell));
    }
    let mut search = ChainSearch {
        graph,
        goal,
        cells: &cells,
        containing,
        stored: library.prices(goal),
        prices: FxHashMap::default(),
        joins: vec![0; cells.len()],
    };
    weights
        .iter()
        .filter_map(|&weights| search.run(count, weights).or_else(|| along_path(weights)))
        .unique()
        .collect()
}

/// Connected sets of `size` nodes, each ascending.
fn connected_sets(graph: &Graph, size: usize) -> Vec<Vec<usize>> {
    let with_lowest = |lowest: usize| {
        checkpoint();
        (1..size).fold(vec![vec![lowest]], |sets, _| {
            let grown = sets.iter().flat_map(|set| {
                let around = graph.around(set).filter(|next| *next > lowest && !set.contains(next));
                around.map(|next| set.iter().copied().merge([next]).collect_vec())
            });
            // Keep the most compact sets, and a quarter of the most elongated.
            let mut sets =
                grown.unique().sorted_by_cached_key(|set| spread(graph, set)).collect_vec();
            if sets.len() > CELLS_PER_NODE {
                sets.drain(CELLS_PER_NODE * 3 / 4..sets.len() - CELLS_PER_NODE / 4);
            }
            sets
        })
    };
    (0..graph.size()).flat_map(with_lowest).collect()
}

/// The number of nodes that touch a set, which is least for a compact set and most for a straight one.
fn spread(graph: &Graph, set: &[usize]) -> usize {
    graph.around(set).filter(|next| !set.contains(next)).sorted().dedup().count()
}

struct ChainSearch<'a> {
    graph: &'a Graph,
    goal: &'a TemplateGoal,
    cells: &'a [Vec<usize>],
    containing: Vec<Vec<usize>>,
    stored: FxHashMap<u64, usize>,
    prices: FxHashMap<CellPair, f64>,
    /// Scratch: the couplers from the current cell to each other one.
    joins: Vec<u8>,
}

struct PartialChain {
    cells: Vec<usize>,
    used: FixedBitSet,
    price: f64,
}

impl ChainSearch<'_> {
    fn run(&mut self, count: usize, weights: Weights) -> Option<Vec<usize>> {
        let (graph, cells, width) =
            (self.graph, self.cells, (EXTENDED_CHAINS / count).max(MIN_WIDTH));
        let extended = |before: &PartialChain, cell: usize, price: f64| {
            let mut used = before.used.clone();
            used.extend(cells[cell].iter().copied());
            let readout: f64 = cells[cell].iter().map(|&node| weights.readout(graph, node)).sum();
            PartialChain {
                cells: [&before.cells[..], &[cell]].concat(),
                used,
                price: before.price + price + readout,
            }
        };
        let empty = PartialChain {
            cells: Vec::new(),
            used: FixedBitSet::with_capacity(graph.size()),
            price: 0.0,
        };
        // Cells on the rim come first, and so win ties.
        let rim_first = (0..cells.len()).sorted_by_cached_key(|&cell| spread(graph, &cells[cell]));
        let mut beam =
            rim_first.take(MAX_FIRST_CELLS).map(|cell| extended(&empty, cell, 0.0)).collect_vec();
        for length in 2..=count {
            let mut steps = Vec::new();
            for partial in &beam {
                checkpoint();
                // Each pair of neighbouring cells is crossed in every other round.
                let crossings = count as f64 / 2.0;
                for (cell, price) in self.neighbours(partial, weights) {
                    steps.push((partial, cell, crossings * price));
                }
            }
            steps.sort_by(|a, b| (a.0.price + a.2).total_cmp(&(b.0.price + b.2)));
            let (mut seen, mut slots_left) =
                (FxHashSet::default(), vec![CHAINS_PER_CELL; cells.len()]);
            let admit = |(partial, cell, price): (&PartialChain, usize, f64)| {
                let left = slots_left[cell].checked_sub(1)?;
                let next = extended(partial, cell, price);
                let needed = (count - length) * self.goal.bits;
                let fits = seen.insert((cell, next.used.clone()))
                    && can_reach(graph, &next.used, &cells[cell], needed);
                fits.then_some(next).inspect(|_| slots_left[cell] = left)
            };
            beam = steps.into_iter().filter_map(admit).take(width).collect();
        }
        let best = beam.iter().min_by(|a, b| a.price.total_cmp(&b.price))?;
        Some(best.cells.iter().flat_map(|&cell| cells[cell].iter().copied()).collect())
    }

    /// Free cells beside the last one, with the price of one crossing.
    fn neighbours(&mut self, partial: &PartialChain, weights: Weights) -> Vec<(usize, f64)> {
        let (graph, cells) = (self.graph, self.cells);
        let last = partial.cells.last().map_or(&[][..], |&cell| &cells[cell]);
        let mut touching = Vec::new();
        for node in graph.around(last).filter(|&node| !partial.used[node]) {
            for &cell in &self.containing[node] {
                touching.extend((self.joins[cell] == 0).then_some(cell));
                self.joins[cell] += 1;
            }
        }
        let free = touching
            .into_iter()
            .map(|cell| (u8::MAX - std::mem::take(&mut self.joins[cell]), cell))
            .filter(|&(_, cell)| cells[cell].iter().all(|&node| !partial.used[node]))
            .sorted_unstable()
            .collect_vec();
        // The least joined are tried too: on a full device, only they may leave no hole.
        let tried = free
            .iter()
            .take(NEIGHBOURS)
            .chain(free.iter().skip(NEIGHBOURS).rev().take(NEIGHBOURS / 2));
        let priced = tried.map(|&(_, cell)| {
            let nodes = [last, &cells[cell]].concat();
            let inner = nodes
                .iter()
                .flat_map(|&node| graph.links(node))
                .filter(|link| nodes.contains(&link.0));
            let (sum, couplers) = inner.fold((0.0, 0.0), |(sum, couplers), link| {
                (sum + weights.gate(link.1), couplers + 1.0)
            });
            (cell, self.price(CellPair::of(graph, &nodes)) * sum / couplers)
        });
        priced.collect()
    }

    fn price(&mut self, shape: CellPair) -> f64 {
        let expected = |shape: &CellPair| shape.expected_rate() * self.goal.products() as f64;
        *self.prices.entry(shape).or_insert_with_key(|shape| {
            self.stored
                .get(&shape.fingerprint())
                .map_or_else(|| expected(shape), |&price| price as f64)
        })
    }
}
