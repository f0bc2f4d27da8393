//! IBM's devices, and the terms on which an instance gets them.

use risqc_base::{Result, refuse};
use risqc_compiler::device::Chip;
use risqc_compiler::emit::IBM_MAX_BYTES;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Ibm, is_mock};
use crate::provider::http::{escape, printable};
use crate::provider::options::IBM_MAX_SECONDS;
use crate::provider::{Backend, CallFault, DeviceEntry, JobLimits, JobPacking, Tariff};

/// IBM's limit on the shots of all the circuits of a job together.
const MAX_SHOTS: u64 = 10_000_000;
/// From IBM's guide to workload usage: the time to load a job, and the usual pause between shots.
const OVERHEAD_SECONDS: f64 = 2.0;
const USUAL_REP_DELAY_MICROSECONDS: f64 = 250.0;

#[derive(Deserialize)]
struct IbmDeviceList {
    devices: Vec<IbmDevice>,
}

#[derive(Deserialize)]
pub(super) struct IbmDevice {
    name: String,
    #[serde(default)]
    status: Value,
    #[serde(default)]
    class: Value,
    qubits: Option<usize>,
    queue_length: Option<i64>,
}

impl IbmDevice {
    pub(super) fn entry(&self) -> DeviceEntry {
        let reason = self.status["reason"].as_str().filter(|_| self.status["name"] != "online");
        let status = self.status["name"].as_str().unwrap_or("unknown");
        DeviceEntry {
            reason: reason.map(printable).filter(|reason| !reason.is_empty()),
            queue: self.queue_length.and_then(|length| length.try_into().ok()),
            qubits: self.qubits,
            ..DeviceEntry::new(&printable(&self.name), &printable(status))
        }
    }
}

impl Ibm {
    /// Listings show mocks only on request.
    pub(super) fn listing(&self, with_mocks: bool) -> Result<Vec<IbmDevice>> {
        let path = if with_mocks { "/backends?include_mocks=true" } else { "/backends" };
        Ok(self.get::<IbmDeviceList>(path)?.devices)
    }

    /// A device's configuration, and the chip that it describes together with its calibration.
    fn chip(&self, backend: &str) -> Result<(Value, Chip), CallFault> {
        let get = |part| {
            let path = format!("/backends/{}/{part}", escape(backend));
            self.session.attempt(self.call(reqwest::Method::GET, &path))?.json::<Value>()
        };
        self.session.http.pace.retry(|| {
            let (configuration, mut properties) = (get("configuration")?, get("properties")?);
            // IBM's own client overwrites this name too.
            let properties = properties.as_object_mut().filter(|all| !all.is_empty()).map(|all| {
                all.remove("backend_name");
                json!(all).to_string()
            });
            let chip = Chip::from_ibm(&configuration.to_string(), properties.as_deref());
            Ok((configuration, chip.map_err(|error| CallFault::garbled(error.cause()))?))
        })
    }

    /// A device, priced for this many seconds between shots.
    pub(super) fn describe_device(&self, backend: &str, rep_delay: Option<f64>) -> Result<Backend> {
        let listing = self.listing(is_mock(backend))?;
        let entries: Vec<_> = listing.iter().map(IbmDevice::entry).collect();
        let entry = DeviceEntry::pick(&entries, backend)?.clone();
        if entry.id != backend {
            refuse!("the account has no device called {backend}"; "did you mean {}?", entry.id);
        }
        let is_mock =
            is_mock(backend) || listing.iter().any(|it| it.name == backend && it.class == "mock");
        let (configuration, chip) = self.chip(backend)?;
        let pause = microseconds_between_shots(backend, &configuration, rep_delay)?;
        let tariff = match is_mock {
            true => Tariff::free("IBM does not charge for a mock"),
            false => Tariff {
                usd: None,
                seconds: Some([OVERHEAD_SECONDS, pause / 1e6]),
                terms: format!(
                    "IBM bills QPU time at the rate of your plan: about {OVERHEAD_SECONDS} s, and for each shot the circuit and {pause} us; bills have been up to 4% higher"
                ),
            },
        };
        Ok(Backend {
            device: Some(Chip { name: entry.name.clone(), ..chip }),
            is_mock,
            packing: JobPacking::Together(JobLimits {
                bytes: IBM_MAX_BYTES,
                seconds: IBM_MAX_SECONDS.into(),
                ..JobLimits::of_shots(MAX_SHOTS)
            }),
            ..Backend::new(entry, MAX_SHOTS, tariff)
        })
    }

    pub(super) fn payer(&self) -> String {
        let account =
            self.session.account.name.as_ref().map(|name| format!(", of the saved account {name}"));
        let payer = format!("the instance {}{}", self.instance, account.unwrap_or_default());
        self.session.http.redacted(&payer)
    }

    /// What the instance has left, in seconds of QPU time and in resource units. A job does not depend
    /// on it, so a failed call gives neither.
    pub(super) fn allowance(&self) -> [Option<f64>; 2] {
        let usage: Value = self.get("/instances/usage").unwrap_or_default();
        let [seconds, units] = ["seconds", "ru"].map(|unit| {
            let amount =
                |name| usage[format!("usage_{name}_{unit}")].as_f64().filter(|&it| it > 0.0);
            let left =
                amount("limit").or(amount("allocation"))? - amount("consumed").unwrap_or(0.0);
            // An instance without a limit may run past its allocation, at a lower priority.
            (left > 0.0 || amount("limit").is_some()).then_some(left.max(0.0))
        });
        // The plan may be spent though the instance's own share is not.
        match usage["usage_limit_reached"] == true {
            true => [Some(0.0), units.map(|_| 0.0)],
            false => [seconds, units],
        }
    }
}

/// The pause that was asked for in seconds, if the device allows it, or else the device's own.
fn microseconds_between_shots(
    name: &str,
    configuration: &Value,
    asked: Option<f64>,
) -> Result<f64> {
    let usual = configuration["default_rep_delay"].as_f64().unwrap_or(USUAL_REP_DELAY_MICROSECONDS);
    let Some(seconds) = asked else { return Ok(usual) };
    if configuration["dynamic_reprate_enabled"] == false {
        refuse!("{name} has a fixed pause between shots"; "leave out `rep_delay`");
    }
    // Rounded to the picosecond, so that an end of the range is not missed by the change of unit.
    let pause = (seconds * 1e12).round() / 1e6;
    match <[f64; 2]>::deserialize(&configuration["rep_delay_range"]) {
        Ok([least, most]) if !(least..=most).contains(&pause) => refuse!(
            "{name} takes a `rep_delay` of {} to {} s, not {seconds}", least / 1e6, most / 1e6;
            "give it in seconds"
        ),
        _ => Ok(pause),
    }
}
