//! `risqc completions` and `risqc manual`, both made from the same definitions as the help.

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;
use serde::Serialize;

use super::Cli;
use super::print::Show;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  risqc completions bash > ~/.local/share/bash-completion/completions/risqc"
)]
pub struct CompletionArgs {
    /// The shell
    shell: Shell,
}

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  risqc manual | man -l -\n  risqc manual -o ~/.local/share/man/man1"
)]
pub struct Args {
    /// Write risqc.1, risqc-compile.1 and the rest into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct Generated {
    text: String,
}

impl Show for Generated {
    fn text(&self) -> String {
        self.text.clone()
    }
}

impl CompletionArgs {
    pub fn run(self) -> Generated {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "risqc", &mut script);
        Generated { text: String::from_utf8_lossy(&script).into_owned() }
    }
}

impl Args {
    pub fn run(self) -> anyhow::Result<Generated> {
        let mut page = Vec::new();
        match self.output {
            Some(folder) => std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
                .with_context(|| format!("cannot write into {}", folder.display()))?,
            None => clap_mangen::Man::new(Cli::command()).render(&mut page)?,
        }
        Ok(Generated { text: String::from_utf8_lossy(&page).into_owned() })
    }
}
