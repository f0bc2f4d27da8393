//! Many circuits in one job: each gives what it would give alone, and one that fails costs no other.

use std::sync::OnceLock;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::mock::{FAILURE, Fault, Stage, Step, Vendor, braket};
use crate::user::{User, assert_near, text, warns};

/// Each way in which a provider takes many circuits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Ibm,
    ProgramSet,
    Tasks,
    Qcs,
}

pub const WAYS: [Way; 4] = [Way::Ibm, Way::ProgramSet, Way::Tasks, Way::Qcs];
pub const NAMES: [&str; 3] = ["a.qasm", "b.qasm", "c.qasm"];
/// They differ in size, so that no result fits another's program.
const PROBLEMS: [&str; 3] = [
    "channel-3x4.npy --dictionary bpsk --gamma 0.2 --beta 0.4",
    "channel-3x4.npy:[:,:3] --dictionary qpsk --gamma 0.1 --beta 0.5",
    "channel-3x4.npy:[:,:3] --direct direct-3.npy --dictionary bpsk --gamma 0.3 --beta 0.3",
];
pub const SHOTS: &str = "--shots 40";

impl Way {
    /// A user with an account, and no program yet.
    pub fn account(self) -> User {
        let user = User::new(match self {
            Self::Ibm => Vendor::Ibm,
            Self::ProgramSet | Self::Tasks => Vendor::Braket,
            Self::Qcs => Vendor::Qcs,
        });
        if self == Self::ProgramSet {
            let limits = json!({"maximumExecutables": 100, "maximumTotalShots": 200000});
            user.world()
                .patches
                .insert("capabilities", json!({"action": {braket::PROGRAM_SET: limits}}));
        }
        user
    }

    /// The files of the three programs, and the mean cost of each when it is sent alone.
    fn alone(self) -> &'static (Vec<(String, String)>, Vec<Value>) {
        type Alone = (Vec<(String, String)>, Vec<Value>);
        static ALONE: [OnceLock<Alone>; 4] = [const { OnceLock::new() }; 4];
        ALONE[self as usize].get_or_init(|| {
            let (user, mut files, mut means) = (self.account(), Vec::new(), Vec::new());
            for (name, problem) in NAMES.into_iter().zip(PROBLEMS) {
                user.json(&format!(
                    "compile {problem} --strategy parity --device {} -o {name}",
                    user.live_device()
                ));
                let both = [name.to_owned(), name.replace("qasm", "manifest.json")];
                files.extend(both.map(|name| (name.clone(), user.read(&name))));
                let line = format!("submit {name} --provider {} --yes --wait {SHOTS}", user.vendor);
                means.push(user.json(&line)["mean_cost"].clone());
            }
            assert!(means.iter().map(Value::to_string).all_unique());
            (files, means)
        })
    }

    /// A user with the three programs.
    pub fn user(self) -> User {
        let user = self.account();
        self.alone().0.iter().for_each(|(name, text)| user.write(name, text));
        user
    }

    pub fn means(self) -> &'static [Value] {
        &self.alone().1
    }

    /// The provider's jobs for so many circuits.
    pub fn parts(self, circuits: usize) -> usize {
        if matches!(self, Self::Ibm | Self::ProgramSet) { 1 } else { circuits }
    }
}

pub fn submit(user: &User, options: &str) -> String {
    format!("submit {} --provider {} {options}", NAMES.join(" "), user.vendor)
}

/// One key of each of a report's results.
pub fn each(report: &Value, key: &str) -> Vec<Value> {
    report["results"].as_array().unwrap().iter().map(|result| result[key].clone()).collect()
}

#[test]
fn several_programs_are_one_job_and_each_gives_what_it_gives_alone() {
    let ways = WAYS.map(|way| (way, "")).into_iter().chain([(Way::Ibm, "--program executor")]);
    for (way, more) in ways {
        let user = way.user();
        let job =
            user.json(&submit(&user, &format!("--yes --wait {SHOTS} {more} --samples {{i}}.csv")));
        assert_eq!(each(&job, "mean_cost"), way.means(), "{way:?}");
        assert_eq!(each(&job, "program"), NAMES);
        assert!(job["mean_cost"].is_null() && job["circuits"] == 3);
        let requests = if way == Way::Tasks { 3 } else { 1 };
        assert_eq!(user.world().count(Step::Create), requests);
        assert_eq!(user.world().jobs.len(), way.parts(3));
        let width =
            |place| user.read(&format!("{place}.csv")).lines().last().unwrap().split(',').count();
        assert_eq!([0, 1, 2].map(width), [4, 6, 3]);

        let steps = user.world().steps.len();
        let last = user.world().jobs.last().unwrap().id.clone();
        assert_eq!(user.json(&format!("jobs result {last}"))["results"], job["results"]);
        assert_eq!((user.jobs().len(), user.world().steps.len()), (1, steps));
        let record = user.read_json(&format!("store/jobs/{}/job.json", text(&job["id"])));
        assert_eq!(record["version"], 2);
    }
}

#[test]
fn the_local_provider_gives_equal_programs_shots_of_their_own() {
    let user = Way::Ibm.user();
    let job = user.json("submit a.qasm b.qasm a.qasm --wait --shots 20000");
    let (means, errors) = (each(&job, "mean_cost"), each(&job, "mean_cost_error"));
    assert_ne!(means[0], means[2]);
    for (place, problem) in [0, 1, 0].map(|at| PROBLEMS[at]).into_iter().enumerate() {
        let exact = user.json(&format!("simulate {problem}"))["mean_cost"].as_f64().unwrap();
        assert_near(&means[place], exact, 4.0 * errors[place].as_f64().unwrap());
    }
    let job = user.json("submit a.qasm a.qasm --wait --shots 1 -o all.json");
    assert_eq!(user.read_json("all.json")["phases"], json!(each(&job, "phases")));
    let single = user.json("submit a.qasm --wait");
    assert_eq!(each(&single, "mean_cost"), [single["mean_cost"].clone()]);
    let record = user.read_json(&format!("store/jobs/{}/job.json", text(&single["id"])));
    assert_eq!(record["version"], 1);
}

#[test]
fn one_quote_covers_all_circuits() {
    for (way, tasks) in [(Way::ProgramSet, 1.0), (Way::Tasks, 3.0)] {
        let user = way.user();
        let price = 0.3 * tasks + 3000.0 * 0.00145;
        let quote = user.json(&submit(&user, "--dry-run --shots 1000"));
        assert_near(&quote["cost_usd"], price, 1e-9);
        assert_eq!([&quote["circuits"], &quote["total_shots"]], [3, 3000]);
        user.fails(
            &submit(&user, &format!("--yes --shots 1000 --max-usd {}", price - 0.01)),
            2,
            &["--max-usd"],
        );
        assert!(user.jobs().is_empty());
    }
    let user = Way::Ibm.user();
    let seconds = |names: &str| {
        user.json(&format!("submit {names} --provider ibm --dry-run"))["qpu_seconds"]
            .as_f64()
            .unwrap()
    };
    // IBM's 2 s of loading are paid once.
    assert_near(
        &json!(NAMES.map(seconds).iter().sum::<f64>() - 4.0),
        seconds(&NAMES.join(" ")),
        1e-9,
    );
}

#[test]
fn a_job_that_cannot_work_is_refused_before_anything_is_sent() {
    let user = Way::Ibm.user();
    user.json(&format!(
        "compile {} --strategy parity --device ibm_kingston -o other.qasm",
        PROBLEMS[0]
    ));
    for provider in ["ibm", "local"] {
        let line = format!("submit a.qasm other.qasm --provider {provider} --yes");
        user.fails(&line, 2, &["ibm_testbed", "ibm_kingston"]);
    }
    user.fails(&submit(&user, "--yes --wait --samples all.csv"), 2, &["3 results", "{i}"]);
    user.fails("submit a.qasm gone.qasm --provider ibm --yes", 2, &["gone.qasm"]);
    assert!(user.world().steps.is_empty());
    user.fails(&submit(&user, "--yes --shots 3333334"), 2, &["10000000 shots", "3333333"]);
    user.world().chip.dead = (0..10).collect();
    user.fails(&submit(&user, "--yes"), 2, &["circuit 1 of 3", "does not fit"]);
    assert_eq!(user.world().count(Step::Create), 0);

    let user = Way::ProgramSet.user();
    let repeated = |count, shots| {
        format!("submit {} --provider braket --yes --shots {shots}", "a.qasm ".repeat(count))
    };
    user.fails(&repeated(101, 10), 2, &["up to 100 circuits"]);
    user.fails(&repeated(100, 2001), 2, &["200000 shots", "2000 for each"]);
    user.fails(&repeated(2, 9), 2, &["10 to 20000 shots"]);
    assert!(user.world().count(Step::Create) == 0 && user.jobs().is_empty());
}

#[test]
fn what_failed_is_reported_and_only_that_is_sent_again() {
    for way in [Way::ProgramSet, Way::Tasks, Way::Qcs] {
        let user = way.user();
        user.world().doomed = vec![1];
        let line = submit(&user, &format!("--wait {SHOTS}"));
        let ended = user.run(&format!("{line} --yes --json"));
        assert!(ended.code == Some(1) && ended.stderr.contains("lacks 1 of its 3"), "{ended:?}");
        let partial: Value = serde_json::from_str(&ended.stdout).unwrap();
        let means = way.means();
        assert_eq!(each(&partial, "mean_cost"), [means[0].clone(), Value::Null, means[2].clone()]);
        assert!(text(&each(&partial, "error")[1]).contains(FAILURE), "{partial}");

        assert_eq!(user.json(&submit(&user, &format!("--dry-run {SHOTS}")))["circuits"], 1);
        user.fails(&line, 2, &["not approved"]);
        let whole = user.json(&format!("{line} --yes"));
        assert_eq!((&whole["id"], each(&whole, "mean_cost")), (&partial["id"], means.to_vec()));
        assert!(warns(&whole, "only those were sent again"));
        let sent = user.world().runs().map(|run| run.program.clone()).collect_vec();
        assert_eq!(sent, [0, 1, 2, 1].map(|at| user.read(NAMES[at])));
        assert_eq!(user.jobs().len(), 1);
        assert_ne!(user.json(&format!("{line} --yes"))["id"], whole["id"]);
    }
}

#[test]
fn a_job_of_which_everything_fails_has_failed() {
    for way in WAYS {
        let user = way.user();
        user.world().doomed = vec![0, 1, 2];
        user.fails(&submit(&user, "--yes --wait --shots 10"), 1, &["failed", FAILURE]);
        assert_eq!(user.jobs()[0]["status"], "failed");
    }
}

#[test]
fn a_refused_task_stops_no_other_and_a_cancellation_keeps_what_has_run() {
    let user = Way::Tasks.user();
    user.world().inject(Step::Create, &[Fault::Refuse(400)]);
    let job = user.json(&submit(&user, &format!("--yes {SHOTS}")));
    assert!(job["status"] == "queued" && warns(&job, "lacks 1 of its 3"));
    user.world().jobs[0].stage = Stage::Completed;
    assert_eq!(user.json("jobs cancel braket")["failed_circuits"], 2);
    assert_eq!(user.world().jobs[1].stage, Stage::Cancelled);
    let report: Value =
        serde_json::from_str(&user.run("jobs result braket --json").stdout).unwrap();
    assert_eq!(
        each(&report, "mean_cost"),
        [Value::Null, Way::Tasks.means()[1].clone(), Value::Null]
    );
}

#[test]
fn a_record_whose_parts_do_not_fit_is_refused() {
    let user = Way::Tasks.user();
    let id = user.json(&submit(&user, "--yes"))["id"].clone();
    let file = format!("store/jobs/{}/job.json", text(&id));
    let sound = user.read_json(&file);
    for (key, bad) in
        [("/parts/1/circuits", json!([3])), ("/parts", json!([])), ("/programs", json!(["a"]))]
    {
        let mut record = sound.clone();
        *record.pointer_mut(key).unwrap() = bad;
        user.write(&file, record);
        user.fails(&format!("jobs status {}", text(&id)), 2, &["do not fit"]);
    }
}

#[test]
fn qcs_maintenance_is_shown_before_sending() {
    let user = Way::Qcs.user();
    let with = |lines: &str| {
        let calendar =
            format!("BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\n{lines}\r\nEND:VEVENT\r\nEND:VCALENDAR");
        user.world().patches.insert("calendar", json!({"maintenanceICal": calendar}));
        user.json(&submit(&user, "--dry-run"))
    };
    let quote = with("DTSTART:20200101T000000Z\r\nDTEND:29990101T080000Z");
    assert_eq!(
        [&quote["backend_status"], &quote["next_window"]],
        ["paused", "2999-01-01T08:00:00Z"]
    );
    assert!(warns(&quote, "maintenance"));
    assert_eq!(with("DTSTART:20200101T000000Z\r\nDURATION:PT1H")["backend_status"], "online");
    assert!(text(&with("DTSTART:soon")["status_reason"]).contains("cannot be read"));
}
