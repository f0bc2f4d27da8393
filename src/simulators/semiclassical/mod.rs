//! The semiclassical (truncated Wigner) model: classical motion, averaged over random starts.
//!
//! It sees the instance's own couplings, at a price that is polynomial in the size, and has no
//! rigorous bound on its error. `spins` makes each qubit classical, and takes the cost as terms or as
//! `couplings`. That fails where a surface's `z` holds products of spins, so there `elements` keeps
//! each element's quantum state whole. `correction` measures the bias on sparse circuits, and
//! `sampler` turns the runs into shots with a heat `bath`.

mod bath;
mod correction;
mod couplings;
mod elements;
mod lanes;
mod links;
mod sampler;
mod spins;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use itertools::{Itertools, izip};
use risqc_base::Result;
use risqc_base::numeric::ratio;
use risqc_base::parallel::par_map;
use risqc_base::runtime::random_stream;
use risqc_model::estimate::Estimate;
use risqc_model::problem::Surface;

use self::couplings::Couplings;
use self::lanes::Real;
use self::links::SurfaceCouplings;
use self::spins::{SpinBatch, term_products};
use crate::angles::{Angles, MAX_DEPTH};
use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{Capability, Estimator, Evaluation, Registration, Request, Suitability};
use crate::one_layer::{self, OneLayerCheck};
use crate::signs::{RUNS, Rotations, Signs};
use crate::timing::{Demand, SPIN_MATRIX_PRODUCT, SPIN_TERM_PRODUCT};
use crate::{Method, trust};

// The next three shares are the model's own part of an error bar. They were set by hand to cover its
// errors against the state vector, which `benches/error_bars.py` measures.
/// The bias as a share of the gain: at order 2, and above it.
const BIAS: [f64; 2] = [0.02, 0.08];
/// The share of the patches' correction that is itself uncertain.
const CORRECTION_BIAS: f64 = 1.0 / 3.0;
/// The bias of the share `s` of the gain that survives noise is this much of `s (1 - s)`.
const SURVIVAL_BIAS: f64 = 0.1;
/// The model is astray if it misses the ideal gain by this share. That is then the bias of `s (1 - s)`.
const ASTRAY: f64 = 0.4;

pub(super) const METHOD: Registration = Registration {
    title: "the semiclassical model",
    capabilities: &[Capability::Gradient, Capability::ErrorBound, Capability::Noise],
    features: Feature::ALL,
    max_depth: MAX_DEPTH,
    limits: &[],
    prepare,
};

/// Users' means run in double precision, because their optimisers may take finite differences.
/// Searches and forecasts run in single precision, which is faster. Searches have analytic
/// gradients, and a forecast's error bar is far wider than the rounding.
fn prepare(request: &Request) -> Result<Box<dyn Estimator>> {
    let is_forecast = request.errors.is_some() || request.needs.contains(&Capability::ErrorBound);
    Ok(match request.is_for_search || is_forecast {
        true => Box::new(Semiclassical::<f32>::new(request)),
        false => Box::new(Semiclassical::<f64>::new(request)),
    })
}

/// The model of one ansatz, with the runs that one seed gives.
struct Semiclassical<R> {
    request: Request,
    dynamics: Dynamics<R>,
    batches: u64,
    /// The time of one run at the request's depth.
    seconds_each: f64,
    /// The signs of each batch, kept for the many gradients of a search.
    signs: OnceLock<Vec<Signs>>,
}

enum Dynamics<R> {
    /// Classical spins under a list of terms, which may differ by layer and by run.
    Terms,
    /// The same spins under a matrix, which is quicker for a whole dense cost.
    Matrix(Couplings<R>),
    Elements(Box<SurfaceCouplings>),
}

/// The surface whose structure the model uses. A search would null a surface's power with spins
/// beyond their range, and only the couplings of plain terms have a penalty for that.
fn surface_of(request: &Request) -> Option<&Surface> {
    let problem = request.ansatz.problem();
    if request.is_for_search { problem.maximised_surface() } else { problem.factored() }
}

impl<R: Real> Dynamics<R> {
    fn of(request: &Request) -> Self {
        let (ansatz, unit) = (&request.ansatz, Rotations::of(&request.ansatz).unit);
        // The biases in an error bar were measured on lists of terms.
        let is_bounded = request.needs.contains(&Capability::ErrorBound);
        if ansatz.is_pruned() || ansatz.has_own_angles() || request.errors.is_some() || is_bounded {
            return Self::Terms;
        }
        let Some(surface) = surface_of(request) else {
            let search = request.is_for_search.then(|| ansatz.problem().sense());
            return Couplings::of_terms(ansatz.cost(), unit, search)
                .map_or(Self::Terms, Self::Matrix);
        };
        let element = surface.reflection();
        let is_linear = element.factors.iter().all(|factor| factor.mask.is_power_of_two())
            && element.level_factors.is_empty();
        match is_linear {
            true => Self::Matrix(Couplings::of_surface(surface, ansatz.cost(), unit)),
            false => Self::Elements(SurfaceCouplings::new(surface).into()),
        }
    }
}

impl<R: Real> Semiclassical<R> {
    fn new(request: &Request) -> Self {
        let (dynamics, depth) = (Dynamics::of(request), request.ansatz.depth());
        let on_matrix = |products: usize| SPIN_MATRIX_PRODUCT * (products * (depth + 1)) as f64;
        // The timing rates are for single precision, and double is taken to be twice as slow.
        let width = size_of::<R>() / size_of::<f32>();
        let seconds_each = match &dynamics {
            Dynamics::Terms => {
                SPIN_TERM_PRODUCT * (width * term_products(&request.ansatz, depth)) as f64
            }
            Dynamics::Matrix(couplings) => on_matrix(width * couplings.work()),
            Dynamics::Elements(links) => on_matrix(links.work(24 << links.surface.bits())),
        };
        let batches = request.runs.count(seconds_each).div_ceil(RUNS) as u64;
        Self { request: request.clone(), dynamics, batches, seconds_each, signs: OnceLock::new() }
    }

    fn couplings(&self) -> Option<&Couplings<R>> {
        if let Dynamics::Matrix(couplings) = &self.dynamics { Some(couplings) } else { None }
    }

    /// The gain of every run. A run starts in the same way with the request's errors and without.
    fn gains(&self, ansatz: &Ansatz, with_errors: bool) -> Vec<f64> {
        let (circuit, angles, seed) = (&Rotations::of(ansatz), ansatz.angles(), self.request.seed);
        let of_batch = |number: u64| {
            let random = &mut random_stream(seed, number);
            if let Dynamics::Elements(links) = &self.dynamics {
                return elements::gains(links, random, angles);
            }
            let signs =
                &if with_errors { self.request.signs(seed, number) } else { Signs::default() };
            let batch = SpinBatch { circuit, angles, signs, couplings: self.couplings() };
            batch.gains(&batch.spins(random)).into()
        };
        par_map(0..self.batches, of_batch).concat()
    }

    /// The gain without noise, corrected on patches of the circuit.
    fn corrected_gain(&self, ansatz: &Ansatz) -> Estimate {
        let spins = Estimate::mean_of(&self.gains(ansatz, false));
        let factor = correction::factor(ansatz, self.request.seed);
        let own =
            CORRECTION_BIAS * (factor - 1.0).abs() + BIAS[usize::from(ansatz.terms().order() > 2)];
        let bias = own.max(trust::known_error(Method::Semiclassical, ansatz).unwrap_or(0.0) / 2.0);
        Estimate::new(
            factor * spins.value,
            factor * spins.error_or_zero().hypot(bias * spins.value),
        )
    }

    /// `ideal`, times the share of the gain that the same runs keep under noise.
    fn noisy_gain(&self, ansatz: &Ansatz, ideal: Estimate) -> Result<Estimate> {
        let clean = self.gains(ansatz, false);
        let model = Estimate::mean_of(&clean);
        let allowed = ASTRAY * ideal.value.abs() + 3.0 * model.error_or_zero();
        if (model.value - ideal.value).abs() > allowed {
            return self.gentle_noisy_gain(ansatz, ideal);
        }
        let noisy = self.gains(ansatz, true);
        let [clean_mean, noisy_mean] = [&clean, &noisy].map(|gains| Estimate::mean_of(gains).value);
        // Angles that gain nothing have no meaningful share, so the rest is added and not dropped.
        let share = if clean_mean == 0.0 { 0.0 } else { (noisy_mean / clean_mean).clamp(0.0, 1.0) };
        let rest = izip!(clean, noisy).map(|(clean, noisy)| noisy - share * clean).collect_vec();
        let rest = Estimate::mean_of(&rest);
        let bias = SURVIVAL_BIAS * share * (1.0 - share) * ideal.value;
        let error = rest.error_or_zero().hypot(share * ideal.error_or_zero()).hypot(bias);
        Ok(Estimate::new(share * ideal.value + rest.value, error))
    }

    /// The same where the model is far from the ideal gain. The share that survives depends little on
    /// the angles, so it is taken at those of a ramp, which are gentle enough for the model.
    fn gentle_noisy_gain(&self, ansatz: &Ansatz, ideal: Estimate) -> Result<Estimate> {
        let ramp = || Angles::ramp(ansatz.on_own_terms().problem(), ansatz.depth());
        let gentle = if ansatz.has_own_angles() { ansatz.clone() } else { ansatz.at(ramp()?) };
        let mean = |with_errors| Estimate::mean_of(&self.gains(&gentle, with_errors)).value;
        let share = ratio(mean(true), mean(false)).unwrap_or(0.0).clamp(0.0, 1.0);
        let bias = ASTRAY * share * (1.0 - share) * ideal.value;
        Ok(Estimate::new(share * ideal.value, bias.hypot(share * ideal.error_or_zero())))
    }
}

impl<R: Real> Estimator for Semiclassical<R> {
    fn suitability(&self) -> (Suitability, &'static str) {
        // Spins are too low on sparse costs, and a search drives products of three or four of them
        // past their physical range.
        let Request { ansatz, is_for_search, .. } = &self.request;
        let terms = ansatz.terms();
        let suits = match is_for_search {
            true => surface_of(&self.request).is_some() || terms.order() <= 2 && !terms.is_sparse(),
            false => trust::is_trusted(Method::Semiclassical, ansatz),
        };
        match suits {
            true => {
                (Suitability::Fair, "the semiclassical mean has been within 15% on such circuits")
            }
            false => (
                Suitability::Poor,
                "no method is reliable on this circuit, and the semiclassical model is the steadiest",
            ),
        }
    }

    fn demand(&self) -> Result<Demand> {
        let own = self.seconds_each * (self.batches as usize * RUNS) as f64;
        Ok(Demand { seconds: own + one_layer::seconds(&self.request), bytes: 0.0 })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        let gain_of = |ansatz: &Ansatz| Estimate::mean_of(&self.gains(ansatz, true));
        let (gain, advice) = (gain_of(ansatz), "compare with `method=mps`");
        diagnostics.accuracy.draws = Some(self.batches as usize * RUNS);
        let gain_of = &|layer: &Ansatz| Ok(gain_of(layer).value);
        OneLayerCheck { ansatz, gain: gain.value, gain_of, subject: METHOD.title, advice }
            .run(diagnostics, &self.request.runtime)?;
        Ok(Evaluation::new(gain, false))
    }

    fn sample(&self, ansatz: &Ansatz, gain: f64, _: &mut Diagnostics) -> Result<Evaluation> {
        let states = sampler::sample(&self.request, ansatz, gain);
        Ok(Evaluation { states, ..Evaluation::new(gain, false) })
    }

    fn bounded_mean(&self, ansatz: &Ansatz, ideal: Option<Estimate>) -> Result<Estimate> {
        let ideal = ideal.unwrap_or_else(|| self.corrected_gain(ansatz));
        if self.request.errors.is_some() { self.noisy_gain(ansatz, ideal) } else { Ok(ideal) }
    }

    fn gradient(&self, ansatz: &Ansatz) -> Result<(f64, Vec<f64>)> {
        let (circuit, angles) = (&Rotations::of(ansatz), ansatz.angles());
        let signs_of = |number| self.request.signs(self.request.seed, number);
        let all_signs = self.signs.get_or_init(|| (0..self.batches).map(signs_of).collect());
        let of_batch = |(number, signs): (usize, &Signs)| {
            let random = &mut random_stream(self.request.seed, number as u64);
            match &self.dynamics {
                Dynamics::Elements(links) => elements::differentiate(links, random, angles),
                _ => SpinBatch { circuit, angles, signs, couplings: self.couplings() }
                    .differentiate(random),
            }
        };
        let sums = par_map(all_signs.iter().enumerate(), of_batch);
        let runs = (sums.len() * RUNS) as f64;
        let slope = |index: usize| sums.iter().map(|sum| sum.1[index]).sum::<f64>() / runs;
        let gain = sums.iter().map(|sum| sum.0).sum::<f64>() / runs;
        Ok((gain, (0..2 * ansatz.depth()).map(slope).collect()))
    }
}
