//! The time and memory that a case's runs are expected to take, for the scheduler and `--dry-run`.
//!
//! The coefficients here are rough and set by hand. They affect scheduling, and never a result.

use std::path::Path;

use super::case::{StudyCase, StudyRun, StudyTask};
use super::perform;
use crate::{Result, Runtime, SimulateOptions};
use risqc_simulators::timing::Demand;

/// A compiled circuit has up to this many gates for each term, each taking this much.
const GATES_PER_TERM: f64 = 4.0;
const EACH_GATE: Demand = Demand { seconds: 5e-6, bytes: 400.0 };

/// Estimates a case from its first instance. An error is one that its runs would meet too.
pub(super) fn of(case: &StudyCase, folder: &Path) -> Result<Demand> {
    let (run, depth) = (StudyRun { case, instance: 0 }, case.depth.unwrap_or_default() as f64);
    Ok(match case.task {
        StudyTask::Simulate => {
            let (options, mut context) =
                perform::prepare::<SimulateOptions>(run, folder, &Runtime::default())?;
            options.demand(&mut context)?
        }
        StudyTask::Solve => {
            // Small problems are enumerated, and the searches take time by the pair of qubits.
            let qubits = perform::problem(run, folder)?.qubits() as f64;
            Demand { seconds: 0.05 + 1e-4 * qubits * qubits, bytes: 64.0 * qubits * qubits }
        }
        StudyTask::Compile | StudyTask::Submit => {
            let problem = perform::problem(run, folder)?;
            let gates = GATES_PER_TERM * depth * problem.hamiltonian()?.terms().len() as f64;
            Demand { seconds: 0.1 + EACH_GATE.seconds * gates, bytes: EACH_GATE.bytes * gates }
        }
        // The sum behind V_p triples with each layer, and a fit about doubles with each bit.
        StudyTask::Angles => {
            Demand { seconds: 1.5e-6 * 3f64.powf(depth), bytes: 64.0 * depth.exp2() }
        }
        StudyTask::Dictionary => {
            Demand { seconds: 0.4 * (case.bits.unwrap_or_default() as f64).exp2(), bytes: 2e7 }
        }
    })
}
