//! `risqc study`.

use std::path::PathBuf;

use crate::{Executor, Runtime, StudyOptions, StudyReport};

use super::Host;
use super::options::one_of;
use super::print::{Facts, Show};

#[derive(clap::Args)]
#[command(
    after_help = "After a kill, the same command goes on where it was. A plan may grow between calls.\n\n\
    Example:\n  risqc study depth-climb --size quick -o climb"
)]
pub struct Args {
    /// A plan file, or a built-in plan such as depth-climb
    plan: PathBuf,

    /// The folder for the results
    #[arg(short, long, value_name = "DIR", required_unless_present = "dry_run")]
    output: Option<PathBuf>,

    /// One of the plan's sizes, such as quick
    #[arg(long, value_name = "NAME")]
    size: Option<String>,

    /// Count the runs, estimate their time and memory, and stop
    #[arg(long)]
    dry_run: bool,

    /// Memory for all runs at once, or for each Slurm task: gigabytes, or as 500M or 8G
    /// [default: most of what is free]
    #[arg(long, visible_alias = "mem", value_name = "GB", value_parser = gigabytes)]
    memory: Option<f64>,

    /// Where the runs are done
    #[arg(long, default_value = "local", value_parser = one_of::<Executor>())]
    executor: Executor,

    /// The partition
    #[arg(long, value_name = "NAME", help_heading = "Slurm")]
    partition: Option<String>,

    /// The time limit of each task, as sbatch takes it; what it cuts off is submitted again
    #[arg(long, value_name = "TIME", help_heading = "Slurm")]
    time: Option<String>,

    /// The most tasks in the array; each has --threads cores, or one [default: 64]
    #[arg(long, value_name = "N", help_heading = "Slurm")]
    tasks: Option<usize>,

    /// Another argument for sbatch, as in --sbatch=--account=lab; may be repeated
    #[arg(long, value_name = "ARG", allow_hyphen_values = true, help_heading = "Slurm")]
    sbatch: Vec<String>,
}

/// A bare number is gigabytes. A unit is a power of 1024, as it is for Slurm.
fn gigabytes(text: &str) -> Result<f64, String> {
    let upper = text.trim().to_uppercase();
    let sized = upper.trim_end_matches('B').trim_end_matches('I');
    let unit = "KMGT".chars().zip(1..).find(|&(letter, _)| sized.ends_with(letter));
    let (number, scale) = match unit {
        Some((_, power)) => (&sized[..sized.len() - 1], 1024f64.powi(power) / 1e9),
        None => (upper.as_str(), 1.0),
    };
    let number = number.trim().parse::<f64>().map_err(|_| "write it as 8, 8G or 500M")?;
    Ok(number * scale)
}

impl Args {
    pub fn run(
        self,
        host: &Host,
        seed: Option<u64>,
        runtime: &Runtime,
    ) -> crate::Result<StudyReport> {
        let mut options = StudyOptions::new(self.plan);
        options.output = self.output;
        options.size = self.size;
        options.seed = seed;
        options.dry_run = self.dry_run;
        options.memory = self.memory;
        options.executor = self.executor;
        options.slurm.partition = self.partition;
        options.slurm.time = self.time;
        options.slurm.tasks = self.tasks;
        options.slurm.arguments = self.sbatch;
        options.slurm.program.clone_from(&host.program);
        crate::study(&options, runtime)
    }
}

#[derive(clap::Args)]
pub struct PartArgs {
    batch: PathBuf,
    part: usize,
}

impl PartArgs {
    pub fn run(self, runtime: &Runtime) -> crate::Result<()> {
        crate::study_part(&self.batch, self.part, runtime)
    }
}

impl Show for StudyReport {
    fn text(&self) -> String {
        let facts = Facts::default()
            .line("plan", &self.title)
            .line("runs", self.runs)
            .optional("done before", Some(self.resumed).filter(|&count| count > 0));
        let (Some(results), Some(report)) = (&self.results, &self.report) else {
            let time = match self.expected_seconds {
                seconds @ ..120.0 => format!("{} s", seconds.ceil()),
                seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
                seconds => format!("{:.1} h", seconds / 3600.0),
            };
            return facts
                .line("time", format!("roughly {time}"))
                .line("memory", format!("roughly {:.2} GB", self.expected_bytes / 1e9))
                .text();
        };
        facts
            .line("failed", self.failed)
            .line("results", results.display())
            .line("report", report.display())
            .text()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
