//! What must not change a result: the channel's scale, the threads, and the cache.

use crate::support::{Folder, assert_relative, number, numbers};

/// Writes a scattered channel, one near rank one, and a direct path, all at one scale.
fn scene(scale: f64) -> Folder {
    let (folder, scatter) = (Folder::new(), |k: usize, j: usize| {
        ((k * 7 + j * j * 3 + 1) as f64, (k * k + 5 * j * k + j) as f64)
    });
    let entry = move |size: f64, (a, b): (f64, f64)| {
        (scale * size * (a * a).sin(), scale * size * (b * b).cos())
    };
    folder.write_matrix("scattered.csv", (5, 3), |k, j| entry(1.0, scatter(k, j)));
    folder.write_matrix("beam.csv", (2, 7), |k, j| entry(1.0 + k as f64, scatter(0, j)));
    folder.write_matrix("direct.csv", (1, 5), |_, k| entry(0.7, scatter(k, 9)));
    folder
}

const PROBLEMS: [&str; 3] = [
    "scattered.csv",
    "scattered.csv --order 4 --direct direct.csv -p 2",
    "beam.csv --dictionary qpsk --angles tuned",
];

#[test]
fn scaling_the_channel_changes_only_costs_and_powers() {
    let (plain, small) = (scene(1.0), scene(1e-7));
    for problem in PROBLEMS {
        let [a, b] = [&plain, &small].map(|folder| folder.json(&format!("simulate {problem}")));
        assert_eq!(
            (&a["phases"], &a["beta"], &a["p_alpha"]),
            (&b["phases"], &b["beta"], &b["p_alpha"])
        );
        for (key, factor) in [
            ("r_m", 1.0),
            ("r_m_n", 1.0),
            ("r_b", 1.0),
            ("mean_cost", 1e-14),
            ("best_power", 1e-14),
        ] {
            assert_relative(number(&b[key]), factor * number(&a[key]), 1e-11);
        }
        assert_relative(numbers(&b["gamma"])[0], 1e14 * numbers(&a["gamma"])[0], 1e-12);

        let [a, b] = [&plain, &small].map(|folder| {
            folder.text(&format!("compile {problem} --device ibm_kingston -o out.qasm"));
            folder.read("out.qasm")
        });
        // The last printed digit of an angle may round the other way.
        let same = |(a, b): (&str, &str)| {
            a == b || (a.parse::<f64>().unwrap() - b.parse::<f64>().unwrap()).abs() < 1.1e-12
        };
        assert!(
            a.lines().count() == b.lines().count()
                && a.split(['(', ')']).zip(b.split(['(', ')'])).all(same)
        );
    }
    for solver in ["exhaustive", "single-flip", "heuristic", "das-am"] {
        let [a, b] = [&plain, &small].map(|folder| {
            folder.json(&format!("solve scattered.csv --dictionary qpsk --solver {solver}"))
        });
        assert_eq!(a["phases"], b["phases"], "{solver}");
    }
}

#[test]
fn threads_and_the_cache_do_not_change_results() {
    let commands = [
        "simulate channel-3x4.npy --order 4 --seed 7",
        "simulate channel-3x4.npy --angles tuned",
        "solve channel-24x24.npy --seed 7",
        "angles -p 9 --variances 1,2,3",
        "compile channel-5x5.npy --device ibm_miami --strategy sabre --seed 7",
    ];
    let folder = Folder::new();
    for command in commands {
        assert_eq!(
            folder.json(&format!("{command} --threads 1")),
            folder.json(&format!("{command} --threads 3")),
            "{command}"
        );
    }
    // A deeper pack in the cache, or a damaged one, gives the same angles as none.
    let shallow = "simulate channel-3x4.npy --order 4 --angles vp -p 2";
    let expected = Folder::new().json(shallow);
    assert_eq!(folder.json(shallow), expected);
    let cache = folder.path("home/packs").join(env!("CARGO_PKG_VERSION"));
    assert_eq!(
        cache
            .read_dir()
            .unwrap()
            .map(|entry| std::fs::write(entry.unwrap().path(), "{").unwrap())
            .count(),
        1
    );
    assert_eq!(folder.json(shallow), expected);
}

#[test]
fn another_seed_draws_other_shots() {
    let folder = Folder::new();
    let [a, b] = [1, 2].map(|seed| folder.json(&format!("simulate channel-3x4.npy --seed {seed}")));
    assert!(a["mean_cost"] == b["mean_cost"] && a["mean_power"] != b["mean_power"]);
}
