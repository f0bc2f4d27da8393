//! `--warm-start`, `--bias` and `--tune-for` in the commands.

use serde_json::json;

use crate::support::{Folder, assert_relative, number};

const SMALL: &str = "channel-3x4.npy --direct direct-3.npy --dictionary qpsk";

#[test]
fn a_bias_of_one_half_is_ordinary_qaoa() {
    let folder = Folder::new();
    for command in
        ["simulate", "compile --device ibm_kingston -o ris.qasm", "estimate --device line"]
    {
        let run = |options: &str| {
            let report = folder.json(&format!("{command} {SMALL} {options}"));
            (report, std::fs::read(folder.path("ris.qasm")).ok())
        };
        assert_eq!(run(""), run("--warm-start 01101001 --bias 0.5"));
    }
}

#[test]
fn a_start_is_the_same_from_every_kind_of_source() {
    let folder = Folder::new();
    let solved = folder.json(&format!("solve {SMALL}"));
    let (bits, mean) = (solved["bits"].as_str().unwrap(), |start: &str| {
        folder.json(&format!("simulate {SMALL} -p 1 --shots 0 --warm-start {start}"))["mean_cost"]
            .clone()
    });
    let listed = |values: [&str; 2], between| {
        Vec::from_iter(bits.bytes().map(|it| values[usize::from(it - b'0')])).join(between)
    };
    folder.write("report.json", &solved);
    folder.write("line.txt", format!("# the best so far\r\n{bits}\r\n"));
    folder.write("row.csv", listed(["0", "1"], ","));
    folder.write("column.txt", listed(["0.25", "0.75"], "\n"));
    folder.write("list.json", format!("[{}]", listed(["0.25", "0.75"], ", ")));
    for start in [
        "solve",
        "report.json",
        "line.txt",
        "row.csv",
        "column.txt",
        "list.json",
        &listed(["0.25", "0.75"], ","),
    ] {
        assert_eq!(mean(start), mean(&format!("{bits} --bias 0.25")), "{start}");
    }
    assert_eq!(mean("column.txt --bias 0.375"), mean(&format!("{bits} --bias 0.375")));
}

#[test]
fn a_bad_start_is_refused_with_its_cause() {
    let folder = Folder::new();
    folder.write("spins.csv", "1,-1,1,1,-1,1,1,1");
    folder.write("two.csv", "0,1,0,1,0,1,0,1\n1,1,0,1,0,1,0,1");
    let cases = [
        ("--warm-start 0101", "4 values, and the problem has 8 qubits"),
        ("--warm-start 0101010x", "neither bits nor a file"),
        ("--warm-start spins.csv", "spin -1 is bit 1"),
        ("--warm-start two.csv", "2 x 8 values"),
        ("--warm-start 01010101 --bias 0", "--bias is 0"),
        ("--warm-start 01010101 --bias 0.51", "up to 0.5"),
        ("--warm-start 01010101 --bias nan", "--bias"),
        ("--tune-for cvar --angles ramp", "not tuned"),
    ];
    for (command, (options, words)) in itertools::iproduct!(
        ["simulate", "compile --device line -o a.qasm", "estimate", "iterate"],
        cases
    ) {
        let message = folder.refusal(&format!("{command} {SMALL} {options}"));
        assert!(message.contains(words), "{command} {options}: {message}");
    }
    let cases = [
        ("--bias 0.1", "add --warm-start"),
        ("--warm-start solve --method pauli", "cannot take an ansatz with a warm start"),
        ("--warm-start solve --method lightcone --sampler semiclassical", "sampler cannot take"),
        ("--warm-start solve --device line --method semiclassical", "sampler cannot take"),
    ];
    for (options, words) in cases {
        assert!(
            folder.refusal(&format!("simulate {SMALL} {options}")).contains(words),
            "{options}"
        );
    }
}

#[test]
fn past_the_state_vector_auto_takes_methods_that_know_the_start() {
    let folder = Folder::new();
    let report = folder.json("simulate channel-16x16.npy --dictionary 8psk -p 1 --warm-start solve --bias 0.03 --bond 8 --shots 2000");
    assert_eq!([&report["method"], &report["sampler"]], ["closed-form", "mps"]);
    let gain = |key: &str| number(&report[key]) - number(&report["offset"]);
    assert_relative(gain("sampled_cost"), gain("mean_cost"), 0.02);
    assert_relative(
        number(&report["controls"]["start"]["mean_cost"]),
        number(&report["warm_start"]["mean_cost"]),
        0.01,
    );
}

#[test]
fn a_warm_program_keeps_its_start_for_decoding_and_for_a_job() {
    let folder = Folder::new();
    let compiled = folder.json(&format!(
        "compile {SMALL} -p 1 --warm-start solve --bias 0.05 --device ibm_kingston -o ris.qasm"
    ));
    assert_eq!(folder.read_json("ris.manifest.json")["version"], 4);
    let job = folder.json("submit ris.qasm --noisy --idle --wait");
    assert_relative(number(&job["measured_gain"]), number(&compiled["predicted_gain"]), 0.05);
    // The start is the optimum, so nothing that the chip measures can be better.
    assert_eq!(job["controls"]["beaten_by_best"], json!(false));
    assert_eq!(job["controls"]["start"]["best_cost"], job["reference_cost"]);
}

#[test]
fn angles_for_the_cvar_and_for_the_mean_each_win_at_their_own() {
    let folder = Folder::new();
    let run = |goal: &str| {
        folder.json(&format!(
            "simulate labs12.json -p 1 --shots 200000 --cvar 0.02 --tune-for {goal}"
        ))
    };
    let (mean, cvar) = (run("mean"), run("cvar"));
    assert!(
        number(&cvar["cvar"]) > number(&mean["cvar"])
            && number(&cvar["mean_cost"]) < number(&mean["mean_cost"])
    );
    let large =
        folder.json("simulate channel-16x16.npy --dictionary qpsk -p 1 --shots 0 --tune-for cvar");
    assert!(large["warnings"][0].as_str().unwrap().contains("tuned for the mean"));
}
