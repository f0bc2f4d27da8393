//! Matches the columns of a table of bits to the problem's qubits.

use std::collections::HashMap;

use itertools::Itertools;
use risqc_base::refuse;

use crate::{Label, Result};

/// The column of each qubit, if a header has the problem's labels in another order.
pub(crate) fn columns_by_name(header: &[String], labels: &[Label]) -> Result<Option<Vec<usize>>> {
    // A spreadsheet may change a header's case. Case is ignored unless two labels differ only by it.
    let ignores_case = labels.iter().map(|label| label.to_string().to_lowercase()).all_unique();
    let key = |name: String| if ignores_case { name.to_lowercase() } else { name };
    let places: HashMap<_, _> = header.iter().cloned().map(key).zip(0..).collect();
    let column = |label: &Label| places.get(&key(label.to_string())).copied();
    let columns = labels.iter().map(column).collect_vec();
    if columns.iter().enumerate().all(|(qubit, column)| column.is_none_or(|at| at == qubit)) {
        return Ok(None);
    }
    match columns.iter().position(Option::is_none) {
        Some(qubit) => {
            refuse!("its header has some of the problem's labels, and lacks {}", labels[qubit]; "name every column, or none")
        }
        None if places.len() < header.len() => refuse!("its header has a name twice"),
        None => Ok(columns.into_iter().collect()),
    }
}
