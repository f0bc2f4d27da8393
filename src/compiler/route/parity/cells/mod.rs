//! Parity networks from searched templates, for elements with any factors on any graph.
//!
//! The device is cut into a `chain` of *cells*, each a connected patch that holds one element. A
//! *template* is a CX circuit on two neighbouring cells that shows every product of the two
//! elements' factors and leaves the elements exchanged. N odd-even rounds of templates make every
//! pair of elements cross once. Templates come from a beam `search`, for whatever `shape` two cells
//! make; the `library` keeps those of common shapes, found with a much wider beam.

mod chain;
mod library;
mod rebase;
mod score;
mod search;
mod shape;

use itertools::Itertools;
use risqc_base::parallel::par_map;

pub use self::library::TemplateLibrary;
use self::rebase::Rebaser;
use self::search::ExchangeTemplate;
use self::shape::{CellPair, TemplateGoal};
use super::elements::ElementFactors;
use crate::device::Graph;
use crate::route::RoutingTask;
use crate::route::network::{Network, element_label};
use crate::route::swap_network::brick_wall;

/// Distance tables have `4^bits` rows of one entry for each gate, which is too much past this.
const MAX_COMPLETE_BITS: usize = 6;

pub(super) fn networks(task: &RoutingTask, elements: &ElementFactors) -> Vec<Network> {
    if elements.has_single_factors()
        || (task.graph.is_complete() && elements.bits > MAX_COMPLETE_BITS)
    {
        return Vec::new();
    }
    let (goal, mut library) = (TemplateGoal::new(task, elements), TemplateLibrary::stored());
    let chains = library.place_cells(task, &goal, goal.quick_width());
    let along = |chain: &Vec<usize>| {
        let templates =
            shapes(task.graph, chain, goal.bits).map(|shape| library.template(&goal, &shape));
        Some(cross_all(task.graph.induced(chain), &templates.collect::<Option<Vec<_>>>()?, &goal))
    };
    chains.iter().filter_map(along).collect()
}

/// The shape of each pair of neighbouring cells in a chain, which lists its nodes cell by cell.
fn shapes<'a>(
    graph: &'a Graph,
    chain: &'a [usize],
    bits: usize,
) -> impl Iterator<Item = CellPair> + 'a {
    chain.windows(2 * bits).step_by(bits).map(|nodes| CellPair::of(graph, nodes))
}

fn cross_all(patch: Graph, templates: &[ExchangeTemplate], goal: &TemplateGoal) -> Network {
    let (bits, count) = (goal.bits, templates.len() + 1);
    let rebaser = |cell: usize, entry: &[u32]| {
        let nodes = (cell * bits..(cell + 1) * bits).collect_vec();
        Rebaser::new(patch.induced(&nodes), entry, &goal.factors)
    };
    let for_template = |(left, template): (usize, &ExchangeTemplate)| {
        [0, 1].map(|side| rebaser(left + side, &template.entry[side * bits..][..bits]))
    };
    let rebasers: Vec<[Rebaser; 2]> = par_map(templates.iter().enumerate(), for_template);
    let mut network = Network::new("cells", patch, []);
    network.start = vec![Default::default(); count * bits];
    // The masks that each cell's wires hold, once it has been used.
    let mut bases: Vec<Option<Vec<u32>>> = vec![None; count];
    for (_, left) in brick_wall(count) {
        let template = &templates[left];
        let mut pair = Vec::with_capacity(2 * bits);
        for (side, entry) in template.entry.chunks(bits).enumerate() {
            let cell = left + side;
            let basis = bases[cell].get_or_insert_with(|| {
                let labels =
                    entry.iter().map(|&mask| element_label(count * bits, bits, cell, mask));
                network.start.splice(cell * bits..(cell + 1) * bits, labels);
                entry.to_vec()
            });
            for (control, target) in rebasers[left][side].gates(basis) {
                basis[target] ^= basis[control];
                network.gates.push((cell * bits + control, cell * bits + target));
            }
            pair.extend(basis.iter().map(|mask| mask << (side * bits)));
        }
        for &(control, target) in &template.gates {
            pair[target] ^= pair[control];
            network.gates.push((left * bits + control, left * bits + target));
        }
        bases[left] = Some(pair[..bits].iter().map(|mask| mask >> bits).collect());
        bases[left + 1] = Some(pair[bits..].to_vec());
    }
    network
}

impl TemplateLibrary {
    /// Adds the shapes that a cost needs on a graph, searched with a beam of this width.
    pub fn extend(&mut self, task: &RoutingTask, width: usize) {
        if let Some(elements) = ElementFactors::of(task.cost) {
            self.place_cells(task, &TemplateGoal::new(task, &elements), width);
        }
    }

    /// Chooses chains of cells, and searches for the templates that they need.
    fn place_cells(
        &mut self,
        task: &RoutingTask,
        goal: &TemplateGoal,
        width: usize,
    ) -> Vec<Vec<usize>> {
        let count = task.cost.qubits() / goal.bits;
        let chains = chain::chains(task.graph, count, &task.weights(), goal, self);
        let needed = chains.iter().flat_map(|chain| shapes(task.graph, chain, goal.bits));
        self.search_missing(goal, needed, width);
        chains
    }
}
