//! Seeded problems for the unit tests of this layer and those that use it.

use std::f64::consts::PI;

use num_complex::Complex64;
use rand::RngExt;
use rand::seq::index;
use risqc_base::runtime::random_stream;

use crate::problem::ensembles::{Ensemble, gaussian};
use crate::problem::{Dictionary, Hamiltonian, Order, Surface, state_of_index};

/// A Rayleigh channel with a built-in dictionary.
pub fn random_surface(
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
pub fn lossy_surface(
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
    let order = if count > 2 { Order::Four } else { Order::Two };
    Surface::from_parts(drawn.channel().clone(), drawn.direct().cloned(), dictionary, order)
        .unwrap()
}

/// A cost without structure: up to `terms` terms, each of one of the `orders`.
pub fn random_cost(qubits: usize, terms: usize, orders: &[usize], seed: u64) -> Hamiltonian {
    let mut random = random_stream(seed, 1);
    let term = |_| {
        let order = orders[random.random_range(0..orders.len())].min(qubits);
        (index::sample(&mut random, qubits, order).into_vec(), random.random_range(-1.0..1.0))
    };
    Hamiltonian::new(qubits, 0.7, (0..terms).map(term)).unwrap()
}

/// The cost of every basis state.
pub fn cost_table(cost: &Hamiltonian) -> Vec<f64> {
    (0..1 << cost.qubits()).map(|index| cost.cost(&state_of_index(index, cost.qubits()))).collect()
}

/// The highest cost of any basis state.
pub fn brute_force(cost: &Hamiltonian) -> f64 {
    cost_table(cost).into_iter().fold(f64::MIN, f64::max)
}
