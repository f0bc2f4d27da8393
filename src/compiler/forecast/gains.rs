//! The gain of a proved circuit, without noise and under a chip's, from the simulators' estimators.

use std::sync::Arc;

use risqc_base::{Result, Runtime};
use risqc_model::estimate::Estimate;
use risqc_simulators::Method;
use risqc_simulators::angles::Angles;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::estimator::{Capability, Request, Runs};
use risqc_simulators::signs::{PauliErrors, RUNS, Signs};
use risqc_simulators::timing::Demand;
use risqc_simulators::tuning::refine;

use super::frames::pauli_errors;
use crate::device::Chip;
use crate::noise::Noise;
use crate::placed::PlacedCircuit;

/// Every compile makes a forecast, so an exact one may take only this much. It allows a state vector
/// of 25 qubits.
const EXACT_BUDGET: Demand = Demand { seconds: 0.7, bytes: 5.5e8 };
/// The runs behind a forecast. Their standard error is a part of its error bar.
const FORECAST_RUNS: Runs = Runs { seconds: 0.3, fewest: 24 * RUNS, most: 512 * RUNS };
/// The fewest and the most batches on which angles are tuned.
const TUNING_BATCHES: [usize; 2] = [4, 64];
/// Candidates are compared by one method for all, so that its bias cancels.
const SCREENING_METHOD: Method = Method::Semiclassical;
/// Each use has its own draws, so that choosing by one of them earns nothing in the forecast.
const IDEAL_SEED: u64 = 1;
const NOISY_SEED: u64 = 2;
const SCREENING_SEED: u64 = 3;
const TUNING_SEED: u64 = 4;

/// The errors of a chip's calibration, waiting included, if there is a calibration.
pub(crate) fn errors_on(
    placed: &PlacedCircuit,
    ansatz: &Ansatz,
    chip: &Chip,
) -> Result<Option<PauliErrors>> {
    let noise = || Noise::new(chip, &placed.qubits, Noise::check(chip, true).is_ok());
    chip.is_calibrated().then(|| pauli_errors(placed, ansatz, &noise()?)).transpose()
}

fn request(ansatz: &Ansatz, seed: u64, runs: Runs) -> Request {
    Request { seed, runs, budget: EXACT_BUDGET, ..Request::new(ansatz, &Runtime::default()) }
}

/// A request for comparing circuits. Without errors it still has runs, so that the model is the same
/// for whole and pruned circuits.
fn screening(ansatz: &Ansatz, errors: Option<PauliErrors>, seed: u64, runs: Runs) -> Request {
    let errors = errors.unwrap_or_else(|| Arc::new(|_, _| Signs::default()));
    Request { errors: Some(errors), ..request(ansatz, seed, runs) }
}

/// The angles near the ansatz's own at which the circuit gains the most under its errors. `spins`
/// is the batches of runs times the qubits.
pub(crate) fn tuned_under_noise(
    ansatz: &Ansatz,
    errors: Option<PauliErrors>,
    spins: usize,
    gradients: usize,
) -> Result<Angles> {
    let batches = (spins / ansatz.qubits()).clamp(TUNING_BATCHES[0], TUNING_BATCHES[1]);
    let request = screening(ansatz, errors, TUNING_SEED, Runs::exactly(batches * RUNS));
    let request = Request { needs: &[Capability::Gradient, Capability::Noise], ..request };
    refine(SCREENING_METHOD.prepare(&request)?, gradients)
}

/// A quick gain for comparing circuits, from this share of a forecast's runs. It is too low
/// for a sparse circuit.
pub(crate) fn screening_gain(
    ansatz: &Ansatz,
    errors: Option<PauliErrors>,
    share: f64,
) -> Result<Estimate> {
    let request = screening(ansatz, errors, SCREENING_SEED, FORECAST_RUNS.scaled(share));
    SCREENING_METHOD.prepare(&request)?.estimator.mean(ansatz)
}

/// A circuit's gain without noise, and on a calibrated chip with it.
#[derive(Clone, Copy, Debug)]
pub struct Gains {
    pub ideal: Estimate,
    pub predicted: Option<Estimate>,
}

impl Gains {
    /// By the best methods that are quick. `ideal` saves finding it again for another circuit of the
    /// same ansatz.
    pub fn new(
        ansatz: &Ansatz,
        errors: Option<PauliErrors>,
        ideal: Option<Estimate>,
    ) -> Result<Self> {
        let gain = |needs, errors, seed, ideal| {
            let request = Request { needs, errors, ..request(ansatz, seed, FORECAST_RUNS) };
            Method::Auto.prepare(&request)?.estimator.bounded_mean(ansatz, ideal)
        };
        let ideal =
            ideal.map_or_else(|| gain(&[Capability::ErrorBound], None, IDEAL_SEED, None), Ok)?;
        let needs = &[Capability::ErrorBound, Capability::Noise];
        let predicted = errors.map(|errors| gain(needs, Some(errors), NOISY_SEED, Some(ideal)));
        Ok(Self { ideal, predicted: predicted.transpose()? })
    }

    /// The same by [`screening_gain`].
    pub fn rough(ansatz: &Ansatz, errors: Option<PauliErrors>, share: f64) -> Result<Self> {
        let predicted = errors.map(|errors| screening_gain(ansatz, Some(errors), share));
        Ok(Self { predicted: predicted.transpose()?, ideal: screening_gain(ansatz, None, share)? })
    }

    /// The gain to expect, with noise if there is any.
    pub fn expected(&self) -> Estimate {
        self.predicted.unwrap_or(self.ideal)
    }

    /// Those of the pooled shots of several copies. The copies share the method's bias, so their
    /// errors are averaged and do not shrink.
    pub(crate) fn pooled(copies: &[Self]) -> Option<Self> {
        let mean = |each: Vec<Estimate>| {
            let of =
                |part: fn(&Estimate) -> f64| each.iter().map(part).sum::<f64>() / each.len() as f64;
            (!each.is_empty())
                .then(|| Estimate::new(of(|it| it.value), of(|it| it.error_or_zero())))
        };
        let ideal = mean(copies.iter().map(|copy| copy.ideal).collect())?;
        let predicted = mean(copies.iter().filter_map(|copy| copy.predicted).collect());
        Some(Self { ideal, predicted })
    }
}
