//! What one cell of a table holds.

use crate::arrays::formats::number::{self, Number};

/// What people, pandas and R write in place of a number.
const MISSING: [&str; 5] = ["na", "n/a", "<na>", "null", "none"];

/// What a spreadsheet writes in place of a formula that failed.
const ERROR_VALUES: [&str; 8] =
    ["#div/0!", "#error!", "#n/a", "#name?", "#null!", "#num!", "#ref!", "#value!"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Empty,
    Number(Number),
    /// Something that was meant to be a number, such as `1+2x` or `1.2.3`.
    Garbled,
    Words,
}

impl Content {
    pub fn of(cell: &str) -> Self {
        if cell.is_empty() {
            Self::Empty
        } else if let Some(number) = number::parse(cell) {
            Self::Number(number)
        } else if MISSING.iter().chain(&ERROR_VALUES).any(|word| cell.eq_ignore_ascii_case(word)) {
            Self::Number(Number::MISSING)
        } else if resembles_number(cell) {
            Self::Garbled
        } else {
            Self::Words
        }
    }
}

fn resembles_number(cell: &str) -> bool {
    let body = cell.trim_start_matches(['(', '[', '+', '-', '.', '\u{2212}', ' ']);
    let is_foreign = |letter: &char| letter.is_alphabetic() && !"eEiIjJ".contains(*letter);
    let has_point = body.contains('.') && !body.contains(' ');
    let is_date = body.matches(['/', ':']).count() > 0
        || (body.len() >= 10 && body.as_bytes()[4] == b'-' && body.as_bytes()[7] == b'-');
    body.is_empty()
        || (body.starts_with(|first: char| first.is_ascii_digit())
            && !is_date
            && (has_point || body.chars().filter(is_foreign).count() <= 1))
}

/// Whether `text` begins with a spreadsheet's error value, which is no comment despite its `#`.
pub(crate) fn begins_with_error_value(text: &str) -> bool {
    let begins =
        |word: &&str| text.get(..word.len()).is_some_and(|at| at.eq_ignore_ascii_case(word));
    ERROR_VALUES.iter().any(begins)
}

/// The value of a cell that is digits alone.
pub(super) fn as_count(cell: &str) -> Option<usize> {
    cell.parse().ok().filter(|_| !cell.starts_with('+'))
}

/// Whether a cell is digits alone, perhaps after a minus sign.
pub(super) fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}
