//! The table of `risqc devices`.

use itertools::Itertools;

use super::facts::{Show, columns};
use crate::{DeviceSummary, DevicesReport};

fn cells(device: &DeviceSummary) -> [(&'static str, Option<String>); 12] {
    let share = |part: Option<usize>, all: Option<usize>| Some(format!("{} of {}", part?, all?));
    let live = device.couplers.zip(device.dead_couplers).map(|(all, dead)| all - dead);
    let unmapped = device.qubits.filter(|_| device.usable_qubits.is_none());
    [
        ("device", Some(device.name.clone())),
        ("status", device.status.clone()),
        ("reason", device.status_reason.clone()),
        ("next window", device.next_window.clone()),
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

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
