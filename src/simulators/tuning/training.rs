//! One pack of angles for all the draws of a site: the paper's offline idea, on a user's own channels.
//!
//! Each draw takes the pack at its own field variance, as it takes the spin glass's.

use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;

use super::objective::{Objectives, TuningEffort};
use super::search::AngleSearch;
use crate::angles::pack::{DesignedAngles, Pack};
use crate::angles::vp::Mixture;
use crate::angles::{MAX_DEPTH, check_depth};
use risqc_base::progress::Progress;
use risqc_base::{Result, Runtime};
use risqc_model::problem::Problem;

/// The draws that the search climbs on. All the others of its training rank what it finds.
const SEARCHED_DRAWS: usize = 16;

/// How a trained pack does on draws that it has not seen.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TrainingSummary {
    /// The draws that it was trained on, from 0.
    pub trained_on: Vec<usize>,
    /// The draws that it was then tried on.
    pub held_out: Vec<usize>,
    /// Its mean gain per qubit on those, at unit variance.
    pub held_out_gain: f64,
    /// That over the gain of angles tuned for each of them.
    pub held_out_share: f64,
    /// The same share for the offline angles of the spin glass.
    pub offline_share: f64,
    /// What gave these gains.
    pub judge: &'static str,
    /// Whether they are exact.
    pub exact: bool,
}

/// Draws with their places in the stack.
pub(crate) type Draws = [(usize, Problem)];

/// A problem, with the share of each order in its field variance, and the deviation.
struct ScaledDraw {
    problem: Problem,
    shares: [f64; 4],
    deviation: f64,
}

fn scaled(draws: &Draws) -> Result<Vec<ScaledDraw>> {
    let each = |(draw, problem): &(usize, Problem)| {
        let cost = problem.hamiltonian()?;
        cost.check_has_terms().map_err(|error| error.within(format!("draw {draw}")))?;
        let variances = cost.active_variances();
        let total: f64 = variances.iter().sum();
        Ok(ScaledDraw {
            shares: variances.map(|variance| variance / total),
            deviation: total.sqrt(),
            problem: problem.clone(),
        })
    };
    draws.iter().map(each).collect()
}

/// Takes at least one draw of each kind.
pub fn train(
    training: &Draws,
    held_out: &Draws,
    depth: usize,
    runtime: &Runtime,
) -> Result<(Pack, TrainingSummary)> {
    check_depth(depth, MAX_DEPTH)?;
    let (seen, unseen) = (scaled(training)?, scaled(held_out)?);
    let mixture =
        Mixture::new(&[0, 1, 2, 3].map(|order| seen.iter().map(|draw| draw.shares[order]).sum()))?;
    let offline = Pack::for_mixture(&mixture, depth, runtime)?;
    let all: Vec<Objectives> = seen
        .iter()
        .map(|draw| {
            Objectives::new(&draw.problem, draw.deviation, depth, TuningEffort::SHARED, runtime)
        })
        .try_collect()?;
    let search = AngleSearch {
        objectives: &Objectives::mean_of(&all, SEARCHED_DRAWS),
        effort: TuningEffort::SHARED,
    };
    let found = search.at_each_depth(&offline, depth, runtime)?.into_iter();
    let pack = Pack::new(
        mixture,
        found
            .map(|found| DesignedAngles { value: found.best.gain, angles: found.best.angles })
            .collect(),
    );

    let progress = Progress::new(runtime, "tuning held-out draws", unseen.len());
    let tried = |draw: &ScaledDraw| {
        let objectives =
            Objectives::new(&draw.problem, draw.deviation, depth, TuningEffort::QUICK, runtime)?;
        // The search starts from the pack too, so a poor search cannot flatter the pack.
        let tuned = AngleSearch { objectives: &objectives, effort: TuningEffort::QUICK }.run(
            &pack,
            depth,
            &runtime.quiet(),
        )?;
        let accurate = objectives.accurate(depth);
        let fixed = accurate.gain(&offline.angles(depth))?;
        progress.advance(1);
        Ok((
            [tuned.offline_gain, tuned.best.gain.max(fixed), fixed],
            accurate.name,
            accurate.is_exact,
        ))
    };
    let trials: Vec<_> = unseen.par_iter().map(tried).collect::<Result<_>>()?;
    let [trained, tuned, fixed] = [0, 1, 2]
        .map(|at| trials.iter().map(|trial| trial.0[at]).sum::<f64>() / trials.len() as f64);
    let places = |draws: &Draws| draws.iter().map(|draw| draw.0).sorted().collect();
    let summary = TrainingSummary {
        trained_on: places(training),
        held_out: places(held_out),
        held_out_gain: trained,
        held_out_share: trained / tuned,
        offline_share: fixed / tuned,
        judge: trials[0].1,
        exact: trials.iter().all(|trial| trial.2),
    };
    Ok((pack, summary))
}
