//! Shots that a result holds.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use risqc::frontend;

use crate::arguments::refusal;
use crate::wait::exception;

/// The most costs in one array. They take 2 GB, as does the library's largest table of samples.
const MAX_COSTS: u64 = 250_000_000;

/// Doubles in this machine's byte order, for `numpy.frombuffer`.
pub fn doubles<'py>(py: Python<'py>, values: impl Iterator<Item = f64>) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, &values.flat_map(f64::to_ne_bytes).collect::<Vec<_>>())
}

/// Scored shots. They are pickled with their problem, and scored again when they are loaded.
#[pyclass(frozen, module = "risqc._native")]
pub struct Shots(pub risqc::Shots);

#[pymethods]
impl Shots {
    #[new]
    fn new(py: Python<'_>, record: &str, bits: &[u8], lengths: Vec<u64>) -> PyResult<Self> {
        py.detach(|| frontend::shots_of(record, bits, lengths)).map(Self).map_err(exception)
    }

    fn __getnewargs__(&self) -> (String, Vec<u8>, Vec<u64>) {
        frontend::parts_of(&self.0)
    }

    fn count(&self) -> u64 {
        self.0.count()
    }

    /// A byte for each bit, shot by shot.
    fn samples<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let (bits, _) = self.0.samples().map_err(exception)?.into_raw_vec_and_offset();
        Ok(PyByteArray::new(py, &bits))
    }

    fn costs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        if self.count() > MAX_COSTS {
            return Err(refusal(format!("{} shots are too many for one table", self.count())));
        }
        Ok(doubles(py, self.0.costs()))
    }
}
