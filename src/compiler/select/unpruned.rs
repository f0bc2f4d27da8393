//! The circuit that there would be without pruning, which a pruned one has to beat.

use itertools::Itertools;
use risqc_base::numeric::highest_first;
use risqc_base::{ErrorKind, Result};
use risqc_simulators::ansatz::Ansatz;

use super::candidate::NativeProgram;
use super::routed::{self, with_runner_up};
use super::settings::TargetOptions;
use super::target::Target;

/// A pruned circuit replaces the unpruned one only if it is sure, to this many standard errors, not
/// to lose more than this share of the gain.
const CERTAINTY: f64 = 2.0;
const TOLERATED_LOSS: f64 = 0.01;

/// The circuit that there would be without pruning, with its forecast, if it is within the budget.
pub(super) fn unpruned(
    whole: &Ansatz,
    target: &Target,
    budget: Option<usize>,
) -> Result<Option<NativeProgram>> {
    // A quick search has no forecast that could tell more than its screening does.
    let is_quick = target.effort.tuning.is_none();
    if is_quick || budget.is_some_and(|budget| fewest_gates(whole) > budget) {
        return Ok(None);
    }
    let options = TargetOptions { prune: None, ..target.options };
    match routed::compile(whole, &Target { options, ..target.clone() }) {
        Ok(program) if budget.is_some_and(|budget| program.two_qubit_gates() > budget) => Ok(None),
        Ok(program) if program.gains.is_some() => Ok(Some(program)),
        Ok(program) => program.with_gains(target, None).map(Some),
        Err(refusal) if refusal.kind() == ErrorKind::Input => Ok(None),
        Err(failure) => Err(failure),
    }
}

/// Each rotation needs a parity of its own, and a gate makes at most two.
pub(super) fn fewest_gates(ansatz: &Ansatz) -> usize {
    let gated = ansatz.terms().terms().iter().filter(|term| term.support.order() > 1).count();
    gated.saturating_sub(ansatz.qubits()) * ansatz.depth() / 2
}

/// The program whose forecast goes furthest in a `direction` of 1 or -1, with its runner-up.
pub(super) fn best_of(
    finalists: Vec<NativeProgram>,
    unpruned: Option<NativeProgram>,
    direction: f64,
) -> Result<NativeProgram> {
    let expected = |program: &NativeProgram| program.gains.map_or(0.0.into(), |it| it.expected());
    let mut ranked = highest_first(finalists, |it| direction * expected(it).value).collect_vec();
    if let Some(unpruned) = unpruned {
        let own = expected(&unpruned);
        let is_better = |other: &&NativeProgram| {
            let doubt = CERTAINTY * own.error_or_zero().hypot(expected(other).error_or_zero());
            let lead = direction * (expected(other).value - own.value);
            lead > (doubt - TOLERATED_LOSS * own.value.abs()).max(0.0)
        };
        ranked.insert(ranked.iter().take_while(is_better).count(), unpruned);
    }
    with_runner_up(ranked.into_iter())
}
