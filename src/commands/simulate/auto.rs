//! Chooses methods for `auto`: an exact one if it fits, and otherwise the best estimate.
//!
//! Past the state vector only the MPS gives shots, and its mean is seldom the best to be had. The
//! mean and the shots may then come from different methods. `docs/simulators.md` has the table of
//! errors behind these rules.

use super::methods::{CHECK_SECONDS, DEFAULT_BOND};
use super::{Method, SimulateOptions};
use crate::Result;
use crate::error::refuse;
use crate::problem::{Hamiltonian, Problem};
use crate::runtime::describe_bytes;
use crate::simulate::closed_form::ClosedForm;
use crate::simulate::{mps, pauli, statevector};

/// An MPS that the user has not sized is made small enough to take about this long on one core.
const MPS_SECONDS: f64 = 30.0;
const SMALLEST_BOND: usize = 4;
const MAX_SECONDS: f64 = 3600.0;

/// Up to this size a state vector takes no time worth saving.
const QUICK_QUBITS: usize = 25;

/// Above order 2 the semiclassical mean is up to a tenth too low, and up to this size an MPS does better.
const HIGH_ORDER_MPS_QUBITS: usize = 50;

/// With no more terms than this on the average qubit, a cost is too sparse for a mean field.
const SPARSE_TERMS: usize = 8;

pub(super) struct Choice {
    /// The method for the mean.
    pub method: Method,
    /// The bond cap and the cut-off of an MPS, if one is to run.
    pub mps: Option<(usize, Option<f64>)>,
    pub reason: String,
}

fn is_sparse(cost: &Hamiltonian) -> bool {
    let places: usize = cost.terms().iter().map(|term| term.support.order()).sum();
    places <= SPARSE_TERMS * cost.qubits()
}

pub(super) fn choose(problem: &Problem, options: &SimulateOptions, depth: usize) -> Result<Choice> {
    let cost = problem.hamiltonian()?;
    let (qubits, symmetric) = (cost.qubits(), cost.is_flip_symmetric());
    let has_closed_form =
        || depth == 1 && ClosedForm::new(problem).is_ok_and(|f| f.seconds() <= CHECK_SECONDS);
    let alone = |method, reason: &str| Ok(Choice { method, mps: None, reason: reason.to_owned() });
    if options.shots == 0 && qubits > QUICK_QUBITS && has_closed_form() {
        return alone(
            Method::ClosedForm,
            "one layer has an exact mean, and no shots were asked for",
        );
    }
    if statevector::check_fits(qubits, symmetric).is_ok() {
        return alone(Method::Statevector, "the exact state fits in memory");
    }

    let layout = mps::Layout::new(cost)?;
    let is_quick = |bond: usize| layout.seconds(depth, bond) <= MPS_SECONDS;
    let whole =
        layout.exact_bond(depth).filter(|&b| options.bond.map_or(is_quick(b), |cap| b <= cap));
    let halvings = std::iter::successors(Some(DEFAULT_BOND), |bond| Some(bond / 2));
    let quick = halvings.take_while(|&bond| bond > SMALLEST_BOND).find(|&bond| is_quick(bond));
    let mut settings = (options.bond.or(quick).unwrap_or(SMALLEST_BOND), options.cutoff);
    let paths_fit = || pauli::Plan::new(cost, depth, options.pauli_limits()).is_ok();
    let (method, why) = match whole {
        Some(bond) if options.cutoff.is_none_or(|cutoff| cutoff == 0.0) => {
            settings = (bond, Some(0.0));
            (Method::Mps, "few enough terms cross each cut for an MPS to be exact")
        }
        _ if has_closed_form() => (Method::ClosedForm, "one layer has an exact mean"),
        _ if options.weight.is_some() => (Method::Pauli, "a weight was given for Pauli paths"),
        _ if options.bond.is_some() => (Method::Mps, "a bond was given for an MPS"),
        _ if cost.order() > 2 && qubits <= HIGH_ORDER_MPS_QUBITS && quick == Some(DEFAULT_BOND) => {
            (Method::Mps, "above order 2, an MPS is the best estimate at this size")
        }
        _ if is_sparse(cost) && paths_fit() => (Method::Pauli, "Pauli paths suit a sparse cost"),
        _ => {
            (Method::Semiclassical, "the semiclassical mean is the best estimate for a dense cost")
        }
    };
    let needed = describe_bytes(statevector::bytes_needed(qubits, symmetric));
    let mut reason = format!("a state vector would need {needed}; {why}");
    if method != Method::Mps && options.shots > 0 {
        reason += &format!("; the shots come from an MPS of bond {}", settings.0);
    }
    let mps = (method == Method::Mps || options.shots > 0).then_some(settings);
    mps.iter().try_for_each(|&(bond, _)| layout.check_fits(depth, bond))?;
    if mps.is_some() && options.bond.is_none() && layout.seconds(depth, settings.0) > MAX_SECONDS {
        refuse!(
            "a state vector would need {needed} of memory, and shots from an MPS would take hours";
            "give --shots 0 for the mean alone, or --method mps to wait"
        );
    }
    Ok(Choice { method, mps, reason })
}
