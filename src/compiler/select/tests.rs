//! Compiled circuits, run gate by gate, against the definition of QAOA.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use itertools::{Itertools, iproduct};
use rand::RngExt;
use risqc_base::runtime::random_stream;
use risqc_model::problem::{Hamiltonian, Problem};
use risqc_model::testing::{cost_table, random_cost, random_surface};
use risqc_simulators::angles::Angles;
use risqc_simulators::testing::{ansatz_of, random_angles, referee_gain, referee_probabilities};

use super::candidate::Candidate;
use super::*;
use crate::Compiler;
use crate::route::rounds::{self, PruningDesign};
use crate::route::{self, Strategy};
use crate::testing::{GATE_SETS, compiler_for, decoded_probabilities, random_device};

const STRATEGIES: [Strategy; 3] = [Strategy::Sabre, Strategy::SwapNetwork, Strategy::Parity];

/// A compiler for a random chip, with each set of gates in turn.
fn random_compiler(qubits: usize, seed: u64) -> Compiler {
    Compiler::new(random_device(qubits, GATE_SETS[seed as usize % GATE_SETS.len()], seed).into())
}

fn compiled(compiler: &Compiler, cost: &Hamiltonian, angles: &Angles) -> Result<NativeProgram> {
    compile(&ansatz_of(cost, angles), &compiler.target(cost).unwrap())
}

fn surface_cost(elements: usize, dictionary: &str, order: u32, direct: bool) -> Hamiltonian {
    Problem::from(random_surface(3, elements, dictionary, order, direct, 5))
        .hamiltonian()
        .unwrap()
        .clone()
}

#[track_caller]
fn assert_samples_qaoa(program: &NativeProgram, cost: &Hamiltonian, angles: &Angles) {
    let pairs =
        decoded_probabilities(&program.placed).into_iter().zip(referee_probabilities(cost, angles));
    let distance: f64 = pairs.map(|(found, expected)| (found - expected).abs()).sum();
    assert!(distance < 1e-8, "the {} circuit is {distance} away", program.routing.construction);
}

#[track_caller]
fn assert_every_way_samples_qaoa(network: &route::Network, ansatz: &Ansatz, target: &Target) {
    for candidate in routed::ways(network, ansatz, target).unwrap() {
        let program = candidate.unwrap().finish(ansatz, target).unwrap();
        assert_samples_qaoa(&program, ansatz.cost(), ansatz.angles());
    }
}

#[test]
fn random_costs_on_random_devices_sample_the_qaoa_state() {
    let mut swap_networks = 0;
    for seed in 0..120 {
        let mut random = random_stream(seed, 9);
        let (size, depth) = (random.random_range(1..=8), random.random_range(1..=4));
        let orders = [&[2][..], &[1, 2], &[1, 2, 3, 4]][seed as usize % 3];
        let cost = random_cost(size, random.random_range(1..40), orders, seed);
        let (angles, compiler) =
            (random_angles(depth, seed), random_compiler(size + 3, seed).with_seed(seed));
        for strategy in STRATEGIES {
            let objective = [Objective::Gates, Objective::Depth, Objective::Fidelity]
                [random.random_range(0..3)];
            let compiler = compiler.clone().with_strategy(strategy).with_objective(objective);
            match compiled(&compiler, &cost, &angles) {
                Ok(program) => {
                    assert_samples_qaoa(&program, &cost, &angles);
                    swap_networks += usize::from(program.routing.strategy == Strategy::SwapNetwork);
                }
                Err(error) => assert!(
                    strategy == Strategy::SwapNetwork
                        && error.kind() == risqc_base::ErrorKind::Input,
                    "{seed}: {error}"
                ),
            }
        }
    }
    assert!(swap_networks > 40);
}

#[test]
fn a_swap_network_on_a_chip_without_a_long_path_samples_the_qaoa_state() {
    let mut combs = 0;
    for seed in 0..40 {
        let cost = match seed % 2 {
            0 => random_cost(9, 60, &[1, 2], seed),
            _ => surface_cost(5, "qpsk", 2, seed % 4 == 1),
        };
        let angles = random_angles(1 + seed as usize % 3, seed);
        let compiler = random_compiler(cost.qubits(), seed).with_objective(Objective::Gain);
        let target = compiler.target(&cost).unwrap();
        let networks = route::networks(&target.task(&cost, 1), Strategy::SwapNetwork);
        for network in networks.iter().flatten().filter(|it| it.routing.construction == "comb") {
            combs += 1;
            assert_every_way_samples_qaoa(network, &ansatz_of(&cost, &angles), &target);
        }
    }
    assert!(combs >= 8, "{combs}");
}

/// Every network and every way to run it, and not only the winner.
#[test]
fn every_construction_samples_the_qaoa_state() {
    let kinds = [
        ("bpsk", 2, 7),
        ("qpsk", 2, 4),
        ("8psk", 4, 3),
        ("fan3", 2, 3),
        ("fan4", 2, 2),
        ("learned", 4, 2),
    ];
    let mut seen = Vec::new();
    for ((dictionary, order, elements), device, direct) in
        iproduct!(kinds, ["all-to-all", "line", "grid:4x3", "rigetti_ankaa_3"], [false, true])
    {
        let cost = surface_cost(elements, dictionary, order, direct);
        let angles = random_angles(2 + usize::from(direct), 1);
        let target = compiler_for(device).target(&cost).unwrap();
        for network in route::networks(&target.task(&cost, 1), Strategy::Parity).unwrap() {
            seen.push(network.routing.construction);
            assert_every_way_samples_qaoa(&network, &ansatz_of(&cost, &angles), &target);
        }
    }
    assert_eq!(
        seen.into_iter().sorted().dedup().collect_vec(),
        ["brick", "broadcast", "cells", "greedy", "twine"]
    );
}

#[test]
fn angles_that_make_clifford_gates_are_proved_too() {
    let listed = [
        (vec![0, 1], 1.0),
        (vec![1, 2], -1.0),
        (vec![0, 3], 0.5),
        (vec![2], 2.0),
        (vec![1, 2, 3], 1.0),
        (vec![0, 2], 1e-11),
        (vec![3], 3e-10),
    ];
    let cost = Hamiltonian::new(5, 0.0, listed).unwrap();
    let special = [0.0, FRAC_PI_4, FRAC_PI_2, -PI, 0.3];
    for (number, (gamma, beta, gates)) in iproduct!(special, special, GATE_SETS).enumerate() {
        let angles = Angles::new(vec![gamma, 0.4, gamma], vec![beta, beta, 0.2]).unwrap();
        let compiler = Compiler::new(random_device(7, gates, number as u64).into());
        let compiler =
            compiler.with_strategy(STRATEGIES[number % 2 * 2]).with_objective(Objective::Gates);
        assert_samples_qaoa(&compiled(&compiler, &cost, &angles).unwrap(), &cost, &angles);
    }
}

fn two_qubit_gates(cost: &Hamiltonian, device: &str, strategy: Strategy) -> usize {
    let compiler = compiler_for(device).with_strategy(strategy).with_objective(Objective::Gates);
    compiled(&compiler, cost, &random_angles(1, 0)).unwrap().two_qubit_gates()
}

#[test]
fn elements_of_every_size_have_parity_networks() {
    for bits in 1..=8 {
        let pairs = surface_cost(4, &format!("fan{bits}"), 2, false);
        // Every single and pair in each of three elements is a factor.
        let factors = |element: usize| {
            (element * bits..(element + 1) * bits)
                .powerset()
                .filter(|set| (1..=2).contains(&set.len()))
                .collect_vec()
        };
        let products =
            (0..3).array_combinations().flat_map(|[j, k]| iproduct!(factors(j), factors(k)));
        let fours = Hamiltonian::new(3 * bits, 0.0, products.map(|(f, g)| ([f, g].concat(), 0.1)))
            .unwrap()
            .with_elements(bits);
        for (device, rate) in [("all-to-all", 1.3), ("line", 2.2), ("grid", 2.0)] {
            let gates = two_qubit_gates(&pairs, device, Strategy::Parity);
            assert!(
                gates as f64 <= rate * pairs.terms().len() as f64,
                "M = {bits} on {device}: {gates}"
            );
            let [parity, sabre] = [Strategy::Parity, Strategy::Sabre]
                .map(|strategy| two_qubit_gates(&fours, device, strategy));
            assert!(
                4 * parity <= 3 * sabre || bits == 1,
                "M = {bits} on {device}: {parity} against {sabre}"
            );
        }
    }
}

#[test]
fn a_sparse_cost_does_not_pay_for_a_dense_one() {
    // A chain, with its qubits numbered out of order.
    let chain =
        Hamiltonian::new(40, 0.0, (1..40).map(|k| ([(k - 1) * 7 % 40, k * 7 % 40], 1.0))).unwrap();
    for device in ["line", "grid", "ibm_miami"] {
        assert!(two_qubit_gates(&chain, device, Strategy::Auto) <= 2 * 39, "{device}");
    }
}

#[test]
fn native_gates_are_used_where_they_save() {
    let cost = surface_cost(6, "learned", 2, false);
    assert!(
        two_qubit_gates(&cost, "ionq_forte_enterprise_1", Strategy::Auto) <= cost.terms().len()
    );
    assert!(
        two_qubit_gates(&cost, "rigetti_ankaa_3", Strategy::Auto) < 14 * cost.terms().len() / 10
    );
}

#[test]
fn twine_fills_a_device_that_has_no_long_path() {
    let cost = surface_cost(30, "learned", 2, false);
    assert!(two_qubit_gates(&cost, "ibm_kingston", Strategy::Parity) < 2 * cost.terms().len());
}

/// Pruned circuits, run gate by gate, against the state vector of the terms that they claim.
#[test]
fn a_pruned_circuit_is_that_of_its_kept_terms() {
    let mut with_idle_qubits = 0;
    for seed in 0..60 {
        let cost = random_cost(8, 24, [&[2][..], &[1, 2], &[2, 3, 4]][seed as usize % 3], seed);
        let angles = random_angles(3, seed);
        let target = random_compiler(11, seed).with_seed(seed).target(&cost).unwrap();
        let region = &rounds::regions(&target.task(&cost, 3), &target.device, target.basis)[0];
        let design = PruningDesign {
            depth: 3,
            rounds: seed as usize % 4,
            distinct_layers: seed % 5 > 1,
            error_cost_scale: 0.3,
            budget: None,
            effort: 0.05,
            seed,
        };
        let Some(pruned) = rounds::prune(&ansatz_of(&cost, &angles), region, &design) else {
            continue;
        };
        let candidate =
            Candidate::new(&pruned.routed, pruned.routing, &pruned.ansatz, &target).unwrap();
        let program = candidate.finish(&pruned.ansatz, &target).unwrap();
        let chances = decoded_probabilities(&program.placed);
        let mean: f64 =
            chances.iter().zip(cost_table(&cost)).map(|(chance, cost)| chance * cost).sum();
        assert!((mean - cost.offset() - referee_gain(&pruned.ansatz)).abs() < 1e-8, "{seed}");
        let qubits = |layer| {
            pruned.ansatz.terms_in(layer).flat_map(|term| term.support.iter()).unique().count()
        };
        with_idle_qubits += usize::from(!(0..3).map(qubits).all_equal());
    }
    assert!(with_idle_qubits > 3);
}

#[test]
fn copies_of_a_cost_in_several_parts_are_placed() {
    let costs = [vec![vec![0, 3], vec![1]], vec![vec![0, 1], vec![2, 3]], vec![vec![3]]];
    let angles = random_angles(1, 0);
    for (terms, prune) in iproduct!(costs, [None, Some(Prune::Auto)]) {
        let cost = Hamiltonian::new(4, 0.0, terms.into_iter().map(|on| (on, 1.0))).unwrap();
        let options =
            TargetOptions { copies: Some(Copies::Count(3)), prune, ..TargetOptions::default() };
        let program =
            compiled(&compiler_for("iqm_garnet").with_options(options), &cost, &angles).unwrap();
        assert_eq!(program.placed.qubits.len(), 12);
        assert!(program.routing.swaps == 0 || prune.is_some());
    }
}
