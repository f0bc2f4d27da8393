//! Tells a table of counts from a document, and reads either as a stream.

use std::io::BufRead;
use std::path::Path;

use risqc_base::{Result, Runtime, refuse};
use risqc_files::json;
use risqc_files::text::{self, TextStream};
use risqc_model::tally::Tally;

use super::document::{Document, without_types};
use super::{Counts, Register, program_set};

impl Register<'_> {
    /// Reads a file of counts or shots.
    pub fn read_file(&self, path: &Path, runtime: &Runtime) -> Result<Counts> {
        // The result of a Braket program set names other files, which lie beside it.
        let mut beside = |name: &str| {
            let file = path.with_file_name(name);
            let text = text::read(&file)
                .map_err(|error| error.and_hint("copy the task's whole folder"))?;
            json::parse(&text).map(Some).map_err(|error| error.within(file.display()))
        };
        let stream = TextStream::open(path)?;
        self.read_stream(&stream, &mut beside, runtime)
            .map_err(|error| error.within(path.display()))
    }

    /// Reads the text of such a file.
    pub fn parse(&self, text: &str) -> Result<Counts> {
        let stream = TextStream::from(text.to_owned());
        self.read_stream(&stream, &mut |_| Ok(None), &Runtime::default())
    }

    fn read_stream(
        &self,
        stream: &TextStream,
        beside: program_set::FileLoader,
        runtime: &Runtime,
    ) -> Result<Counts> {
        let reader = || stream.reader(|done, total| runtime.report("reading shots", done, total));
        let start = reader()?.fill_buf().map(|head| head.trim_ascii_start().to_vec());
        let start = start.map_err(text::unreadable)?;
        if !["{", "[", "(", "Counter", "array("].iter().any(|it| start.starts_with(it.as_bytes())) {
            return self.table(reader()?);
        }
        let mut document = match Document::from_json(reader()?) {
            Ok(document) => document,
            Err(cause) if !cause.is_syntax() && !start.contains(&b'\'') => {
                refuse!("not valid JSON: {cause}")
            }
            Err(cause) => {
                let text = stream.whole()?;
                match Document::from_python(&text) {
                    Some(document) => document,
                    None if is_dictionary(&text) => {
                        return self.dictionary(&text).map(Counts::from);
                    }
                    None => {
                        refuse!("not valid JSON: {cause}"; "save an array with json.dump(shots.tolist(), file), and not by printing it")
                    }
                }
            }
        };
        if program_set::is_one(&document.root) {
            program_set::gather(&mut document.root, beside)?;
        }
        self.walk(&document.root, &document.lists)
    }

    /// A flat dictionary whose quotes or parentheses are neither JSON's nor Python's.
    fn dictionary(&self, text: &str) -> Result<Tally> {
        if text.matches('{').count() > 1 {
            refuse!("it holds several dictionaries"; "put the sets of a sweep in one list, in square brackets");
        }
        let bare = without_types(text).replace(['{', '}', '(', ')', '"', '\''], "");
        let entries = bare.split(',').map(str::trim).filter(|entry| !entry.is_empty());
        entries
            .map(|entry| {
                let (bits, count) = entry.split_once(':').unwrap_or((entry, "missing"));
                self.entry(bits, count.trim())
            })
            .collect()
    }
}

/// Whether a text that is not JSON is still meant as a dictionary, and is complete.
fn is_dictionary(text: &str) -> bool {
    let text = text.trim();
    text.starts_with(['(', 'C']) || text.contains('\'') && text.ends_with('}')
}
