//! Progress on stderr, for work that turns out to be slow: a bar on a terminal, and else a rare line.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const QUIET_START: Duration = Duration::from_millis(400);
/// Off a terminal, the first line comes after this long, and no two are closer.
const FIRST_LINE: Duration = Duration::from_secs(4);
const STEPS: u64 = 1000;

/// The progress of one run.
#[derive(Default)]
pub struct ProgressBars(Arc<Mutex<ProgressDisplay>>);

#[derive(Default)]
struct ProgressDisplay {
    bar: Option<ProgressBar>,
    /// The age of the run at the last line.
    logged: Duration,
}

impl ProgressDisplay {
    fn draw(&mut self, task: &str, share: f64) {
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:20} {bar:40} {percent:>3}% {elapsed}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
        });
        bar.set_message(task.to_owned());
        bar.set_position((share * STEPS as f64) as u64);
    }

    /// The lines grow rarer, so that a run of days leaves a short log.
    fn line(&mut self, task: &str, share: f64, age: Duration) -> Option<String> {
        (age >= self.logged + (self.logged / 3).max(FIRST_LINE)).then(|| {
            self.logged = age;
            match share {
                0.0 => format!("{task}: {} s so far", age.as_secs()),
                _ => format!("{task}: {:.0}% after {} s", 100.0 * share, age.as_secs()),
            }
        })
    }
}

impl ProgressBars {
    /// What [`Runtime::with_progress`](crate::Runtime::with_progress) takes.
    pub fn callback(&self) -> impl Fn(&str, f64) + Send + Sync + 'static {
        let (shared, started) = (Arc::clone(&self.0), Instant::now());
        let is_terminal = io::stderr().is_terminal();
        move |task, share| {
            let age = started.elapsed();
            if age < QUIET_START {
                return;
            }
            let mut shown = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if is_terminal {
                shown.draw(task, share);
            } else if let Some(line) = shown.line(task, share, age) {
                let _ = writeln!(io::stderr(), "{line}");
            }
        }
    }

    /// Takes the bar off the screen.
    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).bar.take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_starts_within_five_seconds_and_stays_short_for_a_day() {
        let mut shown = ProgressDisplay::default();
        let line = |second| shown.line("shots", 0.25, Duration::from_secs(second));
        let lines: Vec<_> = (0..86_400).filter_map(line).collect();
        assert_eq!(lines[..2], ["shots: 25% after 4 s", "shots: 25% after 8 s"]);
        assert!(lines.len() < 40);
    }
}
