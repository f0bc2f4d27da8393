//! A Rigetti QCS instruction set architecture.

use risqc_base::Result;
use risqc_files::json;
use serde::Deserialize;

use super::{Calibration, Chip, Coupler, Dialect, Qubit};

#[derive(Deserialize)]
struct Isa {
    name: String,
    instructions: Vec<Operation>,
    #[serde(default)]
    benchmarks: Vec<Operation>,
}

#[derive(Deserialize)]
struct Operation {
    name: String,
    sites: Vec<IsaSite>,
}

#[derive(Deserialize)]
struct IsaSite {
    node_ids: Vec<u32>,
    #[serde(default)]
    characteristics: Vec<Characteristic>,
}

#[derive(Deserialize)]
struct Characteristic {
    name: String,
    value: f64,
    timestamp: Option<String>,
}

impl IsaSite {
    fn figure(&self, name: &str) -> Option<f64> {
        self.characteristics.iter().find(|figure| figure.name == name).map(|figure| figure.value)
    }
}

/// Takes qubits and couplers from the sites of the instructions, since the architecture also lists
/// parts that have no gates.
pub(super) fn parse(text: &str) -> Result<Chip> {
    let isa: Isa = json::parse(text)?;
    let all = || isa.instructions.iter().chain(&isa.benchmarks);
    let sites = |name: &'static str| {
        all().filter(move |operation| operation.name == name).flat_map(|operation| &operation.sites)
    };
    let site = |name, id: u32| sites(name).find(|site| site.node_ids == [id]);
    let qubit = |id: u32| {
        let figure = |operation, name| site(operation, id)?.figure(name);
        Qubit {
            gate: Calibration::of_fidelity(figure("randomized_benchmark_1q", "fRB")),
            readout: Calibration::of_fidelity(figure("MEASURE", "fRO")),
            t1: figure("FreeInversionRecovery", "T1"),
            t2: figure("FreeInductionDecay", "T2"),
            ..Qubit::ideal(id)
        }
    };
    let is_usable =
        |id: &u32| ["RX", "RZ", "MEASURE"].into_iter().all(|name| site(name, *id).is_some());
    let ids = sites("RX").flat_map(|site| &site.node_ids).copied().filter(is_usable);
    let entangler = if sites("CZ").next().is_some() { "CZ" } else { "ISWAP" };
    let coupler = |site: &IsaSite| match site.node_ids[..] {
        [a, b] if is_usable(&a) && is_usable(&b) => Some(Coupler {
            gate: Calibration::of_fidelity(site.figure(&format!("f{entangler}"))),
            ..Coupler::ideal(a, b)
        }),
        _ => None,
    };
    let figures =
        all().flat_map(|operation| &operation.sites).flat_map(|site| &site.characteristics);
    let gates = isa.instructions.iter().filter(|gate| !gate.sites.is_empty());
    Ok(Chip {
        qubits: ids.map(qubit).collect(),
        couplers: sites(entangler).filter_map(coupler).collect(),
        date: figures.filter_map(|figure| figure.timestamp.as_deref()).max().map(super::day_of),
        dialect: Some(Dialect::Quil),
        gates: gates.map(|gate| gate.name.clone()).collect(),
        name: isa.name.clone(),
        ..Chip::default()
    })
}
