//! The `risqc` command.

use std::process::ExitCode;

use risqc::cli::{self, Host};

fn main() -> ExitCode {
    cli::main(std::env::args_os().skip(1), &Host::default()).into()
}
