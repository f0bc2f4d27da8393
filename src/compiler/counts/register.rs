//! One outcome of a program's classical register, from a string, a number or a row of bits.

use ndarray::{ArrayView1, ArrayView2};
use risqc_base::options::choice_enum;
use risqc_base::{Error, Result, refuse};
use risqc_files::arrays::quote::excerpt;
use risqc_model::problem::{State, state_of_bits};
use risqc_model::tally::Tally;

use super::EXAMPLE;
use crate::device::Dialect;

/// Counts above this could not be summed exactly.
const MAX_COUNT: f64 = 1e12;

choice_enum! {
    /// Where classical bit 0 stands in a bit string or a row of bits.
    pub enum BitOrder {
        /// It is leftmost, as Braket, pyQuil and PennyLane print it.
        FirstLeft,
        /// It is rightmost, as Qiskit prints it.
        FirstRight,
    }
}

/// The classical register of a program.
#[derive(Clone, Copy)]
pub struct Register<'a> {
    pub dialect: Dialect,
    /// The qubit, as the program names it, that each bit measures.
    pub measured: &'a [u32],
    /// The user's word on strings and rows. Without it, strings follow the dialect, and rows have
    /// `c[i]` in column i.
    pub order: Option<BitOrder>,
}

impl<'a> Register<'a> {
    pub fn new(dialect: Dialect, measured: &'a [u32]) -> Self {
        Self { dialect, measured, order: None }
    }

    /// One outcome with its count.
    pub fn entry(&self, bits: &str, count: &str) -> Result<(State, u64)> {
        Ok((self.outcome(bits)?, whole(count, bits)?))
    }

    /// A table with a row for each shot.
    pub fn rows(&self, rows: ArrayView2<u8>) -> Result<Tally> {
        let shot = |row: ArrayView1<u8>| {
            if row.len() == self.measured.len() && row.iter().all(|&bit| bit < 2) {
                return Ok(state_of_bits((0..row.len()).map(|bit| row[self.column_of(bit)] == 1)));
            }
            self.sized(
                row.iter().map(|&bit| (bit < 2).then_some(bit == 1)).collect(),
                &row.to_string(),
            )
        };
        rows.outer_iter().map(|row| Ok((shot(row)?, 1))).collect()
    }

    /// A row of bits, from the string of its digits.
    pub(super) fn row(&self, digits: &str) -> Result<State> {
        self.sized(binary(digits, self.order.unwrap_or(BitOrder::FirstLeft)), digits)
    }

    /// The column of a bit in a row.
    pub(super) fn column_of(&self, bit: usize) -> usize {
        if self.order == Some(BitOrder::FirstRight) { self.measured.len() - 1 - bit } else { bit }
    }

    pub(super) fn string_order(&self) -> BitOrder {
        self.order.unwrap_or(match self.dialect {
            Dialect::Braket | Dialect::Quil => BitOrder::FirstLeft,
            _ => BitOrder::FirstRight,
        })
    }

    /// A bit string, or a hexadecimal number with `c[0]` lowest.
    pub(super) fn outcome(&self, text: &str) -> Result<State> {
        let compact: String = text.chars().filter(|c| !c.is_whitespace() && *c != '_').collect();
        let bits = match compact.strip_prefix("0x").or(compact.strip_prefix("0X")) {
            Some(digits) => {
                self.check_own_order("a hexadecimal number", BitOrder::FirstRight)?;
                self.hexadecimal(digits)
            }
            None => binary(&compact, self.string_order()),
        };
        self.sized(bits, text)
    }

    /// Refuses an order that contradicts a form which has its own.
    pub(super) fn check_own_order(&self, form: &str, own: BitOrder) -> Result<()> {
        if let Some(order) = self.order.filter(|&order| order != own).map(<&str>::from) {
            refuse!("{form} has an order of its own, so `bit_order={order}` cannot apply"; "leave it out");
        }
        Ok(())
    }

    /// Refuses shots that are stated to have other bits than the register.
    pub(super) fn check_width(&self, stated: Option<u64>) -> Result<()> {
        let bits = self.measured.len();
        if let Some(stated) = stated.filter(|&stated| stated != bits as u64) {
            refuse!("its shots have {stated} bits, and the program measures {bits}"; "use the counts of this very program");
        }
        Ok(())
    }

    /// The bits are padded to the width of the register, and pass it only if a higher bit is set.
    fn hexadecimal(&self, digits: &str) -> Option<Vec<bool>> {
        let mut bits = Vec::new();
        for digit in digits.chars().rev() {
            let digit = digit.to_digit(16)?;
            bits.extend((0..4).map(|bit| digit >> bit & 1 == 1));
        }
        let needed = bits.iter().rposition(|&bit| bit).map_or(0, |last| last + 1);
        bits.resize(self.measured.len().max(needed), false);
        Some(bits)
    }

    fn sized(&self, bits: Option<Vec<bool>>, written: &str) -> Result<State> {
        match bits {
            None => refuse!("{:?} is not a string of 0 and 1", excerpt(written); "{EXAMPLE}"),
            Some(bits) if bits.len() != self.measured.len() => refuse!(
                "{:?} has {} bits, and the program measures {}", excerpt(written), bits.len(), self.measured.len();
                "use the counts of this very program, with their leading zeros"
            ),
            Some(bits) => Ok(state_of_bits(bits.into_iter())),
        }
    }
}

fn binary(digits: &str, order: BitOrder) -> Option<Vec<bool>> {
    let bits = digits.chars().map(|digit| Some(digit.to_digit(2)? == 1));
    if order == BitOrder::FirstLeft { bits.collect() } else { bits.rev().collect() }
}

fn whole(count: &str, outcome: &str) -> Result<u64> {
    // `2.000` may be two thousand.
    let is_grouped = count.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3);
    let is_count = |count: &f64| count.fract() == 0.0 && (0.0..=MAX_COUNT).contains(count);
    let valid = count.parse().ok().filter(|count| !is_grouped && is_count(count));
    valid.map(|count| count as u64).ok_or_else(|| {
        Error::input(format!("the count of {:?} is {}", excerpt(outcome), excerpt(count)))
            .with_hint("a count is a whole number of shots, and not negative; multiply probabilities by the shots")
    })
}
