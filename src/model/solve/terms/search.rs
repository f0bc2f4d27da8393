//! The searches on a list of terms. Their effort is counted in steps, so a seed fixes the result.
//!
//! The constants here, in `anneal` and in `tabu` were set by hand. `benches/solve.py` checks them.

use rand_chacha::ChaCha8Rng;
use risqc_base::numeric::first_best;
use risqc_base::parallel::par_map;
use risqc_base::runtime::{checkpoint, random_stream};

use super::anneal::SpinAnnealer;
use super::combine::{BlockSpins, merge};
use super::graph::{FlipState, ScoredState, SpinGraph, sweep_work};
use super::tabu;
use crate::problem::State;
use crate::solve::solution::Solver;

/// The steps of a search of effort 1: about a second, less on a small cost, and more on a huge one.
const WORK: f64 = 8e8;
const SWEEPS_PER_SPIN: f64 = 1000.0;
const FEWEST_SWEEPS: f64 = 1000.0;

/// More effort than this goes to further searches, which run in parallel.
const MOST_EFFORT: f64 = 4.0;

/// Rounds grow by this factor, up to this many sweeps for each spin: past that, more rounds are
/// better than longer ones.
const GROWTH: f64 = 4.0;
const LONGEST_ROUND: f64 = 8.0;

/// The search ends early once this many rounds have found the same best gain, each on its own.
const AGREEING_ROUNDS: usize = 5;

/// The best states of rounds that are kept, to be combined.
const KEPT: usize = 8;

/// The work of polishing sixteen annealed states in double precision, counted in sweeps.
const FINISHING_SWEEPS: f64 = 100.0;

/// Annealing, tabu search, or for any other solver both. `share` is the part of the whole problem
/// that this cost is, and `effort` multiplies the work.
pub(super) fn search(
    graph: &SpinGraph,
    solver: Solver,
    effort: f64,
    share: f64,
    seed: u64,
) -> State {
    let (spins, sweep) = (graph.nodes.len() as f64, sweep_work(&graph.nodes));
    let work = (WORK * share).min(SWEEPS_PER_SPIN * spins * sweep).max(FEWEST_SWEEPS * sweep);
    let searches = (effort / MOST_EFFORT).ceil().max(1.0);
    let run = |index| {
        let mut search = BudgetedSearch {
            random: random_stream(seed, index as u64),
            left: work * effort / searches,
        };
        match solver {
            Solver::Anneal => search.rounds(graph, 0.0),
            Solver::Tabu => {
                let start = FlipState::new(graph, graph.random_state(&mut search.random)).climb();
                tabu::search(graph, start, search.left, &mut search.random)
            }
            // A tabu move looks at every spin, which pays if a flip touches many of them anyway.
            _ => search.rounds(graph, (2.0 * sweep / (spins * spins)).min(1.0)),
        }
    };
    let found = par_map(0..searches as usize, run);
    let best = found.into_iter().reduce(|a, b| merge(graph, a, b));
    best.map(|best| FlipState::new(graph, best.state).climb().state).unwrap_or_default()
}

struct BudgetedSearch {
    random: ChaCha8Rng,
    /// The steps that it may still take.
    left: f64,
}

impl BudgetedSearch {
    /// Anneals again and again, each time followed by a tabu search of `tabu_ratio` times the work.
    fn rounds(&mut self, graph: &SpinGraph, tabu_ratio: f64) -> ScoredState {
        let annealer = SpinAnnealer::new(graph);
        let (mut work, mut agreeing) = ((self.left / 200.0).min(200.0 * annealer.sweep_work()), 0);
        let mut kept: Vec<ScoredState> = Vec::new();
        loop {
            let found = self.anneal(graph, &annealer, work);
            let mut found = tabu::search(graph, found, work * tabu_ratio, &mut self.random);
            self.left -= work * tabu_ratio;
            let record = kept.first().map_or(f64::NEG_INFINITY, |best| best.gain);
            agreeing += usize::from(found.gain >= record - graph.negligible);
            let place = kept.partition_point(|other| other.gain >= found.gain - graph.negligible);
            kept.insert(place, found);
            kept.truncate(KEPT);
            found = self.combine(graph, &kept, work);
            if found.gain > record + graph.negligible {
                agreeing = usize::from(place == 0 && found.gain <= kept[0].gain + graph.negligible);
            }
            if found.gain > kept[0].gain + graph.negligible {
                kept.insert(0, found);
            }
            // A round takes up to about twice its own annealing, and then the tabu search.
            let affordable = self.left / (1.5 + tabu_ratio);
            if agreeing >= AGREEING_ROUNDS || affordable < 0.5 * work {
                return kept.swap_remove(0);
            }
            work = (work * GROWTH).min(longest_round(graph, &annealer)).min(affordable);
        }
    }

    /// The best that can be made of sixteen annealed states.
    fn anneal(&mut self, graph: &SpinGraph, annealer: &SpinAnnealer, work: f64) -> ScoredState {
        let work = work.min(longest_round(graph, annealer));
        self.left -= work + FINISHING_SWEEPS * sweep_work(&graph.nodes);
        let cooled = annealer.run((work / annealer.sweep_work()) as usize + 1, &mut self.random);
        let found: Vec<ScoredState> =
            cooled.into_iter().map(|state| FlipState::new(graph, state).climb()).collect();
        self.combine(graph, &found, work)
    }

    /// Mixes states, and anneals the blocks of spins on which they agree.
    fn combine(&mut self, graph: &SpinGraph, states: &[ScoredState], work: f64) -> ScoredState {
        let merged = states[1..].iter().cloned().fold(states[0].clone(), |a, b| merge(graph, a, b));
        let Some(blocks) = BlockSpins::new(graph, states) else { return merged };
        let coarse = SpinGraph::new(&blocks.cost);
        let flipped = self.anneal(&coarse, &SpinAnnealer::new(&coarse), work / GROWTH);
        merge(graph, merged, FlipState::new(graph, blocks.expand(&flipped.state)).climb())
    }
}

fn longest_round(graph: &SpinGraph, annealer: &SpinAnnealer) -> f64 {
    LONGEST_ROUND * graph.nodes.len() as f64 * annealer.sweep_work()
}

/// The paper's search: the best of the optima that steepest single flips reach from random states.
pub(super) fn single_flips(graph: &SpinGraph, starts: usize, seed: u64) -> State {
    let climb = |start: usize| {
        let mut flips =
            FlipState::new(graph, graph.random_state(&mut random_stream(seed, start as u64)));
        while let Some(spin) = first_best(0..graph.nodes.len(), |&spin| flips.gains[spin])
            .filter(|&spin| flips.gains[spin] > 2.0 * graph.negligible)
        {
            checkpoint();
            flips.flip(spin);
        }
        flips.now
    };
    let found = par_map(0..starts.max(1), climb);
    first_best(found, |found| found.gain).map(|found| found.state).unwrap_or_default()
}
