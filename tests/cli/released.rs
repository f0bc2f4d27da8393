//! What a release wrote must open in every later one, and what it printed must keep its keys.
//!
//! Each folder of `tests/released/` holds files that one release stored, and is never edited. Its
//! `commands.json` has commands on those files with the reports that the release gave. Every key
//! must still be there, with the same type, and those under `same` with the same value, as
//! those under `same_in_results` must be in each entry of `results`.

use serde_json::Value;

use crate::support::{Folder, assert_relative, number, project};

/// The places at which `now` lacks what `then` had. Values count only if `exact`.
fn losses(then: &Value, now: &Value, exact: bool, place: &str) -> Vec<String> {
    let inside = |then, now: Option<&Value>, key: &dyn std::fmt::Display| match now {
        Some(now) => losses(then, now, exact, &format!("{place}.{key}")),
        None => vec![format!("{place}.{key} is gone")],
    };
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            then.iter().flat_map(|(key, value)| inside(value, now.get(key), key)).collect()
        }
        (Value::Array(then), Value::Array(now)) if exact => {
            let extra = (now.len() > then.len()).then(|| format!("{place} is longer"));
            then.iter()
                .enumerate()
                .flat_map(|(at, value)| inside(value, now.get(at), &at))
                .chain(extra)
                .collect()
        }
        (Value::Array(then), Value::Array(now)) => then
            .iter()
            .zip(now)
            .take(1)
            .flat_map(|(then, now)| inside(then, Some(now), &0))
            .collect(),
        (Value::Number(a), Value::Number(b))
            if (a.as_f64().unwrap() / b.as_f64().unwrap() - 1.0).abs() < 1e-9 =>
        {
            Vec::new()
        }
        _ if then == now => Vec::new(),
        _ if !exact
            && (then.is_null() || std::mem::discriminant(then) == std::mem::discriminant(now)) =>
        {
            Vec::new()
        }
        _ => vec![format!("{place} was {then}, and is {now}")],
    }
}

#[test]
fn released_files_open_and_reports_keep_their_keys() {
    let mut checked = 0;
    for release in project("tests/released").read_dir().unwrap() {
        let folder = Folder::new();
        folder.copy_from(&release.unwrap().path());
        for entry in folder.read_json("commands.json").as_array().unwrap() {
            let (command, then) = (entry["command"].as_str().unwrap(), &entry["report"]);
            let now = folder.json(command);
            let mut lost = losses(then, &now, false, "");
            for key in entry["same"].as_array().unwrap().iter().map(|key| key.as_str().unwrap()) {
                assert!(!then[key].is_null());
                lost.extend(losses(&then[key], &now[key], true, key));
            }
            for key in entry["same_in_results"].as_array().into_iter().flatten() {
                let key = key.as_str().unwrap();
                let each = |report: &Value| -> Value {
                    report["results"].as_array().unwrap().iter().map(|it| it[key].clone()).collect()
                };
                lost.extend(losses(&each(then), &each(&now), true, key));
            }
            assert!(lost.is_empty(), "{command}: {lost:#?}");
            checked += 1;
        }
    }
    assert!(checked >= 15);
}

/// A cluster's queue can outlast an upgrade.
#[test]
fn a_released_batch_gives_the_runs_that_its_study_holds() {
    // A release has a sample only of the formats that it added or changed.
    let releases = project("tests/released").read_dir().unwrap().map(|it| it.unwrap().path());
    let releases: Vec<_> = releases.filter(|path| path.join("study/slurm").exists()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let folder = Folder::new();
        folder.copy_from(&release);
        let runs = folder.path("study/runs").read_dir().unwrap();
        let names: Vec<_> =
            runs.map(|run| format!("study/runs/{}", run.unwrap().file_name().display())).collect();
        let mean = |name: &String| number(&folder.read_json(name)["result"]["mean_cost"]);
        let then: Vec<_> = names.iter().map(mean).collect();
        assert!(!then.is_empty());
        names.iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
        folder.text("study-part study/slurm/batch-1.json 0");
        names.iter().zip(then).for_each(|(name, then)| assert_relative(mean(name), then, 1e-6));
    }
}

#[test]
fn a_lost_key_or_a_changed_value_is_noticed() {
    let then = serde_json::json!({"rows": [{"power": 2.0}]});
    let count = |now: Value, exact| losses(&then, &now, exact, "").len();
    assert_eq!(count(serde_json::json!({"rows": [{"power": 3, "new": 1}]}), false), 0);
    assert_eq!(count(serde_json::json!({"rows": [{"power": 3}]}), true), 1);
    assert_eq!(count(serde_json::json!({"rows": [{"power": "2"}]}), false), 1);
    assert_eq!(count(serde_json::json!({"rows": [{}]}), false), 1);
}
