//! Shots that a result holds.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use risqc::{Runtime, Shots};
use risqc_model::problem::state_of_bits;

use crate::arguments::refusal;
use crate::problems::PyProblem;
use crate::wait::exception;

/// The most costs in one array. They take 2 GB, as does the library's largest table of samples.
const MAX_COSTS: u64 = 250_000_000;

/// An array of `count` doubles in this machine's byte order, for `numpy.frombuffer`.
pub fn doubles<'py>(
    py: Python<'py>,
    count: usize,
    values: impl Iterator<Item = f64>,
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, 8 * count, |bytes| {
        let places = bytes.as_chunks_mut().0.iter_mut();
        places.zip(values).for_each(|(place, value)| *place = value.to_ne_bytes());
        Ok(())
    })
}

/// Scored shots. They are pickled with their problem, and scored again when they are loaded.
#[pyclass(frozen, module = "risqc._native", name = "Shots")]
pub struct PyShots(pub Shots);

#[pymethods]
impl PyShots {
    /// Takes the runs of equal shots: a byte for each bit of each run, and the length of each run.
    #[new]
    fn new(
        py: Python<'_>,
        problem: &PyProblem,
        bits: &[u8],
        lengths: Vec<u64>,
        origin: &str,
    ) -> PyResult<Self> {
        let (origin, qubits) = (origin.parse().map_err(exception)?, problem.0.qubits());
        if bits.len() != lengths.len() * qubits {
            return Err(refusal(format!("the bits do not fit shots of {qubits} qubits")));
        }
        let states = bits.chunks(qubits).map(|row| state_of_bits(row.iter().map(|&bit| bit == 1)));
        let runs = states.zip(lengths).collect();
        // A runtime's threads work in a forked process too, and the global thread pool does not.
        let score = || Runtime::default().install(|| Ok(Shots::counted(&problem.0, runs)));
        let shots = py.detach(score).map_err(exception)?;
        Ok(Self(shots.ok_or_else(|| refusal("there are no shots".into()))?.with_origin(origin)))
    }

    fn __getnewargs__(&self) -> (PyProblem, Vec<u8>, Vec<u64>, &'static str) {
        let (problem, runs) = (self.0.problem(), || self.0.runs());
        let bits = runs()
            .flat_map(|(shot, _)| (0..problem.qubits()).map(|qubit| u8::from(shot.state[qubit])));
        let lengths = runs().map(|(_, length)| length);
        (PyProblem(problem.clone()), bits.collect(), lengths.collect(), self.0.origin().into())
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
        doubles(py, self.count() as usize, self.0.costs())
    }
}
