//! The `risqc` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    risqc::cli::main(std::env::args_os().skip(1), Vec::new()).into()
}
