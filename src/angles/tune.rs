//! Refines the angles for one instance on its semiclassical model.

use super::Angles;
use super::semiclassical::Model;
use crate::numeric::minimise::{Stop, minimise};
use crate::numeric::{first_best, round_to};
use crate::problem::Problem;
use crate::{Result, Runtime};

/// The draws are part of the method, not of the user's seed: a channel has one set of tuned angles.
const TRAINING_SEED: u64 = 0;
const CHECKING_SEED: u64 = 1;

/// The spins, over all draws, on which the angles are trained. Large problems average over their
/// own spins and need fewer draws.
const TRAINING_SPINS: usize = 60_000;

/// The best angles for `problem`, at unit variance like the `fixed` ones that they start from.
/// `deviation` is the square root of the problem's field variance.
pub(super) fn tune(
    problem: &Problem,
    deviation: f64,
    fixed: &Angles,
    runtime: &Runtime,
) -> Result<Angles> {
    let (depth, qubits) = (fixed.depth(), problem.qubits());
    let batches = (TRAINING_SPINS / super::semiclassical::BATCH / qubits).clamp(2, 32);
    let training = Model::new(problem, batches, TRAINING_SEED)?;
    let loss = |point: &[f64]| {
        let (gain, gradient) = training
            .gain_and_gradient(&Angles::from_point(point).with_gamma_scaled(1.0 / deviation));
        let unit = -1.0 / (deviation * qubits as f64);
        (
            gain * unit,
            Angles::from_point(&gradient)
                .with_gamma_scaled(1.0 / deviation)
                .to_point()
                .iter()
                .map(|slope| slope * unit)
                .collect(),
        )
    };
    let starts = [fixed.clone(), annealing_ramp(depth)];
    let mut candidates = vec![fixed.clone()];
    for (done, start) in starts.iter().enumerate() {
        runtime.report("tuning angles", done, starts.len());
        let found = minimise(&loss, start.to_point(), Stop { gradient: 1e-4, evaluations: 60 });
        // Rounded, so that the last bits of the channel, which its scale changes, leave no trace.
        let rounded: Vec<f64> = found.point.iter().map(|&angle| round_to(angle, 4)).collect();
        candidates.push(Angles::from_point(&rounded));
    }
    runtime.report("tuning angles", starts.len(), starts.len());
    // Fresh draws judge the candidates, so that fitting the noise of the first ones earns nothing.
    let checking = Model::new(problem, 4 * batches, CHECKING_SEED)?;
    let gain =
        |angles: &Angles| checking.gains(&angles.with_gamma_scaled(1.0 / deviation)).iter().sum();
    Ok(first_best(candidates, gain).unwrap_or_else(|| fixed.clone()))
}

/// Gentle cost layers under a mixer that fades: near the optimum for a channel of rank one.
fn annealing_ramp(depth: usize) -> Angles {
    Angles::from_point(&[0.28, 0.36, 0.72, 0.25]).stretched(depth)
}
