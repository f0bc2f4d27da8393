//! Lists of entries `i j value`, which every reader of graphs and matrices makes, and what they mean
//! as a QUBO or an Ising model.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashSet;
use serde_json::Value;

use super::{Listed, MatrixEntry, numbers};
use crate::rows::{TextRow, TextRows, note_on};

/// A header may claim this many nodes that are in no entry, and each still gets a qubit.
const MAX_IDLE: u64 = 1 << 16;

/// Where a list came from, which decides what an entry and its mirror image mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EntryFormat {
    /// `n m`, and a symmetric matrix of which each pair is listed once.
    Rudy,
    Dimacs,
    /// Matrix Market, with one triangle of a symmetric matrix.
    Triangle,
    /// Every entry of a matrix, from Matrix Market or from a square table.
    Whole,
    Qbsolv,
    /// dimod's entries under a `vartype`.
    Coo,
    /// Nothing says what the entries are.
    Bare,
}

pub(super) struct EntryList {
    pub form: EntryFormat,
    pub entries: Vec<MatrixEntry>,
    /// The cost so far, whose `pairs` are still to be made from the entries.
    pub listed: Listed,
}

/// The line that counts the nodes and the entries.
pub(super) struct SizeHeader {
    pub line: usize,
    pub nodes: u64,
    pub entries: u64,
}

impl SizeHeader {
    pub fn new(row: &TextRow, nodes: usize, entries: usize) -> Result<Self> {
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

impl EntryList {
    /// Rows of two numbers and perhaps a value, under a header that counts them.
    pub fn numbered<'a>(
        form: EntryFormat,
        header: SizeHeader,
        rows: impl Iterator<Item = TextRow<'a>>,
    ) -> Result<Self> {
        let (mut entries, mut width) = (Vec::new(), None);
        for row in rows {
            let found = row.cells.len();
            if !(2..=3).contains(&found) || found != *width.get_or_insert(found) {
                let cause =
                    format!("it has {found} numbers, where an entry has {}", width.unwrap_or(3));
                return Err(row.error(cause).with_hint("if the file was cut short, copy it again"));
            } else if row.attributes.is_some() {
                return Err(row.error("it has attributes in braces, where an entry has numbers"));
            }
            let value = if found == 3 { row.real(2)? } else { 1.0 };
            let ends = [row.count(0)?, row.count(1)?].map(|end| end as usize);
            entries.push(MatrixEntry { line: row.line, ends, value });
        }
        let used =
            entries.iter().flat_map(|entry| entry.ends).sorted_unstable().dedup().collect_vec();
        let mut listed = Listed::default();
        let from = usize::from(form != EntryFormat::Qbsolv && used.first() != Some(&0));
        header.check(form, &entries, from)?;
        let idle = header.nodes - used.len() as u64;
        // qbsolv's header only bounds the numbers of its nodes, so unused numbers get no qubit.
        if idle <= MAX_IDLE && form != EntryFormat::Qbsolv {
            listed.labels = numbers(from as u64, header.nodes as usize);
            entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(|end| end - from));
        } else {
            let place = |end: usize| used.partition_point(|&other| other < end);
            entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(place));
            listed.labels = used.into_iter().map(Value::from).collect();
            listed.notes.extend((form != EntryFormat::Qbsolv).then(|| {
                format!("{idle} of the header's nodes are in no entry, and get no qubit")
            }));
        }
        Ok(Self { form, entries, listed })
    }

    /// Says `what` of some lines, if there are any.
    pub fn note(&mut self, lines: impl Iterator<Item = usize>, what: &str) {
        self.listed.notes.extend(note_on(lines, what));
    }

    /// Reports the cells of a header beyond the first `read`.
    pub fn note_unread_cells(&mut self, header: &TextRow, read: usize) {
        let what = format!("{} and what follows it is not read", header.shown(read));
        self.note((header.cells.len() > read).then_some(header.line).into_iter(), &what);
    }

    /// Reports the comments among `rows` that would have been one of them without their mark.
    pub fn note_commented_rows(&mut self, rows: TextRows) {
        let mut comments = rows.comments().peekable();
        let Some(usual) = comments.peek().and_then(|_| rows.iter().last()) else { return };
        let names: FxHashSet<&str> = self.listed.labels.iter().filter_map(Value::as_str).collect();
        let is_data = |comment: &TextRow| {
            let mut words = comment.words().peekable();
            comment.is_shaped_like(&usual)
                && (words.peek().is_none()
                    || !comment.text.starts_with([' ', '\t'])
                    || words.any(|word| names.contains(word)))
        };
        let lines = comments.filter(is_data).map(|comment| comment.line).collect_vec();
        self.note(
            lines.into_iter(),
            "a comment looks like data, and is not read; if it is data, delete its mark, or put its first name in quotes",
        );
    }

    /// `x^T Q x`.
    pub fn into_qubo(mut self) -> Listed {
        let has_mirror_images = || {
            let ends = self.entries.iter().map(|entry| entry.ends);
            ends.unique().map(|[i, j]| [i.min(j), i.max(j)]).duplicates().next().is_some()
        };
        let is_triangle = match self.form {
            EntryFormat::Rudy => !has_mirror_images(),
            form => form == EntryFormat::Triangle,
        };
        if self.form == EntryFormat::Rudy && !(is_triangle && self.listed.minimize.is_some()) {
            self.listed.notes.push(match is_triangle {
                true => "each pair is listed once, so the matrix is taken to be symmetric, and an entry off the diagonal counts twice",
                false => "a pair is listed on both sides of the diagonal, so each entry counts once",
            }.to_owned());
        }
        let place = |entry: &&MatrixEntry| if is_triangle { entry.edge() } else { entry.ends };
        let repeated = self.entries.iter().duplicates_by(place).map(|entry| entry.line);
        self.listed.notes.extend(note_on(repeated, "the values of a repeated entry add up"));
        self.listed.assumed_sense = match self.form {
            EntryFormat::Rudy if self.listed.minimize.is_none() => Some(
                "the file states no sense, so it is maximised, as OR-Library's are; the Biq Mac library's need `minimize=true`",
            ),
            EntryFormat::Bare => Some(
                "the file states no sense, so it is maximised; for an energy, as dimod writes one, add `minimize=true`",
            ),
            _ => None,
        };
        let product = |&MatrixEntry { ends: [i, j], value, .. }| {
            (i, j, if is_triangle && i != j { 2.0 * value } else { value })
        };
        Listed { pairs: self.entries.iter().map(product).collect(), ..self.listed }
    }

    /// `sum_{i<j} J_ij Z_i Z_j` of a matrix. In a list of entries, `i i h` also adds `h Z_i`.
    pub fn into_ising(mut self) -> Result<Listed> {
        if matches!(self.form, EntryFormat::Whole | EntryFormat::Triangle) {
            self.keep_couplings()?;
        } else if self.listed.minimize.is_none() {
            self.listed.minimize = Some(true);
            self.listed.assumed_sense = Some(
                "the file states no sense, so its lines i j J are taken for an energy, and minimised; otherwise add `maximize=true`",
            );
        }
        let fields = self.entries.extract_if(.., |entry| entry.is_diagonal());
        self.listed.strings = fields.map(|field| (vec![field.ends[0]], field.value)).collect();
        self.into_pairs("coupling")
    }

    /// Leaves each coupling of a symmetric or a triangular matrix once.
    fn keep_couplings(&mut self) -> Result<()> {
        self.entries.retain(|entry| entry.value != 0.0);
        if let Some(entry) = self.entries.iter().find(|entry| entry.is_diagonal()) {
            refuse!(
                "line {}: the couplings have a diagonal, and Z Z = 1", entry.line;
                "for fields, list lines i j J, in which i i h is a field; for a function of bits, use `as=qubo`"
            );
        }
        if self.form == EntryFormat::Whole && !self.is_triangular() {
            if let Some(cause) = self.asymmetry() {
                refuse!("{cause}"; "the couplings must be symmetric or triangular");
            }
            self.entries.retain(|entry| entry.ends[0] < entry.ends[1]);
        }
        Ok(())
    }

    /// A graph's edges.
    pub fn into_graph(mut self) -> Result<Listed> {
        if self.listed.minimize.is_some() {
            refuse!("it is a QUBO, not a graph"; "use `as=qubo`");
        } else if self.form == EntryFormat::Whole {
            if let Some(cause) = self.asymmetry() {
                refuse!("{cause}"; "a cut is of an undirected graph; for a triangle A, save A + A.T; for a list of edges, call its columns source, target and weight");
            }
            self.entries.retain(|entry| entry.ends[0] <= entry.ends[1]);
        }
        let loops = self.entries.extract_if(.., |entry| entry.is_diagonal());
        let note = note_on(loops.map(|it| it.line), "a self-loop is never cut, and is left out");
        self.listed.notes.extend(note);
        self.into_pairs("edge")
    }

    /// Merges the entries that join the same two ends, which the user knows as an edge or a coupling.
    fn into_pairs(self, pair: &str) -> Result<Listed> {
        let Self { form, mut entries, mut listed } = self;
        entries.sort_unstable_by_key(|entry| (entry.edge(), entry.line));
        let edges = || entries.chunk_by(|a, b| a.edge() == b.edge());
        let is_mirrored =
            |same: &[MatrixEntry]| matches!(same, [a, b] if a.ends != b.ends && a.value == b.value);
        let counts_once =
            form == EntryFormat::Dimacs || form == EntryFormat::Bare && edges().all(is_mirrored);
        let how = match counts_once {
            true => format!("a repeated {pair} counts once"),
            false => format!("the weights of a repeated {pair} add up"),
        };
        let repeats = edges().flat_map(|same| &same[1..]).map(|entry| entry.line);
        listed.notes.extend(note_on(repeats, &how));
        for same in edges() {
            if let Some(other) = same.iter().find(|it| counts_once && it.value != same[0].value) {
                refuse!("line {} repeats the {pair} of line {} with another weight", other.line, same[0].line; "keep one of them");
            }
            let ([u, v], counted) = (same[0].edge(), if counts_once { &same[..1] } else { same });
            listed.pairs.push((u, v, counted.iter().map(|entry| entry.value).sum()));
        }
        Ok(listed)
    }
}
