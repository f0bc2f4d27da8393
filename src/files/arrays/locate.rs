//! Follows a selector from the root of a file to a part of one array.

use itertools::Itertools;
use risqc_base::error::{choices, refuse};
use risqc_base::{Error, Result};

use super::indexing::PositionMap;
use super::readings::{self, Suggester};
use super::selector::{Action, Selector, SelectorStep};
use super::value::{Array, Collection, Document, FileValue};
use super::view::View;
use super::{quote, selector, shape, tree};

/// A selector that has been followed to its array.
#[derive(Clone)]
pub(super) struct SelectedArray<'a> {
    pub suggester: Suggester<'a>,
    pub view: View,
    /// The array's own name.
    pub variable: String,
    /// The selector up to `view`, with the name filled in if it was left out.
    pub name: String,
    pub finish: FinalTransform,
    pub notes: Vec<String>,
    /// Whether a whole file of real text was named, which may have been meant as pairs.
    pub may_be_pairs: bool,
}

/// The transposes and conjugates that end a selector. They wait until parts have been paired,
/// since they are meant for the complex matrix.
#[derive(Clone, Default)]
pub(super) struct FinalTransform {
    pub text: String,
    pub transpose: bool,
    pub conjugate: bool,
}

pub(super) fn locate<'a>(
    document: &Document,
    selector: &Selector<'a>,
) -> Result<SelectedArray<'a>> {
    follow(document, selector).map_err(|error| error.within(selector.path))
}

fn follow<'a>(document: &Document, selector: &Selector<'a>) -> Result<SelectedArray<'a>> {
    let (path, mut steps) = (selector.path, &selector.steps[..]);
    let suggester = Suggester { path, notation: document.notation };
    let (mut value, mut name) = (document.root.clone(), String::new());
    let mut notes = document.notes.clone();
    let array = loop {
        let place = |error| tree::at(&name, error);
        match &value {
            FileValue::Array(array) => break array.clone(),
            FileValue::Unusable { refusal: Some(why), .. } => {
                return Err(place(why.clone()));
            }
            FileValue::Unusable { .. } => {
                let cause = format!("it is a {}, not numbers", value.describe());
                return Err(place(Error::input(cause).with_hint(INSPECT)));
            }
            FileValue::Collection(collection) => match enter(collection, steps).map_err(place)? {
                Some((member, used)) => {
                    name.extend(steps[..used].iter().map(|step| step.text));
                    steps = &steps[used..];
                    value = member.map_err(|error| tree::at(&name, error))?;
                }
                None => {
                    let (only, array) = only_matrix(&value, &name, suggester, &mut notes)?;
                    name = only;
                    break array;
                }
            },
        }
    };
    let may_be_pairs = array.may_be_pairs() && name.is_empty() && steps.is_empty();
    let (view, variable, finish) = (View::of(array), name.clone(), FinalTransform::default());
    let mut located =
        SelectedArray { suggester, view, variable, name, finish, notes, may_be_pairs };
    steps.iter().try_for_each(|step| located.apply(step))?;
    Ok(located)
}

const INSPECT: &str = "`risqc inspect` lists what the file holds";

/// The member that the next steps name, and how many steps that takes. `None` if they name none.
///
/// A failure to open the member is kept apart, because its message names the member.
fn enter(of: &Collection, steps: &[SelectorStep]) -> Result<Option<(Result<FileValue>, usize)>> {
    let Some(step) = steps.first() else { return Ok(None) };
    let pick = match (&step.action, &of.fields) {
        (Action::Name(typed), Some(fields)) if of.count() == 1 => {
            let found = find_field(fields, steps);
            // In `only.npz:.T`, the dot says that no variable is being named.
            if found.is_none() && of.shape.is_empty() && matches!(step.text, ".T" | ".H") {
                return Ok(None);
            }
            let (field, used) = found.ok_or_else(|| no_such_field(typed, fields))?;
            return Ok(Some((of.member(0, field), used)));
        }
        (Action::Name(_), fields) => {
            let (kind, index) = if fields.is_some() { ("struct", "(1)") } else { ("cell", "{1}") };
            refuse!(
                "it is a {} {kind} array", shape::describe(&of.shape);
                "choose an element first, as in {index}{}", step.text
            );
        }
        (Action::Transpose { .. } | Action::Conjugate, _) => return Ok(None),
        // The variables of a file have no axes, so the index is for its only matrix.
        _ if of.shape.is_empty() => return Ok(None),
        (Action::Parentheses(subscripts) | Action::Braces(subscripts), _) => {
            PositionMap::matlab(&of.shape, subscripts)?
        }
        (Action::Brackets(indices), _) => {
            let is_vector = of.shape.contains(&of.count()) && indices.len() == 1;
            let shape = if is_vector { vec![of.count()] } else { of.shape.clone() };
            PositionMap::numpy(&shape, indices)?
        }
    };
    if pick.shape().iter().any(|&length| length != 1) {
        refuse!(
            "{} is not one element of this {} array", step.text, shape::describe(&of.shape);
            "choose a single element"
        );
    }
    Ok(Some((of.element(pick.source_of(0)), 1)))
}

/// The place that a selector such as `file:[0]` or `file:(1)` names in a list of `count` things.
pub(crate) fn place_in_list(typed: &str, count: usize) -> Result<usize> {
    let steps = selector::steps(selector::split(typed).1)?;
    let pick = match steps.iter().map(|step| &step.action).exactly_one() {
        Ok(Action::Brackets(indices)) => Some(PositionMap::numpy(&[count], indices)?),
        Ok(Action::Parentheses(subscripts) | Action::Braces(subscripts)) => {
            Some(PositionMap::matlab(&[count, 1], subscripts)?)
        }
        _ => None,
    };
    match pick.filter(|pick| pick.shape().iter().all(|&length| length == 1)) {
        Some(pick) => Ok(pick.source_of(0)),
        None => {
            refuse!("the selector must choose one of {count}"; "the first is :[0], or in MATLAB's way :(1)")
        }
    }
}

/// The keys of archives and JSON objects may hold dots, so a name can span several steps.
fn find_field(fields: &[String], steps: &[SelectorStep]) -> Option<(usize, usize)> {
    let words = steps.iter().map_while(|step| match &step.action {
        Action::Name(word) => Some(word.as_str()),
        _ => None,
    });
    let words = words.collect_vec();
    // Where a name is repeated, MATLAB, NumPy and JSON readers all keep the last.
    (1..=words.len()).find_map(|used| {
        let name = words[..used].join(".");
        Some((fields.iter().rposition(|field| *field == name)?, used))
    })
}

fn no_such_field(typed: &str, fields: &[String]) -> Error {
    let spelled = fields.iter().take(50).map(|field| selector::spell(field)).collect_vec();
    let hint = match fields.len() {
        1..=50 => choices(typed, spelled.iter().map(String::as_str)),
        _ => INSPECT.to_owned(),
    };
    Error::input(format!("it holds nothing named `{}`", quote::excerpt(typed))).with_hint(hint)
}

/// The one array inside `value` that could be a channel. Scalars and masks do not compete with a
/// matrix, but any other array does, and so does anything that may hide one.
fn only_matrix(
    value: &FileValue,
    name: &str,
    suggester: Suggester,
    notes: &mut Vec<String>,
) -> Result<(String, Array)> {
    let (mut arrays, mut others, mut refusal) = (Vec::new(), Vec::new(), None);
    let complete = tree::walk(value, name, suggester.notation, usize::MAX, &mut |name, value| {
        match value {
            FileValue::Collection(_) => {}
            FileValue::Array(array) if array.count() > 0 => {
                arrays.push((name.to_owned(), array.clone()))
            }
            FileValue::Unusable { refusal: Some(why), .. } => {
                refusal.get_or_insert_with(|| (name.to_owned(), why.clone()));
            }
            _ => others.push(format!("{name} {}", value.describe()).trim().to_owned()),
        }
        Ok(())
    })?;
    let all = arrays.len();
    if arrays.iter().any(|(_, array)| array.is_matrix()) {
        arrays.retain(|(_, array)| array.is_matrix());
    } else if let Some((name, why)) = &refusal {
        return Err(tree::at(name, why.clone()));
    }
    arrays = arrays.into_iter().rev().unique_by(|(name, _)| name.clone()).collect();
    arrays.reverse();
    let cause = match (&arrays[..], refusal) {
        ([], _) if complete => {
            let mut cause = "it holds no numbers".to_owned();
            if !others.is_empty() {
                cause += &format!(", only: {}", others.iter().take(8).join("; "));
            }
            return Err(tree::at(name, Error::input(cause).with_hint(INSPECT)));
        }
        ([(only, _)], None) if complete => {
            if all > 1 || !others.is_empty() {
                notes.push(format!("took {only}, the only matrix there"));
            }
            return Ok(arrays.swap_remove(0));
        }
        ([_], Some((unread, why))) => {
            format!("it holds a matrix, and {unread}, which cannot be read: {}", why.cause())
        }
        (_, _) if complete => format!("it holds {} arrays that could be the channel", arrays.len()),
        (_, _) => "it holds too many values to search them all".to_owned(),
    };
    let hint = readings::offer(&suggester.for_all(&arrays).concat());
    Err(tree::at(name, Error::input(cause).with_hint(hint)))
}

impl SelectedArray<'_> {
    fn apply(&mut self, step: &SelectorStep) -> Result<()> {
        let (transpose, conjugate) = match &step.action {
            Action::Transpose { conjugate } => (true, *conjugate),
            Action::Conjugate => (false, true),
            Action::Name(name) if matches!(step.text, ".T" | ".H") => (true, name == "H"),
            action => {
                self.settle()?;
                let place = format!("{}{}", self.name, step.text);
                self.index(action).map_err(|error| error.within(&place))?;
                self.name = place;
                return Ok(());
            }
        };
        self.finish.text += step.text;
        self.finish.transpose ^= transpose;
        self.finish.conjugate ^= conjugate;
        Ok(())
    }

    /// Carries out transposes that turned out not to end the selector.
    fn settle(&mut self) -> Result<()> {
        let FinalTransform { text, transpose, conjugate } = std::mem::take(&mut self.finish);
        if transpose {
            self.require_matrix()?;
            self.view.transpose()?;
        }
        if conjugate {
            self.view.conjugate();
        }
        self.name += &text;
        Ok(())
    }

    fn index(&mut self, action: &Action) -> Result<()> {
        let lengths = self.view.shape();
        let shown = shape::describe(lengths);
        let pick = match action {
            Action::Parentheses(subscripts) => PositionMap::matlab(lengths, subscripts),
            Action::Brackets(indices) => PositionMap::numpy(lengths, indices),
            Action::Name(part) if matches!(part.as_str(), "real" | "re" | "imag" | "im") => {
                self.view.keep_part(part.starts_with('i'));
                return Ok(());
            }
            Action::Braces(_) => refuse!("this is a {shown} array, not a cell"; "use parentheses"),
            _ => refuse!(
                "this is a {shown} array, which has no variables or fields";
                "leave the name out; an array takes an index, .T, .H, .conj(), .real or .imag"
            ),
        };
        self.view.pick(pick.map_err(|error| error.within(format!("the shape is {shown}")))?)
    }

    /// Drops axes of length 1, and offers the slices of a stack that is still not a matrix.
    pub fn require_matrix(&mut self) -> Result<()> {
        let lengths = self.view.shape().to_vec();
        self.view.squeeze();
        if self.view.shape().len() <= 2 || lengths.contains(&0) {
            return Ok(());
        }
        let cause = format!("it is a {} stack, not one matrix", shape::describe(&lengths));
        let readings = self.suggester.for_shape(&self.name, &lengths, self.view.is_complex());
        Err(tree::at(&self.name, Error::input(cause).with_hint(format!(
            "{}\nor, to run every draw, put {{i}} in place of an index from 0, or {{i+1}} of one from 1",
            readings::offer(&readings)
        ))))
    }
}
