//! DIMACS graphs and qbsolv's QUBOs, which share their comments `c` and their problem line `p`.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::entries::{EntryFormat, EntryList, SizeHeader};
use crate::arrays::split::Separator;
use crate::rows::{TextRow, TextRows, real, whole};

/// Whether a line is a comment. Nothing need follow the `c`, not even a space.
pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start_matches([' ', '\t', '"']).starts_with(['c', 'C'])
}

/// The separator and the problem's name, if this is a line such as `p edge 10 15`.
pub(super) fn problem_line(line: &str) -> Option<(Separator, &str)> {
    Separator::CANDIDATES.into_iter().find_map(|separator| {
        match separator.filled_cells(line, 8)[..] {
            ["p" | "P", problem, _, nodes, ..]
                if problem.starts_with(char::is_alphabetic)
                    && real(problem).is_none()
                    && whole(nodes).is_some() =>
            {
                Some((separator, problem))
            }
            _ => None,
        }
    })
}

/// The problem line, which has this number, and the rows below it.
fn rows_from<'a>(
    text: &'a str,
    line: &str,
    number: usize,
) -> Result<(TextRow<'a>, impl Iterator<Item = TextRow<'a>> + Clone + use<'a>)> {
    let separator = problem_line(line).map_or(Separator::Spaces, |(separator, _)| separator);
    let rows = TextRows::separated(text, separator).below_line(number - 1);
    let first = rows.first()?;
    let rest = rows.below(&first).iter().filter(|row| !is_comment(row.text));
    Ok((first, rest))
}

pub(super) fn graph(text: &str, line: &str, number: usize) -> Result<EntryList> {
    let (first, rows) = rows_from(text, line, number)?;
    let header = SizeHeader::new(&first, 2, 3)?;
    let begins = |row: &TextRow, letters: &[&str]| {
        letters.iter().any(|letter| row.cells[0].eq_ignore_ascii_case(letter))
    };
    if let Some(row) = rows.clone().find(|row| !begins(row, &["e", "a", "n"])) {
        refuse!("line {}: it begins with {}, where an edge begins with e", row.line, row.shown(0));
    }
    let edges = rows.clone().filter(|row| !begins(row, &["n"]));
    let edges = edges.map(|row| TextRow { cells: row.cells[1..].to_vec(), ..row });
    let mut list = EntryList::numbered(EntryFormat::Dimacs, header, edges)?;
    let weighted = rows.filter(|row| begins(row, &["n"])).map(|row| row.line);
    list.note(weighted, "the weights of nodes are ignored, since a cut has none");
    list.note_unread_cells(&first, 4);
    Ok(list)
}

pub(super) fn qubo(text: &str, line: &str, number: usize) -> Result<EntryList> {
    let (first, rows) = rows_from(text, line, number)?;
    let counts: Vec<u64> = [4, 5].into_iter().map(|column| first.count(column)).try_collect()?;
    let header = SizeHeader {
        entries: counts[0].saturating_add(counts[1]),
        ..SizeHeader::new(&first, 3, 4)?
    };
    if let Some(row) = rows.clone().find(|row| row.cells.len() != 3) {
        return Err(row.error(format!("it has {} cells, where an entry has 3", row.cells.len())));
    }
    let mut list = EntryList::numbered(EntryFormat::Qbsolv, header, rows)?;
    list.note_unread_cells(&first, 6);
    list.listed.minimize = Some(true);
    Ok(list)
}
