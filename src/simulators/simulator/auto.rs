//! Chooses methods for `auto`: an exact one if it fits, and otherwise the best estimate.
//!
//! Past the state vector the best mean seldom comes with shots, which a sampler then gives.
//! `docs/simulators.md` has the table of errors behind these rules.

use super::methods::CHECK_SECONDS;
use super::settings::{DEFAULT_BOND, Method, Sampler, Settings};
use crate::Result;
use crate::base::error::refuse;
use crate::base::runtime::describe_bytes;
use crate::model::problem::Problem;
use crate::simulators::closed_form::ClosedForm;
use crate::simulators::tuning::is_sparse;
use crate::simulators::{mps, pauli};

/// An MPS that the user has not sized is made small enough to take about this long on one core.
const MPS_SECONDS: f64 = 30.0;
const SMALLEST_BOND: usize = 4;
const MAX_SECONDS: f64 = 3600.0;

/// Up to this size a state vector takes no time worth saving.
const QUICK_QUBITS: usize = 25;

/// Above order 2 the semiclassical mean is up to a tenth too low, and up to this size an MPS does better.
const HIGH_ORDER_MPS_QUBITS: usize = 50;

pub(super) struct Choice {
    /// The method for the mean.
    pub method: Method,
    /// The bond cap and the cut-off of an MPS, if one is to run.
    pub mps: Option<(usize, Option<f64>)>,
    /// Why, if the choice was not the user's.
    pub reason: Option<String>,
}

pub(super) fn choose(
    problem: &Problem,
    settings: &Settings,
    depth: usize,
    wants_shots: bool,
) -> Result<Choice> {
    if settings.method != Method::Auto {
        let limits = (settings.bond.unwrap_or(DEFAULT_BOND), settings.cutoff);
        let samples = wants_shots
            && settings.sampler == Sampler::Mps
            && settings.method != Method::Statevector;
        let mps = (settings.method == Method::Mps || samples).then_some(limits);
        return Ok(Choice { method: settings.method, mps, reason: None });
    }
    let cost = problem.hamiltonian()?;
    let (qubits, symmetric) = (cost.qubits(), cost.is_flip_symmetric());
    let has_closed_form =
        || depth == 1 && ClosedForm::new(problem).is_ok_and(|f| f.seconds() <= CHECK_SECONDS);
    let alone =
        |method, reason: &str| Ok(Choice { method, mps: None, reason: Some(reason.to_owned()) });
    if !wants_shots && qubits > QUICK_QUBITS && has_closed_form() {
        return alone(
            Method::ClosedForm,
            "one layer has an exact mean, and no shots were asked for",
        );
    }
    if settings.precision.check_fits(qubits, symmetric).is_ok() {
        return alone(Method::Statevector, "the exact state fits in memory");
    }

    let layout = mps::Layout::new(cost)?;
    let is_quick = |bond: usize| layout.seconds(depth, bond) <= MPS_SECONDS;
    let whole =
        layout.exact_bond(depth).filter(|&b| settings.bond.map_or(is_quick(b), |cap| b <= cap));
    let halvings = std::iter::successors(Some(DEFAULT_BOND), |bond| Some(bond / 2));
    let quick = halvings.take_while(|&bond| bond > SMALLEST_BOND).find(|&bond| is_quick(bond));
    let mut limits = (settings.bond.or(quick).unwrap_or(SMALLEST_BOND), settings.cutoff);
    let paths_fit = || pauli::Plan::new(cost, depth, settings.pauli_limits()).is_ok();
    let (method, why) = match whole {
        Some(bond) if settings.cutoff.is_none_or(|cutoff| cutoff == 0.0) => {
            limits = (bond, Some(0.0));
            (Method::Mps, "few enough terms cross each cut for an MPS to be exact")
        }
        _ if has_closed_form() => (Method::ClosedForm, "one layer has an exact mean"),
        _ if settings.weight.is_some() => (Method::Pauli, "a weight was given for Pauli paths"),
        _ if settings.bond.is_some() => (Method::Mps, "a bond was given for an MPS"),
        _ if cost.order() > 2 && qubits <= HIGH_ORDER_MPS_QUBITS && quick == Some(DEFAULT_BOND) => {
            (Method::Mps, "above order 2, an MPS is the best estimate at this size")
        }
        _ if is_sparse(cost) && paths_fit() => (Method::Pauli, "Pauli paths suit a sparse cost"),
        _ => {
            (Method::Semiclassical, "the semiclassical mean is the best estimate for a dense cost")
        }
    };
    let needed = describe_bytes(settings.precision.bytes_needed(qubits, symmetric));
    let mut reason = format!("a state vector would need {needed}; {why}");
    let by_mps = settings.sampler == Sampler::Mps
        || settings.sampler == Sampler::Auto && settings.bond.is_some();
    if method != Method::Mps && wants_shots {
        reason += &if by_mps {
            format!("; the shots come from an MPS of bond {}", limits.0)
        } else {
            "; the shots come from classical spins".to_owned()
        };
    }
    let mps = (method == Method::Mps || wants_shots && by_mps).then_some(limits);
    mps.iter().try_for_each(|&(bond, _)| layout.check_fits(depth, bond))?;
    if mps.is_some() && settings.bond.is_none() && layout.seconds(depth, limits.0) > MAX_SECONDS {
        refuse!(
            "a state vector would need {needed} of memory, and shots from an MPS would take hours";
            "give `shots=0` for the mean alone, or `method=mps` to wait"
        );
    }
    Ok(Choice { method, mps, reason: Some(reason) })
}
