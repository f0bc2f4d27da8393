//! What each release offered is still there: its Rust items, and its commands' options and choices.

#[path = "../interface/0.1/api.rs"]
mod release_0_1;
#[path = "../interface/0.2/api.rs"]
mod release_0_2;

use crate::support::{Folder, project};

#[test]
fn released_options_and_choices_are_still_in_the_help() {
    let folder = Folder::new();
    for release in project("tests/interface").read_dir().unwrap() {
        let listed =
            std::fs::read_to_string(release.unwrap().path().join("commands.json")).unwrap();
        let commands: std::collections::BTreeMap<String, Vec<String>> =
            serde_json::from_str(&listed).unwrap();
        assert!(commands.len() >= 20);
        for (command, words) in commands {
            let help = folder.text(&format!("{command} --help"));
            for word in words {
                let is_whole = |(at, _): (usize, &str)| {
                    word.ends_with('<')
                        || !help[at + word.len()..]
                            .starts_with(|c: char| c.is_alphanumeric() || c == '-')
                };
                assert!(help.match_indices(&word).any(is_whole), "{command} has lost {word}");
            }
        }
    }
}
