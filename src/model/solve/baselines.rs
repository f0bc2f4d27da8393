//! The powers that papers on surfaces set a result beside.

use risqc_base::Result;
use risqc_base::numeric::{reaches, squared_norm};
use serde::Serialize;

use super::dispatch::solve_power;
use super::solution::{Proof, Solver};
use super::surface::rounded;
use crate::problem::{Problem, Surface};

/// The starts of a search that gives only a baseline.
const STARTS: usize = 32;

/// A result's power in decibels, and what to compare it with. A cost without a surface has none.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PowerSummary {
    /// `10 log10` of the best power.
    pub power_db: Option<f64>,
    /// The same of its ratio to the mean power under random states.
    pub gain_db: Option<f64>,
    /// The powers to compare it with, unless it is minimised.
    pub baselines: Option<Baselines>,
}

/// Powers of the same link, each with the coefficients that the elements really have.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Baselines {
    /// That of the direct path alone, if there is one. A joint search gives it its own best precoder.
    pub no_surface: Option<f64>,
    /// The mean under random states.
    pub random_states: f64,
    /// That of the best unrestricted phases, each rounded to the nearest state.
    pub continuous_rounded: f64,
    /// The highest that any state was found to have, by a classical search or in this result.
    pub best_found: f64,
    /// Whether that is proved to be the highest there is.
    pub proved: bool,
    /// A power that no state can pass.
    pub bound: Option<f64>,
    /// Whether all of these are for a joint precoder that a file has fixed.
    #[serde(skip)]
    #[doc(hidden)]
    pub has_stored_beam: bool,
}

pub fn decibels(power: f64) -> Option<f64> {
    Some(10.0 * power.log10()).filter(|level| level.is_finite())
}

impl PowerSummary {
    /// `power` is the result's, and `seen` the highest that a state is known to have. `known` is the
    /// outcome of a full search for the highest cost, if there was one.
    pub(super) fn new(
        problem: &Problem,
        power: Option<f64>,
        seen: Option<f64>,
        known: Option<(f64, Proof)>,
        seed: u64,
    ) -> Result<Self> {
        let Some(surface) = problem.surface() else { return Ok(Self::default()) };
        let known = known
            .filter(|_| problem.maximised_surface().is_some() && surface.reflection().is_exact());
        let baselines =
            (!problem.is_minimized()).then(|| Baselines::new(surface, seen, known, seed));
        Ok(Self {
            power_db: power.and_then(decibels),
            gain_db: power.and_then(|power| decibels(power / surface.random_power())),
            baselines: baselines.transpose()?,
        })
    }
}

impl Baselines {
    fn new(
        surface: &Surface,
        seen: Option<f64>,
        known: Option<(f64, Proof)>,
        seed: u64,
    ) -> Result<Self> {
        let search = || {
            solve_power(surface, Solver::Auto, STARTS, seed).map(|found| (found.cost, found.proof))
        };
        let (found, proof) = known.map_or_else(search, Ok)?;
        let continuous_rounded = surface.power(&rounded(surface, seed));
        let best_found = found.max(continuous_rounded).max(seen.unwrap_or(0.0));
        let proof = over_beams(surface, best_found, proof);
        let search = surface.beam().map(|beam| beam.search.as_ref());
        let direct = surface.direct().map(squared_norm);
        Ok(Self {
            has_stored_beam: matches!(search, Some(None)),
            no_surface: search.flatten().and_then(|search| search.direct_power).or(direct),
            random_states: surface.random_power(),
            continuous_rounded,
            best_found,
            proved: proof.is_optimal(),
            bound: if proof.is_optimal() { Some(best_found) } else { proof.bound() },
        })
    }
}

/// What is known of a power once the precoder may change too. `proof` holds for the fixed one.
pub(crate) fn over_beams(surface: &Surface, power: f64, proof: Proof) -> Proof {
    match surface.beam().and_then(|beam| beam.search.as_ref()).map(|search| search.bound) {
        None => proof,
        Some(Some(bound)) if reaches(power, bound) => Proof::Optimal,
        Some(bound) => bound.map_or(Proof::None, Proof::Bound),
    }
}

/// The decibels by which free elements would beat the groups, if there are any.
pub fn grouping_loss(surface: &Surface) -> Option<f64> {
    let best =
        |surface: &Surface| Some(solve_power(surface, Solver::Auto, 2 * STARTS, 0).ok()?.cost);
    let free = best(&surface.ungrouped()?.ok()?)?;
    // Free elements can do all that groups can, whatever the search found.
    Some(decibels(free / best(surface)?)?.max(0.0))
}
