//! `risqc submit`.

use std::path::PathBuf;

use crate::{DryRun, IbmProgram, Provider, Runtime, SubmitOptions, SubmitReport};

use super::jobs::{self, WaitArgs};
use super::options::one_of;
use super::print::{Printer, Show};
use super::terminal::{self, Terminal};

#[derive(clap::Args)]
#[command(after_help = "After an error or a crash, run the same command again: it finds the job \
    and does not pay twice.\n\nExamples:\n  risqc submit ris.qasm --noisy --wait\n  \
    risqc submit ris.qasm --provider ibm --shots 10000 --wait -o phases.mat")]
pub struct Args {
    /// A compiled program, with its manifest beside it
    #[arg(value_name = "PROGRAM")]
    path: PathBuf,

    /// Who runs it
    #[arg(long, value_parser = one_of::<Provider>(), default_value_t)]
    provider: Provider,

    /// The provider's name or ARN for the device [default: the device compiled for]
    #[arg(long, value_name = "ID")]
    backend: Option<String>,

    /// A saved IBM account, an AWS profile or a QCS profile [default: the vendor's default]
    #[arg(long, value_name = "NAME")]
    account: Option<String>,

    /// Measurements to take [default: 4096]
    #[arg(long, value_name = "S")]
    shots: Option<u64>,

    /// Accept the cost without being asked; needed where there is no terminal
    #[arg(short, long)]
    yes: bool,

    /// Check the program and show the request, and send no job
    #[arg(long)]
    dry_run: bool,

    /// Pay for a new job even if the same one has not yet given its result
    #[arg(long)]
    again: bool,

    /// ibm: the program that runs the circuit [default: sampler]
    #[arg(long, value_parser = one_of::<IbmProgram>(), help_heading = "One provider")]
    program: Option<IbmProgram>,

    /// ibm: stop the job after this much QPU time
    #[arg(long, value_name = "SECONDS", help_heading = "One provider")]
    max_seconds: Option<u32>,

    /// braket: where results go [default: Braket's own bucket]
    #[arg(long, value_name = "s3://BUCKET/PREFIX", help_heading = "One provider")]
    s3: Option<String>,

    /// local: simulate the noise of the device
    #[arg(long, help_heading = "One provider")]
    noisy: bool,

    /// local: with --noisy, let waiting qubits relax too
    #[arg(long, help_heading = "One provider")]
    idle: bool,

    #[command(flatten)]
    wait: WaitArgs,
}

impl Args {
    pub fn run(self, seed: u64, runtime: &Runtime, printer: &Printer) -> anyhow::Result<()> {
        let mut options = SubmitOptions::new(self.path);
        options.provider = self.provider;
        options.backend = self.backend;
        options.account = self.account;
        options.shots = self.shots.unwrap_or(options.shots);
        options.dry_run = self.dry_run;
        options.again = self.again;
        options.run.ibm_program = self.program;
        options.run.max_seconds = self.max_seconds;
        options.run.s3 = self.s3;
        options.run.noisy = self.noisy;
        options.run.idle = self.idle;
        options.run.seed = seed;
        options.result = self.wait.resolve(seed);
        match crate::submit(&options, runtime, &mut Terminal::new(printer, self.yes))? {
            SubmitReport::Job(report) => jobs::deliver(&report, printer),
            SubmitReport::DryRun(report) => printer.show(&*report),
        }
    }
}

impl Show for DryRun {
    fn text(&self) -> String {
        let facts = terminal::describe(&self.quote).line("sent", "nothing; the request would be");
        format!("{}{:#}\n", facts.text(), self.request)
    }

    fn warnings(&self) -> &[String] {
        &self.quote.warnings
    }
}
