//! The compiled circuit, and the figure.

use itertools::iproduct;

use super::*;

#[test]
fn without_noise_the_compiled_circuit_is_the_logical_one() {
    let folder = Folder::new();
    let channel = folder.channel([3, 3], scattered);
    let devices = ["line", "grid --strategy parity", "ibm_kingston", "iqm_garnet --strategy sabre"];
    for (device, circuit) in iproduct!(devices, ["fan3 -p 1", "8psk --order 4 -p 2"]) {
        let options = format!("--direct direct-3.npy --dictionary {circuit}");
        let compiled = folder.simulate(channel, &format!("{options} --device {device}"));
        assert_relative(gain(&compiled), gain(&folder.simulate(channel, &options)), 1e-9);
        let miss = number(&compiled["sampled_cost"]) - number(&compiled["mean_cost"]);
        assert!(miss.abs() < 4.0 * number(&compiled["sampled_cost_error"]), "{device}");
    }
}

#[test]
fn noise_takes_a_part_of_the_gain_and_shared_trajectories_widen_the_error() {
    let run = |options: &str| {
        let options = format!("--dictionary qpsk -p 6 --device ibm_kingston --noisy {options}");
        Folder::new().simulate("channel-3x4.npy", &options)
    };
    let (noisy, shared) = (run(""), run("--trajectories 64"));
    let error = number(&noisy["mean_cost_error"]);
    assert!(noisy["exact"] == false && noisy["trajectories"] == 4096);
    assert!(number(&noisy["ideal_cost"]) - number(&noisy["mean_cost"]) > 10.0 * error);
    assert!(gain(&noisy) > 10.0 * error);
    assert!(number(&shared["mean_cost_error"]) > 2.0 * error);
    assert!((gain(&shared) - gain(&noisy)).abs() < 4.0 * number(&shared["mean_cost_error"]));
    assert!(shared["warnings"].to_string().contains("share 64 trajectories"));
}

#[test]
fn the_figure_marks_the_floor_and_the_reference() {
    let folder = Folder::new();
    let report = folder.simulate("channel-3x4.npy", "--plot shots.svg");
    let figure = folder.read("shots.svg");
    for (mark, key) in [
        ("random floor", "offset"),
        ("reference", "reference_power"),
        ("mean of shots", "mean_power"),
    ] {
        assert!(figure.contains(&format!("{mark}: {:.3}", number(&report[key]))), "{mark}");
    }
    let best = number(&report["baselines"]["best_found"]);
    assert!(figure.contains(&format!("best found: {best:.3}")));
    assert!(figure.matches("<rect").count() > 20);
}
