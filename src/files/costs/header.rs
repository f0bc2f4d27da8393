//! Whether a list of edges begins with a header, and which of its columns are the nodes and the weight.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxHashMap;

use crate::arrays::words;
use crate::rows::{TextRow, TextRows, real, whole};

/// The names by which a header says outright that two columns are the nodes.
const END_NAMES: [[&str; 2]; 9] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["node1", "node2"],
    ["node_1", "node_2"],
    ["source", "destination"],
    ["origin", "destination"],
    ["head", "tail"],
    ["fromnodeid", "tonodeid"],
];

/// Words that occur in the names of columns of nodes.
const END_WORDS: &str = "source target from to src dst dest destination origin node vertex start end \
    head tail sender receiver parent child first second left right id name row col column";

/// Words that name a weight.
const WEIGHT_WORDS: &str = "weight weights w wt wgt value val data cost capacity distance dist length \
    strength coupling coefficient coeff coef bias j jij q qij score similarity correlation count \
    amount rating flow gewicht poids peso";

/// Words that name numbers which are no weight.
const OTHER_WORDS: &str = "id ids index idx key no nr number unnamed time timestamp ts t date year \
    month day epoch label type class group layer color colour";

fn has_word(name: &str, among: &str) -> bool {
    words(name).iter().any(|word| among.split_whitespace().contains(word.as_str()))
}

/// The rows of a list of edges, and where their parts stand.
pub(super) struct EdgeColumns<'a> {
    pub body: TextRows<'a>,
    /// The two nodes and perhaps the weight, if a header says where they are.
    pub picked: Option<Vec<usize>>,
    /// The cells of that header.
    pub width: usize,
}

/// The columns of the two nodes, if a row has their usual names.
pub(super) fn named_ends(row: &TextRow) -> Option<[usize; 2]> {
    let find = |name: &str| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let ends = END_NAMES.iter().find_map(|[from, to]| Some([find(from)?, find(to)?]));
    // With a third such name, they are the labels of a matrix.
    let goes_on = find("node3").or(find("node_3")).is_some();
    ends.filter(|_| !row.has_number() && row.attributes.is_none() && !goes_on)
}

pub(super) fn columns<'a>(rows: TextRows<'a>, notes: &mut Vec<String>) -> Result<EdgeColumns<'a>> {
    let first = rows.first()?;
    let (rest, plain) = (rows.below(&first), |body| EdgeColumns { body, picked: None, width: 0 });
    // `numpy.savetxt` writes its header as a comment.
    let comment = rows.comments().take_while(|row| row.line < first.line).last();
    let comment = comment.filter(|row| row.cells.len() == first.cells.len());
    let (header, ends, body) = match (named_ends(&first), comment) {
        (Some(ends), _) if first.cells.len() > 2 => (first, ends, rest),
        (_, _) if is_header(&first, rest, notes)? => {
            let below = rest.iter().next().map_or(0, |row| row.cells.len());
            let is_named = named_ends(&first).is_some();
            notes.extend((!is_named).then(|| {
                format!("line {} is taken for a header: {}", first.line, first.excerpt())
            }));
            if first.has_number() || below > first.cells.len() && !is_named {
                return Ok(plain(rest));
            }
            let is_weight = |column: usize| first.cells[column].eq_ignore_ascii_case("weight");
            let ends = if first.cells.len() == 3 && is_weight(0) { [1, 2] } else { [0, 1] };
            (first, ends, rest)
        }
        (_, Some(comment)) => match named_ends(&comment) {
            Some(ends) => (comment, ends, rows),
            None => return Ok(plain(rows)),
        },
        _ => return Ok(plain(rows)),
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

/// The column that is called weight, or else the only one that can be a weight.
fn weight_column(
    header: &TextRow,
    ends: [usize; 2],
    body: TextRows,
    notes: &mut Vec<String>,
) -> Result<Option<usize>> {
    let others = (0..header.cells.len()).filter(|column| !ends.contains(column));
    let is_called_weight = |column: &usize| header.cells[*column].eq_ignore_ascii_case("weight");
    let values = |column: usize| body.iter().filter_map(move |row| real(row.cells.get(column)?));
    let may_be_weight = |column: &usize| match header.cells[*column] {
        "" => false,
        name if has_word(name, WEIGHT_WORDS) => true,
        name => !has_word(name, OTHER_WORDS) && values(*column).any(|value| value != 1.0),
    };
    let mut candidates = others.clone().filter(is_called_weight).collect_vec();
    if candidates.is_empty() {
        candidates = others.take(MAX_COLUMNS).filter(may_be_weight).collect();
    }
    let hint = "call the column of the weights weight, or delete the others";
    let column = match candidates[..] {
        [] if header.cells.len() <= MAX_COLUMNS => return Ok(None),
        [only] if is_called_weight(&only) => return Ok(Some(only)),
        [only] if header.cells.len() <= MAX_COLUMNS => only,
        _ if header.cells.len() > MAX_COLUMNS => {
            refuse!("line {}: no one column is called weight", header.line; "{hint}")
        }
        _ => {
            let names = candidates.iter().take(8).map(|&column| header.shown(column)).join(", ");
            refuse!("line {}: any of {names} may be the weight", header.line; "{hint}")
        }
    };
    let (name, shown) = (header.cells[column], header.shown(column));
    // Numbers that count or identify are whole and not negative, so any others are measures.
    let is_measure = || values(column).any(|value| value < 0.0 || value.fract() != 0.0);
    if has_word(name, OTHER_WORDS) || !has_word(name, WEIGHT_WORDS) && !is_measure() {
        refuse!(
            "line {}: the column {shown} may be the weight, or only describe its edge", header.line;
            "if it is the weight, call it weight; otherwise call it label"
        );
    }
    notes.push(format!("the column {shown} is taken for the weight"));
    Ok(Some(column))
}

/// Each column that may be the weight takes a pass over the file, so their number is limited.
const MAX_COLUMNS: usize = 32;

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
        // pandas heads unnamed columns with their numbers. It would have written a weight of 2 as
        // 2.0, like the others.
        let is_float = |cell: &&str| cell.ends_with(".0") || cell.ends_with(",0");
        let has_floats = || rest.iter().any(|row| row.cells.get(2).is_some_and(is_float));
        if has_weight && has_floats() || !recurs && nodes().all(|node| whole(node).is_none()) {
            return Ok(true);
        }
        notes.extend(has_weight.then(|| {
            format!("line {} is read as an edge, though pandas heads unnamed columns so; to say which it is, put source,target,weight above it or in its place", first.line)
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
    if is_unlike(ends, &degrees.keys().copied().collect_vec()) {
        return Ok(true);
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

/// Whether two names share a trait in which they differ from all the nodes.
fn is_unlike(names: [&str; 2], nodes: &[&str]) -> bool {
    let differs = |has: fn(&str) -> bool, wanted: bool| {
        names.iter().all(|name| has(name) == wanted) && nodes.iter().all(|node| has(node) != wanted)
    };
    let spellings: [fn(&str) -> bool; 4] = [
        |name| name.contains(|c: char| c.is_ascii_digit()),
        |name| name.starts_with(char::is_uppercase),
        |name| name.starts_with('('),
        |name| name.chars().nth(1).is_some(),
    ];
    let is_end_name = |name: &str| END_NAMES.as_flattened().contains(&&*name.to_lowercase());
    // A few nodes may share a spelling by chance.
    let are_many = nodes.len() > 2;
    differs(|name| whole(name).is_some(), false)
        || differs(is_end_name, true) && !differs_only_by_number(names, nodes)
        || differs(|name| has_word(name, END_WORDS), true)
        || are_many && spellings.into_iter().any(|has| differs(has, true) || differs(has, false))
}

/// Whether the names go on among the nodes, as `node1` and `node2` do with `node3`.
fn differs_only_by_number(names: [&str; 2], nodes: &[&str]) -> bool {
    let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    nodes.iter().any(|node| stem(node) == stem(names[0]))
}
