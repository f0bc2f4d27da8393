//! Scores measured states, from a simulator or a device alike, and picks the one to deploy.

use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;

use crate::Result;
use crate::arrays::{check_output_format, write_phases};
use crate::error::refuse;
use crate::files::output::check_writable;
use crate::numeric::{first_best, reaches};
use crate::problem::{Problem, State, state_text};

/// One setting of the surface. A cost without a surface has only `bits`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Setting {
    /// Radians in `[0, 2 pi)`, one for each element.
    pub phases: Option<Vec<f64>>,
    /// Each element's dictionary index, whose bit m is qubit m of the element.
    pub indices: Option<Vec<u32>>,
    /// The logical qubits, with qubit 0 first. `0` is spin +1.
    pub bits: Option<String>,
}

impl Setting {
    pub(crate) fn new(problem: &Problem, state: &State) -> Self {
        let indices = problem.surface().map(|surface| surface.indices(state));
        let phases = problem
            .surface()
            .zip(indices.as_ref())
            .map(|(surface, indices)| surface.phases(indices));
        Self { phases, indices, bits: Some(state_text(state)) }
    }

    /// Refuses, before any work, a file of phases that could not be written.
    pub(crate) fn check_output(problem: &Problem, path: Option<&Path>) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        if problem.surface().is_none() {
            refuse!("a cost without a channel has no phases to write"; "leave out -o, and take `bits` from --json");
        }
        check_output_format(path).and_then(|()| check_writable(path))
    }

    pub(crate) fn write(&self, path: Option<&Path>) -> Result<()> {
        match (path, &self.phases) {
            (Some(path), Some(phases)) => write_phases(path, phases, self.indices.as_deref()),
            _ => Ok(()),
        }
    }
}

/// Why ratios to this reference cost are of no use, if they are not.
pub(crate) fn ratio_caveat(reference: f64) -> Option<String> {
    (reference <= 0.0)
        .then(|| "the best cost is not positive, so r_m and p_alpha mean nothing; use r_m_n".into())
}

/// A distinct or repeated measurement, with its scores.
pub(crate) struct Shot {
    pub state: State,
    pub count: u64,
    pub cost: f64,
    pub power: Option<f64>,
}

impl Shot {
    fn new(problem: &Problem, state: State, count: u64) -> Self {
        Self { cost: problem.cost(&state), power: problem.power(&state), state, count }
    }

    /// The snapped power, or without a surface the cost.
    fn merit(&self) -> f64 {
        self.power.unwrap_or(self.cost)
    }

    /// Flips the one qubit that gains the most merit, until none gains any.
    pub(crate) fn polished(&self, problem: &Problem) -> Self {
        let merit = |state: &State| problem.power(state).unwrap_or_else(|| problem.cost(state));
        let mut state = self.state.clone();
        loop {
            let flipped = |qubit| {
                let mut neighbour = state.clone();
                neighbour.toggle(qubit);
                (merit(&neighbour), Some(qubit))
            };
            let neighbours: Vec<_> = (0..state.len()).into_par_iter().map(flipped).collect();
            // Staying comes first, so that a gain within rounding does not count.
            let moves = [(merit(&state), None)].into_iter().chain(neighbours);
            match first_best(moves, |step| step.0).and_then(|step| step.1) {
                Some(qubit) => state.toggle(qubit),
                None => return Self::new(problem, state, 0),
            }
        }
    }
}

/// A mean over shots. One shot has no standard error.
#[derive(Clone, Copy)]
pub(crate) struct Average {
    pub mean: f64,
    pub error: Option<f64>,
}

/// At least one scored shot.
pub(crate) struct Shots(Vec<Shot>);

impl Shots {
    /// Scores states that were each seen `count` times; `None` if there are no shots.
    pub(crate) fn score(problem: &Problem, mut counted: Vec<(State, u64)>) -> Option<Self> {
        counted.retain(|(_, count)| *count > 0);
        let score = |(state, count)| Shot::new(problem, state, count);
        (!counted.is_empty()).then(|| Self(counted.into_par_iter().map(score).collect()))
    }

    /// The shots, in the order in which they were given.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Shot> {
        self.0.iter()
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.iter().map(|shot| shot.count).sum()
    }

    /// The shot with the highest snapped power, or without a surface the highest cost.
    pub(crate) fn best(&self) -> &Shot {
        first_best(&self.0, |shot| shot.merit()).unwrap_or(&self.0[0])
    }

    pub(crate) fn average(&self, value: impl Fn(&Shot) -> f64) -> Average {
        let total = self.total() as f64;
        let expect = |f: &dyn Fn(&Shot) -> f64| {
            self.0.iter().map(|shot| f(shot) * (shot.count as f64 / total)).sum::<f64>()
        };
        let mean = expect(&value);
        let variance = expect(&|shot| (value(shot) - mean).powi(2));
        Average { mean, error: (total > 1.0).then(|| (variance / (total - 1.0)).sqrt()) }
    }

    /// The share of shots whose cost reaches a threshold, give or take rounding.
    pub(crate) fn share_reaching(&self, threshold: f64) -> f64 {
        self.average(|shot| f64::from(reaches(shot.cost, threshold))).mean
    }

    /// The mean snapped power, if there is a surface.
    pub(crate) fn mean_power(&self) -> Option<f64> {
        self.0[0].power.map(|_| self.average(|shot| shot.power.unwrap_or_default()).mean)
    }
}
