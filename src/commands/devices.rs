//! `risqc devices`: the built-in devices, and conversion of a vendor's file to our own format.

use std::path::PathBuf;

use serde::Serialize;

use crate::Result;
use crate::device::{Device, DeviceChoice, FAMILIES, Graph, built_in_devices};
use crate::error::refuse;
use crate::files::json::Stored;

/// The options of [`devices`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DevicesOptions {
    /// One device to describe, in place of the built-in ones.
    pub device: Option<String>,
    /// Where to write that device in risqc's own format.
    pub output: Option<PathBuf>,
}

/// The result of [`devices`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DevicesReport {
    /// The devices.
    pub devices: Vec<DeviceSummary>,
    /// The families of ideal devices, each with the form of a size given by hand.
    pub families: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// One device in brief.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceSummary {
    /// Its name.
    pub name: String,
    /// All its qubits.
    pub qubits: usize,
    /// The most working qubits that working couplers join.
    pub usable_qubits: usize,
    /// All its couplers.
    pub couplers: usize,
    /// Those whose gate does not work.
    pub dead_couplers: usize,
    /// Its native gates.
    pub gates: Vec<String>,
    /// The dialect that its provider takes.
    pub dialect: Option<&'static str>,
    /// The day of its calibration.
    pub date: Option<String>,
}

impl DeviceSummary {
    fn new(device: Device) -> Self {
        Self {
            qubits: device.qubits.len(),
            usable_qubits: Graph::live(&device).components().first().map_or(0, Vec::len),
            couplers: device.couplers.len(),
            dead_couplers: device.couplers.iter().filter(|coupler| !coupler.gate.works()).count(),
            dialect: device.dialect.map(Into::into),
            name: device.name,
            gates: device.gates,
            date: device.date,
        }
    }
}

/// Lists the built-in devices, or describes and converts one device.
pub fn devices(options: &DevicesOptions) -> Result<DevicesReport> {
    let mut warnings = Vec::new();
    let devices = match (&options.device, &options.output) {
        (None, None) => built_in_devices()?,
        (None, Some(_)) => refuse!("no device is named to write"; "add --device"),
        (Some(name), output) => {
            let device = DeviceChoice::named(name, &mut warnings)?.without_problem()?;
            output.iter().try_for_each(|path| device.save(path))?;
            vec![device]
        }
    };
    let families = FAMILIES.iter().map(|(name, size)| format!("{name}[:{size}]")).collect();
    Ok(DevicesReport {
        devices: devices.into_iter().map(DeviceSummary::new).collect(),
        families,
        warnings,
    })
}
