//! Runs work without the GIL, and turns its errors into exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use risqc::frontend::Spelling;
use risqc::{Error, ErrorKind};

pub mod raised {
    pyo3::import_exception!(risqc._errors, Error);
    pyo3::import_exception!(risqc._errors, InputError);
}

/// How often Python may handle its signals during a call.
const POLL: Duration = Duration::from_millis(50);

/// How long to wait for interrupted work to stop. Work that is stuck, as on a slow server, is left
/// to end in the background.
const GRACE: Duration = Duration::from_secs(1);

pub fn exception(error: Error) -> PyErr {
    let message = Spelling::Python.text(&error.to_string());
    match error.kind() {
        ErrorKind::Input => raised::InputError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => raised::Error::new_err(message),
    }
}

/// Runs `work` on a thread of its own, and sets `interrupt` if a signal's handler raises an exception.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    interrupt: &AtomicBool,
    work: impl FnOnce() -> risqc::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    // As much stack as the command's main thread has.
    std::thread::Builder::new().stack_size(8 << 20).spawn(move || drop(sender.send(work())))?;
    let mut wait = |time| {
        // A shared reference to a receiver is not `Send`, which `detach` needs.
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(POLL) {
            Ok(outcome) => return outcome.map_err(exception),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("risqc crashed; please report it"));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                interrupt.store(true, Ordering::Relaxed);
                let _ = wait(GRACE);
            })?,
        }
    }
}
