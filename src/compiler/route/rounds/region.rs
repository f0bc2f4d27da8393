//! The part of the chip that a pruned circuit uses, with what each step there costs.

use itertools::Itertools;
use rand::RngExt;
use risqc_base::runtime::{checkpoint, random_stream};

use crate::circuit::{Gate, GateKind};
use crate::device::{Basis, Chip, Graph, median};
use crate::native::Placement;
use crate::route::{RoutingTask, place};

/// A round is a SWAP and a term, which take about this many gates, each followed by a pulse.
const GATES_PER_ROUND: f64 = 4.0;
/// The rounds in a layer that are assumed while the region is chosen.
const ASSUMED_ROUNDS: f64 = 4.0;

/// About what one more perfect coupler adds, in units of one qubit's gain.
const COUPLER_WORTH: f64 = 0.25;
/// A coupler with this multiple of the median error adds nothing.
const USELESS_ERROR: f64 = 6.0;
/// The couplers of a qubit that has more than this many share the worth of this many.
const USEFUL_DEGREE: f64 = 3.0;

/// The annealing moves for each qubit of the chip, and the most qubits that count towards them.
const MOVES_PER_NODE: usize = 3000;
const MAX_COUNTED_NODES: usize = 400;
/// The temperature falls in a straight line from this to zero.
const FIRST_TEMPERATURE: f64 = 0.25 * COUPLER_WORTH;

/// As many sites as the cost has qubits. They need not be connected.
pub(crate) struct Region {
    pub(super) graph: Graph,
    pub(super) links: Vec<Vec<SiteLink>>,
    /// Each site's error while it waits for one round.
    pub(super) idle: Vec<f64>,
}

/// A coupler as one of its sites sees it.
#[derive(Clone, Copy)]
pub(super) struct SiteLink {
    pub site: usize,
    /// The error of one gate.
    pub error: f64,
    /// The native gates of a term alone, of a SWAP with or without one, and of a CX.
    pub term_gates: f64,
    pub swap_gates: f64,
    pub cx_gates: f64,
}

/// A well-connected patch of good qubits, and the best path if there is one.
pub(crate) fn regions(task: &RoutingTask, chip: &Chip, basis: Basis) -> Vec<Region> {
    let graph = task.graph;
    let gate = median(chip.couplers.iter().filter_map(|it| it.gate.seconds)).unwrap_or(0.0);
    let pulse = median(chip.qubits.iter().filter_map(|it| it.gate.seconds)).unwrap_or(0.0);
    let idle = |node| {
        chip.qubit(graph.qubit(node))
            .map_or(0.0, |qubit| GATES_PER_ROUND * (gate + pulse) * qubit.idle_rate())
    };
    let loss =
        |node| 2.0 * graph.readout_error(node) + ASSUMED_ROUNDS * task.depth as f64 * idle(node);

    let region = |nodes: Vec<usize>| {
        let patch = graph.induced(&nodes);
        let placement = Placement { device: chip, basis, qubits: &patch.qubits() };
        let link = |from: usize, &(site, error): &(usize, f64)| {
            let price = |kind| placement.price(&Gate::without_angle(kind, from, site)) as f64;
            SiteLink {
                site,
                error,
                cx_gates: price(GateKind::Cx),
                term_gates: price(GateKind::Rzz),
                swap_gates: price(GateKind::Cx) + price(GateKind::Dx),
            }
        };
        let links = (0..patch.size())
            .map(|from| patch.links(from).iter().map(|to| link(from, to)).collect())
            .collect();
        Region { links, idle: nodes.into_iter().map(idle).collect(), graph: patch }
    };
    let path = task.paths().last().cloned().flatten().filter(|_| !graph.is_complete());
    let patches = [annealed_patch(task, loss)].into_iter().chain(path);
    patches.unique_by(|nodes| nodes.iter().copied().sorted().collect_vec()).map(region).collect()
}

/// Anneals a patch towards many good couplers and few bad qubits, in units of one qubit's gain.
fn annealed_patch(task: &RoutingTask, loss: impl Fn(usize) -> f64) -> Vec<usize> {
    let (graph, size) = (task.graph, task.cost.qubits());
    let losses = (0..graph.size()).map(loss).collect_vec();
    let typical_error = graph.median_error().unwrap_or(0.0);
    let mut inside = place::compact_patch(graph, size, task.best_weights());
    let mut is_inside = vec![false; graph.size()];
    inside.iter().for_each(|&node| is_inside[node] = true);
    let mut outside = is_inside.iter().positions(|inside| !inside).collect_vec();
    let worth = |node: usize, is_inside: &[bool]| {
        let links = graph.links(node).iter().filter(|link| is_inside[link.0]);
        let couplers: f64 = links
            .map(|link| (1.0 - link.1 / (USELESS_ERROR * typical_error).max(1e-12)).max(0.0))
            .sum();
        COUPLER_WORTH * couplers * (USEFUL_DEGREE / graph.links(node).len() as f64).min(1.0)
            - losses[node]
    };
    let mut random = random_stream(task.seed, 0);
    let steps =
        if outside.is_empty() { 0 } else { MOVES_PER_NODE * graph.size().min(MAX_COUNTED_NODES) };
    for step in 0..steps {
        checkpoint();
        let temperature = FIRST_TEMPERATURE * (1.0 - step as f64 / steps as f64);
        let (leaves, enters) =
            (random.random_range(0..size), random.random_range(0..outside.len()));
        is_inside[inside[leaves]] = false;
        let change = worth(outside[enters], &is_inside) - worth(inside[leaves], &is_inside);
        if change > temperature * random.random_range(1e-12..1.0f64).ln() {
            std::mem::swap(&mut inside[leaves], &mut outside[enters]);
        }
        is_inside[inside[leaves]] = true;
    }
    inside.into_iter().sorted().collect()
}
