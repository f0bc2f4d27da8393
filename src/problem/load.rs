//! From the files and options that name a problem to the problem itself.

use std::path::Path;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use serde::Serialize;

use super::{Dictionary, Order, Problem, ProblemRecord, Source, Surface};
use crate::Result;
use crate::arrays::{Pairing, file_of};
use crate::error::refuse;
use crate::files::json::{self, Stored};
use crate::files::{output, text};

/// Names a problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProblemOptions {
    /// A channel with ports as rows and elements as columns, or a cost.
    pub source: Source,
    /// How real columns or variables of `source` pair up into complex numbers.
    pub pairing: Pairing,
    /// The hop to the surface, elements by antennas. `source` is then the hop
    /// from the surface to the receiver.
    pub incident: Option<Source>,
    /// The precoder, with an entry for each antenna.
    pub precoder: Option<Source>,
    /// The direct path: an entry for each port, or ports by antennas.
    pub direct: Option<Source>,
    /// 2, the default, or 4.
    pub order: Option<u32>,
    /// A built-in dictionary or a dictionary file; the default is `learned`.
    pub dictionary: Option<String>,
}

/// What a command took the problem to be.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProblemSummary {
    /// The file or the full selector, and then those of the other hops after their options.
    pub source: String,
    /// The channel's rows, if there is a channel.
    pub ports: Option<usize>,
    /// The channel's columns, if there is a channel.
    pub elements: Option<usize>,
    /// The qubits of one element.
    pub bits: Option<usize>,
    /// Whether there is a direct path.
    pub direct: bool,
    /// The order that was asked for, or for a user's own terms the most qubits in one.
    pub order: usize,
    /// All logical qubits.
    pub qubits: usize,
}

impl ProblemSummary {
    pub(crate) fn new(source: String, problem: &Problem) -> Self {
        let surface = problem.surface();
        Self {
            source,
            ports: surface.map(Surface::ports),
            elements: surface.map(Surface::elements),
            bits: surface.map(Surface::bits),
            direct: surface.is_some_and(|surface| surface.direct().is_some()),
            order: match problem {
                Problem::Factored(surface, _) => surface.order() as usize,
                Problem::Terms(hamiltonian, _) => hamiltonian.order(),
            },
            qubits: problem.qubits(),
        }
    }
}

impl ProblemOptions {
    /// A problem from one source, with every default.
    pub fn new(source: impl Into<Source>) -> Self {
        Self {
            source: source.into(),
            pairing: Pairing::default(),
            incident: None,
            precoder: None,
            direct: None,
            order: None,
            dictionary: None,
        }
    }

    /// Refuses an output that would replace one of the problem's files.
    pub(crate) fn check_spared(&self, output: Option<&Path>) -> Result<()> {
        let hops = [&self.incident, &self.precoder, &self.direct].into_iter().flatten();
        let selectors = hops.chain([&self.source]).filter_map(|source| source.path()?.to_str());
        let others =
            [&self.pairing.second, &self.dictionary].into_iter().filter_map(Option::as_deref);
        output::check_spares(output, selectors.chain(others).map(file_of))
    }

    pub(crate) fn load(&self, warnings: &mut Vec<String>) -> Result<(Problem, ProblemSummary)> {
        let order = self.order.map(Order::try_from).transpose()?;
        let dictionary = self.dictionary.as_deref().map(Dictionary::named).transpose()?;
        let stored = self.source.path().and_then(hamiltonian_text).map(|text| {
            ProblemRecord::from_json(&text)
                .and_then(|record| record.into_problem(warnings))
                .map_err(|error| error.within(&self.source))
        });
        let (problem, source) = match stored.transpose()?.or_else(|| self.source.problem().cloned())
        {
            Some(problem) => {
                self.check_agrees_with_cost(&problem, order, dictionary.as_ref())?;
                (problem, self.source.to_string())
            }
            None => {
                let dictionary = dictionary.map_or_else(|| Dictionary::named("learned"), Ok)?;
                let (surface, source) =
                    self.surface(dictionary, order.unwrap_or(Order::Two), warnings)?;
                (surface.into(), source)
            }
        };
        let summary = ProblemSummary::new(source, &problem);
        Ok((problem, summary))
    }

    /// A cost is fixed, so an option that would change it must not pass unheeded.
    fn check_agrees_with_cost(
        &self,
        problem: &Problem,
        order: Option<Order>,
        dictionary: Option<&Dictionary>,
    ) -> Result<()> {
        let surface = problem.surface();
        let stored_order = ProblemSummary::new(String::new(), problem).order;
        let conflicts = [
            ("--incident", self.incident.is_some()),
            ("--precoder", self.precoder.is_some()),
            ("--direct", self.direct.is_some()),
            ("--order", order.is_some_and(|order| order as usize != stored_order)),
            (
                "--dictionary",
                dictionary.is_some() && dictionary != surface.map(Surface::dictionary),
            ),
        ];
        if let Some((option, _)) = conflicts.iter().find(|(_, conflicts)| *conflicts) {
            refuse!(
                "{option} cannot change a Hamiltonian such as {}", self.source;
                "leave out {option}, or name the channel itself"
            );
        }
        Ok(())
    }

    fn surface(
        &self,
        dictionary: Dictionary,
        order: Order,
        warnings: &mut Vec<String>,
    ) -> Result<(Surface, String)> {
        let selected = self.source.read(&self.pairing)?;
        warnings.extend(selected.notes);
        let mut source = selected.source.clone();
        let mut read = |option: &str, hop: &Option<Source>| -> Result<_> {
            let Some(hop) = hop else { return Ok(None) };
            let found = hop.read(&Pairing::default())?;
            warnings.extend(found.notes);
            source += &format!(" --{option} {}", found.source);
            Ok(Some(found.values))
        };
        let scene = Scene {
            channel: selected.values,
            incident: read("incident", &self.incident)?,
            precoder: read("precoder", &self.precoder)?,
            direct: read("direct", &self.direct)?,
        };
        let (channel, direct) = scene.cascade()?;
        if channel.ncols() == 1 && direct.is_none() {
            refuse!(
                "{} has {} rows (ports) and one column (element), and one phase alone cannot change the power",
                selected.source, channel.nrows();
                "if the elements run down the rows, transpose with .' or .T"
            );
        }
        let (ports, elements) = channel.dim();
        if ports >= 16 && ports >= 4 * elements {
            warnings.push(format!(
                "the channel is read as {ports} ports by {elements} elements; if the elements run down the rows, transpose with .' or .T"
            ));
        }
        if order == Order::Two && dictionary.needs_order_four() {
            warnings.push(
                "at order 2 this dictionary has an idle bit, and loses phases; add --order 4"
                    .into(),
            );
        }
        if order == Order::Four && dictionary.circle_error(order) > 1e-6 {
            warnings.push(
                "the dictionary is off the unit circle, so even the order-4 cost is not the power"
                    .into(),
            );
        }
        let surface = Surface::new(channel, direct, dictionary, order);
        Ok((surface.map_err(|error| error.within(&selected.source))?, source))
    }
}

/// The file's text, if it is meant as a Hamiltonian or another of our formats and not as an array.
fn hamiltonian_text(path: &Path) -> Option<String> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["mat", "npy", "npz", "csv"].iter().any(|array| extension == *array) {
        return None;
    }
    let text = text::read(path).ok().filter(|text| text.trim_start().starts_with('{'))?;
    let is_ours = |format: String| format.starts_with("risqc-") && !format.contains("matrix");
    (text.contains("\"terms\"") || json::format_of(&text).is_some_and(is_ours)).then_some(text)
}

/// The matrices of a link, as they were selected.
struct Scene {
    channel: Array2<Complex64>,
    incident: Option<Array2<Complex64>>,
    precoder: Option<Array2<Complex64>>,
    direct: Option<Array2<Complex64>>,
}

impl Scene {
    /// `A = H_UR diag(H_RB w)` and `d = H_d w`.
    fn cascade(self) -> Result<(Array2<Complex64>, Option<Array1<Complex64>>)> {
        let Self { mut channel, incident, precoder, direct } = self;
        let (ports, elements) = channel.dim();
        let mut weights = None;
        if let Some(mut incident) = incident {
            if incident.dim() == (1, elements) {
                incident = incident.reversed_axes();
            }
            let (rows, antennas) = incident.dim();
            if rows != elements {
                refuse!(
                    "--incident is {rows} x {antennas}, but the channel has {elements} elements";
                    "it must be elements x antennas; transpose either hop with .' or .T"
                );
            }
            let precoder = match precoder {
                Some(precoder) => vector(&precoder, antennas, "--precoder", "antenna")?,
                None if antennas == 1 => Array1::ones(1),
                None => refuse!(
                    "--incident has {antennas} antennas, and no precoder is given";
                    "add --precoder, or select one antenna's column"
                ),
            };
            channel *= &incident.dot(&precoder);
            weights = Some(precoder);
        } else if precoder.is_some() {
            refuse!("--precoder needs the hop that it feeds"; "add --incident");
        }
        let direct = direct.map(|direct| match &weights {
            Some(weights) if direct.dim() == (ports, weights.len()) => Ok(direct.dot(weights)),
            _ => vector(&direct, ports, "--direct", "port"),
        });
        Ok((channel, direct.transpose()?))
    }
}

fn vector(
    matrix: &Array2<Complex64>,
    length: usize,
    option: &str,
    each: &str,
) -> Result<Array1<Complex64>> {
    let (rows, columns) = matrix.dim();
    if rows.min(columns) != 1 || matrix.len() != length {
        refuse!(
            "{option} is {rows} x {columns}, but needs {length} entries, one for each {each}";
            "select a row or column of that length; a --direct of ports x antennas needs --incident and --precoder"
        );
    }
    Ok(matrix.iter().copied().collect())
}
