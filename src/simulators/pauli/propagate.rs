//! Takes the cost backwards through the circuit, within a number of strings.
//!
//! Before each step the strings are sorted, so that those which can merge are neighbours. The list
//! is cut into chunks by its length alone, so sums round alike on any number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;
use rayon::prelude::*;

use super::layer::{CostLayer, same_group};
use super::mixer::{Mixer, class};
use super::string::{Mask, Overflow, Pauli, Sieve};
use crate::Runtime;
use crate::base::progress::Progress;
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;

/// A step cuts its list into about this many chunks, and has one wave of them in hand at a time.
const CHUNKS: usize = 4096;
const WAVE: usize = 32;

/// One piece of work may hold one in this many of all the strings, beside its hash table.
pub(super) const PIECES_IN_BUDGET: usize = 8;

/// One run's limits.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub cost: &'a Hamiltonian,
    pub angles: &'a Angles,
    pub weight: usize,
    pub cutoff: f64,
    /// The most strings to hold.
    pub capacity: usize,
    pub runtime: &'a Runtime,
}

/// What a run found.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub gain: f64,
    /// The most strings after any step.
    pub strings: usize,
    /// The share of the cost's squared coefficients that did not reach the first layer.
    pub dropped: f64,
    pub lossy: bool,
}

fn squared_norm<const W: usize>(strings: &[Pauli<W>]) -> f64 {
    strings.iter().map(|string| string.coefficient.powi(2)).sum()
}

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

impl Run<'_> {
    pub(super) fn propagate<const W: usize>(self) -> Result<Tally, Overflow> {
        let terms = self.cost.terms();
        let scale = terms.iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max);
        let mut start = self.sieve::<W>();
        for term in terms {
            start.offer(Mask::EMPTY, Mask::of(term.support.iter()), term.coefficient / scale);
        }
        let (mut strings, mut tally) = (start.kept, Tally::default());
        let mut lossy = start.lossy;

        let (gamma, beta) = (self.angles.gamma(), self.angles.beta());
        let first = (Mixer::new(beta[0]), CostLayer::new(self.cost, gamma[0]));
        let (mut arrived, mut arrived_norm) = (0, 0.0);
        let mut finish = |strings: &mut Vec<Pauli<W>>, tally: &mut Tally| {
            arrived += strings.len();
            self.average(strings, &first, tally)
                .map(|norm| (arrived_norm += norm, strings.clear()).1)
        };
        for layer in (1..self.angles.depth()).rev() {
            let mixer = Mixer::new(beta[layer]);
            strings.par_sort_unstable_by_key(class);
            let mix = |chunk: &[Pauli<W>], sieve: &mut Sieve<W>| mixer.apply(chunk, sieve);
            let pieces = chunks(&strings, strings.len() / CHUNKS, |a, b| class(a) == class(b));
            strings = self.step(&pieces, mix, &mut lossy, |_| Ok(()))?;
            tally.strings = tally.strings.max(strings.len());

            let cost_layer = CostLayer::new(self.cost, gamma[layer]);
            strings.par_sort_unstable_by_key(|string| (string.x, string.z));
            let apply = |chunk: &[Pauli<W>], sieve: &mut Sieve<W>| cost_layer.apply(chunk, sieve);
            // The mean is linear, so the largest list, the last, can be averaged part by part.
            let relieve = |part: &mut _| if layer == 1 { finish(part, &mut tally) } else { Ok(()) };
            let pieces = chunks(&strings, strings.len() / CHUNKS, same_group);
            strings = self.step(&pieces, apply, &mut lossy, relieve)?;
            tally.strings = tally.strings.max(strings.len());
        }
        finish(&mut strings, &mut tally)?;

        let whole: f64 = terms.iter().map(|term| (term.coefficient / scale).powi(2)).sum();
        let lossy = lossy || tally.lossy;
        let dropped = if lossy { (1.0 - arrived_norm / whole).max(0.0) } else { 0.0 };
        Ok(Tally { gain: tally.gain * scale, strings: tally.strings.max(arrived), dropped, lossy })
    }

    fn sieve<const W: usize>(&self) -> Sieve<W> {
        let (weight, cutoff, room) = (self.weight, self.cutoff, self.capacity / PIECES_IN_BUDGET);
        Sieve { weight, cutoff, room, kept: Vec::new(), lossy: false }
    }

    /// Gathers what `work` makes of each chunk. When memory runs low, `relieve` may empty the list.
    fn step<const W: usize>(
        &self,
        chunks: &[&[Pauli<W>]],
        work: impl Fn(&[Pauli<W>], &mut Sieve<W>) -> Result<(), Overflow> + Sync,
        lossy: &mut bool,
        mut relieve: impl FnMut(&mut Vec<Pauli<W>>) -> Result<(), Overflow>,
    ) -> Result<Vec<Pauli<W>>, Overflow> {
        let room = self.capacity.saturating_sub(chunks.iter().map(|chunk| chunk.len()).sum());
        let progress = Progress::new(self.runtime, "Pauli paths", chunks.len());
        let mut made = Vec::new();
        for wave in chunks.chunks(WAVE) {
            let held = AtomicUsize::new(made.len());
            let sift = |chunk: &&[Pauli<W>]| {
                let mut sieve = self.sieve();
                work(chunk, &mut sieve)?;
                let count = sieve.kept.len();
                let fits = held.fetch_add(count, Ordering::Relaxed) + count <= room;
                if fits { Ok(sieve) } else { Err(Overflow) }
            };
            for sieve in wave.par_iter().map(sift).collect::<Result<Vec<_>, _>>()? {
                made.extend(sieve.kept);
                *lossy |= sieve.lossy;
            }
            if made.len() > room / 4 * 3 {
                relieve(&mut made)?;
            }
            progress.advance(wave.len());
        }
        Ok(made)
    }

    /// Adds the mean of the strings after the circuit's first layer to the tally, and returns the
    /// squared norm that got through its mixer. The mixed strings are never held all at once.
    fn average<const W: usize>(
        &self,
        strings: &mut [Pauli<W>],
        (mixer, cost_layer): &(Mixer, CostLayer<W>),
        tally: &mut Tally,
    ) -> Result<f64, Overflow> {
        strings.par_sort_unstable_by_key(|string| (class(string), string.x));
        // Order 2 is quickest from the cache. Higher orders gain more from merging.
        let size =
            (self.capacity >> 10).min(if self.cost.order() <= 2 { 1 << 14 } else { 1 << 20 });
        let progress = Progress::new(self.runtime, "first layer", strings.len());
        let of_groups = |groups: &[Pauli<W>]| {
            let mut sieve = self.sieve();
            let means = groups.chunk_by(same_group).map(|group| cost_layer.mean(group, &mut sieve));
            Ok((means.sum::<Result<f64, _>>()?, sieve.lossy))
        };
        let of_chunk = |chunk: &[Pauli<W>]| {
            let mut mixed = self.sieve();
            mixer.apply(chunk, &mut mixed)?;
            mixed.kept.sort_unstable_by_key(|string| string.x);
            let pieces = chunks(&mixed.kept, mixed.kept.len() / WAVE, same_group);
            let means: Vec<_> = pieces.into_par_iter().map(of_groups).collect::<Result<_, _>>()?;
            progress.advance(chunk.len());
            let lossy = mixed.lossy || means.iter().any(|mean| mean.1);
            Ok((means.iter().map(|mean| mean.0).sum::<f64>(), squared_norm(&mixed.kept), lossy))
        };
        let pieces = chunks(strings, size, |a, b| class(a) == class(b));
        let parts: Vec<_> =
            pieces.into_par_iter().map(of_chunk).collect::<Result<_, Overflow>>()?;
        let (gains, norms, losses): (Vec<_>, Vec<_>, Vec<_>) = parts.into_iter().multiunzip();
        tally.gain += gains.iter().sum::<f64>();
        tally.lossy |= losses.contains(&true);
        Ok(norms.iter().sum())
    }
}
