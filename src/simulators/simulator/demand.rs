//! Estimates a simulation's time and memory without running it.
//!
//! The rates are those of one recent server core, and are good to a factor of about three.

use super::auto::{self, Choice};
use super::methods::check_state_fits;
use super::settings::{DEFAULT_BOND, Method, Settings};
use crate::Result;

use crate::model::problem::Problem;
use crate::simulators::closed_form::ClosedForm;
use crate::simulators::{mps, pauli};

/// The time on one core, and the peak memory.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    pub seconds: f64,
    pub bytes: f64,
}

impl Demand {
    fn then(self, next: Self) -> Self {
        Self { seconds: self.seconds + next.seconds, bytes: self.bytes.max(next.bytes) }
    }
}

/// An error is one that the simulation would meet too.
pub(super) fn of(
    problem: &Problem,
    settings: &Settings,
    depth: usize,
    shots: usize,
) -> Result<Demand> {
    let Choice { method, mps, .. } = auto::choose(problem, settings, depth, shots > 0)?;
    let of = |method| {
        method_demand(method, mps.map_or(DEFAULT_BOND, |mps| mps.0), problem, settings, depth)
    };
    Ok(if mps.is_some() && method != Method::Mps {
        of(method)?.then(of(Method::Mps)?)
    } else {
        of(method)?
    })
}

fn method_demand(
    method: Method,
    bond: usize,
    problem: &Problem,
    settings: &Settings,
    depth: usize,
) -> Result<Demand> {
    let cost = problem.hamiltonian()?;
    let check = || ClosedForm::new(problem).map_or(0.0, |form| form.seconds());
    Ok(match method {
        Method::Statevector | Method::Auto => {
            check_state_fits(cost, settings.precision)?;
            let bytes = settings.precision.bytes_needed(cost.qubits(), cost.is_flip_symmetric());
            Demand { seconds: 1.5e-10 * bytes * (depth + 1) as f64, bytes }
        }
        Method::Mps => {
            let layout = mps::Layout::new(cost)?;
            let seconds =
                layout.seconds(depth, bond) + if depth > 1 { layout.seconds(1, bond) } else { 0.0 };
            Demand { seconds: 2.0 * seconds + check(), bytes: layout.bytes_needed(depth, bond) }
        }
        Method::Pauli => {
            let (strings, bytes) =
                pauli::Plan::new(cost, depth, settings.pauli_limits())?.most_work(depth);
            Demand { seconds: 3e-7 * strings, bytes }
        }
        Method::ClosedForm => Demand { seconds: ClosedForm::new(problem)?.seconds(), bytes: 0.0 },
        Method::Semiclassical => Demand { seconds: 1.0 + check(), bytes: 0.0 },
        Method::Vp => Demand { seconds: 1e-8 * 3f64.powi(depth as i32) + check(), bytes: 0.0 },
    })
}
