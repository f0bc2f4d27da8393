//! One CX for each term, where all wires are joined.
//!
//! In a round, every element holds some of its factors on its wires. The elements take turns as
//! the *walker*, which steps through all of its own factors: a CX from the wire that holds the
//! difference of two factors to every later wire moves their common offset from one to the next.
//! The walker then changes its basis to the next round's factors. The remaining gates lie inside
//! an element, and a short random search keeps them few.

use itertools::Itertools;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use risqc_base::runtime::{checkpoint, random_stream};

use super::elements::ElementFactors;
use crate::device::Graph;
use crate::route::network::{Network, element_label};

/// The random splits of the factors into rounds that are drawn, and how many of those with the
/// fewest rounds are planned in full.
const DRAWN_PARTITIONS: usize = 1024;
const PARTITIONS: usize = 64;
/// For each round: the random walks that are drawn, the shortest of them that are kept, and the
/// random changes to the next round's factors that are tried after those.
const WALKS: usize = 100;
const KEPT_WALKS: usize = 25;
const BASIS_CHANGES: usize = 150;

/// The index that stands for the previous walker's offset, both as a qubit and as a read-only wire.
const OFFSET: usize = 8;

#[derive(Clone, Copy)]
enum WalkerGate {
    /// A CX inside the walker, or from [`OFFSET`].
    Add(usize, usize),
    Broadcast(usize),
}

/// What every element does in its turn of one round.
#[derive(Clone)]
struct WalkerTurn {
    moves: Vec<WalkerGate>,
    /// What each wire holds, as a mask over the element's qubits and the offset.
    labels: Vec<u32>,
    /// The wires whose labels sum to each qubit, and to the offset.
    sums: [u32; OFFSET + 1],
    /// The wires that hold the next round's factors.
    shown: u32,
    /// The offset on later elements.
    offset: u32,
}

fn ones(mask: u32) -> impl Iterator<Item = usize> + Clone {
    (0..=OFFSET).filter(move |bit| mask >> bit & 1 == 1)
}

impl WalkerTurn {
    fn from_singles(bits: usize) -> Self {
        let labels = (0..bits).map(|bit| 1 << bit).collect();
        Self {
            moves: Vec::new(),
            labels,
            sums: std::array::from_fn(|bit| 1 << bit),
            shown: 0,
            offset: 1 << OFFSET,
        }
    }

    /// The start of the next turn, in which the shown wires carry the offset.
    fn next(&self) -> Self {
        let mut turn = self.clone();
        ones(self.shown).for_each(|wire| turn.add(OFFSET, wire));
        Self { moves: Vec::new(), shown: 0, offset: 1 << OFFSET, ..turn }
    }

    fn wires_for(&self, label: u32) -> u32 {
        ones(label).fold(0, |wires, bit| wires ^ self.sums[bit])
    }

    fn add(&mut self, from: usize, to: usize) {
        self.labels[to] ^= self.labels.get(from).copied().unwrap_or(1 << OFFSET);
        self.sums.iter_mut().for_each(|sum| *sum ^= (*sum >> to & 1) << from);
        self.moves.push(WalkerGate::Add(from, to));
    }

    /// Puts the nearest of `labels`, each plus `shift`, on a wire that is not yet shown.
    fn fetch(&mut self, labels: &mut Vec<u32>, shift: u32, random: &mut impl Rng) -> usize {
        let nearest = (0..labels.len())
            .min_set_by_key(|&index| self.wires_for(labels[index] ^ shift).count_ones());
        let wires = self.wires_for(
            labels.swap_remove(*nearest.choose(random).expect("a label is left")) ^ shift,
        );
        let free = ones(wires & !self.shown & !(1 << OFFSET)).collect_vec();
        let to = *free.choose(random).expect("the shown labels are independent");
        ones(wires).filter(|&from| from != to).for_each(|from| self.add(from, to));
        to
    }

    fn walk(mut self, factors: &[u32], random: &mut impl Rng) -> Self {
        let mut left = factors.to_vec();
        while !left.is_empty() {
            let wire = self.fetch(&mut left, self.offset, random);
            self.moves.push(WalkerGate::Broadcast(wire));
            self.offset ^= self.labels[wire];
        }
        self
    }

    fn change_basis(mut self, factors: &[u32], random: &mut impl Rng) -> Self {
        let mut left = factors.to_vec();
        while !left.is_empty() {
            self.shown |= 1 << self.fetch(&mut left, 0, random);
        }
        // The next walker fetches its offset from these wires, so they must not depend on this one's.
        if !factors.is_empty() || self.offset_fetches() > 0 {
            let stale = self.labels.iter().positions(|label| label >> OFFSET == 1).collect_vec();
            stale.into_iter().for_each(|wire| self.add(OFFSET, wire));
        }
        self
    }

    fn offset_fetches(&self) -> usize {
        self.moves.iter().filter(|step| matches!(step, WalkerGate::Add(OFFSET, _))).count()
    }

    /// The CX gates besides the broadcasts.
    fn overhead(&self) -> usize {
        let adds = self.moves.iter().filter(|step| matches!(step, WalkerGate::Add(..))).count();
        adds + self.offset_fetches() * (ones(self.wires_for(self.offset)).count().max(1) - 1)
    }
}

/// Splits the factors at random into sets that are each independent.
fn partition(factors: &[u32], random: &mut impl Rng) -> Vec<Vec<u32>> {
    let mut shuffled = factors.to_vec();
    shuffled.shuffle(random);
    let mut sets: Vec<(Vec<u32>, Vec<u32>)> = vec![Default::default(); factors.len()];
    for factor in shuffled {
        for (members, reduced) in &mut sets {
            let rest = reduced.iter().fold(factor, |rest, row| rest.min(rest ^ row));
            if rest != 0 {
                members.push(factor);
                reduced.push(rest);
                break;
            }
        }
    }
    sets.into_iter().map(|set| set.0).filter(|members| !members.is_empty()).collect()
}

/// The way to the first round's factors, and then each round's turn.
fn plan(elements: &ElementFactors) -> Vec<WalkerTurn> {
    let mut random = random_stream(0, 0);
    let partitions = (0..DRAWN_PARTITIONS)
        .map(|_| partition(&elements.factors, &mut random))
        .min_set_by_key(Vec::len);
    let plans = partitions
        .into_iter()
        .take(if elements.has_single_factors() { 1 } else { PARTITIONS })
        .map(|rounds| {
            let mut turns =
                vec![WalkerTurn::from_singles(elements.bits).change_basis(&rounds[0], &mut random)];
            for round in 0..rounds.len() {
                checkpoint();
                let (start, next) =
                    (turns[round].next(), rounds.get(round + 1).map_or(&[][..], Vec::as_slice));
                let walks = (0..WALKS).map(|_| start.clone().walk(&elements.factors, &mut random));
                let shortest =
                    walks.k_smallest_by_key(KEPT_WALKS, WalkerTurn::overhead).collect_vec();
                let tries = shortest
                    .iter()
                    .cycle()
                    .take(BASIS_CHANGES)
                    .map(|walk| walk.clone().change_basis(next, &mut random));
                turns.extend(tries.min_by_key(WalkerTurn::overhead));
            }
            turns
        });
    plans
        .min_by_key(|turns| turns.iter().map(WalkerTurn::overhead).sum::<usize>())
        .unwrap_or_default()
}

pub(super) fn network(patch: Graph, elements: &ElementFactors) -> Network {
    let (&ElementFactors { count, bits, .. }, turns) = (elements, plan(elements));
    let mut network = Network::new("broadcast", patch, []);
    let labels = (0..count).cartesian_product(&turns[0].labels);
    network.start = labels
        .map(|(element, &mask)| element_label(elements.size(), bits, element, mask))
        .collect();
    for (round, (before, turn)) in (2..).zip(turns.iter().tuple_windows()) {
        // The last element has no later wires to broadcast to, and only changes its factors.
        for walker in 0..count - usize::from(round == turns.len()) {
            checkpoint();
            let wire = |element: usize, index: usize| element * bits + index;
            for &step in &turn.moves {
                match step {
                    WalkerGate::Add(OFFSET, _) if walker == 0 => {}
                    WalkerGate::Add(OFFSET, to) => {
                        network.gates.extend(
                            ones(turn.wires_for(turn.offset))
                                .map(|from| (wire(walker - 1, from), wire(walker, to))),
                        );
                    }
                    WalkerGate::Add(from, to) => {
                        network.gates.push((wire(walker, from), wire(walker, to)))
                    }
                    WalkerGate::Broadcast(from) => {
                        let later = (walker + 1..count).cartesian_product(ones(before.shown));
                        network.gates.extend(
                            later.map(|(element, to)| (wire(walker, from), wire(element, to))),
                        );
                    }
                }
            }
        }
    }
    network
}
