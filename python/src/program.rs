//! A compiled program that Python holds between calls.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use risqc::frontend::{self, Statement};
use risqc::{Angles, LogicalQubit};

use crate::arguments::{from_json, to_json};
use crate::wait::exception;

/// A compiled program.
#[pyclass(frozen, module = "risqc._native")]
pub struct Program(pub Arc<risqc::Program>);

#[pymethods]
impl Program {
    #[new]
    fn new(text: String, manifest: &str) -> PyResult<Self> {
        Ok(Self(frontend::program_of(text, manifest).map_err(exception)?.into()))
    }

    fn __getnewargs__(&self) -> (&str, String) {
        (self.0.text(), frontend::manifest_of(&self.0))
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn statements(&self) -> Vec<Statement> {
        frontend::statements_of(&self.0)
    }

    fn final_places(&self) -> Option<Vec<u32>> {
        frontend::final_places_of(&self.0)
    }

    fn logical_qubits(&self) -> usize {
        self.0.problem().qubits()
    }

    /// The bound program, and its report. `report` is that of this program.
    fn bind<'py>(
        &self,
        gamma: Vec<f64>,
        beta: Vec<f64>,
        report: &Bound<'py, PyAny>,
    ) -> PyResult<(Self, Bound<'py, PyAny>)> {
        let bound = Angles::new(gamma, beta).and_then(|angles| self.0.bind(&angles));
        let bound = bound.map_err(exception)?;
        let keys = frontend::bound_report(&to_json(report, 0)?, &bound);
        Ok((Self(bound.into()), from_json(report.py(), &keys)?))
    }

    fn input_values(&self, gamma: Vec<f64>, beta: Vec<f64>) -> PyResult<Vec<(String, f64)>> {
        Angles::new(gamma, beta).and_then(|angles| self.0.input_values(&angles)).map_err(exception)
    }

    /// An operator on the device's qubits: these terms, or else the cost.
    fn observable(&self, terms: Option<Vec<(Vec<usize>, f64)>>) -> PyResult<Vec<(Vec<u32>, f64)>> {
        let logical = |(qubits, coefficient): (Vec<usize>, f64)| {
            (qubits.into_iter().map(LogicalQubit).collect(), coefficient)
        };
        let mapped = match terms {
            Some(terms) => self.0.observable_of(terms.into_iter().map(logical)),
            None => self.0.observable(),
        };
        let plain = mapped.map_err(exception)?.into_iter().map(|(qubits, coefficient)| {
            (qubits.into_iter().map(|qubit| qubit.0).collect(), coefficient)
        });
        Ok(plain.collect())
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(exception)
    }
}
