//! Pauli paths as a simulation method.

use super::{PauliLimits, PauliPlan};
use crate::angles::MAX_DEPTH;
use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Estimator, Outcome, Registration, Request, Suitability};
use crate::one_layer::{OneLayerCheck, POOR_SHARE};
use crate::timing::{Demand, PAULI_STRING};
use risqc_base::Result;
use risqc_base::runtime::available_memory;

const DEFAULT_GIGABYTES: f64 = 4.0;
/// The share of the free memory that the strings may take. The rest is for working tables.
const MEMORY_SHARE: f64 = 0.7;

pub const METHOD: Registration = Registration {
    title: "Pauli paths",
    capabilities: &[],
    features: &[],
    max_depth: MAX_DEPTH,
    limits: &["weight", "cutoff", "memory"],
    prepare: |request| Ok(Box::new(PauliEstimator(request.clone()))),
};

struct PauliEstimator(Request);

impl PauliEstimator {
    fn plan(&self) -> Result<PauliPlan<'_>> {
        let Request { ansatz, limits, .. } = &self.0;
        let wanted = 1e9 * limits.memory.unwrap_or(DEFAULT_GIGABYTES);
        let bytes = wanted.min(MEMORY_SHARE * available_memory());
        let limits = PauliLimits { weight: limits.weight, cutoff: limits.cutoff, bytes };
        PauliPlan::new(ansatz.cost(), ansatz.depth(), limits)
    }
}

impl Estimator for PauliEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        if self.0.limits.weight.is_some() {
            (Suitability::Requested, "a weight was given for Pauli paths")
        } else if self.0.ansatz.cost().is_sparse() && self.plan().is_ok() {
            (Suitability::Good, "Pauli paths suit a sparse cost")
        } else {
            (Suitability::Unsuited, "no other method takes this cost")
        }
    }

    fn demand(&self) -> Result<Demand> {
        let (strings, bytes) = self.plan()?.most_work(self.0.ansatz.depth());
        Ok(Demand { seconds: PAULI_STRING * strings, bytes })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Outcome> {
        let (plan, runtime) = (self.plan()?, &self.0.runtime);
        let paths = plan.run(ansatz.angles(), runtime)?;
        let change = paths.lower_gain.map(|lower| paths.gain - lower);
        let Diagnostics { accuracy, warnings, .. } = diagnostics;
        accuracy.weight = Some(paths.weight);
        accuracy.cutoff = Some(paths.cutoff);
        accuracy.strings = Some(paths.strings);
        accuracy.dropped_weight = Some(paths.dropped);
        accuracy.weight_change = change;
        if paths.cutoff_raised {
            warnings.push(format!(
                "the cut-off was raised to {:.1e} to stay within the memory budget; raise `memory`",
                paths.cutoff
            ));
        }
        let advice = "raise `weight`, lower `cutoff`, or compare with `method=semiclassical`";
        match change.map(|change| (change / paths.gain).abs()) {
            Some(step) if step > POOR_SHARE && step.is_finite() => warnings.push(format!(
                "the gain changed by {:.0}% from weight {} to {}, so it has not converged; {advice}",
                100.0 * step, paths.weight - 1, paths.weight
            )),
            _ if paths.dropped > POOR_SHARE => warnings.push(format!(
                "the Pauli paths dropped {:.2} of the cost's weight, so the mean may be biased; {advice}",
                paths.dropped
            )),
            _ => {}
        }
        // At order 2 one layer is always exact, so checking it would say nothing.
        if ansatz.cost().order() > 2 && !paths.exact {
            let subject = &format!("a sum of paths up to weight {}", paths.weight);
            let gain_of = &|layer: &Ansatz| plan.gain(layer.angles(), runtime);
            OneLayerCheck { ansatz, gain: paths.gain, gain_of, subject, advice }
                .run(diagnostics, runtime)?;
        }
        Ok(Outcome::new(paths.gain, paths.exact))
    }
}
