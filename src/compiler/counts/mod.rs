//! Reads measured bits in the forms that each SDK and service gives them.

pub(crate) mod correction;
pub mod program_set;
mod sweep;
mod table;

use ndarray::{ArrayView1, ArrayView2};
use risqc_base::{Error, Result, refuse};
use risqc_files::arrays::quote::excerpt;
use risqc_model::problem::{State, state_of_bits};
use serde_json::Value;

use crate::device::Dialect;

/// Counts above this could not be summed exactly.
const MAX_COUNT: f64 = 1e12;

/// The classical register of a program.
pub struct Register<'a> {
    pub dialect: Dialect,
    /// The qubit, as the program names it, that each bit measures.
    pub measured: &'a [u32],
}

/// Outcomes with their counts, in the order in which they came. Bit i of a state is `c[i]`.
pub type Counted = Vec<(State, u64)>;

/// What one of several circuits gave, or why it gave nothing.
pub type Outcome = Result<Counted, String>;

/// The keys under which SDKs and services put counts.
const WRAPPERS: [&str; 8] =
    ["counts", "measurement_counts", "measurementCounts", "results", "data", "c", "ro", "samples"];

impl Register<'_> {
    /// Reads a file of counts or shots.
    pub fn parse(&self, text: &str) -> Result<Counted> {
        let is_flat = |value: &Value| {
            value.as_object().is_some_and(|entries| entries.values().all(Value::is_number))
        };
        Ok(match serde_json::from_str::<Value>(text) {
            // A flat object goes to `dictionary` below, which keeps repeated keys. A JSON map does not.
            Ok(value) if !is_flat(&value) => self.structured(&value)?,
            Err(cause) if text.trim_start().starts_with(['{', '[']) && !is_python(text) => {
                refuse!("not valid JSON: {cause}")
            }
            _ => match text.trim().trim_start_matches("Counter") {
                entries if entries.starts_with(['{', '(']) => self.dictionary(entries)?,
                _ => self.table(text)?,
            },
        })
    }

    /// One outcome with its count.
    pub fn entry(&self, bits: &str, count: &str) -> Result<(State, u64)> {
        Ok((self.outcome(bits)?, whole(count, bits)?))
    }

    /// A table with a row for each shot, and `c[i]` in column i.
    pub fn rows(&self, rows: ArrayView2<u8>) -> Result<Counted> {
        let shot = |row: ArrayView1<u8>| match row.len() == self.measured.len()
            && row.iter().all(|&bit| bit < 2)
        {
            true => Ok(state_of_bits(row.iter().map(|&bit| bit == 1))),
            false => self.shot(&row.to_vec().into()),
        };
        rows.outer_iter().map(|row| Ok((shot(row)?, 1))).collect()
    }

    /// The key and the inner value, if the object is one of the wrappers that SDKs put around counts.
    fn unwrapped<'a>(&self, value: &'a Value) -> Result<Option<(&'static str, &'a Value)>> {
        // Hexadecimal shots do not show their width.
        let (stated, bits) = (value["num_bits"].as_u64(), self.measured.len());
        if let Some(stated) = stated.filter(|&stated| stated != bits as u64) {
            refuse!("its shots have {stated} bits, and the program measures {bits}"; "use the counts of this very program");
        }
        let inner = WRAPPERS.into_iter().find_map(|key| Some((key, value.get(key)?)));
        Ok(inner.filter(|_| value.get("measuredQubits").is_none()))
    }

    /// Counts or shots that are already parsed.
    pub fn structured(&self, value: &Value) -> Result<Counted> {
        if let Some((_, inner)) = self.unwrapped(value)? {
            return self.structured(inner);
        }
        match value {
            Value::Object(_) if value.get("measuredQubits").is_some() => self.braket_result(value),
            Value::Object(entries) => entries
                .iter()
                .map(|(bits, count)| self.entry(bits, count.to_string().trim_matches('"')))
                .collect(),
            Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                match &items[..] {
                    [only] => self.structured(only),
                    _ => {
                        refuse!("the file holds the results of {} circuits", items.len(); "keep those of this program alone")
                    }
                }
            }
            Value::Array(shots) => shots.iter().map(|shot| Ok((self.shot(shot)?, 1))).collect(),
            _ => refuse!("{} is not a set of counts", excerpt(&value.to_string()); "{EXAMPLE}"),
        }
    }

    /// One shot: a string, or a row in which column i is `c[i]`.
    fn shot(&self, shot: &Value) -> Result<State> {
        match shot {
            Value::String(text) => self.outcome(text),
            Value::Array(row) => {
                let digit = |cell: &Value| {
                    cell.as_bool()
                        .or(cell.as_f64().filter(|&x| x == 0.0 || x == 1.0).map(|x| x == 1.0))
                };
                self.sized(row.iter().map(digit).collect(), &shot.to_string())
            }
            _ => {
                refuse!("{} is not a shot", excerpt(&shot.to_string()); "give a bit string, or a row of 0 and 1")
            }
        }
    }

    /// Braket's `results.json`, whose columns follow `measuredQubits` and not the register.
    fn braket_result(&self, result: &Value) -> Result<Counted> {
        let labels = result["measuredQubits"].as_array().map_or(&[][..], Vec::as_slice);
        let column = |&qubit: &u32| labels.iter().position(|label| *label == qubit);
        let columns: Option<Vec<usize>> = self.measured.iter().map(column).collect();
        let Some(columns) = columns.filter(|_| labels.len() == self.measured.len()) else {
            refuse!(
                "the result measured qubits {}, and the program measures {}", excerpt(&result["measuredQubits"].to_string()), excerpt(&format!("{:?}", self.measured));
                "use the result of this very program"
            );
        };
        let leftmost = Register { dialect: Dialect::Braket, ..*self };
        let counted = match (
            &result["measurements"],
            result["measurementProbabilities"].as_object(),
            result["taskMetadata"]["shots"].as_f64(),
        ) {
            (rows @ Value::Array(_), ..) => leftmost.structured(rows)?,
            (_, Some(shares), Some(shots)) => {
                let count = |share: &Value| {
                    share
                        .as_f64()
                        .map_or(share.to_string(), |share| (share * shots).round().to_string())
                };
                shares
                    .iter()
                    .map(|(bits, share)| leftmost.entry(bits, &count(share)))
                    .collect::<Result<_>>()?
            }
            _ => refuse!(
                "the result has neither measurements, nor measurementProbabilities with a number of shots"
            ),
        };
        let reorder = |(row, count): (State, u64)| {
            (state_of_bits(columns.iter().map(|&column| row[column])), count)
        };
        Ok(counted.into_iter().map(reorder).collect())
    }

    /// A flat dictionary, as JSON or as Python prints it.
    fn dictionary(&self, text: &str) -> Result<Counted> {
        if text.matches('{').count() > 1 {
            refuse!("it holds several dictionaries"; "put the sets of a sweep in one list, in square brackets");
        }
        let bare = text.replace(['{', '}', '(', ')', '"', '\''], "");
        let entries = bare.split(',').map(str::trim).filter(|entry| !entry.is_empty());
        entries
            .map(|entry| {
                let (bits, count) = entry.split_once(':').unwrap_or((entry, "missing"));
                self.entry(bits, count.trim())
            })
            .collect()
    }

    /// A bit string in the dialect's order, or a hexadecimal number with `c[0]` lowest.
    fn outcome(&self, text: &str) -> Result<State> {
        let compact: String = text.chars().filter(|c| !c.is_whitespace() && *c != '_').collect();
        let bits = match compact.strip_prefix("0x").or(compact.strip_prefix("0X")) {
            Some(digits) => self.hexadecimal(digits),
            None => self.binary(&compact),
        };
        self.sized(bits, text)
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

    fn binary(&self, digits: &str) -> Option<Vec<bool>> {
        let bits = digits.chars().map(|digit| Some(digit.to_digit(2)? == 1));
        let starts_leftmost = matches!(self.dialect, Dialect::Braket | Dialect::Quil);
        if starts_leftmost { bits.collect() } else { bits.rev().collect() }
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

const EXAMPLE: &str =
    r#"counts look like {"0110": 17, "1011": 4}; Braket's results.json is read too"#;

/// Whether a text is a complete dictionary as Python prints it, with single quotes.
fn is_python(text: &str) -> bool {
    text.contains('\'') && text.trim_end().ends_with('}')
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

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    const MEASURED: [u32; 5] = [1, 2, 3, 4, 7];

    fn read(dialect: Dialect, text: &str) -> Result<Vec<(Vec<usize>, u64)>> {
        let counted = Register { dialect, measured: &MEASURED }.parse(text)?;
        let totals = counted.into_iter().into_grouping_map().sum().into_iter().sorted();
        Ok(totals.map(|(state, count)| (state.ones().collect(), count)).collect())
    }

    const FORMS: &[(Dialect, &str)] = &[
        (Dialect::Ibm, r#"{"00011": 2, "10100": 1}"#),
        (Dialect::Qasm3, r#"{"00 011": 1, "10100": 1.0, "00 011": 1}"#),
        (Dialect::Qasm2, "bits;count\n00011;2\n\n10100;1\n"),
        (Dialect::Ibm, r#"{"counts": {"0x3": 2, "0x14": 1}}"#),
        (
            Dialect::Ibm,
            r#"{"results": [{"data": {"c": {"samples": ["0x3", "0x14", "0x3"], "num_bits": 5}}}]}"#,
        ),
        (Dialect::Ibm, "00011\n10100\n00011"),
        (Dialect::Ibm, "Run 1 of 10\n00 011 2 # the best\n10 100 1"),
        (Dialect::Ibm, ",Count,bitstring,share\n0,2,'00011,0.67\n1,1,'10100,0.33"),
        (Dialect::Ibm, "# run 1\n=\"00011\";1\n00011: 1\n\"10100 1\""),
        (Dialect::Ibm, "| state | shots |\n|---|---|\n| 00011 | 2 |\n| 10100 | 1 |"),
        (Dialect::Braket, "Counter({'11000': 2, '00101': 1})"),
        (
            Dialect::Braket,
            r#"{"measuredQubits": [3, 7, 1, 2, 4], "measurements": [[0,0,1,1,0], [1,1,0,0,0], [0,0,1,1,0]]}"#,
        ),
        (
            Dialect::Braket,
            r#"{"measuredQubits": [3, 7, 1, 2, 4], "taskMetadata": {"shots": 3}, "measurementProbabilities": {"00110": 0.6667, "11000": 0.3333}}"#,
        ),
        (Dialect::Quil, r#"{"ro": [[1,1,0,0,0], [0,0,1,0,1], [1,1,0,0,0]]}"#),
        (Dialect::Quil, r#"{"11000": 2, "00101": 1}"#),
    ];

    #[test]
    fn every_form_gives_the_same_bits() {
        for &(dialect, text) in FORMS {
            assert_eq!(read(dialect, text).unwrap(), [(vec![0, 1], 2), (vec![2, 4], 1)], "{text}");
        }
    }

    #[test]
    fn damaged_counts_are_refused_or_fit_the_register() {
        for &(dialect, sound) in FORMS {
            for text in risqc_base::testing::damaged(sound) {
                match (Register { dialect, measured: &MEASURED }).parse(&text) {
                    Ok(counted) => {
                        assert!(counted.iter().all(|(bits, _)| bits.len() == 5), "{text}");
                        let total = counted.iter().try_fold(0u64, |sum, at| sum.checked_add(at.1));
                        assert!(total.is_some(), "{text}");
                    }
                    Err(error) => assert_eq!(error.kind(), risqc_base::ErrorKind::Input, "{text}"),
                }
            }
        }
    }

    #[test]
    fn hexadecimal_outcomes_may_pass_128_bits() {
        let measured = (0..140).collect_vec();
        let text = format!(r#"{{"0x8{}2": 1}}"#, "0".repeat(33));
        let counted = Register { dialect: Dialect::Ibm, measured: &measured }.parse(&text).unwrap();
        assert_eq!(counted[0].0.ones().collect_vec(), [1, 139]);
    }

    #[test]
    fn bad_counts_are_named() {
        let cases = [
            (r#"{"0011": 2}"#, "has 4 bits"),
            (r#"{"0x23": 2}"#, "has 6 bits"),
            (r#"{"00021": 2}"#, "not a string of 0 and 1"),
            (r#"{"00011": 0.25}"#, "is 0.25"),
            (r#"{"00011": -1}"#, "is -1"),
            (r#"{"00011": 2, "101"#, "not valid JSON"),
            ("({'00011': 2}, {'10100': 1})", "several dictionaries"),
            ("00011,2\n10100,", "line 2: the count"),
            ("00011,2\n10100,#ERR", "line 2: the count"),
            ("bits,count\n00011,1,500", "line 2: it has more cells"),
            ("bits,count\n00011,\"1,500\"", "is 1,500"),
            ("bits;count\n00011;2.000", "is 2.000"),
            ("00011,2\n#REF!,5", "line 2"),
            ("00011,2\n #NULL!,5", "line 2"),
            ("00011 2\n10100", "line 2: the count"),
            ("00011\n10100 2", "line 2: it has a count"),
            ("bits,count\n00011\n10100", "line 2: the count"),
            ("bits,count\nx0011,2\n10100,1", "line 2: \"x0011\" is not"),
            (r#"{"measuredQubits": [0, 1, 2, 3, 4], "measurements": []}"#, "measured qubits"),
        ];
        for (text, cause) in cases {
            assert!(read(Dialect::Ibm, text).unwrap_err().cause().contains(cause), "{text}");
        }
    }
}
