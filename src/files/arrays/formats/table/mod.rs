//! Tables of numbers in text, as `writematrix`, `savetxt`, pandas and spreadsheets write them.
//!
//! Nothing in such a file says how to read it. So the separator is the one that makes the most
//! sense of it (`split`), the rows are the lines that share a shape (`row_shape`), and whatever is
//! set aside is reported in a note.

mod body;
mod cell;
mod head;
mod marks;
mod row_shape;
pub(crate) mod split;

use risqc_base::{Result, refuse};

use self::cell::Content;
use self::head::TableHead;
use self::row_shape::RowShape;
use self::split::{Separator, TextLine};
use crate::arrays::limits;
use crate::arrays::value::{Array, Document, Entries, FileValue, MemoryOrder, Notation};

const READABLE: &str = "risqc reads MAT, NumPy, HDF5 and JSON files, and text tables of numbers";

pub(super) fn parse(text: &str) -> Result<Document> {
    parse_lines(text, split::lines(text)).or_else(|error| {
        let Some(mark) = mark_after_labels(text) else { return Err(error) };
        let mut document =
            parse_lines(text, split::lines(text).map(|line| line.after_first(mark)))?;
        document.notes.push("skipped the row names on the left".to_owned());
        Ok(document)
    })
}

/// The separator, if a header stands above a first column of labels that begin like numbers, such as
/// `28GHz` or `-90 ; -45`. Without the header, or beside a true number, they are taken for faults.
fn mark_after_labels(text: &str) -> Option<u8> {
    b"\t,;|".iter().copied().find(|&mark| {
        let contents = |line: TextLine| {
            Separator::Mark(mark).cells(line.text).map(Content::of).collect::<Vec<_>>()
        };
        let mut rows = split::lines(text).filter(|line| !line.is_comment).map(contents).peekable();
        let is_number = |cell: &Content| matches!(cell, Content::Number(_));
        let Some(header) =
            rows.next().filter(|header| header.len() > 1 && !header.iter().any(is_number))
        else {
            return false;
        };
        let is_labelled = |row: Vec<Content>| {
            row.len() == header.len() && !is_number(&row[0]) && row[1..].iter().all(is_number)
        };
        rows.peek().is_some() && rows.all(is_labelled)
    })
}

fn parse_lines<'a>(
    text: &str,
    lines: impl Iterator<Item = TextLine<'a>> + Clone,
) -> Result<Document> {
    let mut lines = lines.peekable();
    let declared = lines.peek().and_then(|line| Separator::declared(line.text));
    let lines = lines.skip(usize::from(declared.is_some()));
    let top = lines.clone().take(limits::TABLE_MARGIN_LINES);
    let separator = declared.unwrap_or_else(|| Separator::detect(top.filter(|at| !at.is_comment)));
    let row_shape = find_rows(lines.clone(), separator)?;

    let mut lines = lines.filter(|line| !separator.cells(line.text).all(str::is_empty)).peekable();
    let mut head = TableHead::read(&mut lines, row_shape);
    let mut body = head.read_body(lines.filter(|line| !line.is_comment))?;
    if !text.ends_with('\n') && body.ends_in_cut_number() {
        refuse!(
            "line {} is truncated: its last number has no imaginary part", text.lines().count();
            "copy or save the file again; if the number is real, end the line"
        );
    }

    if body.rows == 0 || (body.has_row_names && body.values.len() == 1) {
        refuse!("it holds words with a few numbers, not a table"; "{READABLE}");
    }

    let marks = body.marks.conclude(separator, declared.is_some(), body.columns)?;
    let (labels, mut notes) = head.finish(&mut body)?;
    notes.extend(body.footer.map(|line| format!("skipped the text from {line}")));
    notes.extend(marks.map(str::to_owned));
    let complex = body.first_style.any_complex() || body.other_style.any_complex();
    let class = if complex { "complex" } else { "real" };
    let (shape, entries) = (vec![body.rows, body.columns], Entries::dense(body.values));
    let array = Array::new(shape, MemoryOrder::RowMajor, class, complex, entries)?;
    let root = FileValue::Array(Array { labels: labels.into(), ..array });
    Ok(Document { notes, ..Document::new("text table", Notation::NumPy, root) })
}

fn find_rows<'a>(
    mut lines: impl Iterator<Item = TextLine<'a>> + Clone,
    separator: Separator,
) -> Result<RowShape> {
    let margin = limits::TABLE_MARGIN_LINES;
    let mut top = lines.clone().take(margin).filter(|line| !line.is_comment);
    match RowShape::of_body(top.clone(), separator) {
        Some(row_shape) if row_shape.width <= limits::TABLE_COLUMNS => Ok(row_shape),
        Some(_) => refuse!(
            "its rows are longer than the limit of {} columns", limits::TABLE_COLUMNS;
            "save it as .npy or .mat"
        ),
        None => {
            let within = lines.nth(margin).map(|_| format!(" within the limit of {margin} lines"));
            let example = top.next().map(|line| format!(" ({line})"));
            let [within, example] = [within, example].map(Option::unwrap_or_default);
            refuse!("it holds no numbers{within}{example}"; "{READABLE}")
        }
    }
}
