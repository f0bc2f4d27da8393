//! A plan's runs go to a provider as one job, under one quote.

use itertools::Itertools;
use serde_json::Value;

use crate::many::{WAYS, Way};
use crate::mock::{Fault, Stage, Step};
use crate::user::{User, assert_near, text, warns};

const STUDY: &str = "study plan.toml -o out";

/// With a plan of four runs.
fn user(way: Way, more: &str) -> User {
    let user = way.account();
    let (provider, device) = (user.vendor, user.live_device());
    let axes = "elements = [3, 4]\ndictionaries = 'bpsk'\ndepths = 1\nangles = 'vp'\nstrategies = 'parity'\ninstances = 2";
    user.write(
        "plan.toml",
        format!("provider = '{provider}'\ndevices = '{device}'\nshots = 2000\n{axes}\n{more}"),
    );
    user
}

fn column(user: &User, name: &str) -> Vec<String> {
    let mut table = csv::Reader::from_path(user.path("out/results.csv")).unwrap();
    let place = table.headers().unwrap().iter().position(|known| known == name).unwrap();
    table.records().map(|row| row.unwrap()[place].to_owned()).collect()
}

#[test]
fn each_row_has_the_mean_of_its_own_channel() {
    for way in WAYS {
        let user = user(way, "");
        let report = user.json(&format!("{STUDY} --yes"));
        assert_eq!([&report["runs"], &report["failed"], &report["job"]["circuits"]], [4, 0, 4]);
        assert_eq!((user.jobs().len(), user.world().jobs.len()), (1, way.parts(4)));
        let [sizes, seeds, means] =
            ["elements", "channel_seed", "mean_cost"].map(|name| column(&user, name));
        for (size, seed, mean) in itertools::izip!(sizes, seeds, means) {
            user.json(&format!("channel -N {size} --seed {seed} -o a.npy"));
            let exact = user.json("simulate a.npy --dictionary bpsk -p 1 --angles vp");
            let mean: f64 = mean.parse().unwrap();
            assert_near(&exact["mean_cost"], mean, 0.005 * mean);
        }
        let steps = user.world().steps.len();
        assert_eq!(user.json(STUDY)["resumed"], 4);
        assert_eq!(user.world().steps.len(), steps);
    }
}

#[test]
fn nothing_is_sent_without_consent_or_over_a_limit() {
    let user = user(Way::ProgramSet, "max_usd = 12");
    assert_near(
        &user.json("study plan.toml --dry-run")["quote"]["cost_usd"],
        0.3 + 8000.0 * 0.00145,
        1e-9,
    );
    user.fails(STUDY, 2, &["not approved"]);
    user.fails(&format!("{STUDY} --yes --max-usd 11"), 2, &["USD 11.9"]);
    let plan = user.read("plan.toml");
    for (old, new, cause) in [
        ("max_usd = 12", "max_usd = 11", "USD 11.9"),
        ("shots = 2000", "shots = [10, 20]", "shots cannot differ"),
        ("max_usd = 12", "rep_delay = 0.001", "not for braket"),
        ("max_usd = 12", "task = 'compile'", "no use for"),
    ] {
        user.write("plan.toml", plan.replace(old, new));
        user.fails(&format!("{STUDY} --yes --max-usd 100"), 2, &[cause]);
    }
    assert!(user.world().count(Step::Create) == 0 && user.jobs().is_empty());
}

#[test]
fn a_killed_study_goes_on_with_its_job_though_the_device_has_changed() {
    let kills = [
        (Step::Create, Fault::KillBefore),
        (Step::Create, Fault::KillAfter),
        (Step::Result, Fault::KillAfter),
    ];
    for (way, (step, kill)) in itertools::iproduct!(WAYS, kills) {
        let user = user(way, "");
        user.world().inject(step, &[kill]);
        assert_eq!(user.run(&format!("{STUDY} --yes")).code, None);
        // Programs would now be laid out otherwise.
        user.world().chip.dead.clear();
        let plan = user.read("plan.toml");
        user.write("plan.toml", plan.replace("[3, 4]", "3"));
        user.fails(STUDY, 2, &["no longer asks for"]);
        user.write("plan.toml", plan);
        assert_eq!(user.json(STUDY)["failed"], 0, "{way:?}");
        assert_eq!(
            (user.jobs().len(), user.world().runs().count()),
            (1, 4),
            "{way:?} {step:?} {kill:?}"
        );
    }
}

#[test]
fn only_failed_and_new_runs_are_sent_by_a_later_call() {
    let user = user(Way::ProgramSet, "");
    user.world().doomed = vec![2];
    let report = user.json(&format!("{STUDY} --yes"));
    assert!(report["failed"] == 1 && warns(&report, "fridge"));
    assert_eq!(column(&user, "status"), ["done", "done", "failed", "done"]);
    user.write("plan.toml", user.read("plan.toml").replace("instances = 2", "instances = 3"));
    assert_eq!(user.json(&format!("{STUDY} --yes"))["failed"], 0);
    assert_eq!(user.world().jobs.iter().map(|job| job.runs.len()).collect_vec(), [4, 3]);
    assert_eq!(column(&user, "job").iter().unique().count(), 2);
}

#[test]
fn a_job_that_fails_fails_its_runs_and_the_next_call_sends_another() {
    let user = user(Way::Ibm, "tag = ['a', 'b']");
    user.world().destiny = Stage::Failed;
    assert_eq!(user.json(&format!("{STUDY} --yes"))["failed"], 4);
    user.world().destiny = Stage::Completed;
    assert_eq!(user.json(&format!("{STUDY} --yes"))["failed"], 0);
    let tags: Vec<Value> = user.world().jobs[1].request["tags"].as_array().unwrap().clone();
    assert_eq!(tags[1..].iter().map(text).collect_vec(), ["a", "b"]);
}

#[test]
fn a_plan_can_be_rehearsed_on_the_local_provider() {
    let user = Way::Ibm.account();
    let plan = "provider = 'local'\nelements = [2, 3]\ndictionaries = 'bpsk'\ndepths = 1\nshots = 50\nstrategies = 'parity'\n";
    for (folder, more) in [("a", "devices = 'line'"), ("b", "devices = 'iqm_garnet'\nnoisy = true")]
    {
        user.write("plan.toml", format!("{plan}{more}"));
        let report = user.json(&format!("study plan.toml -o {folder}"));
        assert_eq!([&report["failed"], &report["job"]["circuits"]], [0, 2]);
    }
}
