//! IBM Quantum Platform, over its REST API.
//!
//! IBM has no idempotency key, so each job carries a tag by which a lost one is found.

mod account;
mod devices;
mod instance;
mod results;

use itertools::Itertools;
use reqwest::Method;
use risqc_base::{Result, Runtime, refuse};
use risqc_compiler::manifest::Manifest;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::account::IbmAccount;
use self::instance::IbmInstance;
pub(super) use self::results::read;
use super::fault::FaultKind;
use super::http::{HttpCall, all_pages, escape};
use super::service::SessionState;
use super::session::Session;
use super::{
    Backend, CallFault, Delivery, DeviceEntry, IbmProgram, JobProgress, JobSpec, JobStatus, Login,
    Provider, Replay, RunOptions, Service, Ticket, Usage,
};

const API_VERSION: &str = "2026-04-15";
/// The reason code with which a cancelled job has in fact run out of time.
const RAN_TOO_LONG: &str = "1305";
/// IBM's own client waits 900 s for a job to be taken. To give up sooner would be to search for one
/// that is still on its way, and then to send it again.
const CREATION_TIMEOUTS: u32 = 30;
/// An empty tensor: base64 of zlib of no bytes.
const NO_ARGUMENTS: &str = "eJwDAAAAAAE=";
/// The same for the sampler: base64 of zlib of the `.npy` file of an empty array.
const NO_VALUES: &str = "eJyb7BfqGxDJyFDGUK2eklqcXKRupaBuk2ahrqOgnpZfVFKUmBefX5SSChJ3S8wpTgWKF2ckFqQC+RoGOpo6CrUKFAAuAFOzG1s=";
/// A job's own tag is this prefix and so many digits of its key. That is short, for IBM limits a
/// tag's length, and keeps 66 random bits.
const TAG_PREFIX: &str = "risqc-";
const TAG_DIGITS: usize = 18;
/// The most tags of a job and the most characters of a tag, by a published record of real jobs.
const MAX_TAGS: usize = 8;
const MAX_TAG_CHARS: usize = 86;

pub(super) fn connect(wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
    let session = Session::new(IbmAccount::find(wanted)?, None, runtime)?;
    let instance = IbmInstance::choose(&session)?;
    Ok(Box::new(Ibm { api_url: session.account.api_url(&instance.crn)?, instance, session }))
}

struct Ibm {
    session: Session<IbmAccount>,
    instance: IbmInstance,
    api_url: String,
}

#[derive(Deserialize)]
struct IbmJobPage {
    jobs: Vec<IbmJob>,
    count: Option<usize>,
}

#[derive(Deserialize)]
struct IbmJob {
    id: String,
    tags: Option<Vec<String>>,
    status: Option<String>,
    #[serde(default)]
    state: Value,
}

fn tag(key: uuid::Uuid) -> String {
    format!("{TAG_PREFIX}{:.TAG_DIGITS$}", key.simple().to_string())
}

/// The job's own tag, and then the user's.
fn tags(spec: &JobSpec) -> Result<Vec<String>> {
    let is_key =
        |rest: &str| rest.len() == TAG_DIGITS && rest.bytes().all(|b| b.is_ascii_hexdigit());
    let given = &spec.options.tags;
    // A job under another's tag would be taken for its duplicate, and cancelled.
    if let Some(taken) = given.iter().find(|tag| tag.strip_prefix(TAG_PREFIX).is_some_and(is_key)) {
        refuse!("{taken} has the form of the tags by which risqc finds its jobs"; "choose another `tag`");
    }
    if let Some(long) = given.iter().find(|tag| tag.chars().count() > MAX_TAG_CHARS) {
        refuse!("IBM does not take the `tag` {long}"; "a tag has up to {MAX_TAG_CHARS} characters");
    }
    let all = [tag(spec.key)].into_iter().chain(given.iter().unique().cloned()).collect_vec();
    if all.len() > MAX_TAGS {
        refuse!("a job cannot have {} tags", all.len() - 1; "IBM takes {} beside risqc's own", MAX_TAGS - 1);
    }
    Ok(all)
}

fn is_mock(backend: &str) -> bool {
    Provider::Ibm.names_a_mock(backend)
}

impl Ibm {
    fn call(&self, method: Method, path: &str) -> HttpCall {
        HttpCall::new(method, format!("{}{path}", self.api_url))
            .header("service-crn", &self.instance.crn)
            .header("ibm-api-version", API_VERSION)
    }

    fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, CallFault> {
        self.session.retry(self.call(Method::GET, path), |reply| reply.json())
    }

    fn raw_result(&self, job: &str) -> Result<Vec<u8>, CallFault> {
        let call = self.call(Method::GET, &format!("/jobs/{}/results", escape(job)));
        self.session.retry(call, |reply| Ok(reply.body))
    }

    /// What a failed job left in the place of its results, or the last line of its traceback.
    fn failure_text(&self, job: &str) -> Result<Option<String>> {
        let text = match self.raw_result(job) {
            Ok(raw) => String::from_utf8_lossy(&raw).into_owned(),
            Err(fault) if fault.is_refusal() => return Ok(None),
            Err(fault) => return Err(fault.error),
        };
        let last = text.contains("Traceback").then(|| text.trim().lines().next_back());
        Ok(Some(last.flatten().unwrap_or(&text).trim().to_owned()).filter(|text| !text.is_empty()))
    }
}

impl Service for Ibm {
    fn login(&self) -> Result<Login> {
        let (name, instance) = (self.session.account.name.clone(), Some(self.instance.crn.clone()));
        Ok(Login { name, instance, endpoint: self.api_url.clone() })
    }

    fn list(&self, _: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        Ok(self.listing(false)?.iter().map(|device| device.entry()).collect())
    }

    fn resolve(&self, name: &str) -> Result<String> {
        // A full name needs no listing, so a job is found again even after its device has gone.
        match name.starts_with("ibm_") || is_mock(name) {
            true => Ok(name.to_lowercase()),
            false => Ok(DeviceEntry::pick(&self.list(&mut Vec::new())?, name)?.id.clone()),
        }
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        self.describe_device(backend, None)
    }

    fn offer(&self, backend: &str, options: &RunOptions) -> Result<Backend> {
        let backend = self.describe_device(backend, options.rep_delay)?;
        let [allowance_seconds, allowance_resource_units] =
            if backend.is_mock { [None; 2] } else { self.allowance() };
        Ok(Backend {
            payer: Some(self.payer()),
            allowance_seconds,
            allowance_resource_units,
            ..backend
        })
    }

    fn draft(&self, spec: &JobSpec) -> Result<Value> {
        let (texts, shots) = (spec.circuits.iter().map(|it| &it.text).collect_vec(), spec.shots);
        let program = spec.options.ibm_program.unwrap_or_default();
        let mut params = match program {
            IbmProgram::Sampler => {
                let values = json!({"__type__": "ndarray", "__value__": NO_VALUES});
                let pubs = texts.iter().map(|text| json!([text, values, shots])).collect_vec();
                json!({"version": 2, "support_qiskit": false, "pubs": pubs})
            }
            IbmProgram::Executor => {
                let arguments = json!({"data": NO_ARGUMENTS, "shape": [0], "dtype": "f64"});
                let item =
                    json!({"item_type": "circuit", "shape": [], "circuit_arguments": arguments});
                let items = vec![item; texts.len()];
                json!({
                    "schema_version": "v2.0",
                    "options": {},
                    "quantum_program": {"shots": shots, "circuits": {"data": texts}, "items": items},
                })
            }
        };
        if let Some(seconds) = spec.options.rep_delay {
            let pause = json!({"rep_delay": seconds});
            params["options"] = match program {
                IbmProgram::Sampler => json!({"execution": pause}),
                IbmProgram::Executor => pause,
            };
        }
        let (backend, tags) = (&spec.backend.entry.id, tags(spec)?);
        let mut request = json!({"program_id": program, "backend": backend, "tags": tags});
        spec.max_seconds.into_iter().for_each(|cap| request["cost"] = cap.into());
        request["params"] = params;
        Ok(request)
    }

    fn send(&self, _: &Ticket, request: &Value) -> Result<String, CallFault> {
        let call = HttpCall { min_timeouts: CREATION_TIMEOUTS, ..self.call(Method::POST, "/jobs") };
        let explain = |fault: CallFault| match fault.kind {
            FaultKind::Conflict => fault.and_hint("the instance's usage limit may be spent"),
            _ => fault,
        };
        self.session.attempt(call.json(request)).map_err(explain)?.id("id")
    }

    fn replay(&self) -> Replay {
        Replay::Duplicates
    }

    fn find(&self, ticket: &Ticket) -> Result<Option<Vec<String>>> {
        let tag = tag(ticket.key);
        let mocks = if is_mock(&ticket.backend) { "&include_mocks=true" } else { "" };
        let mut offset = 0;
        let jobs = all_pages(|_| {
            let path = format!("/jobs?tags={tag}&exclude_params=true&offset={offset}{mocks}");
            let call = self.call(Method::GET, &path);
            let IbmJobPage { jobs, count } = self.session.retry(call, |reply| {
                let page: IbmJobPage = reply.json()?;
                // Believing this page would mean paying again for a job that it counts.
                match page.jobs.is_empty() && page.count.is_some_and(|count| count > offset) {
                    true => Err(CallFault::garbled("it counts jobs that it does not list")),
                    false => Ok(page),
                }
            })?;
            offset += jobs.len();
            Ok((jobs, count.filter(|&count| count > offset).map(|_| offset.to_string())))
        })?;
        let is_ours = |job: &IbmJob| job.tags.as_ref().is_some_and(|tags| tags.contains(&tag));
        // IBM lists the newest first.
        Ok(Some(jobs.into_iter().rev().filter(is_ours).map(|job| job.id).collect()))
    }

    fn progress(&self, ticket: &Ticket, job: &str) -> Result<JobProgress> {
        let path = format!("/jobs/{}?exclude_params=true", escape(job));
        let IbmJob { status, state, .. } = self.get(&path)?;
        let word = state["status"].as_str().or(status.as_deref()).unwrap_or_default();
        let code = [&state["reason_code"], &state["reasonCode"]].into_iter().find(|c| !c.is_null());
        let code = code.map(|code| code.to_string().replace('"', ""));
        let status = match &*word.to_lowercase() {
            "queued" => JobStatus::Queued,
            "running" => JobStatus::Running,
            "completed" => JobStatus::Completed,
            "failed" | "cancelled - ran too long" => JobStatus::Failed,
            "cancelled" if code.as_deref() == Some(RAN_TOO_LONG) => JobStatus::Failed,
            "cancelled" => JobStatus::Cancelled,
            _ => JobStatus::Unknown,
        };
        let said = |key: &str| state[key].as_str().filter(|text| !text.is_empty());
        let is_held = || !is_mock(&ticket.backend) && self.allowance().contains(&Some(0.0));
        let reason = match said("reason") {
            Some(reason) => Some(reason.to_owned()),
            None if status == JobStatus::Failed => {
                self.failure_text(job)?.or(Some(word.to_owned()))
            }
            None if status == JobStatus::Queued && is_held() => {
                Some("the instance's allowance of QPU time is spent".to_owned())
            }
            None => None,
        };
        let code = code.map(|code| format!(" (code {code})")).unwrap_or_default();
        let solution = said("reason_solution").or(said("reasonSolution")).map(str::to_owned);
        let sentences = [reason.map(|reason| reason + &code), solution].into_iter().flatten();
        let reason = sentences.reduce(|why, solution| format!("{why}; {solution}"));
        Ok(self.session.http.progress(status, word, reason))
    }

    fn fetch(&self, _: &Ticket, job: &str, _: &Value, _: &[Manifest]) -> Result<Delivery> {
        Ok(Delivery::Result(self.raw_result(job)?))
    }

    fn usage(&self, job: &str, _: Option<&[u8]>) -> Usage {
        match self.get::<Value>(&format!("/jobs/{}/metrics", escape(job))) {
            Ok(metrics) if metrics["usage"]["status"] == "pending" => Usage::Pending,
            Ok(metrics) => Usage::Final(metrics["usage"]["qpu_charge_time_seconds"].as_f64()),
            Err(fault) if fault.is_refusal() => Usage::Final(None),
            Err(_) => Usage::Pending,
        }
    }

    fn cancel(&self, _: &Ticket, job: &str) -> Result<()> {
        let call = self.call(Method::POST, &format!("/jobs/{}/cancel", escape(job)));
        CallFault::unless_too_late(self.session.retry(call, Ok))
    }

    fn has_sessions(&self) -> bool {
        true
    }

    fn open_session(&self, backend: &str, max_seconds: u32) -> Result<String> {
        let request = json!({"mode": "dedicated", "backend": backend, "max_ttl": max_seconds});
        Ok(self.session.attempt(self.call(Method::POST, "/sessions").json(&request))?.id("id")?)
    }

    fn join_session(&self, request: &mut Value, session: Option<&str>) {
        match session {
            Some(id) => request["session_id"] = id.into(),
            None => _ = request.as_object_mut().map(|keys| keys.shift_remove("session_id")),
        }
    }

    fn session_state(&self, session: &str) -> Result<SessionState> {
        match self.get::<Value>(&format!("/sessions/{}", escape(session))) {
            Ok(details) => Ok(SessionState {
                is_open: details["accepting_jobs"] != false
                    && !details["state"].as_str().is_some_and(|it| it.ends_with("closed")),
                seconds: details["elapsed_time"].as_f64(),
            }),
            Err(fault) if fault.is_refusal() => Ok(SessionState::default()),
            Err(fault) => Err(fault.error),
        }
    }

    fn close_session(&self, session: &str) -> Result<()> {
        let call = self.call(Method::PATCH, &format!("/sessions/{}", escape(session)));
        CallFault::unless_too_late(
            self.session.retry(call.json(&json!({"accepting_jobs": false})), Ok),
        )
    }
}
