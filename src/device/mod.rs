//! Devices: their qubits, couplers, gates and calibration.
//!
//! [`Device`] is also our own file format. `ibm`, `braket`, `qcs` and `edge_list` translate other
//! files into it, `family` makes ideal lattices, and `catalogue` finds a device from what the user
//! typed. `live` does the same for a provider's reply. Routers see only a [`Graph`] of the parts that work.

mod basis;
mod braket;
mod catalogue;
mod edge_list;
mod family;
mod graph;
mod ibm;
#[cfg(feature = "remote")]
mod live;
mod qcs;

use std::collections::{HashMap, HashSet};
use std::fmt;

pub use basis::Dialect;
pub(crate) use basis::{Basis, Pulses};
pub(crate) use catalogue::{DeviceChoice, built_in_devices};
pub(crate) use family::FAMILIES;
pub(crate) use graph::Graph;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::refuse;
use crate::files::json::Stored;

const MAX_QUBITS: usize = 1 << 14;

/// A qubit's number on its device, as a program writes it. These may have gaps.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub(crate) struct PhysicalQubit(pub u32);

impl fmt::Display for PhysicalQubit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A quantum processor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Device {
    pub name: String,
    /// The day of the calibration.
    pub date: Option<String>,
    /// Where the figures come from.
    pub credit: Option<String>,
    /// The dialect that its provider takes.
    pub dialect: Option<Dialect>,
    /// Native gates by their lower-case names. None stands for CZ with any one-qubit rotation.
    pub gates: Vec<String>,
    /// The most gates that the provider accepts in a program.
    pub max_gates: Option<usize>,
    pub qubits: Vec<Qubit>,
    pub couplers: Vec<Coupler>,
}

/// The error and duration of one operation, where they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quality {
    /// The average infidelity. 1 marks an operation that does not work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

impl Quality {
    /// Vendors mark a dead part with error 1 or fidelity 0.5. Either is no better than a coin.
    pub(crate) fn works(&self) -> bool {
        self.error.is_none_or(|error| error < 0.5)
    }

    fn of_fidelity(fidelity: Option<f64>) -> Self {
        Self {
            error: fidelity.map(|fidelity| if fidelity <= 0.5 { 1.0 } else { 1.0 - fidelity }),
            seconds: None,
        }
    }

    fn is_unknown(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Qubit {
    pub id: PhysicalQubit,
    /// Of one pulse. Z rotations are frame changes, and free.
    #[serde(default, skip_serializing_if = "Quality::is_unknown")]
    pub gate: Quality,
    #[serde(default, skip_serializing_if = "Quality::is_unknown")]
    pub readout: Quality,
    /// In seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub t1: Option<f64>,
    /// In seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub t2: Option<f64>,
    /// Column and row, for drawing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<[f64; 2]>,
}

impl Qubit {
    fn ideal(id: u32) -> Self {
        Self { id: PhysicalQubit(id), ..Self::default() }
    }

    pub(crate) fn works(&self) -> bool {
        self.gate.works() && self.readout.works()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coupler {
    pub qubits: [PhysicalQubit; 2],
    /// Whether its gate exists only with the qubits in this order.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub directed: bool,
    /// Of the device's two-qubit gate.
    #[serde(default, skip_serializing_if = "Quality::is_unknown")]
    pub gate: Quality,
    /// Of a fractional `rzz`, where that is calibrated apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rzz: Option<Quality>,
}

impl Coupler {
    fn ideal(a: u32, b: u32) -> Self {
        Self { qubits: [PhysicalQubit(a), PhysicalQubit(b)], ..Self::default() }
    }

    fn sorted(&self) -> [PhysicalQubit; 2] {
        let [a, b] = self.qubits;
        [a.min(b), a.max(b)]
    }
}

impl Stored for Device {
    const FORMAT: &'static str = "risqc-device";
    const VERSION: u32 = 1;
}

impl Device {
    /// Puts a freshly read device in order, with one entry for each pair, and refuses nonsense.
    pub(crate) fn checked(mut self) -> Result<Self> {
        self.qubits.sort_by_key(|qubit| qubit.id);
        if !(1..=MAX_QUBITS).contains(&self.qubits.len()) {
            refuse!("the device has {} qubits", self.qubits.len(); "the limit is 1 to {MAX_QUBITS}");
        }
        if let Some(pair) = self.qubits.windows(2).find(|pair| pair[0].id == pair[1].id) {
            refuse!("qubit {} is listed twice", pair[0].id);
        }
        let known: HashSet<PhysicalQubit> = self.qubits.iter().map(|qubit| qubit.id).collect();
        let mut pairs: HashMap<[PhysicalQubit; 2], Coupler> = HashMap::new();
        for coupler in std::mem::take(&mut self.couplers) {
            let [a, b] = coupler.qubits;
            if a == b || !known.contains(&a) || !known.contains(&b) {
                refuse!("the coupler {a}-{b} does not join two different qubits of the device");
            }
            pairs
                .entry(coupler.sorted())
                .and_modify(|kept| kept.merge(&coupler))
                .or_insert(coupler);
        }
        self.couplers = pairs.into_values().collect();
        self.couplers.sort_by_key(Coupler::sorted);
        let of_qubits = self.qubits.iter().flat_map(|qubit| [qubit.gate, qubit.readout]);
        let of_couplers = self
            .couplers
            .iter()
            .flat_map(|coupler| [coupler.gate, coupler.rzz.unwrap_or_default()]);
        if let Some(figure) = of_qubits
            .chain(of_couplers)
            .flat_map(|q| [q.error, q.seconds])
            .flatten()
            .find(|&x| x < 0.0)
        {
            refuse!("an error or a duration is {figure}"; "neither can be negative");
        }
        for qubit in &mut self.qubits {
            // A failed measurement of a coherence time is published as 0.
            (qubit.t1, qubit.t2) = (qubit.t1.filter(|&t| t > 0.0), qubit.t2.filter(|&t| t > 0.0));
        }
        self.gates.iter_mut().for_each(|gate| *gate = gate.to_lowercase());
        Ok(self)
    }

    pub(crate) fn qubit(&self, id: PhysicalQubit) -> Option<&Qubit> {
        self.qubits
            .binary_search_by_key(&id, |qubit| qubit.id)
            .ok()
            .map(|place| &self.qubits[place])
    }

    /// The coupler between two qubits, in whichever order.
    pub(crate) fn coupler(&self, a: PhysicalQubit, b: PhysicalQubit) -> Option<&Coupler> {
        let place = self.couplers.binary_search_by_key(&[a.min(b), a.max(b)], Coupler::sorted);
        place.ok().map(|place| &self.couplers[place])
    }

    /// Whether a coupler and both of its qubits work.
    pub(crate) fn is_live(&self, coupler: &Coupler) -> bool {
        coupler.gate.works()
            && coupler.qubits.iter().all(|&id| self.qubit(id).is_some_and(Qubit::works))
    }

    pub(crate) fn is_calibrated(&self) -> bool {
        self.couplers.iter().any(|coupler| coupler.gate.error.is_some() && coupler.gate.works())
    }
}

impl Coupler {
    /// Joins two listings of one pair. A gate with a direction keeps the better one.
    fn merge(&mut self, other: &Self) {
        let (mine, theirs) = (self.gate.error.unwrap_or(0.0), other.gate.error.unwrap_or(0.0));
        let either_way = self.qubits != other.qubits && self.gate.works() && other.gate.works();
        let takes_other = if self.directed { theirs < mine } else { theirs > mine };
        let rzz = self.rzz.into_iter().chain(other.rzz).max_by_key(|rzz| !rzz.works());
        let directed = self.directed && !either_way;
        *self = Self { directed, rzz, ..if takes_other { other.clone() } else { self.clone() } };
    }
}

/// The date of a timestamp.
fn day_of(timestamp: &str) -> String {
    timestamp.chars().take("2026-01-01".len()).collect()
}
