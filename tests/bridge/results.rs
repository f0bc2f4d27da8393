//! What comes back through each provider is what the state vector predicts.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::mock::{VENDORS, Vendor};
use crate::user::{PROBLEM, User, assert_near, text};

/// Every way in which results come back.
const ROUTES: [(Vendor, &str); 4] = [
    (Vendor::Ibm, "--program sampler"),
    (Vendor::Ibm, "--program executor"),
    (Vendor::Braket, ""),
    (Vendor::Qcs, ""),
];

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn each_provider_gives_the_state_vectors_figures() {
    let exact = User::new(Vendor::Ibm).json(&format!("simulate {PROBLEM} --shots 100000"));
    let gain = number(&exact["mean_cost"]) - number(&exact["offset"]);
    for (vendor, options) in ROUTES {
        let user = User::with_program(vendor);
        let job = user.json(&user.submit(&format!("{options} --shots 20000 --yes --wait")));
        assert_eq!((&job["status"], &job["shots"]), (&json!("completed"), &json!(20000)));
        // The mock's counts are each within one of their expectations.
        assert_near(&job["mean_cost"], number(&exact["mean_cost"]), 1e-3 * gain);
        assert_near(&job["r_m_n"], number(&exact["r_m_n"]), 1e-3);
        assert_near(
            &job["p_alpha"],
            number(&exact["p_alpha"]),
            5.0 * number(&exact["p_alpha_error"]),
        );
        for key in ["phases", "best_power", "reference_cost", "reference_power", "r_b"] {
            assert_eq!(job[key], exact[key], "{vendor} {key}");
        }
    }
}

#[test]
fn the_local_provider_is_the_default_and_runs_every_dialect() {
    for vendor in VENDORS {
        let mut user = User::with_program(vendor);
        user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
        let exact = user.json(&format!("simulate {PROBLEM} --shots 0"));
        let job = user.json("submit ris.qasm --wait --shots 20000");
        assert_near(
            &job["mean_cost"],
            number(&exact["mean_cost"]),
            4.0 * number(&job["mean_cost_error"]),
        );
        assert_eq!(job["provider"], "local");
        assert!(user.world().steps.is_empty());
    }
}

#[test]
fn a_local_job_follows_its_seed_and_its_noise() {
    let user = User::new(Vendor::Ibm);
    let compile = format!("{PROBLEM} --device iqm_garnet --strategy swap-network");
    user.json(&format!("compile {compile} -o ris.qasm"));
    let run = |options: &str| user.json(&format!("submit ris.qasm --wait --shots 300 {options}"));
    let [first, second, reseeded, noisy] = ["", "", "--seed 1", "--noisy"].map(run);
    assert!(first["id"] != second["id"] && first["mean_cost"] == second["mean_cost"]);
    assert_ne!(first["mean_cost"], reseeded["mean_cost"]);
    let simulated = user.json(&format!("simulate {compile} --shots 300 --noisy"));
    assert_near(&noisy["mean_cost"], number(&simulated["mean_cost"]), 1e-9);
    assert!(number(&noisy["r_m_n"]) < 0.8 * number(&first["r_m_n"]));
}

#[test]
fn results_past_128_bits_keep_every_bit() {
    const WIDTH: usize = 139;
    let terms = (1..WIDTH).map(|q| json!({"qubits": [q - 1, q], "coefficient": 1.0 + q as f64}));
    let cost = json!({"format": "risqc-hamiltonian", "version": 1, "qubits": WIDTH, "terms": terms.collect_vec()});
    let script = (0..WIDTH).map(|bit| [0, 1, 9, 64, 127, 128, 137].contains(&bit)).collect_vec();
    for (vendor, options) in ROUTES {
        let user = User::new(vendor);
        user.world().chip.qubits.end += WIDTH as u32;
        user.world().chip.script = script.clone();
        user.write("chain.json", &cost);
        let target = format!("--device {} --strategy sabre", user.live_device());
        user.json(&format!("compile chain.json --gamma 0.01 --beta 0.3 {target} -o ris.qasm"));
        let readout: Vec<Vec<usize>> =
            serde_json::from_value(user.read_json("ris.manifest.json")["readout"].clone()).unwrap();
        let parity = |bits: &Vec<usize>| bits.iter().filter(|&&bit| script[bit]).count() % 2;
        let job = user.json(&user.submit(&format!("{options} --shots 11 --yes --wait")));
        assert_eq!(job["bits"], readout.iter().map(parity).join(""), "{vendor} {options}");
        assert_eq!((&job["shots"], &job["mean_cost_error"]), (&json!(11), &json!(0.0)));
    }
}

#[test]
fn polish_is_labelled_and_ends_where_no_flip_gains() {
    let user = User::with_program(Vendor::Ibm);
    // With one bit for each qubit, a string of counts is a logical state backwards.
    let mut manifest = user.read_json("ris.manifest.json");
    manifest["readout"] = (0..8).map(|bit| json!([bit])).collect();
    user.write("ris.manifest.json", manifest);
    let decode = |bits: &str, options: &str| {
        user.write("counts.json", json!({bits.chars().rev().collect::<String>(): 1}));
        user.json(&format!("decode ris.qasm counts.json {options}"))
    };
    let (mut plain, mut both) =
        (decode("00000000", ""), decode("00000000", "--polish -o best.json"));
    let polished = both["polished"].take();
    // The control is polished too, and the verdict says what came of that.
    for pointer in
        ["/controls/random/polished", "/controls/beaten_by_polished", "/controls/verdict"]
    {
        let [without, with] =
            [&mut plain, &mut both].map(|it| it.pointer_mut(pointer).unwrap().take());
        assert_ne!(without, with);
    }
    assert_eq!((plain["polished"].take(), &plain), (Value::Null, &both));
    assert!(number(&polished["power"]) > number(&plain["best_power"]));
    let bits = text(&polished["bits"]);
    assert_eq!(polished["flips"], bits.matches('1').count());
    assert_eq!(decode(bits, "")["best_power"], polished["power"]);
    assert_eq!(user.read_json("best.json")["phases"], polished["phases"]);
    for qubit in 0..8 {
        let flip = |(at, bit): (usize, u8)| char::from(bit ^ u8::from(at == qubit));
        let neighbour: String = bits.bytes().enumerate().map(flip).collect();
        assert!(number(&decode(&neighbour, "")["best_power"]) <= number(&polished["power"]));
    }
    assert!(user.run("decode ris.qasm counts.json --polish").stdout.contains("classical polish"));
}

#[test]
#[ignore = "needs RISQC_SAMPLES"]
fn real_braket_results_decode_from_the_job_store() {
    let samples = Path::new(&std::env::var("RISQC_SAMPLES").unwrap()).join("devices/responses");
    // In the first, 93 of 100 shots have only qubit 3 set. The one shot of the second has none.
    let cases = [("verbatim", 1..6, 100, "00100"), ("compiled", 0..8, 1, "00000000")];
    for (name, qubits, shots, commonest) in cases {
        let user = User::with_program(Vendor::Braket);
        let id = user.json(&user.submit("--shots 100 --yes --wait"))["id"].clone();
        let file = |name: &str| format!("store/jobs/{}/{name}", text(&id));
        let raw =
            std::fs::read_to_string(samples.join(format!("braket_garnet_{name}_results.json")));
        user.write(&file("result.json"), raw.unwrap());

        // A cost that counts the bits in which a shot agrees with the commonest.
        let field = |(bit, value)| json!({"qubits": [bit], "coefficient": if value == '0' { 1 } else { -1 }});
        let terms = commonest.chars().enumerate().map(field).collect_vec();
        let mut manifest = user.read_json(&file("program.manifest.json"));
        manifest["problem"] = json!({"qubits": qubits.len(), "terms": terms});
        manifest["readout"] = (0..qubits.len()).map(|bit| json!([bit])).collect();
        manifest["layout"] = qubits.clone().collect();
        manifest["measured"] = qubits.collect();
        user.write(&file("program.manifest.json"), manifest);
        let job = user.json(&format!("jobs result {} --alpha 1", text(&id)));
        assert_eq!((&job["shots"], text(&job["bits"])), (&json!(shots), commonest));
        assert_near(&job["p_alpha"], if shots == 100 { 0.93 } else { 1.0 }, 1e-12);
        assert_eq!(job["warnings"].to_string().contains("100 were asked for"), shots != 100);
    }
}
