//! A problem that Python holds between calls.

use pyo3::prelude::*;
use risqc::{Hamiltonian, Label, Problem};
use risqc_files::json::{self, Stored};
use risqc_model::problem::{Meaning, ProblemRecord, of_bits};
use serde::Deserialize;

use crate::wait::exception;

/// Weighted products, each with the qubits of its factors. The empty product is the constant.
type Products = Vec<(Vec<usize>, f64)>;

/// The keys of a Hamiltonian file that give a cost its names and its sense.
#[derive(Deserialize)]
struct NamingKeys {
    labels: Vec<Label>,
    r#as: Meaning,
    minimize: bool,
}

/// A problem. It is pickled as the text of a Hamiltonian file.
#[pyclass(frozen, module = "risqc._native", name = "Problem")]
pub struct PyProblem(pub Problem);

#[pymethods]
impl PyProblem {
    #[new]
    fn new(record: &str) -> PyResult<Self> {
        // Any warnings were given when the problem was first read.
        let read = ProblemRecord::read(record).and_then(|it| it.into_problem(&mut Vec::new()));
        read.map(Self).map_err(exception)
    }

    fn __getnewargs__(&self) -> (String,) {
        (serde_json::json!(ProblemRecord::compact(&self.0).tagged()).to_string(),)
    }

    /// A sum of products of Z. `naming` is the JSON of [`NamingKeys`].
    #[staticmethod]
    #[pyo3(signature = (qubits, products, naming = None))]
    fn of_spins(qubits: usize, products: Products, naming: Option<&str>) -> PyResult<Self> {
        let problem = Problem::from(Hamiltonian::new(qubits, 0.0, products).map_err(exception)?);
        let Some(naming) = naming else { return Ok(Self(problem)) };
        let keys: NamingKeys = json::parse(naming).map_err(exception)?;
        let named = problem.named(keys.r#as, keys.labels).map_err(exception)?;
        Ok(Self(if keys.minimize { named.minimized().map_err(exception)? } else { named }))
    }

    /// A sum of products of bits.
    #[staticmethod]
    fn of_bits(qubits: usize, products: Products) -> PyResult<Self> {
        Ok(Self(of_bits(qubits, 0.0, products).map_err(exception)?.into()))
    }

    /// The weight of a graph's cut.
    #[staticmethod]
    fn of_edges(nodes: u32, edges: Vec<([usize; 2], f64)>) -> PyResult<Self> {
        let labels = (0..i64::from(nodes)).map(Label::from).collect();
        let edges = edges.into_iter().map(|([u, v], weight)| (u, v, weight));
        Problem::maxcut(labels, edges).map(Self).map_err(exception)
    }

    /// The offset and the Z-terms.
    fn terms(&self) -> PyResult<Products> {
        let cost = self.0.hamiltonian().map_err(exception)?;
        let terms =
            cost.terms().iter().map(|term| (term.support.iter().collect(), term.coefficient));
        Ok([(Vec::new(), cost.offset())].into_iter().chain(terms).collect())
    }
}
