//! The `risqc` command: it parses arguments, calls the library, prints, and picks the exit code.
//!
//! It is here so that the binary and the Python package can both run it, and is outside the stable
//! API. It sets options as another crate must, field by field.
#![allow(clippy::field_reassign_with_default)]
// The comments on arguments are the help, in which brackets are plain text.
#![allow(rustdoc::broken_intra_doc_links)]

mod angles;
mod channel;
mod compile;
mod decode;
mod devices;
mod dictionary;
mod estimate;
mod hamiltonian;
mod inspect;
mod jobs;
mod manual;
mod options;
mod print;
mod progress;
mod simulate;
mod solve;
mod study;
mod submit;
mod templates;
mod terminal;

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{Parser, Subcommand};

use self::print::Printer;
pub use self::print::Reply;
use crate::{Error, ErrorKind, Runtime, Source};

/// What the program that embeds the command line gives it.
#[derive(Default)]
pub struct Host {
    /// The words that start the command anew, if the running program is not the command itself.
    pub program: Vec<String>,
    /// Matrices and costs in memory, by the names that stand for them among the arguments.
    pub sources: HashMap<String, Source>,
    /// See [`Runtime::with_interrupt`].
    pub interrupt: Option<Arc<AtomicBool>>,
}

/// Compiles and simulates QAOA for reconfigurable intelligent surfaces
#[derive(Parser)]
#[command(name = "risqc", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON object instead of a table
    #[arg(long, global = true, help_heading = "General")]
    json: bool,

    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<usize>,

    /// Seed of every random choice [default: 0]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    seed: Option<u64>,
}

#[derive(Subcommand)]
enum Command {
    /// Write a device program and its manifest
    Compile(compile::Args),
    /// Compare devices and routing strategies
    Estimate(estimate::Args),
    /// Run a compiled program, here or on a provider's hardware
    Submit(submit::Args),
    /// Follow, decode or cancel submitted jobs
    Jobs(jobs::Args),
    /// Turn a program's counts into phases
    Decode(decode::Args),
    /// Run QAOA on this machine, and give phases
    Simulate(simulate::Args),
    /// Find phases by a classical method
    Solve(solve::Args),
    /// Write the cost as Z-terms
    Hamiltonian(hamiltonian::Args),
    /// Design or evaluate angles on the infinite spin glass
    Angles(angles::Args),
    /// Design a dictionary of phases on the unit circle
    Dictionary(dictionary::Args),
    /// Draw a random channel
    Channel(channel::Args),
    /// List what a file holds, with selectors to paste
    Inspect(inspect::Args),
    /// List the built-in devices or a provider's, or save one as a file
    Devices(devices::Args),
    /// Sweep over a plan, and write tables, figures and a report
    Study(study::Args),
    /// Print the completion script for a shell
    Completions(manual::CompletionArgs),
    /// Print the manual page, or write one for every command
    Manual(manual::Args),
    /// Do one task of a study's Slurm array
    #[command(hide = true)]
    StudyPart(study::PartArgs),
    /// Search templates for the library that ships in data/templates.json
    #[command(hide = true)]
    Templates(templates::Args),
}

fn run(cli: Cli, host: &Host, printer: &Printer) -> anyhow::Result<()> {
    let mut runtime = Runtime::default().with_progress(printer.bars.callback());
    if let Some(threads) = cli.threads {
        runtime = runtime.with_threads(threads);
    }
    if let Some(flag) = &host.interrupt {
        runtime = runtime.with_interrupt(Arc::clone(flag));
    }
    let (seed, runtime) = (cli.seed.unwrap_or(0), &runtime);
    match cli.command {
        Command::Compile(args) => printer.show(&args.run(host, seed, runtime)?),
        Command::Estimate(args) => args.run(host, seed, runtime, printer),
        Command::Submit(args) => args.run(seed, runtime, printer),
        Command::Jobs(args) => args.run(seed, runtime, printer),
        Command::Decode(args) => printer.show(&args.run(seed, runtime)?),
        Command::Simulate(args) => printer.show(&args.run(host, seed, runtime)?),
        Command::Solve(args) => printer.show(&args.run(host, seed, runtime)?),
        Command::Hamiltonian(args) => printer.show(&args.run(host, runtime)?),
        Command::Angles(args) => printer.show(&args.run(seed, runtime)?),
        Command::Dictionary(args) => printer.show(&args.run(seed, runtime)?),
        Command::Channel(args) => printer.show(&args.run(seed, runtime)?),
        Command::Inspect(args) => printer.show(&args.run(runtime)?),
        Command::Devices(args) => printer.show(&args.run(runtime)?),
        Command::Study(args) => printer.show(&args.run(host, cli.seed, runtime)?),
        Command::Completions(args) => printer.show(&args.run()),
        Command::Manual(args) => printer.show(&args.run()?),
        Command::StudyPart(args) => Ok(args.run(runtime)?),
        Command::Templates(args) => Ok(args.run(host, runtime)?),
    }
}

fn parse(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Cli, clap::Error> {
    Cli::try_parse_from(["risqc".into()].into_iter().chain(arguments.into_iter().map(Into::into)))
}

/// Runs the arguments after the program's name, prints the result, and gives the exit code.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString>>, host: &Host) -> u8 {
    let cli = match parse(arguments) {
        Ok(cli) => cli,
        Err(message) => {
            let _ = message.print();
            return if message.use_stderr() { 2 } else { 0 };
        }
    };
    let printer = Printer::to_streams(cli.json);
    let Err(error) = run(cli, host, &printer) else { return 0 };
    printer.bars.clear();
    // A reader such as `head` has seen enough.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    {
        return 0;
    }
    let _ = writeln!(io::stderr(), "error: {error:#}");
    match error.downcast_ref::<Error>().map(Error::kind) {
        Some(ErrorKind::Input) => 2,
        _ => 1,
    }
}

/// Like [`main`], but returns what that would print.
pub fn call(arguments: Vec<String>, host: &Host) -> crate::Result<Reply> {
    let cli = parse(arguments).map_err(|message| {
        let text = message.to_string();
        let kept = text.split("\n\n").filter(|part| {
            !["Usage", "For more", "  tip: to pass"].iter().any(|start| part.starts_with(start))
        });
        Error::input(kept.collect::<Vec<_>>().join("\n").trim_start_matches("error: ").trim_end())
    })?;
    let printer = Printer::to_memory(host.interrupt.clone());
    run(cli, host, &printer).map_err(|error| {
        error.downcast().unwrap_or_else(|other| Error::system(format!("{other:#}")))
    })?;
    Ok(printer.into_reply())
}
