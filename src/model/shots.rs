//! Scores measured states, from a simulator or a device alike, and picks the one to deploy.

use itertools::Itertools;
use ndarray::Array2;
use rayon::prelude::*;

use super::problem::{Problem, State};
use super::setting::Setting;
use crate::Result;
use crate::base::error::refuse;
use crate::base::numeric::{first_best, reaches};

/// The most bits in a table with a row for each shot.
const MAX_TABLE: u128 = 2_000_000_000;

/// Why ratios to this reference cost are of no use, if they are not.
pub(crate) fn ratio_caveat(problem: &Problem, reference: f64) -> Option<String> {
    let sign = if problem.is_minimized() { "negative" } else { "positive" };
    (problem.sign() * reference <= 0.0)
        .then(|| format!("the best cost is not {sign}, so r_m and p_alpha mean nothing; use r_m_n"))
}

/// Refuses a share of the shots that has no mean.
pub(crate) fn check_cvar(share: f64) -> Result<()> {
    if !(share > 0.0 && share <= 1.0) {
        refuse!("`cvar` is {share}"; "it is a share of the shots, above 0 and up to 1");
    }
    Ok(())
}

/// A distinct or repeated measurement, with its scores.
#[derive(Clone, Debug)]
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

    /// Flips the one qubit that gains the most power, or without a surface cost, until none gains any.
    pub(crate) fn polished(&self, problem: &Problem) -> Self {
        let merit = |state: &State| {
            problem.sign() * problem.power(state).unwrap_or_else(|| problem.cost(state))
        };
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
#[derive(Clone, Copy, Debug)]
pub(crate) struct Average {
    pub mean: f64,
    pub error: Option<f64>,
}

impl Average {
    /// Of values that were each seen some number of times.
    fn of(counted: impl Iterator<Item = (f64, u64)> + Clone) -> Self {
        let total = counted.clone().map(|(_, count)| count).sum::<u64>() as f64;
        let expect = |f: &dyn Fn(f64) -> f64| {
            counted.clone().map(|(value, count)| f(value) * (count as f64 / total)).sum::<f64>()
        };
        let mean = expect(&|value| value);
        let variance = expect(&|value| (value - mean).powi(2));
        Self { mean, error: (total > 1.0).then(|| (variance / (total - 1.0)).sqrt()) }
    }
}

/// At least one measurement of a problem's logical qubits, scored.
#[derive(Clone, Debug)]
pub struct Shots {
    problem: Problem,
    scored: Vec<Shot>,
    /// The shots in the order in which they came: a place in `scored`, and how often in a row.
    sequence: Vec<(usize, u64)>,
    /// The device qubits of each copy, if the entries of `sequence` come from several in turn.
    copies: Vec<Vec<u32>>,
}

impl Shots {
    /// Says that the states came from these copies in turn.
    pub(crate) fn of_copies(self, copies: Vec<Vec<u32>>) -> Self {
        Self { copies: if copies.len() > 1 { copies } else { Vec::new() }, ..self }
    }

    /// Each copy's device qubits and mean cost, if there are several.
    pub(crate) fn by_copy(&self) -> impl Iterator<Item = (&[u32], Average)> {
        self.copies.iter().enumerate().map(|(copy, qubits)| {
            let own = self.sequence.iter().skip(copy).step_by(self.copies.len());
            (
                &qubits[..],
                Average::of(own.map(|&(place, repeats)| (self.scored[place].cost, repeats))),
            )
        })
    }

    /// Scores states that were each drawn once; `None` if there are none.
    pub(crate) fn drawn(problem: &Problem, states: Vec<State>) -> Option<Self> {
        let sequence = (0..states.len()).map(|place| (place, 1)).collect();
        Self::score(problem, states.into_iter().map(|state| (state, 1)).collect(), sequence)
    }

    /// Scores states that were each seen some number of times; `None` if there are no shots.
    ///
    /// Each distinct state is scored once, and no score depends on their order.
    pub(crate) fn counted(problem: &Problem, mut counted: Vec<(State, u64)>) -> Option<Self> {
        counted.retain(|(_, count)| *count > 0);
        let mut sequence = counted.iter().map(|(_, count)| (0, *count)).collect_vec();
        let mut distinct: Vec<(State, u64)> = Vec::new();
        for (arrival, (state, count)) in
            counted.into_iter().enumerate().sorted_by(|a, b| a.1.0.cmp(&b.1.0))
        {
            match distinct.last_mut().filter(|last| last.0 == state) {
                Some(last) => last.1 += count,
                None => distinct.push((state, count)),
            }
            sequence[arrival].0 = distinct.len() - 1;
        }
        Self::score(problem, distinct, sequence)
    }

    fn score(
        problem: &Problem,
        counted: Vec<(State, u64)>,
        sequence: Vec<(usize, u64)>,
    ) -> Option<Self> {
        let score = |(state, count)| Shot::new(problem, state, count);
        let scored: Vec<Shot> = counted.into_par_iter().map(score).collect();
        (!scored.is_empty()).then(|| Self {
            problem: problem.clone(),
            scored,
            sequence,
            copies: Vec::new(),
        })
    }

    /// The number of shots.
    pub fn count(&self) -> u64 {
        self.scored.iter().map(|shot| shot.count).sum()
    }

    /// The mean of their costs.
    pub fn mean_cost(&self) -> f64 {
        self.average(|shot| shot.cost).mean
    }

    /// The conditional value at risk: the mean cost of the best `share` of the shots. The shot at the
    /// edge of that share counts in part.
    pub fn cvar(&self, share: f64) -> Result<f64> {
        check_cvar(share)?;
        let (sign, wanted) = (self.problem.sign(), share * self.count() as f64);
        let ranked =
            self.scored.iter().sorted_by(|a, b| (sign * b.cost).total_cmp(&(sign * a.cost)));
        let (mut left, mut mean) = (wanted, 0.0);
        for shot in ranked {
            let taken = left.min(shot.count as f64);
            mean += shot.cost * (taken / wanted);
            left -= taken;
        }
        Ok(mean)
    }

    /// The shot to deploy: that with the best power, or without a surface the best cost.
    pub fn best(&self) -> Setting {
        Setting::new(&self.problem, &self.best_shot().state)
    }

    /// The power of that shot, if there is a surface.
    pub fn best_power(&self) -> Option<f64> {
        self.best_shot().power
    }

    /// A row for each shot, with logical qubit u in column u. 0 is spin +1.
    ///
    /// A table of more than two billion bits is refused.
    pub fn samples(&self) -> Result<Array2<u8>> {
        let (rows, qubits) = (self.count(), self.problem.qubits());
        if u128::from(rows) * qubits as u128 > MAX_TABLE {
            refuse!("{rows} shots of {qubits} qubits are too many for one table"; "the limit is {MAX_TABLE} bits");
        }
        let mut table = Array2::zeros((rows as usize, qubits));
        for (mut row, shot) in table.outer_iter_mut().zip(self.one_by_one()) {
            shot.state.ones().for_each(|qubit| row[qubit] = 1);
        }
        Ok(table)
    }

    /// The cost of each row of [`Self::samples`].
    pub fn costs(&self) -> impl Iterator<Item = f64> {
        self.one_by_one().map(|shot| shot.cost)
    }

    fn one_by_one(&self) -> impl Iterator<Item = &Shot> {
        self.runs().flat_map(|(shot, repeats)| (0..repeats).map(move |_| shot))
    }

    /// The shots in their order, each with how often it stands in a row.
    pub(crate) fn runs(&self) -> impl Iterator<Item = (&Shot, u64)> {
        self.sequence.iter().map(|&(place, repeats)| (&self.scored[place], repeats))
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn best_shot(&self) -> &Shot {
        let merit = |shot: &&Shot| self.problem.sign() * shot.power.unwrap_or(shot.cost);
        first_best(&self.scored, merit).unwrap_or(&self.scored[0])
    }

    pub(crate) fn average(&self, value: impl Fn(&Shot) -> f64) -> Average {
        Average::of(self.scored.iter().map(|shot| (value(shot), shot.count)))
    }

    /// The share of shots whose cost reaches a threshold, give or take rounding.
    pub(crate) fn share_reaching(&self, threshold: f64) -> f64 {
        let sign = self.problem.sign();
        self.average(|shot| f64::from(reaches(sign * shot.cost, sign * threshold))).mean
    }

    /// The mean power, if there is a surface.
    pub fn mean_power(&self) -> Option<f64> {
        self.scored[0].power.map(|_| self.average(|shot| shot.power.unwrap_or_default()).mean)
    }
}
