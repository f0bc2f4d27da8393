//! `risqc decode`: from a program's counts to phases.

use std::path::{Path, PathBuf};

use ndarray::Array2;
use risqc_base::options::{self, Field, Object, options};
use risqc_base::refuse;
use risqc_bridge::Measured;
use risqc_compiler::counts::{BitOrder, Counts, Outcome, Register};
use risqc_compiler::decode;
use risqc_compiler::manifest::Manifest;
use serde::{Serialize, Serializer};

use super::results::ProgramResult;
use super::scoring::{Decoded, ScoringOptions};
use crate::app::command::{Command, Context};
use crate::{Error, Program, Result, Runtime};

options! {
    /// The options of [`decode`].
    #[derive(Clone, Debug)]
    pub struct DecodeOptions {
        /// A compiled program with its manifest beside it, or the manifest itself.
        pub program: PathBuf; name("compiled").operand("PROGRAM").object(Object::Program),
        /// Counts by bit string, a list of shots, or a result as IBM's or Braket's SDK saves it; or a
        /// list of those, with one for each set of angles.
        pub counts: PathBuf; operand("COUNTS").object(Object::Counts),
        /// Where classical bit 0 stands in the bit strings or rows of the counts.
        pub bit_order: Option<BitOrder> => "in a string, where the program's dialect has it; in a row, leftmost";
            value("ORDER"),
        /// What to make of the shots.
        pub scoring: ScoringOptions; heading("Result"),
    }
}

impl DecodeOptions {
    /// The defaults for a program and its counts.
    pub fn new(program: impl Into<PathBuf>, counts: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), counts: counts.into(), ..Self::blank() }
    }
}

/// The result of [`decode()`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecodeReport {
    /// What the shots gave. For a sweep this is the first set that has shots, which the JSON has
    /// only under `results`.
    pub result: Decoded,
    /// What each set gave, if the counts are those of a sweep.
    pub results: Vec<ProgramResult>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

impl Serialize for DecodeReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct DecodeKeys<'a> {
            #[serde(flatten)]
            result: Option<&'a Decoded>,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            results: &'a [ProgramResult],
            warnings: &'a [String],
        }
        let Self { result, results, warnings } = self;
        DecodeKeys { result: (results.len() < 2).then_some(result), results, warnings }
            .serialize(out)
    }
}

/// Undoes a program's routing on its measured bits, gives the best phases among them, and compares
/// them with the classical answer.
pub fn decode(options: &DecodeOptions, runtime: &Runtime) -> Result<DecodeReport> {
    options.run(&mut Context::new(runtime))
}

impl Command for DecodeOptions {
    type Report = DecodeReport;
    const NAME: &str = "decode";
    const ABOUT: &str = "Turn a program's counts into phases";
    const NOTES: &str = "In a bit string, classical bit 0 is rightmost for ibm, qasm3 and qasm2 programs, and \
    leftmost for braket and quil, unless --bit-order says otherwise.\n\nExample:\n  risqc decode ris.qasm counts.json -o phases.mat";

    fn run(&self, context: &mut Context) -> Result<DecodeReport> {
        let program = context.inputs.object::<Program>("compiled");
        let manifest_file = Manifest::path_beside(&self.program);
        let mut inputs: Vec<&Path> = Vec::new();
        if program.is_none() {
            inputs.extend([&*self.program, &manifest_file]);
        }
        inputs.extend(self.counts_file(context));
        self.scoring.outputs().check_spare(&inputs)?;
        let manifest = match program {
            Some(program) => program.manifest.clone(),
            None => Manifest::find(&self.program)?,
        };
        let problem = manifest.problem(&mut context.warnings)?;
        let within = |error: Error| error.within(self.counts.display());
        let Counts { sets, is_sweep, was_flipped, notes, .. } = self.read(&manifest, context)?;
        context.warn(notes);
        self.scoring.check_each(&vec![&problem; sets.len()], &inputs)?;
        let angles = (!manifest.parametric).then(|| manifest.angles.clone());
        context.warn((sets.len() > 1 && !manifest.parametric).then(|| {
            format!("the program is not parametric, so the {} sets are taken for runs of the very same circuit", sets.len())
        }));
        let measure = |(number, set): (usize, Outcome)| {
            let in_set = |error: Error| match is_sweep {
                true => error.within(format_args!("set {number}")),
                false => error,
            };
            let shots = match set {
                Ok(counted) => Ok(decode::shots(&problem, vec![(&manifest, counted)], was_flipped)
                    .map_err(in_set)?),
                Err(why) => Err(why),
            };
            let warnings =
                shots.as_ref().err().map(|why| format!("set {number} has no shots: {why}"));
            let warnings = Vec::from_iter(warnings);
            let (name, source) = (self.program.display().to_string(), manifest.source.clone());
            Ok(Measured { name, source, angles: angles.clone(), shots, warnings })
        };
        let measured = context.runtime.install(|| (1..).zip(sets).map(measure).collect());
        let mut results = self.scoring.score_each(measured.map_err(within)?, context)?;
        let first = results.iter_mut().map(|each| &mut each.result).find(|it| it.is_some());
        let Some(result) = first.and_then(|it| if is_sweep { it.clone() } else { it.take() })
        else {
            let why =
                results.first().and_then(|each| each.error.as_deref()).unwrap_or("it is empty");
            refuse!("{}: no set has any shots: {why}", self.counts.display());
        };
        results.retain(|_| is_sweep);
        Ok(DecodeReport { result, results, warnings: context.take_warnings() })
    }
}

impl DecodeOptions {
    /// The file of the counts, unless they were given as an object.
    fn counts_file(&self, context: &Context) -> Option<&Path> {
        let given = context.inputs.value("counts");
        (!matches!(given, Some(options::Value::Object(..)))).then_some(&self.counts)
    }

    fn read(&self, manifest: &Manifest, context: &Context) -> Result<Counts> {
        let register = Register { order: self.bit_order, ..manifest.register() };
        let within = |error: Error| error.within(self.counts.display());
        let inputs = &context.inputs;
        let mut counts = match (inputs.object::<Array2<u8>>("counts"), inputs.object("counts")) {
            (Some(rows), _) => register.rows(rows.view()).map(Counts::from).map_err(within)?,
            (_, Some(document)) => register.structured(document).map_err(within)?,
            _ => context.runtime.install(|| register.read_file(&self.counts, &context.runtime))?,
        };
        if counts.of_several_circuits && !manifest.parametric {
            refuse!(
                "{}: it holds the results of {} circuits", self.counts.display(), counts.sets.len();
                "keep those of this program alone; only a parametric one stands for several circuits"
            );
        } else if counts.was_flipped && !manifest.parametric {
            // Without parameters, the sets can only be the randomisations of one run.
            counts = Counts { was_flipped: true, ..counts.pooled().map_err(within)?.into() };
        }
        Ok(counts)
    }
}
