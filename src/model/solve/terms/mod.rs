//! Solvers for a cost that is only a list of terms.
//!
//! Spins with few neighbours are peeled off, and the rest falls into connected parts. Each part is
//! solved exactly if that is cheap, and otherwise searched.

mod anneal;
mod bound;
mod combine;
mod descent;
mod eliminate;
mod graph;
mod gray;
mod peel;
mod search;
mod tabu;
#[cfg(test)]
mod tests;

use risqc_base::parallel::par_map;
use risqc_base::{Result, refuse};

pub(super) use self::descent::SpinDescent;
use self::eliminate::EliminationOrder;
use self::graph::{FlipState, SpinGraph};
use self::peel::Peeled;
use super::solution::{DEFAULT_STARTS, Proof, Solver, needs_a_channel};
use crate::problem::{Hamiltonian, State};

/// The states that can be listed in a fraction of a second, and in minutes.
const QUICK_STATES: f64 = (1u64 << 26) as f64;
const FEASIBLE_QUBITS: i32 = 36;

/// An entry of an elimination table takes as long as this many listed states. Each entry also keeps
/// one bit of memory until the end, which limits their number.
const STATES_PER_ENTRY: f64 = 2.0;
const MAX_ENTRIES: f64 = (1u64 << 32) as f64;

pub(super) fn solve(
    cost: &Hamiltonian,
    solver: Solver,
    starts: usize,
    seed: u64,
) -> Result<(State, Proof, Solver)> {
    let effort = starts as f64 / DEFAULT_STARTS as f64;
    let state = match solver {
        Solver::Auto | Solver::Exhaustive | Solver::Heuristic => {
            return by_parts(cost, solver, effort, seed);
        }
        Solver::SingleFlip => search::single_flips(&SpinGraph::new(cost), starts, seed),
        Solver::Anneal | Solver::Tabu => {
            search::search(&SpinGraph::new(cost), solver, effort, 1.0, seed)
        }
        _ => return Err(needs_a_channel(solver)),
    };
    Ok((state, Proof::None, solver))
}

/// The local optimum above a state.
pub(super) fn climb(cost: &Hamiltonian, state: &State) -> State {
    FlipState::new(&SpinGraph::new(cost), state.clone()).climb().state
}

fn by_parts(
    cost: &Hamiltonian,
    solver: Solver,
    effort: f64,
    seed: u64,
) -> Result<(State, Proof, Solver)> {
    let peeled = Peeled::new(cost);
    let parts = peeled.core.connected_parts();
    let solve_one = |(_, part): &(_, Hamiltonian)| {
        let share = part.terms().len() as f64 / peeled.core.terms().len() as f64;
        solve_part(part, solver, effort, share, seed)
    };
    let found = par_map(&parts, solve_one);
    let mut state = State::with_capacity(cost.qubits());
    let (mut proved, mut bound) = (true, Some(peeled.core.offset()));
    for ((spins, part), found) in parts.iter().zip(found) {
        let (local, proof) = found?;
        state.extend(local.ones().map(|spin| spins[spin]));
        proved &= proof.is_optimal();
        let most = if proof.is_optimal() { Some(part.gain(&local)) } else { proof.bound() };
        bound = bound.zip(most).map(|(sum, most)| sum + most);
    }
    peeled.complete(&mut state);
    let proof = if proved { Proof::Optimal } else { bound.map_or(Proof::None, Proof::Bound) };
    let solver = match solver {
        Solver::Auto if proved => Solver::Exhaustive,
        Solver::Auto => Solver::Heuristic,
        chosen => chosen,
    };
    // Rounding hides terms that are tiny beside their neighbours, so finish with single flips.
    Ok((climb(cost, &state), proof, solver))
}

/// Solves a connected cost that is `share` of the whole, and gets that share of the time.
fn solve_part(
    cost: &Hamiltonian,
    solver: Solver,
    effort: f64,
    share: f64,
    seed: u64,
) -> Result<(State, Proof)> {
    let graph = SpinGraph::new(cost);
    let affordable = match solver {
        Solver::Exhaustive => 2f64.powi(FEASIBLE_QUBITS),
        Solver::Auto => (QUICK_STATES * share).max(4096.0 * cost.qubits() as f64),
        _ => 0.0,
    };
    if let Some(state) = bound::unfrustrated(&graph).or_else(|| exact(&graph, affordable)) {
        return Ok((state, Proof::Optimal));
    }
    if solver == Solver::Exhaustive {
        refuse!(
            "exhaustive search over {} closely coupled qubits is out of reach", cost.qubits();
            "the limit is {FEASIBLE_QUBITS} qubits; use `solver=heuristic`"
        );
    }
    let state = search::search(&graph, solver, effort, share, seed);
    let proof = match bound::satisfies_all(cost, &state) {
        true => Proof::Optimal,
        false => bound::semidefinite(cost)?.map_or(Proof::None, Proof::Bound),
    };
    Ok((state, proof))
}

/// The optimum, if it takes no longer than listing `affordable` states.
fn exact(graph: &SpinGraph, affordable: f64) -> Option<State> {
    let states = gray::states(graph.cost);
    match EliminationOrder::new(graph, (affordable.min(states) / STATES_PER_ENTRY).min(MAX_ENTRIES))
    {
        Some(plan) => Some(plan.solve(graph.cost)),
        None => (states <= affordable).then(|| gray::search(graph.cost)),
    }
}
