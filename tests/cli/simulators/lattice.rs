//! The emitted gates on the lattice, beside state vectors and light cones.

use itertools::{Itertools, iproduct};
use risqc::ndarray::{Array2, Axis};
use risqc::{Device, DeviceSimulator, Method, Program, Runtime, ShotsOrigin, Simulator};

use super::*;

const KINGSTON: &str = "--device ibm_kingston";

/// The spins of each shot, as a row.
fn spins(simulator: DeviceSimulator, program: &Program, shots: usize) -> Array2<f64> {
    let shots = simulator.run(program, shots, 1).unwrap().shots.unwrap();
    shots.samples().unwrap().mapv(|bit| 1.0 - 2.0 * f64::from(bit))
}

#[test]
fn noisy_shots_are_those_of_exact_trajectories_in_mean_spread_and_every_pair() {
    const SHOTS: usize = 6000;
    let folder = Folder::new();
    // Slow gates and short coherence make relaxation a large part of the noise.
    for (problem, device, scale) in [
        (
            "channel-8x8.npy:[:,:5] --dictionary qpsk -p 2 --angles vp --prune 70",
            "ibm_kingston",
            4.0,
        ),
        ("channel-3x4.npy --dictionary qpsk -p 3 --angles vp --strategy parity", "ibm_miami", 3.0),
    ] {
        folder.text(&format!("compile {problem} --device {device} -o out.qasm"));
        let program = Program::load(folder.path("out.qasm")).unwrap();
        folder.text(&format!("devices --device {device} -o chip.json"));
        let mut chip = folder.read_json("chip.json");
        for (qubit, key) in iproduct!(0..chip["qubits"].as_array().unwrap().len(), ["t1", "t2"]) {
            if let Some(time) = chip["qubits"][qubit][key].as_f64() {
                chip["qubits"][qubit][key] = json!(time / scale);
            }
        }
        folder.write("chip.json", chip);
        let chip = Device::from_text("chip.json", &folder.read("chip.json")).unwrap();
        let noisy = DeviceSimulator::noisy(&chip).unwrap().with_idle(true).with_trajectories(SHOTS);
        let exact = spins(noisy.clone(), &program, SHOTS);
        let lattice = spins(noisy.with_method(Method::Lattice).with_bond(16), &program, SHOTS);
        let ideal = spins(DeviceSimulator::ideal(), &program, SHOTS);

        let allowed = 4.5 * (2.0 / SHOTS as f64).sqrt();
        let distance = |other: &Array2<f64>| {
            let pairs = (exact.t().dot(&exact) - other.t().dot(other)).into_iter();
            let singles = exact.sum_axis(Axis(0)) - other.sum_axis(Axis(0));
            pairs.chain(singles).fold(0.0, |most, it| it.abs().max(most)) / SHOTS as f64
        };
        assert!(distance(&lattice) < allowed, "{device}: {}", distance(&lattice));
        assert!(distance(&ideal) > allowed, "{device}: the noise is too weak to check");
        let terms = program.problem().hamiltonian().unwrap().coefficients().collect_vec();
        let [expected, found] = [&exact, &lattice].map(|spins| {
            let gain = |row: risqc::ndarray::ArrayView1<f64>| -> f64 {
                terms.iter().map(|(on, c)| c * on.iter().map(|it| row[it.0]).product::<f64>()).sum()
            };
            spins.map_axis(Axis(1), gain)
        });
        assert!(
            (found.mean().unwrap() - expected.mean().unwrap()).abs() < allowed * expected.std(1.0)
        );
        assert_relative(found.std(1.0), expected.std(1.0), 0.05);
    }
}

#[test]
fn a_wide_pruned_program_has_the_exact_gain_on_its_kept_and_its_dropped_terms() {
    let folder = Folder::new();
    let problem = format!("channel-12x12.npy {DICTIONARY} -p 3 --angles vp --prune 430 {KINGSTON}");
    folder.text(&format!("compile {problem} -o out.qasm"));
    let program = Program::load(folder.path("out.qasm")).unwrap();
    let ansatz = program.ansatzes().unwrap().remove(0);
    let lattice = DeviceSimulator::ideal().with_method(Method::Lattice);
    let run = lattice.with_runtime(&Runtime::default()).run(&program, 16_384, 0).unwrap();
    let shots = run.shots.unwrap();
    assert_eq!((run.method, shots.origin()), (Method::Lattice, ShotsOrigin::Truncated));

    let exact = |ansatz| {
        let cones = Simulator::of(ansatz).with_method(Method::Lightcone);
        cones.run(program.angles(), 0, 0).unwrap().gain
    };
    let own = ansatz.on_own_terms();
    let (whole, kept) = (exact(&ansatz), exact(&own));
    let on_kept = risqc::Shots::new(own.problem(), shots.samples().unwrap().view()).unwrap();
    let on_kept = on_kept.mean_cost() - own.problem().offset();
    assert_relative(run.gain, whole, 0.015);
    assert_relative(on_kept, kept, 0.015);
    assert_relative(run.gain - on_kept, whole - kept, 0.08);
    assert!(run.gain_error.unwrap() < 0.03 * whole && run.warnings.is_empty());
}

#[test]
fn separate_parts_are_exact_at_any_total_size() {
    let folder = Folder::new();
    let options = "-p 1 --device ibm_boston";
    let ideal = folder.simulate("circuits/zzzz_x7.json", &format!("{options} --method lattice"));
    assert!(ideal["exact"] == true && ideal["shots_origin"] == "exact" && gain(&ideal) > 6.99);
    let noisy = folder.simulate("circuits/zzzz_x7.json", &format!("{options} --noisy"));
    assert_eq!([&noisy["method"], &noisy["shots_origin"]], ["statevector", "exact"]);
    assert!((6.0..6.95).contains(&gain(&noisy)), "{}", gain(&noisy));
}

#[test]
fn light_cones_give_the_mean_of_the_gates_with_and_without_noise() {
    let folder = Folder::new();
    let problem = format!("channel-3x4.npy --dictionary qpsk -p 1 {KINGSTON} --noise-scale 5");
    let both = |options: &str| {
        ["statevector", "lightcone"]
            .map(|it| folder.simulate(&problem, &format!("{options} --method {it}")))
    };
    let [gates, cones] = both("--prune 20 --angles vp");
    assert_relative(gain(&cones), gain(&gates), 1e-9);
    let [gates, cones] = both("--noisy --idle --shots 20000");
    let error = number(&gates["mean_cost_error"]).hypot(number(&cones["mean_cost_error"]));
    assert!((gain(&cones) - gain(&gates)).abs() < 4.0 * error && cones["shots"] == 0);
    assert!(number(&cones["ideal_cost"]) - number(&cones["mean_cost"]) > 8.0 * error);
}

#[test]
fn a_bond_that_is_too_small_warns_with_the_measured_error() {
    let folder = Folder::new();
    let problem = "channel-8x8.npy --dictionary qpsk -p 1 --device line --strategy swap-network";
    let [exact, cut] = ["", "--method lattice --bond 4"].map(|it| folder.simulate(problem, it));
    assert!(warns(&cut, "discarded") && warns(&cut, "raise --bond") && cut["bond"] == 4);
    let single =
        "--device ibm_kingston --noisy --method lattice --bond 4 --trajectories 1 --shots 64";
    assert!(folder.simulate("channel-3x4.npy", single)["mean_cost_error"].is_null());
    let miss = gain(&exact) - gain(&cut);
    assert!(miss > 0.2 * gain(&exact) && miss < 2.0 * number(&cut["mean_cost_error"]), "{miss}");
    let dense = "--dictionary qpsk -p 1 --device all-to-all --method lattice";
    assert!(folder.simulate_refusal("channel-16x16.npy", dense).contains("at most 12"));
}

#[test]
fn a_sparse_cost_gets_shots_from_the_lattice() {
    let folder = Folder::new();
    let report = folder.simulate("circuits/cage126.txt", "--as maxcut -p 2 --shots 1000");
    assert_eq!([&report["method"], &report["sampler"]], ["lightcone", "lattice"]);
    let miss = number(&report["sampled_cost"]) - number(&report["mean_cost"]);
    assert!(miss.abs() < 4.0 * number(&report["sampled_cost_error"]), "{miss}");
}
