//! Lines of cells that may be words as well as numbers: edges, states, counts and labelled matrices.

use std::borrow::Cow;

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};

use super::arrays::split::{self, Separator, TextLine};
use super::arrays::{number, quote};

/// The number of lines at the top from which the separator is detected.
const SAMPLE_LINES: usize = 64;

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

/// A table with one separator. Each pass splits the text again, so a large table takes no more memory.
#[derive(Clone, Copy)]
pub(super) struct TextRows<'a> {
    text: &'a str,
    separator: Separator,
    /// The rows begin below this line.
    above: usize,
    /// A mark that begins names here, and so no comment unless a space follows it.
    name_mark: Option<char>,
}

/// The note that says `what` of some lines, and names the first.
pub fn note_on(lines: impl Iterator<Item = usize>, what: &str) -> Option<String> {
    let (count, first) =
        lines.fold((0, usize::MAX), |(count, first), at| (count + 1, first.min(at)));
    let more = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    (count > 0).then(|| format!("line {first}{more}: {what}"))
}

/// The note on a line of text above the data.
pub fn note_on_title(line: usize, text: &str) -> String {
    format!("skipped the text in line {line}: {}", quote::excerpt(&text.trim().replace('\t', " ")))
}

/// Whether a text begins with a name such as `#red`.
fn begins_name(text: &str, mark: char) -> bool {
    text.trim_start().strip_prefix(mark).is_some_and(|name| name.starts_with(char::is_alphanumeric))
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
        quote::excerpt(&self.text.trim().replace('\t', " "))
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
        Self::detected(text, None)
    }

    /// The rows of a table with names, in which `#red` is no comment if such a name stands second in
    /// a row of the usual width.
    pub(super) fn of_names(text: &'a str, notes: &mut Vec<String>) -> Self {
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
        let is_inside = |&mark: &char| {
            let has_mark =
                |line: TextLine| line.whole.trim_start().trim_start_matches(mark).contains(mark);
            text.contains(mark) && split::lines(text).any(has_mark)
        };
        for mark in ['#', '%', '!'].into_iter().filter(is_inside) {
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

    pub(super) fn separated(text: &'a str, separator: Separator) -> Self {
        Self { text, separator, above: 0, name_mark: None }
    }

    /// Whether the cells are separated as a spreadsheet's are, and not by spaces.
    pub(super) fn has_marks(self) -> bool {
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
    pub(super) fn iter(self) -> impl Iterator<Item = TextRow<'a>> + Clone {
        let lines = self.lines().filter(|line| !line.is_comment);
        let rows = lines.map(move |line| TextRow::new(line, self.separator));
        rows.filter(|row| !row.cells.is_empty())
    }

    /// The comments, cut as rows are.
    pub(super) fn comments(self) -> impl Iterator<Item = TextRow<'a>> {
        let lines = self.lines().filter(|line| line.is_comment);
        lines.map(move |line| TextRow::new(line, self.separator))
    }

    pub(super) fn first(self) -> Result<TextRow<'a>> {
        match self.iter().next() {
            Some(row) => Ok(row),
            None => refuse!("it is empty, or holds only comments"),
        }
    }

    pub(super) fn below(self, row: &TextRow) -> Self {
        self.below_line(row.line)
    }

    pub(super) fn below_line(self, line: usize) -> Self {
        Self { above: self.above.max(line), ..self }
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
    pub(super) fn without_titles(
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
