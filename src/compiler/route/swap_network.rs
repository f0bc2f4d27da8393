//! The linear swap network: n rounds of SWAPs on a line make every pair neighbours once.
//!
//! The line is a path of the chip. Where no path is long enough it is a comb, whose legs take turns
//! with the qubits that they hang from.

use itertools::Itertools;
use risqc_base::runtime::checkpoint;
use risqc_base::{Result, refuse};
use risqc_model::problem::Term;

use super::RoutingTask;
use super::network::Network;
use super::place::{self, Comb};

pub(super) fn networks(task: &RoutingTask, budget: usize) -> Result<Vec<Network>> {
    let size = task.cost.qubits();
    if task.cost.order() > 2 {
        refuse!(
            "a swap network only brings pairs together, and the cost has terms on {} qubits", task.cost.order();
            "use `strategy=parity` or sabre"
        );
    }
    if 3 * size * size / 2 > budget {
        return Ok(Vec::new());
    }
    let mut lines = task.paths().iter().flatten().map(|path| Comb::bare(path)).collect_vec();
    // A comb has more gates and depth than a parity network, so only noise makes it worth while.
    if lines.is_empty() && task.for_gain {
        lines.extend(place::comb(task.graph, size, task.best_weights()));
    }
    if lines.is_empty() {
        refuse!("a swap network needs a path of {size} working qubits, and none was found"; "use `strategy=parity` or sabre");
    }
    let bits = task.cost.element_bits();
    let is_between = |term: &Term| {
        term.support.order() == 1 || !term.support.iter().map(|qubit| qubit / bits).all_equal()
    };
    let mut schedules = vec![MeetingOrder::all_pairs(size)];
    if task.for_gain && bits > 1 && task.cost.terms().iter().all(is_between) {
        schedules.push(MeetingOrder::by_elements(size, bits));
    }
    let pairs = schedules.iter().cartesian_product(&lines);
    Ok(pairs.map(|(schedule, line)| schedule.on(task, line)).collect())
}

/// The qubits at the places `left` and `left + 1` of the line put their parity on a wire.
#[derive(Clone, Copy)]
struct LineMeeting {
    round: usize,
    left: usize,
    /// Whether they also change places. The first CX of a SWAP already computes the parity.
    swaps: bool,
}

struct MeetingOrder {
    name: &'static str,
    /// The logical qubit that starts at each place.
    layout: Vec<usize>,
    meetings: Vec<LineMeeting>,
}

/// The round and the left place of each meeting of an odd-even transposition sort.
pub(super) fn brick_wall(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |round| (round % 2..size - 1).step_by(2).map(move |left| (round, left)))
}

impl MeetingOrder {
    fn all_pairs(size: usize) -> Self {
        let meeting =
            |(round, left)| LineMeeting { round, left, swaps: round > 0 && round < size - 1 };
        let meetings = brick_wall(size).map(meeting).collect();
        Self { name: "line", layout: (0..size).collect(), meetings }
    }

    /// Reverses the order of the elements and keeps that of each one's qubits, which share no term.
    fn by_elements(size: usize, bits: usize) -> Self {
        let (mut order, mut meetings) = ((0..size).collect_vec(), Vec::new());
        for (round, left) in brick_wall(size) {
            if order[left] / bits < order[left + 1] / bits {
                order.swap(left, left + 1);
                meetings.push(LineMeeting { round, left, swaps: true });
            }
        }
        // A SWAP that nothing precedes on either wire is a choice of layout, and one that nothing
        // follows is a choice of read-out.
        let is_first_use = |used: &mut [bool], left: usize| {
            !(std::mem::replace(&mut used[left], true)
                | std::mem::replace(&mut used[left + 1], true))
        };
        let (mut layout, mut used) = ((0..size).collect_vec(), vec![false; size]);
        for meeting in meetings.iter_mut().filter(|meeting| is_first_use(&mut used, meeting.left)) {
            layout.swap(meeting.left, meeting.left + 1);
            meeting.swaps = false;
        }
        used.fill(false);
        for meeting in meetings.iter_mut().rev() {
            meeting.swaps &= !is_first_use(&mut used, meeting.left);
        }
        Self { name: "elements", layout, meetings }
    }

    fn on(&self, task: &RoutingTask, line: &Comb) -> Network {
        let name = if line.has_legs() { "comb" } else { self.name };
        let mut network =
            Network::new(name, task.graph.induced(&line.nodes), self.layout.iter().copied());
        // The places of a node and of its legs are on the same wires, in an order that changes.
        let (hubs, mut wires) = (&line.hubs, (0..line.nodes.len()).collect_vec());
        for round in self.meetings.chunk_by(|a, b| a.round == b.round) {
            checkpoint();
            // Qubits that are on the path meet first, and then make way for those on legs.
            let is_on_path = |place: usize| wires[place] == hubs[place];
            let (ready, waiting): (Vec<LineMeeting>, Vec<LineMeeting>) = round
                .iter()
                .partition(|meeting| is_on_path(meeting.left) && is_on_path(meeting.left + 1));
            for LineMeeting { left, swaps, .. } in ready.into_iter().chain(waiting) {
                let (right, share_a_hub) = (left + 1, hubs[left] == hubs[left + 1]);
                for place in [left, right] {
                    let at_hub = (hubs[place]..).find(|&other| wires[other] == hubs[place]);
                    if let Some(other) = at_hub.filter(|&other| other != left && other != right) {
                        network.swap(wires[other], wires[place]);
                        wires.swap(other, place);
                    }
                }
                if swaps && !share_a_hub {
                    network.swap(wires[left], wires[right]);
                } else {
                    network.gates.extend([(wires[left], wires[right]); 2]);
                    if swaps {
                        wires.swap(left, right);
                    }
                }
            }
        }
        network
    }
}
