//! The rows of a table with one separator, and how that separator and any titles are found.

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};

use super::{MAX_TITLES, TextRow, note_on, note_on_title, real, whole};
use crate::arrays::split::{self, Separator, TextLine};

/// The number of lines at the top from which the separator is detected.
const SAMPLE_LINES: usize = 64;

/// A table with one separator. Each pass splits the text again, so a large table takes no more memory.
#[derive(Clone, Copy)]
pub(crate) struct TextRows<'a> {
    text: &'a str,
    separator: Separator,
    /// The rows begin below this line.
    above: usize,
    /// A comment mark that begins names in this table. It starts a comment only if no name follows it.
    name_mark: Option<char>,
}

/// Whether a text begins with a name such as `#red`.
fn begins_name(text: &str, mark: char) -> bool {
    text.trim_start().strip_prefix(mark).is_some_and(|name| name.starts_with(char::is_alphanumeric))
}

impl<'a> TextRows<'a> {
    /// Unless a `sep=` line declares the separator, takes the one under which the most lines have the
    /// same number of cells, which must be at least two.
    pub(crate) fn new(text: &'a str) -> Self {
        Self::detected(text, None)
    }

    /// The rows of a table whose nodes may have names such as `#red`. If such a name is the second
    /// cell of an ordinary row, then a line that begins with one is data, and not a comment.
    pub(crate) fn of_names(text: &'a str, notes: &mut Vec<String>) -> Self {
        let has_name = |rows: &Self, mark: char| {
            let Some(last) = rows.iter().last() else { return false };
            let is_marked = |row: &TextRow, cell: &str| {
                begins_name(cell, mark)
                    && !split::begins_with_error_value(cell)
                    && !row.text.contains(&format!("\"{cell}"))
            };
            // Above numbered nodes, `#nodes #edges` is a comment.
            let is_row = |row: &TextRow| {
                row.cells.len() == last.cells.len()
                    && (!begins_name(row.text, mark) || real(last.cells[0]).is_none())
            };
            let mut usual = rows.iter().filter(is_row);
            usual.any(|row| {
                row.cells
                    .iter()
                    .filter(|cell| !cell.is_empty())
                    .nth(1)
                    .is_some_and(|cell| is_marked(&row, cell))
            })
        };
        let occurs_inside_a_line = |&mark: &char| {
            let has_mark =
                |line: TextLine| line.whole.trim_start().trim_start_matches(mark).contains(mark);
            text.contains(mark) && split::lines(text).any(has_mark)
        };
        for mark in ['#', '%', '!'].into_iter().filter(occurs_inside_a_line) {
            let rows = Self::detected(text, Some(mark));
            if has_name(&rows, mark) {
                let read = rows.iter().filter(|row| begins_name(row.text, mark));
                let what = format!(
                    "it is read as data and not as a comment, since other names begin with {mark}"
                );
                notes.extend(note_on(read.map(|row| row.line), &what));
                return rows;
            }
        }
        Self::new(text)
    }

    fn detected(text: &'a str, name_mark: Option<char>) -> Self {
        let with = |separator| Self { name_mark, ..Self::separated(text, separator) };
        if let Some(first) = split::lines(text).next()
            && let Some(separator) = Separator::declared(first.text)
        {
            return with(separator).below_line(first.number);
        }
        let agreeing = |&separator: &Separator| {
            let rows = with(separator).iter().take(SAMPLE_LINES);
            // A cell that holds several numbers shows that the true separator is a space.
            let is_several = |cell: &&str| {
                cell.split_whitespace().filter(|part| real(part).is_some()).count() > 1
            };
            // So does `a b 1,5`: an edge between names, whose weight has a decimal comma.
            let is_cut_weight = |row: &TextRow| match row.cells[..] {
                [edge, decimals] if separator == Separator::COMMA => {
                    matches!(edge.split_whitespace().collect_vec()[..], [_, _, last] if whole(last).is_some())
                        && decimals.bytes().all(|byte| byte.is_ascii_digit())
                }
                _ => false,
            };
            // A separator does not cut a tuple such as `(0, 1)` in two.
            let is_open = |text: &&str| text.matches('(').count() != text.matches(')').count();
            let cuts_tuple = |row: &TextRow| !is_open(&row.text) && row.cells.iter().any(is_open);
            // Nor does it cut a name in quotes.
            let opens_quote = |cell: &&str| {
                (cell.starts_with('"') || cell.contains(" \""))
                    && cell.matches('"').count() % 2 == 1
            };
            let sound = rows.filter(|row| {
                row.cells.len() > 1
                    && !row.cells.iter().any(is_several)
                    && !is_cut_weight(row)
                    && !cuts_tuple(row)
                    && !row.cells.iter().any(opens_quote)
            });
            sound.map(|row| row.cells.len()).counts().into_values().max().unwrap_or(0)
        };
        let separator = Separator::CANDIDATES.into_iter().max_by_key(agreeing);
        let separator = separator.filter(|found| agreeing(found) > 0).unwrap_or(Separator::Spaces);
        with(separator)
    }

    pub(crate) fn separated(text: &'a str, separator: Separator) -> Self {
        Self { text, separator, above: 0, name_mark: None }
    }

    /// Whether the cells are separated as a spreadsheet's are, and not by spaces.
    pub(crate) fn has_marks(self) -> bool {
        self.separator != Separator::Spaces
    }

    fn lines(self) -> impl Iterator<Item = TextLine<'a>> + Clone {
        let with_names = move |line: TextLine<'a>| match self.name_mark {
            Some(mark) if !line.is_comment || begins_name(line.whole, mark) => {
                TextLine { text: line.whole, is_comment: false, ..line }
            }
            _ => line,
        };
        split::lines(self.text).filter(move |line| line.number > self.above).map(with_names)
    }

    /// The rows that are neither comments nor empty.
    pub(crate) fn iter(self) -> impl Iterator<Item = TextRow<'a>> + Clone {
        let lines = self.lines().filter(|line| !line.is_comment);
        let rows = lines.map(move |line| TextRow::new(line, self.separator));
        rows.filter(|row| !row.cells.is_empty())
    }

    /// The comments, cut as rows are.
    pub(crate) fn comments(self) -> impl Iterator<Item = TextRow<'a>> {
        let lines = self.lines().filter(|line| line.is_comment);
        lines.map(move |line| TextRow::new(line, self.separator))
    }

    /// The comments before a row. Unlike [`Self::comments`], this stops reading there.
    pub(crate) fn comments_above(
        self,
        row: &TextRow,
    ) -> impl Iterator<Item = TextRow<'a>> + use<'a> {
        let end = row.line;
        let lines = self.lines().take_while(move |line| line.number < end);
        lines.filter(|line| line.is_comment).map(move |line| TextRow::new(line, self.separator))
    }

    pub(crate) fn first(self) -> Result<TextRow<'a>> {
        match self.iter().next() {
            Some(row) => Ok(row),
            None => refuse!("it is empty, or holds only comments"),
        }
    }

    pub(crate) fn below(self, row: &TextRow) -> Self {
        self.below_line(row.line)
    }

    pub(crate) fn below_line(self, line: usize) -> Self {
        Self { above: self.above.max(line), ..self }
    }

    /// The error for rows that should have been a square matrix.
    pub(crate) fn not_square(self) -> Error {
        let usual = self.iter().take(3).last().map_or(0, |row| row.cells.len());
        if let Some(row) = self.iter().find(|row| row.cells.len() != usual) {
            let width = row.cells.len();
            return row.error(format!("it has {width} cells, where other lines have {usual}"));
        }
        let count = self.iter().count();
        Error::input(format!("its {count} lines of {usual} cells are not a square matrix"))
    }

    /// Without the titles at the top: lines of words that do not have the table's shape.
    pub(crate) fn without_titles(
        self,
        is_header: impl Fn(&TextRow) -> bool,
        notes: &mut Vec<String>,
    ) -> Self {
        let widths = self.iter().take(SAMPLE_LINES).map(|row| row.cells.len()).counts();
        let commonest = widths.into_iter().max_by_key(|&(width, count)| (count, width));
        let usual = commonest.map_or(0, |(width, _)| width);
        let is_title = |row: &TextRow| {
            // A header may leave out the corner above the labels.
            let is_unlike =
                row.cells.len() != usual && (row.cells.len() + 1 != usual || row.cells.len() == 1);
            is_unlike
                && !row.is_mostly_numbers()
                && row.attributes.is_none()
                && row.label(0).is_ok()
                && !is_header(row)
        };
        self.iter().take(MAX_TITLES).take_while(is_title).fold(self, |rest, title| {
            notes.push(note_on_title(title.line, &title.cells.join(" ")));
            rest.below(&title)
        })
    }
}
