//! The mean cost by Pauli paths: the cost goes backwards through the circuit as a sum of strings.
//!
//! Strings above a weight or below a cut-off are dropped. Whole layers are applied at once: the
//! `mixer` to strings on the same qubits, and a cost `layer` to strings that flip the same qubits,
//! by `pairs` at order 2 and by `gates` otherwise. `propagate` keeps the list within its memory,
//! and `bounds` says beforehand how large it can grow.

mod bounds;
mod gates;
mod layer;
mod mixer;
mod pairs;
mod propagate;
mod string;
#[cfg(test)]
mod tests;

use risqc_base::runtime::{available_memory, describe_bytes};
use risqc_base::{Result, refuse};

use self::bounds::StringBounds;
use self::propagate::{MAX_QUBITS, Propagation, PropagationTotals, string_bytes};
use self::string::Overflow;
use crate::angles::{Angles, MAX_DEPTH};
use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Estimator, Evaluation, Registration, Request, Suitability, UNSUITED};
use crate::one_layer::{OneLayerCheck, POOR_SHARE};
use crate::timing::{Demand, PAULI_STRING};
use crate::{Method, trust};

const DEFAULT_GIGABYTES: f64 = 4.0;
/// The share of the free memory that the strings may take. The rest is for working tables.
const MEMORY_SHARE: f64 = 0.7;

/// The default weight is the largest with no more strings than this: a few seconds' work. It starts
/// from an upper bound on their number, and rises while the real number allows.
const QUICK_STRINGS: f64 = 1e7;

/// To this depth the paths have been checked on large sparse costs.
const SHALLOW_DEPTH: usize = 4;

/// A run is refused if it could handle more strings than this, unless its cut-off is coarse.
const MAX_STRINGS: f64 = 1e10;
/// A cut-off above this is coarse. It is also the default at order 2.
const FINE_CUTOFF: f64 = 1e-6;

pub(super) const METHOD: Registration = Registration {
    title: "Pauli paths",
    capabilities: &[],
    features: &[],
    max_depth: MAX_DEPTH,
    limits: &["weight", "cutoff", "memory"],
    prepare: |request| Ok(Box::new(PauliEstimator(request.clone()))),
};

struct PauliEstimator(Request);

impl PauliEstimator {
    /// Fills in the defaults, and refuses a run that cannot fit.
    fn plan(&self) -> Result<Propagation<'_>> {
        let Request { ansatz, limits, runtime, .. } = &self.0;
        let cost = ansatz.cost();
        let wanted = 1e9 * limits.memory.unwrap_or(DEFAULT_GIGABYTES);
        let budget = wanted.min(MEMORY_SHARE * available_memory());
        let (qubits, order) = (cost.qubits(), cost.order());
        if qubits > MAX_QUBITS {
            refuse!(
                "Pauli paths take up to {MAX_QUBITS} qubits, and the cost has {qubits}";
                "use `method=semiclassical`, or closed-form at depth 1"
            );
        }
        let bounds = StringBounds::new(cost, ansatz.depth());
        let quick = (order + 1..=qubits).take_while(|&w| bounds.handled(w) <= QUICK_STRINGS).last();
        let weight = limits.weight.or(quick).unwrap_or(order + 1).min(qubits);
        if weight < order {
            refuse!("weight {weight} drops the cost's own terms"; "the least is {order}, the cost's order");
        }
        let string_bytes = string_bytes(qubits);
        let whole_bytes = bounds.held(weight) * string_bytes;
        let keeps_all = limits.weight.is_none() && weight == qubits && whole_bytes <= budget;
        let usual = if order <= 2 { FINE_CUTOFF } else { 1e-3 };
        let cutoff = limits.cutoff.unwrap_or(if keeps_all { 0.0 } else { usual });
        // A cut-off above 0 can rise, so such a run needs room only for the cost's own terms.
        let least_bytes = (cost.terms().len() << order) as f64 * string_bytes;
        let needed = if cutoff == 0.0 { whole_bytes } else { least_bytes };
        let way_out = "lower `weight`, give a `cutoff` such as 1e-3, or use `method=semiclassical`";
        if needed > budget {
            refuse!(
                "Pauli paths of weight {weight} on {qubits} qubits need up to {} of memory, and the budget is {}",
                describe_bytes(needed), describe_bytes(budget);
                "raise `memory`, {way_out}"
            );
        }
        // How much a coarse cut-off saves is not known beforehand, so it is trusted.
        let strings = bounds.handled(weight);
        if cutoff <= FINE_CUTOFF && strings > MAX_STRINGS {
            refuse!(
                "weight {weight} on {qubits} qubits gives up to {strings:.0e} Pauli strings, which is {} of memory at once or hours in parts",
                describe_bytes(strings * string_bytes);
                "{way_out}"
            );
        }
        Ok(Propagation {
            cost,
            weight,
            cutoff,
            capacity: (budget / string_bytes) as usize,
            runtime,
        })
    }
}

/// Runs a plan, and raises its cut-off until the strings fit. Also gives the plan that did fit.
fn run_within_memory<'a>(
    mut plan: Propagation<'a>,
    angles: &Angles,
) -> Result<(PropagationTotals, Propagation<'a>)> {
    loop {
        match plan.run(angles) {
            Ok(totals) => return Ok((totals, plan)),
            Err(Overflow) if plan.cutoff < 0.25 => {
                plan.cutoff = (4.0 * plan.cutoff).max(FINE_CUTOFF)
            }
            Err(Overflow) => refuse!(
                "the Pauli strings outgrow the memory budget";
                "raise `memory`, or use `method=semiclassical`"
            ),
        }
    }
}

impl Estimator for PauliEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        if self.0.limits.weight.is_some() {
            (Suitability::Requested, "a weight was given for Pauli paths")
        } else if self.0.ansatz.cost().is_sparse()
            && trust::is_trusted(Method::Pauli, &self.0.ansatz)
            && self.plan().is_ok()
        {
            // On many layers the lattice is preferred, since it measures its own error.
            let is_shallow = self.0.ansatz.depth() <= SHALLOW_DEPTH;
            (
                if is_shallow { Suitability::Good } else { Suitability::Fair },
                "Pauli paths suit a sparse cost",
            )
        } else {
            UNSUITED
        }
    }

    fn demand(&self) -> Result<Demand> {
        let Propagation { cost, weight, capacity, .. } = self.plan()?;
        let bounds = StringBounds::new(cost, self.0.ansatz.depth());
        // A default weight that leaves strings out may rise until it has the quick number of them.
        let may_rise = self.0.limits.weight.is_none() && weight < cost.qubits();
        let least = if may_rise { QUICK_STRINGS } else { 0.0 };
        Ok(Demand {
            seconds: PAULI_STRING * bounds.handled(weight).clamp(least, MAX_STRINGS),
            bytes: 2.0 * bounds.held(weight).min(capacity as f64) * string_bytes(cost.qubits()),
        })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        let plan = self.plan()?;
        let (mut paths, fitted) = run_within_memory(plan, ansatz.angles())?;
        // The next lower weight is run too, if it holds the cost and could differ.
        let cost = plan.cost;
        let can_compare = paths.lossy && (cost.order() + 1..cost.qubits()).contains(&plan.weight);
        let at = |weight| Propagation { weight, ..fitted }.run(ansatz.angles()).ok();
        let mut lower = can_compare.then(|| at(plan.weight - 1)).flatten();
        let mut weight = plan.weight;
        while let Some(before) = lower.filter(|_| self.0.limits.weight.is_none() && paths.lossy) {
            let growth = paths.handled as f64 / before.handled.max(1) as f64;
            let is_converged = paths.handled == before.handled && paths.gain == before.gain;
            if is_converged
                || weight == cost.qubits()
                || growth * paths.handled as f64 > QUICK_STRINGS
            {
                break;
            }
            let Some(higher) = at(weight + 1) else { break };
            (lower, paths, weight) = (Some(paths), higher, weight + 1);
        }
        let (change, cutoff) = (lower.map(|lower| paths.gain - lower.gain), fitted.cutoff);

        let Diagnostics { accuracy, warnings, .. } = diagnostics;
        accuracy.weight = Some(weight);
        accuracy.cutoff = Some(cutoff);
        accuracy.strings = Some(paths.strings);
        accuracy.dropped_weight = Some(paths.dropped);
        accuracy.weight_change = change;
        if cutoff > plan.cutoff {
            warnings.push(format!(
                "the cut-off was raised to {cutoff:.1e} to stay within the memory budget; raise `memory`"
            ));
        }
        let advice = "raise `weight`, lower `cutoff`, or compare with `method=semiclassical`";
        match change.map(|change| (change / paths.gain).abs()) {
            Some(step) if step > POOR_SHARE && step.is_finite() => warnings.push(format!(
                "the gain changed by {:.0}% from weight {} to {weight}, so it has not converged; {advice}",
                100.0 * step, weight - 1
            )),
            _ if paths.dropped > POOR_SHARE => warnings.push(format!(
                "the Pauli paths dropped {:.2} of the cost's weight, so the mean may be biased; {advice}",
                paths.dropped
            )),
            _ => {}
        }
        // At order 2 one layer is always exact, so checking it would say nothing.
        if cost.order() > 2 && paths.lossy {
            let subject = &format!("a sum of paths up to weight {weight}");
            let gain_of = &|layer: &Ansatz| {
                Ok(run_within_memory(Propagation { weight, ..plan }, layer.angles())?.0.gain)
            };
            OneLayerCheck { ansatz, gain: paths.gain, gain_of, subject, advice }
                .run(diagnostics, plan.runtime)?;
        }
        Ok(Evaluation::new(paths.gain, !paths.lossy))
    }
}
