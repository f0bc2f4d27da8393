//! Square matrices in text, with or without labels, and their symmetry.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::numbered::{EntryFormat, EntryList};
use super::{Listed, MatrixEntry, numbers};
use crate::arrays::quote;
use crate::rows::{TextRows, real, whole};

/// Mirrored entries may differ by this share of the largest.
const ROUNDING: f64 = 1e-9;

impl EntryList {
    /// The entries of a matrix that are not zero, or `None` if the rows are not square.
    pub(super) fn square(rows: TextRows) -> Result<Option<Self>> {
        let first = rows.first()?;
        let (count, last) = (rows.iter().count(), rows.iter().last().unwrap_or(rows.first()?));
        let (width, is_word) = (last.cells.len(), |cell: &str| real(cell).is_none());
        let is_numbering = [0, 1].iter().any(|&from| {
            first.cells.iter().map(|cell| whole(cell)).eq((from..).take(width).map(Some))
        });
        // A word in the first cell may be a faulty entry. It is the corner of a header only if the
        // last row has a name too, or the last column has the same label as the last row.
        let is_labelled = is_word(last.cells[0]) || first.cells.last() == last.cells.first();
        // A header adds a line to the square, and the names of the rows add a column.
        let (has_header, has_names) = match count as i64 - width as i64 {
            0 if first.cells.len() + 1 == width || is_word(first.cells[0]) && is_labelled => {
                (true, true)
            }
            0 => (false, false),
            1 if first.cells.len() == 1 || !first.has_number() || is_numbering && width != 3 => {
                (true, false)
            }
            -1 if is_word(first.cells[0]) && is_word(last.cells[0]) => (false, true),
            _ => return Ok(None),
        };
        let (size, start) = (width - usize::from(has_names), usize::from(has_names));
        let body = if has_header { rows.below(&first) } else { rows };
        if size == 0 || body.iter().any(|row| row.cells.len() != width) {
            return Ok(None);
        }
        let corner = first.cells.len().checked_sub(size).filter(|_| has_header);
        let header = corner.map(|corner| &first.cells[corner..]);
        let (mut entries, mut names) = (Vec::new(), Vec::new());
        for (place, row) in body.iter().enumerate() {
            let (name, above) = (has_names.then(|| row.cells[0]), header.map(|cells| cells[place]));
            if let Some((name, above)) = name.zip(above).filter(|(name, above)| name != above) {
                refuse!(
                    "line {}: row {} is labelled {:?}, and its column {:?}",
                    row.line, place + 1, quote::excerpt(name), quote::excerpt(above);
                    "give rows and columns the same labels, in the same order"
                );
            }
            names.extend(name.or(above));
            for column in 0..size {
                let value = row.real(start + column)?;
                if value != 0.0 {
                    entries.push(MatrixEntry { line: row.line, ends: [place, column], value });
                }
            }
        }
        let labels = match names.iter().map(|name| whole(name).map(Value::from)).collect() {
            _ if names.is_empty() => numbers(0, size),
            Some(numbers) => numbers,
            None => names.into_iter().map(Value::from).collect(),
        };
        let listed = Listed { labels, ..Listed::default() };
        Ok(Some(Self { form: EntryFormat::Whole, entries, listed }))
    }

    /// Whether the diagonal is zero.
    pub(super) fn is_hollow(&self) -> bool {
        !self.entries.iter().any(MatrixEntry::is_diagonal)
    }

    /// What is wrong with the first entry that differs from its mirror image.
    pub(super) fn asymmetry(&self) -> Option<String> {
        let values: FxHashMap<_, _> =
            self.entries.iter().map(|entry| (entry.ends, entry.value)).collect();
        let largest = values.values().fold(0.0, |most, value| value.abs().max(most));
        self.entries.iter().find_map(|&MatrixEntry { line, ends: [i, j], value }| {
            let mirrored = values.get(&[j, i]).copied().unwrap_or(0.0);
            ((value - mirrored).abs() > ROUNDING * largest).then(|| format!(
                "line {line}: the matrix is not symmetric: row {}, column {} is {value}, and row {1}, column {0} is {mirrored}",
                i + 1, j + 1
            ))
        })
    }

    /// `sum_{i<j} J_ij Z_i Z_j`, of a symmetric or a triangular J.
    pub(super) fn into_ising(mut self) -> Result<Listed> {
        if let Some(entry) = self.entries.iter().find(|entry| entry.is_diagonal()) {
            refuse!(
                "line {}: the couplings have a diagonal, and Z Z = 1", entry.line;
                "for fields, list Pauli strings such as IIZ 0.5; for a function of bits, use `as=qubo`"
            );
        }
        if !self.entries.iter().map(|entry| entry.ends[0] < entry.ends[1]).all_equal() {
            if let Some(cause) = self.asymmetry() {
                refuse!("{cause}"; "the couplings must be symmetric or triangular");
            }
            self.entries.retain(|entry| entry.ends[0] < entry.ends[1]);
        }
        self.into_qubo()
    }
}
