//! Estimates a simulation's time and memory without running it.
//!
//! The rates are those of one recent server core, and are good to a factor of about three.

use super::auto::{self, Choice};
use super::methods::{DEFAULT_BOND, check_state_fits};
use super::{Method, SimulateOptions};
use crate::Result;
use crate::angles::DEFAULT_DEPTH;
use crate::problem::{Hamiltonian, Problem};
use crate::simulate::closed_form::ClosedForm;
use crate::simulate::{mps, pauli, statevector};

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

impl SimulateOptions {
    /// An error is one that the simulation would meet too.
    pub(crate) fn demand(&self) -> Result<Demand> {
        self.check()?;
        let (problem, _) = self.problem.load(&mut Vec::new())?;
        let (cost, depth) = (problem.hamiltonian()?, self.angles.depth.unwrap_or(DEFAULT_DEPTH));
        let (qubits, terms) = (cost.qubits() as f64, cost.terms().len() as f64);
        let of = |method, bond| method_demand(method, bond, &problem, self, depth);
        let methods = match self.method {
            _ if self.device.is_some() => compiled(cost, self, depth),
            Method::Auto => match auto::choose(&problem, self, depth)? {
                Choice { method, mps: Some((bond, _)), .. } if method != Method::Mps => {
                    of(method, bond)?.then(of(Method::Mps, bond)?)
                }
                Choice { method, mps, .. } => of(method, mps.map_or(DEFAULT_BOND, |mps| mps.0))?,
            },
            method => of(method, self.bond.unwrap_or(DEFAULT_BOND))?,
        };
        // The angles, the classical reference, the terms and the shots.
        Ok(Demand {
            seconds: methods.seconds
                + self.angles.seconds(&problem)?
                + 0.01
                + 2e-6 * qubits * qubits,
            bytes: methods.bytes + 1e7 + 100.0 * terms + (200.0 + qubits) * self.shots as f64,
        })
    }
}

fn compiled(cost: &Hamiltonian, options: &SimulateOptions, depth: usize) -> Demand {
    let amplitudes = (cost.qubits() as f64).exp2();
    let once = 6e-9 * amplitudes * (depth * cost.terms().len()) as f64;
    let noisy = match options.trajectories {
        _ if !options.noisy => 0.0,
        Some(count) => once * count as f64,
        None => (once * options.shots as f64).min(60f64.max(32.0 * once)),
    };
    Demand { seconds: 0.1 + once + noisy, bytes: 48.0 * amplitudes }
}

fn method_demand(
    method: Method,
    bond: usize,
    problem: &Problem,
    options: &SimulateOptions,
    depth: usize,
) -> Result<Demand> {
    let cost = problem.hamiltonian()?;
    let check = || ClosedForm::new(problem).map_or(0.0, |form| form.seconds());
    Ok(match method {
        Method::Statevector | Method::Auto => {
            check_state_fits(cost)?;
            let bytes = statevector::bytes_needed(cost.qubits(), cost.is_flip_symmetric());
            Demand { seconds: 2e-10 * bytes * (depth + 1) as f64, bytes }
        }
        Method::Mps => {
            let layout = mps::Layout::new(cost)?;
            let seconds =
                layout.seconds(depth, bond) + if depth > 1 { layout.seconds(1, bond) } else { 0.0 };
            Demand { seconds: 2.0 * seconds + check(), bytes: layout.bytes_needed(depth, bond) }
        }
        Method::Pauli => {
            let (strings, bytes) =
                pauli::Plan::new(cost, depth, options.pauli_limits())?.most_work(depth);
            Demand { seconds: 3e-7 * strings, bytes }
        }
        Method::ClosedForm => Demand { seconds: ClosedForm::new(problem)?.seconds(), bytes: 0.0 },
        Method::Semiclassical => Demand { seconds: 1.0 + check(), bytes: 0.0 },
        Method::Vp => Demand { seconds: 1e-8 * 3f64.powi(depth as i32) + check(), bytes: 0.0 },
    })
}
