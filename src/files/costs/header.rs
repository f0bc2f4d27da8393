//! Whether a list of edges begins with a header, and which of its columns are the nodes and the weight.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashMap;

use super::column_names::{ColumnName, is_index, named_ends, names_a_node, short_ends};
use crate::arrays::quote;
use crate::rows::{TextRow, TextRows, real, whole};

/// Each column that may be the weight takes a pass over the file, so their number is limited.
const MAX_COLUMNS: usize = 32;

/// A time of at least this many seconds is taken for a date (1973 or later), and not for a duration.
const DATES_FROM: f64 = 1e8;

/// The rows of a list of edges, and where their parts stand.
pub(super) struct EdgeColumns<'a> {
    pub body: TextRows<'a>,
    /// The two nodes and perhaps the weight, if a header says where they are.
    pub picked: Option<Vec<usize>>,
    /// The cells of that header.
    pub width: usize,
}

pub(super) fn columns<'a>(rows: TextRows<'a>, notes: &mut Vec<String>) -> Result<EdgeColumns<'a>> {
    let first = rows.first()?;
    let (rest, plain) = (rows.below(&first), |body| EdgeColumns { body, picked: None, width: 0 });
    let known_ends = |row: &TextRow| named_ends(row).or_else(|| short_ends(row));
    let (header, ends, body) =
        if let Some(ends) = known_ends(&first).filter(|_| first.cells.len() > 2) {
            (first, ends, rest)
        } else if is_header(&first, rest, notes)? {
            let is_named = named_ends(&first).is_some();
            notes.extend((!is_named).then(|| {
                format!("line {} is taken for a header: {}", first.line, first.excerpt())
            }));
            let below = rest.iter().next().map_or(0, |row| row.cells.len());
            if first.has_number() || below > first.cells.len() && !is_named {
                return Ok(plain(rest));
            }
            let ends = ends_by_place(&first, rest)?;
            (first, ends, rest)
        } else {
            // `numpy.savetxt` writes its header as a comment.
            let comment = rows.comments_above(&first).last();
            let comment = comment.filter(|row| row.cells.len() == first.cells.len());
            match comment.and_then(|row| Some((known_ends(&row)?, row))) {
                Some((ends, comment)) => (comment, ends, rows),
                None => return Ok(plain(rows)),
            }
        };
    let weight = weight_column(&header, ends, body, notes)?;
    let picked = ends.into_iter().chain(weight).collect_vec();
    let unread = (0..header.cells.len()).filter(|column| !picked.contains(column));
    let name = |column: usize| match header.cells[column] {
        "" => format!("column {}, which has no name", column + 1),
        _ => header.shown(column),
    };
    let unread = unread.take(8).map(name).join(", ");
    notes.extend((!unread.is_empty()).then(|| format!("these columns are not read: {unread}")));
    Ok(EdgeColumns { body, picked: Some(picked), width: header.cells.len() })
}

/// The columns of the nodes under a header that does not name them: the first two, unless the first
/// of three is the weight or the number of the row.
fn ends_by_place(header: &TextRow, body: TextRows) -> Result<[usize; 2]> {
    let [first, _, last] = header.cells[..] else { return Ok([0, 1]) };
    let ends_with_names =
        || body.iter().all(|row| row.cells.get(2).is_some_and(|it| real(it).is_none()));
    match (ColumnName::of(first), ColumnName::of(last)) {
        _ if first.is_empty() => Ok([1, 2]),
        (ColumnName::Weight, ColumnName::Unknown) if first.len() > 1 => Ok([1, 2]),
        (_, ColumnName::Unknown) if is_index(first) && ends_with_names() => Ok([1, 2]),
        (_, ColumnName::Unknown) if is_index(first) => refuse!(
            "line {}: the column {} may be a node, or only number the rows", header.line, header.shown(0);
            "call the columns of the nodes source and target"
        ),
        _ => Ok([0, 1]),
    }
}

/// The column that is called weight, or else the only one that can be a weight.
fn weight_column(
    header: &TextRow,
    ends: [usize; 2],
    body: TextRows,
    notes: &mut Vec<String>,
) -> Result<Option<usize>> {
    let others = (0..header.cells.len()).filter(|column| !ends.contains(column));
    let is_called_weight = |column: &usize| header.cells[*column].eq_ignore_ascii_case("weight");
    let hint = "call the column of the weights weight, or delete the others";
    if let Ok(only) = others.clone().filter(is_called_weight).exactly_one() {
        return Ok(Some(only));
    } else if header.cells.len() > MAX_COLUMNS {
        refuse!("line {}: no one column is called weight", header.line; "{hint}");
    }
    let values = |column: usize| body.iter().filter_map(move |row| real(row.cells.get(column)?));
    let may_be_weight = |&column: &usize| match ColumnName::of(header.cells[column]) {
        ColumnName::Weight => true,
        ColumnName::NoWeight => false,
        ColumnName::Time => values(column).any(|value| value < DATES_FROM),
        ColumnName::Unknown => values(column).any(|value| value != 1.0),
    };
    let column = match others.filter(may_be_weight).collect_vec()[..] {
        [] => return Ok(None),
        [only] => only,
        ref several => {
            let names = quote::listed(several.iter().map(|&column| header.cells[column]));
            refuse!("line {}: any of {names} may be the weight", header.line; "{hint}")
        }
    };
    let shown = header.shown(column);
    // Numbers that count or identify are whole and not negative, so any others are measures.
    let is_measure = || values(column).any(|value| value < 0.0 || value.fract() != 0.0);
    // A comment may be prose, as in `# from to list`, so its words refuse nothing.
    let is_comment = body
        .first()
        .is_ok_and(|first| body.comments_above(&first).any(|row| row.line == header.line));
    if ColumnName::of(header.cells[column]) != ColumnName::Weight && !is_comment && !is_measure() {
        refuse!(
            "line {}: the column {shown} may be the weight, or only describe its edge", header.line;
            "if it is the weight, call it weight; otherwise call it label"
        );
    }
    notes.push(format!("the column {shown} is taken for the weight"));
    Ok(Some(column))
}

/// Whether a first row of two or three cells is a header, and not an edge.
fn is_header(first: &TextRow, rest: TextRows, notes: &mut Vec<String>) -> Result<bool> {
    let has_weight = first.cells.get(2).is_some_and(|cell| real(cell).is_some());
    let is_numbering = rest.has_marks() && ["0", "1", "2"].starts_with(&first.cells);
    if !(2..=3).contains(&first.cells.len())
        || first.attributes.is_some()
        || first.has_number() && !is_numbering
    {
        return Ok(false);
    }
    let ends = [first.cells[0], first.cells[1]];
    let nodes = || rest.iter().flat_map(|row| row.cells.into_iter().take(2));
    if nodes().next().is_none() {
        return Ok(named_ends(first).is_some());
    }
    let recurs = nodes().any(|node| ends.contains(&node));
    if is_numbering {
        // pandas writes the header 0,1,2 for unnamed columns. It would have written a weight of 2 as
        // 2.0, like the others.
        let is_float = |cell: &&str| cell.ends_with(".0") || cell.ends_with(",0");
        let has_floats = || rest.iter().any(|row| row.cells.get(2).is_some_and(is_float));
        if has_weight && has_floats() || !recurs && nodes().all(|node| whole(node).is_none()) {
            return Ok(true);
        }
        notes.extend(has_weight.then(|| {
            format!("line {} is read as an edge, though it may be the header that pandas writes for unnamed columns; put the line source,target,weight above an edge, or in place of a header", first.line)
        }));
        return Ok(false);
    }
    // An edge whose weight is mistyped has no number either, but its nodes come again.
    if recurs || first.cells.len() == 3 {
        return Ok(!recurs);
    }
    let degrees: FxHashMap<&str, usize> = nodes().fold(FxHashMap::default(), |mut all, node| {
        *all.entry(node).or_default() += 1;
        all
    });
    let names = degrees.keys().copied().collect_vec();
    if is_unlike(first, &names, rest.has_marks()) {
        return Ok(true);
    } else if ends.iter().all(|end| shares_stem(end, &names)) {
        return Ok(false);
    }
    let doubt = format!(
        "line {} may be a header, or an edge that touches no other: {}",
        first.line,
        first.excerpt()
    );
    let is_apart = |row: TextRow| row.cells.iter().take(2).all(|node| degrees[node] == 1);
    // Spreadsheets have headers far more often than a graph begins with its only lone edge.
    if rest.has_marks() && !rest.iter().any(is_apart) {
        refuse!("{doubt}"; "for a header, call the columns source and target; for an edge, put that header above it");
    }
    notes.push(format!("{doubt}; it is read as an edge"));
    Ok(false)
}

/// Whether the two names of a first row are those of columns, by a trait that none of the nodes has.
fn is_unlike(first: &TextRow, nodes: &[&str], is_spreadsheet: bool) -> bool {
    let names = &first.cells[..2];
    let sets_apart = |is_heading: fn(&str) -> bool| {
        names.iter().all(|name| is_heading(name)) && !nodes.iter().any(|node| is_heading(node))
    };
    let spellings: [fn(&str) -> bool; 3] = [
        |name| !name.contains(|c: char| c.is_ascii_digit()),
        |name| !name.starts_with(char::is_uppercase),
        |name| !name.starts_with('('),
    ];
    // Spelling is weak evidence. It counts only against several nodes, and where headers are usual.
    let may_spell = is_spreadsheet && nodes.len() > 2;
    sets_apart(|name| whole(name).is_none())
        || named_ends(first).is_some() && !shares_stem(names[0], nodes)
        || short_ends(first).is_some() && sets_apart(|name| name.len() == 1)
        || sets_apart(names_a_node)
        || may_spell && spellings.into_iter().any(sets_apart)
}

/// Whether some node differs from a name only in its final digits, as `node3` does from `node1`.
fn shares_stem(name: &str, nodes: &[&str]) -> bool {
    let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    nodes.iter().any(|node| stem(node) == stem(name))
}
