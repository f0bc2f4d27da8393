//! A cursor over a selector's text, which knows how to say where it stopped.

use risqc_base::{Error, Result};

use crate::arrays::quote;

pub(super) struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    /// What is left, with any space in front of it.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// The next character that is not a space.
    pub fn peek(&self) -> Option<char> {
        self.rest.trim_start().chars().next()
    }

    /// Steps over `token` if it comes next.
    pub fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    pub fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest.trim_start();
        let taken;
        (taken, self.rest) = rest.split_at(rest.find(|next| !keep(next)).unwrap_or(rest.len()));
        taken
    }

    /// A whole number without a sign, if one comes next.
    pub fn number(&mut self) -> Result<Option<i64>> {
        if !self.peek().is_some_and(|next| next.is_ascii_digit()) {
            return Ok(None);
        }
        // Fifteen digits are exact in a double, and no axis is that long.
        let digits = self.take_while(|next| next.is_ascii_digit());
        let number = digits.parse().ok().filter(|_| digits.len() <= 15);
        number.map(Some).ok_or_else(|| self.unexpected("a smaller number"))
    }

    /// A name in single or double quotes, if one comes next.
    pub fn quoted(&mut self) -> Result<Option<String>> {
        let Some(mark) = ["\"", "'"].into_iter().find(|mark| self.eat(mark)) else {
            return Ok(None);
        };
        let mut name = String::new();
        let mut characters = self.rest.chars();
        while !characters.as_str().starts_with(mark) {
            let next = match characters.next() {
                Some('\\') => unescape(&mut characters),
                other => other,
            };
            self.rest = characters.as_str();
            name.push(next.ok_or_else(|| self.unexpected("a closing quote"))?);
        }
        self.expect(mark).map(|()| Some(name))
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        let place = match self.rest.trim() {
            "" => "at its end".to_owned(),
            rest => format!("at `{}`", quote::excerpt(rest)),
        };
        let selector = quote::excerpt(self.text);
        Error::input(format!("the selector `{selector}` needs {expected} {place}")).with_hint(
            "write it as in MATLAB, H(1:16,:,1).', or as in NumPy, H[0,:,:16].T, and put the whole \
             argument in double quotes",
        )
    }
}

/// What follows a backslash: `u{1b}`, or a character that stands for itself.
fn unescape(characters: &mut std::str::Chars) -> Option<char> {
    let Some(code) = characters.as_str().strip_prefix("u{") else { return characters.next() };
    let (digits, rest) = code.split_once('}')?;
    *characters = rest.chars();
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}
