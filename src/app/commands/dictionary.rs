//! `risqc dictionary`: designs a phase dictionary by the paper's Algorithm 1.

use std::path::PathBuf;

use risqc_base::options::{Field, options};
use risqc_files::json::Stored;
use risqc_files::output::{Staged, check_writable};
use risqc_model::problem::{Dictionary, Order};
use risqc_model::solve::checked_starts;
use risqc_simulators::dictionary_design::{self as design, Coverage};
use serde::{Serialize, Serializer};

use crate::app::command::{Command, Context};
use crate::app::plot;
use crate::{Result, Runtime};

options! {
    /// The options of [`dictionary`].
    #[derive(Clone, Debug)]
    pub struct DictionaryOptions {
        /// Qubits for each element, from 1 to 6.
        pub bits: usize = 5; short('M').value("M").axis("bits"),
        /// Random starts.
        pub starts: Option<usize> => "400"; value("N"),
        /// Write a dictionary file, for `dictionary`.
        pub output: Option<PathBuf>; output("FILE"),
        /// Draw the phases on the circle.
        pub plot: Option<PathBuf>; figure(),
        /// Seeds the starts.
        pub seed: u64,
    }
}

impl DictionaryOptions {
    /// The defaults for a number of bits.
    pub fn new(bits: usize) -> Self {
        Self { bits, ..Self::blank() }
    }
}

/// The result of [`dictionary`]. It serialises as a dictionary file with these keys added.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DictionaryReport {
    #[serde(flatten, serialize_with = "as_file")]
    dictionary: Dictionary,
    /// The phase at each index, in radians.
    pub phases: Vec<f64>,
    /// How many of those are more than 0.001 rad apart.
    pub distinct_phases: usize,
    /// The largest `||z|^2 - 1|`.
    pub circle_error: f64,
    /// The root mean square of each gap's difference from an even spacing, in radians.
    pub gap_rms: f64,
    /// `sum |l_m|^2`: the share of the points' energy that order 2 sees.
    pub linear_share: f64,
    /// The power at order 2 on Rayleigh channels, over the optimum with continuous phases: half from
    /// QAOA's shots on small ones, and half from the cost's optimum on large ones. The dictionary
    /// was chosen by this figure.
    pub deployed_share: f64,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

fn as_file<S: Serializer>(dictionary: &Dictionary, serializer: S) -> Result<S::Ok, S::Error> {
    dictionary.tagged().serialize(serializer)
}

/// Designs a dictionary whose points lie on the unit circle, as evenly as the search can make them.
pub fn dictionary(options: &DictionaryOptions, runtime: &Runtime) -> Result<DictionaryReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for DictionaryOptions {
    type Report = DictionaryReport;
    const NAME: &str = "dictionary";
    const ABOUT: &str = "Design a dictionary of phases on the unit circle";
    const NOTES: &str = "Example:\n  risqc dictionary -M 4 -o m4.json --plot m4.svg";

    fn run(&self, context: &mut Context) -> Result<DictionaryReport> {
        let runtime = &context.runtime;
        let starts = checked_starts(self.starts.unwrap_or(design::DEFAULT_STARTS))?;
        self.output.iter().try_for_each(|path| check_writable(path))?;
        plot::check_output(self.plot.as_deref())?;
        let (dictionary, deployed_share) =
            runtime.install(|| design::design(self.bits, starts, self.seed, runtime))?;
        let figure = context.draw(self.plot.as_deref(), || plot::circle::render(&dictionary))?;
        self.output.iter().try_for_each(|path| dictionary.save(path))?;
        figure.into_iter().try_for_each(Staged::publish)?;

        let (Coverage { distinct_phases, circle_error, gap_rms }, phases) =
            (Coverage::of(&dictionary), dictionary.phases(Order::Four));
        let shortfall =
            format!("only {distinct_phases} of the {} phases are distinct", phases.len());
        Ok(DictionaryReport {
            warnings: Vec::from_iter((distinct_phases < phases.len()).then_some(shortfall)),
            linear_share: dictionary.linear_share(),
            dictionary,
            phases,
            distinct_phases,
            circle_error,
            gap_rms,
            deployed_share,
        })
    }
}
