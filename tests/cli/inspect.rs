//! `inspect`, and the reading of channels, as the command line shows them.

use serde_json::json;

use crate::support::Folder;

const SCENE: &str = r#"{
    "title": "run 1",
    "hops": [[[3, 4, 3], [4, 3, 4]], [[3, 4, 3], [4, 3, 4]], [[3, 4, 3], [4, 3, null]]],
    "G": [["3+4j", "4-3j", "5"], ["5j", "-5", "-3+4j"]]
}"#;

fn folder_with(name: &str, text: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, text);
    folder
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
        assert_eq!(folder_with("s.json", SCENE).text(&format!("inspect {argument}")), expected);
    }
}

#[test]
fn an_ambiguous_file_is_answered_with_the_list_of_inspect() {
    let listing = folder_with("s.json", SCENE).json("inspect s.json");
    assert_eq!(listing["variables"][2]["shape"], json!([2, 3]));
    let variables = listing["variables"].as_array().unwrap();
    let readings = variables.iter().flat_map(|variable| variable["readings"].as_array().unwrap());
    let listed: Vec<_> = readings.map(|reading| reading["selector"].as_str().unwrap()).collect();

    let message = folder_with("s.json", SCENE).refusal("solve s.json");
    assert_eq!(message.split('"').skip(1).step_by(2).collect::<Vec<_>>(), listed);
}

#[test]
fn commands_echo_the_ports_and_elements_that_they_used() {
    for command in ["hamiltonian", "solve", "simulate"] {
        let table = folder_with("s.json", SCENE).text(&format!("{command} s.json:G.T"));
        assert!(table.contains("s.json:G.T") && table.contains("3 ports x 2 elements"), "{table}");
    }
}

#[test]
fn paired_columns_give_the_hamiltonian_of_the_complex_matrix() {
    let terms = |text, options: &str| {
        let answer = folder_with("h.csv", text).json(&format!("hamiltonian h.csv {options}"));
        answer["terms"].as_array().unwrap().clone()
    };
    let clean = terms("1+2i,3-4i\n", "");
    assert_eq!(terms("1,2,3,-4\n", "--pair RE-IM"), clean);
    assert_eq!(terms("1,3,2,-4\n", "--pair re-im --pair-layout halves"), clean);
}

#[test]
fn the_meaning_of_a_pair_is_never_assumed() {
    let folder = folder_with("h.csv", "1,2\n3,4\n");
    assert!(folder.refusal("solve h.csv:[0] --pair-with h.csv:[1]").contains("add --pair re-im"));
}

#[test]
fn a_malformed_file_exits_2_and_names_the_place() {
    for command in ["inspect", "solve"] {
        let message = folder_with("h.csv", "1+2i,3\n4,5+x\n").refusal(&format!("{command} h.csv"));
        assert!(message.contains("h.csv: line 2, column 2: `5+x` is not a number"), "{message}");
    }
}

#[test]
fn one_of_our_own_files_is_named_and_not_offered_as_a_channel() {
    let folder = Folder::new();
    folder.text("hamiltonian channel-3x4.npy -o cost.json");
    let listing = folder.json("inspect cost.json");
    assert_eq!(
        (&listing["format"], &listing["variables"]),
        (&json!("risqc-hamiltonian"), &json!([]))
    );
    assert!(folder.text("inspect cost.json").contains("PROBLEM"));
}
