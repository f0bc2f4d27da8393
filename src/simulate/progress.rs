//! Counts finished pieces of work from any thread, for a progress bar.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Runtime;

pub(super) struct Progress<'a> {
    runtime: &'a Runtime,
    task: &'a str,
    done: AtomicUsize,
    total: usize,
}

impl<'a> Progress<'a> {
    pub(super) fn new(runtime: &'a Runtime, task: &'a str, total: usize) -> Self {
        Self { runtime, task, done: AtomicUsize::new(0), total }
    }

    pub(super) fn advance(&self, pieces: usize) {
        let done = self.done.fetch_add(pieces, Ordering::Relaxed) + pieces;
        self.runtime.report(self.task, done, self.total);
    }
}
