//! Gains that no state can pass.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use rand::RngExt;
use risqc_base::Result;
use risqc_base::numeric::spectrum::Spectrum;
use risqc_base::runtime::{checkpoint, random_stream};

use super::graph::SpinGraph;
use crate::problem::{Hamiltonian, State};

/// The bound needs the eigenvalues of a full matrix, which past this size take longer than a search.
const MAX_SPINS: usize = 400;
const SWEEPS: usize = 60;

/// Whether every term is at its highest.
pub(super) fn satisfies_all(cost: &Hamiltonian, state: &State) -> bool {
    cost.terms().iter().all(|term| term.value(state) > 0.0)
}

/// The state in which every term is at its highest, if a connected quadratic cost has one, as the
/// cut of a bipartite graph does.
pub(super) fn unfrustrated(graph: &SpinGraph) -> Option<State> {
    let count = graph.nodes.len();
    let (mut state, mut seen) = (State::with_capacity(count), State::with_capacity(count));
    let first = graph.nodes.iter().position(|node| node.field != 0.0).unwrap_or(0);
    state.set(first, graph.nodes[first].field < 0.0);
    seen.insert(first);
    let mut waiting = vec![first];
    while let Some(spin) = waiting.pop() {
        for &(other, coefficient) in &graph.nodes[spin].pairs {
            if !seen.put(other as usize) {
                state.set(other as usize, state[spin] ^ (coefficient < 0.0));
                waiting.push(other as usize);
            }
        }
    }
    satisfies_all(graph.cost, &state).then_some(state)
}

/// For a quadratic cost of modest size, the dual of the semidefinite relaxation.
///
/// Fields are couplings to one more spin, so the gain is `s^T J s / 2`. For any `y`, twice that is
/// at most `sum y + n lambda_max(J - diag y)`. Ascent on unit vectors in place of spins gives a good `y`.
pub(super) fn semidefinite(cost: &Hamiltonian) -> Result<Option<f64>> {
    if cost.order() > 2 || cost.qubits() > MAX_SPINS {
        return Ok(None);
    }
    let (size, scale) = (cost.qubits() + usize::from(!cost.is_flip_symmetric()), cost.total_size());
    let mut couplings = Array2::zeros((size, size));
    for term in cost.terms() {
        let mut spins = term.support.iter();
        let [a, b] = [(); 2].map(|()| spins.next().unwrap_or(size - 1));
        (couplings[[a, b]], couplings[[b, a]]) =
            (term.coefficient / scale, term.coefficient / scale);
    }
    let mut random = random_stream(0, 0);
    let shape = (size.isqrt() + 2, size);
    let mut vectors = Array2::from_shape_simple_fn(shape, || random.random_range(-1.0..1.0));
    let mut y = Array1::<f64>::zeros(size);
    for _ in 0..SWEEPS {
        checkpoint();
        for spin in 0..size {
            let local_field: Array1<f64> = vectors.dot(&couplings.row(spin));
            y[spin] = local_field.dot(&local_field).sqrt();
            if y[spin] > 0.0 {
                vectors.column_mut(spin).assign(&(local_field / y[spin]));
            }
        }
    }
    let excess =
        Spectrum::of(&(couplings - Array2::from_diag(&y)).mapv(Complex64::from))?.largest();
    // The last term covers the rounding of the eigenvalue.
    let share = 0.5 * (y.sum() + size as f64 * excess) + 64.0 * size as f64 * f64::EPSILON;
    Ok(Some(scale * share.min(1.0)))
}
