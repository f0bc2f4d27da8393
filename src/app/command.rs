//! What a command is, and what one run of it has beside its options.

use std::collections::HashMap;
use std::path::Path;

use ndarray::Array2;
use serde_json::Value;

use super::plot;
use super::source::Source;
use crate::base::options::{Field, Given};
use crate::bridge::provider::device_named;
use crate::files::json::Stored;
use crate::files::output::Staged;
use crate::{Device, Dictionary, Program, Result, Runtime};

/// A struct of options that can be run.
pub(crate) trait Command: Field {
    type Report;

    /// The words that name it.
    const NAME: &'static str;
    /// One line on what it does.
    const ABOUT: &'static str;
    /// What the command line's help ends with.
    const NOTES: &'static str = "";

    /// Settles what depends on whether an option was given at all.
    fn settle(&mut self, _given: &Given) {}

    fn run(&self, context: &mut Context) -> Result<Self::Report>;
}

/// An input in memory, which stands in for the file of its name.
#[derive(Clone, Debug)]
pub enum Held {
    /// A matrix or a cost.
    Source(Source),
    /// A dictionary, an angle pack or counts, as the JSON of their file.
    Document(Value),
    /// A device.
    Device(Device),
    /// A program.
    Program(Box<Program>),
    /// Shots, with measured bit i in column i.
    Rows(Array2<u8>),
}

/// One run of a command.
#[derive(Default)]
pub struct Context {
    /// Its threads, progress and interrupt.
    pub runtime: Runtime,
    /// Inputs in memory, by the names that the options have for them.
    pub held: HashMap<String, Held>,
    /// Whether to draw the figure even if no file is named for it.
    pub wants_figure: bool,
    /// The words that start the command line anew, if the running program is another.
    pub program: Vec<String>,
    pub(super) figure: Option<String>,
    pub(super) warnings: Vec<String>,
}

impl Context {
    /// A run with nothing in memory.
    pub fn new(runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..Self::default() }
    }

    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// The warnings so far, for the report.
    pub(super) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Runs all of `work` on the runtime's threads.
    pub(super) fn install<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T> + Send,
    ) -> Result<T> {
        self.runtime.clone().install(|| work(self))
    }

    pub(super) fn source<'a>(&'a self, source: &'a Source) -> &'a Source {
        match source.selector().and_then(|name| self.held.get(name)) {
            Some(Held::Source(held)) => held,
            _ => source,
        }
    }

    /// One of our formats, if it is held under this name.
    pub(super) fn document<T: Stored>(&self, name: &str) -> Option<Result<T>> {
        let Held::Document(value) = self.held.get(name)? else { return None };
        Some(T::from_json(&value.to_string()).map_err(|error| error.within(name)))
    }

    pub(super) fn dictionary(&self, name: Option<&str>) -> Result<Dictionary> {
        let name = name.unwrap_or("learned");
        self.document(name).unwrap_or_else(|| Dictionary::named(name))
    }

    pub(super) fn held_device(&self, name: &str) -> Option<Device> {
        if let Held::Device(device) = self.held.get(name)? { Some(device.clone()) } else { None }
    }

    pub(super) fn device(&mut self, name: &str) -> Result<Device> {
        let device =
            self.held_device(name).map_or_else(|| device_named(name, &self.runtime), Ok)?;
        self.warn(device.warnings().to_vec());
        Ok(device)
    }

    pub(super) fn held_at(&self, path: &Path) -> Option<&Held> {
        self.held.get(path.to_str()?)
    }

    /// Draws the figure if it is wanted, and stages it if it has a file.
    pub(super) fn draw(
        &mut self,
        path: Option<&Path>,
        render: impl FnOnce() -> Result<String>,
    ) -> Result<Option<Staged>> {
        self.figure = (path.is_some() || self.wants_figure).then(render).transpose()?;
        path.zip(self.figure.as_ref()).map(|(path, svg)| plot::stage(path, svg)).transpose()
    }
}
