//! `risqc decode`: from a program's counts to phases.

use std::path::{Path, PathBuf};

use ndarray::Array2;
use risqc_base::options::{self, Object, options};
use risqc_base::refuse;
use risqc_bridge::Measured;
use risqc_compiler::counts::{Outcome, program_set};
use risqc_compiler::decode;
use risqc_compiler::manifest::Manifest;
use risqc_files::{json, text};
use serde::{Serialize, Serializer};
use serde_json::Value;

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
        /// Counts by bit string, a list of shots, or Braket's results.json; or a list of those, with
        /// one for each set of angles.
        pub counts: PathBuf; operand("COUNTS").object(Object::Counts),
        /// What to make of the shots.
        pub scoring: ScoringOptions; heading("Result"),
    }
}

impl DecodeOptions {
    /// The defaults for a program and its counts.
    pub fn new(program: impl Into<PathBuf>, counts: impl Into<PathBuf>) -> Self {
        Self { program: program.into(), counts: counts.into(), scoring: ScoringOptions::default() }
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
    leftmost for braket and quil.\n\nExample:\n  risqc decode ris.qasm counts.json -o phases.mat";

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
        let (sets, is_sweep) = self.read(&manifest, context)?;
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
                Ok(counted) => {
                    Ok(decode::shots(&problem, vec![(&manifest, counted)]).map_err(in_set)?)
                }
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

    /// The sets of counts, and whether they came as a sweep.
    fn read(&self, manifest: &Manifest, context: &Context) -> Result<(Vec<Outcome>, bool)> {
        let register = manifest.register();
        let text = self.counts_file(context).map(text::read).transpose()?.unwrap_or_default();
        let read = || {
            let (given, parsed) = (context.inputs.object("counts"), document(&text, &self.counts)?);
            let sweep = given.or(parsed.as_ref()).map(|document| register.sweep(document));
            if let Some(sweep) = sweep.transpose()?.flatten() {
                if sweep.of_several_circuits && !manifest.parametric {
                    refuse!(
                        "it holds the results of {} circuits", sweep.sets.len();
                        "keep those of this program alone; only a parametric one stands for several circuits"
                    );
                }
                return Ok((sweep.sets, true));
            }
            drop(parsed);
            let counted = match (context.inputs.object::<Array2<u8>>("counts"), given) {
                (Some(rows), _) => register.rows(rows.view()),
                (_, Some(document)) => register.structured(document),
                _ => register.parse(&text),
            };
            Ok((vec![Ok(counted?)], false))
        };
        read().map_err(|error| error.within(self.counts.display()))
    }
}

/// Parses a file of JSON, or a list as Python prints it. The result of a Braket program set names
/// other files, whose contents are put in place of their names.
fn document(text: &str, path: &Path) -> Result<Option<Value>> {
    let is_list = text.trim_start().starts_with('[');
    let printed = || is_list.then(|| serde_json::from_str(&text.replace('\'', "\"")).ok())?;
    let mut document: Option<Value> = serde_json::from_str(text).ok().or_else(printed);
    if let Some(set) = document.as_mut().filter(|it| program_set::is_one(it)) {
        program_set::gather(set, &mut |name| {
            let file = path.with_file_name(name);
            let text = text::read(&file)
                .map_err(|error| error.and_hint("copy the task's whole folder"))?;
            json::parse(&text).map(Some).map_err(|error| error.within(file.display()))
        })?;
    }
    Ok(document)
}
