//! Sparse matrices, read without ever being made full.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::{Result, refuse};

use super::damaged;
use crate::arrays::limits;
use crate::arrays::value::{Array, EntryRequest};

/// Compressed columns, as MATLAB keeps them: the entries of column `c` are those from
/// `column_starts[c]` up to `column_starts[c + 1]`, with their rows in ascending order.
pub(in crate::arrays) struct Sparse {
    pub rows: usize,
    pub columns: usize,
    pub row_indices: Array,
    pub column_starts: Array,
    pub stored: Array,
}

impl Sparse {
    pub fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        let positions = self.positions()?;
        let find = |entry: &EntryRequest| {
            let position = positions.binary_search(&entry.position).ok()?;
            Some(EntryRequest { position, ..*entry })
        };
        self.stored.entries.fetch(&wanted.iter().filter_map(find).collect_vec(), values)
    }

    /// The column-major position of each stored entry.
    fn positions(&self) -> Result<Vec<usize>> {
        let broken = || damaged("the indices of the sparse matrix are out of order or range");
        if self.column_starts.count() != self.columns + 1 {
            return Err(broken());
        }
        let starts = indices(&self.column_starts, self.columns + 1)?;
        let count = starts[self.columns];
        let available = self.row_indices.count().min(self.stored.count());
        if starts[0] != 0 || !starts.is_sorted() || available < count {
            return Err(broken());
        }
        let mut positions = indices(&self.row_indices, count)?;
        for (column, bounds) in starts.windows(2).enumerate() {
            let rows = &mut positions[bounds[0]..bounds[1]];
            if !rows.is_sorted_by(|a, b| a < b) || rows.last().is_some_and(|&row| row >= self.rows)
            {
                return Err(broken());
            }
            rows.iter_mut().for_each(|row| *row += column * self.rows);
        }
        Ok(positions)
    }
}

/// The first `count` entries of an array of indices. One that is no index becomes `usize::MAX`.
fn indices(array: &Array, count: usize) -> Result<Vec<usize>> {
    check_sparse_size(count)?;
    let index = |at: &Complex64| if at.re >= 0.0 { at.re as usize } else { usize::MAX };
    Ok(array.entries.first(count)?.iter().map(index).collect())
}

/// Refuses more columns or nonzero entries than the limit allows.
pub(in crate::arrays) fn check_sparse_size(count: usize) -> Result<()> {
    if count > limits::SPARSE_ENTRIES {
        refuse!(
            "the sparse matrix has more than the limit of {} columns or nonzero entries",
            limits::SPARSE_ENTRIES;
            "save the part that is one channel"
        );
    }
    Ok(())
}
