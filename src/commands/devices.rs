//! `risqc devices`: the built-in devices or a provider's, and any device in our own format.

use std::path::PathBuf;

use serde::Serialize;

use crate::device::{Device, FAMILIES, Graph, built_in_devices};
use crate::error::refuse;
use crate::files::json::Stored;
use crate::files::output::check_writable;
use crate::provider::{Entry, Login, device_named};
use crate::{Provider, Result, Runtime};

/// The options of [`devices`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DevicesOptions {
    /// The provider whose devices are meant, in place of the built-in ones.
    pub provider: Option<Provider>,
    /// The saved IBM account, AWS profile or QCS profile. The default is the vendor's.
    pub account: Option<String>,
    /// One device to describe, in place of the list.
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
    /// The families of ideal devices, each with the form of a size given by hand. A provider has
    /// none.
    pub families: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
}

/// One device in brief. A provider's list does not hold calibrations, and a file has no status.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct DeviceSummary {
    /// Its name.
    pub name: String,
    /// The provider's own name or ARN for it.
    pub backend: Option<String>,
    /// The provider's word for its state, such as `online`, `paused`, `offline` or `retired`.
    pub status: Option<String>,
    /// The jobs that wait for it.
    pub queue: Option<u64>,
    /// All its qubits.
    pub qubits: Option<usize>,
    /// The most working qubits that working couplers join.
    pub usable_qubits: Option<usize>,
    /// All its couplers.
    pub couplers: Option<usize>,
    /// Those whose gate does not work.
    pub dead_couplers: Option<usize>,
    /// Its native gates.
    pub gates: Option<Vec<String>>,
    /// The dialect that its provider takes.
    pub dialect: Option<&'static str>,
    /// The day of its calibration.
    pub date: Option<String>,
}

impl DeviceSummary {
    fn listed(provider: Provider, Entry { id, name, status, queue, qubits }: Entry) -> Self {
        let (backend, status, dialect) =
            (Some(id), Some(status), provider.dialect().map(Into::into));
        Self { name, backend, status, queue, qubits, dialect, ..Self::default() }
    }

    fn with(self, device: &Device) -> Self {
        let dead = device.couplers.iter().filter(|coupler| !coupler.gate.works());
        Self {
            name: device.name.clone(),
            qubits: Some(device.qubits.len()),
            usable_qubits: Some(Graph::live(device).components().first().map_or(0, Vec::len)),
            couplers: Some(device.couplers.len()),
            dead_couplers: Some(dead.count()),
            gates: Some(device.gates.clone()),
            dialect: device.dialect.map(Into::into),
            date: device.date.clone(),
            ..self
        }
    }
}

/// Lists the built-in devices or a provider's, or describes and saves one device.
pub fn devices(options: &DevicesOptions, runtime: &Runtime) -> Result<DevicesReport> {
    runtime.check()?;
    let DevicesOptions { provider, account, device, output } = options;
    if output.is_some() && device.is_none() {
        refuse!("no device is named to write"; "add --device");
    }
    if account.is_some() && provider.is_none() {
        refuse!("an account belongs to a provider"; "add --provider");
    }
    output.iter().try_for_each(|path| check_writable(path))?;
    let save = |device: &Device| output.iter().try_for_each(|path| device.save(path));
    let mut warnings = Vec::new();
    let Some(provider) = *provider else {
        let devices = match device {
            None => built_in_devices()?,
            Some(name) => vec![device_named(name, &mut warnings)?.without_problem()?],
        };
        devices.iter().try_for_each(save)?;
        return Ok(DevicesReport {
            devices: devices.iter().map(|device| DeviceSummary::default().with(device)).collect(),
            families: FAMILIES.iter().map(|(name, size)| format!("{name}[:{size}]")).collect(),
            warnings,
        });
    };

    let service = provider.connect(&Login::named(account.as_ref()), runtime)?;
    let listed = |entry| DeviceSummary::listed(provider, entry);
    let devices = match device {
        None => service.list(&mut warnings)?.into_iter().map(listed).collect(),
        Some(name) => {
            let backend = service.describe(&service.resolve(name)?)?;
            if output.is_some() {
                save(backend.calibration()?)?;
            }
            vec![backend.device.iter().fold(listed(backend.entry.clone()), DeviceSummary::with)]
        }
    };
    Ok(DevicesReport { devices, families: Vec::new(), warnings })
}
