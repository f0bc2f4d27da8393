//! Lists of entries `i j value` under a header: rudy and Gset, Biq Mac, QOBLIB, DIMACS, Matrix
//! Market and qbsolv.

use std::cmp::Ordering::{Greater, Less};

use itertools::Itertools;
use risqc_base::{Result, refuse};
use serde_json::Value;

use super::{Listed, MatrixEntry, ProblemKind, numbers};
use crate::rows::{TextRow, TextRows, real, whole};

/// A header may claim this many nodes that are in no entry, and each still gets a qubit.
const MAX_IDLE: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EntryFormat {
    /// `n m`, and one triangle of a symmetric matrix.
    Rudy,
    Dimacs,
    /// Matrix Market, with one triangle of a symmetric matrix.
    Triangle,
    /// Every entry of a matrix, from Matrix Market or from a square table.
    Whole,
    Qbsolv,
    /// No header.
    Bare,
}

/// A list of numbered entries, which may become a graph or a QUBO.
pub(super) struct EntryList {
    pub form: EntryFormat,
    pub entries: Vec<MatrixEntry>,
    /// The cost so far, whose `pairs` are still to be made from the entries.
    pub listed: Listed,
}

/// The line that counts the nodes and the entries.
struct SizeHeader {
    line: usize,
    nodes: u64,
    entries: u64,
}

impl SizeHeader {
    fn new(row: &TextRow, nodes: usize, entries: usize) -> Result<Self> {
        Ok(Self { line: row.line, nodes: row.count(nodes)?, entries: row.count(entries)? })
    }

    /// Refuses entries that do not match the header. The nodes count from `from`.
    fn check(&self, form: EntryFormat, entries: &[MatrixEntry], from: usize) -> Result<()> {
        let Self { line, nodes, entries: promised } = *self;
        let is_outside = |end: &usize| (end - from) as u64 >= nodes;
        if let Some((entry, end)) =
            entries.iter().find_map(|entry| Some((entry, entry.ends.into_iter().find(is_outside)?)))
        {
            refuse!("line {}: {end} is past the {nodes} nodes of line {line}, which count from {from}", entry.line; "mend the header or the entry");
        }
        // A DIMACS file may list both directions of an edge, and count either way.
        let distinct = || entries.iter().map(MatrixEntry::edge).unique().count();
        if entries.len() as u64 != promised
            && !(form == EntryFormat::Dimacs && distinct() as u64 == promised)
        {
            refuse!(
                "line {line}: the header counts {promised} edges or entries, and the file has {}", entries.len();
                "if the file was cut short, copy it again; otherwise mend the count"
            );
        }
        Ok(())
    }
}

/// The rows of a format whose comments begin with `c`.
fn lettered(text: &str) -> impl Iterator<Item = TextRow<'_>> + Clone {
    TextRows::spaced(text).iter().filter(|row| row.cells[0] != "c")
}

/// The form of a file that names its own.
pub(super) fn declared_form(text: &str) -> Option<EntryFormat> {
    let banner = text.trim_start().lines().next()?;
    if banner.starts_with("%%MatrixMarket") {
        let is_list = banner.contains("coordinate")
            && !banner.contains("complex")
            && !banner.contains("skew");
        let is_triangle = banner.contains("symmetric");
        return is_list.then_some(if is_triangle {
            EntryFormat::Triangle
        } else {
            EntryFormat::Whole
        });
    }
    match lettered(text).next()?.cells[..] {
        ["p", "qubo", _, _, _, _] => Some(EntryFormat::Qbsolv),
        ["p", word, nodes, _, ..] if real(word).is_none() && whole(nodes).is_some() => {
            Some(EntryFormat::Dimacs)
        }
        _ => None,
    }
}

impl EntryList {
    pub(super) fn declared(text: &str) -> Result<Option<Self>> {
        let (Some(form), mut rows) = (declared_form(text), lettered(text)) else { return Ok(None) };
        let Some(first) = rows.next() else { refuse!("it ends before the line with its size") };
        let header = match form {
            EntryFormat::Dimacs => SizeHeader::new(&first, 2, 3)?,
            EntryFormat::Qbsolv => SizeHeader {
                entries: first.count(4)?.saturating_add(first.count(5)?),
                ..SizeHeader::new(&first, 3, 4)?
            },
            _ if first.count(0)? != first.count(1)? => {
                return Err(first.error("the matrix is not square"));
            }
            _ => SizeHeader::new(&first, 0, 2)?,
        };
        let is_weight = |row: &TextRow| form == EntryFormat::Dimacs && row.cells[0] == "n";
        let weighted = rows.clone().find(is_weight);
        let mut numbered = Self::read(form, Some(header), rows.filter(|row| !is_weight(row)))?;
        let note = |row: TextRow| {
            format!("line {}: the weights of nodes are ignored, since a cut has none", row.line)
        };
        numbered.listed.notes.extend(weighted.map(note));
        Ok(Some(numbered))
    }

    /// The list, if its first row counts the nodes and the entries.
    pub(super) fn counted(mut rows: TextRows, kind: ProblemKind) -> Result<Option<Self>> {
        let widths = |rows: TextRows| rows.iter().take(3).map(|row| row.cells.len()).collect_vec();
        let mut first = rows.first()?;
        // OR-Library puts the number of problems in front.
        if widths(rows) == [1, 2, 3] {
            if first.count(0)? != 1 {
                return Err(first
                    .error(format!("the file holds {} problems", first.cells[0]))
                    .with_hint("keep one in each file"));
            }
            rows = rows.below(&first);
            first = rows.first()?;
        }
        let header = SizeHeader::new(&first, 0, 1)
            .ok()
            .filter(|_| first.cells.len() == 2 && first.attributes.is_none());
        let (Some(header), rest) = (header, rows.below(&first).iter()) else { return Ok(None) };
        let mut note = None;
        match rest.clone().next().map(|row| row.cells.len()) {
            // A matrix of two rows may have the labels 0 and 1 above it.
            Some(3) if header.nodes > 0 => {}
            None if header.entries == 0 && header.nodes > 0 => {}
            Some(2) if kind == ProblemKind::Maxcut => {
                let largest = |row: TextRow| {
                    row.count(0).and_then(|u| Ok(u.max(row.count(1)?))).unwrap_or(u64::MAX)
                };
                let (count, top) = rest
                    .clone()
                    .fold((0, 0), |(count, top), row| (count + 1, largest(row).max(top)));
                // If the first number fits the nodes and the second is too large to be a node, the
                // line is a header even though its count is wrong. `check` then reports that.
                let is_miscounted = header.nodes.abs_diff(top) <= 1
                    && header.entries > top.saturating_add(1)
                    && header.entries.abs_diff(count) < count;
                if top > header.nodes || count != header.entries && !is_miscounted {
                    return Ok(None);
                }
                note = (header.entries <= header.nodes).then(|| {
                    format!("line {} is taken to count the nodes and the edges; if it is an edge, give every edge a weight", first.line)
                });
            }
            _ => return Ok(None),
        }
        let mut numbered = Self::read(EntryFormat::Rudy, Some(header), rest)?;
        numbered.listed.notes.extend(note);
        // QOBLIB's files have their constant in a comment, and are all minimised.
        let mut comments = rows.comments().take_while(|row| row.line < first.line);
        if let Some(row) = comments.find(|row| row.cells.first() == Some(&"ObjectiveOffset")) {
            (numbered.listed.constant, numbered.listed.minimize) = (row.real(1)?, Some(true));
        }
        Ok(Some(numbered))
    }

    /// Entries without a header, as dimod writes them.
    pub(super) fn bare(rows: TextRows) -> Result<Self> {
        if let Some(row) = rows.comments().find(|row| row.cells.concat().contains("vartype=SPIN")) {
            return Err(row
                .error("its variables are spins, not bits")
                .with_hint("in Python, pass the dimod model itself"));
        }
        if rows.iter().any(|row| row.cells.len() != 3) {
            return Err(rows.not_square());
        }
        let first = rows.first()?;
        let body = if first.has_number() { rows } else { rows.below(&first) };
        Self::read(EntryFormat::Bare, None, body.iter())
    }

    fn read<'a>(
        form: EntryFormat,
        header: Option<SizeHeader>,
        rows: impl Iterator<Item = TextRow<'a>>,
    ) -> Result<Self> {
        let (mut entries, mut width) = (Vec::new(), None);
        for row in rows {
            let start = usize::from(form == EntryFormat::Dimacs);
            if start == 1 && !["e", "a"].contains(&row.cells[0]) {
                return Err(row.error(format!(
                    "it begins with {}, where an edge begins with e",
                    row.shown(0)
                )));
            }
            let found = row.cells.len() - start;
            if !(2..=3).contains(&found) || found != *width.get_or_insert(found) {
                let cause =
                    format!("it has {found} numbers, where an entry has {}", width.unwrap_or(3));
                return Err(row.error(cause).with_hint("if the file was cut short, copy it again"));
            }
            let value = if found == 3 { row.real(start + 2)? } else { 1.0 };
            let ends = [row.count(start)?, row.count(start + 1)?].map(|end| end as usize);
            entries.push(MatrixEntry { line: row.line, ends, value });
        }
        let used =
            entries.iter().flat_map(|entry| entry.ends).sorted_unstable().dedup().collect_vec();
        let mut listed = Listed::default();
        let from = usize::from(form != EntryFormat::Qbsolv && used.first() != Some(&0));
        if let Some(header) = &header {
            header.check(form, &entries, from)?;
        }
        let idle = header.as_ref().map(|header| header.nodes - used.len() as u64);
        // qbsolv's header only bounds the numbers of its nodes, so unused numbers get no qubit.
        if idle.is_some_and(|idle| idle <= MAX_IDLE && form != EntryFormat::Qbsolv) {
            listed.labels = numbers(from as u64, used.len() + idle.unwrap_or(0) as usize);
            entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(|end| end - from));
        } else {
            let place = |end: usize| used.partition_point(|&other| other < end);
            entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(place));
            listed.labels = used.into_iter().map(Value::from).collect();
            let left_out = idle.filter(|_| form != EntryFormat::Qbsolv);
            listed.notes.extend(left_out.map(|idle| {
                format!("{idle} of the header's nodes are in no entry, and get no qubit")
            }));
        }
        Ok(Self { form, entries, listed })
    }

    pub(super) fn into_qubo(self) -> Result<Listed> {
        let Self { form, entries, mut listed } = self;
        if form == EntryFormat::Dimacs {
            refuse!("it is a graph in the DIMACS format"; "use `as=maxcut`");
        }
        let has = |side| entries.iter().any(|entry| entry.ends[0].cmp(&entry.ends[1]) == side);
        let is_triangle = match form {
            EntryFormat::Rudy => !(has(Less) && has(Greater)),
            _ => form == EntryFormat::Triangle,
        };
        if form == EntryFormat::Rudy && listed.minimize.is_none() {
            listed.notes.push(match is_triangle {
                true => "the entries are one triangle of a symmetric matrix, so each off the diagonal counts twice. The Biq Mac library's are meant for `minimize=true`",
                false => "the entries lie on both sides of the diagonal, so each counts once",
            }.to_owned());
        }
        if form == EntryFormat::Qbsolv {
            listed.minimize = Some(true);
        }
        let repeated = entries.iter().duplicates_by(|entry| entry.ends).next();
        listed.notes.extend(
            repeated
                .map(|entry| format!("line {} repeats an entry; the values add up", entry.line)),
        );
        let product = |&MatrixEntry { ends: [i, j], value, .. }| {
            (i, j, if is_triangle && i != j { 2.0 * value } else { value })
        };
        Ok(Listed { pairs: entries.iter().map(product).collect(), ..listed })
    }
}
