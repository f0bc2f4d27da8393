//! The local optimiser behind all tuning: of a whole circuit, of a pruned one, and of a trained pack.

use std::cell::RefCell;

use itertools::{Itertools, izip};
use risqc_base::Result;
use risqc_base::numeric::minimise::{Stop, minimise};
use risqc_base::numeric::{first_best, round_to};
use risqc_base::parallel::try_par_map;

use super::objective::GainObjective;
use crate::angles::Angles;
use crate::angles::pack::DesignedAngles;
use crate::choice::Chosen;

/// The first step changes an angle by about this share of its typical size, or of the largest size.
const FIRST_STEP: f64 = 0.4;
const LARGEST_SIZE: f64 = 0.6;
/// A climb ends at a gradient of this size, relative to the gain.
const FLAT_GRADIENT: f64 = 3e-4;
/// Smooth schedules have their betas near this.
const USUAL_BETA: f64 = 0.5;

/// The best angles near any of some starts, with a number of gradients for each.
pub fn refine(chosen: Chosen, starts: &[&Angles], gradients: usize) -> Result<Angles> {
    let ansatz = chosen.ansatz.clone();
    let unit = ansatz.problem().sense().merit(ansatz.terms().field_deviation());
    let objective = GainObjective::new(vec![chosen], unit, ansatz.qubits())?;
    let from = |start: &&Angles| climb(&objective, &start.with_gamma_scaled(unit), gradients);
    let best = first_best(try_par_map(starts, from)?, |found| round_to(found.value, 6));
    Ok(best.map_or(ansatz.angles().clone(), |best| best.angles.with_gamma_scaled(unit.recip())))
}

/// The typical size of a gamma and of a beta.
pub(super) fn sizes(angles: &Angles) -> [f64; 2] {
    [angles.gamma(), angles.beta()].map(|curve| {
        (curve.iter().map(|angle| angle * angle).sum::<f64>() / curve.len() as f64).sqrt().max(1e-3)
    })
}

/// Follows the gradient from `start`, in units that make its first step a modest one.
pub(super) fn climb(
    objective: &GainObjective,
    start: &Angles,
    gradients: usize,
) -> Result<DesignedAngles> {
    let units = sizes(start)
        .into_iter()
        .flat_map(|size| vec![FIRST_STEP * size.min(LARGEST_SIZE); start.depth()]);
    let (units, origin) = (units.collect_vec(), start.to_point());
    let at = |steps: &[f64]| izip!(&origin, steps, &units).map(|(a, s, u)| a + s * u).collect_vec();
    let (failure, scale) = (RefCell::new(None), std::cell::OnceCell::new());
    let loss = |steps: &[f64]| match objective.gradient(&Angles::from_point(&at(steps))) {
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
    let stop = Stop { gradient: FLAT_GRADIENT, evaluations: gradients };
    let found = minimise(&loss, vec![0.0; origin.len()], stop);
    let mut point = at(&found.point);
    // Betas a period apart are equivalent, and the one nearest the usual interpolates best.
    for beta in &mut point[start.depth()..] {
        *beta -= objective.beta_period * ((*beta - USUAL_BETA) / objective.beta_period).round();
    }
    // Scaling a cost changes its last bits, and rounding keeps that from changing the angles.
    point.iter_mut().for_each(|angle| *angle = round_to(*angle, 5));
    let value = -found.value * scale.get().unwrap_or(&0.0);
    failure.take().map_or(Ok(DesignedAngles { angles: Angles::from_point(&point), value }), Err)
}
