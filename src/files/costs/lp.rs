//! LP files without constraints, as CPLEX, Qiskit and Gurobi write them.

use std::iter::Peekable;

use indexmap::IndexMap;
use itertools::Itertools;
use risqc_base::{Error, Result, refuse};
use rustc_hash::FxBuildHasher;
use serde_json::Value;

use super::Listed;
use crate::arrays::quote;

#[derive(Clone, Copy, PartialEq)]
enum LpSection {
    Minimize,
    Maximize,
    Constraints,
    Bounds,
    Binaries,
    Integers,
    SemiContinuous,
    End,
}

const KEYWORDS: [(LpSection, &[&str]); 8] = [
    (LpSection::Minimize, &["minimize", "minimise", "minimum", "min"]),
    (LpSection::Maximize, &["maximize", "maximise", "maximum", "max"]),
    (
        LpSection::Constraints,
        &[
            "subject to",
            "such that",
            "st",
            "s.t.",
            "st.",
            "lazy constraints",
            "user cuts",
            "general constraints",
            "sos",
        ],
    ),
    (LpSection::Bounds, &["bounds", "bound"]),
    (LpSection::Binaries, &["binaries", "binary", "bin"]),
    (LpSection::Integers, &["generals", "general", "gen", "integers"]),
    (LpSection::SemiContinuous, &["semi-continuous", "semis", "semi"]),
    (LpSection::End, &["end"]),
];

/// The lines that hold more than a comment, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let without_comment = text.lines().map(|line| line.split('\\').next().unwrap_or(line));
    (1..).zip(without_comment).filter(|(_, line)| !line.trim().is_empty())
}

/// The section that a line opens, and the rest of it. An indented word with more after it is a name.
fn opened(line: &str) -> Option<(LpSection, &str)> {
    let text = line.trim();
    let mut words =
        KEYWORDS.iter().flat_map(|(section, words)| words.iter().map(move |word| (*section, word)));
    words.find_map(|(section, word)| {
        let rest = text
            .get(..word.len())
            .filter(|start| start.eq_ignore_ascii_case(word))
            .map(|_| &text[word.len()..])?;
        let is_alone = rest.is_empty() || rest == ":";
        let leads = rest.starts_with([' ', '\t', ':']) && !line.starts_with([' ', '\t']);
        (is_alone || leads).then(|| (section, rest.trim_start_matches(':')))
    })
}

pub(super) fn begins(text: &str) -> bool {
    let first = lines(text).next().and_then(|(_, line)| opened(line));
    // A graph may have a node called max.
    let goes_on =
        |rest: &str| rest.is_empty() || rest.contains([':', '+', '[']) || text.starts_with('\\');
    matches!(first, Some((LpSection::Minimize | LpSection::Maximize, rest)) if goes_on(rest))
}

#[derive(Clone, Copy, PartialEq)]
enum LpToken<'a> {
    Number(f64),
    Name(&'a str),
    /// A relation is `<`, `>` or `=`, however it is written.
    Mark(char),
}

fn tokens(mut rest: &str) -> impl Iterator<Item = LpToken<'_>> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let (token, length) = if "<>=".contains(first) {
            let length = rest.find(|c| !"<>=".contains(c)).unwrap_or(rest.len());
            (LpToken::Mark(rest[..length].chars().find(|&c| c != '=').unwrap_or('=')), length)
        } else if "+-*^:[]/".contains(first) {
            (LpToken::Mark(first), 1)
        } else if let Some((value, length)) = leading_number(rest) {
            (LpToken::Number(value), length)
        } else {
            // Brackets that open inside a name, as in x[0,1], belong to it.
            let mut depth = 0;
            let ends = |c: char| {
                let is_end = c.is_whitespace() || depth == 0 && "+-*^:<>=]".contains(c);
                depth += i32::from(c == '[') - i32::from(c == ']');
                is_end
            };
            let length = rest.find(ends).unwrap_or(rest.len());
            (LpToken::Name(&rest[..length]), length)
        };
        rest = &rest[length..];
        Some(token)
    })
}

fn leading_number(text: &str) -> Option<(f64, usize)> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if end > 0 && text[end..].starts_with(['e', 'E']) {
        let start = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = if digits(start) > start { digits(start) } else { end };
    }
    Some((text[..end].parse().ok()?, end))
}

struct LpVariable {
    /// Where it is first named, or declared.
    line: usize,
    bounds: [f64; 2],
    /// Its section, and its place among all declarations.
    declared: Option<(LpSection, usize)>,
}

#[derive(Default)]
struct LpModel<'a> {
    variables: IndexMap<&'a str, LpVariable, FxBuildHasher>,
    /// Products of up to two variables.
    terms: Vec<([Option<usize>; 2], f64)>,
    declarations: usize,
}

pub(super) fn parse(text: &str) -> Result<Listed> {
    let (mut model, mut objective) = (LpModel::default(), Vec::new());
    let (mut section, mut minimize) = (LpSection::End, None);
    for (line, mut content) in lines(text) {
        if let Some((next, rest)) = opened(content) {
            let is_objective = matches!(next, LpSection::Minimize | LpSection::Maximize);
            if is_objective && minimize.replace(next == LpSection::Minimize).is_some() {
                refuse!("line {line} begins a second objective"; "keep one");
            }
            (section, content) = (next, rest);
        }
        match section {
            _ if content.trim().is_empty() => {}
            LpSection::Minimize | LpSection::Maximize => {
                objective.extend(tokens(content).map(|token| (line, token)))
            }
            LpSection::Constraints => refuse!(
                "line {line} is a constraint: {}", quote::excerpt(content.trim());
                "QAOA takes none: turn constraints into penalties first, as Qiskit's QuadraticProgramToQubo does"
            ),
            LpSection::Bounds => model.bound(line, content)?,
            LpSection::End => refuse!("line {line} stands after the end"),
            _ => content.split_whitespace().for_each(|name| model.declare(line, name, section)),
        }
    }
    if section != LpSection::End {
        refuse!("it has no line End"; "if the file was cut short, copy it again");
    }
    // The objective may have a name.
    if let [_, (_, LpToken::Mark(':')), ..] = objective[..] {
        objective.drain(..2);
    }
    model.read_sum(&mut objective.into_iter().peekable(), false)?;
    Ok(Listed { minimize, ..model.into_listed()? })
}

/// The tokens of the objective that are still to be read, each with its line.
type ObjectiveTokens<'a> = Peekable<std::vec::IntoIter<(usize, LpToken<'a>)>>;

/// Steps over `mark` if it comes next.
fn eat(rest: &mut ObjectiveTokens, mark: char) -> bool {
    rest.next_if(|next| next.1 == LpToken::Mark(mark)).is_some()
}

fn unexpected(found: Option<(usize, LpToken)>, wanted: &str) -> Error {
    let shown = |token| match token {
        LpToken::Number(value) => value.to_string(),
        LpToken::Name(name) => quote::excerpt(name),
        LpToken::Mark(mark) => mark.to_string(),
    };
    Error::input(match found {
        Some((line, token)) => {
            format!("line {line}: the objective has {:?} where {wanted} should stand", shown(token))
        }
        None => format!("the objective ends where {wanted} should stand"),
    })
}

impl<'a> LpModel<'a> {
    fn place(&mut self, line: usize, name: &'a str) -> usize {
        let entry = self.variables.entry(name);
        let place = entry.index();
        entry.or_insert(LpVariable { line, bounds: [0.0, f64::INFINITY], declared: None });
        place
    }

    fn declare(&mut self, line: usize, name: &'a str, section: LpSection) {
        let place = self.place(line, name);
        self.declarations += 1;
        self.variables[place].line = line;
        self.variables[place].declared = Some((section, self.declarations));
    }

    fn bound(&mut self, line: usize, content: &'a str) -> Result<()> {
        use LpToken::{Mark, Name, Number};
        let infinite = |token| match token {
            Name(word) if ["inf", "infinity"].contains(&word.to_lowercase().as_str()) => {
                Number(f64::INFINITY)
            }
            token => token,
        };
        let signed = |a, b| match (a, b) {
            (Mark('+'), Number(_)) => Ok(b),
            (Mark('-'), Number(value)) => Ok(Number(-value)),
            _ => Err((a, b)),
        };
        let tokens = tokens(content).map(infinite).coalesce(signed).collect_vec();
        let (name, below, above) = match tokens[..] {
            [Name(name), Name(word)] if word.eq_ignore_ascii_case("free") => {
                (name, Some(f64::NEG_INFINITY), None)
            }
            [Number(low), Mark('<'), Name(name), Mark('<'), Number(high)] => {
                (name, Some(low), Some(high))
            }
            [Name(name), Mark('='), Number(value)] => (name, Some(value), Some(value)),
            [Name(name), Mark('<'), Number(high)] | [Number(high), Mark('>'), Name(name)] => {
                (name, None, Some(high))
            }
            [Name(name), Mark('>'), Number(low)] | [Number(low), Mark('<'), Name(name)] => {
                (name, Some(low), None)
            }
            _ => {
                refuse!("line {line} is not a bound: {}", quote::excerpt(content.trim()); "write one as 0 <= x <= 1")
            }
        };
        let place = self.place(line, name);
        let bounds = &mut self.variables[place].bounds;
        *bounds = [below.unwrap_or(bounds[0]), above.unwrap_or(bounds[1])];
        Ok(())
    }

    /// Reads terms up to the end, or up to the bracket that closes a quadratic part.
    fn read_sum(&mut self, rest: &mut ObjectiveTokens<'a>, in_brackets: bool) -> Result<()> {
        let is_sign = |next: &(usize, LpToken)| matches!(next.1, LpToken::Mark('+' | '-'));
        let mut is_first = true;
        while if in_brackets { !eat(rest, ']') } else { rest.peek().is_some() } {
            if !is_first && !rest.peek().is_some_and(is_sign) {
                let wanted = if in_brackets { "a sign or ]" } else { "a sign" };
                return Err(unexpected(rest.next(), wanted));
            }
            is_first = false;
            let signs = rest.peeking_take_while(is_sign);
            let minuses = signs.filter(|sign| sign.1 == LpToken::Mark('-')).count();
            let mut weight = if minuses % 2 == 0 { 1.0 } else { -1.0 };
            if !in_brackets && eat(rest, '[') {
                let start = self.terms.len();
                self.read_sum(rest, true)?;
                match eat(rest, '/').then(|| rest.next()) {
                    Some(Some((_, LpToken::Number(2.0)))) => weight /= 2.0,
                    Some(other) => return Err(unexpected(other, "2")),
                    None => {}
                }
                self.terms[start..].iter_mut().for_each(|term| term.1 *= weight);
                continue;
            }
            let number = rest.next_if(|next| matches!(next.1, LpToken::Number(_)));
            if let Some((_, LpToken::Number(value))) = number {
                weight *= value;
            }
            let mut variable = |rest: &mut ObjectiveTokens<'a>| match rest.next() {
                Some((line, LpToken::Name(name))) => Ok(self.place(line, name)),
                other => Err(unexpected(other, "a variable")),
            };
            let is_constant = number.is_some()
                && !eat(rest, '*')
                && !matches!(rest.peek(), Some((_, LpToken::Name(_))));
            let first = (!is_constant).then(|| variable(rest)).transpose()?;
            let second = match first {
                Some(_) if eat(rest, '*') => Some(variable(rest)?),
                Some(_) if eat(rest, '^') => match rest.next() {
                    Some((_, LpToken::Number(2.0))) => first,
                    other => return Err(unexpected(other, "the power 2")),
                },
                _ => None,
            };
            self.terms.push(([first, second], weight));
        }
        Ok(())
    }

    /// Binary variables become qubits, in the order of their declarations. Fixed ones become numbers.
    fn into_listed(self) -> Result<Listed> {
        let mut listed = Listed::default();
        // Each variable is a qubit with the factor 1, or no qubit with its fixed value.
        let mut meanings = vec![(None, 1.0); self.variables.len()];
        let variables = self.variables.into_iter().enumerate();
        let in_order = variables.sorted_by_key(|(_, (_, at))| at.declared.map(|found| found.1));
        for (place, (name, LpVariable { line, bounds: [low, high], declared })) in in_order {
            let (section, shown) = (declared.map(|found| found.0), quote::excerpt(name));
            let [low, high] = match section {
                Some(LpSection::Binaries) => [low.max(0.0).ceil(), high.min(1.0).floor()],
                Some(LpSection::Integers) => [low.ceil(), high.floor()],
                _ => [low, high],
            };
            let hint = "QAOA takes binary variables: list them under Binaries, and write any other in bits first";
            match section {
                _ if low > high => refuse!("line {line}: the bounds of {shown} leave it no value"),
                None | Some(LpSection::Binaries | LpSection::Integers) if low == high => {
                    meanings[place].1 = low;
                    // Gurobi writes a constant as a variable that is fixed at 1.
                    if section.is_some() && listed.notes.len() < 8 {
                        listed
                            .notes
                            .push(format!("its bounds fix {shown} at {low}, so it gets no qubit"));
                    }
                }
                Some(LpSection::Binaries | LpSection::Integers) if [low, high] == [0.0, 1.0] => {
                    meanings[place].0 = Some(listed.labels.len());
                    listed.labels.push(Value::from(name));
                }
                Some(LpSection::Integers) => {
                    refuse!("line {line}: {shown} is an integer variable, from {low} to {high}"; "{hint}")
                }
                _ => refuse!("line {line}: {shown} is a continuous variable"; "{hint}"),
            }
        }
        for (variables, weight) in self.terms {
            let [(a, first), (b, second)] =
                variables.map(|place| place.map_or((None, 1.0), |place| meanings[place]));
            match a.or(b).zip(b.or(a)) {
                Some((i, j)) => listed.pairs.push((i, j, weight * first * second)),
                None => listed.constant += weight * first * second,
            }
        }
        Ok(listed)
    }
}
