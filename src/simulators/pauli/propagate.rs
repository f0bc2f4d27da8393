//! Takes the cost backwards through the circuit, within a number of strings.
//!
//! Before each step the strings are sorted, so that those which can merge are neighbours. The list
//! is cut into chunks by its length alone, so sums round alike on any number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;
use rayon::prelude::*;
use risqc_base::Runtime;
use risqc_base::parallel::try_par_map;
use risqc_base::progress::Progress;
use risqc_model::problem::Hamiltonian;

use super::layer::{CostLayer, same_group};
use super::mixer::{MixerLayer, class, same_class};
use super::string::{Mask, Overflow, PauliString, Truncator, squared_norm};
use crate::angles::Angles;

/// A step cuts its list into about this many chunks, and works on one wave of them at a time.
const CHUNKS: usize = 4096;
const WAVE: usize = 32;

/// One chunk's work may hold the run's capacity over this many strings, beside its hash table.
pub(super) const PIECES_IN_BUDGET: usize = 8;

/// The most qubits that a mask can hold.
pub(super) const MAX_QUBITS: usize = 1024;

/// The 64-bit words in a mask. Each choice is compiled separately.
fn words(qubits: usize) -> usize {
    [1, 2, 8].into_iter().find(|words| qubits <= 64 * words).unwrap_or(MAX_QUBITS / 64)
}

pub(super) fn string_bytes(qubits: usize) -> f64 {
    (16 * words(qubits) + 8) as f64
}

/// One run's limits.
#[derive(Clone, Copy)]
pub(super) struct Propagation<'a> {
    pub cost: &'a Hamiltonian,
    /// The most qubits in a string.
    pub weight: usize,
    /// The smallest coefficient, relative to the cost's largest.
    pub cutoff: f64,
    /// The most strings to hold.
    pub capacity: usize,
    pub runtime: &'a Runtime,
}

/// What a run found.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PropagationTotals {
    pub gain: f64,
    /// The most strings after any step.
    pub strings: usize,
    /// The strings that all steps made, which sets the time.
    pub handled: usize,
    /// The share of the cost's squared coefficients that did not reach the first layer.
    pub dropped: f64,
    pub lossy: bool,
    /// The strings that reached the first layer, and the squared norm that got through its mixer.
    arrived: usize,
    arrived_norm: f64,
}

/// The circuit's first layer, which is the last that the strings meet.
type FirstLayer<'a, const W: usize> = (MixerLayer, CostLayer<'a, W>);

/// Cuts a list into chunks of at least `size`, between runs that belong `together`.
fn chunks<T>(mut list: &[T], size: usize, together: impl Fn(&T, &T) -> bool) -> Vec<&[T]> {
    let mut chunks = Vec::new();
    while !list.is_empty() {
        let end = (size.max(1)..list.len()).find(|&end| !together(&list[end - 1], &list[end]));
        let (chunk, rest) = list.split_at(end.unwrap_or(list.len()));
        chunks.push(chunk);
        list = rest;
    }
    chunks
}

impl Propagation<'_> {
    pub(super) fn run(&self, angles: &Angles) -> Result<PropagationTotals, Overflow> {
        match words(self.cost.qubits()) {
            1 => self.propagate::<1>(angles),
            2 => self.propagate::<2>(angles),
            8 => self.propagate::<8>(angles),
            _ => self.propagate::<{ MAX_QUBITS / 64 }>(angles),
        }
    }

    fn propagate<const W: usize>(&self, angles: &Angles) -> Result<PropagationTotals, Overflow> {
        let (terms, scale) = (self.cost.terms(), self.cost.largest_coefficient());
        let mut start = self.truncator::<W>();
        for term in terms {
            start.offer(Mask::EMPTY, Mask::of(term.support.iter()), term.coefficient / scale);
        }
        let mut totals = PropagationTotals { lossy: start.lossy, ..Default::default() };
        let mut strings = start.kept;

        let (gamma, beta) = (angles.gamma(), angles.beta());
        let first = (MixerLayer::new(beta[0]), CostLayer::new(self.cost, gamma[0]));
        for layer in (1..angles.depth()).rev() {
            let mixer = MixerLayer::new(beta[layer]);
            strings.par_sort_unstable_by_key(class);
            let mix = |chunk: &[_], truncator: &mut _| mixer.apply(chunk, truncator);
            strings = self.step(&strings, same_class, mix, None, &mut totals)?;

            let cost_layer = CostLayer::new(self.cost, gamma[layer]);
            strings.par_sort_unstable_by_key(|string| (string.x, string.z));
            let apply = |chunk: &[_], truncator: &mut _| cost_layer.apply(chunk, truncator);
            let next = (layer == 1).then_some(&first);
            strings = self.step(&strings, same_group, apply, next, &mut totals)?;
        }
        self.average(&mut strings, &first, &mut totals)?;

        if totals.lossy {
            let whole: f64 = terms.iter().map(|term| (term.coefficient / scale).powi(2)).sum();
            totals.dropped = (1.0 - totals.arrived_norm / whole).max(0.0);
        }
        totals.gain *= scale;
        totals.strings = totals.strings.max(totals.arrived);
        Ok(totals)
    }

    fn truncator<const W: usize>(&self) -> Truncator<W> {
        let (weight, cutoff, capacity) =
            (self.weight, self.cutoff, self.capacity / PIECES_IN_BUDGET);
        Truncator { weight, cutoff, capacity, kept: Vec::new(), lossy: false }
    }

    /// Gathers what `work` makes of each chunk. The mean is linear, so if the first layer is `next`,
    /// the strings so far are averaged whenever memory runs low.
    fn step<const W: usize>(
        &self,
        strings: &[PauliString<W>],
        together: impl Fn(&PauliString<W>, &PauliString<W>) -> bool,
        work: impl Fn(&[PauliString<W>], &mut Truncator<W>) -> Result<(), Overflow> + Sync,
        next: Option<&FirstLayer<W>>,
        totals: &mut PropagationTotals,
    ) -> Result<Vec<PauliString<W>>, Overflow> {
        let chunks = chunks(strings, strings.len() / CHUNKS, together);
        let capacity = self.capacity.saturating_sub(strings.len());
        let progress = Progress::new(self.runtime, "Pauli paths", chunks.len());
        let mut made = Vec::new();
        for wave in chunks.chunks(WAVE) {
            let held = AtomicUsize::new(made.len());
            let truncate = |chunk: &&[PauliString<W>]| {
                let mut truncator = self.truncator();
                work(chunk, &mut truncator)?;
                let count = truncator.kept.len();
                let fits = held.fetch_add(count, Ordering::Relaxed) + count <= capacity;
                if fits { Ok(truncator) } else { Err(Overflow) }
            };
            for truncator in try_par_map(wave, truncate)? {
                totals.handled += truncator.kept.len();
                made.extend(truncator.kept);
                totals.lossy |= truncator.lossy;
            }
            if let Some(first) = next.filter(|_| made.len() > capacity / 4 * 3) {
                self.average(&mut made, first, totals)?;
            }
            progress.advance(wave.len());
        }
        totals.strings = totals.strings.max(made.len());
        Ok(made)
    }

    /// Adds the mean of the strings after the circuit's first layer to the totals, and empties the
    /// list. The mixed strings are never held all at once.
    fn average<const W: usize>(
        &self,
        strings: &mut Vec<PauliString<W>>,
        (mixer, cost_layer): &FirstLayer<W>,
        totals: &mut PropagationTotals,
    ) -> Result<(), Overflow> {
        strings.par_sort_unstable_by_key(|string| (class(string), string.x));
        // Order 2 is quickest from the cache. Higher orders gain more from merging.
        let size =
            (self.capacity >> 10).min(if self.cost.order() <= 2 { 1 << 14 } else { 1 << 20 });
        let progress = Progress::new(self.runtime, "first layer", strings.len());
        let of_groups = |groups: &[PauliString<W>]| {
            let mut truncator = self.truncator();
            let means =
                groups.chunk_by(same_group).map(|group| cost_layer.mean(group, &mut truncator));
            Ok((means.sum::<Result<f64, _>>()?, truncator.lossy))
        };
        let of_chunk = |chunk: &[PauliString<W>]| {
            let mut mixed = self.truncator();
            mixer.apply(chunk, &mut mixed)?;
            mixed.kept.sort_unstable_by_key(|string| string.x);
            let pieces = chunks(&mixed.kept, mixed.kept.len() / WAVE, same_group);
            let means = try_par_map(pieces, of_groups)?;
            progress.advance(chunk.len());
            let lossy = mixed.lossy || means.iter().any(|mean| mean.1);
            Ok((
                means.iter().map(|mean| mean.0).sum::<f64>(),
                squared_norm(&mixed.kept),
                lossy,
                mixed.kept.len(),
            ))
        };
        let pieces = chunks(strings, size, same_class);
        let parts: Vec<_> = try_par_map(pieces, of_chunk)?;
        let (gains, norms, losses, counts): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            parts.into_iter().multiunzip();
        totals.handled += counts.iter().sum::<usize>();
        totals.gain += gains.iter().sum::<f64>();
        totals.lossy |= losses.contains(&true);
        totals.arrived_norm += norms.iter().sum::<f64>();
        totals.arrived += strings.len();
        strings.clear();
        Ok(())
    }
}
