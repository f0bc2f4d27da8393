//! What the formats of MATLAB and Octave have in common.

use risqc_base::{Error, Result};

use crate::arrays::quote;
use crate::arrays::value::{Array, Entries, FileValue, MemoryOrder};

/// A name from a field that is padded with zeros.
pub(super) fn name(raw: &[u8]) -> String {
    String::from_utf8_lossy(raw.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// The type of an array as `whos` names it.
pub(super) fn type_name(class: &str, complex: bool) -> String {
    if complex { format!("{class} complex") } else { class.to_owned() }
}

/// An array in MATLAB's column-major order.
pub(super) fn numeric(
    shape: Vec<usize>,
    class: &str,
    complex: bool,
    entries: Entries,
) -> Result<FileValue> {
    let class = type_name(class, complex);
    Array::new(shape, MemoryOrder::ColumnMajor, class, complex, entries).map(FileValue::Array)
}

/// An instance of a class, whose contents only MATLAB can make sense of.
pub(super) fn object(class: &str) -> FileValue {
    let class = quote::excerpt(class);
    let conversion = match class.as_str() {
        "table" | "timetable" => "table2array",
        "gpuArray" | "tall" => "gather",
        "dlarray" => "extractdata",
        "fi" | "embedded.fi" | "sym" | "half" => "double",
        _ => return FileValue::other(format!("{class} object"), None),
    };
    let why = Error::input(format!("it is a {class} object, which only MATLAB can open"))
        .with_hint(format!("convert it with {conversion}, and save the plain array"));
    FileValue::refused(format!("{class} object"), None, why)
}

/// The column-major position of a row and column that count from 1, if they lie in the matrix.
pub(super) fn position(indices: [f64; 2], lengths: [usize; 2]) -> Option<usize> {
    let [row, column] = [0, 1].map(|axis| {
        let index = indices[axis];
        let is_inside = index.fract() == 0.0 && (1.0..=lengths[axis] as f64).contains(&index);
        is_inside.then(|| index as usize - 1)
    });
    Some(row? + column? * lengths[0])
}
