//! The beam search that makes a template.
//!
//! A state records which wires sum to each factor of the two elements, and which products are yet
//! to be shown. Its score adds, for each such product, a weight that grows with the gates needed to
//! show it, and for each factor one that grows with the gates needed to move it to the other cell.
//! Both depend on one mask of wires only, so they are tabulated for every mask and gate, and one
//! pass over the products scores all the successors of a state.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::rebase::{self, Rebaser, after, coordinates};
use super::shape::{Goal, Shape};
use crate::device::Graph;
use crate::route::network::Cx;

/// Scores are summed this many gates at a time.
const LANES: usize = 32;
type Scores = [u16; LANES];

/// A circuit that shows all products of two elements and exchanges them.
#[derive(Clone, Debug)]
pub(super) struct Template {
    /// The mask over its own element's qubits that each wire must start with.
    pub entry: Vec<u32>,
    pub gates: Vec<Cx>,
    /// Its gates in the goal's currency, with those that restore the entry.
    pub price: usize,
}

/// Marks the move that shows a product. No move shows two, since only one label is new.
const SHOWN: u16 = 1 << 15;

/// The shape of the score.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub power: f64,
    pub reach: f32,
    pub knee: f32,
    pub fade: f32,
    pub pull: f32,
    pub late: f32,
    pub stray: f32,
    pub pure: f32,
    pub last: f32,
}

impl Default for Tuning {
    fn default() -> Self {
        let get = |n: &str, d: f32| std::env::var(n).map_or(d, |v| v.parse().unwrap());
        Self {
            power: get("POWER", 1.0) as f64,
            reach: get("REACH", 2.0),
            knee: get("KNEE", 3.0),
            fade: get("FADE", 1.0),
            pull: get("PULL", 1.0),
            late: get("LATE", 0.0),
            stray: get("STRAY", 0.3),
            last: get("LAST", 0.1),
            pure: get("PURE", 0.0),
        }
    }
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
pub(super) fn search(
    goal: &Goal,
    shape: &Shape,
    entry: &[u32],
    width: usize,
    tuning: Tuning,
) -> Option<Template> {
    let search = Search::new(goal, shape, entry, tuning);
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
    let mut steps_left = 5 * goal.products() + 20 * bits * bits;
    while steps_left > 0 && !beam.missing.is_empty() {
        let (next, links, finished) = search.advance(&beam, width, &mut seen);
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

#[inline(always)]
fn zip(a: Scores, b: Scores, combine: impl Fn(u16, u16) -> u16) -> Scores {
    std::array::from_fn(|lane| combine(a[lane], b[lane]))
}

/// In each lane, the lowest bits of an echelon form of the masks. With wires numbered from the
/// farthest, those are where the element still has a dimension, whatever its basis.
#[inline(always)]
fn pivots(masks: impl Iterator<Item = Scores>) -> Scores {
    let (mut rows, mut all) = ([[[0; LANES]; 2]; 8], [0; LANES]);
    for (count, mut mask) in masks.enumerate() {
        for [row, pivot] in &rows[..count] {
            mask = std::array::from_fn(|lane| {
                mask[lane] ^ if mask[lane] & pivot[lane] == 0 { 0 } else { row[lane] }
            });
        }
        rows[count] = [mask, mask.map(|mask| mask & mask.wrapping_neg())];
        all = zip(all, rows[count][1], |all, pivot| all | pivot);
    }
    all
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

/// How far one element still is from the cell that it must reach.
struct Journey {
    /// For each mask, what each move makes of it, with the wires renumbered from the farthest.
    moved: Vec<Scores>,
    /// The summed distances of a set of wires in that numbering.
    distances: Vec<u8>,
}

struct Search<'a> {
    goal: &'a Goal,
    graph: Graph,
    rebasers: Vec<Rebaser>,
    /// Each move's CX gates.
    moves: Vec<Vec<Cx>>,
    /// For each mask, the weight after each move of the product that has it.
    nearness: Vec<Scores>,
    journeys: [Journey; 2],
    /// The penalty for each label that a wire may hold.
    strays: Vec<f32>,
    tuning: Tuning,
    unit: f32,
}

impl<'a> Search<'a> {
    fn new(goal: &'a Goal, shape: &Shape, entry: &[u32], tuning: Tuning) -> Self {
        let ordered = shape.edges().into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        let moves = ordered
            .map(|(a, b)| if goal.cheap_dx { vec![(b, a), (a, b)] } else { vec![(a, b)] })
            .collect_vec();
        let (bits, masks) = (goal.bits, 0..1usize << (2 * goal.bits));
        let apply = |mask: usize, gates: &[Cx]| {
            gates.iter().fold(mask as u32, |wires, &gate| after(wires, gate)) as usize
        };
        let after_each_move = |values: Vec<u16>| {
            let row = |(mask, chunk): (usize, &[Vec<Cx>])| {
                std::array::from_fn(|lane| {
                    chunk.get(lane).map_or(0, |gates| values[apply(mask, gates)])
                })
            };
            masks.clone().cartesian_product(moves.chunks(LANES)).map(row).collect_vec()
        };

        let mut steps =
            masks.clone().map(|mask| mask.is_power_of_two().then_some(0u8)).collect_vec();
        let mut queue: VecDeque<usize> = (0..2 * bits).map(|wire| 1 << wire).collect();
        while let Some(mask) = queue.pop_front() {
            for next in moves.iter().map(|gates| apply(mask, gates)) {
                if steps[next].is_none() {
                    steps[next] = steps[mask].map(|steps| steps + 1);
                    queue.push_back(next);
                }
            }
        }
        // As fine a scale as keeps the largest sum below the mark.
        let farthest =
            f64::from(steps.iter().flatten().copied().max().unwrap_or(1)).powf(tuning.power);
        let unit = f64::from(SHOWN - 1) / goal.products() as f64 / farthest;
        let weight = |steps: &Option<u8>| {
            if *steps == Some(0) {
                SHOWN
            } else {
                (unit * f64::from(steps.unwrap_or(0)).powf(tuning.power)) as u16
            }
        };

        let graph = shape.graph();
        let journeys = [bits..2 * bits, 0..bits].map(|cell| {
            let distance = |wire: usize| {
                graph.distances_from(wire)[cell.clone()]
                    .iter()
                    .min()
                    .map_or(0, |&steps| steps as u8)
            };
            let order =
                (0..2 * bits).map(|wire| (distance(wire), wire)).sorted().rev().collect_vec();
            let renumber = |mask: usize| {
                order.iter().rev().fold(0, |new, (_, wire)| new << 1 | (mask >> wire & 1) as u16)
            };
            let total = |set: usize| {
                order
                    .iter()
                    .enumerate()
                    .map(|(place, wire)| wire.0 * (set >> place & 1) as u8)
                    .sum()
            };
            Journey {
                moved: after_each_move(masks.clone().map(renumber).collect()),
                distances: masks.clone().map(total).collect(),
            }
        });
        let stray = |label: usize| {
            let part = |mask: usize| {
                if mask == 0 {
                    tuning.pure
                } else if goal.factors.contains(&(mask as u32)) {
                    0.0
                } else {
                    tuning.stray
                }
            };
            part(label % (1 << bits)) + part(label >> bits)
        };
        let (nearness, strays) = (
            after_each_move(steps.iter().map(weight).collect()),
            masks.clone().map(stray).collect(),
        );
        let rebasers = cells_of(shape)
            .into_iter()
            .zip(entry.chunks(bits))
            .map(|(cell, entry)| Rebaser::new(cell, entry, &goal.factors))
            .collect();
        Self { goal, graph, rebasers, moves, nearness, journeys, strays, tuning, unit: unit as f32 }
    }

    fn stride(&self) -> usize {
        2 * self.goal.factors.len() + 4 * self.goal.bits
    }

    /// Adds a key for each move from one state: its score, the state, whether it shows a product,
    /// and the move. Scores are not negative, so their bits sort as they do.
    fn score_moves(&self, state: usize, words: &[u16], missing: &[u64], keys: &mut Vec<u64>) {
        let (factors, bits, chunks) =
            (self.goal.factors.len(), self.goal.bits, self.moves.len().div_ceil(LANES));
        let (qubits, labels) = words[2 * factors..].split_at(2 * bits);
        let left = missing.iter().map(|seconds| seconds.count_ones()).sum::<u32>() as f32;
        let Tuning { reach, knee, fade, pull, late, .. } = self.tuning;
        let weights = [left, left - 1.0].map(|left| {
            (left, reach / self.unit / (left + knee).powf(fade), pull + late / (left + 10.0))
        });
        let strays: f32 = labels.iter().map(|&label| self.strays[usize::from(label)]).sum();
        for chunk in 0..chunks {
            let row = |mask: u16| usize::from(mask) * chunks + chunk;
            let (mut near, mut nearest): (Scores, Scores) = ([0; LANES], [SHOWN - 1; LANES]);
            for (first, mut seconds) in words.iter().zip(missing.iter().copied()) {
                while seconds != 0 {
                    let weights = self.nearness
                        [row(first ^ words[factors + seconds.trailing_zeros() as usize])];
                    (near, nearest) = (
                        zip(near, weights, u16::wrapping_add),
                        zip(nearest, weights, |a, b| (a as i16).min((b % SHOWN) as i16) as u16),
                    );
                    seconds &= seconds - 1;
                }
            }
            let pivots = [0, 1].map(|side| {
                pivots(
                    qubits[side * bits..][..bits]
                        .iter()
                        .map(|&mask| self.journeys[side].moved[row(mask)]),
                )
            });
            for (lane, step) in (0..LANES).zip(chunk * LANES..self.moves.len()) {
                let (shows, (control, target)) = (near[lane] >= SHOWN, self.moves[step][0]);
                let (left, by_nearness, by_journey) = weights[usize::from(shows)];
                let journey: u8 = (0..2)
                    .map(|side| self.journeys[side].distances[usize::from(pivots[side][lane])])
                    .sum();
                let lost = labels[if self.goal.cheap_dx { control } else { target }];
                let strays = strays + self.strays[usize::from(labels[control] ^ labels[target])]
                    - self.strays[usize::from(lost)];
                let nearness = by_nearness * f32::from(near[lane] % SHOWN)
                    + if left == 0.0 {
                        0.0
                    } else {
                        self.tuning.last / self.unit * f32::from(nearest[lane])
                    };
                let score = left
                    + nearness
                    + by_journey * f32::from(journey)
                    + strays * (left / 20.0).min(1.0);
                keys.push(
                    u64::from(score.to_bits()) << 32
                        | (state as u64) << 9
                        | u64::from(shows) << 8
                        | step as u64,
                );
            }
        }
    }

    /// The labels after a move.
    fn moved(&self, before: &[u16], step: usize) -> [u16; 16] {
        let mut labels = [0; 16];
        labels[..before.len()].copy_from_slice(before);
        self.moves[step].iter().for_each(|&(control, target)| labels[target] ^= labels[control]);
        labels
    }

    /// The next beam, each state's parent and move, and the states that are finished.
    fn advance(
        &self,
        beam: &Beam,
        width: usize,
        seen: &mut FxHashSet<u64>,
    ) -> (Beam, Vec<(u32, u16)>, Vec<usize>) {
        let (factors, bits, stride) = (self.goal.factors.len(), self.goal.bits, self.stride());
        let mut keys = Vec::with_capacity(beam.missing.len() / factors * self.moves.len());
        for (state, (words, missing)) in
            beam.words.chunks_exact(stride).zip(beam.missing.chunks_exact(factors)).enumerate()
        {
            self.score_moves(state, words, missing, &mut keys);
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
            let gates = &self.moves[usize::from(step)];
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
            gates.extend(self.moves[usize::from(links[state].1)].iter().rev());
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
