//! Who pays, how much at most, what holds a job up, and what it took in the end.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::mock::{Fault, Stage, Step, VENDORS, Vendor, braket, ibm};
use crate::user::{PROBLEM, User, text, warns};

const WINDOW: &str = "arn:aws:braket:eu-north-1:123456789012:reservation/r1";
const DEVICE_VARIABLE: &str = "AMZN_BRAKET_RESERVATION_DEVICE_ARN";
const WINDOW_VARIABLE: &str = "AMZN_BRAKET_RESERVATION_TIME_WINDOW_ARN";

#[test]
fn a_limit_in_usd_holds_even_with_yes() {
    let user = User::with_program(Vendor::Braket);
    for mode in ["--yes", "--dry-run"] {
        let over = user.submit(&format!("{mode} --shots 1000 --max-usd 1.749"));
        user.fails(&over, 2, &["USD 1.75", "--max-usd is 1.749"]);
    }
    for bad in ["NaN", "inf", "-1"] {
        user.fails(&user.submit(&format!("--yes --max-usd={bad}")), 2, &["--max-usd"]);
    }
    user.assert_nothing_sent();
    let job = user.json(&user.submit("--yes --shots 1000 --max-usd 1.75"));
    // Carrying on with a job costs nothing, and the limit is no part of its name.
    assert_eq!(user.json(&user.submit("--shots 1000 --max-usd 0"))["id"], job["id"]);
    user.json("submit ris.qasm --shots 1 --max-usd 0");

    // One that is recorded and not yet sent is held to the limit of the command that would send it.
    user.world().inject(Step::Create, &[Fault::KillBefore]);
    user.run(&user.submit("--yes"));
    user.fails(&user.submit("--yes --max-usd 1"), 2, &["USD 6.2392", "an earlier attempt"]);
    assert_eq!(user.world().jobs.len(), 1);
}

#[test]
fn a_limit_in_usd_refuses_a_job_without_a_price() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let backend = if vendor == Vendor::Braket { "--backend sv1" } else { "" };
        if vendor == Vendor::Braket {
            user.json(&format!(
                "compile {PROBLEM} --device all-to-all --dialect braket -o ris.qasm"
            ));
        }
        user.fails(&user.submit(&format!("--yes --max-usd 1e9 {backend}")), 2, &["no price"]);
        user.assert_nothing_sent();
    }
}

#[test]
fn the_quote_and_the_record_name_who_pays() {
    for (vendor, payer) in
        VENDORS.into_iter().zip([ibm::CRN, "AWS account 123456789012", "profile lab"])
    {
        let user = User::with_program(vendor);
        user.fails(&user.submit(""), 2, &["paid by", payer]);
        user.json(&user.submit("--yes --shots 10"));
        assert!(text(&user.jobs()[0]["payer"]).contains(payer));
    }
    // A bucket of one's own needs no account number, so the lack of one stops nothing.
    let user = User::with_program(Vendor::Braket);
    let own = user.submit(&format!("--dry-run --s3 s3://{}", braket::OWN_BUCKET));
    assert_eq!(user.json(&own)["payer"], "AWS account 123456789012");
    user.world().inject(Step::SignIn, &[Fault::Refuse(400)]);
    assert_eq!(user.json(&own)["payer"], "an AWS account of unknown number");
}

#[test]
fn a_reserved_task_has_its_own_price_limits_and_name() {
    let mut user = User::with_program(Vendor::Braket);
    let service = json!({"reservationShotsRange": [1, 100_000]});
    user.world().patches.insert("capabilities", json!({"service": service}));
    let reserved = |more: &str| user.submit(&format!("--reservation {WINDOW} --max-usd 0 {more}"));
    let quote = user.json(&reserved("--dry-run --shots 100000"));
    assert!(quote["cost_usd"] == 0.0 && text(&quote["payer"]).contains(WINDOW));
    user.fails(&reserved("--yes --shots 100001"), 2, &["1 to 100000 shots"]);
    user.fails(&reserved("--yes --backend sv1"), 2, &["cannot be reserved"]);
    user.fails(&user.submit("--yes --reservation r1"), 2, &["not the ARN"]);

    let on_demand = user.json(&user.submit("--yes --shots 10"));
    let job = user.json(&reserved("--yes --shots 10"));
    assert_ne!(job["id"], on_demand["id"]);
    let associations = |at: usize| user.world().jobs[at].request["associations"].clone();
    let expected = json!([{"arn": WINDOW, "type": "RESERVATION_TIME_WINDOW_ARN"}]);
    assert_eq!([0, 1].map(associations), [Value::Null, expected]);
    user.env.extend([(DEVICE_VARIABLE, braket::ARN.into()), (WINDOW_VARIABLE, WINDOW.into())]);
    assert_eq!(user.json(&user.submit("--shots 10"))["id"], job["id"]);

    // Release 0.1 kept such a task under the name of one on demand.
    let [old, new] = [&on_demand, &job].map(|job| user.path("store/jobs").join(text(&job["id"])));
    std::fs::remove_dir_all(&old).unwrap();
    std::fs::rename(new, old).unwrap();
    assert_eq!(user.json(&user.submit("--shots 10"))["provider_id"], job["provider_id"]);
}

#[test]
fn a_reservation_that_is_half_set_or_for_another_device_is_not_passed_over_in_silence() {
    for (name, value) in [(WINDOW_VARIABLE, WINDOW), (DEVICE_VARIABLE, braket::ARN)] {
        let mut user = User::with_program(Vendor::Braket);
        user.env.insert(name, value.into());
        user.fails(&user.submit("--yes"), 2, &[DEVICE_VARIABLE, WINDOW_VARIABLE, "on demand"]);
        user.assert_nothing_sent();
        user.env.extend([(DEVICE_VARIABLE, "arn:other".into()), (WINDOW_VARIABLE, WINDOW.into())]);
        let quote = user.json(&user.submit("--dry-run"));
        assert!(quote["cost_usd"] == 6.2392 && warns(&quote, "is for arn:other"));
    }
}

#[test]
fn ibms_allowance_is_shown_before_sending_and_while_it_holds_a_job() {
    let user = User::with_program(Vendor::Ibm);
    let quote = |usage: Value| {
        user.world().patches.insert("allowance", usage);
        user.json(&user.submit("--dry-run"))
    };
    let ample = quote(json!({}));
    assert_eq!((&ample["allowance_seconds"], &ample["warnings"]), (&json!(500.0), &json!([])));
    assert!(warns(&quote(json!({"usage_consumed_seconds": 597})), "only 3.0 s"));
    assert!(quote(json!({"usage_limit_seconds": null}))["allowance_seconds"].is_null());
    assert!(warns(&quote(json!({"usage_limit_reached": true})), "is spent"));

    user.world().destiny = Stage::Queued;
    let words = ["warning: the allowance of QPU time is spent", "queued: the instance's allowance"];
    user.fails(&user.submit("--yes --wait --timeout 0.2"), 1, &words[..1]);
    user.fails("jobs result ibm", 1, &words[1..]);
}

#[test]
fn brakets_spending_limit_is_shown_before_sending() {
    let user = User::with_program(Vendor::Braket);
    assert!(user.json(&user.submit("--dry-run"))["allowance_usd"].is_null());
    let limit = |arn: &str, usd: &str, end: f64| {
        let period = json!({"startAt": 0, "endAt": end});
        json!({"deviceArn": arn, "spendingLimit": usd, "totalSpend": "90.00", "queuedSpend": "4.50", "timePeriod": period})
    };
    let limits = [
        limit("arn:other", "95", 1e10),
        limit(braket::ARN, "95", 1e9),
        limit(braket::ARN, "100", 1e10),
    ];
    user.world().patches.insert("allowance", json!({"spendingLimits": limits}));
    let quote = user.json(&user.submit("--dry-run"));
    assert!(quote["allowance_usd"] == 5.5 && warns(&quote, "only USD 5.50"));
    assert_eq!(user.json(&user.submit("--dry-run --shots 10"))["warnings"], json!([]));
}

#[test]
fn a_pause_and_the_next_window_are_shown_before_sending() {
    let user = User::with_program(Vendor::Braket);
    let reason = json!({"reason": "MAINTENANCE", "estimatedEndAt": 1.8e9});
    user.world()
        .patches
        .insert("device", json!({"deviceStatus": "PAUSED", "deviceStatusReason": reason}));
    let [start, end] =
        [2, 3].map(|hours| format!("{:.0}", Timestamp::now() + SignedDuration::from_hours(hours)));
    let window = json!({"executionDay": "Everyday", "windowStartHour": start[11..19], "windowEndHour": end[11..19]});
    user.world().patches.insert("capabilities", json!({"service": {"executionWindows": [window]}}));
    let words = ["maintenance, until about 2027-01-15T08:00:00Z", &start];
    user.fails(&user.submit(""), 2, &words);
    let (listed, job) =
        (user.run("devices --provider braket").stdout, user.json(&user.submit("--yes")));
    assert!(words.iter().all(|word| listed.contains(word) && warns(&job, word)), "{listed}");
    let reserved = user.json(&user.submit(&format!("--dry-run --reservation {WINDOW}")));
    assert!(reserved["next_window"].is_null());

    let user = User::with_program(Vendor::Ibm);
    user.world()
        .patches
        .insert("device", json!({"status": {"name": "paused", "reason": "tuning"}}));
    assert!(warns(&user.json(&user.submit("--dry-run")), "is paused: tuning"));
}

#[test]
fn the_time_that_a_job_took_is_kept_once_it_is_final() {
    for (vendor, used) in VENDORS.into_iter().zip([json!(3.0), Value::Null, json!(3.0)]) {
        let user = User::with_program(vendor);
        assert_eq!(user.json(&user.submit("--yes --wait --shots 10"))["used_qpu_seconds"], used);
    }
    // A job that fails is billed too.
    let mut user = User::with_program(Vendor::Ibm);
    user.world().destiny = Stage::Failed;
    user.world()
        .patches
        .insert("usage", json!({"status": "pending", "qpu_charge_time_seconds": 1}));
    user.fails(&user.submit("--yes --wait --shots 10"), 1, &["failed"]);
    let key = user.env.remove("QISKIT_IBM_TOKEN").unwrap();
    assert!(user.json("jobs status ibm")["used_qpu_seconds"].is_null());
    user.env.insert("QISKIT_IBM_TOKEN", key);
    user.world().patches.clear();
    for _ in 0..2 {
        assert_eq!(user.json("jobs status ibm")["used_qpu_seconds"], 3.0);
    }
    assert_eq!(user.world().count(Step::Usage), 2);
}
