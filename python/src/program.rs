//! A compiled program that Python holds between calls.

use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use pyo3::prelude::*;
use risqc::{AngleSummary, Forecast, LogicalQubit, Program};
use risqc_compiler::circuit::Angle;
use risqc_compiler::manifest::Manifest;
use risqc_files::json::Stored;
use serde_json::{Map, Value, json};

use crate::arguments::{PyAngles, from_json, to_json};
use crate::wait::exception;

/// A gate or a wait: its name, its first angle or its ticks, the factor of each input in that angle,
/// and its device qubits.
type Statement = (&'static str, Option<f64>, Vec<(String, f64)>, Vec<u32>);

/// A compiled program.
#[pyclass(frozen, module = "risqc._native", name = "Program")]
pub struct PyProgram(pub Arc<Program>);

#[pymethods]
impl PyProgram {
    #[new]
    fn new(text: String, manifest: &str) -> PyResult<Self> {
        let manifest = Manifest::from_json(manifest).map_err(exception)?;
        Ok(Self(Program::joined(text, manifest).map_err(exception)?.into()))
    }

    fn __getnewargs__(&self) -> (&str, String) {
        (self.0.text(), json!(self.0.manifest.tagged()).to_string())
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    /// Its statements in order, without the measurements.
    fn statements(&self) -> Vec<Statement> {
        let (program, listing) = (&self.0, self.0.listing());
        let on =
            |wires: &[usize]| wires.iter().map(|&wire| program.manifest.layout[wire].0).collect();
        let waits = listing.waits.iter().map(|wait| {
            let name = if wait.ticks.is_some() { "delay" } else { "barrier" };
            (wait.after, (name, wait.ticks.map(|ticks| ticks as f64), Vec::new(), on(&wait.wires)))
        });
        let gates = listing.circuit.gates.iter().enumerate().map(|(position, gate)| {
            let (kind, angle) = (gate.kind, &gate.angles[0]);
            let slopes =
                angle.slopes().iter().map(|&(input, slope)| (program.input_name(input), slope));
            let constant = (kind.angles() > 0).then(|| angle.constant());
            (position, (kind.into(), constant, slopes.collect(), on(&gate.wires()[..kind.wires()])))
        });
        waits.merge_by(gates, |wait, gate| wait.0 <= gate.0).map(|placed| placed.1).collect()
    }

    fn final_places(&self) -> Option<Vec<u32>> {
        Some(self.0.final_places()?.into_iter().map(|qubit| qubit.0).collect())
    }

    fn logical_qubits(&self) -> usize {
        self.0.problem().qubits()
    }

    /// The bound program, and its report. `report` is that of this program.
    fn bind<'py>(
        &self,
        angles: &PyAngles,
        report: &Bound<'py, PyAny>,
    ) -> PyResult<(Self, Bound<'py, PyAny>)> {
        let bound = self.0.bind(&angles.0).map_err(exception)?;
        let keys = bound_report(&to_json(report, 0)?, &bound);
        Ok((Self(bound.into()), from_json(report.py(), keys.to_string())?))
    }

    fn input_values(&self, angles: &PyAngles) -> PyResult<Vec<(String, f64)>> {
        self.0.input_values(&angles.0).map_err(exception)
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

/// The report of a bound program, from the JSON report of the parametric one that it came from.
///
/// Binding changes no gate, so the circuit's size, duration and error-free probability still hold.
/// The rest of the forecast was for other angles, and the bound program is in no file.
fn bound_report(report: &Value, bound: &Program) -> Value {
    let number = |key: &str| report[key].as_f64();
    let mut forecast = Forecast::default();
    forecast.duration_seconds = number("duration_seconds");
    forecast.success_probability = number("success_probability");
    forecast.log10_success = number("log10_success");
    let angles = AngleSummary::new(bound.angles(), "given", None, false);
    let others = json!({
        "parametric": false, "inputs": [], "angles_adjusted": null, "runner_up_gain": null,
        "program": null, "manifest": null,
    });
    // A later entry replaces an earlier one with the same key.
    let parts = [report.clone(), json!(forecast), json!(angles), others];
    Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect())
}
