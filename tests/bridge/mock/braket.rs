//! Amazon Braket, with the parts of S3 and STS that it needs.

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::http::{Handler, Outcome, Request, Response, decode};
use super::sigv4::signed_region;
pub use super::sigv4::{ACCESS_KEY, SECRET_KEY, SESSION_TOKEN};
use super::{Chip, FAILURE, Job, Run, Stage, Step, World};

const REGION: &str = "eu-north-1";
pub const ARN: &str = "arn:aws:braket:eu-north-1::device/qpu/iqm/Testbed";
const SIMULATOR: &str = "arn:aws:braket:::device/quantum-simulator/amazon/sv1";
const RETIRED: &str = "arn:aws:braket:us-west-1::device/qpu/rigetti/Aspen-9";
pub const DEFAULT_BUCKET: &str = "amazon-braket-eu-north-1-123456789012";
const PROGRAM: &str = "braket.ir.openqasm.program";
pub const PROGRAM_SET: &str = "braket.ir.openqasm.program_set";
/// A bucket that the user has made in another region.
pub const OWN_BUCKET: &str = "lab.results";

pub fn route(request: &Request) -> Option<(Step, Handler)> {
    Some(match (&*request.method, &request.segments()[..]) {
        ("POST", ["sts", ""]) => (Step::SignIn, identity),
        ("PUT", ["s3", _]) => (Step::Prepare, create_bucket),
        ("GET", ["s3", _, _, ..]) => (Step::Result, object),
        ("POST", ["devices"]) => (Step::Devices, devices),
        ("GET", ["device", _]) => (Step::Device, device),
        ("GET", ["role"]) => (Step::SignIn, container_role),
        ("POST", ["spending-limits"]) => (Step::Allowance, spending_limits),
        ("POST", ["quantum-task"]) => (Step::Create, create),
        ("POST", ["quantum-tasks"]) => (Step::Search, search),
        ("GET", ["quantum-task", _]) => (Step::Status, status),
        ("PUT", ["quantum-task", _, "cancel"]) => (Step::Cancel, cancel),
        _ => return None,
    })
}

fn error(status: u16, kind: &str, message: &str) -> Response {
    Response::json(status, json!({"message": message})).header("x-amzn-errortype", kind)
}

fn xml_error(status: u16, code: &str) -> Response {
    Response::text(status, format!("<Error><Code>{code}</Code><Message>no</Message></Error>"))
}

fn missing() -> Response {
    error(404, "ResourceNotFoundException", "it is not in this region")
}

fn admit(request: &Request, service: &str) -> Result<String, Response> {
    let refusal = || error(403, "InvalidSignatureException", "the signature does not match");
    signed_region(request, service).ok_or_else(refusal)
}

/// Tasks exist only in their device's region.
fn admit_here(request: &Request) -> Result<(), Response> {
    if admit(request, "braket")? == REGION { Ok(()) } else { Err(missing()) }
}

fn identity(_: &mut World, request: &Request) -> Outcome {
    admit(request, "sts")?;
    let account =
        "<GetCallerIdentityResult><Account>123456789012</Account></GetCallerIdentityResult>";
    let is_known = request.form("Action") == "GetCallerIdentity";
    is_known.then(|| Response::text(200, account)).ok_or_else(|| xml_error(400, "InvalidAction"))
}

fn container_role(_: &mut World, _: &Request) -> Outcome {
    let keys = json!({"AccessKeyId": ACCESS_KEY, "SecretAccessKey": SECRET_KEY, "Token": SESSION_TOKEN, "Expiration": "2999-01-01T00:00:00Z"});
    Ok(Response::json(200, keys))
}

fn create_bucket(world: &mut World, request: &Request) -> Outcome {
    let constraint = format!("<LocationConstraint>{}<", admit(request, "s3")?);
    if !String::from_utf8_lossy(&request.body).contains(&constraint) {
        return Err(xml_error(400, "IllegalLocationConstraintException"));
    }
    if world.buckets.contains(&request.segment(1)) {
        return Err(xml_error(409, "BucketAlreadyOwnedByYou"));
    }
    world.buckets.push(request.segment(1));
    Ok(Response::text(200, ""))
}

fn summary(chip: &Chip, arn: &str) -> Value {
    let (maker, name, status) = match arn {
        ARN => ("IQM", "Testbed", if chip.is_online { "ONLINE" } else { "OFFLINE" }),
        SIMULATOR => ("Amazon Braket", "SV1", "ONLINE"),
        _ => ("Rigetti", "Aspen-9", "RETIRED"),
    };
    json!({"deviceArn": arn, "deviceName": name, "providerName": maker, "deviceStatus": status})
}

/// The device's region has three pages, of which the first is empty.
fn devices(world: &mut World, request: &Request) -> Outcome {
    let (region, query) = (admit(request, "braket")?, request.json());
    let (arns, next) = match (&*region, query["nextToken"].as_str()) {
        _ if !query["filters"].is_array() => {
            return Err(error(400, "ValidationException", "filters"));
        }
        (REGION, None) => (vec![], Some("a")),
        (REGION, Some("a")) => (vec![SIMULATOR], Some("b")),
        (REGION, _) => (vec![ARN], None),
        ("us-west-1", _) => (vec![SIMULATOR, RETIRED], None),
        _ => (vec![], None),
    };
    let devices = arns.into_iter().map(|arn| summary(&world.chip, arn)).collect_vec();
    Ok(Response::json(200, json!({"devices": devices, "nextToken": next})))
}

fn capabilities(chip: &Chip) -> Value {
    let pair = |(a, b, works): (u32, u32, bool)| {
        let fidelity = if works { 1.0 - Chip::PAIR_ERROR } else { 0.5 };
        let figures = json!({"twoQubitGateFidelity": [{"gateName": "CZ", "fidelity": fidelity}]});
        (format!("{a}-{b}"), figures)
    };
    let graph: Map<_, _> =
        chip.couplers().map(|(a, b, _)| (a.to_string(), json!([b.to_string()]))).collect();
    json!({
        "service": {"shotsRange": [10, 20000], "deviceCost": {"price": 0.00145, "unit": "shot"}},
        "action": {"braket.ir.openqasm.program": {"supportedPragmas": ["verbatim"]}},
        "paradigm": {
            "qubitCount": chip.qubits.len(),
            "nativeGateSet": ["cz", "prx"],
            "connectivity": {"fullyConnected": false, "connectivityGraph": graph},
        },
        "standardized": {"twoQubitProperties": chip.couplers().map(pair).collect::<Map<_, _>>()},
    })
}

fn device(world: &mut World, request: &Request) -> Outcome {
    let arn = request.segment(1);
    let capabilities = match (&*arn, &*admit(request, "braket")?) {
        (ARN, REGION) => world.patched("capabilities", capabilities(&world.chip)),
        (SIMULATOR, _) => json!({
            "service": {"shotsRange": [0, 100000], "deviceCost": {"price": 0.075, "unit": "minute"}},
            "action": {"braket.ir.openqasm.program": {"supportedPragmas": []}},
            "paradigm": {"qubitCount": 34},
        }),
        _ => return Err(missing()),
    };
    let mut device = summary(&world.chip, &arn);
    device["deviceCapabilities"] = capabilities.to_string().into();
    device["deviceQueueInfo"] = json!([
        {"queue": "QUANTUM_TASKS_QUEUE", "queueSize": "5", "queuePriority": "Normal"},
        {"queue": "QUANTUM_TASKS_QUEUE", "queueSize": "2", "queuePriority": "Priority"},
        {"queue": "JOBS_QUEUE", "queueSize": "40"},
    ]);
    Ok(Response::json(200, if arn == ARN { world.patched("device", device) } else { device }))
}

fn spending_limits(world: &mut World, request: &Request) -> Outcome {
    admit_here(request)?;
    Ok(Response::json(200, world.patched("allowance", json!({"spendingLimits": []}))))
}

fn create(world: &mut World, request: &Request) -> Outcome {
    admit_here(request)?;
    let (body, invalid) = (request.json(), |why: &str| error(400, "ValidationException", why));
    let action: Value =
        serde_json::from_str(body["action"].as_str().unwrap_or("")).unwrap_or_default();
    let key = body["clientToken"].as_str().filter(|key| (1..=64).contains(&key.len()));
    let limits = &world.patched("capabilities", json!({}))["action"][PROGRAM_SET];
    let programs = match action["programs"].as_array() {
        Some(programs) if action["braketSchemaHeader"]["name"] == PROGRAM_SET => {
            let within = |size: Option<u64>, key: &str| size <= limits[key].as_u64();
            let fits = within(Some(programs.len() as u64), "maximumExecutables")
                && within(body["shots"].as_u64(), "maximumTotalShots");
            programs.iter().filter(|_| fits).collect()
        }
        _ => vec![&action],
    };
    let count = programs.len() as u64;
    let shots = body["shots"].as_u64().filter(|all| all.checked_rem(count) == Some(0));
    let shots = shots.map(|all| all / count).filter(|shots| (10..=20000).contains(shots));
    let is_valid = body["deviceArn"] == ARN
        && programs.iter().all(|program| program["braketSchemaHeader"]["name"] == PROGRAM)
        && body["outputS3KeyPrefix"].is_string();
    let sources: Option<Vec<_>> =
        programs.iter().map(|program| program["source"].as_str()).collect();
    let (Some(key), Some(shots), Some(sources), true) = (key, shots, sources, is_valid) else {
        return Err(invalid("the task does not fit its schema"));
    };
    if !world.buckets.iter().any(|bucket| body["outputS3Bucket"] == **bucket) {
        return Err(invalid("the bucket does not exist"));
    }
    if let Some(refusal) = world.patches.get("refusal") {
        return Err(
            Response::json(400, refusal.clone()).header("x-amzn-errortype", "ValidationException")
        );
    }
    let runs = sources.into_iter().map(|source| world.chip.run(source, shots as usize));
    let runs = runs.collect::<Result<_, _>>().map_err(|why| invalid(&why))?;
    let (id, key) =
        (format!("arn:aws:braket:{REGION}:123456789012:quantum-task/t"), key.to_owned());
    let job = Job { id, key, request: body, runs, stage: Stage::Queued, has_started: false };
    let arn = world.create(job, true).map_err(|why| invalid(&why))?;
    Ok(Response::json(201, json!({"quantumTaskArn": arn})))
}

/// Someone else's task is on the first page, and ours are on the second.
fn search(world: &mut World, request: &Request) -> Outcome {
    admit_here(request)?;
    if request.json()["nextToken"].is_null() {
        let other = json!({"quantumTaskArn": "arn:other", "tags": {"risqc-key": "other"}});
        return Ok(Response::json(200, json!({"quantumTasks": [other], "nextToken": "a"})));
    }
    let task = |job: &Job| json!({"quantumTaskArn": job.id, "tags": job.request["tags"]});
    Ok(Response::json(200, json!({"quantumTasks": world.visible().iter().map(task).collect_vec()})))
}

fn directory(job: &Job) -> String {
    let prefix = job.request["outputS3KeyPrefix"].as_str().unwrap();
    format!("{prefix}/{}", job.id.rsplit('/').next().unwrap())
}

/// A program set that fails or is cancelled while it runs still has the circuits that did not.
fn has_run(job: &Job) -> bool {
    let is_cut_short = job.has_started && job.stage != Stage::Running && job.runs.len() > 1;
    job.stage == Stage::Completed || is_cut_short
}

fn successes(job: &Job) -> impl Iterator<Item = &Run> {
    job.runs.iter().filter(|run| has_run(job) && !run.is_doomed)
}

/// A file in a task's folder.
fn file(job: &Job, name: &str) -> Option<Value> {
    let measured = |run: &Run| {
        // A device gives its columns in an order of its own.
        let columns = (3..run.measured.len()).chain([1, 0, 2]).collect_vec();
        let row = |shot: &Vec<bool>| columns.iter().map(|&bit| u8::from(shot[bit])).collect_vec();
        json!({
            "measuredQubits": columns.iter().map(|&bit| run.measured[bit]).collect_vec(),
            "measurements": run.shots.iter().map(row).collect_vec(),
        })
    };
    let program = |at| format!("programs/{at}/results.json");
    let run = |at: &str| job.runs.get(at.parse::<usize>().ok()?);
    Some(match (&job.runs[..], &name.split('/').collect_vec()[..]) {
        ([only], ["results.json"]) => measured(only),
        (runs, ["results.json"]) => {
            let all = (0..runs.len()).map(program).collect_vec();
            json!({"programResults": all, "taskMetadata": "metadata.json"})
        }
        (_, ["metadata.json"]) => json!({"requestedShots": job.request["shots"]}),
        (_, ["programs", at, "results.json"]) if run(at).is_some() => {
            json!({"executableResults": ["executables/0.json"]})
        }
        (_, ["programs", at, "executables", "0.json"]) => match run(at)? {
            run if run.is_doomed => {
                json!({"failureMetadata": {"failureReason": format!("{FAILURE}, says {SESSION_TOKEN}")}})
            }
            run => measured(run),
        },
        _ => return None,
    })
}

fn status(world: &mut World, request: &Request) -> Outcome {
    admit_here(request)?;
    let stage = world.poll(&request.segment(1)).ok_or_else(missing)?;
    let job = world.job(&request.segment(1)).unwrap();
    let task = json!({
        "status": stage.map_or("PONDERING".to_owned(), |stage| format!("{stage:?}").to_uppercase()),
        "failureReason": (stage == Some(Stage::Failed)).then_some(FAILURE),
        "numSuccessfulShots": successes(job).map(|run| run.shots.len()).sum::<usize>(),
        "queueInfo": {"position": if stage == Some(Stage::Queued) { "3" } else { "None" }},
        "outputS3Bucket": job.request["outputS3Bucket"],
        "outputS3Directory": directory(job),
    });
    Ok(Response::json(200, world.patched("task", task)))
}

fn object(world: &mut World, request: &Request) -> Outcome {
    let home = if request.segment(1) == OWN_BUCKET { "us-east-2" } else { REGION };
    if admit(request, "s3")? != home {
        return Err(xml_error(301, "PermanentRedirect").header("x-amz-bucket-region", home));
    }
    let held = |job: &Job| {
        let (bucket, path) = (job.request["outputS3Bucket"].as_str()?, decode(&request.path));
        let name = path.strip_prefix(&format!("/s3/{bucket}/{}/", directory(job)))?;
        file(job, name)
    };
    let found = world.jobs.iter().filter(|job| has_run(job)).find_map(held);
    Ok(Response::json(200, found.ok_or_else(|| xml_error(404, "NoSuchKey"))?))
}

fn cancel(world: &mut World, request: &Request) -> Outcome {
    admit_here(request)?;
    if !request.json()["clientToken"].is_string() {
        return Err(error(400, "ValidationException", "clientToken is required"));
    }
    match world.cancel(&request.segment(1)).ok_or_else(missing)? {
        true => Ok(Response::json(200, json!({"cancellationStatus": "CANCELLING"}))),
        false => Err(error(409, "ConflictException", "the task has started")),
    }
}
