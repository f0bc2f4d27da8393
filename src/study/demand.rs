//! The time and memory that a case's runs are expected to take, for the scheduler and `--dry-run`.

use std::path::Path;

use super::case::{Case, Run, Task};
use super::perform;
use crate::Result;
use crate::commands::Demand;

/// A compiled circuit has up to this many gates for each term, each taking this much.
const GATES_PER_TERM: f64 = 4.0;
const EACH_GATE: Demand = Demand { seconds: 5e-6, bytes: 400.0 };

/// Judges a case by its first instance. An error is one that its runs would meet too.
pub(super) fn of(case: &Case, folder: &Path) -> Result<Demand> {
    let (run, depth) = (Run { case, instance: 0 }, case.depth.unwrap_or_default() as f64);
    Ok(match case.task {
        Task::Simulate => {
            perform::simulation(run, perform::surface(run, folder)?, folder)?.demand()?
        }
        Task::Compile => {
            let problem = crate::problem::Problem::from(perform::surface(run, folder)?);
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
