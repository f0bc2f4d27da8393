//! The life of a job, followed from one process after another, or from several at once.

use itertools::Itertools;
use serde_json::json;

use crate::mock::{FAILURE, Fault, Stage, Step, VENDORS, Vendor, ibm};
use crate::user::{User, text, warns};

fn submitted(user: &User) -> String {
    text(&user.json(&user.submit("--yes --shots 50"))["id"]).to_owned()
}

#[test]
fn a_job_is_followed_to_its_result_which_then_needs_no_account() {
    for vendor in VENDORS {
        let mut user = User::with_program(vendor);
        user.world().destiny = Stage::Queued;
        let id = submitted(&user);
        user.fails(&format!("jobs result {id}"), 1, &["queued", "--wait"]);
        user.fails(&format!("jobs result {id} --wait --timeout 0"), 1, &["time is up", &id]);
        user.world().destiny = Stage::Completed;
        let theirs = user.world().jobs[0].id.clone();
        assert_eq!(user.json(&format!("jobs status {theirs}"))["status"], "running");
        assert_eq!(user.jobs()[0]["status"], "running");
        assert_eq!(user.json("jobs list --refresh")["jobs"][0]["status"], "completed");

        user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
        for name in ["ris.qasm", "ris.manifest.json", ".qcs/secrets.toml"] {
            std::fs::remove_file(user.path(name)).unwrap();
        }
        user.world().steps.clear();
        let result = user.json(&format!("jobs result {} -o best.json", &id[..8]));
        assert_eq!(
            (&result["shots"], &result["phases"]),
            (&json!(50), &user.read_json("best.json")["phases"])
        );
        assert!(user.world().steps.is_empty());
    }
}

#[test]
fn the_same_command_is_the_same_job_until_its_result_has_been_shown() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let id = submitted(&user);
        assert_eq!(user.json(&user.submit("--shots 50 --dry-run"))["id"], id);
        user.world().jobs[0].stage = Stage::Completed;
        assert_eq!(user.json(&format!("jobs status {id}"))["status"], "completed");
        // A result that could not be printed has not been shown.
        let unseen =
            user.finish(user.start("ulimit -f 0; exec >out", &format!("jobs result {id}")));
        assert!(unseen.stderr.contains("cannot write the result"), "{unseen:?}");

        // It costs nothing more, so it needs no yes.
        let same = user.json(&user.submit("--shots 50 --wait"));
        assert_eq!((text(&same["id"]), &same["resumed"]), (&*id, &json!(true)));
        assert_eq!(user.world().jobs.len(), 1);

        let next = submitted(&user);
        let others = ["--shots 50 --again", "--shots 51"].map(|options| {
            text(&user.json(&user.submit(&format!("--yes {options}")))["id"]).to_owned()
        });
        assert!([&id, &next].into_iter().chain(&others).all_unique());
        assert_eq!(user.world().jobs.len(), 4);
    }
}

#[test]
fn a_failed_job_shows_the_providers_own_reason() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        user.world().destiny = Stage::Failed;
        user.fails(&user.submit("--yes --wait --json"), 1, &["failed", FAILURE]);
        let id = user.jobs()[0]["id"].clone();
        let job = user.json(&format!("jobs status {}", text(&id)));
        assert!(job["status"] == "failed" && text(&job["reason"]).contains(FAILURE));
        user.fails(&format!("jobs result {}", text(&id)), 1, &[FAILURE]);
        assert_eq!(text(&job["reason"]).ends_with("(code 1517); Cool it"), vendor == Vendor::Ibm);

        user.world().inject(Step::Create, &[Fault::Refuse(400)]);
        user.fails(&user.submit("--yes"), 1, &["injected"]);
        let refused = &user.jobs()[1];
        assert!(refused["status"] == "failed" && text(&refused["reason"]).contains("injected"));
        assert_eq!(user.world().count(Step::Create), 2);
    }
}

#[test]
fn a_job_is_cancelled_in_time_or_said_not_to_be() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let id = submitted(&user);
        user.world().inject(Step::Cancel, &[Fault::DropAfter]);
        for _ in 0..2 {
            assert_eq!(user.json(&format!("jobs cancel {id}"))["status"], "cancelled");
        }
        assert_eq!(user.world().jobs[0].stage, Stage::Cancelled);
        user.fails(&format!("jobs result {id} --wait"), 1, &["was cancelled"]);

        let late = submitted(&user);
        user.world().jobs[1].stage = Stage::Completed;
        user.fails(&format!("jobs cancel {late}"), 1, &["it has completed"]);
        assert_eq!(user.json(&format!("jobs result {late}"))["shots"], 50);
    }
}

#[test]
fn a_status_that_is_never_understood_ends_the_wait_and_keeps_the_job() {
    let user = User::with_program(Vendor::Ibm);
    user.world().inject(Step::Status, &[Fault::UnknownStatus; 100]);
    user.fails(&user.submit("--yes --wait"), 1, &["Pondering", "--wait` carries on"]);
    assert_eq!(user.jobs()[0]["status"], "unknown");
    user.world().inject(Step::Status, &[]);
    assert_eq!(user.json(&user.submit("--wait"))["resumed"], true);
}

#[test]
fn an_unreadable_result_is_kept_aside_and_fetched_again() {
    let user = User::with_program(Vendor::Braket);
    user.world().inject(Step::Result, &[Fault::Hollow; 100]);
    user.fails(&user.submit("--yes --wait"), 1, &["cannot be read", "unreadable-result.txt"]);
    user.world().inject(Step::Result, &[]);
    assert_eq!(user.json(&user.submit("--wait"))["shots"], 4096);
}

#[test]
fn processes_that_race_share_one_job_or_each_get_their_own() {
    const PROCESSES: usize = 6;
    for vendor in VENDORS {
        for (options, expected) in [("", 1), ("--again", PROCESSES)] {
            let user = User::with_program(vendor);
            user.world().inject(Step::Create, &[Fault::DropAfter, Fault::DropBefore]);
            let line = user.submit(&format!("--yes --shots 10 --json {options}"));
            for running in [(); PROCESSES].map(|()| user.start("", &line)) {
                let ended = user.finish(running);
                assert_eq!(ended.code, Some(0), "{ended:?}");
            }
            let known = user.jobs().iter().map(|job| text(&job["provider_id"]).to_owned()).sorted();
            let paid = user.world().jobs.iter().map(|job| job.id.clone()).collect_vec();
            assert_eq!((paid.len(), paid), (expected, known.collect_vec()));
        }
    }
}

#[test]
fn a_damaged_or_newer_record_hides_no_other_and_is_not_paid_for_again() {
    let user = User::with_program(Vendor::Ibm);
    let id = submitted(&user);
    user.json("submit ris.qasm --shots 1");
    let file = format!("store/jobs/{id}/job.json");
    let whole = user.read(&file);
    for (damaged, cause) in [
        (&whole[..100], "not valid JSON"),
        (&whole.replace("\"version\": 1", "\"version\": 3"), "upgrade"),
    ] {
        user.write(&file, damaged);
        let listed = user.json("jobs list");
        assert!(
            listed["jobs"][0]["provider"] == "local" && text(&listed["warnings"][0]).contains(&id)
        );
        user.fails(&user.submit("--yes --shots 50"), 2, &[cause, "--again"]);
    }
    user.fails("jobs status ../../ris.qasm", 2, &["there is no job"]);
    user.json("submit ris.qasm --shots 1");
    user.fails("jobs status local", 2, &["2 jobs start with local"]);
}

#[test]
fn records_live_in_the_users_data_folder_by_default() {
    let mut user = User::with_program(Vendor::Ibm);
    user.env.remove("RISQC_HOME");
    let file = user.json("submit ris.qasm --shots 1")["result_file"].clone();
    let data =
        if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    assert!(std::path::Path::new(text(&file)).starts_with(user.path(data).join("risqc/jobs")));
    user.env.insert("RISQC_HOME", "ris.qasm".into());
    user.fails(&user.submit("--yes"), 2, &["RISQC_HOME"]);
    assert_eq!(user.world().count(Step::Create), 0);
}

#[test]
fn a_mocks_random_bits_are_free_and_never_pass_for_a_result() {
    // One is known by its name, and the other only by its class.
    for backend in [ibm::MOCK, ibm::DEVICE] {
        let user = User::with_program(Vendor::Ibm);
        user.world().patches.insert("device", json!({"class": "mock"}));
        let submit = |more: &str| user.submit(&format!("--backend {backend} --shots 10 {more}"));
        let quote = user.json(&submit("--dry-run --max-usd 0"));
        assert!(quote["mock"] == true && quote["success_probability"].is_null());
        assert!(quote["qpu_seconds"].is_null() && warns(&quote, "random bits"));

        let job = user.json(&submit("--yes --wait"));
        assert_eq!((&job["status"], &job["used_qpu_seconds"]), (&json!("completed"), &json!(3.0)));
        assert!(
            job.get("r_b").is_none() && job.get("phases").is_none() && warns(&job, "random bits")
        );
        let id = text(&job["id"]);
        assert!(user.run(&format!("jobs status {id}")).stdout.contains("a real job would use"));
        user.fails(&format!("jobs result {id} -o best.json"), 2, &["is a mock"]);
        assert!(!user.path("best.json").exists());
        assert_ne!(user.json(&submit("--yes"))["id"], id);
    }
}

#[test]
fn a_qcs_account_without_a_gateway_runs_at_the_grpc_address() {
    let user = User::with_program(Vendor::Qcs);
    user.world().gateway = None;
    let job = user.json(&user.submit("--yes --wait --shots 10"));
    assert!(job["shots"] == 10 && warns(&job, "no gateway"));
}

#[test]
fn a_qcs_job_tells_its_expected_delay_and_how_it_ended_even_without_statuses() {
    for (stage, status) in [(Stage::Failed, "failed"), (Stage::Cancelled, "cancelled")] {
        for refusal in [400, 401] {
            let user = User::with_program(Vendor::Qcs);
            let ask = format!("jobs status {}", submitted(&user));
            assert_eq!(user.json(&ask)["reason"], "QCS expects it to end in 2 to 5 min");
            user.world().jobs[0].stage = stage;
            user.world().inject(Step::Status, &[Fault::Refuse(refusal); 10]);
            let job = user.json(&ask);
            assert_eq!(job["status"], status);
            assert_eq!(text(&job["reason"]).contains(FAILURE), stage == Stage::Failed);
        }
    }
}
