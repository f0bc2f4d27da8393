//! Reports as CSV.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

/// Named values, in the order of their columns.
pub type Row = Map<String, Value>;

/// The keys of a struct's JSON.
pub fn row_of(record: &impl Serialize) -> Row {
    match serde_json::to_value(record) {
        Ok(Value::Object(entries)) => entries,
        _ => Row::new(),
    }
}

/// A row in which each key `x_range`, which holds two ends or nothing, has become `x_low` and `x_high`.
pub fn with_ranges_split(row: Row) -> Row {
    let cells = |(key, value): (String, Value)| match key.strip_suffix("_range") {
        Some(name) => vec![
            (format!("{name}_low"), value[0].clone()),
            (format!("{name}_high"), value[1].clone()),
        ],
        None => vec![(key, value)],
    };
    row.into_iter().flat_map(cells).collect()
}

pub fn is_scalar(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

/// Writes a header and the rows. A column that a row lacks is left empty.
pub fn write(
    out: &mut dyn Write,
    columns: &[String],
    rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(columns)?;
    for row in rows {
        writer.write_record(
            columns.iter().map(|column| row.get(column).map(cell).unwrap_or_default()),
        )?;
    }
    writer.flush()
}

/// A row for each record, and a column for each of the first one's scalar keys.
pub fn csv<T: Serialize>(records: &[T]) -> String {
    let rows = || records.iter().map(row_of).map(with_ranges_split);
    let first = rows().take(1).flatten();
    let columns: Vec<String> =
        first.filter(|(_, value)| is_scalar(value)).map(|(key, _)| key).collect();
    let mut bytes = Vec::new();
    write(&mut bytes, &columns, rows()).expect("memory takes any write");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A spreadsheet would run text that starts like a formula, so such text gets a quote in front.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn text_stays_text() {
        let rows = [json!({"device": "=1+1,x", "gamma": [1], "log": -2.5, "none": null})];
        assert_eq!(super::csv(&rows), "device,log,none\n\"'=1+1,x\",-2.5,\n");
    }
}
