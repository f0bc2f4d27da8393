//! `risqc hamiltonian`: the cost as Z-terms.

use std::path::PathBuf;

use serde::{Serialize, Serializer};

use crate::files::json::Stored;
use crate::problem::ProblemRecord;
use crate::{ProblemOptions, ProblemSummary, Result, Runtime};

/// The options of [`hamiltonian`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HamiltonianOptions {
    /// The problem.
    pub problem: ProblemOptions,
    /// Where to write the Hamiltonian file.
    pub output: Option<PathBuf>,
}

impl HamiltonianOptions {
    /// The defaults for a problem.
    pub fn new(problem: ProblemOptions) -> Self {
        Self { problem, output: None }
    }
}

/// The result of [`hamiltonian`]. It serialises as a Hamiltonian file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HamiltonianReport {
    /// What the problem was taken to be.
    pub problem: ProblemSummary,
    /// The constant part of the cost.
    pub offset: f64,
    /// The number of terms on one, two, three and four qubits.
    pub term_counts: [usize; 4],
    /// The field variance of each of those orders.
    pub field_variances: [f64; 4],
    /// Things that the user should know.
    pub warnings: Vec<String>,
    record: ProblemRecord,
}

impl HamiltonianReport {
    /// Each term's qubits and coefficient.
    pub fn terms(&self) -> impl Iterator<Item = (&[usize], f64)> {
        self.record.terms()
    }
}

impl Serialize for HamiltonianReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.tagged().serialize(serializer)
    }
}

/// Expands a problem's cost into an offset and Z-terms.
pub fn hamiltonian(options: &HamiltonianOptions, runtime: &Runtime) -> Result<HamiltonianReport> {
    options.problem.check_spared(options.output.as_deref())?;
    runtime.install(|| run(options))
}

fn run(options: &HamiltonianOptions) -> Result<HamiltonianReport> {
    let mut warnings = Vec::new();
    let (problem, summary) = options.problem.load(&mut warnings)?;
    let (cost, record) = (problem.hamiltonian()?, ProblemRecord::full(&problem)?);
    options.output.iter().try_for_each(|path| record.save(path))?;
    let count = |order| cost.terms().iter().filter(|term| term.support.order() == order).count();
    Ok(HamiltonianReport {
        problem: summary,
        offset: cost.offset(),
        term_counts: [1, 2, 3, 4].map(count),
        field_variances: cost.field_variances(),
        warnings,
        record,
    })
}
