//! Takes many states to local optima by single flips.

use risqc_base::runtime::checkpoint;

use super::graph::{FlipState, SpinGraph};
use crate::problem::{Hamiltonian, State};

/// A cost of order 2 is held as a matrix if it has at least one pair in this many.
const DENSE_PAIRS: usize = 8;

/// A cost that is maximised, in the form whose fields are quickest to keep up to date.
pub(in crate::solve) struct SpinDescent<'a> {
    graph: SpinGraph<'a>,
    dense: Option<DenseCouplings>,
}

struct DenseCouplings {
    /// Twice the couplings, row by row, which is what a flip changes the other fields by.
    rows: Vec<f64>,
    /// The fields when every spin is +1.
    fields: Vec<f64>,
    /// For each spin, a field below this is rounding.
    negligible: Vec<f64>,
}

impl<'a> SpinDescent<'a> {
    pub fn new(cost: &'a Hamiltonian) -> Self {
        let (graph, size) = (SpinGraph::new(cost), cost.qubits());
        let is_dense = cost.order() == 2 && 2 * DENSE_PAIRS * cost.terms().len() >= size * size;
        let dense = is_dense.then(|| {
            let mut rows = vec![0.0; size * size];
            for (row, node) in rows.chunks_exact_mut(size).zip(&graph.nodes) {
                node.pairs
                    .iter()
                    .for_each(|&(other, coupling)| row[other as usize] = 2.0 * coupling);
            }
            let summed = |part: fn(f64) -> f64| -> Vec<f64> {
                graph
                    .nodes
                    .iter()
                    .map(|it| part(it.field) + it.couplings().map(part).sum::<f64>())
                    .collect()
            };
            DenseCouplings {
                rows,
                fields: summed(|it| it),
                negligible: summed(|it| 1e-13 * it.abs()),
            }
        });
        Self { graph, dense }
    }

    /// Flips spins in turn until none gains.
    pub fn descend(&self, state: &State) -> State {
        let Some(DenseCouplings { rows, fields, negligible }) = &self.dense else {
            return FlipState::new(&self.graph, state.clone()).climb().state;
        };
        let (mut state, mut fields, size) = (state.clone(), fields.clone(), fields.len());
        let shift = |fields: &mut [f64], spin: usize, by: f64| {
            fields
                .iter_mut()
                .zip(&rows[spin * size..])
                .for_each(|(field, coupling)| *field += by * coupling);
        };
        state.ones().for_each(|spin| shift(&mut fields, spin, -1.0));
        let mut moved = true;
        while std::mem::take(&mut moved) {
            checkpoint();
            for spin in 0..size {
                let flipped = if state[spin] { 1.0 } else { -1.0 };
                if flipped * fields[spin] > negligible[spin] {
                    state.toggle(spin);
                    shift(&mut fields, spin, flipped);
                    moved = true;
                }
            }
        }
        state
    }
}
