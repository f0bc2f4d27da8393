//! Emitted programs: the examples in `circuits/`, other people's parsers, and the way back.

mod inputs;

use oq3_semantics::syntax_to_semantics::parse_source_string;
use serde_json::json;

use crate::support::{Folder, assert_relative, number, project};

const EXAMPLES: [(&str, &str); 8] = [
    ("line.qasm", "--device line"),
    ("grid_qasm2.qasm", "--device grid --dialect qasm2"),
    ("ibm_kingston.qasm", "--device ibm_kingston"),
    ("iqm_garnet.qasm", "--device iqm_garnet"),
    ("ionq_forte.qasm", "--device ionq_forte_enterprise_1"),
    ("rigetti_ankaa_3.qasm", "--device rigetti_ankaa_3"),
    ("parametric.qasm", "--device line --parametric"),
    ("rigetti_cepheus.quil", "--device rigetti_cepheus_1_108q --dialect quil"),
];

/// Run with `RISQC_UPDATE=1` to write the examples afresh.
#[test]
fn the_example_circuits_are_current() {
    let folder = Folder::new();
    folder.copy_from(&project("examples"));
    for (name, options) in EXAMPLES {
        let report = folder.json(&format!(
            "compile channel.mat --dictionary qpsk -p 1 --angles vp {options} -o {name}"
        ));
        if std::env::var_os("RISQC_UPDATE").is_some() {
            for file in [name, report["manifest"].as_str().unwrap()] {
                std::fs::write(project("circuits").join(file), folder.read(file)).unwrap();
            }
        }
        let kept = project("circuits").join(name);
        assert!(
            std::fs::read_to_string(&kept).unwrap() == folder.read(name),
            "circuits/{name} is out of date"
        );
    }
    // The kept manifests decode as fresh ones do.
    let kept = Folder::new();
    kept.copy_from(&project("circuits"));
    for (name, _) in EXAMPLES {
        let [fresh, old] = [&folder, &kept].map(|folder| {
            folder.write("counts.json", json!({"01101110": 2, "10000011": 1}));
            folder.json(&format!("decode {name} counts.json"))
        });
        assert_eq!(fresh["phases"], old["phases"]);
    }
}

#[test]
fn programs_pass_independent_parsers() {
    let folder = Folder::new();
    let compiled = |options: &str| {
        folder.text(&format!("compile channel-3x4.npy --dictionary 8psk --direct direct-3.npy -p 2 --strategy sabre {options} -o out.qasm"));
        folder.read("out.qasm")
    };
    let is_qasm3 = |text: &str| !parse_source_string(text, None, None::<&[&str]>).any_errors();
    let is_qasm2 = |text: &str| {
        let mut cache = openqasm::SourceCache::new();
        let mut parser = openqasm::Parser::new(&mut cache)
            .with_file_policy(openqasm::parser::FilePolicy::Ignore);
        parser.parse_source::<&str>(text.to_owned(), None);
        parser.done().is_ok()
    };
    for options in [
        "--device line",
        "--device grid:5x5 --order 4",
        "--device ibm_kingston",
        "--device line --parametric",
        "--device rigetti_ankaa_3 --dialect qasm3",
    ] {
        let text = compiled(options);
        assert!(is_qasm3(&text) && !is_qasm3(&text.replace("rz(", "rq(")), "{options}");
    }
    for device in ["grid:5x5", "ibm_kingston", "rigetti_ankaa_3"] {
        let text = compiled(&format!("--device {device} --dialect qasm2"));
        assert!(is_qasm2(&text) && !is_qasm2(&text.replace(" -> ", " ")), "{device}");
    }
}

#[test]
fn angles_are_printed_without_exponents() {
    let folder = Folder::new();
    folder.text("compile channel-3x4.npy --gamma 1e-6 --beta 1e-7 --device line -o out.qasm");
    let text = folder.read("out.qasm");
    assert!(text.contains("0.0000002)"));
    assert!(text.split('(').skip(1).all(|rest| !rest.split(')').next().unwrap().contains('e')));
}

#[test]
fn decoding_every_outcome_finds_the_optimum_and_the_offset() {
    let (folder, problem) =
        (Folder::new(), "channel-3x4.npy --dictionary 8psk --order 4 --direct direct-3.npy");
    let solved = folder.json(&format!("solve {problem}"));
    folder.write(
        "all.txt",
        (0..1 << 12).map(|outcome| format!("{outcome:012b}\n")).collect::<String>(),
    );
    folder.text(&format!("compile {problem} --device iqm_garnet -o out.qasm"));
    let decoded = folder.json("decode out.qasm all.txt -o phases.json");
    assert_relative(number(&decoded["mean_cost"]), number(&solved["offset"]), 1e-12);
    assert_relative(number(&decoded["best_power"]), number(&solved["power"]), 1e-12);
    assert_eq!(
        (&decoded["phases"], &folder.read_json("phases.json")["phases"]),
        (&solved["phases"], &solved["phases"])
    );
}

#[test]
fn a_providers_limit_is_announced() {
    let report =
        Folder::new().json("compile channel-5x5.npy --device ionq_forte_enterprise_1 -p 9");
    assert!(report["warnings"][0].as_str().unwrap().contains("over the provider's limit of 2000"));
}
