//! The command reference, the completions and the manual page, which all come from the help.

use crate::support::{Folder, project};

/// The help of a command, and then of each command under it.
fn reference(folder: &Folder, command: &str) -> String {
    let help = folder.text(&format!("{command} --help"));
    let listed = help.split("Commands:\n").nth(1).unwrap_or_default().lines();
    let entries =
        listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names =
        entries.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    let below: String = names.map(|name| reference(folder, &format!("{command} {name}"))).collect();
    // The options that every command takes stand once, at the top.
    let parts = help
        .trim_end()
        .split("\n\n")
        .filter(|part| command.is_empty() || !part.starts_with("General:"));
    let lines: Vec<String> =
        parts.map(|part| part.lines().map(str::trim_end).collect::<Vec<_>>().join("\n")).collect();
    format!("\n## risqc{command}\n\n```text\n{}\n```\n{below}", lines.join("\n\n"))
}

/// Run with `RISQC_UPDATE=1` to write the page afresh.
#[test]
fn the_command_reference_is_current() {
    let page = format!(
        "# Commands\n\nThis page is generated from `--help`.\n{}",
        reference(&Folder::new(), "")
    );
    let path = project("docs/commands.md");
    if std::env::var_os("RISQC_UPDATE").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(page.contains("## risqc jobs result"));
    assert!(std::fs::read_to_string(path).unwrap() == page, "docs/commands.md is out of date");
}

#[test]
fn completions_and_manual_pages_know_the_options() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.text(&format!("completions {shell}")).contains("no-fractional"), "{shell}");
    }
    assert!(folder.text("manual").contains(".TH risqc 1"));
    folder.text("manual -o man");
    assert!(folder.read("man/risqc-compile.1").contains(r"no\-fractional"));
}
