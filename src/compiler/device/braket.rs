//! Amazon Braket's device capabilities.

use std::collections::BTreeMap;

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};
use risqc_files::json;
use serde::Deserialize;
use serde_json::Value;

use super::{Calibration, Chip, Coupler, Dialect, MAX_QUBITS, Qubit};

/// The most gates in a circuit, which the capabilities do not hold. IonQ's is Braket's quota outside a
/// reservation. AQT's own client allows 2000 operations, of which the measurement is one. Rigetti's
/// is as a third party quotes it.
const MAX_GATES: [(&str, usize); 3] = [("ionq", 2000), ("aqt", 1999), ("rigetti", 20_000)];
/// The latest of the machines that Braket's own SDK lists as retired.
const RETIRED: [&str; 4] = ["ankaa2", "ankaa3", "aria1", "aria2"];

impl Chip {
    /// The limit on gates of the maker that a device's ARN or the name of a schema has in it.
    pub fn braket_max_gates(name: &str) -> Option<usize> {
        let limit = |word| MAX_GATES.into_iter().find(|(maker, _)| *maker == word);
        name.split(['/', '.']).find_map(limit).map(|(_, gates)| gates)
    }

    /// Whether this is a snapshot of a machine that is known to take no more jobs.
    pub fn is_retired(&self) -> bool {
        let name = self.name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        RETIRED.iter().any(|model| name.ends_with(model))
    }
}

#[derive(Deserialize)]
struct Capabilities {
    #[serde(default, rename = "braketSchemaHeader")]
    schema: Value,
    paradigm: Paradigm,
    /// Its shape differs between vendors and versions.
    #[serde(default)]
    standardized: Value,
    #[serde(default)]
    provider: Value,
    #[serde(default)]
    service: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Paradigm {
    qubit_count: u32,
    native_gate_set: Vec<String>,
    connectivity: Connectivity,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Connectivity {
    fully_connected: bool,
    #[serde(default)]
    connectivity_graph: BTreeMap<String, Vec<String>>,
}

/// The first entry of a list of fidelities that `wanted` accepts.
fn fidelity(list: &Value, wanted: impl Fn(&Value) -> bool) -> Option<f64> {
    list.as_array()?.iter().find(|entry| wanted(entry))?["fidelity"].as_f64()
}

fn seconds(time: &Value) -> Option<f64> {
    Some(super::in_seconds(time["value"].as_f64()?, &time["unit"].as_str()?.to_lowercase()))
}

pub(super) fn parse(text: &str) -> Result<Chip> {
    let Capabilities { schema, paradigm, standardized, provider, service } = json::parse(text)?;
    let Paradigm { qubit_count, native_gate_set, connectivity } = paradigm;
    if qubit_count as usize > MAX_QUBITS / 8 {
        refuse!("the device has {qubit_count} qubits"; "the limit for a Braket device is {}", MAX_QUBITS / 8);
    }
    let label = |text: &String| {
        text.parse::<u32>().map_err(|_| Error::input(format!("{text:?} is not a qubit number")))
    };
    let listed = connectivity
        .connectivity_graph
        .iter()
        .flat_map(|(a, others)| others.iter().map(move |b| Ok([label(a)?, label(b)?])));
    let mut pairs: Vec<[u32; 2]> = listed.collect::<Result<_>>()?;
    if pairs.is_empty() && connectivity.fully_connected {
        pairs = (0..qubit_count).array_combinations().collect();
    }

    // IonQ gives one figure for the whole device, where others give one for each qubit or pair.
    let overall = |fidelities: &str, vendor: &str, duration: &str| Calibration {
        seconds: seconds(&standardized[duration]),
        ..Calibration::of_fidelity(
            fidelity(&standardized[fidelities], |_| true)
                .or(provider["fidelity"][vendor]["mean"].as_f64()),
        )
    };
    let own = |fidelity: Option<f64>, overall: Calibration| Calibration {
        error: Calibration::of_fidelity(fidelity).error.or(overall.error),
        ..overall
    };
    let qubit = |id: u32| {
        let figures = &standardized["oneQubitProperties"][id.to_string()];
        let named = |name: &str| {
            fidelity(&figures["oneQubitFidelity"], |entry| entry["fidelityType"]["name"] == name)
        };
        let pulse =
            named("RANDOMIZED_BENCHMARKING").or(named("SIMULTANEOUS_RANDOMIZED_BENCHMARKING"));
        Qubit {
            gate: own(pulse, overall("singleQubitFidelity", "1Q", "singleQubitGateDuration")),
            readout: own(named("READOUT"), overall("readoutFidelity", "spam", "readoutDuration")),
            // IQM lists these errors under the key of a fidelity.
            misread: named("READOUT_ERROR_0_TO_1")
                .zip(named("READOUT_ERROR_1_TO_0"))
                .map(Into::into),
            t1: seconds(&figures["T1"]).or(seconds(&standardized["T1"])),
            t2: seconds(&figures["T2"]).or(seconds(&standardized["T2"])),
            ..Qubit::ideal(id)
        }
    };
    let entangler = ["cz", "iswap", "zz", "xx"]
        .into_iter()
        .find(|name| native_gate_set.iter().any(|gate| gate.eq_ignore_ascii_case(name)));
    let is_entangler = |entry: &Value| {
        entry["gateName"].as_str().zip(entangler).is_none_or(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    let coupler = |&[a, b]: &[u32; 2]| {
        let figure = |key: String| {
            fidelity(&standardized["twoQubitProperties"][key]["twoQubitGateFidelity"], is_entangler)
        };
        let found = figure(format!("{a}-{b}")).or_else(|| figure(format!("{b}-{a}")));
        Coupler {
            gate: own(found, overall("twoQubitGateFidelity", "2Q", "twoQubitGateDuration")),
            ..Coupler::ideal(a, b)
        }
    };
    Ok(Chip {
        qubits: pairs.iter().flatten().copied().sorted().dedup().map(qubit).collect(),
        couplers: pairs.iter().map(coupler).collect(),
        date: service["updatedAt"].as_str().map(super::day_of),
        dialect: Some(Dialect::Braket),
        max_gates: [&provider["braketSchemaHeader"], &schema]
            .into_iter()
            .find_map(|header| Chip::braket_max_gates(header["name"].as_str()?)),
        gates: native_gate_set,
        ..Chip::default()
    })
}
