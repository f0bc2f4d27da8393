//! The table of `risqc hamiltonian`.

use risqc_model::problem::ProblemRecord;

use super::facts::{Facts, Show, number};
use crate::HamiltonianReport;

impl Show for HamiltonianReport {
    fn text(&self) -> String {
        let mut facts = Facts::default().problem(&self.problem).line("offset", number(self.offset));
        for (order, (count, variance)) in
            (1..).zip(self.term_counts.into_iter().zip(self.field_variances))
        {
            let terms =
                (count > 0).then(|| format!("{count}, field variance {}", number(variance)));
            facts = facts.optional(&format!("{order}-qubit terms"), terms);
        }
        facts.written(&self.written).text()
    }

    fn record(&self) -> Option<&ProblemRecord> {
        Some(&self.record)
    }

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
