//! The proven optimum of a small cost, by listing its states.

use rayon::prelude::*;
use risqc_base::numeric::{first_best, walsh};
use risqc_base::runtime::checkpoint;

use crate::problem::{Hamiltonian, State, state_of_index};

/// The qubits whose values are enumerated together, by one Walsh-Hadamard transform.
const BLOCK_BITS: usize = 12;

/// With only even terms, half the states repeat the costs of the other half.
fn free_qubits(cost: &Hamiltonian) -> usize {
    cost.qubits() - usize::from(cost.is_flip_symmetric())
}

/// How many states [`search`] lists.
pub(super) fn states(cost: &Hamiltonian) -> f64 {
    2f64.powi(free_qubits(cost) as i32)
}

/// The proven optimum. The high qubits step through a Gray code, so that each step changes the
/// sign of one qubit's terms; a transform then gives the costs for all values of the low qubits.
pub(super) fn search(cost: &Hamiltonian) -> State {
    let free = free_qubits(cost);
    let low = free.min(BLOCK_BITS);
    // Each run of the code starts afresh, so runs can be parallel and rounding cannot build up.
    let stepped = (free - low).min(8);
    let by_qubit = cost.terms_by_qubit();
    let slot = |term: usize| cost.terms()[term].support.mask() as usize % (1 << low);
    let run = |prefix: u64| {
        checkpoint();
        let mut high = prefix << (low + stepped);
        let start = state_of_index(high, cost.qubits());
        let mut values: Vec<f64> = cost.terms().iter().map(|term| term.value(&start)).collect();
        let mut coefficients = vec![0.0; 1 << low];
        values.iter().enumerate().for_each(|(term, value)| coefficients[slot(term)] += value);
        let mut record = f64::NEG_INFINITY;
        let step = |count: u64| {
            if count > 0 {
                let qubit = low + count.trailing_zeros() as usize;
                high ^= 1 << qubit;
                for &term in &by_qubit[qubit] {
                    values[term] = -values[term];
                    coefficients[slot(term)] += 2.0 * values[term];
                }
            }
            let mut gains = coefficients.clone();
            walsh::transform(&mut gains);
            // Few blocks hold a record, and asking that is quicker than finding their best.
            if !gains.iter().fold(false, |any, &gain| any | (gain > record)) {
                return None;
            }
            first_best(gains.into_iter().zip(high..), |found| found.0)
                .inspect(|best| record = best.0)
        };
        first_best((0..1 << stepped).filter_map(step), |found| found.0)
    };
    let found: Vec<(f64, u64)> =
        (0..1u64 << (free - low - stepped)).into_par_iter().filter_map(run).collect();
    state_of_index(first_best(found, |found| found.0).map_or(0, |found| found.1), cost.qubits())
}
