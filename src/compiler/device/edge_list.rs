//! A bare coupling graph: two qubit numbers on each line, or a JSON list of pairs.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_files::arrays::quote;
use risqc_files::rows::{self, TextRow};

use super::{Chip, Coupler};

/// Reads pairs separated by spaces, commas, semicolons or a dash, with any brackets or quotes.
/// Text before the first pair is a title or a header, and `#`, `%` or `//` begins a comment.
pub(super) fn parse(text: &str) -> Result<Chip> {
    let mut couplers = Vec::new();
    // A list of pairs, as JSON or Python prints it, may lie on one line or on many.
    let text = match text.trim_start().starts_with('[') {
        true => text.replace(['\n', '\r'], " ").replace([']', ')'], "\n"),
        false => text.to_owned(),
    };
    let text = text.replace(|c| "[](){}\"'".contains(c), " ").replace([';', '|', '\t'], ",");
    for TextRow { line, text, cells, .. } in rows::of_list(&text, b",", &["#", "%", "//"]) {
        let words = cells.iter().flat_map(|cell| cell.split_whitespace());
        let mut cells = words.filter(|word| !["-", "--", "->"].contains(word)).collect_vec();
        if let [joined] = cells[..] {
            cells = joined.splitn(2, '-').collect();
        }
        // A title may end in a number only if it is running text. A row that does is a faulty edge.
        let is_number =
            |cell: &&str| cell.starts_with(char::is_numeric) || cell.parse::<f64>().is_ok();
        let is_row = cells.len() == 2 || text.contains(',');
        let ends = cells.first().into_iter().chain(cells.last().filter(|_| is_row));
        let is_heading = couplers.is_empty() && !ends.into_iter().any(is_number);
        let qubit = |cell: &&str| u32::try_from(rows::whole(cell)?).ok();
        match cells.iter().map(qubit).collect::<Option<Vec<_>>>().as_deref() {
            Some([]) => {}
            Some(&[a, b]) if a != b => couplers.push(Coupler::ideal(a, b)),
            Some(&[a, _]) => refuse!("line {line} joins qubit {a} to itself"; "remove it"),
            _ if is_heading => {}
            _ => refuse!(
                "line {line} is not an edge: {}", quote::excerpt(text.trim());
                "write two qubit numbers on each line, such as `0 1`, with no index or weight column"
            ),
        }
    }
    if couplers.is_empty() {
        refuse!("the file lists no edges"; "write two qubit numbers on each line, such as `0 1`");
    }
    Ok(Chip::of_couplers(couplers))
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
            "// map\n0 -> 1;\n1\t12% last",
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
        for text in sound.into_iter().flat_map(risqc_base::testing::damaged) {
            match parse(&text) {
                Ok(device) => assert!(device.checked().is_ok(), "{text}"),
                Err(error) => assert_eq!(error.kind(), risqc_base::ErrorKind::Input, "{text}"),
            }
        }
    }

    #[test]
    fn a_bad_line_is_named() {
        let after_an_edge =
            ["0 1\n2 2", "0 1\n1 2 3", "0 1\n1 x", "0 1\n-1 2", "0 1\n1.5 2", "0 1\nend"];
        let under_a_header = [
            "a b\nx 1\n1 2",
            "a,b\n#N/A,1\n1,2",
            "a,b\nabout 0,1\n1,2",
            "a b\n\u{ff10} \u{ff11}\n1 2",
        ];
        for text in after_an_edge.into_iter().chain(under_a_header) {
            assert!(parse(text).unwrap_err().cause().starts_with("line 2"), "{text}");
        }
    }
}
