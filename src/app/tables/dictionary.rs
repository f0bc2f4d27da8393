//! The table of `risqc dictionary`.

use super::facts::{Facts, Show, number};
use crate::DictionaryReport;

impl Show for DictionaryReport {
    fn text(&self) -> String {
        Facts::default()
            .line("distinct phases", format!("{} of {}", self.distinct_phases, self.phases.len()))
            .line("circle error", format!("{:.1e}", self.circle_error))
            .line("gap RMS (rad)", number(self.gap_rms))
            .line("linear share", number(self.linear_share))
            .line("deployed share at order 2", number(self.deployed_share))
            .text()
    }

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
