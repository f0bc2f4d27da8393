//! Shows text from a user's file without letting it act on the terminal or the shell.

use itertools::Itertools;

/// Text with control characters spelled out, cut short if it is long.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown = printable(&text.chars().take(SHOWN).collect::<String>());
    if text.chars().nth(SHOWN).is_some() {
        shown.push_str("...");
    }
    shown
}

/// The start of a line of a table, with spaces for its tabs.
pub fn line_excerpt(line: &str) -> String {
    excerpt(&line.trim().replace('\t', " "))
}

/// The first few names, each in quotes.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().take(8).map(|name| format!("{:?}", excerpt(name))).join(", ")
}

/// Text with control characters spelled out, as in `\u{1b}`.
pub(super) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match character.is_control() || reorders {
            true => shown.extend(character.escape_unicode()),
            false => shown.push(character),
        }
    }
    shown
}

/// One word for a shell. Double quotes come first, since MATLAB's transpose is a single quote and
/// the Windows shells know only double ones.
pub fn for_shell(word: &str) -> String {
    let special: &[char] = if cfg!(windows) { &['"'] } else { &['"', '$', '`', '\\', '!'] };
    match word.contains(special) {
        true => format!("'{}'", word.replace('\'', r"'\''")),
        false => format!("\"{word}\""),
    }
}
