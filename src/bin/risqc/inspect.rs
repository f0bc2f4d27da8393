//! `risqc inspect`, and the options that pair real columns or variables.

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use itertools::Itertools;
use risqc::arrays::{self, Form, Layout, Listing, Pairing, Scale, Variable};
use strum::VariantNames;

#[derive(clap::Args)]
pub struct InspectArgs {
    /// A MAT, NumPy, text or JSON file
    file: PathBuf,
}

pub fn run(args: &InspectArgs) -> risqc::Result<Listing> {
    arrays::inspect(&args.file)
}

/// The variables, then the selectors to paste.
pub fn render(listing: &Listing) -> String {
    let mut lines = vec![format!("{}: {}", listing.file, listing.format)];
    lines.extend(listing.notes.iter().map(|note| format!("note: {note}")));
    lines.push(String::new());
    match listing.variables.is_empty() {
        true => lines.push("It holds no variables.".to_owned()),
        false => lines.extend(table(["name", "shape", "type", "scale"], &listing.variables, row)),
    }
    let readings = listing.variables.iter().flat_map(|variable| &variable.readings).collect_vec();
    if !readings.is_empty() {
        lines.push(String::new());
        lines.extend(table(["ports", "elements", "to paste"], &readings, |reading| {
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

/// Aligned columns. One long cell does not widen its whole column.
fn table<T, const N: usize>(
    header: [&str; N],
    items: &[T],
    cells: impl Fn(&T) -> [String; N],
) -> Vec<String> {
    let rows = [header.map(str::to_owned)].into_iter().chain(items.iter().map(cells)).collect_vec();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count().min(48)).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let padded = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
        padded.format("  ").to_string().trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

#[derive(clap::Args)]
pub struct PairingArgs {
    /// Pair real numbers into complex ones: real and imaginary parts, or magnitude (linear or in
    /// dB) and phase (in radians or degrees)
    #[arg(long, value_name = "FORM", value_parser = one_of::<Form>(), ignore_case = true)]
    #[arg(help_heading = PAIRING)]
    pair: Option<Form>,

    /// The variable or file with the imaginary parts or phases
    #[arg(long, value_name = "SEL", requires = "pair", help_heading = PAIRING)]
    pair_with: Option<String>,

    /// Where the parts lie in one array [default: as its header or shape shows, else alternate
    /// columns]
    #[arg(long, value_name = "LAYOUT", value_parser = one_of::<Layout>(), ignore_case = true)]
    #[arg(requires = "pair", conflicts_with = "pair_with", help_heading = PAIRING)]
    pair_layout: Option<Layout>,
}

const PAIRING: &str = "Channels saved in two parts";

impl PairingArgs {
    pub fn resolve(&self) -> risqc::Result<Pairing> {
        let mut pairing = Pairing::default();
        pairing.form = self.pair;
        pairing.layout = self.pair_layout;
        pairing.second.clone_from(&self.pair_with);
        Ok(pairing)
    }
}

fn one_of<T>() -> impl TypedValueParser<Value = T>
where
    T: VariantNames + FromStr<Err = strum::ParseError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|name| name.parse())
}
