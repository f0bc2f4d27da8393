//! The mixer, which turns Z towards Y and leaves X alone.
//!
//! It mixes only strings of one *class*: those with the same qubits, and the same Xs among them.
//! Within a class it is one butterfly for each qubit, which merges the strings without a search.

use super::string::{Mask, Overflow, PauliString, Truncator, squared_norm};

/// A class with more qubits to turn than this is first split, dropping parts that are too small.
const DENSE_QUBITS: usize = 8;

pub(super) fn class<const W: usize>(string: &PauliString<W>) -> (Mask<W>, Mask<W>) {
    (string.x | string.z, string.z)
}

pub(super) fn same_class<const W: usize>(a: &PauliString<W>, b: &PauliString<W>) -> bool {
    class(a) == class(b)
}

#[derive(Clone, Copy)]
pub(super) struct MixerLayer {
    sin: f64,
    cos: f64,
}

impl MixerLayer {
    pub(super) fn new(beta: f64) -> Self {
        let (sin, cos) = (2.0 * beta).sin_cos();
        Self { sin, cos }
    }

    /// Takes strings that are sorted by [`class`].
    pub(super) fn apply<const W: usize>(
        self,
        strings: &[PauliString<W>],
        truncator: &mut Truncator<W>,
    ) -> Result<(), Overflow> {
        strings.chunk_by(same_class).try_for_each(|class| self.turn(class, class[0].z, truncator))
    }

    /// The coefficients of Z and Y after the mixer, from those before it.
    fn turned(self, z: f64, y: f64) -> (f64, f64) {
        (self.cos * z - self.sin * y, self.cos * y + self.sin * z)
    }

    /// Turns the qubits `free` of strings that differ nowhere else.
    fn turn<const W: usize>(
        self,
        strings: &[PauliString<W>],
        free: Mask<W>,
        truncator: &mut Truncator<W>,
    ) -> Result<(), Overflow> {
        let (mut qubits, count) = ([0; DENSE_QUBITS], free.count());
        qubits.iter_mut().zip(free.qubits()).for_each(|(slot, qubit)| *slot = qubit);
        if count > DENSE_QUBITS {
            for half in self.split(strings, qubits[0]) {
                // The turns to come keep the norm, so no coefficient can grow past it.
                if truncator.passes(squared_norm(&half).sqrt()) {
                    self.turn(&half, free.toggled(qubits[0]), truncator)?;
                }
            }
            return Ok(());
        }
        let (qubits, mut table) = (&qubits[..count], vec![0.0; 1 << count]);
        strings.iter().for_each(|string| table[string.x.gather(qubits)] += string.coefficient);
        for half in (0..count).map(|bit| 1 << bit) {
            for (zs, ys) in table.chunks_exact_mut(2 * half).map(|both| both.split_at_mut(half)) {
                zs.iter_mut().zip(ys).for_each(|(z, y)| (*z, *y) = self.turned(*z, *y));
            }
        }
        let (fixed, z) = (strings[0].x.without(free), strings[0].z);
        for (ys, &coefficient) in table.iter().enumerate() {
            truncator.offer(fixed.scatter(ys, qubits), z, coefficient);
        }
        truncator.check_capacity(0)
    }

    /// Turns one qubit, and gives the strings with Z there and those with Y.
    fn split<const W: usize>(
        self,
        strings: &[PauliString<W>],
        qubit: usize,
    ) -> [Vec<PauliString<W>>; 2] {
        let rest = |string: &PauliString<W>| string.x.without(Mask::of([qubit]));
        let mut sorted = strings.to_vec();
        sorted.sort_unstable_by_key(rest);
        let turn_pair = |pair: &[PauliString<W>]| {
            let mut before = [0.0; 2];
            pair.iter().for_each(|s| before[usize::from(s.x.contains(qubit))] += s.coefficient);
            let ((of_z, of_y), x, z) =
                (self.turned(before[0], before[1]), rest(&pair[0]), pair[0].z);
            (
                PauliString { x, z, coefficient: of_z },
                PauliString { x: x.toggled(qubit), z, coefficient: of_y },
            )
        };
        let (zs, ys) = sorted.chunk_by(|a, b| rest(a) == rest(b)).map(turn_pair).unzip();
        [zs, ys]
    }
}
