//! Devices: their qubits, couplers, gates and calibration.
//!
//! [`Chip`] is also our own file format. `ibm`, `braket`, `qcs` and `edge_list` translate other
//! files into it, `family` makes ideal lattices, and `catalogue` finds a device from what the user
//! typed. Routers see only a [`Graph`] of the parts that work.

mod basis;
mod braket;
mod catalogue;
mod edge_list;
mod family;
mod graph;
mod ibm;
mod qcs;

use std::collections::HashMap;

pub(crate) use basis::OneQubitGates;
pub use basis::{Basis, Dialect};
pub use catalogue::{Device, built_in_devices};
pub use family::FAMILIES;
pub use graph::Graph;
pub(crate) use graph::median;
use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_files::json::{self, Stored};
use risqc_model::problem::index_type;
use serde::{Deserialize, Serialize};

const MAX_QUBITS: usize = 1 << 14;

index_type! {
    /// A qubit's number on its device, as a program writes it. These may have gaps.
    #[derive(Serialize, Deserialize)]
    DeviceQubit(u32)
}

/// A quantum processor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Chip {
    pub name: String,
    /// The day of the calibration.
    pub date: Option<String>,
    /// Where the figures come from.
    pub credit: Option<String>,
    /// The dialect that its provider takes.
    pub dialect: Option<Dialect>,
    /// Native gates by their lower-case names. An empty list stands for CZ with any one-qubit rotation.
    pub gates: Vec<String>,
    /// Whether plain OpenQASM, too, uses only the native gates. The program then suits only this chip.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keep_gates: bool,
    /// The unit of its delays, if it accepts delays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<Clock>,
    /// The most gates that the provider accepts in a program.
    pub max_gates: Option<usize>,
    pub qubits: Vec<Qubit>,
    pub couplers: Vec<Coupler>,
}

/// The unit of a device's delays.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// One tick, in seconds.
    pub dt: f64,
    /// A pulse starts at a multiple of so many ticks.
    pub step: u32,
    /// The fewest ticks of a delay.
    pub shortest: u32,
}

/// The error and duration of one operation, where they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// The average infidelity. 1 marks an operation that does not work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

impl Calibration {
    /// Vendors mark a dead part with error 1 or fidelity 0.5. An error of 0.5 or more counts as dead.
    pub fn works(&self) -> bool {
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
pub struct Qubit {
    pub id: DeviceQubit,
    /// The calibration of one pulse. Z rotations are frame changes, and have no error.
    #[serde(default, skip_serializing_if = "Calibration::is_unknown")]
    pub gate: Calibration,
    #[serde(default, skip_serializing_if = "Calibration::is_unknown")]
    pub readout: Calibration,
    /// The chances of reading 1 for 0 and 0 for 1, where the vendor gives them apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub misread: Option<[f64; 2]>,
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
    /// The process infidelity of each second of waiting.
    pub(crate) fn idle_rate(&self) -> f64 {
        self.t2.map_or(0.0, |t2| 0.5 / t2) + self.t1.map_or(0.0, |t1| 0.25 / t1)
    }

    fn ideal(id: u32) -> Self {
        Self { id: DeviceQubit(id), ..Self::default() }
    }

    pub fn works(&self) -> bool {
        self.gate.works() && self.readout.works()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coupler {
    pub qubits: [DeviceQubit; 2],
    /// Whether its gate exists only with the qubits in this order.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub directed: bool,
    /// The calibration of the device's two-qubit gate.
    #[serde(default, skip_serializing_if = "Calibration::is_unknown")]
    pub gate: Calibration,
    /// The calibration of a fractional `rzz`, where the vendor gives it separately.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rzz: Option<Calibration>,
}

impl Coupler {
    fn ideal(a: u32, b: u32) -> Self {
        Self { qubits: [DeviceQubit(a), DeviceQubit(b)], ..Self::default() }
    }

    fn sorted(&self) -> [DeviceQubit; 2] {
        let [a, b] = self.qubits;
        [a.min(b), a.max(b)]
    }

    /// Joins two listings of one pair. A directed gate keeps the lower error, since a program can choose
    /// its direction. A symmetric gate keeps the higher error.
    fn merge(&mut self, other: &Self) {
        let (mine, theirs) = (self.gate.error.unwrap_or(0.0), other.gate.error.unwrap_or(0.0));
        let either_way = self.qubits != other.qubits && self.gate.works() && other.gate.works();
        let takes_other = if self.directed { theirs < mine } else { theirs > mine };
        let rzz = self.rzz.into_iter().chain(other.rzz).max_by_key(|rzz| !rzz.works());
        let directed = self.directed && !either_way;
        *self = Self { directed, rzz, ..if takes_other { other.clone() } else { self.clone() } };
    }
}

impl Stored for Chip {
    const FORMAT: &'static str = "risqc-device";
    const VERSION: u32 = 1;
}

impl Chip {
    /// From the bodies of IBM's `configuration` and, if the backend has any, `properties`.
    pub fn from_ibm(configuration: &str, properties: Option<&str>) -> Result<Self> {
        let properties = properties.map(json::parse).transpose()?;
        ibm::parse(configuration, properties.unwrap_or_default())?.checked()
    }

    /// From Braket's `deviceCapabilities`, which do not hold the name.
    pub fn from_braket(name: String, capabilities: &str) -> Result<Self> {
        Self { name, ..braket::parse(capabilities)? }.checked()
    }

    /// From a QCS instruction set architecture.
    pub fn from_qcs(architecture: &str) -> Result<Self> {
        qcs::parse(architecture)?.checked()
    }

    /// An ideal chip that has just the qubits of these couplers.
    fn of_couplers(couplers: Vec<Coupler>) -> Self {
        let ids = couplers.iter().flat_map(|coupler| coupler.qubits).unique();
        Self { qubits: ids.map(|id| Qubit::ideal(id.0)).collect(), couplers, ..Self::default() }
    }

    /// Puts a freshly read device in order, with one entry for each pair, and refuses nonsense.
    pub fn checked(mut self) -> Result<Self> {
        self.qubits.sort_by_key(|qubit| qubit.id);
        if !(1..=MAX_QUBITS).contains(&self.qubits.len()) {
            refuse!("the device has {} qubits", self.qubits.len(); "the limit is 1 to {MAX_QUBITS}");
        }
        if let Some(pair) = self.qubits.windows(2).find(|pair| pair[0].id == pair[1].id) {
            refuse!("qubit {} is listed twice", pair[0].id);
        }
        if self.clock.is_some_and(|clock| clock.dt <= 0.0 || clock.step == 0) {
            refuse!("the clock does not advance"; "give it a dt and a step above 0");
        }
        let mut pairs: HashMap<[DeviceQubit; 2], Coupler> = HashMap::new();
        for coupler in std::mem::take(&mut self.couplers) {
            let [a, b] = coupler.qubits;
            if a == b || self.qubit(a).is_none() || self.qubit(b).is_none() {
                refuse!("the coupler {a}-{b} does not join two different qubits of the device");
            }
            pairs
                .entry(coupler.sorted())
                .and_modify(|kept| kept.merge(&coupler))
                .or_insert(coupler);
        }
        self.couplers = pairs.into_values().collect();
        self.couplers.sort_by_key(Coupler::sorted);
        let figures = self.calibrations().flat_map(|part| [part.error, part.seconds]);
        if let Some(figure) = figures.flatten().find(|&figure| figure < 0.0) {
            refuse!("an error or a duration is {figure}"; "neither can be negative");
        }
        for qubit in &mut self.qubits {
            if qubit.misread.iter().flatten().any(|chance| !(0.0..=1.0).contains(chance)) {
                refuse!("a read-out error of qubit {} is no chance", qubit.id; "give both from 0 to 1");
            }
            // A failed measurement of a coherence time is published as 0.
            (qubit.t1, qubit.t2) = (qubit.t1.filter(|&t| t > 0.0), qubit.t2.filter(|&t| t > 0.0));
        }
        self.gates.iter_mut().for_each(|gate| *gate = gate.to_lowercase());
        Ok(self)
    }

    /// The calibration of every gate and read-out.
    fn calibrations(&mut self) -> impl Iterator<Item = &mut Calibration> {
        let qubits = self.qubits.iter_mut().flat_map(|qubit| [&mut qubit.gate, &mut qubit.readout]);
        let couplers = self.couplers.iter_mut();
        qubits.chain(couplers.flat_map(|pair| [&mut pair.gate].into_iter().chain(&mut pair.rzz)))
    }

    pub fn qubit(&self, id: DeviceQubit) -> Option<&Qubit> {
        let place = self.qubits.binary_search_by_key(&id, |qubit| qubit.id);
        place.ok().map(|place| &self.qubits[place])
    }

    /// For each of these qubits, the chances of reading 1 for 0 and 0 for 1, if all are known.
    pub fn readout_errors(&self, layout: &[DeviceQubit]) -> Option<Vec<[f64; 2]>> {
        // Where the vendor gives one figure, it serves for both.
        let both = |qubit: &Qubit| qubit.misread.or(qubit.readout.error.map(|error| [error; 2]));
        layout.iter().map(|&id| both(self.qubit(id)?)).collect()
    }

    /// The coupler between two qubits, in whichever order.
    pub fn coupler(&self, a: DeviceQubit, b: DeviceQubit) -> Option<&Coupler> {
        let place = self.couplers.binary_search_by_key(&[a.min(b), a.max(b)], Coupler::sorted);
        place.ok().map(|place| &self.couplers[place])
    }

    /// Whether a coupler and both of its qubits work.
    pub fn is_live(&self, coupler: &Coupler) -> bool {
        coupler.gate.works()
            && coupler.qubits.iter().all(|&id| self.qubit(id).is_some_and(Qubit::works))
    }

    /// The same chip with every error and every rate of decay multiplied. Errors are capped just
    /// below 0.5, so that no working part becomes dead.
    pub fn with_noise_scaled(mut self, scale: f64) -> Result<Self> {
        if !(0.0..=1e6).contains(&scale) {
            refuse!("cannot multiply the noise by {scale}"; "give a `noise_scale` from 0; 1 is the calibration");
        }
        if !self.is_calibrated() {
            refuse!("{} has no calibration, so there is no noise to scale", self.name; "leave out `noise_scale`");
        }
        let scaled = |error: f64| (error * scale).min(0.499);
        for qubit in &mut self.qubits {
            [qubit.t1, qubit.t2] =
                [qubit.t1, qubit.t2].map(|time| time.map(|time| time / scale.max(1e-30)));
            qubit.misread = qubit.misread.map(|both| both.map(scaled));
        }
        for calibration in self.calibrations().filter(|calibration| calibration.works()) {
            calibration.error = calibration.error.map(scaled);
        }
        Ok(self)
    }

    /// Gives each part without an error figure the worst among the working parts of its kind, so that
    /// a gap in the calibration never looks perfect. Returns the warning, if there was a gap.
    pub fn fill_gaps(&mut self) -> Option<String> {
        fn fill<'a>(parts: impl Iterator<Item = &'a mut Calibration>) -> usize {
            let working = parts.filter(|part| part.works());
            let (known, mut gaps): (Vec<_>, Vec<_>) =
                working.partition(|part| part.error.is_some());
            let worst = known.iter().filter_map(|part| part.error).reduce(f64::max);
            gaps.iter_mut().for_each(|gap| gap.error = worst);
            worst.map_or(0, |_| gaps.len())
        }
        let gaps = fill(self.qubits.iter_mut().map(|qubit| &mut qubit.gate))
            + fill(self.qubits.iter_mut().map(|qubit| &mut qubit.readout))
            + fill(self.couplers.iter_mut().map(|coupler| &mut coupler.gate))
            + fill(self.couplers.iter_mut().filter_map(|coupler| coupler.rzz.as_mut()));
        (gaps > 0).then(|| {
            format!(
                "{} lacks {gaps} of its error figures; each counts as the worst of its kind",
                self.name
            )
        })
    }

    /// The warning for a program that its machine may not run.
    pub fn caveat(&self) -> Option<String> {
        let name = &self.name;
        if self.is_retired() {
            return Some(format!(
                "{name} is retired and takes no jobs; `risqc devices` lists others"
            ));
        }
        // Of the devices without figures, only a description of a real machine has a credit.
        let is_bare = self.dialect.is_some() && self.credit.is_some() && !self.is_calibrated();
        is_bare.then(|| format!(
            "{name} has no calibration, so dead parts are not avoided and nothing is forecast; for a real run, compile for the live device"
        ))
    }

    pub(crate) fn has_gate(&self, name: &str) -> bool {
        self.gates.iter().any(|gate| gate == name)
    }

    pub fn is_calibrated(&self) -> bool {
        self.couplers.iter().any(|coupler| coupler.gate.error.is_some() && coupler.gate.works())
    }
}

/// A time in seconds. A value with any other unit than `ms`, `us` or `ns` stays as it is.
fn in_seconds(value: f64, unit: &str) -> f64 {
    match unit {
        "ms" => value / 1e3,
        "us" | "µs" => value / 1e6,
        "ns" => value / 1e9,
        _ => value,
    }
}

/// The date of a timestamp.
fn day_of(timestamp: &str) -> String {
    timestamp.chars().take("2026-01-01".len()).collect()
}
