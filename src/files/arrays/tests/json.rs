use super::{Sample, assert_refused, channel, real};

#[test]
fn complex_matrices_in_each_form() {
    let by_entry = channel().map(|at| serde_json::json!({ "im": at.im, "re": at.re }));
    let by_entry: Vec<_> = by_entry.rows().into_iter().map(|row| row.to_vec()).collect();
    let parts =
        r#"{"real": [[1.5, -3, 5e-7], [7, 0, -2.5]], "imag": [[2, 0.25, -6], [-8.5, 1, -4]]}"#;
    for text in [
        parts.to_owned(),
        format!(r#"{{"title": "run", "names": ["a", "b"], "snr": 3, "H": {parts}}}"#),
        r#"[["1.5+2j", "(-3+0.25j)", "5e-7-6i"], ["7-8.5j", "1j", "-2.5-4j"]]"#.to_owned(),
        serde_json::to_string(&by_entry).unwrap(),
    ] {
        assert_eq!(Sample::new(&text).values(""), channel(), "{text}");
    }
}

#[test]
fn lists_of_unlike_things_are_cells() {
    let sample = Sample::new(r#"{"runs": [[[1, 2]], [[3], [4]], {"g": [5, 6]}]}"#);
    assert_eq!(sample.values("runs[0]"), real(&[[1., 2.]]));
    assert_eq!(sample.values("runs{2}"), real(&[[3.], [4.]]));
    assert_eq!(sample.values("['runs'][-1]['g']"), real(&[[5., 6.]]));
}

#[test]
fn faults_are_placed() {
    let deep = "[".repeat(100_000);
    let many = format!("[{}{{}}]", "{},".repeat(300_000));
    for (text, words) in [
        ("[[1, 2], [3]]", "item [1] is a list of 1 numbers, but item [0] is a list of 2"),
        (r#"[[1, 2], [3, "4x"]]"#, "item [1]: item [1] is the text `4x`"),
        (r#"[["x", 2], [3, 4]]"#, "item [0]: item [0] is the text `x`"),
        ("[[true, 2], [3, 4]]", "item [0]: item [0] is a bool"),
        ("[[1, null]]", "(row 1, column 2) is NaN"),
        ("[[1, 2],\n [3, NaN]]", "line 2 column 6"),
        ("[[1, 2], [3, 4]", "line 1 column 15"),
        (r#"{"real": [1, 2], "imag": [3]}"#, "imaginary part is 1"),
        ("[[[1, 2], [3, 4]], [[5, 6], [7, 8]], [[5, 6], [7, 8]]]", "`pair=re-im`"),
        ("[]", "empty"),
        (&deep, "limit of 32"),
        (&many, "limit of 262144"),
    ] {
        assert_refused(Sample::new(text).read(""), words);
    }
}
