//! The exact methods against known answers, and the approximate ones against what they claim.

use itertools::iproduct;

use super::*;

#[test]
fn the_closed_form_gives_every_reference_row_of_one_layer() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../data/cases.json")).unwrap();
    let rows: Vec<_> = cases.iter().filter(|case| case["gamma"][1].is_null()).collect();
    assert_eq!(rows.len(), 6);
    for case in rows {
        let (order, gamma, beta) = (&case["order"], &case["gamma"][0], &case["beta"][0]);
        let options = format!(
            "{DICTIONARY} --order {order} --gamma {gamma} --beta {beta} --method closed-form"
        );
        let report = Folder::new().simulate(case["channel"].as_str().unwrap(), &options);
        assert_relative(number(&report["mean_cost"]), number(&case["mean_cost"]), 1e-12);
        assert!(report["exact"] == true && report["phases"].is_null() && report["r_b"].is_null());
    }
}

#[test]
fn untruncated_methods_equal_the_state_vector() {
    let folder = Folder::new();
    let problems = [
        (2, DICTIONARY, 2),
        (2, DICTIONARY, 4),
        (3, "--dictionary 8psk", 4),
        (9, "--dictionary bpsk", 2),
    ];
    let runs = [
        ("--gamma 0.9 --beta 0.4", "closed-form"),
        ("--gamma 0.9,1.3 --beta 0.5,0.3", "pauli --weight 10 --cutoff 0"),
        ("--gamma 0.9,1.3,-0.4 --beta 0.5,0.3,1.1", "mps --cutoff 0"),
    ];
    let directs = ["", "--direct direct-3.npy"];
    for ((elements, dictionary, order), direct, (angles, method)) in
        iproduct!(problems, directs, runs)
    {
        let channel = folder.channel([3, elements], scattered);
        let run = |method| {
            folder.simulate(
                channel,
                &format!(
                    "{dictionary} --order {order} {direct} {angles} --shots 0 --method {method}"
                ),
            )
        };
        let report = run(method);
        assert_eq!(report["exact"], true, "{method}");
        assert_relative(gain(&report), gain(&run("statevector")), 1e-9);
    }
}

#[test]
fn an_mps_reports_its_share_of_the_exact_gain_and_warns_when_it_is_poor() {
    let run = |options: &str| {
        Folder::new().simulate("channel-8x8.npy", &format!("{DICTIONARY} -p 1 {options}"))
    };
    let exact = gain(&run("--method closed-form"));
    let [poor, good] = [4, 48].map(|bond| run(&format!("--method mps --bond {bond}")));
    for report in [&poor, &good] {
        assert_eq!(report["exact"], false);
        assert_relative(number(&report["p1_share"]), gain(report) / exact, 1e-12);
        let miss = number(&report["sampled_cost"]) - number(&report["mean_cost"]);
        assert!(miss.abs() < 4.0 * number(&report["sampled_cost_error"]));
    }
    assert!(warns(&poor, "raise --bond") && poor["bond"] == 4);
    assert!(!warns(&good, "bond") && number(&good["p1_share"]) > 0.95);
    assert!(number(&poor["discarded_weight"]) > 2.0 * number(&good["discarded_weight"]));
}

#[test]
fn the_models_are_near_the_exact_gain_and_the_anchor_makes_one_layer_exact() {
    let run = |options: &str| {
        Folder::new().simulate("channel-16x16.npy", &format!("{DICTIONARY} {options}"))
    };
    let exact = run("-p 1 --method closed-form");
    let (glass, spins) = (run("-p 1 --method vp"), run("-p 1 --method semiclassical"));
    // One layer on the SK model gains `1 / (2 sqrt(e))` for each qubit.
    assert_relative(gain(&glass), 80.0 * number(&glass["c2"]) * 0.5 / 0.5f64.exp(), 1e-6);
    assert_relative(number(&glass["anchored_cost"]), number(&exact["mean_cost"]), 1e-12);
    // Classical spins damp each pair's YY part by a further `cos^2(2 gamma J)`. On this channel,
    // the closed form with that factor is 0.9857 of the one without.
    assert_relative(gain(&spins), 0.9857 * gain(&exact), 0.006);
    assert_relative(number(&spins["p1_share"]), gain(&spins) / gain(&exact), 1e-12);
    // That bias is many times the error of sampling, and the stated error must cover it.
    let error = number(&spins["mean_cost_error"]);
    assert!((gain(&exact) - gain(&spins)..0.04 * gain(&exact)).contains(&error));
    assert_eq!(spins["exact"], false);
    assert_relative(number(&run("-p 4 --method vp")["rho"]), number(&glass["rho"]), 1e-9);
}
