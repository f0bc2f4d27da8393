//! Indices as NumPy writes them: `0`, `-1`, `:16`, `::2`, `[0, 3, 5]`, `...`, `None`.

use risqc_base::Result;

use super::scanner::Scanner;

#[derive(Debug, PartialEq)]
pub(in crate::arrays) enum Index {
    One(i64),
    List(Vec<i64>),
    Slice { start: Option<i64>, stop: Option<i64>, step: Option<i64> },
    Ellipsis,
    NewAxis,
}

/// Parses indices up to and including the closing bracket.
pub(super) fn indices(scanner: &mut Scanner) -> Result<Vec<Index>> {
    separated(scanner, index)
}

/// Items with commas between them, and perhaps after the last, up to a closing bracket.
fn separated<T>(scanner: &mut Scanner, item: fn(&mut Scanner) -> Result<T>) -> Result<Vec<T>> {
    let mut items = vec![item(scanner)?];
    while scanner.eat(",") && scanner.peek() != Some(']') {
        items.push(item(scanner)?);
    }
    scanner.expect("]").map(|()| items)
}

fn index(scanner: &mut Scanner) -> Result<Index> {
    if scanner.eat("...") {
        return Ok(Index::Ellipsis);
    }
    if scanner.eat("None") || scanner.eat("np.newaxis") {
        return Ok(Index::NewAxis);
    }
    if scanner.eat("[") {
        return separated(scanner, required).map(Index::List);
    }
    let start = if scanner.peek() == Some(':') { None } else { Some(required(scanner)?) };
    if let (Some(one), false) = (start, scanner.eat(":")) {
        return Ok(Index::One(one));
    }
    let stop = integer(scanner)?;
    let step = if scanner.eat(":") { integer(scanner)? } else { None };
    Ok(Index::Slice { start, stop, step })
}

fn required(scanner: &mut Scanner) -> Result<i64> {
    integer(scanner)?.ok_or_else(|| scanner.unexpected("a whole number"))
}

fn integer(scanner: &mut Scanner) -> Result<Option<i64>> {
    if !scanner.eat("-") {
        return scanner.number();
    }
    let number = scanner.number()?.ok_or_else(|| scanner.unexpected("a whole number"))?;
    Ok(Some(-number))
}
