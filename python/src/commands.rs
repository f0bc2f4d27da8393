//! The commands, and the declarations from which their Python functions are made.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use risqc::cli::{self, ProgressBars};
use risqc::frontend::{self, Context, Entry, General, Kind, Product, Reply, Spec, Spelling};
use risqc::{ErrorKind, Runtime};
use serde_json::json;

use crate::arguments::{from_json, given};
use crate::program::Program;
use crate::values::{doubles, runs};
use crate::wait::{exception, interruptible};

/// The report's keys, its table, its warnings, its figure, what else the command made, and the
/// message for a part of its input that was bad.
type Answer<'py> = (
    Bound<'py, PyAny>,
    String,
    Vec<String>,
    Option<String>,
    Option<Bound<'py, PyAny>>,
    Option<String>,
);

fn specs(command: &str) -> PyResult<Vec<Spec>> {
    Ok(match command {
        "Simulator" => frontend::simulator_specs(),
        _ => [Entry::named(command).map_err(exception)?.specs(), General::specs()].concat(),
    })
}

/// Each option of a command, or of `Simulator`, as a dictionary.
#[pyfunction]
pub fn describe<'py>(py: Python<'py>, command: &str) -> PyResult<Bound<'py, PyAny>> {
    let described = |spec: &Spec| {
        json!({
        "name": spec.name,
        "short": spec.short,
        "alias": spec.alias,
        "kind": <&str>::from(spec.kind),
        "choices": if let Kind::Choice(names) = spec.kind { names } else { &[] },
        "object": spec.object.map(<&str>::from),
        "default": spec.default,
        "has_value": spec.has_value,
        "operand": spec.is_operand(),
        "required": spec.is_required(),
        "help": Spelling::Python.text(spec.help()),
        })
    };
    from_json(py, &specs(command)?.iter().map(described).collect())
}

/// Runs a command. `program` has the words that start the command line.
#[pyfunction]
pub fn call<'py>(
    py: Python<'py>,
    command: &str,
    operands: Vec<Bound<'py, PyAny>>,
    keywords: &Bound<'py, PyDict>,
    wants_figure: bool,
    program: Vec<String>,
) -> PyResult<Answer<'py>> {
    let (entry, interrupt, bars) = (
        Entry::named(command).map_err(exception)?,
        Arc::new(AtomicBool::new(false)),
        ProgressBars::default(),
    );
    let mut context = Context::new(
        &Runtime::default().with_interrupt(Arc::clone(&interrupt)).with_progress(bars.callback()),
    );
    (context.wants_figure, context.program) = (wants_figure, program);
    let given = given(&specs(command)?, &operands, keywords, &mut context)?;
    let outcome = interruptible(py, &interrupt, move || {
        entry.call(given, context, Spelling::Python).map(|reply| (reply.report.to_json(), reply))
    });
    bars.clear();
    let (keys, Reply { report, warnings, figure }) = outcome?;
    let product = report.product().map(|product| match product {
        Product::Shots(shots) => runs(py, shots).into_bound_py_any(py),
        Product::EachShots(all) => {
            let each = all.iter().map(|shots| shots.map(|shots| runs(py, shots)));
            each.collect::<Vec<_>>().into_bound_py_any(py)
        }
        Product::Program(program) => Program(program.clone()).into_bound_py_any(py),
        Product::Matrix(entries) => {
            doubles(py, entries.iter().flat_map(|&(re, im)| [re, im])).into_bound_py_any(py)
        }
    });
    let answer = (
        from_json(py, &keys)?,
        Spelling::Python.text(&report.text()),
        warnings,
        figure,
        product.transpose()?,
        // A job of which a part failed is returned with a warning, since it has been paid for.
        report
            .failure()
            .filter(|error| error.kind() != ErrorKind::Provider)
            .map(|error| Spelling::Python.text(&error.to_string())),
    );
    report.was_delivered();
    Ok(answer)
}

/// Runs the command line as a program of its own would, and gives its exit code.
#[pyfunction]
pub fn main(py: Python<'_>, arguments: Vec<String>, program: Vec<String>) -> u8 {
    py.detach(|| cli::main(arguments, program))
}
