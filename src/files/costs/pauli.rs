//! Lists of Pauli strings with their coefficients, in either order, and also as Python prints them.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::{Listed, ProblemKind, numbers};
use crate::arrays::{number, quote, split};
use crate::rows::{note_on, note_on_title};

enum PauliToken<'a> {
    String(&'a str, f64),
    Number(num_complex::Complex64),
    Sign(f64),
    Other(&'a str),
}

fn tokens(line: &str) -> impl Iterator<Item = PauliToken<'_>> {
    // In a line with semicolons or tabs, a comma is a decimal mark.
    let keeps_commas = line.contains([';', '\t']);
    let parts = line.split(move |c: char| {
        c.is_whitespace() || ";*:|'\"()[]{}".contains(c) || c == ',' && !keeps_commas
    });
    parts
        .map(|part| part.trim_matches(','))
        .filter(|part| !part.is_empty() && !part.starts_with("np."))
        .map(|part| {
            let sign = if part.starts_with('-') { -1.0 } else { 1.0 };
            let letters = part.strip_prefix(['+', '-']).unwrap_or(part);
            match number::parse(part) {
                _ if letters.is_empty() => PauliToken::Sign(sign),
                _ if letters.bytes().all(|letter| b"IXYZ".contains(&letter)) => {
                    PauliToken::String(letters, sign)
                }
                Some(found) => PauliToken::Number(found.value),
                None => PauliToken::Other(part),
            }
        })
}

/// The lines below any title or header.
fn lines(text: &str) -> impl Iterator<Item = split::TextLine<'_>> {
    let is_title = |line: &split::TextLine| {
        tokens(line.text).all(|token| matches!(token, PauliToken::Other(_)))
    };
    let mut titles = 0..4;
    split::lines(text)
        .filter(|line| !line.is_comment)
        .skip_while(move |line| titles.next().is_some() && is_title(line))
}

/// Whether a line begins with a string and its coefficient.
fn is_term(line: split::TextLine) -> bool {
    let mut found = tokens(line.text).filter(|token| !matches!(token, PauliToken::Sign(_)));
    use PauliToken::{Number, String};
    match [found.next(), found.next(), found.next()] {
        // `X 0 1` begins a labelled matrix.
        [Some(String(..)), Some(Number(_)), Some(Number(_))] => false,
        [Some(String(..)), Some(Number(_)), _] | [Some(Number(_)), Some(String(..)), _] => true,
        _ => false,
    }
}

/// Whether each of the first lines is a term.
pub(super) fn is_list(text: &str) -> bool {
    lines(text).take(3).map(is_term).all_equal_value() == Ok(true)
}

/// Whether such a list is no other cost. A graph may join nodes called X, Y and Z to numbered ones.
pub(super) fn is_certain(text: &str, kind: ProblemKind) -> bool {
    let is_long = |token| matches!(token, PauliToken::String(letters, _) if letters.len() > 1);
    kind != ProblemKind::Maxcut || lines(text).take(3).all(|line| tokens(line.text).any(is_long))
}

/// Whether the text is meant as such a list, even if it is a faulty one.
pub(super) fn is_meant(text: &str) -> bool {
    let is_string = |token| matches!(token, PauliToken::String(letters, _) if letters.len() > 1);
    is_list(text) || lines(text).take(8).any(|line| tokens(line.text).take(8).any(is_string))
}

pub(super) fn parse(text: &str) -> Result<Listed> {
    let (mut listed, mut width) = (Listed::default(), None);
    for split::TextLine { number: line, text, .. } in lines(text) {
        let (mut strings, mut weights, mut sign) = (Vec::new(), Vec::new(), 1.0);
        for token in tokens(text) {
            match token {
                PauliToken::Sign(given) => sign *= given,
                PauliToken::String(letters, own) => {
                    strings.push((letters, own * std::mem::replace(&mut sign, 1.0)))
                }
                PauliToken::Number(value)
                    if value.is_finite() && value.im.abs() <= 1e-12 * value.re.abs() =>
                {
                    weights.push(value.re * std::mem::replace(&mut sign, 1.0));
                }
                PauliToken::Number(value) => {
                    refuse!("line {line}: the coefficient {value} is not a finite real number")
                }
                PauliToken::Other(word) => refuse!(
                    "line {line}: {:?} is neither a Pauli string nor a number", quote::excerpt(word);
                    "write a term as ZIZ 0.5, with qubit 0 rightmost"
                ),
            }
        }
        let is_bracketed = |(before, inside): (&str, &str)| {
            !before.ends_with(char::is_alphanumeric)
                && inside
                    .split_once(')')
                    .is_some_and(|(inside, _)| inside.trim().parse::<f64>().is_ok())
        };
        if text.split('(').tuple_windows().any(is_bracketed) {
            refuse!("line {line} has a real number in parentheses, which may mean a negative one"; "write it plainly, with its sign");
        }
        if weights.len() != strings.len() {
            refuse!("line {line} has {} Pauli strings and {} coefficients", strings.len(), weights.len(); "give each string one");
        }
        for ((letters, sign), weight) in strings.into_iter().zip(weights) {
            let (shown, first) = (quote::excerpt(letters), *width.get_or_insert(letters.len()));
            let qubits = letters.bytes().rev().positions(|letter| letter != b'I').collect_vec();
            if letters.contains(['X', 'Y']) {
                refuse!("line {line}: {shown} has an X or a Y"; "a QAOA cost has only Z and I");
            } else if letters.len() != first {
                refuse!("line {line}: {shown} has {} qubits, and the first string has {first}", letters.len(); "fill it up with I");
            } else if qubits.len() > 4 {
                refuse!("line {line}: {shown} acts on {} qubits", qubits.len(); "a term may have up to 4");
            }
            listed.strings.push((qubits, sign * weight));
        }
    }
    let first = lines(text).next().map_or(0, |line| line.number);
    let titles = split::lines(text).take_while(|line| line.number < first);
    let titles = titles.filter(|line| !line.is_comment);
    listed.notes.extend(titles.map(|title| note_on_title(title.number, title.text)));
    let commented = split::lines(text).filter(|line| line.is_comment && is_term(*line));
    let what = "a comment looks like a term, and is not read";
    listed.notes.extend(note_on(commented.map(|line| line.number), what));
    Ok(Listed { labels: numbers(0, width.unwrap_or(0)), ..listed })
}
