//! Subscripts as MATLAB writes them: `:`, `3`, `1:2:end`, `end/2+1:end`, `[1 4 9:12]`.

use risqc_base::Result;

use super::scanner::Scanner;
use crate::arrays::limits;

#[derive(Debug, PartialEq)]
pub(in crate::arrays) enum Subscript {
    All,
    Spans(Vec<Span>),
}

/// `first:step:last`. A single index is its own `last`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::arrays) struct Span {
    pub first: IndexExpression,
    pub step: IndexExpression,
    pub last: IndexExpression,
}

/// `(ends * end + constant) / divisor`, which is all the arithmetic that an index needs. Dividing
/// last keeps `2*end/3` exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::arrays) struct IndexExpression {
    ends: f64,
    constant: f64,
    divisor: f64,
}

impl IndexExpression {
    const END: Self = Self { ends: 1.0, constant: 0.0, divisor: 1.0 };

    fn constant(constant: f64) -> Self {
        Self { ends: 0.0, constant, divisor: 1.0 }
    }

    /// The value on an axis of this length.
    pub fn at(self, length: usize) -> f64 {
        (self.ends * length as f64 + self.constant) / self.divisor
    }

    fn scaled(self, above: f64, below: f64) -> Self {
        let Self { ends, constant, divisor } = self;
        Self { ends: ends * above, constant: constant * above, divisor: divisor * below }
    }

    fn plus(self, other: Self) -> Self {
        let left = self.scaled(other.divisor, other.divisor);
        let right = other.scaled(self.divisor, self.divisor);
        Self { ends: left.ends + right.ends, constant: left.constant + right.constant, ..left }
    }
}

/// Parses subscripts up to and including `close`.
pub(super) fn subscripts(scanner: &mut Scanner, close: &str) -> Result<Vec<Subscript>> {
    let mut subscripts = vec![subscript(scanner)?];
    while scanner.eat(",") {
        subscripts.push(subscript(scanner)?);
    }
    scanner.expect(close).map(|()| subscripts)
}

fn subscript(scanner: &mut Scanner) -> Result<Subscript> {
    if scanner.eat(":") {
        return Ok(Subscript::All);
    }
    if !scanner.eat("[") {
        return Ok(Subscript::Spans(vec![span(scanner, false)?]));
    }
    let mut spans = Vec::new();
    while !scanner.eat("]") {
        spans.push(span(scanner, true)?);
        scanner.eat(",");
    }
    Ok(Subscript::Spans(spans))
}

fn span(scanner: &mut Scanner, in_list: bool) -> Result<Span> {
    let first = sum(scanner, in_list, 0)?;
    let mut span = Span { first, step: IndexExpression::constant(1.0), last: first };
    if scanner.eat(":") {
        span.last = sum(scanner, in_list, 0)?;
    }
    if scanner.eat(":") {
        span.step = std::mem::replace(&mut span.last, sum(scanner, in_list, 0)?);
    }
    Ok(span)
}

fn sum(scanner: &mut Scanner, in_list: bool, depth: usize) -> Result<IndexExpression> {
    let mut total = product(scanner, depth)?;
    while !(in_list && starts_item(scanner.rest()))
        && let Some(sign) = sign(scanner)
    {
        total = total.plus(product(scanner, depth)?.scaled(sign, 1.0));
    }
    Ok(total)
}

/// In a list, `[5 +1]` has two items, while `[5+1]` and `[5 + 1]` have one.
fn starts_item(rest: &str) -> bool {
    let after_sign = rest.trim_start().strip_prefix(['+', '-']);
    rest.starts_with(' ') && after_sign.is_some_and(|after| !after.starts_with(' '))
}

fn sign(scanner: &mut Scanner) -> Option<f64> {
    [("+", 1.0), ("-", -1.0)].into_iter().find_map(|(mark, sign)| scanner.eat(mark).then_some(sign))
}

fn product(scanner: &mut Scanner, depth: usize) -> Result<IndexExpression> {
    let mut left = factor(scanner, depth)?;
    while let Some(operator) = ["*", "/"].into_iter().find(|operator| scanner.eat(operator)) {
        let right = factor(scanner, depth)?;
        left = match operator {
            "*" if right.ends == 0.0 => left.scaled(right.constant, right.divisor),
            "*" if left.ends == 0.0 => right.scaled(left.constant, left.divisor),
            "/" if right.ends == 0.0 => left.scaled(right.divisor, right.constant),
            _ => return Err(scanner.unexpected("a number in place of 'end'")),
        };
    }
    Ok(left)
}

fn factor(scanner: &mut Scanner, depth: usize) -> Result<IndexExpression> {
    let sign = sign(scanner).unwrap_or(1.0);
    let term = if scanner.eat("end") {
        IndexExpression::END
    } else if depth < limits::NESTING && scanner.eat("(") {
        let inner = sum(scanner, false, depth + 1)?;
        scanner.expect(")").map(|()| inner)?
    } else {
        let number = scanner.number()?.ok_or_else(|| scanner.unexpected("a number or 'end'"))?;
        IndexExpression::constant(number as f64)
    };
    Ok(term.scaled(sign, 1.0))
}
