//! Selectors and pairing. The first byte picks the pairing, and a line end begins a second selector.

#![no_main]

use risqc::{PairForm, PairLayout, Pairing};

const TREE: &str = r#"{
    "H": [[[1, 2], [3, 4], [5, 6]], [[7, 8], [9, 10], [11, 12]]],
    "s": {"g": [["1+2j", 3, null]], "a.b": [1, -2, 3, 4], "e": [[], []], "x": 1},
    "c": [{"g": [[1, 2], [3, 4]]}, "text", [[[1]]]]
}"#;
const TABLE: &str = "f,re1,im1,re2,im2\n0.5,1,2,3,4\n0.7,5,6,7,8\n";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, text)) = input.split_first() else { return };
    let Ok(text) = std::str::from_utf8(text) else { return };
    let mut lines = text.lines();
    let first = lines.next().unwrap_or_default();
    let layouts = [
        PairLayout::Alternate,
        PairLayout::Halves,
        PairLayout::Stacked,
        PairLayout::FirstAxis,
        PairLayout::LastAxis,
    ];
    let mut pairing = Pairing::default();
    pairing.form =
        [PairForm::ReIm, PairForm::MagRad, PairForm::DbDeg].get(usize::from(choice & 3)).copied();
    pairing.layout = layouts.get(usize::from(choice >> 2 & 7)).copied();
    pairing.second = lines.next().map(str::to_owned);
    for file in [TREE, TABLE] {
        risqc::fuzzing::read(file.as_bytes(), first, &pairing);
    }
});
