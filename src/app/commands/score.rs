//! `risqc score`: scores rows of logical bits from any source.

use std::path::PathBuf;

use ndarray::{Array2, Axis};
use risqc_base::options::{Field, Object, options};
use risqc_files::arrays::{MAY_BE_PAIRS, Pairing, file_of, holds_marks, inspect, read_matrix};
use risqc_model::score::DEFAULT_ALPHA;

use super::{DecodeReport, ScoringOptions};
use crate::app::command::{Command, Context};
use crate::app::options::{MODEL_MARK, columns_by_name};
use crate::{Error, PolishShots, Problem, ProblemOptions, Result, Runtime, Shots, ShotsOrigin};

options! {
    /// The options of [`score`].
    #[derive(Clone, Debug)]
    pub struct ScoreOptions {
        /// The problem.
        pub problem: ProblemOptions,
        /// A table of 0 and 1 with a row for each shot, and logical qubit u in column u. It may carry
        /// a selector.
        pub samples: String; operand("SAMPLES").object(Object::Bits),
        /// Where the shots came from, which the result repeats as shots_origin.
        pub origin: ShotsOrigin,
        /// Write the best phases, or the variables, as .mat, .npy, .csv or .json; with `polish`, the polished ones.
        pub output: Option<PathBuf>; output("FILE"),
        /// Also improve the best shot classically: by moves of whole elements, or else by single flips.
        pub polish: bool,
        /// Polish this many of the best shots, each on its own.
        pub polish_shots: Option<PolishShots> => "1"; value("N|all"),
        /// The share of the reference cost that a shot must reach to count for p_alpha.
        pub alpha: f64 = DEFAULT_ALPHA,
        /// Also give cvar: the mean cost of this best share of the shots.
        pub cvar: Option<f64>; value("SHARE"),
        /// Seeds the classical reference and the controls.
        pub seed: u64,
    }
}

impl ScoreOptions {
    /// The defaults for a problem and a file of samples.
    pub fn new(problem: ProblemOptions, samples: impl Into<String>) -> Self {
        Self { problem, samples: samples.into(), ..Self::blank() }
    }

    fn is_marked_as_model(&self) -> bool {
        let path = file_of(&self.samples);
        let listing = holds_marks(path).then(|| inspect(path).ok()).flatten();
        listing.iter().flat_map(|it| &it.variables).any(|variable| variable.name == MODEL_MARK.0)
    }

    fn read_samples(&self, problem: &Problem, context: &mut Context) -> Result<Array2<u8>> {
        let table = read_matrix(&self.samples, &Pairing::default())?;
        context.warn(table.notes.into_iter().filter(|note| note != MAY_BE_PAIRS));
        let is_bit = |value: &crate::Complex64| *value == 0.0.into() || *value == 1.0.into();
        if let Some(((row, column), value)) = table.values.indexed_iter().find(|it| !is_bit(it.1)) {
            let value = if value.im == 0.0 { value.re.to_string() } else { value.to_string() };
            let cause =
                format!("{}: shot {} has {value} for qubit {column}", table.source, row + 1);
            let error = Error::input(cause).with_hint(
                "a bit is 0 or 1, in a column of its own; for spins z of +1 and -1, give (1 - z) / 2; for a program's counts, use `risqc decode`",
            );
            let skip_header = "if the first row is a header, add :[1:] to the file name to skip it";
            return Err(if row == 0 { error.and_hint(skip_header) } else { error });
        }
        let bits = table.values.mapv(|value| value.re as u8);
        let columns = columns_by_name(&table.header, problem.labels().unwrap_or_default());
        let Some(columns) = columns.map_err(|error| error.within(&table.source))? else {
            return Ok(bits);
        };
        context.warn([format!(
            "the header of {} has the problem's labels, so its columns are taken by name",
            table.source
        )]);
        Ok(bits.select(Axis(1), &columns))
    }
}

/// Compares rows of logical bits with the classical answer, and reports what [`decode`](super::decode()) does.
pub fn score(options: &ScoreOptions, runtime: &Runtime) -> Result<DecodeReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for ScoreOptions {
    type Report = DecodeReport;
    const NAME: &str = "score";
    const ABOUT: &str = "Score rows of logical bits from any source";
    const NOTES: &str = "For the counts of a compiled program use decode, since its measured bits may be \
        parities.\n\nExample:\n  risqc score graph.txt samples.npy --as maxcut";

    fn run(&self, context: &mut Context) -> Result<DecodeReport> {
        let Self { polish, polish_shots, alpha, cvar, seed, .. } = *self;
        let output = self.output.clone();
        let scoring =
            ScoringOptions { output, samples: None, polish, polish_shots, alpha, cvar, seed };
        self.problem.check_not_overwritten(self.output.as_deref())?;
        scoring.outputs().check_spare(&[file_of(&self.samples)])?;
        let (problem, summary) = self.problem.resolve(context)?;
        scoring.check(&problem)?;
        let shots =
            context.install(|context| match context.inputs.object::<Array2<u8>>("samples") {
                Some(rows) => Shots::new(&problem, rows.view()),
                None => Shots::new(&problem, self.read_samples(&problem, context)?.view())
                    .map_err(|error| error.within(&self.samples)),
            })?;
        let origin = if self.is_marked_as_model() { ShotsOrigin::Model } else { self.origin };
        context.warn(
            (origin != self.origin)
                .then(|| format!("{} says that its shots come from a model", self.samples)),
        );
        let result = scoring.score(shots.with_origin(origin), &summary.source, context)?;
        Ok(DecodeReport { result, results: Vec::new(), warnings: context.take_warnings() })
    }
}
