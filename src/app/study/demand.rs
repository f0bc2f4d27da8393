//! The time and memory that a case's runs are expected to take, for the scheduler and `--dry-run`.

use std::path::Path;

use super::case::{Case, Run, Task};
use super::perform;
use crate::simulators::timing::Demand;
use crate::{Result, Runtime};

/// A compiled circuit has up to this many gates for each term, each taking this much.
const GATES_PER_TERM: f64 = 4.0;
const EACH_GATE: Demand = Demand { seconds: 5e-6, bytes: 400.0 };

/// Judges a case by its first instance. An error is one that its runs would meet too.
pub(super) fn of(case: &Case, folder: &Path) -> Result<Demand> {
    let (run, depth) = (Run { case, instance: 0 }, case.depth.unwrap_or_default() as f64);
    Ok(match case.task {
        Task::Simulate => {
            let (options, mut context) = perform::simulation(run, folder, &Runtime::default())?;
            options.demand(&mut context)?
        }
        Task::Solve => {
            // Small problems are enumerated, and the searches take time by the pair of qubits.
            let qubits = perform::problem(run, folder)?.qubits() as f64;
            Demand { seconds: 0.05 + 1e-4 * qubits * qubits, bytes: 64.0 * qubits * qubits }
        }
        Task::Compile | Task::Submit => {
            let problem = perform::problem(run, folder)?;
            let gates = GATES_PER_TERM * depth * problem.hamiltonian()?.terms().len() as f64;
            Demand { seconds: 0.1 + EACH_GATE.seconds * gates, bytes: EACH_GATE.bytes * gates }
        }
        // The sum behind V_p triples with each layer, and a fit about doubles with each bit.
        Task::Angles => Demand { seconds: 1.5e-6 * 3f64.powf(depth), bytes: 64.0 * depth.exp2() },
        Task::Dictionary => {
            Demand { seconds: 0.4 * (case.bits.unwrap_or_default() as f64).exp2(), bytes: 2e7 }
        }
    })
}
