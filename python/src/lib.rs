//! The native half of the Python package: it runs the command line in this process.
//!
//! Options, checks and messages are therefore the command's own. All that is added here is a way to
//! pass arrays, and a wait that releases the GIL and obeys Ctrl-C.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;
use risqc::cli::{self, Host, Reply};
use risqc::{Error, ErrorKind};

mod raised {
    pyo3::import_exception!(risqc._errors, Error);
    pyo3::import_exception!(risqc._errors, InputError);
}

/// How often Python may handle its signals during a call.
const POLL: Duration = Duration::from_millis(50);

/// How long an interrupted call is waited for. One that is stuck, as on a slow server, ends alone.
const GRACE: Duration = Duration::from_secs(1);

fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => raised::InputError::new_err(error.to_string()),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => raised::Error::new_err(error.to_string()),
    }
}

/// A matrix or a cost in memory.
#[pyclass(frozen)]
struct Source(risqc::Source);

#[pymethods]
impl Source {
    /// Takes little-endian complex doubles, row by row.
    #[staticmethod]
    fn matrix(rows: usize, columns: usize, entries: &[u8]) -> PyResult<Self> {
        let (parts, _) = entries.as_chunks::<8>();
        let pairs = parts.as_chunks::<2>().0.iter().map(|pair| pair.map(f64::from_le_bytes).into());
        risqc::Source::matrix(rows, columns, pairs).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn terms(qubits: usize, offset: f64, terms: Vec<(Vec<usize>, f64)>) -> PyResult<Self> {
        risqc::Source::terms(qubits, offset, terms).map(Self).map_err(exception)
    }
}

/// Runs a command, and gives its JSON, its table and its warnings.
#[pyfunction]
fn call(
    py: Python<'_>,
    arguments: Vec<String>,
    sources: HashMap<String, Py<Source>>,
    program: Vec<String>,
) -> PyResult<(String, String, Vec<String>)> {
    let interrupt = Arc::new(AtomicBool::new(false));
    let sources =
        sources.into_iter().map(|(name, source)| (name, source.get().0.clone())).collect();
    let host = Host { program, sources, interrupt: Some(Arc::clone(&interrupt)) };
    let (sender, receiver) = mpsc::channel();
    // As much stack as the command's main thread has.
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(move || sender.send(cli::call(arguments, &host)))?;
    let receiver = Mutex::new(receiver);
    let wait = |time| {
        py.detach(|| {
            receiver.lock().map_or(Err(RecvTimeoutError::Disconnected), |r| r.recv_timeout(time))
        })
    };
    loop {
        match wait(POLL) {
            Ok(reply) => {
                let Reply { json, text, warnings } = reply.map_err(exception)?;
                return Ok((json, text, warnings));
            }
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

/// Runs the command as a program of its own would, and gives its exit code.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<String>, program: Vec<String>) -> u8 {
    py.detach(|| cli::main(arguments, &Host { program, ..Host::default() }))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Source>()?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
