//! Progress bars on a terminal's stderr, for work that turns out to be slow.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const QUIET_START: Duration = Duration::from_millis(400);
const STEPS: u64 = 1000;

#[derive(Default)]
pub struct ProgressBars(Arc<Mutex<Option<ProgressBar>>>);

impl ProgressBars {
    pub fn callback(&self) -> impl Fn(&str, f64) + Send + Sync + 'static {
        let (shared, started) = (Arc::clone(&self.0), Instant::now());
        move |task, share| {
            if started.elapsed() < QUIET_START {
                return;
            }
            let mut slot = shared.lock().unwrap_or_else(PoisonError::into_inner);
            let bar = slot.get_or_insert_with(|| {
                let style =
                    ProgressStyle::with_template("{msg:20} {bar:40} {percent:>3}% {elapsed}");
                let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
                ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
            });
            bar.set_message(task.to_owned());
            bar.set_position((share * STEPS as f64) as u64);
        }
    }

    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
