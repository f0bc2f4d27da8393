//! Lines of cells that may be words as well as numbers: edges, states, counts and labelled matrices.

mod table;

use std::borrow::Cow;

use itertools::Itertools;
use risqc_base::{Error, Result};

pub(crate) use self::table::TextRows;
use super::arrays::split::{self, Separator, TextLine};
use super::arrays::{number, quote};

/// The most cells in a line.
const MAX_CELLS: usize = 1 << 18;

/// The most lines of text that may stand above a table or a format's first line.
pub(super) const MAX_TITLES: usize = 8;

/// The cells of one line.
pub struct TextRow<'a> {
    pub line: usize,
    /// The line without its comment.
    pub text: &'a str,
    pub cells: Vec<&'a str>,
    /// What NetworkX writes after an edge, as in `{'weight': 2}`.
    pub attributes: Option<&'a str>,
}

/// A warning about some lines, as in "line 3 and 2 more: `what`", or `None` if there are no lines.
pub fn note_on(lines: impl Iterator<Item = usize>, what: &str) -> Option<String> {
    let (count, first) =
        lines.fold((0, usize::MAX), |(count, first), at| (count + 1, first.min(at)));
    let more = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    (count > 0).then(|| format!("line {first}{more}: {what}"))
}

/// The note on a line of text above the data.
pub fn note_on_title(line: usize, text: &str) -> String {
    format!("skipped the text in line {line}: {}", quote::line_excerpt(text))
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

    pub(super) fn is_mostly_numbers(&self) -> bool {
        2 * self.words().count() <= self.cells.len() || real(self.cells[0]).is_some()
    }

    /// The cells that are no numbers.
    pub(super) fn words(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().copied().filter(|cell| real(cell).is_none())
    }

    /// Whether two rows have their numbers and their words in the same columns.
    pub(super) fn is_shaped_like(&self, other: &Self) -> bool {
        let is_number = |cell: &&str| real(cell).is_some();
        self.cells.iter().map(is_number).eq(other.cells.iter().map(is_number))
    }

    /// A cell as a name. Inside the quotes of CSV, a doubled quote stands for one.
    pub(super) fn label(&self, column: usize) -> Result<Cow<'a, str>> {
        let cell = self.cells.get(column).copied().unwrap_or_default();
        if !cell.contains('"') {
            Ok(Cow::Borrowed(cell))
        } else if cell.starts_with('"') && self.text.matches('"').count() % 2 == 1 {
            Err(self.error("a quote is not closed").with_hint("a name cannot hold a line break"))
        } else if self.text.contains(&format!("\"{cell}")) {
            Ok(Cow::Owned(cell.replace("\"\"", "\"")))
        } else {
            Ok(Cow::Borrowed(cell))
        }
    }

    /// The start of the line, for a message.
    pub(super) fn excerpt(&self) -> String {
        quote::line_excerpt(self.text)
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
