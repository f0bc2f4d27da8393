//! Bad input exits 2, names the cause and the way out, and leaves no file behind.

use serde_json::json;

use crate::support::Folder;

#[track_caller]
fn assert_refused(folder: &Folder, cases: &[(&str, &str, &str)]) {
    let before = folder.files();
    for (line, cause, way_out) in cases {
        let output = folder.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {message}");
        assert!(message.contains(cause) && message.contains(way_out), "{line}: {message}");
        assert!(
            output.stdout.is_empty() && folder.files() == before,
            "{line} left something behind"
        );
    }
}

#[test]
fn bad_problems() {
    let folder = Folder::new();
    folder.write("nan.csv", "1,2\n3,nan\n");
    folder.write("zero.csv", "0,0\n0,0\n");
    folder.write("identity.csv", "1,0\n0,1\n");
    folder.write("column.csv", "1\n2\n3\n");
    folder.write("two.json", json!({"G": [[1, 2], [3, 4]], "H": [[1, 2], [3, 5]]}));
    folder.write(
        "later.json",
        json!({"format": "risqc-hamiltonian", "version": 9, "qubits": 2, "terms": []}),
    );
    folder.write("untagged.json", json!({"qubits": 2, "terms": []}));
    folder.text("hamiltonian channel-3x4.npy -o cost.json");
    assert_refused(
        &folder,
        &[
            ("compile missing.npy --device line -o out.qasm", "missing.npy", ""),
            ("compile two.json --device line -o out.qasm", "two.json:G", "two.json:H"),
            ("compile nan.csv --device line -o out.qasm", "NaN", ""),
            ("hamiltonian zero.csv -o out.json", "channel is zero", "inspect"),
            ("simulate identity.csv", "no terms", "orthogonal"),
            ("solve column.csv", "one column", "transpose"),
            ("solve later.json", "version 9", "upgrade"),
            ("solve untagged.json", "\"format\" key is missing", "risqc-hamiltonian"),
            ("solve dictionary-m5.json", "risqc-dictionary file", "risqc-hamiltonian"),
            ("solve cost.json --order 4", "cannot change", "leave out --order"),
            ("solve channel-3x4.npy --order 3", "order 3", "2 or 4"),
            ("solve channel-3x4.npy --dictionary qspk", "qspk", "did you mean qpsk"),
            ("solve channel-5x5.npy --direct direct-3.npy", "needs 5 entries", "select"),
            ("solve channel-3x4.npy --incident channel-5x5.npy", "has 4 elements", "transpose"),
            ("solve channel-5x5.npy --incident channel-5x5.npy", "5 antennas", "--precoder"),
            ("solve channel-3x4.npy:[:2] -o ./channel-3x4.npy", "is an input", "another name"),
            ("simulate channel-3x4.npy --direct direct-3.npy -o direct-3.npy", "is an input", ""),
            ("compile cost.json --device line -o cost.json", "is an input", ""),
            ("decode cost.json two.json -o two.json", "is an input", ""),
            ("solve channel-3x4.npy -o nowhere/out.csv", "folder does not exist", "create"),
        ],
    );
}

#[test]
fn likely_slips_are_warned_of() {
    let folder = Folder::new();
    let terms = json!([{"qubits": [0, 1], "coefficient": 1}]);
    folder.write("low.json", json!({"format": "risqc-hamiltonian", "version": 1, "qubits": 2, "offset": -5, "terms": terms}));
    let slips = [
        ("solve channel-3x4.npy --dictionary 8psk", "add --order 4"),
        ("solve channel-24x24.npy:[:,:3]", "transpose"),
        ("simulate low.json", "use r_m_n"),
    ];
    for (line, advice) in slips {
        assert!(folder.json(line)["warnings"].to_string().contains(advice), "{line}");
    }
    assert_eq!(
        folder.json("solve channel-3x4.npy --dictionary 8psk --order 4")["warnings"],
        json!([])
    );
}

#[test]
fn impossible_requests() {
    assert_refused(
        &Folder::new(),
        &[
            (
                "simulate channel-12x12.npy --method statevector -o out.csv",
                "60 qubits needs",
                "qubits fit",
            ),
            ("simulate channel-3x4.npy -p 0", "depth 0", "1 to 1000"),
            ("simulate channel-3x4.npy --gamma 1,2 --beta 1", "gamma has 2", "same length"),
            ("simulate channel-3x4.npy --gamma 1 --beta 1 -p 2", "depth is 2", "leave out -p"),
            ("simulate channel-3x4.npy --gamma nan --beta 1", "NaN", "finite"),
            ("simulate channel-3x4.npy --angles tunde", "tunde", "did you mean tuned"),
            ("simulate channel-3x4.npy --threads 0", "0 threads", "1 to"),
            ("solve channel-24x24.npy --solver exhaustive", "24 elements", "heuristic"),
            ("solve channel-5x5.npy --solver das", "one port", "das-am"),
            ("angles -p 40 -o out.json", "depth 40", "1 to 18"),
            ("angles --variances 0,-1", "variances", "not negative"),
            ("angles --variances 0,0", "variances", "above 0"),
            ("dictionary -M 12 -o out.json", "12 bits", "1 to 6"),
            ("dictionary -M 3 --plot out.png", "out.png", ".svg"),
            ("channel -N 0 -o out.npy", "0 elements", "limit"),
            ("channel -N 4 --kappa 3 -o out.npy", "rician", "--model"),
        ],
    );
}

#[test]
fn devices_that_cannot_serve() {
    let folder = Folder::new();
    folder.write(
        "islands.txt",
        (0..24).filter(|&a| a != 11).map(|a| format!("{a} {}\n", a + 1)).collect::<String>(),
    );
    folder.write("star.txt", (1..20).map(|a| format!("0 {a}\n")).collect::<String>());
    folder.text("devices --device line:20 -o odd.json");
    let mut odd = folder.read_json("odd.json");
    odd["gates"] = json!(["u3", "sqisw"]);
    folder.write("odd.json", odd);
    let compile = |rest: &str| format!("compile channel-3x4.npy -o out.qasm --device {rest}");
    assert_refused(
        &folder,
        &[
            (
                "compile channel-5x5.npy --device iqm_garnet -o out.qasm",
                "too small",
                "fits 4 elements",
            ),
            ("estimate channel-5x5.npy --device iqm_garnet,line:9", "too small", "fits 4 elements"),
            (&compile("islands.txt"), "disconnected", "fits 2 elements"),
            (&compile("odd.json"), "no usable gate set", "cz"),
            (&compile("ibm_kingstn"), "ibm_kingstn", "did you mean ibm_kingston"),
            (&compile("grid:7"), "not a size", "ROWSxCOLUMNS"),
            (&compile("iqm_garnet --dialect ibm"), "cannot express", "--dialect braket"),
            (&compile("line --order 4 --strategy swap-network"), "4 qubits", "parity"),
            (&compile("star.txt --strategy swap-network"), "path of 20", "parity"),
        ],
    );
}

#[test]
fn counts_that_do_not_belong() {
    let folder = Folder::new();
    for (name, depth) in [("a", 1), ("b", 2)] {
        folder.text(&format!(
            "compile channel-3x4.npy --dictionary bpsk -p {depth} --device line -o {name}.qasm"
        ));
    }
    folder.write("b.qasm", folder.read("a.qasm"));
    folder.write("counts.json", json!({"0110": 3}));
    folder.write("long.json", json!({"01101": 3}));
    folder.write("none.json", json!({"0110": 0}));
    assert_refused(
        &folder,
        &[
            ("decode a.qasm long.json -o out.csv", "has 5 bits", "this very program"),
            ("decode a.qasm none.json", "no shots", "counts look like"),
            ("decode b.qasm counts.json", "is not the program", "compile again"),
            ("decode counts.json a.qasm", "no manifest", "program first"),
        ],
    );
    // New line ends are no edit.
    folder.write("a.qasm", folder.read("a.qasm").replace('\n', "\r\n"));
    assert_eq!(folder.json("decode a.qasm counts.json")["shots"], 3);
}
