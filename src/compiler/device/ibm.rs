//! IBM's backend configuration and properties.

use std::collections::HashMap;

use risqc_base::{Result, refuse};
use risqc_files::json;
use serde::Deserialize;

use super::{Calibration, Chip, Clock, Coupler, Dialect, MAX_QUBITS, Qubit};

#[derive(Deserialize)]
struct Configuration {
    backend_name: String,
    n_qubits: u32,
    basis_gates: Vec<String>,
    coupling_map: Option<Vec<[u32; 2]>>,
    coords: Option<Vec<[f64; 2]>>,
    /// In nanoseconds.
    dt: Option<f64>,
    timing_constraints: Option<HashMap<String, u32>>,
}

/// IBM's alignments are powers of two, so the largest meets them all.
fn clock(dt: f64, constraints: &HashMap<String, u32>) -> Clock {
    let ticks = |name| constraints.get(name).map_or(1, |&ticks| ticks.max(1));
    let step = ticks("granularity").max(ticks("pulse_alignment"));
    Clock { dt: dt / 1e9, step, shortest: ticks("min_length") }
}

/// The calibration of a backend.
#[derive(Default, Deserialize)]
pub(super) struct Properties {
    backend_name: Option<String>,
    last_update_date: Option<String>,
    qubits: Vec<Vec<NamedValue>>,
    gates: Vec<GateFigures>,
}

#[derive(Deserialize)]
struct GateFigures {
    gate: String,
    qubits: Vec<u32>,
    parameters: Vec<NamedValue>,
}

#[derive(Deserialize)]
struct NamedValue {
    name: String,
    value: Option<f64>,
    unit: Option<String>,
}

/// A figure by its name, with times in seconds.
fn figure(figures: &[NamedValue], name: &str) -> Option<f64> {
    let found = figures.iter().find(|figure| figure.name == name)?;
    Some(super::in_seconds(found.value?, found.unit.as_deref().unwrap_or_default()))
}

/// The error of a part, which is 1 if IBM has taken it out of service, whatever was last measured.
fn error(figures: &[NamedValue], name: &str) -> Option<f64> {
    if figure(figures, "operational") == Some(0.0) { Some(1.0) } else { figure(figures, name) }
}

pub(super) fn parse(configuration: &str, properties: Properties) -> Result<Chip> {
    let configuration: Configuration = json::parse(configuration)?;
    let Configuration { backend_name, n_qubits, mut basis_gates, coords, .. } = configuration;
    if let Some(other) = properties.backend_name.as_ref().filter(|&other| *other != backend_name) {
        refuse!("the properties beside it are those of {other}, not of {backend_name}");
    }
    if n_qubits as usize > MAX_QUBITS {
        refuse!("the device has {n_qubits} qubits"; "the limit is {MAX_QUBITS}");
    }
    let calibration = |gate: &GateFigures| Calibration {
        error: error(&gate.parameters, "gate_error"),
        seconds: figure(&gate.parameters, "gate_length"),
    };
    let gates: HashMap<(&str, &[u32]), Calibration> = properties
        .gates
        .iter()
        .map(|gate| ((&*gate.gate, &*gate.qubits), calibration(gate)))
        .collect();
    // IBM's client strips the fractional gates from a saved configuration; the properties keep them.
    for fractional in ["rx", "rzz"] {
        if gates.keys().any(|key| key.0 == fractional)
            && !basis_gates.iter().any(|gate| gate == fractional)
        {
            basis_gates.push(fractional.to_owned());
        }
    }
    let qubit = |id: u32| {
        let figures = properties.qubits.get(id as usize).map_or(&[][..], Vec::as_slice);
        let own = |name| gates.get(&(name, &[id][..])).copied();
        // A program may use any of these gates, so the qubit is dead if one of them is.
        let dead = ["x", "rx", "rz"].into_iter().filter_map(own).find(|gate| !gate.works());
        let unread = own("measure").filter(|gate| !gate.works()).and_then(|gate| gate.error);
        Qubit {
            gate: own("sx").filter(|sx| !sx.works()).or(dead).or(own("sx")).unwrap_or_default(),
            readout: Calibration {
                error: unread.or(error(figures, "readout_error")),
                seconds: figure(figures, "readout_length"),
            },
            misread: figure(figures, "prob_meas1_prep0")
                .zip(figure(figures, "prob_meas0_prep1"))
                .map(Into::into),
            t1: figure(figures, "T1"),
            t2: figure(figures, "T2"),
            position: coords.as_ref().and_then(|coords| coords.get(id as usize)).copied(),
            ..Qubit::ideal(id)
        }
    };
    let entangler = ["cz", "ecr", "cx"]
        .into_iter()
        .find(|name| basis_gates.iter().any(|gate| gate == name))
        .unwrap_or("cz");
    let has_rzz = gates.keys().any(|key| key.0 == "rzz");
    let coupler = |&[a, b]: &[u32; 2]| {
        let either_way = |name| {
            let [forth, back] = [[a, b], [b, a]].map(|pair| gates.get(&(name, &pair[..])).copied());
            // A symmetric gate is one pulse, so it is dead if either order is marked as dead.
            let dead = back.filter(|back| matches!(name, "cz" | "rzz") && !back.works());
            dead.or(forth).or(back)
        };
        Coupler {
            directed: entangler != "cz",
            gate: either_way(entangler).unwrap_or_default(),
            rzz: has_rzz.then(|| {
                either_way("rzz").unwrap_or(Calibration { error: Some(1.0), seconds: None })
            }),
            ..Coupler::ideal(a, b)
        }
    };
    let constraints = configuration.timing_constraints.unwrap_or_default();
    Ok(Chip {
        qubits: (0..n_qubits).map(qubit).collect(),
        couplers: configuration.coupling_map.iter().flatten().map(coupler).collect(),
        date: properties.last_update_date.as_deref().map(super::day_of),
        name: backend_name,
        dialect: Some(Dialect::Ibm),
        gates: basis_gates,
        clock: configuration.dt.filter(|&dt| dt > 0.0).map(|dt| clock(dt, &constraints)),
        ..Chip::default()
    })
}
