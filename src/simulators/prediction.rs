//! The mean gain from models of the circuit: the infinite spin glass, and classical spins.

use ndarray::Array1;

use super::tuning::{active_qubits, active_variances};
use crate::model::angles::Angles;
use crate::model::angles::pack::Pack;
use crate::model::angles::semiclassical::{BATCH, Model};
use crate::model::angles::vp::{self, Mixture};
use crate::model::problem::{Hamiltonian, Problem};
use crate::model::shots::Average;
use crate::{Result, Runtime};

/// The semiclassical model takes as many batches as this many products of spins pay for.
const SEMICLASSICAL_WORK: usize = 1_000_000_000;
const FEWEST_BATCHES: usize = 8;
const MOST_BATCHES: usize = 256;

/// The gain on an infinite spin glass with this cost's field variances. It sees nothing else of
/// the instance.
pub(crate) fn spin_glass_gain(cost: &Hamiltonian, angles: &Angles) -> Result<f64> {
    if cost.terms().is_empty() {
        return Ok(0.0);
    }
    let (mixture, deviation) = spin_glass(cost)?;
    let value = vp::value(&mixture, &angles.with_gamma_scaled(deviation))?;
    Ok(value * deviation * active_qubits(cost) as f64)
}

/// The mixture of a cost that has terms, and the deviation of its field.
fn spin_glass(cost: &Hamiltonian) -> Result<(Mixture, f64)> {
    let variances = active_variances(cost);
    Ok((Mixture::new(&variances)?, variances.iter().sum::<f64>().sqrt()))
}

/// The one layer on which an estimate is compared with the closed form: the circuit itself if it
/// has only one, and otherwise the best for the spin glass.
pub(crate) fn trial_layer(
    cost: &Hamiltonian,
    angles: &Angles,
    runtime: &Runtime,
) -> Result<Angles> {
    if angles.depth() == 1 {
        return Ok(angles.clone());
    }
    if cost.terms().is_empty() {
        return Ok(angles.stretched(1));
    }
    let (mixture, deviation) = spin_glass(cost)?;
    Ok(Pack::for_mixture(&mixture, 1, runtime)?.angles(1).with_gamma_scaled(deviation.recip()))
}

/// The semiclassical model with as many draws as are quick, and at least `draws`.
pub(crate) fn semiclassical<'a>(
    problem: &'a Problem,
    angles: &Angles,
    draws: usize,
    seed: u64,
) -> Result<Model<'a>> {
    let model = Model::new(problem, 0, seed)?;
    let affordable = SEMICLASSICAL_WORK / (BATCH * model.work().max(1) * (angles.depth() + 1));
    Ok(model
        .with_batches(affordable.clamp(FEWEST_BATCHES, MOST_BATCHES).max(draws.div_ceil(BATCH))))
}

/// The gain in that model, with the number of draws.
pub(crate) fn semiclassical_gain(
    problem: &Problem,
    angles: &Angles,
    draws: usize,
    seed: u64,
) -> Result<(Average, usize)> {
    let gains = Array1::from(semiclassical(problem, angles, draws, seed)?.gains(angles));
    let error = gains.std(1.0) / (gains.len() as f64).sqrt();
    Ok((Average { mean: gains.sum() / gains.len() as f64, error: Some(error) }, gains.len()))
}
