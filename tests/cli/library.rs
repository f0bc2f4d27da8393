//! The library's values: the command's numbers and errors, from memory.

use risqc::ndarray::{Array2, array};
use risqc::{
    Angles, Compiler, Complex64, Device, DeviceQubit, Dictionary, Element, ErrorKind, Hamiltonian,
    Link, LogicalQubit, MeasuredBit, Method, Problem, Program, Runtime, Simulator, Surface,
};

use crate::support::{Folder, assert_relative, number, numbers};

pub fn entry(row: usize, column: usize) -> (f64, f64) {
    ((1.0 + (row * 7 + column * column) as f64).sin(), ((row + 3 * column) as f64).cos())
}

pub fn channel(shape: (usize, usize)) -> Array2<Complex64> {
    Array2::from_shape_fn(shape, |(row, column)| {
        Complex64::new(entry(row, column).0, entry(row, column).1)
    })
}

pub fn surface(link: impl Into<Link>) -> risqc::Result<Problem> {
    Ok(Surface::new(link, Dictionary::named("qpsk")?)?.into())
}

#[test]
fn the_stages_compose_to_what_the_commands_give() {
    let (folder, problem) = (Folder::new(), surface(channel((3, 4))).unwrap());
    folder.write_matrix("a.csv", (3, 4), entry);
    let angles = Angles::auto(&problem, 2, &Runtime::default()).unwrap();
    let simulator = Simulator::new(problem.clone());
    let (shots, report) = (
        simulator.sample(&angles, 50, 3).unwrap(),
        folder
            .json("simulate a.csv --dictionary qpsk -p 2 --shots 50 --seed 3 --samples shots.csv"),
    );
    assert_relative(simulator.expectation(&angles).unwrap(), number(&report["mean_cost"]), 1e-12);
    assert_eq!(shots.best().phases.unwrap(), numbers(&report["phases"]));
    let written: Vec<u8> =
        folder.read("shots.csv").split([',', '\n']).filter_map(|bit| bit.parse().ok()).collect();
    assert_eq!(shots.samples().unwrap(), Array2::from_shape_vec((50, 8), written).unwrap());

    let program =
        Compiler::new(Device::named("ibm_kingston").unwrap()).compile(&problem, &angles).unwrap();
    folder.text("compile a.csv --dictionary qpsk -p 2 --device ibm_kingston -o a.qasm");
    assert_eq!(program.text(), folder.read("a.qasm"));
    let loaded = Program::load(folder.path("a.qasm")).unwrap();
    folder.write("counts.json", r#"{"00010111": 2, "11000001": 1}"#);
    let decoded = folder.json("decode a.qasm counts.json");
    for program in [program, loaded] {
        let shots = program.decode([("00010111", 2), ("11000001", 1)]).unwrap();
        assert_eq!(shots.best().phases.unwrap(), numbers(&decoded["phases"]));
        assert_relative(shots.costs().sum::<f64>() / 3.0, number(&decoded["mean_cost"]), 1e-12);
    }
}

#[test]
fn elements_qubits_and_bits_map_to_one_another() {
    let problem = surface(channel((2, 2))).unwrap();
    let pairs = [[4, 7], [7, 9], [9, 12]].map(|pair| pair.map(DeviceQubit));
    let compiler = Compiler::new(Device::from_couplers("bench", pairs).unwrap());
    let program = compiler.compile(&problem, &Angles::new(vec![0.2], vec![0.3]).unwrap()).unwrap();
    assert_eq!(
        [3, 4].map(|bit| program.device_qubit(MeasuredBit(bit))),
        [Some(DeviceQubit(12)), None]
    );

    let row = [1, 0, 1, 1];
    let best = program.decode_rows(array![row].view()).unwrap().best();
    let qubits = problem.surface().unwrap().qubits_of(Element(1)).unwrap();
    assert_eq!(qubits, [LogicalQubit(2), LogicalQubit(3)]);
    let spin = |qubit| {
        let ones: u8 = program.readout(qubit).unwrap().iter().map(|bit| row[bit.0]).sum();
        assert_eq!(best.spin(qubit), Some(if ones.is_multiple_of(2) { 1 } else { -1 }));
        f64::from(best.spin(qubit).unwrap())
    };
    assert_relative(
        best.phase(Element(1)).unwrap(),
        spin(qubits[1]).atan2(spin(qubits[0])).rem_euclid(std::f64::consts::TAU),
        1e-12,
    );
}

#[test]
fn every_gradient_is_the_slope_of_its_own_mean() {
    let problem = surface(channel((3, 4))).unwrap();
    for (method, depth, tolerance) in [
        (Method::Statevector, 2, 1e-7),
        (Method::ClosedForm, 1, 1e-7),
        (Method::Semiclassical, 2, 1e-6),
    ] {
        let simulator = Simulator::new(problem.clone()).with_method(method);
        let at = |gamma: f64, beta: f64| {
            Angles::new([0.11 + gamma, 0.2][..depth].to_vec(), [0.5 + beta, 0.2][..depth].to_vec())
                .unwrap()
        };
        let mean = |gamma, beta| simulator.expectation(&at(gamma, beta)).unwrap();
        let gradient = simulator.gradient(&at(0.0, 0.0)).unwrap();
        assert_relative(gradient.mean_cost, mean(0.0, 0.0), 1e-12);
        assert_relative(
            gradient.by_gamma[0],
            (mean(1e-6, 0.0) - mean(-1e-6, 0.0)) / 2e-6,
            tolerance,
        );
        assert_relative(
            gradient.by_beta[0],
            (mean(0.0, 1e-6) - mean(0.0, -1e-6)) / 2e-6,
            tolerance,
        );
    }
}

#[test]
fn bad_values_give_the_commands_errors() {
    let (folder, problem) = (Folder::new(), surface(channel((3, 4))).unwrap());
    folder.write_matrix("a.csv", (3, 4), entry);
    folder.write_matrix("column.csv", (3, 1), entry);
    folder.write_matrix("d.csv", (1, 2), entry);
    let angles = Angles::new(vec![0.1], vec![0.2]).unwrap();
    let compile = |device: &str| Compiler::new(Device::named(device)?).compile(&problem, &angles);
    let simulator = Simulator::new(problem.clone());
    let faults = [
        (surface(channel((3, 1))).err(), "solve column.csv"),
        (
            surface(Link::from(channel((3, 4))).with_direct(channel((1, 2)))).err(),
            "solve a.csv --direct d.csv",
        ),
        (Dictionary::named("qspk").err(), "solve a.csv --dictionary qspk"),
        (Angles::new(vec![0.1], vec![]).err(), "simulate a.csv --gamma 0.1"),
        (Angles::new(vec![f64::NAN], vec![0.1]).err(), "simulate a.csv --gamma nan --beta 0.1"),
        (Angles::auto(&problem, 0, &Runtime::default()).err(), "simulate a.csv -p 0"),
        (compile("ibm_kingstn").err(), "compile a.csv --device ibm_kingstn"),
        (compile("line:3").err(), "compile a.csv --dictionary qpsk --device line:3"),
        (simulator.clone().with_bond(0).expectation(&angles).err(), "simulate a.csv --bond 0"),
    ];
    for (error, line) in faults {
        let error = error.unwrap();
        assert_eq!(error.kind(), ErrorKind::Input);
        let cause = error.cause().replace("`direct`", "--direct");
        assert!(folder.refusal(line).contains(&cause), "{line}: {error}");
    }

    let lacking = simulator.with_method(Method::Pauli);
    for error in [
        lacking.gradient(&angles).err(),
        lacking.statevector(&angles).err(),
        lacking.sample(&angles, 1, 0).err(),
    ] {
        assert_eq!(error.unwrap().options().next().unwrap().0, "method");
    }
    assert!(surface(channel((2, 2)) * f64::NAN).unwrap_err().cause().contains("entry [0,0]"));
    assert!(surface(channel((0, 2))).unwrap_err().cause().contains("no entries"));
    assert!(
        compile("line").unwrap().decode([("01", 1)]).unwrap_err().cause().contains("has 2 bits")
    );
    assert!(compile("line").unwrap().decode_rows(Array2::from_elem((1, 8), 2).view()).is_err());
    let flat = Simulator::new(Hamiltonian::new(2, 1.5, [([0, 1], 0.0)]).unwrap());
    assert_eq!(flat.expectation(&angles).unwrap(), 1.5);
}
