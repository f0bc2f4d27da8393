//! A job that a provider would reject or cut short is split, or refused before it is sent.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::many::{SHOTS, Way, each, submit};
use crate::mock::{FAILURE, Fault, Stage, Step, Vendor};
use crate::user::{User, text, warns};

fn requests(run: &Value) -> Vec<Value> {
    run["request"].as_array().cloned().unwrap_or_else(|| vec![run["request"].clone()])
}

/// An account whose device pauses for 4 ms between shots, as IBM's Miami does.
fn slow_ibm() -> User {
    let user = User::with_program(Vendor::Ibm);
    user.world().patches.insert("configuration", json!({"default_rep_delay": 4000.0}));
    user
}

#[test]
fn a_job_past_three_hours_is_split_or_refused() {
    let user = slow_ibm();
    user.fails(&user.submit("--yes --shots 3000000"), 2, &["10800 s", "take at most 249"]);
    user.assert_nothing_sent();
    assert_eq!(user.json(&user.submit("--dry-run --shots 2490000"))["parts"], 1);
    let split = user.json(&user.submit("--dry-run --shots 3000000 --twirl --randomizations 10"));
    let circuits = |request: &Value| request["params"]["pubs"].as_array().unwrap().len();
    assert_eq!(requests(&split).iter().map(circuits).collect_vec(), [8, 2]);
}

#[test]
fn a_cap_needs_a_margin_over_the_estimate() {
    let user = User::with_program(Vendor::Ibm);
    user.world().patches.insert("configuration", json!({"default_rep_delay": 250.0}));
    let capped = |mode, cap| user.submit(&format!("{mode} --shots 1000000 --max-seconds {cap}"));
    let quote = user.json(&capped("--dry-run", 263));
    let estimate = quote["qpu_seconds"].as_f64().unwrap();
    assert!(estimate < 260.0 && warns(&quote, "would not be sent"), "{quote}");
    user.fails(&capped("--yes", 263), 2, &["could be billed", "--max-seconds 27"]);
    user.assert_nothing_sent();
    let ample = user.json(&capped("--dry-run", 280));
    assert!(ample["request"]["cost"] == 280 && !warns(&ample, "--max-seconds"));
}

#[test]
fn a_request_past_fifty_megabytes_is_split_and_its_parts_share_the_cap() {
    let user = User::with_program(Vendor::Ibm);
    // A comment is sent too, and makes a program large at no cost in time.
    let (program, mut manifest) = (user.read("ris.qasm"), user.read_json("ris.manifest.json"));
    let large = program.replacen("//", &format!("// {}\n//", "x".repeat(13_000_000)), 1);
    let mut checksum = flate2::Crc::new();
    large.split_ascii_whitespace().for_each(|word| checksum.update(word.as_bytes()));
    manifest["program_crc32"] = checksum.sum().into();
    user.write("large.qasm", large);
    user.write("large.manifest.json", manifest);
    let programs = ["large.qasm"; 4].join(" ");
    let run = user.json(&format!("submit {programs} --provider ibm --dry-run --max-seconds 60"));
    let parts = requests(&run);
    assert!(parts.len() == 2 && parts.iter().all(|part| part.to_string().len() < 50_000_000));
    let caps = parts.iter().map(|part| part["cost"].as_u64().unwrap()).collect_vec();
    assert!(caps[0] > caps[1] && (59..=60).contains(&(caps[0] + caps[1])), "{caps:?}");
}

#[test]
fn ibms_limits_on_tags_count_our_own() {
    let user = User::with_program(Vendor::Ibm);
    let tags = |count| (0..count).map(|tag| format!("--tag {tag:086}")).join(" ");
    user.fails(&user.submit(&format!("--yes {}", tags(8))), 2, &["8 tags", "takes 7"]);
    user.fails(&user.submit(&format!("--yes --tag {:087}", 0)), 2, &["86 characters"]);
    user.assert_nothing_sent();
    assert_eq!(
        user.json(&user.submit(&format!("--yes --shots 10 {}", tags(7))))["status"],
        "queued"
    );
}

#[test]
fn aqt_and_rigetti_have_limits_on_gates() {
    for (maker, layers, limit) in
        [("aqt", 100, "limit of 1999"), ("rigetti", 900, "limit of 20000")]
    {
        let user = User::with_program(Vendor::Braket);
        let name = format!("braket.device_schema.{maker}.{maker}_device_capabilities");
        user.world().patches.insert("capabilities", json!({"braketSchemaHeader": {"name": name}}));
        assert_eq!(user.json(&user.submit("--dry-run"))["status"], "dry-run");
        let angles = vec!["0.1"; layers].join(",");
        let compiled = user.json(&format!(
            "compile channel-3x4.npy --dictionary bpsk --gamma {angles} --beta {angles} --optimize gates --device {} -o ris.qasm",
            user.live_device()
        ));
        assert!(warns(&compiled, limit), "{}", compiled["warnings"]);
        user.fails(&user.submit("--yes"), 2, &[limit]);
        user.assert_nothing_sent();
    }
}

#[test]
fn a_program_set_that_ends_badly_gives_its_shots_whatever_its_count_says() {
    for (destiny, count) in [(Stage::Cancelled, Value::Null), (Stage::Failed, json!(0))] {
        let user = Way::ProgramSet.user();
        user.world().destiny = destiny;
        user.world().patches.insert("task", json!({"numSuccessfulShots": count}));
        let job = user.json(&submit(&user, &format!("--yes --wait {SHOTS}")));
        assert_eq!(each(&job, "mean_cost"), Way::ProgramSet.means());
    }
}

#[test]
fn a_program_set_without_any_shots_keeps_its_status_and_gives_its_circuits_reason() {
    let user = Way::ProgramSet.user();
    user.world().doomed = vec![0, 1, 2];
    user.world().patches.insert("task", json!({"failureReason": "all executables failed"}));
    user.fails(
        &submit(&user, &format!("--yes --wait {SHOTS}")),
        1,
        &["all executables failed", FAILURE],
    );
    assert_eq!(user.jobs()[0]["status"], "failed");

    // S3 denies a missing file to a user who may not list the bucket.
    for faults in [&[][..], &[Fault::Refuse(403); 8]] {
        let user = Way::ProgramSet.user();
        user.world().destiny = Stage::Queued;
        user.world().inject(Step::Result, faults);
        let job = user.json(&submit(&user, &format!("--yes {SHOTS}")));
        assert_eq!(user.json(&format!("jobs cancel {}", text(&job["id"])))["status"], "cancelled");
    }
}

#[test]
fn the_reason_for_a_refused_program_set_is_shown() {
    let user = Way::ProgramSet.user();
    let failures = json!([{"programIndex": 1, "errors": ["qubit 7 is not in use"]}]);
    let refusal =
        json!({"message": "invalid program set", "programSetValidationFailures": failures});
    user.world().patches.insert("refusal", refusal);
    user.fails(
        &submit(&user, &format!("--yes {SHOTS}")),
        1,
        &["circuit 2 of the task: qubit 7 is not in use"],
    );
}

#[test]
fn without_batches_qcs_gets_one_call_for_each_circuit_and_none_is_paid_for_twice() {
    for faults in [&[][..], &[Fault::DropAfter, Fault::Refuse(503), Fault::FailAfter(500)]] {
        let user = Way::Qcs.user();
        user.world().lacks_batches = true;
        user.world().inject(Step::Create, faults);
        let job = user.json(&submit(&user, &format!("--yes --wait {SHOTS}")));
        assert_eq!(each(&job, "mean_cost"), Way::Qcs.means());
        assert_eq!(user.world().jobs.len(), 3);
    }
}

#[test]
fn an_allowance_in_resource_units_is_shown() {
    let user = User::with_program(Vendor::Ibm);
    let with_used = |used: f64| {
        let usage =
            json!({"usage_limit_seconds": null, "usage_limit_ru": 90, "usage_consumed_ru": used});
        user.world().patches.insert("allowance", usage);
        user.json(&user.submit("--dry-run"))
    };
    assert_eq!(with_used(15.5)["allowance_resource_units"], 74.5);
    assert!(user.run(&user.submit("--dry-run")).stdout.contains("74.5 resource units left"));
    assert!(warns(&with_used(91.0), "resource units is spent"));
}

#[test]
fn a_dry_run_shows_the_quote_and_not_the_program() {
    let user = User::with_program(Vendor::Ibm);
    for (line, chance) in
        [(user.submit("--dry-run"), "0."), ("submit ris.qasm --dry-run".into(), "1")]
    {
        let table = user.run(&line).stdout;
        assert!(!table.contains("OPENQASM") && table.lines().count() < 16, "{table}");
        assert!(table.contains(&format!("error-free probability  {chance}")), "{table}");
    }
}
