//! Seeded instances and slow, obvious referees for the unit tests.

use num_complex::Complex64;
use rand::RngExt;
use rand::seq::index;

use crate::angles::Angles;
use crate::problem::ensembles::{Ensemble, gaussian};
use crate::problem::{Dictionary, Hamiltonian, Surface, state_of_index};
use crate::runtime::random_stream;

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, relative: f64) {
    let bound = relative * expected.abs().max(1.0);
    assert!((found - expected).abs() <= bound, "{found} is not {expected} to {relative:e}");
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
    Surface::new(channel, direct, dictionary, order.try_into().unwrap()).unwrap()
}

/// A cost without structure: up to `terms` terms, each of one of the `orders`.
pub(crate) fn random_cost(qubits: usize, terms: usize, orders: &[usize], seed: u64) -> Hamiltonian {
    let mut random = random_stream(seed, 1);
    let term = |_| {
        let order = orders[random.random_range(0..orders.len())].min(qubits);
        (index::sample(&mut random, qubits, order).into_vec(), random.random_range(-1.0..1.0))
    };
    Hamiltonian::from_listed(qubits, 0.7, (0..terms).map(term)).unwrap()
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

/// The QAOA distribution, straight from its definition.
pub(crate) fn referee_probabilities(cost: &Hamiltonian, angles: &Angles) -> Vec<f64> {
    let costs = cost_table(cost);
    let mut state = vec![Complex64::from((costs.len() as f64).sqrt().recip()); costs.len()];
    for (gamma, beta) in angles.layers() {
        state.iter_mut().zip(&costs).for_each(|(a, cost)| *a *= Complex64::cis(-gamma * cost));
        for qubit in 0..cost.qubits() {
            let mixed = |x: usize| {
                state[x] * beta.cos() - Complex64::I * beta.sin() * state[x ^ 1 << qubit]
            };
            state = (0..state.len()).map(mixed).collect();
        }
    }
    state.iter().map(Complex64::norm_sqr).collect()
}

/// The exact mean cost, by [`referee_probabilities`].
pub(crate) fn referee_mean(cost: &Hamiltonian, angles: &Angles) -> f64 {
    referee_probabilities(cost, angles).iter().zip(cost_table(cost)).map(|(p, c)| p * c).sum()
}
