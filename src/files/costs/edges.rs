//! Lists of edges or entries between any labels, as NetworkX, pandas and dimod write them.

use std::borrow::Cow;

use indexmap::IndexSet;
use itertools::Itertools;
use risqc_base::{Result, refuse};
use rustc_hash::FxBuildHasher;
use serde_json::Value;

use super::entries::{EntryFormat, EntryList};
use super::header::{self, EdgeColumns};
use super::{Listed, MatrixEntry, ProblemKind};
use crate::arrays::quote;
use crate::rows::{TextRow, TextRows, real, whole};

/// Seconds since 1970, from the year 1979 to the year 2100.
const TIMES: std::ops::Range<f64> = 3e8..4.1e9;

pub(super) fn parse(rows: TextRows, kind: ProblemKind) -> Result<EntryList> {
    let mut notes = Vec::new();
    let columns = header::columns(rows, &mut notes)?;
    let mut list = read(&columns, kind)?;
    list.listed.notes.splice(..0, notes);
    if columns.picked.is_none() && kind == ProblemKind::Maxcut {
        check_unnamed_columns(&mut list, columns.body)?;
    }
    list.note_commented_rows(rows);
    Ok(list)
}

fn read(columns: &EdgeColumns, kind: ProblemKind) -> Result<EntryList> {
    let Ok(first) = columns.body.first() else { refuse!("it has a header, and no edges") };
    let (mut names, mut entries) = (IndexSet::with_hasher(FxBuildHasher), Vec::new());
    let mut unread = IndexSet::new();
    for row in columns.body.iter() {
        check_width(&row, &first, columns, kind)?;
        let picked = columns.picked.as_deref().unwrap_or(&[0, 1, 2][..row.cells.len().min(3)]);
        let mut ends = [0; 2];
        for (end, &column) in ends.iter_mut().zip(picked) {
            let is_new;
            (*end, is_new) = names.insert_full(row.label(column)?);
            let name = &names[*end];
            if is_new && (name.is_empty() || number(name).is_some_and(|x| x.fract() != 0.0)) {
                return Err(row
                    .error(format!("{} is no node", row.shown(column)))
                    .with_hint("a node is a whole number or a name, and the weight comes last"));
            }
        }
        let value = match (row.attributes, picked.get(2)) {
            (Some(attributes), _) => weight_among(attributes, &row, &mut unread)?,
            (None, Some(&column)) => row.real(column)?,
            (None, None) => 1.0,
        };
        entries.push(MatrixEntry { line: row.line, ends, value });
    }
    let notes = doubtful_names(&names).into_iter().flatten().collect();
    let mut listed = Listed { labels: labels(names, &mut entries)?, notes, ..Listed::default() };
    let unread = quote::listed(unread);
    listed.notes.extend((!unread.is_empty()).then(|| {
        format!("these attributes are not read: {unread}; an edge has its \"weight\", or else 1")
    }));
    Ok(EntryList { form: EntryFormat::Bare, entries, listed })
}

fn check_width(
    row: &TextRow,
    first: &TextRow,
    columns: &EdgeColumns,
    kind: ProblemKind,
) -> Result<()> {
    let (width, usual) = (row.cells.len(), first.cells.len());
    let is_weighted =
        row.attributes.is_some() || columns.picked.as_ref().map_or(width, Vec::len) > 2;
    let cause = match columns.picked {
        Some(_) if width > columns.width => {
            format!("it has {width} cells, and the header has {}", columns.width)
        }
        None if row.attributes.is_some() && width != 2 => {
            format!("it has {width} cells before its attributes")
        }
        None if width != usual => {
            format!("it has {width} cells, and line {} has {usual}", first.line)
        }
        None if !(2..=3).contains(&width) => format!("it has {width} cells"),
        _ if kind != ProblemKind::Maxcut && !is_weighted => {
            return Err(row.error("it has no value").with_hint("an entry reads i j value"));
        }
        _ => return Ok(()),
    };
    Err(row.error(cause).with_hint(
        "an edge is two nodes, and a weight on every line or on none; put a name or a number in quotes if it holds the separator",
    ))
}

/// The value of a node that is a number. A pair such as `(1, 0)` is a name, not a complex number.
fn number(name: &str) -> Option<f64> {
    real(name).filter(|_| !name.starts_with('(') && !name.ends_with(char::is_alphabetic))
}

/// The notes on names that look like slips: a few among numbers, and two that are nearly the same.
fn doubtful_names(names: &IndexSet<Cow<str>, FxBuildHasher>) -> [Option<String>; 2] {
    let words = names.iter().filter(|name| number(name).is_none()).collect_vec();
    let shown = |name: &str| format!("{:?}", quote::excerpt(name));
    let among_numbers = words.first().filter(|_| 3 * words.len() < names.len()).map(|word| {
        format!(
            "most nodes are numbers, and {} is read as a name; check that it is a node",
            shown(word)
        )
    });
    let plain = |name: &&&Cow<str>| name.trim_end_matches('.').to_lowercase();
    let twin = words.iter().filter(|name| name.len() > 1).duplicates_by(plain).next();
    let twin = twin.map(|name| {
        format!("{} differs from another node only in its capitals or a full stop, and is a node of its own", shown(name))
    });
    [among_numbers, twin]
}

/// Numbers are put in their order, and names keep that in which they came.
fn labels(
    names: IndexSet<Cow<str>, FxBuildHasher>,
    entries: &mut [MatrixEntry],
) -> Result<Vec<Value>> {
    let as_whole = |name: &Cow<str>| number(name).and(whole(name));
    let Some(numbers) = names.iter().map(as_whole).collect::<Option<Vec<_>>>() else {
        return Ok(names.into_iter().map(Value::from).collect());
    };
    let sorted = numbers.iter().copied().sorted_unstable().dedup().collect_vec();
    let is_padded = |name: &str| matches!(name.as_bytes(), [b'0', b'0'..=b'9', ..]);
    if sorted.len() < numbers.len() {
        let spellings = numbers.iter().zip(&names).into_group_map().into_values();
        let doubtful =
            spellings.filter(|same| same.len() > 1 && same.iter().any(|it| is_padded(it)));
        if let Some(same) = doubtful.min() {
            let [one, other] = [same[0], same[1]].map(|name| quote::excerpt(name));
            refuse!("{one} and {other} may be one node or two"; "spell each node in one way, or put a letter in front of all");
        }
    }
    let places = numbers.iter().map(|n| sorted.partition_point(|other| other < n)).collect_vec();
    entries.iter_mut().for_each(|entry| entry.ends = entry.ends.map(|end| places[end]));
    Ok(sorted.into_iter().map(Value::from).collect())
}

/// The weight in the inside of a dictionary as Python prints it. Other keys are added to `unread`.
fn weight_among<'a>(
    attributes: &'a str,
    row: &TextRow,
    unread: &mut IndexSet<&'a str>,
) -> Result<f64> {
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    let ends_item = |c: char| {
        match (quote, c) {
            (Some(_), _) if std::mem::take(&mut is_escaped) => {}
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            (None, _) => return c == ',' && depth == 0,
        }
        false
    };
    let mut weight = Some(1.0);
    for item in attributes.split(ends_item).filter(|item| !item.trim().is_empty()) {
        let Some((key, value)) = item.split_once(':') else {
            return Err(row.error("its attributes are not a dictionary, as in {'weight': 2.5}"));
        };
        match key.trim().trim_matches(['\'', '"']) {
            "weight" => weight = real(value.trim()),
            other => drop(unread.insert(other)),
        }
    }
    weight.ok_or_else(|| row.error("its weight is not a finite real number"))
}

/// Three columns without names are two nodes and a weight, unless they show signs of being others.
fn check_unnamed_columns(list: &mut EntryList, rows: TextRows) -> Result<()> {
    let first = rows.first()?;
    let weights = || list.entries.iter().map(|entry| entry.value);
    if first.cells.len() != 3 || weights().any(|value| value < 0.0 || value.fract() != 0.0) {
        return Ok(());
    }
    if weights().all(|value| TIMES.contains(&value) || TIMES.contains(&(value / 1e3))) {
        let note = "the third column is read as the weight, though it looks like times; if it is, put the header source,target,time above the edges";
        list.listed.notes.push(note.to_owned());
    }
    let counts = |column: usize, from: i64, rows_read: usize| {
        rows.iter()
            .take(rows_read)
            .zip(from..)
            .all(|(row, at)| whole(row.cells[column]) == Some(at))
    };
    // The first nodes of a path or a ring count the rows too.
    let edges = list.entries.len();
    if rows.has_marks() && edges > 1 && counts(0, 0, edges) && !counts(1, 1, edges - 1) {
        let doubt = "the first column may be a node, or the numbers that pandas gives to rows";
        let choose = "say which with the header source,target,weight or id,source,target";
        if list.entries.iter().any(MatrixEntry::is_diagonal) {
            refuse!("{doubt}"; "{choose}");
        }
        list.listed
            .notes
            .extend((edges > 3).then(|| format!("{doubt}, and is read as a node; {choose}")));
    }
    Ok(())
}
