//! How a provider takes many circuits.

use std::ops::Range;

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_compiler::Program;
use uuid::Uuid;

/// An allowance for the JSON that surrounds each program's text in a request.
const WRAPPER_BYTES: usize = 256;

/// What an estimate of QPU time is multiplied by before it is held against a cap. A published record
/// of IBM's bills is up to 4% above the estimate, and a job that reaches its cap gives nothing.
pub(super) const TIME_MARGIN: f64 = 1.08;

#[derive(Clone, Copy, Debug, Default)]
pub enum JobPacking {
    /// Each is a job of the provider's, with a request of its own.
    #[default]
    Apart,
    /// Each is a job of the provider's, and one request queues all or none.
    Batch,
    /// They share jobs, within these limits.
    Together(JobLimits),
}

/// What one job of a provider's may hold.
#[derive(Clone, Copy, Debug)]
pub struct JobLimits {
    /// More circuits, or more shots in all, are refused.
    pub circuits: usize,
    pub shots: u64,
    /// Circuits past this much text or QPU time start another job.
    pub bytes: usize,
    pub seconds: f64,
}

impl JobLimits {
    /// No limit but that on the shots.
    pub(super) fn of_shots(shots: u64) -> Self {
        Self { circuits: usize::MAX, shots, bytes: usize::MAX, seconds: f64::INFINITY }
    }
}

/// One job of the provider's, before it is sent.
pub struct PlannedPart {
    pub circuits: Range<usize>,
    pub key: Uuid,
    /// Its share of the user's cap on QPU time.
    pub max_seconds: Option<u32>,
}

/// The QPU time that circuits take, by the estimate.
pub(super) struct Timing {
    /// What each job takes before its first shot.
    pub overhead: f64,
    /// What all the shots of each circuit take.
    pub circuits: Vec<f64>,
}

impl Timing {
    pub fn of(&self, part: &PlannedPart) -> f64 {
        self.overhead + self.circuits[part.circuits.clone()].iter().sum::<f64>()
    }

    /// Shares a cap among parts, so that together they cannot pass it. Returns the least cap with
    /// which none is likely to be cut short.
    pub fn share(&self, cap: u32, parts: &mut [PlannedPart]) -> u32 {
        let needs =
            parts.iter().map(|part| (TIME_MARGIN * self.of(part)).ceil().max(1.0)).collect_vec();
        let least: f64 = needs.iter().sum();
        for (part, need) in parts.iter_mut().zip(needs) {
            part.max_seconds = Some((f64::from(cap) * need / least).floor().max(1.0) as u32);
        }
        least as u32
    }
}

impl JobPacking {
    /// The provider's jobs, for so many shots of each circuit.
    pub(super) fn parts(
        self,
        device: &str,
        programs: &[Program],
        each: u64,
        timing: &Timing,
    ) -> Result<Vec<PlannedPart>> {
        let shared = Uuid::new_v4();
        let part = |circuits| {
            let key = if matches!(self, Self::Batch) { shared } else { Uuid::new_v4() };
            PlannedPart { circuits, key, max_seconds: None }
        };
        Ok(match self {
            Self::Together(limits) => limits.ranges(device, programs, each, timing)?,
            _ => (0..programs.len()).map(|at| at..at + 1).collect(),
        }
        .into_iter()
        .map(part)
        .collect())
    }
}

impl JobLimits {
    fn ranges(
        self,
        device: &str,
        programs: &[Program],
        each: u64,
        timing: &Timing,
    ) -> Result<Vec<Range<usize>>> {
        let (Self { circuits, shots, bytes, seconds }, count) = (self, programs.len());
        if count > circuits {
            refuse!("{device} takes up to {circuits} circuits in one job, not {count}"; "send them as several jobs");
        }
        if count > 1 && each.saturating_mul(count as u64) > shots {
            refuse!(
                "{device} takes up to {shots} shots in one job, not {count} circuits of {each}";
                "lower `shots` to leave {} for each circuit, or send fewer circuits", shots / count as u64
            );
        }
        let (usable, longest) = (
            seconds / TIME_MARGIN - timing.overhead,
            timing.circuits.iter().fold(0.0, |a, b| b.max(a)),
        );
        if longest > usable {
            refuse!(
                "{each} shots of one circuit need about {:.0} s, and {device} cancels and bills a job that reaches {seconds} s", timing.overhead + longest;
                "take at most {} `shots` for each circuit; `twirl=true` shares the shots among several circuits, which may go as several jobs",
                (each as f64 * usable / longest) as u64
            );
        }
        // The text goes inside JSON, where a line end is two bytes.
        let size = |it: &Program| (it.text.len() + it.text.lines().count() + WRAPPER_BYTES) as f64;
        let sizes = programs.iter().zip(&timing.circuits).map(|(it, &time)| [size(it), time]);
        Ok(fill(sizes, [bytes as f64, usable]))
    }
}

/// Runs of items, each as long as fits both capacities.
fn fill(sizes: impl Iterator<Item = [f64; 2]>, capacity: [f64; 2]) -> Vec<Range<usize>> {
    let (mut ranges, mut left) = (Vec::<Range<usize>>::new(), [0.0; 2]);
    for (at, size) in sizes.enumerate() {
        match ranges.last_mut().filter(|_| size[0] <= left[0] && size[1] <= left[1]) {
            Some(last) => last.end += 1,
            None => {
                ranges.push(at..at + 1);
                left = capacity;
            }
        }
        left = [left[0] - size[0], left[1] - size[1]];
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_filled_to_the_byte_and_no_further() {
        let sizes = [4.0, 6.0, 1.0, 12.0, 5.0, 5.0];
        for place in [|size| [size, 0.0], |size| [0.0, size]] {
            assert_eq!(fill(sizes.map(place).into_iter(), [10.0; 2]), [0..2, 2..3, 3..4, 4..6]);
        }
    }
}
