//! The person at the terminal, who is shown a job's cost, asked, and told how the job gets on.

use std::io::{self, IsTerminal, Write};

use crate::{JobSummary, Quote, Supervisor};

use super::compile::success;
use super::jobs::{cost, standing};
use super::print::{Facts, Printer};

pub struct Terminal<'a> {
    printer: &'a Printer,
    /// Whether the answer was given beforehand.
    yes: bool,
    /// The last news that was shown.
    news: String,
}

impl<'a> Terminal<'a> {
    pub fn new(printer: &'a Printer, yes: bool) -> Self {
        Self { printer, yes, news: String::new() }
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

impl Supervisor for Terminal<'_> {
    fn approve(&mut self, quote: &Quote) -> bool {
        if self.printer.is_abandoned() {
            return false;
        }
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
        !self.printer.is_abandoned()
    }
}
