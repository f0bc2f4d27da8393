//! The providers' own options: each reaches the provider that has it, and is refused by the others.

use serde_json::{Value, json};

use crate::mock::{Fault, Step, Vendor};
use crate::user::{User, assert_near, text};

#[test]
fn an_option_that_a_provider_lacks_is_refused_before_anything_is_asked() {
    let user = User::with_program(Vendor::Ibm);
    for (option, providers) in [
        ("--rep-delay 0.001", "local braket qcs"),
        ("--tag a", "local qcs"),
        ("--reservation arn:a", "local ibm qcs"),
        ("--debias", "local ibm qcs"),
    ] {
        for provider in providers.split(' ') {
            let name = option.split(' ').next().unwrap();
            let line = format!("submit ris.qasm --yes --provider {provider} {option}");
            user.fails(&line, 2, &[name, &format!("not for {provider}")]);
        }
    }
    for bad in ["--rep-delay=-1", "--rep-delay NaN", "--tag="] {
        user.fails(&user.submit(&format!("--yes {bad}")), 2, &[&bad[..5]]);
    }
    assert!(user.world().steps.is_empty());
}

#[test]
fn the_pause_between_shots_is_checked_priced_and_sent() {
    let user = User::with_program(Vendor::Ibm);
    let quote = |more: &str| user.json(&user.submit(&format!("--dry-run --shots 1000 {more}")));
    let usual = quote("")["qpu_seconds"].as_f64().unwrap();
    for seconds in [0.00001, 0.002] {
        let expected = usual + 1000.0 * (seconds - 500e-6);
        assert_near(&quote(&format!("--rep-delay {seconds}"))["qpu_seconds"], expected, 1e-9);
    }
    user.fails(&user.submit("--yes --rep-delay 250"), 2, &["0.00001 to 0.002 s"]);
    for program in ["sampler", "executor"] {
        user.json(
            &user.submit(&format!("--yes --shots 10 --rep-delay 0.0001 --program {program}")),
        );
    }
    let sent = [0, 1].map(|at| user.world().jobs[at].request["params"]["options"].clone());
    assert_eq!(sent, [json!({"execution": {"rep_delay": 0.0001}}), json!({"rep_delay": 0.0001})]);
    user.world().patches.insert("configuration", json!({"dynamic_reprate_enabled": false}));
    user.fails(&user.submit("--yes --rep-delay 0.0001"), 2, &["fixed pause"]);
}

#[test]
fn tags_go_beside_the_one_by_which_a_lost_job_is_found() {
    let tagged = |vendor| {
        let user = User::with_program(vendor);
        user.world().inject(Step::Create, &[Fault::KillAfter]);
        user.run(&user.submit("--yes --shots 10 --tag grant=a,b --tag risqc-trial"));
        assert_eq!(user.json(&format!("jobs status {vendor}"))["status"], "running");
        let tags = user.world().jobs[0].request["tags"].clone();
        (user, tags)
    };
    let (user, tags) = tagged(Vendor::Ibm);
    assert_eq!(tags.as_array().unwrap()[1..], ["grant=a,b", "risqc-trial"]);
    user.fails(&user.submit(&format!("--yes --tag {}", text(&tags[0]))), 2, &["finds its jobs"]);

    let (user, tags) = tagged(Vendor::Braket);
    assert_eq!([&tags["grant"], &tags["risqc-trial"]], ["a,b", ""]);
    let many: Vec<_> = (0..50).map(|number| number.to_string()).collect();
    for (bad, cause) in [
        ("risqc-key=1", "reserved"),
        ("AWS:a", "reserved"),
        ("a=1 --tag a=2", "two values"),
        ("=1", "1 to 128"),
        (&many.join(" --tag "), "50 tags"),
    ] {
        user.fails(&user.submit(&format!("--yes --tag {bad}")), 2, &[cause]);
    }
    assert_eq!(user.world().jobs.len(), 1);
}

#[test]
fn debiasing_needs_a_device_that_offers_it_and_enough_shots() {
    let user = User::with_program(Vendor::Braket);
    user.fails(&user.submit("--yes --debias"), 2, &["does not offer debiasing"]);
    let scheme = "braket.device_schema.error_mitigation.debias.Debias";
    let provider = json!({"errorMitigation": {scheme: {"minimumShots": 2500}}});
    user.world().patches.insert("capabilities", json!({"provider": provider}));
    user.fails(
        &user.submit("--yes --debias --shots 2499"),
        2,
        &["2500 to 20000 shots", "--debias"],
    );
    user.fails(
        &user.submit("--yes --debias --shots 499 --reservation arn:r"),
        2,
        &["takes 500 to"],
    );
    user.json(&user.submit("--yes --debias --shots 2500"));
    let sent: Value =
        serde_json::from_str(text(&user.world().jobs[0].request["deviceParameters"])).unwrap();
    assert_eq!(sent["errorMitigation"], json!([{"type": scheme}]));
}
