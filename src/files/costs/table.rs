//! A table that announces no format. It is a counted list, a square matrix or a list of entries.
//!
//! A table of up to four lines can be valid both as a matrix and as a list. It then gets the likelier
//! reading, with a warning if the other is plausible too, or is refused if neither is likelier.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::column_names::{ColumnName, named_ends, short_ends};
use super::entries::EntryList;
use super::{ProblemKind, counted, edges};
use crate::rows::{TextRow, TextRows, whole};

/// The rows below any titles, which are reported.
pub(super) fn rows_of<'a>(text: &'a str, notes: &mut Vec<String>) -> TextRows<'a> {
    // A header that names its columns is no title, however much wider it is than the rows.
    TextRows::of_names(text, notes).without_titles(|row| named_ends(row).is_some(), notes)
}

pub(super) fn parse(rows: TextRows, kind: ProblemKind) -> Result<EntryList> {
    if let Some(list) = counted::parse(rows, kind)? {
        return Ok(list);
    }
    let first = rows.first()?;
    if let Some(line) = counted::offset_comment(rows).map(|row| row.line) {
        refuse!(
            "line {line} has the offset of a QOBLIB file, and line {} does not count its variables and entries", first.line;
            "add that line, or delete the offset"
        );
    }
    let is_dimacs_edge =
        |row: TextRow| matches!(row.cells[..], ["e", u, v] if whole(u).and(whole(v)).is_some());
    if !rows.has_marks() && rows.iter().all(is_dimacs_edge) {
        refuse!("it has the edges of a DIMACS graph, and no problem line"; "put a line such as p edge 4 5 above them, with its nodes and edges");
    }
    if named_ends(&first).is_some() {
        return edges::parse(rows, kind);
    }
    let widest = rows.iter().take(4).map(|row| row.cells.len()).max().unwrap_or(0);
    if widest > 3 && first.attributes.is_none() || widest < 3 && kind != ProblemKind::Maxcut {
        let hint = "a matrix is square, and a list has two nodes and perhaps a weight in each line; a list with more columns needs a header with source and target";
        return match EntryList::square(rows) {
            Ok(Some(matrix)) => Ok(matrix),
            _ if short_ends(&first).is_some()
                && first.cells.iter().any(|cell| ColumnName::of(cell) != ColumnName::Unknown) =>
            {
                edges::parse(rows, kind)
            }
            other => other?.ok_or_else(|| rows.not_square().with_hint(hint)),
        };
    }
    let list = edges::parse(rows, kind);
    if rows.iter().nth(4).is_some() || first.attributes.is_some() {
        return list;
    }
    match (EntryList::square(rows), list) {
        (Ok(None), list) => list,
        (Err(error), Err(_)) if kind != ProblemKind::Maxcut => Err(error),
        (Err(_), list) => list,
        (Ok(Some(matrix)), Err(_)) if kind != ProblemKind::Maxcut || matrix.is_hollow() => {
            Ok(matrix)
        }
        (_, Err(error)) => Err(error),
        (Ok(Some(matrix)), Ok(list)) => choose(matrix, list, rows, kind),
    }
}

/// Chooses between the two readings of up to four short lines.
fn choose(
    matrix: EntryList,
    list: EntryList,
    rows: TextRows,
    kind: ProblemKind,
) -> Result<EntryList> {
    let (first, is_symmetric) = (rows.first()?, matrix.asymmetry().is_none());
    let has_header = rows.iter().count() > matrix.listed.labels.len();
    // A program that writes a matrix gives all its columns one notation.
    let is_written_as_list = rows.iter().all(|row| {
        matches!(row.cells[..], [i, j, value] if [i, j].iter().all(|end| end.parse::<u64>().is_ok())
            && value.contains(['.', ',']))
    });
    let names_entries = short_ends(&first).is_some()
        && first.cells.last().is_some_and(|name| ColumnName::of(name) == ColumnName::Weight);
    // Names are usually the labels of a matrix, and negative numbers its values.
    let has_indices =
        rows.iter().all(|row| row.cells.iter().take(2).all(|end| whole(end) >= Some(0)));
    let is_adjacency = matrix.is_hollow() && is_symmetric;
    let is_matrix = match kind {
        _ if is_written_as_list && !is_adjacency => false,
        ProblemKind::Maxcut => {
            let is_simple =
                list.is_hollow() && list.entries.iter().map(|it| it.edge()).all_unique();
            is_adjacency || matrix.is_hollow() && !is_simple && !has_header
        }
        _ if names_entries && !is_adjacency => false,
        _ if !has_indices => true,
        ProblemKind::Ising => is_adjacency || matrix.is_hollow() && matrix.is_triangular(),
        _ if has_header => return qubo_of_four_lines(list, rows),
        _ => return Ok(qubo_of_three_lines(matrix, list)),
    };
    Ok(if is_matrix { matrix } else { list })
}

/// Four entries of a QUBO, of which the first could instead number the columns of a matrix.
fn qubo_of_four_lines(mut list: EntryList, rows: TextRows) -> Result<EntryList> {
    let first = rows.first()?;
    let counts_columns = first.cells == ["0", "1", "2"] || first.cells == ["1", "2", "3"];
    if rows.has_marks() && counts_columns || !list.entries.iter().map(|it| it.ends).all_unique() {
        refuse!(
            "the four lines may be entries i j q, or a matrix under the numbers of its columns";
            "for entries, put the line i,j,q above them; for a matrix, delete the first line"
        );
    }
    let what = "it is read as an entry; if it numbers the columns of a matrix, delete it";
    list.note([first.line].into_iter(), what);
    Ok(list)
}

/// Three lines are entries if they look like dimod's, which are sorted and lie in the upper triangle.
fn qubo_of_three_lines(matrix: EntryList, list: EntryList) -> EntryList {
    let ends = || list.entries.iter().map(|entry| entry.ends);
    if !ends().all_unique() {
        return matrix;
    }
    let is_list = matrix.asymmetry().is_some() && ends().is_sorted() && ends().all(|[i, j]| i <= j);
    let (mut chosen, note) = match is_list {
        true => (
            list,
            "the three lines are read as entries i j q; if they are a matrix, put a line of labels such as a,b,c above them",
        ),
        false => (
            matrix,
            "the three lines are read as a matrix; if they are entries, put the line source target weight above them",
        ),
    };
    chosen.listed.notes.push(note.to_owned());
    chosen
}
