//! The rows of numbers in a table, and the row and column that may only be numbering them.

use num_complex::Complex64;
use risqc_base::{Result, refuse};

use super::cell::{self, Content};
use super::marks::DecimalMarks;
use super::row_shape::{Counting, RowShape};
use super::split::TextLine;
use crate::arrays::formats::number::Number;
use crate::arrays::{limits, quote};

const SAME_LENGTH: &str =
    "give every row the same length; if the file was cut short, save it again";

/// How the cells of some part of the table are written.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CellStyle {
    cells: usize,
    integers: usize,
    complex: usize,
}

impl CellStyle {
    fn add(&mut self, cell: &str, number: Number) {
        self.cells += 1;
        self.integers += usize::from(cell::is_integer(cell));
        self.complex += usize::from(number.complex);
    }

    pub fn all_integers(self) -> bool {
        self.integers == self.cells
    }

    pub fn all_complex(self) -> bool {
        self.cells > 0 && self.complex == self.cells
    }

    pub fn any_complex(self) -> bool {
        self.complex > 0
    }
}

#[derive(Default)]
pub(super) struct TableBody<'a> {
    /// Row-major.
    pub values: Vec<Complex64>,
    pub rows: usize,
    pub columns: usize,
    pub has_row_names: bool,
    /// How many columns to the right of the numbers may hold text, and whether they do.
    remark_columns: usize,
    pub has_remarks: bool,
    /// Whether a row has empty cells to the right of the numbers.
    pub has_blank_end: bool,
    pub first_column: Counting,
    pub first_style: CellStyle,
    /// All columns but the first.
    pub other_style: CellStyle,
    pub marks: DecimalMarks<'a>,
    /// The first line of the text below the rows.
    pub footer: Option<TextLine<'a>>,
    /// The last two cells.
    tail: [&'a str; 2],
}

impl<'a> TableBody<'a> {
    pub fn read(
        mut lines: impl Iterator<Item = TextLine<'a>>,
        row_shape: RowShape,
        remark_columns: usize,
    ) -> Result<Self> {
        let RowShape { separator, lead, width, .. } = row_shape;
        let mut body = Self { columns: width - lead, remark_columns, ..Self::default() };
        let is_footer = |line: TextLine| RowShape::of(line.text, separator).is_footer(&row_shape);
        while let Some(line) = lines.next() {
            if let Err(error) = body.push(line, row_shape) {
                // Text with more numbers below it lies inside the table, and is a fault.
                let mut below = lines.by_ref().take(limits::TABLE_MARGIN_LINES);
                let ends_table = body.rows > 0 && is_footer(line) && below.all(is_footer);
                if !ends_table || lines.next().is_some() {
                    return Err(error);
                }
                body.values.truncate(body.rows * body.columns);
                body.footer = Some(line);
            }
        }
        Ok(body)
    }

    pub fn drop_first_column(&mut self) {
        let mut columns = (0..self.columns).cycle();
        self.values.retain(|_| columns.next() != Some(0));
        self.columns -= 1;
    }

    fn push(&mut self, line: TextLine<'a>, row_shape: RowShape) -> Result<()> {
        let RowShape { separator, lead, width, .. } = row_shape;
        let mut found = 0;
        for (column, cell) in separator.cells(line.text).enumerate() {
            let place = || {
                format!("line {}, column {}: `{}`", line.number, column + 1, quote::excerpt(cell))
            };
            let content = Content::of(cell);
            found = column + 1;
            let number = match content {
                Content::Empty if column >= width => {
                    self.has_blank_end = true;
                    continue;
                }
                Content::Words if (width..width + self.remark_columns).contains(&column) => {
                    self.has_remarks = true;
                    continue;
                }
                Content::Number(_) if column >= width => refuse!(
                    "{} lies past the {width} columns of the other rows", place();
                    "{SAME_LENGTH}"
                ),
                Content::Number(_) | Content::Garbled if column < lead => refuse!(
                    "{} stands where other rows have text or nothing", place();
                    "mend the first cell of those rows, or label every row"
                ),
                _ if column < lead && is_summary(cell) => {
                    refuse!("{} begins a row that sums up the others", place(); "delete that row")
                }
                _ if column < lead => {
                    self.has_row_names |= content == Content::Words;
                    continue;
                }
                Content::Number(number) => number,
                Content::Empty => Number::MISSING,
                Content::Garbled | Content::Words => refuse!(
                    "{} is not a number", place();
                    "write numbers as -1.5e-7, 1+2i or (1+2j), and begin remarks with #"
                ),
            };
            if column == lead {
                self.first_column.push(cell);
                self.first_style.add(cell, number);
            } else {
                self.other_style.add(cell, number);
            }
            self.marks.observe(line, column - lead, cell);
            self.tail = [self.tail[1], cell];
            self.values.push(number.value);
        }
        if found < width {
            refuse!(
                "line {} has {found} columns, where other rows have {width}", line.number;
                "{SAME_LENGTH}"
            );
        }
        self.rows += 1;
        Ok(())
    }

    /// Whether the file seems to be cut off inside its last complex number: that cell alone is real,
    /// and the cell before it is too long to have been typed by hand.
    pub fn ends_in_cut_number(&self) -> bool {
        let CellStyle { cells, complex, .. } = self.other_style;
        let is_real = matches!(Content::of(self.tail[1]), Content::Number(last) if !last.complex);
        is_real && complex > 0 && complex + 1 == cells && self.tail[0].len() > 12
    }
}

fn is_summary(label: &str) -> bool {
    let label = label.trim_end_matches(':');
    ["total", "totals", "sum", "mean", "average"]
        .iter()
        .any(|word| label.eq_ignore_ascii_case(word))
}
