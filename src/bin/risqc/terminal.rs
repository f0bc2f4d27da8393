//! The person at the terminal, who is shown a job's cost, asked, and told how the job gets on.

use std::io::{self, IsTerminal, Write};

use risqc::{JobSummary, Quote, Supervisor};

use crate::compile::success;
use crate::jobs::{cost, standing};
use crate::print::Facts;

#[derive(Default)]
pub struct Terminal {
    /// Whether the answer was given beforehand.
    yes: bool,
    /// The last news that was shown.
    news: String,
}

impl Terminal {
    pub fn new(yes: bool) -> Self {
        Self { yes, ..Self::default() }
    }
}

pub fn describe(quote: &Quote) -> Facts {
    let queue = quote.queue.map(|jobs| format!(", {jobs} in the queue")).unwrap_or_default();
    let (qubits, gates) = (quote.qubits, quote.two_qubit_gates);
    Facts::default()
        .line("provider", quote.provider)
        .line("backend", format!("{} ({}{queue})", quote.backend, quote.backend_status))
        .line("program", format!("{qubits} qubits, {gates} two-qubit gates"))
        .line("shots", quote.shots_requested)
        .line("cost", cost(quote.cost_usd, quote.qpu_seconds).unwrap_or("not known".to_owned()))
        .line("pricing", &quote.pricing)
        .line("success probability", success(&quote.forecast).unwrap_or("not known".to_owned()))
}

impl Supervisor for Terminal {
    fn approve(&mut self, quote: &Quote) -> bool {
        let mut screen = io::stderr();
        let _ = write!(screen, "{}", describe(quote).text());
        if self.yes || !io::stdin().is_terminal() || !screen.is_terminal() {
            return self.yes;
        }
        for warning in &quote.warnings {
            let _ = writeln!(screen, "warning: {warning}");
        }
        let mut answer = String::new();
        write!(screen, "Send this job? [y/N] ").is_ok()
            && io::stdin().read_line(&mut answer).is_ok()
            && matches!(&*answer.trim().to_lowercase(), "y" | "yes")
    }

    fn keep_waiting(&mut self, job: &JobSummary) -> bool {
        let news = format!("job {}: {}", job.id, standing(job));
        if self.news != news {
            let _ = writeln!(io::stderr(), "{news}");
            self.news = news;
        }
        true
    }
}
