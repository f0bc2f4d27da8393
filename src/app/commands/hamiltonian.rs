//! `risqc hamiltonian`: the cost as Z-terms.

use std::path::PathBuf;

use risqc_base::options::options;
use risqc_files::json::Stored;
use risqc_model::problem::ProblemRecord;
use serde::{Serialize, Serializer};

use crate::app::command::{Command, Context};
use crate::{ProblemOptions, ProblemSummary, Result, Runtime};

options! {
    /// The options of [`hamiltonian`].
    #[derive(Clone, Debug)]
    pub struct HamiltonianOptions {
        /// Write a Hamiltonian file, which every command takes as its problem.
        pub output: Option<PathBuf>; output("FILE"),
        /// The problem.
        pub problem: ProblemOptions,
    }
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
    /// The file that was written.
    pub written: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    pub(crate) record: ProblemRecord,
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
    options.run(&mut Context::new(runtime))
}

impl Command for HamiltonianOptions {
    type Report = HamiltonianReport;
    const NAME: &str = "hamiltonian";
    const ABOUT: &str = "Write the cost as Z-terms";
    const NOTES: &str = "Example:\n  risqc hamiltonian channel.npy --order 4 -o cost.json";

    fn run(&self, context: &mut Context) -> Result<HamiltonianReport> {
        self.problem.check_not_overwritten(self.output.as_deref())?;
        context.install(|context| {
            let (problem, summary) = self.problem.resolve(context)?;
            let (cost, record) = (problem.hamiltonian()?, ProblemRecord::full(&problem)?);
            self.output.iter().try_for_each(|path| record.write(path))?;
            let mut term_counts = [0; 4];
            for term in cost.terms() {
                term_counts[term.support.order() - 1] += 1;
            }
            Ok(HamiltonianReport {
                problem: summary,
                offset: cost.offset(),
                term_counts,
                field_variances: cost.field_variances(),
                written: self.output.iter().map(|path| path.display().to_string()).collect(),
                warnings: context.take_warnings(),
                record,
            })
        })
    }
}
