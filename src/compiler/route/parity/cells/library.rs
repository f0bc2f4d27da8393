//! Templates that are known: those that ship, and those found during this compile.

use itertools::Itertools;
use risqc_base::parallel::par_map;
use risqc_files::json::Stored;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::search::{ExchangeTemplate, search};
use super::shape::{CellPair, TemplateGoal};
use crate::route::network::Cx;

/// Made by `risqc templates`; see `docs/compiler.md`.
const STORED: &str = include_str!("templates.json");

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TemplateLibrary {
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
    /// Where the template comes from, if it was not found by [`search`].
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<String>,
}

fn hexadecimal(gates: &[Cx]) -> String {
    gates.iter().map(|(control, target)| format!("{control:x}{target:x}")).join("")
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
    pub fn stored() -> Self {
        Self::from_json(STORED).expect("a test reads the stored templates")
    }

    /// The price of each known shape, by its fingerprint.
    pub(super) fn prices(&self, goal: &TemplateGoal) -> FxHashMap<u64, usize> {
        let known = self.templates.iter().filter(|entry| entry.goal == *goal);
        known.map(|entry| (entry.shape.fingerprint(), entry.price)).collect()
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

    /// Searches each shape that has no template from a beam as wide as `width`. A new template
    /// replaces an old one only if its price is lower.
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
            let attempt = |width| search(goal, &shape, width);
            let ExchangeTemplate { entry, gates, price } =
                attempt(width).or_else(|| attempt(4 * width))?;
            let gates = hexadecimal(&gates);
            Some(StoredTemplate {
                goal: goal.clone(),
                shape,
                width,
                price,
                entry,
                gates,
                origin: None,
            })
        };
        for found in par_map(missing, find).into_iter().flatten() {
            match self.position(goal, &found.shape).map(|known| &mut self.templates[known]) {
                Some(known) if known.price <= found.price => {}
                Some(known) => *known = found,
                None => self.templates.push(found),
            }
        }
    }

    pub fn template_count(&self) -> usize {
        self.templates.len()
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    /// Follows the labels gate by gate, with no code of the search.
    #[test]
    fn every_stored_template_shows_all_products_and_exchanges_the_elements() {
        for stored in TemplateLibrary::stored().templates {
            let TemplateGoal { bits, factors, .. } = stored.goal;
            let (first, second) = stored.entry.split_at(bits);
            let mut labels =
                [first, &second.iter().map(|mask| mask << bits).collect_vec()].concat();
            let mut shown = Vec::new();
            let wires = stored.gates.chars().map(|digit| digit.to_digit(16).unwrap() as usize);
            for (control, target) in wires.tuples() {
                assert_eq!(stored.shape.neighbours[control] >> target & 1, 1);
                labels[target] ^= labels[control];
                shown.push(labels[target]);
            }
            assert!(iproduct!(&factors, &factors).all(|(a, b)| shown.contains(&(a | b << bits))));
            assert!(labels[..bits].iter().all(|label| label.is_multiple_of(1 << bits)));
            assert!(labels[bits..].iter().all(|label| label >> bits == 0));
            assert!(shown.len() <= stored.price);
        }
    }

    #[test]
    #[ignore = "runs a wide search"]
    fn the_search_makes_the_template_of_a_line_again() {
        let line = &TemplateLibrary::stored().templates[0];
        let found = search(&line.goal, &line.shape, line.width);
        assert_eq!(hexadecimal(&found.unwrap().gates), line.gates);
    }
}
