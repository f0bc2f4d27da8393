//! Where a problem, or one matrix of it, comes from: a file, or memory.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;

use super::{Hamiltonian, Problem};
use crate::arrays::{Pairing, Selected, read_matrix};
use crate::error::refuse;
use crate::{Error, Result};

/// A matrix or a cost. Text converts into one that names a file, with an optional selector.
///
/// ```
/// use risqc::{ProblemOptions, Runtime, SolveOptions, Source};
///
/// // One port and two elements, whose paths are a quarter turn apart.
/// let mut problem = ProblemOptions::new(Source::matrix(1, 2, [(1.0, 0.0), (0.0, 1.0)])?);
/// problem.dictionary = Some("qpsk".into());
/// let power = risqc::solve(&SolveOptions::new(problem), &Runtime::default())?.power;
/// assert!(power.is_some_and(|power| (power - 4.0).abs() < 1e-12));
/// # Ok::<(), risqc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Source(Held);

#[derive(Clone, Debug)]
enum Held {
    Selector(String),
    Matrix(Arc<Array2<Complex64>>),
    Loaded(&'static str, Arc<Problem>),
}

impl Source {
    /// A matrix from the real and imaginary parts of its entries, row by row.
    pub fn matrix(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (f64, f64)>,
    ) -> Result<Self> {
        let entries: Vec<Complex64> =
            entries.into_iter().map(|(re, im)| Complex64::new(re, im)).collect();
        let count = entries.len();
        let matrix = Array2::from_shape_vec((rows, columns), entries)
            .ok()
            .filter(|_| count > 0)
            .ok_or_else(|| {
                Error::input(format!(
                    "a matrix of {rows} x {columns} cannot be made from {count} entries"
                ))
            })?;
        if let Some(((row, column), _)) =
            matrix.indexed_iter().find(|(_, entry)| !entry.is_finite())
        {
            refuse!("entry [{row},{column}] of the array is NaN or infinite"; "mend the entry, or leave it out");
        }
        Ok(Self(Held::Matrix(Arc::new(matrix))))
    }

    /// A cost to maximise: an offset, and coefficients of Z on up to four qubits each. The qubits
    /// count from 0, and terms may be unsorted or repeated.
    pub fn terms<Q: AsRef<[usize]>>(
        qubits: usize,
        offset: f64,
        terms: impl IntoIterator<Item = (Q, f64)>,
    ) -> Result<Self> {
        Ok(Self::loaded("the given terms", Hamiltonian::from_listed(qubits, offset, terms)?.into()))
    }

    pub(crate) fn loaded(name: &'static str, problem: Problem) -> Self {
        Self(Held::Loaded(name, Arc::new(problem)))
    }

    pub(super) fn problem(&self) -> Option<&Problem> {
        if let Held::Loaded(_, problem) = &self.0 { Some(problem) } else { None }
    }

    pub(super) fn path(&self) -> Option<&Path> {
        if let Held::Selector(text) = &self.0 { Some(Path::new(text)) } else { None }
    }

    pub(super) fn read(&self, pairing: &Pairing) -> Result<Selected> {
        match &self.0 {
            Held::Selector(selector) => read_matrix(selector, pairing),
            Held::Matrix(_) if pairing.form.is_some() => {
                refuse!("pairing is for files"; "make the array complex")
            }
            Held::Matrix(values) => Ok(Selected {
                values: (**values).clone(),
                source: self.to_string(),
                notes: Vec::new(),
            }),
            Held::Loaded(name, _) => refuse!("{name} cannot stand for a matrix"),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Held::Selector(text) => f.write_str(text),
            Held::Matrix(values) => write!(f, "the {} x {} array", values.nrows(), values.ncols()),
            Held::Loaded(name, _) => f.write_str(name),
        }
    }
}

impl From<String> for Source {
    fn from(selector: String) -> Self {
        Self(Held::Selector(selector))
    }
}

impl From<&str> for Source {
    fn from(selector: &str) -> Self {
        selector.to_owned().into()
    }
}

impl From<&Path> for Source {
    fn from(path: &Path) -> Self {
        path.to_string_lossy().into_owned().into()
    }
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        path.as_path().into()
    }
}
