//! `risqc templates`: the wide searches behind the template library that ships.

use std::path::{Path, PathBuf};

use risqc_base::options::{Need, options};
use risqc_base::refuse;
use risqc_compiler::route::TemplateLibrary;
use risqc_files::json::Stored;

use crate::app::command::{Command, Context};
use crate::{Compiler, ProblemOptions, Result, Runtime};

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
    let context = &mut Context::new(runtime);
    let (problem, _) = problem.resolve(context)?;
    let cost = problem.hamiltonian()?;
    let target = Compiler::new(context.device(device)?).target(cost)?;
    let mut library =
        if file.exists() { TemplateLibrary::load(file)? } else { TemplateLibrary::default() };
    runtime.install(|| {
        library.extend(&target.task(cost, 1), width);
        Ok(())
    })?;
    library.save(file).map(|()| library.template_count())
}

options! {
    /// The options of the hidden command.
    #[derive(Clone, Debug)]
    pub struct TemplatesOptions {
        /// The devices whose shapes to search.
        device: Vec<String>; value("D,D,..").need(Need::Required),
        /// The width of the beam.
        width: usize = 20_000,
        /// The library to extend.
        output: PathBuf; output("FILE").need(Need::Required),
        /// The problem.
        problem: ProblemOptions,
    }
}

impl Command for TemplatesOptions {
    type Report = String;
    const NAME: &str = "templates";
    const ABOUT: &str = "Search templates for the library that is built in";

    fn run(&self, context: &mut Context) -> Result<String> {
        if !(1..=2_000_000).contains(&self.width) {
            refuse!("a beam cannot have width {}", self.width; "the limit is 1 to 2000000");
        }
        let search = |device: &String| {
            let count = search_templates(
                &self.problem,
                device,
                self.width,
                &self.output,
                &context.runtime,
            )?;
            Ok(format!("{device}: the library holds {count} templates\n"))
        };
        self.device.iter().map(search).collect()
    }
}
