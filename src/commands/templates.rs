//! `risqc templates`: the wide searches behind the template library that ships.

use std::path::Path;

use crate::compile::Target;
use crate::files::json::Stored;
use crate::provider::device_named;
use crate::route::TemplateLibrary;
use crate::{ProblemOptions, Result, Runtime, TargetOptions};

/// Adds to a library file the templates that a problem needs on a device, each from a beam of this
/// width, and returns how many it then holds. This is a maintainer's tool, outside the stable API.
#[doc(hidden)]
pub fn search_templates(
    problem: &ProblemOptions,
    device: &str,
    width: usize,
    file: &Path,
    runtime: &Runtime,
) -> Result<usize> {
    let (problem, _) = problem.load(&mut Vec::new())?;
    let cost = problem.hamiltonian()?;
    let target =
        Target::new(&device_named(device, &mut Vec::new())?, cost, TargetOptions::default())?;
    let mut library =
        if file.exists() { TemplateLibrary::load(file)? } else { TemplateLibrary::default() };
    runtime.install(|| {
        library.extend(&target.task(cost, 1, 0), width);
        Ok(())
    })?;
    library.save(file).map(|()| library.len())
}
