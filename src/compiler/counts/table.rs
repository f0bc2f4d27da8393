//! Counts as a table: an outcome on each line, alone or with its count, under any title or header.

use std::io::BufRead;

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_files::arrays::quote;
use risqc_files::rows::{self, TextRow, note_on, note_on_title};
use risqc_files::text;
use risqc_model::problem::State;
use risqc_model::tally::Tally;
use rustc_hash::FxHashMap;

use super::document::without_types;
use super::{BitOrder, Counts, Register};

/// A line that comes again is not parsed again. This many lines are remembered.
const REMEMBERED_LINES: usize = 1 << 16;

const OUTCOME_NAMES: [&str; 7] = ["bit", "outcome", "state", "key", "result", "sample", "measure"];
const COUNT_NAMES: [&str; 5] = ["count", "shots", "freq", "occur", "hits"];

/// What the lines of a table hold. The header, or else the first line of data, fixes it, so that
/// a count that is lost is never taken for one shot.
#[derive(Clone, Copy)]
enum CountColumns {
    /// One shot on each line.
    Shots,
    /// The outcome, perhaps in groups of bits, and then its count.
    CountLast,
    Named {
        outcome: usize,
        count: usize,
        width: usize,
    },
}

impl Register<'_> {
    pub(super) fn table(&self, mut reader: impl BufRead) -> Result<Counts> {
        let (mut tally, mut notes, mut commented) = (Tally::default(), Vec::new(), Vec::new());
        let (mut columns, mut has_data) = (None, false);
        let mut known = FxHashMap::<Vec<u8>, (usize, u64)>::default();
        let mut bytes = Vec::new();
        for line in 1.. {
            bytes.clear();
            if reader.read_until(b'\n', &mut bytes).map_err(text::unreadable)? == 0 {
                break;
            } else if let Some(&(place, count)) = known.get(&bytes) {
                tally.repeat(place, count);
                continue;
            }
            let text = without_types(&String::from_utf8_lossy(&bytes));
            let Some(cells) = cells_of(&text) else {
                commented.extend(self.is_commented_shot(&text).then_some(line));
                continue;
            };
            let filled = cells.iter().copied().filter(|cell| !cell.is_empty()).collect_vec();
            if !has_data && text.trim_start().starts_with(['{', '[']) {
                refuse!("line {line} begins JSON, below other text"; "JSON has no titles or comments, so delete the lines above it");
            } else if !has_data && is_heading(&filled) {
                columns = named(&cells).or(columns);
                notes.extend(heading_note(line, &text, &cells));
                continue;
            }
            let first_line = || match self.outcome(&filled.concat()) {
                Err(_) if filled.len() > 1 => CountColumns::CountLast,
                _ => CountColumns::Shots,
            };
            let columns = *columns.get_or_insert_with(first_line);
            let row = self.table_row(columns, &cells, &filled);
            let (state, count) = row.map_err(|error| error.within(format_args!("line {line}")))?;
            if !std::mem::replace(&mut has_data, true) {
                notes.extend(self.order_note(&filled));
            }
            if let Some(place) = tally.add(state, count).filter(|_| known.len() < REMEMBERED_LINES)
            {
                known.insert(bytes.clone(), (place, count));
            }
        }
        notes.extend(note_on(
            commented.into_iter(),
            "a comment looks like an outcome, and is not read",
        ));
        Ok(Counts { notes, ..tally.into() })
    }

    fn is_commented_shot(&self, line: &str) -> bool {
        let cells = line.trim_start().strip_prefix('#').and_then(cells_of);
        cells.is_some_and(|cells| self.outcome(cells[0]).is_ok())
    }

    /// The doubt about a line with a cell for each bit, which an array would have in the other order.
    fn order_note(&self, cells: &[&str]) -> Option<String> {
        let bits = self.measured.len();
        let is_array = bits > 1 && cells.iter().filter(|cell| cell.len() == 1).count() >= bits;
        (is_array && self.order.is_none() && self.string_order() == BitOrder::FirstRight).then(|| {
            "each line is read as a bit string, with bit 0 rightmost; if column i is bit i, add `bit_order=first-left`".to_owned()
        })
    }

    fn table_row(
        &self,
        columns: CountColumns,
        cells: &[&str],
        filled: &[&str],
    ) -> Result<(State, u64)> {
        let (bits, count) = match (columns, filled) {
            (CountColumns::Shots, [bits, _]) if self.outcome(bits).is_ok() => refuse!(
                "it has a count, and the lines above it have none"; "give every line its count"
            ),
            (CountColumns::Shots, _) => (filled.concat(), "1"),
            (CountColumns::CountLast, [bits @ .., count]) if !bits.is_empty() => {
                (bits.concat(), *count)
            }
            (CountColumns::CountLast, _) => (filled.concat(), ""),
            (CountColumns::Named { width, .. }, _) if filled.len() > width => {
                refuse!("it has more cells than the header"; "write counts without separators of thousands")
            }
            (CountColumns::Named { outcome, count, .. }, _) => {
                let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
                (cell(outcome).to_owned(), cell(count))
            }
        };
        self.entry(&bits, if count.is_empty() { "missing" } else { count })
    }
}

/// The cells of a line, unless it is empty or a comment.
fn cells_of(line: &str) -> Option<Vec<&str>> {
    rows::of_list(line, b"\t;|,:", &[" #"]).next().map(|TextRow { cells, .. }| cells)
}

/// What of a title or a header is not read.
fn heading_note(line: usize, text: &str, cells: &[&str]) -> Option<String> {
    let is_name = |cell: &str| {
        OUTCOME_NAMES.iter().any(|name| cell.to_lowercase().contains(name))
            || cell.chars().all(|c| c == '-')
    };
    match named(cells) {
        Some(CountColumns::Named { outcome, count, .. }) => {
            let others = cells.iter().enumerate().filter(|(at, _)| ![outcome, count].contains(at));
            let names =
                quote::listed(others.map(|(_, name)| *name).filter(|name| !name.is_empty()));
            (!names.is_empty()).then(|| format!("these columns are not read: {names}"))
        }
        _ if cells.iter().all(|cell| is_name(cell)) => None,
        _ => Some(note_on_title(line, text)),
    }
}

/// Whether a line is a title or a header, which begins with a word. A line of data whose outcome is
/// damaged may begin with one too, but it still ends in its count.
fn is_heading(filled: &[&str]) -> bool {
    let is_number = |cell: &str| cell.chars().all(char::is_numeric);
    match filled {
        [first, ..] if first.starts_with(char::is_numeric) => false,
        [first, last] => !is_number(last) || first.chars().all(char::is_alphabetic),
        _ => true,
    }
}

/// The columns of the outcome and the count, if a header names both.
fn named(header: &[&str]) -> Option<CountColumns> {
    let column = |names: &[&str], taken: Option<usize>| {
        let is_named = |cell: &&str| names.iter().any(|name| cell.to_lowercase().contains(name));
        header.iter().positions(is_named).find(|&column| Some(column) != taken)
    };
    let count = column(&COUNT_NAMES, None)?;
    let outcome = column(&OUTCOME_NAMES, Some(count))?;
    Some(CountColumns::Named { outcome, count, width: header.len() })
}
