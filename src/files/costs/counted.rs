//! Entries under a line `n m` that counts them: rudy and Gset, Biq Mac, QOBLIB, and OR-Library, whose
//! files hold several problems.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::ProblemKind;
use super::entries::{EntryFormat, EntryList, SizeHeader};
use crate::rows::{TextRow, TextRows};

/// The problems of a file whose first line counts them.
pub(super) struct Collection<'a> {
    rows: TextRows<'a>,
    /// The line `n m` of each.
    headers: Vec<TextRow<'a>>,
}

impl<'a> Collection<'a> {
    /// Whether rows begin with a count of problems, a line `n m`, and an entry.
    pub fn begins(rows: TextRows) -> bool {
        let is_numbered =
            |row: &TextRow| (0..row.cells.len().min(2)).all(|at| row.count(at).is_ok());
        rows.iter().take(3).filter(is_numbered).map(|row| row.cells.len()).eq([1, 2, 3])
    }

    /// `None` if the rows do not begin so.
    pub fn of(rows: TextRows<'a>) -> Result<Option<Self>> {
        if !Self::begins(rows) {
            return Ok(None);
        }
        let first = rows.first()?;
        let headers = rows.iter().filter(|row| row.cells.len() == 2).collect_vec();
        if first.count(0)? != headers.len() as u64 {
            refuse!(
                "line {} counts {} problems, and the file has {} lines of two numbers that begin one",
                first.line, first.cells[0], headers.len();
                "if the file was cut short, copy it again; otherwise mend the count"
            );
        }
        Ok(Some(Self { rows, headers }))
    }

    pub fn count(&self) -> usize {
        self.headers.len()
    }

    /// The problem at this place, from 0.
    pub fn problem(&self, place: usize) -> Result<EntryList> {
        let header = &self.headers[place];
        let body = self.rows.below(header).iter().take_while(|row| row.cells.len() != 2);
        let mut list =
            EntryList::numbered(EntryFormat::Rudy, SizeHeader::new(header, 0, 1)?, body)?;
        list.note_commented_rows(self.rows.below(header));
        Ok(list)
    }
}

/// The list, if the first row counts the nodes and the entries.
pub(super) fn parse(rows: TextRows, kind: ProblemKind) -> Result<Option<EntryList>> {
    let first = rows.first()?;
    let header = SizeHeader::new(&first, 0, 1)
        .ok()
        .filter(|_| first.cells.len() == 2 && first.attributes.is_none());
    let (Some(header), body) = (header, rows.below(&first)) else { return Ok(None) };
    let mut may_be_an_edge = false;
    match body.iter().next().map(|row| row.cells.len()) {
        // A matrix of two rows may have the labels 0 and 1 above it.
        Some(3) if header.nodes > 0 => {}
        None if header.entries == 0 && header.nodes > 0 => may_be_an_edge = true,
        Some(2) if kind == ProblemKind::Maxcut && counts_edges(&header, body) => {
            may_be_an_edge = header.entries <= header.nodes;
        }
        _ => return Ok(None),
    }
    let mut list = EntryList::numbered(EntryFormat::Rudy, header, body.iter())?;
    list.note(
        may_be_an_edge.then_some(first.line).into_iter(),
        "it is taken to count the nodes and the edges; if it is an edge, put the line source target above it",
    );
    list.note_commented_rows(body);
    // QOBLIB's files have their constant in a comment, and are all minimised.
    if let Some(row) = offset_comment(rows) {
        let value = row.text.trim_start()[OFFSET.len()..].trim_matches([' ', '\t', ',', ';']);
        let constant = TextRow { cells: vec![OFFSET, value], ..row }.real(1)?;
        (list.listed.constant, list.listed.minimize) = (constant, Some(true));
    }
    Ok(Some(list))
}

const OFFSET: &str = "ObjectiveOffset";

pub(super) fn offset_comment(rows: TextRows<'_>) -> Option<TextRow<'_>> {
    rows.comments_above(&rows.first().ok()?).find(|row| row.text.trim_start().starts_with(OFFSET))
}

/// Whether two numbers above edges without weights are a header, and not the first edge.
fn counts_edges(header: &SizeHeader, edges: TextRows) -> bool {
    let largest =
        |row: TextRow| row.count(0).and_then(|u| Ok(u.max(row.count(1)?))).unwrap_or(u64::MAX);
    let (count, top) =
        edges.iter().fold((0, 0), |(count, top), row| (count + 1, largest(row).max(top)));
    // If the first number fits the nodes and the second is too large to be a node, the line is a
    // header even though its count is wrong. The wrong count is then reported.
    let is_miscounted = header.nodes.abs_diff(top) <= 1
        && header.entries > top.saturating_add(1)
        && header.entries.abs_diff(count) < count;
    top <= header.nodes && (count == header.entries || is_miscounted)
}
