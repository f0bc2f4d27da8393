//! Twirling and decoupling change the circuits that are sent, and not what they give without noise.

use itertools::Itertools;
use serde_json::Value;

use crate::many::{WAYS, Way, each};
use crate::mock::Step;
use crate::user::{PROBLEM, User, assert_near, warns};

fn ideal(user: &User) -> f64 {
    user.json(&format!("simulate {PROBLEM}"))["mean_cost"].as_f64().unwrap()
}

fn user(way: Way) -> User {
    let user = way.account();
    user.json(&format!(
        "compile {PROBLEM} --strategy parity --device {} -o ris.qasm",
        user.live_device()
    ));
    user
}

#[test]
fn randomisations_are_one_job_and_one_result() {
    for way in WAYS {
        let user = user(way);
        let job = user.json(&user.submit("--yes --wait --twirl --randomizations 5 --shots 20000"));
        assert_eq!([&job["circuits"], &job["shots"]], [5, 20000]);
        assert_eq!(user.world().jobs.len(), way.parts(5));
        assert!(user.world().runs().map(|run| &run.program).all_unique());
        assert_near(
            &job["mean_cost"],
            ideal(&user),
            2.0 * job["mean_cost_error"].as_f64().unwrap(),
        );
        assert_eq!(each(&job, "mean_cost"), [job["mean_cost"].clone()]);
    }
}

#[test]
fn a_randomisation_that_fails_is_sent_again_as_it_was() {
    let user = user(Way::ProgramSet);
    user.world().doomed = vec![0];
    let line = user.submit("--yes --wait --twirl --shots 1000");
    let partial: Value = serde_json::from_str(&user.run(&format!("{line} --json")).stdout).unwrap();
    assert!(partial["shots"] == 900 && warns(&partial, "returned 900 shots"));
    assert_eq!(user.json(&line)["shots"], 1000);
    let sent = user.world().runs().map(|run| run.program.clone()).collect_vec();
    assert_eq!((sent.len(), &sent[10]), (11, &sent[0]));
}

#[test]
fn shots_are_shared_evenly_and_never_changed_in_silence() {
    let user = user(Way::Tasks);
    let quote = |more: &str| user.json(&user.submit(&format!("--dry-run --twirl {more}")));
    assert_eq!([&quote("")["circuits"], &quote("--shots 1000")["circuits"]], [16, 10]);
    let prime = quote("--shots 997");
    assert!(prime["shots_requested"] == 1008 && warns(&prime, "1008 are taken"));
    assert_near(&prime["cost_usd"], 16.0 * 0.3 + 1008.0 * 0.00145, 1e-9);
    for (bad, cause) in [
        ("--twirl --shots 32", "each of the 16 randomisations"),
        ("--randomizations 4", "--twirl"),
        ("--twirl --randomizations 0", "1 or more"),
        ("--twirl --randomizations 99999999999", "the limit is"),
        ("--decouple", "cannot be timed"),
    ] {
        user.fails(&user.submit(&format!("--yes {bad}")), 2, &[cause]);
    }
    assert_eq!(user.world().count(Step::Create), 0);
}

#[test]
fn decoupling_adds_pulses_and_keeps_the_mean() {
    let user = user(Way::Ibm);
    user.fails(&user.submit("--yes --decouple"), 2, &["cannot be timed"]);
    user.world().patches.insert("configuration", serde_json::json!({"dt": 2.0}));
    for more in ["", "--twirl"] {
        let job = user.json(&user.submit(&format!("--yes --wait --decouple --shots 32000 {more}")));
        assert_near(
            &job["mean_cost"],
            ideal(&user),
            2.0 * job["mean_cost_error"].as_f64().unwrap(),
        );
    }
    let pulses = |text: &str| text.lines().filter(|line| line.starts_with("delay[")).count();
    assert!(pulses(&user.world().jobs[0].runs[0].program) > pulses(&user.read("ris.qasm")));

    user.json(&format!("compile {PROBLEM} --strategy parity --device ibm_kingston -o local.qasm"));
    let job = user.json("submit local.qasm --wait --decouple --twirl --shots 32000");
    assert_near(&job["mean_cost"], ideal(&user), 4.0 * job["mean_cost_error"].as_f64().unwrap());
}
