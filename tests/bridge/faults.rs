//! Whatever goes wrong and wherever, no job is paid for twice and none is lost.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use itertools::{Itertools, iproduct};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::Value;

use crate::mock::{CAN_FILL_DISK, Fault, Stage, Step, VENDORS, Vendor};
use crate::user::{User, text, warns};

const SEEDS: u64 = 210;
const OPTIONS: &str = "--yes --wait --shots 10 --json";
/// Those that a command must get past by itself.
const PASSING: [Fault; 12] = [
    Fault::Refuse(401),
    Fault::Refuse(429),
    Fault::Refuse(500),
    Fault::Refuse(503),
    Fault::FailAfter(502),
    Fault::DropBefore,
    Fault::DropAfter,
    Fault::Truncated,
    Fault::Garbage,
    Fault::Hollow,
    Fault::EmptyPage,
    Fault::UnknownStatus,
];
/// Those that may end a command, so that the user runs it again.
const FATAL: [Fault; 4] =
    [Fault::Refuse(409), Fault::KillBefore, Fault::KillAfter, Fault::FullDisk];

/// The steps of a run in which the reply to the job's creation is lost.
fn steps(vendor: Vendor) -> Vec<Step> {
    use Step::*;
    let own: &[Step] = match vendor {
        Vendor::Ibm => &[Search, Allowance, Usage],
        Vendor::Braket => &[Prepare, Allowance],
        Vendor::Qcs => &[Prepare],
    };
    [&[SignIn, Devices, Device, Create, Status, Result], own].concat()
}

/// The report, if a command printed all of one.
fn attempt(user: &User, kill_after: Option<Duration>) -> Option<Value> {
    attempt_command(user, &user.submit(OPTIONS), kill_after)
}

pub fn attempt_command(user: &User, command: &str, kill_after: Option<Duration>) -> Option<Value> {
    let running = user.start("", command);
    if let Some(delay) = kill_after {
        std::thread::sleep(delay);
        user.kill(&running);
    }
    let ended = user.finish(running);
    assert_ne!(ended.code, Some(2), "the input was not at fault: {ended:?}");
    serde_json::from_str(&ended.stdout).ok()
}

/// Asserts that exactly one job was paid for, and that the report and the store have its result.
#[track_caller]
fn assert_exactly_once(user: &User, report: Option<Value>, case: &str) {
    let report = report.unwrap_or_else(|| panic!("{case}: the job was lost"));
    let paid = user.world().jobs.iter().map(|job| job.id.clone()).collect_vec();
    assert_eq!(paid, [text(&report["provider_id"])], "{case}");
    assert_eq!(report["mean_cost"], *expected_mean(user.vendor), "{case}");
    // Any other record is of a request that the provider refused.
    let is_refused = |job: &Value| job["status"] == "failed" && job["provider_id"].is_null();
    let kept = user.jobs().into_iter().filter(|job| !is_refused(job)).collect_vec();
    assert!(kept.len() == 1 && kept[0]["result_file"].is_string(), "{case}: {kept:?}");
}

/// What a run without faults gives. The mocks draw the same shots each time.
fn expected_mean(vendor: Vendor) -> &'static Value {
    static MEANS: [std::sync::OnceLock<Value>; 3] = [const { std::sync::OnceLock::new() }; 3];
    MEANS[vendor as usize]
        .get_or_init(|| attempt(&User::with_program(vendor), None).unwrap()["mean_cost"].clone())
}

/// Runs cases side by side, since they mostly wait.
pub fn for_each_case<T: Send>(cases: Vec<T>, run: impl Fn(T) + Send + Sync) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    pool.install(|| cases.into_par_iter().for_each(run));
}

#[test]
fn every_fault_at_every_step() {
    let faults = PASSING.into_iter().chain(FATAL).collect_vec();
    let cases =
        VENDORS.into_iter().flat_map(|vendor| iproduct!([vendor], steps(vendor), faults.clone()));
    let applies = |&(_, step, fault): &(Vendor, Step, Fault)| match fault {
        Fault::EmptyPage => step == Step::Search,
        Fault::UnknownStatus => step == Step::Status,
        Fault::FullDisk => CAN_FILL_DISK,
        _ => true,
    };
    for_each_case(cases.filter(applies).collect(), |(vendor, target, fault)| {
        let (user, case) =
            (User::with_program(vendor), format!("{vendor}, {fault:?} at {target:?}"));
        let lost_reply = (target == Step::Search).then_some((Step::Create, Fault::DropAfter));
        let due =
            Arc::new(Mutex::new(lost_reply.into_iter().chain([(target, fault)]).collect_vec()));
        let plan = Arc::clone(&due);
        user.world().saboteur = Box::new(move |step| {
            let mut plan = plan.lock().unwrap();
            plan.first().is_some_and(|next| next.0 == step).then(|| plan.remove(0).1)
        });
        let first = attempt(&user, None);
        assert!(due.lock().unwrap().is_empty(), "{case}: the fault did not strike");
        let is_certain = matches!(fault, Fault::KillBefore | Fault::KillAfter | Fault::FullDisk);
        assert!(!is_certain || first.is_none(), "{case}: the fault had no effect");
        let report =
            if FATAL.contains(&fault) { first.or_else(|| attempt(&user, None)) } else { first };
        assert_exactly_once(&user, report, &case);
    });
}

/// Makes so many requests suffer a random fault, most of them where a job is at stake.
pub fn unleash(
    user: &User,
    mut random: ChaCha8Rng,
    mut left: usize,
    log: Arc<Mutex<Vec<(Step, Fault)>>>,
) {
    let faults = PASSING.into_iter().chain(FATAL).collect_vec();
    user.world().saboteur = Box::new(move |step| {
        let chance = match step {
            Step::Create => 0.8,
            Step::Search | Step::Status | Step::Result | Step::Cancel => 0.4,
            _ => 0.1,
        };
        let fault =
            *faults.choose(&mut random).filter(|_| left > 0 && random.random_bool(chance))?;
        left -= 1;
        log.lock().unwrap().push((step, fault));
        Some(fault)
    });
}

#[test]
fn seeded_storms_leave_no_cancelled_job_alive() {
    let late = Mutex::new(0);
    for_each_case((0..SEEDS).collect(), |seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let user = User::with_program(VENDORS[seed as usize % 3]);
        user.world().destiny = Stage::Queued;
        user.world().search_lag = random.random_range(0..=12);
        let budget = random.random_range(1..=6);
        unleash(&user, random, budget, Arc::default());
        user.run(&user.submit("--yes --shots 10"));
        let Some(job) = user.jobs().pop() else { return assert!(user.world().jobs.is_empty()) };
        let id = text(&job["id"]);
        // The user insists until the job is said to be cancelled, or was refused.
        let is_over = |_: &usize| {
            let ended = user.run(&format!("jobs cancel {id} --json"));
            if ended.stderr.contains("before the provider has named it") {
                user.run(&format!("jobs resume {id}"));
            }
            ended.stdout.contains("\"cancelled\"") || ended.stderr.contains("it has failed")
        };
        assert!((0..budget + 2).any(|round| is_over(&round)), "seed {seed}");

        let is_alive = || user.world().jobs.iter().any(|job| job.stage != Stage::Cancelled);
        if is_alive() {
            assert!(warns(&user.json("jobs list"), "may yet turn up"), "seed {seed}");
            *late.lock().unwrap() += 1;
            user.world().inject(Step::Search, &[]);
            user.world().search_lag = 0;
            assert_eq!(user.json("jobs list --refresh")["jobs"][0]["status"], "cancelled");
            assert!(!is_alive(), "seed {seed}");
        }
    });
    assert!(*late.lock().unwrap() > 0, "no job turned up late");
}

#[test]
fn seeded_storms_of_faults() {
    let struck = Arc::new(Mutex::new(Vec::new()));
    for_each_case((0..SEEDS).collect(), |seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let user = User::with_program(VENDORS[seed as usize % 3]);
        // Some clients are also killed at a moment that no request marks, as while writing a record.
        let kill_after =
            random.random_bool(0.3).then(|| Duration::from_micros(random.random_range(0..80_000)));
        let budget = random.random_range(3..=8);
        unleash(&user, random, budget, Arc::clone(&struck));
        // Each fault may cost one command, and no more.
        let report =
            attempt(&user, kill_after).or_else(|| (0..=budget).find_map(|_| attempt(&user, None)));
        assert_exactly_once(&user, report, &format!("seed {seed}"));
    });
    let struck = struck.lock().unwrap();
    println!(
        "{} faults, in {} pairs of a step and a fault",
        struck.len(),
        struck.iter().unique().count()
    );
    let at_creation = struck.iter().filter(|strike| strike.0 == Step::Create).unique().count();
    assert_eq!(at_creation, PASSING.len() + FATAL.len());
}

#[test]
fn a_server_that_never_answers_is_timed_out() {
    for_each_case(iproduct!(VENDORS, [Step::Create, Step::Status]).collect(), |(vendor, step)| {
        let mut user = User::with_program(vendor);
        user.env.insert("RISQC_TIMEOUT_SECONDS", "1".into());
        user.world().inject(step, &[Fault::Stall]);
        assert_exactly_once(&user, attempt(&user, None), &format!("{vendor} at {step:?}"));
    });
}

#[test]
fn retry_after_is_obeyed_or_reported() {
    for_each_case(VENDORS.to_vec(), |vendor| {
        let user = User::with_program(vendor);
        user.world().retry_after = 1;
        user.world().inject(Step::Create, &[Fault::Refuse(429)]);
        user.json(&user.submit("--yes"));
        assert_eq!(user.world().impatient, 0);

        user.world().retry_after = 3600;
        user.world().inject(Step::Create, &[Fault::Refuse(429)]);
        user.fails(&user.submit("--yes --again"), 1, &["pause of 3600 s", "it was not sent"]);
        let unsent = user.jobs()[1].clone();
        assert_eq!(unsent["status"], "unsent");
        assert_eq!(
            user.json(&format!("jobs cancel {}", text(&unsent["id"])))["status"],
            "cancelled"
        );
        assert_eq!(user.world().jobs.len(), 1);
    });
}

#[test]
fn nothing_is_sent_that_could_not_be_recorded() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let ended = user.finish(user.start("ulimit -f 0", &user.submit("--yes")));
        assert!(ended.code == Some(1) && ended.stderr.contains("no job was sent"), "{ended:?}");
        assert_eq!(user.world().count(Step::Create), 0);
        assert_eq!(user.path("store/jobs").read_dir().unwrap().count(), 0);
    }
}

/// A user whose client was killed while its job was on the way, and that job's id.
fn cut_short(vendor: Vendor, fault: Fault) -> (User, String) {
    let user = User::with_program(vendor);
    user.world().inject(Step::Create, &[fault]);
    assert!(attempt(&user, None).is_none());
    let job = user.jobs().remove(0);
    assert_eq!(job["status"], "unconfirmed");
    (user, text(&job["id"]).to_owned())
}

#[test]
fn after_a_kill_the_jobs_commands_find_the_job_and_only_resume_sends_it() {
    for (vendor, fault) in iproduct!(VENDORS, [Fault::KillBefore, Fault::KillAfter]) {
        let (user, id) = cut_short(vendor, fault);
        let is_found = fault == Fault::KillAfter && vendor != Vendor::Qcs;
        let job = user.json(&format!("jobs status {id}"));
        assert_eq!(job["status"], if is_found { "running" } else { "unconfirmed" });
        if !is_found {
            user.fails(&format!("jobs result {id} --wait"), 1, &["jobs resume"]);
        }
        assert_eq!(user.world().count(Step::Create), 1);
        std::fs::remove_file(user.path("ris.qasm")).unwrap();
        let report = user.json(&format!("jobs resume {id} --wait"));
        assert_exactly_once(&user, Some(report), &format!("{vendor} {fault:?}"));
    }
}

#[test]
fn cancelling_an_unconfirmed_job_looks_for_it_first() {
    for (vendor, fault) in
        iproduct!([Vendor::Ibm, Vendor::Braket], [Fault::KillBefore, Fault::KillAfter])
    {
        let (user, id) = cut_short(vendor, fault);
        assert_eq!(user.json(&format!("jobs cancel {id}"))["status"], "cancelled");
        let stages = user.world().jobs.iter().map(|job| job.stage).collect_vec();
        assert_eq!(stages, vec![Stage::Cancelled; usize::from(fault == Fault::KillAfter)]);
    }
    let (user, id) = cut_short(Vendor::Qcs, Fault::KillAfter);
    user.fails(&format!("jobs cancel {id}"), 1, &["cannot be cancelled", "jobs resume"]);
}

/// A user whose job was cancelled while the provider's listing still hid it, and that job's id.
fn cancelled_unseen(vendor: Vendor, fault: Fault) -> (User, String) {
    let (user, id) = cut_short(vendor, fault);
    user.world().search_lag = 5;
    let job = user.json(&format!("jobs cancel {id}"));
    assert!(job["provider_id"].is_null() && warns(&job, "may yet turn up"));
    (user, id)
}

#[test]
fn a_job_that_turns_up_after_it_was_cancelled_is_cancelled_then() {
    for vendor in [Vendor::Ibm, Vendor::Braket] {
        for next in ["jobs status ID", "jobs cancel ID", "submit"] {
            let (user, id) = cancelled_unseen(vendor, Fault::KillAfter);
            let again = user.submit("--yes --shots 10");
            user.json(&next.replace("ID", &id).replace("submit", &again));
            assert_eq!(user.world().jobs[0].stage, Stage::Cancelled, "{vendor}: {next}");
            let job = user.json(&format!("jobs status {id}"));
            assert!(job["status"] == "cancelled" && job["provider_id"].is_string());
            assert_eq!(job["warnings"], serde_json::json!([]));
        }
        // One that has run meanwhile is paid for, so its result is not thrown away.
        let (user, _) = cancelled_unseen(vendor, Fault::KillAfter);
        user.world().jobs[0].stage = Stage::Completed;
        assert_exactly_once(&user, attempt(&user, None), "too late");
    }
}

#[test]
fn a_cancelled_job_that_never_turns_up_is_not_looked_for_for_ever() {
    let (user, id) = cancelled_unseen(Vendor::Ibm, Fault::KillBefore);
    let (file, ask) = (format!("store/jobs/{id}/job.json"), format!("jobs status {id}"));
    assert!(warns(&user.json(&ask), "may yet turn up"));
    let mut record = user.read_json(&file);
    record["sought_until"] = "2020-01-01T00:00:00Z".into();
    user.write(&file, record);
    let searches = user.world().count(Step::Search);
    for _ in 0..2 {
        assert!(!warns(&user.json(&ask), "may yet turn up"));
    }
    assert_eq!(user.world().count(Step::Search), searches + 1);
}

#[test]
fn a_refusal_does_not_close_a_job_that_an_earlier_attempt_may_have_made() {
    for vendor in [Vendor::Braket, Vendor::Qcs] {
        let user = User::with_program(vendor);
        user.world().inject(Step::Create, &[Fault::DropAfter, Fault::Refuse(400)]);
        user.fails(&user.submit(OPTIONS), 1, &["it may have arrived"]);
        assert_exactly_once(&user, attempt(&user, None), &vendor.to_string());
    }
}

#[test]
fn an_unconfirmed_job_is_not_sent_through_another_address() {
    let (mut user, id) = cut_short(Vendor::Ibm, Fault::KillAfter);
    let other = User::new(Vendor::Ibm);
    user.env.extend(["IAM_URL", "RISQC_IBM_API_URL"].map(|name| (name, other.env[name].clone())));
    user.fails(&format!("jobs resume {id}"), 2, &["it belongs to"]);
    assert!(other.world().steps.is_empty());
}

#[test]
fn an_unconfirmed_task_is_not_sent_through_another_aws_account() {
    let mut user = User::with_program(Vendor::Braket);
    user.env.insert("AWS_ACCOUNT_ID", "123456789012".into());
    user.world().inject(Step::Create, &[Fault::KillAfter]);
    assert!(attempt(&user, None).is_none());
    user.env.insert("AWS_ACCOUNT_ID", "210987654321".into());
    user.fails(&user.submit(OPTIONS), 2, &["it belongs to account 123456789012"]);
    assert_eq!(user.world().count(Step::Create), 1);
}

#[test]
fn an_old_qcs_job_is_not_sent_under_a_key_that_may_have_lapsed() {
    let (user, id) = cut_short(Vendor::Qcs, Fault::KillAfter);
    grow_old(&user, &id);
    user.fails(&format!("jobs resume {id}"), 1, &["too old", "--again"]);
    assert_eq!(user.world().jobs.len(), 1);
}

#[test]
fn a_qcs_gateway_without_statuses_still_gives_its_result() {
    let user = User::with_program(Vendor::Qcs);
    let job = user.json(&user.submit("--yes --shots 10"));
    user.world().jobs[0].stage = Stage::Completed;
    user.world().inject(Step::Status, &[Fault::Refuse(400); 10]);
    assert_exactly_once(
        &user,
        Some(user.json(&format!("jobs result {}", text(&job["id"])))),
        "no status",
    );
}

/// Makes a job so old that its provider has forgotten its key.
fn grow_old(user: &User, id: &str) {
    let file = format!("store/jobs/{id}/job.json");
    let mut record = user.read_json(&file);
    record["created"] = "2020-01-01T00:00:00Z".into();
    user.write(&file, record);
    user.world().remembers_keys = false;
}

#[test]
fn an_old_braket_task_is_found_by_its_tag_when_its_token_has_lapsed() {
    let (user, id) = cut_short(Vendor::Braket, Fault::KillAfter);
    grow_old(&user, &id);
    assert_exactly_once(&user, Some(user.json(&format!("jobs resume {id} --wait"))), "lapsed");
}

#[test]
fn ibm_is_searched_patiently_and_a_duplicate_that_still_slips_through_is_cancelled() {
    let run = |lag| {
        let user = User::with_program(Vendor::Ibm);
        user.world().inject(Step::Create, &[Fault::DropAfter]);
        user.world().search_lag = lag;
        (attempt(&user, None).unwrap(), user)
    };
    let (report, user) = run(4);
    assert_exactly_once(&user, Some(report), "a slow listing");

    let (report, user) = run(5);
    let stages = user.world().jobs.iter().map(|job| job.stage).collect_vec();
    assert_eq!(stages, [Stage::Cancelled, Stage::Completed]);
    assert!(text(&report["warnings"][0]).contains("twice"));

    let user = User::with_program(Vendor::Ibm);
    user.world().inject(Step::Create, &[Fault::DropAfter]);
    user.world().search_lag = 5;
    user.json(&user.submit("--yes"));
    assert_eq!(user.world().jobs[0].stage, Stage::Cancelled, "without a wait");
}
