//! The `risqc` command: it parses arguments, calls the library, prints, and picks the exit code.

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
mod options;
mod print;
mod progress;
mod simulate;
mod solve;
mod study;
mod submit;
mod templates;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use risqc::{ErrorKind, Runtime};

use crate::print::{Printer, Show};
use crate::progress::ProgressBars;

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
    Inspect(inspect::InspectArgs),
    /// List the built-in devices or a provider's, or save one as a file
    Devices(devices::Args),
    /// Sweep over a plan, and write tables, figures and a report
    Study(study::Args),
    /// Do one task of a study's Slurm array
    #[command(hide = true)]
    StudyPart(study::PartArgs),
    /// Search templates for the library that ships in data/templates.json
    #[command(hide = true)]
    Templates(templates::Args),
}

impl Show for risqc::arrays::Listing {
    fn text(&self) -> String {
        inspect::render(self)
    }
}

fn run(Cli { command, json, threads, seed: given_seed }: Cli) -> anyhow::Result<()> {
    let seed = given_seed.unwrap_or(0);
    let bars = ProgressBars::default();
    let mut runtime = Runtime::default().with_progress(bars.callback());
    if let Some(threads) = threads {
        runtime = runtime.with_threads(threads);
    }
    let printer = Printer { json, bars };
    match command {
        Command::Compile(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Estimate(args) => args.run(seed, &runtime, &printer),
        Command::Submit(args) => args.run(seed, &runtime, &printer),
        Command::Jobs(args) => args.run(seed, &runtime, &printer),
        Command::Decode(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Devices(args) => printer.show(&args.run()?),
        Command::Study(args) => printer.show(&args.run(given_seed, &runtime)?),
        Command::StudyPart(args) => Ok(args.run(&runtime)?),
        Command::Templates(args) => Ok(args.run(&runtime)?),
        Command::Simulate(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Solve(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Hamiltonian(args) => printer.show(&args.run()?),
        Command::Angles(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Dictionary(args) => printer.show(&args.run(seed, &runtime)?),
        Command::Channel(args) => printer.show(&args.run(seed)?),
        Command::Inspect(args) => printer.show(&inspect::run(&args)?),
    }
}

fn main() -> ExitCode {
    let Err(error) = run(Cli::parse()) else { return ExitCode::SUCCESS };
    // A reader such as `head` has seen enough.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "error: {error:#}");
    match error.downcast_ref::<risqc::Error>().map(risqc::Error::kind) {
        Some(ErrorKind::Input) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}
