//! `inspect`, and the reading of channels, as the command line shows them.

use std::process::Output;

use serde_json::{Value, json};
use tempfile::TempDir;

const SCENE: &str = r#"{
    "title": "run 1",
    "hops": [[[3, 4, 3], [4, 3, 4]], [[3, 4, 3], [4, 3, 4]], [[3, 4, 3], [4, 3, null]]],
    "G": [["3+4j", "4-3j", "5"], ["5j", "-5", "-3+4j"]]
}"#;

fn risqc(file: (&str, &str), arguments: &[&str]) -> Output {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(file.0), file.1).unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_risqc"));
    command.current_dir(&folder).args(arguments).output().unwrap()
}

#[track_caller]
fn printed(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn refusal(output: Output) -> String {
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(2), &b""[..]));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn inspect_shows_shape_type_scale_and_selectors() {
    let expected = r#"s.json: JSON

name   shape  type     scale
title  -      text     -
hops   3x2x3  real     rms 3.51e0, 1 not finite
G      2x3    complex  rms 5.00e0

ports  elements  to paste
2      3         "s.json:hops[0,:,:]"
3      2         "s.json:hops[0,:,:].T"
3      3         "s.json:hops[:,0,:]"
3      3         "s.json:hops[:,0,:].T"
3      2         "s.json:hops[:,:,0]"
2      3         "s.json:hops[:,:,0].T"
2      3         "s.json:G"
3      2         "s.json:G.T"

.' and .T transpose; ' and .H also conjugate.
"#;
    for argument in ["s.json", "s.json:G(1,:)"] {
        assert_eq!(printed(risqc(("s.json", SCENE), &["inspect", argument])), expected);
    }
}

#[test]
fn an_ambiguous_file_is_answered_with_the_list_of_inspect() {
    let listing = printed(risqc(("s.json", SCENE), &["inspect", "s.json", "--json"]));
    let listing: Value = serde_json::from_str(&listing).unwrap();
    assert_eq!(listing["variables"][2]["shape"], json!([2, 3]));
    let variables = listing["variables"].as_array().unwrap();
    let readings = variables.iter().flat_map(|variable| variable["readings"].as_array().unwrap());
    let listed: Vec<_> = readings.map(|reading| reading["selector"].as_str().unwrap()).collect();

    let message = refusal(risqc(("s.json", SCENE), &["solve", "s.json"]));
    assert_eq!(message.split('"').skip(1).step_by(2).collect::<Vec<_>>(), listed);
}

#[test]
fn commands_echo_the_ports_and_elements_that_they_used() {
    for command in ["hamiltonian", "solve", "simulate"] {
        let table = printed(risqc(("s.json", SCENE), &[command, "s.json:G.T"]));
        assert!(table.contains("s.json:G.T") && table.contains("3 ports x 2 elements"), "{table}");
    }
}

#[test]
fn paired_columns_give_the_hamiltonian_of_the_complex_matrix() {
    let terms = |text, options: &[&str]| {
        let arguments = [&["hamiltonian", "h.csv", "--json"], options].concat();
        let answer: Value =
            serde_json::from_str(&printed(risqc(("h.csv", text), &arguments))).unwrap();
        answer["terms"].as_array().unwrap().clone()
    };
    let clean = terms("1+2i,3-4i\n", &[]);
    assert_eq!(terms("1,2,3,-4\n", &["--pair", "RE-IM"]), clean);
    assert_eq!(terms("1,3,2,-4\n", &["--pair", "re-im", "--pair-layout", "halves"]), clean);
}

#[test]
fn the_meaning_of_a_pair_is_never_assumed() {
    let arguments = ["solve", "h.csv:[0]", "--pair-with", "h.csv:[1]"];
    assert!(refusal(risqc(("h.csv", "1,2\n3,4\n"), &arguments)).contains("--pair <FORM>"));
}

#[test]
fn a_malformed_file_exits_2_and_names_the_place() {
    for command in ["inspect", "solve"] {
        let message = refusal(risqc(("h.csv", "1+2i,3\n4,5+x\n"), &[command, "h.csv"]));
        assert!(message.contains("h.csv: line 2, column 2: `5+x` is not a number"), "{message}");
    }
}
