//! IBM's backend configuration and properties.

use std::collections::HashMap;

use serde::Deserialize;

use super::{Coupler, Device, Dialect, MAX_QUBITS, Quality, Qubit};
use crate::Result;
use crate::error::refuse;
use crate::files::json;

#[derive(Deserialize)]
struct Configuration {
    backend_name: String,
    n_qubits: u32,
    basis_gates: Vec<String>,
    coupling_map: Option<Vec<[u32; 2]>>,
    coords: Option<Vec<[f64; 2]>>,
}

/// The calibration of a backend.
#[derive(Default, Deserialize)]
pub(super) struct Properties {
    backend_name: Option<String>,
    last_update_date: Option<String>,
    qubits: Vec<Vec<Figure>>,
    gates: Vec<GateFigures>,
}

#[derive(Deserialize)]
struct GateFigures {
    gate: String,
    qubits: Vec<u32>,
    parameters: Vec<Figure>,
}

#[derive(Deserialize)]
struct Figure {
    name: String,
    value: Option<f64>,
    unit: Option<String>,
}

/// A figure by its name, with times in seconds.
fn figure(figures: &[Figure], name: &str) -> Option<f64> {
    let found = figures.iter().find(|figure| figure.name == name)?;
    let per_second = match found.unit.as_deref() {
        Some("ms") => 1e3,
        Some("us" | "µs") => 1e6,
        Some("ns") => 1e9,
        _ => 1.0,
    };
    Some(found.value? / per_second)
}

pub(super) fn parse(configuration: &str, properties: Properties) -> Result<Device> {
    let Configuration { backend_name, n_qubits, mut basis_gates, coupling_map, coords } =
        json::parse(configuration)?;
    if let Some(other) = properties.backend_name.as_ref().filter(|&other| *other != backend_name) {
        refuse!("the properties beside it are those of {other}, not of {backend_name}");
    }
    if n_qubits as usize > MAX_QUBITS {
        refuse!("the device has {n_qubits} qubits"; "the limit is {MAX_QUBITS}");
    }
    let quality = |gate: &GateFigures| Quality {
        error: figure(&gate.parameters, "gate_error"),
        seconds: figure(&gate.parameters, "gate_length"),
    };
    let gates: HashMap<(&str, &[u32]), Quality> =
        properties.gates.iter().map(|gate| ((&*gate.gate, &*gate.qubits), quality(gate))).collect();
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
        Qubit {
            gate: gates.get(&("sx", &[id][..])).copied().unwrap_or_default(),
            readout: Quality {
                error: figure(figures, "readout_error"),
                seconds: figure(figures, "readout_length"),
            },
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
        let either_way =
            |name| gates.get(&(name, &[a, b][..])).or(gates.get(&(name, &[b, a][..]))).copied();
        Coupler {
            directed: entangler != "cz",
            gate: either_way(entangler).unwrap_or_default(),
            rzz: has_rzz
                .then(|| either_way("rzz").unwrap_or(Quality { error: Some(1.0), seconds: None })),
            ..Coupler::ideal(a, b)
        }
    };
    Ok(Device {
        qubits: (0..n_qubits).map(qubit).collect(),
        couplers: coupling_map.iter().flatten().map(coupler).collect(),
        date: properties.last_update_date.as_deref().map(super::day_of),
        name: backend_name,
        dialect: Some(Dialect::Ibm),
        gates: basis_gates,
        ..Device::default()
    })
}
