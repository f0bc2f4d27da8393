//! No surprise bills: nothing is sent unasked, or with an option that cannot work.

use serde_json::json;

use crate::mock::{Chip, Step, VENDORS, Vendor, braket};
use crate::user::{User, assert_near, text};

#[test]
fn without_a_terminal_the_cost_is_shown_and_yes_is_required() {
    for (vendor, cost) in VENDORS.into_iter().zip(["4.1 s of QPU", "USD 6.24", "0.8 s of QPU"]) {
        let user = User::with_program(vendor);
        user.fails(&user.submit("--json"), 2, &[cost, "error-free probability", "--yes"]);
        // A yes that is piped in is no person's answer.
        user.write("answer", "yes\n");
        assert_eq!(user.finish(user.start("exec <answer", &user.submit(""))).code, Some(2));
        assert!(user.jobs().is_empty());
        assert_eq!([Step::Prepare, Step::Create].map(|step| user.world().count(step)), [0, 0]);
    }
}

#[test]
fn a_dry_run_shows_the_very_request_and_changes_nothing() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let mut dry = user.json(&user.submit("--shots 1000 --dry-run"));
        assert_eq!((&dry["id"], &dry["status"]), (&json!(null), &json!("dry-run")));
        let gates = dry["two_qubit_gates"].as_i64().unwrap() as i32;
        assert_near(&dry["success_probability"], (1.0 - Chip::PAIR_ERROR).powi(gates), 1e-12);
        match vendor {
            Vendor::Ibm => {
                let shot = 500e-6 + dry["duration_seconds"].as_f64().unwrap();
                assert_near(&dry["qpu_seconds"], 2.0 + 1000.0 * shot, 1e-9);
            }
            Vendor::Braket => assert_near(&dry["cost_usd"], 0.30 + 1000.0 * 0.00145, 1e-9),
            Vendor::Qcs => assert_near(&dry["qpu_seconds"], 1000.0 * 5.0 * 4e-5, 1e-9),
        }
        assert!(!user.path("store/jobs").exists());
        assert_eq!([Step::Prepare, Step::Create].map(|step| user.world().count(step)), [0, 0]);

        user.json(&user.submit("--shots 1000 --yes"));
        let mut sent = user.world().jobs[0].request.clone();
        let shown = if vendor == Vendor::Qcs {
            &mut dry["request"]["translate"]
        } else {
            &mut dry["request"]
        };
        for request in [&mut sent, shown] {
            request
                .as_object_mut()
                .unwrap()
                .retain(|key, _| !["tags", "clientToken", "nonce"].contains(&&**key));
        }
        assert_eq!(&sent, dry["request"].get("translate").unwrap_or(&dry["request"]));
    }
}

#[test]
fn options_that_cannot_work_are_refused_before_anything_is_asked() {
    let mut user = User::with_program(Vendor::Ibm);
    user.write("edited.qasm", user.read("ris.qasm").replace("sx", "x"));
    user.write("edited.manifest.json", user.read("ris.manifest.json"));
    user.write("alone.qasm", user.read("ris.qasm"));
    let cases = [
        ("ris.qasm --shots 0", "at least one shot"),
        ("ris.qasm --s3 s3://bucket/a", "for the braket provider"),
        ("ris.qasm --noisy", "for the local provider"),
        ("ris.qasm --max-seconds 0", "1 to 10800"),
        ("ris.qasm -o phases.mat", "add --wait"),
        ("ris.qasm --timeout 5", "add --wait"),
        ("ris.qasm --wait --timeout NaN", "cannot wait"),
        ("ris.qasm --wait -o missing/phases.mat", "folder does not exist"),
        ("ris.qasm --wait --alpha 2", "from 0 to 1"),
        ("edited.qasm", "is not the program"),
        ("alone.qasm", "has no manifest"),
        ("ris.manifest.json", "not a program"),
        ("missing.qasm", "no such file"),
    ];
    for (arguments, cause) in cases {
        user.fails(&format!("submit {arguments} --provider ibm --yes"), 2, &[cause]);
    }
    user.env.insert("RISQC_TIMEOUT_SECONDS", "soon".into());
    user.fails(&user.submit("--yes"), 2, &["RISQC_TIMEOUT_SECONDS"]);
    assert!(user.world().steps.is_empty());
}

#[test]
fn limits_and_destinations_reach_the_provider() {
    let user = User::with_program(Vendor::Ibm);
    user.json(&user.submit("--yes --max-seconds 60"));
    assert_eq!(user.world().jobs[0].request["cost"], 60);

    let mut user = User::with_program(Vendor::Braket);
    user.fails(&user.submit("--yes --s3 bucket"), 2, &["s3://BUCKET/PREFIX"]);
    user.env.insert("AMZN_BRAKET_RESERVATION_DEVICE_ARN", braket::ARN.into());
    user.env.insert("AMZN_BRAKET_RESERVATION_TIME_WINDOW_ARN", "arn:window".into());
    // This bucket is in another region, and the prefix must be escaped.
    let own = format!("--yes --wait --shots 10 --s3 s3://{}/ris+qaoa/é=1/", braket::OWN_BUCKET);
    assert_eq!(user.json(&user.submit(&own))["shots"], 10);
    assert_eq!(user.world().buckets, [braket::OWN_BUCKET]);
    user.json(&user.submit("--yes"));
    let requests: Vec<_> = user.world().jobs.iter().map(|job| job.request.clone()).collect();
    assert_eq!(text(&requests[0]["outputS3KeyPrefix"]), "ris+qaoa/é=1");
    assert_eq!(text(&requests[0]["associations"][0]["arn"]), "arn:window");
    assert_eq!(text(&requests[1]["outputS3Bucket"]), braket::DEFAULT_BUCKET);
}
