//! Passes progress on to the user's callback, and keeps calling it while work is silent.

use std::collections::HashMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rayon::ThreadPool;

use crate::{Error, Result};

/// The name of a step that does not count its progress.
const UNCOUNTED: &str = "working";

/// How often the callback is reminded that work goes on.
const REMINDER: Duration = Duration::from_secs(1);

type ProgressCallback = dyn Fn(&str, f64) + Send + Sync;

pub(crate) struct Reporter {
    callback: Box<ProgressCallback>,
    tasks: Mutex<Tasks>,
}

#[derive(Default)]
struct Tasks {
    /// The round that each task is in, and its latest share.
    rounds: HashMap<String, (usize, f64)>,
    /// The last name and share that were reported, unless that task has ended.
    open: Option<(String, f64)>,
}

impl Reporter {
    pub fn new(callback: Box<ProgressCallback>) -> Self {
        Self { callback, tasks: Mutex::default() }
    }

    fn tasks(&self) -> MutexGuard<'_, Tasks> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Forgets the tasks of earlier calls of the library.
    pub fn begin(&self) {
        *self.tasks() = Tasks::default();
    }

    /// A task that starts again, as a method does to check itself, gets a name of its own.
    pub fn report(&self, task: &str, share: f64) {
        // The lock is held during the call, or a reminder could bring an older share after this one.
        let mut tasks = self.tasks();
        let (round, latest) = tasks.rounds.entry(task.to_owned()).or_insert((1, share));
        *round += usize::from(share < *latest);
        *latest = share;
        let name = if *round == 1 { task.to_owned() } else { format!("{task}, round {round}") };
        (self.callback)(&name, share);
        tasks.open = (share < 1.0).then_some((name, share));
    }

    /// Runs `work` on the pool. The calling thread, which would only wait, gives the reminders.
    pub fn watch<T: Send>(
        &self,
        pool: &ThreadPool,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work())));
            loop {
                match receiver.recv_timeout(REMINDER) {
                    Ok(result) => return result,
                    // The work has panicked, and the end of the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::interrupted()),
                    Err(RecvTimeoutError::Timeout) => match &self.tasks().open {
                        Some((name, share)) => (self.callback)(name, *share),
                        None => (self.callback)(UNCOUNTED, 0.0),
                    },
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Mutex, mpsc};

    use crate::Runtime;

    #[test]
    fn silent_work_is_reported_under_its_open_task_or_as_working() {
        let (sender, receiver) = mpsc::channel();
        let runtime = Runtime::default()
            .with_progress(move |task, share| sender.send((task.to_owned(), share)).unwrap());
        let receiver = Mutex::new(receiver);
        let next = || receiver.lock().unwrap().recv().unwrap();
        let seen = runtime.install(|| {
            let first = next();
            runtime.report("routing", 1, 4);
            Ok([first, next(), next()])
        });
        let expected = [("working", 0.0), ("routing", 0.25), ("routing", 0.25)];
        assert_eq!(seen.unwrap(), expected.map(|(task, share)| (task.to_owned(), share)));
    }
}
