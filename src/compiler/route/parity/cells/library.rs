//! Templates that are known: those that ship, and those found during this compile.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::search::{ExchangeTemplate, natural_entry, search};
use super::shape::{CellPair, TemplateGoal};
use crate::files::json::Stored;

/// Made by `risqc templates`; see `docs/compiler.md`.
const STORED: &str = include_str!("../../../../../data/templates.json");

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TemplateLibrary {
    templates: Vec<StoredTemplate>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredTemplate {
    #[serde(flatten)]
    goal: TemplateGoal,
    #[serde(flatten)]
    shape: CellPair,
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

impl StoredTemplate {
    /// This template on another numbering of its shape.
    fn renumbered(&self, shape: &CellPair) -> Option<ExchangeTemplate> {
        let wires = self.shape.map_onto(shape)?;
        let mut entry = vec![0; wires.len()];
        wires.iter().zip(&self.entry).for_each(|(&wire, &mask)| entry[wire] = mask);
        let digits =
            self.gates.chars().map(|digit| wires.get(digit.to_digit(16)? as usize).copied());
        let gates = digits.collect::<Option<Vec<_>>>()?.into_iter().tuples().collect();
        Some(ExchangeTemplate { entry, gates, price: self.price })
    }
}

impl TemplateLibrary {
    pub(crate) fn stored() -> Self {
        Self::from_json(STORED).expect("a test reads the stored templates")
    }

    fn for_goal(&self, goal: &TemplateGoal) -> impl Iterator<Item = &StoredTemplate> {
        self.templates.iter().filter(move |entry| entry.goal == *goal)
    }

    /// The price of each known shape, by its fingerprint.
    pub(super) fn prices(&self, goal: &TemplateGoal) -> FxHashMap<u64, usize> {
        self.for_goal(goal).map(|entry| (entry.shape.fingerprint(), entry.price)).collect()
    }

    fn position(&self, goal: &TemplateGoal, shape: &CellPair) -> Option<usize> {
        let fingerprint = shape.fingerprint();
        let is_same = |other: &CellPair| {
            other.fingerprint() == fingerprint && other.map_onto(shape).is_some()
        };
        self.templates.iter().position(|entry| entry.goal == *goal && is_same(&entry.shape))
    }

    pub(super) fn template(
        &self,
        goal: &TemplateGoal,
        shape: &CellPair,
    ) -> Option<ExchangeTemplate> {
        self.templates[self.position(goal, shape)?].renumbered(shape)
    }

    /// Searches each shape that no beam as wide as `width` has tried, and keeps what is better.
    pub(super) fn search_missing(
        &mut self,
        goal: &TemplateGoal,
        shapes: impl Iterator<Item = CellPair>,
        width: usize,
    ) {
        let is_missing = |shape: &CellPair| {
            self.position(goal, shape).is_none_or(|known| self.templates[known].width < width)
        };
        let missing = shapes.unique_by(CellPair::fingerprint).filter(is_missing).collect_vec();
        let find = |shape: CellPair| {
            // A narrow beam can fail to reach the last few products, so a wider one tries again.
            let attempt = |width| search(goal, &shape, &natural_entry(&shape), width);
            let ExchangeTemplate { entry, gates, price } =
                attempt(width).or_else(|| attempt(4 * width))?;
            let gates =
                gates.iter().map(|(control, target)| format!("{control:x}{target:x}")).join("");
            Some(StoredTemplate { goal: goal.clone(), shape, width, price, entry, gates })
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
