//! What a run takes from the machine: threads, memory, randomness, and a place to show progress.

use std::cell::OnceCell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::refuse;
use crate::{Error, Result};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

const MAX_THREADS: usize = 1024;

/// Unoptimised, as in a dependent crate's debug build, the inlined kernels have very large frames.
/// Only the pages that are touched take memory.
const STACK_BYTES: usize = 64 << 20;

type ProgressCallback = dyn Fn(&str, f64) + Send + Sync;

/// How a command runs. Nothing here changes its result.
#[derive(Clone, Default)]
pub struct Runtime {
    threads: Option<usize>,
    progress: Option<Arc<ProgressCallback>>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Runtime {
    /// Uses this many threads instead of one for each core.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Calls `progress` during long work, from any thread, with a task's name and the share done.
    pub fn with_progress(mut self, progress: impl Fn(&str, f64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(progress));
        self
    }

    /// Stops long work soon after `flag` is set, with [`ErrorKind::Interrupted`](crate::ErrorKind).
    /// The work is left by unwinding, so a program built with `panic = "abort"` must not use this.
    pub fn with_interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag);
        self
    }

    /// The same without progress, for one of many runs.
    pub(crate) fn quiet(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    pub(crate) fn chosen_threads(&self) -> Option<usize> {
        self.threads
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub(crate) fn report(&self, task: &str, done: usize, total: usize) {
        checkpoint();
        if let Some(progress) = &self.progress {
            progress(task, done as f64 / total.max(1) as f64);
        }
    }

    /// Refuses a number of threads that cannot be, and work that has been interrupted.
    pub(crate) fn check(&self) -> Result<()> {
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            refuse!("cannot run on {threads} threads"; "choose 1 to {MAX_THREADS}");
        }
        match self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            true => Err(Error::interrupted()),
            false => Ok(()),
        }
    }

    /// Waits, unless interrupted.
    pub(crate) fn sleep(&self, time: Duration) -> Result<()> {
        let started = Instant::now();
        while let Some(left) = time.checked_sub(started.elapsed()) {
            self.check()?;
            std::thread::sleep(left.min(Duration::from_millis(50)));
        }
        Ok(())
    }

    /// Runs `work` with its parallel parts on the chosen number of threads.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.check()?;
        let flag = self.interrupt.clone().unwrap_or_default();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .start_handler(move |_| INTERRUPT.with(|slot| drop(slot.set(Arc::clone(&flag)))))
            .build()
            .map_err(|cause| Error::system(format!("cannot start threads: {cause}")))?;
        match catch_unwind(AssertUnwindSafe(|| pool.install(work))) {
            Ok(result) => self.check().and(result),
            Err(payload) if payload.is::<Interrupt>() => Err(Error::interrupted()),
            Err(payload) => resume_unwind(payload),
        }
    }
}

thread_local! {
    static INTERRUPT: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

struct Interrupt;

/// Leaves the work inside [`Runtime::install`] if it has been interrupted. Long loops call this, and
/// so need neither a runtime nor a way to fail.
pub(crate) fn checkpoint() {
    if INTERRUPT.with(|slot| slot.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Interrupt));
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime").field("threads", &self.threads).finish_non_exhaustive()
    }
}

/// The generator for one of the independent trials under a seed.
///
/// Trials may then run in any order, so a seed means the same on any number of threads.
pub(crate) fn random_stream(seed: u64, trial: u64) -> ChaCha8Rng {
    checkpoint();
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(trial);
    generator
}

/// The folder that `RISQC_HOME` names for jobs and cached packs, if it names one.
pub(crate) fn chosen_home() -> Option<PathBuf> {
    std::env::var_os("RISQC_HOME").filter(|home| !home.is_empty()).map(PathBuf::from)
}

/// The bytes that can be allocated now, within a container's limit if there is one.
pub(crate) fn available_memory() -> f64 {
    let memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let system = System::new_with_specifics(memory);
    // A container's file cache can be reclaimed, so only its resident memory is taken.
    let allowed = system.cgroup_limits().map(|group| group.total_memory.saturating_sub(group.rss));
    match system.available_memory().min(allowed.unwrap_or(u64::MAX)) {
        0 if !sysinfo::IS_SUPPORTED_SYSTEM => f64::INFINITY,
        bytes => bytes as f64,
    }
}

/// A size for a message, such as `8.6 GB`.
pub(crate) fn describe_bytes(bytes: f64) -> String {
    let units = [("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6)];
    match units.iter().find(|(_, size)| bytes >= *size) {
        _ if !bytes.is_finite() => "more than 1e308 bytes".to_owned(),
        _ if bytes >= 1e18 => format!("{bytes:.1e} bytes"),
        Some((unit, size)) => format!("{:.1} {unit}", bytes / size),
        None => format!("{:.0} kB", (bytes / 1e3).ceil()),
    }
}
