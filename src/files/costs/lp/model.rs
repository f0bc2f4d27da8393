//! The variables, objective and bounds of an LP file, and the QUBO that they make.

use indexmap::IndexMap;
use itertools::Itertools;
use risqc_base::{Error, Result, refuse};
use rustc_hash::FxBuildHasher;
use serde_json::Value;

use super::LpSection;
use super::tokens::{LpToken, Tokens};
use crate::arrays::quote;
use crate::costs::Listed;
use crate::rows::note_on;

struct LpVariable {
    /// Where it is first named, or declared.
    line: usize,
    bounds: [f64; 2],
    /// Its section, and its place among all declarations.
    declared: Option<(LpSection, usize)>,
}

/// A product of up to two variables, with its coefficient.
type Product = ([Option<usize>; 2], f64);

#[derive(Default)]
pub(super) struct LpModel<'a> {
    variables: IndexMap<&'a str, LpVariable, FxBuildHasher>,
    objective: Vec<Product>,
    declarations: usize,
    /// The lines of brackets that `/ 2` does not follow.
    unhalved: Vec<usize>,
}

impl<'a> LpModel<'a> {
    fn place(&mut self, line: usize, name: &'a str) -> usize {
        let entry = self.variables.entry(name);
        let place = entry.index();
        entry.or_insert(LpVariable { line, bounds: [0.0, f64::INFINITY], declared: None });
        place
    }

    pub fn declare(&mut self, line: usize, name: &'a str, section: LpSection) {
        let place = self.place(line, name);
        self.declarations += 1;
        self.variables[place].line = line;
        self.variables[place].declared = Some((section, self.declarations));
    }

    pub fn read_objective(&mut self, mut rest: Tokens<'a>) -> Result<()> {
        rest.skip_label();
        self.objective = self.read_sum(&mut rest, false)?;
        rest.line().map_or(Ok(()), |_| Err(rest.unexpected("a sign")))
    }

    /// Reads bounds such as `x free`, `x <= 1` and `1 >= x >= 0`, however they fall into lines.
    pub fn read_bounds(&mut self, mut rest: Tokens<'a>) -> Result<()> {
        while let Some(line) = rest.line() {
            let left = read_limit(&mut rest)?;
            let relation =
                |rest: &mut Tokens| rest.relation().ok_or_else(|| rest.unexpected("<= or >="));
            let left = left.map(|limit| Ok((relation(&mut rest)?, limit))).transpose()?;
            let name = rest.name().ok_or_else(|| rest.unexpected("a variable"))?;
            let place = self.place(line, name);
            if let Some((relation, limit)) = left {
                self.bound(place, reversed(relation), limit);
            } else if rest.eat_word(&["free"]) {
                self.variables[place].bounds = [f64::NEG_INFINITY, f64::INFINITY];
                continue;
            }
            match rest.relation() {
                Some(relation) => {
                    let limit =
                        read_limit(&mut rest)?.ok_or_else(|| rest.unexpected("a number"))?;
                    self.bound(place, relation, limit);
                }
                None if left.is_some() => {}
                None => return Err(rest.unexpected("<=, >= or free")),
            }
        }
        Ok(())
    }

    /// Takes the constraints on a single variable as bounds, and refuses any other. Pyomo adds one of
    /// the first kind to a model that has none. This follows `read_bounds`, whose bounds it narrows.
    pub fn read_constraints(&mut self, mut rest: Tokens<'a>) -> Result<()> {
        while let Some(line) = rest.line() {
            rest.skip_label();
            let sum = self.read_sum(&mut rest, false);
            let (Ok([([Some(place), None], factor)]), Some(relation), Ok(Some(limit))) =
                (sum.as_deref(), rest.relation(), read_limit(&mut rest))
            else {
                return Err(constraint(line));
            };
            if *factor == 0.0 {
                return Err(constraint(line));
            }
            let [low, high] = self.variables[*place].bounds;
            self.bound(
                *place,
                if *factor < 0.0 { reversed(relation) } else { relation },
                limit / factor,
            );
            let bounds = &mut self.variables[*place].bounds;
            *bounds = [bounds[0].max(low), bounds[1].min(high)];
        }
        Ok(())
    }

    /// Sets the bound that `variable relation limit` states.
    fn bound(&mut self, place: usize, relation: char, limit: f64) {
        let [low, high] = &mut self.variables[place].bounds;
        match relation {
            '<' => *high = limit,
            '>' => *low = limit,
            _ => (*low, *high) = (limit, limit),
        }
    }

    /// Reads terms for as long as signs join them.
    fn read_sum(&mut self, rest: &mut Tokens<'a>, in_brackets: bool) -> Result<Vec<Product>> {
        let mut sum = Vec::new();
        let is_empty = rest.line().is_none() || rest.peek(0) == Some(LpToken::Mark(']'));
        let mut sign = rest.sign().or((!is_empty).then_some(1.0));
        while let Some(mut weight) = sign {
            let line = rest.line().unwrap_or_default();
            if !in_brackets && rest.eat('[') {
                let inside = self.read_sum(rest, true)?;
                if !rest.eat(']') {
                    return Err(rest.unexpected("a sign or ]"));
                } else if rest.eat('/') {
                    read_two(rest, "2")?;
                    weight /= 2.0;
                } else {
                    self.unhalved.push(line);
                }
                sum.extend(inside.into_iter().map(|(product, own)| (product, own * weight)));
            } else {
                let (product, own) = self.read_product(rest)?;
                sum.push((product, own * weight));
            }
            sign = rest.sign();
        }
        Ok(sum)
    }

    fn read_product(&mut self, rest: &mut Tokens<'a>) -> Result<Product> {
        let number = rest.number();
        let mut variable = |rest: &mut Tokens<'a>| match rest.line().zip(rest.name()) {
            Some((line, name)) => Ok(self.place(line, name)),
            None => Err(rest.unexpected("a variable")),
        };
        let is_constant =
            number.is_some() && !rest.eat('*') && !matches!(rest.peek(0), Some(LpToken::Name(_)));
        let first = (!is_constant).then(|| variable(rest)).transpose()?;
        let second = match first {
            Some(_) if rest.eat('*') => Some(variable(rest)?),
            Some(_) if rest.eat('^') => read_two(rest, "the power 2").map(|()| first)?,
            _ => None,
        };
        Ok(([first, second], number.unwrap_or(1.0)))
    }

    /// Binary variables become qubits, in the order of their declarations. Fixed ones become numbers.
    pub fn into_listed(self) -> Result<Listed> {
        let mut listed = Listed::default();
        listed.notes.extend(note_on(
            self.unhalved.into_iter(),
            "no / 2 follows the brackets, so their terms count in full, as Gurobi reads them; CPLEX halves them, and for that add / 2",
        ));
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
                    // Gurobi and Pyomo write a constant as a variable that is fixed at 1.
                    if section.is_some() && listed.notes.len() < 8 {
                        listed
                            .notes
                            .push(format!("the file fixes {shown} at {low}, so it gets no qubit"));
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
        for (variables, weight) in self.objective {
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

fn reversed(relation: char) -> char {
    match relation {
        '<' => '>',
        '>' => '<',
        other => other,
    }
}

/// A number with its sign, which may be infinite, if one comes next.
fn read_limit(rest: &mut Tokens) -> Result<Option<f64>> {
    let sign = rest.sign();
    let size =
        rest.number().or_else(|| rest.eat_word(&["inf", "infinity"]).then_some(f64::INFINITY));
    match (sign, size) {
        (Some(_), None) => Err(rest.unexpected("a number")),
        _ => Ok(size.map(|size| sign.unwrap_or(1.0) * size)),
    }
}

fn read_two(rest: &mut Tokens, wanted: &str) -> Result<()> {
    let two = rest.take(|token| (token == LpToken::Number(2.0)).then_some(()));
    two.ok_or_else(|| rest.unexpected(wanted))
}

pub(super) fn constraint(line: usize) -> Error {
    Error::input(format!("line {line} is a constraint")).with_hint(
        "QAOA takes none: turn constraints into penalties first, as Qiskit's QuadraticProgramToQubo does",
    )
}
