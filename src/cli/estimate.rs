//! `risqc estimate`.

use std::path::PathBuf;

use crate::{EstimateOptions, EstimateReport, EstimateRow, Runtime};

use super::Host;
use super::compile::{duration, success};
use super::options::{AngleArgs, ProblemArgs, TargetArgs};
use super::print::{Facts, Printer, Show, columns};

#[derive(clap::Args)]
#[command(
    after_help = "Without --strategy, each device has a row for every strategy that applies.\n\n\
    Example:\n  risqc estimate channel.npy -p 1 --device line,grid,ibm_kingston --plot overhead.svg"
)]
pub struct Args {
    /// Built-in devices, families or files
    #[arg(
        long,
        value_name = "D,D,..",
        value_delimiter = ',',
        default_value = "all-to-all,line,grid,heavy-hex"
    )]
    device: Vec<String>,

    /// Print the rows as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Write the rows as CSV
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,

    /// Draw the overhead against the number of elements
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    problem: ProblemArgs,

    #[command(flatten)]
    angles: AngleArgs,

    #[command(flatten)]
    target: TargetArgs,
}

impl Args {
    pub fn run(
        self,
        host: &Host,
        seed: u64,
        runtime: &Runtime,
        printer: &Printer,
    ) -> anyhow::Result<()> {
        let mut options = EstimateOptions::new(self.problem.resolve(host), self.device);
        options.angles = self.angles.resolve();
        options.target = self.target.resolve();
        options.every_strategy = self.target.strategy.is_none();
        options.seed = seed;
        options.plot = self.plot;
        options.output = self.output;
        printer.show_as(
            &crate::estimate(&options, runtime)?,
            if self.csv { EstimateReport::csv } else { Show::text },
        )
    }
}

fn cells(EstimateRow { circuit, .. }: &EstimateRow) -> [String; 9] {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
    [
        circuit.device.clone(),
        circuit.strategy.to_owned(),
        circuit.qubits.to_string(),
        circuit.two_qubit_gates.to_string(),
        circuit.two_qubit_depth.to_string(),
        circuit.swaps.to_string(),
        or_dash(circuit.overhead.map(|overhead| format!("{overhead:.2}"))),
        or_dash(duration(&circuit.forecast)),
        or_dash(success(&circuit.forecast)),
    ]
}

impl Show for EstimateReport {
    fn text(&self) -> String {
        let header = [
            "device", "strategy", "qubits", "2q gates", "2q depth", "swaps", "overhead",
            "duration", "success",
        ]
        .map(String::from);
        let rows: Vec<_> = [header].into_iter().chain(self.rows.iter().map(cells)).collect();
        let unit = if self.problem.elements.is_some() { "elements" } else { "qubits" };
        let verdicts = self.rows.iter().filter_map(|row| {
            let advice = match row.useful_elements? {
                0 => {
                    "So would any part of it at this depth: try fewer layers, or --dictionary qpsk."
                        .to_owned()
                }
                useful => format!("At this depth, the first {useful} {unit} would not."),
            };
            Some(format!("On {} this run would return noise. {advice}\n", row.circuit.device))
        });
        let facts =
            self.rows.iter().take(1).fold(Facts::default().problem(&self.problem), |facts, row| {
                facts.angles(&row.angles)
            });
        let cost = &self.fault_tolerant;
        format!(
            "{}\n{}\n{}With error correction: {} rotations, or about {} T gates for a total error of {},\nat {}.\n",
            facts.text(),
            columns(&rows),
            verdicts.collect::<String>(),
            cost.rotations,
            cost.t_gates,
            cost.synthesis_error,
            cost.formula
        )
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
