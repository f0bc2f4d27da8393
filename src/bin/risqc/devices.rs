//! `risqc devices`.

use std::path::PathBuf;

use risqc::{DeviceSummary, DevicesOptions, DevicesReport};

use crate::print::{Show, columns};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  risqc devices --device conf_fez.json -o ibm_fez.json")]
pub struct Args {
    /// Describe this device or device file alone
    #[arg(long)]
    device: Option<String>,

    /// Write that device in risqc's own format
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> risqc::Result<DevicesReport> {
        let mut options = DevicesOptions::default();
        options.device = self.device;
        options.output = self.output;
        risqc::devices(&options)
    }
}

fn cells(device: &DeviceSummary) -> [String; 6] {
    [
        device.name.clone(),
        format!("{} of {}", device.usable_qubits, device.qubits),
        format!("{} of {}", device.couplers - device.dead_couplers, device.couplers),
        device.dialect.unwrap_or("qasm3").to_owned(),
        device.date.clone().unwrap_or_else(|| "-".to_owned()),
        device.gates.join(" "),
    ]
}

impl Show for DevicesReport {
    fn text(&self) -> String {
        let header = ["device", "usable qubits", "live couplers", "dialect", "calibrated", "gates"]
            .map(String::from);
        let rows: Vec<_> = [header].into_iter().chain(self.devices.iter().map(cells)).collect();
        format!(
            "{}\nIdeal families, sized to fit unless a size is given:\n  {}\n",
            columns(&rows),
            self.families.join("\n  ")
        )
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
