//! What `auto` chooses, and that it says why.

use super::*;

fn choice(report: &Value) -> (&str, Option<&str>, bool) {
    assert!(report["reason"].is_string());
    (report["method"].as_str().unwrap(), report["sampler"].as_str(), report["exact"] == true)
}

#[test]
fn a_dense_cost_gets_the_best_mean_and_shots_beside_it() {
    let folder = Folder::new();
    let small = folder.simulate("channel-3x4.npy", "");
    assert_eq!(choice(&small), ("statevector", Some("statevector"), true));

    let run = |options| folder.simulate("channel-12x12.npy", options);
    assert_eq!(choice(&run("-p 1 --shots 0")), ("closed-form", None, true));
    assert_eq!(choice(&run("-p 2 --shots 0")), ("semiclassical", None, false));
    assert_eq!(choice(&run("-p 2 --shots 0 --weight 3")), ("pauli", None, false));
    assert_eq!(choice(&run("-p 2 --bond 8")), ("mps", Some("mps"), false));
    let quartic = folder.simulate("channel-8x8.npy", "--order 4 -p 2 --cutoff 1e-2");
    assert_eq!(choice(&quartic), ("mps", Some("mps"), false));
    let both = run("-p 1 --bond 8");
    assert_eq!(choice(&both), ("closed-form", Some("mps"), true));
    assert!(both["phases"].as_array().unwrap().len() == 12 && warns(&both, "MPS of bond 8"));
}

#[test]
fn past_the_state_vector_the_shots_have_the_printed_mean() {
    let folder = Folder::new();
    for (options, method) in [
        ("-p 7", "semiclassical"),
        ("-p 1 --method closed-form --sampler semiclassical", "closed-form"),
    ] {
        let report = folder.simulate("channel-16x16.npy", options);
        assert_eq!([&report["method"], &report["sampler"]], [method, "semiclassical"]);
        let sampled = report["sampled_cost"].as_f64().unwrap() - report["offset"].as_f64().unwrap();
        assert_relative(sampled, gain(&report), 0.05);
        assert!(warns(&report, "shots come from the semiclassical model"));
    }
    let by_mps = folder.simulate("channel-12x12.npy", "-p 1 --method vp --sampler mps --bond 4");
    assert_eq!([&by_mps["method"], &by_mps["sampler"]], ["vp", "mps"]);
}

#[test]
fn a_narrow_cost_is_exact_at_any_length() {
    let folder = Folder::new();
    let ring = folder.ring(90, &[1]);
    let report = folder.simulate(ring, "-p 2");
    assert_eq!(choice(&report), ("mps", Some("mps"), true));
    let paths = folder.simulate(ring, "-p 2 --method pauli --weight 8 --cutoff 0");
    assert_eq!(paths["exact"], true);
    assert_relative(gain(&report), gain(&paths), 1e-10);
}

#[test]
fn a_sparse_cost_goes_by_light_cones_and_pauli_paths_choose_a_weight_that_comes_close() {
    let folder = Folder::new();
    let report = folder.simulate(folder.ring(90, &[1, 31]), "-p 2 --shots 0");
    assert_eq!(choice(&report), ("lightcone", None, true));
    let angles = "--gamma .4221,.7984,.9371 --beta .6088,.4596,.2354 --method pauli";
    let paths = folder.simulate("circuits/cage126.txt --as maxcut", angles);
    assert_relative(number(&paths["mean_cost"]) / 189.0, 0.7924, 2e-3);
}

#[test]
fn a_setting_that_the_method_does_not_read_is_pointed_out() {
    let report = Folder::new().simulate("channel-3x4.npy", "--bond 8");
    assert!(warns(&report, "--bond has no effect"));
}
