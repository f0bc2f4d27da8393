//! Tells the rows of numbers from the titles and headers around them.
//!
//! The worst mistake here is to take a faulty first row for a title, and lose it in silence. So a
//! line is passed over only if it is plainly not data, and every such line is reported.

use super::cell::{self, Content};
use super::split::{SAMPLE_LINES, Separator, TextLine};
use crate::arrays::limits;

/// A count of what one line holds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RowShape {
    /// What the line was cut at.
    pub separator: Separator,
    /// Cells in front of the first number: the label of the row, or a margin.
    pub lead: usize,
    /// Cells up to the last number.
    pub width: usize,
    /// Cells up to the last that is not empty.
    extent: usize,
    numbers: usize,
    complex: usize,
    garbled: usize,
    words: usize,
    /// Words between numbers.
    inner_words: usize,
}

impl RowShape {
    pub fn of(line: &str, separator: Separator) -> Self {
        let mut row_shape = Self { separator, ..Self::default() };
        let mut leading_words = 0;
        for (column, cell) in separator.cells(line).take(limits::TABLE_COLUMNS + 1).enumerate() {
            match Content::of(cell) {
                Content::Empty => continue,
                Content::Number(number) => {
                    row_shape.numbers += 1;
                    row_shape.complex += usize::from(number.complex);
                }
                Content::Garbled => row_shape.garbled += 1,
                Content::Words => {
                    (row_shape.words, row_shape.extent) = (row_shape.words + 1, column + 1);
                    continue;
                }
            }
            if row_shape.width == 0 {
                (row_shape.lead, leading_words) = (column, row_shape.words);
            }
            (row_shape.width, row_shape.extent) = (column + 1, column + 1);
            row_shape.inner_words = row_shape.words - leading_words;
        }
        row_shape
    }

    /// The shape that the rows of the table share: of those near the top, the one with the most
    /// numbers in all.
    pub fn of_body<'a>(
        lines: impl Iterator<Item = TextLine<'a>>,
        separator: Separator,
    ) -> Option<Self> {
        let mut tallies: Vec<(Self, usize)> = Vec::new();
        let shapes = lines.map(|line| Self::of(line.text, separator));
        let rows = shapes.filter(|row| row.numbers + row.garbled > 0).take(SAMPLE_LINES);
        let mut cells = 0;
        for row in rows {
            cells += row.extent;
            // Faulty rows count for little, but a file of nothing else still gets its errors.
            let is_sound = row.garbled + row.inner_words == 0;
            let weight = 1 + if is_sound { SAMPLE_LINES * row.numbers } else { 0 };
            match tallies
                .iter_mut()
                .find(|(seen, _)| (seen.lead, seen.width) == (row.lead, row.width))
            {
                Some((_, total)) => *total += weight,
                None => tallies.push((row, weight)),
            }
            if cells > limits::TABLE_COLUMNS {
                break;
            }
        }
        tallies.into_iter().max_by_key(|&(_, total)| total).map(|(row_shape, _)| row_shape)
    }

    /// Whether a line above the rows of `body` is a title or header.
    pub fn is_heading(&self, body: &Self) -> bool {
        let numeric = self.numbers + self.garbled;
        let is_row_shaped = (self.lead, self.width) == (body.lead, body.width);
        if numeric == 0 {
            return true;
        } else if self.complex > 0 || self.words == 0 || (is_row_shaped && self.inner_words == 0) {
            return false;
        }
        // `Channel at 28 GHz`, or `frequency,28e9` above a table that is wider or complex.
        let is_unlike = self.extent + 1 < body.width || body.complex == body.numbers;
        let is_setting = self.lead > body.lead && is_unlike;
        self.words > numeric || is_setting || (self.words == numeric && self.extent != body.width)
    }

    /// Whether a line below the rows of `body` is a remark. One that fills the row is not.
    pub fn is_footer(&self, body: &Self) -> bool {
        self.is_heading(body) && self.words > self.numbers && (self.words != body.width - body.lead)
    }
}

/// Follows whether cells count 0, 1, 2 or 1, 2, 3, as the numbers of rows and columns do.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counting {
    first: Option<usize>,
    pub length: usize,
    broken: bool,
}

impl Counting {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut counting = Self::default();
        cells.for_each(|cell| counting.push(cell));
        counting
    }

    pub fn push(&mut self, cell: &str) {
        if !self.broken {
            let count = cell::as_count(cell);
            if self.length == 0 {
                self.first = count.filter(|&first| first <= 1);
            }
            self.broken = count.is_none() || count != self.first.map(|first| first + self.length);
        }
        self.length += 1;
    }

    /// The number that the count starts from.
    pub fn start(&self) -> Option<usize> {
        self.first.filter(|_| !self.broken)
    }
}
