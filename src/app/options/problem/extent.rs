//! The value of `group` and of `shape`.

use risqc_base::options::{Kind, Scalar, Value};

use crate::{Error, Result};

/// A number of elements: in a run, or in rows and columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Consecutive elements.
    Run(usize),
    /// Rows and columns.
    Grid([usize; 2]),
}

impl Scalar for Extent {
    const KIND: Kind = Kind::Count;

    fn read(value: Value) -> Result<Self> {
        let parts = match value {
            Value::Text(text) => {
                text.split(['x', 'X', '\u{d7}', ',']).map(|part| Value::Text(part.into())).collect()
            }
            other => other.entries(),
        };
        match parts.into_iter().map(usize::read).collect::<Result<Vec<_>>>().as_deref() {
            Ok(&[length @ 1..=usize::MAX]) => Ok(Self::Run(length)),
            Ok(&[rows @ 1..=usize::MAX, columns @ 1..=usize::MAX]) => {
                Ok(Self::Grid([rows, columns]))
            }
            _ => Err(Error::input("give a whole number from 1, or rows and columns as in 2x5")),
        }
    }
}
