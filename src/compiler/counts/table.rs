//! Counts as a table: an outcome on each line, alone or with its count, under any title or header.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_files::rows::{self, TextRow};
use risqc_model::problem::State;

use super::{Counted, Register};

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
    pub(super) fn table(&self, text: &str) -> Result<Counted> {
        let mut counted = Vec::new();
        let mut columns = None;
        for TextRow { line, cells, .. } in rows::of_list(text, b"\t;|,:", &[" #"]) {
            let filled = cells.iter().copied().filter(|cell| !cell.is_empty()).collect_vec();
            if counted.is_empty() && is_heading(&filled) {
                columns = named(&cells).or(columns);
                continue;
            }
            let first_line = || match self.outcome(&filled.concat()) {
                Err(_) if filled.len() > 1 => CountColumns::CountLast,
                _ => CountColumns::Shots,
            };
            let row = self.row(*columns.get_or_insert_with(first_line), &cells, &filled);
            counted.push(row.map_err(|error| error.within(format_args!("line {line}")))?);
        }
        Ok(counted)
    }

    fn row(&self, columns: CountColumns, cells: &[&str], filled: &[&str]) -> Result<(State, u64)> {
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
