//! Checks an approximate method against the closed form, which is exact for one layer at any size.

use risqc_base::{Result, Runtime};

use super::ansatz::Ansatz;
use super::closed_form::{self, AFFORDABLE_SECONDS};
use super::diagnostics::Diagnostics;
use super::estimator::Request;
use crate::angles::Angles;
use crate::angles::pack::Pack;
use crate::angles::vp::Mixture;

/// A gain that is off by more than this share earns a warning.
pub(super) const POOR_SHARE: f64 = 0.1;
/// An exact gain below this share of the cost's size is rounding, and no ratio is taken to it.
const NEGLIGIBLE_GAIN: f64 = 1e-9;

/// The time of the closed form, if it is quick enough to be a check.
fn affordable_seconds(ansatz: &Ansatz) -> Option<f64> {
    let seconds =
        (!ansatz.is_pruned() && !ansatz.has_own_angles()).then(|| closed_form::seconds(ansatz));
    seconds.filter(|&seconds| seconds <= AFFORDABLE_SECONDS)
}

/// The time that the check adds to a request's.
pub(super) fn seconds(request: &Request) -> f64 {
    let is_checked = request.needs.is_empty();
    is_checked.then(|| affordable_seconds(&request.ansatz)).flatten().unwrap_or(0.0)
}

/// The layer to compare on, and its exact gain. The layer is the circuit itself if that has only
/// one, and otherwise the best one for the spin glass.
fn exact_layer(ansatz: &Ansatz, runtime: &Runtime) -> Result<Option<(Angles, f64)>> {
    let cost = ansatz.cost();
    if cost.terms().is_empty() || affordable_seconds(ansatz).is_none() {
        return Ok(None);
    }
    let layer = if ansatz.depth() == 1 {
        ansatz.angles().clone()
    } else {
        let pack = Pack::for_mixture(&Mixture::new(&cost.active_variances())?, 1, runtime)?;
        pack.angles(1).with_gamma_scaled(cost.active_deviation().recip())
    };
    let exact = closed_form::gain(&ansatz.at(layer.clone()), runtime);
    Ok((exact.abs() > NEGLIGIBLE_GAIN * cost.total_size()).then_some((layer, exact)))
}

/// A method's result on the whole circuit, and the way to get it on another.
pub(super) struct OneLayerCheck<'a> {
    pub ansatz: &'a Ansatz,
    pub gain: f64,
    pub gain_of: &'a dyn Fn(&Ansatz) -> Result<f64>,
    /// What a warning calls the method with its limits, and what it advises.
    pub subject: &'a str,
    pub advice: &'a str,
}

impl OneLayerCheck<'_> {
    /// Records the method's gain on one layer over the exact gain, and warns if that is far from 1.
    pub(super) fn run(self, diagnostics: &mut Diagnostics, runtime: &Runtime) -> Result<()> {
        let Self { ansatz, gain, gain_of, subject, advice } = self;
        if diagnostics.self_check && diagnostics.one_layer.is_none() {
            diagnostics.one_layer = Some(exact_layer(ansatz, runtime)?);
        }
        let Some(Some((layer, exact))) = &diagnostics.one_layer else { return Ok(()) };
        let gain =
            if layer == ansatz.angles() { gain } else { gain_of(&ansatz.at(layer.clone()))? };
        let share = gain / exact;
        diagnostics.accuracy.p1_share = Some(share);
        if (share - 1.0).abs() > POOR_SHARE {
            diagnostics.warnings.push(format!(
                "{subject} recovers {share:.2} of the exact gain at depth 1, so its figures are biased; {advice}"
            ));
        }
        Ok(())
    }
}
