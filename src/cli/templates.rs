//! `risqc templates`, a maintainer's tool.

use std::path::PathBuf;

use crate::Runtime;

use super::Host;
use super::options::ProblemArgs;

#[derive(clap::Args)]
pub struct Args {
    /// The devices whose shapes to search
    #[arg(long, value_name = "D,D,..", value_delimiter = ',', required = true)]
    device: Vec<String>,

    /// The width of the beam
    #[arg(long, default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(1..=2_000_000))]
    width: u32,

    /// The library to extend
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    problem: ProblemArgs,
}

impl Args {
    pub fn run(self, host: &Host, runtime: &Runtime) -> crate::Result<()> {
        let problem = self.problem.resolve(host);
        for device in &self.device {
            let count = crate::search_templates(
                &problem,
                device,
                self.width as usize,
                &self.output,
                runtime,
            )?;
            eprintln!("{device}: the library holds {count} templates");
        }
        Ok(())
    }
}
