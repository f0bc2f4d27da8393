//! The exact mean of a sparse cost at any size, term by term.
//!
//! A term's mean depends only on its light `cone`. It is a sum over a product of small `factor`s,
//! whose time is set by the cone's treewidth and not by its size. The `planner` finds the distinct
//! `sums` and an `order` and a `contraction` for each, so time and memory are known before a run.

mod cone;
mod contraction;
mod factor;
mod order;
mod planner;
mod sums;
#[cfg(test)]
mod tests;

use itertools::Itertools;
use risqc_base::parallel::par_map;
use risqc_base::runtime::{describe_bytes, shortfall};
use risqc_base::{Error, Result, refuse};
use risqc_model::estimate::Estimate;

use self::factor::Parameters;
use self::planner::{Obstacle, TimeLimits};
use self::sums::Sums;
use crate::angles::MAX_DEPTH;
use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{Capability, Estimator, Evaluation, Registration, Request, Suitability};
use crate::signs::{RUNS, Signs};
use crate::timing::{CONE_GRADIENT_MEANS, Demand};

/// The longest run on one core: if the user has not asked for light cones, and if they have.
const MOST_SECONDS: [f64; 2] = [60.0, 36_000.0];
/// A search plans once for many gradients, so it may plan for this long whatever its budget.
const SEARCH_PLANNING_SECONDS: f64 = 2.0;
/// The fewest and the most batches of noisy runs.
const NOISY_BATCHES: [usize; 2] = [4, 32];

const WAY_OUT: &str = "use fewer layers, or `method=auto` for the best estimate";

pub(super) const METHOD: Registration = Registration {
    title: "light cones",
    capabilities: &[
        Capability::Exact,
        Capability::Gradient,
        Capability::ErrorBound,
        Capability::Noise,
    ],
    features: Feature::ALL,
    max_depth: MAX_DEPTH,
    limits: &[],
    prepare: |request| Ok(Box::new(LightCones::new(request)?)),
};

struct LightCones {
    request: Request,
    sums: Sums,
    /// The means that the request's work amounts to.
    means: f64,
}

impl LightCones {
    fn new(request: &Request) -> Result<Self> {
        let (is_noisy, wants_gradient) = (request.errors.is_some(), request.wants_gradient());
        let least_means = match (is_noisy, wants_gradient) {
            (true, true) => refuse!("under noise, light cones give only a mean"),
            (true, false) => (NOISY_BATCHES[0] * RUNS) as f64,
            (false, true) => CONE_GRADIENT_MEANS,
            (false, false) => 1.0,
        };
        let seconds = request.budget.seconds.min(MOST_SECONDS[usize::from(request.is_named)]);
        let planning =
            if request.is_for_search { seconds.max(SEARCH_PLANNING_SECONDS) } else { seconds };
        let limits = TimeLimits { planning, evaluation: seconds / least_means };
        let sums =
            planner::plan(&request.ansatz, is_noisy, limits).map_err(|it| refusal(it, request))?;
        let bytes = sums.bytes(wants_gradient, request.runtime.threads());
        if let Some(available) = shortfall(bytes) {
            refuse!(
                "the widest light cones need {} of memory, and {} is available", describe_bytes(bytes), describe_bytes(available);
                "use fewer `threads`, {WAY_OUT}"
            );
        }
        let batches = (seconds.min(MOST_SECONDS[0]) / sums.seconds / RUNS as f64) as usize;
        let runs = RUNS * batches.clamp(NOISY_BATCHES[0], NOISY_BATCHES[1]);
        Ok(Self {
            request: request.clone(),
            sums,
            means: if is_noisy { runs as f64 } else { least_means },
        })
    }

    fn check_depth(&self, ansatz: &Ansatz) -> Result<()> {
        match ansatz.depth() == self.request.ansatz.depth() {
            true => Ok(()),
            false => Err(Error::internal("light cones were planned for another depth")),
        }
    }
}

fn refusal(obstacle: Obstacle, request: &Request) -> Error {
    let (depth, cause) = (
        request.ansatz.depth(),
        match obstacle {
            Obstacle::TooWide => format!(
                "too wide for memory: a tensor would have over 2^{} entries",
                order::MAX_WIDTH
            ),
            Obstacle::TooSlow(seconds) => {
                format!("too wide: they would take about {:.0} hours", seconds / 3600.0)
            }
        },
    );
    Error::input(format!("the light cones of this cost at depth {depth} are {cause}"))
        .with_hint(WAY_OUT)
}

impl Estimator for LightCones {
    fn suitability(&self) -> (Suitability, &'static str) {
        (Suitability::Exact, "the light cones are narrow enough for an exact mean")
    }

    fn demand(&self) -> Result<Demand> {
        // One thread's memory is counted, so that a choice by it is the same on every machine.
        let bytes = self.sums.bytes(self.request.wants_gradient(), 1);
        Ok(Demand { seconds: self.means * self.sums.seconds, bytes })
    }

    fn run(&self, ansatz: &Ansatz, _: &mut Diagnostics) -> Result<Evaluation> {
        self.check_depth(ansatz)?;
        let (Request { errors, seed, runtime, .. }, angles) = (&self.request, ansatz.angles());
        let Some(errors) = errors else {
            let parameters = Parameters { angles, signs: &Signs::default(), run: 0 };
            return Ok(Evaluation::new(self.sums.gain(parameters, runtime), true));
        };
        let of_batch = |batch: usize| {
            let (signs, quiet) = (&errors(*seed, batch as u64), &runtime.quiet());
            (0..RUNS)
                .map(|run| self.sums.gain(Parameters { angles, signs, run }, quiet))
                .collect_vec()
        };
        let gains = par_map(0..self.means as usize / RUNS, of_batch).concat();
        Ok(Evaluation::new(Estimate::mean_of(&gains), false))
    }

    fn gradient(&self, ansatz: &Ansatz) -> Result<(f64, Vec<f64>)> {
        self.check_depth(ansatz)?;
        let parameters = Parameters { angles: ansatz.angles(), signs: &Signs::default(), run: 0 };
        Ok(self.sums.gradient(parameters, &self.request.runtime))
    }
}
