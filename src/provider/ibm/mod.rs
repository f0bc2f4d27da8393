//! IBM Quantum Platform, over its REST API.
//!
//! IBM has no idempotency key, so each job carries a tag by which a lost one is found.

mod account;
pub(super) mod results;
mod session;

use reqwest::Method;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::account::Account;
use self::session::Session;
use super::fault::Verdict;
use super::http::{Call, Reply, all_pages, escape, printable};
use super::{
    Backend, Delivery, Entry, Fault, IbmProgram, JobStatus, Login, Order, Pace, Progress, Replay,
    Service, Tariff, Ticket,
};
use crate::device::Device;
use crate::{Error, Result};

const API_VERSION: &str = "2026-04-15";
const MAX_SHOTS: u64 = 10_000_000;
/// From IBM's guide to workload usage: the time to load a job, and the usual pause between shots.
const OVERHEAD_SECONDS: f64 = 2.0;
const USUAL_REP_DELAY_MICROSECONDS: f64 = 250.0;
/// The reason code with which a cancelled job has in fact run out of time.
const RAN_TOO_LONG: &str = "1305";
/// IBM's own client waits 900 s for a job to be taken. To give up sooner would be to search for one
/// that is still on its way, and then to send it again.
const CREATION_TIMEOUTS: u32 = 30;
/// An empty tensor: base64 of zlib of no bytes.
const NO_ARGUMENTS: &str = "eJwDAAAAAAE=";

pub(super) struct Ibm {
    session: Session,
    crn: String,
    api_url: String,
}

#[derive(Deserialize)]
struct Backends {
    devices: Vec<ListedBackend>,
}

#[derive(Deserialize)]
struct ListedBackend {
    name: String,
    #[serde(default)]
    status: Value,
    qubits: Option<usize>,
    queue_length: Option<i64>,
}

#[derive(Deserialize)]
struct Jobs {
    jobs: Vec<Job>,
    count: Option<usize>,
}

#[derive(Deserialize)]
struct Job {
    id: String,
    tags: Option<Vec<String>>,
    status: Option<String>,
    #[serde(default)]
    state: Value,
}

/// Short, for IBM limits a tag's length. It keeps 66 random bits of the key.
fn tag(key: uuid::Uuid) -> String {
    format!("risqc-{:.18}", key.simple().to_string())
}

/// IBM's stand-ins validate a job and run nothing. Listings show them only on request.
fn is_mock(backend: &str) -> bool {
    backend.starts_with("mock_")
}

impl Ibm {
    pub(super) fn connect(wanted: &Login, pace: Pace) -> Result<Self> {
        let session = Session::new(Account::find(wanted)?, pace)?;
        let crn = session.instance()?;
        Ok(Self { api_url: session.account.api_url(&crn)?, crn, session })
    }

    fn call(&self, method: Method, path: &str) -> Call {
        Call::new(method, format!("{}{path}", self.api_url))
            .header("service-crn", &self.crn)
            .header("ibm-api-version", API_VERSION)
    }

    /// Gets a path until `read` accepts the reply.
    fn read<T>(&self, path: &str, read: impl Fn(Reply) -> Result<T, Fault>) -> Result<T, Fault> {
        self.session.http.pace.retry(|| read(self.session.attempt(self.call(Method::GET, path))?))
    }

    fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Fault> {
        self.read(path, |reply| reply.json())
    }

    fn entries(&self, with_mocks: bool) -> Result<Vec<Entry>> {
        let path = if with_mocks { "/backends?include_mocks=true" } else { "/backends" };
        let entry = |ListedBackend { name, status, qubits, queue_length }| Entry {
            status: printable(status["name"].as_str().unwrap_or("unknown")).to_lowercase(),
            queue: queue_length.and_then(|length| length.try_into().ok()),
            id: printable(&name),
            name: printable(&name),
            qubits,
        };
        Ok(self
            .get::<Backends>(path)
            .map_err(Fault::into_error)?
            .devices
            .into_iter()
            .map(entry)
            .collect())
    }

    /// What a failed job left in the place of its results, or the last line of its traceback.
    fn last_words(&self, job: &str) -> Result<Option<String>> {
        let text = match self.read(&format!("/jobs/{}/results", escape(job)), Ok) {
            Ok(reply) => String::from_utf8_lossy(&reply.body).into_owned(),
            Err(fault) if fault.is_refusal() => return Ok(None),
            Err(fault) => return Err(fault.error),
        };
        let last = text.contains("Traceback").then(|| text.trim().lines().next_back());
        Ok(Some(last.flatten().unwrap_or(&text).trim().to_owned()).filter(|text| !text.is_empty()))
    }
}

impl Service for Ibm {
    fn login(&self) -> Result<Login> {
        let (name, instance) = (self.session.account.name.clone(), Some(self.crn.clone()));
        Ok(Login { name, instance, endpoint: self.api_url.clone() })
    }

    fn list(&self, _: &mut Vec<String>) -> Result<Vec<Entry>> {
        self.entries(false)
    }

    fn resolve(&self, name: &str) -> Result<String> {
        // A full name needs no listing, so a job is found again even after its device has gone.
        match name.starts_with("ibm_") || is_mock(name) {
            true => Ok(name.to_lowercase()),
            false => Ok(Entry::pick(&self.entries(false)?, name)?.id.clone()),
        }
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let entry = Entry::pick(&self.entries(is_mock(backend))?, backend)?.clone();
        if entry.id != backend {
            return Err(Error::input(format!("the account has no device called {backend}"))
                .with_hint(format!("did you mean {}?", entry.id)));
        }
        let path = format!("/backends/{}", escape(backend));
        let (rep_delay, device) = self
            .session
            .http
            .pace
            .retry(|| {
                let get =
                    |part| self.session.attempt(self.call(Method::GET, &format!("{path}/{part}")));
                let configuration: Value = get("configuration")?.json()?;
                let mut properties: Value = get("properties")?.json()?;
                // IBM's own client overwrites this name too.
                let properties =
                    properties.as_object_mut().filter(|all| !all.is_empty()).map(|all| {
                        all.remove("backend_name");
                        json!(all).to_string()
                    });
                let device = Device::from_ibm(&configuration.to_string(), properties.as_deref());
                let device = device.map_err(|error| Fault::garbled(error.cause()))?;
                Ok((configuration["default_rep_delay"].as_f64(), device))
            })
            .map_err(Fault::into_error)?;
        let rep_delay = rep_delay.unwrap_or(USUAL_REP_DELAY_MICROSECONDS);
        let terms = format!(
            "IBM bills QPU time at the rate of your plan: about {OVERHEAD_SECONDS} s, and for each shot the circuit and {rep_delay} us"
        );
        Ok(Backend {
            device: Some(Device { name: entry.name.clone(), ..device }),
            entry,
            takes_physical: true,
            shots: [1, MAX_SHOTS],
            tariff: Tariff { usd: None, seconds: Some([OVERHEAD_SECONDS, rep_delay / 1e6]), terms },
        })
    }

    fn draft(&self, order: &Order) -> Result<Value> {
        let (text, shots) = (&order.program.text, order.shots);
        let program = order.options.ibm_program.unwrap_or_default();
        let params = match program {
            IbmProgram::Sampler => {
                json!({"version": 2, "support_qiskit": false, "pubs": [[text, null, shots]]})
            }
            IbmProgram::Executor => json!({
                "schema_version": "v2.0",
                "options": {},
                "quantum_program": {
                    "shots": shots,
                    "circuits": {"data": [text]},
                    "items": [{
                        "item_type": "circuit",
                        "shape": [],
                        "circuit_arguments": {"data": NO_ARGUMENTS, "shape": [0], "dtype": "f64"},
                    }],
                },
            }),
        };
        let (backend, tags) = (&order.backend.entry.id, [tag(order.key)]);
        let mut request = json!({"program_id": program, "backend": backend, "tags": tags});
        order.options.max_seconds.into_iter().for_each(|cap| request["cost"] = cap.into());
        request["params"] = params;
        Ok(request)
    }

    fn send(&self, _: &Ticket, request: &Value) -> Result<String, Fault> {
        let call = Call { patience: CREATION_TIMEOUTS, ..self.call(Method::POST, "/jobs") };
        let reply = self.session.attempt(call.json(request));
        reply
            .map_err(|fault| match fault.verdict {
                Verdict::Conflict => fault.with_hint("the instance's usage limit may be spent"),
                _ => fault,
            })?
            .id("id")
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
            let Jobs { jobs, count } = self.read(&path, |reply| {
                let page: Jobs = reply.json()?;
                // Believing this page would mean paying again for a job that it counts.
                match page.jobs.is_empty() && page.count.is_some_and(|count| count > offset) {
                    true => Err(Fault::garbled("it counts jobs that it does not list")),
                    false => Ok(page),
                }
            })?;
            offset += jobs.len();
            Ok((jobs, count.filter(|&count| count > offset).map(|_| offset.to_string())))
        })
        .map_err(Fault::into_error)?;
        let is_ours = |job: &Job| job.tags.as_ref().is_some_and(|tags| tags.contains(&tag));
        // IBM lists the newest first.
        Ok(Some(jobs.into_iter().rev().filter(is_ours).map(|job| job.id).collect()))
    }

    fn progress(&self, _: &Ticket, job: &str) -> Result<Progress> {
        let path = format!("/jobs/{}?exclude_params=true", escape(job));
        let Job { status, state, .. } = self.get(&path).map_err(Fault::into_error)?;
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
        let reason = match state["reason"].as_str().filter(|reason| !reason.is_empty()) {
            Some(reason) => Some(reason.to_owned()),
            None if status == JobStatus::Failed => self.last_words(job)?.or(Some(word.to_owned())),
            None => None,
        };
        let code = code.map(|code| format!(" (code {code})")).unwrap_or_default();
        Ok(self.session.http.progress(status, word, reason.map(|reason| reason + &code)))
    }

    fn fetch(&self, _: &Ticket, job: &str, _: &Value) -> Result<Delivery> {
        Ok(Delivery::Result(
            self.read(&format!("/jobs/{}/results", escape(job)), Ok)
                .map_err(Fault::into_error)?
                .body,
        ))
    }

    fn cancel(&self, _: &Ticket, job: &str) -> Result<()> {
        let call = self.call(Method::POST, &format!("/jobs/{}/cancel", escape(job)));
        Fault::unless_too_late(self.session.http.pace.retry(|| self.session.attempt(call.clone())))
    }
}
