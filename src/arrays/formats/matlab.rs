//! What the formats of MATLAB and Octave have in common.

use crate::arrays::quote;
use crate::arrays::value::{Array, Entries, Order, Value};
use crate::{Error, Result};

/// A name from a field that is padded with zeros.
pub(super) fn name(raw: &[u8]) -> String {
    String::from_utf8_lossy(raw.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// A column-major array, with its type named as `whos` would.
pub(super) fn numeric(
    shape: Vec<usize>,
    class: &str,
    complex: bool,
    entries: impl Entries + 'static,
) -> Result<Value> {
    let class = if complex { format!("{class} complex") } else { class.to_owned() };
    Array::new(shape, Order::ColumnMajor, class, complex, entries).map(Value::Array)
}

/// An instance of a class, whose contents only MATLAB can make sense of.
pub(super) fn object(class: &str) -> Value {
    let class = quote::excerpt(class);
    let conversion = match class.as_str() {
        "table" | "timetable" => "table2array",
        "gpuArray" | "tall" => "gather",
        "dlarray" => "extractdata",
        "fi" | "embedded.fi" | "sym" | "half" => "double",
        _ => return Value::other(format!("{class} object"), None),
    };
    let why = Error::input(format!("it is a {class} object, which only MATLAB can open"))
        .with_hint(format!("convert it with {conversion}, and save the plain array"));
    Value::refused(format!("{class} object"), None, why)
}
