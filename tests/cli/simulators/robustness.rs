//! Threads, scale and degenerate channels change nothing that they should not.

use itertools::iproduct;

use super::*;

const METHODS: [&str; 5] =
    ["closed-form", "mps --bond 12", "pauli --weight 4", "semiclassical", "vp"];

fn depth_for(method: &str) -> usize {
    if method == "closed-form" { 1 } else { 2 }
}

#[test]
fn a_seed_gives_the_same_report_on_any_number_of_threads() {
    let folder = Folder::new();
    let runs = [
        ("channel-5x5.npy", "--method mps --bond 80 -p 2"),
        ("channel-8x8.npy", "--method pauli --weight 3 -p 3"),
        ("channel-3x4.npy", "--method pauli --order 4 -p 2 --cutoff 1e-2"),
        ("channel-5x5.npy", "--method closed-form --order 4 -p 1"),
        ("channel-8x8.npy", "--method semiclassical"),
        ("channel-3x4.npy", "--dictionary qpsk --device ibm_kingston --noisy --shots 500"),
    ];
    for (channel, options) in runs {
        let on =
            |threads| folder.simulate(channel, &format!("{options} --seed 7 --threads {threads}"));
        assert_eq!(on(1), on(3), "{options}");
    }
}

#[test]
fn a_channel_at_physical_scale_gives_the_same_ratios() {
    let folder = Folder::new();
    for (method, problem) in
        iproduct!(METHODS, ["--dictionary qpsk", "--dictionary 8psk --order 4"])
    {
        let at = |scale: f64| {
            let channel = folder.channel([4, 6], |k, j| scattered(k, j).map(|part| part * scale));
            let options =
                format!("{problem} -p {} --angles vp --method {method}", depth_for(method));
            number(&folder.simulate(channel, &options)["r_m_n"])
        };
        assert_relative(at(1e-7), at(1.0), 1e-7);
    }
}

#[test]
fn rank_one_and_degenerate_channels_give_finite_results() {
    let folder = Folder::new();
    let channels: [fn(f64, f64) -> [f64; 2]; 3] = [
        |_, _| [1.0, 0.0],
        |k, j| [(0.4 * k - 1.1 * j).cos(), (0.4 * k - 1.1 * j).sin()],
        // Two twin columns, one that is orthogonal to them, and the rest zero.
        |k, j| [f64::from(k == 0.0 && j < 2.0 || k == 1.0 && j == 2.0), 0.0],
    ];
    for (entry, method, dictionary) in
        iproduct!(channels, METHODS, ["bpsk", "fan4", "8psk --order 4"])
    {
        let options = format!(
            "--dictionary {dictionary} -p {} --angles vp --method {method}",
            depth_for(method)
        );
        let report = folder.simulate(folder.channel([3, 5], entry), &options);
        // JSON has no NaN: one would arrive as null.
        assert!(number(&report["r_m"]).is_finite() && gain(&report).is_finite(), "{options}");
        if method.starts_with("mps") {
            assert!(
                number(&report["r_m"]) <= 1.0 + 1e-9 && number(&report["discarded_weight"]) < 1.0
            );
        }
    }
}
