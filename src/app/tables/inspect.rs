//! The table of `risqc inspect`.

use itertools::Itertools;

use super::facts::Show;
use super::headed;
use crate::{Listing, Scale, Variable};

impl Show for Listing {
    /// The table shows the notes, so they do not count as warnings.
    fn respell(&mut self, spell: &dyn Fn(&str) -> String) {
        self.notes.iter_mut().for_each(|note| *note = spell(note));
    }

    fn text(&self) -> String {
        let mut text = format!("{}: {}\n", self.file, self.format);
        text.extend(self.notes.iter().map(|note| format!("note: {note}\n")));
        if self.variables.is_empty() {
            return text + "\nIt holds no variables to select.\n";
        }
        text += "\n";
        text += &headed(["name", "shape", "type", "scale"], self.variables.iter().map(row));
        let readings = self.variables.iter().flat_map(|variable| &variable.readings);
        if readings.clone().next().is_some() {
            let rows = readings.map(|reading| {
                [reading.ports.to_string(), reading.elements.to_string(), reading.to_string()]
            });
            text += "\n";
            text += &headed(["ports", "elements", "to paste"], rows);
            text += "\n.' and .T transpose; ' and .H also conjugate.\n";
        }
        text
    }
}

fn row(variable: &Variable) -> [String; 4] {
    let name = if variable.name.is_empty() { "(the file)" } else { &variable.name };
    let shape = match variable.shape.as_deref() {
        None => "-".to_owned(),
        Some([]) => "1x1".to_owned(),
        Some(lengths) => lengths.iter().join("x"),
    };
    let remark = variable.problem.clone().or_else(|| variable.scale.map(scale));
    [name.to_owned(), shape, variable.class.clone(), remark.unwrap_or_else(|| "-".to_owned())]
}

fn scale(scale: Scale) -> String {
    let mut text = format!("rms {:.2e}", scale.rms);
    if scale.non_finite > 0 {
        text += &format!(", {} not finite", scale.non_finite);
    }
    if scale.sampled {
        text += " (in a sample)";
    }
    text
}
