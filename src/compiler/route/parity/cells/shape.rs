//! What a template must do, and the two cells that it must do it on.

use std::hash::BuildHasher;

use itertools::Itertools;
use petgraph::algo::subgraph_isomorphisms_iter;
use petgraph::graph::UnGraph;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::device::Graph;
use crate::route::RoutingTask;
use crate::route::parity::elements::ElementFactors;

/// Roughly the table lookups that a search during a compile may spend, which sets its width within
/// the range.
const QUICK_LOOKUPS: usize = 30_000_000;
const QUICK_WIDTHS: [usize; 2] = [120, 600];

/// The products to show, and the price of gates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct TemplateGoal {
    pub bits: usize,
    pub factors: Vec<u32>,
    /// Whether the gate to count is the DX, where otherwise it is the CX.
    pub cheap_dx: bool,
}

impl TemplateGoal {
    pub(super) fn new(task: &RoutingTask, elements: &ElementFactors) -> Self {
        Self { bits: elements.bits, factors: elements.factors.clone(), cheap_dx: task.cheap_dx }
    }

    pub(super) fn products(&self) -> usize {
        self.factors.len().pow(2)
    }

    /// The width of beam that a user can wait for.
    pub(super) fn quick_width(&self) -> usize {
        (QUICK_LOOKUPS / self.products().pow(2)).clamp(QUICK_WIDTHS[0], QUICK_WIDTHS[1])
    }
}

/// The couplers among two cells. The first half of the wires is one cell, and the rest the other.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct CellPair {
    /// Each wire's neighbours, as a mask.
    pub neighbours: Vec<u16>,
}

impl CellPair {
    pub(super) fn of(graph: &Graph, nodes: &[usize]) -> Self {
        let mask = |&a: &usize| {
            graph
                .neighbours(a)
                .filter_map(|b| nodes.iter().position(|&node| node == b))
                .map(|wire| 1 << wire)
                .sum()
        };
        Self { neighbours: nodes.iter().map(mask).collect() }
    }

    pub(super) fn bits(&self) -> usize {
        self.neighbours.len() / 2
    }

    pub(super) fn edges(&self) -> Vec<(usize, usize)> {
        (0..self.neighbours.len())
            .array_combinations()
            .filter(|&[a, b]| self.neighbours[a] >> b & 1 == 1)
            .map(Into::into)
            .collect()
    }

    pub(super) fn graph(&self) -> Graph {
        Graph::from_edges(self.neighbours.len(), &self.edges())
    }

    /// For each wire, the masks of the wires within 0, 1, 2, .. steps of it, until that is all.
    fn balls(&self) -> impl Iterator<Item = impl Iterator<Item = u16>> {
        let widen = |&ball: &u16| {
            let wider = (0..self.neighbours.len())
                .filter(|wire| ball >> wire & 1 == 1)
                .fold(ball, |ball, wire| ball | self.neighbours[wire]);
            (wider != ball).then_some(wider)
        };
        (0..self.neighbours.len()).map(move |wire| std::iter::successors(Some(1 << wire), widen))
    }

    /// A number that renumbering the wires, or exchanging the cells, leaves as it is.
    pub(super) fn fingerprint(&self) -> u64 {
        let first_cell = (1u16 << self.bits()) - 1;
        let mut sums = [0u64; 2];
        for (wire, balls) in self.balls().enumerate() {
            let own = if wire < self.bits() { first_cell } else { !first_cell };
            let profile = balls.fold(0, |hash, ball| {
                FxBuildHasher.hash_one((hash, (ball & own).count_ones(), ball.count_ones()))
            });
            sums[wire / self.bits()] =
                sums[wire / self.bits()].wrapping_add(profile ^ profile >> 29);
        }
        FxBuildHasher.hash_one((sums[0].min(sums[1]), sums[0].max(sums[1])))
    }

    /// The gates for each product that a quick search is expected to need. It grows with the mean
    /// distance between wires, and falls with the couplers between the cells. The three coefficients
    /// are a fit to templates of the library, and serve only to rank chains of cells.
    pub(super) fn expected_rate(&self) -> f64 {
        let (wires, bits) = (self.neighbours.len() as u32, self.bits());
        let distances: u32 = self.balls().flatten().map(|ball| wires - ball.count_ones()).sum();
        let crossings: u32 =
            self.neighbours[..bits].iter().map(|mask| (mask >> bits).count_ones()).sum();
        0.72 + 0.33 * f64::from(distances) / f64::from(wires * (wires - 1))
            + 0.3 / f64::from(crossings.max(1))
    }

    /// Where each of this shape's wires lies in `other`, if the two are the same but for numbering.
    pub(super) fn map_onto(&self, other: &Self) -> Option<Vec<usize>> {
        let coloured = |shape: &Self, exchanged: bool| {
            let mut graph = UnGraph::<bool, ()>::default();
            (0..shape.neighbours.len())
                .for_each(|wire| _ = graph.add_node((wire < shape.bits()) != exchanged));
            graph.extend_with_edges(shape.edges().into_iter().map(|(a, b)| (a as u32, b as u32)));
            graph
        };
        (self.edges().len() == other.edges().len()).then_some(())?;
        [false, true].into_iter().find_map(|exchanged| {
            let (mine, theirs) = (coloured(self, false), coloured(other, exchanged));
            subgraph_isomorphisms_iter(&&mine, &&theirs, &mut |a, b| a == b, &mut |(), ()| true)?
                .next()
        })
    }
}
