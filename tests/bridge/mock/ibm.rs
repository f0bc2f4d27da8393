//! IBM Cloud's IAM and search, and the IBM Quantum API.

use std::io::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use itertools::Itertools;
use serde_json::{Value, json};

use super::http::{Handler, Outcome, Request, Response};
use super::{Chip, FAILURE, Job, Run, SECRET, Stage, Step, World};

pub const API_KEY: &str = "key+s3cr3t/1";
pub const CRN: &str = "crn:v1:bluemix:public:quantum-computing:eu-de:a/1:lab::";
const OTHER_CRN: &str = "crn:v1:bluemix:public:quantum-computing:us-east:a/1:paid::";
pub const DEVICE: &str = "ibm_testbed";

pub fn route(request: &Request) -> Option<(Step, Handler)> {
    Some(match (&*request.method, &request.segments()[..]) {
        ("POST", ["identity", "token"]) => (Step::SignIn, token),
        ("POST", ["v3", "resources", "search"]) => (Step::SignIn, instances),
        ("GET", ["v1", "backends"]) => (Step::Devices, backends),
        ("GET", ["v1", "backends", DEVICE, "configuration"]) => (Step::Device, configuration),
        ("GET", ["v1", "backends", DEVICE, "properties"]) => (Step::Device, properties),
        ("POST", ["v1", "jobs"]) => (Step::Create, create),
        ("GET", ["v1", "jobs"]) => (Step::Search, search),
        ("GET", ["v1", "jobs", _]) => (Step::Status, status),
        ("GET", ["v1", "jobs", _, "results"]) => (Step::Result, results),
        ("POST", ["v1", "jobs", _, "cancel"]) => (Step::Cancel, cancel),
        _ => return None,
    })
}

fn error(status: u16, message: &str) -> Response {
    Response::json(status, json!({"errors": [{"code": 1200, "message": message}], "trace": "t"}))
}

fn token(world: &mut World, request: &Request) -> Outcome {
    let form = ["grant_type", "apikey", "response_type"].map(|name| request.form(name));
    if form != ["urn:ibm:params:oauth:grant-type:apikey", API_KEY, "cloud_iam"] {
        let message = format!("Provided API key {} could not be found.", form[1]);
        return Err(Response::json(
            400,
            json!({"errorCode": "BXNIM0415E", "errorMessage": message}),
        ));
    }
    world.tokens += 1;
    let token = format!("{SECRET}-{}", world.tokens);
    Ok(Response::json(200, json!({"access_token": token, "expires_in": world.token_seconds})))
}

/// Several processes each hold a token, so any that was issued will do.
fn check_token(world: &World, request: &Request) -> Result<(), Response> {
    let number = request.header("authorization").strip_prefix(&format!("Bearer {SECRET}-"));
    let is_issued =
        number.and_then(|n| n.parse().ok()).is_some_and(|n| (1..=world.tokens).contains(&n));
    is_issued.then_some(()).ok_or_else(|| error(401, "the token is not valid"))
}

fn admit(world: &World, request: &Request) -> Result<(), Response> {
    check_token(world, request)?;
    match [request.header("service-crn"), request.header("ibm-api-version")] {
        [CRN, "2026-04-15"] => Ok(()),
        _ => Err(error(403, "wrong instance or version")),
    }
}

fn instances(world: &mut World, request: &Request) -> Outcome {
    check_token(world, request)?;
    let (items, cursor) = match request.json()["search_cursor"].as_str() {
        None => (json!([{"crn": OTHER_CRN, "name": "paid"}]), "1"),
        Some("1") => (json!([{"crn": CRN, "name": "lab"}]), "2"),
        Some(_) => (json!([]), "3"),
    };
    Ok(Response::json(200, json!({"items": items, "search_cursor": cursor})))
}

fn backends(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let (chip, status) = (&world.chip, if world.chip.is_online { "online" } else { "offline" });
    let devices = json!([
        {"name": "ibm_resting", "status": {"name": "paused", "reason": "tuning"}, "queue_length": 0},
        {"name": DEVICE, "status": {"name": status}, "qubits": chip.qubits.len(), "queue_length": 7},
    ]);
    Ok(Response::json(200, json!({"devices": devices})))
}

fn configuration(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let configuration = json!({
        "backend_name": DEVICE,
        "n_qubits": world.chip.qubits.len(),
        "basis_gates": ["cz", "id", "rx", "rz", "rzz", "sx", "x"],
        "coupling_map": world.chip.couplers().flat_map(|(a, b, _)| [[a, b], [b, a]]).collect_vec(),
        "default_rep_delay": 500.0,
    });
    Ok(Response::json(200, configuration))
}

fn properties(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let gate = |name: &str, qubits: &[u32], error: f64| {
        let length = json!({"name": "gate_length", "value": 50, "unit": "ns"});
        let error = json!({"name": "gate_error", "value": error, "unit": ""});
        json!({"gate": name, "qubits": qubits, "parameters": [error, length]})
    };
    let pairs = world.chip.couplers().flat_map(|(a, b, works)| {
        ["cz", "rzz"].map(|name| gate(name, &[a, b], if works { Chip::PAIR_ERROR } else { 1.0 }))
    });
    let gates = world.chip.qubits.clone().map(|qubit| gate("sx", &[qubit], 0.0)).chain(pairs);
    let qubits = vec![json!([{"name": "readout_error", "value": 0.0}]); world.chip.qubits.len()];
    let date = "2026-12-01T00:00:00Z";
    Ok(Response::json(
        200,
        json!({"last_update_date": date, "qubits": qubits, "gates": gates.collect_vec()}),
    ))
}

/// The text and the shots of a job's one circuit.
fn circuit(job: &Value) -> Option<(&str, u64)> {
    let (params, program) = (&job["params"], &job["params"]["quantum_program"]);
    match job["program_id"].as_str()? {
        "sampler" if params["version"] == 2 && params["support_qiskit"] == false => {
            params["pubs"][0][0].as_str().zip(params["pubs"][0][2].as_u64())
        }
        "executor" if params["schema_version"] == "v2.0" && program["items"][0].is_object() => {
            program["circuits"]["data"][0].as_str().zip(program["shots"].as_u64())
        }
        _ => None,
    }
}

fn create(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let body = request.json();
    let found = circuit(&body).filter(|_| body["backend"] == DEVICE);
    let (text, shots) = found.ok_or_else(|| error(400, "the job does not fit its schema"))?;
    let run = world.chip.run(text, shots as usize).map_err(|why| error(400, &why))?;
    let key = body["tags"][0].as_str().unwrap_or_default().to_owned();
    let job = Job { id: "d4job".into(), key, request: body, run, stage: Stage::Queued };
    let id = world.create(job, false).map_err(|why| error(400, &why))?;
    Ok(Response::json(200, json!({"id": id, "backend": DEVICE})))
}

/// Gives one job on each page, the newest first.
fn search(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let offset = request.parameter("offset").map_or(0, |offset| offset.parse().unwrap());
    let tag = request.parameter("tags").unwrap_or_default();
    let found = world.visible().iter().rev().filter(|job| job.key == tag).collect_vec();
    let page =
        found.iter().skip(offset).take(1).map(|job| json!({"id": job.id, "tags": [job.key]}));
    Ok(Response::json(
        200,
        json!({"jobs": page.collect_vec(), "count": found.len(), "offset": offset}),
    ))
}

fn status(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let id = request.segment(2);
    let state = match world.poll(&id).ok_or_else(|| error(404, "no such job"))? {
        Some(Stage::Failed) => json!({"status": "Failed", "reason": FAILURE, "reason_code": 1517}),
        Some(stage) => json!({"status": format!("{stage:?}")}),
        None => json!({"status": "Pondering"}),
    };
    Ok(Response::json(200, json!({"id": id, "status": state["status"], "state": state})))
}

fn results(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let job = world.job(&request.segment(2)).filter(|job| job.stage == Stage::Completed);
    let job = job.ok_or_else(|| error(404, "no results"))?;
    let Run { measured, shots } = &job.run;
    let number = |bits: &[bool]| bits.iter().rev().fold(0u8, |sum, &bit| sum << 1 | u8::from(bit));
    if job.request["program_id"] == "sampler" {
        let hex = |shot: &Vec<bool>| {
            let digits = shot.chunks(4).rev().map(|digit| format!("{:x}", number(digit))).join("");
            format!("0x{:0>1}", digits.trim_start_matches('0'))
        };
        let register =
            json!({"samples": shots.iter().map(hex).collect_vec(), "num_bits": measured.len()});
        return Ok(Response::json(200, json!({"results": [{"data": {"c": register}}]})));
    }
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    zlib.write_all(&shots.concat().chunks(8).map(number).collect_vec()).unwrap();
    let data = BASE64_STANDARD.encode(zlib.finish().unwrap());
    let tensor = json!({"data": data, "shape": [shots.len(), measured.len()], "dtype": "bool"});
    Ok(Response::json(200, json!({"schema_version": "v2.0", "data": [{"results": {"c": tensor}}]})))
}

fn cancel(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    match world.cancel(&request.segment(2)) {
        Some(true) => Ok(Response::text(204, "")),
        Some(false) => Err(error(409, "the job can no longer be cancelled")),
        None => Err(error(404, "no such job")),
    }
}
