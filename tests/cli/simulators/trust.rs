//! An estimate says how far it can be trusted, and a model's shots say that they are one.

use risqc::{Angles, Ansatz, Hamiltonian, Method, Problem, Sampler, Simulator};

use super::*;

#[test]
fn a_model_outside_its_region_warns_and_its_error_covers_the_truth() {
    let folder = Folder::new();
    let (problem, ramp) = ("circuits/cubic22.txt --as maxcut", "-p 100 --angles ramp --shots 0");
    let exact = folder.simulate(problem, ramp);
    assert!(
        exact["exact"] == true
            && number(&exact["mean_cost"]) > 28.5
            && exact["warnings"] == json!([])
    );
    let model = folder.simulate(problem, &format!("{ramp} --method semiclassical"));
    assert!(warns(&model, "not reliable on sparse circuits") && warns(&model, "proved optimum"));
    assert!((gain(&model) - gain(&exact)).abs() < 2.0 * number(&model["mean_cost_error"]));
}

#[test]
fn a_ramp_gains_with_depth_at_any_scale_and_sense() {
    let folder = Folder::new();
    for problem in [
        "channel-8x8.npy:[:,:6] --dictionary qpsk",
        "channel-3x4.npy:[:,:2] --order 4 --direct direct-3.npy",
        "circuits/cubic22.txt --as maxcut --minimize",
        "labs12.json",
    ] {
        let ratio = |depth| {
            number(
                &folder.simulate(problem, &format!("--angles ramp -p {depth} --shots 0"))["r_m_n"],
            )
        };
        let ratios = [2, 8, 40].map(ratio);
        assert!(ratios.is_sorted() && ratios[0] > 0.1 && ratios[2] > 0.7, "{problem}: {ratios:?}");
    }
}

#[test]
fn a_large_sparse_graph_has_an_exact_mean_and_gradient() {
    let folder = Folder::new();
    let angles = "--gamma .4221,.7984,.9371 --beta .6088,.4596,.2354 --shots 0";
    let report = folder.simulate("circuits/cubic1100.txt --as maxcut", angles);
    assert!(report["method"] == "lightcone" && report["exact"] == true);
    // Few of its edges lie on a short loop, so it is close to the published figure for a tree.
    assert_relative(number(&report["mean_cost"]) / 1650.0, 0.7924, 2e-3);

    // At the best angles of a ring, which cut (2p + 1) / (2p + 2) of it, the slopes vanish.
    let ring = Hamiltonian::new(300, 150.0, (0..300).map(|u| ([u, (u + 1) % 300], -0.5))).unwrap();
    let ring = Problem::from(ring);
    let best = Angles::tuned(&ring, 2, &Default::default()).unwrap();
    let gradient = Simulator::new(ring).gradient(&best).unwrap();
    assert_relative(gradient.mean_cost, 250.0, 1e-6);
    assert!(gradient.exact && gradient.by_gamma.iter().all(|slope| slope.abs() < 0.5));
}

#[test]
fn no_sampler_sees_a_term_that_the_circuit_lacks() {
    let samples = |dropped: f64, sampler: Sampler| {
        let ring = (0..40).map(|u| ([u, (u + 1) % 40], 1.0));
        let chords = (0..40).map(|u| ([u, (u + 7) % 40], dropped));
        let cost = Hamiltonian::new(40, 0.0, ring.chain(chords)).unwrap();
        let kept = Vec::from_iter((0..80).filter(|&at| cost.terms()[at].coefficient == 1.0));
        let angles = Angles::new(vec![0.2, 0.4], vec![0.5, 0.3]).unwrap();
        let ansatz = Ansatz::new(&cost.into(), &angles).unwrap().pruned(&vec![kept; 2]);
        let simulator = Simulator::of(&ansatz).with_method(Method::Lightcone).with_sampler(sampler);
        simulator.sample(&angles, 200, 1).unwrap().samples().unwrap()
    };
    for sampler in [Sampler::Semiclassical, Sampler::Lattice] {
        assert_eq!(samples(3.0, sampler), samples(-0.5, sampler));
    }
}

#[test]
fn a_models_shots_are_marked_in_tables_files_and_figures() {
    let folder = Folder::new();
    let problem = "channel-8x8.npy --dictionary qpsk";
    let run = format!("simulate {problem} -p 1 --device line --method semiclassical --shots 64");
    let table = folder.text(&format!("{run} -o best.json --samples shots.mat --plot shots.svg"));
    assert!(
        table.contains("from a model") && folder.read("shots.svg").contains("semiclassical model")
    );
    assert_eq!(folder.read_json("best.json")["shots_origin"], "model");
    assert!(warns(&folder.json(&format!("{run} --samples shots.npy")), "shots.npy has no place"));
    let report = folder.json(&format!("{run} --samples shots.json --alpha 0.6"));
    assert!(number(&report["p_alpha_error"]) > 0.35 * number(&report["p_alpha"]));
    for file in ["shots.mat", "shots.json"] {
        let scored = folder.json(&format!("score channel-8x8.npy {file} --dictionary qpsk"));
        assert!(scored["shots_origin"] == "model" && scored["shots"] == 64, "{file}");
    }
    folder.text(&format!("simulate {problem} -p 1 -o best.json"));
    assert!(folder.read_json("best.json").get("shots_origin").is_none());

    let plan = "elements = [2]\ndepths = [1, 2]\ninstances = 1\nmethods = [\"semiclassical\"]\nsampler = \"semiclassical\"\n";
    folder.write(
        "plan.toml",
        format!("{plan}[[figure]]\nname = \"tail\"\nx = \"depth\"\ny = [\"r_b\"]\n"),
    );
    folder.text("study plan.toml -o study");
    assert!(folder.read("study/summary.csv").lines().next().unwrap().ends_with("model_shots"));
    let page = folder.read("study/report.html");
    assert!(
        page.contains("(model)") && page.contains("shots from a model, and not from the circuit")
    );
}
