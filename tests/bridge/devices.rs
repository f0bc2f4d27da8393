//! Live devices: listed, saved, compiled for, and checked again before a job is sent.

use itertools::Itertools;
use serde_json::json;

use crate::mock::{Step, VENDORS, Vendor, braket};
use crate::user::{PROBLEM, User, text};

#[test]
fn devices_are_listed_through_every_page_with_status_and_queue() {
    let expected = [
        json!([["ibm_resting", "paused", 0], ["ibm_testbed", "online", 7]]),
        json!([
            ["amazon_braket_sv1", "online", 7],
            ["iqm_testbed", "online", 7],
            ["rigetti_aspen_9", "retired", null]
        ]),
        json!([["Aspen-9", "offline", null], ["Testbed-1", "online", null]]),
    ];
    for (vendor, expected) in VENDORS.into_iter().zip(expected) {
        let (user, command) = (User::new(vendor), format!("devices --provider {vendor}"));
        let devices = user.json(&command)["devices"].as_array().unwrap().clone();
        let rows =
            devices.iter().map(|device| json!([device["name"], device["status"], device["queue"]]));
        assert_eq!(json!(rows.collect_vec()), expected);
        let table = user.run(&command).stdout;
        assert!(devices.iter().all(|device| table.contains(text(&device["backend"]))), "{table}");
    }
}

#[test]
fn a_saved_calibration_compiles_and_runs_as_the_live_one() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let saved = user.json(&format!(
            "devices --provider {vendor} --device testbed{} -o saved.json",
            if vendor == Vendor::Qcs { "-1" } else { "" }
        ));
        let device = &saved["devices"][0];
        assert_eq!(
            [&device["qubits"], &device["usable_qubits"], &device["dead_couplers"]],
            [11, 10, 1]
        );
        user.json(&format!("compile {PROBLEM} --device saved.json -o again.qasm"));
        assert_eq!(user.read("again.qasm"), user.read("ris.qasm"));
        assert_eq!(user.read("again.manifest.json"), user.read("ris.manifest.json"));
    }
}

#[test]
fn a_coupler_that_has_died_since_compiling_stops_the_job() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        let middle = user.world().chip.qubits.start + 5;
        user.world().chip.dead.push(middle);
        user.fails(
            &user.submit("--yes"),
            2,
            &["as it is now", "dead", &format!("--device {vendor}:")],
        );
        assert!(user.jobs().is_empty() && user.world().count(Step::Create) == 0);
    }
}

#[test]
fn a_device_that_is_offline_unknown_or_unfit_gets_no_job() {
    for vendor in VENDORS {
        let user = User::with_program(vendor);
        user.fails(&user.submit("--yes --backend testbad_1"), 2, &["no device called", "estbed"]);
        user.fails(&user.submit("--yes --shots 5000000000"), 2, &["shots, not 5000000000"]);
        let other = if vendor == Vendor::Ibm { "qcs" } else { "ibm" };
        user.fails(&format!("submit ris.qasm --provider {other} --yes"), 2, &["dialect"]);
        user.world().chip.is_online = false;
        user.fails(&user.submit("--yes"), 2, &["is offline"]);
        assert!(user.jobs().is_empty() && user.world().count(Step::Create) == 0);
    }
    let user = User::with_program(Vendor::Braket);
    user.fails(&user.submit("--yes --shots 9"), 2, &["10 to 20000 shots"]);
    user.fails(&user.submit("--yes --backend sv1"), 2, &["--device all-to-all --dialect braket"]);
    user.fails(&user.submit(&format!("--yes --backend {}2", braket::ARN)), 2, &["no device"]);
    user.fails("devices --provider braket --device sv1 -o sv1.json", 2, &["no gates and couplers"]);
}

#[test]
fn a_program_over_the_providers_size_limit_is_refused() {
    let user = User::with_program(Vendor::Braket);
    // White space does not change the manifest's checksum.
    user.write("ris.qasm", user.read("ris.qasm") + &" ".repeat(5_000_000));
    user.fails(&user.submit("--yes"), 2, &["bytes, over the provider's limit of 5000000"]);
}

#[test]
fn a_portable_program_may_go_to_a_simulator_or_be_placed_by_the_provider() {
    let user = User::new(Vendor::Braket);
    user.json(&format!("compile {PROBLEM} --device all-to-all --dialect braket -o ris.qasm"));
    user.fails(&user.submit("--dry-run"), 2, &["no device called all-to-all", "--backend"]);
    let simulator = user.json(&user.submit("--dry-run --backend sv1"));
    assert!(
        simulator["cost_usd"].is_null()
            && text(&simulator["pricing"]).contains("0.075 for each minute")
    );
    let chip = user.json(&user.submit("--dry-run --backend Testbed"));
    assert!(chip["success_probability"].is_null() && text(&chip["warnings"][0]).contains("anew"));
}

#[test]
fn a_portable_program_with_a_gate_that_the_device_lacks_is_refused() {
    let user = User::new(Vendor::Braket);
    user.json(&format!("compile {PROBLEM} --device all-to-all --dialect braket -o ris.qasm"));
    let support = |gates: &[&str]| {
        let action = json!({"braket.ir.openqasm.program": {"supportedOperations": gates}});
        user.world().patches.insert("capabilities", json!({"action": action}));
    };
    support(&["h", "x", "rx", "rz", "swap"]);
    user.fails(
        &user.submit("--yes --backend Testbed"),
        2,
        &["does not support", "--device braket:"],
    );
    assert_eq!(user.world().count(Step::Create), 0);
    support(&["H", "X", "Rx", "Rz", "CZ", "CNot", "ZZ"]);
    user.write("square.txt", "a b\nb c\nc d\nd a\n");
    let sparse = "square.txt --as maxcut --gamma 0.3,0.1 --beta 0.2,0.1 --strategy sabre";
    user.json(&format!("compile {sparse} --device all-to-all --dialect braket -o ris.qasm"));
    let has_zz = || {
        text(&user.json(&user.submit("--dry-run --backend Testbed"))["request"]["action"])
            .contains("zz(")
    };
    assert!(has_zz());
    support(&["H", "X", "Rx", "Rz", "CNot"]);
    assert!(!has_zz());
    // The list does not govern a verbatim box.
    support(&[]);
    user.json(&format!("compile {PROBLEM} --device braket:Testbed -o ris.qasm"));
    user.json(&user.submit("--dry-run"));
}

#[test]
fn parts_that_ibm_has_taken_out_of_service_are_not_used() {
    let user = User::with_program(Vendor::Ibm);
    // Qubits 1 to 10 are a line, which each of these cuts.
    let parts = [
        ("qubit 5", 5),
        ("sx [5]", 5),
        ("x [5]", 5),
        ("rx [5]", 5),
        ("measure [5]", 5),
        ("cz [6, 7]", 6),
    ];
    for (part, usable) in parts {
        user.world().patches.insert("out of service", json!(part));
        let listed = user.json("devices --device ibm:ibm_testbed");
        assert_eq!(listed["devices"][0]["usable_qubits"], usable, "{part}");
        user.fails(&user.submit("--yes"), 2, &["as it is now"]);
    }
    user.world().patches.insert("out of service", json!("rzz [5, 6]"));
    user.json(&format!("compile {PROBLEM} --device ibm:ibm_testbed -o ris.qasm"));
    let program = user.read("ris.qasm");
    let mut rzz = program.lines().filter(|line| line.starts_with("rzz"));
    assert!(!rzz.any(|line| line.contains("$5") && line.contains("$6")));
}

#[test]
fn a_snapshot_of_a_retired_machine_is_marked() {
    let listed = User::new(Vendor::Braket).json("devices");
    let retired =
        listed["devices"].as_array().unwrap().iter().filter(|it| it["status"] == "retired");
    assert_eq!(retired.map(|it| text(&it["name"])).collect_vec(), ["rigetti_ankaa_3"]);
}
