//! The gain of a proved circuit, without noise and under a chip's, from the simulators' estimators.

use std::sync::Arc;

use risqc_base::{Result, Runtime};
use risqc_model::estimate::Estimate;
use risqc_simulators::Method;
use risqc_simulators::angles::Angles;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::choice::{Chosen, choose_estimate, choose_exact};
use risqc_simulators::estimator::{Capability, Request, Runs};
use risqc_simulators::lattice::LatticeTask;
use risqc_simulators::signs::{PauliErrors, RUNS, Signs};
use risqc_simulators::timing::Demand;
use risqc_simulators::tuning::refine;

use super::frames::pauli_errors;
use crate::device::Chip;
use crate::emulate::CircuitSimulator;
use crate::noise::Noise;
use crate::placed::PlacedCircuit;

/// Every compile makes a forecast, so an exact one may take only this much. It allows a state vector
/// of 25 qubits.
const EXACT_BUDGET: Demand = Demand { seconds: 0.7, bytes: 5.5e8 };
/// Pruning tunes angles exactly if one gradient takes no more than this.
const GRADIENT_BUDGET: Demand = Demand { seconds: 0.01, bytes: 1e8 };
/// The most two-qubit gates on the average qubit for which the lattice is tried.
const LATTICE_GATES: usize = 60;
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
    refine(SCREENING_METHOD.prepare(&request)?, &[ansatz.angles()], gradients)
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

/// The best angles near any of `starts` by an exact method without noise, if one is quick.
pub(crate) fn tuned_exactly(
    ansatz: &Ansatz,
    starts: &[&Angles],
    gradients: usize,
) -> Result<Option<Angles>> {
    let request = Request { budget: GRADIENT_BUDGET, ..Request::new(ansatz, &Runtime::default()) };
    let request = Request { needs: &[Capability::Gradient], is_for_search: true, ..request };
    let exact = choose_exact(&request).filter(|it| it.seconds() <= GRADIENT_BUDGET.seconds);
    exact.map(|exact| refine(exact, starts, gradients)).transpose()
}

fn ideal_request(ansatz: &Ansatz) -> Request {
    Request { needs: &[Capability::ErrorBound], ..request(ansatz, IDEAL_SEED, FORECAST_RUNS) }
}

/// An exact method for the gain without noise, if there is a quick one.
pub(crate) fn quick_exact_method(ansatz: &Ansatz) -> Option<Chosen> {
    choose_exact(&ideal_request(ansatz)).filter(|it| it.seconds() <= EXACT_BUDGET.seconds)
}

/// A circuit's gain without noise: exact if that is quick, or else from its own gates on a lattice.
/// Only where both fail is it the logical circuit's best estimate.
pub(crate) fn ideal_gain(placed: &PlacedCircuit, ansatz: &Ansatz) -> Result<Estimate> {
    let request = ideal_request(ansatz);
    if let Some(exact) = quick_exact_method(ansatz) {
        return exact.estimator.mean(ansatz);
    }
    let task = LatticeTask::for_mean(ansatz);
    // A circuit that is far too deep for the lattice is not worth fusing.
    let is_shallow = placed.circuit.two_qubit_gates() <= LATTICE_GATES * ansatz.qubits();
    let lattices =
        is_shallow.then(|| CircuitSimulator::new(&placed.circuit, None).on_lattices(task));
    match lattices.and_then(Result::ok).filter(|it| it.quality().is_trusted()) {
        Some(gates) => {
            Ok(gates.logical_run(placed, ansatz.cost(), 0, IDEAL_SEED, &request.runtime).1)
        }
        None => choose_estimate(&request)?.estimator.bounded_mean(ansatz, None),
    }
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
        placed: &PlacedCircuit,
        ansatz: &Ansatz,
        errors: Option<PauliErrors>,
        ideal: Option<Estimate>,
    ) -> Result<Self> {
        let ideal = ideal.map_or_else(|| ideal_gain(placed, ansatz), Ok)?;
        let Some(errors) = errors else { return Ok(Self { ideal, predicted: None }) };
        let (needs, errors) = (&[Capability::ErrorBound, Capability::Noise], Some(errors));
        let request = Request { needs, errors, ..request(ansatz, NOISY_SEED, FORECAST_RUNS) };
        let predicted =
            Method::Auto.prepare(&request)?.estimator.bounded_mean(ansatz, Some(ideal))?;
        Ok(Self { ideal, predicted: Some(predicted) })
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

    /// The mean of the gains of several copies. They share the method's bias, so their errors are
    /// averaged and do not shrink.
    pub(crate) fn mean(each: &[Estimate]) -> Option<Estimate> {
        let of =
            |part: fn(&Estimate) -> f64| each.iter().map(part).sum::<f64>() / each.len() as f64;
        (!each.is_empty()).then(|| Estimate::new(of(|it| it.value), of(|it| it.error_or_zero())))
    }

    /// Those of the pooled shots of several copies.
    pub(crate) fn pooled(copies: &[Self]) -> Option<Self> {
        let ideal = Self::mean(&Vec::from_iter(copies.iter().map(|copy| copy.ideal)))?;
        let predicted =
            Self::mean(&Vec::from_iter(copies.iter().filter_map(|copy| copy.predicted)));
        Some(Self { ideal, predicted })
    }
}
