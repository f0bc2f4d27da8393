//! Solvers for a cost that is only a list of terms.

use rand::RngExt;
use rayon::prelude::*;

use crate::Result;
use crate::error::refuse;
use crate::numeric::{first_best, walsh};
use crate::problem::{Hamiltonian, State, state_of_index};
use crate::runtime::random_stream;

/// The qubits whose values are enumerated together, by one Walsh-Hadamard transform.
const BLOCK_BITS: usize = 12;
const QUICK_QUBITS: usize = 26;
const FEASIBLE_QUBITS: usize = 36;

/// With only even terms, half the states repeat the costs of the other half.
fn free_qubits(cost: &Hamiltonian) -> usize {
    cost.qubits() - usize::from(cost.is_flip_symmetric())
}

pub(super) fn is_quick(cost: &Hamiltonian) -> bool {
    free_qubits(cost) <= QUICK_QUBITS
}

/// The proven optimum. The high qubits step through a Gray code, so that each step changes the
/// sign of one qubit's terms; a transform then gives the costs for all values of the low qubits.
pub(super) fn gray_code_search(cost: &Hamiltonian) -> Result<State> {
    let free = free_qubits(cost);
    if free > FEASIBLE_QUBITS {
        refuse!(
            "exhaustive search over {} qubits is out of reach", cost.qubits();
            "the limit is {FEASIBLE_QUBITS} qubits; use --solver single-flip"
        );
    }
    let low = free.min(BLOCK_BITS);
    // Each run of the code starts afresh, which feeds the threads and stops rounding from building up.
    let stepped = (free - low).min(8);
    let by_qubit = cost.terms_by_qubit();
    let slot = |term: usize| cost.terms()[term].support.mask() as usize % (1 << low);
    let run = |prefix: u64| {
        crate::runtime::checkpoint();
        let mut high = prefix << (low + stepped);
        let start = state_of_index(high, cost.qubits());
        let mut values: Vec<f64> = cost.terms().iter().map(|term| term.value(&start)).collect();
        let mut coefficients = vec![0.0; 1 << low];
        values.iter().enumerate().for_each(|(term, value)| coefficients[slot(term)] += value);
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
            first_best(gains.into_iter().zip(high..), |found| found.0)
        };
        first_best((0..1 << stepped).filter_map(step), |found| found.0)
    };
    let found: Vec<(f64, u64)> =
        (0..1u64 << (free - low - stepped)).into_par_iter().filter_map(run).collect();
    Ok(state_of_index(first_best(found, |found| found.0).map_or(0, |found| found.1), cost.qubits()))
}

/// The best of the single-flip optima reached from random states.
pub(super) fn single_flip_search(cost: &Hamiltonian, starts: usize, seed: u64) -> State {
    let by_qubit = cost.terms_by_qubit();
    let negligible = 1e-14 * cost.terms().iter().map(|term| term.coefficient.abs()).sum::<f64>();
    let climb = |start: usize| {
        let mut random = random_stream(seed, start as u64);
        let mut state = State::with_capacity(cost.qubits());
        state.extend((0..cost.qubits()).filter(|_| random.random()));
        // Flipping a qubit gains minus twice the sum of its terms.
        let sum_on =
            |terms: &Vec<usize>| terms.iter().map(|&term| cost.terms()[term].value(&state)).sum();
        let mut sums: Vec<f64> = by_qubit.iter().map(sum_on).collect();
        while let Some(qubit) =
            first_best(0..sums.len(), |&q| -sums[q]).filter(|&q| sums[q] < -negligible)
        {
            state.toggle(qubit);
            for term in by_qubit[qubit].iter().map(|&term| &cost.terms()[term]) {
                let change = 2.0 * term.value(&state);
                term.support.iter().for_each(|other| sums[other] += change);
            }
        }
        (cost.cost(&state) - cost.offset(), state)
    };
    let found: Vec<(f64, State)> = (0..starts.max(1)).into_par_iter().map(climb).collect();
    first_best(found, |found| found.0).map(|found| found.1).unwrap_or_default()
}
