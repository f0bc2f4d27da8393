//! One pack of angles for all the draws of a site: the paper's offline idea, on a user's own channels.
//!
//! Each draw takes the pack at its own field variance, as it takes the spin glass's.

use itertools::Itertools;
use risqc_base::parallel::try_par_map;
use risqc_base::progress::Progress;
use risqc_base::{Result, Runtime};
use risqc_model::problem::Problem;
use serde::Serialize;

use super::objective::{Objectives, TuningEffort};
use crate::angles::pack::Pack;
use crate::angles::vp::Mixture;
use crate::angles::{MAX_DEPTH, check_depth};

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

/// Takes at least one draw of each kind.
pub fn train(
    training: &Draws,
    held_out: &Draws,
    depth: usize,
    runtime: &Runtime,
) -> Result<(Pack, TrainingSummary)> {
    check_depth(depth, MAX_DEPTH)?;
    for (draw, problem) in training.iter().chain(held_out) {
        problem.hamiltonian()?.check_has_terms().map_err(|it| it.within(format!("draw {draw}")))?;
    }
    let mixture_of =
        |draw: &(usize, Problem)| Mixture::new(&draw.1.hamiltonian()?.active_variances());
    let mixtures: Vec<Mixture> = training.iter().map(mixture_of).try_collect()?;
    let variance = |order: usize| mixtures.iter().map(|it| it.variances()[order]).sum();
    let mixture = Mixture::new(&[0, 1, 2, 3].map(variance))?;
    let offline = Pack::for_mixture(&mixture, depth, runtime)?;

    let objectives_of =
        |draw: &(usize, Problem), effort| Objectives::new(&draw.1, depth, effort, runtime);
    let all: Vec<Objectives> =
        training.iter().map(|draw| objectives_of(draw, TuningEffort::SHARED)).try_collect()?;
    let found =
        Objectives::mean_of(&all, SEARCHED_DRAWS).search_each_depth(&offline, depth, runtime)?;
    let pack = Pack::new(mixture, found.into_iter().map(|tuned| tuned.best).collect());

    let progress = Progress::new(runtime, "tuning held-out draws", held_out.len());
    let tried = |draw| {
        let objectives = objectives_of(draw, TuningEffort::QUICK)?;
        // The search starts from the pack too, so a poor search cannot flatter the pack.
        let tuned = objectives.search(&pack, depth, &runtime.quiet())?;
        let accurate = objectives.accurate(depth);
        let fixed = accurate.gain(&offline.angles(depth))?;
        progress.advance(1);
        let gains = [tuned.offline_gain, tuned.best.value.max(fixed), fixed];
        Ok((gains, accurate.name, accurate.is_exact))
    };
    let trials = try_par_map(held_out, tried)?;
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
