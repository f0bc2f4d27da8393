//! What Octave's `save` writes by default: for each variable, `# key: value` lines, then numbers.

use std::collections::BTreeMap;

use num_complex::Complex64;
use risqc_base::{Error, Result};

use super::table::split::split_before;
use super::{matlab, number};
use crate::arrays::storage::{self, damaged};
use crate::arrays::value::{
    self, Array, Collection, Document, Entries, FileValue, MemoryOrder, Notation,
};
use crate::arrays::{quote, shape};

/// Whether the comments at the top of `text` lead to a variable.
pub(super) fn begins(text: &str) -> bool {
    let mut parser = OctaveParser { text, rest: text, values: 0 };
    parser.skip_comments();
    parser.at_variable()
}

pub(super) fn parse(text: &str) -> Result<Document> {
    let mut parser = OctaveParser { text, rest: text, values: 0 };
    let mut variables = Vec::new();
    while parser.skip_comments() {
        variables.push(parser.variable(1)?);
    }
    // Octave ends every number with a line end, so without one the last may have lost digits.
    if !text.ends_with('\n') {
        return Err(parser.error("the file is truncated within its last line"));
    }
    Ok(Document::new("Octave text", Notation::Matlab, record(variables)?))
}

fn record(members: Vec<(&str, FileValue)>) -> Result<FileValue> {
    let (names, values): (_, Vec<_>) =
        members.into_iter().map(|(name, value)| (name.to_owned(), value)).unzip();
    FileValue::record(names, move |field| Ok(values[field].clone()))
}

#[derive(Clone, Copy)]
struct OctaveParser<'a> {
    text: &'a str,
    rest: &'a str,
    /// How many values have been read so far.
    values: usize,
}

impl<'a> OctaveParser<'a> {
    fn variable(&mut self, depth: usize) -> Result<(&'a str, FileValue)> {
        self.values += 1;
        value::check_nesting(depth)
            .and_then(|()| value::check_text_values(self.values))
            .map_err(|error| error.within(self.place()))?;
        let name = self.keyword("name").ok_or_else(|| self.expected("a `# name:` line"))?;
        let kind = self.keyword("type").ok_or_else(|| self.expected("a `# type:` line"))?;
        let value = self.value(kind.trim_start_matches("global "), depth);
        let within =
            |error: Error| if depth == 1 { error.within(quote::excerpt(name)) } else { error };
        Ok((name, value.map_err(within)?))
    }

    fn value(&mut self, kind: &str, depth: usize) -> Result<FileValue> {
        let complex = kind.contains("complex");
        let class = match kind.split(' ').next().unwrap_or_default() {
            _ if kind.contains("bool") => "logical",
            "float" => "single",
            "sparse" => "sparse",
            integer if integer.trim_start_matches('u').starts_with("int") => integer,
            _ => "double",
        };
        let class = &quote::excerpt(class);
        match kind {
            "cell" => {
                let (lengths, _) = self.shape()?;
                let cells = self.members(lengths.iter().product(), depth)?;
                let open = move |index: usize| Ok(cells[index].clone());
                Collection::new(lengths, None, open).map(FileValue::Collection)
            }
            "scalar struct" | "struct" => self.structure(kind == "struct", depth),
            "range" | "double_range" => self.range(),
            "permutation matrix" => self.skip(kind, depth),
            _ if kind.starts_with("sparse") => self.sparse(class, complex),
            _ if kind.ends_with("diagonal matrix") => {
                let lengths = self.rows_and_columns()?;
                let count = lengths[0].min(lengths[1]);
                storage::check_sparse_size(count)?;
                let entries = self.numbers(count)?.into_iter().enumerate();
                let entries = entries.map(|(at, value)| (at * (lengths[0] + 1), value)).collect();
                matlab::numeric(lengths.to_vec(), class, complex, Entries::sparse(entries))
            }
            _ if kind.ends_with("scalar") || kind == "bool" => {
                matlab::numeric(vec![1, 1], class, complex, Entries::dense(self.numbers(1)?))
            }
            _ if kind.ends_with("matrix") => {
                let (lengths, order) = self.shape()?;
                let mut entries = self.numbers(lengths.iter().product())?;
                if class == "single" {
                    // Nine digits name a single exactly, but are not its value as a double.
                    let round = |part: f64| f64::from(part as f32);
                    entries
                        .iter_mut()
                        .for_each(|at| *at = Complex64::new(round(at.re), round(at.im)));
                }
                let (class, entries) = (matlab::type_name(class, complex), Entries::dense(entries));
                Array::new(lengths, order, class, complex, entries).map(FileValue::Array)
            }
            _ => self.skip(kind, depth),
        }
    }

    /// A struct array keeps each field as a cell array of the struct's shape.
    fn structure(&mut self, is_array: bool, depth: usize) -> Result<FileValue> {
        let lengths = self.axes()?;
        let count = self.count("length")?;
        let fields = (0..count).map(|_| self.variable(depth + 1)).collect::<Result<Vec<_>>>()?;
        let (Some(lengths), true) = (lengths, is_array) else { return record(fields) };
        let (mut names, mut cells) = (Vec::new(), Vec::new());
        for (name, value) in fields {
            match value {
                FileValue::Collection(cell) if cell.fields.is_none() && cell.shape == lengths => {
                    names.push(name.to_owned());
                    cells.push(cell);
                }
                _ => return Err(self.error("a field does not have the shape of its struct array")),
            }
        }
        let open = move |index: usize| cells[index % count].member(index / count, 0);
        Collection::new(lengths, Some(names), open).map(FileValue::Collection)
    }

    fn members(&mut self, count: usize, depth: usize) -> Result<Vec<FileValue>> {
        (0..count).map(|_| Ok(self.variable(depth + 1)?.1)).collect()
    }

    fn range(&mut self) -> Result<FileValue> {
        self.line();
        let (base, limit, step) = (self.number()?.re, self.number()?.re, self.number()?.re);
        // Newer versions add a flag, which only an integer range can have set.
        self.rest = self.rest.trim_start_matches([' ', '0']);
        // With a step of 0, Octave keeps the length in place of the limit.
        let count = if step == 0.0 { limit } else { (limit - base) / step * (1.0 + 1e-15) + 1.0 };
        if !count.is_finite() {
            return Ok(FileValue::other("endless range", None));
        }
        let entries = Entries::by_position(move |index| Ok((base + index as f64 * step).into()));
        matlab::numeric(vec![1, count as usize], "double", false, entries)
    }

    fn sparse(&mut self, class: &str, complex: bool) -> Result<FileValue> {
        let count = self.count("nnz")?;
        storage::check_sparse_size(count)?;
        let lengths = self.rows_and_columns()?;
        let mut entries = BTreeMap::new();
        for _ in 0..count {
            let position = matlab::position([self.number()?.re, self.number()?.re], lengths)
                .ok_or_else(|| self.error("the entry lies outside its sparse matrix"))?;
            entries.insert(position, self.number()?);
        }
        matlab::numeric(lengths.to_vec(), class, complex, Entries::sparse(entries))
    }

    /// Passes over a value that holds no numbers of its own.
    fn skip(&mut self, kind: &str, depth: usize) -> Result<FileValue> {
        let is_text = kind.ends_with("string");
        while !self.rest.is_empty() && !self.at_variable() {
            match self.keyword("length").map(str::parse) {
                // The variables that a function has captured, or the fields of an object.
                Some(Ok(count)) if !is_text => drop(self.members(count, depth)?),
                Some(_) => {}
                None => drop(self.line()),
            }
        }
        Ok(FileValue::other(if is_text { "char".to_owned() } else { quote::excerpt(kind) }, None))
    }

    /// Matrices with two axes are written row by row, and all else in column-major order.
    fn shape(&mut self) -> Result<(Vec<usize>, MemoryOrder)> {
        Ok(match self.axes()? {
            Some(lengths) => (lengths, MemoryOrder::ColumnMajor),
            None => (self.rows_and_columns()?.to_vec(), MemoryOrder::RowMajor),
        })
    }

    fn axes(&mut self) -> Result<Option<Vec<usize>>> {
        let Some(axes) = self.keyword("ndims") else { return Ok(None) };
        let axes = axes.parse().map_err(|_| self.error("the number of axes is not a count"))?;
        shape::check_axes(axes).map_err(|error| error.within(self.place()))?;
        let lengths = (0..axes).map(|_| self.word().parse().ok()).collect::<Option<Vec<_>>>();
        let lengths = lengths.ok_or_else(|| self.error("an axis has no length"))?;
        self.check(&lengths).map(|()| Some(lengths))
    }

    fn rows_and_columns(&mut self) -> Result<[usize; 2]> {
        let lengths = [self.count("rows")?, self.count("columns")?];
        self.check(&lengths).map(|()| lengths)
    }

    fn check(&self, lengths: &[usize]) -> Result<()> {
        shape::checked_count(lengths).map(drop).map_err(|error| error.within(self.place()))
    }

    fn count(&mut self, key: &str) -> Result<usize> {
        let count = self.keyword(key).and_then(|count| count.parse().ok());
        count.ok_or_else(|| self.error(&format!("a `# {key}:` line with a count is missing")))
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<Complex64>> {
        (0..count).map(|_| self.number()).collect()
    }

    fn number(&mut self) -> Result<Complex64> {
        let mut before = *self;
        let word = self.word();
        match number::parse(word) {
            Some(number) => Ok(number.value),
            None if word.contains("NA") => Ok(f64::NAN.into()),
            None => Err(before.expected("a number")),
        }
    }

    fn word(&mut self) -> &'a str {
        self.take_until(|byte| byte.is_ascii_whitespace())
    }

    /// The next line that is not blank.
    fn line(&mut self) -> &'a str {
        self.take_until(|byte| byte == b'\n')
    }

    fn take_until(&mut self, ends: impl Fn(u8) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = split_before(self.rest.trim_ascii_start(), ends);
        taken
    }

    /// Takes a `# key: value` line if it comes next.
    fn keyword(&mut self, key: &str) -> Option<&'a str> {
        let mut ahead = *self;
        let line = ahead.line().strip_prefix(['#', '%'])?;
        let value = line.trim_start().strip_prefix(key)?.strip_prefix(':')?;
        *self = ahead;
        Some(value.trim())
    }

    fn at_variable(&self) -> bool {
        let mut ahead = *self;
        ahead.keyword("name").is_some() && ahead.keyword("type").is_some()
    }

    /// Moves to the next thing that is not a mere comment, and says whether there is one.
    fn skip_comments(&mut self) -> bool {
        loop {
            self.rest = self.rest.trim_ascii_start();
            let is_comment =
                self.rest.starts_with(['#', '%']) && { *self }.keyword("name").is_none();
            if !is_comment {
                return !self.rest.is_empty();
            }
            self.line();
        }
    }

    fn place(&self) -> String {
        let read = &self.text.as_bytes()[..self.text.len() - self.rest.len()];
        format!("line {}", 1 + read.iter().filter(|&&byte| byte == b'\n').count())
    }

    fn error(&self, cause: &str) -> Error {
        damaged(cause).within(self.place())
    }

    fn expected(&mut self, what: &str) -> Error {
        match self.word() {
            "" => self.error(&format!("truncated: the file ends where {what} should be")),
            found => self.error(&format!("`{}` is not {what}", quote::excerpt(found))),
        }
    }
}
