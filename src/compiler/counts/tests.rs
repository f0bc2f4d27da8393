use itertools::Itertools;
use risqc_model::problem::state_text;
use serde_json::{Value, json};

use super::*;
use crate::device::Dialect;

const MEASURED: [u32; 5] = [1, 2, 3, 4, 7];

fn read(dialect: Dialect, text: &str) -> Result<Vec<(Vec<usize>, u64)>> {
    let counted = Register::new(dialect, &MEASURED).parse(text)?.pooled()?;
    let totals = counted.totals().into_iter();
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
    (Dialect::Ibm, "Counter({np.str_('00011'): np.int64(2), np.str_('10100'): np.float64(1.0)})"),
    (Dialect::Ibm, "[np.str_('00011'), np.str_('10100'), np.str_('00011')]"),
    (Dialect::Ibm, "np.str_('00011') np.int64(2)\nnp.str_('10100') np.int64(1)"),
    (
        Dialect::Ibm,
        r#"{"c": [[0,1,0,0,1], [1,0,1,0,0], [0,1,0,0,1]], "measurement_flips.c": [[1,0,0,0,1]]}"#,
    ),
    (
        Dialect::Ibm,
        "{'measurement_flips.meas': [[[True,0,0,0,0]], [[0,0,1,0,0]]], 'meas': [[[0,1,0,0,0], [0,1,0,0,0]], [[0,0,0,0,1]]]}",
    ),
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
            match Register::new(dialect, &MEASURED).parse(&text).and_then(Counts::pooled) {
                Ok(counted) => {
                    assert!(counted.runs().all(|(bits, _)| bits.len() == 5), "{text}");
                    let total = counted.runs().try_fold(0u64, |sum, at| sum.checked_add(at.1));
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
    let counted = Register::new(Dialect::Ibm, &measured).parse(&text).unwrap().pooled().unwrap();
    assert_eq!(counted.totals()[0].0.ones().collect_vec(), [1, 139]);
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
        (
            r#"{"c": ["00011", "00011", "00011"], "measurement_flips.c": ["00011", "00011"]}"#,
            "2 rows of flips for 3",
        ),
        (r#"{"a": ["00011"], "b": ["00011"]}"#, "no register c among \"a\", \"b\""),
        ("# run 1\n{\"00011\": 2}", "line 2 begins JSON"),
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

#[test]
fn long_lists_give_the_shots_of_short_ones_in_their_order() {
    let bits = |shot: usize| (0..5).map(move |bit| (shot * shot * 7 % 31) >> bit & 1);
    let rows = (0..50).map(|shot| bits(shot).collect_vec()).collect_vec();
    let strings = (0..50).map(|shot| bits(shot).rev().join("")).collect_vec();
    let register = Register::new(Dialect::Ibm, &MEASURED);
    let listed = |tally: &Tally| tally.runs().map(|(state, _)| state_text(state)).collect_vec();
    let expected = (0..50).map(|shot| bits(shot).join("")).collect_vec();
    for text in
        [json!(rows).to_string(), json!({"samples": strings}).to_string(), strings.join("\r\n")]
    {
        let counts = register.parse(&text).unwrap();
        assert!(!counts.is_sweep);
        assert_eq!(listed(&counts.pooled().unwrap()), expected, "{text}");
    }
    let sweep = register.parse(&json!([rows]).to_string()).unwrap();
    assert!(sweep.is_sweep && listed(sweep.sets[0].as_ref().unwrap()) == expected);
    for last in ["[0,1,2,0,0]", "[0,1]", "\"00011\""] {
        let text = json!(rows).to_string().replace("]]", &format!("],{last}]"));
        assert!(register.parse(&text).is_err(), "{last}");
    }
}

#[test]
fn a_stated_bit_order_holds_for_strings_and_rows_and_is_never_ignored() {
    let read = |order, text| {
        let register = Register { order: Some(order), ..Register::new(Dialect::Ibm, &MEASURED) };
        register.parse(text)?.pooled().map(|tally| state_text(tally.totals()[0].0))
    };
    for text in [r#"{"11010": 3}"#, "[[1,1,0,1,0]]", "1,1,0,1,0"] {
        assert_eq!(read(BitOrder::FirstLeft, text).unwrap(), "11010");
        assert_eq!(read(BitOrder::FirstRight, text).unwrap(), "01011");
    }
    assert!(read(BitOrder::FirstLeft, r#"{"0x3": 1}"#).unwrap_err().cause().contains("its own"));
    let notes = |text| Register::new(Dialect::Ibm, &MEASURED).parse(text).unwrap().notes;
    assert!(notes("1,1,0,1,0")[0].contains("bit_order") && notes("bits,count\n11010,1").is_empty());
    assert!(notes("Run 1\nbits,count,share\n11010,1,1.0\n# 11011,4,0\n").len() == 3);
}

const REGISTER: Register = Register { dialect: Dialect::Ibm, measured: &[4, 7], order: None };

fn read_sweep(value: &Value) -> Result<Option<String>> {
    let set = |outcome: Outcome| match outcome {
        Ok(counted) => {
            counted.runs().map(|(bits, n)| format!("{n}x{}", state_text(bits))).join("+")
        }
        Err(reason) => reason,
    };
    let counts = REGISTER.structured(value)?;
    Ok(counts.is_sweep.then(|| counts.sets.into_iter().map(set).join(", ")))
}

fn forms() -> [Value; 6] {
    let executable =
        |index, row| json!({"inputsIndex": index, "measuredQubits": [7, 4], "measurements": [row]});
    [
        json!([{"01": 1}, {"10": 1}]),
        json!([[[1, 0]], [[0, 1]]]),
        json!([[["01"]], [["10"]]]),
        json!({"results": [{"data": {"c": {"samples": [["0x1"], ["0x2"]], "num_bits": 2}}}]}),
        json!({"results": [{"counts": {"0x1": 1}}, {"counts": {"0x2": 1}}]}),
        json!({"programResults": [{"executableResults": [executable(1, [1, 0]), executable(0, [0, 1])]}]}),
    ]
}

#[test]
fn every_form_keeps_its_sets_apart_and_in_order() {
    for form in forms() {
        assert_eq!(read_sweep(&form).unwrap().unwrap(), "1x10, 1x01", "{form}");
    }
    for plain in [json!({"01": 1}), json!([{"01": 1}]), json!([[1, 0], [0, 1]]), json!(["01"])] {
        assert_eq!(read_sweep(&plain).unwrap(), None, "{plain}");
    }
    assert!(read_sweep(&json!([{"01": 1}, {"1": 1}])).unwrap_err().cause().starts_with("set 2"));
    assert!(read_sweep(&json!({"samples": [["0x1"]], "num_bits": 3})).is_err());
}

#[test]
fn a_program_set_may_have_failures_and_probabilities() {
    let shares = json!({"measuredQubits": [4, 7], "measurementProbabilities": {"10": 1.0}});
    let failure = json!({"failureMetadata": {"failureReason": "too warm"}});
    let mut set = json!({"programResults": ["p/0/results.json"], "taskMetadata": "about.json"});
    let mut files = |path: &str| {
        Ok(match path {
            "about.json" => Some(json!({"requestedShots": 30})),
            "p/0/results.json" => Some(json!({"executableResults": ["e/0", "e/1", "e/2"]})),
            "p/0/e/0" => Some(shares.clone()),
            "p/0/e/1" => Some(failure.clone()),
            _ => None,
        })
    };
    assert!(read_sweep(&set).is_err());
    program_set::gather(&mut set, &mut files).unwrap();
    let expected = "10x10, it failed: too warm, it failed: it did not run";
    assert_eq!(read_sweep(&set).unwrap().unwrap(), expected);
}

#[test]
fn a_damaged_sweep_is_refused_or_fits_the_register() {
    for text in forms()
        .iter()
        .flat_map(|form| risqc_base::testing::damaged(&form.to_string()).collect_vec())
    {
        let Ok(value) = serde_json::from_str(&text) else { continue };
        match REGISTER.structured(&value) {
            Ok(sweep) => {
                let mut shots = sweep.sets.iter().flatten().flat_map(Tally::runs);
                assert!(shots.all(|(bits, _)| bits.len() == 2), "{text}");
            }
            Err(error) => assert_eq!(error.kind(), risqc_base::ErrorKind::Input, "{text}"),
        }
    }
}
