//! Square matrices in text, with or without labels, and their symmetry.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::entries::{EntryFormat, EntryList};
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
        let width = last.cells.len();
        let is_word =
            |cell: &str| real(cell).is_none() || cell.starts_with('(') && cell.contains(',');
        let numbers_above = first.cells.iter().map(|cell| whole(cell));
        let is_numbering = first.cells.len() == width
            && numbers_above.clone().all(|number| number.is_some())
            && numbers_above.clone().all_unique();
        let is_counting =
            [0, 1].iter().any(|&from| numbers_above.clone().eq((from..).take(width).map(Some)));
        // A word in the first cell may be a faulty entry. It is the corner of a header only if the
        // last row has a name too, or the last column has the same label as the last row.
        let is_labelled = is_word(last.cells[0]) || first.cells.last() == last.cells.first();
        // A header adds a line to the square, and the names of the rows add a column.
        let (has_header, has_names) = match count as i64 - width as i64 {
            0 if first.cells.len() + 1 == width || is_word(first.cells[0]) && is_labelled => {
                (true, true)
            }
            0 => (false, false),
            1 if first.cells.len() == 1 || first.cells.iter().all(|cell| is_word(cell)) => {
                (true, false)
            }
            1 if is_numbering => (true, false),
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
            match (name, corner) {
                (Some(_), _) => names.push(row.label(0)?),
                (None, Some(corner)) => names.push(first.label(corner + place)?),
                (None, None) => {}
            }
            for column in 0..size {
                let value = row.real(start + column)?;
                if value != 0.0 {
                    entries.push(MatrixEntry { line: row.line, ends: [place, column], value });
                }
            }
        }
        let as_number = |name: &str| whole(name).filter(|_| !is_word(name)).map(Value::from);
        let labels = match names.iter().map(|name| as_number(name)).collect() {
            _ if names.is_empty() => numbers(0, size),
            Some(numbers) => numbers,
            None => names.into_iter().map(Value::from).collect(),
        };
        let listed = Listed { labels, ..Listed::default() };
        let mut matrix = Self { form: EntryFormat::Whole, entries, listed };
        if has_header && !has_names && is_numbering && !is_counting {
            // Any row of distinct whole numbers could be labels, so they are taken for labels only above a symmetric matrix.
            if matrix.asymmetry().is_some() {
                return Ok(None);
            }
            matrix.note([first.line].into_iter(), "it is taken for the labels of the columns");
        } else if has_header && corner.is_none_or(|corner| corner > 1) {
            let is_size = first.cells.len() == 1 && whole(first.cells[0]) == Some(size as i64);
            let what = format!("this header is not one label for each column: {}", first.excerpt());
            matrix.note((!is_size).then_some(first.line).into_iter(), &what);
        }
        matrix.note_commented_rows(rows);
        Ok(Some(matrix))
    }

    /// Whether the diagonal is zero.
    pub(super) fn is_hollow(&self) -> bool {
        !self.entries.iter().any(MatrixEntry::is_diagonal)
    }

    /// Whether all entries lie above the diagonal, or none does.
    pub(super) fn is_triangular(&self) -> bool {
        self.entries.iter().map(|entry| entry.ends[0] < entry.ends[1]).all_equal()
    }

    /// What is wrong with the first entry that differs from its mirror image.
    pub(super) fn asymmetry(&self) -> Option<String> {
        let mut values = FxHashMap::<_, f64>::default();
        self.entries.iter().for_each(|it| *values.entry(it.ends).or_default() += it.value);
        let largest = values.values().fold(0.0, |most, value| value.abs().max(most));
        self.entries.iter().find_map(|&MatrixEntry { line, ends: [i, j], .. }| {
            let (value, mirrored) = (values[&[i, j]], values.get(&[j, i]).copied().unwrap_or(0.0));
            ((value - mirrored).abs() > ROUNDING * largest).then(|| format!(
                "line {line}: the matrix is not symmetric: row {}, column {} is {value}, and row {1}, column {0} is {mirrored}",
                i + 1, j + 1
            ))
        })
    }
}
