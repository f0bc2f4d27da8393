//! How a provider takes many circuits.

use std::ops::Range;

use risqc_base::{Result, refuse};
use risqc_compiler::Program;
use uuid::Uuid;

/// An allowance for the JSON that surrounds each program's text in a request.
const WRAPPER_BYTES: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
pub enum JobPacking {
    /// Each is a job of the provider's, with a request of its own.
    #[default]
    Apart,
    /// Each is a job of the provider's, and one request queues all or none.
    Batch,
    /// One job has up to so many circuits and shots in all. Text past `bytes` starts another.
    Together { circuits: usize, shots: u64, bytes: usize },
}

impl JobPacking {
    /// All in one job, whatever their number and size.
    pub(super) fn up_to(shots: u64) -> Self {
        Self::Together { circuits: usize::MAX, shots, bytes: usize::MAX }
    }

    /// The circuits and the key of each of the provider's jobs, for so many shots of each circuit.
    pub fn parts(
        self,
        device: &str,
        programs: &[Program],
        each: u64,
    ) -> Result<Vec<(Range<usize>, Uuid)>> {
        let (count, shared) = (programs.len(), Uuid::new_v4());
        let singly = (0..count).map(|at| at..at + 1);
        let (circuits, shots, bytes) = match self {
            Self::Together { circuits, shots, bytes } if count > 1 => (circuits, shots, bytes),
            Self::Batch => return Ok(singly.map(|range| (range, shared)).collect()),
            _ => return Ok(singly.map(|range| (range, Uuid::new_v4())).collect()),
        };
        if count > circuits {
            refuse!("{device} takes up to {circuits} circuits in one job, not {count}"; "send them as several jobs");
        }
        if each.saturating_mul(count as u64) > shots {
            refuse!(
                "{device} takes up to {shots} shots in one job, not {count} circuits of {each}";
                "lower `shots` to leave {} for each circuit, or send fewer circuits", shots / count as u64
            );
        }
        // The text goes inside JSON, where a line end is two bytes.
        let size = |it: &Program| it.text.len() + it.text.lines().count() + WRAPPER_BYTES;
        let ranges = fill(programs.iter().map(size), bytes);
        Ok(ranges.into_iter().map(|range| (range, Uuid::new_v4())).collect())
    }
}

/// Runs of items, each as long as fits in `capacity`.
fn fill(sizes: impl Iterator<Item = usize>, capacity: usize) -> Vec<Range<usize>> {
    let (mut ranges, mut left) = (Vec::<Range<usize>>::new(), 0);
    for (at, size) in sizes.enumerate() {
        match ranges.last_mut().filter(|_| size <= left) {
            Some(last) => last.end += 1,
            None => {
                ranges.push(at..at + 1);
                left = capacity;
            }
        }
        left = left.saturating_sub(size);
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_filled_to_the_byte_and_no_further() {
        assert_eq!(fill([4, 6, 1, 12, 5, 5].into_iter(), 10), [0..2, 2..3, 3..4, 4..6]);
    }
}
