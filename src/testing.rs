//! Seeded instances and slow, obvious referees for the unit tests.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;
use rand::RngExt;
use rand::seq::index;

use crate::base::runtime::random_stream;
use crate::compiler::circuit::{Circuit, Kind, MeasuredBit};
use crate::compiler::device::{Calibration, Chip, Coupler, DeviceQubit, Dialect, Qubit};
use crate::model::angles::Angles;
use crate::model::problem::ensembles::{Ensemble, gaussian};
use crate::model::problem::{Dictionary, Hamiltonian, Surface, state_of_index};

use crate::simulators::ansatz::Ansatz;

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, relative: f64) {
    let bound = relative * expected.abs().max(1.0);
    assert!((found - expected).abs() <= bound, "{found} is not {expected} to {relative:e}");
}

/// Copies of a text, each with a few characters cut, doubled or replaced by troublesome ones.
pub(crate) fn damaged(text: &str) -> impl Iterator<Item = String> {
    const PIECES: [&str; 22] = [
        "0",
        "1",
        "-",
        ".",
        ",",
        ";",
        "|",
        " ",
        "\n",
        "\"",
        "'",
        "#",
        "[",
        "]",
        "{",
        "}",
        "0x",
        "e999",
        "18446744073709551615",
        "\u{e9}",
        "\u{ff11}",
        "null",
    ];
    let mut random = random_stream(text.len() as u64, 0);
    (0..3000).map(move |_| {
        let mut letters: Vec<char> = text.chars().collect();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=letters.len());
            let end = letters.len().min(start + random.random_range(0..6));
            let new = match random.random_range(0..4) {
                0 => Vec::new(),
                1 => letters[start..end].repeat(2),
                _ => PIECES[random.random_range(0..PIECES.len())].chars().collect(),
            };
            letters.splice(start..end, new);
        }
        letters.into_iter().collect()
    })
}

/// A Rayleigh channel with a built-in dictionary.
pub(crate) fn random_surface(
    ports: usize,
    elements: usize,
    dictionary: &str,
    order: u32,
    direct: bool,
    seed: u64,
) -> Surface {
    let mut random = random_stream(seed, 0);
    let channel = Ensemble::Rayleigh.draw(ports, elements, &mut random).unwrap();
    let direct = direct.then(|| gaussian((1, ports), &mut random).row(0).to_owned());
    let dictionary = Dictionary::named(dictionary).unwrap();
    Surface::from_parts(channel, direct, dictionary, order.try_into().unwrap()).unwrap()
}

/// The same with `count` states of any amplitude and phase.
pub(crate) fn lossy_surface(
    ports: usize,
    elements: usize,
    count: usize,
    direct: bool,
    seed: u64,
) -> Surface {
    let (drawn, mut random) =
        (random_surface(ports, elements, "bpsk", 2, direct, seed), random_stream(seed, 3));
    let state =
        |_| Complex64::from_polar(random.random_range(0.2..1.0), random.random_range(-PI..PI));
    let dictionary = Dictionary::from_states(&(0..count).map(state).collect::<Vec<_>>()).unwrap();
    let order = if count > 2 { 4 } else { 2 };
    Surface::from_parts(
        drawn.channel().clone(),
        drawn.direct().cloned(),
        dictionary,
        order.try_into().unwrap(),
    )
    .unwrap()
}

/// A cost without structure: up to `terms` terms, each of one of the `orders`.
pub(crate) fn random_cost(qubits: usize, terms: usize, orders: &[usize], seed: u64) -> Hamiltonian {
    let mut random = random_stream(seed, 1);
    let term = |_| {
        let order = orders[random.random_range(0..orders.len())].min(qubits);
        (index::sample(&mut random, qubits, order).into_vec(), random.random_range(-1.0..1.0))
    };
    Hamiltonian::new(qubits, 0.7, (0..terms).map(term)).unwrap()
}

/// Angles of either sign and of any size up to a little over pi/2.
pub(crate) fn random_angles(depth: usize, seed: u64) -> Angles {
    let mut random = random_stream(seed, 2);
    let mut draw = || (0..depth).map(|_| random.random_range(-1.7..1.7)).collect();
    Angles::new(draw(), draw()).unwrap()
}

/// The cost of every basis state.
pub(crate) fn cost_table(cost: &Hamiltonian) -> Vec<f64> {
    (0..1 << cost.qubits()).map(|index| cost.cost(&state_of_index(index, cost.qubits()))).collect()
}

/// The QAOA state, straight from its definition.
pub(crate) fn referee_state(cost: &Hamiltonian, angles: &Angles) -> Vec<Complex64> {
    referee_layers(&vec![cost.clone(); angles.depth()], angles)
}

/// The exact gain of any ansatz, from the terms that it lists for each layer.
pub(crate) fn referee_gain(ansatz: &Ansatz) -> f64 {
    let layer = |layer| {
        let listed = ansatz.coefficients(layer).unwrap().into_iter();
        let listed = listed.map(|(on, weight)| (Vec::from_iter(on.iter().map(|it| it.0)), weight));
        Hamiltonian::new(ansatz.qubits(), 0.0, listed).unwrap()
    };
    let state = referee_layers(&Vec::from_iter((0..ansatz.depth()).map(layer)), ansatz.angles());
    let weighted = state.iter().zip(cost_table(ansatz.cost())).map(|(a, cost)| a.norm_sqr() * cost);
    weighted.sum::<f64>() - ansatz.cost().offset()
}

fn referee_layers(layers: &[Hamiltonian], angles: &Angles) -> Vec<Complex64> {
    let size = 1usize << layers[0].qubits();
    let mut state = vec![Complex64::from((size as f64).sqrt().recip()); size];
    for (cost, (gamma, beta)) in layers.iter().zip(angles.layers()) {
        state
            .iter_mut()
            .zip(cost_table(cost))
            .for_each(|(a, cost)| *a *= Complex64::cis(-gamma * cost));
        for qubit in 0..cost.qubits() {
            let mixed = |x: usize| {
                state[x] * beta.cos() - Complex64::I * beta.sin() * state[x ^ 1 << qubit]
            };
            state = (0..state.len()).map(mixed).collect();
        }
    }
    state
}

pub(crate) fn referee_probabilities(cost: &Hamiltonian, angles: &Angles) -> Vec<f64> {
    referee_state(cost, angles).iter().map(Complex64::norm_sqr).collect()
}

/// The exact mean cost, by [`referee_probabilities`].
pub(crate) fn referee_mean(cost: &Hamiltonian, angles: &Angles) -> f64 {
    referee_probabilities(cost, angles).iter().zip(cost_table(cost)).map(|(p, c)| p * c).sum()
}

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

/// Runs a circuit by its gates' textbook matrices, and maps the outcomes through `readout`.
pub(crate) fn decoded_probabilities(circuit: &Circuit, readout: &[Vec<MeasuredBit>]) -> Vec<f64> {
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
                Kind::H => (state[x ^ a] + state[x] * z_a) * half,
                Kind::X => state[x ^ a],
                Kind::Sx => pulse(FRAC_PI_2, 0.0),
                Kind::Rz => state[x] * Complex64::cis(-z_a * angle / 2.0),
                Kind::Rx => pulse(angle, 0.0),
                Kind::Prx => pulse(angle, phase),
                Kind::Gpi => pulse(PI, angle),
                Kind::Gpi2 => pulse(FRAC_PI_2, angle),
                Kind::Cx => state[if z_a < 0.0 { x ^ b } else { x }],
                Kind::Cz => state[x] * z_a.max(z_b),
                // (X_a - Y_a X_b) / sqrt(2)
                Kind::Ecr => (state[x ^ a] + i * z_a * state[x ^ a ^ b]) * half,
                Kind::Iswap if z_a == z_b => state[x],
                Kind::Iswap => i * state[x ^ a ^ b],
                Kind::Rzz => state[x] * Complex64::cis(-z_a * z_b * angle / 2.0),
                Kind::Xx => {
                    state[x] * (angle / 2.0).cos() - i * (angle / 2.0).sin() * state[x ^ a ^ b]
                }
                // It takes the bits (p, q) to (p ^ q, p).
                Kind::Dx => {
                    state[x & !(a | b)
                        | if z_b < 0.0 { a } else { 0 }
                        | if z_a != z_b { b } else { 0 }]
                }
            }
        };
        state = (0..state.len()).map(entry).collect();
    }
    let mut probabilities = vec![0.0; state.len()];
    for (x, amplitude) in state.iter().enumerate() {
        let parity = |bits: &Vec<MeasuredBit>| bits.iter().map(|bit| x >> bit.0).sum::<usize>() % 2;
        probabilities[readout.iter().rev().fold(0, |index, bits| 2 * index + parity(bits))] +=
            amplitude.norm_sqr();
    }
    probabilities
}

/// Ordinary QAOA on a cost that is maximised.
pub(crate) fn ansatz_of(cost: &Hamiltonian, angles: &Angles) -> Ansatz {
    Ansatz::new(&cost.clone().into(), angles).unwrap()
}
