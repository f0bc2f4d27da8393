//! Angles, dictionaries and channels, from the command that makes them to the one that uses them.

use serde_json::Value;

use crate::support::{Folder, assert_relative, listed, number, numbers};

#[test]
fn a_designed_pack_is_rescaled_to_the_instance() {
    let folder = Folder::new();
    let pack = folder.json("angles -p 4 -o pack.json");
    let evaluated = folder.json(&format!(
        "angles --gamma {} --beta {}",
        listed(&pack["gamma"]),
        listed(&pack["beta"])
    ));
    assert_relative(number(&evaluated["value"]), 0.5157, 1e-4);
    for (options, depth) in [("", 4), ("-p 2", 2)] {
        let run = folder.json(&format!("simulate channel-3x4.npy --angles pack.json {options}"));
        let unit = if depth == 4 { &pack } else { &pack["shallower"][1] };
        assert_eq!((&run["beta"], run["angle_source"].as_str()), (&unit["beta"], Some("file")));
        assert_relative(
            numbers(&run["gamma"])[1] * number(&run["c2"]),
            numbers(&unit["gamma"])[1],
            1e-12,
        );
    }
}

#[test]
fn past_the_deepest_pack_angles_are_extrapolated_and_say_so() {
    let folder = Folder::new();
    let [packed, stretched] = [17, 30].map(|p| {
        folder.json(&format!("simulate channel-8x8.npy --dictionary qpsk --angles vp -p {p}"))
    });
    assert!(packed["extrapolated"] == false && stretched["extrapolated"] == true);
    assert!(stretched["warnings"][0].as_str().unwrap().contains("extrapolated"));
    assert!(number(&stretched["r_m_n"]) > number(&packed["r_m_n"]));
}

/// The mean `r_m_n` over channels drawn with seeds 0 to `count`.
fn mean_ratio(folder: &Folder, channel: &str, count: u32, options: &str) -> f64 {
    let ratio = |seed| {
        folder.text(&format!("channel {channel} --seed {seed} -o drawn.npy"));
        number(&folder.json(&format!("simulate drawn.npy --shots 0 {options}"))["r_m_n"])
    };
    (0..count).map(ratio).sum::<f64>() / f64::from(count)
}

#[test]
fn auto_keeps_fixed_angles_on_scattered_channels_and_tunes_a_line_of_sight() {
    let folder = Folder::new();
    let source = |report: Value| report["angle_source"].as_str().unwrap().to_owned();
    for channel in ["5x5", "8x8", "24x24"] {
        assert_eq!(
            source(
                folder.json(&format!(
                    "compile channel-{channel}.npy --dictionary qpsk --device line"
                ))
            ),
            "vp"
        );
    }
    let [auto, fixed] = ["auto", "vp"].map(|rule| {
        mean_ratio(
            &folder,
            "--model rician -N 10 -K 6",
            3,
            &format!("--dictionary qpsk --angles {rule}"),
        )
    });
    assert!(auto > 0.8 && auto > fixed + 0.2, "{auto} against {fixed}");
}

#[test]
fn tuning_helps_at_order_four_too() {
    let folder = Folder::new();
    let [tuned, fixed] = ["tuned", "vp"].map(|rule| {
        mean_ratio(&folder, "--model rician -N 4", 2, &format!("--order 4 --angles {rule}"))
    });
    assert!(tuned > fixed + 0.04, "{tuned} against {fixed}");
}

#[test]
fn order_four_rises_with_every_layer_where_the_papers_rule_stalls() {
    let folder = Folder::new();
    let ratio = |options: String| mean_ratio(&folder, "-N 4", 3, &format!("--order 4 {options}"));
    let climb: Vec<f64> = (1..=5).map(|p| ratio(format!("-p {p}"))).collect();
    assert!(climb.windows(2).all(|pair| pair[1] > pair[0] + 0.01), "{climb:?}");
    assert!(ratio("-p 5 --angles paper".to_owned()) < climb[4] - 0.15);
    let [paper, vp] = ["paper", "vp"].map(|rule| {
        folder.json(&format!("simulate channel-3x4.npy --direct direct-3.npy --angles {rule}"))
    });
    assert_eq!(paper["gamma"], vp["gamma"]);
}

#[test]
fn a_designed_dictionary_makes_the_order_four_cost_the_power() {
    let folder = Folder::new();
    let report = folder.json("dictionary -M 3 --starts 30 -o m3.json --plot m3.svg");
    assert!(
        report["distinct_phases"] == 8 && report["linear"] == folder.read_json("m3.json")["linear"]
    );
    assert_eq!(folder.read("m3.svg").matches("<circle").count(), 1 + 2 * 8 + 2);
    let solved = folder.json("solve channel-5x5.npy --order 4 --dictionary m3.json");
    assert_relative(number(&solved["cost"]), number(&solved["power"]), 1e-12);
}

#[test]
fn a_drawn_channel_has_the_c2_that_is_reported() {
    let folder = Folder::new();
    for (model, file) in [
        ("rayleigh", "a.npy"),
        ("rician", "a.mat"),
        ("cascaded", "a.csv"),
        ("correlated", "a.json"),
    ] {
        let drawn = folder.json(&format!("channel --model {model} -N 3 -K 2 -o {file}"));
        let run = folder.json(&format!("simulate {file} -p 1"));
        assert!(run["problem"]["ports"] == 2 && run["problem"]["elements"] == 3);
        assert_relative(number(&drawn["c2"]), number(&run["c2"]), 1e-12);
    }
}

#[test]
fn a_scene_is_cascaded_through_its_precoder() {
    let folder = Folder::new();
    folder.write("hop.csv", "1,2j,3\n4j,5,-6\n");
    folder.write("incident.csv", "1,1j\n2,0\n-1j,3\n");
    folder.write("precoder.csv", "2\n1j\n");
    folder.write("path.csv", "1,2\n3j,4\n");
    // The incident field is 1, 4 and 1j.
    folder.write("cascade.csv", "1,8j,3j\n4j,20,-6j\n");
    folder.write("direct.csv", "2+2j,10j\n");
    let scene = folder.json(
        "hamiltonian hop.csv --incident incident.csv --precoder precoder.csv --direct path.csv",
    );
    assert_eq!(scene["terms"], folder.json("hamiltonian cascade.csv --direct direct.csv")["terms"]);
}
