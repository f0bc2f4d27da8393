//! Templates that are known: those that ship, and those found during this compile.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::search::{Template, natural_entry, search};
use super::shape::{Goal, Shape};
use crate::files::json::Stored;

/// Made by `risqc templates`; see `docs/compiler.md`.
const STORED: &str = include_str!("../../../../../data/templates.json");

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TemplateLibrary {
    templates: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    #[serde(flatten)]
    goal: Goal,
    #[serde(flatten)]
    shape: Shape,
    /// The width of the beam that found it.
    width: usize,
    price: usize,
    entry: Vec<u32>,
    /// Two hexadecimal digits for each CX: the control, then the target.
    gates: String,
}

impl Stored for TemplateLibrary {
    const FORMAT: &'static str = "risqc-templates";
    const VERSION: u32 = 1;
}

impl Entry {
    /// This template on another numbering of its shape.
    fn renumbered(&self, shape: &Shape) -> Option<Template> {
        let wires = self.shape.map_onto(shape)?;
        let mut entry = vec![0; wires.len()];
        wires.iter().zip(&self.entry).for_each(|(&wire, &mask)| entry[wire] = mask);
        let digits =
            self.gates.chars().map(|digit| wires.get(digit.to_digit(16)? as usize).copied());
        let gates = digits.collect::<Option<Vec<_>>>()?.into_iter().tuples().collect();
        Some(Template { entry, gates, price: self.price })
    }
}

impl TemplateLibrary {
    pub(crate) fn stored() -> Self {
        Self::from_json(STORED).expect("a test reads the stored templates")
    }

    fn for_goal(&self, goal: &Goal) -> impl Iterator<Item = &Entry> {
        self.templates.iter().filter(move |entry| entry.goal == *goal)
    }

    /// The price of each known shape, by its fingerprint.
    pub(super) fn prices(&self, goal: &Goal) -> FxHashMap<u64, usize> {
        self.for_goal(goal).map(|entry| (entry.shape.fingerprint(), entry.price)).collect()
    }

    fn position(&self, goal: &Goal, shape: &Shape) -> Option<usize> {
        let fingerprint = shape.fingerprint();
        let is_same =
            |other: &Shape| other.fingerprint() == fingerprint && other.map_onto(shape).is_some();
        self.templates.iter().position(|entry| entry.goal == *goal && is_same(&entry.shape))
    }

    pub(super) fn template(&self, goal: &Goal, shape: &Shape) -> Option<Template> {
        self.templates[self.position(goal, shape)?].renumbered(shape)
    }

    /// Searches each shape that no beam as wide as `width` has tried, and keeps what is better.
    pub(super) fn search_missing(
        &mut self,
        goal: &Goal,
        shapes: impl Iterator<Item = Shape>,
        width: usize,
    ) {
        let is_missing = |shape: &Shape| {
            self.position(goal, shape).is_none_or(|known| self.templates[known].width < width)
        };
        let missing = shapes.unique_by(Shape::fingerprint).filter(is_missing).collect_vec();
        let find = |shape: Shape| {
            // A narrow beam can strand itself among the last few products.
            let attempt = |width| search(goal, &shape, &natural_entry(&shape), width);
            let Template { entry, gates, price } = attempt(width).or_else(|| attempt(4 * width))?;
            let gates =
                gates.iter().map(|(control, target)| format!("{control:x}{target:x}")).join("");
            Some(Entry { goal: goal.clone(), shape, width, price, entry, gates })
        };
        for found in missing.into_par_iter().filter_map(find).collect::<Vec<_>>() {
            match self.position(goal, &found.shape).map(|known| &mut self.templates[known]) {
                Some(known) if known.price <= found.price => known.width = width,
                Some(known) => *known = found,
                None => self.templates.push(found),
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.templates.len()
    }
}
