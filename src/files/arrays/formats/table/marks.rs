//! Notices commas and points that could be read in two ways.

use risqc_base::{Result, refuse};

use super::cell;
use super::split::{Separator, TextLine};
use crate::arrays::quote;

/// The first cell of some kind, with the number of its line, for an error to quote.
type Example<'a> = Option<(usize, &'a str)>;

/// What the cells so far have shown about decimal marks.
#[derive(Default)]
pub(super) struct DecimalMarks<'a> {
    point: bool,
    comma: bool,
    /// A comma that cannot be a thousands separator.
    decimal_comma: bool,
    /// Likewise for a point.
    decimal_point: bool,
    /// A whole number of three digits, which is what stands beside `1.234` if that is a thousand.
    hundreds: bool,
    /// A cell such as `1,234` or `1.234`.
    grouped: Example<'a>,
    /// A cell that looks like the half of a number that was cut at its decimal comma.
    fragment: Example<'a>,
    /// A cell that cannot be such a half.
    whole: bool,
}

impl<'a> DecimalMarks<'a> {
    pub fn observe(&mut self, line: TextLine, column: usize, cell: &'a str) {
        // The comma in `(1,2)` separates the real part from the imaginary part.
        let is_pair = cell.starts_with('(') && !cell.ends_with("j)") && !cell.ends_with("i)");
        let has = |mark| cell.bytes().any(|byte| byte == mark);
        let (point, comma) = (has(b'.'), !is_pair && has(b','));
        let is_grouped = (point || comma) && could_group_thousands(cell);
        self.point |= point;
        self.comma |= comma;
        self.decimal_comma |= comma && !is_grouped;
        self.decimal_point |= point && !is_grouped;
        self.hundreds |= cell.trim_start_matches('-').len() == 3 && cell::is_integer(cell);
        if is_grouped {
            self.grouped.get_or_insert((line.number, cell));
        }
        if self.whole {
            return;
        }
        let digits = cell.bytes().take_while(u8::is_ascii_digit).count();
        let (could_be_half, suggests_half) = match column % 2 {
            0 => (cell::is_integer(cell), cell == "-0"),
            _ => (
                digits > 0
                    && !point
                    && !comma
                    && cell.ends_with(|last: char| last.is_ascii_digit()),
                digits > 4 || digits < cell.len() || (digits > 1 && cell.starts_with('0')),
            ),
        };
        self.whole = !could_be_half;
        // In `1,5, 2,5`, only every other comma has a space after it.
        let is_spaced =
            || line.text.matches(',').count() == 2 * line.text.matches(", ").count() + 1;
        if suggests_half || (column == 3 && is_spaced()) {
            self.fragment.get_or_insert((line.number, cell));
        }
    }

    /// Refuses a table that could be read in two ways. Otherwise it may return a note.
    pub fn conclude(
        &self,
        separator: Separator,
        is_declared: bool,
        width: usize,
    ) -> Result<Option<&'static str>> {
        if let Some((line, cell)) = self.fragment
            && separator == Separator::COMMA
            && !(is_declared || self.whole || width % 2 == 1)
        {
            refuse!(
                "line {line}: the comma beside `{}` may be a decimal comma or a separator",
                quote::excerpt(cell);
                "add a first line 'sep=;' if the commas are decimal, or 'sep=,' if they part columns"
            );
        }
        // Where semicolons separate the cells, commas are decimal as a rule.
        let is_settled = self.decimal_comma || separator == Separator::Mark(b';');
        if let Some((line, cell)) = self.grouped
            && self.comma
            && (self.point || !is_settled)
        {
            refuse!(
                "line {line}: `{cell}` may have a decimal mark or a thousands separator";
                "write every number with a decimal point, and without thousands separators"
            );
        }
        Ok(match self {
            Self { comma: true, .. } => Some("read commas as decimal marks"),
            Self { point: true, decimal_point: false, hundreds: true, .. } => {
                Some("read points as decimal marks, although they could be parting thousands")
            }
            _ => None,
        })
    }
}

fn could_group_thousands(cell: &str) -> bool {
    let groups = cell.trim_start_matches(['+', '-']).split_once([',', '.']);
    groups.is_some_and(|(high, low)| {
        high.len() <= 3
            && low.len() == 3
            && !high.starts_with('0')
            && [high, low].into_iter().all(cell::is_integer)
    })
}
