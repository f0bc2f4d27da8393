//! Matrix Market files, in every real form: sparse or dense, and general, symmetric or skew.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::entries::{EntryFormat, EntryList, SizeHeader};
use super::{Listed, MatrixEntry, numbers};
use crate::arrays::quote;
use crate::arrays::split::TextLine;
use crate::rows::{TextRow, TextRows};

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// What a line such as `%%MatrixMarket matrix coordinate real general` says.
struct Banner {
    is_dense: bool,
    /// Whether the entries have no values, and so are all 1.
    is_pattern: bool,
    symmetry: Symmetry,
    /// Whether other words follow the format's four.
    has_more: bool,
}

impl Banner {
    fn parse(line: TextLine) -> Result<Self> {
        let lower = line.whole.to_lowercase();
        let rest = lower.split_once("matrixmarket").map_or("", |(_, rest)| rest);
        let words = rest.split(|c: char| !c.is_alphanumeric() && c != '-');
        let (mut is_dense, mut is_pattern, mut symmetry) = (None, false, Symmetry::General);
        let mut words = words.filter(|word| !word.is_empty());
        for word in words.by_ref().take(4) {
            match word {
                "matrix" | "real" | "double" | "integer" | "unsigned-integer" | "general" => {}
                "coordinate" | "array" => is_dense = Some(word == "array"),
                "pattern" => is_pattern = true,
                "symmetric" | "hermitian" => symmetry = Symmetry::Symmetric,
                "skew-symmetric" => symmetry = Symmetry::Skew,
                "complex" => refuse!(
                    "it is a complex Matrix Market file, and a cost is real";
                    "for a channel, load it with scipy.io.mmread, and use np.save"
                ),
                _ => refuse!(
                    "line {}: the Matrix Market banner has the unknown word {:?}", line.number, quote::excerpt(word);
                    "{EXAMPLE}"
                ),
            }
        }
        let has_more = words.next().is_some();
        match is_dense {
            Some(is_dense) if !(is_dense && is_pattern) => {
                Ok(Self { is_dense, is_pattern, symmetry, has_more })
            }
            _ => refuse!(
                "line {}: the Matrix Market banner names neither coordinates nor an array of values", line.number;
                "{EXAMPLE}"
            ),
        }
    }
}

const EXAMPLE: &str = "a banner reads as in %%MatrixMarket matrix coordinate real symmetric";

pub(super) fn parse(text: &str, banner: TextLine) -> Result<EntryList> {
    let Banner { is_dense, is_pattern, symmetry, has_more } = Banner::parse(banner)?;
    let rows = TextRows::new(text).below_line(banner.number);
    let Ok(size) = rows.first() else { refuse!("it ends before the line with its size") };
    let (body, wanted) = (rows.below(&size), if is_dense { 2 } else { 3 });
    if size.cells.len() != wanted {
        let cause = format!("it has {} numbers, where the size has {wanted}", size.cells.len());
        return Err(size.error(cause));
    } else if size.count(0)? != size.count(1)? {
        return Err(size.error("the matrix is not square"));
    }
    let form = match symmetry {
        Symmetry::Symmetric => EntryFormat::Triangle,
        _ => EntryFormat::Whole,
    };
    let mut list = match is_dense {
        true => dense(form, symmetry, &size, body)?,
        false => {
            let width = if is_pattern { 2 } else { 3 };
            if let Some(row) = body.iter().find(|row| row.cells.len() != width) {
                let found = row.cells.len();
                return Err(row
                    .error(format!("it has {found} numbers, where the banner promises {width}"))
                    .with_hint(
                        "a pattern has no values, and any other matrix has one in each line",
                    ));
            }
            EntryList::numbered(form, SizeHeader::new(&size, 0, 2)?, body.iter())?
        }
    };
    if list.listed.labels.first().is_some_and(|label| *label == 0) {
        let note = "Matrix Market counts from 1, and this file has a 0, so it is counted from 0";
        list.listed.notes.push(note.to_owned());
    }
    if symmetry == Symmetry::Skew {
        mirror_skew(&mut list)?;
    }
    list.note(has_more.then_some(banner.number).into_iter(), "the end of the banner is not read");
    list.note_commented_rows(body);
    Ok(list)
}

/// The values of a dense matrix stand column by column. One with a symmetry has its lower triangle.
fn dense(
    form: EntryFormat,
    symmetry: Symmetry,
    size_line: &TextRow,
    body: TextRows,
) -> Result<EntryList> {
    let (size, found) =
        (size_line.count(0)?, body.iter().map(|row| row.cells.len()).sum::<usize>());
    let side = u128::from(size);
    let expected = match symmetry {
        Symmetry::General => side * side,
        Symmetry::Symmetric => side * (side + 1) / 2,
        Symmetry::Skew => side * side.saturating_sub(1) / 2,
    };
    if expected != found as u128 {
        refuse!(
            "line {}: a matrix of this size has {expected} values, and the file has {found}", size_line.line;
            "if the file was cut short, copy it again; otherwise mend the size or the banner"
        );
    } else if let Some(row) = body.iter().find(|row| row.cells.len() > 1) {
        // Such a line may have been meant as a row, and the format goes by columns.
        return Err(row.error("it has several values, where Matrix Market has one in each line"));
    }
    let size = size as usize;
    let first_row = |column: usize| match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => column,
        Symmetry::Skew => column + 1,
    };
    let places =
        (0..size).flat_map(|column| (first_row(column)..size).map(move |row| [row, column]));
    let entry = |(ends, row): ([usize; 2], TextRow)| {
        Ok(MatrixEntry { line: row.line, ends, value: row.real(0)? })
    };
    let entries = places.zip(body.iter()).map(entry).filter_ok(|entry| entry.value != 0.0);
    let listed = Listed { labels: numbers(1, size), ..Listed::default() };
    Ok(EntryList { form, entries: entries.collect::<Result<_>>()?, listed })
}

/// Adds the triangle that a skew-symmetric file leaves out.
fn mirror_skew(list: &mut EntryList) -> Result<()> {
    if let Some(entry) = list.entries.iter().find(|it| it.is_diagonal() && it.value != 0.0) {
        refuse!("line {}: a skew-symmetric matrix has no diagonal", entry.line);
    }
    let mirrored = |&MatrixEntry { line, ends: [i, j], value }| MatrixEntry {
        line,
        ends: [j, i],
        value: -value,
    };
    list.entries.retain(|entry| !entry.is_diagonal());
    let others = list.entries.iter().map(mirrored).collect_vec();
    list.entries.extend(others);
    list.listed.notes.push("the matrix is skew-symmetric, so x^T Q x is 0 for every x".to_owned());
    Ok(())
}
