//! The table of `risqc inspect`.

use super::facts::{Show, columns};
use crate::{Listing, Scale, Variable};
use itertools::Itertools;

impl Show for Listing {
    fn warnings(&mut self) -> &mut [String] {
        &mut self.notes
    }

    fn repeats_warnings(&self) -> bool {
        true
    }

    fn text(&self) -> String {
        render(self)
    }
}

/// The variables, then the selectors to paste.
fn render(listing: &Listing) -> String {
    let mut lines = vec![format!("{}: {}", listing.file, listing.format)];
    lines.extend(listing.notes.iter().map(|note| format!("note: {note}")));
    lines.push(String::new());
    match listing.variables.is_empty() {
        true => lines.push("It holds no variables to select.".to_owned()),
        false => lines.push(table(["name", "shape", "type", "scale"], &listing.variables, row)),
    }
    let readings = listing.variables.iter().flat_map(|variable| &variable.readings).collect_vec();
    if !readings.is_empty() {
        lines.push(String::new());
        lines.push(table(["ports", "elements", "to paste"], &readings, |reading| {
            [reading.ports.to_string(), reading.elements.to_string(), reading.to_string()]
        }));
        lines.push("\n.' and .T transpose; ' and .H also conjugate.".to_owned());
    }
    lines.join("\n") + "\n"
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

fn table<T, const N: usize>(
    header: [&str; N],
    items: &[T],
    cells: impl Fn(&T) -> [String; N],
) -> String {
    let rows = [header.map(str::to_owned)].into_iter().chain(items.iter().map(cells));
    columns(&rows.collect_vec()).trim_end().to_owned()
}
