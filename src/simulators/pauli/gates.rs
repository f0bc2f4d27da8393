//! A cost layer of any order, term by term, for strings that flip the same qubits.
//!
//! A term turns either all of these strings or none, so its cosine is one common factor, and only
//! the branches are work. Terms come strongest first: a string that is too small to branch at one
//! is then too small at all the rest, and is not looked at again.

use itertools::Itertools;
use risqc_base::numeric::highest_first;
use risqc_base::runtime::checkpoint;
use risqc_model::problem::Hamiltonian;
use rustc_hash::FxHashMap;

use super::string::{Mask, Overflow, PauliString, Truncator};

/// The common factor is multiplied in before it can underflow.
const RESCALE_BELOW: f64 = 1e-50;

struct TermRotation<const W: usize> {
    support: Mask<W>,
    sin: f64,
    cos: f64,
}

pub(super) struct GateLayer<const W: usize>(Vec<TermRotation<W>>);

struct GroupMember<const W: usize> {
    z: Mask<W>,
    value: f64,
    active: bool,
}

impl<const W: usize> GateLayer<W> {
    pub(super) fn new(cost: &Hamiltonian, gamma: f64) -> Self {
        let gates = cost.terms().iter().map(|term| {
            let (sin, cos) = (2.0 * gamma * term.coefficient).sin_cos();
            TermRotation { support: Mask::of(term.support.iter()), sin, cos }
        });
        Self(highest_first(gates, |gate| gate.sin.abs()).collect())
    }

    fn turning(&self, x: Mask<W>) -> impl Iterator<Item = &TermRotation<W>> {
        self.0.iter().filter(move |gate| (gate.support & x).count() % 2 == 1)
    }

    /// The number of terms that turn the strings with these flips, and of qubits in them.
    pub(super) fn reach(&self, x: Mask<W>) -> (usize, usize) {
        let (terms, qubits) = self.turning(x).fold((0, x), |so, g| (so.0 + 1, so.1 | g.support));
        (terms, qubits.count())
    }

    pub(super) fn apply(
        &self,
        group: &[PauliString<W>],
        truncator: &mut Truncator<W>,
    ) -> Result<(), Overflow> {
        let x = group[0].x;
        let entry = |s: &PauliString<W>| GroupMember { z: s.z, value: s.coefficient, active: true };
        let mut entries = group.iter().map(entry).collect_vec();
        let mut index: FxHashMap<_, _> = group.iter().map(|string| string.z).zip(0..).collect();
        let (mut active, mut branches) = ((0..entries.len()).collect_vec(), Vec::new());
        let mut common = 1.0;
        for gate in self.turning(x) {
            checkpoint();
            let (tangent, reach) = (gate.sin / gate.cos, f64::abs(common * gate.sin));
            active.retain(|&at| {
                let GroupMember { z, value, active } = &mut entries[at];
                *active = truncator.passes(value.abs() * reach);
                let turned = *z ^ gate.support;
                if *active && (x | turned).count() <= truncator.weight {
                    // The string times `-i Z..Z`, with a factor i for each Y gained or lost.
                    let quarters = (x & *z).count() + 3 * (x & turned).count() + 3;
                    let sign = if quarters.is_multiple_of(4) { 1.0 } else { -1.0 };
                    branches.push((turned, sign * tangent * *value));
                } else {
                    truncator.lossy |= *active;
                }
                *active
            });
            for (z, value) in branches.drain(..) {
                let at = *index.entry(z).or_insert_with(|| {
                    entries.push(GroupMember { z, value: 0.0, active: false });
                    entries.len() - 1
                });
                entries[at].value += value;
                if !std::mem::replace(&mut entries[at].active, true) {
                    active.push(at);
                }
            }
            truncator.check_capacity(entries.len())?;
            common *= gate.cos;
            if common.abs() < RESCALE_BELOW {
                entries.iter_mut().for_each(|entry| entry.value *= common);
                common = 1.0;
            }
        }
        entries.into_iter().for_each(|entry| truncator.offer(x, entry.z, entry.value * common));
        Ok(())
    }
}
