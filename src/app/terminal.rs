//! The person at the terminal, who is shown a job's cost, asked, and told how the job gets on.

use std::io::{self, IsTerminal, Write};

use super::spelling::Spelling;
use super::tables::facts::{Facts, status_line};
use crate::{JobSummary, Quote, Runtime, Supervisor};

pub(super) struct Terminal {
    runtime: Runtime,
    /// Whether `yes` has approved the cost already.
    yes: bool,
    /// Whether the command waits for the job. Its report is then too late for the quote's warnings.
    pub will_wait: bool,
    /// The last line of status that was shown.
    last_status: String,
}

impl Terminal {
    pub(super) fn new(runtime: &Runtime, yes: bool) -> Self {
        Self { runtime: runtime.clone(), yes, will_wait: false, last_status: String::new() }
    }
}

impl Supervisor for Terminal {
    fn approve(&mut self, quote: &Quote) -> bool {
        if self.runtime.check().is_err() {
            return false;
        }
        let mut screen = io::stderr();
        let _ = write!(screen, "{}", Facts::default().quote(quote).text());
        for warning in quote.warnings.iter().filter(|_| !self.yes || self.will_wait) {
            let _ = writeln!(screen, "warning: {}", Spelling::CommandLine.text(warning));
        }
        if self.yes || !io::stdin().is_terminal() || !screen.is_terminal() {
            return self.yes;
        }
        let mut answer = String::new();
        write!(
            screen,
            "Send {}? [y/N] ",
            if quote.rounds.is_some() { "these rounds" } else { "this job" }
        )
        .is_ok()
            && io::stdin().read_line(&mut answer).is_ok()
            && matches!(&*answer.trim().to_lowercase(), "y" | "yes")
    }

    fn keep_waiting(&mut self, job: &JobSummary) -> bool {
        let reason = job.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        let status = format!("job {}: {}{reason}", job.id, status_line(job));
        if self.last_status != status {
            let _ = writeln!(io::stderr(), "{status}");
            self.last_status = status;
        }
        self.runtime.check().is_ok()
    }
}
