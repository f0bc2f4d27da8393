//! Warm and multi-angle programs, read from their text and run gate by gate, against their definitions.

use itertools::iproduct;
use risqc_simulators::testing::{RefereeCircuit, ansatz_of, random_chances, random_circuit};
use risqc_simulators::warm_start::WarmStart;

use super::*;
use crate::device_simulator::DeviceSimulator;

#[track_caller]
fn assert_samples(program: &Program, referee: &RefereeCircuit, case: &str) {
    let (program, expected) = (reread(program), referee.probabilities());
    let mask: usize = program.manifest.flipped.iter().map(|bit| 1 << bit).sum();
    let miss = |(bits, chance): (usize, f64)| {
        (chance - expected[logical_index(&program.manifest.readout, bits ^ mask)]).abs()
    };
    let distance: f64 = outcomes(&program).into_iter().enumerate().map(miss).sum();
    assert!(distance < 1e-9, "{case}: {distance}");
}

fn routers() -> impl Iterator<Item = (Compiler, u64)> + Clone {
    let pairs = iproduct!(GATE_SETS, [Strategy::Parity, Strategy::Sabre, Strategy::SwapNetwork]);
    pairs.zip(0..).map(|((gates, strategy), seed)| {
        (
            Compiler::new(chip(gates, seed).into())
                .with_objective(Objective::Gates)
                .with_strategy(strategy),
            seed,
        )
    })
}

#[test]
fn every_router_and_gate_set_samples_the_definition() {
    let mut random = random_stream(23, 0);
    for ((compiler, seed), round) in iproduct!(routers(), 0..12) {
        let (seed, is_special) = (1000 * seed + round, round % 12 >= 6);
        let takes_any = compiler.options.strategy != Strategy::SwapNetwork;
        let mut cost = random_cost(
            7,
            2 + seed as usize % 23,
            if takes_any && round % 3 == 0 { &[1, 2, 3, 4] } else { &[1, 2, 2] },
            seed,
        );
        let (mut angles, mut chances) =
            (random_angles(1 + round as usize % 3, seed), random_chances(7, seed));
        if is_special {
            let mut eighths = |_| f64::from(random.random_range(-4..=4)) * FRAC_PI_4;
            let [gamma, beta] = [(); 2].map(|()| (0..angles.depth()).map(&mut eighths).collect());
            (cost, angles) = (cost.mapped(f64::signum), Angles::new(gamma, beta).unwrap());
        }
        if round == 4 {
            chances.fill(0.5);
        }
        let (ansatz, referee) = random_circuit(&cost, &chances, &angles, round == 4 || round == 5);
        let compiler = compiler.with_plain_readout(round % 4 == 1).with_remapping(round % 2 == 0);
        let case = format!("seed {seed}, {angles:?}, {chances:?}");
        let program = compiler.compile_ansatz(&ansatz).expect(&case);
        assert_eq!(program.manifest.version(), 4);
        let twirled = reread(&program).twirled(seed).expect(&case);
        let decoupled = twirled.decoupled(&compiler.device);
        assert!(decoupled.is_ok() || program.dialect() == Dialect::Qasm3, "{case}: {decoupled:?}");
        for program in [program, twirled].into_iter().chain(decoupled) {
            assert_samples(&program, &referee, &case);
        }
    }
}

#[test]
fn the_proof_refuses_another_start_and_any_changed_angle() {
    let (cost, chances) = (random_cost(5, 9, &[1, 2], 1), [0.1, 0.8, 0.3, 0.6, 0.25]);
    let (ansatz, _) = random_circuit(&cost, &chances, &random_angles(2, 1), false);
    let program =
        compiler_for("line").with_strategy(Strategy::Sabre).compile_ansatz(&ansatz).unwrap();
    let (placed, referee) = (program.manifest.placed(&program.parsed.circuit), outcomes(&program));
    assert!(placed.start.iter().any(|parity| parity.len() > 1), "no start is deferred");
    for qubit in 0..5 {
        let mut other = chances;
        other[qubit] = 1.0 - other[qubit];
        let other = ansatz.with_warm_start(&WarmStart::new(&other, None).unwrap()).unwrap();
        assert!(crate::verify::prove_state(&placed, &other, None).is_err());
    }
    for (at, change) in iproduct!(0..placed.circuit.gates.len(), [1e-4, FRAC_PI_2, 2.0 * FRAC_PI_2])
    {
        let mut changed = placed.clone();
        changed.circuit.gates[at].angles[0] += change;
        let is_same = outcome_probabilities(&changed.circuit)
            .iter()
            .zip(&referee)
            .all(|(a, b)| (a - b).abs() < 1e-12);
        assert!(
            is_same || crate::verify::prove_state(&changed, &ansatz, None).is_err(),
            "gate {at}"
        );
    }
}

#[test]
fn under_swap_routing_a_warm_start_adds_no_two_qubit_gate() {
    let devices = [
        "line",
        "grid",
        "heavy-hex",
        "all-to-all",
        "ibm_kingston",
        "iqm_garnet",
        "rigetti_ankaa_3",
    ];
    for ((device, strategy, terms), seed) in
        iproduct!(devices, [Strategy::Sabre, Strategy::SwapNetwork], [14, 200]).zip(0..)
    {
        let (cost, angles) = (
            random_cost(10, terms, &[1, 2, 2, 2], seed),
            random_angles(1 + seed as usize % 3, seed),
        );
        let compiler =
            compiler_for(device).with_strategy(strategy).with_objective(Objective::Gates);
        let cold = ansatz_of(&cost, &angles);
        let warm = cold.with_warm_start(&WarmStart::near("0110100111", 0.1).unwrap()).unwrap();
        let [cold, warm] = [cold, warm]
            .map(|it| compiler.compile_ansatz(&it).unwrap().parsed.circuit.two_qubit_gates());
        assert_eq!(warm, cold, "{device}, {strategy:?}, seed {seed}");
    }
}

#[test]
fn a_pruned_routing_serves_other_starts_with_their_mean_fields() {
    for (seed, gates) in (0..).zip(GATE_SETS) {
        let (cost, angles) =
            (random_cost(7, 40, &[1, 2, 2, 2], seed), random_angles(1 + seed as usize % 3, seed));
        let mut compiler =
            Compiler::new(random_device(11, gates, seed).into()).with_remapping(seed % 3 == 0);
        (compiler.options.prune, compiler.effort) =
            (Some(Prune::Gates(8 * angles.depth())), SearchEffort::QUICK);
        let whole = |chances: &[f64]| {
            let start = WarmStart::new(chances, None).unwrap().with_mean_field(seed % 2 == 0);
            ansatz_of(&cost, &angles).with_warm_start(&start).unwrap()
        };
        let starts = [random_chances(7, seed), vec![0.1, 0.9, 0.9, 0.2, 0.7, 0.1, 0.6]];
        let first = compiler.compile_ansatz(&whole(&starts[0])).unwrap();
        let second = compiler.restart(&first, &whole(&starts[1])).unwrap().unwrap();
        assert_eq!(first.parsed.circuit.two_qubit_gates(), second.parsed.circuit.two_qubit_gates());
        for (program, chances) in [&first, &second].into_iter().zip(&starts) {
            let position = |on: &Vec<usize>| {
                cost.terms().iter().position(|it| it.support.iter().eq(on.clone())).unwrap()
            };
            let kept = program
                .manifest
                .kept
                .iter()
                .flatten()
                .map(|layer| layer.iter().map(position).collect())
                .collect();
            let referee = RefereeCircuit {
                kept,
                mean_field: seed % 2 == 0,
                ..RefereeCircuit::new(&cost, chances, &angles)
            };
            assert_samples(program, &referee, gates);
        }
        assert!(compiler.restart(&first, &ansatz_of(&cost, &angles)).unwrap().is_none());
    }
}

#[test]
fn remapped_copies_measure_their_start_as_zeros_and_decode_to_it() {
    let start = WarmStart::near("1011", 1e-7).unwrap();
    let ansatz = ansatz_of(&random_cost(4, 9, &[1, 2], 3), &random_angles(1, 3))
        .with_warm_start(&start)
        .unwrap();
    let compiler = compiler_for("line").with_copies(Copies::Count(2)).with_remapping(true);
    let program = reread(&compiler.compile_ansatz(&ansatz).unwrap());
    assert!(outcomes(&program)[0] > 0.9999);
    assert!(
        program
            .decode([("00000000", 5)])
            .unwrap()
            .samples()
            .unwrap()
            .outer_iter()
            .all(|row| row.to_vec() == [1, 0, 1, 1])
    );
}

#[test]
fn multi_angle_programs_take_inputs_and_warm_ones_say_that_they_cannot() {
    let (cost, angles, compiler) = (
        random_cost(5, 9, &[1, 2], 2),
        random_angles(2, 2),
        compiler_for("line").with_parametric(true),
    );
    let (ansatz, mut referee) = random_circuit(&cost, &[0.5; 5], &angles, true);
    let bound = reread(&compiler.compile_ansatz(&ansatz).unwrap())
        .bind(&Angles::new(vec![0.5; 2], vec![-2.0; 2]).unwrap());
    (referee.gamma, referee.beta) = (0.5 * referee.gamma, -2.0 * referee.beta);
    assert_samples(&bound.unwrap(), &referee, "bound");
    let warm = random_circuit(&cost, &[0.2; 5], &angles, false).0;
    assert!(compiler.compile_ansatz(&warm).unwrap_err().cause().contains("cannot be inputs"));
}

/// The forecast reverses rotations of the logical circuit, and the simulator applies channels to the gates.
#[test]
fn the_forecast_is_what_the_noisy_gates_give() {
    let cases = [
        ("ibm_kingston", Strategy::Sabre, 8),
        ("ibm_miami", Strategy::Parity, 8),
        ("ibm_miami", Strategy::SwapNetwork, 6),
    ];
    for (name, strategy, qubits) in cases {
        let (problem, runtime) =
            (Problem::from(random_cost(qubits, 30, &[1, 2, 2], 6)), &Runtime::default());
        let start =
            WarmStart::near(&problem.solve(runtime).unwrap().setting.bits.unwrap(), 0.1).unwrap();
        let blank =
            Ansatz::new(&problem, &random_angles(2, 0)).unwrap().with_warm_start(&start).unwrap();
        let ansatz = blank.with_angles(&Angles::warm(&blank, runtime).unwrap()).unwrap();
        let program = compiler_for(name).with_strategy(strategy).compile_ansatz(&ansatz).unwrap();
        let forecast = program.summary().unwrap().forecast;
        let run = DeviceSimulator::noisy(&Device::named(name).unwrap())
            .unwrap()
            .with_idle(true)
            .run(&program, 6000, 1)
            .unwrap();
        let (predicted, error) = (
            forecast.predicted_gain.unwrap(),
            forecast.predicted_gain_error.unwrap().hypot(run.gain_error.unwrap()),
        );
        assert!((predicted - run.gain).abs() < 4.0 * error, "{name}: {predicted} for {}", run.gain);
        assert!(
            forecast.ideal_gain.unwrap() - predicted > 4.0 * error,
            "{name}: the noise is too weak to test"
        );
    }
}
