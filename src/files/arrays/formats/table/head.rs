//! Titles and headers, and the first row or column that does no more than count the others.

use std::iter::Peekable;

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::body::TableBody;
use super::cell::Content;
use super::row_shape::{Counting, RowShape};
use super::split::{Separator, TextLine};
use crate::arrays::labels::PairedColumns;
use crate::arrays::{limits, quote};

/// Headers of a first column that only numbers the rows, with all but their letters left out.
const INDEX_NAMES: [&str; 14] = [
    "", "antenna", "element", "id", "idx", "index", "k", "n", "no", "port", "row", "rx", "unnamed",
    "user",
];

/// The first two headers of a table that lists entries one by one.
const COORDINATES: [[&str; 2]; 7] = [
    ["row", "col"],
    ["row", "column"],
    ["i", "j"],
    ["k", "n"],
    ["rx", "tx"],
    ["port", "element"],
    ["user", "element"],
];

/// How much of the text above the numbers is searched for their header.
const HEADER_BYTES: usize = 1 << 20;

/// Columns of text that may follow the numbers.
const REMARK_COLUMNS: usize = 64;

/// Stands for a missing header. Unlike an empty one, it does not mark its column as an index.
const NO_NAME: &str = "untitled";

#[derive(Default)]
pub(super) struct TableHead<'a> {
    row_shape: RowShape,
    /// A name for each column of numbers, or none at all.
    labels: Vec<&'a str>,
    /// Whether the labels name real and imaginary parts, or magnitudes and phases.
    names_parts: bool,
    /// Columns that the header names to the right of the numbers.
    remarks: Vec<&'a str>,
    /// Whether the header numbers every column but the first, which then numbers the rows.
    has_corner: bool,
    notes: Vec<String>,
}

/// A first row that counts 0, 1, 2 or 1, 2, 3.
struct Numbering<'a> {
    line: TextLine<'a>,
    start: usize,
    length: usize,
    /// The cell in front of the count, if there is one.
    corner: Option<&'a str>,
}

impl<'a> TableHead<'a> {
    /// Takes the lines above the first row of numbers.
    pub fn read(
        lines: &mut Peekable<impl Iterator<Item = TextLine<'a>>>,
        row_shape: RowShape,
    ) -> Self {
        let mut head = Self { row_shape, ..Self::default() };
        let is_above = |line: &TextLine| {
            line.is_comment || RowShape::of(line.text, row_shape.separator).is_heading(&row_shape)
        };
        let (mut skipped, mut bytes) = (0, 0);
        while let Some(line) = lines.next_if(is_above) {
            skipped += usize::from(!line.is_comment);
            if !line.is_comment && skipped <= 3 {
                head.notes.push(format!("skipped the text in {line}"));
            }
            bytes += line.text.len();
            if bytes <= HEADER_BYTES {
                head.consider_header(line);
            }
        }
        if skipped > 3 {
            head.notes.push(format!("skipped {} more lines of text", skipped - 3));
        }
        head
    }

    /// A comment counts too, since that is how `savetxt` writes its header.
    fn consider_header(&mut self, line: TextLine<'a>) {
        let RowShape { lead, width, .. } = self.row_shape;
        if width > limits::NAMES || self.names_parts {
            return;
        }
        if let Some(parts) = touchstone_parts(line).filter(|_| lead == 0) {
            let labels = ["frequency"].into_iter().chain(parts.into_iter().cycle());
            (self.labels, self.names_parts) = (labels.take(width).collect(), true);
            return;
        }
        let separators = [self.row_shape.separator, Separator::COMMA, Separator::Spaces];
        for separator in separators.into_iter().take(if line.is_comment { 3 } else { 1 }) {
            let mut cells = separator.filled_cells(line.text, width + REMARK_COLUMNS);
            // Spaces also separate the words of a title, so such a header must fit exactly.
            let is_exact = line.is_comment || separator == Separator::Spaces;
            let remarks =
                if is_exact { Vec::new() } else { cells.split_off(width.min(cells.len())) };
            let labels = if cells.len() == width || cells.len() == width - lead {
                cells.split_off(cells.len() + lead - width)
            } else if cells.len() + 1 == width && lead == 0 && width > 2 && !line.is_comment {
                // R leaves out the name of the column of row names.
                [&[NO_NAME], &cells[..]].concat()
            } else {
                continue;
            };
            let names_parts = PairedColumns::named(&labels).is_some();
            if names_parts || !line.is_comment {
                (self.labels, self.names_parts, self.remarks) = (labels, names_parts, remarks);
                return;
            }
        }
    }

    /// Reads the rows. Whether a first row that counts is a header shows only from those below it.
    pub fn read_body(
        &mut self,
        rows: impl Iterator<Item = TextLine<'a>> + Clone,
    ) -> Result<TableBody<'a>> {
        const SAMPLE_CELLS: usize = 1 << 16;
        let (mut below, row_shape, remarks) = (rows.clone(), self.row_shape, self.remarks.len());
        if let Some(numbering) = below.next().and_then(|first| self.numbering(first)) {
            let sample = below.clone().take(2 + SAMPLE_CELLS / row_shape.width);
            if self.accept_numbering(numbering, &TableBody::read(sample, row_shape, remarks)?) {
                return TableBody::read(below, row_shape, remarks);
            }
        }
        TableBody::read(rows, row_shape, remarks)
    }

    /// The count in `line`, if it has one for each column, or for each but the first.
    fn numbering(&self, line: TextLine<'a>) -> Option<Numbering<'a>> {
        let is_text = |cell: &&str| matches!(Content::of(cell), Content::Empty | Content::Words);
        let cells = self.row_shape.separator.cells(line.text);
        let corner = cells.clone().take_while(is_text).last();
        let counting = Counting::of(cells.skip_while(is_text).filter(|cell| !cell.is_empty()));
        let (start, length) = (counting.start()?, counting.length);
        let columns = self.row_shape.width - self.row_shape.lead;
        let fits = length == columns || length + 1 == columns;
        fits.then_some(Numbering { line, start, length, corner })
    }

    /// Decides whether `numbering` is a header, given the rows below it.
    fn accept_numbering(&mut self, numbering: Numbering, below: &TableBody) -> bool {
        let Numbering { line, start, length, corner } = numbering;
        let is_short = length < below.columns;
        let integers =
            below.other_style.all_integers() && (is_short || below.first_style.all_integers());
        let complex = below.first_style.all_complex()
            && (below.columns == 1 || below.other_style.all_complex());
        let is_header = match corner {
            _ if below.rows == 0 => return false,
            Some(_) if !is_short && self.row_shape.lead == 0 => return false,
            Some(corner) if is_index_name(corner) && (is_short || self.row_shape.lead > 0) => true,
            _ if integers => false,
            _ if is_short => below.first_column.start().is_some() && length > 1,
            // pandas counts from 0. A row of 1, 2, 3 is as likely to be data, unless the data are
            // all written another way.
            _ if start == 0 => complex || length > 1,
            _ => complex && length > 2,
        };
        if is_header {
            self.has_corner = is_short;
            self.notes.push(format!("skipped the column numbers in {line}"));
        } else if !integers && length > 1 {
            self.notes.push(format!("kept a row that counts as data ({line}); [1:] leaves it out"));
        }
        is_header
    }

    /// Drops the first column of `body` if it numbers the rows. Returns the labels and the notes.
    pub fn finish(mut self, body: &mut TableBody) -> Result<(Vec<String>, Vec<String>)> {
        if let [first, second, _, ..] = self.labels[..]
            && COORDINATES
                .contains(&[first, second].map(str::to_lowercase).each_ref().map(String::as_str))
        {
            refuse!(
                "its columns `{first}` and `{second}` give the place of one entry in each line";
                "write the matrix itself, with a line for each port; in pandas, use pivot"
            );
        }
        let remarks = quote::excerpt(&self.remarks.join(", "));
        if body.has_remarks {
            self.notes.push(format!("skipped the text under {remarks}"));
        } else if body.has_blank_end && !self.remarks.is_empty() {
            refuse!(
                "column {} has the header `{remarks}`, but no values", self.row_shape.width + 1;
                "fill the column in, or delete it"
            );
        }
        if body.has_row_names {
            self.notes.push("skipped the row names on the left".to_owned());
        }
        if self.has_index(body) {
            body.drop_first_column();
            self.labels.drain(..self.labels.len().min(1));
            self.notes.push("skipped the row numbers in the first column".to_owned());
        } else if body.first_column.start().is_some()
            && body.rows > 1
            && !body.other_style.all_integers()
        {
            self.notes.push("kept a first column that counts as data; [:,1:] leaves it out".into());
        } else if !body.first_style.any_complex() && body.other_style.all_complex() {
            self.notes.push("only the first column is real; [:,1:] leaves it out".to_owned());
        }
        Ok((self.labels.into_iter().map(str::to_owned).collect(), self.notes))
    }

    fn has_index(&self, body: &TableBody) -> bool {
        let name = self.labels.first().copied();
        let is_part = PairedColumns::named(&self.labels).is_some_and(|parts| parts.includes(0));
        // In `rx1,rx2,rx3`, the first column is one of a series.
        let is_series =
            matches!(self.labels[..], [first, second, ..] if letters(first) == letters(second));
        let is_named = name.is_some_and(is_index_name) && !is_series;
        if body.columns < 2 || is_part {
            return false;
        } else if self.has_corner
            || name == Some("")
            || (is_named && body.first_style.all_integers())
        {
            return true;
        }
        let complex = body.other_style.all_complex();
        match body.first_column.start() {
            _ if body.other_style.all_integers() => false,
            Some(_) if name.is_some() => !is_series && (complex || body.rows > 1),
            Some(0) => complex || body.rows > 1,
            Some(_) => complex && body.rows > 2,
            None => false,
        }
    }
}

/// What the pairs of columns are, if `line` is a network analyser's `# GHz S DB R 50`.
fn touchstone_parts(line: TextLine) -> Option<[&'static str; 2]> {
    let words = line.text.split_whitespace().take(3).map(str::to_ascii_lowercase);
    let [unit, parameter, form] = words.collect_array().filter(|_| line.is_comment)?;
    match (unit.ends_with("hz") && parameter == "s").then_some(form)?.as_str() {
        "ri" => Some(["re", "im"]),
        "ma" => Some(["magnitude", "degrees"]),
        "db" => Some(["dB", "degrees"]),
        _ => None,
    }
}

fn letters(label: &str) -> String {
    label.chars().filter(|next| next.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

fn is_index_name(label: &str) -> bool {
    let is_unnamed = label.starts_with("Unnamed");
    // `rx1` names one row; `rx` names them all.
    INDEX_NAMES.contains(&letters(label).as_str())
        && (is_unnamed || !label.contains(|next: char| next.is_ascii_digit()))
}
