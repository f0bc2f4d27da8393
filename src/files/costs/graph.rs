//! Graphs: lists of edges between any labels, and the rules for loops and repeated edges.

use indexmap::IndexSet;
use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxBuildHasher;
use serde_json::Value;

use super::numbered::{EntryFormat, EntryList};
use super::{Listed, MatrixEntry};
use crate::rows::{TextRow, TextRows, real, whole};

/// What the columns of the nodes in an edge list are commonly called.
const HEADERS: [[&str; 2]; 7] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["node1", "node2"],
    ["node_1", "node_2"],
    ["source", "destination"],
    ["head", "tail"],
];

pub(super) fn of_numbered(list: EntryList) -> Result<Listed> {
    match list.form {
        _ if list.listed.minimize.is_some() || list.form == EntryFormat::Qbsolv => {
            refuse!("it is a QUBO, not a graph"; "use `as=qubo`")
        }
        EntryFormat::Whole => of_adjacency(list),
        _ => simplified(list),
    }
}

fn of_adjacency(mut matrix: EntryList) -> Result<Listed> {
    if let Some(cause) = matrix.asymmetry() {
        refuse!("{cause}"; "a cut is of an undirected graph; for a triangle A, save A + A.T");
    }
    matrix.entries.retain(|entry| entry.ends[0] <= entry.ends[1]);
    simplified(matrix)
}

/// An adjacency matrix or a list of edges.
pub(super) fn of_rows(rows: TextRows) -> Result<Listed> {
    let first = rows.first()?;
    if let Some((columns, note)) = named_columns(&first)? {
        let picked = rows.below(&first).iter().map(|row| {
            let cells =
                columns.iter().map(|&column| row.cells.get(column).copied().unwrap_or_default());
            TextRow { cells: cells.collect(), ..row }
        });
        let mut listed = edge_list(picked)?;
        listed.notes.extend(note);
        return Ok(listed);
    }
    if rows.iter().take(4).any(|row| row.cells.len() > 3) {
        let hint = "an adjacency matrix is square, and an edge has two nodes and perhaps a weight";
        let matrix = EntryList::square(rows)?.ok_or_else(|| rows.not_square().with_hint(hint))?;
        return of_adjacency(matrix);
    }
    // A square of two or three lines can be a matrix or a list of edges. It is a matrix if its
    // diagonal is zero, and it is either symmetric or faulty as a list of edges.
    let edges = edge_list(if is_header(&first, rows) { rows.below(&first) } else { rows }.iter());
    let has_faults = edges.as_ref().map_or(true, |listed| !listed.notes.is_empty());
    let is_short = rows.iter().nth(3).is_none();
    match is_short.then(|| EntryList::square(rows).ok()?).flatten() {
        Some(matrix) if matrix.is_hollow() && (has_faults || matrix.asymmetry().is_none()) => {
            of_adjacency(matrix)
        }
        _ => edges,
    }
}

/// The columns of the two nodes and of any weight, if a header names them, with a note on the others.
pub(super) fn named_columns(header: &TextRow) -> Result<Option<(Vec<usize>, Option<String>)>> {
    let find = |name: &str| header.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let ends = HEADERS.iter().find_map(|[from, to]| Some(vec![find(from)?, find(to)?]));
    let Some(mut columns) = ends.filter(|_| !header.has_number()) else { return Ok(None) };
    let mut others = (0..header.cells.len())
        .filter(|at| !columns.contains(at) && !header.cells[*at].is_empty())
        .collect_vec();
    let weight = find("weight").or(others.first().copied().filter(|_| others.len() == 1));
    others.retain(|&other| Some(other) != weight);
    let unread = others.iter().take(8).map(|&other| header.shown(other)).join(", ");
    if weight.is_none() && !others.is_empty() {
        return Err(header
            .error(format!("any of {unread} may be the weight"))
            .with_hint("call that column weight"));
    }
    columns.extend(weight);
    Ok(Some((
        columns,
        (!others.is_empty()).then(|| format!("these columns are not read: {unread}")),
    )))
}

fn is_header(first: &TextRow, rows: TextRows) -> bool {
    let is_numbered = |row: TextRow| row.cells.iter().take(2).all(|cell| whole(cell).is_some());
    let mut rest = rows.below(first).iter().peekable();
    // An edge whose weight is mistyped has no number either, but its nodes come again.
    let recurs = |row: TextRow| {
        row.cells.iter().take(2).any(|cell| first.cells.iter().take(2).contains(cell))
    };
    !first.has_number()
        && rest.peek().is_some()
        && !rows.below(first).iter().any(recurs)
        && (first.cells.len() == 3 || rest.all(is_numbered))
}

fn weight(row: &TextRow) -> Result<f64> {
    let Some(attributes) = row.attributes else {
        return if row.cells.len() == 3 { row.real(2) } else { Ok(1.0) };
    };
    let given = ["'weight':", "\"weight\":"].iter().find_map(|key| attributes.split_once(key));
    let value = given.map_or(Some(1.0), |(_, rest)| real(rest.split(',').next()?.trim()));
    value.ok_or_else(|| row.error("its weight is not a finite real number"))
}

fn edge_list<'a>(rows: impl Iterator<Item = TextRow<'a>> + Clone) -> Result<Listed> {
    let Some(first) = rows.clone().next() else { refuse!("it has a header, and no edges") };
    let (mut names, mut entries) = (IndexSet::with_hasher(FxBuildHasher), Vec::new());
    for row in rows {
        let (width, usual) = (row.cells.len(), first.cells.len());
        let hint = "an edge is two nodes, and a weight on every line or on none";
        if width != usual {
            let cause = format!("it has {width} cells, and line {} has {usual}", first.line);
            return Err(row.error(cause).with_hint(hint));
        } else if !(2..=3).contains(&width) {
            return Err(row.error(format!("it has {width} cells")).with_hint(hint));
        }
        let known = names.len();
        let ends = [row.cells[0], row.cells[1]].map(|name| names.insert_full(name).0);
        let is_no_node =
            |cell: &str| cell.is_empty() || real(cell).is_some_and(|x| x.fract() != 0.0);
        if let Some(column) = (0..2).find(|&at| ends[at] >= known && is_no_node(row.cells[at])) {
            return Err(row
                .error(format!("{} is no node", row.shown(column)))
                .with_hint("a node is a whole number or a name, and the weight comes last"));
        }
        entries.push(MatrixEntry { line: row.line, ends, value: weight(&row)? });
    }
    // Numbers are put in their order, and names keep that in which they came.
    let labels = match names.iter().map(|name| whole(name)).collect::<Option<Vec<_>>>() {
        Some(numbers) => {
            let sorted = numbers.iter().copied().sorted_unstable().dedup().collect_vec();
            let place = |number| sorted.partition_point(|other| other < number);
            let places = numbers.iter().map(place).collect_vec();
            entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(|end| places[end]));
            sorted.into_iter().map(Value::from).collect()
        }
        None => names.into_iter().map(Value::from).collect(),
    };
    let listed = Listed { labels, ..Listed::default() };
    simplified(EntryList { form: EntryFormat::Bare, entries, listed })
}

/// The warning for some lines, which names the first.
fn note(lines: impl Iterator<Item = usize>, what: &str) -> Option<String> {
    let lines = lines.collect_vec();
    let more =
        if lines.len() > 1 { format!(" and {} more", lines.len() - 1) } else { String::new() };
    Some(format!("line {}{more}: {what}", lines.iter().min()?))
}

/// Merges repeated edges and drops self-loops, with a note on each.
fn simplified(EntryList { form, mut entries, mut listed }: EntryList) -> Result<Listed> {
    let loops = entries.iter().filter(|entry| entry.is_diagonal()).map(|entry| entry.line);
    listed.notes.extend(note(loops, "a self-loop is never cut, and is left out"));
    entries.retain(|entry| !entry.is_diagonal());
    entries.sort_unstable_by_key(|entry| (entry.edge(), entry.line));
    let edges = || entries.chunk_by(|a, b| a.edge() == b.edge());
    let is_mirrored =
        |same: &[MatrixEntry]| matches!(same, [a, b] if a.ends != b.ends && a.value == b.value);
    let counts_once =
        form == EntryFormat::Dimacs || form == EntryFormat::Bare && edges().all(is_mirrored);
    let how = if counts_once {
        "a repeated edge counts once"
    } else {
        "the weights of a repeated edge add up"
    };
    listed.notes.extend(note(edges().flat_map(|same| &same[1..]).map(|entry| entry.line), how));
    for same in edges() {
        if let Some(other) = same.iter().find(|other| counts_once && other.value != same[0].value) {
            refuse!("line {} repeats the edge of line {} with another weight", other.line, same[0].line; "keep one of them");
        }
        let ([u, v], counted) = (same[0].edge(), if counts_once { &same[..1] } else { same });
        listed.pairs.push((u, v, counted.iter().map(|entry| entry.value).sum()));
    }
    Ok(listed)
}
