//! Real surfaces: measured states, groups, beams, subcarriers and stacks, against brute force.

use itertools::{Itertools, iproduct};
use risqc::Complex64;
use risqc::ndarray::{Array1, Array2};
use serde_json::Value;

use crate::support::{Folder, assert_relative, number, numbers};

const CASE: &str = "A.csv --direct d.csv";
const TWO_BIT: &str = "0.95@0,0.7@75,0.8@280,0.55@170";

/// Entries with no pattern that a solver could use.
fn scattered(shape: (usize, usize), seed: usize) -> Array2<Complex64> {
    Array2::from_shape_fn(shape, |(row, column)| {
        let at = (1 + 7 * seed + 31 * row + column) as f64;
        Complex64::from_polar(0.6 + 0.4 * (at * at * 0.37).sin(), at * at * 1.7)
    })
}

fn save(folder: &Folder, name: &str, matrix: &Array2<Complex64>) {
    folder.write_matrix(name, matrix.dim(), |row, column| {
        (matrix[[row, column]].re, matrix[[row, column]].im)
    });
}

fn power(channel: &Array2<Complex64>, z: &Array1<Complex64>, direct: &Array1<Complex64>) -> f64 {
    (channel.dot(z) + direct).iter().map(Complex64::norm_sqr).sum()
}

/// The coefficients that a report or an output file has.
fn deployed(setting: &Value) -> Array1<Complex64> {
    let amplitude = |element: usize| setting["amplitudes"][element].as_f64().unwrap_or(1.0);
    numbers(&setting["phases"])
        .iter()
        .enumerate()
        .map(|(element, &phase)| Complex64::from_polar(amplitude(element), phase))
        .collect()
}

fn warnings(report: &Value) -> String {
    report["warnings"].to_string()
}

#[test]
fn the_worked_cases_have_their_true_powers() {
    let folder = Folder::new();
    folder.write("off.s1p", "# GHz S MA R 50\n3 0.8 -10\n4 1.0 10\n");
    folder.write("on.s1p", "! on\n# MHz S DB R 50\n3500 -4.436974992 150\n3600 -4 140\n");
    let cases = [
        ("--states 0.7@0,0.7@180", 82.42),
        ("--states 0.9@0,0.6@150", 110.96),
        ("--states states1.csv", 110.96),
        ("--states off.s1p,on.s1p --frequency 3.5GHz", 110.96),
        (&format!("--states {TWO_BIT}"), 123.02),
        ("--states -90,0,90,180", 142.30),
        ("--dictionary 2bit", 142.30),
    ];
    for (states, expected) in cases {
        let report = folder.json(&format!("solve {CASE} {states}"));
        assert_relative(number(&report["power"]), expected, 1e-4);
        assert_relative(number(&report["power_db"]), 10.0 * expected.log10(), 1e-4);
        assert_eq!(warnings(&report).contains("interpolated"), states.contains("s1p"));
    }
    let band =
        folder.json("solve ofdm.mat:g --incident ofdm.mat:h --dictionary bpsk --subcarriers");
    assert_relative(number(&band["power"]), 1201.4, 1e-4);
    assert!(folder.refusal("solve ofdm.mat:g --incident ofdm.mat:h").contains("--subcarriers"));
    assert_eq!(
        folder.json("inspect labels.csv")["variables"][0]["shape"],
        serde_json::json!([2, 2])
    );
}

#[test]
fn a_released_dictionary_keeps_its_meaning_and_says_what_it_drops() {
    let folder = Folder::new();
    let lossy = folder.json(&format!("solve {CASE} --dictionary lossy.json"));
    assert_relative(number(&lossy["power"]), 121.51, 1e-4);
    assert!(warnings(&lossy).contains("--states \\\"0.7@0,0.7@180"), "{lossy}");
    let with_constant = warnings(&folder.json(&format!("solve {CASE} --dictionary onebit.json")));
    assert!(
        with_constant.contains("constant") && with_constant.contains("0.9@0,0.6@150"),
        "{with_constant}"
    );
}

#[test]
fn solve_equals_brute_force_for_any_states_and_groups() {
    let folder = Folder::new();
    for (count, has_direct) in iproduct!(2..=8, [false, true]) {
        let states = scattered((1, count), count).row(0).to_vec();
        let (channel, direct) =
            (scattered((2, 8), count + 9), scattered((1, 2), 3) * f64::from(has_direct));
        save(&folder, "h.csv", &channel);
        save(&folder, "path.csv", &direct);
        let typed =
            states.iter().map(|z| format!("{}@{}deg", z.norm(), z.arg().to_degrees())).join(",");
        let (options, groups) = match count % 2 {
            0 => ("--shape 2x4 --group 2x1", [0, 1, 2, 3, 0, 1, 2, 3]),
            _ => ("--group 2", [0, 0, 1, 1, 2, 2, 3, 3]),
        };
        let path = if has_direct { "--direct path.csv" } else { "" };
        let report =
            folder.json(&format!("solve h.csv {path} --states {typed} {options} -o out.json"));

        let power = |z: &Array1<Complex64>| power(&channel, z, &direct.row(0).to_owned());
        let all = (0..4)
            .map(|_| &states)
            .multi_cartesian_product()
            .map(|z| power(&groups.iter().map(|&group| *z[group]).collect()))
            .collect_vec();
        let (best, mean) =
            (all.iter().copied().fold(0.0, f64::max), all.iter().sum::<f64>() / all.len() as f64);
        let file = folder.read_json("out.json");
        let by_index =
            numbers(&file["indices"]).iter().map(|&place| states[place as usize]).collect();
        for found in [
            number(&report["power"]),
            power(&deployed(&file)),
            power(&by_index),
            number(&report["baselines"]["bound"]),
        ] {
            assert_relative(found, best, 1e-9);
        }
        assert_relative(number(&report["gain_db"]), 10.0 * (best / mean).log10(), 1e-9);
        let free = folder.json(&format!("solve h.csv {path} --states {typed}"));
        let loss = number(&free["power_db"]) - number(&report["power_db"]);
        assert_relative(number(&report["problem"]["grouping_loss_db"]), loss, 1e-9);
    }
}

#[test]
fn a_tiled_panel_goes_through_a_hamiltonian_a_program_and_a_job() {
    let folder = Folder::new();
    let channel = scattered((2, 100), 1);
    save(&folder, "panel.csv", &channel);
    for (states, tiles, qubits) in
        [("2bit", "2x5", 20), (TWO_BIT, "5x5", 8), ("1@0,.9@70,.6@150,.7@200,.9@290", "5x5", 12)]
    {
        let option = if states == "2bit" { "--dictionary" } else { "--states" };
        let problem = format!("panel.csv {option} {states} --shape 10x10 --group {tiles}");
        folder.text(&format!("hamiltonian {problem} -o cost.json"));
        assert_eq!(folder.read_json("cost.json")["version"], 2);
        let angles = "-p 1 --angles vp";
        let compiled =
            folder.json(&format!("compile cost.json {angles} --device line -o panel.qasm"));
        assert_eq!(compiled["problem"]["qubits"], qubits);
        assert_eq!(warnings(&compiled).contains("only approximates"), qubits == 12);
        let job = folder.json("submit panel.qasm --wait --shots 2000 -o out.json");
        let z = deployed(&folder.read_json("out.json"));
        assert_relative(power(&channel, &z, &Array1::zeros(2)), number(&job["best_power"]), 1e-9);
        assert!(z.len() == 100 && z[0] == z[14] && number(&job["r_b"]) <= 1.0 + 1e-12);
        let exact = folder.json(&format!("simulate {problem} {angles} --shots 0"));
        assert!(
            (number(&job["mean_cost"]) - number(&exact["mean_cost"])).abs()
                < 5.0 * number(&job["mean_cost_error"])
        );
    }
}

#[test]
fn the_joint_precoder_is_never_below_alternation() {
    let folder = Folder::new();
    for (ports, seed) in iproduct!([1, 3], 0..2) {
        let [from, to, direct] =
            [(ports, 40), (40, 4), (ports, 4)].map(|shape| scattered(shape, seed + shape.0));
        ["from.csv", "to.csv", "path.csv"]
            .iter()
            .zip([&from, &to, &direct])
            .for_each(|(name, hop)| save(&folder, name, hop));
        let report = folder.json("solve from.csv --incident to.csv --direct path.csv --precoder joint --dictionary 2bit -o out.json");
        let file = folder.read_json("out.json");
        let pair = |pair: &Value| Complex64::new(number(&pair[0]), number(&pair[1]));
        let weights: Array1<_> = file["precoder"].as_array().unwrap().iter().map(pair).collect();
        let cascade = |weights: &Array1<Complex64>| (&from * &to.dot(weights), direct.dot(weights));
        let (channel, path) = cascade(&weights);
        assert_relative(power(&channel, &deployed(&file), &path), number(&report["power"]), 1e-9);
        assert_relative(weights.iter().map(Complex64::norm_sqr).sum(), 1.0, 1e-12);

        let adjoint = |matrix: &Array2<Complex64>| matrix.t().mapv(|entry| entry.conj());
        let (gram, mut beam) = (adjoint(&direct).dot(&direct), weights.clone());
        let mut alone = 0.0;
        for _ in 0..500 {
            beam = gram.dot(&beam);
            alone = beam.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            beam /= Complex64::from(alone);
        }
        assert_relative(number(&report["baselines"]["no_surface"]), alone, 1e-6);
        for start in 0..20 {
            let (mut weights, mut z) =
                (scattered((1, 4), start).row(0).to_owned(), Array1::ones(40));
            for _ in 0..30 {
                let paths = (&from * &z).dot(&to) + &direct;
                weights = adjoint(&paths).dot(&paths.dot(&weights));
                weights /=
                    Complex64::from(weights.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt());
                let (channel, path) = cascade(&weights);
                let quarter = |pull: Complex64| {
                    Complex64::I.powi((pull.arg().to_degrees() / 90.0).round() as i32)
                };
                z = adjoint(&channel).dot(&(channel.dot(&z) + &path)).mapv(quarter);
                assert!(power(&channel, &z, &path) <= number(&report["power"]) * (1.0 + 1e-9));
            }
        }
    }
}

#[test]
fn a_stack_gives_what_each_of_its_draws_gives_alone() {
    let folder = Folder::new();
    for command in ["solve", "simulate -p 1 --angles vp --shots 50"] {
        let stack = folder.json(&format!(
            "{command} stack.npz:A[{{i}}] --dictionary lossy.json -o all.json --plot all.svg"
        ));
        let (reports, rows) =
            (stack["instances"].as_array().unwrap(), folder.read_json("all.json"));
        assert_eq!(reports.len(), 5);
        for (draw, report) in reports.iter().enumerate() {
            let alone =
                folder.json(&format!("{command} stack.npz:A[{draw}] --dictionary lossy.json"));
            assert_eq!((report, &rows["indices"][draw]), (&alone, &alone["indices"]));
        }
        let mean = reports.iter().map(|report| number(&report["gain_db"])).sum::<f64>() / 5.0;
        assert_relative(number(&stack["summary"]["gain_db"]["mean"]), mean, 1e-12);
        assert!(folder.read("all.svg").contains("5 draws"));
    }
    folder.text("compile stack.npz:A[{i}] --instances 2 --dictionary 1bit -p 1 --angles vp --device line -o draw{i+1}.qasm");
    assert!(
        folder.read("draw1.qasm") != folder.read("draw2.qasm")
            && !folder.path("draw3.qasm").exists()
    );
}

#[test]
fn a_bad_or_missing_draw_is_named_and_loses_no_other() {
    let folder = Folder::new();
    [0, 1, 4]
        .iter()
        .for_each(|&draw| save(&folder, &format!("h{draw}.csv"), &scattered((2, 5), draw)));
    folder.write("h2.csv", "1+1j,2j,nan\n3j,1,2\n");
    let output = folder.run("solve h{i}.csv --dictionary 2bit -o all.csv --json");
    let (message, stack) = (
        String::from_utf8_lossy(&output.stderr),
        serde_json::from_slice::<Value>(&output.stdout).unwrap(),
    );
    assert!(
        output.status.code() == Some(2)
            && message.contains("draw 2")
            && message.contains("entry [0,2]"),
        "{message}"
    );
    let failed =
        stack["instances"].as_array().unwrap().iter().map(|report| report["error"].is_string());
    assert_eq!(failed.collect_vec(), [false, false, true, true, false]);
    let filled =
        folder.read("all.csv").lines().skip(1).map(|row| !row.starts_with(',')).collect_vec();
    assert_eq!(filled, [true, true, false, false, true]);
}

#[test]
fn a_trained_pack_does_on_unseen_draws_what_its_report_says() {
    let folder = Folder::new();
    (0..10).for_each(|draw| {
        save(&folder, &format!("h{draw}.csv"), &(scattered((1, 9), draw) * (1.0 + draw as f64)))
    });
    let report = folder.json("angles --train h{i}.csv --dictionary 1bit -p 2 -o site.json");
    assert_eq!(report["held_out"], serde_json::json!([4, 9]));
    let gain = |angles: &str| {
        let each = [4, 9].map(|draw| {
            folder.json(&format!(
                "simulate h{draw}.csv --dictionary 1bit -p 2 --shots 0 --angles {angles}"
            ))
        });
        each.iter()
            .map(|run| {
                (number(&run["mean_cost"]) - number(&run["offset"])) / number(&run["c2"]) / 18.0
            })
            .sum::<f64>()
    };
    assert_relative(gain("site.json"), number(&report["held_out_gain"]), 1e-9);
    assert!(gain("site.json") > 0.95 * gain("tuned") && gain("site.json") > gain("vp"));
}

#[test]
fn a_table_leads_with_the_power_and_stays_short() {
    let folder = Folder::new();
    save(&folder, "wide.csv", &scattered((2, 1024), 0));
    let table = folder
        .text("solve wide.csv --states 0.9@0,0.6@150 --shape 32x32 -o out.mat --plot panel.svg");
    assert!(table.starts_with("power") && table.lines().all(|line| line.len() < 170), "{table}");
    assert!(table.contains("random states") && table.contains("out.mat, panel.svg"));
    assert!(folder.read("panel.svg").matches("<rect").count() > 1024);
}

#[test]
fn bad_surfaces_are_refused_with_their_cause() {
    let folder = Folder::new();
    folder.write("a.s1p", "# GHz S MA R 50\n3 0.8 -10\n4 1.0 10\n");
    folder.write("radians.csv", "amplitude,phase\n0.9,0\n0.6,2.6\n");
    folder.write(
        "quoted.json",
        r#"{"format": "risqc-hamiltonian", "version": "1", "qubits": 1, "terms": []}"#,
    );
    folder.write(
        "remark.json",
        "# mine\n{\"format\": \"risqc-hamiltonian\", \"version\": 1, \"qubits\": 1, \"terms\": []}",
    );
    let refusals = [
        (
            "solve A.csv --states 1@0,0.5@90,1@360",
            "states 0 and 2 (counting from 0) are duplicates",
        ),
        (
            "solve A.csv --states a.s1p,a.s1p --frequency 5e9",
            "a.s1p: the frequency 5 GHz is outside",
        ),
        ("solve A.csv --states a.s1p,a.s1p", "--frequency"),
        ("solve A.csv --states 0,180 --frequency 1e9", "Touchstone"),
        ("solve A.csv --states radians.csv", "line 1: the unit of the phases is ambiguous"),
        ("solve A.csv --states 0,180 --dictionary bpsk", "give one"),
        ("solve A.csv --dictionary states1.csv", "--states states1.csv"),
        ("solve A.csv --group 4", "--group 3"),
        ("solve A.csv --group 2x3", "--shape"),
        ("solve A.csv --shape 2x3 --group 2x2", "do not divide the panel of 2 x 3"),
        ("solve A.csv --shape 2x2", "6 elements"),
        ("solve A.csv --precoder joint", "--incident"),
        ("solve A.csv --subcarriers", "--incident"),
        ("solve A.csv --instances 2", "{i}"),
        ("solve stack.npz:A", "{i}"),
        ("solve stack.npz:A[{i}] --instances 6", "has 5 draws"),
        ("estimate stack.npz:A[{i}]", "takes one"),
        ("compile stack.npz:A[{i}] --device line -o one.qasm", "one_{i}.qasm"),
        ("angles --dictionary 2bit", "--train"),
        ("solve quoted.json", "leave out the quotes"),
        ("solve remark.json", "line 1 is a comment"),
    ];
    for (command, cause) in refusals {
        let message = folder.refusal(command);
        assert!(message.contains(cause), "{command}: {message}");
    }
}
