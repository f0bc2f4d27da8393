//! Pruning never loses, says what it kept, and its forecast has a range.

use serde_json::Value;

use crate::support::{Folder, assert_relative, number, numbers};

/// The gain of a program's own text under a chip's noise, and its standard error.
fn measured(folder: &Folder, file: &str) -> (f64, f64) {
    let result = folder.json(&format!("submit {file} --noisy --idle --wait --shots 20000"));
    assert_eq!(result["shots_origin"], "exact");
    (number(&result["measured_gain"]), number(&result["mean_cost_error"]))
}

#[test]
fn circuits_that_the_model_misjudges_are_no_worse_for_pruning() {
    let folder = Folder::new();
    let states = "0.8722473394497481@357.0930154371598,0.5058904023402587@186.42080701835883";
    for problem in [
        "circuits/zzzz_x7.json -p 1 --device ibm_boston",
        "circuits/triangle.txt --as maxcut -p 3 --device ibm_kingston",
        &format!("circuits/two_elements.npy --states {states} -p 3 --device ibm_kingston"),
        "circuits/order4_55.json -p 2 --device ibm_boston",
    ] {
        folder.text(&format!("compile {problem} -o whole.qasm"));
        let report = folder.json(&format!("compile {problem} --prune auto -o pruned.qasm"));
        let (gain, error) = measured(&folder, "pruned.qasm");
        if folder.read("pruned.qasm") != folder.read("whole.qasm") {
            let (whole, whole_error) = measured(&folder, "whole.qasm");
            assert!(
                gain > 0.99 * whole - 3.0 * error.hypot(whole_error),
                "{problem}: {gain} < {whole}"
            );
        }
        let error = error.hypot(number(&report["predicted_gain_error"]));
        assert!(
            (gain - number(&report["predicted_gain"])).abs() < 4.0 * error,
            "{problem}: {gain}"
        );
    }
    let budget =
        folder.json("simulate circuits/zzzz.txt --as ising -p 1 --device line --prune 100");
    assert_relative(number(&budget["r_m_n"]), 1.0, 1e-6);
}

#[test]
fn the_report_counts_couplings_and_warns_of_a_product_state() {
    let folder = Folder::new();
    let warns = |report: &Value| report["warnings"].to_string().contains("product state");
    let command =
        "compile channel-3x4.npy --dictionary qpsk -p 1 --angles vp --device ibm_kingston";
    let usual = folder.json(&format!("{command} --prune 20"));
    assert!(usual["couplings"] == 24 && (4.0..=20.0).contains(&number(&usual["couplings_kept"])));
    assert!(!warns(&usual));
    folder.write("strong.csv", "3000\n-2000j\n1000\n");
    let strong = format!("{command} --direct strong.csv --prune auto");
    let report = folder.json(&strong);
    assert!(warns(&report) && number(&report["weight_kept"]) > 0.99, "{report}");
    assert!(
        folder.text(&strong).contains(&format!("{} of 24 couplings", report["couplings_kept"]))
    );
}

#[test]
fn the_range_holds_the_forecast_and_a_job_sets_its_gain_beside_both() {
    let folder = Folder::new();
    let problem = "channel-8x8.npy:[:,:5] --dictionary qpsk -p 3 --device ibm_kingston --strategy swap-network";
    for sense in ["", "--minimize"] {
        let report = folder.json(&format!("compile {problem} {sense} -o out.qasm"));
        let (range, predicted) =
            (numbers(&report["predicted_gain_range"]), number(&report["predicted_gain"]));
        assert!(
            range[0] < predicted && predicted < range[1] && range[0] * range[1] > 0.0,
            "{range:?}"
        );
        assert!(range[1] - range[0] < 0.3 * number(&report["ideal_gain"]).abs());
        let job = folder.json("submit out.qasm --noisy --idle --wait");
        assert_relative(number(&job["predicted_gain"]), predicted, 1e-6);
        let table = folder.text(&format!("jobs result {}", job["id"].as_str().unwrap()));
        assert!(table.contains("inside its range"), "{table}");
    }
    let noiseless = folder.json("submit out.qasm --backend ibm_kingston --wait");
    assert!(noiseless["predicted_gain"].is_null() && noiseless["measured_gain"].is_number());
    folder.text(
        "estimate channel-3x4.npy --dictionary qpsk -p 1 --device line,ibm_kingston -o rows.csv",
    );
    assert!(folder.read("rows.csv").contains(",predicted_gain_low,predicted_gain_high,"));
    let advice =
        folder.text("estimate channel-8x8.npy --dictionary qpsk -p 1 --device ibm_kingston");
    assert!(advice.contains(" to ") && !advice.contains("or better"), "{advice}");
}

#[test]
fn circuits_that_failed_on_real_chips_or_were_never_run_are_pointed_out() {
    let folder = Folder::new();
    for (options, warning) in [
        (
            "channel-12x12.npy -p 5 --device ibm_kingston --strategy swap-network",
            "far less, or nothing",
        ),
        ("channel-3x4.npy -p 1 --device ibm_miami", "four couplers"),
        ("channel-8x8.npy -p 1 --device ibm_kingston --strategy parity", "a parity network"),
        ("channel-8x8.npy -p 1 --device ibm_kingston --strategy swap-network", "[]"),
    ] {
        let warnings =
            folder.json(&format!("compile {options} --dictionary qpsk"))["warnings"].to_string();
        assert!(warnings.contains(warning), "{options}: {warnings}");
    }
}
