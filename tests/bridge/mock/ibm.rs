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
pub const MOCK: &str = "mock_testbed";

pub fn route(request: &Request) -> Option<(Step, Handler)> {
    Some(match (&*request.method, &request.segments()[..]) {
        ("POST", ["identity", "token"]) => (Step::SignIn, token),
        ("POST", ["v3", "resources", "search"]) => (Step::SignIn, instances),
        ("GET", ["catalog", _]) => (Step::SignIn, plan),
        ("GET", ["v1", "instances", "usage"]) => (Step::Allowance, allowance),
        ("GET", ["v1", "jobs", _, "metrics"]) => (Step::Usage, metrics),
        ("GET", ["v1", "backends"]) => (Step::Devices, backends),
        ("GET", ["v1", "backends", DEVICE | MOCK, "configuration"]) => {
            (Step::Device, configuration)
        }
        ("GET", ["v1", "backends", DEVICE | MOCK, "properties"]) => (Step::Device, properties),
        ("POST", ["v1", "jobs"]) => (Step::Create, create),
        ("GET", ["v1", "jobs"]) => (Step::Search, search),
        ("GET", ["v1", "jobs", _]) => (Step::Status, status),
        ("GET", ["v1", "jobs", _, "results"]) => (Step::Result, results),
        ("POST", ["v1", "jobs", _, "cancel"]) => (Step::Cancel, cancel),
        ("POST", ["v1", "sessions"]) => (Step::Session, open_session),
        ("GET" | "PATCH", ["v1", "sessions", _]) => (Step::Session, session),
        _ => return None,
    })
}

fn open_session(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let (body, refusal) =
        (request.json(), "You are not authorized to run a session when using the open plan.");
    let sessions = world.sessions.as_mut().ok_or_else(|| error(400, refusal))?;
    if body["mode"] != "dedicated" || body["backend"] != DEVICE || !body["max_ttl"].is_u64() {
        return Err(error(400, "the session does not fit its schema"));
    }
    let id = format!("session{}", sessions.len());
    sessions.push(json!({"id": id, "max_ttl": body["max_ttl"], "state": "open", "accepting_jobs": true, "elapsed_time": 20}));
    Ok(Response::json(200, json!({"id": id})))
}

fn find_session<'a>(world: &'a mut World, id: &str) -> Result<&'a mut Value, Response> {
    world
        .sessions
        .iter_mut()
        .flatten()
        .find(|it| it["id"] == id)
        .ok_or_else(|| error(404, "no such session"))
}

fn session(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let session = find_session(world, &request.segment(2))?;
    if request.method == "PATCH" && request.json()["accepting_jobs"] == false {
        (session["state"], session["accepting_jobs"]) = ("closed".into(), false.into());
    }
    Ok(Response::json(200, session.clone()))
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
    let listed = |crn: &str, name: &str, plan: &str, tags: &[&str]| {
        let mut item =
            json!({"crn": crn, "name": name, "service_plan_unique_id": plan, "tags": tags});
        let fields = request.json()["fields"].as_array().unwrap().clone();
        item.as_object_mut().unwrap().retain(|key, _| fields.contains(&json!(key)));
        json!([item])
    };
    let (items, cursor) = match request.json()["search_cursor"].as_str() {
        None => (listed(OTHER_CRN, "paid", "plan-1", &["team"]), "1"),
        Some("1") => (listed(CRN, "lab", "plan-2", &["team", "ris"]), "2"),
        Some(_) => (json!([]), "3"),
    };
    Ok(Response::json(200, json!({"items": items, "search_cursor": cursor})))
}

fn plan(world: &mut World, request: &Request) -> Outcome {
    check_token(world, request)?;
    let name = if request.segment(1) == "plan-1" { "Pay-As-You-Go" } else { "Open" };
    Ok(Response::json(200, json!({"overview_ui": {"en": {"display_name": name}}})))
}

fn allowance(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let usage = json!({"usage_limit_seconds": 600, "usage_consumed_seconds": 100, "usage_limit_reached": false});
    Ok(Response::json(200, world.patched("allowance", usage)))
}

fn metrics(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let usage = json!({"status": "complete", "qpu_charge_time_seconds": 3, "value": 0.5});
    Ok(Response::json(200, json!({"usage": world.patched("usage", usage)})))
}

fn backends(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let (chip, status) = (&world.chip, if world.chip.is_online { "online" } else { "offline" });
    let device = json!({"name": DEVICE, "status": {"name": status}, "qubits": chip.qubits.len(), "queue_length": 7});
    let mut devices = vec![
        json!({"name": "ibm_resting", "status": {"name": "paused", "reason": "tuning"}, "queue_length": 0}),
        world.patched("device", device),
    ];
    if request.parameter("include_mocks").is_some() {
        devices.push(json!({"name": MOCK, "class": "mock", "status": {"name": "online"}}));
    }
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
        "rep_delay_range": [10.0, 2000.0],
        "dynamic_reprate_enabled": true,
    });
    Ok(Response::json(200, world.patched("configuration", configuration)))
}

fn properties(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let stopped = world.patched("out of service", json!(null));
    let operational =
        |part: &str| json!({"name": "operational", "value": u8::from(stopped != part)});
    let gate = |name: &str, qubits: &[u32], error: f64| {
        let length = json!({"name": "gate_length", "value": 50, "unit": "ns"});
        let error = json!({"name": "gate_error", "value": error, "unit": ""});
        let parameters = [error, length, operational(&format!("{name} {qubits:?}"))];
        json!({"gate": name, "qubits": qubits, "parameters": parameters})
    };
    let pairs = world.chip.couplers().flat_map(|(a, b, works)| {
        ["cz", "rzz"].map(|name| gate(name, &[a, b], if works { Chip::PAIR_ERROR } else { 1.0 }))
    });
    let singles = world.chip.qubits.clone().cartesian_product(["sx", "x", "rx", "measure"]);
    let gates = singles.map(|(qubit, name)| gate(name, &[qubit], 0.0)).chain(pairs);
    let figures = |qubit| json!([{"name": "readout_error", "value": 0.0}, operational(&format!("qubit {qubit}"))]);
    let qubits = world.chip.qubits.clone().map(figures).collect_vec();
    let date = "2026-12-01T00:00:00Z";
    Ok(Response::json(
        200,
        json!({"last_update_date": date, "qubits": qubits, "gates": gates.collect_vec()}),
    ))
}

/// The text and the shots of each of a job's circuits.
fn circuits(job: &Value) -> Option<Vec<(&str, u64)>> {
    let (params, program) = (&job["params"], &job["params"]["quantum_program"]);
    match job["program_id"].as_str()? {
        "sampler" if params["version"] == 2 && params["support_qiskit"] == false => {
            let pubs = params["pubs"].as_array()?.iter();
            pubs.map(|it| {
                it[0].as_str().filter(|_| it[1]["__type__"] == "ndarray").zip(it[2].as_u64())
            })
            .collect()
        }
        "executor" if params["schema_version"] == "v2.0" => {
            let texts = program["circuits"]["data"].as_array()?;
            (program["items"].as_array()?.len() == texts.len()).then_some(())?;
            texts.iter().map(|text| text.as_str().zip(program["shots"].as_u64())).collect()
        }
        _ => None,
    }
}

fn create(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let body = request.json();
    let tags = body["tags"].as_array().map_or(&[][..], Vec::as_slice);
    if request.body.len() > 50_000_000 {
        return Err(error(413, "the request is too large"));
    } else if tags.len() > 8 || tags.iter().any(|tag| tag.as_str().is_none_or(|tag| tag.len() > 86))
    {
        return Err(error(400, "the tags do not fit their schema"));
    }
    if let Some(id) = body["session_id"].as_str()
        && find_session(world, id)?["accepting_jobs"] == false
    {
        return Err(error(409, "the session has been closed"));
    }
    let found = circuits(&body).filter(|_| body["backend"] == DEVICE || body["backend"] == MOCK);
    let found = found.ok_or_else(|| error(400, "the job does not fit its schema"))?;
    let runs = found.into_iter().map(|(text, shots)| world.chip.run(text, shots as usize));
    let runs = runs.collect::<Result<_, _>>().map_err(|why| error(400, &why))?;
    let key = body["tags"][0].as_str().unwrap_or_default().to_owned();
    let job = Job {
        id: "d4job".into(),
        key,
        request: body,
        runs,
        stage: Stage::Queued,
        has_started: false,
    };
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
        Some(Stage::Failed) => {
            json!({"status": "Failed", "reason": FAILURE, "reason_code": 1517, "reason_solution": "Cool it"})
        }
        Some(stage) => json!({"status": format!("{stage:?}")}),
        None => json!({"status": "Pondering"}),
    };
    Ok(Response::json(200, json!({"id": id, "status": state["status"], "state": state})))
}

fn results(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let job = world.job(&request.segment(2)).filter(|job| job.stage == Stage::Completed);
    let job = job.ok_or_else(|| error(404, "no results"))?;
    let number = |bits: &[bool]| bits.iter().rev().fold(0u8, |sum, &bit| sum << 1 | u8::from(bit));
    let sampled = |Run { measured, shots, .. }: &Run| {
        let hex = |shot: &Vec<bool>| {
            let digits = shot.chunks(4).rev().map(|digit| format!("{:x}", number(digit))).join("");
            format!("0x{:0>1}", digits.trim_start_matches('0'))
        };
        json!({"data": {"c": {"samples": shots.iter().map(hex).collect_vec(), "num_bits": measured.len()}}})
    };
    let executed = |Run { measured, shots, .. }: &Run| {
        let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        zlib.write_all(&shots.concat().chunks(8).map(number).collect_vec()).unwrap();
        let data = BASE64_STANDARD.encode(zlib.finish().unwrap());
        json!({"results": {"c": {"data": data, "shape": [shots.len(), measured.len()], "dtype": "bool"}}})
    };
    let result = match job.request["program_id"] == "sampler" {
        true => json!({"results": job.runs.iter().map(sampled).collect_vec()}),
        false => {
            json!({"schema_version": "v2.0", "data": job.runs.iter().map(executed).collect_vec()})
        }
    };
    Ok(Response::json(200, result))
}

fn cancel(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    match world.cancel(&request.segment(2)) {
        Some(true) => Ok(Response::text(204, "")),
        Some(false) => Err(error(409, "the job can no longer be cancelled")),
        None => Err(error(404, "no such job")),
    }
}
