//! One parametric program with many sets of angles.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::many::{Way, each};
use crate::mock::Step;
use crate::user::{User, assert_near, text, warns};

const PROBLEM: &str = "channel-3x4.npy --dictionary bpsk";

/// With `open.qasm`, of two layers.
fn user(way: Way) -> User {
    let user = way.account();
    user.json(&format!(
        "compile {PROBLEM} -p 2 --parametric --strategy parity --device {} -o open.qasm",
        user.live_device()
    ));
    user
}

/// Gamma and beta, far outside the range of IBM's `rzz` too.
fn set(number: usize) -> [String; 2] {
    let x = number as f64;
    [format!("{},{}", 0.013 * x - 0.4, 0.3 - 0.007 * x), format!("{},-0.25", 0.2 + 0.01 * x)]
}

/// The mean and the spread of the cost, from the state vector.
fn exact(user: &User, number: usize) -> (f64, f64) {
    let [gamma, beta] = set(number);
    let report = user.json(&format!("simulate {PROBLEM} --gamma {gamma} --beta {beta} --shots 1"));
    (report["mean_cost"].as_f64().unwrap(), report["offset"].as_f64().unwrap())
}

#[test]
fn a_hundred_sets_are_one_job_and_each_decodes_to_its_own_mean() {
    let means = std::sync::OnceLock::new();
    for (way, more) in [(Way::Ibm, ""), (Way::Ibm, "--program executor"), (Way::ProgramSet, "")] {
        let user = user(way);
        for (side, name) in ["gamma.csv", "beta.csv"].into_iter().enumerate() {
            user.write(name, (0..100).map(|number| set(number)[side].clone()).join("\n"));
        }
        let sweep = "--gamma gamma.csv --beta beta.csv --shots 2000 --yes --wait";
        let job = user.json(&format!("submit open.qasm --provider {} {sweep} {more}", user.vendor));
        assert_eq!(user.world().count(Step::Create), 1);
        assert_eq!(user.world().runs().count(), 100);
        let means = means.get_or_init(|| (0..100).map(|number| exact(&user, number)).collect_vec());
        for (found, (mean, offset)) in each(&job, "mean_cost").iter().zip_eq(means) {
            // The mock's counts are within one of their expectation.
            assert_near(found, *mean, 0.004 * offset);
        }
        assert_eq!(each(&job, "beta")[99], json!([0.2 + 0.01 * 99.0, -0.25]));
    }
}

#[test]
fn sets_may_be_repeated_options_and_other_angles_are_another_job() {
    let typed = |sets: &[usize]| {
        sets.iter()
            .map(|&at| set(at))
            .map(|[gamma, beta]| format!("--gamma {gamma} --beta {beta}"))
            .join(" ")
    };
    for way in [Way::Tasks, Way::Qcs] {
        let user = user(way);
        let send = |sets: &[usize], more: &str| {
            user.json(&format!(
                "submit open.qasm --provider {} --yes {} {more}",
                user.vendor,
                typed(sets)
            ))
        };
        let id = send(&[5, 70], "")["id"].clone();
        assert_ne!(send(&[70, 5], "")["id"], id);
        let (job, single) = (send(&[5, 70], "--wait"), send(&[70], "--wait"));
        assert_eq!((&job["id"], &each(&job, "mean_cost")[1]), (&id, &single["mean_cost"]));
        let (mean, offset) = exact(&user, 5);
        assert_near(&each(&job, "mean_cost")[0], mean, 0.004 * offset);
    }
}

#[test]
fn angles_that_do_not_fit_are_refused_before_anything_is_asked() {
    let user = user(Way::Ibm);
    user.json(&format!(
        "compile {PROBLEM} -p 2 --strategy parity --device ibm:ibm_testbed -o fixed.qasm"
    ));
    user.write("complex.csv", "0.1+2j,0.2");
    let steps = user.world().steps.len();
    for (line, cause) in [
        ("open.qasm", "has no angles yet"),
        ("fixed.qasm open.qasm", "has no angles yet"),
        ("fixed.qasm --gamma 1,2 --beta 1,2", "has its angles already"),
        ("open.qasm --gamma 1,2", "--beta has 0"),
        ("open.qasm --gamma 1,2 --gamma 3,4 --beta 1,2", "has 2 sets"),
        ("open.qasm --gamma 1,2,3,4 --beta 1,2,3,4", "for 4 layers"),
        ("open.qasm --gamma 1,2 --beta 1,2 --gamma 1,nan --beta 1,2", "set 2"),
        ("open.qasm --gamma gone.csv --beta 1,2", "a table that exists"),
        ("open.qasm --gamma complex.csv --beta 1,2", "complex"),
    ] {
        for provider in ["ibm", "local"] {
            user.fails(&format!("submit {line} --provider {provider} --yes"), 2, &[cause]);
        }
    }
    assert!(user.world().steps.len() == steps && user.jobs().is_empty());
}

#[test]
fn decode_keeps_the_sets_of_a_sweep_apart() {
    let user = user(Way::ProgramSet);
    user.world().doomed = vec![1];
    let sweep = "--gamma 0.1,0.2 --beta 0.5,0.3 --gamma 0,0 --beta 0,0 --gamma -0.1,0 --beta 0.4,0";
    let ended =
        user.run(&format!("submit open.qasm --provider braket {sweep} --yes --wait --json"));
    let job: Value = serde_json::from_str(&ended.stdout).unwrap();
    let report = user.json(&format!("decode open.qasm {}", text(&job["result_file"])));
    assert_eq!(each(&report, "mean_cost"), each(&job, "mean_cost"));
    assert!(report["mean_cost"].is_null() && warns(&report, "set 2 has no shots"));

    let sets = [r#"{"0000": 3, "0110": 1}"#, r#"{"0100": 5}"#];
    let alone = sets.map(|counts| {
        user.write("one.json", counts);
        user.json("decode open.qasm one.json")["mean_cost"].clone()
    });
    assert_ne!(alone[0], alone[1]);
    let listed = format!("[{}]", sets.join(", "));
    for form in [listed.replace('"', "'"), listed] {
        user.write("all.json", form);
        assert_eq!(each(&user.json("decode open.qasm all.json"), "mean_cost"), alone);
    }
    user.json(&format!(
        "compile {PROBLEM} --strategy parity --device braket:Testbed -o fixed.qasm"
    ));
    assert!(warns(&user.json("decode fixed.qasm all.json"), "not parametric"));
    user.fails(&format!("decode fixed.qasm {}", text(&job["result_file"])), 2, &["3 circuits"]);
}
