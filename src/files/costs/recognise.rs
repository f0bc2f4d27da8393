//! Recognises a graph, QUBO or Ising model in a file that the user gave as a channel.

use std::path::Path;

use itertools::Itertools;
use ndarray::Array2;
use num_complex::Complex64;

use super::counted::Collection;
use super::format::{self, CostFormat, TOUCHSTONE};
use super::{has_array_extension, unpacked};
use crate::rows::{TextRow, TextRows, real, whole};
use crate::states::has_touchstone_extension;

/// How much of a file shows its form.
const HEAD_BYTES: u64 = 1 << 16;

/// The kind of cost that a supposed channel looks like.
pub struct Likeness {
    pub what: &'static str,
    /// What would read it as that cost.
    pub remedy: &'static str,
    /// Whether it is certainly not a channel.
    pub is_plain: bool,
}

const GRAPH: &str = "use `as=maxcut`";
const BITS: &str = "use `as=qubo`";
const EITHER: &str = "use `as=maxcut` for a graph or `as=qubo` for a QUBO";

fn plainly(what: &'static str, remedy: &'static str) -> Option<Likeness> {
    Some(Likeness { what, remedy, is_plain: true })
}

/// The first whole lines of a text file.
pub(super) fn head(path: &Path) -> Option<String> {
    let is_text = path.is_file() && !has_array_extension(path);
    let mut text = is_text.then(|| unpacked(path, HEAD_BYTES).ok())??;
    if text.len() as u64 >= HEAD_BYTES / 4 {
        text.truncate(text.rfind('\n')?);
    }
    Some(text)
}

/// Recognises a text file that must not be read as a matrix.
pub fn text_likeness(path: &Path) -> Option<Likeness> {
    let named = |format: CostFormat| plainly(format.what(), format.remedy());
    let text = head(path)?;
    if let Some(found) = format::announced(&text) {
        return named(found.format);
    } else if has_touchstone_extension(path) {
        return named(TOUCHSTONE);
    } else if text.trim_start().starts_with(['[', '{']) {
        return None;
    } else if Collection::begins(TextRows::new(&text)) {
        return plainly("a file of problems, as OR-Library has them", BITS);
    }
    let rows = TextRows::new(&text).iter().take(64).collect_vec();
    let (first, rest) = rows.split_first().filter(|(_, rest)| !rest.is_empty())?;
    let is_numbered = |row: &TextRow, width| {
        row.cells.len() == width && row.cells[..2].iter().all(|cell| whole(cell) >= Some(0))
    };
    let is_named = |row: &TextRow| {
        let is_word = |cell: &&str| cell.starts_with(char::is_alphabetic);
        matches!(&row.cells[..], [_, _] | [_, _, _])
            && row.cells[..2].iter().all(is_word)
            && row.cells.get(2).is_none_or(|cell| real(cell).is_some())
    };
    if is_numbered(first, 2) && rest.iter().all(|row| is_numbered(row, 3)) {
        plainly("a list of edges or entries under their count", EITHER)
    } else if rest.len() > 1 && rest.iter().all(|row| is_named(row) || row.attributes.is_some()) {
        plainly("a list of edges", GRAPH)
    } else {
        None
    }
}

/// Recognises a cost in a file that was read as a matrix.
pub fn matrix_likeness(values: &Array2<Complex64>) -> Option<Likeness> {
    let (rows, columns) = values.dim();
    if rows < 3 || values.iter().any(|value| value.im != 0.0) {
        return None;
    }
    let off_diagonal =
        || values.indexed_iter().filter(|&((i, j), value)| i != j && value.re != 0.0);
    if rows == columns && off_diagonal().next().is_some() {
        let is_hollow = values.diag().iter().all(|value| value.re == 0.0);
        let is_symmetric = off_diagonal()
            .all(|((i, j), value)| (values[[j, i]] - value).norm() <= 1e-9 * value.norm());
        let is_triangular = off_diagonal().map(|((i, j), _)| i < j).all_equal();
        match (is_hollow, is_symmetric, is_triangular) {
            (true, true, _) => {
                return plainly(
                    "an adjacency or coupling matrix",
                    "use `as=maxcut`, `as=ising` or `as=qubo`",
                );
            }
            (true, _, true) => {
                return plainly("a matrix of couplings", "use `as=ising` or `as=qubo`");
            }
            (false, true, _) | (false, _, true) => {
                let what = "the matrix of a QUBO";
                return Some(Likeness { what, remedy: BITS, is_plain: is_triangular });
            }
            _ => {}
        }
    }
    let is_node = |value: &Complex64| value.re >= 0.0 && value.re.fract() == 0.0;
    let ends = || values.outer_iter().map(|row| [row[0], row[1]]);
    if !(2..=3).contains(&columns) || !ends().flatten().all(|end| is_node(&end)) {
        return None;
    }
    // Edges share their nodes, and a small matrix of whole numbers need not.
    let nodes = ends().flatten().map(|end| end.re.to_bits()).unique().count();
    let is_simple = 4 * ends().filter(|[u, v]| u == v).count() < rows;
    (nodes > 2 && nodes <= rows + 1).then_some(Likeness {
        what: "a list of edges or entries",
        remedy: EITHER,
        is_plain: is_simple || rows > 4,
    })
}
