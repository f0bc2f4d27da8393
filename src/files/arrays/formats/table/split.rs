//! Cuts text into lines and cells, and finds out which separator it uses.
//!
//! The `csv` crate cannot do this: cells may be separated by runs of spaces, and `(1,2)` and `1 + 2i`
//! are each one cell.

use std::fmt;

use itertools::Itertools;

use super::cell::Content;
pub(crate) use super::cell::begins_with_error_value;
use crate::arrays::formats::number;
use crate::arrays::quote;

/// Lines from the top of a file that decide how it is read.
pub(super) const SAMPLE_LINES: usize = 256;

/// The deepest tuple that is one cell. Without a limit, each unclosed one would scan the whole line.
const MAX_NESTING: i32 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TextLine<'a> {
    /// Counted from 1, as an editor shows it.
    pub number: usize,
    /// Without its comment mark, or without the comment at its end.
    pub text: &'a str,
    pub is_comment: bool,
    /// As it stands in the file.
    pub whole: &'a str,
}

impl TextLine<'_> {
    /// The line without its first cell.
    pub(super) fn after_first(self, mark: u8) -> Self {
        let rest = self.text.get(cell_end(self.text, |byte| byte == mark) + 1..);
        Self { text: rest.unwrap_or_default(), ..self }
    }
}

impl fmt::Display for TextLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.number, quote::line_excerpt(self.text))
    }
}

/// The lines that are not blank.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = TextLine<'_>> + Clone {
    let mut rest = Some(text);
    // `str::split` takes longer to set up than a short line takes to scan.
    let lines = std::iter::from_fn(move || {
        let (line, after) = split_before(rest?, |byte| byte == b'\n');
        rest = after.get(1..);
        Some(line)
    });
    lines.zip(1..).filter_map(|(whole, number)| {
        let start = whole.trim_start();
        let comment = match start.as_bytes() {
            [] => return None,
            // `#,a,b` is a header whose first column is the row number.
            [b'#', b',' | b';', ..] => None,
            [b'#', ..] if begins_with_error_value(start) => None,
            [b'#' | b'%' | b'!', ..] => Some(&start[1..]),
            _ => start.strip_prefix("//"),
        };
        let text = comment.unwrap_or_else(|| without_comment(whole));
        Some(TextLine { number, text, is_comment: comment.is_some(), whole })
    })
}

/// Cuts `text` in front of the first ASCII character that `ends` accepts, or else at its end.
pub(crate) fn split_before(text: &str, ends: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().position(ends).unwrap_or(text.len()))
}

/// A comment after data is set off by spaces, which tells it from `50 %` and from `port #2`.
fn without_comment(text: &str) -> &str {
    let mut is_quoted = false;
    let marks = text.bytes().positions(|byte| {
        is_quoted ^= byte == b'"';
        (byte == b'#' || byte == b'%') && !is_quoted
    });
    let marks = marks.map(|at| text.split_at(at));
    let mut comments = marks.filter(|(before, comment)| {
        let words = comment[1..].trim_start();
        before.ends_with([' ', '\t'])
            && before
                .trim_end()
                .ends_with(|last: char| last.is_ascii_digit() || "ij),;".contains(last))
            && words.starts_with(char::is_alphanumeric)
            && (comment.starts_with("# ") || words.starts_with(char::is_alphabetic))
            && !begins_with_error_value(comment)
    });
    comments.next().map_or(text, |(before, _)| before)
}

/// A line without its comment, which begins at a leading `#` or at any of `marks`.
pub(crate) fn before_comment<'a>(line: &'a str, marks: &[&str]) -> &'a str {
    let text = line.trim_start();
    let starts = marks.iter().flat_map(|mark| text.match_indices(mark)).map(|(at, _)| at);
    let starts = starts.chain(text.starts_with('#').then_some(0));
    let start = starts.filter(|&at| !begins_with_error_value(&text[at..])).min();
    &line[..line.len() - text.len() + start.unwrap_or(text.len())]
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Separator {
    Mark(u8),
    #[default]
    Spaces,
}

impl Separator {
    pub const COMMA: Self = Self::Mark(b',');

    /// On a tie the later separator wins, since spaces and commas also occur inside cells.
    pub const CANDIDATES: [Self; 5] =
        [Self::Spaces, Self::Mark(b'|'), Self::COMMA, Self::Mark(b';'), Self::Mark(b'\t')];

    /// The separator that an Excel `sep=;` line declares.
    pub fn declared(line: &str) -> Option<Self> {
        let (key, mark) = line.trim_matches('"').split_once('=')?;
        let mark = *mark.as_bytes().first().filter(|_| key.eq_ignore_ascii_case("sep"))?;
        b",;\t|:".contains(&mark).then_some(Self::Mark(mark))
    }

    /// The separator under which the most text reads as rows of numbers.
    pub fn detect<'a>(lines: impl Iterator<Item = TextLine<'a>> + Clone) -> Self {
        let score = |separator: Self| {
            let scores = lines.clone().take(SAMPLE_LINES).map(|line| separator.score(line.text));
            let (clean, any) = scores.fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
            // Spaces also separate the words of labels, so they must win by a wide margin.
            if separator == Self::Spaces { (clean, any) } else { (2 * clean, 2 * any) }
        };
        Self::CANDIDATES.into_iter().max_by_key(|&at| score(at)).unwrap_or(Self::COMMA)
    }

    /// How many bytes of a line are numbers, counted twice: first only if the line is a sound row,
    /// and then whether or not it is.
    fn score(self, line: &str) -> (usize, usize) {
        let (mut bytes, mut cells, mut is_sound) = (0, 0, true);
        for cell in self.cells(line).take(64) {
            cells += 1;
            match Content::of(cell) {
                Content::Number(_) => bytes += cell.len() + 1,
                Content::Empty => {}
                Content::Words => is_sound &= bytes == 0,
                Content::Garbled => is_sound = false,
            }
        }
        if cells == 1 && self != Self::Spaces {
            return (0, 0);
        }
        (if is_sound { bytes } else { 0 }, bytes)
    }

    /// Up to `most` cells of a line, without the empty ones at the end.
    pub fn filled_cells(self, line: &str, most: usize) -> Vec<&str> {
        let mut cells = self.cells(line).take(most).collect_vec();
        while cells.last() == Some(&"") {
            cells.pop();
        }
        cells
    }

    /// The cells of a line, without their quotes and the spaces around them.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> + Clone {
        let mut rest = Some(line);
        std::iter::from_fn(move || {
            let cell;
            (cell, rest) = match self {
                Self::Mark(mark) => {
                    let line = rest?;
                    let (cell, after) = line.split_at(cell_end(line, |byte| byte == mark));
                    (cell, after.get(1..))
                }
                Self::Spaces => spaced_cell(rest?).map(|(cell, after)| (cell, Some(after)))?,
            };
            Some(unquote(cell.trim()))
        })
    }
}

/// Where the first cell ends. A separator within quotes or parentheses does not end it.
fn cell_end(line: &str, separates: impl Fn(u8) -> bool) -> usize {
    let from = enclosed_end(line).unwrap_or(0);
    from + split_before(&line[from..], separates).0.len()
}

/// The mark that closes the quote or parenthesis with which `line` begins.
fn enclosed_end(line: &str) -> Option<usize> {
    let mut bytes = line.bytes().enumerate().skip_while(|&(_, byte)| byte == b' ').peekable();
    match bytes.next()?.1 {
        b'(' => {
            let mut depth = 1;
            let outermost = bytes.find(|&(_, byte)| {
                depth += i32::from(byte == b'(') - i32::from(byte == b')');
                depth == 0 || depth > MAX_NESTING
            });
            outermost.filter(|_| depth == 0)
        }
        // A doubled quote stands for one.
        b'"' => loop {
            let quote = bytes.find(|&(_, byte)| byte == b'"')?;
            if bytes.next_if(|&(_, byte)| byte == b'"').is_none() {
                break Some(quote);
            }
        },
        _ => None,
    }
    .map(|(at, _)| at)
}

/// The first cell of a line that spaces separate, and the rest. A real part takes the imaginary
/// part after it, as in `1 + 2i` or `1 -2i`.
fn spaced_cell(line: &str) -> Option<(&str, &str)> {
    let line = Some(line.trim_start()).filter(|line| !line.is_empty())?;
    let word_end = |from: usize| {
        let start = line.len() - line[from..].trim_start().len();
        start + cell_end(&line[start..], |byte| byte.is_ascii_whitespace())
    };
    let mut end = word_end(0);
    let after = line[end..].trim_start();
    let signs = ['+', '-', '\u{2212}'];
    if after.starts_with(signs) || line[..end].ends_with(signs) {
        let second = word_end(end);
        let is_sign = line[end..second].trim().chars().all(|next| signs.contains(&next));
        let joined = if is_sign { word_end(second) } else { second };
        if is_sign
            || (line[..joined].ends_with(['i', 'j', 'I', 'J', 'm'])
                && number::parse(&line[..joined]).is_some())
        {
            end = joined;
        }
    }
    Some(line.split_at(end))
}

/// Also undoes `="1.5"` and `'1.5`, by which spreadsheets keep a cell as text.
fn unquote(cell: &str) -> &str {
    let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
    let cell = quoted.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim);
    cell.strip_prefix('\'').map_or(cell, |rest| rest.strip_suffix('\'').unwrap_or(rest))
}
