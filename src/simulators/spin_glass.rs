//! The gain on an infinite spin glass with a cost's field variances. It sees nothing else of the cost.

use risqc_base::Result;

use crate::angles::vp::{self, Mixture};
use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Estimator, Evaluation, Registration, Request};
use crate::one_layer::{self, OneLayerCheck};
use crate::timing::{Demand, SPIN_GLASS_TERM};

pub(super) const METHOD: Registration = Registration {
    title: "the spin glass",
    capabilities: &[],
    features: &[],
    max_depth: vp::MAX_DEPTH,
    limits: &[],
    prepare: |request| Ok(Box::new(SpinGlass(request.clone()))),
};

struct SpinGlass(Request);

fn gain_of(ansatz: &Ansatz) -> Result<f64> {
    let cost = ansatz.cost();
    if cost.terms().is_empty() {
        return Ok(0.0);
    }
    let (mixture, deviation) = (Mixture::new(&cost.active_variances())?, cost.active_deviation());
    let value = vp::value(&mixture, &ansatz.angles().with_gamma_scaled(deviation))?;
    Ok(value * deviation * cost.active_count() as f64)
}

impl Estimator for SpinGlass {
    fn demand(&self) -> Result<Demand> {
        let own = SPIN_GLASS_TERM * 3f64.powi(self.0.ansatz.depth() as i32);
        Ok(Demand { seconds: own + one_layer::seconds(&self.0), bytes: 0.0 })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        let (gain, advice) =
            (gain_of(ansatz)?, "take the anchored cost, or use `method=semiclassical`");
        OneLayerCheck { ansatz, gain, gain_of: &gain_of, subject: METHOD.title, advice }
            .run(diagnostics, &self.0.runtime)?;
        let accuracy = &mut diagnostics.accuracy;
        accuracy.rho = accuracy.p1_share.map(f64::recip).filter(|rho| rho.is_finite());
        accuracy.anchored_cost = accuracy.rho.map(|rho| ansatz.cost().offset() + rho * gain);
        Ok(Evaluation::new(gain, false))
    }
}
