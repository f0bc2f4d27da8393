//! A problem as Hamiltonian files and manifests store it.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Dictionary, Hamiltonian, Order, Problem, Surface};
use crate::error::refuse;
use crate::files::json::Stored;
use crate::{Error, Result};

/// The keys of a Hamiltonian file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProblemRecord {
    qubits: usize,
    #[serde(default)]
    offset: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    terms: Option<Vec<TermRecord>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    surface: Option<SurfaceRecord>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct TermRecord {
    qubits: Vec<usize>,
    coefficient: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct SurfaceRecord {
    order: Order,
    dictionary: Dictionary,
    channel: Vec<Vec<Complex64>>,
    direct: Option<Vec<Complex64>>,
}

impl Stored for ProblemRecord {
    const FORMAT: &'static str = "risqc-hamiltonian";
    const VERSION: u32 = 1;
}

impl ProblemRecord {
    /// Everything, terms included.
    pub(crate) fn full(problem: &Problem) -> Result<Self> {
        Ok(Self::new(problem, Some(problem.hamiltonian()?)))
    }

    /// Leaves out terms that follow from the surface.
    pub(crate) fn compact(problem: &Problem) -> Self {
        match problem {
            Problem::Factored(..) => Self::new(problem, None),
            Problem::Terms(hamiltonian, _) => Self::new(problem, Some(hamiltonian)),
        }
    }

    /// The listed terms.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (&[usize], f64)> {
        self.terms.iter().flatten().map(|term| (&term.qubits[..], term.coefficient))
    }

    fn new(problem: &Problem, hamiltonian: Option<&Hamiltonian>) -> Self {
        let terms = hamiltonian.map(|hamiltonian| {
            let terms = hamiltonian.terms().iter();
            terms
                .map(|t| TermRecord {
                    qubits: t.support.iter().collect(),
                    coefficient: t.coefficient,
                })
                .collect()
        });
        let surface = problem.surface().map(|surface| SurfaceRecord {
            order: surface.order(),
            dictionary: surface.dictionary().clone(),
            channel: surface.channel().outer_iter().map(|row| row.to_vec()).collect(),
            direct: surface.direct().map(|direct| direct.to_vec()),
        });
        Self { qubits: problem.qubits(), offset: problem.offset(), terms, surface }
    }

    /// Checks the record and makes the problem. The terms, where given, are the cost.
    pub(crate) fn into_problem(self, warnings: &mut Vec<String>) -> Result<Problem> {
        let surface = self.surface.map(SurfaceRecord::into_surface).transpose()?;
        let Some(terms) = self.terms else {
            return surface.map(Problem::from).ok_or_else(|| {
                Error::input("the \"terms\" key is missing")
                    .with_hint(r#"list terms as {"qubits": [0, 1], "coefficient": 0.5}"#)
            });
        };
        let listed = terms.into_iter().map(|term| (term.qubits, term.coefficient));
        let given = Hamiltonian::from_listed(self.qubits, self.offset, listed)?;
        let Some(surface) = surface else { return Ok(given.into()) };
        if surface.qubits() != given.qubits() {
            warnings.push(
                "the file's surface has another size than its terms, so states have no phases"
                    .into(),
            );
            return Ok(given.into());
        }
        let given = given.with_elements(surface.bits());
        if agree(&given, &surface.expand()?) {
            return Ok(Problem::Factored(surface, given.into()));
        }
        warnings.push(
            "the file's terms are not its surface's: costs follow the terms, powers the surface"
                .into(),
        );
        Ok(Problem::Terms(given, Some(surface)))
    }
}

impl SurfaceRecord {
    fn into_surface(self) -> Result<Surface> {
        let elements = self.channel.first().map_or(0, Vec::len);
        if self.channel.iter().any(|row| row.len() != elements) {
            refuse!("the rows of the surface's channel differ in length");
        }
        let channel =
            Array2::from_shape_fn((self.channel.len(), elements), |(k, j)| self.channel[k][j]);
        Surface::new(channel, self.direct.map(Array1::from), self.dictionary, self.order)
    }
}

/// Whether two costs are the same but for rounding, which may differ between machines.
fn agree(a: &Hamiltonian, b: &Hamiltonian) -> bool {
    let largest = a.terms().iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max);
    (a.offset() - b.offset()).abs() <= 1e-12 * a.offset().abs()
        && a.terms().len() == b.terms().len()
        && a.terms().iter().zip(b.terms()).all(|(s, t)| {
            s.support == t.support && (s.coefficient - t.coefficient).abs() <= 1e-12 * largest
        })
}
