//! What a task's options change: who pays, the price, the limits and the request.

use jiff::Timestamp;
use reqwest::Method;
use risqc_base::numeric::round_to;
use risqc_base::{Result, refuse};
use serde_json::{Map, Value, json};

use super::devices::{shots_range, timestamp};
use super::{Braket, PROGRAM_SET, TAG, device_filter, schema_header};
use crate::provider::options::variable;
use crate::provider::{Backend, JobLimits, JobPacking, JobSpec, RunOptions, Tariff};

/// The variables in which Braket's own SDK keeps a reservation.
const RESERVED_DEVICE: &str = "AMZN_BRAKET_RESERVATION_DEVICE_ARN";
const RESERVED_WINDOW: &str = "AMZN_BRAKET_RESERVATION_TIME_WINDOW_ARN";
const DEBIAS: &str = "braket.device_schema.error_mitigation.debias.Debias";
/// From Braket's quotas for IonQ within a reservation, which its capabilities do not hold.
const RESERVED_IONQ_GATES: usize = 5000;
const RESERVED_DEBIAS_SHOTS: u64 = 500;
/// From Braket's quotas: the size of a task's action.
const MAX_ACTION_BYTES: usize = 5_000_000;
/// AWS's limits on the tags of a resource, and on the characters of a key and of a value.
const MAX_TAGS: usize = 50;
const MAX_TAG_CHARS: [usize; 2] = [128, 256];

/// The reservation for a task on this device: the one given, or else the one in the variables.
pub(super) fn reservation(device: &str, given: Option<String>) -> Result<Option<String>> {
    let half = |set: &str, unset: &str| {
        refuse!(
            "{set} is set and {unset} is not, so the task would be billed on demand";
            "set both or neither, or name the `reservation`"
        )
    };
    let window = match (given, variable(RESERVED_DEVICE), variable(RESERVED_WINDOW)) {
        (Some(window), ..) => window,
        (None, None, Some(_)) => return half(RESERVED_WINDOW, RESERVED_DEVICE),
        (None, Some(reserved), Some(window)) if reserved == device => window,
        (None, Some(reserved), None) if reserved == device => {
            return half(RESERVED_DEVICE, RESERVED_WINDOW);
        }
        _ => return Ok(None),
    };
    if !window.starts_with("arn:") || window.contains(char::is_whitespace) {
        refuse!("{window:?} is not the ARN of a reservation"; "copy it from Braket's console");
    }
    if device.contains("/quantum-simulator/") {
        refuse!("a simulator cannot be reserved, and would be billed on demand"; "leave out the `reservation`");
    }
    Ok(Some(window))
}

impl Braket {
    pub(super) fn offer_device(&self, arn: &str, options: &RunOptions) -> Result<Backend> {
        let (mut backend, capabilities) = self.describe_device(arn)?;
        if options.reservation.is_some() {
            reserve(&mut backend, &capabilities);
        } else if let Some(other) = variable(RESERVED_DEVICE) {
            backend.warnings.push(format!("the reservation in {RESERVED_DEVICE} is for {other}, so this task is billed on demand"));
        }
        if options.debias {
            debias(&mut backend, &capabilities, options.reservation.is_some())?;
        } else {
            // Debiasing is asked for with the width of one circuit, so it needs a task for each.
            backend.packing = packing(&capabilities["action"][PROGRAM_SET]);
        }
        let account = self.aws.payer(self.region_of(arn))?;
        let reserved =
            options.reservation.as_ref().map(|window| format!("the reservation {window}, of "));
        backend.payer = Some(reserved.unwrap_or_default() + &account);
        if options.reservation.is_none() && backend.tariff.usd.is_some() {
            backend.allowance_usd = self.usd_left(arn);
        }
        Ok(backend)
    }

    /// What the tightest spending limit on a device leaves. Many accounts may not ask, and a task
    /// does not depend on the answer, so there is one attempt and a failure gives `None`.
    fn usd_left(&self, arn: &str) -> Option<f64> {
        let query = json!({"filters": device_filter(arn), "maxResults": 100});
        let reply =
            self.attempt(self.region_of(arn), Method::POST, "/spending-limits", Some(&query));
        let (limits, _) = reply.ok()?.page::<Value>("spendingLimits", "nextToken").ok()?;
        let now = Timestamp::now();
        let applies = |limit: &&Value| {
            let [start, end] = ["startAt", "endAt"].map(|key| timestamp(&limit["timePeriod"][key]));
            limit["deviceArn"] == arn
                && start.is_none_or(|start| start <= now)
                && end.is_none_or(|end| now < end)
        };
        let left = |limit: &Value| {
            let usd = |key: &str| limit[key].as_str()?.parse::<f64>().ok();
            let left = usd("spendingLimit")? - usd("totalSpend")? - usd("queuedSpend")?;
            Some(round_to(left.max(0.0), 6))
        };
        limits.iter().filter(applies).filter_map(left).reduce(f64::min)
    }
}

/// A device with program sets publishes their limits.
fn packing(rules: &Value) -> JobPacking {
    let limit = |key: &str| rules[key].as_u64();
    match limit("maximumExecutables").zip(limit("maximumTotalShots")) {
        Some((circuits @ 2.., shots)) => {
            let (circuits, bytes) = (circuits as usize, MAX_ACTION_BYTES);
            JobPacking::Together(JobLimits { circuits, bytes, ..JobLimits::of_shots(shots) })
        }
        _ => JobPacking::Apart,
    }
}

/// Gives a device the price, the limits and the hours of a reservation.
fn reserve(backend: &mut Backend, capabilities: &Value) {
    backend.tariff =
        Tariff::free("the reservation is paid by the hour, and its tasks cost nothing more");
    backend.entry.next_window = None;
    if backend.entry.id.contains("/ionq/") {
        backend.shots[0] = 1;
        backend.device.iter_mut().for_each(|chip| chip.max_gates = Some(RESERVED_IONQ_GATES));
    }
    let published = shots_range(&capabilities["service"]["reservationShotsRange"]);
    backend.shots = published.unwrap_or(backend.shots);
}

/// Raises a device's fewest shots to those that debiasing needs, if it has that.
fn debias(backend: &mut Backend, capabilities: &Value, is_reserved: bool) -> Result<()> {
    let Some(scheme) = capabilities["provider"]["errorMitigation"].get(DEBIAS) else {
        refuse!("{} does not offer debiasing", backend.entry.name; "leave out `debias`, which is for IonQ's devices");
    };
    let usual = scheme["minimumShots"].as_u64().unwrap_or(1);
    let fewest = if is_reserved { usual.min(RESERVED_DEBIAS_SHOTS) } else { usual };
    backend.shots[0] = backend.shots[0].max(fewest);
    Ok(())
}

/// The `deviceParameters` that ask IonQ for debiasing.
pub(super) fn debias_parameters(qubits: usize) -> Value {
    let header = |name: &str| schema_header(&format!("braket.device_schema.{name}"));
    json!({
        "braketSchemaHeader": header("ionq.ionq_device_parameters"),
        "paradigmParameters": {
            "braketSchemaHeader": header("gate_model_parameters"),
            "qubitCount": qubits,
            "disableQubitRewiring": false,
        },
        "errorMitigation": [{"type": DEBIAS}],
    })
}

/// The task's own tag, and the user's.
pub(super) fn tags(spec: &JobSpec) -> Result<Map<String, Value>> {
    let mut tags = Map::from_iter([(TAG.to_owned(), json!(spec.key))]);
    for tag in &spec.options.tags {
        let (key, value) = tag.split_once('=').unwrap_or((tag, ""));
        if key == TAG || key.to_lowercase().starts_with("aws:") {
            refuse!("the key {key} is reserved"; "choose another `tag`");
        }
        let [longest_key, longest_value] = MAX_TAG_CHARS;
        if !(1..=longest_key).contains(&key.chars().count())
            || value.chars().count() > longest_value
        {
            refuse!("AWS does not take the `tag` {tag}"; "a key has 1 to {longest_key} characters, and a value up to {longest_value}");
        }
        if tags.insert(key.to_owned(), value.into()).is_some_and(|earlier| earlier != value) {
            refuse!("the `tag` {key} has two values"; "give each key once");
        }
    }
    if tags.len() > MAX_TAGS {
        refuse!("a task cannot have {} tags", tags.len() - 1; "AWS takes {} beside risqc's own", MAX_TAGS - 1);
    }
    Ok(tags)
}
