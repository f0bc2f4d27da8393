//! Selectors: `scene.mat:s.H{2}(1:16,:).'` and `stack.npy:[0,:,:16].T`.
//!
//! This module only parses. What a step means depends on the value that it meets: `.H` is a field
//! of a struct, and the conjugate transpose of an array.

mod matlab;
mod numpy;
mod scanner;

use std::path::Path;

use risqc_base::{Result, refuse};

pub(super) use self::matlab::{Span, Subscript};
pub(super) use self::numpy::Index;
use self::scanner::Scanner;
use super::{limits, quote};

/// A path and the steps that lead from the file to a matrix.
#[derive(Debug)]
pub(super) struct Selector<'a> {
    pub path: &'a str,
    pub steps: Vec<SelectorStep<'a>>,
}

/// One step, with the text that it was typed as.
#[derive(Debug)]
pub(super) struct SelectorStep<'a> {
    pub text: &'a str,
    pub action: Action,
}

#[derive(Debug, PartialEq)]
pub(super) enum Action {
    /// `name`, `.name`, `."any text"` or `['any text']`.
    Name(String),
    /// `(...)`
    Parentheses(Vec<Subscript>),
    /// `{...}`
    Braces(Vec<Subscript>),
    /// `[...]`
    Brackets(Vec<Index>),
    /// `.'`, or with `conjugate`, `'`.
    Transpose { conjugate: bool },
    /// `.conj()`
    Conjugate,
}

impl<'a> Selector<'a> {
    /// Splits `typed` at the colon that follows the path, and parses the rest.
    pub fn parse(typed: &'a str) -> Result<Self> {
        let (path, rest) = split(typed);
        Ok(Self { path, steps: steps(rest).map_err(|error| error.within(path))? })
    }
}

/// The file that a selector names.
pub fn file_of(selector: &str) -> &Path {
    Path::new(split(selector).0)
}

/// Paths and ranges both hold colons, so the disk decides: the longest prefix that names a file.
pub(super) fn split(typed: &str) -> (&str, &str) {
    let cuts = typed.match_indices(':').map(|(at, _)| (&typed[..at], &typed[at + 1..]));
    let cuts: Vec<_> = cuts.chain([(typed, "")]).collect();
    let is_file = |path: &str| Path::new(path).metadata().is_ok_and(|found| !found.is_dir());
    let existing = cuts.iter().rfind(|(path, _)| is_file(path));
    // There is no such file. Guess the path that was meant, for the message that says so.
    let likely = || cuts.iter().find(|(path, _)| Path::new(path).extension().is_some());
    existing.copied().or_else(|| likely().map(|&(path, _)| (path, ""))).unwrap_or((typed, ""))
}

/// Parses what follows the path.
pub(super) fn steps(text: &str) -> Result<Vec<SelectorStep<'_>>> {
    if text.len() > limits::SELECTOR_LENGTH {
        refuse!("the selector is past the limit of {} characters", limits::SELECTOR_LENGTH);
    }
    let mut scanner = Scanner::new(text);
    let mut steps = Vec::new();
    while scanner.peek().is_some() {
        if steps.len() == limits::SELECTOR_STEPS {
            refuse!("the selector is past the limit of {} steps", limits::SELECTOR_STEPS);
        }
        let before = scanner.rest();
        let action = action(&mut scanner, steps.is_empty())?;
        let text = before[..before.len() - scanner.rest().len()].trim();
        steps.push(SelectorStep { text, action });
    }
    Ok(steps)
}

fn action(scanner: &mut Scanner, first: bool) -> Result<Action> {
    // Word processors and PDFs turn the transpose into a typographic quote.
    let prime = |scanner: &mut Scanner| scanner.eat("'") || scanner.eat("\u{2019}");
    if scanner.eat("(") {
        matlab::subscripts(scanner, ")").map(Action::Parentheses)
    } else if scanner.eat("{") {
        matlab::subscripts(scanner, "}").map(Action::Braces)
    } else if scanner.eat("[") {
        match scanner.quoted()? {
            Some(key) => scanner.expect("]").map(|()| Action::Name(key)),
            None => numpy::indices(scanner).map(Action::Brackets),
        }
    } else if prime(scanner) {
        Ok(Action::Transpose { conjugate: true })
    } else if scanner.eat(".conj()") || scanner.eat(".conjugate()") {
        Ok(Action::Conjugate)
    } else if !scanner.eat(".") && !first {
        Err(scanner.unexpected("a field, an index or a transpose"))
    } else if prime(scanner) {
        Ok(Action::Transpose { conjugate: false })
    } else if let Some(name) = scanner.quoted()? {
        Ok(Action::Name(name))
    } else {
        match scanner.take_while(is_bare).trim_end() {
            "" => Err(scanner.unexpected("a name")),
            name => Ok(Action::Name(name.to_owned())),
        }
    }
}

fn is_bare(character: char) -> bool {
    !".,:()[]{}'\"\\\u{2019}".contains(character)
}

/// A name as a selector must spell it.
pub(super) fn spell(name: &str) -> String {
    let shown = quote::printable(name);
    if !name.is_empty() && name.trim() == shown && name.chars().all(is_bare) {
        return shown;
    }
    format!("\"{}\"", quote::printable(&name.replace('\\', r"\\").replace('"', "\\\"")))
}
