//! Whatever goes wrong with a job of many circuits, none is paid for twice, lost, or left running.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::faults::{for_each_case, unleash};
use crate::many::{NAMES, SHOTS, WAYS, each, submit};
use crate::mock::Stage;
use crate::user::{User, text, warns};

const SEEDS: u64 = 120;

#[track_caller]
fn assert_all_recorded(user: &User, seed: u64) {
    let jobs = user.jobs();
    let recorded = jobs.iter().flat_map(|job| job["provider_ids"].as_array().unwrap()).map(text);
    let made = user.world().jobs.iter().map(|job| job.id.clone()).sorted().collect_vec();
    assert_eq!(recorded.sorted().collect_vec(), made, "seed {seed}");
}

#[test]
fn seeded_storms_run_each_circuit_to_its_end_once() {
    let repeated = Mutex::new(0);
    for_each_case((0..SEEDS).collect(), |seed| {
        let (mut random, way) = (ChaCha8Rng::seed_from_u64(seed), WAYS[seed as usize % 4]);
        let user = way.user();
        user.world().doomed = (0..4).filter(|_| random.random_bool(0.25)).collect();
        let mut kill_after =
            random.random_bool(0.3).then(|| Duration::from_micros(random.random_range(0..120_000)));
        let budget = random.random_range(3..=8);
        unleash(&user, random, budget, Arc::default());
        let attempt = |_| {
            let running = user.start("", &submit(&user, &format!("--yes --wait --json {SHOTS}")));
            if let Some(delay) = kill_after.take() {
                std::thread::sleep(delay);
                user.kill(&running);
            }
            let ended = user.finish(running);
            assert_ne!(ended.code, Some(2), "seed {seed}: {ended:?}");
            serde_json::from_str::<Value>(&ended.stdout)
                .ok()
                .filter(|it| it["failed_circuits"] == 0)
        };
        // Each fault, each doomed circuit and the kill may cost one command, and no more.
        let report =
            (0..budget + 6).find_map(attempt).unwrap_or_else(|| panic!("seed {seed}: lost"));
        assert_eq!(each(&report, "mean_cost"), way.means(), "seed {seed}");
        *repeated.lock().unwrap() += usize::from(warns(&report, "only those were sent again"));
        assert_all_recorded(&user, seed);

        let world = user.world();
        assert!(world.jobs.iter().all(|job| matches!(job.stage, Stage::Completed | Stage::Failed)));
        // An IBM job fails as a whole.
        let gave_shots = world
            .jobs
            .iter()
            .filter(|job| job.stage == Stage::Completed || job.id.contains("braket"));
        let ran = gave_shots.flat_map(|job| &job.runs).filter(|run| !run.is_doomed);
        let ran = ran.map(|run| run.program.clone()).sorted().collect_vec();
        assert_eq!(
            ran,
            NAMES.map(|name| user.read(name)).into_iter().sorted().collect_vec(),
            "seed {seed}"
        );
    });
    assert!(*repeated.lock().unwrap() > 10, "too few jobs failed in part");
}

#[test]
fn seeded_storms_leave_no_circuit_of_a_cancelled_job_alive() {
    let late = Mutex::new(0);
    for_each_case((0..SEEDS).collect(), |seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let user = WAYS[seed as usize % 4].user();
        user.world().destiny = Stage::Queued;
        user.world().search_lag = random.random_range(0..=12);
        let budget = random.random_range(1..=6);
        unleash(&user, random, budget, Arc::default());
        user.run(&submit(&user, "--yes --shots 10"));
        let Some(job) = user.jobs().pop() else { return assert!(user.world().jobs.is_empty()) };
        let id = text(&job["id"]);
        // The user insists until no part of the job is said to be under way.
        let is_over = |_| {
            let ended = user.run(&format!("jobs cancel {id} --json"));
            if ended.stderr.contains("before the provider has named it") {
                user.run(&format!("jobs resume {id}"));
            }
            ended.stdout.contains("\"failed_circuits\":3") || ended.stderr.contains("it has failed")
        };
        assert!((0..budget + 2).any(is_over), "seed {seed}");

        let is_alive = || user.world().jobs.iter().any(|job| job.stage != Stage::Cancelled);
        user.world().saboteur = Box::new(|_| None);
        if is_alive() {
            assert!(warns(&user.json("jobs list"), "may yet turn up"), "seed {seed}");
            *late.lock().unwrap() += 1;
            user.world().search_lag = 0;
            user.json("jobs list --refresh");
            assert!(!is_alive(), "seed {seed}");
        }
    });
    assert!(*late.lock().unwrap() > 0, "no job turned up late");
}
