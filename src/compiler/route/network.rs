//! A CX circuit, read as the parities that its wires hold.

use fixedbitset::FixedBitSet;
use risqc_base::runtime::{checkpoint, interruptible};
use risqc_model::problem::{Hamiltonian, MAX_ORDER, Support};
use rustc_hash::FxHashMap;

use super::Strategy;
use crate::device::Graph;

/// The logical qubits whose XOR a wire holds.
pub(super) type WireLabel = FixedBitSet;

/// A CX as `(control, target)`, which adds the control's label to the target's.
pub(super) type Cx = (usize, usize);

/// The set of these members, out of `size`.
pub(crate) fn bit_set(size: usize, members: impl IntoIterator<Item = usize>) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(size);
    set.extend(members);
    set
}

/// The label of a mask over one element's qubits.
pub(super) fn element_label(size: usize, bits: usize, element: usize, mask: u32) -> WireLabel {
    bit_set(size, (0..bits).filter(|bit| mask >> bit & 1 == 1).map(|bit| element * bits + bit))
}

pub(super) fn apply(labels: &mut [WireLabel], (control, target): Cx) {
    let [control, target] =
        labels.get_disjoint_mut([control, target]).expect("a CX has two different wires");
    target.symmetric_difference_with(control);
}

/// The inverse over GF(2): for each logical qubit, the wires whose labels sum to it.
pub(crate) fn invert(labels: &[WireLabel]) -> Option<Vec<WireLabel>> {
    let size = labels.len();
    let (mut rows, mut sums) =
        (labels.to_vec(), (0..size).map(|wire| bit_set(size, [wire])).collect::<Vec<_>>());
    for column in 0..size {
        checkpoint();
        let pivot = (column..size).find(|&row| rows[row][column])?;
        rows.swap(column, pivot);
        sums.swap(column, pivot);
        for row in (0..size).filter(|&row| row != column) {
            if rows[row][column] {
                apply(&mut rows, (column, row));
                apply(&mut sums, (column, row));
            }
        }
    }
    Some(sums)
}

/// How a circuit was routed.
#[derive(Clone, Copy, Debug)]
pub struct Routing {
    /// For a network, `Strategy::networks` sets this, so its router need not.
    pub strategy: Strategy,
    /// The construction within the strategy.
    pub construction: &'static str,
    /// The SWAPs that the gates spell out.
    pub swaps: usize,
}

/// One cost layer's CX gates. Run backwards it shows the same parities, so layers alternate.
///
/// The first labels are free to choose, since CX gates leave `|+..+>` as it is.
#[derive(Clone)]
pub(crate) struct Network {
    pub routing: Routing,
    /// The part of the device in use, with a node for each wire.
    pub(super) patch: Graph,
    pub(super) start: Vec<WireLabel>,
    pub(super) gates: Vec<Cx>,
}

/// A place where a term's parity is on a wire: after `time` of the network's gates.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub time: usize,
    pub wire: usize,
}

impl Network {
    /// A network without gates, in which wire w starts with the logical qubit `layout[w]`.
    pub(super) fn new(
        construction: &'static str,
        patch: Graph,
        layout: impl IntoIterator<Item = usize>,
    ) -> Self {
        let start = layout.into_iter().map(|qubit| bit_set(patch.size(), [qubit])).collect();
        let routing = Routing { strategy: Strategy::Auto, construction, swaps: 0 };
        Self { routing, patch, start, gates: Vec::new() }
    }

    /// The number of CX gates.
    pub fn length(&self) -> usize {
        self.gates.len()
    }

    /// Turns the labels `(A, B)` into `(A ^ B, A)`: A moves to the second wire, and is added to B.
    pub(super) fn dx(&mut self, a: usize, b: usize) {
        self.gates.extend([(b, a), (a, b)]);
    }

    pub(super) fn swap(&mut self, a: usize, b: usize) {
        self.gates.extend([(a, b), (b, a), (a, b)]);
        self.routing.swaps += 1;
    }

    /// Starts after the first `count` gates.
    pub(super) fn skip(&mut self, count: usize) {
        self.gates.drain(..count).for_each(|gate| apply(&mut self.start, gate));
    }

    /// The first and last occurrence of each term, and the final labels.
    pub(super) fn trace(
        &self,
        cost: &Hamiltonian,
    ) -> (Vec<Option<[Occurrence; 2]>>, Vec<WireLabel>) {
        let positions: FxHashMap<Support, usize> =
            cost.terms().iter().map(|term| term.support).zip(0..).collect();
        let mut occurrences: Vec<Option<[Occurrence; 2]>> = vec![None; positions.len()];
        let mut note = |label: &WireLabel, occurrence: Occurrence| {
            let support = Support::from_sorted(label.ones().take(MAX_ORDER + 1));
            if let Some(&term) = support.and_then(|support| positions.get(&support)) {
                occurrences[term].get_or_insert([occurrence; 2])[1] = occurrence;
            }
        };
        let mut labels = self.start.clone();
        for (wire, label) in labels.iter().enumerate() {
            note(label, Occurrence { time: 0, wire });
        }
        for (time, &gate) in (1..).zip(interruptible(&self.gates)) {
            apply(&mut labels, gate);
            note(&labels[gate.1], Occurrence { time, wire: gate.1 });
        }
        (occurrences, labels)
    }
}
