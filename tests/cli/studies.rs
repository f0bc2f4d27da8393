//! Studies: their rows, and what a kill, a failure or another plan can do to a folder.

use std::collections::BTreeMap;
use std::process::Stdio;

use rand::{RngExt, SeedableRng};

use crate::support::{Folder, assert_relative, number};

const PLAN: &str =
    "models = ['rayleigh', 'rician']\nelements = [2, 3]\ndepths = [1, 2, 3]\ninstances = 5\n";

type Row = BTreeMap<String, String>;

/// A table without its timings.
fn rows(folder: &Folder, file: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(folder.path(file)).unwrap();
    let untimed =
        |row: Row| row.into_iter().filter(|(key, _)| !key.starts_with("seconds")).collect();
    reader.deserialize().map(|row| untimed(row.unwrap())).collect()
}

fn value(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn stored(folder: &Folder, study: &str) -> usize {
    let entries = folder.path(study).join("runs").read_dir().into_iter().flatten();
    entries.filter(|entry| entry.as_ref().unwrap().path().extension().is_some()).count()
}

#[test]
fn a_row_is_what_the_commands_give_for_its_seeds() {
    let folder = Folder::new();
    folder.write("plan.toml", PLAN);
    assert_eq!(folder.json("study plan.toml -o out")["runs"], 60);
    assert!(folder.read("out/results.csv").starts_with("model,elements,instance,depth,"));
    let results = rows(&folder, "out/results.csv");
    for row in [&results[7], &results[59]] {
        let [model, size, seed] = ["model", "elements", "channel_seed"].map(|key| &row[key]);
        folder.text(&format!("channel --model {model} -N {size} --seed {seed} -o a.npy"));
        let alone =
            folder.json(&format!("simulate a.npy -p {} --seed {}", row["depth"], row["seed"]));
        for key in ["offset", "c2", "mean_cost", "best_power", "r_m", "r_m_n", "r_b", "p_alpha"] {
            assert_eq!(value(row, key), number(&alone[key]), "{key}");
        }
    }
    let offsets = |depth: &str| {
        results
            .iter()
            .filter(|row| row["depth"] == depth)
            .map(|row| &row["offset"])
            .collect::<Vec<_>>()
    };
    assert_eq!(offsets("1"), offsets("3"));

    let ratios: Vec<f64> = results[..5].iter().map(|row| value(row, "r_m_n")).collect();
    let mean = ratios.iter().sum::<f64>() / 5.0;
    let error = (ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / 20.0).sqrt();
    let summary = &rows(&folder, "out/summary.csv")[0];
    assert_relative(value(summary, "r_m_n"), mean, 1e-12);
    assert_relative(value(summary, "r_m_n_se"), error, 1e-9);
}

#[test]
fn kills_and_threads_leave_the_rows_as_they_were() {
    let folder = Folder::new();
    folder.write("plan.toml", PLAN);
    folder.text("study plan.toml -o whole --threads 1");
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for kill in 0..4 {
        let mut command = folder.command("study plan.toml -o killed --threads 2");
        let mut child = command.stdout(Stdio::null()).spawn().unwrap();
        let moment = 10 * kill + random.random_range(0..10);
        while stored(&folder, "killed") < moment && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
    }
    // A power cut may leave a record empty.
    let mut records =
        folder.path("killed/runs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    std::fs::write(records.find(|path| path.extension().is_some()).unwrap(), "").unwrap();
    let before = stored(&folder, "killed");
    assert_eq!(folder.json("study plan.toml -o killed --threads 2")["resumed"], before - 1);
    for table in ["results.csv", "summary.csv"] {
        assert_eq!(
            rows(&folder, &format!("killed/{table}")),
            rows(&folder, &format!("whole/{table}"))
        );
    }
}

#[test]
fn a_plan_may_grow_and_no_other_gets_in() {
    let folder = Folder::new();
    folder.write("plan.toml", "elements = 2\ndepths = 2\ninstances = 2");
    folder.text("study plan.toml -o out");
    let (first, page) = (rows(&folder, "out/results.csv"), folder.read("out/report.html"));
    for other in [
        "elements = 3\ndepths = 2\ninstances = 2",
        "elements = 2\ndepths = 2",
        "elements = 2\ndepths = 2\ninstances = 2\nseed = 1",
    ] {
        folder.write("other.toml", other);
        assert!(folder.refusal("study other.toml -o out").contains("another plan"));
    }
    assert_eq!((stored(&folder, "out"), folder.read("out/report.html")), (2, page));

    folder.write("plan.toml", PLAN);
    assert_eq!(folder.json("study plan.toml -o out")["resumed"], 2);
    let grown = rows(&folder, "out/results.csv");
    assert!(first.iter().all(|row| grown.contains(row)));

    folder.write("results.csv", "mine");
    assert!(folder.refusal("study plan.toml -o .").contains("not a study's folder"));
    assert_eq!(folder.read("results.csv"), "mine");
}

#[test]
fn a_failed_run_is_recorded_and_tried_again() {
    let folder = Folder::new();
    folder.write(
        "plan.toml",
        "elements = 4\ndepths = [2, 1]\nmethods = ['closed-form', 'statevector']",
    );
    let report = folder.json("study plan.toml -o out --memory 0.015");
    assert_eq!(report["failed"], 3);
    let results = rows(&folder, "out/results.csv");
    assert!(results[0]["status"] == "failed" && results[0]["error"].contains("one layer"));
    assert!(results[1]["status"] == "done" && value(&results[1], "r_m_n") > 0.2);
    assert!(results[2]["error"].contains("raise --memory"));
    assert!(folder.read("out/report.html").contains("the closed form is for one layer"));
    let again = folder.json("study plan.toml -o out");
    assert_eq!((&again["resumed"], &again["failed"]), (&1.into(), &1.into()));
}

#[test]
fn a_users_stack_is_read_beside_the_plan_and_stays_text() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("lab")).unwrap();
    let stack = "[[[1, 2, 3], [4, 5, 7]], [[2, 1, 1], [0, 3, 9]]]";
    folder.write("lab/=<b>.json", stack);
    let plan = "title = '<script>'\nchannels = ['=<b>.json:[{i}]', '=<b>.json:({i+1},:,:)']\n\
                elements = 2\ndepths = [1, 2]\ninstances = 2";
    folder.write("lab/plan.toml", plan);
    folder.text("study lab/plan.toml -o out");
    let results = rows(&folder, "out/results.csv");
    let offsets: Vec<f64> = results.iter().map(|row| value(row, "offset")).collect();
    assert_eq!(offsets, [46.0, 14.0].repeat(4));
    assert!(results[0]["model"].starts_with("'="));
    let page = folder.read("out/report.html");
    assert!(
        page.contains("<svg")
            && page.contains("&lt;b&gt;")
            && !page.contains("<b>")
            && !page.contains("<script")
    );

    folder.write("lab/long.toml", "channels = '=<b>.json:[{i}]'\ninstances = 5");
    let doubt = &folder.json("study lab/long.toml --dry-run")["warnings"][0];
    assert!(doubt.as_str().unwrap().starts_with("3 of the runs would fail"), "{doubt}");

    folder.write("lab/=<b>.json", stack.replace('9', "8"));
    assert!(folder.refusal("study lab/plan.toml -o out").contains("another plan"));
}

#[test]
fn a_dry_run_counts_and_writes_nothing() {
    let folder = Folder::new();
    folder.write("plan.toml", "elements = [5, 12]\nmethods = 'statevector'\ninstances = 3");
    let files = folder.files();
    let report = folder.json("study plan.toml -o out --dry-run --threads 1");
    assert_eq!((&report["runs"], folder.files()), (&6.into(), files));
    assert_relative(number(&report["expected_bytes"]), 16.0 * 2f64.powi(24), 0.1);
    assert!(report["warnings"][0].as_str().unwrap().starts_with("3 of the runs would fail"));
}

#[test]
fn each_task_of_the_built_in_plans_draws_its_figures() {
    let folder = Folder::new();
    for (plan, figure) in [
        ("angle-table", "angle-table"),
        ("device-reach", "device-reach"),
        ("dictionary", "circle-5"),
    ] {
        let report = folder.json(&format!("study {plan} --size quick -o {plan}"));
        assert_eq!(
            (&report["failed"], report["warnings"].as_array().unwrap().len()),
            (&0.into(), 0)
        );
        assert!(
            folder
                .read(&format!("{plan}/report.html"))
                .contains(&folder.read(&format!("{plan}/figures/{figure}.svg")))
        );
    }
    assert_relative(
        value(&rows(&folder, "angle-table/results.csv")[0], "value"),
        0.5 / 1f64.exp().sqrt(),
        1e-9,
    );
    assert!(folder.refusal("study depth-clim -o out").contains("did you mean depth-climb"));
}
