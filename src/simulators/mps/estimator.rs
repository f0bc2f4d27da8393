//! The matrix product state as a simulation method.

use risqc_base::{Result, refuse};
use risqc_model::shots::ShotsOrigin;

use super::{BondLimits, ChainLayout};
use crate::angles::MAX_DEPTH;
use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{
    Capability, Estimator, Evaluation, Registration, Request, Suitability, UNSUITED,
};
use crate::limits::DEFAULT_BOND;
use crate::one_layer::{self, OneLayerCheck, POOR_SHARE};
use crate::timing::Demand;

const DEFAULT_CUTOFF: f64 = 1e-6;
/// An MPS that the user has not asked for has its bond halved, down to the smallest, until it takes
/// about this long. One that would still take the longest time is refused.
const QUICK_SECONDS: f64 = 30.0;
const SMALLEST_BOND: usize = 4;
const LONGEST_SECONDS: f64 = 3600.0;
/// Above order 2 the semiclassical mean is up to a tenth too low, and up to this size an MPS does
/// better. `benches/accuracy.py` measures both.
const HIGH_ORDER_QUBITS: usize = 50;

pub const METHOD: Registration = Registration {
    title: "the MPS",
    capabilities: &[Capability::Shots],
    features: &[Feature::WarmStart, Feature::OwnAngles],
    max_depth: MAX_DEPTH,
    limits: &["bond", "cutoff"],
    prepare: |request| Ok(Box::new(MpsEstimator::new(request)?)),
};

struct MpsEstimator {
    layout: ChainLayout,
    limits: BondLimits,
    suitability: (Suitability, &'static str),
    request: Request,
}

impl MpsEstimator {
    fn new(request: &Request) -> Result<Self> {
        let (cost, depth, given) = (request.ansatz.cost(), request.ansatz.depth(), request.limits);
        let layout = ChainLayout::new(cost)?;
        let is_quick = |bond: usize| layout.seconds(depth, bond) <= QUICK_SECONDS;
        let halvings = std::iter::successors(Some(DEFAULT_BOND), |bond| Some(bond / 2));
        let usual_bond = halvings
            .take_while(|&bond| bond > SMALLEST_BOND)
            .find(|&bond| request.is_named || is_quick(bond))
            .unwrap_or(SMALLEST_BOND);
        let mut limits = BondLimits {
            bond: given.bond.unwrap_or(usual_bond),
            cutoff: given.cutoff.unwrap_or(DEFAULT_CUTOFF),
        };
        let may_be_exact = !request.is_named && given.cutoff.is_none_or(|cutoff| cutoff == 0.0);
        let is_allowed = |&bond: &usize| given.bond.map_or(is_quick(bond), |cap| bond <= cap);
        let suitability = match layout.exact_bond(depth).filter(is_allowed) {
            Some(bond) if may_be_exact => {
                limits = BondLimits { bond, cutoff: 0.0 };
                (Suitability::Exact, "few enough terms cross each cut for an MPS to be exact")
            }
            // With a weight too, Pauli paths give the mean, and the bond is for the shots.
            _ if given.bond.is_some() && given.weight.is_none() => {
                (Suitability::Requested, "a bond was given for an MPS")
            }
            _ if cost.order() > 2
                && cost.qubits() <= HIGH_ORDER_QUBITS
                && usual_bond == DEFAULT_BOND =>
            {
                (Suitability::Good, "above order 2, an MPS is the best estimate at this size")
            }
            _ => UNSUITED,
        };
        Ok(Self { layout, limits, suitability, request: request.clone() })
    }

    /// Refuses a run that would not fit in memory, or that nobody asked to wait for.
    fn check(&self) -> Result<()> {
        let (Request { ansatz, limits, is_named, .. }, bond) = (&self.request, self.limits.bond);
        self.layout.check_fits(ansatz.depth(), bond)?;
        let is_asked_for = *is_named || limits.bond.is_some();
        if !is_asked_for && self.layout.seconds(ansatz.depth(), bond) > LONGEST_SECONDS {
            refuse!(
                "a state vector would not fit in memory, and shots from an MPS would take hours";
                "give `shots=0` for the mean alone, or `method=mps` to wait"
            );
        }
        Ok(())
    }
}

impl Estimator for MpsEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        self.suitability
    }

    fn demand(&self) -> Result<Demand> {
        self.check()?;
        let (depth, bond) = (self.request.ansatz.depth(), self.limits.bond);
        // A deeper circuit's check runs one more layer, and measuring takes as long as evolving.
        let evolving = self.layout.seconds(depth, bond)
            + if depth > 1 { self.layout.seconds(1, bond) } else { 0.0 };
        let seconds = 2.0 * evolving + one_layer::seconds(&self.request);
        Ok(Demand { seconds, bytes: self.layout.bytes_needed(depth, bond) })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        self.check()?;
        let (Request { shots, seed, runtime, .. }, limits) = (&self.request, self.limits);
        let evolve = |ansatz: &Ansatz| self.layout.evolve(ansatz, limits, runtime);
        let state = evolve(ansatz)?;
        let (gain, exact, discarded) =
            (state.gain(runtime), !state.loss.lossy, state.loss.discarded());
        let states = state.sample(*shots, *seed, runtime);
        let origin = if exact { ShotsOrigin::Exact } else { ShotsOrigin::Truncated };
        let advice = if state.bond == limits.bond { "raise `bond`" } else { "lower `cutoff`" };
        let accuracy = &mut diagnostics.accuracy;
        (accuracy.bond, accuracy.discarded_weight) = (Some(state.bond), Some(discarded));
        accuracy.cutoff.get_or_insert(limits.cutoff);
        drop(state);

        if !exact || ansatz.depth() == 1 {
            let (subject, warned) =
                (&format!("an MPS of bond {}", limits.bond), diagnostics.warnings.len());
            let gain_of = &|layer: &Ansatz| Ok(evolve(layer)?.gain(runtime));
            OneLayerCheck { ansatz, gain, gain_of, subject, advice }.run(diagnostics, runtime)?;
            // Later layers entangle more, so the check says little about a deeper circuit.
            let is_checked = diagnostics.accuracy.p1_share.is_some() && ansatz.depth() == 1;
            if discarded > POOR_SHARE && !is_checked && diagnostics.warnings.len() == warned {
                diagnostics.warnings.push(format!(
                    "the MPS discarded {discarded:.2} of its weight, so its figures may be biased; {advice} and compare"
                ));
            }
        }
        Ok(Evaluation { states, origin, ..Evaluation::new(gain, exact) })
    }
}
