//! A bare coupling graph: two qubit numbers on each line, or a JSON list of pairs.

use itertools::Itertools;

use super::{Chip, Coupler, Qubit};
use crate::Result;
use crate::base::error::refuse;
use crate::files::text::is_comment;

/// Reads pairs separated by spaces, commas, semicolons or a dash, with any brackets or quotes.
/// Text before the first pair is a title or a header, and `#`, `%` or `//` begins a comment.
pub(super) fn parse(text: &str) -> Result<Chip> {
    let mut pairs = Vec::new();
    // A list of pairs, as JSON or Python prints it, may lie on one line or on many.
    let text = match text.trim_start().starts_with('[') {
        true => text.replace(['\n', '\r'], " ").replace([']', ')'], "\n"),
        false => text.to_owned(),
    };
    for (number, line) in (1..).zip(text.lines()) {
        let end = line.match_indices('#').map(|found| found.0).find(|&at| is_comment(&line[at..]));
        let content = &line[..end.unwrap_or(line.len())];
        let content = content.split('%').next().unwrap_or("").split("//").next().unwrap_or("");
        let is_separator = |c: char| c.is_whitespace() || ",;|[](){}\"'".contains(c);
        let mut cells = content
            .split(is_separator)
            .filter(|cell| !["", "-", "--", "->"].contains(cell))
            .collect_vec();
        if let [joined] = cells[..] {
            cells = joined.splitn(2, '-').collect();
        }
        // A row that ends in a number is an edge with a fault. Only running text may, as a title.
        let is_number =
            |cell: &&str| cell.starts_with(char::is_numeric) || cell.parse::<f64>().is_ok();
        let is_row = cells.len() == 2 || content.contains([',', ';', '\t', '|']);
        let ends = cells.first().into_iter().chain(cells.last().filter(|_| is_row));
        let is_heading = pairs.is_empty() && !ends.into_iter().any(is_number);
        match cells.iter().map(|cell| qubit_number(cell)).collect::<Option<Vec<u32>>>().as_deref() {
            Some([]) => {}
            Some(&[a, b]) if a != b => pairs.push((a, b)),
            Some(&[a, _]) => refuse!("line {number} joins qubit {a} to itself"; "remove it"),
            _ if is_heading => {}
            _ => refuse!(
                "line {number} is not an edge: {}", content.trim().chars().take(60).collect::<String>();
                "write two qubit numbers on each line, such as `0 1`, with no index or weight column"
            ),
        }
    }
    if pairs.is_empty() {
        refuse!("the file lists no edges"; "write two qubit numbers on each line, such as `0 1`");
    }
    let qubits =
        pairs.iter().flat_map(|&(a, b)| [a, b]).sorted().dedup().map(Qubit::ideal).collect();
    Ok(Chip {
        qubits,
        couplers: pairs.iter().map(|&(a, b)| Coupler::ideal(a, b)).collect(),
        ..Chip::default()
    })
}

/// `savetxt` and `save -ascii` write whole numbers as `1.000e+00`.
fn qubit_number(cell: &str) -> Option<u32> {
    let value: f64 = cell.parse().ok()?;
    (value.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&value)).then_some(value as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_the_same_graph() {
        let clean = parse("0 1\n1 12\n").unwrap();
        assert_eq!(clean.couplers, [Coupler::ideal(0, 1), Coupler::ideal(1, 12)]);
        let spellings = [
            "My chip\nfrom,to\n0,1\n\n,\n1,12 # long\n",
            "[[0, 1], [1, 12]]",
            "[\n [\n 0,\n 1\n ],\n [\n 1,\n 12\n ]\n]",
            "[(0, 1), (1, 12)]",
            "0-1\n1 - 12",
            "0 1 {}\n1 12 {}",
            "\"0\";\"1\"\n\"1\";\"12\"",
            "0.0e+00 1.0e+00\n1.0e+00 1.2e+01",
        ];
        for text in spellings {
            assert_eq!(parse(text).unwrap(), clean, "{text}");
        }
    }

    #[test]
    fn a_damaged_list_is_refused_or_joins_its_own_qubits() {
        let sound =
            ["My chip\nfrom,to\n0,1\n1,12 # long\n", "[[0, 1], [1, 12]]", "0-1\n1 - 1.2e+01"];
        for text in sound.into_iter().flat_map(crate::testing::damaged) {
            match parse(&text) {
                Ok(device) => assert!(device.checked().is_ok(), "{text}"),
                Err(error) => assert_eq!(error.kind(), crate::ErrorKind::Input, "{text}"),
            }
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        for text in ["0 1\n2 2", "0 1\n1 2 3", "0 1\n1 x", "0 1\n-1 2", "0 1\n1.5 2", "0 1\nend"] {
            assert!(parse(text).unwrap_err().cause().starts_with("line 2"), "{text}");
        }
        for text in [
            "a b\nx 1\n1 2",
            "a,b\n#N/A,1\n1,2",
            "a,b\nabout 0,1\n1,2",
            "a b\n\u{ff10} \u{ff11}\n1 2",
        ] {
            assert!(parse(text).unwrap_err().cause().starts_with("line 2"), "{text}");
        }
    }
}
