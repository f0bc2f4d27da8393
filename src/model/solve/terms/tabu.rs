//! Iterated tabu search: always the best flip, but not of a spin that has just been flipped.

use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;

use super::graph::{FlipState, ScoredState, SpinGraph, sweep_work};

/// The best state within about `work` steps. Each walk but the first starts from a randomly
/// perturbed copy of the last walk's best state, or of the best so far.
pub(super) fn search(
    graph: &SpinGraph,
    start: ScoredState,
    work: f64,
    random: &mut impl Rng,
) -> ScoredState {
    let count = graph.nodes.len();
    let move_work = 20.0 + count as f64 + 1.5 * sweep_work(&graph.nodes) / count as f64;
    let mut moves = (work / move_work) as usize;
    let (mut state, mut best) = (start.state.clone(), start);
    while moves > 0 {
        let found = walk(FlipState::new(graph, state), graph.negligible, &mut moves, random);
        state = found.state.clone();
        if found.gain > best.gain + graph.negligible {
            best = found;
        } else if random.random() {
            state.clone_from(&best.state);
        }
        for _ in 0..random.random_range(count / 10..=count / 2) {
            state.toggle(random.random_range(0..count));
        }
    }
    best
}

/// Walks until it has long found nothing better, or has used up the `moves`.
fn walk(
    mut flips: FlipState,
    negligible: f64,
    moves: &mut usize,
    random: &mut impl Rng,
) -> ScoredState {
    let count = flips.now.state.len();
    // Dense costs need a short tabu tenure and sparse ones a long one, so each walk draws its own.
    let longest = (10 + count / [100, 20, 6][random.random_range(0..3)]).min(count / 2 + 1);
    let (mut free_at, mut best) = (vec![0; count], flips.now.clone());
    let (mut step, mut improved_at) = (0, 0);
    while *moves > 0 && step < improved_at + 200 + 10 * count {
        if step % 256 == 0 {
            checkpoint();
        }
        (step, *moves) = (step + 1, *moves - 1);
        // A flip that sets a record is always allowed. A random first spin breaks ties.
        let (record, first) =
            (best.gain + negligible - flips.now.gain, random.random_range(0..count));
        let (mut highest, mut chosen) = (f64::NEG_INFINITY, first);
        for range in [first..count, 0..first] {
            for (&gain, spin) in flips.gains[range.clone()].iter().zip(range) {
                if gain > highest && (free_at[spin] <= step || gain > record) {
                    (highest, chosen) = (gain + negligible, spin);
                }
            }
        }
        flips.flip(chosen);
        free_at[chosen] = step + 1 + random.random_range(1..=longest);
        if flips.now.gain > best.gain + negligible {
            best.state.clone_from(&flips.now.state);
            (best.gain, improved_at) = (flips.now.gain, step);
        }
    }
    best
}
