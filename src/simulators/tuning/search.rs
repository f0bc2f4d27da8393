//! Finds good angles one depth after another.
//!
//! At each depth the optimiser follows the coarse objective: briefly from many starts, and then
//! further from the best of them. The accurate objective picks among the results, and is climbed
//! itself if it is exact and there is time. The answer of the depth before is always a candidate, so
//! the gain cannot fall as layers are added.
//!
//! The counts and the ranges of the starts were set by hand, and `benches/tuning.py` checks them.

use std::f64::consts::PI;

use itertools::{Itertools, iproduct, izip};
use rand::RngExt;
use risqc_base::parallel::try_par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, Runtime};

use super::climb::{climb, sizes};
use super::objective::{GainObjective, Objectives};
use crate::angles::Angles;
use crate::angles::pack::{DesignedAngles, Pack};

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

/// The result of a search, with the accurate objective's gains.
pub(super) struct Tuned {
    pub best: DesignedAngles,
    pub offline_gain: f64,
    /// That of the best angles with fewer layers.
    pub shallower_gain: f64,
}

fn depths(last: usize) -> impl Iterator<Item = usize> {
    (1..last.min(STEPWISE_DEPTH + 1)).chain([last])
}

impl Objectives {
    /// The time of [`Self::search`] on one core, roughly.
    pub(super) fn search_seconds(&self, depth: usize) -> f64 {
        let each = |depth: usize| {
            let accurate = self.accurate(depth);
            let climbs =
                self.starts(depth) * SHORT_CLIMB + self.finalists(depth) * long_climb(depth);
            self.coarse.seconds(depth) * climbs as f64
                + accurate.seconds(depth) * (1 + self.final_climb(depth)) as f64
        };
        depths(depth).map(each).sum()
    }

    /// The gradients of `objective` that one depth can pay for.
    fn affordable(&self, objective: &GainObjective, depth: usize) -> usize {
        (self.effort.seconds * (1 + depth.min(STEPWISE_DEPTH)) as f64 / objective.seconds(depth))
            as usize
    }

    fn starts(&self, depth: usize) -> usize {
        let starts = self.affordable(&self.coarse, depth) / (2 * SHORT_CLIMB);
        starts.clamp(FEWEST_STARTS, MOST_STARTS)
    }

    fn finalists(&self, depth: usize) -> usize {
        self.starts(depth).div_ceil(4).clamp(2, 8)
    }

    /// The gradients of the accurate objective's own climb.
    fn final_climb(&self, depth: usize) -> usize {
        let accurate = self.accurate(depth);
        match self.affordable(accurate, depth) {
            gradients @ 4.. if accurate.is_exact => gradients.min(2 * long_climb(depth)),
            _ => 0,
        }
    }

    /// `offline` holds the angles of the spin glass.
    pub(super) fn search(&self, offline: &Pack, last: usize, runtime: &Runtime) -> Result<Tuned> {
        let mut found = self.search_each_depth(offline, last, runtime)?;
        Ok(found.pop().expect("there is at least one depth"))
    }

    /// The same, with the result at each depth on the way.
    pub(super) fn search_each_depth(
        &self,
        offline: &Pack,
        last: usize,
        runtime: &Runtime,
    ) -> Result<Vec<Tuned>> {
        let total = depths(last).map(|depth| depth * depth).sum();
        let progress = Progress::new(runtime, "tuning angles", total);
        let (mut leaders, mut found) = (Vec::new(), Vec::<Tuned>::new());
        progress.advance(0);
        for depth in depths(last) {
            let (fixed, before) = (offline.angles(depth), found.last().map(|found| &found.best));
            leaders = self.explore(&fixed, before, &leaders)?;
            found.push(self.decide(&fixed, before, &leaders)?);
            progress.advance(depth * depth);
        }
        Ok(found)
    }

    /// The coarse objective's best distinct optima. `leaders` are those of the depth before, and
    /// `before` is what the accurate objective chose there.
    fn explore(
        &self,
        fixed: &Angles,
        before: Option<&DesignedAngles>,
        leaders: &[Angles],
    ) -> Result<Vec<Angles>> {
        let (coarse, depth) = (&self.coarse, fixed.depth());
        let count = self.starts(depth);
        let starts = match before {
            None => {
                let best = best_angles(score(coarse, one_layer_grid())?, (count / 2).min(8));
                [best, vec![fixed.clone()]].concat()
            }
            Some(before) => {
                // These often start low and end best, so they are not screened. The ramp, of gentle
                // cost layers under a mixer that fades, suits a channel of rank one.
                let mut parents = vec![&before.angles];
                parents.extend(leaders.iter().take(count / 4));
                parents.dedup();
                let mut starts = parents.iter().map(|parent| parent.stretched(depth)).collect_vec();
                starts.push(ramp([0.28, 0.36, 0.72, 0.25], depth));
                // Each kind is ranked apart: a grown guess always starts higher than a fresh one.
                let (mut random, left) = (random_stream(0, depth as u64), count - starts.len());
                let mut between = |low: f64, high: f64| random.random_range(low..high);
                let given = [vec![fixed.clone()], vec![extended(&before.angles, depth)], vec![]];
                let kinds: [Guess; 3] = [smooth, grown, unstructured];
                for (turn, (kind, mut guesses)) in izip!(kinds, given).enumerate() {
                    let wanted = (left + 2 - turn) / 3;
                    let parents = parents.iter().cycle().take(GUESSES * wanted);
                    guesses.extend(parents.map(|parent| kind(parent, depth, &mut between)));
                    starts.extend(best_angles(score(coarse, guesses)?, wanted));
                }
                starts
            }
        };
        let best_climbs = |starts: Vec<Angles>, gradients: usize| -> Result<Vec<Angles>> {
            let climbs = try_par_map(&starts, |start| climb(coarse, start, gradients))?;
            Ok(best_angles(climbs, self.finalists(depth)))
        };
        best_climbs(best_climbs(starts, SHORT_CLIMB)?, long_climb(depth))
    }

    fn decide(
        &self,
        fixed: &Angles,
        before: Option<&DesignedAngles>,
        leaders: &[Angles],
    ) -> Result<Tuned> {
        let (depth, accurate) = (fixed.depth(), self.accurate(fixed.depth()));
        let mut candidates = vec![fixed.clone()];
        candidates.extend(leaders.iter().take(3).cloned());
        candidates.extend(before.map(|before| before.angles.stretched(depth)));
        let candidates = score(accurate, candidates)?;
        let (offline_gain, final_climb) = (candidates[0].value, self.final_climb(depth));
        let mut best = ranked(candidates, 1).remove(0);
        if final_climb > 0 {
            best = climb(accurate, &best.angles, final_climb)?;
        }
        let shallower_gain = match before {
            // An exact gain cannot be compared with a model's.
            Some(before) if accurate.is_exact != self.accurate(before.angles.depth()).is_exact => {
                accurate.gain(&before.angles)?
            }
            Some(before) => before.value,
            None => 0.0,
        };
        if let Some(before) = before.filter(|_| best.value <= shallower_gain * (1.0 + SAME)) {
            let longer = climb(accurate, &extended(&before.angles, depth), final_climb.max(6))?;
            best = if longer.value > best.value { longer } else { best };
        }
        Ok(Tuned { best, offline_gain, shallower_gain })
    }
}

fn long_climb(depth: usize) -> usize {
    8 + 5 * depth.min(STEPWISE_DEPTH)
}

fn score(objective: &GainObjective, candidates: Vec<Angles>) -> Result<Vec<DesignedAngles>> {
    let scored = |angles| Ok(DesignedAngles { value: objective.gain(&angles)?, angles });
    try_par_map(candidates, scored)
}

/// The best few, and of those that tie only the first.
fn ranked(mut candidates: Vec<DesignedAngles>, count: usize) -> Vec<DesignedAngles> {
    let mut best = Vec::new();
    while best.len() < count && !candidates.is_empty() {
        let top = candidates.iter().map(|candidate| candidate.value).fold(f64::MIN, f64::max);
        let (tied, rest): (Vec<_>, _) =
            candidates.into_iter().partition(|other| other.value >= top - SAME * top.abs());
        best.extend(tied.into_iter().next());
        candidates = rest;
    }
    best
}

fn best_angles(candidates: Vec<DesignedAngles>, count: usize) -> Vec<Angles> {
    ranked(candidates, count).into_iter().map(|candidate| candidate.angles).collect()
}

/// Penalty terms need far smaller angles than a spin glass, and a few strong terms a small gamma.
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

/// The parent with layers put in, or stretched and perturbed.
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
fn unstructured(_: &Angles, depth: usize, between: Between) -> Angles {
    let reach = between(0.3, 2.5);
    let gamma = (0..depth).map(|_| reach * between(-0.3, 1.0)).collect_vec();
    let beta = (0..depth).map(|_| between(-PI / 2.0, PI / 2.0)).collect_vec();
    Angles::from_point(&[gamma, beta].concat())
}
