//! Counts finished pieces of work from any thread, for a progress bar.

use std::sync::{Mutex, PoisonError};

use crate::Runtime;

pub struct Progress<'a> {
    runtime: &'a Runtime,
    task: &'a str,
    done: Mutex<usize>,
    total: usize,
}

impl<'a> Progress<'a> {
    pub fn new(runtime: &'a Runtime, task: &'a str, total: usize) -> Self {
        Self { runtime, task, done: Mutex::new(0), total }
    }

    pub fn advance(&self, pieces: usize) {
        // Held while reporting, or another thread's later count could arrive first.
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += pieces;
        self.runtime.report(self.task, *done, self.total);
    }
}
