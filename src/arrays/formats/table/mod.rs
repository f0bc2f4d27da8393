//! Tables of numbers in text, as `writematrix`, `savetxt`, pandas and spreadsheets write them.
//!
//! Nothing in such a file says how to read it. So the separator is the one that makes the most
//! sense of it (`split`), the rows are the lines that share a shape (`outline`), and whatever is
//! set aside is reported in a note.

mod body;
mod cell;
mod head;
mod marks;
mod outline;
mod split;

use self::body::Body;
use self::head::Head;
use self::outline::Outline;
use self::split::{Line, Separator};
use crate::Result;
use crate::arrays::limits;
use crate::arrays::value::{Array, Document, Notation, Order, Value};
use crate::error::refuse;

const READABLE: &str = "risqc reads MAT, NumPy, HDF5 and JSON files, and text tables of numbers";

pub(super) fn parse(text: &str) -> Result<Document> {
    let mut lines = split::lines(text).peekable();
    let declared = lines.peek().and_then(|line| Separator::declared(line.text));
    let lines = lines.skip(usize::from(declared.is_some()));
    let top = lines.clone().take(limits::TABLE_MARGIN_LINES);
    let separator = declared.unwrap_or_else(|| Separator::detect(top.filter(|at| !at.is_comment)));
    let outline = find_rows(lines.clone(), separator)?;

    let mut lines = lines.filter(|line| !separator.cells(line.text).all(str::is_empty)).peekable();
    let mut head = Head::read(&mut lines, outline, separator);
    let rows = lines.filter(|line| !line.is_comment);
    let mut body = read_body(&mut head, rows, outline, separator)?;
    if !text.ends_with('\n') && body.ends_in_stump() {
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
    let shape = vec![body.rows, body.columns];
    let array = Array::new(shape, Order::RowMajor, class, complex, body.values)?;
    let root = Value::Array(Array { labels: labels.into(), ..array });
    Ok(Document { notes, ..Document::new("text table", Notation::NumPy, root) })
}

fn find_rows<'a>(
    mut lines: impl Iterator<Item = Line<'a>> + Clone,
    separator: Separator,
) -> Result<Outline> {
    let margin = limits::TABLE_MARGIN_LINES;
    let mut top = lines.clone().take(margin).filter(|line| !line.is_comment);
    match Outline::of_body(top.clone(), separator) {
        Some(outline) if outline.width <= limits::TABLE_COLUMNS => Ok(outline),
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

/// Whether a first row that counts is a header shows only from the rows below it.
fn read_body<'a>(
    head: &mut Head<'a>,
    rows: impl Iterator<Item = Line<'a>> + Clone,
    outline: Outline,
    separator: Separator,
) -> Result<Body<'a>> {
    const SAMPLE_CELLS: usize = 1 << 16;
    let (mut below, remarks) = (rows.clone(), head.remarks.len());
    if let Some(numbering) = below.next().and_then(|first| head.numbering(first)) {
        let sample = below.clone().take(2 + SAMPLE_CELLS / outline.width);
        if head.accept_numbering(numbering, &Body::read(sample, outline, separator, remarks)?) {
            return Body::read(below, outline, separator, remarks);
        }
    }
    Body::read(rows, outline, separator, remarks)
}
