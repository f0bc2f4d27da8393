//! Runs a warm circuit by any method that takes its [lowered](Ansatz::lowered) form.

use risqc_base::Result;
use risqc_model::estimate::Estimate;

use crate::ansatz::{Ansatz, RotationSlopes};
use crate::diagnostics::Diagnostics;
use crate::estimator::{
    Estimator, Evaluation, Registration, Request, Suitability, central_differences,
};
use crate::timing::Demand;

pub(super) struct WarmEstimator {
    method: &'static Registration,
    request: Request,
    /// At the request's own angles.
    lowered: Ansatz,
    estimator: Box<dyn Estimator>,
}

impl WarmEstimator {
    pub(super) fn new(method: &'static Registration, request: &Request) -> Result<Self> {
        let lowered = request.ansatz.lowered();
        let estimator = (method.prepare)(&Request { ansatz: lowered.clone(), ..request.clone() })?;
        Ok(Self { method, request: request.clone(), lowered, estimator })
    }

    /// The lowered coefficients depend on the angles, so other angles need the method prepared again.
    fn at<T>(
        &self,
        ansatz: &Ansatz,
        work: impl FnOnce(&dyn Estimator, &Ansatz) -> Result<T>,
    ) -> Result<T> {
        if ansatz.angles() == self.request.ansatz.angles() {
            return work(&*self.estimator, &self.lowered);
        }
        let other =
            Self::new(self.method, &Request { ansatz: ansatz.clone(), ..self.request.clone() })?;
        work(&*other.estimator, &other.lowered)
    }
}

impl Estimator for WarmEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        self.estimator.suitability()
    }

    fn demand(&self) -> Result<Demand> {
        self.estimator.demand()
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        self.at(ansatz, |estimator, lowered| estimator.run(lowered, diagnostics))
    }

    fn sample(
        &self,
        ansatz: &Ansatz,
        gain: f64,
        diagnostics: &mut Diagnostics,
    ) -> Result<Evaluation> {
        self.at(ansatz, |estimator, lowered| estimator.sample(lowered, gain, diagnostics))
    }

    fn bounded_mean(&self, ansatz: &Ansatz, ideal: Option<Estimate>) -> Result<Estimate> {
        self.at(ansatz, |estimator, lowered| estimator.bounded_mean(lowered, ideal))
    }

    fn gradient(&self, ansatz: &Ansatz) -> Result<(f64, Vec<f64>)> {
        match self.rotation_slopes(ansatz)? {
            Some((gain, slopes)) => Ok((gain, slopes.by_layer(ansatz))),
            None => central_differences(self, ansatz),
        }
    }

    fn rotation_slopes(&self, ansatz: &Ansatz) -> Result<Option<(f64, RotationSlopes)>> {
        let lowered = self.at(ansatz, |estimator, lowered| estimator.rotation_slopes(lowered))?;
        Ok(lowered.map(|(gain, slopes)| (gain, ansatz.raised(&slopes))))
    }
}
