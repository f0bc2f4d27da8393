//! The one error type: what went wrong, whose fault it is, and the way out.
//!
//! A message names an option in backticks, as `bond` or `method=mps`, and a command as
//! `risqc jobs result ID wait=true`. Warnings do the same. That is no front end's spelling: each
//! puts its own in their place (`app::spelling`).

use std::fmt;

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whether a failure lies with the request or elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The arguments or an input file cannot be used. The command line exits with 2.
    Input,
    /// The system failed, as when a disk is full.
    System,
    /// A provider could not be reached, refused a request, or failed a job.
    Provider,
    /// A self-check failed. This is a fault in risqc, and no result is given.
    Internal,
    /// The caller raised the flag of [`Runtime::with_interrupt`](crate::Runtime::with_interrupt).
    Interrupted,
}

/// A failure, worded for the person who holds the file.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: String,
    hint: Option<String>,
}

impl Error {
    pub(crate) fn interrupted() -> Self {
        Self { kind: ErrorKind::Interrupted, cause: "interrupted".into(), hint: None }
    }

    /// The options that the message names, each with the value that it suggests, if any.
    ///
    /// An option `bond` is set by a method `with_bond`, or by a field `bond` of a command's options.
    pub fn options(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let sentences = [Some(&self.cause), self.hint.as_ref()].into_iter().flatten();
        sentences.flat_map(|sentence| sentence.split('`').skip(1).step_by(2)).filter_map(mention)
    }

    /// Whether the failure lies with the request or elsewhere.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What would work instead, where that is known.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }
}

#[doc(hidden)]
impl Error {
    pub fn input(cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, cause: cause.into(), hint: None }
    }

    pub fn system(cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::System, cause: cause.into(), hint: None }
    }

    pub fn provider(cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Provider, cause: cause.into(), hint: None }
    }

    pub fn internal(cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Internal, cause: cause.into(), hint: None }
            .with_hint("this is a fault in risqc; please report it with the command that you ran")
    }

    /// Adds what would have worked.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    /// Adds a way out after any that is already there.
    pub fn and_hint(mut self, hint: impl fmt::Display) -> Self {
        self.hint = Some(self.hint.map_or(hint.to_string(), |first| format!("{first}; {hint}")));
        self
    }

    /// Names the file, or other place, in which the cause lies.
    pub fn within(mut self, place: impl fmt::Display) -> Self {
        self.cause = format!("{place}: {}", self.cause);
        self
    }

    /// The same failure with both of its sentences rewritten.
    pub fn reworded(self, reword: impl Fn(&str) -> String) -> Self {
        Self { kind: self.kind, cause: reword(&self.cause), hint: self.hint.as_deref().map(reword) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)?;
        self.hint.iter().try_for_each(|hint| write!(f, "\nhint: {hint}"))
    }
}

impl std::error::Error for Error {}

/// Reads what stands between two backticks as an option, with or without a value.
pub fn mention(quoted: &str) -> Option<(&str, Option<&str>)> {
    let (name, value) = quoted.split_once('=').map_or((quoted, None), |(n, v)| (n, Some(v)));
    let is_letter = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    (!name.is_empty() && name.chars().all(is_letter)).then_some((name, value))
}

/// Returns early with an input error: `refuse!("cause {x}")` or `refuse!("cause"; "way out {y}")`.
#[macro_export]
macro_rules! refuse {
    ($cause:literal $(, $argument:expr)* ; $($hint:tt)+) => {
        return Err($crate::Error::input(format!($cause $(, $argument)*)).with_hint(format!($($hint)+)))
    };
    ($($cause:tt)+) => {
        return Err($crate::Error::input(format!($($cause)+)))
    };
}
pub use refuse;

/// The hint for a name that is not among `known`: the nearest one, if any is near, and the list.
pub fn choices<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let typed = typed.to_lowercase();
    let nearest = known
        .iter()
        .map(|name| (strsim::jaro_winkler(&typed, &name.to_lowercase()), name))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let list = known.join(", ");
    match nearest {
        Some((_, name)) => format!("did you mean {name}? The choices are {list}"),
        None => format!("the choices are {list}"),
    }
}

/// The error for a name that an enum lacks.
pub fn unknown_name<T: strum::VariantNames>(typed: &str) -> Error {
    Error::input(format!("{typed:?} is unknown"))
        .with_hint(choices(typed, T::VARIANTS.iter().copied()))
}
