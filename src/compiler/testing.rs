//! Seeded devices, and a slow, obvious referee for circuits.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;
use rand::RngExt;
use risqc_base::runtime::random_stream;

use crate::Compiler;
use crate::circuit::{Circuit, GateKind, MeasuredBit};
use crate::device::{Calibration, Chip, Coupler, Device, DeviceQubit, Dialect, Qubit};
use crate::placed::PlacedCircuit;

/// The native gates of each kind of device; the first is a family's.
pub(crate) const GATE_SETS: [&str; 9] = [
    "",
    "rz sx x cz rx rzz",
    "rz sx x ecr",
    "rz sx x cx",
    "rz rx cz",
    "rz rx iswap",
    "prx cz",
    "gpi gpi2 zz",
    "prx xx rz",
];

/// A calibrated random tree with a few more couplers, some of them dead, and gaps in its numbering.
pub(crate) fn random_device(qubits: usize, gates: &str, seed: u64) -> Chip {
    let mut random = random_stream(seed, 3);
    let id = |node: usize| DeviceQubit(2 * node as u32 + 1);
    let mut couplers = std::collections::BTreeMap::new();
    for (node, is_spare) in (1..qubits).flat_map(|node| [(node, false), (node, true)]) {
        let other = random.random_range(node.saturating_sub(if is_spare { 5 } else { 2 })..node);
        let error =
            if is_spare && random.random() { 1.0 } else { random.random_range(0.002..0.02) };
        let qubits = if random.random() { [id(node), id(other)] } else { [id(other), id(node)] };
        let rzz =
            random.random_bool(0.2).then_some(Calibration { error: Some(1.0), seconds: None });
        let gate = Calibration { error: Some(error), seconds: Some(1e-7) };
        couplers.entry((other, node)).or_insert(Coupler { qubits, directed: true, gate, rzz });
    }
    Chip {
        gates: gates.split_whitespace().map(str::to_owned).collect(),
        dialect: gates
            .split(' ')
            .nth(1)
            .map(|second| if second == "sx" { Dialect::Ibm } else { Dialect::Braket }),
        qubits: (0..qubits).map(|node| Qubit { id: id(node), ..Qubit::default() }).collect(),
        couplers: couplers.into_values().collect(),
        ..Chip::default()
    }
}

/// The chance of each outcome of the register, by the gates' textbook matrices.
pub(crate) fn outcome_probabilities(circuit: &Circuit) -> Vec<f64> {
    let (i, half) = (Complex64::I, std::f64::consts::FRAC_1_SQRT_2);
    let mut state = vec![Complex64::ZERO; 1 << circuit.wires];
    state[0] = Complex64::ONE;
    for gate in &circuit.gates {
        let ([a, b], [angle, phase]) = (gate.wires().map(|wire| 1usize << wire), gate.angles);
        let entry = |x: usize| {
            let [z_a, z_b] = [a, b].map(|bit| if x & bit == 0 { 1.0 } else { -1.0 });
            let pulse = |angle: f64, phase: f64| {
                state[x] * (angle / 2.0).cos()
                    - i * (angle / 2.0).sin() * Complex64::cis(-z_a * phase) * state[x ^ a]
            };
            match gate.kind {
                GateKind::H => (state[x ^ a] + state[x] * z_a) * half,
                GateKind::X => state[x ^ a],
                GateKind::Sx => pulse(FRAC_PI_2, 0.0),
                GateKind::Rz => state[x] * Complex64::cis(-z_a * angle / 2.0),
                GateKind::Rx => pulse(angle, 0.0),
                GateKind::Prx => pulse(angle, phase),
                GateKind::Gpi => pulse(PI, angle),
                GateKind::Gpi2 => pulse(FRAC_PI_2, angle),
                GateKind::Cx => state[if z_a < 0.0 { x ^ b } else { x }],
                GateKind::Cz => state[x] * z_a.max(z_b),
                // (X_a - Y_a X_b) / sqrt(2)
                GateKind::Ecr => (state[x ^ a] + i * z_a * state[x ^ a ^ b]) * half,
                GateKind::Iswap if z_a == z_b => state[x],
                GateKind::Iswap => i * state[x ^ a ^ b],
                GateKind::Rzz => state[x] * Complex64::cis(-z_a * z_b * angle / 2.0),
                GateKind::Xx => {
                    state[x] * (angle / 2.0).cos() - i * (angle / 2.0).sin() * state[x ^ a ^ b]
                }
                // It takes the bits (p, q) to (p ^ q, p).
                GateKind::Dx => {
                    state[x & !(a | b)
                        | if z_b < 0.0 { a } else { 0 }
                        | if z_a != z_b { b } else { 0 }]
                }
            }
        };
        state = (0..state.len()).map(entry).collect();
    }
    state.iter().map(Complex64::norm_sqr).collect()
}

/// The logical state that an outcome stands for, both as indices.
pub(crate) fn logical_index(readout: &[Vec<MeasuredBit>], outcome: usize) -> usize {
    let parity =
        |bits: &Vec<MeasuredBit>| bits.iter().map(|bit| outcome >> bit.0).sum::<usize>() % 2;
    readout.iter().rev().fold(0, |index, bits| 2 * index + parity(bits))
}

/// The chance of each logical state, for a circuit that inverts no bits.
pub(crate) fn decoded_probabilities(placed: &PlacedCircuit) -> Vec<f64> {
    let mut probabilities = vec![0.0; 1 << placed.circuit.wires];
    for (outcome, chance) in outcome_probabilities(&placed.circuit).into_iter().enumerate() {
        probabilities[logical_index(&placed.readout, outcome)] += chance;
    }
    probabilities
}

pub(crate) fn compiler_for(device: &str) -> Compiler {
    Compiler::new(Device::named(device).unwrap())
}
