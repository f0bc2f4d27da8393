//! The plausible ways to take a channel from an array, as selectors to paste.

use std::collections::HashMap;
use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::labels::{self, PairedColumns};
use super::pairing::{PairForm, PairLayout};
use super::value::{Array, Notation};
use super::{quote, shape, tree};

/// One way to read a K x N channel from a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The path and selector, without shell quotes.
    pub selector: String,
    /// The arguments that must follow it, where parts have to be paired.
    pub options: Vec<String>,
    /// K, the rows of the result.
    pub ports: usize,
    /// N, the columns of the result.
    pub elements: usize,
}

/// The arguments, quoted for a shell.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&quote::for_shell(&self.selector))?;
        self.options.iter().try_for_each(|word| {
            match word.chars().all(|next| next.is_ascii_lowercase() || next == '-') {
                true => write!(f, " {word}"),
                false => write!(f, " {}", quote::for_shell(word)),
            }
        })
    }
}

/// Suggests readings for the arrays of one file.
#[derive(Clone, Copy)]
pub(super) struct Suggester<'a> {
    pub path: &'a str,
    pub notation: Notation,
}

impl Suggester<'_> {
    /// The readings of each named array, with those first that pair it with another.
    pub fn for_all(self, arrays: &[(String, Array)]) -> Vec<Vec<Reading>> {
        let real = arrays.iter().filter(|(_, array)| !array.complex);
        let by_name: HashMap<String, _> = real.map(|pair| (pair.0.to_lowercase(), pair)).collect();
        let readings = |(name, array): &(String, Array)| {
            let mut readings = Vec::new();
            for (partner, forms) in labels::partners(name).filter(|_| !array.complex) {
                if let Some((partner, other)) = by_name.get(&partner)
                    && other.shape == array.shape
                {
                    let paired = |form| self.paired_with(name, partner, &array.shape, form);
                    readings.extend(forms.iter().copied().flat_map(paired));
                }
            }
            readings.extend(self.for_array(name, array));
            readings
        };
        arrays.iter().map(readings).collect()
    }

    fn for_array(self, name: &str, array: &Array) -> Vec<Reading> {
        let labels: Vec<&str> = array.labels.iter().map(String::as_str).collect();
        match PairedColumns::named(&labels) {
            Some(columns) => self.for_columns(name, array.shape[0], &columns),
            None => {
                let mut readings = self.for_shape(name, &array.shape, array.complex);
                if let (true, &[rows, columns]) = (array.may_be_pairs(), &array.shape[..])
                    && name.is_empty()
                {
                    for layout in
                        [PairLayout::Alternate, PairLayout::Halves].into_iter().take(columns / 2)
                    {
                        let options = pair(PairForm::ReIm, Some(layout));
                        readings.extend(self.both_ways(name, [rows, columns / 2], &options));
                    }
                }
                readings
            }
        }
    }

    /// Readings of a table whose header names the parts.
    pub fn for_columns(self, name: &str, rows: usize, columns: &PairedColumns) -> Vec<Reading> {
        let used = columns.first.iter().chain(&columns.second).sorted().collect_vec();
        let cut = match used[..] {
            _ if used.len() == columns.count => String::new(),
            [first, .., last] if last - first + 1 == used.len() => {
                format!("[:,{first}:{}]", last + 1)
            }
            _ => format!("[:,[{}]]", used.iter().join(",")),
        };
        let shape = [rows, columns.first.len()];
        let readings = |&form| self.both_ways(&format!("{name}{cut}"), shape, &pair(form, None));
        columns.forms.iter().flat_map(readings).collect()
    }

    /// Every choice of two axes, with the others at their first index.
    pub fn for_shape(self, name: &str, lengths: &[usize], complex: bool) -> Vec<Reading> {
        let mut readings = Vec::new();
        let kept = shape::squeezed(lengths);
        match kept[..] {
            [rows, columns, 2] | [2, rows, columns] if !complex && kept[0] != kept[2] => {
                readings = self.both_ways(name, [rows, columns], &pair(PairForm::ReIm, None));
            }
            [2, columns, 2] if !complex => {
                let options = pair(PairForm::ReIm, Some(PairLayout::LastAxis));
                readings = self.both_ways(name, [2, columns], &options);
            }
            _ => {}
        }
        for (cut, shape) in self.slices(lengths) {
            let both = self.both_ways(&format!("{name}{cut}"), shape, &[]);
            readings.extend(both.into_iter().take(if lengths.len() < 2 { 1 } else { 2 }));
        }
        readings
    }

    fn paired_with(
        self,
        name: &str,
        partner: &str,
        lengths: &[usize],
        form: PairForm,
    ) -> Vec<Reading> {
        let readings = |(cut, shape): (String, _)| {
            let mut options = pair(form, None);
            let partner = tree::selector_for(self.path, &format!("{partner}{cut}"));
            options.extend(["--pair-with".to_owned(), partner]);
            self.both_ways(&format!("{name}{cut}"), shape, &options)
        };
        let count = if lengths.len() < 2 { 1 } else { usize::MAX };
        self.slices(lengths).into_iter().flat_map(readings).take(count).collect()
    }

    /// The index that leaves each plausible matrix, and that matrix's shape.
    fn slices(self, lengths: &[usize]) -> Vec<(String, [usize; 2])> {
        let axes = shape::kept_axes(lengths);
        let mut pairs = match axes[..] {
            _ if lengths.contains(&0) => return Vec::new(),
            [] => return vec![(String::new(), [1, 1])],
            [only] => return vec![(String::new(), [1, lengths[only]])],
            [rows, columns] => return vec![(String::new(), [lengths[rows], lengths[columns]])],
            [_, _, _] | [_, _, _, _] => axes.iter().copied().array_combinations().collect_vec(),
            _ => axes.iter().copied().array_windows().collect_vec(),
        };
        // Realisations usually come last in MATLAB and first in NumPy. Lead with the usual.
        let (open, first, close) = match self.notation {
            Notation::Matlab => ('(', "1", ')'),
            Notation::NumPy => {
                pairs.reverse();
                ('[', "0", ']')
            }
        };
        let slice = |[rows, columns]: [usize; 2]| {
            let index = |axis| if axis == rows || axis == columns { ":" } else { first };
            let indices = (0..lengths.len()).map(index).join(",");
            (format!("{open}{indices}{close}"), [lengths[rows], lengths[columns]])
        };
        pairs.into_iter().map(slice).collect()
    }

    /// A matrix as it stands and transposed, since the elements may run either way.
    fn both_ways(self, name: &str, shape: [usize; 2], options: &[String]) -> Vec<Reading> {
        let reading = |name: &str, ports, elements| {
            let selector = tree::selector_for(self.path, name);
            Reading { selector, options: options.to_vec(), ports, elements }
        };
        let transpose = if self.notation == Notation::Matlab { ".'" } else { ".T" };
        let [rows, columns] = shape;
        let mut readings = vec![reading(name, rows, columns)];
        if shape != [1, 1] {
            readings.push(reading(&format!("{name}{transpose}"), columns, rows));
        }
        readings
    }
}

fn pair(form: PairForm, layout: Option<PairLayout>) -> Vec<String> {
    let mut options = vec!["--pair".to_owned(), form.to_string()];
    options.extend(layout.iter().flat_map(|layout| ["--pair-layout".into(), layout.to_string()]));
    options
}

/// The hint for an ambiguous request.
pub(super) fn offer(readings: &[Reading]) -> String {
    const SHOWN: usize = 60;
    if readings.is_empty() {
        return "name the variable after a colon, as in scene.mat:H".to_owned();
    }
    let shown = readings.iter().take(SHOWN).map(|reading| (in_a_message(reading), reading));
    let shown = shown.collect_vec();
    let width = shown.iter().map(|(text, _)| text.chars().count()).max().unwrap_or(0).min(80);
    let mut hint = "choose one of these (ports x elements):".to_owned();
    for (text, Reading { ports, elements, .. }) in shown {
        hint += &format!("\n  {text:width$}  {ports} x {elements}");
    }
    if readings.len() > SHOWN {
        hint += "\n  ... `risqc inspect` lists the rest";
    }
    hint
}

/// A reading with its options as messages name them. [`Reading::options`] is a released key, and
/// so keeps the command line's spelling.
fn in_a_message(reading: &Reading) -> String {
    let option = |[flag, value]: &[String; 2]| {
        format!(" `{}={value}`", flag.trim_start_matches('-').replace('-', "_"))
    };
    let options: String = reading.options.as_chunks().0.iter().map(option).collect();
    quote::for_shell(&reading.selector).to_string() + &options
}
