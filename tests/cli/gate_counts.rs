//! The two-qubit gates that the compiler promises, counted in the emitted text.

use crate::support::{Folder, number};

/// A device, with the most gates for twelve elements and one layer at order 2 and at order 4.
const BOUNDS: [(&str, [usize; 2]); 4] = [
    ("all-to-all", [1700, 15200]),
    ("line", [3300, 30800]),
    ("grid:12x10", [2300, 21300]),
    ("ibm_kingston", [2800, 30800]),
];

fn gates(folder: &Folder, options: &str) -> usize {
    let report = folder.json(&format!(
        "compile {options} --angles vp --optimize gates --no-fractional -o out.qasm"
    ));
    let counted = folder.read("out.qasm").lines().filter(|line| line.starts_with("cz ")).count();
    assert_eq!(report["two_qubit_gates"], counted);
    counted
}

#[test]
fn twelve_elements_meet_the_bounds() {
    let folder = Folder::new();
    for (device, bounds) in BOUNDS {
        for (order, bound) in [2, 4].into_iter().zip(bounds) {
            let [one, three] = [1, 3].map(|p| {
                gates(
                    &folder,
                    &format!("channel-12x12.npy --order {order} -p {p} --device {device}"),
                )
            });
            assert!(
                one <= bound && 10 * three <= 32 * bound,
                "{device}, order {order}: {one} and {three}"
            );
        }
    }
}

#[test]
fn the_rates_hold_for_more_elements() {
    let folder = Folder::new();
    for ((device, bounds), elements) in BOUNDS.into_iter().flat_map(|row| [(row, 16), (row, 24)]) {
        for (order, bound) in [2, 4].into_iter().zip(bounds) {
            let found = gates(
                &folder,
                &format!(
                    "channel-{elements}x{elements}.npy --order {order} -p 1 --device {device}"
                ),
            );
            let allowed = 1.05 * bound as f64 * (elements * (elements - 1)) as f64 / (12.0 * 11.0);
            assert!(
                found as f64 <= allowed,
                "{device}, order {order}, N = {elements}: {found}, over {allowed}"
            );
        }
    }
}

#[test]
fn each_objective_gets_its_own_best() {
    let folder = Folder::new();
    let line = folder.json("compile channel-12x12.npy -p 1 --device line --optimize depth");
    assert!(number(&line["two_qubit_depth"]) <= 120.0);
    let [gates, depth, fidelity] = ["gates", "depth", "fidelity"].map(|objective| {
        folder
            .json(&format!("compile channel-5x5.npy --device ibm_kingston --optimize {objective}"))
    });
    assert!(number(&gates["two_qubit_gates"]) < number(&depth["two_qubit_gates"]));
    assert!(number(&depth["two_qubit_depth"]) < number(&gates["two_qubit_depth"]));
    let [gates, depth, fidelity] =
        [gates, depth, fidelity].map(|report| number(&report["log10_success"]));
    assert!(fidelity > gates && fidelity >= depth);
}
