//! `risqc devices`: the built-in devices or a provider's, and any device in our own format.

use std::path::PathBuf;

use risqc_base::options::{Object, options};
use risqc_base::refuse;
use risqc_bridge::provider::{DeviceEntry, Login};
use risqc_compiler::device::{Chip, FAMILIES, Graph, built_in_devices};
use risqc_files::json::Stored;
use risqc_files::output::check_writable;
use serde::Serialize;

use crate::app::command::{Command, Context};
use crate::{Provider, Result, Runtime};

options! {
    /// The options of [`devices`].
    #[derive(Clone, Debug, Default)]
    pub struct DevicesOptions {
        /// Ask this provider for its devices as they are now, in place of the built-in ones.
        pub provider: Option<Provider>,
        /// A saved IBM account, an AWS profile or a QCS profile.
        pub account: Option<String> => "the vendor's default"; value("NAME"),
        /// Describe this device or device file alone.
        pub device: Option<String>; alias("backend").object(Object::Device),
        /// Write that device in risqc's own format.
        pub output: Option<PathBuf>; output("FILE"),
    }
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

/// One device in brief. A provider's list does not hold calibrations, and a snapshot has a status only
/// if its machine is known to be retired.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct DeviceSummary {
    /// Its name.
    pub name: String,
    /// The provider's own name or ARN for it.
    pub backend: Option<String>,
    /// The provider's word for its state, such as `online`, `paused`, `offline` or `retired`.
    pub status: Option<String>,
    /// Why it has that status, and for how long.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_reason: Option<String>,
    /// When it next runs jobs, in RFC 3339 form, if it keeps hours and is outside them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_window: Option<String>,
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
    fn listed(provider: Provider, entry: DeviceEntry) -> Self {
        Self {
            name: entry.name,
            backend: Some(entry.id),
            status: Some(entry.status),
            status_reason: entry.reason,
            next_window: entry.next_window.map(|start| start.to_string()),
            queue: entry.queue,
            qubits: entry.qubits,
            dialect: provider.dialect().map(Into::into),
            ..Self::default()
        }
    }

    fn with(self, device: &Chip) -> Self {
        let dead = device.couplers.iter().filter(|coupler| !coupler.gate.works());
        Self {
            name: device.name.clone(),
            status: self.status.or(device.is_retired().then(|| "retired".to_owned())),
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
    options.run(&mut Context::new(runtime))
}

impl Command for DevicesOptions {
    type Report = DevicesReport;
    const NAME: &str = "devices";
    const ABOUT: &str = "List the built-in devices or a provider's, or save one as a file";
    const NOTES: &str = "Examples:\n  risqc devices --provider braket\n  \
    risqc devices --provider ibm --device ibm_fez -o ibm_fez.json\n  \
    risqc devices --device conf_fez.json -o ibm_fez.json";

    fn run(&self, context: &mut Context) -> Result<DevicesReport> {
        context.runtime.check()?;
        let DevicesOptions { provider, account, device, output } = self;
        if output.is_some() && device.is_none() {
            refuse!("no device is named to write"; "add `device`");
        }
        if account.is_some() && provider.is_none() {
            refuse!("an account belongs to a provider"; "add `provider`");
        }
        output.iter().try_for_each(|path| check_writable(path))?;
        let save = |device: &Chip| output.iter().try_for_each(|path| device.save(path));

        let Some(provider) = *provider else {
            let devices = match device {
                None => built_in_devices()?,
                Some(name) => vec![context.device(name)?.without_problem()?],
            };
            devices.iter().try_for_each(save)?;
            let summary = |device| DeviceSummary::default().with(device);
            return Ok(DevicesReport {
                devices: devices.iter().map(summary).collect(),
                families: FAMILIES.iter().map(|(name, size)| format!("{name}[:{size}]")).collect(),
                warnings: context.take_warnings(),
            });
        };

        let service = provider.connect(&Login::named(account.as_ref()), &context.runtime)?;
        let listed = |entry| DeviceSummary::listed(provider, entry);
        let devices = match device {
            None => service.list(&mut context.warnings)?.into_iter().map(listed).collect(),
            Some(name) => {
                let backend = service.describe(&service.resolve(name)?)?;
                if output.is_some() {
                    save(backend.calibration()?)?;
                }
                vec![backend.device.iter().fold(listed(backend.entry.clone()), DeviceSummary::with)]
            }
        };
        Ok(DevicesReport { devices, families: Vec::new(), warnings: context.take_warnings() })
    }
}
