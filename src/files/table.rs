//! Reports as CSV.

use serde::Serialize;
use serde_json::Value;

/// A row for each record, and a column for each of its keys that is not a list or an object.
pub(crate) fn csv<T: Serialize>(records: &[T]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (row, record) in records.iter().enumerate() {
        let Ok(Value::Object(mut entries)) = serde_json::to_value(record) else { continue };
        entries.retain(|_, value| !value.is_array() && !value.is_object());
        let header = (row == 0).then(|| entries.keys().cloned().collect::<Vec<_>>());
        for cells in header.into_iter().chain([entries.values().map(cell).collect()]) {
            writer.write_record(cells).expect("records of one type have the same keys");
        }
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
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
