//! A problem that Python holds between calls.

use pyo3::prelude::*;
use risqc::{Hamiltonian, Label, frontend};

use crate::wait::exception;

/// Weighted products, each with the qubits of its factors. The empty product is the constant.
type Products = Vec<(Vec<usize>, f64)>;

/// A problem. It is pickled as the text of a Hamiltonian file.
#[pyclass(frozen, module = "risqc._native")]
pub struct Problem(pub risqc::Problem);

#[pymethods]
impl Problem {
    #[new]
    fn new(record: &str) -> PyResult<Self> {
        frontend::problem_of(record).map(Self).map_err(exception)
    }

    fn __getnewargs__(&self) -> (String,) {
        (frontend::record_of(&self.0),)
    }

    /// A sum of products of Z. `naming` is JSON with the keys `labels`, `as` and `minimize` of a
    /// Hamiltonian file.
    #[staticmethod]
    #[pyo3(signature = (qubits, products, naming = None))]
    fn of_spins(qubits: usize, products: Products, naming: Option<&str>) -> PyResult<Self> {
        let cost = Hamiltonian::new(qubits, 0.0, products).map_err(exception)?;
        match naming {
            Some(naming) => frontend::named_cost(cost, naming).map(Self).map_err(exception),
            None => Ok(Self(cost.into())),
        }
    }

    /// A sum of products of bits.
    #[staticmethod]
    fn of_bits(qubits: usize, products: Products) -> PyResult<Self> {
        Ok(Self(frontend::cost_of_bits(qubits, products).map_err(exception)?.into()))
    }

    /// The weight of a graph's cut.
    #[staticmethod]
    fn of_edges(nodes: u32, edges: Vec<([usize; 2], f64)>) -> PyResult<Self> {
        let labels = (0..i64::from(nodes)).map(Label::from).collect();
        let edges = edges.into_iter().map(|([u, v], weight)| (u, v, weight));
        risqc::Problem::maxcut(labels, edges).map(Self).map_err(exception)
    }

    /// The offset and the Z-terms.
    fn terms(&self) -> PyResult<Products> {
        let cost = self.0.hamiltonian().map_err(exception)?;
        let terms = cost.coefficients().map(|(qubits, coefficient)| {
            (qubits.into_iter().map(|qubit| qubit.0).collect(), coefficient)
        });
        Ok([(Vec::new(), cost.offset())].into_iter().chain(terms).collect())
    }
}
