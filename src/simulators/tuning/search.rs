//! Finds good angles one depth after another.
//!
//! At each depth the scout climbs a little from many starts, and then further from the best of them.
//! The referee ranks what it found, and climbs on if it is exact and there is time. The work at one
//! depth does not depend on the last, and one candidate is always the answer of the depth before, so
//! the referee's gain cannot fall as layers are added.

use std::cell::RefCell;
use std::f64::consts::PI;

use itertools::{Itertools, iproduct, izip};
use rand::RngExt;
use rayon::prelude::*;

use super::judge::{Effort, Judge, Panel};
use crate::base::numeric::minimise::{Stop, minimise};
use crate::base::numeric::round_to;
use crate::base::runtime::random_stream;
use crate::model::angles::Angles;
use crate::model::angles::pack::Pack;
use crate::{Result, Runtime};

/// Past this depth the search goes straight to the last one.
const STEPWISE_DEPTH: usize = 12;

/// The gradients of a first, short climb.
const SHORT_CLIMB: usize = 12;
const FEWEST_STARTS: usize = 4;
const MOST_STARTS: usize = 200;

/// Each start is the best of this many guesses.
const GUESSES: usize = 4;

/// Gains closer than this share are taken for one optimum, or for its symmetric copies.
const SAME: f64 = 1e-4;

/// Angles at unit variance, with some judge's gain.
#[derive(Clone)]
pub(super) struct Scored {
    pub angles: Angles,
    pub gain: f64,
}

/// The result of a search, with the referee's gains.
pub(super) struct Found {
    pub best: Scored,
    pub offline_gain: f64,
    /// That of the best angles with fewer layers.
    pub shallower_gain: f64,
}

pub(super) struct Search<'a> {
    pub panel: &'a Panel<'a>,
    pub effort: Effort,
}

fn depths(last: usize) -> impl Iterator<Item = usize> {
    (1..last.min(STEPWISE_DEPTH + 1)).chain([last])
}

impl Search<'_> {
    /// The time of [`Self::run`] on one core, roughly.
    pub(super) fn seconds(&self, depth: usize) -> f64 {
        let each = |depth: usize| {
            let referee = self.panel.referee(depth);
            let climbs =
                self.starts(depth) * SHORT_CLIMB + self.finalists(depth) * long_climb(depth);
            self.panel.scout.seconds(depth) * climbs as f64
                + referee.seconds(depth) * (1 + self.polish(depth)) as f64
        };
        depths(depth).map(each).sum()
    }

    /// The gradients of `judge` that one depth can pay for.
    fn affordable(&self, judge: &Judge, depth: usize) -> usize {
        (self.effort.seconds * (1 + depth.min(STEPWISE_DEPTH)) as f64 / judge.seconds(depth))
            as usize
    }

    fn starts(&self, depth: usize) -> usize {
        let starts = self.affordable(&self.panel.scout, depth) / (2 * SHORT_CLIMB);
        starts.clamp(FEWEST_STARTS, MOST_STARTS)
    }

    fn finalists(&self, depth: usize) -> usize {
        self.starts(depth).div_ceil(4).clamp(2, 8)
    }

    /// The gradients of the referee's own climb.
    fn polish(&self, depth: usize) -> usize {
        let referee = self.panel.referee(depth);
        match self.affordable(referee, depth) {
            gradients @ 4.. if referee.is_exact => gradients.min(2 * long_climb(depth)),
            _ => 0,
        }
    }

    /// `offline` holds the angles of the spin glass.
    pub(super) fn run(&self, offline: &Pack, last: usize, runtime: &Runtime) -> Result<Found> {
        Ok(self.at_each_depth(offline, last, runtime)?.pop().expect("there is at least one depth"))
    }

    /// The same, with the result at each depth on the way.
    pub(super) fn at_each_depth(
        &self,
        offline: &Pack,
        last: usize,
        runtime: &Runtime,
    ) -> Result<Vec<Found>> {
        let total = depths(last).map(|depth| depth * depth).sum();
        let (mut done, mut leaders, mut found) = (0, Vec::new(), Vec::<Found>::new());
        for depth in depths(last) {
            runtime.report("tuning angles", done, total);
            let (fixed, before) = (offline.angles(depth), found.last().map(|found| &found.best));
            leaders = self.explore(&fixed, before, &leaders)?;
            found.push(self.decide(&fixed, before, &leaders)?);
            done += depth * depth;
        }
        runtime.report("tuning angles", total, total);
        Ok(found)
    }

    /// The scout's best distinct optima, given the referee's choice and its own at the depth before.
    fn explore(
        &self,
        fixed: &Angles,
        before: Option<&Scored>,
        leaders: &[Scored],
    ) -> Result<Vec<Scored>> {
        let (scout, depth) = (&self.panel.scout, fixed.depth());
        let count = self.starts(depth);
        let starts = match before {
            None => {
                let best = ranked(score(scout, one_layer_grid())?, (count / 2).min(8));
                best.into_iter().map(|start| start.angles).chain([fixed.clone()]).collect()
            }
            Some(before) => {
                // These often start low and end best, so they are not screened. The ramp, of gentle
                // cost layers under a mixer that fades, suits a channel of rank one.
                let mut parents = vec![&before.angles];
                parents.extend(leaders.iter().take(count / 4).map(|leader| &leader.angles));
                parents.dedup();
                let mut starts = parents.iter().map(|parent| parent.stretched(depth)).collect_vec();
                starts.push(ramp([0.28, 0.36, 0.72, 0.25], depth));
                // Each kind is ranked apart: a grown guess always starts higher than a fresh one.
                let (mut random, left) = (random_stream(0, depth as u64), count - starts.len());
                let mut between = |low: f64, high: f64| random.random_range(low..high);
                let given = [vec![fixed.clone()], vec![extended(&before.angles, depth)], vec![]];
                let kinds: [Guess; 3] = [smooth, grown, wild];
                for (turn, (kind, mut guesses)) in izip!(kinds, given).enumerate() {
                    let wanted = (left + 2 - turn) / 3;
                    let parents = parents.iter().cycle().take(GUESSES * wanted);
                    guesses.extend(parents.map(|parent| kind(parent, depth, &mut between)));
                    let best = ranked(score(scout, guesses)?, wanted);
                    starts.extend(best.into_iter().map(|start| start.angles));
                }
                starts
            }
        };
        let climb_all = |starts: Vec<Angles>, gradients: usize| -> Result<Vec<Scored>> {
            starts.par_iter().map(|start| climb(scout, start, gradients)).collect()
        };
        let finalists = self.finalists(depth);
        let best = ranked(climb_all(starts, SHORT_CLIMB)?, finalists);
        let best = best.into_iter().map(|start| start.angles).collect();
        Ok(ranked(climb_all(best, long_climb(depth))?, finalists))
    }

    fn decide(&self, fixed: &Angles, before: Option<&Scored>, leaders: &[Scored]) -> Result<Found> {
        let (depth, referee) = (fixed.depth(), self.panel.referee(fixed.depth()));
        let mut candidates = vec![fixed.clone()];
        candidates.extend(leaders.iter().take(3).map(|leader| leader.angles.clone()));
        candidates.extend(before.map(|before| before.angles.stretched(depth)));
        let candidates = score(referee, candidates)?;
        let (offline_gain, polish) = (candidates[0].gain, self.polish(depth));
        let mut best = ranked(candidates, 1).remove(0);
        if polish > 0 {
            best = climb(referee, &best.angles, polish)?;
        }
        let shallower_gain = match before {
            // One layer may have had another referee.
            Some(before) if depth == 2 => referee.gain(&before.angles)?,
            Some(before) => before.gain,
            None => 0.0,
        };
        if let Some(before) = before.filter(|_| best.gain <= shallower_gain * (1.0 + SAME)) {
            let longer = climb(referee, &extended(&before.angles, depth), polish.max(6))?;
            best = if longer.gain > best.gain { longer } else { best };
        }
        Ok(Found { best, offline_gain, shallower_gain })
    }
}

fn long_climb(depth: usize) -> usize {
    8 + 5 * depth.min(STEPWISE_DEPTH)
}

fn score(judge: &Judge, candidates: Vec<Angles>) -> Result<Vec<Scored>> {
    let scored = |angles| Ok(Scored { gain: judge.gain(&angles)?, angles });
    candidates.into_par_iter().map(scored).collect()
}

/// The best few, and of those that tie only the first.
fn ranked(mut candidates: Vec<Scored>, count: usize) -> Vec<Scored> {
    let mut best = Vec::new();
    while best.len() < count && !candidates.is_empty() {
        let top = candidates.iter().map(|candidate| candidate.gain).fold(f64::MIN, f64::max);
        let (tied, rest): (Vec<_>, _) =
            candidates.into_iter().partition(|other| other.gain >= top - SAME * top.abs());
        best.extend(tied.into_iter().next());
        candidates = rest;
    }
    best
}

/// Penalties want angles far smaller than a spin glass does, and few strong terms a small gamma.
fn one_layer_grid() -> Vec<Angles> {
    let gammas = [0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.8, 1.3, 2.0];
    let betas = [0.03, 0.1, 0.25, 0.45, 0.75, 1.1, -0.3, -0.75];
    iproduct!(gammas, betas).map(|(gamma, beta)| Angles::from_point(&[gamma, beta])).collect()
}

/// The same state from more layers. The new ones have a cost and no mixer, which unlike a layer of
/// zeros is no stationary point.
fn extended(angles: &Angles, depth: usize) -> Angles {
    let (mut gamma, mut beta) = (angles.gamma().to_vec(), angles.beta().to_vec());
    gamma.resize(depth, 0.7 * gamma[gamma.len() - 1]);
    beta.resize(depth, 0.0);
    Angles::from_point(&[gamma, beta].concat())
}

/// Straight lines from the first gamma to the last, and from the first beta to the last.
fn ramp(ends: [f64; 4], depth: usize) -> Angles {
    Angles::from_point(&ends).stretched(depth)
}

/// Draws a number from a range.
type Between<'a> = &'a mut dyn FnMut(f64, f64) -> f64;

/// Makes a start of some depth from shallower angles.
type Guess = fn(&Angles, usize, Between) -> Angles;

/// A ramp of about the parent's size, or one with a strong mixer.
fn smooth(parent: &Angles, depth: usize, between: Between) -> Angles {
    let [gamma, beta] = match between(0.0, 3.0) < 2.0 {
        true => sizes(parent).map(|size| size * between(-0.7, 0.7).exp()),
        false => [between(-2.5, 0.2).exp(), between(0.3, 0.8)],
    };
    let shape = [(0.3, 1.3), (0.8, 1.5), (1.0, 1.6), (0.2, 0.7)].map(|(a, b)| between(a, b));
    ramp([gamma * shape[0], gamma * shape[1], beta * shape[2], beta * shape[3]], depth)
}

/// The parent with layers put in, or stretched and shaken.
fn grown(parent: &Angles, depth: usize, between: Between) -> Angles {
    if between(0.0, 4.0) < 1.0 {
        let mut point = parent.stretched(depth).to_point();
        point.iter_mut().for_each(|angle| *angle *= between(0.5, 1.5));
        return Angles::from_point(&point);
    }
    let [gamma_size, beta_size] = sizes(parent);
    let (mut gamma, mut beta) = (parent.gamma().to_vec(), parent.beta().to_vec());
    while gamma.len() < depth {
        // A new layer at either end disturbs the others least, and so is drawn more often.
        let place = (between(-1.0, gamma.len() as f64 + 2.0) as usize).min(gamma.len());
        let mixer = if place == 0 { between(-1.3, 1.3) } else { beta_size * between(-0.6, 1.0) };
        gamma.insert(place, gamma_size * between(-0.5, 1.5));
        beta.insert(place, mixer);
    }
    Angles::from_point(&[gamma, beta].concat())
}

/// Angles with no pattern, for the resonances of costs with whole coefficients.
fn wild(_: &Angles, depth: usize, between: Between) -> Angles {
    let reach = between(0.3, 2.5);
    let gamma = (0..depth).map(|_| reach * between(-0.3, 1.0)).collect_vec();
    let beta = (0..depth).map(|_| between(-PI / 2.0, PI / 2.0)).collect_vec();
    Angles::from_point(&[gamma, beta].concat())
}

/// The typical size of a gamma and of a beta.
fn sizes(angles: &Angles) -> [f64; 2] {
    [angles.gamma(), angles.beta()].map(|curve| {
        (curve.iter().map(|angle| angle * angle).sum::<f64>() / curve.len() as f64).sqrt().max(1e-3)
    })
}

/// Follows the gradient from `start`, in units that make its first step a modest one.
fn climb(judge: &Judge, start: &Angles, gradients: usize) -> Result<Scored> {
    let units = sizes(start).into_iter().flat_map(|size| vec![0.4 * size.min(0.6); start.depth()]);
    let (units, origin) = (units.collect_vec(), start.to_point());
    let at = |steps: &[f64]| izip!(&origin, steps, &units).map(|(a, s, u)| a + s * u).collect_vec();
    let (failure, scale) = (RefCell::new(None), std::cell::OnceCell::new());
    let loss = |steps: &[f64]| match judge.gradient(&Angles::from_point(&at(steps))) {
        Ok((gain, slopes)) => {
            let slopes = izip!(slopes, &units).map(|(slope, unit)| slope * unit).collect_vec();
            let length = slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            let scale = -scale.get_or_init(|| gain.abs().max(2.0 * length).max(1e-9));
            (gain / scale, slopes.iter().map(|slope| slope / scale).collect())
        }
        Err(error) => {
            failure.replace(Some(error));
            (f64::NAN, vec![0.0; steps.len()])
        }
    };
    let stop = Stop { gradient: 3e-4, evaluations: gradients };
    let found = minimise(&loss, vec![0.0; origin.len()], stop);
    let mut point = at(&found.point);
    // Of a beta's copies, the one that is nearest to a smooth curve's stretches best.
    for beta in &mut point[start.depth()..] {
        *beta -= judge.beta_period * ((*beta - 0.5) / judge.beta_period).round();
    }
    // Rounded, so that the last bits of a cost, which its scale changes, leave no trace.
    point.iter_mut().for_each(|angle| *angle = round_to(*angle, 5));
    let gain = -found.value * scale.get().unwrap_or(&0.0);
    failure.take().map_or(Ok(Scored { angles: Angles::from_point(&point), gain }), Err)
}
