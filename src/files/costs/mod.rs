//! Costs as they are published: graphs, QUBOs and Ising models. `docs/costs.md` lists the forms.
//!
//! A reader takes memory in proportion to its text, whatever a header or a label claims.

mod graph;
mod lp;
mod matrix;
mod numbered;
mod pauli;
mod recognise;
#[cfg(test)]
mod tests;

use std::io::{Read, Seek};
use std::path::Path;

use itertools::Itertools;
use ndarray::Array2;
use num_complex::Complex64;
use risqc_base::options::choice_enum;
use risqc_base::{Result, refuse};
use serde_json::Value;

use self::numbered::EntryList;
pub use self::recognise::{Likeness, matrix_likeness, text_likeness};
use super::arrays::{Pairing, file_of, read_matrix};
use super::rows::TextRows;
use super::text;

choice_enum! {
    /// What a problem's file holds.
    pub enum ProblemKind {
        /// A graph, whose cost is its cut.
        Maxcut,
        /// A quadratic function of bits.
        Qubo,
        /// Couplings between spins, or products of Z.
        Ising,
        /// A channel, even if it looks like one of the others.
        Channel,
    }
}

/// A cost as its file lists it.
#[derive(Debug, Default)]
pub struct Listed {
    /// A whole number or a text for each node, variable or spin.
    pub labels: Vec<Value>,
    pub constant: f64,
    /// Edges, or products of two bits or spins.
    pub pairs: Vec<(usize, usize, f64)>,
    /// Products of any spins.
    pub strings: Vec<(Vec<usize>, f64)>,
    /// The file's own sense, if it has one.
    pub minimize: Option<bool>,
    /// What was decided on the user's behalf.
    pub notes: Vec<String>,
}

/// One entry of a matrix, or one edge of a graph.
#[derive(Clone, Copy)]
struct MatrixEntry {
    line: usize,
    /// The row and the column, or the two nodes.
    ends: [usize; 2],
    value: f64,
}

impl MatrixEntry {
    /// The ends with the lower one first.
    fn edge(&self) -> [usize; 2] {
        let [u, v] = self.ends;
        [u.min(v), u.max(v)]
    }

    /// Whether it lies on the diagonal, which in a graph is a self-loop.
    fn is_diagonal(&self) -> bool {
        self.ends[0] == self.ends[1]
    }
}

/// The labels of `count` variables that are numbered from `from`.
fn numbers(from: u64, count: usize) -> Vec<Value> {
    (from..).take(count).map(Value::from).collect()
}

/// Reads a text file, which gzip or xz may have packed, or an array that a selector names.
pub fn read(selector: &str, kind: ProblemKind) -> Result<Listed> {
    let path = file_of(selector);
    let is_whole = path.as_os_str() == selector && !has_array_extension(path);
    let text = is_whole.then(|| unpacked(path, u64::MAX)).transpose()?;
    match text.filter(|text| !is_array_text(text)) {
        Some(text) => parse(&text, kind).map_err(|error| error.within(selector)),
        None => {
            let found = read_matrix(selector, &Pairing::default())?;
            of_matrix(&found.values, kind).map_err(|error| error.within(&found.source))
        }
    }
}

fn has_array_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["mat", "npy", "npz", "h5", "hdf5"].iter().any(|known| extension == *known)
}

/// Whether a text is JSON of numbers, or Octave's.
fn is_array_text(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with("# Created by Octave")
        || text.starts_with(['[', '{']) && !pauli::is_meant(text)
}

/// Up to `most` bytes of a file's text.
fn unpacked(path: &Path, most: u64) -> Result<String> {
    let (mut file, mut magic) = (text::open(path)?, [0; 6]);
    // A pipe cannot go back, and a file too short for the magic is not packed.
    if path.is_file() {
        drop(file.read_exact(&mut magic));
        drop(file.rewind());
    }
    let buffered = std::io::BufReader::new(file);
    let reader: Box<dyn Read> = match &magic {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(buffered)),
        b"\xfd7zXZ\0" => Box::new(lzma_rust2::XzReader::new(buffered, true)),
        _ => Box::new(buffered),
    };
    text::read_from(reader.take(most), 0).map_err(|error| error.within(path.display()))
}

/// An array is read as its text would be, with a line for each row.
pub fn of_matrix(values: &Array2<Complex64>, kind: ProblemKind) -> Result<Listed> {
    if let Some(((row, column), _)) = values.indexed_iter().find(|(_, value)| value.im != 0.0) {
        refuse!("entry [{row},{column}] is complex, and a cost is real"; "for a channel, leave out `as`");
    }
    let text = values.outer_iter().map(|row| row.iter().map(|value| value.re).join(",")).join("\n");
    parse(&text, kind)
}

pub fn parse(text: &str, kind: ProblemKind) -> Result<Listed> {
    let own = if lp::begins(text) {
        Some(ProblemKind::Qubo)
    } else {
        pauli::is_list(text).then_some(ProblemKind::Ising)
    };
    match (kind, own) {
        (ProblemKind::Qubo, Some(ProblemKind::Qubo)) => return lp::parse(text),
        (ProblemKind::Ising, _) if pauli::is_meant(text) => return pauli::parse(text),
        (_, Some(ProblemKind::Qubo)) => refuse!("it is an LP file"; "use `as=qubo`"),
        (ProblemKind::Qubo, Some(_)) => refuse!("it is a list of Pauli strings"; "use `as=ising`"),
        _ => {}
    }
    if let Some(numbered) = EntryList::declared(text)? {
        return of_numbered(numbered, kind);
    }
    let mut notes = Vec::new();
    let all = TextRows::new(text);
    // A header that names its columns is no title, however much wider it is than the rows.
    let is_headed =
        kind == ProblemKind::Maxcut && matches!(graph::named_columns(&all.first()?), Ok(Some(_)));
    let rows = if is_headed { all } else { all.without_titles(&mut notes) };
    let mut listed = match (EntryList::counted(rows, kind)?, kind) {
        (Some(numbered), _) => of_numbered(numbered, kind)?,
        (None, ProblemKind::Maxcut) => graph::of_rows(rows)?,
        (None, ProblemKind::Qubo) => match EntryList::square(rows)? {
            Some(matrix) => matrix_or_entries(matrix, rows)?,
            None => EntryList::bare(rows)?.into_qubo()?,
        },
        (None, _) => EntryList::square(rows)?.ok_or_else(|| rows.not_square())?.into_ising()?,
    };
    listed.notes.splice(..0, notes);
    Ok(listed)
}

/// Three lines of three numbers may be a QUBO's matrix or its entries `i j q`. They are taken for
/// entries if they look like dimod's, which are sorted and lie in the upper triangle.
fn matrix_or_entries(matrix: EntryList, rows: TextRows) -> Result<Listed> {
    if rows.comments().any(|row| row.cells.concat().contains("vartype=")) {
        return EntryList::bare(rows)?.into_qubo();
    }
    let bare = (rows.iter().count() == 3).then(|| EntryList::bare(rows).ok()).flatten();
    let Some(bare) = bare.filter(|bare| bare.entries.iter().map(|entry| entry.ends).all_unique())
    else {
        return matrix.into_qubo();
    };
    let ends = bare.entries.iter().map(|entry| entry.ends);
    let is_listed = ends.clone().is_sorted()
        && ends.clone().all(|[i, j]| i <= j)
        && matrix.asymmetry().is_some();
    let (mut listed, note) = match is_listed {
        true => (
            bare.into_qubo()?,
            "the three lines are read as entries i j q; if they are a matrix, put a line of labels such as a,b,c above them",
        ),
        false => (
            matrix.into_qubo()?,
            "the three lines are read as a matrix; if they are entries i j q, put the line # vartype=BINARY above them",
        ),
    };
    listed.notes.push(note.to_owned());
    Ok(listed)
}

fn of_numbered(numbered: EntryList, kind: ProblemKind) -> Result<Listed> {
    match kind {
        ProblemKind::Maxcut => graph::of_numbered(numbered),
        ProblemKind::Qubo => numbered.into_qubo(),
        _ => refuse!(
            "it lists numbered entries, as a graph or a QUBO does";
            "use `as=maxcut` or `as=qubo`; an Ising model is a square matrix, or lines such as ZIZ 0.5"
        ),
    }
}
