//! The table of `risqc angles`.

use super::facts::{Facts, Show, list};
use crate::AnglesReport;

impl Show for AnglesReport {
    fn text(&self) -> String {
        let facts = Facts::default()
            .line("variances", list(&self.variances))
            .line("depth", self.gamma.len())
            .line("gain per qubit", format!("{:.9}", self.value))
            .line("gamma", list(&self.gamma))
            .line("beta", list(&self.beta));
        let Some(training) = &self.training else { return facts.text() };
        let share = |share: f64| format!("{share:.3} of the gain of tuning each draw");
        let exactness = if training.exact { "" } else { ", which is an estimate" };
        facts
            .line("trained on", format!("{} draws", training.trained_on.len()))
            .line(
                "held out",
                format!(
                    "{} draws, scored by {}{exactness}",
                    training.held_out.len(),
                    training.judge
                ),
            )
            .line("this pack on those", share(training.held_out_share))
            .line("offline angles on those", share(training.offline_share))
            .text()
    }

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
