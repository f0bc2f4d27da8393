//! An ansatz as gates on a network whose graph is that of its terms.

use std::array::from_fn;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_model::problem::Term;

use super::{BondGraph, Network, PairMatrix};
use crate::ansatz::Ansatz;
use crate::signs::{Rotations, Signs};

pub(super) fn graph_of(ansatz: &Ansatz) -> BondGraph {
    BondGraph::new(ansatz.qubits(), ansatz.terms().terms().iter().flat_map(ladder))
}

/// The neighbouring pairs of a term's qubits, along which a ladder of CX gates gathers its parity.
fn ladder(term: &Term) -> impl Iterator<Item = [usize; 2]> + use<> {
    term.support.iter().tuple_windows().map(|(a, b)| [a, b])
}

/// Applies `exp(-i angle Z..Z)` on a term's qubits.
fn turn(network: &mut Network, term: &Term, angle: f64) {
    let phase = |bits: usize| Complex64::cis(if bits.count_ones() == 1 { angle } else { -angle });
    let diagonal = |row: usize, column: usize| phase(row) * f64::from(row == column);
    let pairs = ladder(term).collect_vec();
    let Some((&last, gathering)) = pairs.split_last() else {
        return network
            .rotate(term.support.split_last().1, from_fn(|r| from_fn(|c| diagonal(r, c))));
    };
    let cx: PairMatrix =
        [0, 3, 2, 1].map(|from| from_fn(|column| f64::from(column == from).into()));
    gathering.iter().for_each(|&pair| network.apply(pair, &cx));
    network.apply(last, &from_fn(|row| from_fn(|column| diagonal(row, column))));
    gathering.iter().rev().for_each(|&pair| network.apply(pair, &cx));
}

/// Applies an ansatz with the signs of one run of a batch.
pub(super) fn evolve(network: &mut Network, ansatz: &Ansatz, signs: &Signs, run: usize) {
    let circuit = &Rotations::of(ansatz);
    let signed = |angle: f64, runs: u64| if runs >> run & 1 == 1 { -angle } else { angle };
    for qubit in 0..circuit.qubits {
        let [clear, set] = signs.tilt(circuit, qubit, run).amplitudes().map(Complex64::from);
        network.rotate(qubit, [[clear, set], [set, -clear]]);
    }
    for (layer, (gamma, beta)) in ansatz.angles().layers().enumerate() {
        for (at, term) in circuit.layer(layer) {
            turn(network, &term, signed(gamma * term.coefficient, signs.term(circuit, layer, at)));
        }
        for qubit in 0..circuit.qubits {
            let beta = beta * circuit.layers[layer].mixer(qubit);
            let (sin, cos) = signed(beta, signs.mixer(circuit, layer, qubit)).sin_cos();
            let (stay, flip) = (cos.into(), Complex64::new(0.0, -sin));
            network.rotate(qubit, [[stay, flip], [flip, stay]]);
        }
    }
}
