//! Runs that cannot be done exit with 2, the cause and the way out, and leave no file.

use super::*;

#[test]
fn a_run_that_cannot_fit_names_its_memory_and_a_method_that_would_work() {
    let runs = [
        "--method statevector",
        "--method mps --bond 1000000",
        "--method pauli --weight 8 --cutoff 0",
        "--method pauli --weight 8",
        "--method pauli --weight 3 --cutoff 0 --memory 0.01",
        "--device ibm_kingston --noisy --trajectories 10",
    ];
    for options in runs {
        let message = Folder::new().simulate_refusal("channel-24x24.npy", options);
        assert!(message.contains("of memory") && message.contains("--method "), "{message}");
    }
}

#[test]
fn impossible_settings_are_named() {
    let runs = [
        ("--method closed-form -p 2", "-p 1"),
        ("--method vp -p 40", "semiclassical"),
        ("--method mps --bond 0", "bond 0"),
        ("--method mps --cutoff -1", "cut-off"),
        ("--method mps --cutoff nan", "cut-off"),
        ("--method pauli --weight 1", "least is 2"),
        ("--method pauli --memory 0", "gigabytes"),
        ("--method pauli -o left.csv", "mean alone"),
        ("--method vp --plot left.svg", "mean alone"),
        ("--plot left.png", ".svg"),
        ("--noisy", "--device"),
        ("--device line --noisy --plot left.svg", "no calibration"),
        ("--device ibm_kingston --idle", "--noisy"),
        ("--trajectories 5", "--noisy"),
        ("--device ibm_kingston --noisy --shots 0", "shots"),
        ("--device ibm_kingston --noisy --trajectories 0", "trajectories"),
        ("--device ibm_kingston --method mps", "state vector"),
    ];
    let folder = Folder::new();
    for (options, word) in runs {
        let message = folder.simulate_refusal("channel-3x4.npy", options);
        assert!(message.contains(word), "{options}: {message}");
    }
    assert!(["left.csv", "left.svg", "left.png"].iter().all(|name| !folder.path(name).exists()));
}
