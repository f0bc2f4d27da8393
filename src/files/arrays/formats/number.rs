//! Real and complex numbers as programs and people write them.
//!
//! `num-complex` knows neither parentheses nor decimal commas, and takes `1+2` for a number.

use std::borrow::Cow;

use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: Complex64,
    /// Whether an imaginary part was written, even if it is zero.
    pub complex: bool,
}

impl Number {
    pub const MISSING: Self = Self::real(f64::NAN);

    pub const fn real(value: f64) -> Self {
        Self { value: Complex64::new(value, 0.0), complex: false }
    }

    pub const fn complex(real: f64, imaginary: f64) -> Self {
        Self { value: Complex64::new(real, imaginary), complex: true }
    }
}

/// Parses the whole of `text`, or nothing: `-1.5e-7`, `1,5`, `2i`, `1 - 2j`, `(1+-2j)`, `1+j*2`, or
/// the `(1,2)` of Octave, Fortran and C++.
pub fn parse(text: &str) -> Option<Number> {
    if let Ok(value) = text.parse() {
        return Some(Number::real(value));
    }
    // Word processors and some locales have their own minus sign.
    let text = match text.is_ascii() {
        true => Cow::Borrowed(text),
        false => Cow::Owned(text.replace(['\u{2212}', '\u{2013}'], "-")),
    };
    // NumPy 2 prints a scalar with its type around it.
    let typed = text.strip_prefix("np.").map(|rest| rest.trim_start_matches(char::is_alphanumeric));
    let text = typed.unwrap_or(&text).trim();
    let Some(inside) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
        return sum(text);
    };
    // A real number alone in parentheses is how an accountant writes a negative one.
    sum(inside).filter(|number| number.complex || typed.is_some()).or_else(|| {
        let (first, second) = inside.split_once(',').filter(|(_, rest)| !rest.contains(','))?;
        let [real, imaginary] = [first, second].map(|part| sum(part).filter(|part| !part.complex));
        Some(Number::complex(real?.value.re, imaginary?.value.re))
    })
}

/// One term, or a real and an imaginary one in either order.
fn sum(text: &str) -> Option<Number> {
    let mut rest = text.trim();
    let first = term(&mut rest, false)?;
    if rest.is_empty() {
        return Some(first);
    }
    let second = term(&mut rest, true).filter(|term| term.complex != first.complex)?;
    let (real, imaginary) = if first.complex { (second, first) } else { (first, second) };
    rest.is_empty().then_some(Number::complex(real.value.re, imaginary.value.im))
}

fn term(rest: &mut &str, is_second: bool) -> Option<Number> {
    let outer = sign(rest);
    // Older NumPy writes a negative imaginary part as `+-2j`.
    let sign = if is_second { outer? * sign(rest).unwrap_or(1.0) } else { outer.unwrap_or(1.0) };
    if let Some(size) = magnitude(rest) {
        let mut after = rest.trim_start().strip_prefix('*').unwrap_or(rest).trim_start();
        if !unit(&mut after) {
            return Some(Number::real(sign * size));
        }
        *rest = after;
        return Some(Number::complex(0.0, sign * size));
    }
    // Without a sign in front, `i` and `I2` are the names of columns.
    if outer.is_none() || !unit(rest) {
        return None;
    }
    let size = match rest.trim_start().strip_prefix('*') {
        Some(after) => {
            *rest = after.trim_start();
            magnitude(rest)?
        }
        None => magnitude(rest).unwrap_or(1.0),
    };
    Some(Number::complex(0.0, sign * size))
}

fn sign(rest: &mut &str) -> Option<f64> {
    let trimmed = rest.trim_start();
    *rest = trimmed.strip_prefix(['+', '-'])?.trim_start();
    Some(if trimmed.starts_with('-') { -1.0 } else { 1.0 })
}

fn unit(rest: &mut &str) -> bool {
    ["im", "i", "j"].into_iter().any(|unit| eat_word(rest, unit))
}

fn eat_word(rest: &mut &str, word: &str) -> bool {
    let split = rest.split_at_checked(word.len());
    split
        .filter(|(head, _)| head.eq_ignore_ascii_case(word))
        .map(|(_, tail)| *rest = tail)
        .is_some()
}

/// A number without a sign. Its decimal mark may be a comma, and its exponent Fortran's `D`.
fn magnitude(rest: &mut &str) -> Option<f64> {
    let bytes = rest.as_bytes();
    let digits_end = |from: usize| {
        from + bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count()
    };
    let (mut end, mut is_standard) = (digits_end(0), true);
    match bytes.get(end) {
        Some(b'.') => end = digits_end(end + 1),
        Some(b',') if end > 0 && digits_end(end + 1) > end + 1 => {
            (end, is_standard) = (digits_end(end + 1), false);
        }
        _ if end == 0 => {
            let words = [("infinity", f64::INFINITY), ("inf", f64::INFINITY), ("nan", f64::NAN)];
            return words
                .into_iter()
                .find(|(word, _)| eat_word(rest, word))
                .map(|(_, value)| value);
        }
        _ => {}
    }
    if let Some(&mark @ (b'e' | b'E' | b'd' | b'D')) = bytes.get(end) {
        let start = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        end = digits_end(start);
        is_standard &= mark.eq_ignore_ascii_case(&b'e');
    }
    let digits;
    (digits, *rest) = rest.split_at(end);
    let standard = |next| match next {
        ',' => '.',
        'd' | 'D' => 'e',
        other => other,
    };
    match is_standard {
        true => digits.parse().ok(),
        false => digits.chars().map(standard).collect::<String>().parse().ok(),
    }
}
