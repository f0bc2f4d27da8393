//! The table of `risqc devices`.

use super::facts::Show;
use super::sparse;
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
        if self.devices.is_empty() {
            return "no devices\n".to_owned();
        }
        let table = sparse(&Vec::from_iter(self.devices.iter().map(cells)), "-");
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
