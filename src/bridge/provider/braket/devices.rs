//! Braket's devices, which are spread over regions.

use itertools::Itertools;
use jiff::Timestamp;
use reqwest::Method;
use risqc_base::{Error, ErrorKind, Result, refuse};
use risqc_compiler::device::Chip;
use serde::Deserialize;
use serde_json::{Value, json};

use super::hours::next_window;
use super::{Braket, PROGRAM};
use crate::provider::fault::FaultKind;
use crate::provider::http::{escape, printable};
use crate::provider::{Backend, CallFault, DeviceEntry, Tariff};

/// The regions in which Braket's own SDK looks for devices.
const REGIONS: [&str; 5] = ["us-east-1", "us-west-1", "us-west-2", "eu-west-2", "eu-north-1"];
/// AWS's list price for a task on a QPU. The device's capabilities do not hold it.
const USD_PER_TASK: f64 = 0.30;

/// A device, as `SearchDevices` gives it or with the details of `GetDevice`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct BraketDevice {
    device_arn: String,
    device_name: String,
    provider_name: String,
    device_status: String,
    #[serde(default)]
    device_status_reason: Value,
    device_capabilities: Option<String>,
    device_queue_info: Option<Vec<Value>>,
}

/// A time, which AWS writes as seconds since 1970 or in RFC 3339 form.
pub(super) fn timestamp(time: &Value) -> Option<Timestamp> {
    let counted = time.as_f64().and_then(|seconds| Timestamp::from_second(seconds as i64).ok());
    counted.or_else(|| time.as_str()?.parse().ok())
}

impl BraketDevice {
    fn reason(&self) -> Option<String> {
        let why = printable(self.device_status_reason["reason"].as_str()?);
        let end = timestamp(&self.device_status_reason["estimatedEndAt"]);
        let end = end.map(|end| format!(", until about {end:.0}")).unwrap_or_default();
        Some(why.to_lowercase().replace('_', " ") + &end)
    }

    fn entry(&self) -> DeviceEntry {
        let words = format!("{} {}", self.provider_name, self.device_name).to_lowercase();
        let words = words.split(|c: char| !c.is_ascii_alphanumeric());
        let queues = self.device_queue_info.iter().flatten();
        // A long queue is given as a bound, such as ">4000".
        let sizes =
            queues.filter(|queue| queue["queue"] == "QUANTUM_TASKS_QUEUE").filter_map(|queue| {
                queue["queueSize"].as_str()?.trim_start_matches('>').parse::<u64>().ok()
            });
        DeviceEntry {
            name: words.filter(|word| !word.is_empty()).dedup().join("_"),
            queue: sizes.reduce(u64::saturating_add),
            reason: self.reason(),
            ..DeviceEntry::new(&printable(&self.device_arn), &printable(&self.device_status))
        }
    }
}

impl Braket {
    /// The devices of every region that answers, and the errors of those that do not.
    fn search(&self) -> Result<(Vec<DeviceEntry>, Vec<Error>)> {
        let (mut entries, mut errors) = (Vec::new(), Vec::new());
        for region in REGIONS {
            match self.search_pages::<BraketDevice>(region, "/devices", "devices", json!([])) {
                Ok(found) => entries.extend(found.iter().map(BraketDevice::entry)),
                // Only an account's policy differs by region; anything else would fail five times.
                Err(fault) if fault.kind != FaultKind::Unauthorised && entries.is_empty() => {
                    return Err(fault.error);
                }
                Err(fault) if fault.error.kind() == ErrorKind::Input => return Err(fault.error),
                Err(fault) => errors.push(fault.error.within(region)),
            }
        }
        if errors.len() == REGIONS.len() {
            return Err(errors.swap_remove(0));
        }
        Ok((entries.into_iter().unique_by(|entry| entry.id.clone()).collect(), errors))
    }

    fn details(&self, arn: &str) -> Result<(DeviceEntry, Value), CallFault> {
        let (region, path) = (self.region_of(arn), format!("/device/{}", escape(arn)));
        self.aws.http.pace.retry(|| {
            let device: BraketDevice = self.attempt(region, Method::GET, &path, None)?.json()?;
            let text = device.device_capabilities.as_deref().unwrap_or_default();
            let capabilities: Value = serde_json::from_str(text).map_err(CallFault::garbled)?;
            let qubits =
                capabilities["paradigm"]["qubitCount"].as_u64().map(|count| count as usize);
            let next_window =
                next_window(&capabilities["service"]["executionWindows"], Timestamp::now());
            Ok((DeviceEntry { qubits, next_window, ..device.entry() }, capabilities))
        })
    }

    pub(super) fn list_devices(&self, warnings: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        let (mut entries, mut errors) = self.search()?;
        // Only a device's own page has its queue and its hours.
        for entry in entries.iter_mut().filter(|entry| entry.status != "retired") {
            match self.details(&entry.id) {
                Ok((details, _)) => *entry = details,
                Err(fault) => errors.push(fault.error.within(&entry.name)),
            }
        }
        warnings.extend(errors.iter().map(|error| error.cause().to_owned()));
        entries.sort_by_key(|entry| (entry.status == "retired", entry.name.clone()));
        Ok(entries)
    }

    pub(super) fn find_arn(&self, name: &str) -> Result<String> {
        if name.starts_with("arn:") {
            return Ok(name.to_owned());
        }
        let (entries, errors) = self.search()?;
        let by_arn = entries.iter().filter(|entry| !entry.is_closed()).find(|entry| {
            entry.id.rsplit('/').next().is_some_and(|last| last.eq_ignore_ascii_case(name))
        });
        match by_arn.map_or_else(|| DeviceEntry::pick(&entries, name), Ok) {
            Ok(entry) => Ok(entry.id.clone()),
            // It may be in a region that did not answer.
            Err(unknown) => Err(errors.into_iter().next().unwrap_or(unknown)),
        }
    }

    /// A device on demand, and its capabilities.
    pub(super) fn describe_device(&self, arn: &str) -> Result<(Backend, Value)> {
        let (entry, capabilities) = self.details(arn).map_err(|fault| match fault.kind {
            FaultKind::Missing => Error::input(format!("the account has no device {arn}"))
                .with_hint("`risqc devices provider=braket` lists them"),
            _ => fault.error,
        })?;
        let (service, actions) = (&capabilities["service"], &capabilities["action"]);
        let rules = &actions[PROGRAM];
        if actions.is_object() && rules.is_null() {
            refuse!("{} does not run OpenQASM programs", entry.name; "choose a gate-based device");
        }
        let has_layout = capabilities["paradigm"]["connectivity"].is_object();
        let device = || Chip::from_braket(entry.name.clone(), &capabilities.to_string());
        let device = has_layout.then(device).transpose().map_err(|error| {
            Error::provider(format!("cannot read the capabilities of {arn}: {}", error.cause()))
        })?;
        let device = device
            .map(|chip| Chip { max_gates: chip.max_gates.or(Chip::braket_max_gates(arn)), ..chip });
        let pragmas = rules["supportedPragmas"].as_array();
        let backend = Backend {
            entry,
            device,
            takes_physical: pragmas.is_none_or(|pragmas| pragmas.contains(&json!("verbatim"))),
            portable_gates: Vec::deserialize(&rules["supportedOperations"]).ok(),
            shots: shots_range(&service["shotsRange"]).unwrap_or([1, u64::MAX]),
            tariff: tariff(&service["deviceCost"]),
            ..Backend::default()
        };
        Ok((backend, capabilities))
    }
}

pub(super) fn shots_range(range: &Value) -> Option<[u64; 2]> {
    <[u64; 2]>::deserialize(range).ok().map(|[fewest, most]| [fewest.max(1), most])
}

fn tariff(cost: &Value) -> Tariff {
    let (usd, terms) = match (cost["price"].as_f64(), cost["unit"].as_str()) {
        (Some(price), Some("shot")) => (
            Some([USD_PER_TASK, price]),
            format!("on demand, USD {USD_PER_TASK:.2} for the task and USD {price} for each shot"),
        ),
        (Some(price), Some("task")) => (Some([price, 0.0]), format!("USD {price} for the task")),
        (Some(price), Some(unit)) => {
            (None, format!("USD {price} for each {}, for as long as it runs", unit.escape_debug()))
        }
        _ => (None, "the device publishes no price".to_owned()),
    };
    Tariff { usd, seconds: None, terms }
}
