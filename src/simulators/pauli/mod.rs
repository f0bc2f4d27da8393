//! The mean cost by Pauli paths: the cost goes backwards through the circuit as a sum of strings.
//!
//! Strings above a weight or below a cut-off are dropped. Whole layers are applied at once: the
//! `mixer` to strings on the same qubits, and a cost `layer` to strings that flip the same qubits,
//! by `pairs` at order 2 and by `gates` otherwise. `propagate` keeps the list within its memory,
//! and `census` says beforehand how large it can grow.

mod census;
mod estimator;
mod gates;
mod layer;
mod mixer;
mod pairs;
mod propagate;
mod string;

use self::census::StringBounds;
pub(super) use self::estimator::METHOD;
use self::propagate::{Propagation, PropagationTotals};
use self::string::Overflow;
use crate::angles::Angles;
use risqc_base::error::refuse;
use risqc_base::runtime::describe_bytes;
use risqc_base::{Result, Runtime};
use risqc_model::problem::Hamiltonian;

const MAX_QUBITS: usize = 1024;

/// The default weight is the largest with no more strings than this: a few seconds' work.
const QUICK_STRINGS: f64 = 1e7;

/// A run is refused if it could handle more strings than this with no coarser cut-off than that.
const MAX_STRINGS: f64 = 1e10;
const FINE_CUTOFF: f64 = 1e-6;

/// What the user asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PauliLimits {
    /// The most qubits in a string.
    pub weight: Option<usize>,
    /// The smallest coefficient, relative to the cost's largest.
    pub cutoff: Option<f64>,
    /// The memory for strings.
    pub bytes: f64,
}

/// A run that is known to fit.
pub(crate) struct PauliPlan<'a> {
    cost: &'a Hamiltonian,
    weight: usize,
    cutoff: f64,
    capacity: usize,
}

/// The result of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PauliSum {
    /// The mean cost without the offset.
    pub gain: f64,
    /// Whether nothing was dropped.
    pub exact: bool,
    pub weight: usize,
    /// The cut-off in the end, which is above the planned one if memory ran out.
    pub cutoff: f64,
    pub cutoff_raised: bool,
    /// The most strings after any step.
    pub strings: usize,
    /// The share of the cost's squared coefficients that did not reach the first layer.
    pub dropped: f64,
    /// The gain at the next lower weight, if that holds the cost and could differ.
    pub lower_gain: Option<f64>,
}

/// The 64-bit words in a mask. Each choice is compiled separately.
fn words(qubits: usize) -> usize {
    [1, 2, 8].into_iter().find(|words| qubits <= 64 * words).unwrap_or(MAX_QUBITS / 64)
}

fn string_bytes(qubits: usize) -> f64 {
    (16 * words(qubits) + 8) as f64
}

impl<'a> PauliPlan<'a> {
    /// Fills in the defaults, and refuses a run that cannot fit.
    pub fn new(cost: &'a Hamiltonian, depth: usize, limits: PauliLimits) -> Result<Self> {
        let (qubits, order) = (cost.qubits(), cost.order());
        if qubits > MAX_QUBITS {
            refuse!(
                "Pauli paths take up to {MAX_QUBITS} qubits, and the cost has {qubits}";
                "use `method=semiclassical`, or closed-form at depth 1"
            );
        }
        let census = StringBounds::new(cost, depth);
        let quick = (order + 1..=qubits).take_while(|&w| census.handled(w) <= QUICK_STRINGS).last();
        let weight = limits.weight.or(quick).unwrap_or(order + 1).min(qubits);
        if weight < order {
            refuse!("weight {weight} drops the cost's own terms"; "the least is {order}, the cost's order");
        }
        let string_bytes = string_bytes(qubits);
        let whole_bytes = census.held(weight) * string_bytes;
        let keeps_all = limits.weight.is_none() && weight == qubits && whole_bytes <= limits.bytes;
        let usual = if order <= 2 { FINE_CUTOFF } else { 1e-3 };
        let cutoff = limits.cutoff.unwrap_or(if keeps_all { 0.0 } else { usual });
        // A cut-off above 0 can rise, so such a run needs room only for the cost's own terms.
        let least_bytes = (cost.terms().len() << order) as f64 * string_bytes;
        let needed = if cutoff == 0.0 { whole_bytes } else { least_bytes };
        let way_out = "lower `weight`, give a `cutoff` such as 1e-3, or use `method=semiclassical`";
        if needed > limits.bytes {
            refuse!(
                "Pauli paths of weight {weight} on {qubits} qubits need up to {} of memory, and the budget is {}",
                describe_bytes(needed), describe_bytes(limits.bytes);
                "raise `memory`, {way_out}"
            );
        }
        // How much a coarse cut-off saves is not known beforehand, so it is trusted.
        let strings = census.handled(weight);
        if cutoff <= FINE_CUTOFF && strings > MAX_STRINGS {
            refuse!(
                "weight {weight} on {qubits} qubits gives up to {strings:.0e} Pauli strings, which is {} of memory at once or hours in parts",
                describe_bytes(strings * string_bytes);
                "{way_out}"
            );
        }
        Ok(Self { cost, weight, cutoff, capacity: (limits.bytes / string_bytes) as usize })
    }

    /// Bounds on the strings that a run handles, and on its memory in bytes.
    pub(crate) fn most_work(&self, depth: usize) -> (f64, f64) {
        let census = StringBounds::new(self.cost, depth);
        let held = census.held(self.weight).min(self.capacity as f64);
        let strings = census.handled(self.weight).min(MAX_STRINGS);
        (strings, 2.0 * held * string_bytes(self.cost.qubits()))
    }

    /// Raises the cut-off until the strings fit.
    fn fit<'b>(
        &'b self,
        angles: &'b Angles,
        runtime: &'b Runtime,
    ) -> Result<(Propagation<'b>, PropagationTotals)> {
        let &Self { cost, weight, cutoff, capacity } = self;
        let mut run = Propagation { cost, angles, weight, cutoff, capacity, runtime };
        loop {
            match propagate(run) {
                Ok(tally) => return Ok((run, tally)),
                Err(Overflow) if run.cutoff < 0.25 => {
                    run.cutoff = (4.0 * run.cutoff).max(FINE_CUTOFF)
                }
                Err(Overflow) => refuse!(
                    "the Pauli strings outgrow the memory budget";
                    "raise `memory`, or use `method=semiclassical`"
                ),
            }
        }
    }

    /// The mean cost without the offset, at the planned weight alone.
    pub fn gain(&self, angles: &Angles, runtime: &Runtime) -> Result<f64> {
        Ok(self.fit(angles, runtime)?.1.gain)
    }

    /// Runs at the planned weight, and at the next lower one for comparison.
    pub fn run(&self, angles: &Angles, runtime: &Runtime) -> Result<PauliSum> {
        let &Self { cost, weight, cutoff, .. } = self;
        let (run, tally) = self.fit(angles, runtime)?;
        let lower = (tally.lossy && (cost.order() + 1..cost.qubits()).contains(&weight))
            .then_some(Propagation { weight: weight - 1, ..run });
        Ok(PauliSum {
            gain: tally.gain,
            exact: !tally.lossy,
            weight,
            cutoff: run.cutoff,
            cutoff_raised: run.cutoff > cutoff,
            strings: tally.strings,
            dropped: tally.dropped,
            lower_gain: lower.and_then(|run| propagate(run).ok()).map(|tally| tally.gain),
        })
    }
}

fn propagate(run: Propagation) -> Result<PropagationTotals, Overflow> {
    match words(run.cost.qubits()) {
        1 => run.propagate::<1>(),
        2 => run.propagate::<2>(),
        8 => run.propagate::<8>(),
        _ => run.propagate::<{ MAX_QUBITS / 64 }>(),
    }
}

#[cfg(test)]
mod tests;
