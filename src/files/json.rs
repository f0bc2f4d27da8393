//! JSON files, and the name and version that each of our own formats carries.

use std::io::{self, Write};
use std::path::Path;

use risqc_base::{Error, Result, refuse};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::arrays::quote;
use super::{output, text};

/// A format that users keep, and that later releases must therefore open.
pub trait Stored: Serialize + DeserializeOwned {
    /// The value of the `format` key.
    const FORMAT: &'static str;
    /// The newest version.
    const VERSION: u32;

    /// The version to write: the oldest whose readers understand these contents.
    fn version(&self) -> u32 {
        Self::VERSION
    }

    /// The contents with `format` and `version` in front.
    fn tagged(&self) -> Tagged<'_, Self> {
        Tagged { format: Self::FORMAT, version: self.version(), contents: self }
    }

    /// Reads the format from JSON text, after checking its name and version.
    fn from_json(text: &str) -> Result<Self> {
        let FormatTag { format, version } = parse(text)?;
        let expected = Self::FORMAT;
        match format.as_ref().and_then(Value::as_str) {
            Some(found) if found == expected => {}
            Some(found) => refuse!("this is a {found} file, where a {expected} file is needed"),
            None => refuse!(
                "the \"format\" key is missing";
                "begin the file with \"format\": \"{expected}\", \"version\": 1"
            ),
        }
        match version.as_ref().and_then(Value::as_f64) {
            Some(found) if (1..=Self::VERSION).any(|known| f64::from(known) == found) => {
                parse(text)
            }
            Some(found) => refuse!(
                "this release reads {expected} up to version {}, not version {found}", Self::VERSION;
                "upgrade risqc"
            ),
            None => match version {
                Some(Value::String(text)) => {
                    refuse!("\"version\" is the text {text:?}, not a number"; "leave out the quotes around it")
                }
                _ => refuse!("\"version\" is missing or not a number"; "add \"version\": 1"),
            },
        }
    }

    /// Reads the format from a file.
    fn load(path: &Path) -> Result<Self> {
        Self::from_json(&text::read(path)?).map_err(|error| error.within(path.display()))
    }

    /// Writes the format to a file.
    fn save(&self, path: &Path) -> Result<()> {
        output::write(path, |out| write(out, &self.tagged()))
    }
}

/// See [`Stored::tagged`].
#[derive(Serialize)]
pub struct Tagged<'a, T> {
    format: &'static str,
    version: u32,
    #[serde(flatten)]
    contents: &'a T,
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct FormatTag {
    format: Option<Value>,
    version: Option<Value>,
}

/// The `format` key of a JSON object, if the text is one and has it.
pub fn format_of(text: &str) -> Option<String> {
    let header: FormatTag = serde_json::from_str(text).ok()?;
    Some(header.format?.as_str()?.to_owned())
}

/// Parses JSON; the error gives the line and column.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).or_else(|cause| match cause.is_data() {
        true => parse_loosely(text).ok_or_else(|| Error::input(cause.to_string())),
        false => match text.lines().nth(cause.line().saturating_sub(1)).is_some_and(is_comment) {
            true => refuse!("not valid JSON: line {} is a comment", cause.line(); "JSON has no comments, so delete that line"),
            false => refuse!("not valid JSON: {cause}"),
        },
    })
}

/// Whether a line is a comment in one of the languages that people write JSON from.
pub fn is_comment(line: &str) -> bool {
    ["#", "//", "/*", "%"].iter().any(|mark| line.trim_start().starts_with(mark))
}

/// The warning for keys of one of our formats that mean nothing in it.
pub fn unknown_keys<'a>(owner: &str, keys: impl Iterator<Item = &'a String>) -> Option<String> {
    let keys = keys.filter(|key| !["format", "version"].contains(&key.as_str()));
    let listed = quote::listed(keys.map(String::as_str));
    (!listed.is_empty()).then(|| format!("{owner} has unknown keys, which are ignored: {listed}"))
}

/// A second try, for writers that print every number as a float and every empty value as `null`.
fn parse_loosely<T: DeserializeOwned>(text: &str) -> Option<T> {
    let mut value = serde_json::from_str(text).ok()?;
    drop_nulls(&mut value);
    visit(&mut value, &|value| {
        let is_index = |x: &f64| x.fract() == 0.0 && (0.0..1e15).contains(x);
        if let Some(whole) = value.as_f64().filter(is_index) {
            *value = Value::from(whole as u64);
        }
    });
    serde_json::from_value(value).ok()
}

/// Removes every key whose value is `null`, at any depth.
pub fn drop_nulls(value: &mut Value) {
    visit(value, &|value| {
        if let Value::Object(entries) = value {
            entries.retain(|_, entry| !entry.is_null());
        }
    });
}

fn visit(value: &mut Value, change: &dyn Fn(&mut Value)) {
    change(value);
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| visit(item, change)),
        Value::Object(entries) => entries.values_mut().for_each(|entry| visit(entry, change)),
        _ => {}
    }
}

/// Writes an object with a line for each key, and for each record in a list, so that large files
/// stay readable and compare well line by line.
pub fn write(out: &mut dyn Write, object: &impl Serialize) -> io::Result<()> {
    let value = serde_json::to_value(object)?;
    let Value::Object(entries) = &value else { return writeln!(out, "{value}") };
    let mut separator = "{";
    for (key, entry) in entries {
        write!(out, "{separator}\n  {}: ", Value::from(key.as_str()))?;
        match entry.as_array().filter(|list| list.first().is_some_and(Value::is_object)) {
            Some(records) => {
                for (index, record) in records.iter().enumerate() {
                    write!(out, "{}\n    {record}", if index == 0 { "[" } else { "," })?;
                }
                write!(out, "\n  ]")?;
            }
            None => write!(out, "{entry}")?,
        }
        separator = ",";
    }
    writeln!(out, "{}}}", if entries.is_empty() { "{" } else { "\n" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, Deserialize, PartialEq)]
    struct Register {
        qubits: Vec<u32>,
        #[serde(default)]
        name: String,
    }

    #[test]
    fn whole_floats_are_indices_and_fractions_are_not() {
        let read: Register = parse(r#"{"qubits": [4.0, 1e1], "name": null}"#).unwrap();
        assert_eq!(read, Register { qubits: vec![4, 10], name: String::new() });
        let error = parse::<Register>(r#"{"qubits": [4.5]}"#).unwrap_err();
        assert!(error.cause().contains("4.5") && error.cause().contains("line 1"), "{error}");
    }
}
