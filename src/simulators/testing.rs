//! Seeded angles, and the slow, obvious referee that every simulation method is tested against.

use itertools::Itertools;
use ndarray::Array2;
use num_complex::Complex64;
use rand::RngExt;
use risqc_base::numeric::walsh::sign;
use risqc_base::runtime::random_stream;
use risqc_base::testing::assert_close;
use risqc_model::problem::{Hamiltonian, Problem, State, Surface};
use risqc_model::testing::cost_table;

use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::warm_start::WarmStart;

/// Angles of either sign and of any size up to a little over pi/2.
pub fn random_angles(depth: usize, seed: u64) -> Angles {
    let mut random = random_stream(seed, 2);
    let mut draw = || (0..depth).map(|_| random.random_range(-1.7..1.7)).collect();
    Angles::new(draw(), draw()).unwrap()
}

/// The QAOA state, straight from its definition.
pub fn referee_state(cost: &Hamiltonian, angles: &Angles) -> Vec<Complex64> {
    referee_layers(&vec![cost.clone(); angles.depth()], angles)
}

/// The exact gain of any ansatz, from the terms that it lists for each layer.
pub fn referee_gain(ansatz: &Ansatz) -> f64 {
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

/// A circuit as the definitions have it: any product start, and an angle for each term and qubit.
#[derive(Clone)]
pub struct RefereeCircuit {
    pub cost: Hamiltonian,
    /// The chance that each qubit starts as 1.
    pub chances: Vec<f64>,
    /// A row for each layer, with a column for each term of the cost, and for each qubit.
    pub gamma: Array2<f64>,
    pub beta: Array2<f64>,
    /// For each layer, the terms that it keeps.
    pub kept: Vec<Vec<usize>>,
    pub mean_field: bool,
}

impl RefereeCircuit {
    /// The whole cost in every layer, with one gamma and one beta.
    pub fn new(cost: &Hamiltonian, chances: &[f64], angles: &Angles) -> Self {
        let (depth, terms) = (angles.depth(), cost.terms().len());
        Self {
            cost: cost.clone(),
            chances: chances.to_vec(),
            gamma: Array2::from_shape_fn((depth, terms), |(layer, _)| angles.gamma()[layer]),
            beta: Array2::from_shape_fn((depth, cost.qubits()), |(layer, _)| angles.beta()[layer]),
            kept: vec![(0..terms).collect(); depth],
            mean_field: false,
        }
    }

    /// Without the phase of the cost's offset.
    pub fn state(&self) -> Vec<Complex64> {
        let (qubits, spin) =
            (self.cost.qubits(), |index: usize, qubit: usize| sign(index & 1 << qubit));
        let chance = |index, qubit| {
            if spin(index, qubit) < 0.0 { self.chances[qubit] } else { 1.0 - self.chances[qubit] }
        };
        let start = |index| (0..qubits).map(|qubit| chance(index, qubit)).product::<f64>().sqrt();
        let mut state = (0..1 << qubits).map(|index| Complex64::from(start(index))).collect_vec();
        for (layer, kept) in self.kept.iter().enumerate() {
            for (at, term) in self.cost.terms().iter().enumerate() {
                // The part of a term that is linear in the spins' distances from their means.
                let linear = |index: usize| -> f64 {
                    let factor = |own, qubit| {
                        if qubit == own {
                            spin(index, qubit)
                        } else {
                            1.0 - 2.0 * self.chances[qubit]
                        }
                    };
                    term.support
                        .iter()
                        .map(|own| term.support.iter().map(|it| factor(own, it)).product::<f64>())
                        .sum()
                };
                for (index, amplitude) in state.iter_mut().enumerate() {
                    let value = match kept.contains(&at) {
                        true => sign(index & term.support.mask() as usize),
                        false => f64::from(self.mean_field) * linear(index),
                    };
                    *amplitude *=
                        Complex64::cis(-self.gamma[[layer, at]] * term.coefficient * value);
                }
            }
            for (qubit, chance) in self.chances.iter().enumerate() {
                let (theta, (sin, cos)) =
                    (2.0 * chance.sqrt().asin(), self.beta[[layer, qubit]].sin_cos());
                let turned = |x: usize| {
                    state[x ^ 1 << qubit] * theta.sin() + state[x] * spin(x, qubit) * theta.cos()
                };
                state = (0..state.len())
                    .map(|x| state[x] * cos - Complex64::I * sin * turned(x))
                    .collect();
            }
        }
        state
    }

    pub fn probabilities(&self) -> Vec<f64> {
        self.state().iter().map(Complex64::norm_sqr).collect()
    }

    pub fn mean(&self) -> f64 {
        self.probabilities().iter().zip(cost_table(&self.cost)).map(|(p, c)| p * c).sum()
    }
}

/// A chance for each qubit: mostly anywhere, and sometimes even or extreme.
pub fn random_chances(qubits: usize, seed: u64) -> Vec<f64> {
    let mut random = random_stream(seed, 4);
    let chance = |_| match random.random_range(0..12) {
        0 => 0.5,
        1 => 1e-9,
        _ => random.random_range(0.02..0.98),
    };
    (0..qubits).map(chance).collect()
}

/// A warm circuit with its definition. With `has_own_angles`, each term and qubit has its own.
pub fn random_circuit(
    cost: &Hamiltonian,
    chances: &[f64],
    angles: &Angles,
    has_own_angles: bool,
) -> (Ansatz, RefereeCircuit) {
    let (mut referee, mut cold) =
        (RefereeCircuit::new(cost, chances, angles), ansatz_of(cost, angles));
    if has_own_angles {
        let mut random = random_stream(cost.terms().len() as u64, 5);
        referee
            .gamma
            .iter_mut()
            .chain(&mut referee.beta)
            .for_each(|it| *it *= random.random_range(-2.0..2.0));
        cold = Ansatz::multi_angle(&cost.clone().into(), referee.gamma.view(), referee.beta.view())
            .unwrap();
    }
    (cold.with_warm_start(&WarmStart::new(chances, None).unwrap()).unwrap(), referee)
}

pub fn referee_probabilities(cost: &Hamiltonian, angles: &Angles) -> Vec<f64> {
    referee_state(cost, angles).iter().map(Complex64::norm_sqr).collect()
}

/// The exact mean cost, by [`referee_probabilities`].
pub fn referee_mean(cost: &Hamiltonian, angles: &Angles) -> f64 {
    referee_probabilities(cost, angles).iter().zip(cost_table(cost)).map(|(p, c)| p * c).sum()
}

/// Ordinary QAOA on a cost that is maximised.
pub fn ansatz_of(cost: &Hamiltonian, angles: &Angles) -> Ansatz {
    Ansatz::new(&cost.clone().into(), angles).unwrap()
}

/// The terms of a surface's cost.
pub fn cost_of(surface: Surface) -> Hamiltonian {
    Problem::from(surface).hamiltonian().unwrap().clone()
}

/// Asserts that a gain is the referee's.
#[track_caller]
pub fn assert_gain(gain: f64, cost: &Hamiltonian, angles: &Angles, relative: f64) {
    assert_close(cost.offset() + gain, referee_mean(cost, angles), relative);
}

/// The central differences of a function, by each gamma and then each beta.
pub fn differences(angles: &Angles, step: f64, function: impl Fn(&Angles) -> f64) -> Vec<f64> {
    point_differences(&angles.to_point(), step, |point| function(&Angles::from_point(point)))
}

/// The same by each coordinate of a point.
pub fn point_differences(point: &[f64], step: f64, function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let at = |index: usize, step: f64| {
        let mut moved = point.to_vec();
        moved[index] += step;
        function(&moved)
    };
    (0..point.len()).map(|index| (at(index, step) - at(index, -step)) / (2.0 * step)).collect()
}

#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], relative: f64) {
    for (&found, &expected) in found.iter().zip_eq(expected) {
        assert_close(found, expected, relative);
    }
}

/// Asserts that each state is drawn as often as the referee expects, to five standard deviations.
#[track_caller]
pub fn assert_distribution(shots: &[State], cost: &Hamiltonian, angles: &Angles) {
    let counts = shots.iter().map(|shot| shot.as_slice()[0]).counts();
    for (index, probability) in referee_probabilities(cost, angles).into_iter().enumerate() {
        let expected = probability * shots.len() as f64;
        let miss = counts.get(&index).map_or(0.0, |&seen| seen as f64) - expected;
        assert!(miss.abs() < 5.0 * expected.sqrt() + 3.0, "state {index} is off by {miss}");
    }
}
