//! A loop on a provider: one quote and one budget, and no round paid for twice or lost.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::faults::{attempt_command, for_each_case, unleash};
use crate::mock::{Fault, Stage, Step, VENDORS, Vendor};
use crate::user::{User, assert_near, text, warns};

const ROUNDS: usize = 3;
/// What the mock of Braket charges for a task of 10 shots.
const ROUND_USD: f64 = 0.3145;

fn iterate(user: &User, options: &str) -> String {
    let (vendor, device) = (user.vendor, user.live_device());
    format!(
        "iterate channel-3x4.npy --direct direct-3.npy --dictionary qpsk --angles vp --optimize gates --strategy parity \
        --rounds {ROUNDS} --shots 10 --provider {vendor} --device {device} {options}"
    )
}

fn of_rounds(report: &Value, key: impl Fn(&Value) -> &Value) -> Vec<Value> {
    report["rounds"].as_array().unwrap().iter().map(|round| key(round).clone()).collect()
}

/// The means of a run without faults, and its number of requests. The mocks draw the same shots each time.
fn expected(vendor: Vendor) -> &'static (Vec<Value>, usize) {
    static RUNS: [OnceLock<(Vec<Value>, usize)>; 3] = [const { OnceLock::new() }; 3];
    RUNS[vendor as usize].get_or_init(|| {
        let user = User::new(vendor);
        let report = user.json(&iterate(&user, "--yes"));
        (of_rounds(&report, |round| &round["mean_cost"]), user.world().steps.len())
    })
}

fn attempt(user: &User, kill_after: Option<Duration>) -> Option<Value> {
    attempt_command(user, &iterate(user, "--yes --json"), kill_after)
}

#[track_caller]
fn assert_each_round_once(user: &User, report: Option<Value>, case: &str) {
    let report = report.unwrap_or_else(|| panic!("{case}: the loop was lost"));
    let paid = user.world().jobs.iter().map(|job| json!(job.id)).collect_vec();
    assert_eq!(paid, of_rounds(&report, |round| &round["job"]["provider_id"]), "{case}");
    assert_eq!(of_rounds(&report, |round| &round["mean_cost"]), expected(user.vendor).0, "{case}");
}

#[test]
fn a_kill_at_any_request_loses_no_round_and_repeats_none() {
    let steps = VENDORS
        .into_iter()
        .flat_map(|vendor| (0..expected(vendor).1).map(move |step| (vendor, step)));
    for_each_case(
        iproduct!(steps, [Fault::KillBefore, Fault::KillAfter]).collect(),
        |((vendor, step), fault)| {
            let (user, mut requests) = (User::new(vendor), 0..);
            user.world().saboteur =
                Box::new(move |_| (requests.next() == Some(step)).then_some(fault));
            let case = format!("{vendor}, {fault:?} at request {step}");
            assert!(attempt(&user, None).is_none(), "{case}");
            assert_each_round_once(&user, attempt(&user, None), &case);
        },
    );
}

#[test]
fn seeded_storms_run_each_round_once() {
    for_each_case((0..45).collect(), |seed: u64| {
        let (user, mut random) =
            (User::new(VENDORS[seed as usize % 3]), ChaCha8Rng::seed_from_u64(seed));
        let mut kill_after =
            random.random_bool(0.5).then(|| Duration::from_micros(random.random_range(0..900_000)));
        let (faults, log) = (random.random_range(3..=10), Arc::default());
        unleash(&user, random, faults, Arc::clone(&log));
        // Each fault and the kill may cost one command, and no more.
        let report = (0..faults + 2).find_map(|_| attempt(&user, kill_after.take()));
        assert_each_round_once(&user, report, &format!("seed {seed}: {:?}", log.lock().unwrap()));
    });
}

#[test]
fn one_quote_covers_all_rounds_and_nothing_is_sent_without_it() {
    let user = User::new(Vendor::Braket);
    let quote = user.json(&iterate(&user, "--dry-run"));
    assert_near(&quote["cost_usd"], ROUNDS as f64 * ROUND_USD, 1e-9);
    assert_eq!([&quote["rounds"], &quote["total_shots"]], [3, 30]);
    user.fails(&iterate(&user, ""), 2, &["not approved", "USD 0.94"]);
    user.fails(
        &iterate(&user, "--yes --max-usd 0.3"),
        2,
        &["3 rounds would cost USD 0.9435", "fewer --shots"],
    );
    user.fails(&iterate(&user, "--yes --max-usd 0.7"), 2, &["--rounds 2"]);
    user.fails(&iterate(&user, "--yes --warm-start 0101"), 2, &["4 values", "8 qubits"]);
    user.fails(&iterate(&user, "--yes --bias 0.6"), 2, &["--bias is 0.6"]);
    user.assert_nothing_sent();
    assert!(!user.path("store/loops").exists());

    let ended = user.run(&iterate(&user, "--yes --max-usd 0.9435 --json"));
    assert_eq!((ended.code, ended.stderr.matches("pricing").count()), (Some(0), 1), "{ended:?}");
    let report: Value = serde_json::from_str(&ended.stdout).unwrap();
    assert_near(&report["cost_usd"], 0.9435, 1e-9);
    assert_eq!([&report["shots_origin"], &report["shots"]], [&json!("device"), &json!(30)]);
    let record = user.read_json(&format!("store/loops/{}/loop.json", text(&report["id"])));
    assert_eq!([&record["format"], &record["version"]], [&json!("risqc-loop"), &json!(1)]);
    // Its result has been delivered, so the same command is now a new loop.
    assert_ne!(user.json(&iterate(&user, "--yes"))["id"], report["id"]);
    assert_eq!(user.world().jobs.len(), 2 * ROUNDS);
}

#[test]
fn a_failed_round_is_repeated_alone_and_counts_against_the_budget() {
    let user = User::new(Vendor::Braket);
    user.world().doomed = vec![1];
    user.fails(&iterate(&user, "--yes --max-usd 1"), 1, &["round 2 of loop", "the same command"]);
    user.fails(
        &iterate(&user, "--yes --max-usd 1"),
        2,
        &["2 rounds would cost USD 0.629", "leaves USD 0.371"],
    );
    user.fails(&iterate(&user, ""), 2, &["not approved"]);
    let report = user.json(&iterate(&user, "--yes --max-usd 1.3"));
    let stages = user.world().jobs.iter().map(|job| job.stage).collect_vec();
    assert_eq!(stages, [Stage::Completed, Stage::Failed, Stage::Completed, Stage::Completed]);
    assert_eq!(
        (&report["resumed"], &of_rounds(&report, |it| &it["mean_cost"])),
        (&json!(true), &expected(Vendor::Braket).0)
    );
}

fn requested(user: &User, key: &str) -> Vec<Value> {
    user.world().jobs.iter().map(|job| job.request[key].clone()).collect()
}

#[test]
fn ibm_rounds_share_one_session_that_the_limit_caps_and_the_end_closes() {
    let user = User::new(Vendor::Ibm);
    user.fails(&iterate(&user, "--yes --max-seconds 2"), 2, &["3 rounds would need a cap"]);
    user.assert_nothing_sent();
    assert_eq!(user.world().count(Step::Session), 0);
    assert_eq!(user.json(&iterate(&user, "--dry-run --max-seconds 70"))["session_seconds"], 70);
    assert_eq!(
        user.json(&iterate(&user, "--yes --max-seconds 70"))["sessions"],
        json!(["session0"])
    );
    assert_eq!(requested(&user, "session_id"), ["session0"; ROUNDS]);
    assert!(requested(&user, "cost").iter().map(|cap| cap.as_u64().unwrap()).sum::<u64>() <= 70);
    let session = user.world().sessions.as_ref().unwrap()[0].clone();
    assert_eq!([&session["max_ttl"], &session["accepting_jobs"]], [&json!(70), &json!(false)]);
}

#[test]
fn ibm_rounds_go_as_plain_jobs_where_a_session_is_refused_unwanted_or_too_dear() {
    for (has_sessions, options) in [(false, ""), (true, "--no-session"), (true, "--max-seconds 12")]
    {
        let user = User::new(Vendor::Ibm);
        user.world().sessions = has_sessions.then(Vec::new);
        let report = user.json(&iterate(&user, &format!("--yes {options}")));
        assert_eq!(requested(&user, "session_id"), [const { Value::Null }; ROUNDS]);
        assert_eq!(
            (warns(&report, "open plan"), user.world().count(Step::Session)),
            (!has_sessions, usize::from(!has_sessions))
        );
    }
}

#[test]
fn a_session_that_has_ended_is_paid_for_and_replaced() {
    let user = User::new(Vendor::Ibm);
    user.world().doomed = vec![1];
    user.fails(&iterate(&user, "--yes --max-seconds 80"), 1, &["round 2"]);
    assert_eq!(
        user.json(&iterate(&user, "--yes --max-seconds 80"))["sessions"],
        json!(["session0", "session1"])
    );
    // The mock bills each session for 20 s.
    assert_eq!(user.world().sessions.as_ref().unwrap()[1]["max_ttl"], 60);
}

#[test]
fn a_second_process_does_not_join_a_running_loop() {
    let user = User::new(Vendor::Braket);
    user.world().destiny = Stage::Queued;
    let first = user.start("", &iterate(&user, "--yes"));
    while user.world().count(Step::Status) == 0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    user.fails(&iterate(&user, "--yes"), 1, &["another process is running loop"]);
    user.world().destiny = Stage::Completed;
    assert_eq!((user.finish(first).code, user.world().jobs.len()), (Some(0), ROUNDS));
}
