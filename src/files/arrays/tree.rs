//! Walks a tree of values, and names each one as a selector would.

use itertools::Itertools;
use risqc_base::{Error, Result};

use super::value::{self, Collection, FileValue, Notation};
use super::{limits, selector, shape};

/// Calls `visit` on `value` and everything inside it, in storage order, taking at most `breadth`
/// elements of each cell or struct array. Returns whether that was everything.
pub(super) fn walk(
    value: &FileValue,
    name: &str,
    notation: Notation,
    breadth: usize,
    visit: &mut dyn FnMut(&str, &FileValue) -> Result<()>,
) -> Result<bool> {
    let mut walk =
        TreeWalk { notation, breadth, visit, left: limits::LISTED_VALUES, complete: true };
    walk.descend(value, name, 0)?;
    Ok(walk.complete)
}

struct TreeWalk<'a> {
    notation: Notation,
    breadth: usize,
    visit: &'a mut dyn FnMut(&str, &FileValue) -> Result<()>,
    left: usize,
    complete: bool,
}

impl TreeWalk<'_> {
    fn descend(&mut self, value: &FileValue, name: &str, depth: usize) -> Result<()> {
        value::check_nesting(depth)
            .and_then(|()| (self.visit)(name, value))
            .map_err(|error| at(name, error))?;
        let FileValue::Collection(collection) = value else { return Ok(()) };
        let fields = collection.fields.as_deref();
        self.complete &= collection.count() <= self.breadth;
        for member in 0..collection.count().min(self.breadth) * collection.width() {
            let Some(left) = self.left.checked_sub(1) else {
                self.complete = false;
                break;
            };
            self.left = left;
            let (element, field) = (member / collection.width(), member % collection.width());
            let mut name = element_name(name, collection, element, self.notation);
            if let Some(fields) = fields {
                let dot = if name.is_empty() { "" } else { "." };
                name = format!("{name}{dot}{}", selector::spell(&fields[field]));
            }
            let member = collection.member(element, field).map_err(|error| at(&name, error))?;
            self.descend(&member, &name, depth + 1)?;
        }
        Ok(())
    }
}

/// As in `c{2,1}`, `s(3)` or `list[0]`. A single struct needs no index.
fn element_name(name: &str, of: &Collection, element: usize, notation: Notation) -> String {
    if of.fields.is_some() && of.count() == 1 {
        return name.to_owned();
    }
    let indices = shape::unravel(element, &of.shape);
    let is_vector = of.shape.iter().filter(|&&length| length > 1).count() <= 1;
    let from_one = match is_vector {
        true => (element + 1).to_string(),
        false => indices.iter().map(|index| index + 1).join(","),
    };
    match (notation, &of.fields) {
        (Notation::NumPy, _) => format!("{name}[{}]", indices.iter().join(",")),
        (Notation::Matlab, Some(_)) => format!("{name}({from_one})"),
        (Notation::Matlab, None) => format!("{name}{{{from_one}}}"),
    }
}

/// Names the variable in which an error lies, unless it is the file itself.
pub(super) fn at(name: &str, error: Error) -> Error {
    if name.is_empty() { error } else { error.within(name) }
}

/// The whole selector for `name` in the file at `path`.
pub(super) fn selector_for(path: &str, name: &str) -> String {
    if name.is_empty() { path.to_owned() } else { format!("{path}:{name}") }
}
