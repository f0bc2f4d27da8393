//! The beam search that makes a template.
//!
//! A state records what each wire holds and which products are yet to be shown. Its score is the
//! number of those, plus penalties for the gates needed to reach them, for how far the elements are
//! from changing cells, and for labels that are not products of factors. `score` computes it for
//! all the successors of a state at once. Once a state has shown everything, `rebase` completes
//! the exchange.

use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::rebase::{self, Rebaser, coordinates};
use super::score::Scorer;
use super::shape::{Goal, Shape};
use crate::base::runtime::checkpoint;
use crate::compiler::device::Graph;
use crate::compiler::route::network::Cx;

/// A circuit that shows all products of two elements and exchanges them.
#[derive(Clone, Debug)]
pub(super) struct Template {
    /// The mask over its own element's qubits that each wire must start with.
    pub entry: Vec<u32>,
    pub gates: Vec<Cx>,
    /// Its gates in the goal's currency, with those that restore the entry.
    pub price: usize,
}

/// Each wire holds its own qubit and its parent's, so that neighbours sum to a factor.
pub(super) fn natural_entry(shape: &Shape) -> Vec<u32> {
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

fn cells_of(shape: &Shape) -> [Graph; 2] {
    [0, shape.bits()]
        .map(|first| shape.graph().induced(&(first..first + shape.bits()).collect_vec()))
}

/// The best template that a beam of this width finds, if it finds one.
pub(super) fn search(goal: &Goal, shape: &Shape, entry: &[u32], width: usize) -> Option<Template> {
    let search = Search::new(goal, shape, entry);
    let (bits, factors) = (goal.bits, goal.factors.len());
    let sums = |masks: &[u32]| {
        let cells = entry.chunks(bits).zip([0, bits]);
        cells
            .flat_map(|(basis, shift)| {
                masks.iter().map(move |&mask| (coordinates(basis, mask) << shift) as u16)
            })
            .collect_vec()
    };
    let labels = entry
        .iter()
        .enumerate()
        .map(|(wire, mask)| (mask << (wire / bits * bits)) as u16)
        .collect();
    let words =
        [sums(&goal.factors), sums(&(0..bits).map(|bit| 1 << bit).collect_vec()), labels].concat();
    let mut beam = Beam { words, missing: vec![(1 << factors) - 1; factors] };
    let (mut history, mut seen) = (Vec::<Vec<(u32, u16)>>::new(), FxHashSet::default());
    let mut best: Option<Template> = None;
    let (mut fewest, mut stalled) = (u32::MAX, 0);
    let mut steps_left = 8 * goal.products() + 20 * bits * bits;
    while steps_left > 0 && !beam.missing.is_empty() {
        // A beam that circles is pushed ever harder towards the nearest product.
        let left: u32 = beam.missing[..factors].iter().map(|seconds| seconds.count_ones()).sum();
        (fewest, stalled) = if left < fewest { (left, 0) } else { (fewest, stalled + 1) };
        let urgency = 1.3f32.powi((stalled - 2 * bits as i32).clamp(0, 30));
        let (next, links, finished) = search.advance(&beam, width, urgency, &mut seen);
        history.push(links);
        for state in finished.into_iter().take(2 + width / 30) {
            let found = search.finish(
                entry,
                &history,
                state,
                best.as_ref().map_or(usize::MAX, |best| best.price),
            );
            best = best.into_iter().chain(found).min_by_key(|template| template.price);
        }
        // A later finish may still win, by a cheaper way out.
        steps_left =
            steps_left
                .min(best.as_ref().map_or(usize::MAX, |best| {
                    best.price.saturating_sub(history.len() + 1).max(1)
                }));
        (beam, steps_left) = (next, steps_left - 1);
    }
    best
}

/// States, one after another.
#[derive(Default)]
struct Beam {
    /// The wires that sum to each factor of the two elements, then to each of their qubits, and
    /// last the label of each wire.
    words: Vec<u16>,
    /// For each factor of the first element, the factors of the second that it has yet to meet.
    missing: Vec<u64>,
}

struct Search<'a> {
    goal: &'a Goal,
    graph: Graph,
    scorer: Scorer<'a>,
    rebasers: Vec<Rebaser>,
}

impl<'a> Search<'a> {
    fn new(goal: &'a Goal, shape: &Shape, entry: &[u32]) -> Self {
        let cells = cells_of(shape).into_iter().zip(entry.chunks(goal.bits));
        let rebasers =
            cells.map(|(cell, entry)| Rebaser::new(cell, entry, &goal.factors)).collect();
        Self { goal, graph: shape.graph(), scorer: Scorer::new(goal, shape), rebasers }
    }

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
        beam: &Beam,
        width: usize,
        urgency: f32,
        seen: &mut FxHashSet<u64>,
    ) -> (Beam, Vec<(u32, u16)>, Vec<usize>) {
        let (factors, bits, stride) = (self.goal.factors.len(), self.goal.bits, self.stride());
        let mut keys = Vec::with_capacity(beam.missing.len() / factors * self.scorer.moves.len());
        for (state, (words, missing)) in
            beam.words.chunks_exact(stride).zip(beam.missing.chunks_exact(factors)).enumerate()
        {
            checkpoint();
            self.scorer.score_moves(state, urgency, words, missing, &mut keys);
        }
        // Gates that commute reach one state twice, so more than a beam's worth are looked at.
        if keys.len() > 4 * width {
            keys.select_nth_unstable(4 * width);
            keys.truncate(4 * width);
        }
        keys.sort_unstable();

        let (mut next, mut links, mut finished) = (Beam::default(), Vec::new(), Vec::new());
        if seen.len() > 12 * width {
            seen.clear();
        }
        for key in keys {
            let (state, shows, step) = (key as u32 >> 9, key >> 8 & 1 == 1, key as u8);
            let (words, missing) = (
                &beam.words[state as usize * stride..][..stride],
                &beam.missing[state as usize * factors..][..factors],
            );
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
        entry: &[u32],
        history: &[Vec<(u32, u16)>],
        mut state: usize,
        to_beat: usize,
    ) -> Option<Template> {
        let bits = self.goal.bits;
        let mut gates = Vec::new();
        for links in history.iter().rev() {
            gates.extend(self.scorer.moves[usize::from(links[state].1)].iter().rev());
            state = links[state].0 as usize;
        }
        gates.reverse();
        let mut labels =
            entry.iter().enumerate().map(|(wire, mask)| mask << (wire / bits * bits)).collect_vec();
        gates.iter().for_each(|&(control, target): &Cx| labels[target] ^= labels[control]);
        let (way_out, each) = (
            rebase::finish_exchange(&self.graph, &mut labels),
            if self.goal.cheap_dx { 2 } else { 1 },
        );
        let price =
            Some(history.len() + each * way_out.len()).filter(|&price| price + 2 < to_beat)?;
        gates.extend(way_out);
        labels[..bits].iter_mut().for_each(|mask| *mask >>= bits);
        let restoring: usize = self
            .rebasers
            .iter()
            .zip(labels.chunks(bits))
            .map(|(rebaser, exit)| rebaser.gates(exit).len())
            .sum();
        Some(Template { entry: entry.to_vec(), gates, price: price + each * restoring })
    }
}
