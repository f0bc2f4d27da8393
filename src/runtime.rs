//! What a run takes from the machine: threads, memory, randomness, and a place to show progress.

use std::fmt;
use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::refuse;
use crate::{Error, Result};

const MAX_THREADS: usize = 1024;

type ProgressCallback = dyn Fn(&str, f64) + Send + Sync;

/// How a command runs. Nothing here changes its result.
#[derive(Clone, Default)]
pub struct Runtime {
    threads: Option<usize>,
    progress: Option<Arc<ProgressCallback>>,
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

    pub(crate) fn report(&self, task: &str, done: usize, total: usize) {
        if let Some(progress) = &self.progress {
            progress(task, done as f64 / total.max(1) as f64);
        }
    }

    /// Runs `work` with its parallel parts on the chosen number of threads.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let Some(threads) = self.threads else { return work() };
        if !(1..=MAX_THREADS).contains(&threads) {
            refuse!("cannot run on {threads} threads"; "choose 1 to {MAX_THREADS}");
        }
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|cause| Error::system(format!("cannot start {threads} threads: {cause}")))?
            .install(work)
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
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(trial);
    generator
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
