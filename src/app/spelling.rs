//! Puts a front end's own spelling in place of the options and commands that a message names.

use itertools::Itertools;
use risqc_base::error::mention;
use risqc_base::options::{Kind, PlanKey, Spec};

/// How a front end writes an option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `--no-fractional` and `--method mps`.
    CommandLine,
    /// `no_fractional=True` and `method="mps"`.
    Python,
    /// `fractional = false` and `methods = "mps"`.
    Plan,
}

impl Spelling {
    /// Respells what `text` has in backticks, if that is a command or one of `known`.
    pub(super) fn apply(self, text: &str, known: &[Spec]) -> String {
        let (mut spelled, mut rest) = (String::new(), text);
        while let Some((before, after)) = rest.split_once('`') {
            spelled += before;
            let found = after.split_once('`').and_then(|(quoted, after)| {
                Some((self.command(quoted, known).or_else(|| self.option(quoted, known))?, after))
            });
            let (replacement, after) = found.unwrap_or(("`".to_owned(), after));
            spelled += &replacement;
            rest = after;
        }
        spelled + rest
    }

    fn option(self, quoted: &str, known: &[Spec]) -> Option<String> {
        let (name, value) = mention(quoted)?;
        let spec = known.iter().find(|spec| spec.name == name && !spec.is_operand())?;
        let is_switch = spec.kind == Kind::Switch;
        // A name that Python reserves has an alias that ends in an underscore.
        let name =
            spec.alias.filter(|alias| self == Self::Python && alias.ends_with('_')).unwrap_or(name);
        let literal = |value: &str| match value.parse::<f64>() {
            Ok(_) => value.to_owned(),
            Err(_) => format!("{value:?}"),
        };
        Some(match (self, value) {
            (Self::CommandLine, _) => {
                let flag = match spec.short.filter(|short| "op".contains(*short)) {
                    Some(short) => format!("-{short}"),
                    None => format!("--{}", name.replace('_', "-")),
                };
                value
                    .filter(|_| !is_switch)
                    .into_iter()
                    .fold(flag, |flag, value| flag + " " + &for_shell(value))
            }
            (Self::Python, None) => name.to_owned(),
            (Self::Python, Some(_)) if is_switch => format!("{name}=True"),
            (Self::Python, Some(value)) => format!("{name}={}", literal(value)),
            (Self::Plan, None) => plan_key(spec).to_owned(),
            (Self::Plan, Some(_)) if is_switch => {
                format!("{} = {}", plan_key(spec), !spec.is_negated)
            }
            (Self::Plan, Some(value)) => format!("{} = {}", plan_key(spec), literal(value)),
        })
    }

    fn command(self, quoted: &str, known: &[Spec]) -> Option<String> {
        let words = quoted.strip_prefix("risqc ")?.split(' ').collect_vec();
        let (path, arguments) =
            words.split_at(if words[0] == "jobs" { words.len().min(2) } else { 1 });
        let spelling = if self == Self::Python { self } else { Self::CommandLine };
        let mut arguments = arguments.iter().map(|&word| {
            let option = word.contains('=').then(|| spelling.option(word, known)).flatten();
            option.unwrap_or_else(|| {
                if self == Self::Python { format!("{word:?}") } else { word.to_owned() }
            })
        });
        Some(match self {
            Self::Python => format!("risqc.{}({})", path.join("."), arguments.join(", ")),
            _ => format!(
                "`risqc {}`",
                path.iter().map(|word| word.to_string()).chain(arguments).join(" ")
            ),
        })
    }
}

/// The key under which a plan gives an option.
pub(super) fn plan_key(spec: &Spec) -> &'static str {
    match spec.plan {
        PlanKey::Axis(key) => key,
        _ if spec.is_negated => spec.field,
        _ => spec.name,
    }
}

fn for_shell(value: &str) -> String {
    match value.chars().all(|c| c.is_alphanumeric() || "-_.,:/{}".contains(c)) {
        true => value.to_owned(),
        false => risqc_files::arrays::quote::for_shell(value).to_string(),
    }
}
