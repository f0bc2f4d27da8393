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
    assert!(results[2]["error"].contains("raise the study's memory"));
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
        assert_eq!(report["failed"], 0);
        let mut warnings = report["warnings"].as_array().unwrap().iter();
        let is_of_the_forecast = |warning: &serde_json::Value| {
            let kinds = ["would return noise", "far less, or nothing", "no measured run"];
            kinds.iter().any(|kind| warning.to_string().contains(kind))
        };
        assert!(
            warnings.all(|warning| plan == "device-reach" && is_of_the_forecast(warning)),
            "{report}"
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
    let loops = folder.json("study loop-controls --size quick -o loops");
    assert_eq!((&loops["runs"], &loops["failed"]), (&4.into(), &0.into()));
    assert!(folder.read("loops/figures/loop-controls.svg").contains("lead over product"));
    assert!(folder.refusal("study depth-clim -o out").contains("did you mean depth-climb"));
}

#[test]
fn a_change_to_the_file_of_any_instance_is_noticed() {
    let folder = Folder::new();
    let draw = |instance: usize, seed: usize| {
        folder.text(&format!("channel -N 2 --seed {seed} -o ch_{instance}.npy"))
    };
    (0..3).for_each(|instance| drop(draw(instance, instance)));
    folder.write("plan.toml", "channels = 'ch_{i}.npy'\ninstances = 2\ndepths = 1");
    folder.text("study plan.toml -o out");
    folder.write("plan.toml", "channels = 'ch_{i}.npy'\ninstances = 3\ndepths = 1");
    assert_eq!(folder.json("study plan.toml -o out")["resumed"], 2);
    draw(1, 9);
    assert!(folder.refusal("study plan.toml -o out").contains("before ch_1.npy changed"));
    draw(1, 1);
    assert_eq!(folder.json("study plan.toml -o out")["resumed"], 3);
}

#[test]
fn a_run_keeps_the_warnings_of_its_command() {
    let folder = Folder::new();
    let entry = |row: usize, column: usize| ((row * row + column) as f64).sin().to_string();
    let line = |row| [0, 1, 2, 3].map(|column| entry(row, column)).join(",") + "\n";
    folder.write("tall.csv", (0..32).map(line).collect::<String>());
    let alone = folder.json("simulate tall.csv -p 1 --dictionary qpsk");
    assert_eq!(alone["warnings"].as_array().unwrap().len(), 2);
    folder.write("plan.toml", "channels = 'tall.csv'\ndepths = 1\ndictionaries = 'qpsk'");
    let report = folder.json("study plan.toml -o out");
    let kept = &rows(&folder, "out/results.csv")[0]["warnings"];
    assert!(kept.contains(alone["warnings"][1].as_str().unwrap()) && kept.contains("add pair"));
    assert!(report["warnings"].to_string().contains("32 ports by 4 elements"));
}

#[test]
fn any_option_of_the_command_is_a_key_and_a_list_sweeps_it() {
    let folder = Folder::new();
    let plan = "task = 'compile'\nelements = 2\ndepths = 1\ndevices = 'line'\n";
    folder.write("plan.toml", format!("{plan}dialect = 'quil'"));
    folder.text("study plan.toml -o out");
    folder.write("plan.toml", format!("{plan}dialect = ['quil', 'qasm2']"));
    assert_eq!(folder.json("study plan.toml -o out")["resumed"], 1);
    let dialects: Vec<_> =
        rows(&folder, "out/summary.csv").iter().map(|row| row["dialect"].clone()).collect();
    assert_eq!(dialects, ["quil", "qasm2"]);
}

#[test]
fn a_plan_can_solve_and_can_take_a_cost() {
    let folder = Folder::new();
    let plan = "task = 'solve'\nelements = [3, 5]\ndictionaries = 'qpsk'\ninstances = 2\n";
    folder.write("plan.toml", format!("{plan}solver = ['exhaustive', 'continuous']"));
    assert_eq!(folder.json("study plan.toml -o out")["failed"], 0);
    let results = rows(&folder, "out/results.csv");
    assert_eq!(results.len(), 8);
    for row in [&results[0], &results[7]] {
        folder.text(&format!(
            "channel -N {} --seed {} -o a.npy",
            row["elements"], row["channel_seed"]
        ));
        let options =
            format!("--dictionary qpsk --solver {} --seed {}", row["solver"], row["seed"]);
        assert_eq!(
            value(row, "power"),
            number(&folder.json(&format!("solve a.npy {options}"))["power"])
        );
    }
    folder.text("hamiltonian a.npy --dictionary qpsk --order 4 -o cost.json");
    folder.write("plan.toml", "task = 'solve'\nchannels = 'cost.json'");
    assert_eq!(folder.json("study plan.toml -o cost")["failed"], 0);
    assert_relative(
        value(&rows(&folder, "cost/results.csv")[0], "cost"),
        number(&folder.json("solve cost.json")["cost"]),
        1e-12,
    );
}

#[test]
fn a_plan_takes_every_option_of_a_problem_and_watches_the_files_that_they_name() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("lab")).unwrap();
    let touchstone = |degrees: u32| format!("# GHz S MA R 50\n3.5 0.9 {degrees}\n");
    folder.write("lab/off.s1p", touchstone(0));
    folder.write("lab/on.s1p", touchstone(150));
    let plan = "task = 'solve'\nelements = 4\nstates = 'off.s1p,on.s1p'\nfrequency = '3.5GHz'\ngroup = [1, 2]";
    folder.write("lab/plan.toml", plan);
    assert_eq!(folder.json("study lab/plan.toml -o out")["failed"], 0);
    let row = &rows(&folder, "out/results.csv")[1];
    folder.text(&format!("channel -N 4 --seed {} -o a.npy", row["channel_seed"]));
    let alone = folder.json("solve a.npy --states 0.9@0,0.9@150 --group 2");
    assert_relative(value(row, "power"), number(&alone["power"]), 1e-12);
    folder.write("lab/on.s1p", touchstone(160));
    assert!(folder.refusal("study lab/plan.toml -o out").contains("before on.s1p changed"));

    folder.write("square.txt", "a b\nb c\nc d\nd a\n");
    let plans = [
        (
            "channels = 'square.txt'\nas = 'maxcut'\ntask = 'solve'",
            "solve square.txt --as maxcut",
            "cost",
        ),
        (
            "channels = 'a.npy'\nstates = [0, 170]\ntask = 'solve'",
            "solve a.npy --states 0,170",
            "power",
        ),
        (
            "channels = 'a.npy'\nincident = 'a.npy'\nprecoder = 'joint'\ndictionaries = 'qpsk'\ntask = 'solve'",
            "solve a.npy --incident a.npy --precoder joint --dictionary qpsk",
            "power",
        ),
        (
            "channels = 'square.txt'\nas = 'maxcut'\nminimize = true\ndepths = 1\ncvar = 0.1",
            "simulate square.txt --as maxcut --minimize -p 1 --cvar 0.1",
            "cvar",
        ),
    ];
    for (place, (plan, command, key)) in plans.into_iter().enumerate() {
        folder.write("plan.toml", plan);
        assert_eq!(folder.json(&format!("study plan.toml -o out{place}"))["failed"], 0, "{plan}");
        let row = &rows(&folder, &format!("out{place}/results.csv"))[0];
        assert_eq!(
            value(row, key),
            number(&folder.json(&format!("{command} --seed {}", row["seed"]))[key]),
            "{plan}"
        );
    }
}
