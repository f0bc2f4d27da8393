//! The mean gain from models of the circuit: the infinite spin glass, and classical spins.

use ndarray::Array1;

use crate::angles::Angles;
use crate::angles::pack::Pack;
use crate::angles::semiclassical::{BATCH, Model};
use crate::angles::vp::{self, Mixture};
use crate::problem::{Hamiltonian, Problem};
use crate::shots::Average;
use crate::{Result, Runtime};

/// The semiclassical model takes as many batches as this many products of spins pay for.
const SEMICLASSICAL_WORK: usize = 1_000_000_000;
const FEWEST_BATCHES: usize = 8;
const MOST_BATCHES: usize = 256;

/// The standard deviation of the field on one spin, which is the unit of `V_p`.
fn deviation(cost: &Hamiltonian) -> f64 {
    cost.field_variances().iter().sum::<f64>().sqrt()
}

/// The gain on an infinite spin glass with this cost's field variances. It sees nothing else of
/// the instance.
pub(crate) fn spin_glass_gain(cost: &Hamiltonian, angles: &Angles) -> Result<f64> {
    let mixture = Mixture::new(&cost.field_variances())?;
    let value = vp::value(&mixture, &angles.with_gamma_scaled(deviation(cost)))?;
    Ok(value * deviation(cost) * cost.qubits() as f64)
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
    let pack = Pack::for_mixture(&Mixture::new(&cost.field_variances())?, 1, runtime)?;
    Ok(pack.angles(1).with_gamma_scaled(deviation(cost).recip()))
}

/// The gain in the semiclassical model, with the number of draws, which is at least `draws`.
pub(crate) fn semiclassical_gain(
    problem: &Problem,
    angles: &Angles,
    draws: usize,
    seed: u64,
) -> Result<(Average, usize)> {
    let model = Model::new(problem, 0, seed)?;
    let affordable = SEMICLASSICAL_WORK / (BATCH * model.work() * (angles.depth() + 1));
    let batches = affordable.clamp(FEWEST_BATCHES, MOST_BATCHES).max(draws.div_ceil(BATCH));
    let gains = Array1::from(model.with_batches(batches).gains(angles));
    let error = gains.std(1.0) / (gains.len() as f64).sqrt();
    Ok((Average { mean: gains.sum() / gains.len() as f64, error: Some(error) }, gains.len()))
}
