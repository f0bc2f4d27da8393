//! Bound, twirled and decoupled programs, read from their text and run gate by gate, against the
//! definition of QAOA.

mod warm;

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use itertools::{Itertools, repeat_n};
use rand::RngExt;
use risqc_base::runtime::random_stream;
use risqc_base::testing::assert_close;
use risqc_model::problem::{Hamiltonian, state_of_index};
use risqc_model::testing::{random_cost, random_surface};
use risqc_simulators::testing::{random_angles, referee_gain, referee_mean, referee_probabilities};

use super::*;
use crate::circuit::{Angle, AngleInput};
use crate::device::{Clock, Device};
use crate::public::{Compiler, Copies, Objective, Prune, Strategy};
use crate::select::SearchEffort;
use crate::testing::{
    GATE_SETS, compiler_for, logical_index, outcome_probabilities, random_device,
};
use crate::verify::legality;

/// A chip that can time its pulses, in the dialect that speaks its gates.
fn chip(gates: &str, seed: u64) -> Chip {
    let mut chip = random_device(11, gates, seed);
    chip.qubits.iter_mut().for_each(|qubit| qubit.gate.seconds = Some(2e-8));
    // A forecast would take far longer than all that is tested here.
    let working = chip.couplers.iter_mut().filter(|coupler| coupler.gate.works());
    working.for_each(|coupler| coupler.gate.error = None);
    chip.clock = Some(Clock { dt: 1e-9, step: 4, shortest: 4 });
    chip.gates.extend((!gates.is_empty()).then(|| "barrier".to_owned()));
    chip.dialect = chip.dialect.map(|own| if gates == "rz rx cz" { Dialect::Quil } else { own });
    chip
}

/// Every gate set with every router that takes any cost.
fn cases() -> impl Iterator<Item = (Compiler, Problem, u64)> {
    let pairs = GATE_SETS.into_iter().cartesian_product([Strategy::Parity, Strategy::Sabre]);
    pairs.zip(0..).map(|((gates, strategy), seed)| {
        let compiler = Compiler::new(chip(gates, seed).into()).with_objective(Objective::Gates);
        let cost = random_cost(6, 14, if seed % 3 == 0 { &[1, 2, 3] } else { &[1, 2] }, seed);
        (compiler.with_strategy(strategy), cost.into(), seed)
    })
}

/// Another listing under a program's manifest, with no proof.
fn printed(listing: ProgramListing, like: &Program) -> Program {
    Program::new(listing, &parse::notes(like.text()), like.manifest.clone(), like.problem.clone())
}

/// As another process would have it.
fn reread(program: &Program) -> Program {
    assert_eq!(program.manifest.program_crc32, Manifest::checksum(program.text()));
    let manifest = serde_json::json!(program.manifest.tagged()).to_string();
    Program::joined(program.text.clone(), Manifest::from_json(&manifest).unwrap()).unwrap()
}

/// The chance of each outcome of the register.
fn outcomes(program: &Program) -> Vec<f64> {
    outcome_probabilities(&ProgramListing::parse(program.text()).unwrap().circuit)
}

fn observed_mean(program: &Program) -> f64 {
    let (chances, layout) = (outcomes(program), &program.manifest.layout);
    let mean = |(qubits, coefficient): (Vec<DeviceQubit>, f64)| {
        let mask: usize =
            layout.iter().positions(|qubit| qubits.contains(qubit)).map(|bit| 1 << bit).sum();
        let signed = |(bits, chance): (usize, &f64)| {
            if (bits & mask).count_ones() % 2 == 1 { -chance } else { *chance }
        };
        coefficient * chances.iter().enumerate().map(signed).sum::<f64>()
    };
    program.observable().unwrap().into_iter().map(mean).sum()
}

#[track_caller]
fn assert_samples_qaoa(program: &Program, compiler: &Compiler, angles: &Angles) {
    let (program, cost) = (reread(program), program.problem.hamiltonian().unwrap());
    let (size, expected) = (cost.qubits(), referee_probabilities(cost, angles));
    let Manifest { readout, flipped, layout, .. } = &program.manifest;
    let mask: usize = flipped.iter().map(|bit| 1 << bit).sum();
    for (bits, chance) in outcomes(&program).into_iter().enumerate() {
        let logical = logical_index(readout, bits ^ mask);
        assert_close(chance, expected[logical], 1e-9);
        if bits % 13 == 0 {
            let shots = program.shots([(state_of_index(bits as _, size), 1)].into_iter().collect());
            assert_close(
                shots.unwrap().costs().next().unwrap(),
                cost.cost(&state_of_index(logical as _, size)),
                1e-12,
            );
        }
    }
    assert_close(observed_mean(&program), referee_mean(cost, angles), 1e-9);
    let target = compiler.target(cost).unwrap();
    legality::check(&program.parsed.circuit, layout, &target.device, target.basis).unwrap();
}

#[test]
fn a_parametric_program_is_qaoa_at_any_angles() {
    let special = Angles::new(vec![0.0, -40.0], vec![FRAC_PI_4, -FRAC_PI_2]).unwrap();
    for (compiler, problem, seed) in cases() {
        let compiler = compiler.with_parametric(true);
        // Angles that make Clifford gates must leave no trace in the circuit.
        let chosen = if seed % 2 == 0 { special.clone() } else { random_angles(2, seed) };
        let program = compiler.compile(&problem, &chosen).unwrap();
        assert!(program.is_parametric() && ProgramListing::parse(program.text()).is_err());
        assert_eq!(program.manifest.version(), 3);
        for angles in [special.clone(), random_angles(2, seed + 100)] {
            let bound = program.bind(&angles).unwrap();
            assert_eq!(bound.text(), reread(&program).bind(&angles).unwrap().text());
            assert_eq!((bound.angles(), bound.manifest.version()), (&angles, 1));
            assert_eq!(bound.text(), printed(bound.parsed.clone(), &bound).text());
            assert_samples_qaoa(&bound, &compiler, &angles);
            assert!(bound.bind(&angles).unwrap_err().cause().contains("built in"));
        }
        assert!(program.bind(&random_angles(3, 0)).unwrap_err().cause().contains("2 layers"));
    }
}

/// Each change leaves the circuit right at the angles that it was compiled with.
#[test]
fn the_proof_refuses_a_circuit_that_is_right_for_some_values_only() {
    for (compiler, problem, seed) in cases() {
        let angles = random_angles(2, seed);
        let program = compiler.with_parametric(true).compile(&problem, &angles).unwrap();
        let gates = program.listing().circuit.gates;
        let varying = gates.iter().positions(|gate| gate.angles[0].fixed().is_none());
        for (position, input) in
            varying.step_by(3).zip([AngleInput::Gamma(1), AngleInput::Beta(0)].into_iter().cycle())
        {
            let (mut changed, error) =
                (gates.clone(), Affine::from(input).shifted(-f64::of(input, &angles)));
            let angle = &mut changed[position].angles[0];
            *angle = angle.clone().plus(1e-6, &error);
            let refusal = program
                .rewritten(changed, Vec::new(), program.manifest.clone(), "changed")
                .unwrap_err();
            assert!(refusal.cause().contains("failed its proof"), "{refusal}");
        }
    }
}

#[test]
fn pruned_programs_and_copies_bind_as_they_compile() {
    let (cost, angles) = (random_cost(5, 30, &[1, 2], 4), random_angles(3, 2));
    let problem = Problem::from(cost);
    for (gates, copies) in [("rz sx x cz", 1), ("prx cz", 2)] {
        let compiler =
            Compiler { effort: SearchEffort::QUICK, ..Compiler::new(chip(gates, 1).into()) }
                .with_prune(Prune::Gates(18 * copies))
                .with_copies(Copies::Count(copies));
        let direct = compiler.compile(&problem, &angles).unwrap();
        let program = compiler.with_parametric(true).compile(&problem, &angles).unwrap();
        assert!(program.manifest.kept.is_some() && program.manifest.kept == direct.manifest.kept);
        assert_close(observed_mean(&program.bind(&angles).unwrap()), observed_mean(&direct), 1e-9);
        let other = reread(&program).twirled(5).unwrap().bind(&random_angles(3, 9)).unwrap();
        let cost = problem.hamiltonian().unwrap();
        let gains: f64 = other.ansatzes().unwrap().iter().map(referee_gain).sum();
        assert_close(observed_mean(&other), cost.offset() + gains / copies as f64, 1e-8);
    }
}

#[test]
fn names_of_inputs_sort_in_the_order_of_the_layers() {
    let (compiler, angles) = (compiler_for("line"), random_angles(11, 0));
    let program = compiler
        .with_parametric(true)
        .compile(&random_cost(3, 4, &[2], 0).into(), &angles)
        .unwrap();
    let (names, values): (Vec<_>, Vec<_>) =
        program.input_values(&angles).unwrap().into_iter().unzip();
    assert!(names.is_sorted() && names[2] == "beta_02" && names[21] == "gamma_10");
    assert_eq!(values, [angles.beta(), angles.gamma()].concat());
}

#[test]
fn twirling_and_decoupling_leave_the_distribution_alone() {
    let mut echoes = 0;
    for (compiler, problem, seed) in cases() {
        let (compiler, angles) = (compiler.with_parametric(seed % 4 == 1), random_angles(2, seed));
        let program = compiler.compile(&problem, &angles).unwrap();
        let check = |program: &Program| match program.is_parametric() {
            true => {
                assert_samples_qaoa(&reread(program).bind(&angles).unwrap(), &compiler, &angles)
            }
            false => assert_samples_qaoa(program, &compiler, &angles),
        };
        let twirled = reread(&program).twirled(seed).unwrap();
        assert_eq!(twirled.text(), program.twirled(seed).unwrap().text());
        assert_ne!(twirled.text(), program.twirled(seed + 1).unwrap().text());
        assert_eq!(
            twirled.parsed.circuit.two_qubit_gates(),
            program.parsed.circuit.two_qubit_gates()
        );
        check(&twirled);
        check(&twirled.twirled(seed + 1).unwrap());
        match twirled.decoupled(&compiler.device) {
            Ok(decoupled) => {
                check(&decoupled);
                assert_eq!(reread(&decoupled).parsed.waits, decoupled.parsed.waits);
                echoes += decoupled.parsed.circuit.gates.len() - twirled.parsed.circuit.gates.len();
                assert!(decoupled.twirled(0).unwrap_err().cause().contains("timing"));
            }
            Err(refusal) => assert!(program.dialect() == Dialect::Qasm3, "{refusal}"),
        }
    }
    assert!(echoes > 200, "{echoes}");
}

/// At multiples of pi/4, pulses vanish, merge or become Clifford gates, which random angles never do.
#[test]
fn every_rewrite_holds_at_special_angles() {
    let mut random = random_stream(22, 0);
    for ((compiler, problem, seed), round) in cases().flat_map(|case| repeat_n(case, 12).zip(0..)) {
        let mut angle = || match random.random_range(-6..=4) {
            ..-4 => random.random(),
            eighths => f64::from(eighths) * FRAC_PI_4,
        };
        let [gamma, mut beta] = [(); 2].map(|()| (0..1 + round % 3).map(|_| angle()).collect_vec());
        if round < 3 {
            beta.fill(FRAC_PI_2);
        }
        // With whole coefficients, the terms' own angles are special too.
        let cost = problem.hamiltonian().unwrap();
        let terms = cost.terms().iter().map(|term| {
            let whole = (2.0 * term.coefficient).round();
            (
                term.support.iter().collect_vec(),
                if round % 4 < 2 { term.coefficient } else { whole / 2.0 },
            )
        });
        let problem = Problem::from(Hamiltonian::new(cost.qubits(), 0.0, terms).unwrap());
        let angles = Angles::new(gamma, beta).unwrap();
        let compiler = compiler.with_plain_readout(round % 5 == 0).with_parametric(round % 6 == 5);
        let case = format!("seed {seed}, round {round}, {angles:?}");
        let compiled = compiler.compile(&problem, &angles).expect(&case);
        let bound = |program: &Program| match program.is_parametric() {
            true => program.bind(&angles).expect(&case),
            false => program.clone(),
        };
        let (plain, twirled) = (bound(&compiled), bound(&compiled.twirled(round).expect(&case)));
        let again = twirled.twirled(seed).expect(&case);
        let decoupled = [&plain, &again].map(|program| program.decoupled(&compiler.device));
        assert!(decoupled.iter().all(Result::is_ok) || plain.dialect() == Dialect::Qasm3, "{case}");
        for program in [plain, twirled, again].into_iter().chain(decoupled.into_iter().flatten()) {
            assert_samples_qaoa(&program, &compiler, &angles);
        }
    }
}

/// What twirling is for. Between two CZ gates that cancel, over-rotations add up unless it is there.
#[test]
fn twirling_averages_a_coherent_error_and_flips_each_bit_half_the_time() {
    use crate::circuit::Gate;
    let cost = Hamiltonian::new(2, 0.0, [([0, 1], 1.0)]).unwrap();
    let angles = Angles::new(vec![0.1; 3], vec![0.13; 3]).unwrap();
    let compiler = compiler_for("line").with_strategy(Strategy::Sabre);
    let program = compiler.compile(&cost.into(), &angles).unwrap();
    // The part of the mean cost that is odd in an error which follows every two-qubit gate.
    let bias = |program: &Program, error: fn(f64) -> Gate| {
        let [more, less] = [0.02, -0.02].map(|size| {
            let mut faulty = program.parsed.clone();
            let with_error = |gate: &Gate| [Some(*gate), gate.is_two_qubit().then(|| error(size))];
            faulty.circuit.gates =
                program.parsed.circuit.gates.iter().flat_map(with_error).flatten().collect();
            observed_mean(&printed(faulty, program))
        });
        more - less
    };
    let twirls = (0..400).map(|seed| program.twirled(seed).unwrap()).collect_vec();
    let errors: [fn(f64) -> Gate; 5] = [
        |size| Gate::one(GateKind::Rz, 0, size),
        |size| Gate::one(GateKind::Rz, 1, size),
        |size| Gate::one(GateKind::Rx, 0, size),
        |size| Gate::one(GateKind::Rx, 1, size),
        |size| Gate::two(GateKind::Rzz, 0, 1, size),
    ];
    let worst = errors.map(|error| bias(&program, error).abs()).into_iter().fold(0.0, f64::max);
    assert!(worst > 0.01, "{worst}");
    for error in errors {
        let mean = twirls.iter().map(|twirl| bias(twirl, error)).sum::<f64>() / 400.0;
        assert!(mean.abs() < 0.15 * worst, "{mean} of {worst}");
    }
    for bit in 0..2 {
        let flips = twirls.iter().filter(|twirl| twirl.manifest.flipped.contains(&bit)).count();
        assert!((160..240).contains(&flips), "{flips}");
    }
}

#[test]
fn delays_leave_no_qubit_a_wait_that_is_not_written() {
    let device = Device::named("ibm_miami").unwrap();
    let compiler = Compiler::new(device.clone()).with_objective(Objective::Depth);
    let program =
        compiler.compile(&random_cost(8, 20, &[2], 1).into(), &random_angles(2, 0)).unwrap();
    let (program, chip) = (program.decoupled(&device).unwrap(), device.without_problem().unwrap());
    let (mut clocks, mut waits) = ([0; 8], program.parsed.waits.iter().peekable());
    for (position, gate) in program.parsed.circuit.gates.iter().enumerate() {
        for wait in waits.peeking_take_while(|wait| wait.after == position) {
            clocks[wait.wires[0]] += wait.ticks.unwrap();
        }
        let ([a, b], qubits) =
            (gate.wires(), gate.wires().map(|wire| program.manifest.layout[wire]));
        let calibration = chip
            .coupler(qubits[0], qubits[1])
            .map_or(chip.qubit(qubits[0]).unwrap().gate, |coupler| coupler.gate);
        // A wait of one tick is below the shortest delay.
        assert!(clocks[a].abs_diff(clocks[b]) <= 2, "gate {position}");
        let length = if gate.kind == GateKind::Rz {
            0
        } else {
            (calibration.seconds.unwrap() / 4e-9).round() as u64
        };
        (clocks[a], clocks[b]) = [clocks[a].max(clocks[b]) + length; 2].into();
    }
    assert!(program.parsed.waits.iter().all(|wait| wait.ticks >= Some(2)));
}

#[test]
fn a_plain_read_out_has_one_qubit_in_each_bit() {
    let surfaces =
        [("qpsk", 2, 4), ("8psk", 4, 3), ("bpsk", 2, 7)].map(|(dictionary, order, elements)| {
            Problem::from(random_surface(2, elements, dictionary, order, true, 1))
        });
    let compilers = ["line", "grid:3x3", "all-to-all"]
        .map(|device| compiler_for(device).with_strategy(Strategy::Parity));
    let others = compilers.into_iter().cartesian_product(surfaces).zip(0..);
    let others = others.map(|((compiler, problem), seed)| (compiler, problem, seed));
    for (compiler, problem, seed) in cases().chain(others) {
        let (compiler, angles) =
            (compiler.with_plain_readout(true), random_angles(1 + seed as usize % 2, seed));
        let program = compiler.compile(&problem, &angles).unwrap();
        let places = program.final_places().unwrap();
        assert!(places == program.manifest.layout || program.dialect() == Dialect::Braket);
        assert_samples_qaoa(&program, &compiler, &angles);
    }
}

#[test]
fn a_portable_program_has_cnot_until_its_device_is_known_to_take_zz() {
    let ring = Hamiltonian::new(
        7,
        0.0,
        (0..7).map(|qubit| ([qubit, (qubit + 1) % 7], 1.0 + qubit as f64)),
    )
    .unwrap();
    let compiler = compiler_for("all-to-all").with_dialect(Dialect::Braket);
    let (angles, compiler) = (random_angles(2, 3), compiler.with_strategy(Strategy::Sabre));
    let program = compiler.compile(&ring.clone().into(), &angles).unwrap();
    assert!(
        program.text().contains("cnot ")
            && !program.text().contains("zz")
            && !program.text().contains("cz ")
    );
    for eighths in (0..=4).cartesian_product(0..=4).map(<[i32; 2]>::from) {
        let [gamma, beta] = eighths.map(|count| vec![f64::from(count) * FRAC_PI_4, 0.3]);
        let special = Angles::new(gamma, beta).unwrap();
        let twirled = compiler.compile(&ring.clone().into(), &special).unwrap().twirled(1).unwrap();
        assert_close(
            observed_mean(&twirled.with_zz().unwrap()),
            referee_mean(&ring, &special),
            1e-9,
        );
    }
    let short = program.with_zz().unwrap();
    assert_eq!(short.parsed.circuit.two_qubit_gates(), 14);
    assert_close(observed_mean(&short), referee_mean(&ring, &angles), 1e-9);
}

#[test]
fn a_cost_without_terms_gives_uniform_bits() {
    let (problem, angles) = (Problem::from(random_cost(3, 0, &[2], 0)), random_angles(2, 0));
    for device in ["line", "ibm_kingston", "iqm_garnet"] {
        let compiler = compiler_for(device).with_prune(Prune::Gates(4));
        let program = compiler.compile(&problem, &angles).unwrap();
        assert_samples_qaoa(&program, &compiler, &angles);
        assert_eq!(program.summary().unwrap().forecast.predicted_gain, None);
    }
}
