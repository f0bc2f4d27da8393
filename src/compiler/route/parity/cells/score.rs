//! The score that leads the template search.
//!
//! What a gate does to a parity depends only on the mask of wires that sum to it. So weights are
//! tabulated for every mask and gate, and one pass over the missing products scores every move.
//!
//! The constants only steer the search, whose results are proved like any other circuit. They were
//! fitted by an evolution strategy that minimised the gates of the templates found for the line and
//! the grid strip at M = 5. To check a change, run `risqc templates` into a new file for both
//! devices before and after it, at the same width, and compare the `price` of each template.

use std::collections::VecDeque;

use itertools::Itertools;

use super::rebase::after;
use super::shape::{CellPair, TemplateGoal};
use crate::route::network::Cx;

/// Scores are summed this many gates at a time.
const LANES: usize = 32;
type Scores = [u16; LANES];

/// Marks the move that shows a product. No move shows two, since only one label is new.
const SHOWN: u16 = 1 << 15;

/// A product that is d gates away weighs `d^POWER`.
const POWER: f64 = 0.55;

/// The further weight of the nearest product, and the penalty for half a label that is no factor.
const NEAREST: f32 = 0.27;
const NON_FACTOR: f32 = 0.12;

/// The penalty for such labels fades out over the last this many products.
const FADING_PRODUCTS: f32 = 20.0;

/// Nearness, and the exchange, count for more as fewer products are left.
fn nearness_weight(left: f32) -> f32 {
    3.5 / (left + 2.3).powf(0.72)
}

fn distance_weight(left: f32) -> f32 {
    0.06 + 3.0 / (left + 10.0)
}

/// How far one element still is from the cell that it must reach.
struct Distance {
    /// For each mask, what each move makes of it, with the wires renumbered from the farthest.
    moved: Vec<Scores>,
    /// The summed distances of a set of wires in that numbering.
    distances: Vec<u8>,
}

pub(super) struct MoveScorer<'a> {
    goal: &'a TemplateGoal,
    /// Each move's CX gates.
    pub moves: Vec<Vec<Cx>>,
    /// For each mask, the weight after each move of the product that has it.
    nearness: Vec<Scores>,
    distances_left: [Distance; 2],
    /// The penalty for each label that a wire may hold.
    penalties: Vec<f32>,
    /// What a weight of 1 is in `nearness`.
    unit: f32,
}

impl<'a> MoveScorer<'a> {
    pub(super) fn new(goal: &'a TemplateGoal, shape: &CellPair) -> Self {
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
        // As fine a scale as keeps the largest sum below `SHOWN`.
        let farthest = f64::from(steps.iter().flatten().copied().max().unwrap_or(1)).powf(POWER);
        let unit = f64::from(SHOWN - 1) / goal.products() as f64 / farthest;
        let weight = |steps: &Option<u8>| {
            if *steps == Some(0) {
                SHOWN
            } else {
                (unit * f64::from(steps.unwrap_or(0)).powf(POWER)) as u16
            }
        };

        let graph = shape.graph();
        let distances_left = [bits..2 * bits, 0..bits].map(|cell| {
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
            Distance {
                moved: after_each_move(masks.clone().map(renumber).collect()),
                distances: masks.clone().map(total).collect(),
            }
        });
        let penalty = |label: usize| {
            let part = |mask: usize| {
                if mask == 0 || goal.factors.contains(&(mask as u32)) { 0.0 } else { NON_FACTOR }
            };
            part(label % (1 << bits)) + part(label >> bits)
        };
        let nearness = after_each_move(steps.iter().map(weight).collect());
        let penalties = masks.clone().map(penalty).collect();
        Self { goal, moves, nearness, distances_left, penalties, unit: unit as f32 }
    }

    /// Adds a key for each move from one state: its score, the state, whether it shows a product,
    /// and the move. Scores are not negative, so their bits sort as they do.
    pub(super) fn score_moves(
        &self,
        state: usize,
        nearest_boost: f32,
        words: &[u16],
        missing: &[u64],
        keys: &mut Vec<u64>,
    ) {
        let (factors, bits, chunks) =
            (self.goal.factors.len(), self.goal.bits, self.moves.len().div_ceil(LANES));
        let (qubits, labels) = words[2 * factors..].split_at(2 * bits);
        let left = missing.iter().map(|seconds| seconds.count_ones()).sum::<u32>() as f32;
        let weights = [left, left - 1.0]
            .map(|left| (left, nearness_weight(left) / self.unit, distance_weight(left)));
        let penalties: f32 = labels.iter().map(|&label| self.penalties[usize::from(label)]).sum();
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
                        .map(|&mask| self.distances_left[side].moved[row(mask)]),
                )
            });
            for (lane, step) in (0..LANES).zip(chunk * LANES..self.moves.len()) {
                let (shows, (control, target)) = (near[lane] >= SHOWN, self.moves[step][0]);
                let (left, by_nearness, by_distance) = weights[usize::from(shows)];
                let distance: u8 = (0..2)
                    .map(|side| {
                        self.distances_left[side].distances[usize::from(pivots[side][lane])]
                    })
                    .sum();
                let lost = labels[if self.goal.cheap_dx { control } else { target }];
                let penalties = penalties
                    + self.penalties[usize::from(labels[control] ^ labels[target])]
                    - self.penalties[usize::from(lost)];
                let nearness = by_nearness * f32::from(near[lane] % SHOWN)
                    + if left == 0.0 {
                        0.0
                    } else {
                        NEAREST * nearest_boost / self.unit * f32::from(nearest[lane])
                    };
                let score = left
                    + nearness
                    + by_distance * f32::from(distance)
                    + penalties * (left / FADING_PRODUCTS).min(1.0);
                keys.push(
                    u64::from(score.to_bits()) << 32
                        | (state as u64) << 9
                        | u64::from(shows) << 8
                        | step as u64,
                );
            }
        }
    }
}

#[inline(always)]
fn zip(a: Scores, b: Scores, combine: impl Fn(u16, u16) -> u16) -> Scores {
    by_lane(|lane| combine(a[lane], b[lane]))
}

/// `array::from_fn` stays a call in a build of several codegen units, and is then not vectorised.
#[inline(always)]
fn by_lane(value: impl Fn(usize) -> u16) -> Scores {
    let (mut scores, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        scores[lane] = value(lane);
        lane += 1;
    }
    scores
}

/// In each lane, the lowest bits of an echelon form of the masks. With wires numbered from the
/// farthest, those are where the element still has a dimension, whatever its basis.
#[inline(always)]
fn pivots(masks: impl Iterator<Item = Scores>) -> Scores {
    let (mut rows, mut all) = ([[[0; LANES]; 2]; 8], [0; LANES]);
    for (count, mut mask) in masks.enumerate() {
        for [row, pivot] in &rows[..count] {
            mask = by_lane(|lane| {
                mask[lane] ^ if mask[lane] & pivot[lane] == 0 { 0 } else { row[lane] }
            });
        }
        rows[count] = [mask, by_lane(|lane| mask[lane] & mask[lane].wrapping_neg())];
        all = zip(all, rows[count][1], |all, pivot| all | pivot);
    }
    all
}
