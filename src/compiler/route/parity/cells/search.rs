//! The beam search that makes a template.
//!
//! A state records what each wire holds and which products are yet to be shown. Its score is the
//! number of those, plus penalties for the gates needed to reach them, for how far the elements are
//! from changing cells, and for labels that are not products of factors. `score` computes it for
//! all the successors of a state at once. Once a state has shown everything, `rebase` completes
//! the exchange.

use std::hash::BuildHasher;

use itertools::Itertools;
use risqc_base::runtime::checkpoint;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::rebase::{self, Rebaser, coordinates};
use super::score::MoveScorer;
use super::shape::{CellPair, TemplateGoal};
use crate::device::Graph;
use crate::route::network::Cx;

/// The search gives up after this many steps for each product, and this many for each pair of wires
/// that must cross.
const STEPS_PER_PRODUCT: usize = 8;
const STEPS_PER_CROSSING: usize = 20;

/// A beam that has shown no new product for as many steps as it has wires is going in circles. Each
/// further step, up to the limit, multiplies the weight of the nearest product by this factor.
const BOOST_FACTOR: f32 = 1.3;
const MAX_BOOSTS: i32 = 30;

/// In each step, the exchange is completed from two finished states, and from one more for each this
/// many places of the beam.
const WIDTH_PER_COMPLETION: usize = 30;

/// Gates that commute reach one state twice, so a step ranks this many moves for each place of the
/// beam. The search remembers this many recent states for each place.
const RANKED_MOVES: usize = 4;
const REMEMBERED_STATES: usize = 12;

/// A circuit that shows all products of two elements and exchanges them.
#[derive(Clone, Debug)]
pub(super) struct ExchangeTemplate {
    /// The mask over its own element's qubits that each wire must start with.
    pub entry: Vec<u32>,
    pub gates: Vec<Cx>,
    /// Its CX gates, or DX gates if those are cheap, including those that restore `entry` afterwards.
    pub price: usize,
}

/// Each wire holds its own qubit and its parent's, so that neighbours sum to a factor.
fn natural_entry(shape: &CellPair) -> Vec<u32> {
    let basis = |cell: Graph| {
        let rim = (0..cell.size())
            .max_by_key(|&wire| cell.distances_from(wire).into_iter().max())
            .unwrap_or(0);
        let depths = cell.distances_from(rim);
        let parent =
            |wire: usize| cell.neighbours(wire).find(|&other| depths[other] < depths[wire]);
        (0..cell.size())
            .map(|wire| 1 << wire | parent(wire).map_or(0, |parent| 1 << parent))
            .collect_vec()
    };
    cells_of(shape).into_iter().flat_map(basis).collect()
}

/// The entry as masks over both elements' qubits.
fn first_labels(entry: &[u32]) -> impl Iterator<Item = u32> {
    let bits = entry.len() / 2;
    entry.iter().enumerate().map(move |(wire, mask)| mask << (wire / bits * bits))
}

fn cells_of(shape: &CellPair) -> [Graph; 2] {
    [0, shape.bits()]
        .map(|first| shape.graph().induced(&(first..first + shape.bits()).collect_vec()))
}

/// The best template that a beam of this width finds, if it finds one.
pub(super) fn search(
    goal: &TemplateGoal,
    shape: &CellPair,
    width: usize,
) -> Option<ExchangeTemplate> {
    let entry = &natural_entry(shape);
    let cells = cells_of(shape).into_iter().zip(entry.chunks(goal.bits));
    let rebasers = cells.map(|(cell, entry)| Rebaser::new(cell, entry, &goal.factors)).collect();
    let (graph, scorer) = (shape.graph(), MoveScorer::new(goal, shape));
    let search = TemplateSearch { goal, entry, graph, scorer, rebasers };
    let (bits, factors) = (goal.bits, goal.factors.len());
    let sums = |masks: &[u32]| {
        let cells = entry.chunks(bits).zip([0, bits]);
        cells
            .flat_map(|(basis, shift)| {
                masks.iter().map(move |&mask| (coordinates(basis, mask) << shift) as u16)
            })
            .collect_vec()
    };
    let labels = first_labels(entry).map(|label| label as u16).collect();
    let words =
        [sums(&goal.factors), sums(&(0..bits).map(|bit| 1 << bit).collect_vec()), labels].concat();
    let mut beam = BeamStates { words, missing: vec![(1 << factors) - 1; factors] };
    let (mut history, mut seen) = (Vec::<Vec<(u32, u16)>>::new(), FxHashSet::default());
    let mut best: Option<ExchangeTemplate> = None;
    let (mut fewest, mut stalled) = (u32::MAX, 0);
    let mut steps_left = STEPS_PER_PRODUCT * goal.products() + STEPS_PER_CROSSING * bits * bits;
    while steps_left > 0 && !beam.missing.is_empty() {
        let left: u32 = beam.missing[..factors].iter().map(|seconds| seconds.count_ones()).sum();
        (fewest, stalled) = if left < fewest { (left, 0) } else { (fewest, stalled + 1) };
        let nearest_boost = BOOST_FACTOR.powi((stalled - 2 * bits as i32).clamp(0, MAX_BOOSTS));
        let (next, links, finished) = search.advance(&beam, width, nearest_boost, &mut seen);
        history.push(links);
        let to_beat =
            |best: &Option<ExchangeTemplate>| best.as_ref().map_or(usize::MAX, |it| it.price);
        for state in finished.into_iter().take(2 + width / WIDTH_PER_COMPLETION) {
            let found = search.finish(&history, state, to_beat(&best));
            best = best.into_iter().chain(found).min_by_key(|template| template.price);
        }
        // A state that finishes later may still win, if its exchange takes fewer gates.
        steps_left = steps_left.min(to_beat(&best).saturating_sub(history.len() + 1).max(1));
        (beam, steps_left) = (next, steps_left - 1);
    }
    best
}

/// The states of the beam, stored one after another in flat arrays.
#[derive(Default)]
struct BeamStates {
    /// The wires that sum to each factor of the two elements, then to each of their qubits, and
    /// last the label of each wire.
    words: Vec<u16>,
    /// For each factor of the first element, the factors of the second that it has yet to meet.
    missing: Vec<u64>,
}

struct TemplateSearch<'a> {
    goal: &'a TemplateGoal,
    entry: &'a [u32],
    graph: Graph,
    scorer: MoveScorer<'a>,
    rebasers: Vec<Rebaser>,
}

impl TemplateSearch<'_> {
    fn stride(&self) -> usize {
        2 * self.goal.factors.len() + 4 * self.goal.bits
    }

    /// The labels after a move.
    fn moved(&self, before: &[u16], step: usize) -> [u16; 16] {
        let mut labels = [0; 16];
        labels[..before.len()].copy_from_slice(before);
        self.scorer.moves[step]
            .iter()
            .for_each(|&(control, target)| labels[target] ^= labels[control]);
        labels
    }

    /// The next beam, each state's parent and move, and the states that are finished.
    fn advance(
        &self,
        beam: &BeamStates,
        width: usize,
        nearest_boost: f32,
        seen: &mut FxHashSet<u64>,
    ) -> (BeamStates, Vec<(u32, u16)>, Vec<usize>) {
        let (factors, bits, stride) = (self.goal.factors.len(), self.goal.bits, self.stride());
        let mut keys = Vec::with_capacity(beam.missing.len() / factors * self.scorer.moves.len());
        for (state, (words, missing)) in
            beam.words.chunks_exact(stride).zip(beam.missing.chunks_exact(factors)).enumerate()
        {
            checkpoint();
            self.scorer.score_moves(state, nearest_boost, words, missing, &mut keys);
        }
        if keys.len() > RANKED_MOVES * width {
            keys.select_nth_unstable(RANKED_MOVES * width);
            keys.truncate(RANKED_MOVES * width);
        }
        keys.sort_unstable();

        let (mut next, mut links, mut finished) = (BeamStates::default(), Vec::new(), Vec::new());
        if seen.len() > REMEMBERED_STATES * width {
            seen.clear();
        }
        for key in keys {
            let (state, shows, step) = (key as u32 >> 9, key >> 8 & 1 == 1, key as u8);
            let words = &beam.words[state as usize * stride..][..stride];
            let missing = &beam.missing[state as usize * factors..][..factors];
            let gates = &self.scorer.moves[usize::from(step)];
            let labels = self.moved(&words[stride - 2 * bits..], usize::from(step));
            let left =
                missing.iter().map(|seconds| seconds.count_ones()).sum::<u32>() - u32::from(shows);
            if !seen.insert(FxBuildHasher.hash_one((labels, left))) {
                continue;
            }
            next.words.extend(words[..stride - 2 * bits].iter().chain(&labels[..2 * bits]));
            next.missing.extend_from_slice(missing);
            let sums = &mut next.words[links.len() * stride..][..stride - 2 * bits];
            for &(control, target) in gates {
                sums.iter_mut().for_each(|wires| *wires ^= (*wires >> target & 1) << control);
            }
            if shows {
                let label = u32::from(labels[gates[0].1]);
                let [first, second] = [label % (1 << bits), label >> bits]
                    .map(|mask| self.goal.factors.partition_point(|&factor| factor < mask));
                next.missing[links.len() * factors + first] &= !(1 << second);
            }
            finished.extend((left == 0).then_some(links.len()));
            links.push((state, u16::from(step)));
            if links.len() == width {
                break;
            }
        }
        (next, links, finished)
    }

    /// Completes the exchange from a state that has shown everything, unless that cannot win.
    fn finish(
        &self,
        history: &[Vec<(u32, u16)>],
        mut state: usize,
        to_beat: usize,
    ) -> Option<ExchangeTemplate> {
        let (bits, entry) = (self.goal.bits, self.entry);
        let mut gates = Vec::new();
        for links in history.iter().rev() {
            gates.extend(self.scorer.moves[usize::from(links[state].1)].iter().rev());
            state = links[state].0 as usize;
        }
        gates.reverse();
        let mut labels = first_labels(entry).collect_vec();
        gates.iter().for_each(|&(control, target): &Cx| labels[target] ^= labels[control]);
        let exchange = rebase::finish_exchange(&self.graph, &mut labels);
        let each = if self.goal.cheap_dx { 2 } else { 1 };
        let price =
            Some(history.len() + each * exchange.len()).filter(|&price| price + 2 < to_beat)?;
        gates.extend(exchange);
        labels[..bits].iter_mut().for_each(|mask| *mask >>= bits);
        let restoring: usize = self
            .rebasers
            .iter()
            .zip(labels.chunks(bits))
            .map(|(rebaser, exit)| rebaser.gates(exit).len())
            .sum();
        Some(ExchangeTemplate { entry: entry.to_vec(), gates, price: price + each * restoring })
    }
}
