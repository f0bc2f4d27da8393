//! Stacks: a selector in which `{i}` stands for each draw in turn.

use std::collections::HashMap;
use std::path::Path;

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::formats;
use super::locate::{SelectedArray, locate};
use super::pairing::Pairing;
use super::select::Selected;
use super::selector::{Selector, file_of};
use super::value::{Document, Entries};
use crate::text;

const MAX_DRAWS: usize = 1_000_000;

/// A stack ends where this many draws in a row are missing. A shorter gap counts as failed draws.
const GAP: usize = 32;

/// The most arrays that are open at once. A compressed one has a decompressor of some 50 kB.
const OPEN_ARRAYS: usize = 64;

/// Whether a selector has a place for the draw.
pub fn names_draws(selector: &str) -> bool {
    (selector.contains("{i}") || selector.contains("{i+1}")) && !Path::new(selector).exists()
}

/// A selector with its draw filled in: `{i}` counts from 0, and `{i+1}` from 1.
pub fn for_draw(selector: &str, draw: usize) -> String {
    selector.replace("{i+1}", &(draw + 1).to_string()).replace("{i}", &draw.to_string())
}

/// Whether all the draws of a selector lie in one file.
pub fn shares_a_file(selector: &str) -> bool {
    file_of(&for_draw(selector, 0)) == file_of(&for_draw(selector, 1))
}

/// Files that are each opened once.
#[derive(Default)]
struct OpenFiles(HashMap<String, Result<Document>>);

impl OpenFiles {
    fn find<'a>(&mut self, typed: &'a str) -> Result<SelectedArray<'a>> {
        let selector = Selector::parse(typed)?;
        let open = || formats::open(Path::new(selector.path));
        let document = self.0.entry(selector.path.to_owned()).or_insert_with(open);
        locate(document.as_ref().map_err(Clone::clone)?, &selector)
    }

    /// Whether there is a draw at `typed`, in the stack that begins at `first`.
    fn has(&mut self, typed: &str, first: &str) -> bool {
        if file_of(typed) != file_of(first) {
            return file_of(typed).is_file();
        }
        self.find(typed).is_ok_and(|found| !found.view.shape().contains(&0))
    }
}

/// The number of draws that a selector reaches, or `most` if it reaches more.
pub fn count_draws(selector: &str, most: Option<usize>) -> Result<usize> {
    let (first, mut opened) = (for_draw(selector, 0), OpenFiles::default());
    let found = if shares_a_file(selector) {
        opened.find(&first).map(drop)
    } else {
        text::open(file_of(&first)).map(drop)
    };
    found.map_err(|error| error.and_hint("{i} counts the draws from 0, and {i+1} from 1"))?;
    let (mut count, mut next) = (1, 1);
    while next < count + GAP && most.is_none_or(|most| count < most) {
        let exists = opened.has(&for_draw(selector, next), &first);
        next += 1;
        count = if exists { next } else { count };
        if count > MAX_DRAWS {
            refuse!("{selector} has more than {MAX_DRAWS} draws, which is the limit"; "give `instances`");
        }
    }
    Ok(most.map_or(count, |most| count.min(most)))
}

/// Whether a selector counts from 1, and there is a draw 0 that it leaves out.
pub fn skips_a_draw(selector: &str) -> bool {
    let before = for_draw(&selector.replace("{i+1}", "0"), 0);
    selector.contains("{i+1}") && OpenFiles::default().has(&before, &for_draw(selector, 0))
}

/// Reads each matrix with its pairing, as `read_matrix` would.
///
/// A compressed array can only be read from its start, so all that is wanted of one is fetched in a
/// single pass.
pub fn read_matrices(wanted: &[(String, Pairing)]) -> Vec<Result<Selected>> {
    let (mut opened, mut rest) = (OpenFiles::default(), wanted);
    let mut all = Vec::with_capacity(wanted.len());
    while !rest.is_empty() {
        let read = read_leading(&mut opened, rest);
        rest = &rest[read.len()..];
        all.extend(read);
    }
    all
}

/// Reads as many of the first matrices as lie in [`OPEN_ARRAYS`] arrays.
fn read_leading(opened: &mut OpenFiles, wanted: &[(String, Pairing)]) -> Vec<Result<Selected>> {
    let mut targets: Vec<Result<(SelectedArray, Option<SelectedArray>)>> = Vec::new();
    let mut shared: HashMap<_, Entries> = HashMap::new();
    for (selector, pairing) in wanted {
        if shared.len() >= OPEN_ARRAYS {
            break;
        }
        // All views of an array share its first opening.
        let mut find = |selector| {
            let mut found = opened.find(selector)?;
            let own = found.view.entries().clone();
            *found.view.entries() = shared.entry(array_name(&found)).or_insert(own).clone();
            Ok(found)
        };
        let second = pairing.second.as_deref().map(&mut find).transpose();
        targets.push(find(selector).and_then(|first| Ok((first, second?))));
    }
    let found =
        targets.iter_mut().flatten().flat_map(|(first, second)| [Some(first), second.as_mut()]);
    let by_array = found.flatten().into_group_map_by(|target| array_name(target));
    by_array.into_values().for_each(fetch_together);
    let read = |(targets, (_, pairing)): (Result<(SelectedArray, _)>, &(_, Pairing))| {
        targets.and_then(|(first, second)| first.read(second, pairing))
    };
    targets.into_iter().zip(wanted).map(read).collect()
}

/// The file of an array, and its name in that file.
fn array_name(target: &SelectedArray) -> (String, String) {
    (target.suggester.path.to_owned(), target.variable.clone())
}

/// Fetches the entries of several views of one array in a single pass. If that fails, the views stay
/// as they are, so that only those which reach the damage report it.
fn fetch_together(mut targets: Vec<&mut SelectedArray>) {
    let positions = targets.iter().flat_map(|target| target.view.positions());
    let positions = positions.sorted_unstable().dedup().collect_vec();
    let Ok(values) = targets[0].view.entries().at(&positions) else { return };
    let fetched = Entries::by_position(move |position| match positions.binary_search(&position) {
        Ok(place) => Ok(values[place]),
        Err(_) => refuse!("the draw is too large to be one channel"; "select a smaller part"),
    });
    targets.iter_mut().for_each(|target| *target.view.entries() = fetched.clone());
}
