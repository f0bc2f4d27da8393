//! Problems in memory that are more than one matrix or some terms.

use pyo3::prelude::*;
use risqc::frontend::{self, Held};
use risqc::ndarray::Array3;
use risqc::{Complex64, Hamiltonian, Source};

use crate::arguments::Input;
use crate::wait::{exception, raised};

/// Terms whose qubits have names. `naming` is JSON with the keys of a Hamiltonian file: `labels`,
/// `as` and `minimize`.
#[pyfunction]
pub fn named_terms(
    name: String,
    qubits: usize,
    terms: Vec<(Vec<usize>, f64)>,
    naming: &str,
) -> PyResult<Input> {
    let problem =
        Hamiltonian::new(qubits, 0.0, terms).and_then(|cost| frontend::named_cost(cost, naming));
    Ok(Input { name, held: Held::Source(problem.map_err(exception)?.into()) })
}

/// Takes little-endian complex doubles, draw by draw and row by row.
#[pyfunction]
pub fn stack(name: String, shape: [usize; 3], entries: &[u8]) -> PyResult<Input> {
    let pairs = entries.as_chunks::<8>().0.as_chunks::<2>().0.iter();
    let entries =
        pairs.map(|&[re, im]| Complex64::new(f64::from_le_bytes(re), f64::from_le_bytes(im)));
    let draws = Array3::from_shape_vec(shape, entries.collect());
    let draws = draws.map_err(|cause| raised::InputError::new_err(cause.to_string()))?;
    Ok(Input { name, held: Held::Source(Source::stack(draws)) })
}
