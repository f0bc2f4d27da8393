//! `risqc devices`.

use std::path::PathBuf;

use crate::{DeviceSummary, DevicesOptions, DevicesReport, Provider, Runtime};
use itertools::Itertools;

use super::options::one_of;
use super::print::{Show, columns};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  risqc devices --provider braket\n  \
    risqc devices --provider ibm --device ibm_fez -o ibm_fez.json\n  \
    risqc devices --device conf_fez.json -o ibm_fez.json")]
pub struct Args {
    /// Ask this provider for its devices as they are now
    #[arg(long, value_parser = one_of::<Provider>())]
    provider: Option<Provider>,

    /// A saved IBM account, an AWS profile or a QCS profile [default: the vendor's default]
    #[arg(long, value_name = "NAME")]
    account: Option<String>,

    /// Describe this device or device file alone
    #[arg(long, visible_alias = "backend")]
    device: Option<String>,

    /// Write that device in risqc's own format
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self, runtime: &Runtime) -> crate::Result<DevicesReport> {
        let mut options = DevicesOptions::default();
        options.provider = self.provider;
        options.account = self.account;
        options.device = self.device;
        options.output = self.output;
        crate::devices(&options, runtime)
    }
}

fn cells(device: &DeviceSummary) -> [(&'static str, Option<String>); 10] {
    let share = |part: Option<usize>, all: Option<usize>| Some(format!("{} of {}", part?, all?));
    let live = device.couplers.zip(device.dead_couplers).map(|(all, dead)| all - dead);
    let unmapped = device.qubits.filter(|_| device.usable_qubits.is_none());
    [
        ("device", Some(device.name.clone())),
        ("status", device.status.clone()),
        ("queue", device.queue.map(|jobs| jobs.to_string())),
        ("qubits", unmapped.map(|qubits| qubits.to_string())),
        ("usable qubits", share(device.usable_qubits, device.qubits)),
        ("live couplers", share(live, device.couplers)),
        ("dialect", device.gates.as_ref().map(|_| device.dialect.unwrap_or("qasm3").to_owned())),
        ("calibrated", device.date.clone()),
        ("gates", device.gates.as_ref().map(|gates| gates.join(" "))),
        ("backend", device.backend.clone().filter(|backend| *backend != device.name)),
    ]
}

impl Show for DevicesReport {
    fn text(&self) -> String {
        let devices = self.devices.iter().map(cells).collect_vec();
        let Some(first) = devices.first() else { return "no devices\n".to_owned() };
        // A column that no device fills is left out.
        let shown = (0..first.len()).filter(|&at| devices.iter().any(|row| row[at].1.is_some()));
        let header = shown.clone().map(|at| first[at].0.to_owned()).collect_vec();
        let rows = devices.iter().map(|row| {
            shown.clone().map(|at| row[at].1.as_deref().unwrap_or("-").to_owned()).collect()
        });
        let table = columns(&[header].into_iter().chain(rows).collect_vec());
        match self.families.is_empty() {
            true => table,
            false => format!(
                "{table}\nIdeal families, sized to fit unless a size is given:\n  {}\n",
                self.families.join("\n  ")
            ),
        }
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
