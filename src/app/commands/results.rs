//! The scores of each program of a job, and of each set of angles of a sweep.

use std::path::{Path, PathBuf};

use risqc_base::refuse;
use risqc_bridge::Measured;
use risqc_files::arrays::for_draw;
use serde::Serialize;

use super::scoring::{Decoded, ScoringOptions};
use crate::app::command::Context;
use crate::{Problem, Result, ShotsOrigin};

/// What one of several programs, or one set of angles, gave.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProgramResult {
    /// The program, as it was named.
    pub program: String,
    /// Its cost angles. Counts do not say which a parametric program ran with.
    pub gamma: Option<Vec<f64>>,
    /// Its mixer angles.
    pub beta: Option<Vec<f64>>,
    /// Why it has no shots, if it has none.
    pub error: Option<String>,
    /// What its shots gave.
    #[serde(flatten)]
    pub result: Option<Decoded>,
    /// Things that the user should know of it.
    pub warnings: Vec<String>,
}

/// A file's name with a result's place in it.
fn for_result(path: &Path, place: usize) -> PathBuf {
    let Some(name) = path.to_str() else { return path.to_owned() };
    for_draw(name, place).into()
}

/// Whether a file's name has no place for the result's.
fn is_shared(path: Option<&Path>) -> bool {
    path.is_some_and(|path| for_result(path, 0) == path)
}

impl ScoringOptions {
    /// The same, with the files of one result.
    fn of_result(&self, place: usize) -> Self {
        let own = |path: &Option<PathBuf>| path.as_ref().map(|path| for_result(path, place));
        Self { output: own(&self.output), samples: own(&self.samples), ..self.clone() }
    }

    /// Refuses what could not be done with the results of these problems, or would replace an input.
    pub(in crate::app) fn check_each(&self, problems: &[&Problem], inputs: &[&Path]) -> Result<()> {
        if problems.len() > 1 && is_shared(self.samples.as_deref()) {
            refuse!(
                "`samples` names one file, and there are {} results", problems.len();
                "put {{i}} in the name where the result's place goes, or {{i+1}} to count from 1"
            );
        }
        problems.iter().enumerate().try_for_each(|(place, problem)| {
            let own = self.of_result(place);
            own.outputs().check_spare(inputs).and_then(|()| own.check(problem))
        })
    }

    /// Scores each result, and writes its files.
    pub(in crate::app) fn score_each(
        &self,
        all: Vec<Measured>,
        context: &mut Context,
    ) -> Result<Vec<ProgramResult>> {
        let has_rows = all.len() > 1 && is_shared(self.output.as_deref());
        let apart = Self { output: self.output.clone().filter(|_| !has_rows), ..self.clone() };
        let score = |(place, measured): (usize, Measured)| {
            let Measured { name, source, angles, shots, warnings } = measured;
            let mut own = Context::new(&context.runtime);
            own.warn(warnings);
            let (result, error) = match shots {
                Ok(shots) => (Some(apart.of_result(place).score(shots, &source, &mut own)?), None),
                Err(why) => (None, Some(why)),
            };
            let warnings = own.take_warnings();
            context.warn(warnings.clone());
            let (gamma, beta) = angles.map(|it| (it.gamma().to_vec(), it.beta().to_vec())).unzip();
            Ok(ProgramResult { program: name, gamma, beta, error, result, warnings })
        };
        let results: Vec<_> = all.into_iter().enumerate().map(score).collect::<Result<_>>()?;
        if has_rows {
            let best = |each: &ProgramResult| {
                let result = each.result.as_ref()?;
                Some(result.polished.as_ref().map_or(&result.setting, |it| &it.setting).clone())
            };
            let settings = Vec::from_iter(results.iter().map(best));
            let mut origins =
                results.iter().flat_map(|each| &each.result).map(|it| it.shots_origin);
            let is_model = origins.any(|origin| origin == ShotsOrigin::Model);
            let settings = Vec::from_iter(settings.iter().map(Option::as_ref));
            context.warn(self.outputs().write_each(&settings, is_model)?);
        }
        Ok(results)
    }
}
