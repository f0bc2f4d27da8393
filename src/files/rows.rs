//! Lines of cells that may be words as well as numbers: edges, states, counts and labelled matrices.

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};

use super::arrays::split::{self, Separator, TextLine};
use super::arrays::{number, quote};

/// The number of lines at the top from which the separator is detected.
const SAMPLE_LINES: usize = 64;

/// The most cells in a line.
const MAX_CELLS: usize = 1 << 18;

/// The cells of one line.
pub struct TextRow<'a> {
    pub line: usize,
    /// The line without its comment.
    pub text: &'a str,
    pub cells: Vec<&'a str>,
    /// What NetworkX writes after an edge, as in `{'weight': 2}`.
    pub attributes: Option<&'a str>,
}

/// A table with one separator. Each pass splits the text again, so a large table takes no more memory.
#[derive(Clone, Copy)]
pub(super) struct TextRows<'a> {
    text: &'a str,
    separator: Separator,
    /// The rows begin below this line.
    above: usize,
}

/// A real number that is finite.
pub(super) fn real(cell: &str) -> Option<f64> {
    number::parse(cell)
        .filter(|found| found.value.im == 0.0 && found.value.is_finite())
        .map(|found| found.value.re)
}

/// A whole number, also as `savetxt` writes one.
pub fn whole(cell: &str) -> Option<i64> {
    let exact = |value: &f64| value.fract() == 0.0 && value.abs() < 9e15;
    cell.parse().ok().or_else(|| real(cell).filter(exact).map(|value| value as i64))
}

/// The rows of a list that may have been typed or pasted together, so that its lines need not agree.
///
/// Each line is cut at the first of `separators` that it holds, or else at whitespace. A comment
/// begins at any of `comments`. Empty cells are kept, and rows that have no others are left out.
pub fn of_list<'a>(
    text: &'a str,
    separators: &[u8],
    comments: &[&str],
) -> impl Iterator<Item = TextRow<'a>> {
    let rows = (1..).zip(text.lines()).map(|(line, text)| {
        let text = split::before_comment(text, comments);
        let mut cells = match separators.iter().find(|mark| text.as_bytes().contains(mark)) {
            Some(&mark) => Separator::Mark(mark).cells(text).collect_vec(),
            None => text.split_whitespace().collect(),
        };
        let is_padding = |c: char| c.is_whitespace() || c == '"' || c == '\'';
        cells.iter_mut().for_each(|cell| *cell = cell.trim_matches(is_padding));
        TextRow { line, text, cells, attributes: None }
    });
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

impl<'a> TextRow<'a> {
    /// Leaves out the empty cells at the end.
    fn new(line: TextLine<'a>, separator: Separator) -> Self {
        let (text, attributes) =
            match line.text.trim_end().strip_suffix('}').and_then(|text| text.split_once('{')) {
                Some((text, attributes)) if attributes.is_empty() || attributes.contains(':') => {
                    (text, Some(attributes))
                }
                _ => (line.text, None),
            };
        let cells = separator.filled_cells(text, MAX_CELLS);
        Self { line: line.number, text: line.text, cells, attributes }
    }

    pub(super) fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| number::parse(cell).is_some())
    }

    /// An error that names this line.
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("line {}: {cause}", self.line))
    }

    /// A cell in quotes, for a message.
    pub(super) fn shown(&self, column: usize) -> String {
        format!("{:?}", quote::excerpt(self.cells.get(column).unwrap_or(&"")))
    }

    pub(super) fn real(&self, column: usize) -> Result<f64> {
        self.parsed(column, "a finite real number", real)
    }

    pub(super) fn count(&self, column: usize) -> Result<u64> {
        self.parsed(column, "a whole number from 0", |cell| whole(cell)?.try_into().ok())
    }

    fn parsed<T>(&self, column: usize, what: &str, parse: fn(&str) -> Option<T>) -> Result<T> {
        self.cells.get(column).and_then(|cell| parse(cell)).ok_or_else(|| {
            self.error(format!("{} in column {} is not {what}", self.shown(column), column + 1))
        })
    }
}

impl<'a> TextRows<'a> {
    /// Unless a `sep=` line declares the separator, takes the one under which the most lines have the
    /// same number of cells, which must be at least two.
    pub(super) fn new(text: &'a str) -> Self {
        if let Some(first) = split::lines(text).next()
            && let Some(separator) = Separator::declared(first.text)
        {
            return Self { text, separator, above: first.number };
        }
        let agreeing = |&separator: &Separator| {
            let rows = Self { text, separator, above: 0 }.iter().take(SAMPLE_LINES);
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
            let sound = rows.filter(|row| {
                row.cells.len() > 1 && !row.cells.iter().any(is_several) && !is_cut_weight(row)
            });
            sound.map(|row| row.cells.len()).counts().into_values().max().unwrap_or(0)
        };
        let separator = Separator::CANDIDATES.into_iter().max_by_key(agreeing);
        let separator = separator.filter(|found| agreeing(found) > 0).unwrap_or(Separator::Spaces);
        Self { text, separator, above: 0 }
    }

    /// For a format that has no other separator.
    pub(super) fn spaced(text: &'a str) -> Self {
        Self { text, separator: Separator::Spaces, above: 0 }
    }

    /// The rows that are neither comments nor empty.
    pub(super) fn iter(self) -> impl Iterator<Item = TextRow<'a>> + Clone {
        let lines = split::lines(self.text)
            .filter(move |line| !line.is_comment && line.number > self.above);
        let rows = lines.map(move |line| TextRow::new(line, self.separator));
        rows.filter(|row| !row.cells.is_empty())
    }

    /// The comments, cut as rows are.
    pub(super) fn comments(self) -> impl Iterator<Item = TextRow<'a>> {
        let lines = split::lines(self.text).filter(|line| line.is_comment);
        lines.map(move |line| TextRow::new(line, self.separator))
    }

    pub(super) fn first(self) -> Result<TextRow<'a>> {
        match self.iter().next() {
            Some(row) => Ok(row),
            None => refuse!("it is empty, or holds only comments"),
        }
    }

    pub(super) fn below(self, row: &TextRow) -> Self {
        Self { above: row.line, ..self }
    }

    /// The error for rows that should have been a square matrix.
    pub(super) fn not_square(self) -> Error {
        let usual = self.iter().take(3).last().map_or(0, |row| row.cells.len());
        if let Some(row) = self.iter().find(|row| row.cells.len() != usual) {
            let width = row.cells.len();
            return row.error(format!("it has {width} cells, where other lines have {usual}"));
        }
        let count = self.iter().count();
        Error::input(format!("its {count} lines of {usual} cells are not a square matrix"))
    }

    /// Without the titles at the top: lines of words that do not have the table's shape.
    pub(super) fn without_titles(self, notes: &mut Vec<String>) -> Self {
        let widths = self.iter().take(SAMPLE_LINES).map(|row| row.cells.len()).counts();
        let commonest = widths.into_iter().max_by_key(|&(width, count)| (count, width));
        let usual = commonest.map_or(0, |(width, _)| width);
        let is_title = |row: &TextRow| {
            // A header may leave out the corner above the labels.
            let is_unlike =
                row.cells.len() != usual && (row.cells.len() + 1 != usual || row.cells.len() == 1);
            is_unlike
                && 2 * row.cells.iter().filter(|cell| real(cell).is_some()).count()
                    < row.cells.len().max(1)
                && real(row.cells[0]).is_none()
        };
        self.iter().take(8).take_while(is_title).fold(self, |rest, title| {
            let shown = quote::excerpt(&title.cells.join(" "));
            notes.push(format!("skipped the text in line {}: {shown}", title.line));
            rest.below(&title)
        })
    }
}
