//! A device's calibration as channels between the gates of a circuit.
//!
//! A gate is followed by depolarising noise, and then by relaxation and dephasing for its
//! duration. The depolarising part is whatever makes the whole as faulty as the calibration says.
//! Z rotations are frame changes, and free. A read-out flips its bit either way with the published
//! error. This is also how Qiskit Aer reads a calibration.

use risqc_base::runtime::interruptible;
use risqc_base::{Result, refuse};

use crate::circuit::{Circuit, Gate, GateKind};
use crate::device::{Calibration, Chip, DeviceQubit, Qubit};

/// One step of a noisy circuit.
#[derive(Clone, Copy, Debug)]
pub(super) enum NoisyStep {
    Gate(Gate),
    /// With this chance, a Pauli string other than the identity, on one wire or two.
    Depolarise([usize; 2], f64),
    /// With this chance, Z.
    Dephase(usize, f64),
    /// With this chance, `|1>` decays to `|0>`.
    Decay(usize, f64),
}

impl NoisyStep {
    /// A step on one wire gives it twice.
    pub(super) fn wires(&self) -> [usize; 2] {
        match *self {
            Self::Gate(gate) => gate.wires(),
            Self::Depolarise(wires, _) => wires,
            Self::Dephase(wire, _) | Self::Decay(wire, _) => [wire; 2],
        }
    }

    pub(super) fn moved(self, place: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Gate(gate) => Self::Gate(gate.moved(place)),
            Self::Depolarise(wires, chance) => Self::Depolarise(wires.map(place), chance),
            Self::Dephase(wire, chance) => Self::Dephase(place(wire), chance),
            Self::Decay(wire, chance) => Self::Decay(place(wire), chance),
        }
    }

    pub(super) fn chance(&self) -> f64 {
        match *self {
            Self::Gate(_) => 0.0,
            Self::Depolarise(_, chance) | Self::Dephase(_, chance) | Self::Decay(_, chance) => {
                chance
            }
        }
    }
}

/// The calibration of the device qubits under a circuit's wires.
pub struct Noise<'a> {
    device: &'a Chip,
    qubits: Vec<&'a Qubit>,
    idle: bool,
}

impl<'a> Noise<'a> {
    /// With `idle`, qubits also relax while they wait, and every gate runs as late as it can.
    pub fn new(device: &'a Chip, layout: &[DeviceQubit], idle: bool) -> Result<Self> {
        Self::check(device, idle)?;
        let Some(qubits) = layout.iter().map(|&id| device.qubit(id)).collect() else {
            refuse!("the circuit uses qubits that {} lacks", device.name; "compile it for this device");
        };
        Ok(Self { device, qubits, idle })
    }

    /// Refuses a device that does not publish what the model needs.
    pub fn check(device: &Chip, idle: bool) -> Result<()> {
        let has_errors = |q: &Qubit| q.gate.error.or(q.readout.error).is_some();
        if !device.is_calibrated() && !device.qubits.iter().any(has_errors) {
            refuse!(
                "{} has no calibration, so there is no noise to simulate", device.name;
                "leave out `noisy`, or use a calibrated device such as ibm_kingston"
            );
        }
        let timed = device.couplers.iter().any(|coupler| coupler.gate.seconds.is_some());
        if idle && !(timed && device.qubits.iter().any(|qubit| qubit.t1.or(qubit.t2).is_some())) {
            refuse!("{} lacks gate durations or coherence times", device.name; "leave out `idle`");
        }
        Ok(())
    }

    pub(super) fn readout_errors(&self) -> Vec<f64> {
        self.qubits.iter().map(|qubit| qubit.readout.error.unwrap_or(0.0)).collect()
    }

    fn calibration(&self, gate: &Gate) -> Calibration {
        let [a, b] = gate.wires().map(|wire| self.qubits[wire]);
        match (gate.kind, self.device.coupler(a.id, b.id)) {
            (GateKind::Rz, _) => Calibration::default(),
            (GateKind::Rzz, Some(coupler)) => coupler.rzz.unwrap_or(coupler.gate),
            (_, Some(coupler)) => coupler.gate,
            (_, None) => a.gate,
        }
    }

    /// Appends a wire's relaxation over a time, and returns its process fidelity.
    fn relax(&self, wire: usize, seconds: f64, steps: &mut Vec<NoisyStep>) -> f64 {
        let Qubit { t1, t2, .. } = *self.qubits[wire];
        let decay = t1.map_or(0.0, |t1| seconds / t1);
        // Decay alone dephases at half its rate, so a measured T2 above 2 T1 cannot be true.
        let dephasing = t2.map_or(0.0, |t2| seconds / t2).max(decay / 2.0);
        steps.push(NoisyStep::Decay(wire, -(-decay).exp_m1()));
        steps.push(NoisyStep::Dephase(wire, -(decay / 2.0 - dephasing).exp_m1() / 2.0));
        (1.0 + (-decay).exp() + 2.0 * (-dephasing).exp()) / 4.0
    }

    pub(super) fn steps(&self, circuit: &Circuit) -> Vec<NoisyStep> {
        // Where gates take no time, no qubit waits for another.
        let length = |gate| self.calibration(gate).seconds.filter(|_| self.idle).unwrap_or(0.0);
        let (waits, _) = circuit.latest_schedule(&Vec::from_iter(circuit.gates.iter().map(length)));
        let mut steps = Vec::new();
        for (gate, waits) in interruptible(&circuit.gates).zip(waits) {
            let (Calibration { error, seconds }, wires) = (self.calibration(gate), gate.wires());
            let (own, mut after) = (&wires[..gate.kind.wires()], Vec::new());
            let relax = |&wire| self.relax(wire, seconds.unwrap_or(0.0), &mut after);
            let relaxed: f64 = own.iter().map(relax).product();
            let states = f64::from(1 << own.len());
            let wanted = 1.0 - error.unwrap_or(0.0) * (states + 1.0) / states;
            // A Pauli error before the relaxation leaves this fidelity on average.
            let spoiled = (1.0 - relaxed) / (states * states - 1.0);
            let chance =
                if wanted < relaxed { (relaxed - wanted) / (relaxed - spoiled) } else { 0.0 };
            steps.extend([NoisyStep::Gate(*gate), NoisyStep::Depolarise(wires, chance.min(1.0))]);
            steps.append(&mut after);
            for (&wire, wait) in own.iter().zip(waits) {
                self.relax(wire, wait, &mut steps);
            }
        }
        steps.retain(|step| matches!(step, NoisyStep::Gate(_)) || step.chance() > 0.0);
        steps
    }
}
