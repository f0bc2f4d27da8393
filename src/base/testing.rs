//! What the unit tests of every layer share.

use rand::RngExt;

use crate::runtime::random_stream;

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    let bound = relative * expected.abs().max(1.0);
    assert!((found - expected).abs() <= bound, "{found} is not {expected} to {relative:e}");
}

/// Copies of a text, each with a few characters cut, doubled or replaced by troublesome ones.
pub fn damaged(text: &str) -> impl Iterator<Item = String> {
    const PIECES: [&str; 22] = [
        "0",
        "1",
        "-",
        ".",
        ",",
        ";",
        "|",
        " ",
        "\n",
        "\"",
        "'",
        "#",
        "[",
        "]",
        "{",
        "}",
        "0x",
        "e999",
        "18446744073709551615",
        "\u{e9}",
        "\u{ff11}",
        "null",
    ];
    let mut random = random_stream(text.len() as u64, 0);
    (0..3000).map(move |_| {
        let mut letters: Vec<char> = text.chars().collect();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=letters.len());
            let end = letters.len().min(start + random.random_range(0..6));
            let new = match random.random_range(0..4) {
                0 => Vec::new(),
                1 => letters[start..end].repeat(2),
                _ => PIECES[random.random_range(0..PIECES.len())].chars().collect(),
            };
            letters.splice(start..end, new);
        }
        letters.into_iter().collect()
    })
}
